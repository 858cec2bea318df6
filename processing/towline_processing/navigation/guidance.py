"""Where a point is against a planned line."""

import math
from itertools import pairwise
from typing import NamedTuple

from towline_formats.maps.line_plan import PlannedLine


class Fit(NamedTuple):
    """In grid units, in the direction of sailing. `off` is positive to the right; `along` is negative on the run-in."""

    along: float
    off: float
    length: float
    bearing: float

    @property
    def distance(self) -> float:
        return math.hypot(self.off, max(-self.along, self.along - self.length, 0))


def against(line: PlannedLine, east: float, north: float, *, is_reversed: bool = False) -> Fit | None:
    """The first and last legs reach on beyond the ends. None if the line has no length."""
    legs = [(start, end) for start, end in pairwise(line.points[:: -1 if is_reversed else 1]) if start != end]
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
