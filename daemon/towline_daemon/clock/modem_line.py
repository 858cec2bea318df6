"""Pulses on the DCD or CTS line of a serial port, stamped by a thread that waits for the line to change."""

import asyncio
import fcntl
import os
import signal
import struct
import termios
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from towline_daemon.clocks import monotonic

_LINES = {"dcd": termios.TIOCM_CD, "cts": termios.TIOCM_CTS}
_WAKE_UP = signal.SIGURG  # harmless if it comes when no handler is set


async def watch(
    fd: int,
    line: str,
    edge: str,
    pulse: Callable[[int], None],
    ioctl: Callable[..., Any] = fcntl.ioctl,
    closed: asyncio.Future[Any] | None = None,
) -> None:
    """Report the monotonic time of each pulse, until the port fails or is `closed`."""
    loop, mask = asyncio.get_running_loop(), _LINES[line]
    stopped, may_exit = threading.Event(), threading.Event()
    failure: asyncio.Future[OSError] = loop.create_future()
    loop.add_signal_handler(_WAKE_UP, lambda: None)
    own_fd = os.dup(fd)  # once the port is closed, its number may go to another file

    def is_raised() -> bool:
        return bool(struct.unpack("I", ioctl(own_fd, termios.TIOCMGET, bytes(4)))[0] & mask)

    def report_edges() -> None:
        before = is_raised()
        while not stopped.is_set():
            with suppress(InterruptedError):  # any signal to the process may come to this thread
                ioctl(own_fd, termios.TIOCMIWAIT, mask)
                local, after = monotonic(), is_raised()
                # A pulse of a few microseconds is over before its level can be read.
                if not stopped.is_set() and (after == before or after == (edge == "assert")):
                    loop.call_soon_threadsafe(pulse, local)
                before = after

    def run() -> None:
        with suppress(RuntimeError):  # the loop has closed
            try:
                report_edges()
            except OSError as error:
                loop.call_soon_threadsafe(failure.set_result, error)
        may_exit.wait()  # a thread that has ended must not be signalled
        os.close(own_fd)

    def release_port() -> None:
        """The wait holds the port open, and without pulses only a signal ends it. Any further wait finds no port."""
        stopped.set()
        with open(os.devnull, "rb") as nothing:  # noqa: PTH123
            os.dup2(nothing.fileno(), own_fd, inheritable=False)
        signal.pthread_kill(thread.ident or 0, _WAKE_UP)
        may_exit.set()
        thread.join(1)

    thread = threading.Thread(target=run, name=line, daemon=True)
    thread.start()
    try:
        await asyncio.wait([failure, closed or failure], return_when=asyncio.FIRST_COMPLETED)
        if failure.done():
            raise OSError(f"the port cannot watch its {line.upper()} line: {failure.result().strerror}")
    finally:
        await asyncio.shield(loop.run_in_executor(None, release_port))
