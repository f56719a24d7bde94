"""The forces on the slices from outside the soil: surcharges, line loads and free water."""

from collections.abc import Sequence

from geobeta_slope.arrays import Array, clip, dot, namespace, stacked, steps, summed
from geobeta_slope.mechanics import water
from geobeta_slope.mechanics.section import Geometry, LineLoad, Strip
from geobeta_slope.mechanics.surfaces import NO_FORCE, Forces, Surface, spread

_AT_END = 1e-6  # m: a line load so near an end of the surface is on the slide, whatever the rounding


def on_slices(geometry: Geometry, surface: Surface, x: Array, middle_X: Array, thrust: Forces) -> Forces:
    """With the ``thrust`` of free water on the ground. ``x`` are the slices' edges in the section.

    A pressure on top of a slice acts through the middle of its base.
    """
    forces, on_top = thrust, [_surcharge(strip, x) for strip in geometry.surcharges]
    if geometry.pond is not None:
        on_top.append(geometry.pond.across(x).area)
    if on_top:
        down = summed(on_top) * surface.heading
        forces = forces.plus(Forces(down, NO_FORCE.out, dot(down, middle_X)))
    if geometry.crack is not None:
        forces = forces.plus(water.thrust_in_crack(geometry.crack, geometry.water, geometry.gamma_w, surface, x))
    if geometry.line_loads:
        forces = forces.plus(_line_loads(geometry.line_loads, surface))
    return forces


def _surcharge(strip: Strip, x: Array) -> Array:
    """q times the loaded width of each slice, which is negative where x falls."""
    return strip.q * steps(clip(x, strip.x0, strip.x1))


def _line_loads(loads: Sequence[LineLoad], surface: Surface) -> Forces:
    xp = namespace(surface.X)
    x, p = (stacked(xp, column)[:, None] for column in zip(*loads, strict=True))
    X = surface.heading * (x - surface.x)
    force = xp.where((X > -_AT_END) & (surface.X[-1] + _AT_END > X), p, 0.0)
    [down] = spread(surface, X, force)
    return Forces(down, NO_FORCE.out, dot(force, X))
