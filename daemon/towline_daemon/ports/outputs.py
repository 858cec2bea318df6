"""Sending to a serial port, UDP or TCP. Whatever goes wrong, the bytes are counted and the caller carries on."""

import asyncio
import re
import socket
from contextlib import suppress
from pathlib import Path
from typing import Any

from towline_daemon.diagnostics import Throttle, log
from towline_daemon.ports import serial_port, tcp
from towline_daemon.ports.base import Receive, Send, keep_trying
from towline_processing.survey import Stream
from towline_processing.survey.addresses import Address


class Output:
    """`dropped` counts the bytes that could not be sent, and `problem` says why the latest were not."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.dropped = 0
        self.problem: str | None = None
        self._is_starting = True
        self._throttle = Throttle()

    async def run(self) -> None:
        await keep_trying(self.name, self._attempt, self._failed)

    def _failed(self, reason: str) -> None:
        self._is_starting, self.problem = False, re.sub(r"^\[Errno \d+\] ", "", reason)

    def _opened(self) -> None:
        self._is_starting, self.problem = False, None
        log.info("%s: open", self.name)

    async def _attempt(self) -> None:
        raise NotImplementedError

    def send(self, data: bytes) -> None:
        raise NotImplementedError

    def close(self) -> None:
        """Closes what `send` has opened by itself. All else closes when `run` is cancelled."""

    def _drop(self, data: bytes, reason: str) -> None:
        self.dropped += len(data)
        if not self._is_starting:  # until the first attempt to open it has ended, nothing is known to be wrong
            self.problem = self.problem or reason
            self._throttle.warn(f"{self.name}: not sent: {reason}")


class SerialOutput(Output):
    def __init__(self, name: str, path: Path, settings: Stream) -> None:
        super().__init__(name)
        self._path, self._settings = path, settings
        self._connection: serial_port.Connection | None = None

    async def _attempt(self) -> None:
        try:
            async with serial_port.connected(self._path, self._settings) as self._connection:
                self._opened()
                log.warning("%s: lost: %s", self.name, await self._connection.lost)
        finally:
            self._connection = None

    def send(self, data: bytes) -> None:
        if self._connection is None:
            self._drop(data, "the port is not open")
        elif not self._connection.send(data):
            self._drop(data, "the port is too slow")
        else:
            self.problem = None


class UdpOutput(Output):
    def __init__(self, name: str, address: Address) -> None:
        super().__init__(name)
        self._address = address
        self._socket: socket.socket | None = None
        self._place: Any = None

    def _open(self, found: list[Any]) -> None:
        if self._socket is None:
            family, *_, self._place = found[0]
            self._socket = socket.socket(family, socket.SOCK_DGRAM | socket.SOCK_NONBLOCK)
            self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
            self._opened()

    def _open_if_numeric(self) -> None:
        """Such an address needs no look-up, so that even the first bytes are sent."""
        host, port = self._address.host, self._address.port
        with suppress(OSError, UnicodeError):
            self._open(socket.getaddrinfo(host, port, type=socket.SOCK_DGRAM, flags=socket.AI_NUMERICHOST))

    async def _attempt(self) -> None:
        loop = asyncio.get_running_loop()
        try:
            self._open_if_numeric()
            if self._socket is None:
                self._open(await loop.getaddrinfo(self._address.host, self._address.port, type=socket.SOCK_DGRAM))
            await loop.create_future()
        finally:
            self.close()

    def close(self) -> None:
        if self._socket:
            self._socket.close()
        self._socket = None

    def send(self, data: bytes) -> None:
        if self._is_starting:
            self._open_if_numeric()
        try:
            if self._socket is None:
                raise OSError("the host is not known")
            self._socket.sendto(data, self._place)
        except OSError as error:
            self._drop(data, str(error))
        else:
            self.problem = None


class TcpOutput(Output):
    """As client or as server. What the other end sends is passed over."""

    def __init__(self, name: str, address: Address) -> None:
        super().__init__(name)
        self._address = address
        self._peers: dict[object, Send] = {}

    async def _attempt(self) -> None:
        await (tcp.read_as_client if self._address.kind == "tcp" else tcp.read_as_server)(self._address, self)

    def opened(self, peer: object, send: Send | None, byte_time: int = 0, **facts: object) -> Receive:
        assert send
        self._peers[peer] = send
        self._opened()
        return lambda data, monotonic, pc_time: None

    def closed(self, peer: object, reason: str | None) -> None:
        del self._peers[peer]
        if reason:
            self._throttle.warn(f"{self.name}: lost: {reason}")

    def listening(self) -> None:
        self._is_starting = False
        log.info("%s: listening", self.name)

    def send(self, data: bytes) -> None:
        for send in self._peers.values():
            send(data)
        if not self._peers:
            self._drop(data, "nothing is connected")
