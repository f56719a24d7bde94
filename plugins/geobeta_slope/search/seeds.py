"""The trials that a search starts from: circles and sliding blocks all over a section, at the scale of each feature."""

import numpy as np

from geobeta_slope.arrays import Array, clip, joined, pick
from geobeta_slope.search import polylines, region as regions
from geobeta_slope.search.region import Region

_CHIEF, _SPREAD, _LOCAL = 12, 14, 8
"""The most knots among the stations; the stations besides those; and the places that are tried at each scale."""
_SAGS = (0.08, 0.22)
"""Of a bowl, in lengths of its chord."""
_WEDGES = np.radians([[22, 57], [40, 47]])
"""Of a block's passive and active wedge: for frictional soil, and for clay."""
_LEAST_PART = 0.08  # of a slide's width, for its passive wedge and for its block
_DEPTHS = (0.03, 0.28, 0.6, 1.0)  # of the circles that may reach the base
_BOWL_CORNERS = np.array([0.15, 0.35, 0.55, 0.72, 0.87])[:, None, None]  # closer towards the top, where it is steeper
_BEND_REACH, _CROWD_WIDTHS = 0.05, (0.15, 0.7)  # in reliefs: to each side of a knot, for its bend; of its stations
_OF_ADDED, _OF_ANY = 0.8, 1e-3  # a knot's weight beside the root of its bend: if it is no corner, and at least
_EVEN, _CROWDED = 0.25, 0.75  # shares of the stations
_LOCAL_REACH = np.array([[0.0, 0.0, -0.4, 0.4], [1.0, -1.0, 0.6, -0.6]])  # exits and entries about a knot, in sizes
_LAST_BACK, _HIGHEST_FLOOR = 0.97, 0.02  # in widths: where a block may end, and its floor's height over the exit
_UPHILL = 0.1  # the most rise towards the exit, over the width


def _stations(region: Region) -> Array:
    """Places along the ground: its chief corners, outcrops and load edges, and more that crowd around them."""
    knots, relief, total = np.unique(region.knots.round(7), return_index=True)[1], region.relief[0], region.along[-1, 0]
    knots = region.knots[knots, 0]
    knots = knots[np.isin(knots, region.along) | ~np.isin(knots, regions.nail_heads(region.geometry, region.along))]
    x, y = (line.at(knots[:, None] + _BEND_REACH * relief * np.array([-1.0, 0.0, 1.0])) for line in region.track)
    angles = np.arctan2(np.diff(y), np.diff(x) + 1e-9)
    added = np.abs(knots[:, None] - region.along[:, 0]).min(axis=1) > 1e-6
    weights = np.sqrt(np.abs(angles[:, 1] - angles[:, 0])) + _OF_ADDED * added + _OF_ANY
    gaps = np.diff(knots, prepend=-np.inf, append=np.inf)
    widths = clip(0.5 * np.minimum(gaps[1:], gaps[:-1]), *(share * relief for share in _CROWD_WIDTHS))
    fine = total * np.linspace(0, 1, 256)
    crowd = weights @ np.arctan((fine - knots[:, None]) / widths[:, None])
    density = _EVEN * fine / total + _CROWDED * (crowd - crowd[0]) / (crowd[-1] - crowd[0])
    chief = knots[np.argsort(-weights, kind="stable")[:_CHIEF]]
    return np.append(np.interp(np.linspace(0, 1, _SPREAD + len(chief) // 2), density, fine), chief)


def _local_ends(region: Region) -> Array:
    """Short spans from and around the knots, at sizes that double from the least slide up. The steepest are kept."""
    knots, level, least = np.unique(region.knots), region.track.y.at, 3 * region.least_depth[0]
    sizes = np.geomspace(least, max(1.5 * region.relief[0], least), 2 + int(np.log2(1 + region.relief[0] / least)))
    ends = (knots[:, None] + sizes[:, None, None, None] * _LOCAL_REACH[:, None]).reshape(len(sizes), 2, -1)
    rise = level(ends[:, 1]) - level(ends[:, 0])
    kept = np.take_along_axis(ends, np.argsort(-rise, kind="stable")[:, None, :_LOCAL], axis=2)
    found = [kept.transpose(1, 0, 2).reshape(2, -1)]
    if edges := regions.load_edges(region.geometry):
        # The ground can give way under the edge of a load at any scale.
        places = np.interp(np.concatenate(edges), region.geometry.ground.x[:, 0], region.along[:, 0])
        found.append((places[:, None, None] + sizes[:, None] * _LOCAL_REACH[:, None, None, 2:]).reshape(2, -1))
    return np.concatenate(found, axis=1)


def spans(region: Region) -> Array:
    """The first rows of trials, for a region at one point."""
    stations, geometry = _stations(region), region.geometry
    sides = []
    for low, high in region.ranges[..., 0]:
        inside = stations[(stations >= low) & (stations <= high)]
        sides.append(inside if len(inside) == len(stations) else np.unique([*inside, *np.linspace(low, high, 7)]))
    sides[0] = np.append(sides[0], regions.nail_heads(geometry, region.along))
    ends = np.concatenate([np.reshape(np.meshgrid(*sides), (2, -1)), _local_ends(region)], axis=1)
    shares = (1.0,) if geometry.crack is None else (0.0, 1.0)
    trials = np.concatenate([np.vstack([ends, np.full(ends.shape[1], share)]) for share in shares], axis=1)
    found = regions.ends(region, trials[..., None])
    # Only loads, an earthquake or a limit can send a slide out at the higher of its ends, and then not by much.
    pushed = regions.load_edges(geometry) or region.materials.kh.any() or geometry.pond is not None or region.heading
    return trials[:, (found.valid & (found.top > (-_UPHILL * found.X if pushed else 1e-6)))[:, 0]]


def circles(region: Region, spans: Array) -> Array:
    floors = range(1, len(region.geometry.tops) + 1)
    kinds = [(depth, 0) for depth in _DEPTHS] + [(1.0, floor) for floor in floors]
    kinds += [(0.5, floor) for floor in floors if len(floors) <= 3]
    return np.vstack([np.tile(spans, len(kinds)), np.repeat(np.transpose(kinds), spans.shape[1], axis=1)])


def blocks(region: Region, spans: Array) -> tuple[Array, Array]:
    """A wedge down to a boundary, a block along it, and a wedge up again, each of two segments; and that boundary."""
    lines, count = len(region.geometry.tops) + 1, spans.shape[1]
    floor = np.repeat(np.arange(lines), len(_WEDGES) * count)[:, None]
    passive, active = np.tan(np.tile(np.repeat(_WEDGES, count, axis=0), (lines, 1))).T[..., None]
    heads = np.tile(spans, lines * len(_WEDGES))[..., None]
    ends = regions.ends(region, heads)

    def level(X: Array) -> Array:
        x, index = ends.x + ends.heading * X, np.broadcast_to(floor, X.shape)
        return np.maximum(pick(polylines.boundaries(region, x), index), region.bottom) - ends.y + polylines.CLEARANCE

    wedges = np.stack([0 * ends.X, ends.X])
    for _ in range(2):
        front, back = level(wedges)
        wedges = np.stack([np.maximum(-front / passive, _LEAST_PART * ends.X), ends.X - (ends.Y - back) / active])
    front, back = wedges
    X = np.stack([front / 2, front, (front + back) / 2, back, (back + ends.X) / 2])
    Y = level(X)
    Y[0], Y[4] = Y[1] / 2, (Y[3] + ends.Y) / 2
    has_room = (back - front > _LEAST_PART * ends.X) & (back < _LAST_BACK * ends.X)
    kept = (has_room & (level(0 * ends.X) < _HIGHEST_FLOOR * ends.X))[:, 0]
    return joined(np, [heads, ends.x + ends.heading * X, ends.y + Y])[:, kept, 0], floor[kept, 0]


def bowls(region: Region, spans: Array) -> tuple[Array, Array]:
    """Parabolas, which rest on no boundary. At the top they are gentler than circles, so Spencer has a root."""
    heads = np.tile(spans, len(_SAGS))[..., None]
    ends, shares = regions.ends(region, heads), _BOWL_CORNERS
    sag = np.repeat(_SAGS, spans.shape[1])[:, None] * np.hypot(ends.X, ends.Y)
    y = np.maximum(ends.y + shares * ends.Y - 4 * sag * shares * (1 - shares), region.bottom + polylines.CLEARANCE)
    return joined(np, [heads, ends.x + ends.heading * shares * ends.X, y])[..., 0], np.full(len(sag), -1)
