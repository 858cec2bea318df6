"""Serial ports, on pyserial-asyncio. No other module knows that library."""

import asyncio
import fcntl
import os
import select
import struct
import termios
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from pathlib import Path
from time import time_ns

import serial
import serial_asyncio

from towline_daemon import locks
from towline_daemon.clocks import both, monotonic
from towline_daemon.diagnostics import Throttle
from towline_daemon.ports.base import Receive, Sink
from towline_formats.times import MILLISECOND, SECOND
from towline_processing.survey import Stream

_MOST_UNSENT = 65_536
_PTY_MAJORS = range(136, 144)
_MOST_EMPTY_READS = 100
_LONGEST_READ = 20 * MILLISECOND


class Device:
    """An open, locked and configured port. Opening and closing can block, so do them off the loop."""

    def __init__(self, path: Path, settings: Stream) -> None:
        real = path.resolve(strict=True)  # anew each time: an adapter may come back under another name
        self._claim = locks.claim("device", real)
        try:
            self.is_pty = os.major(real.stat().st_rdev) in _PTY_MAJORS
            self.fd, self.facts = self._open(real, settings)
        except BaseException:
            self._claim.close()
            raise
        self._empty_reads = 0
        self._throttle = Throttle()
        parity_bits = 0 if settings.parity == "none" else 1
        bits = 1 + settings.data_bits + parity_bits + settings.stop_bits
        self.byte_time = 0 if self.is_pty else round(bits * SECOND / settings.baud)

    def _open(self, real: Path, settings: Stream) -> tuple[int, dict[str, object]]:
        port = serial.Serial(
            baudrate=settings.baud,
            # A pty has no wire, and refuses anything but 8 bits without parity.
            bytesize=8 if self.is_pty else settings.data_bits,
            parity="N" if self.is_pty else settings.parity[0].upper(),
            stopbits=settings.stop_bits,
            rtscts=settings.flow == "rtscts",
            xonxoff=settings.flow == "xonxoff",
            timeout=0,
            exclusive=True,
        )
        port.port, port.rts, port.dtr = str(real), settings.rts, settings.dtr
        try:
            port.open()
            fcntl.ioctl(port.fd, termios.TIOCEXCL)  # pyserial's lock is only advisory
            facts: dict[str, object] = {"device": str(real), "low_latency": _low_latency(port, real)}
            return os.dup(port.fd), facts  # pyserial's four other descriptors are not needed
        except termios.error as error:
            raise OSError(*error.args) from None
        finally:
            port.close()

    def fileno(self) -> int:
        return self.fd

    def read(self) -> bytes:
        """Call this when the port is readable. It may still give nothing; a device that has gone raises OSError."""
        try:
            data = os.read(self.fd, 4096)
        except BlockingIOError:
            return b""
        if data:
            self._empty_reads = 0
            return data
        self._empty_reads += 1
        # A driver that stays readable and empty without a hang-up would make us spin.
        if self.events() & (select.POLLHUP | select.POLLERR) or self._empty_reads > _MOST_EMPTY_READS:
            raise OSError("the device has gone")
        self._throttle.warn(f"{self.facts['device']}: a read gave nothing; is another program using the port?")
        return b""

    def events(self) -> int:
        """What `poll` says now: whether bytes are waiting, and whether the device has hung up."""
        poller = select.poll()
        poller.register(self.fd, select.POLLIN)
        return next((events for _, events in poller.poll(0)), 0)

    def write(self, data: bytes) -> int:
        try:
            return os.write(self.fd, data)
        except BlockingIOError:
            raise
        except OSError as error:
            raise serial.SerialException(str(error)) from None

    def overruns(self) -> int | None:
        """How often the UART or the kernel has had to discard input; None if the driver does not count."""
        try:
            counters = struct.unpack("20i", fcntl.ioctl(self.fd, termios.TIOCGICOUNT, bytes(80)))
        except OSError:
            return None
        return int(counters[7] + counters[10])

    def close(self) -> None:
        with suppress(OSError, termios.error):
            if not self.is_pty:
                termios.tcflush(self.fd, termios.TCOFLUSH)  # or closing waits for output that may never leave
            fcntl.ioctl(self.fd, termios.TIOCNXCL)
        with suppress(OSError):
            fcntl.flock(self.fd, fcntl.LOCK_UN)  # a thread that waits for pulses may keep the port open a little longer
        with suppress(OSError):
            os.close(self.fd)
        self._claim.close()


def _low_latency(port: serial.Serial, real: Path) -> bool:
    """Ask a USB adapter not to hold bytes back for 16 ms, and tell whether it took."""
    try:
        port.set_low_latency_mode(True)
    except (ValueError, OSError):
        return False
    timer = Path("/sys/bus/usb-serial/devices", real.name, "latency_timer")
    return not timer.exists() or int(timer.read_text()) <= 1


class Connection(serial_asyncio.SerialTransport):  # type: ignore[misc]
    """The library's transport, but for the read: clocks first, and no `select`, which fails on many ports."""

    def __init__(self, device: Device) -> None:
        self.device = device
        self.receive: Receive = lambda data, monotonic, pc_time: None
        self.lost: asyncio.Future[str] = asyncio.get_running_loop().create_future()
        super().__init__(asyncio.get_running_loop(), asyncio.Protocol(), device)

    def _read_ready(self) -> None:
        local, pc_time = monotonic(), time_ns()
        try:
            data = self.device.read()
        except OSError as error:
            self._abort(error)
            return
        if monotonic() - local > _LONGEST_READ:  # held up since the stamp, so the bytes may be younger than it
            local, pc_time = both()
        if data:
            self.receive(data, local, pc_time)

    def _fatal_error(self, exc: Exception, message: str = "") -> None:
        self._abort(exc)

    def _call_connection_lost(self, error: Exception | None) -> None:
        # The library's version drains the port first, which can block, or raise when the device has gone.
        if not self.lost.done():
            self.lost.set_result(str(error))

    def send(self, data: bytes) -> bool:
        """False if the port has fallen so far behind that the data were dropped."""
        if has_room := self.get_write_buffer_size() < _MOST_UNSENT:
            self.write(data)
        return bool(has_room)

    def finish(self) -> None:
        """Take what the kernel still holds, and stop."""
        for _ in range(32):
            if not self.is_closing() and self.device.events():
                self._read_ready()
        if not self.is_closing():
            self.abort()


@asynccontextmanager
async def connected(path: Path, settings: Stream) -> AsyncIterator[Connection]:
    opening = asyncio.ensure_future(asyncio.to_thread(Device, path, settings))
    try:
        device = await asyncio.shield(opening)
    except asyncio.CancelledError:
        opening.add_done_callback(lambda done: None if done.cancelled() or done.exception() else done.result().close())
        raise
    connection = Connection(device)
    try:
        yield connection
    finally:
        if not connection.is_closing():
            connection.abort()
        await asyncio.to_thread(device.close)


async def read(path: Path, settings: Stream, sink: Sink) -> None:
    """Read a port until it is lost."""
    async with connected(path, settings) as connection:
        device, reason = connection.device, None

        def send(data: bytes) -> None:
            connection.send(data)

        connection.receive = sink.opened(connection, send, device.byte_time, **device.facts)
        try:
            counted = device.overruns()
            while not (await asyncio.wait([connection.lost], timeout=None if counted is None else 2))[0]:
                before, counted = counted or 0, device.overruns()
                if counted and counted > before:
                    sink.dropped(counted - before, "UART overrun")
            reason = connection.lost.result()
        finally:
            connection.finish()
            sink.closed(connection, reason)
