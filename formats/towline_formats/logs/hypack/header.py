"""What the header of a raw file says about its records."""

import re
from collections import Counter
from dataclasses import dataclass

from towline_formats import times

TYPES = "FTP VER INF FIL ELL PRO DTM GEO HVU TND DEV OFF PRD DDT PRI LIN PTS ARC LBP LNN LTP EOL USR SYN SVC EOH"
"""Records that hold no measurement."""

_START = re.compile(r"(?m)^TND\s+(\d\d?):(\d\d):(\d\d)\S*\s+(\d\d?)/(\d\d?)/(\d{4}|\d\d)\b")
_DEVICE = re.compile(r'(?m)^DEV\s+(\d{1,4})\s+\S+[ \t]+"([^"\n]*)"')
_WGS84 = (6_378_137, 298.257223563)


@dataclass(frozen=True)
class Header:
    """`start` is by the PC clock. `crs` is the grid, if it is a UTM zone on WGS 84 in metres."""

    start: int | None
    devices: dict[int, str]
    metres_per_depth_unit: float
    crs: str | None


def parse(text: str) -> Header:
    units = _numbers(text, "HVU")
    horizontal, vertical = units[:2] if len(units) > 1 and min(units) > 0 else (1.0, 1.0)
    return Header(start_of(text), _devices(text), vertical, _utm_zone(text) if horizontal == 1 else None)


def start_of(text: str) -> int | None:
    """The time in the TND record, whose date has the month first."""
    if not (found := _START.search(text)):
        return None
    hour, minute, second, month, day, year = map(int, found.groups())
    days = times.day_number(times.full_year(year), month, day)
    if not 0 <= days < 80_000 or hour > 23:
        return None
    return int(days) * times.DAY + (hour * 3600 + minute * 60 + second) * times.SECOND


def _devices(text: str) -> dict[int, str]:
    """Two receivers often go by the name of one driver, and then get their numbers after it."""
    names = {int(number): name.strip() for number, name in _DEVICE.findall(text)}
    counts = Counter(names.values())
    return {
        number: name if name and counts[name] == 1 else f"{name} {number}".strip() for number, name in names.items()
    }


def _numbers(text: str, record: str) -> list[float]:
    found = re.search(rf"(?m)^{record}[ \t](.*)", text)
    return [float(word) for word in found[1].split() if re.fullmatch(r"-?\d+(\.\d*)?", word)] if found else []


def _utm_zone(text: str) -> str | None:
    ellipsoid, projection = _numbers(text, "ELL")[-2:], _numbers(text, "PRO")
    if len(ellipsoid) < 2 or len(projection) != 7 or not re.search(r"(?m)^PRO\s+TME\s", text):
        return None
    is_wgs84 = all(abs(stated - right) < 1e-6 for stated, right in zip(ellipsoid, _WGS84, strict=True))
    meridian, scale, latitude, _, _, east, north = projection
    zone = (meridian + 183) / 6
    is_utm = zone in range(1, 61) and (scale, latitude, east) == (0.9996, 0, 500_000) and north in (0, 10_000_000)
    if is_wgs84 and is_utm and not any(_numbers(text, "DTM")):
        return f"EPSG:{(32700 if north else 32600) + int(zone)}"
    return None
