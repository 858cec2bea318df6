"""The sign and unit of each setting that moves a position, live and offline.

The ship's instruments are made from a rigid body that scipy turns, in axes forward, starboard and down.
"""

import math
from contextlib import closing

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from bridge import EAST, NORTH, SCALE, SURVEY, Bridge, clock, fix, heading, text_of
from support import nmea, read_csv
from towline_processing import survey
from towline_processing.process import process

HEADING, PITCH, ROLL = 30.0, 20.0, 15.0  # steep, so that a cosine is far from 1
SPEED, END = 2.0, 60


def turned(heading=0.0, pitch=0.0, roll=0.0):
    return Rotation.from_euler("ZYX", [heading, pitch, roll], degrees=True)


LEVEL, TILTED = turned(HEADING), turned(HEADING, PITCH, ROLL)


def reference_point(seconds):
    """Metres north, east and down."""
    return LEVEL.apply([SPEED * seconds, 0, 0])


def receiver(antenna=(0, 0, 0)):
    def sentence(seconds):
        north, east, _ = (reference_point(seconds) + antenna) * SCALE
        return fix(seconds, east=east, north=north)

    return sentence


def gyro(degrees):
    return nmea(f"HEHDT,{degrees % 360:.2f},T")


def seapath(attitude):
    heading, pitch, roll = attitude.as_euler("ZYX", degrees=True)
    return lambda _: nmea(f"PSXN,23,{roll:.3f},{pitch:.3f},{heading % 360:.3f},0.00")


def tss(attitude):
    """Its angles are the slopes of the forward axis and of the port axis."""
    pitch, roll = (round(100 * math.degrees(math.asin(-attitude.apply(axis)[2]))) for axis in ([1, 0, 0], [0, -1, 0]))
    return lambda _: f":000000  0000F{roll: 05d} {pitch: 05d}"


def usbl(forward, starboard, down):
    place = f"{starboard:.2f},{forward:.2f},{down:.2f}"
    return lambda seconds: nmea(f"PSIMSSB,{clock(seconds)},M1,A,,C,H,M,{place},0.1,N,,")


def survey_text(instruments, streams, vessel, objects):
    parts = [f'[[stream]]\nname = "{name}"\nfiles = "{name}.log"\n{streams.get(name, "")}' for name in instruments]
    parts += ['[project]\ncrs = "EPSG:32631"', '[vessel]\nposition = "gps"\nheading = "gyro"', vessel]
    if "mru" in instruments:
        parts.append('attitude = "mru"')
    return "\n".join([*parts, objects])


class Trial:
    """Sails for a minute. `instruments` are added to a receiver at the reference point and a gyro."""

    def __init__(self, write, mode):
        self._write, self.mode = write, mode

    def sail(self, objects="", vessel="", streams=None, seconds=END, **instruments):
        instruments = {"gps": receiver(), "gyro": lambda _: gyro(HEADING)} | instruments
        self._end = seconds
        path = self._write("survey.toml", survey_text(instruments, streams or {}, vessel, objects))
        if self.mode == "live":
            with closing(Bridge(path)) as self.bridge:
                in_order = sorted(instruments, key=lambda name: name in ("gps", "usbl"))
                for step in range(1, 2 * seconds + 1):
                    for name in in_order:
                        self.bridge.send(name, instruments[name](step / 2) + "\r\n", step / 2)
                    self.bridge.engine.tick(step / 2)
        else:
            for name, instrument in instruments.items():
                times = np.arange(1, 2 * seconds + 21) / 2
                self._write(f"{name}.log", "".join(f"{text_of(at)} {instrument(at)}\n" for at in times.tolist()))
            self._folder = process(survey.load(path), jobs=1).lines[0].folder
        return self

    def last(self, name):
        if self.mode == "live":
            return self.bridge.published[f"position/{name}/"][-1]["values"]
        track = read_csv(self._folder / f"{name}.csv")
        (row,) = np.flatnonzero(track["GpsTime"] == np.datetime64(text_of(self._end)[:-1]))
        return {column: values[row] for column, values in track.items()}

    def place(self, name):
        """Metres north and east of where the reference point truly is."""
        last = self.last(name)
        return np.array([last["GpsN"] - NORTH, last["GpsE"] - EAST]) / SCALE - reference_point(self._end)[:2]


@pytest.fixture(params=["live", "offline"])
def trial(request, write):
    return Trial(write, request.param)


def near(place, within=0.03):
    return pytest.approx(np.asarray(place)[:2], abs=within)


MAST = '[[point]]\nname = "mast"\noffset = { forward = 3, starboard = -4, up = 20 }'
MAST_TOP = TILTED.apply([3, -4, -20])


@pytest.mark.parametrize("sensor", [seapath, tss])
def test_a_masthead_swings_with_pitch_and_roll(trial, sensor):
    trial.sail(MAST, mru=sensor(TILTED))
    assert trial.last("vessel")["MotionRoll"] == pytest.approx(ROLL, abs=0.02)
    assert trial.place("mast") == near(MAST_TOP)


@pytest.mark.parametrize("sensor", [seapath, tss])
def test_a_motion_sensor_and_a_gyro_that_are_mounted_askew(trial, sensor):
    streams = {"mru": "mounting = { heading = 25, pitch = 4, roll = -7 }", "gyro": "mounting = { heading = 6 }"}
    trial.sail(MAST, streams=streams, mru=sensor(TILTED * turned(25, 4, -7)), gyro=lambda _: gyro(HEADING + 6))
    assert trial.place("mast") == near(MAST_TOP)


@pytest.mark.parametrize("where", ["vessel", "stream"])
def test_the_antenna_is_taken_back_to_the_reference_point(trial, where):
    offset = "{ forward = 3, starboard = -4, up = 20 }"
    settings = {"vessel": f"antenna = {offset}"} if where == "vessel" else {"streams": {"gps": f"offset = {offset}"}}
    assert trial.sail(**settings, gps=receiver(MAST_TOP), mru=seapath(TILTED)).place("vessel") == near([0, 0])


def test_a_late_gyro_tells_of_an_earlier_heading(trial):
    def swinging(seconds):
        return HEADING + 0.5 * (seconds - END / 2)

    trial.sail(streams={"gyro": "latency = 0.4"}, gyro=lambda seconds: gyro(swinging(seconds - 0.4)))
    assert trial.last("vessel")["GpsHeading"] == pytest.approx(swinging(END), abs=0.02)


def test_a_sounders_draught_is_added_to_its_depth(trial):
    trial.sail(vessel='water_depth = "echo"', echo=lambda _: nmea("SDDPT,38.0,2.5"))
    assert trial.last("vessel")["WaterDepth"] == pytest.approx(40.5)


def fish(more="", cable=50, depth=20):
    return f'[[towed]]\nname = "fish"\ncable = {cable}\ndepth = {depth}\n{more}\n'


def astern(metres, starboard=0):
    return LEVEL.apply([-metres, starboard, 0])


def test_a_tow_points_height_lengthens_the_drop(trial):
    """50 m of cable over a drop of 10 + 20 m reach 40 m."""
    trial.sail(fish("tow_point = { forward = -7, starboard = 2, up = 10 }"))
    assert trial.place("fish") == near(astern(47, starboard=2))


def test_a_stern_that_pitches_down_shortens_the_drop(trial):
    tow_point = TILTED.apply([-30, 2, -5])
    trial.sail(fish("tow_point = { forward = -30, starboard = 2, up = 5 }"), mru=seapath(TILTED))
    assert trial.place("fish") == near(tow_point + astern(math.sqrt(50**2 - (20 - tow_point[2]) ** 2)))


def test_a_body_behind_another_drops_by_the_difference_of_their_depths(trial):
    trial.sail(fish(depth=30) + '[[towed]]\nname = "tail"\nbehind = "fish"\ncable = 13\ndepth = 35')
    assert trial.place("tail") == near(astern(40 + 12))


def test_depth_is_the_water_depth_less_the_altitude(trial):
    sounders = {"echo": lambda _: nmea("SDDPT,38.0,2.0"), "altimeter": lambda _: nmea("SDDPT,10.0,")}
    trial.sail(fish('altitude = "altimeter"', depth=[]), vessel='water_depth = "echo"', **sounders)
    assert trial.place("fish") == near(astern(40))


def test_the_cable_factor_shortens_the_cable_before_the_drop_is_taken_off(trial):
    assert trial.sail(fish("cable_factor = 0.8", cable=62.5, depth=30)).place("fish") == near(astern(40))


def test_a_body_trails_along_the_flow_of_the_water_past_the_ship(trial):
    flow = turned(100).apply([0.6, 0, 0]) - reference_point(1)
    trial.sail(fish("current = { speed = 0.6, towards = 100 }", cable=25, depth=15), seconds=90)
    assert trial.place("fish") == near(20 * flow / np.linalg.norm(flow), within=0.1)


TRUE_FISH = LEVEL.apply([-39.5, 6.3, 30])  # on 50 m of cable, but not where layback puts it


@pytest.mark.parametrize(
    ("settings", "head", "axes"),
    [
        ("", [0, 0, 0], LEVEL),
        ("compensated = false", [0, 0, 0], TILTED),
        ("offset = { forward = 5, starboard = -3, up = -4 }", [5, -3, 4], LEVEL),
        ("mounting = { heading = 8, pitch = 5, roll = -6 }", [0, 0, 0], LEVEL * turned(8, 5, -6)),
        (
            "compensated = false\nmounting = { heading = 8, pitch = 5, roll = -6 }\noffset = { forward = 5, up = -4 }",
            [5, 0, 4],
            TILTED * turned(8, 5, -6),
        ),
    ],
    ids=["compensated", "tilting", "offset", "mounting", "all"],
)
def test_a_usbl_measures_in_the_axes_of_its_head(trial, settings, head, axes):
    measured = axes.inv().apply(TRUE_FISH - TILTED.apply(head))
    trial.sail(fish('usbl = "usbl"', depth=30), streams={"usbl": settings}, mru=seapath(TILTED), usbl=usbl(*measured))
    assert trial.place("fish") == near(TRUE_FISH, within=0.15)


@pytest.mark.parametrize(("behind", "down", "is_believed"), [(39.5, 15, True), (39.5, 1, True), (50, 15, False)])
def test_the_usbl_range_is_checked_from_the_tow_point_high_above_the_water(trial, behind, down, is_believed):
    """The tow point is 15 m up, and the fish 15 m down on 50 m of cable, which then reaches 40 m.

    A fix 50 m behind is 58 m away. It would seem within reach if the tow point were taken to be 15 m down.
    A fix with too shallow a depth is nearer to the tow point, and so within reach.
    """
    trial.sail(fish('usbl = "usbl"\ntow_point = { up = 15 }', depth=15), usbl=usbl(-behind, 6.3, down))
    assert trial.place("fish") == near(astern(behind, 6.3) if is_believed else astern(40), within=0.15)
    if trial.mode == "live":
        assert (("usbl", "fish") in trial.bridge.active) == (not is_believed)


@pytest.fixture
def live(write):
    return Trial(write, "live")


def test_the_depth_of_a_usbl_head_counts_in_the_range(live):
    """The head is 10 m down and the fish 20 m below it. A fix 50 m behind is 58 m away, on 50 m of cable."""
    live.sail(fish('usbl = "usbl"', depth=30), streams={"usbl": "offset = { up = -10 }"}, usbl=usbl(-50, 0, 20))
    assert live.place("fish") == near(astern(40)) and ("usbl", "fish") in live.bridge.active


@pytest.mark.parametrize(("setting", "heave"), [('heave = "up"', 0.7), ('heave = "down"', -0.7)])
def test_heave_is_published_up_positive(live, setting, heave):
    def pashr(seconds):
        return nmea(f"PASHR,{clock(seconds)},{HEADING},T,0.00,0.00,0.70,0.01,0.01,0.01,2,1")

    assert live.sail(streams={"mru": setting}, seconds=5, mru=pashr).last("vessel")["MotionHeave"] == heave


def test_spare_receivers_and_gyros_that_are_mounted_askew_agree(write):
    text = SURVEY.replace('"gps2"\n', '"gps2"\noffset = { forward = 30, starboard = -20 }\n', 1)
    text = text.replace('"gyro2"\n', '"gyro2"\nmounting = { heading = 20 }\n', 1)
    spares = {"gps2": lambda at: fix(at, east=-20, north=2 * at + 30), "gyro2": lambda at: heading(at, 20)}
    with closing(Bridge(write("survey.toml", text))) as ship:
        assert ship.sail(40, **spares).active == set()


def test_the_line_log_is_written_in_its_own_zone(write, tmp_path):
    with closing(Bridge(write("survey.toml", SURVEY.replace("[project]", "[project]\nlines_utc_offset = 3")))) as ship:
        ship.sail(1).act(action="start", name="A")
        ship.sail(1).act(action="stop")
    assert "\tA\t13:00:01\t" in (tmp_path / "lines.txt").read_text()
