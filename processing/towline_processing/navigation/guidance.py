"""Where a point is against a planned line, and where to head for to get onto it."""

import math
from itertools import pairwise
from typing import NamedTuple

from towline_formats.maps.line_plan import PlannedLine
from towline_processing.angles import signed_angle

Point = tuple[float, float]

LOOK_AHEAD = 2  # corridors


class Fit(NamedTuple):
    """In grid units, in the direction of sailing. `off` is positive to the right; `along` is negative on the run-in."""

    along: float
    off: float
    length: float
    bearing: float

    @property
    def distance(self) -> float:
        return math.hypot(self.off, max(-self.along, self.along - self.length, 0))


def _legs(line: PlannedLine, is_reversed: bool) -> list[tuple[Point, Point]]:
    return [(start, end) for start, end in pairwise(line.points[:: -1 if is_reversed else 1]) if start != end]


def against(line: PlannedLine, east: float, north: float, *, is_reversed: bool = False) -> Fit | None:
    """The first and last legs reach on beyond the ends. None if the line has no length."""
    legs = _legs(line, is_reversed)
    length, before, fits = sum(math.dist(*leg) for leg in legs), 0.0, []
    for index, (start, end) in enumerate(legs):
        size = math.dist(start, end)
        sine, cosine = (end[0] - start[0]) / size, (end[1] - start[1]) / size
        along = (east - start[0]) * sine + (north - start[1]) * cosine
        off = (east - start[0]) * cosine - (north - start[1]) * sine
        foot = min(max(along, 0 if index else -math.inf), size if index < len(legs) - 1 else math.inf)
        off = math.copysign(math.hypot(off, along - foot), off)
        fits.append(Fit(before + foot, off, length, math.degrees(math.atan2(sine, cosine)) % 360))
        before += size
    return min(fits, key=lambda fit: fit.distance, default=None)


def bearing_to(start: Point, end: Point) -> float:
    """Degrees clockwise from grid north."""
    return math.degrees(math.atan2(end[0] - start[0], end[1] - start[1])) % 360


def point_at(line: PlannedLine, along: float, *, is_reversed: bool = False) -> Point:
    """The point so far along a line that has a length. The first and last legs reach on beyond the ends."""
    *earlier, last = _legs(line, is_reversed)
    start, end = last
    for leg in earlier:
        if along <= math.dist(*leg):
            start, end = leg
            break
        along -= math.dist(*leg)
    share = along / math.dist(start, end)
    return start[0] + share * (end[0] - start[0]), start[1] + share * (end[1] - start[1])


def along_to_aim_at(fit: Fit, course: float | None, run_in: float, corridor: float) -> float:
    """Where on its next line a vessel should head for, in grid units from the start, given its grid course.

    That is the start of the run-in. From there on, and for a vessel that already closes the line before its start,
    it is a point on the line two corridors ahead.
    """
    is_inbound = course is not None and abs(signed_angle(course - fit.bearing)) < 90
    can_join = fit.along < 0 and abs(fit.off) <= max(corridor, -fit.along)
    is_at_run_in = math.hypot(fit.along + run_in, fit.off) <= corridor
    if is_at_run_in or (can_join and (is_inbound or fit.along <= -run_in)):
        return max(-run_in, fit.along + LOOK_AHEAD * corridor)
    return -run_in


def next_corner(line: PlannedLine, along: float, *, is_reversed: bool = False) -> tuple[float, Point]:
    """The end of the leg that lies so far along a line that has a length: how far along that is, and its place."""
    reached, legs = 0.0, _legs(line, is_reversed)
    for start, end in legs:
        reached += math.dist(start, end)
        if along < reached:
            return reached, end
    return reached, legs[-1][1]
