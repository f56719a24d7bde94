"""Nails and the facing, as points that each carry one force up to a limit. Forces are for a metre of slope.

A nail is a quadratic bar with unknowns of its own along its axis, tied to the soil by its bond and its head.
The facing is a chain of links on the nodes of the face, with a hinge at each.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from geobeta_fem.elements import GAUSS, Elements
from geobeta_fem.section import Nail, Section

YIELD_STRAIN = 0.0025
"""Of a bar whose stiffness is not given: steel of 500 MPa."""
SLIP = 0.005
"""Metres of slip that bring out the whole bond, if not given."""
_CONCRETE = 24.0


class Part(NamedTuple):
    """Each row of ``unknowns`` and ``weights`` is a point's stretch. ``nail`` is -1 for the facing.

    ``low`` and ``high`` bound the levels that must be built before a point acts.
    """

    unknowns: np.ndarray
    weights: np.ndarray
    capacity: Any
    compliance: Any
    reduced: Any
    low: Any
    high: Any
    nail: Any = -1
    is_bar: Any = False


class Supports:
    """All parts in one. ``stretch`` takes the soil's unknowns, followed by the nails' own, to each point's stretch."""

    def __init__(self, section: Section, elements: Elements, surface: np.ndarray) -> None:
        self.section, self.elements, self.surface = section, elements, surface
        self.size, parts = 2 * len(elements.nodes), []
        self.links, self.link_weight = np.zeros((0, 2), int), np.zeros(0)
        for index, nail in enumerate(section.nails):
            parts += self._nail(index, nail)
        for face in sorted({nail.face for nail in section.nails}) if section.inputs["facing"] else ():
            parts += self._facing(face)
        counts = [len(part.unknowns) for part in parts]

        def joined(name: str, dtype: type = float) -> np.ndarray:
            columns = [np.broadcast_to(getattr(part, name), count) for part, count in zip(parts, counts, strict=True)]
            return np.concatenate([np.zeros(0), *columns]).astype(dtype)

        self.capacity, self.compliance = np.maximum(joined("capacity"), 1e-5), joined("compliance")
        self.reduced, self.low, self.high = joined("reduced"), joined("low"), joined("high")
        self.nail, self.is_bar = joined("nail", int), joined("is_bar", bool)
        rows = [
            sparse.csr_array(
                (part.weights.ravel(), (np.arange(count).repeat(part.weights.shape[1]), part.unknowns.ravel())),
                (count, self.size),
            )
            for part, count in zip(parts, counts, strict=True)
        ]
        self.stretch = sparse.vstack([sparse.csr_array((0, self.size)), *rows], format="csr")

    def _nail(self, index: int, nail: Nail) -> list[Part]:
        elements, given, mesh = self.elements, nail.given, self.elements.mesh
        pairs = np.unique(mesh.edges[mesh.outline.nail[mesh.edges[:, 2]] == index, :2], axis=0)
        if not len(pairs):
            return []
        distance = (elements.nodes - nail.head) @ nail.direction
        edges = elements.with_middles(np.take_along_axis(pairs, np.argsort(distance[pairs]), axis=1))
        nodes, own = np.unique(edges, return_inverse=True)
        own, first, count = own.reshape(-1, 3), self.size, len(elements.nodes)
        self.size += len(nodes)
        length = distance[edges[:, 2]] - distance[edges[:, 0]]
        tensile = max(given.tensile, 1e-3) / given.spacing
        stiffness = tensile / YIELD_STRAIN if given.stiffness is None else given.stiffness / given.spacing
        common = (given.convention == "passive", nail.head[1], elements.nodes[nodes, 1].max(), index)

        slopes = np.column_stack([4 * GAUSS - 3, 4 - 8 * GAUSS, 4 * GAUSS - 1]) / 2
        bar = Part(
            first + own.repeat(2, 0),
            np.tile(slopes, (len(own), 1)),
            tensile,
            length.repeat(2) / 2 / stiffness,
            *common,
            True,
        )
        bonded = distance[edges[:, 1]] > given.length - (given.bond_length or np.inf)
        held = np.bincount(own.ravel(), np.outer(length * bonded, [1 / 6, 4 / 6, 1 / 6]).ravel())
        strength = held[held > 0] * (20 * tensile if given.bond is None else max(given.bond, 1e-3) / given.spacing)
        unknowns = np.column_stack([first + np.arange(len(nodes)), nodes, nodes + count])[held > 0]
        weights = np.tile([1, *-nail.direction], (len(unknowns), 1))
        bond = Part(unknowns, weights, strength, (given.slip or SLIP) / strength, *common)

        start = int(np.argmin(distance[nodes]))
        under, shares = self._plate(nail, nodes[start])
        head = Part(
            np.concatenate([[first + start], under, under + count])[None],
            np.concatenate([[1], *(-part * shares for part in nail.direction)])[None],
            2 * tensile if given.plate is None else given.plate / given.spacing,
            0.01 / stiffness,
            *common,
        )
        return [bar, bond, head]

    def _plate(self, nail: Nail, node: int) -> tuple[np.ndarray, np.ndarray]:
        """The nodes that bear a head's force, and their shares. Bare soil could not bear it at a point."""
        first, last = self.elements.nodes[self.surface[:, [0, 2]]].swapaxes(0, 1)
        length = np.linalg.norm(last - first, axis=1)
        middle = ((nail.head - first) * (last - first)).sum(axis=1) / length**2
        aside = np.linalg.norm(first + middle[:, None] * (last - first) - nail.head, axis=1)
        half = np.sqrt(np.maximum((self.section.inputs["spread"] / 2) ** 2 - aside**2, 0.0)) / length
        shares = self.elements.along(self.surface, np.clip([middle - half, middle + half], 0, 1), length)
        if self.section.inputs["facing"] or node not in self.surface or not shares.any():
            return np.array([node]), np.ones(1)
        return np.flatnonzero(shares), shares[shares != 0] / shares.sum()

    def _facing(self, face: int) -> list[Part]:
        facing, elements, mesh = self.section.inputs["facing"], self.elements, self.elements.mesh
        nodes = np.unique(elements.with_middles(mesh.edges[mesh.edges[:, 2] == face, :2]))
        run = self.section.ground[face + 1] - self.section.ground[face]
        tangent, count = run / np.linalg.norm(run), len(elements.nodes)
        nodes = nodes[np.argsort(elements.nodes[nodes] @ tangent)]
        length = np.diff(elements.nodes[nodes] @ tangent)

        def part(rows: np.ndarray, weights: np.ndarray, direction: Any, capacity: float, compliance: Any) -> Part:
            levels, weights = elements.nodes[rows, 1], np.hstack([weights * item for item in direction])
            return Part(np.hstack([rows, rows + count]), weights, capacity, compliance, 1, levels.min(1), levels.max(1))

        links, hinges = (np.lib.stride_tricks.sliding_window_view(nodes, size) for size in (2, 3))
        self.links = np.vstack([self.links, links])
        self.link_weight = np.append(self.link_weight, _CONCRETE * facing.thickness * length)
        axial, bending = facing.E * facing.thickness, facing.E * facing.thickness**3 / 12
        turns = np.column_stack([1 / length[:-1], -1 / length[:-1] - 1 / length[1:], 1 / length[1:]])
        # With its steel at mid-depth, the lever arm is half the thickness.
        pull = 2 * facing.moment / facing.thickness
        return [
            part(links, np.tile([-1.0, 1.0], (len(links), 1)), tangent, pull, length / axial),
            part(hinges, turns, (tangent[1], -tangent[0]), facing.moment, (length[:-1] + length[1:]) / 2 / bending),
        ]
