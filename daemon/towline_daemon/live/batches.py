"""Messages of fast streams that no position waits for.

They are taken stream by stream, several at a time. That needs half the CPU, since the stream's state is then in the
processor's cache. It also keeps them out of the way of the fixes.
"""

from collections import defaultdict
from collections.abc import Callable
from typing import Any

from towline_daemon.diagnostics import Throttle

_FAST = 20  # messages a second
_COUNTED_FOR = 1.0  # seconds


class Batches:
    """`receive` takes a message's logger, its body and the time at which it came. `urgent` streams never wait."""

    def __init__(self, receive: Callable[[str, dict[str, Any], float], None], now: float) -> None:
        self._receive = receive
        self.urgent: set[str] = set()
        self.waiting_since: float | None = None
        self._waiting: defaultdict[str, list[tuple[str, dict[str, Any], float]]] = defaultdict(list)
        self._fast: set[str] = set()
        self._counts: defaultdict[str, int] = defaultdict(int)
        self._counting_since = now
        self._throttle = Throttle()

    def add(self, logger: str, raw: dict[str, Any], now: float) -> None:
        """It is received at once, or kept for `release`."""
        if now - self._counting_since >= _COUNTED_FOR:
            self._find_fast_streams(now)
        stream = raw["stream"]
        if stream in self.urgent:
            self._receive(logger, raw, now)
            return
        self._counts[stream] += 1
        if stream in self._fast:
            self._waiting[stream].append((logger, raw, now))
            if self.waiting_since is None:
                self.waiting_since = now
        else:
            self._receive(logger, raw, now)

    def _find_fast_streams(self, now: float) -> None:
        least = _FAST * (now - self._counting_since)
        fast = {stream for stream, count in self._counts.items() if count >= least}
        if not self._waiting.keys() <= fast:  # or a stream's next message would overtake those that wait
            self.release()
        self._fast, self._counts, self._counting_since = fast, defaultdict(int), now

    def release(self) -> None:
        waiting, self._waiting, self.waiting_since = self._waiting, defaultdict(list), None
        for stream, messages in waiting.items():
            for message in messages:
                try:
                    self._receive(*message)
                except Exception as error:  # one bad message must not cost the others
                    self._throttle.warn(f"{stream}: a message could not be used: {error!r}", type(error).__name__)
