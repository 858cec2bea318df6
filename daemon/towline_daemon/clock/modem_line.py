"""Pulses on the DCD or CTS line of a serial port, stamped by a thread that waits for the line to change."""

import asyncio
import fcntl
import struct
import termios
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from towline_daemon.clocks import monotonic

_LINES = {"dcd": termios.TIOCM_CD, "cts": termios.TIOCM_CTS}


async def watch(
    fd: int, line: str, edge: str, pulse: Callable[[int], None], ioctl: Callable[..., Any] = fcntl.ioctl
) -> None:
    """Report the monotonic time of each pulse, until the port fails."""
    loop, mask, stopped = asyncio.get_running_loop(), _LINES[line], threading.Event()
    failures: asyncio.Queue[OSError] = asyncio.Queue()

    def is_raised() -> bool:
        return bool(struct.unpack("I", ioctl(fd, termios.TIOCMGET, bytes(4)))[0] & mask)

    def wait_for_edges() -> None:
        with suppress(RuntimeError):  # the loop has closed
            try:
                before = is_raised()
                while not stopped.is_set():
                    ioctl(fd, termios.TIOCMIWAIT, mask)
                    local, after = monotonic(), is_raised()
                    # A pulse of a few microseconds is over before its level can be read.
                    if not stopped.is_set() and (after == before or after == (edge == "assert")):
                        loop.call_soon_threadsafe(pulse, local)
                    before = after
            except OSError as error:
                problem = OSError(f"the port cannot watch its {line.upper()} line: {error.strerror}")
                loop.call_soon_threadsafe(failures.put_nowait, problem)

    threading.Thread(target=wait_for_edges, name=line, daemon=True).start()
    try:
        raise await failures.get()
    finally:
        stopped.set()
