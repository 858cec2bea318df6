"""Plays what ptys and a test's folder lack, inside a real logger. `support.with_stand_in` makes Python load it.

The folder that TOWLINE_STAND_IN names controls it. Each byte in its named pipe `dcd` is a pulse on every port. While
its file `disk-full` exists, no log can grow beyond the number of bytes written there.
"""

import ctypes
import errno
import fcntl
import os
import select
import struct
import termios
from pathlib import Path

CONTROLS = Path(os.environ["TOWLINE_STAND_IN"])
real_ioctl, real_write = fcntl.ioctl, os.write
libc = ctypes.CDLL(None, use_errno=True)
pulses = os.open(CONTROLS / "dcd", os.O_RDWR) if (CONTROLS / "dcd").exists() else None


def ioctl(fd, request, *arguments):
    if pulses is None or request not in (termios.TIOCMGET, termios.TIOCMIWAIT) or not os.isatty(fd):
        return real_ioctl(fd, request, *arguments)
    if request == termios.TIOCMGET:
        return bytes(4)
    # Like the real call, this holds the port open while it waits, and only a pulse or a signal ends it.
    watched = ctypes.create_string_buffer(struct.pack("ihhihh", fd, 0, 0, pulses, select.POLLIN, 0))
    if libc.poll(watched, 2, -1) < 0:
        raise OSError(ctypes.get_errno(), "Interrupted system call")
    os.read(pulses, 1)
    return 0


def write(fd, data):
    try:
        room = int((CONTROLS / "disk-full").read_text()) - os.fstat(fd).st_size
    except (FileNotFoundError, ValueError):
        return real_write(fd, data)
    if Path(f"/proc/self/fd/{fd}").readlink().suffix != ".log":
        return real_write(fd, data)
    if room <= 0:
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
    return real_write(fd, data[:room])


fcntl.ioctl, os.write = ioctl, write
