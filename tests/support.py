"""Helpers for the tests. None of them reads or checks anything with Towline's own code."""

import csv
import io
import json
import os
import re
import select
import signal
import socket
import subprocess
import sys
import tempfile
import time
import tty
import warnings
from contextlib import contextmanager, suppress
from functools import cache, reduce
from operator import xor
from pathlib import Path
from unittest import mock

import numpy as np
import typer.main
import zmq

from towline.main import main

TOWLINE = [sys.executable, "-m", "towline"]
ROOT = Path(__file__).parent.parent
_WORKER = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0")[2:])
_PORTS = iter(
    range(10_000 + os.getppid() % 150 * 128 + _WORKER, 32_768, int(os.environ.get("PYTEST_XDIST_WORKER_COUNT", 1)))
)


def nmea(body):
    return f"${body}*{reduce(xor, body.encode()):02X}"


def gga(clock, latitude="5000.0000,N", longitude="00300.0000,E", quality=1):
    return nmea(f"GPGGA,{clock},{latitude},{longitude},{quality},08,1.0,10.0,M,45.0,M,,")


def at(text):
    return np.datetime64(text, "ns")


@cache
def ns(text):
    return int(at(text).astype(np.int64))


def iso(values):
    return np.datetime_as_string(values, "ms").tolist()


_parser_of = cache(typer.main.get_command)  # building it takes longer than most commands


def in_this_process(words):
    """The command's exit status, the bytes of its output, and the text of its standard error."""
    output, errors, status = io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True), io.StringIO(), 0
    with (
        mock.patch.multiple(sys, argv=["towline", *words], stdout=output, stderr=errors),
        mock.patch.object(typer.main, "get_command", _parser_of),
        warnings.catch_warnings(),
    ):
        try:
            main()
        except SystemExit as ending:
            status = ending.code or 0
    return status, output.buffer.getvalue(), errors.getvalue()


def towline(*arguments, expect=0, **options):
    """Runs the command in this process, which has the libraries loaded already. A service gets a process of its own,
    and so does a command with `options` for `subprocess.run`."""
    words = list(map(str, arguments))
    if options or words[0] in ("log", "live", "dashboard", "influx", "demo"):
        done = subprocess.run([*TOWLINE, *words], capture_output=True, text=True, timeout=300, **options)
    else:
        status, output, errors = in_this_process(words)
        done = subprocess.CompletedProcess(words, status, output.decode(), errors)
    assert done.returncode == expect, done.stderr or done.stdout
    assert "Traceback" not in done.stderr
    return done


def verified(*arguments):
    """What `towline verify` says of a real logger's sound logs. A busy computer may have stalled that logger."""
    status, output, errors = in_this_process(["verify", *map(str, arguments)])
    report = output.decode()
    stalls = len(re.findall("(?m)^the logger stalled", report))
    assert status == (1 if stalls else 0), errors or report
    assert report.splitlines()[-1].startswith(f"{stalls} problem" if stalls else "No damage and no gaps"), report
    return report


def with_fewer_maps(path):
    """Leaves out the magnetic maps that are not in the report. They take half the time of a small survey."""
    text, section = path.read_text(), "[magnetics]\n"
    if "[[magnetometer]]" in text:
        setting = f"{section}all_maps = false\n"
        path.write_text(text.replace(section, setting) if section in text else f"{text}\n{setting}")
    return path


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text)))


def read_csv(path):
    """Columns as arrays: times where the title ends in Time, else floats."""
    rows = rows_of(Path(path).read_text())
    return {
        title: np.array([row[title].rstrip("Z") or "NaT" for row in rows], "datetime64[ns]")
        if title.endswith("Time")
        else np.array([float(row[title] or "nan") for row in rows])
        for title in rows[0]
        if title != "TimeQuality"
    }


def misses(track, truth, prefix=""):
    """The distance of each position from a simulator's true one, whose columns may have a prefix."""
    rows = np.searchsorted(truth["GpsTime"], track["GpsTime"])
    np.testing.assert_array_equal(truth["GpsTime"][rows], track["GpsTime"])
    return np.hypot(*(track[name] - truth[prefix + name][rows] for name in ("GpsE", "GpsN")))


def wait_until(condition, what="the condition", timeout=90):
    """The longer it takes, the less often it looks: many a condition reads a whole log or asks a service."""
    began = time.monotonic()
    while not (result := condition()):
        waited = time.monotonic() - began
        assert waited < timeout, f"gave up waiting for {what}"
        time.sleep(min(0.01 + waited / 40, 0.05))
    return result


def logged(folder):
    """PC time, UTC, quality and bytes of each record, read as docs/log-format.md describes."""
    records = []
    for path in sorted(Path(folder).glob("*.log")):
        for line in path.read_bytes().split(b"\n")[:-1]:
            if not line.startswith(b"#"):
                pc_time, utc, quality, text = line.split(b" ", 3)
                ending = {b"\\r": b"\r", b"\\n": b"\n", b"\\c": b""}.get(text[-2:])
                body = re.sub(
                    rb"\\x([0-9a-f]{2})", lambda m: bytes([int(m[1], 16)]), text if ending is None else text[:-2]
                )
                data = body + (b"\r\n" if ending is None else ending)
                records.append((ns(pc_time[:-1].decode()), ns(utc[:-1].decode()), quality.decode(), data))
    return records


def logged_bytes(folder):
    return b"".join(record[3] for record in logged(folder))


def with_stand_in(controls):
    """The environment of a service whose modem lines and disk the test plays, through files in that folder."""
    paths = filter(None, (str(ROOT / "tests/kernel_stand_in"), os.environ.get("PYTHONPATH")))
    return os.environ | {"PYTHONPATH": os.pathsep.join(paths), "TOWLINE_STAND_IN": str(controls)}


class Service:
    def __init__(self, survey, command="log", **options):
        self._errors = tempfile.NamedTemporaryFile()  # noqa: SIM115 - closed by kill()
        self.process = subprocess.Popen([*TOWLINE, command, str(survey)], stderr=self._errors, **options)

    @property
    def stderr(self):
        return Path(self._errors.name).read_text()

    def wait_for(self, text, count=1):
        wait_until(lambda: self.stderr.count(text) >= count or self.process.poll() is not None, repr(text))
        assert self.stderr.count(text) >= count, self.stderr
        return self

    def stop(self, how=signal.SIGTERM):
        self.process.send_signal(how)
        assert self.process.wait(30) == 0, self.stderr
        assert "Traceback" not in self.stderr, self.stderr

    @contextmanager
    def paused(self):
        self.process.send_signal(signal.SIGSTOP)
        os.waitid(os.P_PID, self.process.pid, os.WSTOPPED)
        try:
            yield
        finally:
            self.process.send_signal(signal.SIGCONT)

    def kill(self):
        self.process.kill()
        self.process.wait()
        self._errors.close()


@contextmanager
def subscriber(address, topic=b""):
    with zmq.Context() as context, context.socket(zmq.SUB) as socket:
        socket.rcvhwm, socket.linger, socket.rcvtimeo = 0, 0, 30_000
        socket.subscribe(topic)
        socket.connect(address)
        yield socket


def receive(socket):
    topic, body = socket.recv_multipart()
    return topic.decode(), json.loads(body)


def free_port(kind=socket.SOCK_STREAM):
    """One that the kernel hands to nobody meanwhile, and that no other worker of this run will choose."""
    for port in _PORTS:
        with socket.socket(type=kind) as probe, suppress(OSError):
            probe.bind(("127.0.0.1", port))
            return port
    raise OSError("no port is free")


def notes(folder, kind):
    lines = (line for path in sorted(Path(folder).glob("*.log")) for line in path.read_bytes().splitlines())
    return [json.loads(line.split(b" ", 2)[2]) for line in lines if line.startswith(b"# %b {" % kind.encode())]


class Wire:
    """A pty whose far end the test holds, linked at `path`. Closing it is an unplug."""

    def __init__(self, path):
        self.path = Path(path)
        self.master, self.slave = os.openpty()
        tty.setraw(self.slave)
        os.set_blocking(self.master, False)
        self.path.unlink(missing_ok=True)
        self.path.symlink_to(os.ttyname(self.slave))

    def write(self, data):
        """Sends it all. The test fails if the pty is full and nobody reads it."""
        while data := data[self.offer(data) :]:
            assert select.select([], [self.master], [], 90)[1], f"nobody reads {self.path}"

    def offer(self, data):
        """Sends what the pty has room for, and tells how much. An instrument does not wait for a reader either."""
        try:
            return os.write(self.master, data)
        except BlockingIOError:
            return 0

    def read(self, count):
        data = b""
        while len(data) < count:
            assert select.select([self.master], [], [], 30)[0], f"only {data!r} came"
            data += os.read(self.master, count - len(data))
        return data

    def close(self):
        if self.master is not None:
            self.path.unlink(missing_ok=True)
            os.close(self.master)
            os.close(self.slave)
            self.master = None
