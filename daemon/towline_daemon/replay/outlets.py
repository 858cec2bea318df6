"""Where played bytes go."""

import fcntl
import os
import select
import socket
import struct
import termios
import time
import tty
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Protocol

from towline_formats.errors import InputError

_GRACE = 0.5  # seconds to allow where a pty cannot tell what its reader is doing
_GIVE_UP = 5.0


class Outlet(Protocol):
    name: str
    is_wire: bool
    """Whether bytes go one by one, rather than a message at a time."""

    def write(self, data: bytes) -> None: ...

    def close(self) -> None: ...


class Pty:
    """A pseudo-terminal that stands in for a serial port. `link` is a symbolic link to make for it."""

    is_wire = True

    def __init__(self, link: Path | None = None) -> None:
        if link and os.path.lexists(link) and not (link.is_symlink() and link.readlink().parent == Path("/dev/pts")):
            raise InputError(f"{link}: exists and is not a link to a pty, so it is left alone")
        self._master, slave = os.openpty()
        self._device = os.ttyname(slave)
        tty.setraw(slave)
        os.close(slave)
        os.set_blocking(self._master, False)
        # In packet mode the master learns when a reader discards its input, as pyserial does on opening.
        fcntl.ioctl(self._master, termios.TIOCPKT, struct.pack("i", 1))
        self._poll = select.poll()
        self._poll.register(self._master, select.POLLIN | select.POLLOUT)
        self._opened: float | None = None
        self._flushed = False
        self._link = link
        self.name = str(link or self._device)
        if link:
            try:
                link.parent.mkdir(parents=True, exist_ok=True)
                link.unlink(missing_ok=True)
                link.symlink_to(self._device)
            except OSError as error:
                os.close(self._master)
                raise InputError(f"{link}: cannot be made: {error.strerror}") from None

    def _has_reader(self) -> bool:
        events = sum(event for _, event in self._poll.poll(0))
        if events & select.POLLIN:
            with suppress(OSError):
                self._flushed |= bool(os.read(self._master, 4096)[0] & termios.TIOCPKT_FLUSHREAD)
        return not events & select.POLLHUP

    def is_ready(self) -> bool:
        """Whether a reader has opened the port and will not throw away what comes next."""
        if not self._has_reader():
            self._opened, self._flushed = None, False
            return False
        self._opened = self._opened or time.monotonic()
        return self._flushed or time.monotonic() - self._opened > _GRACE

    def write(self, data: bytes) -> None:
        """Waits for a slow reader. With no reader the bytes are gone, as on a wire."""
        while data and self._has_reader():
            try:
                data = data[os.write(self._master, data) :]
            except BlockingIOError:
                select.select([], [self._master], [], 0.1)

    def close(self) -> None:
        if self._has_reader():
            self._drain()
        if self._link and self._link.is_symlink() and str(self._link.readlink()) == self._device:
            self._link.unlink()
        os.close(self._master)

    def _drain(self) -> None:
        """Closing a pty discards what its reader has not yet taken."""
        try:
            slave = os.open(self._device, os.O_RDONLY | os.O_NOCTTY | os.O_NONBLOCK)
        except OSError:  # the reader holds it exclusively
            time.sleep(_GRACE)
            return
        deadline = time.monotonic() + _GIVE_UP
        while select.select([slave], [], [], 0.005)[0] and time.monotonic() < deadline:
            time.sleep(0.005)
        os.close(slave)


def wait_for_readers(ptys: Sequence[Pty]) -> list[Pty]:
    """Wait for the first reader, and a few seconds more for the others. Returns the ptys that have none."""
    first = None
    while unread := [pty for pty in ptys if not pty.is_ready()]:
        if len(unread) < len(ptys):
            first = first or time.monotonic()
            if time.monotonic() - first > _GIVE_UP:
                break
        time.sleep(0.01)
    return unread


class Udp:
    """A datagram per record."""

    is_wire = False

    def __init__(self, host: str, port: int) -> None:
        self.name = f"udp://{host}:{port}"
        try:
            family, _, _, _, address = socket.getaddrinfo(host, port, type=socket.SOCK_DGRAM)[0]
        except (OSError, UnicodeError) as error:
            raise InputError(f"{self.name}: {error}") from None
        self._address = address
        self._socket = socket.socket(family, socket.SOCK_DGRAM)
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)

    def write(self, data: bytes) -> None:
        try:
            for start in range(0, len(data), 65_000):
                self._socket.sendto(data[start : start + 65_000], self._address)
        except OSError as error:
            raise InputError(f"{self.name}: cannot send: {error.strerror}") from None

    def close(self) -> None:
        self._socket.close()
