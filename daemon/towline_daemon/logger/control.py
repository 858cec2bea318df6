"""How `towline status`, `tail`, `roll` and `reload` reach a running logger.

The socket is named after the log folder, so it also keeps a second logger out of that folder. It needs no bus.
"""

import asyncio
import json
import os
import socket
import struct
from collections.abc import Awaitable, Callable, Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

import msgspec

from towline_daemon import locks
from towline_formats.errors import InputError

Handler = Callable[[], Awaitable[dict[str, Any]]]

_MOST_UNREAD = 1 << 20
_MOST_CLIENTS = 32
_KIND = "log folder"


class ControlServer:
    """Anyone on this computer may look. Only root and the logger's own user may give the `orders`."""

    def __init__(self, folder: Path, questions: dict[str, Handler], orders: dict[str, Handler]) -> None:
        self._socket = locks.claim(_KIND, folder.resolve())
        self._questions, self._orders = questions, orders
        self._clients: set[asyncio.StreamWriter] = set()
        self.tails: set[asyncio.StreamWriter] = set()

    async def start(self) -> None:
        self._server = await asyncio.start_unix_server(self._serve, sock=self._socket)

    def close(self) -> None:
        for client in self.tails:
            client.close()
        if hasattr(self, "_server"):
            self._server.close()
        self._socket.close()

    def broadcast(self, body: object) -> None:
        for client in self.tails:
            if not client.is_closing() and client.transport.get_write_buffer_size() < _MOST_UNREAD:
                client.write(msgspec.json.encode(body) + b"\n")

    async def _serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self._clients.add(writer)
        try:
            with closing(writer), suppress(OSError, ValueError, asyncio.CancelledError):
                if len(self._clients) <= _MOST_CLIENTS:
                    request = (await asyncio.wait_for(reader.readline(), 5)).decode().strip()
                    writer.write(msgspec.json.encode(await self._answer(request, writer)) + b"\n")
                    if request == "tail":
                        self.tails.add(writer)
                        await reader.read(1)
        finally:
            self._clients.discard(writer)
            self.tails.discard(writer)

    async def _answer(self, request: str, writer: asyncio.StreamWriter) -> dict[str, Any]:
        if request in self._orders:
            credentials = writer.get_extra_info("socket").getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, 12)
            if struct.unpack("3i", credentials)[1] not in (0, os.geteuid()):
                return {"error": f"only root or the logger's own user may {request}"}
        handler = (self._questions | self._orders).get(request)
        try:
            return await handler() if handler else {} if request == "tail" else {"error": "no such request"}
        except InputError as error:
            return {"error": str(error)}


def ask(folder: Path, request: str) -> Iterator[dict[str, Any]]:
    """The logger's answer; for `tail`, followed by every message."""
    with socket.socket(socket.AF_UNIX) as link:
        link.settimeout(30)
        try:
            link.connect(locks.address(_KIND, folder.resolve()))
            link.sendall(request.encode() + b"\n")
            for line in link.makefile("rb"):
                if "error" in (answer := json.loads(line)):
                    raise InputError(answer["error"])
                link.settimeout(None)
                yield answer
        except TimeoutError:
            raise InputError(f"the logger that writes to {folder} does not answer") from None
        except ConnectionRefusedError:
            raise InputError(f"no logger is writing to {folder}") from None
        except (ConnectionResetError, json.JSONDecodeError):
            return


def is_logging_to(folder: Path) -> bool:
    if not hasattr(socket, "AF_UNIX"):
        return False
    with socket.socket(socket.AF_UNIX) as link:
        return link.connect_ex(locks.address(_KIND, folder.resolve())) == 0
