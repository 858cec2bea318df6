"""Pulses that the Linux kernel has stamped: `/dev/ppsN`, or a file such as `/sys/class/pps/pps0/assert`."""

import asyncio
import fcntl
import os
import re
import stat
import struct
from collections.abc import Callable
from pathlib import Path

from towline_formats.times import SECOND

# The request's size field is that of a pointer, not of the structure.
PPS_FETCH = 0xC00070A4 | struct.calcsize("P") << 16
_POLL_EVERY = 0.02  # the device always claims to be readable, so it cannot be waited on


def parse_fetch(reply: bytes, edge: str) -> tuple[int, int]:
    """Sequence number and PC time of an edge."""
    sequence_at, time_at = (0, 8) if edge == "assert" else (4, 24)
    seconds, nanoseconds = struct.unpack_from("qi", reply, time_at)
    return struct.unpack_from("I", reply, sequence_at)[0], seconds * SECOND + nanoseconds


def _latest(fd: int, edge: str) -> tuple[int, int] | None:
    if stat.S_ISCHR(os.fstat(fd).st_mode):
        return parse_fetch(fcntl.ioctl(fd, PPS_FETCH, bytes(64)), edge)  # a timeout of zero returns at once
    match = re.fullmatch(rb"(\d+)\.(\d{9})#(\d+)\n?", os.pread(fd, 64, 0))
    return (int(match[3]), int(match[1]) * SECOND + int(match[2])) if match else None


async def watch(path: Path, edge: str, pulse: Callable[[int], None]) -> None:
    """Report the PC time of each new pulse, until the device goes."""
    seen = None
    while True:
        fd = os.open(path, os.O_RDONLY | os.O_NONBLOCK | os.O_NOCTTY)
        try:
            latest = _latest(fd, edge)
        finally:
            os.close(fd)
        if latest and seen and latest[0] != seen[0]:
            pulse(latest[1])
        seen = latest or seen
        await asyncio.sleep(_POLL_EVERY)
