"""Which shot and channel each trace of a SEG-Y file belongs to."""

from collections import defaultdict, deque
from typing import NamedTuple

import numpy as np

from towline_formats.table import Array
from towline_processing.streamer.findings import Fault, Finding
from towline_processing.streamer.shots import Shots, one_to_one

SEGY = "SEG-Y"

_SAME_SECOND = 1.2  # a trace header holds whole seconds, and is stamped a moment apart from the log
_FIRST_FEW = 5


class Records(NamedTuple):
    """`first` is each record's first trace. `channel` counts from 0 within a trace's record, and is -1 if unknown."""

    number: Array
    first: Array
    length: Array
    channel: Array


def records_of(field_record: Array, trace_number: Array, channels: int) -> Records:
    """`channels` counts the auxiliary ones too."""
    opens = np.diff(field_record, prepend=np.nan) != 0
    starts = np.flatnonzero(opens)
    for start, length in zip(starts, np.diff(starts, append=len(opens)), strict=True):
        if length > channels and length % channels == 0 and trace_number[start + channels] == trace_number[start]:
            opens[start : start + length : channels] = True  # one number for several records
    first = np.flatnonzero(opens)
    length = np.diff(first, append=len(opens))
    channel = trace_number.astype(np.int64) - 1
    in_order = np.arange(len(opens)) - first.repeat(length)
    for row in np.flatnonzero(np.add.reduceat(channel != in_order, first)) if len(first) else ():
        traces = slice(first[row], first[row] + length[row])
        own = channel[traces]
        unique = len(np.unique(own)) == len(own)
        # Auxiliary traces may count from 1 again, and some recorders count through the file or not at all.
        if length[row] == channels and not (unique and own.min() == 0 and own.max() == channels - 1):
            channel[traces] = in_order[traces]
        elif not unique:
            channel[traces] = -1
    channel[(channel < 0) | (channel >= channels)] = -1
    return Records(field_record[first].astype(float), first, length, channel)


def tie_records(
    shots: Shots, logged: Array, clock: Array, number: Array, seconds: Array, *, same_clock: bool
) -> tuple[Array, list[Finding]]:
    """The shot of each record, or -1.

    `logged` is the record number that each shot should have and `clock` its time, by the recorder's PC if
    `same_clock`. `number` and `seconds` are the records' own. Where number and time disagree, time decides if it can.
    """
    waiting: defaultdict[float, deque[int]] = defaultdict(deque)
    for shot, each in enumerate(logged.tolist()):
        waiting[each].append(shot)
    places = np.array([waiting[each].popleft() if waiting[each] else -1 for each in number.tolist()], np.int64)
    findings = []
    lags = np.where(places >= 0, seconds - clock[places], np.nan)
    if np.isfinite(lags).any() and len(np.unique(seconds[np.isfinite(seconds)])) > 1:
        # Counts slip as a line goes on, so its start is where numbers can be trusted.
        lag = float(np.median(lags[np.isfinite(lags)][:_FIRST_FEW]))
        if same_clock and abs(lag) > 2:
            findings.append(Finding(Fault.CLOCK, SEGY, np.nan, f"its times are {lag:+.0f} s from the recorder log's"))
        agree = (places >= 0) & ~(np.abs(lags - lag) > _SAME_SECOND)
        lag = float(np.nanmedian(np.r_[lag, lags[agree]]))
        order = np.argsort(clock)
        by_time = one_to_one(clock[order], seconds - lag, _SAME_SECOND)
        by_time = np.where((by_time >= 0) & (shots.interval > 1.5 * _SAME_SECOND), order[by_time], -1)
        moved = ~agree & (by_time >= 0) & ~np.isin(by_time, places[agree])
        for row in np.flatnonzero(moved & np.isfinite(logged[by_time]) & (logged[by_time] != number)):
            detail = f"by its time this is record {number[row]:.0f}, where {logged[by_time[row]]:.0f} was expected"
            findings.append(Finding(Fault.MISNUMBERED, SEGY, shots.fix[by_time[row]], detail))
        places = np.where(moved, by_time, np.where(np.isin(places, by_time[moved]), -1, places))
        for row in np.flatnonzero(~agree & ~moved & (places >= 0)):
            detail = f"record {number[row]:.0f} is stamped {lags[row] - lag:+.0f} s from this shot, and kept by number"
            findings.append(Finding(Fault.CLOCK, SEGY, shots.fix[places[row]], detail))
    for row in np.flatnonzero(places < 0):
        twins = np.flatnonzero((number == number[row]) & (places >= 0))
        if len(twins) and not abs(seconds[twins[0]] - seconds[row]) > _SAME_SECOND:
            places[row] = places[twins[0]]
            findings.append(
                Finding(Fault.DOUBLED, SEGY, shots.fix[places[row]], f"record {number[row]:.0f} comes again")
            )
        else:
            findings.append(Finding(Fault.UNKNOWN_RECORD, SEGY, np.nan, f"record {number[row]:.0f} matches no shot"))
    absent = np.setdiff1d(shots.fix, shots.fix[places[places >= 0]])
    return places, findings + [Finding(Fault.NOT_LOGGED, SEGY, fix, "it has no record") for fix in absent]
