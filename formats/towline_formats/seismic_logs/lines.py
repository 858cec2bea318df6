"""What the layouts share: how a line is refused, and how its numbers and times are spelt."""

import math
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np

from towline_formats import times
from towline_formats.messages import Cause
from towline_formats.table import TIME, Array, Table
from towline_formats.table.arrays import TEXT

Row: TypeAlias = dict[str, Any]
Lines: TypeAlias = Iterable[tuple[int, str]]

NUMBER = r"[-+]?(?:\d{1,15}(?:\.\d{0,30})?|\.\d{1,30})"
_NUMBER = re.compile(NUMBER)


class Refused(ValueError):
    def __init__(self, cause: Cause = Cause.MALFORMED) -> None:
        self.cause = cause


@dataclass
class Doubts:
    """Lines that were rejected or only partly read, counted by cause, with the first of each."""

    rejects: Counter[str] = field(default_factory=Counter)
    remarks: Counter[str] = field(default_factory=Counter)
    first: dict[str, int] = field(default_factory=dict)

    def reject(self, line: int, cause: Cause) -> None:
        self.rejects[cause.value] += 1
        self.first.setdefault(cause.value, line)

    def remark(self, line: int, text: str) -> None:
        self.remarks[text] += 1
        self.first.setdefault(text, line)

    def in_words(self) -> list[str]:
        counted = [(f"rejected, {cause}", cause, count) for cause, count in self.rejects.items()]
        counted += [(text, text, count) for text, count in self.remarks.items()]
        return [f"{count} {text}; the first at line {self.first[key]}" for text, key, count in counted]


def value(cell: str, least: float = -math.inf, most: float = math.inf) -> float:
    """NaN for an empty cell."""
    if not (cell := cell.strip()):
        return math.nan
    if not _NUMBER.fullmatch(cell):
        raise Refused
    if not least <= float(cell) <= most:
        raise Refused(Cause.OUT_OF_RANGE)
    return float(cell)


def count(cell: str) -> float:
    """A shot or record number."""
    if not (found := value(cell, -1e9, 1e9)).is_integer():
        raise Refused
    return found


def seconds_of_day(clock: str) -> float:
    """From hh:mm:ss.ss, hhmmss.ss, or hhmmss with its decimals but no point.

    >>> seconds_of_day("22:24:37.66"), seconds_of_day("22243766")
    (80677.66, 80677.66)
    """
    if not (found := re.fullmatch(r"(\d\d?):?(\d\d):?(\d\d)\.?(\d{0,9})", clock.strip())):
        raise Refused
    hour, minute, second = (int(each) for each in found.groups()[:3])
    if hour > 23 or minute > 59 or second > 59 + ((hour, minute) == (23, 59)):
        raise Refused(Cause.OUT_OF_RANGE)
    return float(f"{hour * 3600 + minute * 60 + second}.{found[4]}0")


def instant(year: str, month: str, day: str, clock: str) -> int:
    return _midnight(year, month, day) + int(times.nanoseconds_of_day(seconds_of_day(clock)))


@lru_cache(maxsize=64)
def _midnight(year: str, month: str, day: str) -> int:
    days = times.day_number(int(year), int(month), int(day))
    if math.isnan(days):
        raise Refused(Cause.OUT_OF_RANGE)
    return int(days) * times.DAY


def grid_position(east: str, north: str) -> Row:
    place = value(east), value(north)
    no_fix = place == (0, 0) or math.isnan(sum(place))
    return dict(zip(("GpsE", "GpsN"), (math.nan, math.nan) if no_fix else place, strict=True))


def as_table(rows: list[Row]) -> Table:
    """Columns whose names end in Time or Time2 hold nanoseconds."""
    table = Table()
    for name in dict.fromkeys(name for row in rows for name in row):
        if name.endswith(("Time", "Time2")):
            table[name] = np.array([row.get(name, times.NO_TIME) for row in rows], np.int64).view(TIME)
        elif any(isinstance(row.get(name), str) for row in rows):
            table[name] = np.array([row.get(name, "") for row in rows], TEXT)
        else:
            table[name] = np.array([row.get(name, math.nan) for row in rows], float)
    return table


def dated(seconds: Array, near: Array | int) -> Array:
    """Times of day as the instants within 12 hours of `near`."""
    known = np.isfinite(seconds) & (np.asarray(near) != times.NO_TIME)
    of_day = times.nanoseconds_of_day(np.where(known, seconds, 0))
    return np.where(known, times.nearest_day(of_day, np.where(known, near, 0)), times.NO_TIME).view(TIME)


def running_on(seconds: Array, first_near: int) -> Array:
    """Times of day as instants: the first within 12 hours of `first_near`, and each other of the one before."""
    known = np.flatnonzero(np.isfinite(seconds))
    near = np.full(len(seconds), times.NO_TIME)
    if len(known):
        # A stray time that is half a day out must not move all later ones by a day.
        steady = seconds[known]
        steps = np.diff(steady, prepend=steady[0])
        midnights = np.cumsum((steps < -64_800).astype(int) - (steps > 64_800)).clip(-3650, 3650)
        first = int(dated(steady[:1], first_near).view(np.int64)[0]) // times.DAY
        near[known] = (first + midnights) * times.DAY + times.nanoseconds_of_day(steady)
    return dated(seconds, near)
