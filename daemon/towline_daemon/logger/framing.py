"""Cuts a stream of bytes into messages, each with the stamp of its first byte. No byte is dropped."""

import re
from collections.abc import Callable

from towline_formats.times import MILLISECOND

Emit = Callable[[bytes, int, int], None]
"""Takes a message, with the monotonic and the PC time of its first byte."""

LONGEST_MESSAGE = 8192
_LINE_END = re.compile(rb"\r\n?|\n")
_WAIT_FOR_LF = 50 * MILLISECOND


class LineFramer:
    """Lines end in CR, LF or both. What has no end after `idle` nanoseconds of silence is a message too."""

    def __init__(self, emit: Emit, idle: int) -> None:
        self._emit = emit
        self._idle = idle
        self._held = b""
        self._first = (0, 0)
        self._last_read = 0
        self._cr_alone = False

    @property
    def deadline(self) -> int | None:
        """The monotonic time at which the held bytes should be flushed."""
        if not self._held:
            return None
        return self._last_read + (min(_WAIT_FOR_LF, self._idle) if self._held[-1] == 13 else self._idle)

    def feed(self, data: bytes, monotonic: int, pc_time: int) -> None:
        if self._held and monotonic - self._last_read > self._idle:
            self.flush()
        self._last_read = monotonic
        if self._held[-1:] == b"\r" and data[0] != 10:
            self.flush()
        elif data[0] == 10:
            self._cr_alone = False
        if not self._held:
            self._first = monotonic, pc_time
        start = 0
        for end in _LINE_END.finditer(data):
            # The LF may come with the next read, unless this instrument has shown that it sends none.
            if end.end() == len(data) and data[-1] == 13 and not self._cr_alone:
                break
            self._cr_alone = data[end.end() - 1] == 13
            self._emit(self._held + data[start : end.end()], *self._first)
            self._held, self._first, start = b"", (monotonic, pc_time), end.end()
        self._held += data[start:]
        if len(self._held) >= LONGEST_MESSAGE:
            self.flush()

    def flush(self) -> None:
        if self._held:
            held, self._held = self._held, b""
            self._cr_alone = held[-1] == 13
            self._emit(held, *self._first)
