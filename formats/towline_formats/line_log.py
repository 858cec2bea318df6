"""The operator's line log: when each survey line was run."""

import re
import warnings
from dataclasses import dataclass
from pathlib import Path

from towline_formats import text, times, workbook
from towline_formats.cells import cell_name, name_cell
from towline_formats.errors import InputError, InputWarning
from towline_formats.files import replacing

_DATE = re.compile(r"(\d{4})([-/.]?)(\d\d?)\2(\d\d?)(?:[ T]00:00(?::00)?)?")
_DOTTED_DATE = re.compile(r"(\d\d?)\.(\d\d?)\.(\d{4})")
_CLOCK = re.compile(r"(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))?(?: ?([AaPp])[Mm])?")
_LAYOUT = "date, name, start, end, and optionally bearing and number"
_STAMP = re.compile(r"(\d[-/.\d]{5,9})[ T]+(\d\d?:.*?)Z?")
_USUAL_ORDER = {field: place for place, field in enumerate(("date", "name", "start", "end", "bearing", "number"))}
# Titles are compared in lower case, without their unit and anything but letters.
_TITLES = {
    "date": "(start|sol)?(date|day)|datestart",
    "end date": "(end|stop|eol)(date|day)|dateend",
    "name": "(survey)?line(name|id)?|l?name|profile",
    "start": "(line|time)?(start|begin|sol|from)(ofline)?(date)?(time)?",
    "end": "(line|time)?(end|stop|finish|eol|to)(ofline)?(date)?(time)?",
    "bearing": "(line)?(bearing|heading|azimuth|direction|course|hdg|brg)|lhead",
    "number": "(line|run|seq|sequence)?(number|no|nr|num)|seq|sequence|run",
}


@dataclass(frozen=True)
class SurveyLine:
    """`start` and `end` are UTC, in nanoseconds since 1970."""

    name: str
    start: int
    end: int
    bearing: float | None = None
    number: int | None = None


def read(path: Path, utc_offset: float = 0, encoding: str | None = None) -> list[SurveyLine]:
    """Text or xlsx rows of date, name, start, end, bearing and number, or in the order of a title row.

    `utc_offset` is the log's zone, in hours. A line that has not ended is skipped with a warning.
    """
    is_workbook = workbook.recognises(path)
    rows = workbook.read_rows(path) if is_workbook else text.read_rows(path, encoding)
    lines: list[SurveyLine] = []
    order, has_begun = None, False
    for number, cells in rows:
        place = f"{path}: {'row' if is_workbook else 'line'} {number}"
        try:
            if titles := _title_order(cells):
                order = titles
            elif has_begun or _is_entry(cells) or (order and len(cells) == 1):
                has_begun = True
                row = _fields(cells, order or _USUAL_ORDER)
                if line := _line(row, round(utc_offset * times.HOUR)):
                    lines.append(line)
                    if line.bearing is None and any(map(str.isdigit, row["bearing"])):
                        warnings.warn(f"{place}: the bearing {row['bearing']!r} is not a number", InputWarning, 2)
                else:
                    warnings.warn(f"{place}: {row['name']!r} has not ended, so it is skipped", InputWarning, 2)
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
    if rows and not (order or has_begun):
        raise InputError(f"{path}: it has no survey lines; a row is {_LAYOUT}")
    return lines


def write(path: Path, lines: list[SurveyLine]) -> None:
    """Tab-separated, in UTC to the second."""
    with replacing(path) as file:
        for line in lines:
            start, end = times.iso(line.start), times.iso(line.end)
            bearing = "" if line.bearing is None else f"{line.bearing:.0f}"
            number = "" if line.number is None else str(line.number)
            cells = (start[:10].replace("-", "/"), name_cell(line.name), start[11:19], end[11:19], bearing, number)
            file.write("\t".join(cells).encode() + b"\r\n")


def _title_order(cells: list[str]) -> dict[str, int] | None:
    """The place of each field, if this row names the columns."""
    found: dict[str, list[int]] = {}
    for place, cell in enumerate(cells):
        word = re.sub(r"\(.*\)|\[.*\]|(utc|gmt|deg)\W*$|[^a-z]", "", cell.lower())
        if field := next((field for field, pattern in _TITLES.items() if re.fullmatch(pattern, word)), None):
            found.setdefault(field, []).append(place)
    if "name" not in found and "number" in found:
        found["name"] = found.pop("number")
    if not {"name", "start", "end"} <= set(found):
        return None
    for field in ("date", "start", "end"):
        if len(places := found.get(field, [])) > 1:
            raise InputError(f"{cells[places[0]]!r} and {cells[places[1]]!r} could both be the {field}; rename one")
    return {field: max(places, key=lambda at: "name" in cells[at].lower()) for field, places in found.items()}


def _is_entry(cells: list[str]) -> bool:
    """Whether a row above which there is no line yet is one, and not a heading."""
    dated = cells[0][:1].isdigit() and len(cells) > 1
    return dated or any(_CLOCK.fullmatch(cell) or (len(cells) > 2 and _STAMP.fullmatch(cell)) for cell in cells)


def _fields(cells: list[str], order: dict[str, int]) -> dict[str, str]:
    for index in range(len(cells) - 1, 0, -1):  # blanks also part a time from its AM or PM
        if cells[index].upper() in ("AM", "PM") and _CLOCK.fullmatch(cells[index - 1]):
            cells[index - 1 : index + 1] = [" ".join(cells[index - 1 : index + 1])]
    row = dict.fromkeys(_TITLES, "") | {field: cells[place] for field, place in order.items() if place < len(cells)}
    for clock, date in (("start", "date"), ("end", "end date")):
        if stamp := _STAMP.fullmatch(row[clock]):
            row[date], row[clock] = stamp[1], stamp[2]
    if not (row["date"] and row["name"] and row["start"]):
        raise InputError(f"{' | '.join(cells)!r} is not {_LAYOUT}")
    return row | {"name": cell_name(row["name"])}


def _line(row: dict[str, str], zone: int) -> SurveyLine | None:
    midnight = _midnight(row["date"]) - zone
    start = midnight + _time_of_day(row["start"])
    if not row["end"]:
        return None
    end = (_midnight(row["end date"]) - zone if row["end date"] else midnight) + _time_of_day(row["end"])
    if end < start and row["end date"]:
        raise InputError(f"{row['name']!r} ends before it starts")
    end += times.DAY if end < start else 0
    bearing, number = (text.number(row[field].rstrip("°")) for field in ("bearing", "number"))
    return SurveyLine(row["name"], start, end, bearing, None if number is None else int(number))


def _midnight(cell: str) -> int:
    if match := _DATE.fullmatch(cell):
        day = times.day_number(int(match[1]), int(match[3]), int(match[4]))
    elif match := _DOTTED_DATE.fullmatch(cell):
        day = times.day_number(int(match[3]), int(match[2]), int(match[1]))
    else:
        raise InputError(f"the date {cell!r} is not year first; write it as 2026/03/01")
    if day != day:
        raise InputError(f"there is no date {cell!r}")
    return int(day) * times.DAY


def _time_of_day(cell: str) -> int:
    if match := _CLOCK.fullmatch(cell):
        hour, minute, second = int(match[1]), int(match[2]), text.number(match[3] or "0") or 0
        if match[4]:
            hour = hour % 12 + 12 * (match[4] in "Pp")
        seconds = hour * 3600 + minute * 60 + second
        if minute < 60 and second < 60 and seconds <= 86_400:
            return round(seconds * times.SECOND)
    raise InputError(f"the time {cell!r} is not hh:mm or hh:mm:ss")
