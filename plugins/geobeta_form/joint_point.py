"""The joint design point of modes that must fail together, and every mode's tangent plane there."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

import geobeta as gb
from geobeta_form.design_point import tolerance

_FAR = 10.0
_ROUGH = 0.02
"""How far from its surface a mode may be linearized."""
_ASIDE = 0.05
"""The angle by which a joint design point may miss the cone of the normals. The error in beta goes as its square."""


class Plane(NamedTuple):
    """A mode's tangent at ``u``, which fails where ``direction`` · u ≥ ``beta``. ``slope`` is |∇g|."""

    beta: float
    direction: np.ndarray
    u: np.ndarray
    slope: float

    def margin(self, u: np.ndarray) -> float:
        return float(self.beta - self.direction @ u)


class Surface:
    """One mode, with the plane at its ``own`` design point. It is evaluated once at any point."""

    def __init__(self, space: gb.Space, own: Plane) -> None:
        self.space, self.own = space, own
        self._seen = {own.u.tobytes(): own}

    def tangent(self, u: np.ndarray) -> Plane:
        """Where g is flat the plane is far away, and where it is no number the mode has failed."""
        if (key := u.tobytes()) not in self._seen:
            g, gradient = self.space.gradient(u)
            if not (np.isfinite(g) and 0 < (slope := float(np.linalg.norm(gradient))) < np.inf):
                slope = self.own.slope
                g, gradient = (_FAR if g > 0 else -_FAR) * slope, -slope * self.own.direction
            self._seen[key] = Plane((g - gradient @ u) / slope, -gradient / slope, u.copy(), slope)
        return self._seen[key]

    def nearest_plane(self, u: np.ndarray) -> Plane:
        """At the point of the surface nearest to u, by HL-RF's steps; or at u itself, if those do not settle."""
        plane = first = self.tangent(u)
        for _ in range(8):
            foot = u + plane.margin(u) * plane.direction
            if np.linalg.norm(foot - plane.u) < _ROUGH:
                return plane
            if abs(plane.margin(u)) > _FAR / 2:
                break
            plane = self.tangent(foot)
        return plane if abs(plane.margin(u)) > _FAR / 2 and plane.margin(u) * first.margin(u) > 0 else first


class Joint(NamedTuple):
    """``u`` is the sum of the modes' directions times their ``multipliers``, which are 0 for inactive modes."""

    u: np.ndarray
    multipliers: np.ndarray


def joint_point(surfaces: Sequence[Surface], start: np.ndarray) -> Joint | None:
    """The nearest point at which all the modes fail, by sequential quadratic programming; or None if none is found."""
    from scipy.optimize import minimize, nnls

    def excess(u: np.ndarray) -> np.ndarray:
        return np.array([-item.tangent(u).margin(u) * item.tangent(u).slope / item.own.slope for item in surfaces])

    def slopes(u: np.ndarray) -> np.ndarray:
        return np.array([item.tangent(u).direction * item.tangent(u).slope / item.own.slope for item in surfaces])

    precision = max(tolerance(item.space, 1e-8) for item in surfaces)
    u = minimize(
        lambda u: (u @ u / 2, u),
        start,
        jac=True,
        method="SLSQP",
        constraints={"type": "ineq", "fun": excess, "jac": slopes},
        options={"maxiter": 15 if precision > 1e-3 else 60, "ftol": precision / 10},
    ).x
    if not np.isfinite(u).all():
        return None
    # The conditions of Karush, Kuhn and Tucker decide, whatever the optimizer says.
    planes = [item.tangent(u) for item in surfaces]
    margins = np.array([plane.margin(u) for plane in planes])
    multipliers, aside = nnls(np.transpose([plane.direction for plane in planes]) * (margins > -_ROUGH), u)
    is_found = margins.max() < max(2 * precision, 1e-3) and aside < _ASIDE * max(1.0, float(np.linalg.norm(u)))
    return Joint(u, multipliers) if is_found else None
