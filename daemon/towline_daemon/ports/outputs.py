"""Sending to a serial port or UDP. Whatever goes wrong, the bytes are counted and the caller carries on."""

import asyncio
import socket
from pathlib import Path

from towline_daemon.diagnostics import Throttle, log
from towline_daemon.ports import serial_port
from towline_daemon.ports.base import keep_trying
from towline_processing.survey import Stream
from towline_processing.survey.addresses import Address


class Output:
    """`dropped` counts the bytes that could not be sent."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.dropped = 0
        self._throttle = Throttle()

    async def run(self) -> None:
        await keep_trying(self.name, self._attempt)

    async def _attempt(self) -> None:
        raise NotImplementedError

    def send(self, data: bytes) -> None:
        raise NotImplementedError

    def _drop(self, data: bytes, reason: str) -> None:
        self.dropped += len(data)
        self._throttle.warn(f"{self.name}: not sent: {reason}")


class SerialOutput(Output):
    def __init__(self, name: str, path: Path, settings: Stream) -> None:
        super().__init__(name)
        self._path, self._settings = path, settings
        self._connection: serial_port.Connection | None = None

    async def _attempt(self) -> None:
        try:
            async with serial_port.connected(self._path, self._settings) as self._connection:
                log.info("%s: open", self.name)
                log.warning("%s: lost: %s", self.name, await self._connection.lost)
        finally:
            self._connection = None

    def send(self, data: bytes) -> None:
        if self._connection is None:
            self._drop(data, "the port is not open")
        elif not self._connection.send(data):
            self._drop(data, "the port is too slow")


class UdpOutput(Output):
    def __init__(self, name: str, address: Address) -> None:
        super().__init__(name)
        self._address = address
        self._socket: socket.socket | None = None

    async def _attempt(self) -> None:
        loop = asyncio.get_running_loop()
        family, *_, place = (await loop.getaddrinfo(self._address.host, self._address.port, type=socket.SOCK_DGRAM))[0]
        try:
            with socket.socket(family, socket.SOCK_DGRAM | socket.SOCK_NONBLOCK) as sender:
                sender.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
                self._socket, self._place = sender, place
                log.info("%s: open", self.name)
                await loop.create_future()
        finally:
            self._socket = None

    def send(self, data: bytes) -> None:
        try:
            if self._socket is None:
                raise OSError("the host is not known")
            self._socket.sendto(data, self._place)
        except OSError as error:
            self._drop(data, str(error))
