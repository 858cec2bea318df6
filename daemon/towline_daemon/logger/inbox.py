"""Stamped reads, waiting to be framed and recorded together.

A process that has just woken runs on cold caches, so a read does no more than take its stamp. All the rest is
done for several reads in one pass.
"""

import asyncio
from collections.abc import Callable

from towline_daemon.logger.framing import Framer, Stamp
from towline_daemon.logger.stalls import SHORTEST_STALL, Stalls
from towline_daemon.ports.base import Receive

_GATHER_FOR = 0.025
_LINE_FEED = ord("\n")


class Inbox:
    """`due` is called shortly after anything has come; at once after a line of an `urgent` stream."""

    def __init__(self, due: Callable[[], None], stalls: Stalls) -> None:
        self._due, self._stalls = due, stalls
        self._loop = asyncio.get_running_loop()
        self._reads: list[tuple[Framer, bytes, int, int]] = []
        self._timer: asyncio.TimerHandle | None = None
        self.urgent: set[str] = set()
        self.may_hold = False
        """Whether a framer may hold the start of a message."""
        self.messages: list[tuple[str, bytes, Stamp]] = []

    def receiver(self, stream: str, framer: Framer, full_read: int | None) -> Receive:
        """A read of `full_read` bytes may leave more waiting. It is None if the kernel stamps, whatever the wait."""

        stalls = self._stalls

        def receive(data: bytes, local: int, pc_time: int) -> None:
            self._reads.append((framer, data, local, pc_time))
            if full_read:
                if len(data) < full_read and local - stalls.last_alive <= SHORTEST_STALL:
                    stalls.last_alive = local  # all that `alive` would do
                else:
                    stalls.alive(local, left_backlog=len(data) >= full_read)
            if stream in self.urgent and _LINE_FEED in data:
                self._loop.call_soon(self._run_pass)  # after the other ports that are ready have their stamps
            elif self._timer is None:
                self.wake()

        return receive

    def wake(self) -> None:
        self._timer = self._timer or self._loop.call_later(_GATHER_FOR, self._run_pass)

    def _run_pass(self) -> None:
        if self._timer:
            self._timer.cancel()
            self._timer = None
        self._due()

    def frame(self) -> None:
        """Pass the reads to their framers, which add to `messages`."""
        reads, self._reads = self._reads, []
        for framer, data, local, pc_time in reads:
            if framer.counts_bytes and self._stalls.delaying(local):  # we were silent, and not the instrument
                framer.last_read = local
            framer.feed(data, local, pc_time)
            if framer.held:
                self.may_hold = True

    def take(self) -> list[tuple[str, bytes, Stamp]]:
        self.frame()
        messages, self.messages = self.messages, []
        return messages
