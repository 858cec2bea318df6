"""Plane geometry on the grid. A signed distance is negative to the left of the way of travel.

Points are (east, north) pairs of numbers or arrays, and polylines are tables of `GpsE`, `GpsN` and maybe `GpsKP`.
"""

from typing import NamedTuple

import numpy as np
import scipy  # its parts load when first used, which spares most runs a second
from numpy.typing import ArrayLike

from towline_formats.errors import InputError
from towline_formats.table import Array, Table
from towline_processing.qc.loess import loess
from towline_processing.tables import require

__all__ = [
    "Crossing",
    "Foot",
    "Pair",
    "Station",
    "closest_pair",
    "crossing",
    "length",
    "nearest_points",
    "resample",
    "to_polyline",
    "to_segment",
]

Points = tuple[ArrayLike, ArrayLike]

_ROUNDING = 1e-9  # of a segment's length
_CHUNK = 1 << 18  # pairs of point and segment that are tried at once
_FEW_SEGMENTS = 8


class Crossing(NamedTuple):
    """Where two lines cross, and whether that is `within` both segments."""

    east: Array
    north: Array
    within: Array


class Foot(NamedTuple):
    """The nearest place on an endless line, the signed distance, and whether it is `within` the segment."""

    east: Array
    north: Array
    distance: Array
    within: Array


class Station(NamedTuple):
    """The nearest place on a polyline, the signed distance, and its KP."""

    east: Array
    north: Array
    distance: Array
    kp: Array


class Pair(NamedTuple):
    """A row of each of two tables, and the distance between their points."""

    first_row: int
    second_row: int
    distance: float


def as_places(east: ArrayLike, north: ArrayLike) -> Array:
    """Points as east + 1j north."""
    if np.shape(east) != np.shape(north):
        raise InputError(f"there are {np.size(east)} eastings but {np.size(north)} northings")
    return np.asarray(np.asarray(east, float) + 1j * np.asarray(north, float))


def places_of(table: Table, prefix: str = "") -> Array:
    require(table, f"{prefix}GpsE", f"{prefix}GpsN")
    return as_places(table[f"{prefix}GpsE"], table[f"{prefix}GpsN"])


def crossing(start: Points, end: Points, other_start: Points, other_end: Points) -> Crossing:
    """Where two endless lines cross, NaN if they are parallel, and whether that is within both segments."""
    first, second = as_places(*start), as_places(*other_start)
    way, other_way = as_places(*end) - first, as_places(*other_end) - second
    area = (way.conj() * other_way).imag
    area = np.where(np.abs(area) > 1e-14 * np.abs(way * other_way), area, np.nan)
    share, other_share = (((second - first).conj() * each).imag / area for each in (other_way, way))
    place = first + share * way
    return Crossing(place.real, place.imag, _is_on_segment(share) & _is_on_segment(other_share))


def to_segment(points: Points, start: Points, end: Points) -> Foot:
    """The foot of each point on the endless line, and whether that is within the segment."""
    first = as_places(*start)
    way = as_places(*end) - first
    relative = (as_places(*points) - first) * way.conj() / np.where(way == 0, np.nan, np.abs(way) ** 2)
    foot = first + relative.real * way
    return Foot(foot.real, foot.imag, -relative.imag * np.abs(way), _is_on_segment(relative.real))


def to_polyline(points: Points, polyline: Table) -> Station:
    """The nearest place on any segment. Outside a bend that is the vertex; beyond the ends all is NaN.

    Without `GpsKP`, KP is the distance along the polyline.

    >>> station = to_polyline(([3.0], [4.0]), Table({"GpsE": [0, 0], "GpsN": [0, 10]}))
    >>> station.distance, station.kp
    (array([3.]), array([4.]))
    """
    places, vertices, kp = as_places(*points), places_of(polyline), _kp(polyline)
    shape, places = places.shape, places.ravel()
    vertices, kp = vertices[np.isfinite(vertices)], kp[np.isfinite(vertices)]
    if not len(moving := np.flatnonzero(np.diff(vertices))):
        raise InputError("a polyline needs two or more distinct points")
    starts, ways = vertices[moving], np.diff(vertices)[moving]
    segment = _nearest_segments(places, starts, ways)
    along = ((places - starts[segment]) * (1 / ways)[segment]).real
    beyond = ((segment == 0) & (along < -_ROUNDING)) | ((segment == len(ways) - 1) & (along > 1 + _ROUNDING))
    if vertices[0] == vertices[-1]:  # a ring has no ends
        beyond[:] = False
    share = np.where(beyond, np.nan, np.clip(along, 0, 1))
    foot = starts[segment] + share * ways[segment]
    # At a vertex, the side is judged from the mean direction of its two segments.
    units = ways / np.abs(ways)
    neighbour = (segment + (along > 1 + _ROUNDING) - (along < -_ROUNDING)) % len(ways)
    left = ((places - foot) * (units[segment] + units[neighbour]).conj()).imag > 0
    distance = np.where(left, -1, 1) * np.abs(places - foot)
    at_kp = kp[moving][segment] + share * np.diff(kp)[moving][segment]
    return Station(*(each.reshape(shape) for each in (foot.real, foot.imag, distance, at_kp)))


def resample(polyline: Table, step: float) -> Table:
    """A polyline's numeric columns at every `step` of KP, and at its end."""
    kp = _kp(polyline)
    known = np.isfinite(places_of(polyline) + kp)
    kp = kp[known]
    sense = -1 if len(kp) and kp[-1] < kp[0] else 1
    if not step > 0 or not len(kp) or (sense * np.diff(kp) < 0).any():
        raise InputError("resampling needs a step above 0, and points whose KP runs one way")
    wanted = np.r_[np.arange(sense * kp[0], sense * kp[-1] - _ROUNDING * step, step), sense * kp[-1]]
    columns = {
        name: np.interp(wanted, sense * kp, values[known])
        for name, values in polyline.items()
        if values.ndim == 1 and values.dtype.kind in "fi" and polyline.describe(name).interpolation == "linear"
    }
    return Table(columns | {"GpsKP": sense * wanted}, polyline.constants, polyline.definitions)


def nearest_points(points: Table, others: Table, *, within: float = np.inf) -> tuple[Array, Array]:
    """For each of `points`, the row of the nearest of `others` and its distance; -1 and NaN if there is none."""
    places, targets = places_of(points), places_of(others)
    known, usable = np.flatnonzero(np.isfinite(places)), np.flatnonzero(np.isfinite(targets))
    rows, distances = np.full(len(places), -1), np.full(len(places), np.nan)
    distance, index = scipy.spatial.KDTree(_pairs(targets[usable])).query(
        _pairs(places[known]), distance_upper_bound=within
    )
    found = np.isfinite(distance)
    rows[known[found]], distances[known[found]] = usable[index[found]], distance[found]
    return rows, distances


def closest_pair(first: Table, second: Table, *, within: float = np.inf) -> Pair | None:
    """The two points, one of each set, that are nearest each other; None if no two are `within` that distance."""
    rows, distances = nearest_points(first, second, within=within)
    if not (rows >= 0).any():
        return None
    best = int(np.nanargmin(distances))
    return Pair(best, int(rows[best]), float(distances[best]))


def length(polyline: Table, *, span: int = 1) -> tuple[float, int]:
    """The length after smoothing over `span` points, in 3D if there is `GpsZ`, and the number of points used."""
    require(polyline, "GpsE", "GpsN")
    axes = np.array([polyline[name] for name in ("GpsE", "GpsN", "GpsZ") if name in polyline], float)
    axes = axes[:, np.isfinite(axes).all(axis=0)]
    return float(np.linalg.norm(np.diff([loess(axis, span) for axis in axes]), axis=0).sum()), axes.shape[1]


def _is_on_segment(share: Array) -> Array:
    return np.asarray(np.abs(share - 0.5) <= 0.5 + _ROUNDING)


def _pairs(places: Array) -> Array:
    return np.column_stack([places.real, places.imag])


def _kp(polyline: Table) -> Array:
    if "GpsKP" in polyline:
        return polyline["GpsKP"].astype(float)
    places, kp = places_of(polyline), np.full(len(polyline), np.nan)
    known = np.isfinite(places)
    kp[known] = np.cumsum(np.abs(np.diff(places[known], prepend=places[known][:1])))
    return kp


def _nearest_segments(places: Array, starts: Array, ways: Array) -> Array:
    """Tries the segments of ever more of the nearest pieces, until no farther piece could be nearer."""
    lengths, inverses = np.abs(ways), 1 / ways
    pieces = np.ceil(lengths / lengths.mean()).astype(int)
    owner = np.repeat(np.arange(len(ways)), pieces)
    share = (np.arange(len(owner)) - (np.cumsum(pieces) - pieces)[owner] + 0.5) / pieces[owner]
    tree = scipy.spatial.KDTree(_pairs(starts[owner] + share * ways[owner]))
    best, open_rows, count = np.zeros(len(places), int), np.flatnonzero(np.isfinite(places)), _FEW_SEGMENTS
    while len(open_rows):
        unsure = []
        for rows in np.array_split(open_rows, min(len(open_rows) * count // _CHUNK + 1, len(open_rows))):
            if count >= len(ways):
                tried, clear = np.broadcast_to(np.arange(len(ways)), (len(rows), len(ways))), np.inf
            else:
                reach, index = tree.query(_pairs(places[rows]), count)
                tried, clear = owner[index], reach[:, -1] - lengths.mean() / 2
            relative = (places[rows, None] - starts[tried]) * inverses[tried]
            distance = np.abs(relative - np.clip(relative.real, 0, 1)) * lengths[tried]
            best[rows] = tried[np.arange(len(rows)), distance.argmin(axis=1)]
            unsure.append(rows[distance.min(axis=1) > clear])
        open_rows, count = np.concatenate(unsure), 4 * count
    return best
