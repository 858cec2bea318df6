"""Numbered fixes. The ship makes 2 grid metres a second, so it is n metres along line A at 10.3 + n / 2 seconds."""

import gc
import math
import warnings
from contextlib import closing

import numpy as np
import pynmea2
import pytest
from pyproj import Transformer
from pytest import approx

from bridge import NORTH, START, Bridge, fix, heading, text_of
from fix_ship import FixShip, Recorder
from support import ns, rows_of, towline, wait_until

AUTOMATIC = "[live]\nauto_lines = true\n"
STRINGS = 'sentences = []\nat_fix = "F{fix}"\nat_line_start = "SOL {line}"\nat_line_end = "EOL {line} {fix}"'


def seconds_of(fixes):
    return [(ns(each["utc"][:-1]) - START) / 1e9 for each in fixes]


def numbers(fixes):
    return [each["number"] for each in fixes]


def test_fixes_by_distance_go_out_as_the_ship_passes_their_places(fix_ship, recorder):
    ship = fix_ship(AUTOMATIC + recorder.output(STRINGS) + "[fixes]\ndistance = 12.5\nfirst = 101").steam(70)
    passing = [10.3 + 6.25 * step for step in range(9)]
    assert [data for _, data in recorder.heard] == [
        b"SOL A\r\n",
        *(b"F%d\r\n" % number for number in range(101, 110)),
        b"EOL A 109\r\n",
    ]
    # The receiver's positions are up to 1.2 s old by then.
    assert [now for now, _ in recorder.heard[:-1]] == approx([10.3, *passing], abs=0.002)
    assert seconds_of(ship.fixes) == approx(passing, abs=0.002)
    assert [each["GpsN"] - NORTH for each in ship.fixes] == approx([2 * each for each in passing], abs=0.002)
    assert {each["late"] for each in ship.fixes} == {0}
    ship.close()
    rows = rows_of(towline("fixes", ship.path).stdout)
    assert [(row["PointNum"], row["Line"], float(row["Along"])) for row in rows] == [
        (str(101 + step), "A", 12.5 * step) for step in range(9)
    ]


def test_fixes_closer_than_the_receivers_positions(fix_ship):
    ship = fix_ship(AUTOMATIC + "[fixes]\ndistance = 0.5").steam(15)
    assert seconds_of(ship.fixes) == approx([10.3 + step / 4 for step in range(20)], abs=0.002)


def test_a_weaving_ship_is_fixed_by_the_line_and_not_by_its_own_way(fix_ship):
    ship = fix_ship(AUTOMATIC + "[fixes]\ndistance = 25").steam(70, lambda t: fix(t, 6 * math.sin(t / 5)))
    assert [each["GpsN"] - NORTH for each in ship.fixes] == approx([20.6, 45.6, 70.6, 95.6, 120.6], abs=0.005)


def test_a_fix_that_comes_sooner_than_foreseen_is_logged_at_its_place_and_says_how_late_it_was(fix_ship):
    ship = fix_ship(AUTOMATIC + "[fixes]\ndistance = 22")
    ship.steam(22, lambda t: fix(t, north=2 * t + 0.7 * max(t - 20, 0)))
    assert (ship.fixes[1]["GpsN"] - NORTH, seconds_of(ship.fixes)[1]) == approx((42.6, 20 + 2.6 / 2.7), abs=0.002)
    assert ship.fixes[1]["late"] == approx(21.2 - 20 - 2.6 / 2.7, abs=0.002)


def test_fixes_by_time_fall_on_whole_multiples_of_the_interval(fix_ship, recorder):
    ship = fix_ship(recorder.output(STRINGS) + "[fixes]\ninterval = 2.5").steam(11)
    ship.act(action="start", name="tie")
    ship.steam(9).act(action="stop")
    assert seconds_of(ship.steam(5).fixes) == [12.5, 15, 17.5, 20]
    assert [now for now, data in recorder.heard if data[:1] == b"F"] == approx([12.5, 15, 17.5, 20], abs=1e-4)


def test_without_a_plan_the_distance_is_that_sailed_also_round_a_turn_and_over_a_restart(fix_ship):
    def circling(t):  # 2 m/s
        return fix(t, 200 - 200 * math.cos(t / 100), 200 * math.sin(t / 100))

    ship = fix_ship("[fixes]\ndistance = 20").steam(5, circling, gyro=lambda t: heading(t, math.degrees(t / 100)))
    ship.act(action="start", name="loop")
    first = ship.steam(32, circling).fixes
    later = fix_ship("[fixes]\ndistance = 20", now=40).steam(20, circling).fixes
    assert numbers(first + later) == [1, 2, 3, 4, 5, 6]
    assert seconds_of(first + later) == approx([5.2 + 10 * step for step in range(6)], abs=0.02)


@pytest.mark.parametrize(
    ("numbering", "there", "back"),
    [
        ("continuous", [5, 6, 7, 8], [9, 10, 11, 12]),
        ("line", [5, 6, 7, 8], [5, 6, 7, 8]),
        ("plan", [5, 6, 7, 8], [8, 7, 6, 5]),
    ],
)
def test_numbering_there_and_back(fix_ship, numbering, there, back):
    settings = f'{AUTOMATIC}[fixes]\ndistance = 30\nfirst = 5\nnumbering = "{numbering}"'
    assert numbers(fix_ship(settings).steam(65).fixes) == there
    ship = fix_ship(settings, now=100)
    ship.act(action="select", name="A")
    ship.steam(70, lambda t: fix(t, north=340 - 2 * t), lambda t: heading(t, 180))
    assert numbers(ship.fixes) == back
    first = 110.6 if numbering == "plan" else 120.6
    assert [each["GpsN"] - NORTH for each in ship.fixes] == approx([first - 30 * n for n in range(4)], abs=0.005)


def test_the_object_of_the_fixes_need_not_be_the_one_that_is_steered(fix_ship):
    ship = fix_ship(AUTOMATIC + '[fixes]\ndistance = 25\nobject = "fish"').steam(70)
    assert [each["along"] for each in ship.fixes] == [-25, 0, 25, 50]
    assert seconds_of(ship.fixes)[1] == approx(10.3 + 40 * 0.9996 / 2, abs=0.01)  # its layback is 40 m


def test_numbers_stay_with_their_places_over_a_restart_and_a_torn_log(fix_ship, tmp_path):
    settings = AUTOMATIC + "[fixes]\ndistance = 10"
    assert numbers(fix_ship(settings).steam(22).fixes) == [1, 2, 3]
    fix_ship(settings).close()
    with (tmp_path / "live.fixes/20260301.log").open("ab") as log:
        log.write(b'{"number":4,"utc":"2026-03')
    ship = fix_ship(settings, now=32).steam(10)
    assert (numbers(ship.fixes), [each["along"] for each in ship.fixes]) == ([6, 7], [50, 60])
    ship.close()
    listed = towline("fixes", ship.path)
    assert [row["PointNum"] for row in rows_of(listed.stdout)] == ["1", "2", "3", "6", "7"]
    assert "20260301.log: line 5 is cut short" in listed.stderr
    missed = [row for row in rows_of(towline("events", ship.path).stdout) if row["Event"] == "fixes missed"]
    assert [(row["Subject"], row["Text"][:6]) for row in missed] == [("A", "4 to 5")]


@pytest.mark.parametrize(
    "fault", [lambda t: fix(t, 300), lambda t: fix(t, quality=6), lambda _: None], ids=["jump", "estimate", "gap"]
)
def test_doubted_positions_feed_no_fix_and_no_output(fix_ship, recorder, fault):
    output = recorder.output('at_fix = "F{fix} {easting}"\nat_mark = "M {easting}"')
    ship = fix_ship(AUTOMATIC + output + "[fixes]\ndistance = 10").steam(23).steam(2, fault)
    ship.act(action="mark")
    ship.steam(8, fault).steam(12)
    assert numbers(ship.fixes) == [1, 2, 3, 6, 7]
    assert [data for _, data in recorder.heard if data[:1] != b"$"] == [
        *(b"F%d 500000.00\r\n" % number for number in (1, 2, 3)),
        b"M \r\n",
        *(b"F%d 500000.00\r\n" % number for number in (6, 7)),
    ]
    during = [each for each in recorder.sentences("GGA") if 23 < each.timestamp.second <= 33]
    assert during
    assert {(each.gps_qual, each.lat) for each in during} == {(0, "")}


def test_a_body_that_jumps_with_its_cable_fires_no_burst_of_fixes(fix_ship):
    ship = fix_ship(AUTOMATIC + '[fixes]\ndistance = 5\nobject = "fish"').steam(30)
    before = len(ship.fixes)
    ship.reload("cable = 50", "cable = 34").steam(8)  # the layback falls from 40 m to 16 m
    later = ship.fixes[before:]
    assert min(b - a for a, b in zip(seconds_of(later), seconds_of(later)[1:], strict=False)) > 0.5
    assert [each["GpsN"] - NORTH - 20.6 for each in later] == approx([each["along"] for each in later], abs=0.01)
    assert {each["number"] - each["along"] / 5 for each in ship.fixes} == {8}


def test_a_line_or_a_time_can_have_other_fixes(fix_ship):
    overrides = f"""
        [[override]]
        lines = "A"
        fixes.distance = 20
        [[override]]
        start = {text_of(38)}
        fixes.interval = 10
    """
    ship = fix_ship(AUTOMATIC + "[fixes]\ndistance = 5" + overrides).steam(65)
    assert seconds_of(ship.fixes) == approx([10.3, 20.3, 30.3, 40, 50, 60], abs=0.002)
    assert numbers(ship.fixes) == [1, 2, 3, 4, 5, 6]


def test_fixes_that_cannot_be_saved_raise_an_alarm_and_are_saved_later(fix_ship, tmp_path):
    (obstacle := tmp_path / "live.fixes").write_text("")
    ship = fix_ship(AUTOMATIC + "[fixes]\ndistance = 10").steam(12)
    wait_until(lambda: ship.engine.recorders.book.problem)
    assert ("disk", "watch") in ship.steam(5).active
    obstacle.unlink()
    ship.close()
    assert [row["PointNum"] for row in rows_of(towline("fixes", ship.path).stdout)] == ["1", "2"]


def test_on_a_real_ships_positions(data, write):
    """The Palmer's Seapath at 1 Hz in a seaway, at 9 knots. Its later positions tell where it was at each fix."""
    log = [line.split(" ", 1) for line in (data / "nbp1406/NBP1406_s330-2014-08-01").read_text().splitlines()]
    sent = [(ns(stamp[:-1]), pynmea2.parse(text)) for stamp, text in log if text[3:6] == "GGA"]
    times = [ns(f"2014-08-01T{each.timestamp.replace(tzinfo=None)}") / 1e9 for _, each in sent]
    grid = Transformer.from_crs(4326, 32728)
    track = np.array([complex(*grid.transform(each.latitude, each.longitude)) for _, each in sent])
    start, end = track[20], track[-5]
    write("plan.txt", f"A,{start.real},{start.imag},{end.real},{end.imag}")
    settings = (
        '[[stream]]\nname = "gps"\n[vessel]\nposition = "gps"\n[project]\ncrs = "EPSG:32728"\nplan = "plan.txt"\n'
    )
    with closing(Bridge(write("survey.toml", settings + AUTOMATIC + "[fixes]\ndistance = 12.5"))) as ship:
        recorders = ship.engine.recorders
        for stamp, text in log:
            while recorders.due < (now := ns(stamp[:-1]) / 1e9):
                recorders.make_due_fixes(recorders.due)
            body = ship.raw_body("gps", text + "\r\n", 0) | {"utc": stamp, "pc": stamp}
            ship.engine.receive("logger", "raw/gps/", body, now)
    fixes = ship.published["fix/"]
    assert numbers(fixes) == list(range(1, int(abs(end - start) / 12.5) + 2))
    along = ((track - start) / (end - start)).real * abs(end - start)
    misses = abs(np.interp([ns(each["utc"][:-1]) / 1e9 for each in fixes], times, along) - 12.5 * np.arange(len(fixes)))
    assert np.median(misses) < 0.06
    assert misses.max() < 0.5


def test_an_outputs_socket_is_closed_when_it_is_replaced_and_at_the_end(tmp_path, recorder):
    gc.collect()
    with warnings.catch_warnings(record=True, action="always", category=ResourceWarning) as said:
        output = recorder.output('sentences = ["GGA"]')
        with closing(Recorder()) as other, closing(FixShip(tmp_path, recorder, output)) as ship:
            ship.steam(3).reload(recorder.to, other.to).steam(3)
            other.listen(ship.now)
        del ship
        gc.collect()
    assert recorder.heard and other.heard and not said
