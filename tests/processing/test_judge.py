"""The judge on fixes that are made here, with no logs and no simulator."""

import cmath
import datetime
import math
import warnings

import numpy as np
import pytest

from support import ns
from towline_formats.columns import Flag
from towline_formats.table import Table
from towline_processing.judge import hindsight, judged
from towline_processing.judge.evidence import Fix
from towline_processing.judge.receivers import as_fixes
from towline_processing.judge.verdicts import Judge
from towline_processing.survey.sections.judging import Judging, Ruling

START = ns("2026-03-01T10:00:00")
DEGREE = 111_200


def during(t, start, end):
    return (t >= start) & (t < end)


def sail(seconds=600, rate=1, *, way=lambda t: 2.5 * t, aside=0, ahead=0, late=0, absent=False, **more):
    """The evidence of one receiver. `way` and `aside` are metres north + 1j east; they and others may vary in time."""
    t = np.arange(seconds * rate) / rate

    def of(value):
        return value(t) if callable(value) else np.full(len(t), value)

    columns = {"deviation": 0.02, "flags": 0, "clock": "P", "heading": 0.0, "lever": 0j, "water": complex(math.nan)}
    place, longitude = of(way) + of(aside) + 0j, more.pop("longitude", 3)
    latitude = 56 + place.real / DEGREE
    table = Table(
        {
            "arrival": START + np.rint((t + 0.05 + of(late)) * 1e9).astype(np.int64),
            "own": START + np.rint((t + of(ahead)) * 1e9).astype(np.int64),
            "latitude": latitude,
            "longitude": (longitude + place.imag / DEGREE / np.cos(np.radians(latitude)) + 180) % 360 - 180,
            **{name: of(value) for name, value in (columns | more).items()},
        }
    )
    table["t"] = t
    return table.take(~of(absent))


class Trial:
    """Each receiver's fixes through the judge one by one, as they come live; and then what hindsight makes of them."""

    def __init__(self, mast=0, apart=10, **given):
        self.receivers = {name: each for name, each in given.items() if isinstance(each, Table)}
        self.settings = Judging(**{name: each for name, each in given.items() if name not in self.receivers})
        self._new_judge = lambda: Judge(self.settings, dict.fromkeys(self.receivers, mast), apart)
        judge, self.verdicts = self._new_judge(), {name: [] for name in self.receivers}
        heard = [(fix, name) for name, each in self.receivers.items() for fix in as_fixes(each)]
        for fix, name in sorted(heard, key=lambda each: each[0].arrival):
            self.verdicts[name].append(judge.weigh(name, fix))
        self.doubts = judge.doubts

    def screened(self):
        """The doubts as processing finds them, which skips the plain minutes."""

        def between(start, end):
            return {name: each.take(during(each["arrival"], start, end)) for name, each in self.receivers.items()}

        hours = [hour for each in self.receivers.values() for hour in hindsight.hours_of(each["arrival"])]
        return hindsight.review(self._new_judge(), self.settings, hours, between)

    def _spans(self, name, rows):
        t, edges = self.receivers[name]["t"], np.flatnonzero(np.diff(np.r_[0, rows, 0]))
        return [(t[first], t[last - 1]) for first, last in edges.reshape(-1, 2).tolist()]

    def live(self, name="gps"):
        return self._spans(name, [bool(each.flags) for each in self.verdicts[name]])

    def later(self, name="gps", flag=-1, doubts=None):
        arrival = self.receivers[name]["arrival"]
        rows = np.zeros(len(arrival), bool)
        for each in self.doubts if doubts is None else doubts:
            if each.stream == name and each.flag & flag:
                rows |= during(arrival, each.start, each.end + 1)
        return self._spans(name, rows)

    def error(self, second, name="gps"):
        return self.verdicts[name][np.searchsorted(self.receivers[name]["t"], second)].error


@pytest.mark.parametrize("rate", [1, 5])
@pytest.mark.parametrize("clock", "PNU")
@pytest.mark.parametrize("seconds", [1, -1, 10, -30, 300, 3600, 0.7])
def test_a_wrong_time_is_doubted_for_as_long_as_it_lasts(seconds, clock, rate):
    trial = Trial(gps=sail(400, rate, ahead=lambda t: seconds * during(t, 100, 220), clock=clock))
    assert trial.live() == trial.later(flag=Flag.WRONG_TIME) == [(100, 220 - 1 / rate)]
    assert f"{abs(seconds):.1f} s {'ahead' if seconds > 0 else 'behind'}" in trial.doubts[0].cause


@pytest.mark.parametrize("seconds", [48, 2, -3])
def test_a_time_that_goes_wrong_while_the_logger_has_stalled_is_doubted_afterwards(seconds):
    stalled = {
        "late": lambda t: (109.5 - t) * during(t, 100, 110),
        "flags": lambda t: during(t, 100, 110) * Flag.LATE_STAMP,
    }
    trial = Trial(gps=sail(ahead=lambda t: seconds * during(t, 104, 200), **stalled))
    assert trial.later(flag=Flag.WRONG_TIME) == [(110, 199)]
    assert trial.live()[-1][1] < 200


def test_a_time_that_is_wrong_after_an_outage_or_from_the_start_is_doubted():
    after = sail(ahead=lambda t: -10 * (t >= 200), absent=lambda t: during(t, 100, 200))
    assert Trial(gps=after).live() == [(200, 599)]
    assert Trial(gps=sail(ahead=lambda t: 18 * (t < 300))).later() == [(0, 299)]


@pytest.mark.parametrize(
    "harmless",
    [
        {"late": lambda t: np.where(during(t, 100, 130), 130 - t, 0)},
        {"late": lambda t: 1.0 * (t >= 100)},
        {"late": lambda t: (t % 60) / 20, "absent": lambda t: t % 60 > 57},
        {"late": lambda t: 1.02 + 0.15 * np.sin(t * 7), "absent": lambda t: t % 17 == 0},
        {"late": lambda t: 3600.0 * (t >= 100), "clock": "U"},
        {"late": lambda t: -0.9 * t, "clock": "U", "absent": lambda t: during(t, 100, 103)},
        {"late": lambda t: 5.0 * (t == 100), "absent": lambda t: during(t, 101, 106) | (t == 99),
         "flags": lambda t: (t == 100) * Flag.LATE_STAMP},
    ],
    ids=["burst", "slower", "overflowing", "cheap", "PC clock set", "quick replay", "stall"],
)  # fmt: skip
def test_late_messages_are_not_wrong(harmless):
    assert Trial(gps=sail(**harmless)).later() == []


@pytest.mark.parametrize("rate", [1, 5])
@pytest.mark.parametrize(("metres", "end"), [(200j, 101), (41_000, 130), (-20j, 140), (41_000j, 3000)])
def test_a_jump_is_doubted_until_it_comes_back(metres, end, rate):
    trial = Trial(gps=sail(end + 60, rate, aside=lambda t: metres * during(t, 100, end)))
    assert trial.live() == trial.later(flag=Flag.IMPOSSIBLE_MOVE) == [(100, end - 1 / rate)]


def test_a_jump_on_top_of_a_jump():
    trial = Trial(gps=sail(aside=lambda t: 300j * during(t, 100, 400) + 20_000 * during(t, 200, 250)))
    assert trial.live() == trial.later() == [(100, 399)]


def test_a_small_jump_that_stays_is_used_again_with_an_error_that_covers_it():
    trial = Trial(gps=sail(4200, aside=lambda t: 15j * (t >= 100)))
    assert trial.live() == [(100, pytest.approx(100 + 15 / 0.1, abs=2))]
    assert (trial.error(3000), trial.error(4000)) == (pytest.approx(15, abs=0.1), 0)


def test_hindsight_doubts_all_of_a_small_jump_that_comes_back_late():
    trial = Trial(gps=sail(1500, aside=lambda t: 15j * during(t, 100, 1200)))
    assert (trial.later(), trial.error(1300)) == ([(100, 1199)], 0)


@pytest.mark.parametrize(("gap", "live"), [((80, 140), []), ((260, 320), [(140, 259)])], ids=["begins", "ends"])
def test_a_jump_that_begins_or_ends_in_an_outage(gap, live):
    trial = Trial(gps=sail(aside=lambda t: 200j * during(t, 140, 300), absent=lambda t: during(t, *gap)))
    assert (trial.live(), trial.later(), trial.error(400)) == (live, [(140, 259 if live else 299)], 0)


def test_a_false_position_that_circles_far_away():
    def way(t):
        return np.where(during(t, 100, 500), 20_000j + 300 * np.exp(1j * t / 30), 2.5 * t)

    trial = Trial(gps=sail(way=way))
    assert (trial.later(), trial.error(550)) == ([(100, 499)], 0)


@pytest.mark.parametrize("seed", range(5))
def test_a_spell_of_wild_scatter(seed):
    scatter = np.random.default_rng(seed).normal(0, 100, (3000, 2)) @ [1, 1j]
    trial = Trial(gps=sail(600, 5, aside=lambda t: scatter * during(t, 100, 160)))
    assert (trial.later(), trial.error(200)) == ([(100, 159.8)], 0)


def test_wild_first_fixes_do_not_condemn_the_rest():
    trial = Trial(gps=sail(aside=lambda t: 900_000 * (t < 2)))
    assert (trial.later(), trial.live(), trial.error(100)) == ([(0, 1)], [(2, 12)], 0)


def test_a_frozen_position_is_doubted_from_its_first_repeat():
    trial = Trial(gps=sail(way=lambda t: 2.5 * np.where(during(t, 100, 200), 99, t)))
    assert (trial.later(), trial.live(), trial.error(300)) == ([(100, 199)], [(103, 199)], 0)
    assert trial.error(101) >= 5 / 3


@pytest.mark.parametrize("rate", [0.5, 1])
def test_until_a_frozen_position_is_doubted_its_error_covers_the_way_that_the_ship_has_made(rate):
    trial = Trial(gps=sail(rate=rate, way=lambda t: 5 * np.where(during(t, 100, 200), 100, t), deviation=1.5))
    (doubted, _), seconds = trial.live()[0], trial.receivers["gps"]["t"]
    used = seconds[during(seconds, 101, doubted)]
    assert len(used) >= 2 and all(trial.error(t) >= 4.99 * (t - 100) for t in used)


def test_a_position_that_froze_in_an_outage_is_doubted_from_its_first_fix():
    ship = sail(way=lambda t: 5 * np.where(during(t, 102, 200), 102, t), absent=lambda t: during(t, 100, 105))
    assert Trial(gps=ship).later() == [(105, 199)]


def stopping(t):
    return np.round(np.where(t < 100, 2.5 * t, 300 - 50 * np.exp(-(t - 100) / 20)), 1)


@pytest.mark.parametrize(
    "ship",
    [
        {"way": stopping},
        {"way": lambda t: 30 * np.exp(1j * t / 6)},
        {"way": lambda t: 2.5j * t, "longitude": 179.99},
        {"way": lambda t: 2.5 * np.minimum(t, 500 - t), "absent": lambda t: during(t, 200, 300)},
        {"aside": lambda t: np.random.default_rng(1).normal(0, 1.5, (len(t), 2)) @ [1, 1j], "deviation": 1.5},
    ],
    ids=["stopping", "a tight circle at 10 knots", "across 180°", "turning round in an outage", "a plain receiver"],
)
def test_what_a_ship_can_do_is_believed(ship):
    assert Trial(gps=sail(**ship)).doubts == []


def test_the_top_of_a_mast_may_swing():
    rolling = sail(aside=lambda t: 30j * np.sin(np.radians(20) * np.sin(t * 2 * np.pi / 8)) * (t >= 104))
    assert (Trial(mast=30, gps=rolling).doubts, bool(Trial(mast=0, gps=rolling).doubts)) == ([], True)


def pulled(speed, start=100, end=400):
    return lambda t: speed * (t - start) * during(t, start, end)


def test_a_pull_against_heading_and_log_is_doubted_from_where_it_began():
    trial = Trial(gps=sail(600, 5, aside=pulled(3j), water=2.5 + 0j))
    assert trial.later(flag=Flag.OFF_RECKONING) == [(pytest.approx(100, abs=1), 399.8)]
    assert trial.live() == [(pytest.approx(100 + 30 * 2.5 / 3, abs=2), 399.8)]


@pytest.mark.parametrize(
    "ship",
    [
        {"aside": lambda t: 2j * t, "water": 2.5 + 0j},
        {"water": lambda t: 2.5 * np.where(t < 100, 1, 1j), "heading": lambda t: 90.0 * (t >= 100)},
        {"way": lambda t: 5 * t, "water": lambda t: 5.0 * (t < 100) + 0j},
    ],
    ids=["a strong tide", "the gyro alone is wrong", "the log is dead"],
)
def test_reckoning_does_not_blame_the_receiver_for_these(ship):
    assert Trial(gps=sail(**ship)).doubts == []


def ruling(start, end):
    first = datetime.datetime(2026, 3, 1, 10)
    return [Ruling("gps", first + datetime.timedelta(seconds=start), first + datetime.timedelta(seconds=end))]


@pytest.mark.parametrize(
    ("key", "strict", "lenient", "ship"),
    [
        ("time_error", 1.8, 2.2, {"ahead": lambda t: 2.0 * during(t, 100, 200), "way": lambda t: 0.1 * t}),
        ("least_jump", 45, 50, {"aside": lambda t: 50j * during(t, 100, 200)}),
        ("top_speed", 20, 60, {"way": lambda t: 60 * t}),
        ("most_acceleration", 1, 12, {"way": lambda t: 10 * np.abs(t - 100)}),
        ("most_current", 1.4, 1.6, {"aside": pulled(1.5, end=900), "water": 2.5 + 0j}),
        ("off", [], ["status"], {"flags": Flag.NOT_MEASURED}),
        ("off", [], ["time"], {"ahead": lambda t: 1.0 * (t >= 100)}),
        ("off", [], ["movement"], {"aside": lambda t: 500 * (t >= 100)}),
        ("off", [], ["reckoning"], {"aside": pulled(3j, end=900), "water": 2.5 + 0j}),
        ("believe", ruling(50, 99), ruling(99, 101), {"aside": lambda t: 500 * (t >= 100)}),
        ("doubt", ruling(100, 101), ruling(700, 800), {}),
    ],
)
def test_each_setting_has_its_unit(key, strict, lenient, ship):
    found = (Trial(gps=sail(**ship), **{key: each}).later() for each in (strict, lenient))
    assert list(map(bool, found)) == [True, False]


def test_doubting_a_false_start_lets_the_rest_be_believed():
    assert Trial(gps=sail(aside=lambda t: 41_000 * (t < 120)), doubt=ruling(0, 120)).later() == [(0, 119)]


def test_a_steady_difference_is_a_missing_offset_also_in_a_turn():
    circle = {"way": lambda t: 200 * np.exp(1j * t / 80), "heading": lambda t: (np.degrees(t / 80) + 90) % 360}
    aft = sail(aside=lambda t: -40j * np.exp(1j * t / 80), **circle)
    assert Trial(gps=sail(**circle), gps2=aft).doubts == []


@pytest.mark.parametrize(("culprit", "other"), [("gps", "gps2"), ("gps2", "gps")])
def test_of_two_receivers_the_one_that_jumps_back_had_drifted(culprit, other):
    trial = Trial(**{culprit: sail(aside=pulled(0.1j)), other: sail()})
    assert (trial.later(culprit, Flag.RECEIVERS_DIFFER), trial.later(other)) == ([(pytest.approx(100, abs=2), 399)], [])
    # Live, nothing tells which is right: both get an error, and are doubted once they are 10 m apart.
    for name in (culprit, other):
        assert trial.error(150, name) == pytest.approx(5, abs=0.2)
        assert trial.live(name) == [(pytest.approx(204, abs=3), pytest.approx(404, abs=4))]


@pytest.mark.parametrize(
    ("speed", "more"),
    [
        (0.05j, {"gps3": sail()}),
        (0.5j, {}),
        (0.5, {"gps": sail(aside=pulled(0.5, end=900), water=2.5 + 0j), "gps2": sail(water=2.5 + 0j)}),
    ],
    ids=["a third receiver", "the heading", "the speed log"],
)
def test_other_evidence_tells_which_of_two_has_drifted(speed, more):
    trial = Trial(**{"gps": sail(aside=pulled(speed, end=900)), "gps2": sail()} | more)
    assert (trial.later(), trial.later("gps2"), trial.live("gps2")) == ([(pytest.approx(100, abs=3), 599)], [], [])


@pytest.mark.parametrize("seen", [2, 12])
def test_a_jump_that_ends_in_an_outage_stays_doubted_though_the_receivers_agree_afterwards(seen):
    def absent(t):
        return during(t, 100 + seen, 400)

    trial = Trial(gps=sail(aside=lambda t: 30j * during(t, 100, 120), absent=absent), gps2=sail(absent=absent))
    assert (trial.later(), trial.later("gps2")) == ([(100, 99 + seen)], [])


def test_a_fix_without_a_heading_ends_no_dispute():
    blind = {"heading": lambda t: np.where(t == 200.5, np.nan, 0), "lever": lambda t: np.where(t == 200.5, np.nan, 0j)}
    drifting = sail(rate=2, aside=lambda t: 0.5j * np.maximum(t - 100, 0), **blind)
    trial = Trial(gps=drifting, gps2=sail(late=0.7))
    assert [last for _, last in trial.live()] == [599.5]


def test_a_receiver_that_froze_in_an_outage_is_doubted_as_soon_as_the_other_shows_it():
    back = {"absent": lambda t: during(t, 100, 200), "lever": lambda t: np.where(t == 200, np.nan, 0j), "deviation": 1}
    trial = Trial(gps=sail(**back), gps2=sail(way=lambda t: 2.5 * np.minimum(t, 180), **back))
    assert (trial.live(), trial.live("gps2")) == ([], [(201, 599)])


def test_a_far_better_receiver_is_kept_with_an_error_that_covers_the_other():
    trial = Trial(gps=sail(), gps2=sail(aside=pulled(0.1, end=900), deviation=1.5))
    assert (trial.later(), trial.error(500), len(trial.later("gps2"))) == ([], pytest.approx(40, abs=1), 1)


def test_the_limit_between_receivers_is_in_metres_and_can_be_switched_off():
    pair = {"gps": sail(), "gps2": sail(aside=pulled(0.1, end=900))}
    assert Trial(apart=30, **pair).live()[0][0] == pytest.approx(404, abs=3)
    assert Trial(off=["receivers"], **pair).doubts == []


def test_receivers_that_are_spoofed_together_do_not_vouch_for_each_other():
    spoofed = sail(aside=lambda t: 5000j * during(t, 100, 400))
    trial = Trial(gps=spoofed, gps2=spoofed)
    assert trial.live() == trial.live("gps2") == [(100, 399)]


def test_a_receiver_that_starts_far_out_is_found_when_it_joins_the_other():
    trial = Trial(gps=sail(aside=lambda t: 41_000 * (t < 200)), gps2=sail())
    assert (trial.later(), trial.later("gps2")) == ([(0, 199)], [])


@pytest.mark.parametrize("seed", range(8))
def test_skipping_the_plain_minutes_changes_no_verdict(seed):
    rng = np.random.default_rng(seed)

    def faulty():
        start, size = rng.uniform(100, 7000, 4), 10 ** rng.uniform(0, 3, 4)
        spells = [
            (lambda t, first=first, lasts=lasts: during(t, first, first + lasts))
            for first, lasts in zip(start, rng.uniform(1, 200, 4), strict=True)
        ]
        return sail(
            7400,
            aside=lambda t: cmath.rect(size[0], start[0]) * spells[0](t) + 0.1j * (t - start[1]) * spells[1](t),
            ahead=lambda t: round(size[2]) * spells[2](t),
            absent=spells[3],
        )

    trial = Trial(**{name: faulty() for name in ("gps", "gps2")[: 1 + seed % 2]})
    screened = trial.screened()
    assert trial.later()
    for name in trial.receivers:
        assert trial.later(name, doubts=screened) == trial.later(name)


def test_live_the_judge_keeps_only_its_latest_doubts():
    judge = Judge(Judging(), {"gps": 0}, most_doubts=10)
    for fix in as_fixes(sail(3000, aside=lambda t: 500 * (t % 20 == 10))):
        judge.weigh("gps", Fix(*fix))
    assert 0 < len(judge.doubts) <= 10


def test_a_table_keeps_what_was_sent_and_says_where_and_why():
    sent = sail(aside=lambda t: 500 * during(t, 100, 110), ahead=lambda t: 300 * during(t, 200, 210))
    times = {
        name: sent[column].view("datetime64[ns]") for name, column in (("GpsTime", "own"), ("RecvTime", "arrival"))
    }
    with warnings.catch_warnings(record=True, action="always") as said:
        result = judged(Table(times | {"GpsLat": sent["latitude"], "GpsLon": sent["longitude"]}))
    np.testing.assert_array_equal(np.flatnonzero(np.isnan(result["GpsLat"])), np.r_[100:110, 200:210])
    np.testing.assert_array_equal(result["GpsLatRaw"], sent["latitude"])
    np.testing.assert_array_equal(result["GpsTimeRaw"], times["GpsTime"])
    np.testing.assert_array_equal(result["GpsTime"].view(np.int64), START + np.arange(600) * 10**9)
    assert result["QMask"][[99, 100, 200]].tolist() == [0, Flag.IMPOSSIBLE_MOVE, Flag.WRONG_TIME]
    assert "from 2026-03-01T10:01:40.0 to 10:01:50.0 UTC are doubted" in str(said[0].message)
    assert "jumped by 500 m" in str(said[0].message)
