"""Runs a service on ship time: `python -m soak.ship_clock SOCKET_FD log survey.toml`.

A clock that merely ran 500 times too fast would turn each millisecond in the scheduler's queue into a stall. This one
stands still while the service works, and then steps from timer to timer, as far as the soak allows. `towline live` and
the dashboard also step to the stamp of each message from the logger, so they need not keep pace with it.

Times are nanoseconds on the ship's PC.
"""

import contextvars
import heapq
import signal
import socket
import sys
import time
from collections import deque
from datetime import datetime
from itertools import count
from pathlib import Path

import uvloop

WAKING_TIME = Path("waking-time")
"""Tells a service what the time is when it starts, and after a pause."""
BOOTED = 1_400_000_000 * 10**9
HISTORY_EVERY = 3600.0
"""Seconds. At the dashboard's own five minutes, the process that reads the logs would never rest."""


class Clock:
    def __init__(self):
        self.wake()

    def wake(self, *_):
        self.now = int(WAKING_TIME.read_text())

    def monotonic(self):
        return (self.now - BOOTED) / 1e9


class Timer:
    def __init__(self, callback, arguments, context):
        self.call = context or contextvars.copy_context(), callback, arguments

    def cancel(self):
        self.call = None


class ShipLoop(uvloop.Loop):
    """Ports, sockets and signals are uvloop's own. The soak sends a time to go to, and gets it back on arrival."""

    clock: Clock
    link: socket.socket

    def __init__(self):
        super().__init__()
        self.timers, self.order, self.agenda = [], count(), deque()
        self.threads_at_work, self.is_stepping = 0, False
        self.add_reader(self.link, self.hear_soak)

    def time(self):
        return self.clock.monotonic()

    def call_at(self, when, callback, *arguments, context=None):
        return self.call_later(when - self.time(), callback, *arguments, context=context)

    def call_later(self, delay, callback, *arguments, context=None):
        timer = Timer(callback, arguments, context)
        heapq.heappush(self.timers, (self.clock.now + max(round(delay * 1e9), 1000), next(self.order), timer))
        return timer

    def run_in_executor(self, *arguments):
        """The clock waits for a thread, whose few milliseconds would otherwise be many seconds."""
        self.threads_at_work += 1
        work = super().run_in_executor(*arguments)
        work.add_done_callback(self.thread_is_done)
        return work

    def thread_is_done(self, _):
        self.threads_at_work -= 1
        self.start_stepping()

    def hear_soak(self):
        if not (until := self.link.recv(8)):
            raise SystemExit("the soak has ended")
        self.at(int.from_bytes(until), self.link.send, until)

    def at(self, moment, action, *arguments):
        """In the order of the calls, even if the moment has passed."""
        self.agenda.append((moment, action, arguments))
        self.start_stepping()

    def start_stepping(self):
        if not self.is_stepping:
            self.is_stepping = True
            self.call_soon(self.step)

    def step(self):
        """One timer at most, so that the task which it wakes runs before the clock moves on."""
        self.is_stepping = False
        while self.agenda and not self.threads_at_work:
            moment, action, arguments = self.agenda[0]
            if self.timers and self.timers[0][0] <= max(moment, self.clock.now):
                due, _, timer = heapq.heappop(self.timers)
                if timer.call:
                    self.clock.now = max(due, self.clock.now)
                    context, callback, arguments = timer.call
                    try:
                        context.run(callback, *arguments)
                    finally:
                        self.start_stepping()
                    return
            else:
                self.agenda.popleft()
                self.clock.now = max(moment, self.clock.now)
                try:
                    action(*arguments)
                except Exception:
                    self.start_stepping()
                    raise


def sent_at(topic, body):
    """0 for a message that does not tell."""
    if topic.startswith("raw/"):
        return round(datetime.fromisoformat(body["pc"]).timestamp() * 1e6) * 1000
    if topic == "status/":
        clock = body["clock"]
        return round((datetime.fromisoformat(clock["utc"]).timestamp() + (clock["pc_offset"] or 0)) * 1e9)
    return 0


def follow_the_bus():
    from towline_daemon.bus.subscriber import Subscriber

    subscribe = Subscriber.__init__

    def subscribe_on_ship_time(self, sources, receive):
        def receive_in_turn(address, topic, body):
            self._loop.at(sent_at(topic, body), receive, address, topic, body)

        subscribe(self, sources, receive_in_turn)

    Subscriber.__init__ = subscribe_on_ship_time


def main():
    link, clock = socket.socket(fileno=int(sys.argv.pop(1))), Clock()
    signal.signal(signal.SIGCONT, clock.wake)
    ShipLoop.clock, ShipLoop.link, uvloop.Loop = clock, link, ShipLoop
    time.time_ns, time.time = lambda: clock.now, lambda: clock.now / 1e9
    time.clock_gettime_ns = lambda _: clock.now - BOOTED
    if sys.argv[1] != "log":  # the logger uses this clock only to time its disks, which are no faster than before
        time.monotonic = clock.monotonic
        follow_the_bus()
    if sys.argv[1] == "dashboard":
        from towline_daemon.dashboard import cruise

        cruise.UPDATE_EVERY = HISTORY_EVERY

    from towline.main import main as towline

    towline()


if __name__ == "__main__":
    main()
