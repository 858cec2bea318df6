"""Whether a service's memory stays flat."""

from typing import NamedTuple

import numpy as np

MOST_GROWTH = 2.0
"""Megabytes."""
_LEAST_WEIGHINGS = 200


class Growth(NamedTuple):
    days: float
    early: float
    late: float

    @property
    def is_flat(self):
        return self.late - self.early <= MOST_GROWTH


def growth_in(lives, warm_up):
    """Of the longest life after its first `warm_up` days: the median of the first eighth, and of the last."""
    life = max(lives, key=len)
    life = [(day, megabytes) for day, megabytes in life if day >= life[0][0] + warm_up]
    if len(life) < _LEAST_WEIGHINGS:
        return Growth(0, np.nan, np.nan)
    days, megabytes = np.transpose(life)
    eighths = np.array_split(megabytes, 8)
    return Growth(days[-1] - days[0], np.median(eighths[0]), np.median(eighths[-1]))
