"""Guidance between lines, and the alarms on how a line is sailed."""

import math
from contextlib import closing

import pytest
from pyproj import Geod, Transformer

from bridge import EAST, NORTH, SURVEY, TO_DEGREES, Bridge, fix, heading
from towline_formats.errors import InputError

PLANNED = SURVEY.replace("[project]", '[project]\nplan = "plan.txt"')
FOOT = 0.3048


class Boat:
    """It makes 2 m/s. With `obeys` it turns by up to 6 degrees a second to the side that it is told."""

    def __init__(self, write, lines, more="", start=(0.0, 0.0), course=0.0, text=PLANNED, to_grid=lambda *at: at):
        rows = (
            [name, *(str(each) for east, north in points for each in to_grid(EAST + east, NORTH + north))]
            for name, points in lines.items()
        )
        write("plan.txt", "".join(",".join(row) + "\n" for row in rows))
        self.bridge = Bridge(write("survey.toml", text + more))
        (self.east, self.north), self.course = start, course
        self.told = []

    def sail(self, seconds, obeys=False, rate=0.0):
        for _ in range(2 * seconds):
            if obeys and self.told:
                rate = self._rate_of_turn(self.told[-1])
            self.course += rate / 2
            self.east += math.sin(math.radians(self.course))
            self.north += math.cos(math.radians(self.course))
            self.bridge.sail(
                0.5, gps=lambda t: fix(t, self.east, self.north), gyro=lambda t: heading(t, self.course), gps2=None
            )
            self.told += self.bridge.published["line/"][-1:]
        return self.told[-1]

    def _rate_of_turn(self, line):
        side = {"left": -1, "right": 1, None: 0}[line["steer"]]
        if line["turn"] is not None:
            return side * min(6, abs(line["turn"]) / 4)
        wanted = line["bearing"] + side * min(25, 2 * abs(line["off"]))
        return max(-6, min(6, ((wanted - self.course + 180) % 360 - 180) / 2))

    def close(self):
        self.bridge.close()


def north_going(*eastings, start=20, end=100):
    return {f"L{number}": [(east, start), (east, end)] for number, east in enumerate(eastings, 1)}


@pytest.mark.parametrize(("east", "side"), [(-60, "left"), (60, "right")])
def test_after_a_line_the_helm_is_told_to_turn_towards_the_next(write, east, side):
    with closing(Boat(write, north_going(0, east), "[live]\nauto_lines = true")) as boat:
        line = boat.sail(55)
    assert (line["name"], line["phase"], line["steer"], line["reversed"]) == ("L2", "to run-in", side, True)
    assert line["run_in"] == line["aim"] == pytest.approx([EAST + east, NORTH + 200])
    turn = math.degrees(math.atan2(east, 90))
    assert (line["turn"], line["course_to_steer"]) == pytest.approx((turn, turn % 360), abs=0.2)
    assert line["to_aim"] == pytest.approx(math.hypot(60, 90), abs=0.2)


@pytest.mark.parametrize("spacing", [-15, 60, -200])
def test_a_helm_that_only_obeys_runs_the_whole_plan(write, spacing):
    plan = north_going(0, spacing, 2 * spacing)
    with closing(Boat(write, plan, "[live]\nauto_lines = true\ncorridor = 10\nrun_in = 120")) as boat:
        while len(boat.bridge.engine.lines.done) < 3 and boat.bridge.now < 700:
            boat.sail(10, obeys=True)
    on_lines = [each for each in boat.told if each["running"]]
    assert {each["name"] for each in on_lines} == set(plan)
    assert max(abs(each["off"]) for each in on_lines) < 2
    assert {each["phase"] for each in boat.told} >= {"to run-in", "turn", "run-in", "line"}


def test_a_wide_turn_is_not_led_to_every_line_that_it_passes(write):
    with closing(Boat(write, north_going(0, 40, 80, 120), "[live]\nauto_lines = true")) as boat:
        boat.sail(52)
        boat.sail(15, rate=6)
        boat.sail(45)
    assert boat.east > 100
    assert {each["name"] for each in boat.told} == {"L1", "L2"}


def test_beside_a_line_the_nearer_end_is_next_but_a_start_by_hand_goes_our_way(write):
    with closing(Boat(write, north_going(-80, start=-900, end=60))) as boat:
        line = boat.sail(5)
        assert (line["phase"], line["steer"], line["reversed"]) == ("to run-in", "left", True)
        boat.bridge.act(action="start")
        line = boat.sail(1)
    assert (line["phase"], line["steer"], line["reversed"], line["run_in"]) == ("line", "left", False, None)


def test_sailing_back_along_a_running_line_does_not_swap_left_and_right(write):
    with closing(Boat(write, north_going(0, start=-500, end=500))) as boat:
        boat.sail(5)
        boat.bridge.act(action="start")
        line = boat.sail(28, rate=6)
    assert line["off"] > 30  # we are east of the line and head south, so it lies to starboard
    assert (line["phase"], line["steer"]) == ("turn", "right")


def test_the_vessel_is_told_its_own_turn_when_the_fish_is_steered(write):
    with closing(Boat(write, north_going(300, start=110, end=900), '[live]\nsteer = "fish"')) as boat:
        line = boat.sail(5)
    assert (line["turn"], line["to_aim"]) == pytest.approx((90, 300), abs=0.3)


def test_the_run_in_lies_so_many_metres_before_the_start(write):
    """On a grid in feet, whose north is three degrees from true north here."""
    crs = "+proj=tmerc +lon_0=-0.6 +datum=WGS84 +units=ft"
    to_feet = Transformer.from_crs(32631, crs, always_xy=True).transform
    text = PLANNED.replace("EPSG:32631", crs)
    with closing(
        Boat(write, north_going(200, start=600, end=900), "[live]\nrun_in = 250", text=text, to_grid=to_feet)
    ) as boat:
        line = boat.sail(5)
    assert line["run_in"] == pytest.approx(to_feet(EAST + 200, NORTH + 350), abs=0.5 / FOOT)
    here, there = TO_DEGREES.transform(EAST, NORTH + 10), TO_DEGREES.transform(EAST + 200, NORTH + 350)
    bearing, _, metres = Geod(ellps="WGS84").inv(*here[::-1], *there[::-1])
    assert (line["course_to_steer"], line["turn"]) == pytest.approx((bearing, bearing), abs=0.15)
    assert line["to_aim"] == pytest.approx(metres, abs=0.6)


def test_without_a_position_there_is_no_advice(write):
    with closing(Boat(write, north_going(-80))) as boat:
        boat.sail(5)
        line = boat.bridge.sail(10, gps=None, gps2=None).published["state/"][-1]["line"]
    assert (line["phase"], line["steer"], line["aim"]) == (None, None, None)


def alarm_texts(boat, rule):
    return [each["text"] for each in boat.bridge.published["state/"][-1]["alarms"] if each["rule"] == rule]


@pytest.mark.parametrize(
    ("east", "setting", "texts"),
    [
        (4.8, "[tolerances]\noff_line = 5", []),
        (5.2, "[tolerances]\noff_line = 5", ["5.2 m left of line L1; the limit is 5 m"]),
        (-24, "", []),
        (-26, "", ["26.0 m right of line L1; the limit is 25 m"]),
    ],
)
def test_the_off_line_alarm_needs_a_running_line(write, east, setting, texts):
    with closing(Boat(write, north_going(east, end=900), setting)) as boat:
        boat.sail(10)
        assert alarm_texts(boat, "off_line") == []
        boat.bridge.act(action="start")
        boat.sail(5)
        assert alarm_texts(boat, "off_line") == texts
        boat.bridge.act(action="stop")
        boat.sail(12)
        assert alarm_texts(boat, "off_line") == []


@pytest.mark.parametrize(
    ("setting", "texts"),
    [
        ("least_knots = 3.8\nmost_knots = 4", []),
        ("least_knots = 4", ["too slow: 3.9 kn, and the least is 4 kn"]),
        ("most_knots = 3.8", ["too fast: 3.9 kn, and the most is 3.8 kn"]),
    ],
)
def test_the_speed_alarm_is_in_knots_and_only_on_a_line(write, setting, texts):
    with closing(Boat(write, north_going(0, end=900), f"[qc]\n{setting}")) as boat:
        boat.sail(15)
        assert alarm_texts(boat, "speed") == []
        boat.bridge.act(action="start")
        boat.sail(12)
        assert alarm_texts(boat, "speed") == texts


def test_speed_limits_the_wrong_way_round_are_refused(write):
    with pytest.raises(InputError, match="less than `most_knots`"):
        Boat(write, north_going(0), "[qc]\nleast_knots = 5\nmost_knots = 3")
