"""What `towline live` and the dashboard make of streams that are watched or off."""

import json
import math
from contextlib import closing
from urllib.request import urlopen

import pytest

from bridge import EAST, NORTH, SURVEY, TO_DEGREES, Bridge, fix, seaspy
from page_examples import blocks, run_page
from running_ship import RunningShip
from support import logged, rows_of, towline, wait_until


class SwitchedBridge(Bridge):
    def __init__(self, path):
        super().__init__(path)
        self.switches = {}

    def raw_body(self, stream, text, seconds):
        body = super().raw_body(stream, text, seconds)
        return body | {"logged": False} if self.switches.get(stream) == "watched" else body

    def sail(self, seconds, **instruments):
        def status(status):
            for name, switch in self.switches.items():
                status["streams"][name] |= {"switch": switch, "state": "off" if switch == "off" else "open"}
            return status

        silent = {name: None for name, switch in self.switches.items() if switch == "off"}
        return super().sail(seconds, status, **instruments | silent)


@pytest.fixture
def ship(write):
    with closing(SwitchedBridge(write("survey.toml", SURVEY))) as bridge:
        yield bridge.sail(15)


@pytest.mark.parametrize("streams", [["echo"], ["cable"], ["mag"], ["gyro", "gyro2"], ["gps", "gps2"]])
def test_switching_off_and_on_again_raises_no_alarm(ship, streams):
    ship.switches = dict.fromkeys(streams, "off")
    ship.sail(20)
    ship.switches = {}
    ship.sail(0.5, **dict.fromkeys(streams)).sail(15)
    assert ship.published["alarm/"] == []


def test_switching_off_ends_an_alarm_but_watching_does_not(ship):
    ship.switches = {"echo": "watched"}
    assert ship.sail(5, echo=None).active == {("silence", "echo")}
    ship.switches = {"echo": "off"}
    assert ship.sail(0.5).active == set()


def test_watched_values_are_shown_and_not_recorded(ship, tmp_path, caplog):
    ship.switches = {"mag": "watched", "gps": "watched"}
    ship.sail(5, mag=lambda t: seaspy(t, field=12_345.6), gps2=lambda t: fix(t, satellites=3))
    ship.act(action="mark", comment="a whale")
    ship.act(action="acknowledge")
    assert "12345.6 nT is out of range" in [alarm["text"] for alarm in ship.published["state/"][-1]["alarms"]]
    for topic, is_logged in (("value/mag/SeaSpy/", False), ("position/fish/", False), ("value/gyro/HDT/", True)):
        assert ship.published[topic][-1].get("logged", True) == is_logged
    ship.switches = {}
    ship.sail(25).engine.store.flushed().result()

    written = b"".join(path.read_bytes() for path in tmp_path.glob("live.*")) + caplog.text.encode()
    assert b"12345" not in written
    assert b"only 3 satellites" in written
    events = rows_of(towline("events", tmp_path / "survey.toml").stdout)
    assert [(row["Text"], row["GpsLat"], row["GpsE"]) for row in events if row["Event"] == "mark"] == [
        ("a whale", "", "")
    ]
    assert ("alarm cleared", "range") in [(row["Event"], row["Rule"]) for row in events]


def test_a_border_switches_the_real_logger_and_restarts_undo_no_overruling(tmp_path):
    places = [TO_DEGREES.transform(EAST + x, NORTH + y) for x, y in ((-900, -900), (900, -900), (0, 5000))]
    polygon = ", ".join(f"{{ lat = {lat}, lon = {lon} }}" for lat, lon in places)
    more = (
        f'[[mode]]\nname = "foreign"\nwatched = "mag"\n[[zone]]\nname = "a"\nenter = "foreign"\npolygon = [{polygon}]'
    )

    def fetch(route):
        with urlopen(ship.url + route) as response:
            return response.read().decode()

    with closing(RunningShip(tmp_path, f"{more}\nhold = 0")) as ship:
        wait_until(lambda: json.loads(fetch("api/state"))["streams"].get("mag", {}).get("switch") == "watched")
        count = json.loads(towline("status", ship.survey, "--json").stdout)["streams"]["mag"]["messages"]
        wait_until(lambda: 'source="gyro"' in (text := fetch("metrics")) and 'source="mag"' not in text)
        wait_until(lambda: len(logged(tmp_path / "logs/mag")) == count)

        towline("switch", ship.survey, "mag", "logged")
        for name in ("live", "log"):
            ship.restart(name)
        ship.services["live"].wait_for("publishing on")
        count, began = len(logged(tmp_path / "logs/mag")), ship.position("vessel").get("GpsN", math.inf)
        wait_until(lambda: len(logged(tmp_path / "logs/mag")) > count + 30)
        assert ship.position("vessel")["GpsN"] != began
        events = [row for row in rows_of(towline("events", ship.survey).stdout) if "alarm" not in row["Event"]]
    assert [(row["Event"], row["Subject"], row["Text"].rpartition(": ")[0]) for row in events] == [
        ("zone entered", "a", ""),
        ("mode", "foreign", "from no mode to foreign"),
        ("switch", "mag", "from logged to watched"),
        ("switch", "mag", "from watched to logged"),
    ]
    assert events[1]["Text"].endswith("entered a, by towline live")


def test_the_manual(write, tmp_path):
    streams = "".join(f'[[stream]]\nname = "{name}"\nport = "{name}"\n' for name in ("gps", "gyro", "mag"))
    settings = "".join(text for _, text in blocks("docs/modes.md", "toml"))
    write("survey.toml", f'[bus]\n[vessel]\nposition = "gps"\n{streams}{settings}')
    waters = {"type": "Polygon", "coordinates": [[[-75, -50], [-70, -50], [-70, -56], [-75, -50]]]}
    write("waters.geojson", json.dumps({"type": "Feature", "properties": {"state": "Chile"}, "geometry": waters}))
    write("survey.switches", blocks("docs/modes.md", "text")[0][1])
    ran = run_page("docs/modes.md", tmp_path)
    shown = [line.split()[:2] for line in ran.printed["towline mode survey.toml"].splitlines()]
    assert shown[2:5] == [["gps", "logged"], ["gyro", "watched"], ["mag", "off"]]
    assert "from port to transit" in ran.output("towline events")
