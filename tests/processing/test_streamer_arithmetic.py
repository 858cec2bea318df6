import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from towline_formats.errors import InputError
from towline_processing.streamer import compasses, records, seabed, shape, shots
from towline_processing.streamer.shots import ShotLog

FIX = np.arange(101.0, 161)
TIMES = 3 * np.arange(60) + np.random.default_rng(1).normal(0, 0.05, 60).cumsum()


def log(name, without=(), fix=FIX, lag=0.0):
    keep = ~np.isin(FIX, without)
    return ShotLog(name, TIMES[keep] + lag, fix[keep], np.arange(keep.sum()) + 1.0 if name == "recorder" else None)


def faults(findings):
    return {(str(each.fault), each.log, None if np.isnan(each.fix) else each.fix) for each in findings}


@pytest.mark.parametrize("fix", [FIX, FIX[::-1], 2 * FIX])
def test_missed_shots_in_any_direction_of_count(fix):
    tied = shots.tie([log("recorder", [101, 110, 130, 131], fix), log("guns", [120, 130, 131, 160], fix, 0.1)])
    absent = {("not logged", "recorder"): [0, 9], ("not logged", "guns"): [19, 59], ("missed", "all"): [29, 30]}
    assert faults(tied.findings) == {(*fault, fix[row]) for fault, rows in absent.items() for row in rows}


def test_a_shot_that_no_log_counted_shows_in_the_time():
    tied = shots.tie([log("recorder", [120], np.where(FIX > 120, FIX - 1, FIX))])
    assert faults(tied.findings) == {("missed", "all", 120)}


def test_numbers_that_jump_without_a_pause_are_not_missed_shots():
    assert faults(shots.tie([log("guns", fix=np.where(FIX > 120, FIX + 50, FIX))]).findings) == {
        ("misnumbered", "all", 171)
    }


@pytest.mark.parametrize("wrong", [{120: 999}, {120: 119}, {120: 121, 121: 120}, {120: np.nan}])
def test_stray_numbers_are_put_right(wrong):
    tied = shots.tie([log("recorder", fix=np.array([wrong.get(each, each) for each in FIX]))])
    assert tied.fix.tolist() == FIX.tolist()
    assert faults(tied.findings) == {("misnumbered", "recorder", fix) for fix, told in wrong.items() if told > 0}


@pytest.mark.parametrize("first", [101, 110])
def test_a_slipped_count_is_not_taken_for_a_wrong_clock(first):
    tied = shots.tie([log("recorder", [140]), log("guns", fix=FIX + (first <= FIX))])
    assert tied.fix.tolist() == FIX.tolist()
    assert faults(tied.findings) == {("misnumbered", "guns", fix) for fix in range(first, 161)} | {
        ("not logged", "recorder", 140)
    }


@pytest.mark.parametrize("lag", [18.0, -8 * 3600.0, 1.0])
def test_a_wrong_clock_is_not_taken_for_a_slipped_count(lag):
    tied = shots.tie([log("recorder"), log("guns", [130], lag=lag)])
    assert faults(tied.findings) == {("clock", "guns", None), ("not logged", "guns", 130)}
    assert tied.lags["guns"] == pytest.approx(lag)


def test_a_log_without_numbers_or_utc_is_tied_by_its_rhythm():
    def recorder(times):
        return ShotLog("recorder", times[4:] + 18, np.full(56, np.nan), np.arange(56.0), on_pc_time=True)

    assert shots.tie([log("guns"), recorder(TIMES)]).rows["recorder"].tolist() == [-1] * 4 + list(range(56))
    with pytest.raises(InputError, match="neither shot points nor times"):
        shots.tie([ShotLog("guns", 3 * FIX, FIX), recorder(3 * FIX)])


def test_logs_of_different_lines_are_refused():
    with pytest.raises(InputError, match="neither shot points nor times"):
        shots.tie([log("recorder"), log("guns", fix=FIX + 1000, lag=5000)])


def test_a_repeated_navigation_string_is_timed_by_the_pc():
    gps = TIMES.copy()
    gps[20], gps[30] = gps[19], np.nan
    np.testing.assert_allclose(shots.steadied(gps, TIMES + 28_814), TIMES)


@settings(max_examples=100)
@given(
    st.lists(
        st.lists(st.tuples(st.integers(0, 40), st.integers(-5, 20) | st.just(10**9)), min_size=1, max_size=20),
        min_size=1,
        max_size=2,
    )
)
def test_any_logs_can_be_tied(contents):
    logs = [ShotLog(str(n), *np.array(rows, float).T, np.array(rows, float)[:, 1]) for n, rows in enumerate(contents)]
    try:
        tied = shots.tie(logs)
    except InputError as error:
        assert "shares neither" in str(error)
    else:
        assert np.isfinite(tied.fix).all() and (np.diff(tied.seconds) >= 0).all()
        assert all((tied.rows[str(n)] >= 0).sum() == len(set(rows)) for n, rows in enumerate(contents))


def test_traces_find_their_channels():
    numbers = [[1, 2, 3, 4], [1, 2, 3, 1], [1, 3, 4], [1, 2, 3, 4] * 2, [21, 22, 23, 24], [0, 0], [4, 3, 2, 1]]
    field_record = np.repeat(np.arange(len(numbers)), list(map(len, numbers)))
    found = records.records_of(field_record, np.concatenate(numbers), 4)
    assert found.number.tolist() == [0, 1, 2, 3, 3, 4, 5, 6]
    assert found.channel.tolist() == [0, 1, 2, 3] * 2 + [0, 2, 3] + [0, 1, 2, 3] * 3 + [-1, -1, 3, 2, 1, 0]


def test_records_that_count_on_over_a_missed_shot_go_by_their_time():
    tied, rows = shots.tie([log("guns")]), np.delete(np.arange(60), 10)
    stamps = np.floor(TIMES[rows] + 3618) + 0.5
    places, findings = records.tie_records(tied, FIX, TIMES, FIX[:59], stamps, same_clock=False)
    assert places.tolist() == rows.tolist()
    assert faults(findings) == {("not logged", "SEG-Y", 111)} | {("misnumbered", "SEG-Y", fix) for fix in FIX[11:]}


def test_doubled_and_unknown_records():
    number, stamps = np.r_[FIX, 105, 900], np.r_[TIMES, TIMES[4], 999]
    places, findings = records.tie_records(shots.tie([log("guns")]), FIX, TIMES, number, stamps, same_clock=True)
    assert places[-2:].tolist() == [4, -1]
    assert faults(findings) == {("doubled", "SEG-Y", 105), ("unknown record", "SEG-Y", None)}


BIRDS, NODES, RADIUS = 62.2 + 100 * np.arange(13), shape.nodes_for(1418.4), 5000.0
SECONDS = np.arange(0.0, 30, 3)


def arc(distances):
    """A turn to starboard that heads 4 degrees east of north at distance 0."""
    return RADIUS * (np.exp(-0.07j) - np.exp(-1j * (0.07 - distances / RADIUS)))


def on_arc(headings, buoy):
    sailed = np.arange(-2000.0, 300, 10)
    track = shape.Track(sailed / 2, arc(-sailed))
    birds = shape.Sensors(BIRDS, np.broadcast_to(headings, (len(SECONDS), 13)))
    return shape.solve(
        SECONDS / 1e6, track, NODES, np.zeros((len(SECONDS), len(NODES))), birds, np.full(len(SECONDS), buoy)
    )


@pytest.mark.parametrize(
    ("dead", "turn", "buoy", "within"),
    [
        ([], 0, False, 0.5),
        ([], 3, True, 0.5),
        ([3, 4, 5, 12], 0, True, 1.5),
        (range(13), 0, False, 0.1),
        (range(13), 0, True, 0.1),
    ],
)
def test_a_circular_arc_through_north(dead, turn, buoy, within):
    headings = (0.07 - BIRDS / RADIUS + np.radians(turn)) % (2 * np.pi)
    headings[list(dead)] = np.nan
    found = on_arc(headings, arc(1418.4) if buoy else np.nan + 0j)
    assert np.abs(found.at(BIRDS) - arc(BIRDS)).max() < within
    if buoy:
        np.testing.assert_allclose(found.places[:, -1], arc(1418.4), atol=1e-6)
    if turn:
        assert np.degrees(found.turn) == pytest.approx(-turn, abs=0.05)


def test_a_buoy_out_of_reach_gives_only_its_direction():
    found = on_arc(np.zeros(13), -1600j * np.exp(0.01j))
    np.testing.assert_allclose(found.places[:, -1], -1418.4j * np.exp(0.01j))
    assert found.stretch == pytest.approx(1600 / 1418.4 - 1)


def test_a_diving_cable_reaches_less_far():
    track, birds = shape.Track(np.arange(2.0), np.array([0, 1j])), shape.Sensors(np.zeros(0), np.zeros((1, 0)))
    nodes = shape.nodes_for(100)
    found = shape.solve(np.zeros(1), track, nodes, 0.6 * nodes[None], birds, np.full(1, np.nan + 0j))
    assert found.places[0, -1] == pytest.approx(-80j)


@pytest.mark.parametrize("bad", [[], [0], [1], [6], [12], [3, 9]])
def test_a_wrong_compass_is_found_in_a_bend(bad):
    headings = 0.07 - BIRDS / RADIUS + np.random.default_rng(2).normal(0, 0.004, (40, 13))
    headings[:, bad] += np.radians(5)
    assert sorted(compasses.faulty(shape.Sensors(BIRDS, headings))) == bad


@pytest.mark.parametrize("step", [0.5, 2, 20])
def test_depths_on_a_sloping_belt(step):
    def plane(places):
        return 50 + 0.03 * places.real - 0.02 * places.imag

    belt = (np.arange(0, 400, step)[:, None] + 1j * np.arange(0, 200, step)).ravel()
    belt = belt[np.abs(belt - (200 + 100j)) > 4]
    places = np.r_[np.linspace(50 + 50j, 350 + 150j, 41), 200 + 300j, np.nan]
    depths = seabed.depths_at(belt, plane(belt), places, 10)
    np.testing.assert_allclose(depths, np.r_[plane(places[:-2]), np.nan, np.nan], atol=0.15)
