"""Putting values and times in the place of rejected ones."""

import numpy as np
import scipy  # its parts load when first used, which spares most runs a second

from towline_formats.columns import Interpolation
from towline_formats.table import Array
from towline_formats.times import SECOND
from towline_processing.interpolation import gap_limit, seconds_since, unwrapped, wrapped
from towline_processing.qc.loess import loess

_DAY, _NEARLY_A_DAY = np.timedelta64(24, "h"), np.timedelta64(23, "h")


def without_day_jumps(instants: Array) -> Array:
    """A step of 23 to 25 hours is a wrong date. A longer one is a real pause, and stays."""
    rows = np.flatnonzero(~np.isnat(instants))
    steps = np.diff(instants[rows])
    days = np.zeros(len(instants), np.int64)
    is_day_jump = np.abs(np.abs(steps) - _DAY) < _DAY - _NEARLY_A_DAY
    days[rows[1:]] = np.where(is_day_jump, np.sign(steps).astype(np.int64), 0)
    return np.asarray(instants - np.cumsum(days) * _DAY)


def times(instants: Array, bad: Array, span: int) -> Array:
    """Good times smoothed against sample number, and the rest filled in at the steady rate."""
    seconds = seconds_since(instants)
    good = np.flatnonzero(~bad & ~np.isnat(instants))
    if len(good) < 2 or (span == 1 and not bad.any()):
        return instants
    interval = float(np.median(np.diff(seconds[good]) / np.diff(good)))
    late = seconds[good] - good * interval
    # Lost samples make all later ones late. Jitter does not last, and so does not pass the median.
    lasting = np.abs(np.diff(scipy.ndimage.median_filter(late, 5, mode="nearest")))
    breaks = np.r_[False, (lasting > 0.6 * abs(interval)) & (np.abs(np.diff(late)) > 0.5 * abs(interval))]
    late = loess(late, span, seconds=good.astype(float), breaks=breaks)
    rows = np.arange(len(instants))
    lateness = np.interp(rows, good, late)
    refilled = np.flatnonzero(bad)
    after = np.minimum(np.searchsorted(good, refilled), len(good) - 1)
    refilled, after = refilled[breaks[after]], after[breaks[after]]
    # Beside a gap, a sample joins the side that its own time is nearer to.
    own = seconds[refilled] - refilled * interval
    lateness[refilled] = late[after - 1 + (np.abs(own - late[after]) < np.abs(own - late[after - 1]))]
    origin = instants[np.argmin(np.isnat(instants))]
    result = origin + np.rint((lateness + rows * interval) * SECOND).astype("timedelta64[ns]")
    return np.where(bad | (span > 1) & ~np.isnat(instants), result, instants)


def values(
    instants: Array,
    series: Array,
    bad: Array,
    *,
    by_sample: Array,
    extended: bool,
    kind: Interpolation,
    span: int,
    max_gap: float,
) -> Array:
    """A series with its bad samples interpolated in time, or `by_sample` against their number, and then smoothed.

    A bad sample in a gap becomes NaN. So does one at an end, unless the series is `extended` along its slope.
    """
    if span == 1 and not bad.any():
        return series
    seconds, result = seconds_since(instants), np.where(bad, np.nan, series)
    good = np.flatnonzero(np.isfinite(result + seconds))
    if not len(good):
        return result
    limit = gap_limit(instants[good], max_gap)
    if kind == "circular":
        result[good] = unwrapped(result[good])
    rows = np.flatnonzero(bad)
    following = np.searchsorted(good, rows)
    before, after = good[np.maximum(following - 1, 0)], good[np.minimum(following, len(good) - 1)]
    inside = (before != after) & (np.abs(seconds[after] - seconds[before]) <= limit)
    if extended and len(good) > 1:
        # Run on from the nearer two good samples, as at the end of a file or before a gap.
        earlier = (following > 0) & ~(np.abs(seconds[after] - seconds[rows]) < np.abs(seconds[rows] - seconds[before]))
        first = np.clip(np.where(earlier, following - 2, following), 0, len(good) - 2)
        near = np.abs(seconds[np.where(earlier, before, after)] - seconds[rows]) <= limit
        before, after = np.where(inside, before, good[first]), np.where(inside, after, good[first + 1])
        inside |= near & (np.abs(seconds[after] - seconds[before]) <= limit)
    rows, before, after = rows[inside], before[inside], after[inside]
    share, duration = (rows - before) / (after - before), seconds[after] - seconds[before]
    np.divide(seconds[rows] - seconds[before], duration, out=share, where=~by_sample[rows] & (duration > 0))
    result[rows] = result[before] + (0 if kind == "step" else share) * (result[after] - result[before])
    if span > 1:
        result = loess(result, span, seconds=seconds, breaks=np.abs(np.diff(seconds, prepend=seconds[:1])) > limit)
    if kind != "circular":
        return result
    return wrapped(result, series) if span > 1 else np.where(bad, wrapped(result, series), series)
