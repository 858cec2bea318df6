"""Pulses that the Linux kernel has stamped: `/dev/ppsN`, or a file such as `/sys/class/pps/pps0/assert`."""

import asyncio
import fcntl
import os
import re
import stat
import struct
import time
from collections.abc import Callable
from pathlib import Path

from towline_daemon.diagnostics import log
from towline_formats.times import SECOND

# The request's size field is that of a pointer, not of the structure.
PPS_FETCH = 0xC00070A4 | struct.calcsize("P") << 16
_POLL_EVERY = 0.02  # the device always claims to be readable, so it cannot be waited on
_FETCH_SIZE = 64
_CAPTURE_BITS = {"assert": 1, "clear": 2}
_SILENT_FOR = 3.0


def parse_fetch(reply: bytes, edge: str) -> tuple[int, int]:
    """Sequence number and PC time of an edge."""
    sequence_at, time_at = (0, 8) if edge == "assert" else (4, 24)
    seconds, nanoseconds = struct.unpack_from("qi", reply, time_at)
    return struct.unpack_from("I", reply, sequence_at)[0], seconds * SECOND + nanoseconds


def _read(path: Path) -> bytes:
    """A device's reply, or a file's text."""
    fd = os.open(path, os.O_RDONLY | os.O_NONBLOCK | os.O_NOCTTY)
    try:
        if stat.S_ISCHR(os.fstat(fd).st_mode):
            return fcntl.ioctl(fd, PPS_FETCH, bytes(_FETCH_SIZE))  # a timeout of zero returns at once
        return os.pread(fd, _FETCH_SIZE - 1, 0)  # so the length tells which it is
    finally:
        os.close(fd)


def _latest_pulse(reply: bytes, edge: str) -> tuple[int, int] | None:
    if len(reply) == _FETCH_SIZE:
        return parse_fetch(reply, edge)
    match = re.fullmatch(rb"(\d+)\.(\d{9})#(\d+)\n?", reply)
    return (int(match[3]), int(match[1]) * SECOND + int(match[2])) if match else None


def _why_no_pulses(path: Path, reply: bytes, edge: str) -> str:
    other = "clear" if edge == "assert" else "assert"
    if len(reply) == _FETCH_SIZE:
        mode = struct.unpack_from("i", reply, 40)[0]  # zero until the first event
        is_captured = not mode or bool(mode & _CAPTURE_BITS[edge])
        others_latest, remedy = _latest_pulse(reply, other), f'set edge = "{other}"'
    else:
        beside = path.with_name(other)
        is_captured = bool(reply.strip())  # sysfs leaves the file empty
        others_latest, remedy = _latest_pulse(_read(beside), other) if beside.is_file() else None, f"use {beside}"
    if others_latest and abs(time.time_ns() - others_latest[1]) < _SILENT_FOR * SECOND:
        return f"the {edge} edge is not being captured, but the {other} edge is; if that starts the second, {remedy}"
    if not is_captured:
        return f"the {edge} edge is not being captured by this source"
    return f"no pulse has been captured on the {edge} edge for {_SILENT_FOR:g} s"


async def watch(
    path: Path, edge: str, pulse: Callable[[int], None], complain: Callable[[str], None] = log.warning
) -> None:
    """Report the PC time of each new pulse, until the device goes."""
    if path.name in _CAPTURE_BITS:  # a sysfs file holds one edge, whatever the setting
        if (path.name, edge) == ("assert", "clear"):
            complain(f'edge = "clear" is ignored, since this file holds the assert edge; use {path.with_name(edge)}')
        edge = path.name
    seen, quiet_since = None, time.monotonic()
    while True:
        reply = _read(path)
        latest = _latest_pulse(reply, edge)
        if latest and seen and latest[0] != seen[0]:
            pulse(latest[1])
            quiet_since = time.monotonic()
        elif time.monotonic() - quiet_since > _SILENT_FOR:
            complain(_why_no_pulses(path, reply, edge))
            quiet_since = time.monotonic()
        seen = latest or seen
        await asyncio.sleep(_POLL_EVERY)
