"""The ways in which k modes can fail together, each linearized at its joint design point."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from geobeta_form.joint_point import Joint, Plane, Surface, joint_point
from geobeta_form.multinormal import Polyhedron, combinations, first_to_fail

_MOST_SEARCHED = 100
"""Beyond so many, the least likely cut sets keep the planes at their modes' own design points."""


class CutSet(NamedTuple):
    """The modes ``failing``, and the ``planes`` of all the modes: near the ``joint`` point, or else their own.

    ``pf`` is the probability that these are the first modes to fail, so those of all the cut sets add up.
    It includes any factor for ``curvature``.
    """

    failing: tuple[int, ...]
    planes: Sequence[Plane]
    joint: Joint | None
    pf: float
    curvature: float = 1.0

    def curved(self, factor: float) -> "CutSet":
        return self._replace(pf=self.pf * factor, curvature=factor)

    def region(self, *, alone: bool = False) -> Polyhedron:
        """The part whose probability is ``pf``; or where these modes fail ``alone``."""
        betas, directions = np.array([p.beta for p in self.planes]), np.array([p.direction for p in self.planes])
        return first_to_fail(self.failing, betas, directions, len(betas) if alone else 0)


def cut_sets(k: int, surfaces: Sequence[Surface], starts: Sequence[Sequence[np.ndarray]]) -> list[CutSet]:
    """The likeliest first. ``surfaces`` are in order of beta, and ``starts`` has their further design points."""
    own = [surface.own for surface in surfaces]
    rough = sorted((_measured(failing, own, None) for failing in combinations(len(own), k)), key=lambda cut: -cut.pf)
    found = rough[_MOST_SEARCHED:]
    for cut in rough[:_MOST_SEARCHED]:
        if own[cut.failing[-1]].beta <= 0:  # the origin is the joint point, and each mode's own is nearest to it
            found.append(cut._replace(joint=Joint(np.zeros_like(own[0].u), np.zeros(k))))
            continue
        joints = _joints([surfaces[i] for i in cut.failing], [u for i in cut.failing for u in starts[i]])
        found += [_measured(cut.failing, [s.nearest_plane(j.u) for s in surfaces], j) for j in joints] or [cut]
    return sorted(found, key=lambda cut: (-cut.pf, np.linalg.norm(cut.joint.u) if cut.joint else np.inf))


def _measured(failing: tuple[int, ...], planes: Sequence[Plane], joint: Joint | None) -> CutSet:
    cut = CutSet(failing, planes, joint, 0.0)
    return cut._replace(pf=float(cut.region().probability()))


def _joints(members: Sequence[Surface], further: Sequence[np.ndarray]) -> Iterator[Joint]:
    """One from the modes' own design points, the remotest first; then any well apart from it, from ``further``."""
    known: list[np.ndarray] = []
    usual = [members[-1].own.u, members[0].own.u, np.sum([member.own.u for member in members], axis=0)]
    for i, start in enumerate([*usual, *further]):
        joint = None if known and i < len(usual) else joint_point(members, start)
        if joint and all(np.linalg.norm(joint.u - u) > max(1.0, float(np.linalg.norm(u)) / 2) for u in known):
            known.append(joint.u)
            yield joint
