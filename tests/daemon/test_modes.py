"""Modes and switches, on the real logger."""

import itertools
import json
import os
import shutil
from datetime import UTC, datetime

import pytest

from support import logged, logged_bytes, nmea, notes, receive, rows_of, subscriber, towline, verified, wait_until

SURVEY = """
[log]
copy = "copy"
mirror = [{ format = "openrvdas", dir = "mirror" }]
[bus]
address = "ipc://bus"
[clock]
source = "gps"
[[stream]]
name = "gps"
port = "gps"
[[stream]]
name = "mag"
port = "mag"
[[stream]]
name = "echo"
port = "echo"
startup = "GO"
startup_delay = 0
[[mode]]
name = "port"
logged = "gps"
watched = ["mag"]
others = "off"
[[mode]]
name = "transit"
off = ["mag"]
"""


class Ship:
    def __init__(self, folder, plug, start_service):
        self.folder, self.survey, self._start = folder, folder / "survey.toml", start_service
        self.survey.write_text(SURVEY)
        self.wires = {name: plug(name) for name in ("gps", "mag", "echo")}

    def start(self):
        self.logger = self._start(self.survey).wait_for("is logging to")
        return self.settle()

    def settle(self):
        wait_until(lambda: all(each["state"] != "closed" for each in self.status["streams"].values()), "the ports")
        return self

    @property
    def status(self):
        return json.loads(towline("status", self.survey, "--json").stdout)

    @property
    def switches(self):
        return {name: each["switch"] for name, each in self.status["streams"].items()}

    def send(self, name, text):
        """Returns when the logger has the line."""
        self.wires[name].write(text + b"\r\n")
        wait_until(lambda: text.decode() in (self.status["streams"][name]["last"] or ""), repr(text))

    def files_with(self, text):
        return [path for path in self.folder.rglob("*") if path.is_file() and text in path.read_bytes()]

    def events(self):
        return [(row["Event"], row["Subject"], row["Text"]) for row in rows_of(towline("events", self.survey).stdout)]


@pytest.fixture
def ship(tmp_path, plug, start_service, monkeypatch):
    monkeypatch.setenv("SUDO_USER", "tech")
    return Ship(tmp_path, plug, start_service)


def test_a_watched_stream_is_on_the_bus_and_in_no_file(ship):
    ship.start()
    with subscriber(f"ipc://{ship.folder}/bus") as bus:
        receive(bus)
        ship.send("mag", b"before")
        towline("switch", ship.survey, "mag", "watched")
        ship.send("mag", b"SECRET one")
        ship.wires["mag"].write(b"SECRET two, which begins here")
        ship.send("gps", b"$GPTXT")
        towline("switch", ship.survey, "mag", "logged")
        ship.send("mag", b" and ends after the switch")
        ship.send("mag", b"after")
        bodies = (body for topic, body in iter(lambda: receive(bus), None) if topic == "raw/mag/")
        heard = list(itertools.islice(bodies, 4))
    assert [(each["seq"], each.get("logged")) for each in heard] == [(1, None), (2, False), (3, False), (4, None)]
    assert ship.status["streams"]["mag"]["messages"] == 2
    ship.logger.stop()

    assert ship.files_with(b"SECRET") == []
    for folder in ("logs/mag", "copy/mag"):
        assert logged_bytes(ship.folder / folder) == b"before\r\nafter\r\n"
    assert [each["to"] for each in notes(ship.folder / "logs/mag", "switch")] == ["watched", "logged"]
    assert [each["first"] for each in notes(ship.folder / "logs/mag", "stream")] == [1, 4]
    assert "mag was switched to watched" in verified(ship.folder / "copy", "--gap", 600)
    assert ship.events() == [
        ("switch", "mag", "from logged to watched: switch mag watched, by tech on the command line"),
        ("switch", "mag", "from watched to logged: switch mag logged, by tech on the command line"),
    ]


def test_a_stream_that_is_off_gives_up_its_port_and_the_clock_goes_on(ship):
    ship.start()
    assert ship.wires["echo"].read(2) == b"GO"
    assert "still read for the clock" in towline("switch", ship.survey, "gps", "echo", "off").stdout
    held = {os.path.realpath(each.path) for each in os.scandir(f"/proc/{ship.logger.process.pid}/fd")}
    assert [name for name, wire in ship.wires.items() if os.path.realpath(wire.path) in held] == ["gps", "mag"]
    ship.wires["echo"].write(b"SECRET\r\n")

    def is_synchronised():
        now = datetime.now(UTC)
        if now.microsecond < 200_000:
            ship.wires["gps"].write(nmea(now.strftime("GPZDA,%H%M%S.00,%d,%m,%Y,00,00")).encode() + b"\r\n")
            return ship.status["clock"]["quality"] == "N"
        return False

    wait_until(is_synchronised, "the clock")
    assert [each["state"] for each in ship.status["streams"].values()] == ["off", "open", "off"]
    towline("switch", ship.survey, "echo", "logged")
    assert ship.wires["echo"].read(2) == b"GO"
    ship.send("echo", b"12.5")
    ship.logger.stop()
    assert [record[2:] for record in logged(ship.folder / "logs/echo")] == [("N", b"12.5\r\n")]
    assert ship.files_with(b"SECRET") == ship.files_with(b"GPZDA") == []


def test_a_mode_sets_every_switch_and_survives_a_kill(ship):
    ship.start()
    towline("switch", ship.survey, "gps", "watched")
    towline("mode", ship.survey, "port")
    ship.logger.kill()
    shutil.rmtree(ship.folder / "logs")  # as when a leg's logs are taken ashore
    assert ship.start().switches == {"gps": "logged", "mag": "watched", "echo": "off"}
    ship.send("mag", b"SECRET")
    ship.logger.kill()

    assert "No logger is running" in towline("mode", ship.survey, "transit").stdout
    (ship.folder / "survey.switches").unlink()
    assert ship.start().switches == {"gps": "logged", "mag": "off", "echo": "logged"}
    ship.logger.stop()
    assert ship.files_with(b"SECRET") == []
    assert [each[1:] for each in ship.events() if each[0] == "mode"] == [
        ("port", "from no mode to port: mode port, by tech on the command line"),
        ("transit", "from port to transit: mode transit, by tech on the command line"),
    ]
    copies = [ship.folder / name for name in ("survey.switches", "logs/_switches.journal", "copy/_switches.journal")]
    assert len({path.read_bytes() for path in copies}) == 1


def test_an_edited_mode_is_followed_and_a_deleted_one_starts_no_logging(ship):
    towline("mode", ship.survey, "transit")
    ship.start()
    ship.survey.write_text(SURVEY.replace('off = ["mag"]', 'watched = ["mag"]'))
    assert "mag is now watched" in towline("reload", ship.survey).stdout
    assert ship.events()[-1][2].endswith("by the survey file")
    ship.survey.write_text(SURVEY.replace("transit", "passage").replace('port = "mag"', 'port = "mag"\nbaud = 4800'))
    towline("reload", ship.survey)
    assert "no longer has the mode 'transit'" in towline("mode", ship.survey).stderr
    ship.settle().send("mag", b"SECRET")
    ship.logger.stop()
    assert not (ship.folder / "logs/mag").exists()


def test_a_record_that_is_damaged_or_cannot_be_written_stops_no_logging(ship):
    towline("mode", ship.survey, "port")
    record = ship.folder / "survey.switches"
    record.write_bytes(record.read_bytes() + b'{"number":2,"ut')
    ship.start()
    assert "survey.switches: line 3 is damaged" in ship.status["switches"]["problem"]
    assert ship.switches["mag"] == "watched"

    in_the_way = [record, ship.folder / "logs/_switches.journal"]
    wait_until(in_the_way[1].exists)
    for path in in_the_way:
        path.unlink()
        path.mkdir()
    assert "done, but not yet saved" in towline("switch", ship.survey, "mag", "logged", expect=2).stderr
    ship.send("mag", b"kept")
    for path in in_the_way:
        path.rmdir()
    wait_until(lambda: ship.status["switches"]["problem"] is None, "the record")
    ship.logger.stop()
    assert logged_bytes(ship.folder / "logs/mag") == b"kept\r\n"
    assert ship.events()[-1][2].startswith("from watched to logged")


@pytest.mark.parametrize(
    ("words", "error"),
    [
        (["mode", "prot"], "there is no mode 'prot'; did you mean 'port'?"),
        (["switch", "gps", "magg", "off"], "no stream 'magg'; did you mean 'mag'?"),
    ],
)
def test_a_wrong_name_changes_nothing(ship, words, error):
    assert error in towline(words[0], ship.survey, *words[1:], expect=2).stderr
    assert ship.events() == []
