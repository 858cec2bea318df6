"""The error of each position: against closed forms, and against the simulator's truth."""

import math

import pytest
from pyproj import Geod
from scipy import integrate

from fault_trial import Trial, error_ratios
from support import nmea
from towline_processing import survey
from towline_processing.navigation.error_ellipse import Spread
from towline_processing.navigation.solution import solve
from towline_processing.process import process
from towline_processing.streams import Streams


@pytest.mark.parametrize("minor", [0.01, 0.3, 0.7, 1.0])
def test_err95_holds_95_per_cent(minor):
    radius = float(Spread.ellipse(1.0, minor, 30.0).columns()["Err95"])

    def within(x):
        return math.exp(-x * x / 2) / math.sqrt(math.tau) * math.erf(math.sqrt((radius**2 - x * x) / 2) / minor)

    assert integrate.quad(within, -radius, radius)[0] == pytest.approx(0.95, abs=0.001)


NONE = dict.fromkeys(("position", "heading", "attitude", "cable", "cable_percent", "depth", "offset", "time"), 0)
NONE |= dict.fromkeys(("current", "crab", "tilt"), 0)
STREAMS = '[[stream]]\nname = "gps"\nfiles = "gps.log"\n[project]\ncrs = "EPSG:32631"\n[vessel]\nposition = "gps"\n'
POINT = '[[point]]\nname = "it"\noffset = { forward = -40.0 }\n'
FISH = '[[towed]]\nname = "it"\ncable = 100\ndepth = 60\n'


def eastbound(write, text, *, quality="4,12,2.0", more=("HEHDT,90.0,T",), **stated):
    """Twenty minutes due east at 2 m/s."""
    lines = []
    for second in range(1200):
        longitude, latitude, _ = Geod(ellps="WGS84").fwd(3, 0.5, 90, 2 * second)
        clock = f"10{second // 60:02d}{second % 60:02d}.00"
        place = f"00{latitude * 60:010.7f},N,003{(longitude - 3) * 60:010.7f},E"
        bodies = f"GPGGA,{clock},{place},{quality},1.0,M,,M,,", *(each.format(clock=clock) for each in more)
        lines += [f"2026-03-01T10:{second // 60:02d}:{second % 60:02d}.01Z {nmea(body)}\n" for body in bodies]
    write("gps.log", "".join(lines))
    keys = "".join(f"{key} = {value}\n" for key, value in (NONE | stated).items() if value is not None)
    return survey.load(write("survey.toml", f"{text}\n[deviations]\n{keys}"))


def east_and_north(settings, name="it"):
    """The standard deviations of the last row but a few."""
    objects = solve(settings, Streams(settings)).objects
    major, minor, bearing = (
        objects.get(name, objects["vessel"])[each][-9] for each in ("ErrMajor", "ErrMinor", "ErrBearing")
    )
    sine, cosine = math.sin(math.radians(bearing)), math.cos(math.radians(bearing))
    return math.hypot(major * sine, minor * cosine), math.hypot(major * cosine, minor * sine)


SWAY = 0.04  # across 80 m of reach, whatever is stated
LEVEL = {"more": ("PSXN,23,0.0,0.0,90.0,0.0",)}


@pytest.mark.parametrize(
    ("text", "stated", "expected"),
    [
        ("", {"position": 0.7}, (0.7, 0.7)),
        ("", {"time": 0.3}, (0.6, 0)),
        (POINT, {"heading": 2}, (0, 40 * math.radians(2))),
        (POINT, {"crab": 2, "more": ()}, (0, 40 * math.radians(2))),
        (POINT, {"offset": 0.2}, (0.2, 0.2)),
        ("antenna = { up = 20 }\n", {"tilt": 3}, (20 * math.radians(3),) * 2),
        ('antenna = { up = 20 }\nattitude = "gps"\n', {"attitude": 1, "tilt": 9, **LEVEL}, (20 * math.radians(1),) * 2),
        (FISH, {"cable": 0.4}, (0.4 * 100 / 80, SWAY)),
        (FISH, {"cable_percent": 0.4}, (0.4 * 100 / 80, SWAY)),
        (FISH, {"depth": 0.4}, (0.4 * 60 / 80, SWAY)),
        (FISH, {"current": 0.1}, (0, 80 * 0.1 / 2)),
        (FISH + '[[towed]]\nname = "tail"\nbehind = "it"\ncable = 0\ndepth = 60\n', {"position": 0.7}, (0.7, 0.7)),
    ],
)
def test_each_deviation_gives_its_error(write, text, stated, expected):
    found = east_and_north(eastbound(write, STREAMS + text, **stated), "tail" if "tail" in text else "it")
    assert found == pytest.approx(expected, rel=0.01, abs=0.002)


@pytest.mark.parametrize(
    ("receiver", "expected"),
    [
        ({"quality": "4,12,2.0"}, (0.06, 0.06)),
        ({"quality": "1,12,2.0"}, (3, 3)),
        ({"more": ["GPGST,{clock},1.0,0.9,0.2,90,0.5,0.5,1.0"]}, (0.9, 0.2)),
        ({"more": ["GPGST,{clock},1.0,,,,0.5,0.8,1.0"]}, (0.8, 0.5)),
        ({"more": ["GPGST,{clock},0,0,0,0,0,0,0"]}, (0.06, 0.06)),
    ],
)
def test_a_fix_has_the_error_of_its_gst_or_else_of_its_quality(write, receiver, expected):
    assert east_and_north(eastbound(write, STREAMS, position=None, **receiver)) == pytest.approx(expected, rel=0.01)


def test_a_streams_own_deviation_wins(write):
    text = STREAMS.replace("files", "deviations = { position = 0.3, heading = 1 }\nfiles") + POINT
    found = east_and_north(eastbound(write, text, position=5, heading=9))
    assert found == pytest.approx((0.3, math.hypot(0.3, 40 * math.radians(1))), rel=0.01)


@pytest.mark.parametrize(("percent", "accuracy", "one_fix"), [(None, "0.8", 0.8), (None, "", 0.5), (2, "0.8", 2.0)])
def test_usbl_accuracy_is_averaged_over_ten_seconds_of_fixes(write, percent, accuracy, one_fix):
    more = "HEHDT,90.0,T", f"PSIMSSB,{{clock}},M1,A,,C,H,M,0.0,-80.0,60.0,{accuracy},N,,"
    settings = eastbound(write, STREAMS + FISH + 'usbl = "gps"\n', more=more, usbl_percent=percent, current=0.3)
    assert east_and_north(settings) == pytest.approx((one_fix / math.sqrt(10),) * 2, rel=0.03)


@pytest.mark.parametrize(("limit", "fails"), [(2.4, True), (2.5, False)])
def test_the_tolerance_on_err95(write, limit, fails):
    (line,) = process(eastbound(write, f"{STREAMS}[tolerances]\nerr95 = {limit}", position=1)).lines
    assert ("vessel: Err95, most is 2.45 m, against a tolerance of 2.4" in line.warnings) == fails


@pytest.mark.long
def test_err95_holds_90_to_99_per_cent_of_the_truth(tmp_path):
    shares = {name: round(100 * float((each <= 1).mean()), 1) for name, each in error_ratios(tmp_path, 32).items()}
    assert len(shares) == 6
    assert all(90 <= share <= 99 for share in shares.values()), shares


def test_so_it_does_with_sensors_that_are_right(tmp_path):
    trial = Trial(tmp_path)
    for name, track in trial.process(whole=True).lines[0].objects.items():
        misses = trial.misses(track, name)
        assert 0.90 <= (misses.metres <= misses.err95).mean() <= 0.99
