"""The same wall as a section of the model ``slope``."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import jax
import numpy as np
from jax import lax

import geobeta as gb
from geobeta_slope import Layer, Nail, Surcharge, least_factor, namespace, slope
from geobeta_soil_nail import layout
from geobeta_soil_nail.layout import Wall
from geobeta_soil_nail.minima import is_shaken

SECONDS = {"circle": 1e-4, "polyline": 3e-4}
"""For a sample, with each kind of curved surface."""


def section(inputs: Mapping[str, Any], wall: Wall) -> dict[str, Any]:
    """It reaches one height below the toe, and three beyond the toe and the nailed block."""
    xp, ground, nails, H = namespace(wall.width), wall.ground, wall.nails, wall.ground.H
    batter = xp.tan(ground.batter)
    crest, end, (c, phi, gamma) = H * batter, wall.width + 3 * H, wall.base
    rows = zip(
        nails.depth,
        xp.degrees(wall.inclination),
        nails.length,
        nails.density,
        nails.bar,
        nails.bond,
        nails.head,
        strict=True,
    )
    return {name: field.default for name, field in slope.inputs.items()} | {
        "ground": ((-3 * H, 0.0), (0.0, 0.0), (crest, H), (end, H + (end - crest) * xp.tan(ground.backslope))),
        "base": -H,
        "layers": (Layer(ground.c, inputs["phi"], ground.gamma), Layer(c, phi * 180 / math.pi, gamma, 0.0)),
        "surcharges": (Surcharge(crest, end, ground.dead + ground.live),),
        "kh": ground.kh,
        "kv": ground.kv,
        "nails": tuple(
            Nail(((H - depth) * batter, H - depth), angle, length, 1 / (density + 1e-12), bar, bond, head)
            for depth, angle, length, density, bar, bond, head in rows
        ),
        "search": "polyline" if inputs["surfaces"] == "polyline" else "circle",
        # The facing holds the soil between the rows, which the slope knows nothing of.
        "min_depth": 0.5 * H if inputs.get("min_depth") is None else inputs["min_depth"],
    }


class Setups(NamedTuple):
    """What the slope's search has found, under the loads as ``given`` and without any earthquake."""

    given: Any
    static: Any


def _static(section: Mapping[str, Any]) -> dict[str, Any]:
    return {**section, "kh": 0.0, "kv": 0.0}


def setup(**inputs: Any) -> Setups | None:
    if inputs["surfaces"] not in SECONDS:
        return None
    search = slope.solver.setup
    assert search is not None
    own = section(inputs, layout.build(inputs))
    given = search(**own)
    return Setups(given, lax.cond(is_shaken(own), lambda: search(**_static(own)), lambda: given))


def analyse(inputs: Mapping[str, Any], wall: Wall, setup: Setups | None, at_means: bool) -> dict[str, Any]:
    return slope(**section(inputs, wall), setup=setup and setup.given, at_means=at_means)


def static_factor(inputs: Mapping[str, Any], wall: Wall, setup: Setups | None, at_means: bool) -> Any:
    return least_factor(_static(section(inputs, wall)), setup and setup.static, at_means)


def _sections(inputs: Mapping[str, Any]) -> dict[str, Any]:
    """From plain inputs, of which those that vary have a last axis of points."""

    def one(index: int) -> dict[str, Any]:
        own = jax.tree.map(lambda leaf: leaf[index] if np.ndim(leaf) else leaf, dict(inputs))
        return section(own, layout.build(own))

    count = max(np.size(leaf) for leaf in jax.tree.leaves(dict(inputs)))
    return jax.tree.map(lambda *leaves: np.array(leaves) if len({*leaves}) > 1 else leaves[0], *map(one, range(count)))


def search(inputs: Mapping[str, Any]) -> gb.Search | None:
    """The slope's own, on the wall's section."""
    assert slope.solver.search is not None
    own = slope.solver.search({name: field.default for name, field in slope.inputs.items()})
    if own is None or inputs["surfaces"] not in SECONDS:
        return None

    def learn(setup: Setups, inputs: Mapping[str, Any]) -> Setups:
        sections = _sections(inputs)
        shaken = np.any(is_shaken(sections))
        return Setups(
            own.learn(setup.given, sections), own.learn(setup.static, _static(sections)) if shaken else setup.static
        )

    def check(setup: Setups, inputs: Mapping[str, Any]) -> tuple[Setups, np.ndarray]:
        given, lower = own.check(setup.given, _sections(inputs))
        return setup._replace(given=given), lower

    return gb.Search(
        ("fs_overall", "ratio_overall", "ratio"),
        learn,
        check,
        lambda setup, at_means, inputs: own.mechanisms(setup.given, _sections(at_means), _sections(inputs)),
    )
