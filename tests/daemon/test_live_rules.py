"""Each QC rule, raised and quiet; and the life of an alarm."""

import math
import random
import sqlite3
from contextlib import closing

import pytest

from bridge import SURVEY, Bridge, beacon, fix, heading, seaspy
from support import nmea
from towline_daemon.live.qc.registry import GROUP, registered
from towline_formats import plugins
from towline_formats.errors import InputError

TOLERANCES = "[tolerances]\nerr95 = 12\n"
CALIBRATED = """
[[derived]]
name = "sounding"
calibrate = "echo.EchoDepth"
unit = "m"
calibration = [{ serial = "E1", date = 2026-01-10, table = [[0, 0], [100, 101]] }]
"""


@pytest.fixture
def bridge(write):
    bridges = []

    def start(more="", now=0.0):
        bridges.append(Bridge(write("survey.toml", SURVEY + TOLERANCES + CALIBRATED + more), now))
        return bridges[-1]

    yield start
    bridges[-1].close()


def changed(section, **changes):
    def change(status):
        (status[section][0] if section == "disks" else status[section]).update(changes)
        return status

    return {"status": change}


def noisy(deviation):
    rng = random.Random(1)
    return {"mag": lambda t: seaspy(t, 50_000 + rng.gauss(0, deviation))}


def pulse(t, width):
    return math.exp(-(((t - 50) / width) ** 2))


# For each rule: its subject, a fault, and something near it that is no fault.
CASES = [
    ("logger", "logger", {"status": lambda _: None},
     {"status": lambda s: s if s["clock"]["utc"][18] in "0369" else None}),
    ("silence", "cable", {"cable": None}, {"cable": lambda t: None if 40 < t < 42.5 else "+0050m"}),
    ("rate", "gyro2", {"gyro2": lambda t: t % 1 == 0 and heading(t / 2)}, {"gyro2": lambda t: t % 10 and heading(t)}),
    ("jitter", "gyro2", {"gyro2": lambda t: (heading(t), -0.4 * (t % 1 == 0))},
     {"gyro2": lambda t: (heading(t), -0.02 * (t % 1 == 0))}),
    ("checksum", "gyro2", {"gyro2": lambda t: heading(t)[:-1] + "0" if t % 2 == 0 else heading(t)},
     {"gyro2": lambda t: heading(t)[:-1] + "0" if t == 40 else heading(t)}),
    ("not_understood", "gyro2", {"gyro2": lambda _: "218.53;0.4"},
     {"gyro2": lambda t: "218.53;0.4" if t % 10 == 0 else heading(t)}),
    ("range", "mag.Leak", {"mag": lambda t: seaspy(t, leak=9)}, {"mag": lambda t: seaspy(t, leak=9 * (t == 40))}),
    ("spike", "mag.MagAbsT", {"mag": lambda t: seaspy(t, 50_000 + t / 100 + 300 * (t == 58))},
     {"mag": lambda t: seaspy(t, 50_000 + t / 100 + 300 * pulse(t, 1.5))}),
    ("frozen", "mag.MagAbsT", {"mag": lambda t: seaspy(t, 50_000)}, {"mag": lambda t: seaspy(t, 50_000 + t // 5)}),
    ("frozen", "gps2.GpsLat", {"gps2": lambda t: fix(t, north=60)},
     {"gps": lambda t: fix(t, north=60), "gps2": lambda t: fix(t, north=60)}),
    ("fix", "gps2", {"gps2": lambda t: fix(t, satellites=3)}, {"gps2": lambda t: fix(t, satellites=5, hdop=3.9)}),
    ("fix", "gps2", {"gps2": lambda t: fix(t, quality=0)}, {"gps2": lambda t: fix(t, quality=int(t != 40))}),
    ("doubt", "gps2", {"gps2": lambda t: fix(t, east=200)}, {"gps2": lambda t: fix(t, east=200 * (t == 40))}),
    ("error", "vessel", {"gps": lambda t: fix(t, hdop=3.5)}, {"gps": lambda t: fix(t, hdop=2.5)}),
    ("clock", "pc", changed("clock", quality="H"), changed("clock", quality="N", best="N")),
    ("receivers", "gps2", {"gps2": lambda t: fix(t, east=15)}, {"gps2": lambda t: fix(t, east=4)}),
    ("headings", "gyro+gyro2", {"gyro2": lambda t: heading(t, 5)}, {"gyro2": lambda t: heading(t, 358.5)}),
    ("position", "vessel", {"gps": None, "gps2": None}, {"gps": None}),
    ("fallback", "vessel", {"gyro": None}, {"gyro2": None}),
    ("cable", "fish", {"cable": lambda _: "+0025m"}, {"cable": lambda _: "+0031m"}),
    ("usbl", "fish", {"usbl": lambda t: beacon(t, north=-70)},
     {"usbl": lambda t: beacon(t, north=-70 if t == 50 else -41)}),
    ("seabed", "mag", {"mag": lambda t: seaspy(t, altitude=1.2)}, {"mag": lambda t: seaspy(t, altitude=0)}),
    ("seabed", "fish", {"echo": lambda _: nmea("SDDPT,29.0,2.0")}, {"echo": lambda _: nmea("SDDPT,31.0,2.0")}),
    ("derived", "sounding", {"echo": lambda _: nmea("SDDPT,100.1,2.0")}, {"echo": None}),
    ("signal", "mag", {"mag": lambda t: seaspy(t, signal=60)}, {"mag": lambda t: seaspy(t, signal=95)}),
    ("noise", "mag", noisy(2), noisy(0.1)),
    ("disk", "logs", changed("disks", hours_left=5), changed("disks", hours_left=30)),
    ("stall", "pc", {"status": lambda s: s | {"stall": {"seconds": 2.5, "age": 0.5}}},
     {"status": lambda s: s | {"stall": {"seconds": 2.5, "age": 600}}}),
    ("switch", "pc", {"status": lambda s: s | {"switches": {"problem": "line 3 is damaged"}}},
     {"status": lambda s: s | {"switches": {"problem": None}}}),
]  # fmt: skip


def test_every_rule_has_a_case():
    own = {name for name in registered() if plugins.is_own(GROUP, name)}
    elsewhere = {"plugin", "off_line", "speed"}  # in test_rule_plug_ins.py and test_helm.py
    elsewhere.add("output")  # in test_outputs.py
    assert {case[0] for case in CASES} == own - elsewhere


@pytest.mark.parametrize(("rule", "subject", "fault", "_"), CASES, ids=[f"{case[0]}-{case[1]}" for case in CASES])
def test_a_fault_raises_its_alarm_which_clears_afterwards(bridge, rule, subject, fault, _):
    ship = bridge().sail(30)
    assert ship.active == set()
    assert (rule, subject) in ship.sail(30, **fault).active
    assert any((rule, subject) not in ship.sail(2).active for _ in range(20))


@pytest.mark.parametrize(("rule", "_", "__", "harmless"), CASES, ids=[f"{case[0]}-{case[1]}" for case in CASES])
def test_what_is_no_fault_stays_quiet(bridge, rule, _, __, harmless):
    ship = bridge().sail(30).sail(30, **harmless)
    assert [alarm for alarm in ship.published["alarm/"] if alarm["rule"] == rule] == []


def test_a_fault_that_comes_and_goes_does_not_flap(bridge):
    ship = bridge().sail(10).sail(300, mag=lambda t: seaspy(t, signal=60 if t % 25 < 5 else 170))
    assert [bool(alarm["cleared"]) for alarm in ship.published["alarm/"]] == [False, True, False]


def test_settings(bridge):
    more = '[qc]\noff = ["silence/echo"]\nseverity = { signal = "alarm" }\nhold_off = { "signal/mag" = 20 }\n'
    ship = bridge(more + '[[qc.range]]\nstream = "cable"\ncolumn = "CableLen"\nmax = 40').sail(10)
    fault = {"echo": None, "mag": lambda t: seaspy(t, signal=60)}
    assert ship.sail(15, **fault).active == {("range", "cable.CableLen")}
    assert ship.sail(10, **fault).published["alarm/"][-1]["severity"] == "alarm"


def test_an_unknown_rule_is_refused(write):
    with pytest.raises(InputError, match="no rule 'silense'; did you mean 'silence'"):
        Bridge(write("survey.toml", SURVEY + '[qc]\noff = ["silense"]'))


def test_acknowledgement_and_history_outlive_a_restart(bridge, tmp_path):
    weak = {"mag": lambda t: seaspy(t, signal=60)}
    ship = bridge().sail(10, **weak)
    ship.act(action="acknowledge", id=ship.published["alarm/"][0]["id"])
    ship.close()
    ship = bridge(now=20).sail(10, **weak)
    assert (ship.published["alarm/"], bool(ship.published["state/"][-1]["alarms"][0]["acknowledged"])) == ([], True)
    ship.sail(15).engine.store.flushed().result()
    with closing(sqlite3.connect(tmp_path / "live.sqlite")) as database:
        assert database.execute("select rule, subject, raised, acknowledged, cleared from alarms").fetchall() == [
            ("signal", "mag", *(f"2026-03-01T10:00:{second}00000Z" for second in ("03.5", "10.0", "40.0")))
        ]
        assert database.execute("pragma user_version").fetchone() == (2,)


def stream_of(instrument):
    return f'[[stream]]\nname = "science"\ninstrument = "{instrument}"\n'


@pytest.mark.parametrize(
    ("instrument", "line", "is_raised"),
    [
        ("aml", "1631.00", False),
        ("sbe38", "1631.00", True),
        ("sbe38", nmea("HEHDT,1.0,T"), True),
        ("raw", "anything at all", False),
    ],
)
def test_a_stream_that_is_not_its_instrument_is_not_understood(bridge, instrument, line, is_raised):
    ship = bridge(stream_of(instrument)).sail(40, science=lambda _: line)
    assert (("not_understood", "science") in ship.active) == is_raised
    assert not any(
        "WaterTemperature" in str(each)
        for topic in ship.published
        if "science" in topic
        for each in ship.published[topic]
    )


@pytest.mark.parametrize(("instrument", "is_raised"), [("pco2", False), ("gyro", True)])
def test_a_slow_instrument_may_be_silent_for_minutes(bridge, instrument, is_raised):
    def with_port(status):
        return status | {"streams": status["streams"] | {"science": {"state": "open", "problem": None}}}

    assert (("silence", "science") in bridge(stream_of(instrument)).sail(70, with_port).active) == is_raised
