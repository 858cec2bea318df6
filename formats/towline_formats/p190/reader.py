"""Reads the headers and position records of P1/90."""

import math
import os
import re
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from towline_formats import times
from towline_formats.errors import InputError
from towline_formats.p190.records import POSITION_COLUMNS, RECORD_LENGTH, RECORD_TYPES, TEXT_COLUMNS, Header
from towline_formats.table import TIME, Array, Table

_HEADER = re.compile(r"H\d{4}")
_POSITION = re.compile(rf"[{RECORD_TYPES}][ -~]{{24}}[ \d.]{{9}}[NS ][ \d.]{{10}}[EW ][-\d. ]{{24}}[\d ]{{9}}.? *")
_NUMBERS = ("PointNum", "GpsE", "GpsN", "WaterDepth")


@dataclass
class P190:
    """`counts` are the good records by first letter, and `damaged` the line numbers of the others."""

    headers: list[Header]
    positions: Table
    counts: Counter[str] = field(default_factory=Counter)
    damaged: list[int] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def recognises(head: bytes) -> bool:
    """Whether a file that starts with these bytes is P1/90."""
    lines = [line.decode("latin-1") for line in head[:2048].splitlines()[:5] if line.strip()]
    fitting = [_HEADER.match(line) or (len(line) > 63 and _POSITION.fullmatch(line.ljust(79))) for line in lines]
    return sum(map(bool, fitting)) * 2 > len(lines)


def read(path: str | os.PathLike[str], year: int | None = None) -> P190:
    """Records hold only a day of the year: `year` is that of the first, and by default comes from H0200."""
    path = Path(path)
    try:
        lines = path.read_bytes().decode("latin-1").split("\n")
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    result = P190([], Table())
    rows = []
    for number, line in enumerate((line.rstrip("\r\x1a") for line in lines), 1):
        if line.strip() in ("", "EOF"):
            continue
        if _HEADER.match(line):
            result.headers.append(Header(line[:5], line[5:32].rstrip(), line[32:].rstrip()))
        elif not (line[0] == "R" and len(line.rstrip()) <= RECORD_LENGTH):
            try:
                rows.append(_position(line.ljust(RECORD_LENGTH)))
            except ValueError:
                result.damaged.append(number)
                continue
        result.counts[line[0]] += 1
    if result.damaged:
        result.warnings.append(f"{path}: {len(result.damaged)} damaged records, the first at line {result.damaged[0]}")

    def column(name: str) -> Array:
        return np.array([row[name] for row in rows], str if name in TEXT_COLUMNS else float)

    result.positions = Table({name: column(name) for name in POSITION_COLUMNS if name != "GpsTime"})
    year = year or _survey_year(result.headers)
    if year is None and rows:
        result.warnings.append(f"{path}: no header gives the year, so GpsTime is empty. Give a day of it with --date")
    result.positions["GpsTime"] = _instants(column("day"), column("seconds"), year)
    return result


def _position(line: str) -> dict[str, str | float]:
    if not _POSITION.fullmatch(line):
        raise ValueError
    cell = {name: line[place] for name, place in POSITION_COLUMNS.items()}
    row: dict[str, str | float] = {name: cell[name].strip() for name in TEXT_COLUMNS}
    row |= {name: _number(cell[name]) for name in _NUMBERS}
    clock = cell["GpsTime"][3:]
    if clock[-1] == " ":  # some writers drop leading zeros and justify to the left
        clock = clock.strip().rjust(6)
    hour, minute, second = (int(clock[at : at + 2].strip() or 0) for at in (0, 2, 4))
    if hour > 23 or minute > 59 or second > 60:
        raise ValueError
    seconds = hour * 3600 + minute * 60 + second if clock.strip() else math.nan
    angles = {"GpsLat": _angle(cell["GpsLat"], 90), "GpsLon": _angle(cell["GpsLon"], 180)}
    return row | angles | {"day": _number(cell["GpsTime"][:3]), "seconds": seconds}


def _number(cell: str) -> float:
    return float(cell) if cell.strip() else math.nan


def _angle(cell: str, limit: int) -> float:
    if not cell.strip():
        return math.nan
    if cell[-4] == ".":
        degrees, minutes, seconds = (float(part.strip() or 0) for part in (cell[:-8], cell[-8:-6], cell[-6:-1]))
        value = degrees + minutes / 60 + seconds / 3600 if minutes < 60 and seconds <= 60 else math.inf
    else:
        value = float(cell[:-1])
    if value > limit or cell[-1] == " ":
        raise ValueError
    return -value if cell[-1] in "SW" else value


def _survey_year(headers: list[Header]) -> int | None:
    dates = (header.data for header in headers if header.type == "H0200")
    years = (re.search(r"(?<!\d)((?:19|20)\d\d)(?:\d{4})?(?!\d)", date) for date in dates)
    return next((int(year[1]) for year in years if year), None)


def _instants(day: Array, seconds: Array, year: int | None) -> Array:
    if year is None:
        return np.full(len(day), np.datetime64("NaT"), TIME)
    new_years = np.cumsum(np.diff(day, prepend=day[:1]) < -300)
    total = times.ordinal_day_number(year + new_years, day) * 86_400 + seconds
    instants: Array = total.astype("datetime64[s]").astype(TIME)
    return instants
