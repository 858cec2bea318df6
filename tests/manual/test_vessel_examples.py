"""The README, and the pages for the vessel, followed as a reader would. Ptys and free addresses stand in for theirs."""

import os
import shutil
import socket
import subprocess
import sys
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

import numpy as np
import pytest

from bridge import EAST, fix, heading
from page_examples import blocks, run_page
from running_ship import RunningShip
from support import ROOT, TOWLINE, gga, logged, logged_bytes, misses, read_csv, rows_of, towline, verified, wait_until
from towline_formats import extensions, logs
from towline_processing import survey, watch_log


@contextmanager
def running(*command, **options):
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def settings_of(page):
    return blocks(page, "toml")[0][1]


@pytest.mark.long
def test_readme(tmp_path):
    def make(words):
        recipe = subprocess.check_output(
            ["make", "--dry-run", "--no-print-directory", *words[1:]], cwd=ROOT, text=True
        ).splitlines()[-1]
        if words[1] == "test":
            assert "pytest" in recipe
            return
        no_screen = {name: value for name, value in os.environ.items() if "DISPLAY" not in name}
        printed = towline(*recipe.split()[1:], "--no-gallery", env=no_screen).stdout  # which has a test of its own
        assert "CSV and P1/90: demo/out" in printed

    ran = run_page("README.md", tmp_path, {"make ": make, ". .venv/bin/activate": lambda _: None})
    alarms = watch_log.rows(survey.load(tmp_path / "demo/survey.toml"), "alarms")
    cleared = {(alarm["rule"], alarm["subject"]) for alarm in alarms if alarm["cleared"]}
    assert cleared >= {("signal", "mag"), ("checksum", "gyro"), ("silence", "mru"), ("doubt", "gps")}
    truth = read_csv(tmp_path / "demo/truth.csv")
    for line in ("L01", "L02"):
        assert np.median(misses(read_csv(tmp_path / f"demo/out/{line}/vessel.csv"), truth)) < 0.1
        assert np.median(misses(read_csv(tmp_path / f"demo/out/{line}/fish.csv"), truth, "Tb")) < 1
    sent = logged_bytes(tmp_path / "demo/logs/gps").count(b"$GPGGA")
    table = ran.output("towline read").partition("warning: ")[0]  # of a stall, on a busy computer
    assert len(rows_of(table)) == len(ran.names["fixes"]) == sent > 200
    assert "rejects   none" in ran.output("towline info")
    assert ran.output("towline process").count("unchanged") == 2


def test_architecture(tmp_path):
    names = run_page("docs/architecture.md", tmp_path, names=vars(extensions)).names
    assert (names["KML"].suffix, names["KML"].geographic) == (".kml", True)
    declared = names["HDT"]
    captured = declared.captured(declared.regex.fullmatch(b",218.53,T"))
    assert (declared.convert(captured), declared.convert([361.0])[1]) == (({"GpsHeading": 218.53}, False), True)


@pytest.mark.filterwarnings("ignore:.*GNSS messages")  # the made-up fixes keep a time of their own
def test_logging(tmp_path, write):
    write("theirs.Raw", "03/01/2026,10:00:00.500,$HEHDT,218.53,T*12\r\n")
    for name, port in (("gComLog", 3), ("gyro", 4)):
        write(f"{name}.ini", f"\\\\.\\COM{port}\r\n4800 8 0 0\r\n10 100\r\n4096\r\n_a\r\nH\r\n<,\r\n11\r\n")
    ship, found = RunningShip(tmp_path, services=()), []
    text = settings_of("docs/logging.md").replace("[bus]", '[bus]\naddress = "ipc://bus"')
    ship.survey.write_text(text.replace("/dev/ttyUSB0", "gps").replace("/dev/ttyUSB1", "gyro"))
    ship.instruments = {"gps": fix, "gyro": heading}

    def probe(words):
        with running(*TOWLINE, *words[1:-1], "gps", "--seconds", "0.5") as process:
            wait_until(lambda: ship.wires["gps"].write(f"{fix(0)}\r\n".encode()) or process.poll() is not None)
            found.append(process.stdout.read())

    def log(words):
        ship.start(*words[1:])
        wait_until(lambda: all(logged(tmp_path / "logs" / name) for name in ship.instruments))

    def verify(words):
        ship.services["log"].stop()
        found.append(verified(*words[2:]))

    with closing(ship):
        instead = {"towline ports /dev": probe, "towline log": log, "towline verify": verify}
        ran = run_page("docs/logging.md", tmp_path, instead)
    assert ("9600 baud" in found[0], "Messages: GGA" in found[0], "gyro" in found[1]) == (True,) * 3
    assert ran.output("check") == "survey.toml is valid. Streams: gps, gyro\n"
    assert ("$HEHDT" in ran.output("status"), ran.output("tail").count(" gps $GPGGA")) == (True, 3)
    assert (ran.output("roll"), ran.output("reload")) == ("Rolled.\n", "Reloaded: nothing changed.\n")
    fixes = logs.read(tmp_path / "logs/gps", "GGA")["GpsLat"].tolist()
    assert [logs.read(tmp_path / name, "GGA")["GpsLat"].tolist() for name in ("for-matlab/gps", "NBP_gps")] == [
        fixes
    ] * 2
    assert " 2026-03-01T10:00:00.500000Z U $HEHDT,218.53,T*12\n" in (tmp_path / "ours.log").read_text()
    assert [each.port for each in survey.load(tmp_path / "imported.toml").streams] == ["/dev/ttyS2", "/dev/ttyS3"]


def test_live_and_bus(tmp_path):
    ship, heard = RunningShip(tmp_path, services=(), line="L01"), []
    streams = "".join(f'[[stream]]\nname = "{name}"\nport = "{name}"\n' for name in ship.instruments)
    ship.survey.write_text(f'bus.address = "ipc://bus"\ndashboard.port = 0\n{streams}{settings_of("docs/live.md")}')

    def start(words):
        ship.start(*words[1:])
        if words[1] == "dashboard":
            wait_until(lambda: ship.position("fish").get("valid"))

    def cable(words):
        towline(*words[1:])
        wait_until(lambda: ship.position("fish")["CableLen"] == float((words[4:] or [60])[0]))

    def subscribe(script):
        assert len(script.splitlines()) <= 10
        script = script.replace("tcp://127.0.0.1:5571", f"ipc://{tmp_path}/bus-live")
        with running(sys.executable, "-u", "-c", script) as process:
            heard.extend(process.stdout.readline().split())

    with closing(ship):
        services = dict.fromkeys(("towline log", "towline live", "towline dashboard"), start)
        ran = run_page("docs/live.md", tmp_path, services | {"towline cable": cable})
        run_page("docs/bus.md", tmp_path, {"import json": subscribe})
        assert "gps is believed" in run_page("docs/judging.md", tmp_path).output("believe")
    assert [ran.output(part) for part in ("select", "start", "stop", "automatic")] == [
        "The next line is L01.\n", "Line L01 is running.\n", "No line is running.\n", "Lines are now automatic.\n",
    ]  # fmt: skip
    assert "\tL01\t" in (tmp_path / "lines.txt").read_text()
    event, _ = watch_log.rows(survey.load(ship.survey), "events")
    assert (event["comment"], event["line"]) == ("Passed a buoy", "L01")
    assert float(heard[1]) == pytest.approx(EAST, abs=0.1)
    assert sorted(path.name for path in tmp_path.glob("keys/*.key")) == ["bridge.key", "logger.key"]


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="needs systemd-analyze")
def test_services(tmp_path, write):
    """Nothing is changed outside the test's folder, which stands for the root."""
    enabled = []

    def units(words):
        write("var/lib/towline/survey.toml", '[project]\nlines = "../bridge/lines.txt"')
        towline(*(f"{tmp_path}{word}" if word[0] == "/" else word for word in words[2:]))

    def systemctl(words):
        enabled.extend(tmp_path / f"etc/systemd/system/{word}.service" for word in words if "towline" in word)

    for_root = dict.fromkeys(("sudo useradd", "sudo install"), lambda _: None)
    run_page("docs/services.md", tmp_path, for_root | {"sudo .venv/bin/towline": units, "sudo systemctl": systemctl})
    assert sorted(enabled) == sorted(tmp_path.glob("etc/systemd/system/*"))
    assert len(enabled) == 3
    assert f"ReadWritePaths=-{tmp_path}/var/lib/towline -{tmp_path}/var/lib/bridge\n" in enabled[0].read_text()
    subprocess.run(["systemd-analyze", "verify", *enabled], check=True, capture_output=True)


def test_simulator(tmp_path, write, start_service):
    write("plan.txt", "East,200000,7560000,200150,7560000\n")
    played = {}

    def sail(words):
        with running(*TOWLINE, *words[1:]) as process:
            path = Path(process.stdout.readline().split()[-1]).resolve()
            path.write_text(path.read_text().replace("tcp://127.0.0.1:5570", "ipc://bus"))
            logger = start_service(path)
            wait_until(lambda: b"$GPGGA" in logged_bytes(path.parent / "logs/gps"))
            logger.stop()

    def into_ptys(words):
        with running(*TOWLINE, *words[1:]) as process, ExitStack() as stack:
            links = [Path(process.stdout.readline().split()[-1]) for _ in range(2)]
            ports = [os.open(link, os.O_RDONLY | os.O_NOCTTY) for link in links]
            for link, port in zip(links, ports, strict=True):
                played[str(link)] = stack.enter_context(os.fdopen(port, "rb")).readline()

    def into_udp(words):
        with socket.socket(type=socket.SOCK_DGRAM) as listener:
            listener.bind(("127.0.0.1", 0))
            listener.settimeout(60)
            with running(*TOWLINE, *words[1:-1], f"127.0.0.1:{listener.getsockname()[1]}"):
                played["udp"] = listener.recv(200)

    instead = {"towline simulate afloat": sail, "towline replay trial/logs/gps trial": into_ptys}
    ran = run_page("docs/simulator.md", tmp_path, instead | {"towline replay trial/logs/gps --udp": into_udp})
    assert ran.output("simulate trial").startswith("Sailed 3 lines")
    assert "warning" not in ran.output("simulate")
    assert np.abs(read_csv(tmp_path / "mine/out/East/vessel.csv")["GpsN"] - 7_560_000).max() < 0.15
    first = {name: logged(tmp_path / "trial/logs" / name)[0][3] for name in ("gps", "gyro")}
    assert played == {"ports/gps": first["gps"], "ports/gyro": first["gyro"], "udp": first["gps"]}


def test_reading_logs(tmp_path, write):
    for day in (1, 2):
        write(f"raw/seapath/day{day}", f"2026-03-0{day}T10:00:00.1Z {gga('100000')}\n")
        write(f"raw/gyro/day{day}", f"2026-03-0{day}T10:00:00.2Z $HEHDT,21{day}.5,T\n")
    write("gyro.txt", "03/04/2026 10:00:00 $HEHDT,218.53,T*12\n")
    ran = run_page("docs/reading-logs.md", tmp_path)
    assert ran.output("towline info").count("messages  GGA 1") == 2
    fixes = rows_of((tmp_path / "fixes.csv").read_text())
    assert [(row["GpsTime"][:13], float(row["GpsLat"])) for row in fixes] == [
        ("2026-03-01T10", 50),
        ("2026-03-02T10", 50),
    ]
    assert (ran.names["heading"]["GpsHeading"].tolist(), ran.names["log"].messages) == ([211.5, 212.5], {"GGA": 2})
    assert ran.names["received"] == b"$HEHDT,211.5,T\n$HEHDT,212.5,T\n"
    assert ran.names["reading"].values["GpsHeading"] == 218.53
    assert rows_of(ran.output("--stamp"))[0]["GpsTime"] == "2026-04-03T10:00:00.000000Z"


def test_the_watchs_log(tmp_path):
    with closing(RunningShip(tmp_path, settings_of("docs/watch-log.md"), line="L01")) as ship:
        wait_until(lambda: ship.position("fish").get("valid"))
        ran = run_page("docs/watch-log.md", tmp_path)
    assert ran.output("--metres 1200").startswith("Value 1 (fish CableLen 1200 m")
    assert "Lines to be rerun" in ran.output("handover") and "night watch has the watch" in ran.output("--to")
    assert "Wreck" in ran.output("daily")
    assert "struck line start" in (tmp_path / "events.csv").read_text()
    _, found = ran.output("--search").splitlines()
    assert "Passed a buoy" in found
