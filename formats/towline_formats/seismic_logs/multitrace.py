"""The recorder log of GeoSense MultiTrace: keys and values, with one time that has no key."""

import contextlib
import re

import numpy as np

from towline_formats.recognition.seismic_logs import CLOCK, MULTITRACE_RECORD
from towline_formats.seismic_logs import lines
from towline_formats.seismic_logs.lines import Doubts, Lines, Refused, Row
from towline_formats.table import Array, Table

_STAMP = re.compile(rf"(\d\d?)/(\d\d?)/(\d{{4}}) +({CLOCK})(?: +UTC)?")
_COUNTS = {"FFID": "FFID", "SHOTID": "SHOTID", "VESSEL_FIX": "Fix"}
_TELLING = 30  # seconds; a vessel may turn at a degree a second, but hardly for so long on a line


def read_records(numbered: Lines, doubts: Doubts, time_in_heading: bool | None, time_divider: float | None) -> Table:
    rows, places = [], []
    for number, line in numbered:
        try:
            rows.append(_record(line))
            places.append(number)
        except Refused as refusal:
            doubts.reject(number, refusal.cause)
    table = lines.as_table(rows)
    if "Heading" not in table:
        return table
    sent = table["Heading"]
    if time_in_heading or (time_in_heading is None and _is_time(sent, table["CompTime"])):
        readings = [_seconds_of_day(sent / divider) for divider in ([time_divider] if time_divider else [1, 100])]
        seconds = max(readings, key=lambda each: np.isfinite(each).sum())
        seconds[(sent == 0) & np.isnan(table["GpsE"])] = np.nan  # nothing had been received
        table["GpsTime"] = lines.dated(seconds, table["CompTime"].view(np.int64))
        del table["Heading"]
        for row in np.flatnonzero(np.isnan(seconds)):
            doubts.remark(places[row], "kept without GPS time, which VESSEL_HDG does not hold")
    return table


def _is_time(sent: Array, pc_time: Array) -> bool:
    """The first four minutes of a day could be headings, but no heading keeps step with the PC clock."""
    if np.count_nonzero(sent > 360) * 2 > np.count_nonzero(sent > 0):
        return True
    elapsed = (pc_time - pc_time[0]) / np.timedelta64(1, "s")
    slips = (np.diff(_seconds_of_day(sent)) - np.diff(elapsed) + 1) % 86_400 - 1
    in_step = np.abs(slips) < 0.2 * np.diff(elapsed)
    return bool(np.ptp(elapsed) >= _TELLING and in_step.mean() > 0.9)


def _record(line: str) -> Row:
    # Every value is followed by a comma, so a line without a last one has been cut.
    if not (MULTITRACE_RECORD.match(line) and line.endswith(",")):
        raise Refused
    cells = [cell.strip() for cell in line[:-1].split(",")]
    unkeyed = next((at for at in range(0, len(cells), 2) if _STAMP.fullmatch(cells[at])), None)
    if unkeyed is None or len(cells) % 2 == 0:
        raise Refused
    stamp = cells.pop(unkeyed)
    given = dict(zip(map(str.upper, cells[::2]), cells[1::2], strict=True))
    row: Row = {name: lines.count(given[key]) for key, name in _COUNTS.items() if given.get(key)}
    row |= {key: given[key] for key in ("LINE", "SN") if key in given}
    row |= {"TS": lines.value(given.get("TS", "")), "CompTime": _instant(stamp)}
    row |= lines.grid_position(given.get("VESSEL_X", ""), given.get("VESSEL_Y", ""))
    row["Heading"] = lines.value(given.get("VESSEL_HDG", ""))
    if arrival := given.get("VESSEL_GPSTIME"):
        with contextlib.suppress(Refused):  # a placeholder stands here until a string has arrived
            row["CompTime2"] = _instant(arrival)
    return row


def _instant(stamp: str) -> int:
    if not (found := _STAMP.fullmatch(stamp)):
        raise Refused
    return lines.instant(found[3], found[2], found[1], found[4])


def _seconds_of_day(packed: Array) -> Array:
    """From hhmmss.ss as a number."""
    hour, minute, second = packed // 10_000, packed // 100 % 100, packed % 100
    possible = (packed >= 0) & (hour < 24) & (minute < 60) & (second < 60)
    return np.where(possible, (hour * 3600 + minute * 60 + second).round(6), np.nan)
