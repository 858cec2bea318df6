"""`towline ports` and `towline units`."""

import random
import select
import shutil
import subprocess
import termios
from pathlib import Path

import pytest

import telegram_examples as frames
from support import ROOT, TOWLINE, gga, towline
from towline_daemon import units
from towline_daemon.ports import discovery

TEXT = f"{gga('120000')}\r\n$HEHDT,218.53,T*12\r\n".encode()


def probed(wire, sent, baud=termios.B19200):
    """What `towline ports` says of an instrument that is noise at any other baud rate."""
    noise = random.Random(1)
    command = [*TOWLINE, "ports", wire.path, "--seconds", "20"]  # it goes on sooner, when it has heard enough
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as probe:
        try:
            while not select.select([probe.stdout], [], [], 0.003)[0]:
                wire.offer(sent if termios.tcgetattr(wire.slave)[4] == baud else noise.randbytes(10))
            probe.wait(90)
        finally:
            probe.kill()
        return probe.stdout.read()


@pytest.mark.parametrize(
    ("sent", "expected"),
    [
        (TEXT, "8 bits, parity none"),
        (bytes(byte | 0x80 * (byte.bit_count() % 2) for byte in TEXT), "7 bits, parity even"),
    ],
    ids=["8N1", "7E1"],
)
def test_the_baud_rate_and_messages_of_a_port_are_found(plug, sent, expected):
    report = probed(plug(), sent)
    assert f"19200 baud, {expected}\nMessages: " in report
    assert ("GGA" in report, "HDT" in report) == (True, True)


@pytest.mark.parametrize(
    ("sent", "expected"),
    [
        (b"\x02A,356,006.94,M,60,\x0303\r\n", "Instrument: gill\n"),
        (b"9.3978, 3.41084, 31.4794, 1483.348\r\n", "Instrument: sbe45\n"),
        (frames.km_binary(), "Instrument: km-binary\n"),
        (b"0.364,3.86,20.24,0.74053\r\n", "could be from sbe45, sbe45-salinity or krohne"),
    ],
    ids=["text", "confirmed", "binary", "bare"],
)
def test_the_instrument_is_named_only_if_it_is_sure(plug, sent, expected):
    report = probed(plug(), sent, termios.B9600)
    assert expected in report
    assert ("Instrument:" in report) != ("Not sure" in report)


def test_a_port_that_is_being_logged_is_not_probed(write, plug, start_service):
    wire = plug()
    start_service(write("survey.toml", '[[stream]]\nname = "s"\nport = "port"')).wait_for("reading")
    assert "is already using" in towline("ports", wire.path, expect=2).stderr


def test_listing_gives_the_name_that_lasts(tmp_path, plug):
    (tmp_path / "by-id").mkdir()
    wire = plug("by-id/usb-FTDI_A1")
    assert (str(wire.path.resolve()), str(wire.path), "") in discovery.listed(tmp_path)


def test_the_shipped_units_are_the_generated_ones():
    folder = Path("/var/lib/towline")
    shipped = {path.name: path.read_text() for path in (ROOT / "systemd").glob("*.service")}
    assert shipped == units.unit_files(["/usr/bin/env", "towline"], folder / "survey.toml", [folder], "towline")


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="needs systemd-analyze")
def test_units_pass_systemd_analyze(write, tmp_path):
    survey = write("my ship 100%/survey.toml", '[log]\ncopy = "/mnt/usb disk/logs"')
    towline("units", survey, "--output", tmp_path / "units", "--user", "survey")
    text = (tmp_path / "units/towline-log.service").read_text()
    assert f'log "{tmp_path}/my ship 100%%/survey.toml"' in text
    assert '"-/mnt/usb disk/logs"' in text
    assert not {"PrivateDevices=yes", "ProtectClock=yes"} & set(text.splitlines())
    for folder in (tmp_path / "units", ROOT / "systemd"):
        done = subprocess.run(["systemd-analyze", "verify", *folder.glob("*.service")], capture_output=True, text=True)
        assert (done.returncode, [line for line in done.stderr.splitlines() if "towline" in line]) == (0, [])
