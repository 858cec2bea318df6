"""Notification and watchdog, for a service that systemd runs. Without systemd they do nothing."""

import asyncio
import os
import signal
import socket
import time
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager, suppress

from towline_daemon.diagnostics import Throttle, log
from towline_formats.errors import InputError


def notify(*lines: str) -> None:
    if target := os.environ.get("NOTIFY_SOCKET"):
        with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM | socket.SOCK_NONBLOCK) as sender:
            sender.sendto("\n".join(lines).encode(), "\0" + target[1:] if target.startswith("@") else target)


def reloading() -> None:
    notify("RELOADING=1", f"MONOTONIC_USEC={time.monotonic_ns() // 1000}")


@contextmanager
def reload() -> Iterator[None]:
    """Around the work of a reload."""
    reloading()
    try:
        yield
    except InputError as error:
        log.error("reload refused, and the old settings stay: %s", error)
        raise
    finally:
        notify("READY=1")


def reload_on_signal(work: Callable[[], Awaitable[object]]) -> None:
    """At each SIGHUP. Nobody is there to be told of a refusal, which the service's log has."""
    tasks: set[asyncio.Task[None]] = set()

    async def attempt() -> None:
        with suppress(InputError):
            await work()

    def begin() -> None:
        tasks.add(task := asyncio.create_task(attempt()))
        task.add_done_callback(tasks.discard)

    asyncio.get_running_loop().add_signal_handler(signal.SIGHUP, begin)


class Watchdog:
    def __init__(self) -> None:
        is_ours = os.environ.get("WATCHDOG_PID", str(os.getpid())) == str(os.getpid())
        period = os.environ.get("WATCHDOG_USEC", "")
        self._every = int(period) / 3e6 if is_ours and period.isdigit() else None
        self._fed = 0.0

    def feed(self) -> None:
        """Call this often, for as long as all is well."""
        if self._every is not None and time.monotonic() - self._fed > self._every:
            self._fed = time.monotonic()
            notify("WATCHDOG=1")


async def until_stopped(every: float, turn: Callable[[], None]) -> None:
    """The life of a service that is ready: call `turn` at intervals, and feed the watchdog, until SIGINT or SIGTERM."""
    stop, watchdog, throttle = asyncio.Event(), Watchdog(), Throttle()
    for number in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(number, stop.set)
    notify("READY=1")
    while not stop.is_set():
        try:
            turn()
        except Exception as error:  # the next turn may well succeed
            throttle.warn(f"unexpected error: {error!r}")
        watchdog.feed()
        with suppress(TimeoutError):
            await asyncio.wait_for(stop.wait(), every)
    notify("STOPPING=1")
