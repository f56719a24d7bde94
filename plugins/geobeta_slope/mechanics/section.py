"""A slope's inputs as arrays, with the first point of the ground as the origin."""

from collections.abc import Mapping
from types import ModuleType
from typing import Any, NamedTuple, TypeVar

import jax
import numpy as np

from geobeta_slope.arrays import Array, namespace, shared, stacked
from geobeta_slope.mechanics import nails as nailing, water as waters
from geobeta_slope.mechanics.lines import HAIR, Line, widened
from geobeta_slope.mechanics.soils import Field, Soil, soils_of
from geobeta_slope.mechanics.water import TensionCrack
from geobeta_slope.parts import Layer, Points

TOLERANCE = 0.01
"""Metres by which lines that should meet may miss each other."""
T = TypeVar("T")


class Strip(NamedTuple):
    x0: Array
    x1: Array
    q: Array


class LineLoad(NamedTuple):
    x: Array
    p: Array


class Geometry(NamedTuple):
    """All that slices are cut from. ``tops`` are those of the layers below the first.

    ``pond`` is the pressure of free water on the ground. ``extent`` is the width and height that random fields lie
    over, if there are any.
    """

    origin: Array
    ground: Line
    base: Array
    tops: tuple[Line, ...]
    water: Line | None
    gamma_w: Array
    pond: Line | None
    crack: TensionCrack | None
    surcharges: tuple[Strip, ...]
    line_loads: tuple[LineLoad, ...]
    nails: nailing.Nails | None
    extent: tuple[Array, Array] | None


class Materials(NamedTuple):
    """All that can change without cutting the slices again."""

    soils: tuple[Soil, ...]
    kh: Array
    kv: Array


def is_number(leaf: object) -> bool:
    return not isinstance(leaf, str | bool)


def with_points(inputs: Mapping[str, Any], xp: ModuleType | None = None) -> dict[str, Any]:
    """Every number as an array whose last axis runs over the points. A field is a grid, with or without that axis."""
    numbers = {name: value for name, value in inputs.items() if name not in ("slices", "elements")}
    traced = any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(numbers))
    xp = xp or (jax.numpy if traced else np)

    def widen(leaf: Any) -> Any:
        if not is_number(leaf):
            return leaf
        array = xp.asarray(leaf, float) if np.ndim(leaf) > 1 else xp.array(leaf, float)
        return shared(array) if array.ndim % 2 else array[..., None]

    return {**inputs, **jax.tree.map(widen, numbers)}


def count_points(arrays: object) -> int:
    leaves = (leaf.points if isinstance(leaf, Field) else leaf for leaf in jax.tree.leaves(arrays))
    return max((leaf.shape[-1] for leaf in leaves if isinstance(leaf, np.ndarray)), default=1)


def at_points(arrays: T, index: Array | slice) -> T:
    """Any record of arrays, at some of its points."""

    def take(leaf: Any) -> Any:
        if isinstance(leaf, Field):
            return leaf.take(index)
        return leaf[..., index] if isinstance(leaf, np.ndarray) and leaf.shape[-1] > 1 else leaf

    return jax.tree.map(take, arrays)


def of_surfaces(arrays: T, index: Array | slice) -> T:
    """Any record of arrays over surfaces, for some of them."""
    return jax.tree.map(lambda leaf: leaf[..., index, :] if leaf.shape[-2:-1] > (1,) else leaf, arrays)


def extent(ground: Points, base: float, **_: Any) -> tuple[Array, Array]:
    """The width and the height that a random field lies over."""
    xp = namespace(*jax.tree.leaves(ground))
    x, y = xp.array(ground).T
    return xp.ptp(x), y.max() - base


def coordinates(points: Any, xp: ModuleType) -> tuple[Array, Array]:
    """x and y as written, of at least two points."""
    points = [*points, *[(np.zeros(1), np.zeros(1))] * (2 - len(points))]
    return stacked(xp, [x for x, _ in points]), stacked(xp, [y for _, y in points])


def from_left(points: Any, xp: ModuleType) -> tuple[Array, Array]:
    x, y = coordinates(points, xp)
    backwards = shared(x[-1] < x[0])
    return xp.where(backwards, x[::-1], x), xp.where(backwards, y[::-1], y)


def line_of(points: Any, origin: Array) -> Line:
    """From either end. A single level becomes a level line."""
    xp = namespace(origin)
    if not isinstance(points, tuple):
        return Line.through(xp.array([[0.0], [1.0]]), xp.stack([points - origin[1]] * 2))
    x, y = from_left(points, xp)
    return Line.through(widened(shared(x - origin[0])), shared(y - origin[1]))


def without_materials(inputs: Mapping[str, Any]) -> dict[str, Any]:
    """Inputs ``with_points``, with stand-ins for all that ``materials`` reads."""

    def blank(value: Any) -> Any:
        return None if value is None else np.zeros((1,) * value.ndim)

    layers = tuple(Layer(*map(blank, layer._replace(top=None)))._replace(top=layer.top) for layer in inputs["layers"])
    return {**inputs, "layers": layers, "kh": np.zeros(1), "kv": np.zeros(1)}


def materials(inputs: Mapping[str, Any]) -> Materials:
    """From inputs ``with_points``."""
    return Materials(soils_of(inputs["layers"], namespace(inputs["kh"])), inputs["kh"], inputs["kv"])


def geometry(inputs: Mapping[str, Any]) -> Geometry:
    """From inputs ``with_points``."""
    xp = namespace(inputs["base"])
    origin = shared(stacked(xp, [values[0] for values in from_left(inputs["ground"], xp)]))
    ground, base = line_of(inputs["ground"], origin), inputs["base"] - origin[1]
    water = None if inputs["water_table"] is None else line_of(inputs["water_table"], origin)
    crack = inputs["tension_crack"]
    has_grids = any(np.ndim(value) > 1 for layer in inputs["layers"] for value in (layer.c, layer.phi, layer.gamma))
    return Geometry(
        origin,
        ground,
        base,
        tuple(ground if layer.top is None else line_of(layer.top, origin) for layer in inputs["layers"][1:]),
        water,
        inputs["gamma_w"],
        None if water is None else waters.pond(ground, water, inputs["gamma_w"]),
        None if crack is None else TensionCrack(crack.depth, crack.depth if crack.filled else crack.water_depth),
        # A hair inwards, so that a load which starts at a vertical face lies behind it, and not on the kink.
        tuple(Strip(load.x0 - origin[0] + HAIR, load.x1 - origin[0] - HAIR, load.q) for load in inputs["surcharges"]),
        tuple(LineLoad(load.x - origin[0], load.p) for load in inputs["line_loads"]),
        nailing.build(inputs["nails"], origin, ground) if inputs["nails"] else None,
        (ground.x[-1], ground.y.max(axis=0) - base) if has_grids else None,
    )
