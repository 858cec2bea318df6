"""What goes wrong at sea, done to the real logger."""

import hashlib
import json
import os
import resource
import shutil
import signal
import socket
import subprocess
from contextlib import ExitStack
from pathlib import Path

import pytest
import zmq
import zmq.auth

from support import (
    TOWLINE,
    free_port,
    logged,
    logged_bytes,
    notes,
    ns,
    receive,
    subscriber,
    towline,
    verified,
    wait_until,
    with_stand_in,
)
from towline_daemon import clocks
from towline_daemon.logger.health import Health
from towline_formats import logs
from towline_formats.times import SECOND
from towline_processing.survey import Stream

STREAM = '[[stream]]\nname = "s"\nport = "port"\n'
BUS = '[bus]\naddress = "ipc://bus"\n'


def status(survey):
    return json.loads(towline("status", survey, "--json").stdout)


def numbered(first, last):
    return b"".join(b"%079d\n" % n for n in range(first, last))


def test_a_lost_port_costs_no_cpu_and_few_words(write, plug, start_service):
    wire, survey = plug(), write("survey.toml", STREAM)
    logger = start_service(survey).wait_for("reading")
    wire.close()
    logger.wait_for("cannot open")

    def reads():
        return int(Path(f"/proc/{logger.process.pid}/io").read_text().split("syscr:")[1].split()[0])

    before, since = reads(), status(survey)["uptime"]
    wait_until(lambda: status(survey)["uptime"] >= since + 2)
    assert reads() - before < 500  # a loop on the dead descriptor would make a hundred thousand
    assert (logger.stderr.count("s: lost"), logger.stderr.count("cannot open")) == (1, 1)
    assert status(survey)["streams"]["s"]["state"] == "closed"


def test_silence_and_the_wrong_instrument_are_reported(write, tmp_path, plug, start_service):
    wire = plug()
    logger = start_service(write("survey.toml", STREAM + 'interval = 0.1\nexpect = "HDT"')).wait_for("reading")
    wire.write(b"$HEHDT,1.0,T\n")
    wait_until(lambda: logged(tmp_path / "logs/s"))
    logger.wait_for("s: silent for")
    wire.write(b"$SDDPT,5,0\n" * 60)
    logger.wait_for("is this the right instrument?")
    (silence,) = wait_until(lambda: notes(tmp_path / "logs/s", "silence"))
    assert silence["from"] < silence["to"]


@pytest.mark.parametrize("second", ["folder", "port", "device", "bus"])
def test_a_second_logger_is_refused(write, tmp_path, plug, start_service, second):
    wire = plug()
    (tmp_path / "alias").symlink_to(wire.path)
    start_service(write("survey.toml", BUS + STREAM)).wait_for("reading")
    elsewhere, other_port = '[log]\ndir = "other"\n', STREAM.replace('"port"', '"other-port"')
    text = {
        "folder": other_port,
        "port": elsewhere + STREAM,
        "device": elsewhere + STREAM.replace('"port"', '"alias"'),
        "bus": elsewhere + BUS + other_port,
    }[second]
    assert "is already using" in towline("log", write("second.toml", text), expect=2).stderr
    wire.write(b"still here\n")
    wait_until(lambda: logged_bytes(tmp_path / "logs/s") == b"still here\n")


def test_kill_9_keeps_even_an_unfinished_message_and_a_restart_goes_on(write, tmp_path, plug, start_service):
    wire, survey = plug(), write("survey.toml", STREAM + "idle = 600")
    logger = start_service(survey).wait_for("reading")
    wire.write(numbered(0, 100) + b"unfinished")
    wait_until(lambda: any(b"unfinished" in path.read_bytes() for path in tmp_path.glob("logs/s/*")))
    logger.process.kill()
    wire.close()
    wire = plug()
    logger = start_service(survey).wait_for("reading")
    wire.write(b"after\n")
    logger.stop()
    assert (
        b"".join(record.data for record in logs.records(tmp_path / "logs/s")) == numbered(0, 100) + b"unfinishedafter\n"
    )
    assert "has no checksum: the logger was killed" in towline("verify", survey, expect=1).stdout


def test_a_disk_that_fills_loses_only_what_it_says_and_resumes(write, tmp_path, plug, start_service):
    wire, survey = plug(), write("survey.toml", "[log]\nbuffer_mb = 0.2\n" + BUS + STREAM)
    full = write("disk-full", "50001")
    logger = start_service(survey, env=with_stand_in(tmp_path)).wait_for("reading")
    with subscriber(f"ipc://{tmp_path}/bus") as bus:
        receive(bus)
        wire.write(numbered(0, 5000))
        while receive(bus)[1].get("seq") != 5000:  # the bus carries on
            pass
    logger.wait_for("cannot write").wait_for("messages are being lost")
    full.unlink()
    logger.wait_for("writing again").wait_for("were lost from")
    wire.write(numbered(5000, 5010))
    logger.stop()
    kept = [int(record[3]) for record in logged(tmp_path / "logs/s")]
    gaps = notes(tmp_path / "logs/s", "gap")
    assert (kept == sorted(set(kept)), kept[0], kept[-10:]) == (True, 0, list(range(5000, 5010)))
    assert len(kept) + sum(gap["messages"] for gap in gaps) == 5010
    assert sum(gap["bytes"] for gap in gaps) == 80 * (5010 - len(kept))
    report = towline("verify", survey, expect=1).stdout
    assert (f"gap: {gaps[0]['messages']} lost" in report, "checksum" in report) == (True, False)


def test_the_reserve_is_kept_and_nothing_is_deleted(write, tmp_path, plug, start_service):
    wire, survey = plug(), write("survey.toml", "[log]\nreserve_mb = 1e12\n" + STREAM)
    old = write("logs/s/20200101_000000.log", "# old\n")
    logger = start_service(survey).wait_for("reading").wait_for("but for its reserve")
    wire.write(b"kept\n")
    wait_until(lambda: status(survey)["streams"]["s"]["messages"])
    assert list(old.parent.iterdir()) == [old]
    logger.stop()
    assert logged_bytes(old.parent) == b"kept\n"


def test_a_filling_disk_is_warned_of(write, plug, start_service):
    wire = plug()
    logger = start_service(write("survey.toml", "[qc]\ndisk_hours = 1e9\n" + STREAM)).wait_for("reading")
    wait_until(lambda: wire.write(numbered(0, 10)) or "logs: the disk will be full in" in logger.stderr)


def test_a_stalled_copy_holds_up_neither_the_log_nor_the_bus(write, tmp_path, plug, start_service):
    """Opening a named pipe that nobody reads blocks for ever, as a dead network disk does."""
    wire = plug()
    survey = write("survey.toml", '[log]\nbuffer_mb = 1\n[[log.mirror]]\nformat = "openrvdas"\ndir = "nas"\n' + STREAM)
    (tmp_path / "nas/s").mkdir(parents=True)
    logger = start_service(survey).wait_for("reading")
    os.mkfifo(tmp_path / f"nas/s/s-{status(survey)['clock']['utc'][:10]}")
    for first in range(0, 10_000, 1000):
        wire.write(numbered(first, first + 1000))
        wait_until(lambda first=first: len(logged(tmp_path / "logs/s")) == first + 1000)
    logger.wait_for("nas: stalled")
    log_disk, mirror = status(survey)["disks"]
    assert (log_disk["lost"], mirror["lost"] > 0, mirror["waiting_mb"] <= 1.01) == (0, True, True)


def test_at_a_limit_on_file_size_every_log_goes_on_in_a_new_file(write, tmp_path, plug, start_service):
    mirrors = "".join(f'[[log.mirror]]\nformat = "{each}"\ndir = "{each}"\n' for each in ("glog", "openrvdas"))
    wire, survey = plug(), write("survey.toml", mirrors + STREAM)
    logger = start_service(survey).wait_for("reading")
    resource.prlimit(logger.process.pid, resource.RLIMIT_FSIZE, (3001, 3001))
    wire.write(numbered(0, 1000))
    wait_until(lambda: len(logged(tmp_path / "logs/s")) == 1000)
    logger.wait_for("as large as a file can be").stop()
    assert logged_bytes(tmp_path / "logs/s") == numbered(0, 1000)
    for folder in ("logs", "glog", "openrvdas"):
        assert [int(record.data) for record in logs.records(tmp_path / folder / "s")] == list(range(1000)), folder
    firsts = [int(path.read_bytes().split(b" U ")[1][:79]) + 1 for path in sorted(tmp_path.glob("logs/s/*"))]
    assert [note["first"] for note in notes(tmp_path / "logs/s", "stream")] == firsts
    assert (tmp_path / "logs/SHA256SUMS.2").exists()
    assert " 1000 " in verified(survey)


@pytest.mark.parametrize(
    "mishap",
    [
        lambda path: path.unlink(),
        lambda path: path.rename(path.parents[2] / "in-the-bin"),
        lambda path: path.write_bytes(b""),
        lambda path: shutil.rmtree(path.parents[1]),
    ],
    ids=["deleted", "moved", "emptied", "folder deleted"],
)
def test_a_log_that_vanishes_is_reported_and_started_again(write, tmp_path, plug, start_service, mishap):
    wire, survey = plug(), write("survey.toml", STREAM)
    logger = start_service(survey).wait_for("reading")
    wire.write(numbered(0, 3))
    wait_until(lambda: len(logged(tmp_path / "logs/s")) == 3)
    stamps = [record[1] for record in logged(tmp_path / "logs/s")]
    mishap(next(tmp_path.glob("logs/s/*")))
    logger.wait_for("while it was open")  # though the stream is silent
    (disk,) = status(survey)["disks"]
    assert (disk["lost"], "was deleted" in disk["problem"]) == (3, True)
    wire.write(b"after\n")
    logger.stop()
    assert logged_bytes(tmp_path / "logs/s") == b"after\n"
    (gap,) = notes(tmp_path / "logs/s", "gap")
    assert (gap["messages"], ns(gap["from"][:-1]), ns(gap["to"][:-1])) == (3, stamps[0], stamps[-1])
    report = towline("verify", survey, expect=1).stdout
    assert ("gap: 3 lost" in report, "records are missing" in report) == (True, False)


@pytest.mark.parametrize("kind", ["serial", "udp", "tcp-server"])
def test_a_reload_that_reopens_a_port_leaves_a_gap_over_what_was_missed(write, tmp_path, plug, start_service, kind):
    wire, number = plug(), free_port(socket.SOCK_DGRAM if kind == "udp" else socket.SOCK_STREAM)
    stream = STREAM if kind == "serial" else STREAM.replace('"port"', f'"{kind}://127.0.0.1:{number}"')
    survey = write("survey.toml", stream)
    logger = start_service(survey).wait_for("reading")
    with ExitStack() as links:

        def send(data):
            count = len(logged(tmp_path / "logs/s"))
            if kind == "serial":
                wire.write(data)
            else:
                link = links.enter_context(
                    socket.socket(type=socket.SOCK_DGRAM if kind == "udp" else socket.SOCK_STREAM)
                )
                link.connect(("127.0.0.1", number))
                link.send(data)
            wait_until(lambda: len(logged(tmp_path / "logs/s")) > count)

        send(b"before\n")
        towline("reload", write("survey.toml", stream + "idle = 3"))
        logger.wait_for("reading", 2)
        send(b"after\n")
    logger.stop()
    (gap,), (before, after) = notes(tmp_path / "logs/s", "gap"), logged(tmp_path / "logs/s")
    assert before[1] < ns(gap["from"][:-1]) < ns(gap["to"][:-1]) < after[1]
    assert f"to {gap['to']}: a reload reopened the port" in towline("verify", survey, expect=1).stdout


def test_a_stuck_subscriber_and_a_stuck_terminal_lose_nothing_from_the_log(write, tmp_path, plug):
    wire, survey = plug(), write("survey.toml", BUS + STREAM)
    unread, stderr = os.pipe()
    os.write(stderr, bytes(65_536))
    with subprocess.Popen([*TOWLINE, "log", survey], stderr=stderr) as process, zmq.Context() as context:
        try:
            with context.socket(zmq.SUB) as stuck:
                stuck.rcvhwm, stuck.rcvtimeo, stuck.linger = 1, 30_000, 0
                stuck.subscribe("")
                stuck.connect(f"ipc://{tmp_path}/bus")
                receive(stuck)
                wire.write(numbered(0, 40_000))
                process.terminate()
                assert process.wait(30) == 0
        finally:
            process.kill()
    os.close(unread)
    os.close(stderr)
    assert logged_bytes(tmp_path / "logs/s") == numbered(0, 40_000)


def test_reload(write, tmp_path, plug, start_service):
    steady, changing, added = plug(), plug("b"), plug("c")
    second = '[[stream]]\nname = "b"\nport = "b"\n'
    survey = write("survey.toml", STREAM + "idle = 600\n" + second)
    logger = start_service(survey).wait_for("reading", 2)
    steady.write(b"across the ")

    write("survey.toml", STREAM + "buad = 1\n")
    logger.process.send_signal(signal.SIGHUP)
    logger.wait_for("reload refused").wait_for("did you mean 'baud'")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        write("survey.toml", f'[bus]\naddress = "tcp://127.0.0.1:{taken.getsockname()[1]}"\n' + STREAM)
        assert "cannot publish" in towline("reload", survey, expect=2).stderr
    changing.write(b"old settings\n")

    third = '[[stream]]\nname = "c"\nport = "c"\n'
    write("survey.toml", BUS + STREAM + "idle = 600\nlatency = 1\n" + second + "baud = 4800\n" + third)
    assert towline("reload", survey).stdout == "Reloaded: bus, b changed, c added.\n"
    logger.wait_for("reading", 4)
    for wire, data in ((steady, b"reload\n"), (changing, b"new settings\n"), (added, b"new port\n")):
        wire.write(data)
    logger.stop()
    assert [record[3] for record in logged(tmp_path / "logs/s")] == [b"across the reload\n"]
    assert logged_bytes(tmp_path / "logs/b") == b"old settings\nnew settings\n"
    assert [note["baud"] for note in notes(tmp_path / "logs/b", "stream")] == [9600, 4800]
    assert logged_bytes(tmp_path / "logs/c") == b"new port\n"
    assert logger.stderr.count("s: reading") == 1


def test_reload_moves_the_logs_to_another_folder(write, tmp_path, plug, start_service):
    wire, survey = plug(), write("survey.toml", STREAM)
    logger = start_service(survey).wait_for("reading")
    wire.write(b"one\n")
    wait_until(lambda: logged(tmp_path / "logs/s"))
    write("survey.toml", '[log]\ndir = "new"\n[clock]\nsource = "s"\n' + STREAM)
    assert towline("reload", tmp_path / "logs").stdout == "Reloaded: log, clock.\n"
    wire.write(b"two\n")
    assert status(survey)["disks"][0]["folder"] == str(tmp_path / "new")
    logger.stop()
    assert (logged_bytes(tmp_path / "logs/s"), logged_bytes(tmp_path / "new/s")) == (b"one\n", b"two\n")


def test_copy_mirrors_checksums_and_rolling_on_request(write, tmp_path, plug, start_service):
    mirrors = "".join(f'[[log.mirror]]\nformat = "{each}"\ndir = "{each}"\n' for each in ("glog", "openrvdas"))
    wire, survey = plug(), write("survey.toml", f'[log]\nroll = "never"\ncopy = "usb"\n{mirrors}{STREAM}')
    logger = start_service(survey).wait_for("reading")
    for count, roll in enumerate(
        (lambda: towline("roll", survey), lambda: logger.process.send_signal(signal.SIGUSR1)), 1
    ):
        wire.write(b"$HEHDT,%d.0,T\n" % count)
        wait_until(lambda count=count: len(logged(tmp_path / "logs/s")) == count)
        roll()
        logger.wait_for("rolled", count)
    wire.write(b"$HEHDT,3.0,T\n")
    wait_until(lambda: all(len(logged(tmp_path / folder / "s")) == 3 for folder in ("logs", "usb")))
    wait_until(lambda: [len(path.read_text().splitlines()) for path in tmp_path.glob("*/SHA256SUMS")] == [2, 2])
    assert "still being written" in verified(survey)
    logger.stop()

    for folder in ("logs", "usb"):
        files = sorted((tmp_path / folder / "s").iterdir())
        sums = [f"{hashlib.sha256(path.read_bytes()).hexdigest()}  s/{path.name}" for path in files]
        assert (len(files), (tmp_path / folder / "SHA256SUMS").read_text().splitlines()) == (3, sums)
    assert (tmp_path / "logs/SHA256SUMS").read_text() == (tmp_path / "usb/SHA256SUMS").read_text()
    ours = logs.read(tmp_path / "logs/s", "HDT")
    for folder, unit in (("glog", "ms"), ("openrvdas", "us")):
        theirs = logs.read(tmp_path / folder / "s", "HDT")
        assert theirs["GpsHeading"].tolist() == [1, 2, 3]
        assert (theirs["CompTime"] == ours["RecvTime"].astype(f"datetime64[{unit}]")).all()


def test_status_and_tail(write, tmp_path, plug, start_service):
    wire, survey = plug(), write("survey.toml", STREAM)
    assert "no logger is writing to" in towline("status", survey, expect=2).stderr
    start_service(survey).wait_for("reading")
    with subprocess.Popen([*TOWLINE, "tail", survey, "s", "-n", "1"], stdout=subprocess.PIPE, text=True) as tail:
        wait_until(lambda: wire.write(b"\x1b[2Jhello\r\n") or tail.poll() is not None)
        assert tail.stdout.read().endswith(" U s \\x1b[2Jhello\n")
    shown = towline("status", survey).stdout
    assert all(part in shown for part in ("Clock U, unsynchronised", "open", "\\x1b[2Jhello", "MB free"))
    assert "did you mean" in towline("tail", survey, "ss", expect=2).stderr


def test_only_allowed_keys_read_the_bus_from_other_computers(write, tmp_path, plug, start_service):
    for name in ("logger", "friend", "stranger"):
        towline("keygen", tmp_path / "keys" / name)
    assert (tmp_path / "keys/logger.key_secret").stat().st_mode & 0o077 == 0
    address = f"tcp://127.0.0.1:{free_port()}"
    remote = f'[bus.remote]\naddress = "{address}"\nkey = "keys/logger.key_secret"\nallowed = ["keys/friend.key"]\n'
    start_service(write("survey.toml", BUS + remote + STREAM)).wait_for("cannot open")

    with zmq.Context() as context, subscriber(f"ipc://{tmp_path}/bus") as local:
        clients = {name: context.socket(zmq.SUB) for name in ("friend", "stranger", "plain")}
        for name, client in clients.items():
            if name != "plain":
                client.curve_publickey, client.curve_secretkey = zmq.auth.load_certificate(
                    tmp_path / f"keys/{name}.key_secret"
                )
                client.curve_serverkey = zmq.auth.load_certificate(tmp_path / "keys/logger.key")[0]
            client.rcvtimeo = 30_000
            client.subscribe("")
            client.connect(address)
        try:
            assert [receive(client)[0] for client in (local, clients["friend"], clients["friend"])] == ["status/"] * 3
            assert (clients["stranger"].poll(0), clients["plain"].poll(0)) == (0, 0)
        finally:
            for client in clients.values():
                client.close(0)


def test_systemd_hears_of_readiness_reload_watchdog_and_stop(write, tmp_path, start_service):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(f"\0towline-test-{os.getpid()}")
        systemd.settimeout(30)
        environment = os.environ | {"NOTIFY_SOCKET": f"@towline-test-{os.getpid()}", "WATCHDOG_USEC": "600000"}
        logger = start_service(write("survey.toml", STREAM), env=environment)

        def next_but_watchdog():
            return next(text for text in iter(lambda: systemd.recv(200), None) if text != b"WATCHDOG=1")

        assert [systemd.recv(200) for _ in range(3)] == [b"READY=1", b"WATCHDOG=1", b"WATCHDOG=1"]
        logger.process.send_signal(signal.SIGHUP)
        assert next_but_watchdog().startswith(b"RELOADING=1\nMONOTONIC_USEC=")
        assert next_but_watchdog() == b"READY=1"
        logger.stop()
        assert next_but_watchdog() == b"STOPPING=1"


def test_an_unwritable_stream_folder_costs_nothing(write, tmp_path, plug, start_service):
    wire, survey = plug(), write("survey.toml", STREAM)
    write("logs/s", "a file in the way")
    logger = start_service(survey).wait_for("reading")
    wire.write(b"kept\n")
    logger.wait_for("so its records go to").stop()
    assert logged_bytes(tmp_path / "logs/_rescued-s") == b"kept\n"
    assert "move these files into it" in towline("verify", survey, expect=1).stdout


def test_moving_off_a_full_disk_takes_the_waiting_records_along(write, tmp_path, plug, start_service):
    wire, survey = plug(), write("survey.toml", STREAM)
    write("disk-full", "50001")
    logger = start_service(survey, env=with_stand_in(tmp_path)).wait_for("reading")
    wire.write(numbered(0, 500))
    wait_until(lambda: status(survey)["streams"]["s"]["messages"] == 500)
    logger.wait_for("cannot write")
    write("survey.toml", '[log]\ndir = "new"\n' + STREAM)
    towline("reload", tmp_path / "logs")
    logger.stop()
    assert logged_bytes(tmp_path / "logs/s") + logged_bytes(tmp_path / "new/s") == numbered(0, 500)


def test_reloading_an_interval_leaves_the_port_open(write, tmp_path, plug, start_service):
    wire, survey = plug(), write("survey.toml", STREAM + "idle = 600\n")
    logger = start_service(survey).wait_for("reading")
    wire.write(b"half ")
    wait_until(lambda: list(tmp_path.glob("logs/s/*")))
    assert "s changed" in towline("reload", write("survey.toml", STREAM + "idle = 600\ninterval = 9")).stdout
    wire.write(b"and half\n")
    logger.stop()
    assert [record.data for record in logs.records(tmp_path / "logs/s")] == [b"half and half\n"]


def test_verify_finds_streams_that_died_or_never_spoke(write):
    for name, seconds in (("a", 60), ("b", 10)):
        stamps = [f"2026-03-01T00:00:{second:02d}.000000Z" for second in range(seconds)]
        write(f"logs/{name}/20260301_000000.log", "".join(f"{at} {at} P x\n" for at in stamps))
    survey = write("survey.toml", "".join(f'[[stream]]\nname = "{name}"\nport = "{name}"\n' for name in "abc"))
    gaps = [line for line in towline("verify", survey, expect=1).stdout.splitlines() if "gap:" in line]
    assert [line.split(",")[0] for line in gaps] == [
        "b: gap: nothing in the last 50 s",
        "c: gap: it has no records at all",
    ]


def test_a_message_that_never_pauses_or_ends_still_reaches_the_disk(write, tmp_path, plug, start_service):
    wire = plug()
    logger = start_service(write("survey.toml", STREAM + "idle = 600")).wait_for("reading")

    def is_kept_while_it_flows():
        wire.write(b"x")
        return any(b"xx" in path.read_bytes() for path in tmp_path.glob("logs/s/*"))

    wait_until(is_kept_while_it_flows)
    logger.process.kill()
    logger.process.wait()
    assert [record.data[:2] for record in logs.records(tmp_path / "logs/s")] == [b"xx"]


@pytest.mark.parametrize(("instrument", "state"), [("gyro", "silent"), ("turner-c6", "open"), ("ais", "open")])
def test_a_pause_that_is_normal_for_the_instrument_is_no_silence(instrument, state):
    health, began = Health(Stream("s", instrument=instrument)), clocks.monotonic()
    for second in range(30):
        if second <= 20:
            health.heard(b"x", (began + second * SECOND, 0, 0))
        health.check(began + second * SECOND)
    assert health.status(began + 29 * SECOND)["state"] == state
