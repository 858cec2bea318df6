"""Birds, depth and tension sensors and buoys: cleaned, and brought to the times of the shots."""

import numpy as np

from towline_formats.errors import InputError
from towline_formats.table import Array, Table
from towline_processing.interpolation import gap_limit, interpolate, seconds_since, unwrapped
from towline_processing.qc.loess import loess
from towline_processing.qc.spikes import find_spikes
from towline_processing.streamer.inputs import LineInputs
from towline_processing.streamer.settings import SHOT_KEYS, DepthSensors, MappedLog
from towline_processing.streamer.shots import nearest

LONGEST_GAP = 30.0
"""Seconds across which a sensor is interpolated: a streamer changes slowly."""

_LONGEST_SPAN = 1001  # samples
_AROUND = np.timedelta64(5, "m")
_POSSIBLE = {"BirdHeading": (-180, 360), "BirdDepth": (-5, 300), "Depth": (-5, 300)}


def read(inputs: LineInputs, log: MappedLog | None, what: str, shots: Table) -> Table:
    """A mapped log around the shots, in time order, with columns of shape (rows, sensors). Empty if there is none."""
    if log is None or not len(table := inputs.mapped_log(log, what)):
        return Table()
    if "GpsTime" not in table:
        table["GpsTime"] = _times_of_shots(table, shots, what)
    instants, at = table["GpsTime"], shots["GpsTime"]
    rows = np.flatnonzero((instants >= at.min() - _AROUND) & (instants <= at.max() + _AROUND))
    if not len(rows):
        inputs.warnings.append(f"{what} has no row for any shot of the line")
        return Table()
    table = table.take(rows[np.unique(instants[rows], return_index=True)[1]])
    for name in (name for name in (*_POSSIBLE, "Tension") if name in table):
        values = table[name].reshape(len(table), -1)
        if isinstance(log, DepthSensors) and values.shape[1] != len(log.distances):
            raise InputError(f"{what} has {values.shape[1]} columns of {name}, but {len(log.distances)} `distances`")
        least, most = _POSSIBLE.get(name, (-np.inf, np.inf))
        if (impossible := (values < least) | (values > most)).any():
            inputs.warnings.append(f"{what} has {impossible.sum()} impossible values of {name}, which are not used")
        table[name] = np.where(impossible, np.nan, values)
    return table


def _times_of_shots(table: Table, shots: Table, what: str) -> Array:
    key = next(name for name in SHOT_KEYS if name in table)
    if (own := "Fix" if key == "Fix" else "FFID") not in shots:
        raise InputError(f"{what} goes by {key}, which needs the line's `recorder_log`")
    numbers, first = np.unique(np.nan_to_num(shots[own], nan=np.inf), return_index=True)
    places = nearest(numbers, logged := table[key].reshape(len(table), -1)[:, 0])
    found = numbers[places] == logged
    if found.sum() > 1.5 * len(np.unique(logged[found])) + 2:
        raise InputError(f"{what} has most shots more than once: put {{line}} in its `files`, or map its `time`")
    return np.where(found, shots["GpsTime"][first[places]], np.datetime64("NaT"))


def at_shots(log: Table, column: str, at: Array) -> Array:
    return interpolate(log, column, at, LONGEST_GAP)


def cleaned(log: Table, column: str, smallest_spike: float, smooth: float = 0.0, *, circular: bool = False) -> Table:
    """The column without spikes, smoothed over so many seconds."""
    seconds, values = seconds_since(log["GpsTime"]), log[column].reshape(len(log), -1).T
    longest = gap_limit(log["GpsTime"], LONGEST_GAP)
    # Sensor after sensor as one series, with a gap between them, is far quicker than each alone.
    clock = seconds + np.arange(len(values))[:, None] * (seconds[-1] + 10 * longest)
    known, result = np.isfinite(values), np.full(values.shape, np.nan)
    known[known] = ~find_spikes(
        clock[known], values[known], smallest=smallest_spike, circular=circular, max_gap=longest
    )
    result[known] = values[known]
    if known.sum() > 1:
        steps = np.diff(clock[known], prepend=clock[known][0])
        span = int(np.clip(smooth / max(np.median(steps[1:]), 1e-3), 1, _LONGEST_SPAN))
        series = unwrapped(values[known]) if circular else values[known]
        result[known] = loess(series, span, seconds=clock[known], breaks=steps > longest)
    result = result % 360 if circular else result
    return Table({"GpsTime": log["GpsTime"], column: result.T.reshape(log[column].shape)})
