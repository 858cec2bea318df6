"""The GeoEel navigation log, and the strings that navigation systems send to a recorder."""

import math
import re

import numpy as np

from towline_formats import times
from towline_formats.messages import Cause, Decoder, Reading
from towline_formats.recognition.seismic_logs import GEOEEL_RECORD, GEOSENSE_FIX
from towline_formats.seismic_logs import lines
from towline_formats.seismic_logs.lines import Doubts, Lines, Refused, Row
from towline_formats.table import Table

_FROM_NMEA = ("TimeOfDay", "GpsLat", "GpsLon", "GpsFixQuality", "GpsSatNum", "GpsHorizDilution")


def read_records(numbered: Lines, doubts: Doubts, first_near: int | None) -> Table:
    """A record whose navigation string cannot be read is kept: it still tells of a shot."""
    rows, decoder = [], Decoder()
    for number, line in numbered:
        try:
            if not (found := GEOEEL_RECORD.fullmatch(line)):
                raise Refused
            row = {"ShotID": float(found[1]), "CompTimeOfDay": lines.seconds_of_day(found[3])}
        except Refused as refusal:
            doubts.reject(number, refusal.cause)
            continue
        try:
            row |= _navigation((found[2] or "").strip(), decoder)
        except Refused:
            doubts.remark(number, "kept without their navigation string, which cannot be read")
        rows.append(row)
    return _with_dates(lines.as_table(rows), first_near) if rows else Table()


def read_fixes(numbered: Lines, doubts: Doubts) -> Table:
    """What a GeoSense recorder was sent."""
    rows = []
    for number, line in numbered:
        try:
            if not GEOSENSE_FIX.match(line):
                raise Refused
            rows.append(_grid_fix(line.split(",")[1:], "Heading"))
        except Refused as refusal:
            doubts.reject(number, refusal.cause)
    return lines.as_table(rows)


def _navigation(string: str, decoder: Decoder) -> Row:
    address, *fields = string.split(",")
    if address == "$GPGGA" and len(fields) == 10:
        return _geographic_fix(fields)
    if address in ("$GPGGA", "$CUSTOM") and len(fields) in (6, 7):
        return _grid_fix(fields, "Head" if address == "$GPGGA" else "Heading")
    for reading in decoder.decode(string.encode("ascii", "replace")):
        if isinstance(reading, Reading) and "TimeOfDay" in reading.values:
            return {name: reading.values[name] for name in _FROM_NMEA if name in reading.values}
    raise Refused


def _geographic_fix(fields: list[str]) -> Row:
    clock, latitude, north, longitude, east, quality, satellites, dilution, depth, fix = fields
    place = _degrees(latitude, north, ("N", "S"), 90), _degrees(longitude, east, ("E", "W"), 180)
    no_fix = lines.value(quality) == 0 or place == (0, 0) or math.isnan(sum(place))
    return {
        "TimeOfDay": lines.seconds_of_day(clock),
        "GpsLat": math.nan if no_fix else place[0],
        "GpsLon": math.nan if no_fix else place[1],
        "GpsFixQuality": lines.value(quality),
        "GpsSatNum": lines.value(satellites),
        "GpsHorizDilution": lines.value(dilution),
        "EchoDepth": lines.value(depth),
        "Fix": lines.count(fix),
    }


def _degrees(cell: str, side: str, sides: tuple[str, str], most: int) -> float:
    if math.isnan(packed := lines.value(cell, 0, most * 100)):
        return math.nan
    if side.strip() not in sides or packed % 100 >= 60:
        raise Refused(Cause.OUT_OF_RANGE)
    return (packed // 100 + packed % 100 / 60) * (1 if side.strip() == sides[0] else -1)


def _grid_fix(fields: list[str], heading: str) -> Row:
    if len(fields) not in (6, 7) or not (date := re.fullmatch(r"(\d{4})(\d\d)(\d\d)", fields[0].strip())):
        raise Refused
    return {
        "GpsTime": lines.instant(date[1], date[2], date[3], fields[1]),
        "Fix": lines.count(fields[2]),
        **lines.grid_position(fields[3], fields[4]),
        heading: lines.value(fields[5], 0, 360),
        **({"DepthSea": lines.value(fields[6])} if len(fields) == 7 else {}),
    }


def _with_dates(table: Table, first_near: int | None) -> Table:
    """The PC clock has no date. It gets the one that puts it within 12 hours of UTC."""
    utc = table["GpsTime"] if "GpsTime" in table else np.full(len(table), np.datetime64("NaT", "ns"))
    if has_date := bool(len(known := utc[~np.isnat(utc)])):
        first_near = int(known[0].astype(np.int64))
    if first_near is not None and "TimeOfDay" in table:
        utc = np.where(np.isnat(utc), lines.running_on(table["TimeOfDay"], first_near), utc)
        first_near = int(utc[~np.isnat(utc)][0].astype(np.int64)) if not np.isnat(utc).all() else first_near
    result = Table({"ShotID": table["ShotID"], "GpsTime": utc}, {"HasDate": has_date})
    spent = ["GpsTime"]
    if first_near is not None:
        spent += ["TimeOfDay", "CompTimeOfDay"]
        clock = lines.running_on(table["CompTimeOfDay"], first_near)
        # Lines of several days may share a file, so whole days are taken from the strings that have a date.
        if len(rows := np.flatnonzero(~np.isnat(utc))):
            lag = (utc - clock)[rows]
            days = np.rint((lag - lag[0]) / np.timedelta64(1, "D")).astype(np.int64) * times.DAY
            clock = clock + days[np.maximum(np.searchsorted(rows, np.arange(len(utc)), "right") - 1, 0)]
        result["CompTime"] = clock
    for name in (name for name in table if name not in spent):
        result[name] = table[name]
    return result
