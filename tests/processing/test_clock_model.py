"""The clock model on a simulated clock, with numeric bounds."""

from collections import Counter

import numpy as np
import pytest

from clock_world import S, World
from towline_processing.clock.model import ClockModel
from towline_processing.clock.smoothing import ClockFit, Event
from towline_processing.survey.sections.clock import Clock


def run(world, seconds, **timing):
    """The model's error in seconds, its quality and its own estimate, read 0.7 s into each second."""
    model = ClockModel(Clock(source="gps", **timing), ["gps"])
    model.verdicts = Counter()
    readings = []
    for true, kind, named, in_leap in sorted(
        world.events(seconds) + [(n + 0.7, "read", 0, False) for n in range(seconds)]
    ):
        local = world.local(true)
        if kind == "pulse":
            model.verdicts[model.pulse(local)] += 1
        elif kind == "time":
            model.verdicts[model.time_message("gps", local, named, in_leap)] += 1
        else:
            utc = model.utc(local)
            readings.append(
                (np.nan if utc is None else (utc - world.utc(true)) / S, model.quality(local), model.error(local))
            )
    error, quality, estimate = map(np.array, zip(*readings, strict=True))
    return error, quality, estimate, model


def hindsight(world, seconds, **timing):
    events = (Event(world.local(true), kind, "gps", named, leap) for true, kind, named, leap in world.events(seconds))
    fit = ClockFit(events, Clock(source="gps", **timing), ["gps"])
    moments = np.arange(-5, seconds) + 0.3
    return (fit.utc(np.array([world.local(each) for each in moments])) - [world.utc(each) for each in moments])[5:] / S


def test_it_locks_within_ten_seconds():
    error, quality, _, _ = run(World(), 30)
    assert quality[0] == "U"
    assert set(quality[6:]) == {"P"}
    assert np.abs(error[6:]).max() < 0.001


def test_messages_alone_give_time_to_within_their_delay():
    error, quality, estimate, _ = run(World(no_pulses=[(0, 600)]), 600)
    assert set(quality[4:]) == {"N"}
    np.testing.assert_allclose(error[4:], -0.13, atol=0.02)
    assert (np.abs(error[4:]) < estimate[4:]).all()
    assert np.abs(run(World(no_pulses=[(0, 600)]), 600, delay=0.13)[0][4:]).max() < 0.02


def test_holdover_has_an_error_estimate_that_grows_and_holds():
    error, quality, estimate, _ = run(World(no_pulses=[(1000, 1600)], no_messages=[(1000, 1600)]), 1700)
    assert (set(quality[1005:1600]), set(quality[1606:])) == ({"H"}, {"P"})
    assert (np.diff(estimate[1005:1600]) > 0).all()
    assert (np.abs(error[1005:1600]) < estimate[1005:1600]).all()
    assert np.abs(error[1000:]).max() < 0.002


def test_without_pulses_the_learnt_delay_keeps_the_time_good():
    error, quality, _, model = run(World(no_pulses=[(600, 9000)]), 9000)
    assert set(quality[605:]) == {"N"}
    assert np.abs(error[600:]).max() < 0.01
    assert model.message_delay == pytest.approx(0.127, abs=0.01)


@pytest.mark.parametrize(
    "fault",
    [
        {"doubled": [(0, 900)]},
        {"noisy": [(0, 900)]},
        {"noisy": [(400, 500)], "no_pulses": [(400, 500)]},
        {"no_pulses": [(n, n + 1) for n in range(0, 900, 3)]},
        {"late": {(400, 460): 1.2}},
        {"late": {(400, 460): 0.83}},
        {"late": {(n, n + 1): 1.0 for n in range(1, 900, 7)}},
        {"misnamed": {(400, 402): -7168 * 86_400}},
    ],
    ids=str,
)
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_faults_do_not_move_the_clock(fault, seed):
    error, quality, _, _ = run(World(seed=seed, **fault), 900)
    assert "P" in quality[:20]
    assert np.abs(error[20:]).max() < 0.001
    assert np.abs(error[300:]).max() < 0.0003


def test_each_refused_pulse_says_why():
    verdicts = run(World(doubled=[(50, 60)], noisy=[(70, 90)]), 100)[3].verdicts
    assert (verdicts["doubled"] >= 10, verdicts["off the second"] > 0) == (True, True)


def test_a_cold_start_is_followed_when_the_leap_count_arrives_and_mended_afterwards():
    world = World(misnamed={(0, 400): 3})
    error = run(world, 600)[0]
    np.testing.assert_allclose(error[10:400], 3, atol=0.001)
    assert np.abs(error[406:]).max() < 0.0002
    assert np.abs(hindsight(world, 600)).max() < 0.0003


@pytest.mark.parametrize("pulses", [[], [(0, 3000)]])
def test_a_receiver_that_restarts_cold_is_not_believed(pulses):
    error = run(World(misnamed={(1200, 1950): 2}, no_pulses=pulses), 2100, delay=0.13)[0]
    assert np.abs(error[10:]).max() < 0.02


def test_a_jump_that_outlasts_any_cold_start_is_believed():
    assert abs(run(World(misnamed={(0, 1200): 1}), 2200)[0][-1]) < 0.0002


@pytest.mark.parametrize("pulses", [[], [(0, 4000)]])
@pytest.mark.parametrize(("start", "seconds"), [(1020, 30), (1020, -10), (1020, 1), (300, 10), (300, -300)])
def test_a_time_that_goes_wrong_is_refused_and_moves_nothing(start, seconds, pulses):
    world = World(misnamed={(start, 4000): seconds}, no_pulses=pulses)
    error, _, _, model = run(world, 2800, delay=0.13)
    assert np.abs(error[10:]).max() < 0.05
    assert f"off by {seconds:+.1f} s" in model.refusal
    assert np.abs(hindsight(world, 2800, delay=0.13)).max() < 0.05


def test_a_second_that_is_believed_late_does_not_move_the_earlier_ones():
    assert np.abs(hindsight(World(misnamed={(1200, 2400): -1}), 2400)[:1200]).max() < 0.0003


def test_what_passed_for_a_cold_start_is_taken_back_when_it_ends():
    world = World(misnamed={(300, 1500): -10})
    assert abs(run(world, 1600)[0][-1]) < 0.0003
    assert np.abs(hindsight(world, 1600)).max() < 0.0003


@pytest.mark.parametrize("wrong", [(0, 200), (8, 900)])
def test_the_pc_clock_tells_which_side_of_an_early_large_jump_is_right(wrong):
    world = World(misnamed={wrong: 300})
    events = (Event(world.local(true), kind, "gps", named, leap) for true, kind, named, leap in world.events(900))
    fit = ClockFit(events, Clock(source="gps"), ["gps"], pc_origin=world.utc(3) - world.local(0))
    assert np.abs(fit.utc(np.array([world.local(2), world.local(800)])) - [world.utc(2), world.utc(800)]).max() < 1e6


def test_a_leap_second():
    world = World(start="2016-12-31T23:50:00", leap=600)
    error, quality, _, _ = run(world, 700)
    assert set(quality[10:]) == {"P"}
    assert np.abs(error[300:]).max() < 0.0002
    assert np.abs(hindsight(world, 700)).max() < 0.0002


def test_a_receiver_that_repeats_a_second_instead_of_sending_60():
    world = World(start="2016-12-31T23:50:00", leap=600)
    events = world.events(700)
    world.events = lambda _: [
        (true, kind, world.utc(599) if leap else named, False) for true, kind, named, leap in events
    ]
    assert np.abs(run(world, 700)[0][300:]).max() < 0.0002


@pytest.mark.parametrize(
    ("delay", "timing"), [(-0.5, {"side": "before"}), (1.02, {"window": (0.8, 1.3)}), (0.6, {})], ids=str
)
def test_side_and_window(delay, timing):
    error, quality, _, model = run(World(delay=delay), 60, **timing)
    assert set(quality[9:]) == {"P"}
    assert np.abs(error[9:]).max() < 0.001
    assert model.message_delay == pytest.approx(delay, abs=0.03)


def test_a_message_that_straddles_the_next_pulse_is_refused():
    _, quality, _, model = run(World(delay=0.99), 600)
    assert "P" not in quality
    assert "time message" in model.problem


def test_a_fallback_takes_over_without_a_jolt():
    world, spare = (
        World(no_pulses=[(0, 900)], no_messages=[(300, 600)]),
        World(delay=1.02, no_pulses=[(0, 900)], seed=2),
    )
    model = ClockModel(Clock(source="gps", delay=0.13), ["gps", "spare"])
    used = {}
    for true, _, named, _, name in sorted(
        [(*each, "gps") for each in world.events(900)] + [(*each, "spare") for each in spare.events(900)]
    ):
        model.time_message(name, world.local(true), named)
        if true > 10:
            assert abs(model.utc(world.local(true)) - world.utc(true)) < 0.02 * S
        used[int(true)] = model.source, model.quality(world.local(true))
    assert [used[second] for second in (290, 310, 590, 610)] == [
        ("gps", "N"),
        ("spare", "N"),
        ("spare", "N"),
        ("gps", "N"),
    ]


def test_a_sudden_change_of_drift_is_caught_up():
    world = World()
    steady = world.local
    world.local = lambda true: steady(true) + round(max(true - 600, 0) * 10e-6 * S)
    error = run(world, 1000)[0]
    assert np.abs(error[600:]).max() < 0.0005
    assert np.abs(error[800:]).max() < 0.00012


def with_a_fallback(primary, spare, seconds):
    """The worst live error in seconds after the lock, and the last quality. The pulses are the primary's."""
    model, worst = ClockModel(Clock(source="gps"), ["gps", "spare"]), 0
    events = [(*each, "gps") for each in primary.events(seconds)]
    events += [(*each, "spare") for each in spare.events(seconds) if each[1] == "time"]
    for true, kind, named, _, name in sorted(events):
        local = primary.local(true)
        model.pulse(local) if kind == "pulse" else model.time_message(name, local, named)
        if true > 10:
            worst = max(worst, abs(model.utc(local) - primary.utc(true)) / S)
    return worst, model.quality(local)


@pytest.mark.parametrize(
    ("primary", "spare"),
    [
        ({"delay": 0.6, "no_messages": [(0, 30)]}, {}),
        ({"late": {(30, 2000): 0.5}}, {"no_messages": [(0, 2000)]}),
        ({"no_messages": [(600, 2000)]}, {"delay": 0.6, "no_messages": [(0, 610)]}),
    ],
    ids=["a late source", "a delay that moves", "a late fallback"],
)
def test_a_delay_far_from_the_usual_is_learnt(primary, spare):
    worst, quality = with_a_fallback(World(no_pulses=[(600, 2000)], **primary), World(seed=2, **spare), 2000)
    assert (worst < 0.05, quality) == (True, "N")


def test_a_cold_fallback_does_not_rename_the_seconds():
    assert with_a_fallback(World(no_messages=[(300, 400)]), World(misnamed={(0, 900): 2}), 900)[0] < 0.001


def test_messages_nearly_a_second_late_are_no_cold_start():
    assert np.abs(run(World(late={(300, 310): 0.95}), 400)[0][20:]).max() < 0.001
