"""The operator's line log: when each survey line was run."""

import os
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from towline_formats import text, times
from towline_formats.errors import InputError, naming, warn
from towline_formats.files.writing import replacing
from towline_formats.text import workbook
from towline_formats.text.cells import cell_name, name_cell
from towline_formats.text.cut import cut_in_rows
from towline_formats.text.dates import SERIAL_1970, Clock, is_date, title_zone

__all__ = ["SurveyLine", "read", "write"]

_LAYOUT = "date, name, start, end, and optionally bearing and number"
_CLOCK = re.compile(r"\d\d?:\d\d.*")
_COMPACT_CLOCK = re.compile(r"(\d\d(?=\d)|\d\d?(?=[.h]))[.h]?(\d\d)(?:\.?(\d\d))?(z?)", re.ASCII | re.IGNORECASE)
_SERIAL_STAMP = re.compile(r"\d{5}[.,]\d+", re.ASCII)
_USUAL_ORDER = {field: place for place, field in enumerate(("date", "name", "start", "end", "bearing", "number"))}
# Titles are compared in lower case, without their unit and anything but letters.
_TITLES = {
    "date": "(start|sol)?(date|day)|datestart|дата|datum",
    "end date": "(end|stop|eol)(date|day)|dateend",
    "name": "(survey)?line(name|id)?|l?name|profile|галс|профиль|линия",
    "start": "(line|time)?(start|begin|sol|from)(ofline)?(date)?(time)?|начало",
    "end": "(line|time)?(end|stop|finish|eol|to)(ofline)?(date)?(time)?|конец|окончание",
    "bearing": "(line)?(bearing|heading|azimuth|direction|course|hdg|brg)|lhead|курс|азимут",
    "number": "(line|run|seq|sequence)?(number|no|nr|num)|seq|sequence|run|номер",
}


@dataclass(frozen=True)
class SurveyLine:
    """When a line was run. `start` and `end` are UTC, in nanoseconds since 1970."""

    name: str
    start: int
    end: int
    bearing: float | None = None
    number: int | None = None


def read(
    path: str | os.PathLike[str],
    *,
    utc_offset: float = 0,
    encoding: str | None = None,
    date_order: text.DateOrder | None = None,
) -> list[SurveyLine]:
    """Reads text or xlsx rows of date, name, start, end, bearing and number, or in the order of a title row.

    `utc_offset` is the log's zone in hours, or else a title such as "Start (UTC+3)" gives it. `date_order` decides a
    date such as 03/04/2026 where no other date in the file does. A line that has not ended is skipped with a warning.
    """
    entries = _entries(Path(path), encoding, utc_offset)
    dates = text.Dates((row[field] for _, row, _ in entries for field in ("date", "end date")), date_order)
    lines: list[SurveyLine] = []
    for place, row, zone in entries:
        with naming(place):
            line = _line(row, dates, round(zone * times.HOUR))
        if line is None:
            warn(f"{place}: {row['name']!r} has not ended, so it is skipped")
            continue
        lines.append(line)
        if line.bearing is None and any(map(str.isdigit, row["bearing"])):
            warn(f"{place}: the bearing {row['bearing']!r} is not a number")
    return lines


def _entries(path: Path, encoding: str | None, utc_offset: float) -> list[tuple[str, dict[str, str], float]]:
    """The place, the fields and the zone of each row that is not a heading."""
    rows, unit = text.read_rows(path, encoding), "row" if workbook.recognises(path) else "line"
    if cut := cut_in_rows(path, rows):  # it is as likely to be typed so, and the row is kept
        cut.warn(path, "check that time")
    entries: list[tuple[str, dict[str, str], float]] = []
    order, zone = None, utc_offset
    for number, cells in rows:
        place = f"{path}: {unit} {number}"
        with naming(place):
            if titles := _title_order(cells):
                order, zone = titles, utc_offset or _titled_zone(cells[titles["start"]], place)
            elif entries or _is_entry(cells) or (order and len(cells) == 1 and re.search(r"\d", cells[0])):
                entries.append((place, _fields(cells, order or _USUAL_ORDER), zone))
    if rows and not (order or entries):
        raise InputError(f"{path}: it has no survey lines; a row is {_LAYOUT}")
    return entries


def _titled_zone(title: str, place: str) -> float:
    zone = title_zone(title)
    if zone is None and re.search(r"(?i)local|\blt\b|местн|мск", title):
        warn(f"{place}: {title!r} is taken for UTC; give the zone as `lines_utc_offset` under [project]")
    return zone or 0


def write(path: str | os.PathLike[str], lines: Iterable[SurveyLine]) -> None:
    """Writes a line log, tab-separated, in UTC to the second."""
    with replacing(Path(path), durable=True) as file:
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
        word = re.sub(r"\(.*\)|\[.*\]|(utc|gmt|deg)[\W\d]*$|[\W\d_]", "", cell[:100].lower())
        if field := next((field for field, pattern in _TITLES.items() if re.fullmatch(pattern, word)), None):
            found.setdefault(field, []).append(place)
    if "name" not in found and "number" in found:
        # Beside "Seq", it is "Line No" that names the line.
        numbers = found.pop("number")
        found["name"] = [max(numbers, key=lambda at: "line" in cells[at].lower())]
        if others := [at for at in numbers if at not in found["name"]]:
            found["number"] = others
    if not {"name", "start", "end"} <= set(found):
        return None
    for field in ("date", "start", "end"):
        if len(places := found.get(field, [])) > 1:
            raise InputError(f"{cells[places[0]]!r} and {cells[places[1]]!r} could both be the {field}; rename one")
    return {field: max(places, key=lambda at: "name" in cells[at].lower()) for field, places in found.items()}


def _is_entry(cells: list[str]) -> bool:
    """Whether a row above which there is no line yet is one, and not a heading such as "Exported, 2026-03-01"."""
    if len(cells) > 1 and (cells[0][:1].isdigit() or is_date(cells[0])):
        return True
    if cells[0].endswith(":") or len(cells) < 3:
        return False
    stamps = [text.split_stamp(cell) for cell in cells]
    has_clock = any(_CLOCK.fullmatch(clock) and (not date or is_date(date)) for date, clock in stamps)
    is_dated = any(is_date(cell) or _SERIAL_STAMP.fullmatch(cell) for cell in cells)
    return has_clock or (is_dated and sum(cell[:1].isdigit() for cell in cells) > 1)


def _fields(cells: list[str], order: dict[str, int]) -> dict[str, str]:
    for index in range(len(cells) - 1, 0, -1):  # blanks also part a time from its AM or PM
        if cells[index].upper() in ("AM", "PM") and _CLOCK.fullmatch(cells[index - 1]):
            cells[index - 1 : index + 1] = [" ".join(cells[index - 1 : index + 1])]
    row = dict.fromkeys(_TITLES, "") | {field: cells[place] for field, place in order.items() if place < len(cells)}
    # 1147 is a time only beside another such, or the "Line 1147" of a row parted by blanks would be one.
    compact = [_COMPACT_CLOCK.fullmatch(row[field]) for field in ("start", "end") if row[field]]
    for field, found in zip(("start", "end"), compact if all(compact) and row["start"] else (), strict=False):
        row[field] = found.expand(r"\1:\2:") + (found[3] or "00") + found[4] if found else ""
    for clock, date in (("start", "date"), ("end", "end date")):
        row[date] = text.split_stamp(row[date])[0] or row[date]
        if _SERIAL_STAMP.fullmatch(row[clock]):
            seconds = round(((text.number(row[clock]) or 0) - SERIAL_1970) * 86_400)
            row[clock] = times.iso(max(seconds, 0) * times.SECOND)[:19]
        if all(stamp := text.split_stamp(row[clock])):
            row[date], row[clock] = stamp
    if not (row["date"] and row["name"] and row["start"]):
        raise InputError(f"{' | '.join(cells)[:200]!r} is not {_LAYOUT}")
    return row | {"name": cell_name(row["name"])}


def _line(row: dict[str, str], dates: text.Dates, zone: int) -> SurveyLine | None:
    midnight, began = dates.midnight(row["date"]), _clock(row["start"])
    zone = zone if began.zone is None else began.zone
    start = midnight + began.time - zone
    if not row["end"]:
        return None
    ended = _clock(row["end"])
    end = dates.midnight(row["end date"]) if row["end date"] else midnight
    end += ended.time - (zone if ended.zone is None else ended.zone)
    if end < start and row["end date"]:
        raise InputError(f"{row['name']!r} ends before it starts")
    end += times.DAY if end < start else 0
    bearing, number = (text.number(row[field].rstrip("°º")) for field in ("bearing", "number"))
    return SurveyLine(row["name"], start, end, bearing, None if number is None else int(number))


def _clock(cell: str) -> Clock:
    if (found := text.clock(cell)) is None:
        raise InputError(f"the time {cell!r} is not hh:mm or hh:mm:ss")
    return found
