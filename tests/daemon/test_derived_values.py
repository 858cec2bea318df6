"""Calibrations, formulas and averages. `both_ways` also holds the live values to the offline ones."""

import math
import random
from contextlib import closing

import numpy as np
import pytest

from bridge import SURVEY, Bridge, seaspy
from derived_ship import both_ways, derived, every, hdt, mwv
from support import nmea
from towline_daemon.dashboard.board import Board
from towline_daemon.dashboard.cruise import Cruise
from towline_daemon.live.qc.state import View
from towline_processing import survey

nan = math.nan
GAUGE = """
[[message]]
name = "Gauge"
prefix = "G"
fields = ["Level", { name = "Vane", interpolation = "circular" }]
"""


def gauge(level, vane=""):
    return f"G,{level},{vane}"


def levels(*values):
    return [(float(second), gauge(value)) for second, value in enumerate(values)]


def approx(values):
    return pytest.approx(values, nan_ok=True, rel=1e-12, abs=1e-9)


def sheet(**keys):
    return {"serial": "A1", "date": "2026-01-10", **keys}


def calibrated(folder, readings, *sheets):
    settings = GAUGE + derived("out", calibrate="a.Level", unit="m", calibration=list(sheets))
    return both_ways(folder, settings, a=levels(*readings))["out"]["Value"]


def test_a_polynomial_has_its_constant_first(tmp_path):
    assert calibrated(tmp_path, [0, 2, -1], sheet(polynomial=[5, 3, 0.5])) == approx([5, 13, 2.5])


@pytest.mark.parametrize("order", [1, -1])
def test_a_table_is_never_extrapolated(tmp_path, order):
    table = [[1, 100], [2, 80], [4, 0]][::order]
    assert calibrated(tmp_path, [0.99, 1, 1.5, 3, 4, 4.01], sheet(table=table)) == approx([nan, 100, 90, 40, 0, nan])


def test_a_swapped_sensor_has_its_calibration_from_its_start_on(tmp_path):
    first = sheet(polynomial=[0, 2], start="2026-03-01T10:00:01")
    second = sheet(table=[[0, 0], [10, 30]], start="2026-03-01T12:00:03+02:00")
    assert calibrated(tmp_path, [1] * 5, first, second) == approx([nan, 2, 2, 3, 3])


FORMULAS = {
    "1 + 2 * a.Level ^ 2 - 6 / 4": 17.5,
    "-a.Level ** 2": -9,
    "2 ^ a.Level ^ 2": 512,
    "(0 - a.Level) % 360": 357,
    "abs(-a.Level) + sqrt(16) + floor(2.7)": 9,
    "ln(exp(a.Level)) + log10(1e3)": 6,
    "sind(10 * a.Level) + 10 * cosd(60) + 100 * tand(45)": 105.5,
    "asind(0.5) + 10 * acosd(0.5) + atand(a.Level / 3)": 675,
    "atan2d(a.Level, 0) + hypot(a.Level, 4)": 95,
    "min(a.Level, 1) + 10 * max(a.Level, 1)": 31,
    "'a.Level' * pi": 3 * math.pi,
    "a.Gauge.Level \u00d7 2 \u2212 1": 5,
    "1 / (a.Level - 3)": nan,
    "1 / (1 / (a.Level - 3))": nan,
    "sqrt(-a.Level) ^ 0": nan,
    "a.Level + 9 ^ 9 ^ 9 ^ 9": nan,
}


def test_formulas(tmp_path):
    settings = "".join(derived(f"f{number}", formula=text, unit="") for number, text in enumerate(FORMULAS))
    results = both_ways(tmp_path, GAUGE + settings, a=levels(3))
    assert {text: results[f"f{number}"]["Value"][0] for number, text in enumerate(FORMULAS)} == approx(FORMULAS)


@pytest.mark.parametrize(
    ("more", "last"), [({}, 24), ({"max_age": 1}, 20), ({"max_age": 60}, 39)], ids=["usual", "short", "long"]
)
def test_other_inputs_give_their_latest_sample_until_it_expires(tmp_path, more, last):
    settings = GAUGE + derived("out", formula="a.Level + 'b-2.Level'", unit="m", **more)
    streams = {"a": every(1, gauge(0), 0.01, 40), "b-2": every(1, gauge, 3, 21)}
    values = both_ways(tmp_path, settings, **streams)["out"]["Value"]
    assert values == approx([min(second, 20) if 3 <= second <= last else nan for second in range(40)])


def test_a_slow_sensor_holds_for_longer(tmp_path):
    settings = GAUGE + derived("out", formula="a.Level + b.Level", unit="m")
    out = both_ways(tmp_path, settings, a=every(10, gauge(0), 241, 600), b=every(60, gauge(7), 0, 301))["out"]
    assert out["seconds"][~np.isnan(out["Value"])].tolist() == list(range(241, 450, 10))


def test_a_stream_with_latency_is_waited_for(tmp_path):
    settings = f'[[stream]]\nname = "b"\nlatency = 2.5\n{GAUGE}' + derived("out", formula="b.Level * 0 + 1", unit="")
    settings += derived("sum", formula="a.Level + out * b.Level", unit="m")
    values = both_ways(tmp_path, settings, a=every(1, gauge(0), 5, 15), b=every(1, gauge))["sum"]["Value"]
    assert values == approx([second + 2 for second in range(5, 15)])


def test_channels(tmp_path):
    settings = '[[message]]\nname = "Pair"\nprefix = "P"\nfields = ["Level", "Level"]\n'
    settings += derived("out", formula="a.Level_1 - a.Level", unit="m")
    assert both_ways(tmp_path, settings, a=[(0, "P,2,7")])["out"]["Value"] == approx([5])


def test_two_senders_are_never_blended(tmp_path):
    settings = derived("mixed", formula="gyro.GpsHeading", unit="deg")
    settings += derived("chosen", formula="gyro.GpsHeading", unit="deg", select={"Talker": "IN"})
    results = both_ways(tmp_path, settings, gyro=every(1, hdt(10), 0, 3) + every(1, hdt(20, "IN"), 0.5, 3))
    assert results["mixed"]["Value"][1:] == approx([nan] * 5)
    assert results["chosen"]["Value"] == approx([20] * 3)


def test_a_lesser_message_stands_in_only_while_the_better_one_is_silent(tmp_path):
    messages = every(1, hdt(10), 0, 3) + every(1, nmea("HETHS,20.0,A"), 0.5, 10)
    out = both_ways(tmp_path, derived("out", formula="gyro.GpsHeading", unit="deg"), gyro=messages)["out"]
    assert list(zip(out["seconds"], out["Value"], strict=True)) == [
        *((second, 10) for second in (0, 1, 2)),
        *((second, 20) for second in (7.5, 8.5, 9.5)),
    ]


def test_a_mean_is_of_its_last_seconds_and_needs_half_of_them(tmp_path):
    rng = random.Random(2)
    readings = {second: round(rng.uniform(0, 99), 3) for second in [*range(40), *range(60, 90)]}
    readings[20] = 1e30  # it must leave no trace once it is out of the window
    settings = GAUGE + derived("out", average="a.Level", seconds=10)
    out = both_ways(tmp_path, settings, a=[(second, gauge(value)) for second, value in readings.items()])["out"]
    windows = ([value for second, value in readings.items() if end - 10 < second <= end] for end in readings)
    assert out["Level"] == approx([math.fsum(each) / len(each) if len(each) > 5 else nan for each in windows])


def test_directions_are_averaged_round_the_circle_and_winds_as_vectors(tmp_path):
    settings = GAUGE + "".join(
        derived(name, average=what, seconds=2, **more)
        for name, what, more in (
            ("heading", "gyro.GpsHeading", {}),
            ("vane", "a.Vane", {}),
            ("told", "a.Level", {"circular": True, "column": "Bearing"}),
            ("vector", ["mast.WindAngle", "mast.WindSpeed"], {}),
            ("scalar", "mast.WindSpeed", {}),
            ("again", "vector", {}),
        )
    )

    def in_turn(first, second):
        return every(1, lambda time: second if time % 2 else first, end=6)

    streams = {"gyro": in_turn(hdt(350), hdt(20)), "a": in_turn(gauge(340, 90), gauge(10, 270))}
    results = both_ways(tmp_path, settings, mast=in_turn(mwv(0, 6), mwv(270, 8)), **streams)
    last = {name: {column: values[-1] for column, values in each.items()} for name, each in results.items()}
    assert [last["heading"]["GpsHeading"], last["vane"]["Vane"], last["told"]["Bearing"]] == approx([5, nan, 355])
    for name in ("vector", "again"):
        assert [last[name]["WindAngle"], last[name]["WindSpeed"]] == approx([360 - math.degrees(math.atan(8 / 6)), 5])
    assert last["scalar"]["WindSpeed"] == approx(7)


def test_a_chain_over_streams_at_odd_rates_with_gaps(tmp_path):
    """Long enough for the live side to forget its early samples."""
    rng = random.Random(3)

    def ragged(step):
        times = np.cumsum([step * rng.uniform(0.5, 1.5) + 20 * (rng.random() < 0.01) for _ in range(int(150 / step))])
        return [(round(time, 4), gauge(round(rng.uniform(0, 11), 3))) for time in times]

    settings = GAUGE + derived("last", formula="c.Level + mean - scaled", unit="m")
    settings += derived("mean", average="ratio", seconds=30) + derived("ratio", formula="scaled / b.Level", unit="")
    settings += derived("scaled", calibrate="a.Level", unit="m", calibration=[sheet(table=[[0, 1], [10, 3]])])
    values = both_ways(tmp_path, settings, a=ragged(0.25), b=ragged(1), c=ragged(3))["last"]["Value"]
    assert 10 < np.isfinite(values).sum() < len(values)


CLEARANCE = derived("clearance", formula="mag.Altitude * 100 + 0 * echo.EchoDepth", column="Gap", unit="cm")


@pytest.fixture
def ship(write):
    limits = '[[qc.range]]\nstream = "clearance"\ncolumn = "Gap"\nmin = 500\n'
    with closing(Bridge(write("survey.toml", SURVEY + CLEARANCE + limits))) as bridge:
        yield bridge.sail(5)


def state_of(ship):
    state = ship.published["state/"][-1]["derived"]["clearance"]
    return state["valid"], state["values"]["Gap"], state["problem"]


def test_it_expires_with_either_input_and_says_which(ship):
    assert state_of(ship) == (True, 900, None)
    assert state_of(ship.sail(7, echo=None)) == (False, None, "echo.EchoDepth is missing or too old")
    assert ship.published["value/clearance/Derived/"][-1]["values"]["Gap"] is None
    assert state_of(ship.sail(2)) == (True, 900, None)
    assert state_of(ship.sail(7, mag=None)) == (False, None, "nothing from mag.Altitude")
    assert ship.published["value/clearance/Derived/"][-1]["lasts"] == 5


def test_its_limits_raise_an_alarm_with_its_unit(ship):
    assert ship.active == set()
    ship.sail(5, mag=lambda time: seaspy(time, altitude=4))
    assert [(each["subject"], each["text"]) for each in ship.published["alarm/"]] == [
        ("clearance.Gap", "400 cm is out of range")
    ]


def test_a_rule_of_ones_own_sees_it(ship):
    view = View(ship.engine._state)
    assert (view.values("clearance")["Gap"], view.age("clearance") < 1) == (900, True)
    ship.sail(7, echo=None)
    assert view.values("clearance") == {}


async def test_its_chart_has_its_unit(ship, tmp_path):
    settings = survey.load(tmp_path / "survey.toml")
    board = Board(settings, [])
    for topic in ("state/", "value/clearance/Derived/"):
        board.receive("live", topic, ship.published[topic][-1], 1.0)
    (chart,) = await Cruise(settings, board).charts(["clearance.Gap"], board.first_heard, board.first_heard + 60, 60)
    assert (chart["unit"], chart["low"], chart["high"]) == ("cm", [900], [900])
    latest = board.columns["clearance.Gap"].shown(1.0)
    assert (latest["unit"], latest["value"]) == ("cm", 900)


def test_it_goes_on_after_the_clock_has_stepped_back(ship):
    ship.sail(20)
    for now in np.arange(25.5, 28, 0.5).tolist():
        for name, text in (("echo", nmea("SDDPT,38.0,2.0")), ("mag", seaspy(now, altitude=7))):
            stamp = f"2026-03-01T09:00:{now:09.6f}Z"
            body = {"stream": name, "run": "s", "seq": 1, "pc": stamp, "utc": stamp, "quality": "U"}
            ship.engine.receive("logger", f"raw/{name}/", body | {"data": text + "\r\n"}, now)
        ship.engine.tick(now)
    assert state_of(ship) == (True, 700, None)


def switched(stream, switch):
    def change(status):
        status["streams"][stream]["switch"] = switch
        return status

    return change


def test_an_input_that_is_switched_off_raises_no_alarm(ship):
    assert ship.sail(30, switched("echo", "off"), echo=None).active == set()
    assert ("derived", "clearance") in ship.sail(30, echo=None).active


def test_an_average_counts_as_unlogged_while_it_holds_samples_that_were_only_watched(write):
    with closing(Bridge(write("survey.toml", SURVEY + derived("mean", average="echo.EchoDepth", seconds=10)))) as ship:
        ship.sail(20)
        stamp = "2026-03-01T10:00:20.250000Z"
        body = {"stream": "echo", "run": "r", "seq": 41, "pc": stamp, "utc": stamp, "quality": "P", "logged": False}
        ship.engine.receive("logger", "raw/echo/", body | {"data": nmea("SDDPT,80.0,2.0") + "\r\n"}, 20.25)
        bodies = ship.sail(20).published["value/mean/Derived/"][40:]
    assert [each.get("logged", True) for each in bodies] == [each["values"]["EchoDepth"] == 38 for each in bodies]
    assert not all(each.get("logged", True) for each in bodies)
