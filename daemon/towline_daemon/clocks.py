"""The PC's two clocks. Towline reads them and never sets them."""

from functools import partial
from time import CLOCK_MONOTONIC_RAW, clock_gettime_ns, time_ns

monotonic = partial(clock_gettime_ns, CLOCK_MONOTONIC_RAW)
"""The bare oscillator, which neither steps nor NTP's slewing touch."""


def both() -> tuple[int, int]:
    """The monotonic and the PC time of one instant, read again if the thread was interrupted in between."""
    for _ in range(5):
        before, pc_time, after = monotonic(), time_ns(), monotonic()
        if after - before < 20_000:
            break
    return (before + after) // 2, pc_time
