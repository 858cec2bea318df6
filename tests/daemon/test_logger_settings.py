"""Keys of the logger whose effect a pty, or a test of something else, would not show."""

import asyncio
import fcntl
import os
import shutil
import socket
import struct
import termios
import time
from types import SimpleNamespace

import pytest

from clock_world import S, zda
from support import free_port, logged, logged_bytes, ns, wait_until
from towline_daemon.clock import drivers
from towline_daemon.clock.timekeeper import Timekeeper
from towline_daemon.ports import serial_port
from towline_processing import survey

STREAM = '[[stream]]\nname = "s"\nport = "port"\n'


@pytest.fixture
def open_uart(write, plug, monkeypatch):
    """Opens a pty as if it had a wire. Returns the control flags and the raised lines that its driver was asked for."""
    asked, real_ioctl = SimpleNamespace(flags=0, lines=0), fcntl.ioctl

    def tcsetattr(fd, when, attributes):
        asked.flags = attributes[2]

    def ioctl(fd, request, *arguments):
        if request == termios.TIOCMBIS:
            asked.lines |= struct.unpack("I", arguments[0])[0]
        elif request != termios.TIOCMBIC:
            return real_ioctl(fd, request, *arguments)
        return 0

    def open_with(settings):
        serial_port.Device(wire.path, survey.load(write("survey.toml", STREAM + settings)).stream("s")).close()
        return asked

    wire = plug()
    monkeypatch.setattr(serial_port, "_PTY_MAJORS", ())
    monkeypatch.setattr(termios, "tcsetattr", tcsetattr)
    monkeypatch.setattr(fcntl, "ioctl", ioctl)
    return open_with


@pytest.mark.parametrize(
    ("settings", "flags"),
    [
        ("", termios.CS8),
        ("data_bits = 7", termios.CS7),
        ('parity = "even"', termios.CS8 | termios.PARENB),
        ('parity = "odd"', termios.CS8 | termios.PARENB | termios.PARODD),
    ],
)
def test_a_uart_is_given_its_data_bits_and_parity(open_uart, settings, flags):
    assert open_uart(settings).flags & (termios.CSIZE | termios.PARENB | termios.PARODD) == flags


@pytest.mark.parametrize(
    ("settings", "raised"),
    [
        ("", termios.TIOCM_RTS | termios.TIOCM_DTR),
        ("rts = false", termios.TIOCM_DTR),
        ("dtr = false", termios.TIOCM_RTS),
    ],
)
def test_a_uart_raises_only_the_chosen_control_lines(open_uart, settings, raised):
    assert open_uart(settings).lines == raised


@pytest.mark.parametrize(
    ("settings", "count"),
    [
        ("startup = 'A'\nstartup_delay = 0.6", 1),
        ("startup = 'ABCD'\nstartup_delay = 0\ncharacter_delay = 0.2", 4),
        ("poll = '?'\npoll_interval = 0.01", 61),
    ],
    ids=["startup_delay", "character_delay", "poll_interval"],
)
def test_text_for_an_instrument_is_paced(write, start_service, settings, count):
    """Each takes 0.6 s. A busy machine can make that longer, but not as long as 61 polls take by default."""
    port = free_port()
    stream = STREAM.replace('"port"', f'"tcp-server://127.0.0.1:{port}"')
    start_service(write("survey.toml", stream + settings)).wait_for("reading")
    began = time.monotonic()
    with socket.create_connection(("127.0.0.1", port), timeout=30) as link, link.makefile("rb") as heard:
        assert len(heard.read(count)) == count
    assert 0.55 < time.monotonic() - began < 30


def test_a_glog_mirror_uses_its_delimiter(write, tmp_path, plug, start_service):
    wire, mirror = plug(), '[[log.mirror]]\nformat = "glog"\ndir = "glog"\ndelimiter = "~"\n'
    logger = start_service(write("survey.toml", mirror + STREAM)).wait_for("reading")
    wire.write(b"a<b\r\n")
    ((_, utc, _, _),) = wait_until(lambda: logged(tmp_path / "logs/s"))
    logger.stop()
    (file,) = (tmp_path / "glog/s").iterdir()
    assert file.read_bytes() == b"~%08d,a<b\r\n" % (utc // 10**6 % 86_400_000)


def test_the_reserve_is_in_megabytes(write, tmp_path, plug, start_service):
    wire, free_mb = plug(), shutil.disk_usage(tmp_path).free / 1e6
    logger = start_service(write("survey.toml", f"[log]\nreserve_mb = {free_mb / 10}\n{STREAM}")).wait_for("reading")
    wire.write(b"room\n")
    wait_until(lambda: logged_bytes(tmp_path / "logs/s") == b"room\n")
    logger.stop()
    assert "but for its reserve" not in logger.stderr
    start_service(write("survey.toml", f"[log]\nreserve_mb = {free_mb * 10}\n{STREAM}")).wait_for("but for its reserve")


def test_the_fallback_names_the_seconds_while_the_source_is_silent(write, tmp_path, plug, start_service):
    wire, ahead = plug(), ns("2044-05-05T10:00:00") - time.time_ns()
    clock = '[clock]\nsource = "gps"\nfallback = "s"\n[[stream]]\nname = "gps"\nport = "gps"\n'
    plug("gps")
    start_service(write("survey.toml", clock + STREAM)).wait_for("reading", 2)

    def locked_records():
        wire.write(zda((time.time_ns() + ahead) // S * S))
        return [record for record in logged(tmp_path / "logs/s") if record[2] == "N"]

    pc_time, utc, _, _ = wait_until(locked_records)[0]
    assert abs(utc - pc_time - ahead) < 2 * S


@pytest.mark.parametrize(("edge", "age"), [("assert", 0.9), ("clear", 0.3)])
async def test_the_pulse_is_the_chosen_edge_of_a_pps_device(write, monkeypatch, edge, age):
    now, fetches = ns("2026-03-01T10:00:01"), iter(range(10**6))
    asserted, cleared = divmod(now - 9 * S // 10, S), divmod(now - 3 * S // 10, S)

    def ioctl(fd, request, argument):
        number = next(fetches)
        return struct.pack("IIqiIqiIi4xqiI", number, number, *asserted, 0, *cleared, 0, 3, 0, 0, 0)

    settings = survey.load(
        write("survey.toml", f'[clock]\nsource = "s"\npps = "{os.devnull}"\nedge = "{edge}"\n{STREAM}')
    )
    keeper, pulses = Timekeeper(settings.clock, lambda: (0, now), 0, lambda *_: None), asyncio.Queue()
    monkeypatch.setattr(fcntl, "ioctl", ioctl)
    monkeypatch.setattr(keeper, "pulse", pulses.put_nowait)
    driver = asyncio.create_task(drivers.run(settings, settings.clock, keeper, print, lambda _: None))
    try:
        assert await asyncio.wait_for(pulses.get(), 30) == pytest.approx(-age * S)
    finally:
        driver.cancel()
