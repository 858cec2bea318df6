"""How commands and the dashboard reach a running service on this computer.

A request is a line of JSON, and so is its answer. The socket is named after what the service writes to, so it also
keeps a second one away from that.
"""

import asyncio
import json
import os
import socket
import struct
from collections.abc import Awaitable, Callable, Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, NamedTuple

import msgspec

from towline_daemon import locks
from towline_formats.errors import InputError

Handler = Callable[[dict[str, Any]], Awaitable[dict[str, Any]]]

_MOST_UNREAD = 1 << 20
_MOST_CLIENTS = 32
_LARGEST_REQUEST = 64 << 10
_NOT_A_REQUEST = f"a request is a JSON object on one line, no longer than {_LARGEST_REQUEST >> 10} KiB"


class Endpoint(NamedTuple):
    kind: str
    path: Path
    absent: str

    @staticmethod
    def of_logger(folder: Path) -> "Endpoint":
        absent = (
            f"no logger is writing to {folder}. Start `towline log`; or, if `log.dir` was changed, give the old folder"
        )
        return Endpoint("log folder", folder.resolve(), absent)

    @staticmethod
    def of_live(database: Path) -> "Endpoint":
        return Endpoint("database", database.resolve(), "`towline live` is not running for this survey")

    @staticmethod
    def of_dashboard(survey_file: Path) -> "Endpoint":
        return Endpoint("survey file", survey_file.resolve(), "`towline dashboard` is not running for this survey")

    def is_served(self) -> bool:
        if not hasattr(socket, "AF_UNIX"):
            return False
        with socket.socket(socket.AF_UNIX) as link:
            return link.connect_ex(locks.address(self.kind, self.path)) == 0

    def listen(self, request: str, arguments: dict[str, Any] | None = None) -> Iterator[dict[str, Any]]:
        """The answer; for `tail`, followed by every message."""
        with socket.socket(socket.AF_UNIX) as link:
            link.settimeout(30)
            try:
                link.connect(locks.address(self.kind, self.path))
                link.sendall(json.dumps({**(arguments or {}), "request": request}).encode() + b"\n")
                for line in link.makefile("rb"):
                    if "error" in (answer := json.loads(line)):
                        raise InputError(answer["error"])
                    link.settimeout(None)
                    yield answer
            except TimeoutError:
                raise InputError(f"the service that uses {self.path} does not answer") from None
            except ConnectionRefusedError:
                raise InputError(self.absent) from None
            except (ConnectionError, json.JSONDecodeError):
                return

    def ask(self, request: str, arguments: dict[str, Any] | None = None) -> dict[str, Any]:
        for answer in self.listen(request, arguments):
            return answer
        raise InputError("the service stopped before it answered")


class ControlServer:
    """Anyone on this computer may ask the `questions`. Only root and the service's own user may give the `orders`."""

    def __init__(self, endpoint: Endpoint, questions: dict[str, Handler], orders: dict[str, Handler]) -> None:
        self._socket = locks.claim(endpoint.kind, endpoint.path)
        self._socket.listen()  # from here on the service counts as running, and a request waits for its turn
        self._questions, self._orders = questions, orders
        self._server: asyncio.Server | None = None
        self._clients: set[asyncio.StreamWriter] = set()
        self.tails: set[asyncio.StreamWriter] = set()

    async def start(self) -> None:
        self._server = await asyncio.start_unix_server(self._serve, sock=self._socket, limit=_LARGEST_REQUEST)

    def close(self) -> None:
        for client in self.tails:
            client.close()
        if self._server:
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
                    try:
                        line = await asyncio.wait_for(reader.readline(), 5)
                        arguments = msgspec.json.decode(line, type=dict[str, Any])
                    except (ValueError, msgspec.DecodeError, RecursionError):
                        writer.write(msgspec.json.encode({"error": _NOT_A_REQUEST}) + b"\n")
                        return
                    request = str(arguments.pop("request", ""))
                    writer.write(msgspec.json.encode(await self._answer(request, arguments, writer)) + b"\n")
                    if request == "tail":
                        self.tails.add(writer)
                        await reader.read(1)
        finally:
            self._clients.discard(writer)
            self.tails.discard(writer)

    async def _answer(self, request: str, arguments: dict[str, Any], writer: asyncio.StreamWriter) -> dict[str, Any]:
        if request in self._orders:
            credentials = writer.get_extra_info("socket").getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, 12)
            if struct.unpack("3i", credentials)[1] not in (0, os.geteuid()):
                return {"error": "only root or the service's own user may do this"}
        handler = (self._questions | self._orders).get(request)
        try:
            return await handler(arguments) if handler else {} if request == "tail" else {"error": "no such request"}
        except InputError as error:
            return {"error": str(error)}
