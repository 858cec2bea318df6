"""QC of a sensor's times."""

import numpy as np

from towline_formats.columns import Flag
from towline_formats.table import Array, Table
from towline_processing.interpolation import seconds_since
from towline_processing.qc.draft import Draft, position_columns, raw
from towline_processing.qc.loess import odd_span
from towline_processing.qc.spikes import find_spikes


def check_days(table: Table, column: str = "GpsTime") -> Table:
    """Where the time jumps by about a day either way, moves all later samples by a day to cancel it."""
    draft = Draft(table)
    draft.set(column, DayChecked=True)
    instants = draft.dated(column)
    result = draft.finished()
    moved = (instants != raw(table, column)) & ~np.isnat(instants)
    result["QMask"] = result["QMask"] | moved * np.uint32(Flag.DATE_CORRECTED)
    return result


def check_times(table: Table, column: str = "GpsTime", *, span: int = 1) -> Table:
    """Flags and refills the times that do not fit a steady rate, and smooths the rest over `span` samples.

    Gaps and lost samples stay as they are.
    """
    draft = Draft(table)
    instants = draft.dated(column)
    repeated = _is_repeated(instants)
    seconds = np.where(repeated, np.nan, seconds_since(instants))
    rows = np.flatnonzero(~np.isnan(seconds))
    off_trend = np.zeros(len(table), bool)
    if len(rows) > 1:
        interval = abs(float(np.median(np.diff(seconds[rows]) / np.diff(rows))))
        late = seconds[rows] - rows * interval
        off_trend[rows] = find_spikes(rows.astype(float), late, smallest=interval / 2, resolution=0.0)
    rows = rows[~off_trend[rows]]
    stepped = np.isnat(instants)
    stepped[rows[1:]] = np.diff(seconds[rows]) < 0
    draft.mark(column, Flag.TIME_STEP, stepped)
    draft.mark(column, Flag.TIME_REPEATED, repeated)
    draft.mark(column, Flag.TIME_OFF_TREND, off_trend)
    draft.set(column, Span=odd_span(span))
    return draft.finished()


def derepeat_times_and_positions(table: Table, *, prefix: str = "", max_gap: float | None = None) -> Table:
    """For records that repeat the last fix with its time: refills the time by sample number, then the position."""
    draft = Draft(table)
    instants, pair = draft.dated("GpsTime"), position_columns(table, prefix)
    repeated = _is_repeated(instants)
    draft.mark("GpsTime", Flag.TIME_REPEATED, repeated | np.isnat(instants))
    missing = np.isnan(draft.numbers(pair[0]) + draft.numbers(pair[1]))
    for column in pair:
        draft.mark(column, Flag.POSITION_REPEATED, (missing.T | repeated).T)
        draft.set(column, BySample=False, MaxGap=max_gap)
    return draft.finished()


def _is_repeated(instants: Array) -> Array:
    repeated = np.zeros(len(instants), bool)
    repeated[1:] = instants[1:] == instants[:-1]
    return repeated
