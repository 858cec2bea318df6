"""Serial ports, on pyserial-asyncio. No other module knows that library."""

import asyncio
import logging
import os
import time
from collections.abc import Callable

import serial
import serial_asyncio

log = logging.getLogger(__name__)

Receiver = Callable[[bytes, int, int], None]
"""Takes the bytes of one read, with the monotonic and the PC time of that read."""

_FIRST_RETRY, _LONGEST_RETRY = 0.05, 1.0


class _StampingTransport(serial_asyncio.SerialTransport):  # type: ignore[misc]
    """Reads the clocks before anything else, and reads the descriptor without pyserial's `select`."""

    receive: Receiver

    def _read_ready(self) -> None:
        monotonic, pc_time = time.clock_gettime_ns(time.CLOCK_MONOTONIC_RAW), time.time_ns()
        try:
            data = os.read(self._serial.fd, 65_536)
        except BlockingIOError:
            return
        except OSError as error:
            self._abort(error)
            return
        if data:
            self.receive(data, monotonic, pc_time)
        else:  # readable but empty is how a tty reports a hang-up
            self._abort(OSError("the device has gone"))

    def _call_connection_lost(self, error: Exception | None) -> None:
        # The library's version drains the port first, which can block, or raise when the device has gone.
        self._protocol.connection_lost(error)


class _Watcher(asyncio.Protocol):
    def __init__(self) -> None:
        self.lost: asyncio.Future[Exception | None] = asyncio.get_running_loop().create_future()

    def connection_lost(self, exc: Exception | None) -> None:
        if not self.lost.done():
            self.lost.set_result(exc)


async def read_forever(name: str, path: str, baud: int, receive: Receiver, lost: Callable[[], None]) -> None:
    """Keep a port open until cancelled, however often it is absent or unplugged."""
    loop = asyncio.get_running_loop()
    delay, last_problem = _FIRST_RETRY, None
    while True:
        try:
            port = await asyncio.to_thread(serial.Serial, path, baud, timeout=0, exclusive=True)
        except (OSError, ValueError) as error:
            if str(error) != last_problem:
                log.warning("%s: cannot open %s, and will keep trying: %s", name, path, error)
            last_problem = str(error)
            await asyncio.sleep(delay)
            delay = min(2 * delay, _LONGEST_RETRY)
            continue
        log.info("%s: reading %s at %d baud", name, path, baud)
        delay, last_problem = _FIRST_RETRY, None
        watcher = _Watcher()
        transport = _StampingTransport(loop, watcher, port)
        transport.receive = receive
        try:
            log.warning("%s: lost %s: %s", name, path, await watcher.lost)
        finally:
            if not transport.is_closing():
                transport.abort()
            lost()
            await asyncio.to_thread(port.close)
        await asyncio.sleep(delay)
