"""Whether g changes sign by passing through infinity, as R / S - 1 does where S changes sign.

The failures beyond such a pole belong to the formula and not to the structure, yet a sample counts them.
"""

from typing import NamedTuple

import numpy as np

from geobeta.base import listed
from geobeta.contract import AnalysisError, Result, beta_of
from geobeta.engine import Problem, Space

_RADII = np.append(np.arange(0.013, 8, 0.5), [9.0, 10.0, 12.0])
_MOST_AXES = 12
_SHARE = 0.01
"""Of Pf, below which the probability beyond a pole does not matter."""
_QUICK = 2e-3
"""Seconds that the search may take, if that is more than 2% of the analysis."""


class Pole(NamedTuple):
    """A point ``u`` on it, and the distance and ``normal`` of its tangent plane there."""

    distance: float
    u: np.ndarray
    normal: np.ndarray


def warnings(problem: Problem, result: Result) -> list[str]:
    """An approximation follows the zeros of g, so only a sample's answer or a failure needs this."""
    program = problem.instance.program
    if (result.approximation and result.status == "ok") or not program.may_have_poles or program.stated_seconds:
        return []
    pf = result.pf or (result.pf_interval[1] if result.pf_interval else 1e-4)
    found = []
    for name in problem.instance.layout.members(problem.limit_state):
        space, known = Space(problem.select(name)), problem.instance.findings.poles
        cost = 2 * (space.dimension + min(space.dimension + 1, _MOST_AXES) * len(_RADII))
        if name not in known and cost <= max(_QUICK / space.seconds, 0.02 * result.evaluations):
            known[name] = _warning(space, pole) if (pole := _nearest(space)) else (np.inf, "")
        distance, warning = known.get(name, (np.inf, ""))
        found += [warning] * bool(distance < beta_of(_SHARE * min(pf, 0.5)))
    return found


def _warning(space: Space, pole: Pole) -> tuple[float, str]:
    own = np.abs(np.linalg.solve(space.cholesky.T, pole.normal))
    x = space.to_x(pole.u[None])[0]
    x = np.where(np.abs(x) < 1e-4 * space.stds, 0.0, x)
    where = listed((f"{space.problem.names[i]} = {x[i]:.4g}" for i in np.flatnonzero(own > 0.1 * own.max())), 6)
    return pole.distance, (
        f"limit_states.{space.limit_state}: a divisor changes sign at {where}, {pole.distance:.2g} standard deviations "
        "from the medians, so g jumps through infinity and Pf counts the wrong side beyond. Write a difference such as "
        "R - S in place of a ratio, or keep the divisor positive with a lognormal or lower"
    )


@np.errstate(all="ignore")
def _nearest(space: Space) -> Pole | None:
    """Along the gradient at the origin and along the steepest axes, both ways."""
    axes = np.eye(space.dimension)
    try:
        ahead, behind = space.g(np.vstack([axes, -axes]) * 0.01).reshape(2, -1)
        slopes = np.nan_to_num(ahead - behind, posinf=0, neginf=0)
        rays = np.vstack([axes[np.argsort(-np.abs(slopes))[: _MOST_AXES - 1]], slopes / (np.linalg.norm(slopes) or 1)])
        points = np.vstack([rays, -rays])[:, None] * _RADII[:, None]
        g = space.g(points.reshape(-1, space.dimension)).reshape(points.shape[:2])
        # Before a pole g moves away from zero, or after it back towards zero.
        size = np.pad(np.abs(g), ((0, 0), (1, 1)), constant_values=np.inf)
        suspect = (g[:, :-1] * g[:, 1:] < 0) & ((size[:, 1:-2] > size[:, :-3]) | (size[:, 2:-1] > size[:, 3:]))
        found = [_between(space, *points[ray, i : i + 2]) for ray, i in np.argwhere(suspect)[: 2 * _MOST_AXES]]
    except AnalysisError:
        return None
    return min(filter(None, found), key=lambda pole: pole.distance, default=None)


def _between(space: Space, near: np.ndarray, far: np.ndarray) -> Pole | None:
    """As the bracket closes, g grows at a pole. It stays at a jump, and falls at a zero."""
    sizes = []
    for _ in range(4):
        points = np.linspace(near, far, 33)
        g = space.g(points)
        i = int(np.argmax(np.sign(g[1:]) != np.sign(g[0])))
        near, far = points[i : i + 2]
        sizes.append(np.abs(g[i : i + 2]).min())
    if not sizes[-1] > 100 * sizes[0]:
        return None
    # 1 / g passes through zero there.
    ahead, behind = 1 / space.g(near + 1e-3 * np.vstack([np.eye(len(near)), -np.eye(len(near))])).reshape(2, -1)
    normal = (ahead - behind) / np.linalg.norm(ahead - behind)
    return Pole(float(abs(normal @ near)), near, normal) if np.isfinite(normal).all() else None
