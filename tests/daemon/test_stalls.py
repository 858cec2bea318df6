"""A logger that stands still: the real one under SIGSTOP, and its recorder on a clock that the test moves."""

import json
import socket
import time

import numpy as np
import pytest

from clock_world import S, zda
from support import free_port, gga, logged, nmea, notes, ns, receive, rows_of, subscriber, towline, wait_until
from towline_daemon.logger.recorder import Recorder
from towline_daemon.logger.storage import Storage
from towline_daemon.ports import udp
from towline_formats import logs
from towline_formats.columns import Flag
from towline_formats.logs import source
from towline_formats.logs.verification import verify
from towline_processing import survey
from towline_processing.streams import Streams

MS = S // 1000
START = ns("2026-03-01T10:00:00")


def heading(tenths):
    return nmea(f"HEHDT,{tenths / 10:.1f},T").encode() + b"\r\n"


def late_rows(table):
    return np.flatnonzero(table["QMask"] & Flag.LATE_STAMP).tolist()


def test_a_paused_logger_flags_what_waited_but_not_what_the_kernel_stamped(write, tmp_path, plug, start_service):
    wire, tcp_port, udp_port = plug(), free_port(), free_port(socket.SOCK_DGRAM)
    ports = {"serial": "port", "tcp": f"tcp-server://127.0.0.1:{tcp_port}", "udp": f"udp://127.0.0.1:{udp_port}"}
    streams = "".join(f'[[stream]]\nname = "{name}"\nport = "{port}"\n' for name, port in ports.items())
    path = write("survey.toml", '[bus]\naddress = "ipc://bus"\n' + streams)
    logger = start_service(path).wait_for("reading", 3)
    backlog = 400  # more than a tty hands over in one read
    with (
        subscriber(f"ipc://{tmp_path}/bus") as bus,
        socket.create_connection(("127.0.0.1", tcp_port)) as link,
        socket.socket(type=socket.SOCK_DGRAM) as sender,
    ):

        def send(data):
            wire.write(data)
            link.sendall(data)
            sender.sendto(data, ("127.0.0.1", udp_port))

        published = {name: [] for name in ports}

        def listen_until(condition):
            while True:
                topic, body = receive(bus)
                if topic != "status/":
                    published[body["stream"]].append(body.get("late", False))
                elif condition(body):
                    return body

        receive(bus)
        send(heading(0))
        wait_until(lambda: all(logged(tmp_path / "logs" / name) for name in ports))
        with logger.paused():
            send(b"".join(heading(1 + n) for n in range(backlog)))
            time.sleep(0.6)  # the stall itself
        listen_until(lambda body: len(published["serial"]) > backlog and body["stall"]["age"] > 0.2)
        send(heading(3000))
        listen_until(lambda _: all(len(each) == backlog + 2 for each in published.values()))
    assert "Stalls: " in towline("status", path).stdout
    logger.wait_for("the logger stalled for").stop()

    for name in ports:
        rows = rows_of(towline("read", tmp_path / "logs" / name).stdout)
        assert [int(row["QMask"]) == Flag.LATE_STAMP for row in rows] == published[name], name
        before, *waiting, after = published[name]
        assert waiting == [name != "udp"] * backlog, name
        stalls = [note["seconds"] for note in notes(tmp_path / "logs" / name, "stall")]
        assert max(stalls) >= 0.6
        assert not (before or after) or len(stalls) > 1  # a busy computer may add one
    assert f"may be stamped late: {backlog} of serial, {backlog} of tcp\n" in towline("verify", path, expect=1).stdout


def test_a_stall_is_no_silence_that_would_put_frames_out_of_step(write, tmp_path, plug, start_service):
    wire = plug()
    logger = start_service(write("survey.toml", '[[stream]]\nname = "s"\nport = "port"\nlength = 4\nidle = 1.5'))
    logger.wait_for("reading")
    wire.write(b"aa")
    wait_until(lambda: list(tmp_path.glob("logs/s/*")))
    with logger.paused():
        wire.write(b"aabbbb")
        time.sleep(1.6)  # the stall itself
    logger.wait_for("stalled").stop()
    first, second = logs.records(tmp_path / "logs/s")
    assert (first.data, second.data, second.is_late) == (b"aaaa", b"bbbb", True)
    assert not first.is_late or len(notes(tmp_path / "logs/s", "stall")) > 1  # a busy computer may add one


def test_a_datagram_keeps_the_kernels_stamp_through_a_stall_of_minutes(monkeypatch):
    stamps, real = [], udp.clocks.both

    class Sink:
        def opened(self, peer, send):
            return lambda data, local, pc_time: stamps.append(pc_time)

    with udp._bind_socket(udp.Address("udp", "127.0.0.1", free_port(socket.SOCK_DGRAM)), None) as listener:
        reader, sent = udp._Reader(listener, Sink()), time.time_ns()
        listener.sendto(b"a\n", listener.getsockname())
        monkeypatch.setattr(udp.clocks, "both", lambda: tuple(each + 300 * S for each in real()))
        wait_until(lambda: reader.read() or stamps)
    assert 0 < stamps[0] - sent < 100 * S


CLOCK = '[clock]\nsource = "gps"\npps = "pps"\n'
PROJECT = """
[project]
crs = "EPSG:32631"
lines = "lines.txt"
[vessel]
position = "gps"
heading = "gyro"
"""


def sail(write, stalls, settings=CLOCK, seconds=60, pulse_by_thread=False):
    """Logs a ship whose PC is 5 s ahead. In `stalls`, which are milliseconds, all waits. Returns the survey file."""
    streams = "".join(f'[[stream]]\nname = "{name}"\n' for name in ("gps", "pps", "gyro"))
    path = write("survey.toml", settings + streams)
    now, waiting = 0, []

    def clocks():
        return now * MS, START + 5 * S + now * MS

    loaded = survey.load(path)
    recorder = Recorder(loaded, Storage(loaded), clocks)
    for stream in loaded.streams:
        recorder.set_stream(stream)
    for now in range(0, seconds * 1000, 50):
        second, part = divmod(now, 1000)
        if part == 0:
            waiting.append(("pps", b"P"))
        elif part == 100:
            fix = gga(f"1000{second:02d}.00", latitude=f"5000.{second * 13:04d},N").encode() + b"\r\n"
            waiting += [("gps", zda(START + second * S)), ("gps", fix)]
        elif part == 500:
            waiting.append(("gyro", heading(second)))
        if not any(first <= now < last for first, last in stalls):
            if pulse_by_thread and ("pps", b"P") in waiting:
                waiting = [each for each in waiting if each[0] != "pps"]
                recorder.thread_pulse(now * MS)
            recorder.stalls.beat(now * MS)
            recorder.timekeeper.watch_pc_clock()
            recorder.record([(name, data, (*clocks(), 0)) for name, data in waiting])
            waiting = []
    assert recorder.storage.close()
    return path


def gyro_errors(table):
    return (table["RecvTime"].view(np.int64) - START - np.arange(len(table)) * S - 500 * MS) / S


@pytest.mark.parametrize("clock", [CLOCK, '[[computer]]\nname = "pc"\npps = "pps"\n'], ids=["journal", "none"])
@pytest.mark.parametrize("pulse_by_thread", [False, True])
def test_pulses_that_are_late_again_and_again_do_not_move_the_clock(write, tmp_path, clock, pulse_by_thread):
    """A throttled process stands still at the same moment of each second, so its late pulses agree."""
    stalls = [(second * 1000 - 50, second * 1000 + 300) for second in range(20, 40)]
    has_journal = clock == CLOCK
    path = sail(write, stalls, clock if has_journal else "", pulse_by_thread=pulse_by_thread and has_journal)
    if not has_journal:
        write("survey.toml", clock + path.read_text().replace("[[stream]]", '[[stream]]\ncomputer = "pc"'))
    retimed = Streams(survey.load(path)).log("gyro").tables["HDT"]
    assert (np.abs(gyro_errors(retimed)).max() < 0.001, late_rows(retimed)) == (True, [])
    if has_journal:
        assert np.abs(gyro_errors(logs.load(tmp_path / "logs/gyro").tables["HDT"])[10:]).max() < 0.001


@pytest.mark.parametrize("rolling", ["", "[log]\nroll_mb = 0.0002\n"], ids=["one file", "a file for each record"])
@pytest.mark.parametrize("block_size", [331, 347, 1 << 20])
def test_exactly_the_late_records_are_flagged_however_the_log_is_cut(write, tmp_path, monkeypatch, rolling, block_size):
    path = sail(write, [(20_200, 22_700)], rolling + CLOCK, seconds=30)
    monkeypatch.setattr(source, "BLOCK_SIZE", block_size)
    retimed = Streams(survey.load(path)).log("gyro").tables["HDT"]
    assert late_rows(retimed) == np.flatnonzero(gyro_errors(retimed) > 0.001).tolist() == [20, 21, 22]
    assert [n for n, record in enumerate(logs.records(tmp_path / "logs/gyro")) if record.is_late] == [20, 21, 22]
    monkeypatch.undo()
    assert verify(tmp_path / "logs").findings == [
        "the logger stalled for 2.55 s from 2026-03-01T10:00:20.150000Z, "
        "so these records may be stamped late: 4 of gps, 3 of gyro, 2 of pps"
    ]


def test_a_stall_that_delayed_nothing_is_only_a_notice(write, tmp_path):
    sail(write, [(10_600, 10_900)], seconds=15)
    verdict = verify(tmp_path / "logs")
    assert (verdict.findings, ["no stamp is late" in text for text in verdict.notices]) == ([], [True])


def test_processing_warns_of_late_stamps_and_flags_the_rows(write, tmp_path):
    write("lines.txt", "2026/03/01\tL1\t10:00:10\t10:00:40\n")
    path = sail(write, [(20_200, 22_700)], CLOCK + PROJECT)
    assert "stalled for 2.55 s from 2026-03-01T10:00:20.150000Z: 3 records" in towline("process", path).stderr
    rows = rows_of((tmp_path / "out/L1/vessel.csv").read_text())
    assert {"21", "22"} <= {row["GpsTime"][17:19] for row in rows if int(row["QMask"]) & Flag.LATE_STAMP}
    assert not any(int(row["QMask"]) & Flag.LATE_STAMP for row in rows[:9] + rows[16:])


def test_converting_keeps_the_marks_or_says_that_it_cannot(write, tmp_path):
    sail(write, [(5200, 7700)], seconds=10)
    towline("convert", tmp_path / "logs/gyro", tmp_path / "joined.log")
    assert late_rows(logs.load(tmp_path / "joined.log").tables["HDT"]) == [5, 6, 7]
    said = towline("convert", tmp_path / "logs/gyro", tmp_path / "theirs", "--to", "openrvdas").stderr
    assert "3 records were stamped late" in said


@pytest.mark.parametrize(("ending", "expected"), [("", [True]), ("{stamps} ab\n{stamps} c\n", [False, False])])
def test_a_late_note_speaks_only_of_the_next_line(write, ending, expected):
    stamps = "2026-03-01T10:00:00.000000Z 2026-03-01T10:00:00.000000Z P"
    text = f"# towline-log 1\n# late {json.dumps({'seconds': 1})}\n# partial {stamps} a\\c\n"
    path = write("a.log", text + ending.format(stamps=stamps))
    assert [record.is_late for record in logs.records(path)] == expected
