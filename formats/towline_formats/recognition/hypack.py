"""HYPACK's text files, whose records start with a word of three letters."""

import re

from towline_formats.text.decoding import wide_encoding_of_ascii

_PLAN = re.compile(rb"\W*(LNS[ \t]+\d+\s*($|[A-Z]{3}\s)|LIN[ \t]+\d+\s+PTS\s)", re.IGNORECASE)
_RAW_START = re.compile(rb"\s*(FTP|VER|INF|FIL|TND|DEV)[ \t]")
_RAW_HEADER = re.compile(rb"(?:^|[\r\n])(TND[ \t]+\d+:\d|EOH\s|FTP NEW)")
_MULTIBEAM = re.compile(rb"[\r\n]HSX[ \t]")


def is_line_plan(head: bytes, size: int = 0) -> bool:
    if wide := wide_encoding_of_ascii(head):
        head = head.decode(wide, "replace").encode()
    return bool(_PLAN.match(head))


def is_raw(head: bytes) -> bool:
    """HYSWEEP's HSX files start in the same way, but have other records and units."""
    head = head[:16_384]
    return bool(_RAW_START.match(head) and _RAW_HEADER.search(head) and not _MULTIBEAM.search(head))
