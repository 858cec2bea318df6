"""How QC steps add up, although each starts from the raw data.

A step only records what it wants: flags in the column's own mask (`DepthQMask`) and settings among the constants
(`DepthScale`). The column is then built afresh from `DepthRaw` and all that is recorded.
"""

from typing import Any

import numpy as np

from towline_formats.columns import Flag
from towline_formats.errors import InputError
from towline_formats.table import Array, Table
from towline_processing.interpolation import wrapped
from towline_processing.qc import refill
from towline_processing.tables import require

TIME_FAULTS = Flag.TIME_STEP | Flag.TIME_REPEATED | Flag.TIME_OFF_TREND
REJECTED = TIME_FAULTS | Flag.POSITION_REPEATED | Flag.BAD_QUALITY | Flag.SPIKE | Flag.PICKED
MAX_GAP = 5.0


def raw(table: Table, column: str) -> Array:
    require(table, column)
    return table[f"{column}Raw"] if f"{column}Raw" in table else table[column]


def rejected(table: Table, column: str, flags: Flag = REJECTED) -> Array:
    """Which values of a column have any of the flags, and were not kept by hand."""
    if f"{column}QMask" not in table:
        return np.zeros(table[column].shape, bool)
    mask = table[f"{column}QMask"]
    return np.asarray((mask & np.uint32(flags) != 0) & (mask & np.uint32(Flag.KEPT) == 0))


def channels(values: Array) -> Array:
    """A view with a row for each channel."""
    return values.T if values.ndim == 2 else values[None]


def position_columns(table: Table, prefix: str = "") -> tuple[str, str]:
    """The grid position if the table has one, else longitude and latitude."""
    for pair in (("GpsE", "GpsN"), ("GpsLon", "GpsLat")):
        first, second = (prefix + name for name in pair)
        if first in table and second in table and np.isfinite(raw(table, first)).any():
            return first, second
    first, second = (
        prefix + name for name in (("GpsLon", "GpsLat") if f"{prefix}GpsLat" in table else ("GpsE", "GpsN"))
    )
    require(table, first, second)
    return first, second


class Draft:
    """A copy of a table while a step works on it. The arrays of the original are never written to."""

    def __init__(self, table: Table) -> None:
        require(table, "GpsTime")
        self.table = table.select(table.names)
        self._changed: dict[str, None] = {}
        self._flags = 0

    def numbers(self, column: str, ignoring: Flag | None = None) -> Array:
        """A column's raw values, with NaN for those that have the flags `ignoring`."""
        values = raw(self.table, column)
        if values.dtype.kind not in "fiu":
            raise InputError(f"column {column!r} does not hold numbers")
        values = values.astype(float, copy=False)
        if ignoring is None or f"{column}QMask" not in self.table:
            return values
        return np.where(self.table[f"{column}QMask"] & np.uint32(ignoring), np.nan, values)

    def mark(self, column: str, flag: Flag, where: Array) -> None:
        """Sets a flag on these values of a column, and clears it on the others."""
        self._keep_raw(column)
        name, shape = f"{column}QMask", self.table[column].shape
        others = self.table[name] & ~np.uint32(flag) if name in self.table else np.zeros(shape, np.uint32)
        self.table[name] = others | (where[:, None] if where.ndim < len(shape) else where) * np.uint32(flag)
        self._flags |= flag

    def set(self, column: str, **settings: Any) -> None:
        self._keep_raw(column)
        for key, value in settings.items():
            if value is not None:
                self.table.constants[column + key] = value

    def _keep_raw(self, column: str) -> None:
        self._changed[column] = None
        self.table[f"{column}Raw"] = raw(self.table, column)
        if column in self.table.definitions:
            self.table.definitions[f"{column}Raw"] = self.table.definitions[column]

    def finished(self) -> Table:
        table = self.table
        treated = [name for name in table if f"{name}Raw" in table]
        for column in self._changed:
            if table[column].dtype.kind == "M":
                table[column] = self._refilled_times(column)
        # Values are refilled against time, so new times change them all.
        for column in treated if "GpsTime" in self._changed else self._changed:
            if table[column].dtype.kind != "M":
                table[column] = self._refilled_values(column)
        flags = table["QMask"] & ~np.uint32(self._flags) if "QMask" in table else np.zeros(len(table), np.uint32)
        for name in (f"{column}QMask" for column in treated):
            if name in table and self._flags:
                flags |= np.bitwise_or.reduce(channels(table[name])) & np.uint32(self._flags)
        table["QMask"] = flags
        return table

    def _setting(self, column: str, key: str, default: Any) -> Any:
        return self.table.constants.get(column + key, default)

    def dated(self, column: str) -> Array:
        """Raw times, after the day check if that was asked for."""
        instants = raw(self.table, column)
        if instants.dtype.kind != "M" or instants.ndim != 1:
            raise InputError(f"column {column!r} is not one series of times")
        return refill.without_day_jumps(instants) if self._setting(column, "DayChecked", False) else instants

    def _refilled_times(self, column: str) -> Array:
        return refill.times(self.dated(column), rejected(self.table, column), self._setting(column, "Span", 1))

    def _refilled_values(self, column: str) -> Array:
        table, values = self.table, self.numbers(column).copy()
        by_sample = rejected(table, column, Flag.POSITION_REPEATED) & self._setting(column, "BySample", False)
        for series, bad, repeated in zip(*map(channels, (values, rejected(table, column), by_sample)), strict=True):
            series[:] = refill.values(
                table["GpsTime"],
                series,
                bad,
                by_sample=repeated,
                extended=self._setting(column, "BySample", None) is not None,
                kind=table.describe(column).interpolation,
                span=self._setting(column, "Span", 1),
                max_gap=self._setting(column, "MaxGap", MAX_GAP),
            )
        if f"{column}Scale" in table.constants:
            calibrated = values * table.constants[f"{column}Scale"] + table.constants[f"{column}Bias"]
            values = wrapped(calibrated, values) if table.describe(column).interpolation == "circular" else calibrated
        if sign := self._setting(column, "TideSign", 0):
            channels(values)[:] += sign * table[f"{column}Tide"]
        return values
