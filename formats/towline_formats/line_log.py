"""The operator's line log: when each survey line was run."""

import re
from dataclasses import dataclass
from pathlib import Path

from towline_formats import text, times
from towline_formats.errors import InputError
from towline_formats.files import replacing

_DATE = re.compile(r"(\d{4})([-/.]?)(\d\d?)\2(\d\d?)(?:[ T]00:00(?::00)?)?")
_DOTTED_DATE = re.compile(r"(\d\d?)\.(\d\d?)\.(\d{4})")
_CLOCK = re.compile(r"(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))?(?: ?([AaPp])[Mm])?")
_LAYOUT = "date, name, start, end, and optionally bearing and number"


@dataclass(frozen=True)
class SurveyLine:
    """`start` and `end` are UTC, in nanoseconds since 1970."""

    name: str
    start: int
    end: int
    bearing: float | None = None
    number: int | None = None


def read(path: Path, utc_offset: float = 0, encoding: str | None = None) -> list[SurveyLine]:
    """Rows of date, name, start, end, bearing and number. `utc_offset` is the log's zone, in hours."""
    lines: list[SurveyLine] = []
    for place, cells in text.read_rows(path, encoding):
        is_title = not lines and not cells[0][:1].isdigit() and not any(map(_CLOCK.fullmatch, cells))
        if not is_title:
            try:
                lines.append(_line(cells, round(utc_offset * times.HOUR)))
            except InputError as error:
                raise InputError(f"{path}: line {place}: {error}") from None
    if not lines:
        raise InputError(f"{path}: it has no survey lines; a row is {_LAYOUT}")
    return lines


def write(path: Path, lines: list[SurveyLine]) -> None:
    """Tab-separated, in UTC to the second."""
    with replacing(path) as file:
        for line in lines:
            start, end = times.iso(line.start), times.iso(line.end)
            bearing = "" if line.bearing is None else f"{line.bearing:.0f}"
            number = "" if line.number is None else str(line.number)
            name = '"{}"'.format(line.name.replace('"', '""')) if re.search('["\t]', line.name) else line.name
            cells = (start[:10].replace("-", "/"), name, start[11:19], end[11:19], bearing, number)
            file.write("\t".join(cells).encode() + b"\r\n")


def _line(cells: list[str], zone: int) -> SurveyLine:
    for index in range(len(cells) - 1, 2, -1):  # blanks also part a time from its AM or PM
        if cells[index].upper() in ("AM", "PM"):
            cells[index - 1 : index + 1] = [" ".join(cells[index - 1 : index + 1])]
    if len(cells) < 4 or not cells[1]:
        raise InputError(f"{' | '.join(cells)!r} is not {_LAYOUT}")
    midnight = _midnight(cells[0]) - zone
    start, end = _time_of_day(cells[2]), _time_of_day(cells[3])
    bearing, number = (text.number(cell.rstrip("°")) for cell in [*cells, "", ""][4:6])
    end += times.DAY if end < start else 0
    return SurveyLine(cells[1], midnight + start, midnight + end, bearing, None if number is None else int(number))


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
