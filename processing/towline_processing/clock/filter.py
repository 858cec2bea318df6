"""Offset and drift of one clock against another: a Kalman filter whose drift wanders at random."""

import math
from dataclasses import dataclass

from towline_formats.times import SECOND

WANDER = 3e-15
"""Growth of the drift's variance per second: 1 ppm in five minutes, as a crystal in a warming PC may do.

With 0.2 ms of pulse jitter this averages over about a minute; with cleaner pulses, over less.
"""
FIRST_DRIFT = 200e-6
_DEVIATION_PER_MEAN_SIZE = math.sqrt(math.pi / 2)


@dataclass(slots=True)
class ClockFilter:
    """The other clock reads `local + base + (offset + drift * seconds since at) * 1e9`.

    `at` and `base` are integer nanoseconds, so that the floats stay small. The covariance is `oo`, `od`, `dd`.
    """

    at: int
    base: int
    oo: float
    drift: float = 0.0
    offset: float = 0.0
    od: float = 0.0
    dd: float = FIRST_DRIFT**2

    def read(self, local: int) -> int:
        return local + self.base + round(self.offset * SECOND + self.drift * (local - self.at))

    def variance(self, local: int) -> float:
        elapsed = (local - self.at) / SECOND
        return self.oo + elapsed * (2 * self.od + elapsed * self.dd) + WANDER * abs(elapsed) ** 3 / 3

    def advance(self, local: int) -> None:
        elapsed = (local - self.at) / SECOND
        self.oo = self.variance(local)
        self.od += elapsed * self.dd + WANDER * elapsed * abs(elapsed) / 2
        self.dd += WANDER * abs(elapsed)
        self.offset += self.drift * elapsed
        self.at = local

    def update(self, local: int, residual: float, variance: float) -> None:
        """`residual` is the measured reading less `read(local)`, in seconds."""
        self.advance(local)
        total = self.oo + variance
        self.offset += self.oo / total * residual
        self.drift += self.od / total * residual
        self.dd -= self.od * self.od / total
        self.oo, self.od = self.oo * variance / total, self.od * variance / total


class Jitter:
    """The standard deviation of residuals, learnt so that wild ones count for little."""

    def __init__(self, first: float, least: float) -> None:
        self.deviation = max(first, least)
        self._least = least
        self._count = 2

    def learn(self, residual: float) -> None:
        if self._count < 60:
            self._count += 1
        size, most = abs(residual), 3 * self.deviation
        typical = (size if size < most else most) * _DEVIATION_PER_MEAN_SIZE  # min() costs more than all the rest
        learnt = self.deviation + (typical - self.deviation) / self._count
        self.deviation = learnt if learnt > self._least else self._least
