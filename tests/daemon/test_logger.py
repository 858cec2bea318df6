"""The real logger process, on ptys."""

import os
import signal
import subprocess
import sys
import time
from collections import defaultdict
from contextlib import closing
from datetime import UTC, datetime

import pytest

from support import TOWLINE, logged, logged_bytes, nmea, ns, receive, subscriber, towline, wait_until
from towline_daemon.replay.outlets import Pty
from towline_formats import logs

ONE_PORT = '[[stream]]\nname = "gps"\nport = "port"\n'


@pytest.fixture
def port(tmp_path):
    with closing(Pty(tmp_path / "port")) as pty:
        yield pty


def test_nbp1406_comes_back_byte_for_byte_and_is_published(data, write, tmp_path, start_service):
    files = {path.name.split("_")[1][:4]: path for path in (data / "nbp1406").iterdir()}
    sent = {
        name: [line.split(b" ", 1)[1] for line in path.read_bytes().splitlines(True)] for name, path in files.items()
    }
    streams = "".join(
        f'[[stream]]\nname = "{name}"\nport = "ports/{name}"\nfiles = "{path}"\n' for name, path in files.items()
    )
    survey = write("survey.toml", f'[bus]\naddress = "ipc://bus"\n[clock]\nsource = "s330"\n{ONE_PORT}{streams}')

    with closing(Pty(tmp_path / "port")) as probe, subscriber(f"ipc://{tmp_path}/bus", b"raw/") as bus:
        logger = start_service(survey).wait_for("gps: reading")
        wait_until(lambda: probe.write(b"anyone there?\n") or bus.poll(50), "the subscription to take effect")
        towline("replay", survey, "--speed", 0)
        published = defaultdict(list)
        while sum(len(published[name]) for name in files) < 45_000:
            topic, body = receive(bus)
            assert topic == f"raw/{body['stream']}/"
            published[body["stream"]].append(body)
        logger.stop()

    for name, messages in sent.items():
        folder = tmp_path / "logs" / name
        assert [record[3] for record in logged(folder)] == messages
        assert [record.data for record in logs.records(folder)] == messages
        assert [body["data"].encode("latin-1") for body in published[name]] == messages
        assert [body["seq"] for body in published[name]] == list(range(1, 5001))
        assert [ns(body["pc"][:-1]) for body in published[name]] == [record[0] for record in logged(folder)]
    assert len({body["run"] for bodies in published.values() for body in bodies}) == 1


def test_the_stamp_is_that_of_the_first_byte(write, tmp_path, port, start_service):
    start_service(write("survey.toml", ONE_PORT)).wait_for("reading")
    before = time.time_ns()
    port.write(b"first\r\n$HEHDT,21")
    wait_until(lambda: logged(tmp_path / "logs/gps"))  # so the start of the sentence has been read too
    between = time.time_ns()
    port.write(b"8.53,T*12\r\n")
    wait_until(lambda: len(logged(tmp_path / "logs/gps")) == 2)
    pc_time, utc, quality, message = logged(tmp_path / "logs/gps")[1]
    assert before - 1000 < pc_time < between
    assert (utc, quality, message) == (pc_time, "U", b"$HEHDT,218.53,T*12\r\n")


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM])
def test_binary_and_an_unfinished_message_survive_a_stop(write, tmp_path, port, start_service, how):
    logger = start_service(write("survey.toml", ONE_PORT)).wait_for("reading")
    sent = bytes(range(256)) * 3 + b"\\x41 \\c\r\n# not a comment\nunfinished"
    port.write(sent)
    wait_until(lambda: b"comment" in logged_bytes(tmp_path / "logs/gps"))
    logger.stop(how)
    assert logged_bytes(tmp_path / "logs/gps") == sent


def test_a_port_that_is_absent_or_unplugged_is_opened_when_it_returns(write, tmp_path, start_service):
    logger = start_service(write("survey.toml", ONE_PORT)).wait_for("cannot open")
    for count in (1, 2):
        with closing(Pty(tmp_path / "port")) as port:
            logger.wait_for("reading", count)
            port.write(b"%d\n" % count)
    logger.wait_for("lost", 2).stop()
    assert logged_bytes(tmp_path / "logs/gps") == b"1\n2\n"


def test_utc_comes_from_the_receiver_and_files_roll_on_its_hour(write, tmp_path, port, start_service):
    logger = start_service(write("survey.toml", '[clock]\nsource = "gps"\n' + ONE_PORT)).wait_for("reading")
    ahead = ns("2044-05-05T10:59:55") - time.time_ns()

    def tick():
        now = datetime.fromtimestamp((time.time_ns() + ahead) / 1e9, UTC)
        port.write(nmea(f"GPZDA,{now:%H%M%S.%f,%d,%m,%Y},,").encode() + b"\r\n")
        return (tmp_path / "logs/gps/20440505_110000.log").exists()

    wait_until(tick, "the hour to roll")
    logger.stop()
    records = logged(tmp_path / "logs/gps")
    assert (records[0][2], records[-1][2]) == ("U", "N")
    assert abs(records[-1][1] - records[-1][0] - ahead) < 0.5e9
    lines = (tmp_path / "logs/gps/20440505_110000.log").read_text().splitlines()
    after_the_hour = [utc for _, utc, *_ in records if utc >= ns("2044-05-05T11:00:00")]
    assert [ns(line[28:54]) for line in lines if line[0] != "#"] == after_the_hour != []


def test_a_restart_overwrites_nothing(write, tmp_path, port, start_service):
    survey = write("survey.toml", ONE_PORT)
    taken = [
        write(f"logs/gps/{time.strftime('%Y%m%d_%H%M%S', time.gmtime(time.time() + n))}.log", "# old\n")
        for n in range(30)
    ]
    logger = start_service(survey).wait_for("reading")
    port.write(b"new\n")
    wait_until(lambda: logged(tmp_path / "logs/gps"))
    logger.stop()
    assert {path.read_text() for path in taken} == {"# old\n"}


@pytest.mark.parametrize("arguments", [["--help"], ["log", "survey.toml"]])
def test_no_heavy_library_is_imported(write, tmp_path, arguments):
    write("survey.toml", '[bus]\naddress = "ipc://bus"\n[[message]]\nname = "M"\nfields = ["A"]\n' + ONE_PORT)
    command = [sys.executable, "-X", "importtime", *TOWLINE[1:], *arguments]
    with subprocess.Popen(
        command, cwd=tmp_path, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
    ) as process:
        imported = set()
        for line in process.stderr:
            imported.add(line.split("|")[-1].strip())
            if "cannot open" in line:
                os.kill(process.pid, signal.SIGTERM)
    assert "towline_formats" in imported and ("typer" in imported) == ("--help" in arguments)
    assert not imported & {"numpy", "polars", "scipy", "matplotlib", "pyproj"}
