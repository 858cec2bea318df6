"""Where the steered object has been in the last days, and so how much of a line it has run."""

import math
from bisect import bisect_left
from collections import deque
from itertools import islice, pairwise
from typing import Any

from towline_formats.maps.line_plan import PlannedLine
from towline_formats.times import DAY, MINUTE, SECOND, parse_iso
from towline_processing.navigation import guidance
from towline_processing.watch_log.tables import Row

_STEP = 10 * SECOND  # over this, the noise of the fixes adds little to the distance
_KEPT = 3 * DAY // _STEP


class Wake:
    def __init__(self) -> None:
        self._points: deque[tuple[int, float, float]] = deque(maxlen=_KEPT)
        self._unit = 1.0

    def add(self, utc: int, east: float, north: float, unit: float) -> None:
        """The last point is always the latest position."""
        points, self._unit = self._points, unit
        if points and utc <= points[-1][0]:
            if utc > points[-1][0] - MINUTE:
                return
            points.clear()
        if len(points) > 1 and utc - points[-2][0] <= _STEP:
            points.pop()
        points.append((utc, east, north))

    def _track(self, start: int, end: int) -> list[tuple[int, float, float]]:
        """As much of it as is known."""
        if not self._points or end < self._points[0][0] or start > self._points[-1][0] + _STEP:
            return []
        first, last = (bisect_left(self._points, utc, key=lambda point: point[0]) for utc in (start, end))
        return [self._point(start, first), *islice(self._points, first, last), self._point(end, last)]

    def _point(self, utc: int, later: int) -> tuple[int, float, float]:
        if later in (0, len(self._points)):
            return self._points[min(later, len(self._points) - 1)]
        (then, east, north), (after, next_east, next_north) = self._points[later - 1], self._points[later]
        share = (utc - then) / (after - then)
        return utc, east + share * (next_east - east), north + share * (next_north - north)

    def measure(self, line: Row, end: int, planned: PlannedLine | None) -> dict[str, Any]:
        """The line's `metres`, and for a planned one the shares of its length at which the run began and ended.

        What was sailed before this service started is taken from the row, or else from the mean speed.
        """
        start = parse_iso(line["start"])
        if not (track := self._track(start, end)):
            return {}
        has_start = track[0][0] - start <= _STEP
        fits = [planned and guidance.against(planned, *point[1:]) for point in (track[0], track[-1])]
        if fits[0] and fits[1] and (has_start or line.get("first_share") is not None):
            first, last = (min(max(fit.along / fit.length, 0.0), 1.0) for fit in (fits[0], fits[1]))
            first = first if has_start else line["first_share"]
            metres = abs(last - first) * fits[0].length * self._unit
            return {"metres": round(metres, 1), "first_share": round(first, 6), "last_share": round(last, 6)}
        metres = sum(math.dist(one[1:], other[1:]) for one, other in pairwise(track)) * self._unit
        if not has_start:
            if track[-1][0] - track[0][0] < _STEP:
                return {}
            metres *= (end - start) / (track[-1][0] - track[0][0])
        return {"metres": round(metres, 1), "first_share": None, "last_share": None}

    def reaches_back_to(self, utc: int) -> bool:
        return bool(self._points) and self._points[0][0] - utc <= _STEP
