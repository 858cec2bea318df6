"""The direction of a line that is started by hand. The ship goes south at 2 m/s, against the plan of line A."""

import pytest
from pytest import approx

from bridge import NORTH, fix, heading
from fix_ship import SHIP
from towline_formats import line_log
from towline_formats.errors import InputWarning
from towline_processing import survey, watch_log

FIXES = "[fixes]\ndistance = 10"


def southwards(ship, seconds):
    """It is in the southern half of the line from 25 s, where a guess from the place alone would say north."""
    return ship.steam(seconds, lambda t: fix(t, north=120 - 2 * t), lambda t: heading(t, 180))


def logged_bearing(ship):
    ship.act(action="stop")
    (line,) = line_log.read(ship.path.with_name("lines.txt"))
    return line.bearing


def test_just_after_the_plan_is_loaded(fix_ship):
    ship = southwards(fix_ship("", ship=SHIP.replace('plan = "plan.txt"\n', "")), 30)
    ship.reload("[project]", '[project]\nplan = "plan.txt"').act(action="start", name="A")
    line = southwards(ship, 1).published["line/"][-1]
    assert (line["bearing"], line["along"]) == approx((180, 62.6), abs=0.01)
    assert logged_bearing(ship) == 180


@pytest.mark.parametrize("name", ["A", "unplanned"])
@pytest.mark.parametrize("seconds", [2, 10])
def test_before_the_first_position(fix_ship, name, seconds):
    ship = fix_ship("", now=30)
    ship.act(action="start", name=name)
    assert logged_bearing(southwards(ship, seconds)) == 180


def test_in_a_gap_in_which_the_ship_turns(fix_ship):
    ship = fix_ship(FIXES).steam(10).steam(19, gps=None)
    ship.act(action="start", name="A")
    southwards(ship, 15)
    assert {each["bearing"] for each in ship.published["line/"] if each["running"]} == {None, 180}
    assert [each["along"] for each in ship.fixes] == [70, 80]
    assert [each["GpsN"] - NORTH for each in ship.fixes] == approx([50.6, 40.6], abs=0.005)
    assert logged_bearing(ship) == 180


def test_over_a_restart(fix_ship):
    fix_ship("").act(action="start", name="A")
    assert logged_bearing(southwards(fix_ship("", now=30), 5)) == 180


def test_without_any_position_it_has_none(fix_ship):
    ship = fix_ship("").steam(10).steam(20, gps=None)
    ship.act(action="start", name="A")
    assert logged_bearing(ship.steam(5, gps=None)) is None


def test_the_database_keeps_a_direction_that_the_journal_has_lost(fix_ship):
    ship = fix_ship("", now=30)
    ship.act(action="start", name="A")
    southwards(ship, 5).close()
    journal = ship.path.with_name("live.journal")
    journal.write_bytes(journal.read_bytes().rpartition(b"\nlines")[0] + b"\n")
    with pytest.warns(InputWarning, match="both are used"):
        (line,) = watch_log.rows(survey.load(ship.path), "lines")
    assert (line["bearing"], line["reversed"]) == (180, 1)
