"""GGK and the inertial systems as the vessel's only sensor, at sea and ashore. Each fix holds at half past a second."""

import math
import warnings

import numpy as np
import pytest

import telegram_examples as frames
from bridge import SCALE, START, clock
from dive import Dive, degrees, during, every, minutes, misses, ship
from support import nmea, ns
from towline_formats import logs
from towline_formats.columns import Flag

BOTH = pytest.mark.parametrize("run", [Dive.ashore, Dive.at_sea])
SECONDS = 30
SINCE_NOON = START // 10**9 - frames.NOON
GPS_WEEK, OF_WEEK = 2408, 36_000  # the start is on a Sunday, at 10:00
SENSORS = 'attitude = "gps"\nantenna = { forward = 10 }\n'


def place(second):
    return dict(zip(("latitude", "longitude"), degrees(ship(second + 0.5)), strict=True))


def km_binary(second, is_bad):
    return [frames.km_binary(0b1111 if is_bad else 0, SINCE_NOON + second, **place(second))]


def seapath(second, is_bad):
    return [frames.seapath(0b1010_1010 if is_bad else 0, SINCE_NOON + second, heading=90, **place(second))]


def posmv(second, is_bad, bad=6):
    """Sensor 1 is 5 m from the reference point, and its group comes first."""
    times, sensor = {"seconds": OF_WEEK + second + 0.5}, degrees(ship(second + 0.5) + 5)
    first = [frames.posmv_3(GPS_WEEK, **times), frames.posmv_102(*sensor, **times)]
    return [*first, frames.posmv_1(bad if is_bad else second % 2, **place(second), **times)]


def posmv_without_solution(second, is_bad):
    return posmv(second, is_bad, bad=8)


def stdbin(second, is_bad):
    status = 0x12 if is_bad else 0x15
    return [frames.stdbin(**place(second), seconds=36_000.5 + second, date=(1, 3, 2026), status=status)]


def pixse(second, is_bad):
    bodies = [f"PIXSE,ALGSTS,{0x12 if is_bad else 0x15:08X},00000000", "HEHDT,90.0,T", "PIXSE,ATITUD,1.5,0.5"]
    bodies += ["PIXSE,HEAVE_,0,0,0.25", "PIXSE,STDPOS,0.9,0.9,1.0"]
    return [*map(nmea, bodies), nmea("PIXSE,POSITI,{latitude:.8f},{longitude:.8f},0.0".format(**place(second)))]


def ggk(second, is_bad):
    time, where = clock(second + 0.5), minutes(ship(second + 0.5))
    angles = nmea(f"PTNL,AVR,{time},90.0,Yaw,-0.5,Tilt,1.5,Roll,2.0,{0 if is_bad else 3},1.4,12")
    return [angles, nmea(f"PTNL,GGK,{time},030126,{where},{0 if is_bad else 3},12,1.4,EHT40.0,M")]


def sailing(folder, unit, rest=SENSORS, bad=(), late=0.0, **more):
    sent = [(second + 0.5 + late, each) for second in range(SECONDS) for each in unit(second, second in bad)]
    return Dive(folder, rest, gps=sent, heading="gps", seconds=SECONDS, **more)


def reference_point(second):
    """The ship heads east, with the antenna 10 m forward."""
    return ship(second) - 10 * SCALE


@BOTH
@pytest.mark.parametrize(
    ("unit", "attitude"),
    [
        (km_binary, (1.5, -0.5, -0.25)),
        (seapath, (2.8125, -1.40625, -0.25)),
        (posmv, (1.5, -0.5, -0.25)),
        (stdbin, (1.5, -0.5, 0.25)),
        (pixse, (1.5, -0.5, 0.25)),
        (ggk, (1.5, -0.5, math.nan)),
    ],
)
def test_it_gives_position_heading_and_attitude(tmp_path, run, unit, attitude):
    """PIXSE's position has no time. The others come late, and must hold at their own."""
    dive = sailing(tmp_path, unit, late=0 if unit is pixse else 0.1)
    track = run(dive, "vessel")
    assert len(track["Second"]) >= 20
    assert track["Second"] % 1 == pytest.approx(0.5)
    assert misses(track, reference_point).max() < 0.015
    assert track["GpsHeading"] == pytest.approx(90)
    for column, value in zip(("MotionRoll", "MotionPitch", "MotionHeave"), attitude, strict=True):
        assert track.get(column, math.nan) == pytest.approx(value, abs=0.002, nan_ok=True)
    assert not track["QMask"].any()
    assert not dive.alarms


@BOTH
@pytest.mark.parametrize(("unit", "least"), [(km_binary, 0.5), (pixse, 0.9), (ggk, 0.03)])
def test_its_stated_error_or_quality_is_the_vessel_s(tmp_path, run, unit, least):
    track = run(sailing(tmp_path, unit, rest="", late=0.1), "vessel")
    assert track["ErrMinor"] == pytest.approx(least, abs=0.01)


@BOTH
@pytest.mark.parametrize(
    ("unit", "flag", "alarm"),
    [
        (km_binary, Flag.NO_FIX, "fix"),
        (seapath, Flag.NO_FIX, "fix"),
        (ggk, Flag.NO_FIX, "fix"),
        (posmv_without_solution, Flag.NO_FIX, "fix"),
        (posmv, Flag.NOT_MEASURED, "doubt"),
        (stdbin, Flag.NOT_MEASURED, "doubt"),
        (pixse, Flag.NOT_MEASURED, "doubt"),
    ],
)
def test_no_position_while_its_status_is_bad(tmp_path, run, unit, flag, alarm):
    dive = sailing(tmp_path, unit, bad=range(10, 20))
    track = run(dive, "vessel")
    rows = during(track, 10, 20)
    assert rows.any()
    assert np.isnan(track["Place"][rows]).all()
    assert (track["QMask"][rows] & flag).all()
    assert misses(track, reference_point)[during(track, 21, 30)].max() < 0.015
    assert run is Dive.ashore or (alarm, "gps") in dive.alarms


def beside_a_receiver(folder, unit, rest="", **more):
    sent = [(second + 0.5, each) for second in range(SECONDS) for each in unit(second, 10 <= second < 22)]
    return Dive(folder, 'attitude = "ins"\n' + rest, ins=sent, heading="ins", seconds=SECONDS, **more)


@BOTH
@pytest.mark.parametrize("unit", [km_binary, seapath, posmv, stdbin, pixse, ggk])
def test_nor_heading_and_attitude(tmp_path, run, unit):
    track = run(beside_a_receiver(tmp_path, unit), "vessel")
    for column in ("GpsHeading", "MotionRoll", "MotionHeave"):
        assert np.isnan(track[column][during(track, 14, 20)]).all()
    assert track["GpsHeading"][during(track, 23, 25)] == pytest.approx(90)


@BOTH
def test_a_status_counts_though_the_stream_s_messages_leave_it_out(tmp_path, run):
    dive = sailing(tmp_path, pixse, rest="", bad=range(10, 20), keys={"gps": 'messages = ["PIXSEPOSITI", "HDT"]'})
    track = run(dive, "vessel")
    assert np.isnan(track["Place"][during(track, 10, 20)]).all()
    assert misses(track, ship)[during(track, 21, 30)].max() < 0.015


@BOTH
def test_the_user_can_overrule_the_status(tmp_path, run):
    track = run(sailing(tmp_path, stdbin, SENSORS + '[judge]\noff = ["status"]\n', range(SECONDS)), "vessel")
    assert misses(track, reference_point).max() < 0.015


@BOTH
def test_or_believe_its_positions_for_a_while(tmp_path, run):
    rest = '[judge]\nbelieve = [{ stream = "gps", start = 2026-03-01T10:00:00Z, end = 2026-03-01T10:00:15Z }]\n'
    sent = [(second + 0.6, stdbin(second, True)[0]) for second in range(SECONDS)]
    track = run(Dive(tmp_path, rest, gps=sent, seconds=SECONDS), "vessel")
    assert misses(track, ship)[during(track, 5, 14)].max() < 0.015
    assert np.isnan(track["Place"][during(track, 16, 25)]).all()


def test_at_sea_a_hundred_fixes_a_second_give_fifty_positions(tmp_path):
    seconds = (5 + np.arange(100) / 100).tolist()
    sent = [(each, frames.stdbin(*degrees(ship(each)), 36_000 + each, (1, 3, 2026))) for each in seconds]
    track = Dive(tmp_path, "", gps=sent, seconds=6).at_sea("vessel")
    assert track["Second"] == pytest.approx(seconds[::2])


def test_at_sea_fifty_fixes_a_second_lose_none_that_is_early(tmp_path):
    seconds = [5 + each / 50 - (0.008 if each % 10 == 9 else 0) for each in range(50)]
    sent = [(each, frames.stdbin(*degrees(ship(each)), 36_000 + each, (1, 3, 2026))) for each in seconds]
    assert Dive(tmp_path, "", gps=sent, seconds=6).at_sea("vessel")["Second"] == pytest.approx(seconds)


@BOTH
def test_a_pos_mv_s_second_point_serves_only_alone(tmp_path, run):
    def with_a_pause(second, _):
        return posmv(second, False)[: 2 if 10 <= second < 20 else 3]

    assert np.nanmax(misses(run(sailing(tmp_path, with_a_pause, rest=""), "vessel"), ship)) < 0.015
    alone = sailing(tmp_path, lambda second, _: posmv(second, False)[:2], rest="")
    assert misses(run(alone, "vessel"), ship) == pytest.approx(5, abs=0.015)


@BOTH
def test_an_rov_s_own_inertial_system_places_it(tmp_path, run):
    sent = every(1, lambda second: stdbin(int(second), 10 <= second < 20)[0], late=0.5, seconds=SECONDS)
    track = run(Dive(tmp_path, '[[towed]]\nname = "rov"\nusbl = "ins"\n', ins=sent, seconds=SECONDS))
    assert np.isnan(track["Place"][during(track, 16, 19)]).all()
    assert misses(track, ship)[during(track, 23, 25)].max() < 0.015
    assert track["Head"][during(track, 23, 25)] == pytest.approx(90)


def test_the_maker_s_recordings_are_of_units_that_still_align(data):
    """Version 3 has had the time, and version 4 has not."""
    with warnings.catch_warnings(action="ignore"):
        timed, untimed = (logs.read(data / f"ixblue-stdbin/log_STDBIN_V{each}.log", message="STDBIN") for each in "34")
    assert timed["GpsTime"].view(np.int64)[0] == ns("2019-03-14T15:44:58.3535")
    assert np.isnat(untimed["GpsTime"]).all()
    assert list(timed["QMask"]) + list(untimed["QMask"]) == [Flag.NOT_MEASURED] * 18


@BOTH
def test_a_real_stdbin_recording_as_the_vessel(tmp_path, run, data):
    """It lies on a bench near Paris, at 48.8990998 N, 2.0619998 E."""
    recording = (data / "ixblue-stdbin/log_STDBIN_V3.log").read_bytes()
    sent = []
    while recording:
        size = int.from_bytes(recording[15:17])
        frame = bytearray(recording[: size - 4])
        frame[17:21] = (360_000_000 + 10_000 * len(sent)).to_bytes(4)  # moved to the time of the test's line
        frame = frame.replace(bytes([14, 3, 7, 227]), bytes([1, 3, 7, 234]))
        sent.append((len(sent), bytes(frame) + sum(frame).to_bytes(4)))
        recording = recording[size:]
    rest = 'attitude = "gps"\n[judge]\noff = ["status"]\n'
    track = run(Dive(tmp_path, rest, gps=sent, heading="gps", seconds=21), "vessel")
    assert track["GpsLat"] == pytest.approx(48.8991, abs=5e-6)
    assert track["GpsLon"] == pytest.approx(2.0620, abs=5e-6)
    assert track["GpsHeading"][-1] == pytest.approx(358.391, abs=0.001)
