"""Whether a service's memory stays flat."""

from typing import NamedTuple

import numpy as np

MOST_GROWTH = 2.0
"""Megabytes. Over twenty days, that is less than one byte for each message."""
_LEAST_WEIGHINGS = 24


class Growth(NamedTuple):
    days: float
    early: float
    late: float

    @property
    def is_flat(self):
        return self.late - self.early <= MOST_GROWTH


def growth_in(lives):
    """Of the longest life, whose first quarter is its warm-up: the median of the next eighth, and of the last."""
    life = max(lives, key=len)
    if len(life) < _LEAST_WEIGHINGS:
        return Growth(0, np.nan, np.nan)
    days, megabytes = np.transpose(life)
    eighths = np.array_split(megabytes, 8)
    return Growth(days[-1] - days[0], np.median(eighths[2]), np.median(eighths[-1]))
