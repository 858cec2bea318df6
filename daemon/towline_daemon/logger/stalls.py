"""Notices when the logger has not been running, and tells which stamps are late because of that."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from towline_formats.times import MILLISECOND, SECOND, iso

BEAT = 0.05
"""Seconds between two calls of `Stalls.beat`."""
SHORTEST_STALL = 200 * MILLISECOND
_NEVER = 2**62


@dataclass
class Stall:
    """Monotonic times: the last sign of life, the next one, and when all that waited in the ports had been read."""

    began: int
    ended: int
    began_utc: int
    caught_up: int = _NEVER

    @property
    def seconds(self) -> float:
        return round((self.ended - self.began) / SECOND, 3)

    @property
    def facts(self) -> dict[str, Any]:
        return {"from": iso(self.began_utc), "seconds": self.seconds}


class Stalls:
    """A stall is a long time without a beat or a read. `utc_of` converts a monotonic time."""

    def __init__(self, utc_of: Callable[[int], int], noticed: Callable[[Stall], None]) -> None:
        self._utc_of, self._noticed = utc_of, noticed
        self._recent: deque[Stall] = deque(maxlen=1000)  # newest first
        self.count = 0
        self.last_alive = _NEVER
        self._may_have_backlog = False

    def alive(self, now: int, *, left_backlog: bool = False) -> None:
        """The loop is running. `left_backlog` says that a read was so large that more may be waiting."""
        before, self.last_alive = self.last_alive, now
        if left_backlog:
            self._may_have_backlog = True
        if now - before > SHORTEST_STALL:
            self._may_have_backlog = True
            self.count += 1
            self._recent.appendleft(Stall(before, now, self._utc_of(before)))
            self._noticed(self._recent[0])

    def beat(self, now: int) -> None:
        """Every port is read between two beats. If none of those reads left a backlog, the logger has caught up."""
        self.alive(now)
        if self._recent and self._recent[0].caught_up == _NEVER and not self._may_have_backlog:
            self._recent[0].caught_up = now
        self._may_have_backlog = False

    def delaying(self, local: int) -> Stall | None:
        """The stall that may have made this stamp late."""
        for stall in self._recent:
            if local > stall.began:
                return stall if local <= stall.caught_up else None
        return None

    def status(self, now: int) -> dict[str, Any] | None:
        """Of the latest stall."""
        if not self._recent:
            return None
        latest = self._recent[0]
        return {**latest.facts, "age": round((now - latest.ended) / SECOND, 1), "count": self.count}
