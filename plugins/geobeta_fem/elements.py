"""Six-node triangles: the operators of a mesh, which depend on its geometry alone.

Unknowns are the x displacements of all nodes, then the y displacements. Midside nodes follow the corners.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from skfem import Basis, ElementTriP2

from geobeta_fem.meshing import Mesh

_STRESS_POINTS = (np.array([[1, 4, 1], [1, 1, 4]]) / 6, np.full(3, 1 / 6))
GAUSS = 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3)


class Rule(NamedTuple):
    """Integration points, element by element, and the matrices from nodal values to the integrals of a field and its
    slopes there."""

    x: np.ndarray
    y: np.ndarray
    area: np.ndarray
    value: Any
    by_x: Any
    by_y: Any

    @classmethod
    def of(cls, basis: Basis) -> "Rule":
        (x, y), area = np.asarray(basis.global_coordinates()), basis.dx
        columns = np.broadcast_to(basis.element_dofs.T[:, None], (*area.shape, 6)).ravel()

        def matrix(shapes: list[Any]) -> Any:
            entries = (np.stack(shapes, axis=2) * area[..., None]).ravel()
            return sparse.csr_array((entries, columns, np.arange(0, len(entries) + 1, 6)), (area.size, basis.N))

        slopes = (matrix([shape.grad[axis] for (shape,) in basis.basis]) for axis in (0, 1))
        return cls(x.ravel(), y.ravel(), area.ravel(), matrix([np.asarray(s) for (s,) in basis.basis]), *slopes)


class Elements:
    def __init__(self, mesh: Mesh) -> None:
        self.mesh, self.finite = mesh, mesh.finite()
        basis = Basis(self.finite, ElementTriP2(), quadrature=_STRESS_POINTS)
        self.stress, self.nodes, self.of_element = Rule.of(basis), basis.doflocs.T, basis.element_dofs.T
        by_x, by_y = self.stress.by_x, self.stress.by_y
        # The stresses are the mean pressure, half the difference of the normal stresses, and the shear.
        self.balance = sparse.block_array([[-by_x.T, by_x.T, by_y.T], [-by_y.T, -by_y.T, by_x.T]], format="csr")
        self._codes = self.finite.facets.T @ np.array([2**32, 1])
        self._fine: Rule | None = None

    @property
    def fine(self) -> Rule:
        """For pore pressure, which has a kink within the elements that the water table crosses."""
        self._fine = self._fine or Rule.of(Basis(self.finite, ElementTriP2(), intorder=6))
        return self._fine

    def with_middles(self, pairs: np.ndarray) -> np.ndarray:
        """Rows of an edge's first, midside and last node."""
        order = np.argsort(self._codes)
        middles = order[np.searchsorted(self._codes[order], np.sort(pairs) @ (2**32, 1))] + len(self.mesh.points)
        return np.column_stack([pairs[:, 0], middles, pairs[:, 1]])

    def boundary(self, active: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The edges of the ground, from left to right, and which unknowns are free.

        The base is fixed, and the sides can move only up and down.
        """
        finite, outline, count = self.finite, self.mesh.outline, len(self.nodes)
        filled = np.append(active, False)[finite.f2t]
        facets = np.flatnonzero(filled[0] != filled[1])
        pairs, inner = finite.facets.T[facets], np.where(filled[0], *finite.f2t)[facets]
        ends = self.nodes[pairs]
        turned = np.linalg.det(np.stack([ends[:, 1], self.mesh.centres[inner]], axis=1) - ends[:, :1]) > 0
        edges = self.with_middles(np.where(turned[:, None], pairs[:, ::-1], pairs))
        on_base = (ends[..., 1] < outline.tolerance).all(axis=1)
        on_side = (np.abs(ends[..., :1] - outline.surface[[0, -1], 0]) < outline.tolerance).all(axis=1).any(axis=1)
        free = np.zeros((2, count), bool)
        free[:, self.of_element[active]] = True
        free[:, edges[on_base]] = free[0, edges[on_side]] = False
        return edges[~on_base & ~on_side], free.ravel()

    def along(self, edges: np.ndarray, between: Any, density: Any) -> np.ndarray:
        """Nodal shares of ``density`` over each edge's part ``between`` two shares of its length.

        ``density`` is for a whole edge; it may be a function of the points (x, y) as well.
        """
        total, (first, last) = np.zeros(len(self.nodes)), self.nodes[edges[:, [0, 2]]].swapaxes(0, 1)
        start, end = between
        width = np.broadcast_to(np.abs(end - start), len(edges))
        for place in GAUSS:
            t = np.broadcast_to(start + place * (end - start), len(edges))
            there = density(*(first + t[:, None] * (last - first)).T) if callable(density) else density
            shapes = np.column_stack([(1 - t) * (1 - 2 * t), 4 * t * (1 - t), t * (2 * t - 1)])
            np.add.at(total, edges, shapes * (there * width / 2)[:, None])
        return total
