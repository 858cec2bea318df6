"""Cuts a stream of bytes into messages, each with the stamp of its first byte. No byte is dropped."""

import re
from collections.abc import Callable, Sequence

from towline_formats.messages import MessageDeclaration
from towline_formats.messages.choosing import Choice
from towline_formats.messages.layouts import Binary, Packet
from towline_formats.messages.telegrams import Protocol, Telegram
from towline_formats.times import MILLISECOND, SECOND
from towline_processing.survey.sections.base import as_list
from towline_processing.survey.sections.streams import Stream, as_bytes

Stamp = tuple[int, int, int]
"""The monotonic and PC time of a read, and how long before that the byte began to arrive."""
Emit = Callable[[bytes, Stamp], None]

LONGEST_MESSAGE = 8192
_LINE_END = re.compile(rb"\r\n?|\n")
_BETWEEN_PULSES = SECOND // 2
_WAIT_FOR_LF = 40 * MILLISECOND


class Framer:
    """Silence for `idle` nanoseconds ends a message; subclasses know other ends too.

    Bytes that a read brings together were waiting in the UART, each for `byte_time` longer than the next.
    """

    counts_bytes = False
    """Whether a message that is cut short puts the following ones out of step."""

    def __init__(self, emit: Emit, idle: int, byte_time: int = 0) -> None:
        self._emit, self._idle, self._byte_time = emit, idle, byte_time
        self.held = b""
        self._reads: list[tuple[int, int, int]] = []  # where each read ends in `held`, and its two times
        self.last_read = 0

    @property
    def deadline(self) -> int:
        """When the held bytes should be flushed."""
        return self.last_read + self._idle

    @property
    def stamp(self) -> Stamp:
        """Of the first held byte."""
        end, local, pc_time = self._reads[0]
        return local, pc_time, end * self._byte_time

    def feed(self, data: bytes, local: int, pc_time: int) -> None:
        if self.held and local - len(data) * self._byte_time - self.last_read > self._idle:
            self.flush()
        searched = len(self.held)
        self.held += data
        self._reads.append((len(self.held), local, pc_time))
        self.last_read = local
        start = 0
        while start < len(self.held) and (
            end := self._message_end(start, max(start, searched)) or self._end_if_too_long(start)
        ):
            self._emit_message(start, min(end, start + LONGEST_MESSAGE))
            start = min(end, start + LONGEST_MESSAGE)
        if start:
            self.held = self.held[start:]
            self._reads = [(end - start, *times) for end, *times in self._reads if end > start]  # type: ignore[misc]

    def flush(self) -> None:
        if self.held:
            self._emit_message(0, len(self.held))
            self.held, self._reads = b"", []

    def _message_end(self, start: int, new_from: int) -> int | None:
        """Where the message that begins at `start` ends, if that is known yet."""
        return None

    def _end_if_too_long(self, start: int) -> int | None:
        return len(self.held) if len(self.held) - start >= LONGEST_MESSAGE else None

    def _emit_message(self, start: int, end: int) -> None:
        for read_end, local, pc_time in self._reads:
            if read_end > start:
                self._emit(self.held[start:end], (local, pc_time, (read_end - start) * self._byte_time))
                return


class Lines(Framer):
    """Lines end in CR, LF or both."""

    _cr_alone = False

    @property
    def deadline(self) -> int:
        ends_in_cr = self.held.endswith(b"\r")
        return self.last_read + (min(_WAIT_FOR_LF + self._byte_time, self._idle) if ends_in_cr else self._idle)

    def feed(self, data: bytes, local: int, pc_time: int) -> None:
        if not self.held and data[-1] == 10 and len(data) <= LONGEST_MESSAGE and len(data.splitlines()) == 1:
            self._cr_alone, self.last_read = False, local  # one whole line: the usual read, so it is kept short
            self._emit(data, (local, pc_time, len(data) * self._byte_time))
        else:
            super().feed(data, local, pc_time)

    def _message_end(self, start: int, new_from: int) -> int | None:
        match = _LINE_END.search(self.held, max(start, new_from - 1))
        # The LF may come with the next read, unless this instrument has shown that it sends none.
        if match is None or (match.end() == len(self.held) and match[0] == b"\r" and not self._cr_alone):
            return None
        return match.end()

    def _emit_message(self, start: int, end: int) -> None:
        self._cr_alone = self.held[end - 1] == 13
        super()._emit_message(start, end)


class Datagrams(Lines):
    """Lines from one UDP sender. A datagram may hold several or half of one; some senders end none at all."""

    _ends_lines = True

    def feed(self, data: bytes, local: int, pc_time: int) -> None:
        has_end = b"\n" in data or b"\r" in data
        opens_sentence = data.startswith((b"$", b"!", b"UdPbC\0"))
        if self.held and (opens_sentence or not (has_end or self.held.startswith((b"$", b"!")))):
            self.flush()
        self._ends_lines |= has_end
        super().feed(data, local, pc_time)
        if not self._ends_lines:
            self.flush()

    def flush(self) -> None:
        if self.held and not self.held.endswith(b"\r"):
            self._ends_lines = False
        super().flush()


class Terminated(Framer):
    def __init__(self, emit: Emit, idle: int, byte_time: int, terminator: bytes) -> None:
        super().__init__(emit, idle, byte_time)
        self._terminator = terminator

    def _message_end(self, start: int, new_from: int) -> int | None:
        found = self.held.find(self._terminator, max(start, new_from - len(self._terminator) + 1))
        return found + len(self._terminator) if found >= 0 else None


class Frames(Framer):
    """Messages of a fixed length, or that open with sync bytes, or both. Bytes between frames are a message too."""

    def __init__(self, emit: Emit, idle: int, byte_time: int, length: int | None, sync: re.Pattern[bytes]) -> None:
        super().__init__(emit, idle, byte_time)
        self._length, self.counts_bytes, self._sync = length, bool(length), sync

    def _message_end(self, start: int, new_from: int) -> int | None:
        opening = self._sync.match(self.held, start)
        if opening and self._length:
            return start + self._length if start + self._length <= len(self.held) else None
        following = self._sync.search(self.held, opening.end() if opening else start + 1)
        return following.start() if following else None


class Telegrams(Framer):
    """Frames that tell their own length. A damaged one ends where the next begins."""

    counts_bytes = True

    def __init__(self, emit: Emit, idle: int, byte_time: int, protocol: Protocol, checksums: bool) -> None:
        super().__init__(emit, idle, byte_time)
        self._protocol, self._checksums = protocol, checksums

    def _message_end(self, start: int, new_from: int) -> int | None:
        protocol, held = self._protocol, self.held
        end = protocol.end_of(held, start) if protocol.sync.match(held, start) else None
        if end and end > len(held):
            return None
        if end and not protocol.fault(held, start, end, self._checksums):
            return end
        following = protocol.sync.search(held, start + 1)
        return following.start() if following else None


def binary_layout(stream: Stream, declared: Sequence[MessageDeclaration]) -> Binary | None:
    """The binary message that the stream says it sends, if any."""
    names = stream.decoded_as(declared)
    named = Choice(declared, names).named if names else []
    return next((each for each in named if isinstance(each, Binary)), None)


def framer_for(
    stream: Stream,
    emit: Emit,
    byte_time: int,
    *,
    datagrams: bool,
    pulses: bool,
    declared: Sequence[MessageDeclaration] = (),
) -> Framer:
    """`pulses` says that the stream is a pulse box, which may send a lone byte each second.

    The stream's own keys come first, and then what its instrument needs.
    """
    idle = round((stream.idle or (0.02 if pulses else 0.5 if datagrams else 2.0)) * SECOND)
    idle = max(min(idle, _BETWEEN_PULSES) if pulses else idle, 2 * byte_time)
    if stream.terminator:
        return Terminated(emit, idle, byte_time, as_bytes(stream.terminator))
    if stream.length or stream.sync:
        sync = re.compile(b"|".join(re.escape(as_bytes(each)) for each in as_list(stream.sync)))
        return Frames(emit, idle, byte_time, stream.length, sync)
    if stream.terminator == "":
        return Framer(emit, idle, byte_time)
    binary = binary_layout(stream, declared)
    if isinstance(binary, Telegram):
        return Telegrams(emit, idle, byte_time, binary.protocol, stream.checksums)
    if isinstance(binary, Packet):
        return Frames(emit, idle, byte_time, binary.struct.size, binary.header)
    return (Datagrams if datagrams else Lines)(emit, idle, byte_time)
