"""Positioned readings as lines: each with rising times, grid positions, a name and a kind."""

import datetime
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from towline_formats.columns import PLACE
from towline_formats.errors import InputError
from towline_formats.table import TIME, Array, Table
from towline_formats.table.arrays import TEXT
from towline_formats.text.names import is_tie_name
from towline_formats.times import SECOND
from towline_processing.geodesy import Projection
from towline_processing.magnetics import line_splitting
from towline_processing.magnetics.sensors import mean_of_sensors, median

ASSUMED_DATE = datetime.date(2025, 1, 1)
_NOMINAL_STEP = SECOND // 10
_SLOWEST_STAMPS = 120 * SECOND  # readings that share a stamp for longer have only a date
_SAME_PLACE = 5.0  # metres within which a file's grid positions must agree with its degrees
_TIE_WORDS = ("tie", "t", "tieline", "tie line", "cross", "true", "yes", "1")


class Line(NamedTuple):
    name: str
    rows: Array
    is_tie: bool


def has_times(table: Table) -> bool:
    if "GpsTime" not in table:
        return False
    stamps = np.unique(table["GpsTime"].view(np.int64))
    is_coarse = len(stamps) < 2 or np.median(np.diff(stamps)) > _SLOWEST_STAMPS
    return len(stamps) * 2 > len(table) or not is_coarse


def nominal_times(table: Table, date: datetime.date) -> Array:
    """For readings without times: they keep the rows in order, and give the normal field its date."""
    starts = table["GpsTime"] if "GpsTime" in table else np.datetime64(date, "ns")
    return np.asarray(starts + (np.arange(len(table)) * _NOMINAL_STEP).astype("timedelta64[ns]"), TIME)


def with_shared_stamps_spread(instants: Array) -> Array:
    """Readings that come faster than their clock ticks are spread evenly over each tick."""
    stamps, first, members, counts = np.unique(
        instants.view(np.int64), return_index=True, return_inverse=True, return_counts=True
    )
    if len(stamps) == len(instants):
        return instants
    steps = np.diff(stamps)
    usual = int(np.median(steps)) if len(steps) else SECOND
    ticks = np.minimum(np.r_[steps, usual], usual)
    within = np.arange(len(instants)) - first[members]
    return np.asarray(stamps[members] + ticks[members] * within // counts[members]).view(TIME)


def grid_offset(table: Table, projection: Projection) -> float:
    """Metres by which a file's eastings and northings miss its degrees on this grid. NaN unless it has both."""
    if not all(name in table for name in PLACE):
        return np.nan
    some = table.take(slice(None, None, len(table) // 1000 + 1))
    east, north = projection.to_grid(mean_of_sensors(some["GpsLat"]), mean_of_sensors(some["GpsLon"]))
    misses = np.hypot(east - mean_of_sensors(some["GpsE"]), north - mean_of_sensors(some["GpsN"]))
    return median(misses) * projection.metres_per_unit


def is_on_this_grid(table: Table, projection: Projection) -> bool:
    return grid_offset(table, projection) <= _SAME_PLACE


def lines_of(table: Table, places: Array, prefix: str) -> tuple[list[Line], list[str]]:
    """`places` are east + 1j north of each row. Lines that are found from turns are called `prefix` and a number."""
    lines, remarks = [], []
    names = table["LineName"] if "LineName" in table else np.full(len(table), "", TEXT)
    is_named = len(np.unique(names)) > 1
    if is_named and (unnamed := int(np.sum(names == ""))):
        remarks.append(f"{unnamed} readings belong to no line, and are left out")
    several = "MagSensor" in table and len(np.unique(table["MagSensor"])) > 1
    for of_sensor in _groups(table["MagSensor"]) if several else [np.arange(len(table))]:
        suffix = f".{table['MagSensor'][of_sensor[0]]}" if several else ""
        for rows in (of_sensor[each] for each in _groups(_keys(table, names)[of_sensor])):
            name = str(names[rows[0]])
            if is_named and not name:
                continue
            pieces = list(_pieces(rows[np.argsort(table["GpsTime"][rows], kind="stable")], places, is_named))
            for number, piece in enumerate(pieces, 1):
                title = name if is_named or (name and len(pieces) == 1) else f"{name or prefix}-{number:03d}"
                lines.append(Line(title + suffix, piece, _is_called_a_tie(table, piece[0], name)))
    if not lines:
        raise InputError("no reading has a position")
    if not any(line.is_tie for line in lines):
        ends = [places[line.rows][np.isfinite(places[line.rows])][[0, -1]] for line in lines]
        ties = line_splitting.are_ties(np.diff(ends)[:, 0])
        lines = [line._replace(is_tie=bool(is_tie)) for line, is_tie in zip(lines, ties, strict=True)]
    if unplaced := int(np.sum(names != "") if is_named else len(table)) - sum(len(line.rows) for line in lines):
        remarks.append(f"{unplaced} readings are on lines without any position, and are left out")
    return lines, remarks


def _keys(table: Table, names: Array) -> Array:
    """A line and a tie may have the same number."""
    return np.asarray(np.strings.add(names, table["LineKind"])) if "LineKind" in table else names


def _groups(keys: Array) -> list[Array]:
    """The rows of each key, in the order in which the keys first appear."""
    starts = np.flatnonzero(np.r_[True, keys[1:] != keys[:-1]])
    numbers: dict[str, int] = {}
    of_run = [numbers.setdefault(key, len(numbers)) for key in keys[starts].tolist()]
    members = np.repeat(of_run, np.diff(starts, append=len(keys)))
    return np.split(np.argsort(members, kind="stable"), np.cumsum(np.bincount(members))[:-1])


def _pieces(rows: Array, places: Array, is_one_line: bool) -> Iterator[Array]:
    """A named line is cut only where it jumps, as when it was run twice."""
    known = np.flatnonzero(np.isfinite(places[rows]))
    if not len(known):
        return
    fresh = known[np.r_[True, np.diff(places[rows[known]]) != 0]]
    find = line_splitting.gaps if is_one_line else line_splitting.gaps_and_turns
    for start, end in pairwise([0, *fresh[find(places[rows[fresh]])], len(rows)]):
        yield rows[start:end]


def _is_called_a_tie(table: Table, row: int, name: str) -> bool:
    if "LineKind" in table and str(table["LineKind"][row]).lower() in _TIE_WORDS:
        return True
    return is_tie_name(name)
