"""Smoothing, calibration and tide. Whatever order they are asked for in, they are applied in this one."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from towline_formats.columns import Flag
from towline_formats.errors import InputError
from towline_formats.table import Table
from towline_processing.interpolation import interpolate_table
from towline_processing.qc.draft import Draft, channels
from towline_processing.qc.loess import odd_span
from towline_processing.tables import require


def smooth(table: Table, *columns: str, span: int, max_gap: float | None = None) -> Table:
    """Loess over `span` samples, never across a gap. A span of 1 takes the smoothing off again."""
    draft = Draft(table)
    for column in columns:
        draft.set(column, Span=odd_span(span), MaxGap=max_gap)
    return draft.finished()


def calibrate(table: Table, column: str, *, scale: ArrayLike = 1.0, bias: ArrayLike = 0.0) -> Table:
    """Applies value = scale x raw + bias. Each is one number, or one for each channel."""
    draft = Draft(table)
    count = len(channels(draft.numbers(column)))
    for key, setting in (("Scale", scale), ("Bias", bias)):
        numbers = np.asarray(setting, float)
        if numbers.shape not in ((), (1,), (count,)) or not np.isfinite(numbers).all():
            raise InputError(f"{column}: the {key.lower()} must be a number, or one for each of its {count} channels")
        draft.set(column, **{key: numbers.tolist()})
    return draft.finished()


def correct_tide(
    table: Table, column: str, tide: Table, *, positive: Literal["down", "up"] = "down", max_gap: float = 3600.0
) -> Table:
    """Refers a depth, or with `positive="up"` a height, to the datum of a table of `GpsTime` and `Tide`.

    The tide that was used is kept in a column such as `DepthTide`. Where it is not known the value is NaN.
    """
    if positive not in ("down", "up"):
        raise InputError(f"{column}: `positive` must be 'down' or 'up', not {positive!r}")
    require(tide, "GpsTime", "Tide")
    draft = Draft(table)
    level, timed = np.full(len(table), np.nan), ~np.isnat(table["GpsTime"])
    level[timed] = interpolate_table(tide, table["GpsTime"][timed], columns=["Tide"], max_gap=max_gap)["Tide"]
    draft.table[f"{column}Tide"] = level
    draft.mark(column, Flag.NO_TIDE, np.isnan(level))
    draft.set(column, TideSign=-1 if positive == "down" else 1)
    return draft.finished()
