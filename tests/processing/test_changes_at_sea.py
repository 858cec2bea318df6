"""One voyage through the live engine and then through processing: timed settings, fixes, and what differed."""

import math

import numpy as np
import pytest
from pytest import approx

from bridge import EAST, NORTH, START, fix, heading, seaspy, text_of
from fix_ship import SHIP, STREAMS
from support import read_csv, towline
from towline_formats import p190
from towline_formats.errors import InputError
from towline_formats.maps import gis
from towline_processing import survey
from towline_processing.process import process
from towline_processing.store import Store

GAUGED = SHIP.replace("depth = 30", 'depth = "mag"')
WEAVING = {
    "gyro": lambda t: heading(0, 20 * math.cos(t / 12)),
    "mag": lambda t: seaspy(t, depth=30),
    "gps": lambda t: fix(t, 9 * math.sin(t / 12)),
}
STRAIGHT = {"gyro": lambda _: heading(0), "mag": lambda t: seaspy(t, depth=20 + t / 10), "gps": fix}


def write_logs(folder, instruments, seconds=90, delay=0.0):
    for name, instrument in instruments.items():
        (folder / "logs" / name).mkdir(parents=True)
        lines = (f"{text_of(t + delay)} {instrument(t)}\n" for t in range(1, seconds + 1))
        (folder / "logs" / name / "1.txt").write_text("".join(lines))


def ashore(folder, more, instruments=STRAIGHT, lines="2026/03/01 A 10:00:05 10:01:25\n"):
    write_logs(folder, instruments)
    (folder / "lines.txt").write_text(lines)
    (folder / "survey.toml").write_text(STREAMS + GAUGED.replace('plan = "plan.txt"', "") + more)
    return survey.load(folder / "survey.toml")


def track(folder, name, line="A"):
    columns = read_csv(folder / "out" / line / f"{name}.csv")
    return columns | {"t": (columns["GpsTime"].view(np.int64) - START) / 1e9}


def timed(start, settings, end=None):
    return f"[[override]]\nstart = {text_of(start)}\n{f'end = {text_of(end)}' if end else ''}\n{settings}\n"


def test_offsets_latency_and_calibration_change_at_the_very_sample(tmp_path):
    more = timed(20, "vessel.antenna.starboard = 2", end=40) + timed(50, "stream.mag.latency = 3")
    more += timed(70, 'clean = [{ stream = "mag", column = "Depth", bias = 5 }]')
    assert not process(ashore(tmp_path, more), jobs=1).errors
    vessel, fish = track(tmp_path, "vessel"), track(tmp_path, "fish")
    t = vessel["t"]
    assert t.tolist() == list(range(5, 86))
    assert vessel["GpsE"] - EAST == approx(np.where((t >= 20) & (t < 40), -2, 0), abs=0.002)
    clear = (t < 47) | (t >= 50)  # between them, samples of both latencies lie among each other
    assert fish["Depth"][clear] == approx((20 + t / 10 + 0.3 * (t >= 50) + 5 * (t >= 70))[clear], abs=1e-6)
    assert "Settings change at 2026-03-01T10:00:20 UTC" in "".join(
        line[5:].rstrip("\n") for line in (tmp_path / "out/A/fish.190").read_text().splitlines()
    )


def test_cable_that_is_paid_out_leaves_the_fish_lying_until_it_is_taut(tmp_path):
    """Also for a line that starts just after the change. The layback grows from 40 m to 72 m, which takes 16 s."""
    lines = "2026/03/01 A 10:00:05 10:00:44\n2026/03/01 B 10:00:45 10:01:25\n"
    instruments = STRAIGHT | {"mag": lambda t: seaspy(t, depth=30)}
    process(ashore(tmp_path, timed(41, "towed.fish.cable = 78"), instruments, lines), jobs=1)
    for line in "AB":
        fish = track(tmp_path, "fish", line)
        lying = np.minimum(2 * fish["t"] - 40, np.maximum(40, 2 * fish["t"] - 72))
        assert fish["GpsN"] - NORTH == approx(lying, abs=0.04)
    assert [Store(tmp_path / "out").survey_of(line).towed[0].cable for line in "AB"] == [50, 78]


def test_live_and_processing_agree_through_changes(fix_ship, tmp_path):
    more = timed(30, "towed.fish.cable = 60\nstream.gyro.mounting.heading = 3\ntowed.fish.tow_point.forward = -9")
    more += timed(55, "towed.fish.current = { speed = 0.5, towards = 90 }\ntowed.fish.cable_factor = 0.95")
    ship = fix_ship(more, ship=GAUGED).steam(10, **WEAVING, delay=0)
    ship.act(action="start", name="A")
    ship.steam(75, **WEAVING, delay=0).act(action="stop")
    ship.close()
    write_logs(tmp_path, WEAVING)
    result = process(survey.load(ship.path), jobs=1)
    fish = track(tmp_path, "fish")
    online = [ship.published["position/fish/"][int(t) - 1]["values"] for t in fish["t"]]
    for name in ("GpsE", "GpsN"):
        assert fish[name] == approx([each[name] for each in online], abs=0.03)
    assert [each for each in result.warnings if "online" in each] == []


def test_a_change_redoes_only_the_lines_that_it_can_reach(tmp_path):
    settings = ashore(tmp_path, timed(30, "stream.mag.latency = 1\ntowed.fish.cable = 60"))
    assert [each.is_redone for each in process(settings, jobs=1).lines] == [True]
    assert [each.is_redone for each in process(settings, jobs=1).lines] == [False]
    with settings.path.open("a") as file:
        file.write(timed(7200, "towed.fish.cable = 90"))
    assert [each.is_redone for each in process(survey.load(settings.path), jobs=1).lines] == [False]
    again = Store(tmp_path / "out").reproduce("A", tmp_path / "again")
    assert not again.error
    assert (tmp_path / "again/A/fish.csv").read_bytes() == (tmp_path / "out/A/fish.csv").read_bytes()


def test_of_an_override_by_time_and_one_by_line_the_later_wins(tmp_path):
    by_line = '[[override]]\nlines = "A"\ntowed.fish.cable = 70\n'
    by_time = timed(30, "towed.fish.cable = 60")
    for name, more, cables in (("a", by_line + by_time, [70, 60]), ("b", by_time + by_line, [70, 70])):
        process(ashore(tmp_path / name, more), jobs=1)
        assert track(tmp_path / name, "fish")["CableLen"][[0, -1]].tolist() == cables


def test_a_setting_of_whole_lines_cannot_change_within_one(tmp_path):
    result = process(ashore(tmp_path, timed(30, 'project.exports = ["kml"]')), jobs=1)
    assert "[[override]] number 1 begins or ends within line A, which keeps project as at its start" in result.warnings


def test_limits_on_two_columns_of_one_message_both_hold(tmp_path):
    steps = "".join(f'[[clean]]\nstream = "mag"\ncolumn = "{name}"\nmax = 35\n' for name in ("Depth", "Altitude"))
    process(ashore(tmp_path, steps, STRAIGHT | {"mag": lambda t: seaspy(t, depth=45 if t == 30 else 30)}), jobs=1)
    assert set(track(tmp_path, "fish")["Depth"]) == {30}


@pytest.mark.parametrize(
    ("override", "cause"),
    [
        ("towed.fish.cable = 9", "give `lines`, or a `start` time"),
        ("start = 2026-03-01T10:00:00\nend = 2026-03-01T11:00:00+02:00", "override.end: it is not after `start`"),
        ('start = "soon"', "override.start: write a date and a time, as 2026"),
        ("start = 2026-03-01 10:00", "write a time with its seconds"),
        ('start = 2026-03-01T10:00:00\nclean = [{ stream = "gps", column = "GpsTime" }]', "time QC cannot begin"),
    ],
)
def test_an_override_that_holds_nowhere_is_refused(write, override, cause):
    with pytest.raises(InputError, match=cause):
        survey.load(write("survey.toml", f"{STREAMS}{SHIP}[[override]]\n{override}"))


@pytest.fixture
def sailed(fix_ship, tmp_path):
    """Line A with fixes from number 101, and a shorter cable from 10:00:30."""
    ship = fix_ship("[live]\nauto_lines = true\n[fixes]\ndistance = 12.5\nfirst = 101\n").steam(30, **STRAIGHT)
    ship.reload("cable = 50", "cable = 34").steam(40, **STRAIGHT).close()
    write_logs(tmp_path, STRAIGHT, delay=0.2)
    return survey.load(ship.path)


def test_fixes_number_the_p190_points_which_have_the_processed_positions(sailed, tmp_path):
    settings = {"project.p190_points": "fixes", "project.exports": ["catalogue", "mat"], "vessel.antenna.forward": 3}
    assert [each.error for each in process(survey.changed(sailed, settings), jobs=1).lines] == [None]
    places = 20.6 + 12.5 * np.arange(9)
    records = [line for line in (tmp_path / "out/A/vessel.190").read_text().splitlines() if line[0] == "V"]
    assert [int(line[19:25]) for line in records] == list(range(101, 110))
    assert [float(line[55:64]) - NORTH for line in records] == approx(places - 3, abs=0.051)
    at_fixes = track(tmp_path, "vessel.fixes")
    assert at_fixes["OnlineGpsN"] - NORTH == approx(places, abs=0.002)
    assert at_fixes["GpsN"] - NORTH == approx(places - 3, abs=0.005)
    assert p190.read(tmp_path / "out/A/fish.190").positions["PointNum"].tolist() == list(range(101, 110))
    sheets = {sheet.name: sheet for sheet in gis.read(tmp_path / "out/survey.gpkg", {})}
    assert sheets["numbered_fixes"].attributes["PointNum"].tolist() == 2 * list(range(101, 110))


def test_fixes_follow_a_line_that_is_cut_and_renamed_and_one_without_any_says_so(sailed, tmp_path):
    lines = "2026/03/01 part 10:00:20 10:00:40\n2026/03/01 run-out 10:01:05 10:01:20\n"
    (tmp_path / "other.txt").write_text(lines)
    result = process(survey.changed(sailed, {"project.p190_points": "fixes", "project.lines": "other.txt"}), jobs=1)
    assert track(tmp_path, "vessel.fixes", "part")["PointNum"].tolist() == [103, 104, 105]
    assert "line run-out: no fixes were logged, so its P1/90 points are numbered by row" in result.warnings


def test_processing_says_where_it_uses_other_values_than_were_used_online(sailed):
    def said(settings):
        return [each for each in process(survey.changed(sailed, settings), jobs=1).warnings if "online" in each]

    assert said({"vessel.antenna.forward": 3, "vessel.name": "Tern", "point": [{"name": "pole", "offset": {}}]}) == [
        "towed.fish.cable is 34 here, but was 50 online, on line A (10:00:10 to 10:00:30)",
        "vessel.antenna.forward is 3 here, but was not set online, on line A",
    ]
    assert said({"override": [{"end": text_of(30), "towed": {"fish": {"cable": 50}}}]}) == []


def test_the_cruise_package_has_the_log_of_fixes(sailed, tmp_path):
    towline("package", sailed.path, "-o", tmp_path / "bag")
    (packed,) = (tmp_path / "bag").glob("**/docs/live.fixes/20260301.log")
    assert packed.read_bytes() == (tmp_path / "live.fixes/20260301.log").read_bytes()
