"""Faulty receivers and USBLs on watch: what goes out, what becomes of the line, and which alarms sound."""

import re
from contextlib import closing

import pytest

from bridge import EAST, NORTH, SCALE, START, SURVEY, Bridge, beacon, clock, fix, heading
from support import nmea, wait_until
from towline_daemon.live import judge_memory
from towline_formats import line_log
from towline_formats.columns import Flag
from towline_formats.errors import InputError

ALONE = SURVEY.replace('["gps", "gps2"]', '"gps"').replace('usbl = "usbl"\n', "")
AUTOMATIC = ALONE.replace("[project]", '[project]\nplan = "plan.txt"') + "[live]\nauto_lines = true\n"


@pytest.fixture
def bridge(write):
    bridges = []

    def start(text=ALONE, now=0.0):
        write("plan.txt", f"A,{EAST},{NORTH + 100},{EAST},{NORTH + 300}\n")  # sailed from 50 to 150 s
        bridges.append(Bridge(write("survey.toml", text), now))
        return bridges[-1]

    yield start
    bridges[-1].close()


def aside(metres, start, end):
    return lambda t: fix(t, east=metres * (start <= t < end), quality=4)


def ahead(seconds, start, end):
    return lambda t: fix(t + seconds * (start <= t < end), north=2 * t, quality=4)


def worst_miss(ship, name, astern=0.0):
    """Of all the positions that went out as valid, against the time that each states."""
    values = [body["values"] for body in ship.published[f"position/{name}/"] if body["valid"]]
    seconds = [int(each["GpsTime"][11:13]) * 3600 - 36_000 + int(each["GpsTime"][14:16]) * 60 for each in values]
    true = (2 * (whole + float(each["GpsTime"][17:-1])) - astern for whole, each in zip(seconds, values, strict=True))
    return max(
        abs(complex(each["GpsE"] - EAST, each["GpsN"] - NORTH - north))
        for each, north in zip(values, true, strict=True)
    )


@pytest.mark.parametrize(
    "receiver",
    [
        aside(200, 80, 80.5),
        aside(20_000, 80, 110),
        ahead(3600, 80, 110),
        ahead(-1, 80, 110),
        aside(20_000, 40, 60),
        ahead(3600, 140, 160),
        lambda t: fix(t, east=500 * (80 <= t < 110), quality=8 if 80 <= t < 110 else 4),
    ],
    ids=["one fix", "20 km", "an hour", "a second", "over the start", "over the end", "simulated"],
)
def test_a_faulty_receiver_moves_no_position_and_no_end_of_a_line(bridge, tmp_path, receiver):
    ship = bridge(AUTOMATIC).sail(170, gps=receiver)
    (line,) = line_log.read(tmp_path / "lines.txt")
    assert ((line.start - START) / 1e9, (line.end - START) / 1e9) == pytest.approx((50, 150.5), abs=1.1)
    assert (worst_miss(ship, "vessel") < 0.05, worst_miss(ship, "fish", 40 * SCALE) < 0.05) == (True, True)


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        (ALONE, aside(20_000, 60, 130)),
        (ALONE, aside(40, 60, 130)),
        (ALONE, aside(20_000, 81, 130)),
        (ALONE, ahead(-2, 60, 130)),
        (ALONE, lambda t: fix(t, north=120 if 60 <= t < 130 else 2 * t, quality=4)),
        (SURVEY, aside(100, 81, 130)),
    ],
    ids=["20 km", "40 m", "while it is down", "time", "frozen", "one of two"],
)
def test_a_restart_ends_no_doubt_and_the_good_fixes_after_it_are_used(bridge, text, fault):
    bridge(text).sail(80, gps=fault).close()
    ship = bridge(text, now=83.0)
    assert ("doubt", "gps") in ship.sail(40, gps=fault).active
    assert ship.sail(30, gps=fault).published["position/vessel/"][-1]["stream"] == "gps"
    assert worst_miss(ship, "vessel") < 0.05


@pytest.mark.parametrize("other", [fix, None], ids=["the other goes on", "both are silent"])
def test_the_first_fix_after_an_outage_waits_for_the_other_receiver(bridge, other):
    ship = bridge(SURVEY).sail(40).sail(30, gps=None, gps2=other).sail(5, gps=aside(100, 0, 99))
    assert worst_miss(ship, "vessel") < 0.05


def test_a_receiver_that_drifts_on_in_an_outage_is_compared_again_before_it_is_used(bridge):
    def drifting(seconds):
        return fix(seconds, east=0.1 * max(seconds - 40, 0), quality=4)

    right = aside(0, 0, 0)
    ship = bridge(SURVEY).sail(240, gps=drifting, gps2=right).sail(50, gps=None, gps2=right)
    ship.published.clear()
    ship.sail(2, gps=drifting, gps2=right)
    places = [body["values"] for body in ship.published["position/vessel/"] if body["valid"]]
    assert len(places) >= 4 and all(abs(each["GpsE"] - EAST) <= each["Err95"] + 0.2 for each in places)


def test_a_jump_that_happens_to_undo_a_turn_in_an_outage_waits_for_the_other_receiver(bridge):
    turned = aside(200, 0, 999)
    ship = bridge(SURVEY).sail(40).sail(60, gps=None, gps2=None).sail(20, gps=turned, gps2=turned)
    ship.published.clear()
    ship.sail(10, gps2=turned)
    used = [body["values"]["GpsE"] - EAST for body in ship.published["position/vessel/"] if body["valid"]]
    assert used and min(used) == pytest.approx(200, abs=0.1)


def test_a_fish_keeps_the_error_of_a_jump_until_it_has_been_dragged_back(bridge):
    ship = bridge().sail(699, gps=aside(33, 40, 700))
    assert ship.position("vessel")[0] == pytest.approx(33, abs=0.1)
    ship.published.clear()
    ship.sail(150, gps=aside(33, 40, 700))
    fish = [body["values"] for body in ship.published["position/fish/"] if body["valid"]]
    used = [each for each in fish if not each["QMask"]]
    assert max(each["GpsE"] - EAST - each["Err95"] for each in used) < 0
    assert used[-1]["Err95"] < 15


def test_a_receiver_does_not_wait_long_for_one_that_stays_silent(bridge):
    ship = bridge(SURVEY).sail(40).sail(30, gps=None, gps2=None).sail(3.5, gps=aside(100, 0, 99), gps2=None)
    assert ship.position("vessel")[0] == pytest.approx(100, abs=0.1)


def test_a_doubt_is_saved_as_it_begins_so_that_a_crash_keeps_it(bridge, tmp_path):
    ship, memory = bridge().sail(12, gps=aside(20_000, 10, 130)), tmp_path / "live.judge"

    def is_saved():
        ship.engine.tick(ship.now)
        return memory.exists() and b"jumped" in memory.read_bytes()

    wait_until(is_saved, "the doubt to be saved")


@pytest.mark.parametrize("change", ["an hour later", "damage", "settings", "a program"])
def test_a_memory_that_does_not_fit_is_ignored(bridge, tmp_path, change):
    fault, memory = aside(20_000, 60, 9999), tmp_path / "live.judge"
    first = bridge().sail(80, gps=fault)
    first.close()
    if change == "damage":
        memory.write_bytes(memory.read_bytes()[:-9])
    elif change == "a program":
        content = b"cos\nmkdir\n(V%b\ntR." % bytes(tmp_path / "made")
        memory.write_bytes(judge_memory._digest(first.engine.navigator.court, content) + content)
    text = ALONE + "[judge]\ntop_speed = 30\n" if change == "settings" else ALONE
    ship = bridge(text, now=3700.0 if change == "an hour later" else 83.0)
    assert ship.sail(5, gps=fault).position("vessel")[0] == pytest.approx(20_000, abs=0.1)
    assert not (tmp_path / "made").exists()


def test_the_gap_has_an_alarm_a_cause_and_a_flag(bridge):
    ship = bridge().sail(50, gps=aside(20_000, 30, 60))
    texts = {alarm["rule"]: alarm["text"] for alarm in ship.published["state/"][-1]["alarms"]}
    assert re.search(r"jumped by (19.9|20.0) km", texts["doubt"])
    assert texts["position"] == "no position: the fixes are doubted"
    assert ship.position("fish") is None
    assert ship.published["position/fish/"][-1]["values"]["QMask"] & Flag.IMPOSSIBLE_MOVE
    sent = ship.published["value/gps/GGA/"][-1]["values"]
    assert (sent["QMask"], sent["GpsLon"] > 3.3) == (Flag.IMPOSSIBLE_MOVE, True)


def test_a_fallback_steps_in_at_once(bridge):
    ship = bridge(SURVEY).sail(50, gps=aside(20_000, 30, 60))
    assert [body["stream"] for body in ship.published["position/vessel/"]] == ["gps"] * 59 + ["gps2"] * 41
    assert (worst_miss(ship, "vessel") < 0.05, ("doubt", "gps") in ship.active) == (True, True)


def test_the_watch_can_believe_a_receiver(bridge):
    ship = bridge().sail(60, gps=aside(500, 40, 999))
    with pytest.raises(InputError, match="there is no receiver 'gyro'"):
        ship.act(action="believe", stream="gyro")
    assert ship.position("vessel") is None
    assert "believes gps" in ship.act(action="believe", stream="gps")["events"][-1]["comment"]
    assert ship.sail(1, gps=aside(500, 40, 999)).position("vessel") == pytest.approx((500, 122), abs=0.05)


def test_a_wild_first_fix_does_not_choose_the_grid(bridge):
    ship = bridge(ALONE.replace('crs = "EPSG:32631"', "")).sail(10, gps=aside(400_000, 0, 1))
    assert ship.position("vessel") == pytest.approx((0, 20), abs=0.05)


def test_going_astern_flags_the_fish_until_it_trails_again(bridge):
    def north(t):
        """Ahead at 2 m/s, then 200 m astern, and ahead again; each change takes 20 s."""
        eased = [min(max(t - change, 0), 20) ** 2 / 10 + 4 * max(t - change - 20, 0) for change in (100, 210)]
        return 2 * t - eased[0] + eased[1]

    ship = bridge().sail(400, gps=lambda t: fix(t, north=north(t), quality=4), gyro=heading)
    values = [body["values"] for body in ship.published["position/fish/"]]
    slack = [(number + 1) / 2 for number, each in enumerate(values) if each["QMask"] & Flag.CABLE_SLACK]
    assert (105 < slack[0] < 118, 260 < slack[-1] < 330, len(slack)) == (True, True, 2 * (slack[-1] - slack[0]) + 1)
    assert values[2 * 200]["Err95"] > 40 > 20 * values[-1]["Err95"] / 5
    assert any(alarm["rule"] == "cable" for alarm in ship.published["alarm/"])


def test_a_usbl_that_answers_no_reply(bridge):
    ship = bridge(SURVEY).sail(60, usbl=lambda t: beacon(t, east=3))
    aided = ship.published["position/fish/"][-1]["values"]
    ship.sail(50, usbl=lambda _: nmea("PSIMSSB,100000.00,M1,V,NRy,C,N,M,,,,,N,,"))
    flags = [body["values"]["QMask"] & Flag.NO_USBL for body in ship.published["position/fish/"][-100:]]
    assert (aided["QMask"], flags.count(0), ship.active) == (Flag.USBL_AIDED, 10, {("usbl", "fish")})
    assert ship.published["position/fish/"][-1]["values"]["Err95"] > aided["Err95"]


@pytest.mark.parametrize(("astern", "is_used"), [(44.0, True), (44.6, False)])
def test_the_usbl_gate_is_that_of_processing(bridge, astern, is_used):
    """50 m of cable, 3 % and 2 m reach 44.3 m at a depth of 30 m."""
    ship = bridge(SURVEY).sail(30, usbl=lambda t: beacon(t, north=-astern))
    assert bool(ship.published["position/fish/"][-1]["values"]["QMask"] & Flag.USBL_AIDED) == is_used


def test_gst_gives_the_live_error(bridge):
    def receiver(t):
        return fix(t) + "\r\n" + nmea(f"GPGST,{fix(t)[7:16]},1.0,3.0,1.0,40,2.4,2.1,4.0")

    text = ALONE + "[deviations]\ntime = 0\n"
    values = bridge(text).sail(5, gps=receiver).published["position/vessel/"][-1]["values"]
    assert [values[name] for name in ("ErrMajor", "ErrMinor", "ErrBearing")] == pytest.approx([3, 1, 40])


@pytest.mark.parametrize("first", [fix(1), fix(2, east=90_000)], ids=["old", "far away"])
def test_one_bad_first_fix_before_a_silence_does_not_outweigh_all_that_follow(write, first):
    with closing(Bridge(write("survey.toml", SURVEY))) as bridge:
        bridge.sail(2, gps=None, gps2=None).send("gps", first + "\r\n", 2)
        bridge.sail(40, gps=None, gps2=None).sail(10, gps2=None)
        assert bridge.position("vessel") == pytest.approx((0, 104), abs=0.1)


@pytest.mark.parametrize("date", ["06,12,2018", "01,03,2031"])
def test_a_fix_before_the_first_date_raises_no_doubt_on_a_pc_with_a_wrong_one(write, date):
    ship = Bridge(write("survey.toml", SURVEY))
    for second in range(1, 13):
        for text in (fix(second), nmea(f"GPZDA,{clock(second)},{date},00,00")):
            body = ship.raw_body("gps", text + "\r\n", second + 0.1) | {"quality": "U"}
            ship.engine.receive("logger", "raw/gps/", body, second + 0.1)
        assert ship.position("vessel") == pytest.approx((0, 2 * second), abs=0.5)
    ship.close()
