"""Triangles that follow an outline: made, refined, and moved along when the outline moves."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve
from scipy.spatial import Delaunay, KDTree
from skfem import MeshTri

from geobeta_fem import outline as outlines
from geobeta_fem.outline import Outline
from geobeta_fem.section import Section, nearest


class Unmeshable(ValueError):
    """Carries the place at which the outline is too fine."""


class Mesh(NamedTuple):
    """``edges`` has rows of two nodes and the segment of the outline that they lie on."""

    points: np.ndarray
    triangles: np.ndarray
    edges: np.ndarray
    outline: Outline

    @property
    def centres(self) -> np.ndarray:
        return self.points[self.triangles].mean(axis=1)

    @property
    def areas(self) -> np.ndarray:
        """Signed."""
        corners = self.points[self.triangles]
        return np.linalg.det(corners[:, 1:] - corners[:, :1]) / 2

    def finite(self) -> MeshTri:
        return MeshTri(np.ascontiguousarray(self.points.T), np.ascontiguousarray(self.triangles.T))


def _foci(section: Section, outline: Outline) -> tuple[np.ndarray, np.ndarray]:
    """Segments near which things happen, and the relative size of the elements there."""
    ground = np.stack([section.ground[:-1], section.ground[1:]], axis=1)
    run, rise = np.abs(np.diff(section.ground, axis=0)).T
    steepness = np.arctan2(rise, run)
    found = [(segment, 1.0 if angle > 0.15 else 2.5) for segment, angle in zip(ground, steepness, strict=True) if angle]
    found += [(segment, 1.0) for segment in outline.segments[outline.nail >= 0]]
    # Each scale at which the ground could give way needs a few elements, or refinement would never find it.
    turns = np.abs(np.diff(steepness)) > 0.3
    lengths = np.hypot(run, rise)
    sizes = np.clip(2 * np.minimum(lengths[:-1], lengths[1:]) / section.relief, 0.1, 0.4)
    found += [
        (point[None].repeat(2, 0), size) for point, size in zip(section.ground[1:-1][turns], sizes[turns], strict=True)
    ]
    for point in outline.marks:
        width = min(x1 - x0 for x0, x1, _ in section.strips if point[0] in (x0, x1))
        found.append((point[None].repeat(2, 0), min(0.5, max(width / section.relief, 0.03))))
    found = found or [(segment, 1.0) for segment in ground]
    return np.array([segment for segment, _ in found]), np.array([size for _, size in found])


def generate(section: Section, outline: Outline, count: int) -> Mesh:
    """About ``count`` triangles, or as many more as the outline's own detail takes."""
    foci, relative = _foci(section, outline)

    def sizes(points: np.ndarray, unit: float) -> np.ndarray:
        return unit * (relative + 1.5 * nearest(points, foci[:, 0], foci[:, 1])[1] / section.relief).min(axis=1)

    unit = section.relief / 3
    for _ in range(3):
        cells = _cells(outline, functools.partial(sizes, unit=unit), unit)
        unit *= np.clip(np.sqrt(2 * outline.holds(cells).sum() / count), 0.3, 3)
    cells = _cells(outline, functools.partial(sizes, unit=unit), unit)
    points, edges = outlines.pieces(outline)
    corners = len(points)
    while True:
        ends = points[edges[:, :2]]
        long = np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1) > 1.2 * sizes(ends.mean(axis=1), unit)
        if not long.any():
            break
        points, edges = _split(points, edges, long, 0)
    cells = cells[outline.holds(cells)]
    if len(points) + len(cells) > 3000 + 2 * count:
        raise Unmeshable(points[np.argmin(KDTree(points).query(points, 20)[0][:, -1])])
    clear = nearest(cells, *points[outlines.pieces(outline)[1][:, :2]].swapaxes(0, 1))[1].min(axis=1)
    return _conforming(np.vstack([points, cells[clear > 0.3 * sizes(cells, unit)]]), edges, corners, outline)


def _cells(outline: Outline, sizes: Callable[[np.ndarray], np.ndarray], unit: float) -> np.ndarray:
    """The corners and centres of a quadtree's squares. They give crossed triangles, which lock least in plastic
    flow."""
    low, high = np.array([outline.surface[0, 0], 0.0]), outline.surface.max(axis=0)
    side = 1.1 * unit * 2.0 ** np.ceil(np.log2((high - low).max() / unit))
    centres, found = low[None] + side / 2, []
    quarters = np.array([[-1, -1], [-1, 1], [1, -1], [1, 1]])
    while len(centres):
        centres = centres[(centres - side / 2 < high).all(axis=1)]
        split = side > 1.4 * sizes(centres)
        found += [centres[~split], (centres[~split, None] + side / 2 * quarters).reshape(-1, 2)]
        centres, side = (centres[split, None] + side / 4 * quarters).reshape(-1, 2), side / 2
    return low + np.unique(np.round((np.vstack(found) - low) / side), axis=0) * side


def _split(points: np.ndarray, edges: np.ndarray, chosen: np.ndarray, corners: int) -> tuple[np.ndarray, np.ndarray]:
    """Next to a corner the cut is a power of two away from it, or two edges at a sharp angle would never be done."""
    pairs, which = np.unique(np.sort(edges[chosen, :2]), axis=0, return_inverse=True)
    start, run = points[pairs[:, 0]], points[pairs[:, 1]] - points[pairs[:, 0]]
    length = np.linalg.norm(run, axis=1)
    share = np.where(pairs[:, 0] < corners, 2.0 ** np.round(np.log2(length / 2)) / length, 0.5)
    middle, (first, second, segment) = len(points) + which.ravel(), edges[chosen].T
    halves = [np.column_stack([end, middle, segment]) for end in (first, second)]
    return np.vstack([points, start + share[:, None] * run]), np.vstack([edges[~chosen], *halves])


def _conforming(points: np.ndarray, edges: np.ndarray, corners: int, outline: Outline) -> Mesh:
    """Split the outline's edges until the Delaunay triangulation has them all."""
    far = points.mean(axis=0) + 3 * np.ptp(points, axis=0).max() * np.array([[-1, -1], [-1, 1], [1, -1], [1, 1]])
    most = 2 * len(points) + 1500
    for _ in range(14):
        triangles = Delaunay(np.vstack([points, far])).simplices
        sides = np.sort(triangles[:, [[0, 1], [1, 2], [0, 2]]].reshape(-1, 2)) @ (2**32, 1)
        missing = ~np.isin(np.sort(edges[:, :2]) @ (2**32, 1), sides)
        if not missing.any():
            triangles = triangles[(triangles < len(points)).all(axis=1)]
            mesh = Mesh(points, triangles, edges, outline)
            return subset(mesh, outline.holds(mesh.centres) & (np.abs(mesh.areas) > 1e-4 * outline.tolerance**2))
        place = points[edges[missing][0, 0]]
        if len(points) > most:
            break
        points, edges = _split(points, edges, missing, corners)
    raise Unmeshable(place)


def subset(mesh: Mesh, kept: np.ndarray) -> Mesh:
    used, triangles = np.unique(mesh.triangles[kept], return_inverse=True)
    triangles = np.sort(triangles.reshape(-1, 3))
    number = np.full(len(mesh.points), -1)
    number[used] = np.arange(len(used))
    edges = np.column_stack([np.sort(number[mesh.edges[:, :2]]), mesh.edges[:, 2]])
    sides = triangles[:, [[0, 1], [1, 2], [0, 2]]] @ (2**32, 1)
    return Mesh(mesh.points[used], triangles, edges[np.isin(edges[:, :2] @ (2**32, 1), sides)], mesh.outline)


def refined(mesh: Mesh, marked: np.ndarray) -> Mesh:
    """Each marked triangle in four, and its neighbours as far as they must follow."""
    finer = mesh.finite().refined(marked)
    points, edges = finer.p.T, mesh.edges
    distance, middle = KDTree(points).query(points[edges[:, :2]].mean(axis=1))
    cut = distance < 1e-6 * mesh.outline.tolerance
    halves = [np.column_stack([edges[cut, end], middle[cut], edges[cut, 2]]) for end in (0, 1)]
    return Mesh(points, np.sort(finer.t.T), np.vstack([edges[~cut], *halves]), mesh.outline)


def moved(mesh: Mesh, outline: Outline) -> Mesh | None:
    """The same triangles on an outline that has moved, or None if they cannot follow it.

    Nodes stay on their segments and may slide along them, ends stay ends, and the rest spread the change smoothly.
    """
    old, count = mesh.outline.segments, len(mesh.points)
    if old.shape != outline.segments.shape:
        return None
    change = outline.segments - old
    if np.abs(change).max() < 1e-12:
        return mesh._replace(outline=outline)
    node, segment = np.unique(np.vstack([mesh.edges[:, [0, 2]], mesh.edges[:, [1, 2]]]), axis=0).T

    def across(segments: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        run = segments[segment, 1] - segments[segment, 0]
        normal = run[:, ::-1] * (1, -1) / np.maximum(np.linalg.norm(run, axis=1, keepdims=True), 1e-300)
        return normal, (normal * (mesh.points[node] - segments[segment, 0])).sum(axis=1)

    (normal, off), was = across(outline.segments), across(old)[1]
    distance, end = KDTree(mesh.points).query(old.reshape(-1, 2))
    pinned = distance < outline.tolerance
    node = np.concatenate([node, end[pinned], end[pinned]])
    normal = np.vstack([normal, np.repeat(np.eye(2), pinned.sum(), axis=0)])
    wanted = np.concatenate([was - off, *change.reshape(-1, 2)[pinned].T])
    rules = sparse.csr_array(
        (normal.ravel(), (np.arange(len(node)).repeat(2), (2 * node[:, None] + (0, 1)).ravel())), (len(node), 2 * count)
    )
    sides = mesh.triangles[:, [[0, 1], [1, 2], [0, 2]]].reshape(-1, 2)
    weight = outline.tolerance / np.linalg.norm(np.diff(mesh.points[sides], axis=1)[:, 0], axis=1)
    stretch = sparse.csr_array(((weight[:, None] * (1, -1)).ravel(), (np.arange(len(sides)).repeat(2), sides.ravel())))
    matrix = sparse.kron(stretch.T @ stretch, np.eye(2)) + 1e5 * rules.T @ rules
    shift = spsolve(matrix.tocsc(), 1e5 * rules.T @ wanted)
    found = Mesh(mesh.points + shift.reshape(-1, 2), mesh.triangles, mesh.edges, outline)
    growth = found.areas / mesh.areas
    sound = (
        np.abs(rules @ shift - wanted).max() < 1e-3 * np.abs(change).max() and growth.min() > 0.2 and growth.max() < 5
    )
    return found if sound else None
