"""Rejecting spikes and repeated positions."""

import numpy as np

from towline_formats.columns import Flag
from towline_formats.table import Array, Table
from towline_processing.geodesy.ellipsoid import METRES_PER_DEGREE
from towline_processing.interpolation import gap_limit, seconds_since
from towline_processing.qc.draft import MAX_GAP, Draft, channels, position_columns
from towline_processing.qc.spikes import find_spikes


def despike(
    table: Table,
    column: str,
    *,
    threshold: float = 6.0,
    longest: int = 3,
    smallest: float = 0.0,
    max_gap: float | None = None,
) -> Table:
    """Flags the spikes of a column, channel by channel, and interpolates them in time.

    A spike lasts up to `longest` samples, and exceeds both `threshold` times the local noise and `smallest`.
    """
    draft = Draft(table)
    draft.set(column, MaxGap=max_gap)
    draft.mark(column, Flag.SPIKE, _spikes(draft, column, threshold, longest, smallest))
    return draft.finished()


def despike_positions(
    table: Table,
    *,
    prefix: str = "",
    threshold: float = 6.0,
    longest: int = 3,
    smallest: float = 0.0,
    max_gap: float | None = None,
) -> Table:
    """As `despike`, for a position whose two coordinates share one flag. `smallest` is in metres or grid units."""
    draft, pair = Draft(table), position_columns(table, prefix)
    units = [1.0, 1.0]
    if pair[1].endswith("Lat"):
        latitude = draft.numbers(pair[1])
        if len(known := latitude[np.isfinite(latitude)]):
            units = [METRES_PER_DEGREE * np.cos(np.radians(known.mean())), METRES_PER_DEGREE]
    spikes = np.zeros(table[pair[0]].shape, bool)
    for column, unit in zip(pair, units, strict=True):
        draft.set(column, MaxGap=max_gap)
        spikes |= _spikes(draft, column, threshold, longest, smallest / unit)
    for column in pair:
        draft.mark(column, Flag.SPIKE, spikes)
    return draft.finished()


def derepeat_positions(table: Table, *, prefix: str = "", max_gap: float | None = None) -> Table:
    """Keeps the first of each run of equal positions, and refills the others and missing ones by sample number."""
    draft, pair = Draft(table), position_columns(table, prefix)
    places = draft.numbers(pair[0]) + 1j * draft.numbers(pair[1])
    stale = np.isnan(places)
    for channel, flags in zip(channels(places), channels(stale), strict=True):
        known = np.flatnonzero(~flags)
        flags[known[1:]] = np.diff(channel[known]) == 0
    for column in pair:
        draft.mark(column, Flag.POSITION_REPEATED, stale)
        draft.set(column, BySample=True, MaxGap=max_gap)
    return draft.finished()


def _spikes(draft: Draft, column: str, threshold: float, longest: int, smallest: float) -> Array:
    table, values = draft.table, draft.numbers(column, ignoring=Flag.BAD_QUALITY | Flag.POSITION_REPEATED)
    seconds, spikes = seconds_since(table["GpsTime"]), np.zeros(values.shape, bool)
    limit = gap_limit(table["GpsTime"], table.constants.get(f"{column}MaxGap", MAX_GAP))
    circular = table.describe(column).interpolation == "circular"
    for series, found in zip(channels(values), channels(spikes), strict=True):
        found[:] = find_spikes(
            seconds, series, threshold=threshold, longest=longest, smallest=smallest, circular=circular, max_gap=limit
        )
    return spikes
