"""The logs of seismic recorders and gun controllers."""

import re
from functools import lru_cache

GEOEEL, FIXES, MULTITRACE, GUNLINK = "GeoEel navigation", "GeoSense input", "MultiTrace recorder", "GunLink 2000"
LONGEST_LINE = 65_536

CLOCK = r"\d\d?:\d\d:\d\d(?:\.\d{1,9})?"
GEOEEL_RECORD = re.compile(rf"File: *(\d{{1,9}}),(?:(.*),)? *({CLOCK})", re.IGNORECASE)
GEOSENSE_FIX = re.compile(r"\$CUSTOM,\d{8},")
MULTITRACE_RECORD = re.compile(r"FFID *, *\d+ *, *SHOTID *,", re.IGNORECASE)
GUNLINK_TITLES = re.compile(r"(?=.*\bSHOTPOINT\b).*\bAIM_POINT_TIME\b", re.IGNORECASE)

_MARKS = {GEOEEL: GEOEEL_RECORD, FIXES: GEOSENSE_FIX, MULTITRACE: MULTITRACE_RECORD, GUNLINK: GUNLINK_TITLES}
_TIME_WITHOUT_POINT = re.compile(r"^\$CUSTOM,\d{8},\d{8},", re.MULTILINE)


def format_of(content: str) -> str | None:
    """The log that the first line of any known layout belongs to."""
    for line in content.splitlines():
        if len(line) <= LONGEST_LINE:
            for name, mark in _MARKS.items():
                if mark.match(line.strip()):
                    return name
    return None


def is_log_of(name: str, head: bytes, size: int) -> bool:
    return _format_of_head(head) == name


@lru_cache(maxsize=1)  # each of the formats asks about the same file in turn
def _format_of_head(head: bytes) -> str | None:
    # Without its zero bytes and marks, the ASCII in UTF-16 reads like any other.
    content = head.replace(b"\0", b"").decode("ascii", "ignore")
    name = format_of(content)
    # With a point in its time, $CUSTOM is a message like any other and may share a log with others.
    return name if name != FIXES or _TIME_WITHOUT_POINT.search(content) else None
