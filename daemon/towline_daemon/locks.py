"""Claims on ports and folders. They are sockets without a file, so a crash leaves nothing stale behind."""

import errno
import hashlib
import socket

from towline_formats.errors import InputError


def address(kind: str, name: object) -> str:
    return f"\0towline/{kind}/{hashlib.sha256(str(name).encode(errors='surrogateescape')).hexdigest()[:32]}"


def claim(kind: str, name: object) -> socket.socket:
    """Held until the socket is closed."""
    held = socket.socket(socket.AF_UNIX)
    try:
        held.bind(address(kind, name))
    except OSError as error:
        held.close()
        if error.errno == errno.EADDRINUSE:
            raise InputError(f"another Towline process is already using the {kind} {name}") from None
        raise
    return held
