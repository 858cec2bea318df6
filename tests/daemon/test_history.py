"""Charts and tracks, rebuilt from the logs."""

import gzip
import math
from contextlib import closing

import numpy as np
import pytest

from bridge import EAST, NORTH, SCALE, Bridge, fix
from past_ship import BEGAN, PastShip, swinging
from support import nmea
from towline_daemon.dashboard.history import envelopes
from towline_daemon.dashboard.history.drawing import Box
from towline_daemon.dashboard.history.recent import RecentColumn, RecentTrack

HOUR = 3600
LAYBACK = 40 * SCALE  # of 50 m of cable at 30 m depth


def sounder(seconds):
    """With one spike, and five minutes of silence."""
    return not 4000 <= seconds < 4300 and nmea(f"SDDPT,{90.0 if seconds == 5000 else 40.0},2.0")


@pytest.fixture(scope="module")
def ship(tmp_path_factory):
    past = PastShip(
        tmp_path_factory.mktemp("past"), '[[derived]]\nname = "twice"\nformula = "2 * other.EchoDepth"\nunit = "m"'
    )
    past.log(0, 2.5 * HOUR, other=sounder, gps=lambda t: not 7000 < t < 7400 and fix(t))
    return past.log(
        0, 600, speeds=lambda _: nmea("VDVHW,,T,,M,3.9,N,,K") + "\\x0d\\x0a" + nmea("GPVTG,0,T,,M,,N,7.2,K,A")
    ).update()


def spans(parts):
    return [(round(part[0, 2]), round(part[-1, 2])) for part in parts]


def test_tracks_cross_the_hours_and_break_at_a_gap(ship):
    vessel, fish = ship.track("vessel"), ship.track("fish")
    assert spans(vessel) == [(0, 7000), (7400, 8998)]
    for part in vessel:
        np.testing.assert_allclose(part[:, :2], np.column_stack([0 * part[:, 2], 2 * part[:, 2]]), atol=0.02)
    assert fish[0][-1, :2] == pytest.approx((0, 14_000 - LAYBACK), abs=0.02)


@pytest.mark.parametrize("seconds", [100.5, HOUR - 0.5, HOUR + 0.5, 8000])
def test_each_moment_has_its_positions(ship, seconds):
    assert ship.place("vessel", seconds) == pytest.approx((0, 2 * seconds), abs=0.02)
    assert ship.place("fish", seconds) == pytest.approx((0, 2 * seconds - LAYBACK), abs=0.02)


@pytest.mark.parametrize("seconds", [-60, 7100, 7300, 9100])
def test_a_moment_without_fixes_has_no_position(ship, seconds):
    assert ship.place("vessel", seconds) is None


@pytest.mark.parametrize("points", [10, 300, 4000])
def test_a_spike_and_a_gap_show_at_every_zoom(ship, points):
    chart = ship.chart("other.EchoDepth", 0, 9000, points)
    (spike,) = chart["seconds"][chart["high"] > 40]
    assert spike <= 5000 < spike + chart["width"]
    assert (chart["high"].max(), chart["low"].min(), chart["unit"], chart["downwards"]) == (90, 40, "m", True)
    assert len(chart["seconds"]) <= points
    assert not ((chart["seconds"] >= 4000) & (chart["seconds"] + chart["width"] <= 4300)).any()


def test_a_heading_about_north_keeps_a_narrow_arc(ship):
    chart = ship.chart("gyro.GpsHeading", 0, 9000, 100)
    for start, low, high in zip(chart["seconds"], chart["low"], chart["high"], strict=True):
        sent = [swinging(each) for each in np.arange(start, start + chart["width"], 2)]
        assert (np.array([low - min(sent), high - max(sent)]) + 180) % 360 == pytest.approx(180, abs=0.01)
        assert high - low < 10.1


def test_the_ships_speed_is_in_knots_whoever_gives_it(ship):
    for key in ("speeds.GpsSpeed", "speeds.WaterSpeed", "@vessel.GpsSpeed"):
        chart = ship.chart(key, 100, 500)
        assert (chart["unit"], chart["low"].min(), chart["high"].max()) == ("kn", *[pytest.approx(3.89, abs=0.02)] * 2)


def test_derived_values_have_their_past(ship):
    chart = ship.chart("twice.Value", 0, 9000, 100)
    assert (chart["unit"], chart["low"].min(), chart["high"].max()) == ("m", 80, 180)


def test_a_long_track_is_bounded_and_a_box_brings_back_its_detail(tmp_path):
    def weaving(seconds):
        return fix(seconds, east=1.5 * math.sin(seconds / 1.5))

    past = PastShip(tmp_path).log(0, 2.5 * HOUR, step=1, gps=weaving, gyro=None).update()
    assert sum(map(len, past.track("vessel"))) <= 3000
    (part,) = past.track("vessel", Box(EAST - 100, NORTH + 7000, EAST + 100, NORTH + 7400))
    assert part[0, 1] <= 7000 < 7400 <= part[-1, 1] < 7500
    seconds = np.arange(3500, 3700)
    assert np.abs(np.interp(seconds, part[:, 2], part[:, 0]) - 1.5 * np.sin(seconds / 1.5)).max() < 0.15


@pytest.mark.parametrize("file_lasts", [1200, 86_400])
def test_only_new_hours_are_read_and_compressing_changes_nothing(tmp_path, file_lasts):
    past = PastShip(tmp_path).log(0, 2.4 * HOUR, step=4, file_lasts=file_lasts).update()
    assert (past.hours_built, past.update().hours_built) == (3, 0)
    assert past.log(2.4 * HOUR, 2.5 * HOUR, step=4, file_lasts=file_lasts).update().hours_built == 1
    for path in tmp_path.glob("logs/*/*.log"):
        path.with_suffix(".log.gz").write_bytes(gzip.compress(path.read_bytes(), 1))
        path.unlink()
    assert past.update().hours_built == 0
    assert spans(past.track("vessel")) == [(0, 8996)]


def jumped(seconds):
    return fix(seconds, east=400.0) if seconds >= 3000 else fix(seconds)


@pytest.mark.parametrize("is_restarted", [False, True])
def test_doubted_fixes_stay_out_of_the_track_however_long_the_doubt(tmp_path, is_restarted):
    past = PastShip(tmp_path, streams=("gps", "gps2", "gyro"))
    past.path.write_text(past.path.read_text().replace('position = "gps"', 'position = ["gps", "gps2"]'))
    past.log(0, 2.3 * HOUR, step=4, gps=jumped, gps2=fix).update()
    if is_restarted:
        past.checkpoint = None
    past.log(2.3 * HOUR, 2.4 * HOUR, step=4, gps=jumped, gps2=fix).update()
    assert past.hours_built == (3 if is_restarted else 1)
    track = np.concatenate(past.track("vessel"))
    assert (np.abs(track[:, 0]).max(), track[-1, 2]) == pytest.approx((0, 8636), abs=0.1)


def test_the_watchs_record_is_followed(tmp_path):
    past = PastShip(tmp_path).log(0, 3300, gps=jumped).update()
    assert spans(past.track("vessel")) == [(0, 2998)]
    with closing(Bridge(past.path, now=1000)) as watch:
        watch.sail(1).act(action="start", name="A")
        watch.act(action="enter", object="fish", column="CableLen", value=34)
        watch.now = 2000
        watch.sail(1).act(action="stop")
        watch.now = 3100
        watch.sail(1, gps=jumped).act(action="believe", stream="gps")
    past.update()
    assert spans(past.track("vessel")) == [(0, 2998), (3102, 3298)]
    assert past.place("fish", 900)[1] == pytest.approx(1800 - LAYBACK, abs=0.02)
    assert past.place("fish", 1500)[1] == pytest.approx(3000 - 16 * SCALE, abs=0.02)
    off = past.chart("line.off", 0, 3000)
    assert (off["seconds"][0], off["seconds"][-1]) == pytest.approx((1001, 2001), abs=2)
    assert (off["low"].min(), off["high"].max()) == pytest.approx((-3, -3), abs=0.02)


def test_overrides_hold_on_their_line_and_from_their_time(tmp_path):
    past = PastShip(tmp_path).log(0, 2.2 * HOUR, step=4).update()
    with closing(Bridge(past.path, now=1000)) as watch:
        watch.sail(1).act(action="start", name="A")
        watch.now = 2000
        watch.sail(1).act(action="stop")
    overrides = ['lines = "A"\ntowed.fish.cable = 34', "start = 2026-03-01T12:10:00Z\ntowed.fish.depth = 40"]
    past.path.write_text(past.path.read_text() + "".join(f"[[override]]\n{each}\n" for each in overrides))
    assert past.update().hours_built == 2
    laybacks = [2 * seconds - past.place("fish", seconds)[1] for seconds in (900, 1500, 3000, 7900)]
    assert np.divide(laybacks, SCALE) == pytest.approx([40, 16, 40, 30], abs=0.02)


def test_a_cable_length_that_was_sent_hours_ago_holds(tmp_path):
    past = PastShip(tmp_path)
    past.path.write_text(past.path.read_text().replace("cable = 50", 'cable = "other"'))
    past.log(0, 2.2 * HOUR, step=4, other=lambda t: t == 100 and "0050").update()
    assert past.place("fish", 7800) == pytest.approx((0, 15_600 - LAYBACK), abs=0.02)


def test_records_are_found_in_a_file_whose_clock_was_set_back(tmp_path):
    past = (
        PastShip(tmp_path).log(10 * HOUR, 10 * HOUR + 20, gps=None, gyro=None, other=sounder).log(0, 60, other=sounder)
    )
    early, late = sorted(tmp_path.glob("logs/other/*.log"))
    late.write_text(late.read_text() + early.read_text().split("\n", 2)[2] + "2026-03-01T10:0\0\0\0")
    early.unlink()
    assert len(past.update().chart("other.EchoDepth", 0, 100)["seconds"]) == 30


def test_seconds_under_a_wrong_clock_do_not_stretch_the_cruise(tmp_path):
    past = PastShip(tmp_path).log(0, 1200)
    for days in (-400, 11):
        past.log(days * 24 * HOUR, days * 24 * HOUR + 6, gps=None)

    async def span(cruise):
        return cruise.status()["first"] - BEGAN, cruise.status()["now"] - BEGAN

    assert past.update().ask(span) == pytest.approx((0, 1200), abs=2)


def test_what_the_bus_brings_is_bounded():
    column, track = RecentColumn(is_angle=True), RecentTrack()
    for seconds in np.arange(0, 3 * HOUR, 0.25).tolist():
        column.add(BEGAN + seconds, (359.0, 1.0)[int(4 * seconds) % 2])
        track.add(BEGAN + seconds, 56.0, 3.0, 0.0)
    assert 2 * HOUR <= np.ptp(column.rows()[:, 0]) + 1 < 2.1 * HOUR
    assert 2 * HOUR <= len(track.rows()) < 2.1 * HOUR
    assert envelopes.binned(column.rows(), 600, is_angle=True)[-1, 1:].tolist() == [359, 361]


def test_own_messages_that_share_a_column_have_a_chart_each(tmp_path):
    more = '[[stream]]\nname = "lab"\ninstrument = ["Bow", "Aft"]\n'
    for name in ("Bow", "Aft"):
        more += f'[[message]]\nname = "{name}"\nprefix = "{name}"\nfields = ["WaterTemperature"]\n'
    past = PastShip(tmp_path, more).log(0, 60, lab=lambda t: "Bow,4.5" if t % 4 else "Aft,7.5").update()
    charts = [past.chart(f"lab[{name}].WaterTemperature", 0, 60) for name in ("Bow", "Aft")]
    assert [{*chart["low"], *chart["high"]} for chart in charts] == [{4.5}, {7.5}]


@pytest.mark.parametrize(
    ("setting", "hours"), [('baud = 4800\nforward = "udp://127.0.0.1:9"', 0), ("latency = 0.5", 2)]
)
def test_the_past_is_read_again_only_for_a_setting_that_changes_its_meaning(tmp_path, setting, hours):
    past = PastShip(tmp_path).log(0, 1.5 * HOUR, step=10).update()
    past.path.write_text(past.path.read_text().replace('name = "gyro"', f'name = "gyro"\n{setting}'))
    assert past.update().hours_built == hours
