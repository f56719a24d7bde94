"""A system in which several modes must fail together: parallel, or k of n."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import solve_triangular

import geobeta as gb
from geobeta_form import plane_check, sensitivity
from geobeta_form.cut_sets import CutSet, cut_sets
from geobeta_form.joint_point import Plane, Surface

_CURE = 'to be sure, use the method "auto"'
_USABLE = 0.25
"""The coefficient of variation below which a sample's Pf replaces that of planes which it contradicts."""

Curved = Callable[[Sequence[gb.Space], CutSet], float]
"""The factor on a cut set's probability for the curvature of its modes, which are given in the order of its planes."""


class Mode(NamedTuple):
    space: gb.Space
    result: gb.Result


def combined(space: gb.Space, k: int, modes: Mapping[str, Mode], curved: Curved | None) -> gb.Result:
    """At least k of the modes fail. The design point is the joint one of the likeliest k."""
    names = sorted(modes, key=lambda name: modes[name].result.design_points[0]["beta"])
    spaces, points = [modes[name].space for name in names], [modes[name].result.design_points for name in names]
    surfaces = [Surface(own, _plane(found[0])) for own, found in zip(spaces, points, strict=True)]
    cuts = cut_sets(k, surfaces, [[np.array(point["u"]) for point in found[1:]] for found in points])
    first_order, leading = min(sum(cut.pf for cut in cuts), 1.0), cuts[0]
    more = _drivers(space, names, cuts) if leading.joint else {"design_points": [found[0] for found in points]}
    if 0 < first_order < 1 and hasattr(modes[names[0]].result, "sensitivities"):
        more |= sensitivity.of_cut_sets(spaces, cuts)
    if curved:
        cuts = [cut.curved(curved(spaces, cut)) if cut.pf > 1e-4 * first_order else cut for cut in cuts]
    pf, warnings = _checked(space, cuts)
    if pf == 0 and first_order > 0:
        message = f"no failure was found: {k} of its modes may never fail together; {_CURE}"
        return gb.Result(status="failed", message=message)
    if leading.joint and leading.joint.u.any() and (space.conditions or space.problem.data):
        point = space.describe(leading.joint.u, "at the joint design point")
        warnings += point.warnings
    directions = np.array([leading.planes[names.index(name)].direction for name in modes])
    return gb.Result(
        **_level(pf, leading),
        warnings=warnings,
        approximation=True,
        beta_form=gb.Result(**_level(first_order, leading)).beta,
        mode_correlation=directions @ directions.T,
        **more,
    )


def _plane(point: Mapping[str, Any]) -> Plane:
    return Plane(point["beta"], np.array(point["direction"]), np.array(point["u"]), point["slope"])


def _level(pf: float, leading: CutSet) -> dict[str, Any]:
    """Pf; or where that rounds to 0 or 1, the distance to the nearest point of the other kind."""
    if 0 < pf < 1 or not leading.joint:
        return {"pf": pf}
    return {"beta": np.linalg.norm(leading.joint.u) or leading.planes[leading.failing[-1]].beta}


def _checked(space: gb.Space, cuts: Sequence[CutSet]) -> tuple[float, list[str]]:
    """The planes' Pf, or a sample's if that contradicts it; and what the user must hear."""
    pf = min(sum(cut.pf for cut in cuts), 1.0)
    is_checked = plane_check.is_affordable(space)
    if is_checked and (sampled := plane_check.contradiction(space, cuts)):
        fault = f"the modes are far from flat where they fail together: their planes give Pf {pf:.2g}"
        if sampled.cov < _USABLE or sampled.pf == 0:
            return sampled.pf, [f"{fault}, so it is taken from a small sample (±{2 * sampled.cov:.0%}); {_CURE}"]
        return pf, [f"{fault}, but a rough sample {sampled.pf:.1g}; {_CURE}"]
    if pf == 0 and not cuts[0].joint:
        return pf, [f"no point was found at which enough modes fail together, so Pf is taken as 0; {_CURE}"]
    if sum(cut.pf for cut in cuts if not cut.joint) > (0.5 if is_checked else 0.1) * pf:
        return pf, [f"no joint design point was found, so each mode's own is used and Pf may be far off; {_CURE}"]
    return pf, []


def _point(cut: CutSet) -> tuple[np.ndarray, np.ndarray]:
    """The joint design point and its direction. If the origin fails, those of the mode that is nearest to holding."""
    if cut.joint and (radius := np.linalg.norm(cut.joint.u)) > 0:
        return cut.joint.u, cut.joint.u / radius
    plane = cut.planes[cut.failing[-1]]
    return plane.u, plane.direction


def _drivers(space: gb.Space, modes: Sequence[str], cuts: Sequence[CutSet]) -> dict[str, Any]:
    """Importances are the cut sets', weighted by their probabilities."""
    leading, names, found = cuts[0], space.problem.names, [cut for cut in cuts if cut.joint]
    assert leading.joint is not None
    u, alpha = _point(leading)
    own = solve_triangular(space.cholesky.T, np.transpose([_point(cut)[1] for cut in found])) ** 2
    importance = np.average(own / own.sum(axis=0), 1, [cut.pf for cut in found] if leading.pf else None)
    ranked = sorted(zip(leading.joint.multipliers.tolist(), leading.failing, strict=True), reverse=True)
    planes = [leading.planes[i] for _, i in ranked]
    x, *each = space.to_x([u, *(plane.u for plane in planes)])
    return {
        "design_point": dict(zip(names, x.tolist(), strict=True)),
        "alpha": dict(zip(names, alpha.tolist(), strict=True)),
        "importance": dict(zip(names, importance.tolist(), strict=True)),
        "design_points": [plane._asdict() | {"x": at} for plane, at in zip(planes, each, strict=True)],
        "modes_active": [modes[i] for multiplier, i in ranked if multiplier > 1e-6],
    }
