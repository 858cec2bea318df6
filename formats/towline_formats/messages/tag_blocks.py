"""Tag blocks, which IEC 61162-450 networks and AIS receivers put before a sentence: `\\s:GP0001,n:12*24\\`."""

import re
from typing import NamedTuple

from towline_formats.elementwise import Values, where
from towline_formats.messages.checksums import Checksum

SOURCE, TIME = "TagSource", "TagTime"

_BLOCK = rb"\\([A-Za-z0-9]+:[^\\*]*)\*([0-9A-Fa-f]{2})\\"
_ONE = re.compile(_BLOCK)
_BEFORE_SENTENCE = re.compile(rb"(?:UdPbC\0?)?(?:%b)*\Z" % _BLOCK)
_TAG = re.compile(rb"([A-Za-z0-9]+):([^,]*)")
_UNIX_TIME = re.compile(rb"\d{9,13}(?:\.\d+)?")


class Tags(NamedTuple):
    """The blocks before a sentence, from `start` on. `time` and `others` are the spans of values in the line."""

    start: int
    checksums: list[Checksum]
    source: str
    time: tuple[int, int]
    others: list[tuple[int, int]]


def before(data: bytes, start: int, end: int) -> Tags | None:
    """The blocks that end at `end`, where a sentence starts."""
    if end == start or data[end - 1] not in b"\\\0C":
        return None
    whole = _BEFORE_SENTENCE.search(data, start, end)
    if whole is None or not whole[0]:
        return None
    checksums, source, time, others = [], "", (0, 0), []
    for block in _ONE.finditer(data, whole.start(), end):
        checksums.append(Checksum(*block.span(1), *block.span(2)))
        for tag in _TAG.finditer(data, *block.span(1)):
            if tag[1] == b"s":
                source = tag[2].decode("latin-1")
            elif tag[1] == b"c" and _UNIX_TIME.fullmatch(tag[2]):
                time = tag.span(2)
            else:
                others.append(tag.span(2))
    return Tags(whole.start(), checksums, source, time, others)


def seconds(sent: Values) -> Values:
    """The time of a `c` tag, which comes in seconds or in milliseconds."""
    return where(sent > 1e11, sent / 1000, sent)
