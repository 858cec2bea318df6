"""What the report's map and its table of gaps hold of a line."""

import math
from collections.abc import Sequence

import msgspec
import numpy as np

from towline_formats.table import Array, Table
from towline_formats.table.spans import span_of
from towline_formats.times import SECOND
from towline_processing.geodesy import Projection
from towline_processing.report.charts import abscissa

COLUMNS = ("x", "east", "north", "along", "err95", "state")
FLAGGED, AFTER_A_GAP = 1, 2
"""Bits of a point's `state`. The first tells of the way from the point before."""

_MOST_POINTS = 3000
_STRIDE = 5.0  # seconds; over shorter steps the scatter of the fixes would count as distance


class Track(msgspec.Struct, frozen=True):
    name: str
    content: bytes

    @property
    def points(self) -> Array:
        """A row of `COLUMNS` for each. `x` is as in the line's charts, and `along` in metres."""
        return np.frombuffer(self.content, np.float64).reshape(-1, len(COLUMNS))


class Stretch(msgspec.Struct, frozen=True):
    """A gap, or flagged rows. Its times are nanoseconds of UTC, and its place is where it begins."""

    subject: str
    is_gap: bool
    start: int
    end: int
    cause: str
    east: float = math.nan
    north: float = math.nan


class LineData(msgspec.Struct, frozen=True):
    """With `tracks` it is a line of its own, as in a survey without a vessel. Otherwise it joins the lines of its time,
    or the line of its name.

    `span` is its start and end in nanoseconds of UTC. `length` is in metres, without the gaps.
    """

    name: str
    span: tuple[int, int] | None = None
    tracks: list[Track] = []
    length: float = 0.0
    stretches: list[Stretch] = []


def shortest_gap(instants: Array, tolerance: float | None = None) -> float:
    """The longest step, in seconds, that is no gap. It is a second or more, unless the tolerance is less."""
    steps: Array = np.diff(instants[:100_000].view(np.int64)) / SECOND
    usual = float(np.percentile(steps[steps > 0], 75, method="lower")) if (steps > 0).any() else 0.0
    return max(min(max(1.9 * usual, 1.0), tolerance or math.inf), 1.1 * usual)


def own_line(name: str, subject: str, table: Table, projection: Projection, along: Array | None = None) -> LineData:
    """The line of a table with `GpsE` and `GpsN`. It runs by `GpsTime`, or else by the metres of `along`."""
    span = span_of(table["GpsTime"]) if "GpsTime" in table else None
    if along is None and (not span or span[0] == span[1]):
        steps = np.abs(np.diff(table["GpsE"] + 1j * table["GpsN"])) * projection.metres_per_unit
        along = np.r_[0, np.nancumsum(steps)][: len(table)]
    if along is not None:
        track, length = track_of(subject, table, projection, along)
        return LineData(name, None, [track], length)
    table = table.take(np.flatnonzero(~np.isnat(table["GpsTime"])))
    table = table.take(np.argsort(table["GpsTime"], kind="stable"))
    placed = np.flatnonzero(np.isfinite(table["GpsE"] + table["GpsN"]))
    longest = shortest_gap(instants := table["GpsTime"][placed])
    track, length = track_of(subject, table, projection, table["GpsTime"], longest)
    at = instants.view(np.int64)
    gaps = [
        Stretch(subject, True, int(at[row]), int(at[row + 1]), "nothing with a position was recorded")
        for row in np.flatnonzero(np.diff(at) > longest * SECOND)
    ]
    return LineData(name, span, [track], length, with_places(gaps, table))


def track_of(
    name: str,
    table: Table,
    projection: Projection,
    along: Array,
    longest_step: float = math.inf,
    is_flagged: Array | None = None,
) -> tuple[Track, float]:
    """Thinned, but with both ends of each gap and flagged stretch; and its length without the gaps."""
    x = abscissa(along)
    rows = np.flatnonzero(np.isfinite(x + table["GpsE"] + table["GpsN"]))
    if not len(rows):
        return Track(name, b""), 0.0
    x, east, north = x[rows], table["GpsE"][rows], table["GpsN"][rows]
    follows_gap = np.r_[False, np.diff(x) > longest_step]
    distance = x if along.dtype.kind != "M" else _metres_along(x, east + 1j * north, follows_gap, projection)
    state = AFTER_A_GAP * follows_gap + FLAGGED * (False if is_flagged is None else is_flagged[rows])
    errors = table["Err95"][rows] if "Err95" in table else np.full(len(rows), np.nan)
    points = thinned(np.column_stack([x, east, north, distance, errors, state]), math.ceil(len(rows) / _MOST_POINTS))
    return Track(name, points.tobytes()), float(np.diff(distance)[~follows_gap[1:]].sum())


def thinned(points: Array, factor: int) -> Array:
    """About one point in so many. Each has the worst error and the flags of those that were left out before it."""
    if factor <= 1 or len(points) < 3:
        return points
    state = points[:, -1].astype(int)
    follows_gap, changes = state & AFTER_A_GAP != 0, np.diff(state & FLAGGED, prepend=0) != 0
    is_kept, budget = np.arange(len(points)) % factor == 0, len(points) // factor + 20
    is_kept[-1] = True
    if changes.sum() <= budget:
        is_kept |= np.r_[changes[1:], False]
    gaps = np.flatnonzero(follows_gap)
    gaps = gaps[np.argsort(points[gaps - 1, 0] - points[gaps, 0], kind="stable")[:budget]]  # the longest
    is_kept[np.r_[gaps, gaps - 1]] = True
    rows = np.flatnonzero(is_kept)
    result, firsts = points[rows], np.r_[0, rows[:-1] + 1]
    result[:, -2], result[:, -1] = np.fmax.reduceat(points[:, -2], firsts), np.bitwise_or.reduceat(state, firsts)
    return np.asarray(result)


def with_places(stretches: Sequence[Stretch], table: Table) -> list[Stretch]:
    """Each at the last position before it, or else at the first after it."""
    rows = np.flatnonzero(np.isfinite(table["GpsE"])) if stretches else np.zeros(0, int)
    if not len(rows):
        return list(stretches)
    found = np.searchsorted(table["GpsTime"].view(np.int64)[rows], [each.start for each in stretches], "right")
    return [
        msgspec.structs.replace(each, east=float(table["GpsE"][row]), north=float(table["GpsN"][row]))
        for each, row in zip(stretches, rows[np.maximum(found - 1, 0)], strict=True)
    ]


def _metres_along(seconds: Array, places: Array, follows_gap: Array, projection: Projection) -> Array:
    is_corner = (np.diff(seconds // _STRIDE, prepend=-np.inf) != 0) | follows_gap | np.r_[follows_gap[1:], True]
    corners = places[is_corner]
    scale = projection.local(*projection.to_geographic(corners.real, corners.imag)).scale
    steps = np.abs(np.diff(corners)) / np.where(np.isfinite(scale), scale, 1 / projection.metres_per_unit)[1:]
    return np.asarray(np.interp(seconds, seconds[is_corner], np.r_[0, np.cumsum(steps)]))
