"""Sends timed messages at the pace of their wires. A pty has no baud rate of its own."""

import heapq
import math
import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from towline_daemon.replay.outlets import Outlet

_SHORTEST_WAIT = 0.001


@dataclass
class Feed:
    """`messages` are pairs of seconds from the start, and bytes."""

    outlet: Outlet
    baud: int
    messages: Iterable[tuple[float, bytes]]


def _writes(feed: Feed, index: int, speed: float) -> Iterator[tuple[float, int, bytes]]:
    byte_time = 10 / feed.baud / speed
    in_one_write = math.ceil(_SHORTEST_WAIT / byte_time) if byte_time and feed.outlet.is_wire else None
    wire_free = 0.0
    for seconds, data in feed.messages:
        start = max(seconds / speed, wire_free)
        wire_free = start + len(data) * byte_time
        size = in_one_write or len(data) or 1
        for offset in range(0, len(data), size):
            yield start + offset * byte_time, index, data[offset : offset + size]


def play(feeds: Sequence[Feed], speed: float = 1.0, start: float | None = None) -> None:
    """`speed` may be infinite. `start` is the `time.monotonic()` of second 0, by default now."""
    start = time.monotonic() if start is None else start
    schedules = (_writes(feed, index, speed) for index, feed in enumerate(feeds))
    for due, index, data in heapq.merge(*schedules, key=lambda write: write[0]):
        if (wait := start + due - time.monotonic()) > 0:
            time.sleep(wait)
        feeds[index].outlet.write(data)
