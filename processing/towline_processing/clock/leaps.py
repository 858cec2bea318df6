"""A time scale without leaps, on which the clock model runs. It equals UTC until it meets a leap second."""

import time
from bisect import bisect_right
from functools import lru_cache

from towline_formats.times import DAY, MILLISECOND, SECOND


@lru_cache(maxsize=4)
def leap_possible(day: int) -> bool:
    """Whether a leap second can come just before this day: they end June or December."""
    date = time.gmtime(day * 86_400)
    return date.tm_mday == 1 and date.tm_mon in (1, 7)


class Leaps:
    """`midnights` are the UTC midnights that a leap second came before."""

    def __init__(self) -> None:
        self.midnights: list[int] = []

    def add(self, midnight: int) -> bool:
        if is_new := not self.midnights or midnight > self.midnights[-1]:
            self.midnights.append(midnight)
        return is_new

    def steady(self, utc: int, in_leap: bool = False) -> int:
        """From UTC, in which second 60 is squeezed into the last millisecond of the day."""
        passed = bisect_right(self.midnights, utc) * SECOND
        if in_leap:
            midnight = (utc // DAY + 1) * DAY
            return midnight + (utc - midnight + MILLISECOND) * 1000 + passed
        return utc + passed

    def utc(self, steady: int) -> int:
        for midnight in self.midnights:
            if steady < midnight:
                break
            if steady < midnight + SECOND:
                return midnight - MILLISECOND + (steady - midnight) // 1000
            steady -= SECOND
        return steady
