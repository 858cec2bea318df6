"""A body without a cable, and a towed one that any position message aids. Most cases run at sea and ashore."""

import numpy as np
import pytest

from bridge import EAST, NORTH, Bridge, seaspy
from dive import DEPTH, ROV, Dive, beacon_gga, degrees, during, every, gga, misses, psimssb, psonlld, ptsag, rov, ship
from support import nmea, towline
from towline_formats.columns import Flag
from towline_formats.errors import InputError

BOTH = pytest.mark.parametrize("run", [Dive.ashore, Dive.at_sea])
ROUND_95 = 2.448  # sqrt(-2 ln 0.05)


def own_message(second):
    return "ROV {:.9f} {:.9f} {}".format(*degrees(rov(second)), DEPTH)


OWN = '[[message]]\nname = "Rov"\nprefix = "ROV"\ndelimiter = " "\nfields = ["GpsLat", "GpsLon", "Depth"]\n'
SENDERS = {
    "GGA": ("", lambda s: beacon_gga(s, rov(s))),
    "GGA by station": (
        "transponder = 7\n",
        lambda s: beacon_gga(s, rov(s), station="0007"),
        lambda s: beacon_gga(s, 0j, station="0070"),
    ),
    "PSONLLD": (
        'transponder = "ROV 1"\n',
        lambda s: psonlld(s, ship(s), "Ship 1", 0),
        lambda s: psonlld(s, rov(s), "ROV 1"),
    ),
    "PTSAG": ("", lambda s: ptsag(s, ship(s), 0, 0), lambda s: ptsag(s, rov(s)), lambda s: ptsag(s, 0j, -1)),
    "own": (OWN, own_message),
    "PSIMSSB beside the ship's GGA": ("", lambda s: gga(s, ship(s)), lambda s: psimssb(s, rov(s), "P,N")),
}


@BOTH
@pytest.mark.parametrize("kind", SENDERS)
def test_any_message_places_a_body_that_turns_and_stops_as_no_ship_can(tmp_path, run, kind):
    keys, *messages = SENDERS[kind]
    dive = Dive(tmp_path, ROV + keys, usbl=every(1, *messages))
    track = run(dive)
    steady = during(track, 5, 30) | during(track, 70, 95)
    assert misses(track)[steady].max() < 0.02
    assert misses(track).max() < (0.02 if run is Dive.ashore else 3.1)  # at sea the last fix is a second old
    assert track["Depth"] == pytest.approx(DEPTH)
    assert track["Head"][during(track, 10, 20)] == pytest.approx(90, abs=0.1)
    assert not track["QMask"].any()
    assert (track["Err95"] > 0.5).all()
    assert "CableLen" not in track
    assert dive.alarms.keys() <= {("frozen", "gyro.GpsHeading")}


@pytest.mark.parametrize("form", ["C,H", "C,N", "C,E", "P,H", "P,N", "U,N", "U,E", "R,N", "R,E"])
def test_every_form_of_psimssb(tmp_path, form):
    usbl = every(1, lambda s: psimssb(s, rov(s), form), seconds=12)
    track = Dive(tmp_path, usbl=usbl, seconds=12).at_sea()
    assert misses(track).max() < 0.01
    assert track["Depth"] == pytest.approx(DEPTH)


@BOTH
def test_the_head_s_offset_moves_only_fixes_that_are_measured_from_it(tmp_path, run):
    def form(second):
        return psimssb(second, rov(second), "C,N" if second < 10 else "R,N")

    keys = {"usbl": "offset = { up = -4 }"}
    track = run(Dive(tmp_path, usbl=every(1, form, seconds=25), keys=keys, seconds=25))
    assert track["Depth"][during(track, 5, 9)] == pytest.approx(DEPTH + 4)
    assert track["Depth"][during(track, 12, 20)] == pytest.approx(DEPTH)


def test_the_error_is_the_stated_ellipse_or_else_a_share_of_the_range(tmp_path):
    def errors(message, keys=""):
        track = Dive(tmp_path, usbl=every(1, message, seconds=20), keys={"usbl": keys}, seconds=20).ashore()
        return [track[name][0] for name in ("ErrMajor", "ErrMinor", "ErrBearing", "Err95")]

    def still(second):
        return psonlld(second, 300j, errors="3.0,1.0,70.0")

    assert errors(still)[:3] == pytest.approx([3, 1, 70], abs=0.01)
    assert errors(still, "deviations = { position = 2 }")[3] == pytest.approx(2 * ROUND_95, rel=0.01)
    # 300 m off and 400 m down is 500 m away.
    assert errors(lambda s: ptsag(s, 305j, depth=400))[0] == pytest.approx(2.5, rel=0.02)
    assert errors(lambda s: ptsag(s, 305j, depth=400), "deviations = { usbl_percent = 2 }")[0] == pytest.approx(
        10, rel=0.02
    )


@BOTH
@pytest.mark.parametrize(("interval", "noise"), [(1, 1.0), (4, 4.0)])
def test_err95_holds_the_truth_and_wild_fixes_are_left_out(tmp_path, run, interval, noise):
    """Nothing states the noise, which is far more than the range suggests."""
    random, seconds = np.random.default_rng(1), 300

    def circling(second):
        return 60 + 50 * np.exp(1j * second / 60)

    def noisy(second):
        wild = 90j * (second % 40 == 28)
        return ptsag(second, circling(second) + complex(*random.normal(0, noise, 2)) + wild)

    dive = Dive(tmp_path, usbl=every(interval, noisy, late=1.2, seconds=seconds), seconds=seconds)
    track = run(dive)
    missed, settled = misses(track, circling), during(track, 30, seconds)
    assert missed[settled].max() < 7 * noise
    assert np.mean((missed < track["Err95"])[settled]) >= 0.9
    assert np.median(track["Err95"][settled]) < 2.5 * ROUND_95 * noise
    if run is Dive.ashore:
        assert f"rov: 7 of {290 // interval + (interval == 1)} fixes are doubted" in dive.warnings
        assert track["QMask"][track["Second"] == 68] == Flag.SPIKE


@BOTH
@pytest.mark.parametrize(
    ("fault", "flag", "cause"),
    [
        (lambda s: None, Flag.NO_FIX, "have stopped"),
        (lambda s: beacon_gga(s, rov(s), quality=0), Flag.NO_FIX, "no new fix"),
        (lambda s: beacon_gga(69, rov(69)), Flag.NO_FIX, "no new fix"),
        (lambda s: beacon_gga(s, rov(s), quality=6), Flag.NOT_MEASURED, "estimated"),
        (lambda s: beacon_gga(s, rov(s) + 35), Flag.IMPOSSIBLE_MOVE, "jump away"),
    ],
)
def test_gaps_stay_gaps(tmp_path, run, fault, flag, cause):
    dive = Dive(tmp_path, usbl=every(1, lambda s: fault(s) if 70 <= s < 88 else beacon_gga(s, rov(s))))
    track = run(dive)
    gap = during(track, 70 if run is Dive.ashore else 75, 87)
    assert np.isnan(track["Place"][gap]).all()
    assert np.isnan(track["Err95"][gap]).all()
    assert (track["QMask"][gap] == flag).all()
    assert misses(track)[during(track, 89, 95)].max() < 0.01
    if run is Dive.at_sea:
        assert cause in dive.alarms["position", "rov"]
        assert np.diff(track["Err95"][during(track, 70, 74)]).min() > 0
    else:
        assert "rov: there is no position from 2026-03-01T10:01:09.0 to 10:01:28.0 UTC" in dive.warnings
        records = [line for line in (tmp_path / "out/L1/rov.190").read_text().splitlines() if line[0] == "Z"]
        assert len(records) == 91 - 18
        assert (float(records[-1][46:55]), float(records[-1][55:64])) == (EAST + 60, NORTH + 40)


def test_a_lasting_jump_is_used_with_its_size_as_error_until_it_comes_back(tmp_path):
    usbl = every(1, lambda s: psonlld(s, 50j + 40 * (40 <= s < 85)))
    live, later = Dive(tmp_path, usbl=usbl).at_sea(), Dive(tmp_path, usbl=usbl).ashore()
    assert np.isnan(live["Place"][during(live, 46, 68)]).all()
    assert (live["Err95"][during(live, 73, 85)] > 40).all()
    assert misses(live, lambda _: 50j)[during(live, 95, 99)].max() < 0.01
    assert (live["Err95"][during(live, 95, 99)] < 3).all()
    assert np.isnan(later["Place"][during(later, 40, 84)]).all()


def test_good_fixes_outweigh_a_wild_first_one_and_the_user_has_the_last_word(tmp_path):
    usbl = every(1, lambda s: psonlld(s, 50j + 500 * (s == 10) + 40 * (s == 60)) if s >= 10 else None)
    rulings = """[judge]
        believe = [{ stream = "usbl", start = 2026-03-01T10:01:00, end = 2026-03-01T10:01:00.5 }]
        doubt = [{ stream = "usbl", start = 2026-03-01T10:01:10, end = 2026-03-01T10:01:20 }]
    """
    track = Dive(tmp_path, ROV + rulings, usbl=usbl).ashore()
    missed = misses(track, lambda _: 50j)
    assert np.isnan(missed[during(track, 5, 10)]).all()
    assert missed[during(track, 11, 59)].max() < 0.01
    assert missed[track["Second"] == 60] == pytest.approx(40, abs=0.01)
    assert (track["QMask"][during(track, 70, 80)] == Flag.STRUCK_OUT).all()


@BOTH
def test_a_deep_fix_holds_at_its_own_time_though_it_comes_seconds_late(tmp_path, run):
    track = run(
        Dive(tmp_path, usbl=every(2, lambda s: psonlld(s, rov(s), depth=4000), late=6.5, seconds=40), seconds=40)
    )
    assert misses(track)[during(track, 12, 30)].max() < 0.01


@BOTH
@pytest.mark.parametrize("ahead", [-40, 7200])
def test_a_beacon_s_wrong_clock_moves_neither_the_body_nor_any_other_stream(tmp_path, run, ahead):
    usbl = every(1, lambda s: beacon_gga(s + ahead, rov(s)), seconds=30)
    untimed = every(1, lambda s: "SHIP {:.9f} {:.9f}".format(*degrees(ship(s))), seconds=30)
    declared = '[[message]]\nname = "Ship"\nprefix = "SHIP"\ndelimiter = " "\nfields = ["GpsLat", "GpsLon"]\n'
    dive = Dive(tmp_path, ROV + declared, usbl=usbl, gps=untimed, seconds=30)
    assert misses(run(dive)).max() < 0.01
    assert misses(run(dive, "vessel"), ship).max() < 0.01
    if run is Dive.ashore:
        assert "no stream has GNSS time" in dive.warnings
        assert f"is {abs(ahead)}.0 s {'ahead of' if ahead > 0 else 'behind'} their arrival" in dive.warnings


@BOTH
def test_it_goes_on_while_the_receiver_is_silent_but_not_while_that_is_doubted(tmp_path, run):
    def receiver(second):
        return None if 10 <= second < 28 else gga(second, ship(second), quality=8 if 70 <= second < 90 else 4)

    track = run(Dive(tmp_path, gps=every(1, receiver), usbl=every(1, lambda s: psonlld(s, rov(s)))))
    assert np.count_nonzero(misses(track)[during(track, 16, 26)] < 0.01) >= 10
    assert (track["QMask"][during(track, 76, 89)] == Flag.NOT_MEASURED).all()
    assert np.isnan(track["Place"][during(track, 76, 89)]).all()


@BOTH
def test_beacons_that_are_not_told_apart_are_not_blended(tmp_path, run):
    dive = Dive(
        tmp_path, usbl=every(1, lambda s: psonlld(s, rov(s)), lambda s: psonlld(s, 0j, "2402"), seconds=20), seconds=20
    )
    if run is Dive.ashore:
        with pytest.raises(InputError, match=r'\(Transponder "2401", "2402"\).* transponder = "2401"'):
            run(dive)
    else:
        assert np.isnan(run(dive)["Place"]).all()
        assert "`transponder`" in dive.alarms["position", "rov"]


def test_utm_fixes_of_another_zone_are_doubted(tmp_path):
    dive = Dive(tmp_path, usbl=every(1, lambda s: psimssb(s, rov(s) - 370_000, "U,E"), seconds=20), seconds=20)
    assert np.isnan(dive.ashore()["Place"]).all()
    assert "is the USBL set to the survey's grid?" in dive.warnings


@BOTH
@pytest.mark.parametrize("kind", ["GGA", "PSONLLD", "PTSAG"])
def test_any_message_aids_a_towed_body(tmp_path, run, kind):
    def fish(second):
        return ship(second) + 24 - 18j  # far to the side of where layback puts it

    message = {"GGA": beacon_gga, "PSONLLD": psonlld, "PTSAG": ptsag}[kind]
    towed = '[[towed]]\nname = "fish"\ncable = 50\ndepth = 40\nusbl = "usbl"\n'
    track = run(
        Dive(tmp_path, towed, usbl=every(1, lambda s: message(s, fish(s)), late=0.3, seconds=50), seconds=50), "fish"
    )
    assert misses(track, fish)[during(track, 20, 45)].max() < 1
    assert not (track["QMask"][during(track, 20, 45)] & Flag.NO_USBL).any()


def test_it_carries_sensors_and_tows_another_body(tmp_path):
    rest = f"""{ROV}heading = "compass"
        depth = "mag"
        altitude = "mag"
        [[towed]]
        name = "tail"
        behind = "rov"
        cable = 5
        depth = 30
        [[magnetometer]]
        name = "mag"
        stream = "mag"
        on = "rov"
        sensors = [{{ forward = 2.0 }}]
    """
    streams = {"mag": every(0.5, seaspy), "compass": every(1, lambda _: nmea("HEHDT,180.0,T"))}
    dive = Dive(tmp_path, rest, usbl=every(1, lambda s: psonlld(s, rov(s))), **streams)
    for run in (dive.ashore, dive.at_sea):
        track = run()
        assert (track["Head"][20], track["Depth"][20], track["Altitude"][20]) == pytest.approx((180, 30, 9), abs=0.01)
        tail = run("tail")
        assert misses(tail, lambda s: rov(s) - 5)[during(tail, 20, 30)].max() < 0.1
    readings = np.genfromtxt(tmp_path / "out/L1/magnetics/mag.csv", delimiter=",", names=True)
    assert readings["GpsN"] == pytest.approx(NORTH + 40 - 2, abs=0.01)


@pytest.mark.parametrize(
    ("keys", "error"),
    [
        ("", "this needs the key `cable`; or, for a body without one, `usbl`"),
        ('usbl = "gps"\ntow_point = { up = 2 }', "tow_point: it needs `cable`"),
        ('cable = 5\nheading = "gyro"', "heading: it is for a body without `cable`"),
    ],
)
def test_keys_that_do_not_suit_the_body(tmp_path, keys, error):
    assert error in towline("check", Dive(tmp_path, f'[[towed]]\nname = "rov"\n{keys}').path, expect=2).stderr


def test_no_cable_can_be_typed_in(tmp_path):
    bridge = Bridge(Dive(tmp_path, usbl=[]).path)
    with pytest.raises(InputError, match="rov has no cable"):
        bridge.act(action="enter", object="rov", column="CableLen", value=10)
    bridge.close()
