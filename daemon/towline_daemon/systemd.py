"""Notification and watchdog, for a service that systemd runs. Without systemd they do nothing."""

import os
import socket
import time
from contextlib import suppress


def notify(*lines: str) -> None:
    if target := os.environ.get("NOTIFY_SOCKET"):
        with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM | socket.SOCK_NONBLOCK) as sender:
            sender.sendto("\n".join(lines).encode(), "\0" + target[1:] if target.startswith("@") else target)


def reloading() -> None:
    notify("RELOADING=1", f"MONOTONIC_USEC={time.monotonic_ns() // 1000}")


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
