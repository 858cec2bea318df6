"""Whether a service's memory stays flat."""

from typing import NamedTuple

import numpy as np

MOST_GROWTH = 2.0
"""Megabytes."""
WARM_UP = 3.5
"""Days. `towline live` remembers three days of the track, and the dashboard's whole track takes as long to fill."""
_LEAST_WEIGHINGS = 200


class Growth(NamedTuple):
    days: float
    early: float
    late: float

    def is_flat(self, kept_daily=0.0):
        """`kept_daily` is the megabytes of what the service is meant to keep."""
        return self.late - self.early <= MOST_GROWTH + kept_daily * self.days


def growth_in(lives):
    """Of the longest life after its warm-up: the median of the first eighth, and of the last."""
    life = max(lives, key=len)
    life = [(day, megabytes) for day, megabytes in life if day >= life[0][0] + WARM_UP]
    if len(life) < _LEAST_WEIGHINGS:
        return Growth(0, np.nan, np.nan)
    days, megabytes = np.transpose(life)
    eighths = np.array_split(megabytes, 8)
    return Growth(days[-1] - days[0], np.median(eighths[0]), np.median(eighths[-1]))


def daily(lives):
    """The median of each day of the longest life. It tells a leak from a single step."""
    days, megabytes = np.transpose(max(lives, key=len))
    return [np.median(megabytes[days // 1 == day]) for day in np.unique(days // 1)]
