"""A sensor's values at other times: the right way for each column, and never across a long gap."""

import numpy as np

from towline_formats.columns import Interpolation
from towline_formats.table import Array, Table
from towline_formats.times import SECOND

SLOWEST_SENSOR = 24.0  # seconds; a slower one needs `max_gap` to say so


def gap_limit(instants: Array, max_gap: float) -> float:
    """The longest step, in seconds, that is not a gap: `max_gap`, or for a slow sensor 2.5 of its intervals."""
    return max(max_gap, 2.5 * _interval(instants))


def _interval(instants: Array) -> float:
    steps: Array = np.diff(instants.view(np.int64))
    steps = steps[steps > 0]
    return min(float(np.median(steps)) / SECOND, SLOWEST_SENSOR) if len(steps) else 0.0


def interpolate(table: Table, column: str, at: Array, max_gap: float = 5.0) -> Array:
    """A column of a table in time order, at the times `at`; NaN where the sensor does not tell.

    Just beyond its first and last sample a sensor still counts, for up to 1.5 of its intervals.
    """
    values = table[column]
    if values.ndim == 2:
        channels = (
            Table({"GpsTime": table["GpsTime"], column: each}, table.constants, table.definitions) for each in values.T
        )
        return np.stack([interpolate(channel, column, at, max_gap) for channel in channels], axis=1)
    known = ~np.isnan(values) & ~np.isnat(table["GpsTime"])
    instants, values = table["GpsTime"][known], values[known]
    if not len(values):
        return np.full(len(at), np.nan)
    seconds, wanted = ((each - instants[0]) / np.timedelta64(1, "s") for each in (instants, at))
    following = np.searchsorted(seconds, wanted, "right")
    before, after = np.maximum(following - 1, 0), np.minimum(following, len(values) - 1)
    kind = table.describe(column).interpolation
    result = _between(kind, seconds, values, wanted, before)
    if table.constants.get("SentOnChange"):
        return np.where(wanted >= 0, result, np.nan)

    inside = (following > 0) & (following < len(values))
    bridged = inside & (seconds[after] - seconds[before] <= gap_limit(instants, max_gap))
    if kind == "step":  # the same reading on both sides of a gap held throughout
        bridged |= inside & (values[before] == values[after])
    nearest = np.minimum(np.abs(wanted - seconds[before]), np.abs(wanted - seconds[after]))
    reach = np.where(inside, 0, 1.5 * _interval(instants) or max_gap)
    return np.where(bridged | (nearest <= reach), result, np.nan)


def _between(kind: Interpolation, seconds: Array, values: Array, wanted: Array, before: Array) -> Array:
    if kind == "step":
        held: Array = values[before]
        return held
    if kind == "linear":
        return np.asarray(np.interp(wanted, seconds, values))
    lowest = -180 if values.min() < 0 else 0
    return np.asarray((np.interp(wanted, seconds, np.unwrap(values, period=360)) - lowest) % 360 + lowest)
