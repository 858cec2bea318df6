"""When pings happened whose stamps give only the second, or slip at midnight."""

from itertools import pairwise

import numpy as np

from towline_formats.table import TIME, Array
from towline_formats.times import DAY, MINUTE, SECOND
from towline_processing.windows import running_mean

_NEAR_MIDNIGHT = 5 * MINUTE
_SMOOTHING = 5  # seconds to either side
_MARGIN = 0.001  # seconds, which keep a ping inside the second of its stamp


def across_midnight(stamps: Array) -> Array:
    """Mends dates that change too early, too late or never. A jump of a day at any other hour is a real pause."""
    rows = np.flatnonzero(~np.isnat(stamps))
    instants = stamps[rows].view(np.int64)
    steps = np.diff(instants, prepend=instants[:1])
    slipped = (abs(abs(steps) - DAY) < _NEAR_MIDNIGHT) & ((instants + _NEAR_MIDNIGHT) % DAY < 2 * _NEAR_MIDNIGHT)
    mended = stamps.copy()
    mended[rows] -= (np.cumsum(np.sign(steps) * slipped) * DAY).astype("timedelta64[ns]")
    return mended


def spread(stamps: Array) -> Array:
    """Pings that share a stamp are placed within its second at the rate of the pings around them.

    If no two pings share one, the stamps are taken as exact.

    >>> spread(np.array([0, 1, 1, 1, 1, 2, 2], "datetime64[s]")).view(np.int64) / 1e9
    array([0.875, 1.125, 1.375, 1.625, 1.875, 2.125, 2.375])
    """
    instants = stamps.astype(TIME)
    rows = np.flatnonzero(~np.isnat(instants))
    seconds, fractions = np.divmod(instants[rows].view(np.int64), SECOND)
    steps = np.diff(seconds)
    if fractions.any() or steps.all():
        return instants
    breaks = np.flatnonzero((steps != 0) & (steps != 1)) + 1
    within = [_spread_within_seconds(seconds[first:stop]) for first, stop in pairwise([0, *breaks.tolist(), len(rows)])]
    instants[rows] += np.rint(np.concatenate(within) * SECOND).astype("timedelta64[ns]")
    return instants


def _spread_within_seconds(seconds: Array) -> Array:
    """For pings whose seconds follow one another without a gap."""
    second = seconds - seconds[0]
    counts, middles = np.bincount(second), np.arange(len(second)) + 0.5
    if len(counts) == 1:
        return middles / len(second)
    # Each tick of the clock lies between two pings. Its neighbours tell where, if the rate is steady.
    between = np.cumsum(counts[:-1]).astype(float)
    ticks = np.clip(running_mean(between, _SMOOTHING), between - 0.499, between + 0.499)
    rates = np.diff(ticks) if len(ticks) > 1 else counts.max(keepdims=True)
    first, last = max(rates[0], ticks[0]), max(rates[-1], len(second) - ticks[-1])
    edges = np.r_[ticks[0] - first, ticks, ticks[-1] + last]
    return np.asarray(np.clip(np.interp(middles, edges, np.arange(len(edges))) - second, _MARGIN, 1 - _MARGIN))
