"""EIVA's FAU soundings: an optional header, and then records of 24 bytes."""

import struct

RECORD_SIZE = 24
MARKS = {b"fau__uaf": "<", b"_uaffau_": ">"}
_SECONDS = range(631_152_000, 2**31)  # from 1990
_FARTHEST, _DEEPEST = 1_000_000, 1_200_000  # cm between the first soundings, and of water


def is_fau(head: bytes, size: int) -> bool:
    return head[:8] in MARKS or (size % RECORD_SIZE == 0 and order_without_header(head) is not None)


def order_without_header(head: bytes) -> str | None:
    """The byte order in which the first records are soundings that lie near each other in place and time."""
    count = min(len(head) // RECORD_SIZE, 50)
    for order in "<>" if count > 1 else "":
        north, east, depth, seconds = zip(*struct.iter_unpack(f"{order}4i8x", head[: count * RECORD_SIZE]), strict=True)
        is_timed = min(seconds) in _SECONDS and max(seconds) - min(seconds) < 86_400
        if (
            is_timed
            and max(map(abs, depth)) < _DEEPEST
            and all(max(each) - min(each) < _FARTHEST for each in (north, east))
        ):
            return order
    return None
