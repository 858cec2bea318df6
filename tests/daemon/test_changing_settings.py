"""Settings that change while `towline live` runs: by a reload, from a time, and for a line."""

import math

import pytest
from pyproj import Transformer
from pytest import approx

from bridge import EAST, NORTH, fix, heading, seaspy, text_of
from fix_ship import SHIP
from support import rows_of, towline
from towline_formats.columns import Flag
from towline_formats.errors import InputError

DEPTH_GAUGE = SHIP.replace("depth = 30", 'depth = "mag"')


def turning(t):
    return fix(t, 90 - 90 * math.cos(t / 20), 90 * math.sin(t / 20))


def round_the_turn(ship, seconds):
    return ship.steam(seconds, turning, lambda t: heading(t, math.degrees(t / 20)))


def fish(ship):
    return ship.published["position/fish/"][-1]["values"]


def changes(ship):
    ship.close()
    rows = rows_of(towline("events", ship.path).stdout)
    return [(row["GpsTime"][11:19], row["Subject"], row["Text"]) for row in rows if row["Event"] == "setting"]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("[vessel]", '[[stream]]\nname = "new"\n[[point]]\nname = "pole"\noffset = { up = 1 }\n[vessel]'),
        ('name = "gyro"', 'name = "gyro"\nchecksums = false'),
        ('[[stream]]\nname = "mag"', ""),
        ("[project]", "[judge]\ntop_speed = 20\n[qc]\nmost_hdop = 3\n[project]\nmax_gap = 8"),
        ("EPSG:32631", "EPSG:32632"),
    ],
)
def test_a_reload_in_a_turn_leaves_the_fish_where_it_was_dragged(fix_ship, old, new):
    undisturbed = fish(round_the_turn(fix_ship(""), 42))
    reloaded = fish(round_the_turn(round_the_turn(fix_ship(""), 40).reload(old, new), 2))
    assert (reloaded["GpsLat"], reloaded["GpsLon"]) == approx((undisturbed["GpsLat"], undisturbed["GpsLon"]), abs=2e-7)
    grid = Transformer.from_crs(4326, new if "EPSG" in new else 32631)
    assert (reloaded["GpsE"], reloaded["GpsN"]) == approx(grid.transform(reloaded["GpsLat"], reloaded["GpsLon"]))
    assert reloaded["QMask"] == undisturbed["QMask"]
    assert not reloaded["QMask"] & Flag.LAYBACK_SETTLING


def test_the_grid_cannot_change_under_a_running_line(fix_ship):
    ship = fix_ship("").steam(3)
    ship.act(action="start", name="A")
    with pytest.raises(InputError, match="the grid cannot change while a line runs"):
        ship.reload("EPSG:32631", "EPSG:32632")


def test_a_reload_ends_no_doubt(fix_ship):
    ship = fix_ship("").steam(30).steam(8, lambda t: fix(t, 300))
    ship.reload('heading = "gyro"', 'heading = "gyro"\nantenna = { up = 9 }').steam(3, lambda t: fix(t, 300))
    assert ship.position("vessel") is None


def test_a_reload_keeps_the_line_its_fixes_and_the_outputs_rhythm_and_takes_the_new_plan(fix_ship, recorder, tmp_path):
    ship = fix_ship("[live]\nauto_lines = true\n" + recorder.output("interval = 4") + "[fixes]\ndistance = 10")
    ship.steam(18)
    (tmp_path / "plan.txt").write_text(f"A,{EAST + 8},{NORTH + 20.6},{EAST + 8},{NORTH + 120.6}\n")
    ship.reload("depth = 30", "depth = 20").steam(10)
    assert [(each["number"], each["along"]) for each in ship.fixes] == [(1, 0), (2, 10), (3, 20), (4, 30)]
    assert [each.timestamp.second for each in recorder.sentences("GGA")] == list(range(1, 28, 4))
    assert (ship.published["line/"][-1]["running"], ship.published["line/"][-1]["off"]) == (True, approx(-8, abs=0.01))


def test_each_change_is_recorded_once_however_it_came_and_no_secret_is(fix_ship, tmp_path):
    later = f'[dashboard]\ntoken = "the-first-secret"\n[[override]]\nstart = {text_of(20)}\ntowed.fish.depth = 14\n'
    ship = fix_ship(later).steam(10).reload("cable = 50", "cable = 60").reload("first-secret", "other-secret").steam(15)
    ship = fix_ship(later, now=30, ship=SHIP.replace("cable = 50", "cable = 60\ncable_factor = 0.9")).steam(3)
    assert changes(ship) == [
        ("10:00:10", "towed.fish.cable", "from 50 to 60: the survey file was reloaded"),
        ("10:00:20", "towed.fish.depth", "from 30 to 14: [[override]] number 1 begins"),
        ("10:00:31", "towed.fish.cable_factor", "from not set to 0.9: found at the start of towline live"),
    ]
    assert "secret" not in (tmp_path / "live.journal").read_text()


def test_an_override_holds_from_its_start_until_its_end(fix_ship):
    ship = fix_ship(f"[[override]]\nstart = {text_of(20)}\nend = {text_of(25)}\nvessel.antenna.starboard = 2").steam(30)
    easts = [round(each["values"]["GpsE"] - EAST) for each in ship.published["position/vessel/"]]
    assert easts == [0] * 19 + [-2] * 5 + [0] * 6


def test_an_override_for_a_line_holds_once_that_is_selected_and_until_it_stops(fix_ship):
    ship = fix_ship('[[override]]\nlines = "A*"\ntowed.fish.cable = 34').steam(5)
    cables = [fish(ship)["CableLen"]]
    for order in ({"action": "select", "name": "A"}, {"action": "start"}, {"action": "stop"}):
        ship.act(**order)
        cables.append(fish(ship.steam(2))["CableLen"])
    assert cables == [50, 34, 34, 50]


def test_live_calibrates_and_rejects_as_the_cleaning_says(fix_ship):
    cleaning = """
        [[clean]]
        stream = "mag"
        column = "Depth"
        max = 25
        scale = 2
        bias = -10
        [[clean]]
        stream = "gyro"
        column = "GpsHeading"
        bias = -1.5
        [[clean]]
        stream = "gps"
        column = "GpsHorizDilution"
        max = 2
    """
    ship = fix_ship(cleaning, ship=DEPTH_GAUGE).steam(10, mag=lambda t: seaspy(t, depth=20))
    assert (fish(ship)["Depth"], fish(ship)["Layback"]) == approx((30, 40))
    assert ship.published["position/vessel/"][-1]["values"]["GpsHeading"] == approx(358.5)
    assert fish(ship.steam(1, mag=lambda t: seaspy(t, depth=28)))["Depth"] == 30
    sent = next(bodies for topic, bodies in ship.published.items() if topic.startswith("value/mag/"))[-1]["values"]
    assert (sent["Depth"], sent["DepthRaw"], sent["QMask"]) == (None, 28, Flag.BAD_QUALITY)
    assert ship.steam(2, lambda t: fix(t, hdop=2.5)).position("vessel") == approx((0, 22), abs=0.01)


def test_live_names_only_what_it_cannot_apply(fix_ship, caplog):
    step = '[[clean]]\nstream = "mag"\ncolumn = "Depth"\nbias = 1\n'
    ship = fix_ship(step + '[[override]]\nlines = "A"\ntowed.fish.cable = 34').reload("bias = 1", "bias = 2")
    assert "only `towline process`" not in caplog.text
    ship.reload("bias = 2", "despike = true").reload("cable = 34", "feather = true")
    assert "only `towline process` applies `feather` of fish and `despike` of mag.Depth" in caplog.text
