"""A sensor's values at other times: the right way for each column, and never across a long gap."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property

import numpy as np

from towline_formats.columns import Interpolation
from towline_formats.errors import InputError
from towline_formats.table import Array, Table, blanks
from towline_formats.times import SECOND

__all__ = ["interpolate_table"]

SLOWEST_SENSOR = 24.0  # seconds; a slower one needs `max_gap` to say so


def gap_limit(instants: Array, max_gap: float) -> float:
    """The longest step, in seconds, that is not a gap: `max_gap`, or for a slow sensor 2.5 of its intervals."""
    return max(max_gap, 2.5 * _interval(instants))


def _interval(instants: Array) -> float:
    steps: Array = np.diff(instants.view(np.int64))
    steps = steps[steps > 0]
    return min(float(np.median(steps)) / SECOND, SLOWEST_SENSOR) if len(steps) else 0.0


def seconds_since(instants: Array, origin: np.datetime64 | None = None) -> Array:
    """Times as plain numbers, by default from the first that is known; NaN for a missing one."""
    if origin is None:
        origin = instants[np.argmin(np.isnat(instants))] if len(instants) else np.datetime64(0, "ns")
    elapsed = np.asarray(instants - origin)
    if elapsed.dtype != "timedelta64[ns]" or np.isnat(elapsed).any():
        return np.asarray(elapsed / np.timedelta64(1, "s"))
    return np.asarray(elapsed.view(np.int64) / SECOND)  # the same, in a fifth of the time


def unwrapped(degrees: Array) -> Array:
    """Angles without their jumps of a full turn. They must have no NaN."""
    return np.asarray(degrees - 360 * np.cumsum(np.rint(np.diff(degrees, prepend=degrees[:1]) / 360)))


def wrapped(degrees: Array, like: Array) -> Array:
    """Angles from 0 to 360, or from -180 to 180 if any of `like` is negative."""
    lowest = -180 if (like < 0).any() else 0
    result = degrees - 360 * np.floor((degrees - lowest) / 360)
    return np.where(result >= lowest + 360, lowest, result)


def interpolate(table: Table, column: str, at: Array, max_gap: float = 5.0) -> Array:
    """A column of a table in time order, at the times `at`; NaN where the sensor does not tell.

    Just beyond its first and last sample a sensor still counts, for up to 1.5 of its intervals.
    """
    return Resampler(table, at, max_gap).column(column)


def interpolate_table(
    table: Table, onto: Table | Array, *, prefix: str = "", columns: Iterable[str] | None = None, max_gap: float = 5.0
) -> Table:
    """A sensor's columns at a target sensor's times, or at an array of times.

    The result is the target with the new columns, which take `prefix`; `Raw` columns stay behind unless `columns`
    names them. Text and codes are held, and a `QMask` has the flags of both samples that a value comes from.

    >>> times = np.array([0, 1, 2], "datetime64[s]")
    >>> gyro = Table({"GpsTime": times[::2], "GpsHeading": [350.0, 20.0]})
    >>> interpolate_table(gyro, times, prefix="Tp")["TpGpsHeading"]
    array([350.,   5.,  20.])
    """
    result = onto.select(onto.names) if isinstance(onto, Table) else Table({"GpsTime": onto})
    for whose, each in (("the sensor", table), ("the target", result)):
        if "GpsTime" not in each or each["GpsTime"].dtype.kind != "M":
            raise InputError(f"{whose} has no GpsTime of datetimes, so nothing can be interpolated")
    if (missing := np.isnat(result["GpsTime"])).any():
        raise InputError(f"row {missing.argmax()} of the target has no time, so nothing can be interpolated to it")
    if (np.diff(table["GpsTime"][~np.isnat(table["GpsTime"])]) < np.timedelta64(0)).any():
        table = table.take(np.argsort(table["GpsTime"], kind="stable"))
    resampler = Resampler(table, result["GpsTime"], max_gap)
    chosen = (name for name in table if name != "GpsTime" and not name.endswith("Raw")) if columns is None else columns
    for name in chosen:
        values, new_name = resampler.column(name), prefix + name
        if new_name == "QMask" and new_name in result:
            values = values | result[new_name]
        elif new_name in result:
            if columns is None and name in ("CompTime", "RecvTime", "TimeQuality", "Message", "Talker"):
                continue  # these tell of the target's own messages
            raise InputError(f"the target already has a column {new_name!r}; give another prefix")
        result[new_name] = values
        if name in table.definitions:
            result.definitions[new_name] = replace(table.definitions[name], name=new_name)
    if not isinstance(onto, Table):
        result.constants = dict(table.constants)
    return result


class _Placement:
    """Where the wanted times lie among a sensor's samples, which is the same for all its complete columns."""

    def __init__(self, instants: Array, at: Array, max_gap: float, sent_on_change: bool) -> None:
        self.seconds, self.wanted = seconds_since(instants), seconds_since(at, instants[0])
        following = np.searchsorted(self.seconds, self.wanted, "right")
        self.before, self.after = np.maximum(following - 1, 0), np.minimum(following, len(instants) - 1)
        self.inside = (following > 0) & (following < len(instants))
        earlier, later = self.seconds[self.before], self.seconds[self.after]
        self.exact = self.wanted == earlier
        if sent_on_change:
            self.told = self.wanted >= 0
            return
        self.told = self.exact | (self.inside & (later - earlier <= max_gap))
        if len(rest := np.flatnonzero(~self.told)):
            interval = _interval(instants)
            self.told[rest] = np.where(
                self.inside[rest],
                later[rest] - earlier[rest] <= 2.5 * interval,
                np.abs(self.wanted[rest] - earlier[rest]) <= (1.5 * interval or max_gap),
            )

    def values(self, kind: Interpolation, values: Array) -> Array:
        if kind == "step":  # the same reading on both sides of a gap held throughout
            held = values[self.before]
            return np.where(self.told | (self.inside & (held == values[self.after])), held, blanks(1, values.dtype))
        if values.dtype.kind == "M":
            seconds = self.values("linear", seconds_since(values))
            return np.asarray(values[0] + np.rint(seconds * SECOND).astype("timedelta64[ns]"))
        if kind == "linear":
            return np.where(self.told, np.interp(self.wanted, self.seconds, values), np.nan)
        return wrapped(self.values("linear", unwrapped(values)), values)

    def flags(self, values: Array) -> Array:
        both = values[self.before] | np.where(self.exact, 0, values[self.after])
        return np.where(self.told, both, 0)


class Resampler:
    """`interpolate` for several columns of one table, whose times it then has to search only once."""

    def __init__(self, table: Table, at: Array, max_gap: float) -> None:
        self._table, self._at, self._max_gap = table, at, max_gap
        self._timed = ~np.isnat(table["GpsTime"])

    def column(self, name: str) -> Array:
        values = self._table[name]
        if values.ndim == 2:
            return np.stack([self._channel(name, each) for each in values.T], axis=1)
        return self._channel(name, values)

    def _channel(self, name: str, values: Array) -> Array:
        is_mask = name.endswith("QMask") and values.dtype.kind in "iu"
        if values.dtype.kind in "iub" and not is_mask:
            values = values.astype(float)
        known = self._timed & ~np.isnan(values) if values.dtype.kind in "fM" else self._timed
        if not known.any():
            return blanks(len(self._at), values.dtype)
        if known.all():
            placement = self._complete
        else:
            placement, values = self._place(self._table["GpsTime"][known]), values[known]
        if is_mask:
            return placement.flags(values)
        return placement.values(
            self._table.describe(name).interpolation if values.dtype.kind in "fM" else "step", values
        )

    @cached_property
    def _complete(self) -> _Placement:
        return self._place(self._table["GpsTime"])

    def _place(self, instants: Array) -> _Placement:
        return _Placement(instants, self._at, self._max_gap, bool(self._table.constants.get("SentOnChange")))
