"""Whether a stream is sending as it should."""

from collections import deque
from typing import Any

from towline_daemon import clocks
from towline_daemon.diagnostics import Throttle, log
from towline_daemon.logger.framing import Stamp
from towline_formats.times import SECOND
from towline_processing.survey.sections.streams import Stream, as_bytes

_UNEXPECTED_IN_A_ROW = 50
_PAUSES_TO_LEARN_FROM = 10


class Health:
    def __init__(self, stream: Stream) -> None:
        self._stream = stream
        self._expected = as_bytes(stream.expect or "")
        self._throttle = Throttle()
        self._began = clocks.monotonic()
        self._message = b""
        self._latest: Stamp | None = None
        self._checked: Stamp | None = None
        self._silence: tuple[Stamp, Stamp] | None = None
        self._count = self._unexpected = 0
        self._counts: deque[tuple[int, int]] = deque([(self._began, 0)], maxlen=11)
        self._pauses: deque[int] = deque(maxlen=60)
        self._is_silent = False

    def heard(self, message: bytes, stamp: Stamp) -> None:
        if self._is_silent:
            self._is_silent, self._silence = False, self._latest and (self._latest, stamp)
            log.info("%s: sending again", self._stream.name)
        self._message, self._latest = message, stamp
        self._count += 1
        if self._expected:
            self._unexpected = 0 if self._expected in message else self._unexpected + 1

    def check(self, now: int) -> tuple[Stamp, Stamp] | None:
        """Call this about once a second. Returns the two ends of a silence that is just over."""
        name = self._stream.name
        self._counts.append((now, self._count))
        if self._unexpected >= _UNEXPECTED_IN_A_ROW:
            self._throttle.warn(f"{name}: no message holds {self._stream.expect!r}: is this the right instrument?")
        if self._latest and self._checked and self._latest != self._checked:
            self._pauses.append(self._latest[0] - self._checked[0])
        elif not self._is_silent and (limit := self._longest_pause()) and self._age(now) > limit:
            self._is_silent = True
            log.warning("%s: silent for %.0f s", name, self._age(now) / SECOND)
        silence, self._silence, self._checked = self._silence, None, self._latest
        return silence

    def _longest_pause(self) -> int | None:
        """Three of the stream's intervals; if that is not given, of the longer ones that it has lately shown."""
        if self._stream.interval:
            return round(max(3 * self._stream.interval, 1) * SECOND)
        if len(self._pauses) < _PAUSES_TO_LEARN_FROM:
            return None
        return max(3 * sorted(self._pauses)[-3], 5 * SECOND, round(self._stream.normal_pause * SECOND))

    def _age(self, now: int) -> int:
        return now - (self._latest[0] if self._latest else self._began)

    def status(self, now: int) -> dict[str, Any]:
        since, count = self._counts[0]
        return {
            "state": "silent"
            if self._is_silent
            else "unexpected"
            if self._unexpected >= _UNEXPECTED_IN_A_ROW
            else "open",
            "rate": round((self._count - count) * SECOND / max(now - since, SECOND), 2),
            "age": round(self._age(now) / SECOND, 3) if self._latest else None,
            "last": self._message[:200].decode("latin-1") if self._latest else None,
        }
