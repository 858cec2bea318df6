"""Each pulse source. The kernel's side of /dev/ppsN and of the modem lines is played by the test."""

import asyncio
import ctypes
import json
import os
import queue
import socket
import struct
import termios
import threading
import time
from contextlib import ExitStack, suppress
from pathlib import Path

import pytest

from clock_world import S, zda
from support import logged, nmea, ns, towline, wait_until, with_stand_in
from towline_daemon.clock import gpsd, kernel_pps, modem_line
from towline_daemon.clock.timekeeper import Timekeeper
from towline_processing.survey.addresses import Address
from towline_processing.survey.sections.clock import Clock

GPS = '[[stream]]\nname = "gps"\nport = "gps"\n'


def test_each_source_locks_a_real_logger_whose_pc_is_years_wrong(write, tmp_path, plug, start_service):
    ahead = (ns("2031-07-07") - time.time_ns()) // S * S + 400_000_000
    boxes, sysfs = [plug("pulses"), plug("slow-pulses")], write("assert", "0.000000000#0\n")
    with ExitStack() as stack:
        server = stack.enter_context(socket.create_server(("127.0.0.1", 0)))
        clocks = {
            "box": 'source = "gps"\npps = "box"\n[[stream]]\nname = "box"\nport = "pulses"',
            "slow": 'source = "gps"\npps = "box"\n[[stream]]\nname = "box"\nport = "slow-pulses"\nidle = 2',
            "kernel": f'source = "gps"\npps = "{sysfs}"',
            "gpsd": f'pps = "gpsd://127.0.0.1:{server.getsockname()[1]}"',
        }
        wires = {name: plug(f"gps-{name}") for name in clocks}
        for name, clock in clocks.items():
            write(
                f"{name}.toml",
                f'[log]\ndir = "{name}"\n[clock]\n{clock}\n' + GPS.replace('port = "gps', f'port = "gps-{name}'),
            )
        loggers = [start_service(tmp_path / f"{name}.toml") for name in clocks]
        loggers = [logger.wait_for("gps: reading") for logger in loggers]
        server.settimeout(30)
        gpsd = stack.enter_context(server.accept()[0])
        assert json.loads(gpsd.recv(200).removeprefix(b"?WATCH=").rstrip(b";\n"))["pps"] is True
        gpsd.sendall(b'{"class":"VERSION"}\nnot json\n')

        def report(kind, pc_time, utc):
            stamps = {"clock_sec": pc_time // S, "clock_nsec": pc_time % S, "real_sec": utc // S, "real_nsec": 0}
            gpsd.sendall(json.dumps({"class": kind, "device": "/dev/ttyS0", **stamps}).encode() + b"\n")

        for count in range(1, 30):  # the receiver keeps real time
            utc = ((time.time_ns() + ahead) // S + 1) * S
            time.sleep((utc - ahead - time.time_ns()) / S)
            for box in boxes:
                box.write(b"P")
            sysfs.write_text(f"{(utc - ahead) // S}.{(utc - ahead) % S:09d}#{count}\n")
            report("PPS", utc - ahead, utc)
            time.sleep(0.1)
            report("TOFF", time.time_ns(), utc)
            for wire in wires.values():
                wire.write(zda(utc))
            if all([record[2] for record in logged(tmp_path / name / "gps")[-2:]] == ["P", "P"] for name in clocks):
                break
    for name in clocks:
        pc_time, utc, quality, _ = logged(tmp_path / name / "gps")[-1]
        assert (quality, abs(utc - pc_time - ahead) < (0.03 if name in ("box", "slow") else 0.002) * S) == (
            "P",
            True,
        ), name
    assert "pulse to message 0.1" in towline("status", tmp_path / "kernel.toml").stdout


def test_the_kernels_reply_is_read_at_the_right_offsets():
    reply = struct.pack("IIqiIqiIi4xqiI", 7, 8, 1_700_000_000, 123, 0, 1_700_000_001, 456, 0, 3, 0, 0, 0)
    assert kernel_pps.parse_fetch(reply, "assert") == (7, 1_700_000_000_000_000_123)
    assert kernel_pps.parse_fetch(reply, "clear") == (8, 1_700_000_001_000_000_456)
    assert (0xC00870A4 if struct.calcsize("P") == 8 else 0xC00470A4) == kernel_pps.PPS_FETCH


@pytest.mark.parametrize(
    ("edge", "levels", "pulses"),
    [("assert", [1, 0, 1, 0, 1], 3), ("clear", [1, 0, 1, 0, 1], 2), ("assert", [0, 0, 0, 0], 4)],
)
async def test_modem_line_takes_one_edge_and_pulses_too_short_to_see(edge, levels, pulses):
    changes, level, seen = queue.SimpleQueue(), [0], []
    for each in levels:
        changes.put(each)

    def ioctl(fd, request, argument):
        if request == termios.TIOCMGET:
            return struct.pack("I", termios.TIOCM_CD * level[0] | termios.TIOCM_CTS)
        assert (request, argument) == (termios.TIOCMIWAIT, termios.TIOCM_CD)
        if changes.empty():
            raise OSError(5, "Input/output error")
        level[0] = changes.get()
        return 0

    with pytest.raises(OSError, match="cannot watch its DCD line"):
        await asyncio.wait_for(modem_line.watch(0, "dcd", edge, seen.append, ioctl), 30)
    assert len(seen) == pulses


def test_a_port_without_modem_lines_says_so_and_logs_on(write, tmp_path, plug, start_service):
    wire = plug("gps")
    logger = start_service(write("survey.toml", '[clock]\nsource = "gps"\npps = "cts:gps"\n' + GPS))
    logger.wait_for("cannot watch its CTS line")
    wire.write(b"data\n")
    logger.stop()
    assert logged(tmp_path / "logs/gps")[0][3] == b"data\n"


@pytest.mark.parametrize(("pps", "change"), [("dcd:gps", "baud = 4800\n"), ("dcd:./other", "")])
def test_a_port_that_waits_for_pulses_in_vain_is_reopened_by_a_reload(
    write, tmp_path, plug, start_service, pps, change
):
    wires = {"dcd:gps": plug("gps"), "dcd:./other": plug("other")}
    os.mkfifo(tmp_path / "dcd")
    clock = f'[clock]\nsource = "gps"\npps = "{pps}"\n'
    logger = start_service(write("survey.toml", clock + GPS), env=with_stand_in(tmp_path)).wait_for("gps: reading")

    def pulse_is_heard():
        def count():
            return sum(path.read_bytes().count(b" pulse,") for path in tmp_path.glob("logs/_clock/*"))

        before = count()
        wait_until(lambda: (tmp_path / "dcd").write_bytes(b"P") and count() > before, "a pulse", 20)

    def descriptors_of_the_port():
        links = []
        for path in Path(f"/proc/{logger.process.pid}/fd").iterdir():
            with suppress(FileNotFoundError):
                links.append(path.readlink())
        return links.count(wires[pps].path.readlink())

    wait_until(lambda: descriptors_of_the_port() == 2, "the thread that waits", 20)
    towline("reload", write("survey.toml", clock + ("" if change else 'edge = "clear"\n') + GPS + change))
    logger.wait_for("gps: reading", 2 if change else 1)
    wires["dcd:gps"].write(b"data\n")
    pulse_is_heard()
    assert descriptors_of_the_port() == 2
    logger.stop()
    assert (logged(tmp_path / "logs/gps")[0][3], "cannot open" in logger.stderr) == (b"data\n", False)


async def test_a_wait_for_pulses_ends_when_its_port_is_closed(plug):
    """Or the thread would hold an unplugged adapter for ever, and it would come back under another name."""
    waiting, closed = threading.Event(), asyncio.get_running_loop().create_future()

    def ioctl(fd, request, argument):
        if request == termios.TIOCMGET:
            return bytes(4)
        waiting.set()
        ctypes.CDLL(None).pause()
        raise InterruptedError

    task = asyncio.create_task(modem_line.watch(plug().slave, "cts", "assert", print, ioctl, closed))
    await asyncio.to_thread(waiting.wait)
    (thread,) = (each for each in threading.enumerate() if each.name == "cts")
    wait_until(lambda: ") S " in Path(f"/proc/self/task/{thread.native_id}/stat").read_text())
    closed.set_result("unplugged")
    await task
    await asyncio.to_thread(thread.join, 30)
    assert not thread.is_alive()


async def heard_from_gpsd(wanted, reports):
    """The seconds of the pulses and of the time messages that are taken, and the complaints."""

    async def serve(reader, writer):
        request = json.loads((await reader.readline()).removeprefix(b"?WATCH=").rstrip(b";\n"))
        for report in reports:
            if "device" not in request or report.get("device") in (None, request["device"]):  # as gpsd filters
                writer.write(json.dumps(report).encode() + b"\r\n")
        writer.close()

    pulses, times, complaints = [], [], []
    async with await asyncio.start_server(serve, "127.0.0.1", 0) as server:
        address = Address("gpsd", "127.0.0.1", server.sockets[0].getsockname()[1], wanted)
        with pytest.raises(OSError, match="gpsd closed the connection"):
            await gpsd.watch(address, pulses.append, lambda at, _: times.append(at), complaints.append)
    return [at // S for at in pulses], [at // S for at in times], complaints


def gpsd_report(kind, device, second):
    return {"class": kind, "device": device, "clock_sec": second, "clock_nsec": 0, "real_sec": second, "real_nsec": 0}


@pytest.mark.parametrize(
    ("wanted", "pulses", "times"),
    [("/dev/ttyS0", [2, 4, 9], [2]), ("/dev/ttyS1", [1], [1]), ("/dev/pps0", [2, 5, 9], [1]), ("", [1, 5, 9], [1])],
)
async def test_gpsd_gives_a_receivers_own_pulses_or_else_those_of_a_pulse_device(wanted, pulses, times):
    sent = [("PPS", "ttyS1", 1), ("TOFF", "ttyS1", 1), ("PPS", "pps0", 2), ("TOFF", "ttyS0", 2), ("PPS", "ttyS0", 4)]
    later = [] if wanted == "/dev/ttyS1" else [("PPS", "pps0", 5), ("PPS", "pps0", 9)]
    reports = [gpsd_report(kind, f"/dev/{device}", second) for kind, device, second in sent + later]
    assert await heard_from_gpsd(wanted, reports) == (pulses, times, [])


@pytest.mark.parametrize(
    ("report", "complaint"),
    [
        ({"class": "ERROR", "message": "Can't assign /dev/ttyS0"}, "Can't assign /dev/ttyS0"),
        ({"class": "DEVICES", "devices": [{"path": "/dev/ttyS1"}]}, "no device /dev/ttyS0, only ['/dev/ttyS1']"),
        ({"class": "DEVICES", "devices": []}, "no devices"),
        ({"class": "DEVICE", "path": "/dev/ttyS0", "activated": 0}, "has lost '/dev/ttyS0'"),
    ],
)
async def test_what_is_wrong_with_gpsd_is_passed_on(report, complaint):
    (said,) = (await heard_from_gpsd("/dev/ttyS0", [{"class": "VERSION"}, {}, report]))[2]
    assert complaint in said


async def first_complaint(path, edge):
    complaints = asyncio.Queue()
    task = asyncio.create_task(kernel_pps.watch(path, edge, print, complaints.put_nowait))
    try:
        return await asyncio.wait_for(complaints.get(), 30)
    finally:
        task.cancel()


@pytest.mark.parametrize(
    ("mode", "asserts", "complaint"),
    [
        (
            1,
            True,
            'the clear edge is not being captured, but the assert edge is; if that starts the second, set edge = "a',
        ),
        (1, False, "the clear edge is not being captured by this source"),
        (3, False, "no pulse has been captured on the clear edge"),
    ],
)
async def test_kernel_pps_says_why_the_chosen_edge_does_not_come(monkeypatch, mode, asserts, complaint):
    def ioctl(fd, request, argument):
        seconds, nanoseconds = divmod(time.time_ns() if asserts else 0, S)
        return struct.pack("IIqiIqiIi4xqiI", seconds, 0, seconds, nanoseconds, 0, 0, 0, 0, mode, 0, 0, 0)

    monkeypatch.setattr(kernel_pps, "_SILENT_FOR", 0.1)
    monkeypatch.setattr(kernel_pps.fcntl, "ioctl", ioctl)
    assert complaint in await first_complaint(Path(os.devnull), "clear")


async def test_a_sysfs_file_of_the_other_edge_is_pointed_out(write):
    assert 'edge = "clear" is ignored' in await first_complaint(write("assert", "0.000000000#0\n"), "clear")


def test_the_watch_learns_that_the_edge_is_not_captured(write, start_service):
    survey = write("survey.toml", f'[clock]\nsource = "gps"\npps = "{write("clear", "")}"\n' + GPS)
    start_service(survey).wait_for("the clear edge is not being captured")
    assert "not being captured" in json.loads(towline("status", survey, "--json").stdout)["clock"]["problem"]


def test_a_time_source_without_a_port_is_warned_of(write, start_service):
    survey = write("survey.toml", f'[clock]\nsource = "spare"\nfallback = "gps"\n{GPS}[[stream]]\nname = "spare"')
    warning = "clock.source: the stream 'spare' has no `port`"
    assert warning in towline("check", survey).stderr
    assert "clock.fallback" not in start_service(survey).wait_for(warning).stderr


class Keeper:
    """A timekeeper on a clock that the test moves."""

    def __init__(self, **settings):
        self.local, self.pc_ahead = 0, ns("2026-03-01")
        self.keeper = Timekeeper(
            Clock(**{"source": "gps"} | settings), lambda: (self.local, self.local + self.pc_ahead), 0, lambda *_: None
        )

    def hear(self, second, *sentences, source="gps"):
        for sentence in sentences:
            self.local = round(second * S)
            self.keeper.message(source, sentence, self.local, self.local + self.pc_ahead)
        self.local += S // 10
        self.keeper.weigh_messages()
        return self.keeper.status()


def test_a_kernel_stamp_that_may_straddle_a_step_is_dropped():
    pc = Keeper()
    pc.local = 5 * S
    assert pc.keeper.local_of(pc.pc_ahead + 4 * S) == 4 * S
    pc.pc_ahead += S
    assert pc.keeper.local_of(pc.pc_ahead + 4 * S) is None


def test_no_time_is_taken_from_a_receiver_without_a_fix():
    pc = Keeper()
    void = nmea("GPRMC,,V,,,,,,,,,,N").encode()
    assert {pc.hear(n, void, zda(ns("2026-03-01") + n * S))["quality"] for n in range(20)} == {"U"}
    assert {pc.hear(20 + n, zda(ns("1980-01-06") + n * S))["quality"] for n in range(20)} == {"U"}


@pytest.mark.parametrize(
    "status",
    [
        "GPGGA,000000,5000.0,N,00300.0,E,8,08,1.0,10.0,M,45.0,M,,",
        "GPRMC,000000,A,5000.0,N,00300.0,E,1.0,2.0,010326,,,E",
        "GNGNS,000000,5000.0,N,00300.0,E,SN,08,1.0,10.0,45.0,,",
        "GPGLL,5000.0,N,00300.0,E,000000,A,M",
    ],
)
def test_no_time_is_taken_while_a_receiver_does_not_measure(status):
    pc, silent_about_it = Keeper(), nmea("GPRMC,000000,A,5000.0,N,00300.0,E,1.0,2.0,010326,,").encode()
    times = [zda(ns("2026-03-01") + n * S) for n in range(40)]
    assert {pc.hear(n, nmea(status).encode(), silent_about_it, times[n])["quality"] for n in range(20)} == {"U"}
    assert [pc.hear(n, times[n])["quality"] for n in range(20, 40)][-1] == "N"


def test_a_trimble_tag_names_the_pulse_after_it():
    pc = Keeper(pps="box", side="before")
    for second in range(10):
        pc.local = second * S
        pc.keeper.pulse(pc.local)
        status = pc.hear(second + 0.5, b"UTC 26.03.01 10:00:%02d 56\r\n" % (second + 1))
    assert (status["quality"], status["utc"]) == ("P", "2026-03-01T10:00:09.600000Z")


def test_a_lock_exactly_one_second_from_a_good_pc_is_questioned():
    pc = Keeper(pps="box")
    for second in range(10):
        pc.local = second * S
        pc.keeper.pulse(pc.local)
        status = pc.hear(second + 0.2, zda(ns("2026-03-01") + (second - 1) * S))
    assert "differs by exactly 1 s" in status["problem"]
