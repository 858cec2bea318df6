"""XTF and JSF, and how their packets start."""

import struct
from typing import NamedTuple


class Framing(NamedTuple):
    """`start` unpacks a packet's marker, type and stated size. `uncounted` bytes are left out of that size."""

    marker: bytes
    start: struct.Struct
    uncounted: int


LARGEST_PACKET = 256 << 20
XTF_FRAMING = Framing(b"\xce\xfa", struct.Struct("<2sB7xI"), 0)
XTF_FILE_FORMAT = 123
XTF_HEADER_STEP = 1024
JSF_FRAMING = Framing(b"\x01\x16", struct.Struct("<2s2xH6xI"), 16)
JSF_TYPES = (80, 82, 182, 2000, 2002, 2020, 2060, 2080, 2090, 2091, 2100, 2101, 2111)
"""The messages that have a layout."""


def is_xtf(head: bytes, size: int = 0) -> bool:
    """Whether a file that starts so is XTF. A brace, which starts JSON too, is not enough."""
    has_packet = any(
        head.startswith(XTF_FRAMING.marker, at) for at in range(XTF_HEADER_STEP, len(head), XTF_HEADER_STEP)
    )
    is_binary = head[:XTF_HEADER_STEP].count(0) > 64
    return is_binary and head[0] == XTF_FILE_FORMAT and (head[1] == 1 or has_packet)


def is_jsf(head: bytes, size: int) -> bool:
    """Whether a file of this size that starts so is JSF. If its start is damaged, later messages must show it."""

    def end_of(at: int) -> int | None:
        if not head.startswith(JSF_FRAMING.marker, at) or at + JSF_FRAMING.start.size > len(head):
            return None
        _, kind, body = JSF_FRAMING.start.unpack_from(head, at)
        return int(at + JSF_FRAMING.uncounted + body) if kind and body < LARGEST_PACKET else None

    at = -1
    while (at := head.find(JSF_FRAMING.marker, at + 1)) >= 0:
        if end := end_of(at):
            is_known = JSF_FRAMING.start.unpack_from(head, at)[1] in JSF_TYPES
            if (
                end == size
                or end_of(end)
                or (at == 0 and (is_known or len(head) <= end + JSF_FRAMING.start.size <= size))
            ):
                return True
    return False
