"""Which of a stream's messages gives the vessel's position, at sea and ashore."""

import numpy as np
import pytest

from bridge import clock
from dive import HEADING, ROV, Dive, beacon_gga, degrees, during, every, gga, misses, psonlld, ptsag, rov, ship
from support import nmea
from towline_formats.columns import Flag
from towline_formats.errors import InputError

BOTH = pytest.mark.parametrize("run", [Dive.ashore, Dive.at_sea])
SECONDS = 30
DECLARED = """
[[message]]
name = "Ins"
prefix = "$PINS"
fields = [{ type = "time" }, "GpsLat", "GpsLon", "GpsHeading", "MotionRoll", "MotionPitch", "Counter"]
[[message]]
name = "Plain"
prefix = "$PPOS"
fields = ["GpsLat", "GpsLon"]
[[message]]
name = "Centre"
prefix = "$PCTR"
fields = ["GpsLat", "GpsLon", "WaterDepth", "Beams"]
[[message]]
name = "Carbon"
prefix = "$PGAS"
fields = ["Ppm", "Flow", "Valve", "GpsLat", "GpsLon"]
"""


def place(at):
    return "{:.9f},{:.9f}".format(*degrees(at))


def inertial(second):
    return nmea(f"PINS,{clock(second)},{place(ship(second))},{HEADING},2.0,-1.0,{second:.0f}")


def plain(second):
    return nmea(f"PPOS,{place(ship(second))}")


def centre_beam(second):
    return nmea(f"PCTR,{place(ship(second) + 25)},119.1,381")


def carbon(second):
    return nmea(f"PGAS,388.1,50,1,{place(ship(second) + 25)}")


def sailing(folder, *sent, rest="", **more):
    more.setdefault("gyro", every(1, lambda _: nmea(f"HEHDT,{HEADING},T"), seconds=SECONDS))
    return Dive(folder, rest + DECLARED, gps=[each for own in sent for each in own], seconds=SECONDS, **more)


def each_second(*messages, **more):
    return every(1, *messages, seconds=SECONDS, **more)


@BOTH
@pytest.mark.parametrize("message", [plain, inertial, lambda s: psonlld(s, ship(s), "Ship 1", 0, "0.1,0.1,0")])
def test_a_message_without_quality_serves_and_is_judged(tmp_path, run, message):
    def with_a_jump(second):
        wild = ship(second) + 300 * (second == 15)
        return nmea(message(second)[1:-3].replace(place(ship(second)), place(wild)))

    dive = sailing(tmp_path, each_second(with_a_jump))
    track = run(dive, "vessel")
    placed = ~np.isnan(track["Place"])
    assert 15 not in track["Second"][placed]
    assert misses(track, ship)[placed].max() < 0.01
    assert placed.sum() >= 17
    assert (track["Err95"][placed] > 0.2).all()
    assert not {rule for rule, _ in dive.alarms} - {"doubt", "spike"}
    if run is Dive.ashore:
        assert track["QMask"][track["Second"] == 15] == Flag.IMPOSSIBLE_MOVE


@BOTH
def test_the_error_that_a_fix_states_is_the_vessel_s(tmp_path, run):
    sent = each_second(lambda s: psonlld(s, 0j, "Ship 1", 0, "0.9,0.3,40"))
    track = run(sailing(tmp_path, sent), "vessel")
    assert [track[name][-1] for name in ("ErrMajor", "ErrMinor", "ErrBearing")] == pytest.approx([0.9, 0.3, 40], 0.01)


@BOTH
def test_one_message_gives_position_heading_and_attitude(tmp_path, run):
    rest = 'attitude = "gps"\nantenna = { forward = 10 }\n'
    track = run(sailing(tmp_path, each_second(inertial), rest=rest, heading="gps"), "vessel")
    assert misses(track, lambda s: ship(s) - 5 - 8.66j).max() < 0.01
    assert (track["GpsHeading"][5], track["MotionRoll"][5], track["MotionPitch"][5]) == pytest.approx((30, 2, -1))


def test_the_stamps_are_re_timed_by_a_receiver_s_own_message(tmp_path):
    """The PC is 20 s fast, and the ship turns by a degree each second."""
    gyro = each_second(lambda s: nmea(f"HEHDT,{s},T"), late=20)
    track = sailing(tmp_path, each_second(inertial, late=20), gyro=gyro).ashore("vessel")
    assert track["GpsHeading"] == pytest.approx(track["Second"], abs=0.1)


@BOTH
@pytest.mark.parametrize("copy", [centre_beam, carbon])
@pytest.mark.parametrize("fix", [lambda s: gga(s, ship(s)), inertial], ids=["GGA", "own"])
def test_a_copy_never_stands_in_for_a_true_fix(tmp_path, run, copy, fix):
    """The copy comes first and five times as often, and goes on while the fixes pause."""
    fixes = each_second(lambda s: fix(s) if 0 < s < 12 or s > 22 else None)
    track = run(sailing(tmp_path, every(0.2, copy, seconds=SECONDS), fixes), "vessel")
    assert np.nanmax(misses(track, ship)) < 0.01
    assert np.isnan(track["Place"][during(track, 12, 22)]).all()


@BOTH
def test_a_copy_serves_where_it_is_alone_or_named(tmp_path, run):
    alone = run(sailing(tmp_path, each_second(centre_beam)), "vessel")
    both = each_second(centre_beam, lambda s: gga(s, ship(s)))
    named = run(sailing(tmp_path, both, keys={"gps": 'messages = ["Centre"]'}), "vessel")
    assert misses(alone, ship) == pytest.approx(25, abs=0.01)
    assert misses(named, ship) == pytest.approx(25, abs=0.01)


@BOTH
@pytest.mark.parametrize(
    ("of_ship", "of_rov", "transponder", "keys"),
    [
        (lambda s: ptsag(s, ship(s), 0, 0), lambda s: ptsag(s, rov(s)), "", ""),
        (lambda s: psonlld(s, ship(s), "Ship 1", 0), lambda s: psonlld(s, rov(s)), "transponder = 2401", ""),
        (
            lambda s: psonlld(s, ship(s), "Ship 1", 0),
            lambda s: psonlld(s, rov(s)),
            "transponder = 2401",
            'select = { Transponder = "Ship 1" }',
        ),
        (lambda s: gga(s, ship(s)), lambda s: beacon_gga(s, rov(s), talker="US"), 'transponder = "US"', ""),
    ],
)
def test_one_stream_tells_of_the_ship_and_of_a_body(tmp_path, run, of_ship, of_rov, transponder, keys):
    rest = ROV.replace('"usbl"', '"gps"') + transponder
    dive = sailing(tmp_path, each_second(of_rov, of_ship), rest=rest, keys={"gps": keys})
    assert misses(run(dive, "vessel"), ship).max() < 0.01
    assert misses(run(dive)).max() < 0.01
    assert not dive.alarms


def test_a_ship_among_beacons_must_be_named(tmp_path):
    dive = sailing(tmp_path, each_second(lambda s: psonlld(s, rov(s)), lambda s: psonlld(s, ship(s), "Ship 1", 0)))
    with pytest.raises(InputError, match="mixes several senders"):
        dive.ashore("vessel")
    assert np.isnan(dive.at_sea("vessel")["Place"]).all()
    assert "name the vessel in `select`" in dive.alarms["fix", "gps"]
