"""Binary messages that tell their own length or carry a checksum, and how they are found in a stream of bytes."""

import re
import struct
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

from towline_formats.messages.fields import Field, Group
from towline_formats.messages.layouts import Binary
from towline_formats.messages.rejects import Cause, Reject

LONGEST = 8192

Memory: TypeAlias = dict[str, float]
"""What earlier frames of the stream have told, such as the GPS week."""
Unpack: TypeAlias = Callable[[bytes, Memory], Sequence[float] | None]


@dataclass(frozen=True)
class Protocol:
    """Frames open with one of `syncs`. `size` reads a frame's length from its first `head` bytes; 0 if it is none.

    `holds` checks a whole frame, if the protocol has a checksum.
    """

    syncs: tuple[bytes, ...]
    head: int
    size: Callable[[bytes], int]
    holds: Callable[[bytes], bool] | None = None

    @cached_property
    def sync(self) -> re.Pattern[bytes]:
        return re.compile(b"|".join(map(re.escape, self.syncs)))

    def end_of(self, data: bytes, start: int) -> int | None:
        """Where the frame that opens at `start` should end, which may be beyond the data. None if it is no frame."""
        if start + self.head > len(data):
            return start + self.head
        size = self.size(data[start : start + self.head])
        return start + size if self.head <= size <= LONGEST else None

    def fault(self, data: bytes, start: int, end: int, checksums: bool) -> Cause | None:
        """What is wrong with a frame, if anything."""
        if end > len(data):
            return Cause.CUT_SHORT
        if checksums and self.holds:
            return None if self.holds(data[start:end]) else Cause.CHECKSUM
        # Without a checksum, a frame that has lost bytes shows by running into the next.
        is_followed = end == len(data) or self.sync.match(data, end)
        return Cause.CUT_SHORT if not is_followed and self.sync.search(data, start + 1, end + 3) else None

    def frames(self, data: bytes, checksums: bool) -> Iterator[tuple[int, int] | Reject]:
        """The span of each good frame, and all that lies between them."""
        unread, cause, position = 0, Cause.NOISE, 0
        while opening := self.sync.search(data, position):
            start = opening.start()
            end = self.end_of(data, start)
            fault = Cause.NOISE if end is None else self.fault(data, start, end, checksums)
            if end is None or fault:
                if fault is not Cause.NOISE and start > unread:
                    yield Reject(cause, unread, data[unread:start])
                    unread = start
                if start == unread:
                    cause = fault or Cause.NOISE
                position = start + 1
                continue
            if start > unread:
                yield Reject(cause, unread, data[unread:start])
            yield start, end
            unread, cause, position = end, Cause.NOISE, end
        if unread < len(data):
            yield Reject(cause, unread, data[unread:])


class Telegram(Binary):
    """One type of frame of a protocol. `unpack` gives a number for each field, or None for a frame of another type."""

    def __init__(self, name: str, protocol: Protocol, unpack: Unpack, *fields: Field, **options: Any) -> None:
        super().__init__(name, Group(*fields), **options)
        self.protocol, self.unpack, self.header = protocol, unpack, protocol.sync


def unpacked(
    telegrams: Sequence[Telegram], data: bytes, checksums: bool, memory: Memory
) -> Iterator[tuple[Telegram, int, int, Sequence[float]] | Reject]:
    """The frames of one protocol, each with its type, span and numbers. Good frames of other types are passed over."""
    for frame in telegrams[0].protocol.frames(data, checksums):
        if isinstance(frame, Reject):
            yield frame
            continue
        start, end = frame
        for telegram in telegrams:
            try:
                numbers = telegram.unpack(data[start:end], memory)
            except struct.error:
                yield Reject(Cause.MALFORMED, start, data[start:end])
                break
            if numbers is not None:
                yield telegram, start, end, numbers
                break


def of_one_protocol(layouts: Sequence[Binary], one: Telegram) -> list[Telegram]:
    return [each for each in layouts if isinstance(each, Telegram) and each.protocol is one.protocol]
