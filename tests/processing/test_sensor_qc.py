"""Sensor QC on real logs and on series whose right answer is known."""

from itertools import permutations

import numpy as np
import polars as pl
import pytest

from towline_formats import logs
from towline_formats.columns import Flag
from towline_formats.errors import InputError
from towline_formats.table import Table
from towline_processing import qc
from towline_processing.interpolation import seconds_since
from towline_processing.qc.loess import loess
from towline_processing.qc.spikes import find_spikes

START = np.datetime64("2026-03-01", "ns")


def series(seconds, **columns):
    return Table({"GpsTime": START + np.rint(np.multiply(seconds, 1e9)).astype("timedelta64[ns]"), **columns})


def flagged(table, flag=Flag.SPIKE):
    return np.flatnonzero(table["QMask"] & flag).tolist()


def seconds_of(table):
    return seconds_since(table["GpsTime"], START)


def noise(count, size=0.01):
    return np.random.default_rng(0).normal(0, size, count)


@pytest.mark.parametrize(
    ("file", "message", "column"),
    [
        ("nbp1406/NBP1406_gyr1-2014-08-01", "HDT", "GpsHeading"),
        ("nbp1406/NBP1406_s330-2014-08-01", "GGA", None),
        ("nbp1406/NBP1406_s330-2014-08-01", "PSXN23", "MotionRoll"),
        ("nbp1406/NBP1406_PCOD-2014-08-01", "GGA", None),
        ("nbp1406/NBP1406_twnc-2014-08-01", "LCI90", "CableTension"),
        ("vessel-logs/SKQ201822S_gyro_1-2018-12-06", "HDT", "GpsHeading"),
        ("vessel-logs/scs_NEMA-Serial_20101005-122347.Raw", "GLL", None),
    ],
)
@pytest.mark.filterwarnings("ignore::towline_formats.errors.InputWarning")
def test_sound_real_data_are_left_alone(data, file, message, column):
    table = logs.read(data / file, message=message)
    result = qc.despike(table, column) if column else qc.despike_positions(table)
    assert len(flagged(result)) < 0.001 * len(table)


def test_a_real_fix_that_is_moved_aside_is_put_back(data):
    table = logs.read(data / "nbp1406/NBP1406_s330-2014-08-01", message="GGA")
    true = table["GpsLat"].copy()
    table["GpsLat"][300] += 1e-4
    result = qc.despike_positions(table)
    assert flagged(result) == np.flatnonzero(result["GpsLonQMask"]).tolist() == [300]
    np.testing.assert_allclose(result["GpsLat"], true, rtol=0, atol=5e-6)


@pytest.mark.parametrize(
    "values",
    [
        np.repeat([5.0, 25, 7], 100) + noise(300),
        np.abs(np.arange(300.0) - 150) + noise(300),
        (20.02 + noise(300, 0.015)).round(1),
        np.arange(300) // 7,
        np.zeros(300),
        np.full(300, np.nan),
    ],
    ids=["steps", "corner", "flicker", "counter", "still", "missing"],
)
def test_what_is_not_a_spike(values):
    assert flagged(qc.despike(series(np.arange(300), Depth=values), "Depth")) == []


@pytest.mark.parametrize("step", [0.125, 0.25, 0.5, 5])
def test_coarsely_rounded_readings_on_a_short_line_are_no_spikes(step):
    values = 54_000 + step * np.array([1, 1, 0, 0, 0, 1, 1, 2, 2, 3, 4, 5, 6, 7, 8])
    assert flagged(qc.despike(series(np.arange(len(values)), MagAbsT=values), "MagAbsT")) == []


def test_wild_readings_that_touch_are_each_a_spike():
    values = 20 + noise(300)
    values[100:104] += [50, -30, 80, -60]
    assert flagged(qc.despike(series(np.arange(300), Depth=values), "Depth")) == [100, 101, 102, 103]


@pytest.mark.parametrize("step", [0.01, 1, 5])
def test_no_long_run_is_taken_from_rounded_airborne_lines(data, step):
    survey = pl.read_csv(data / "magnetometer/wisconsin_airborne.csv", columns=["Line", "TMI"])
    for _, line in survey.group_by("Line"):
        spikes = find_spikes(np.arange(len(line), dtype=float), step * np.rint(line["TMI"].to_numpy() / step))
        assert np.convolve(spikes, np.ones(4)).max() < 4


def test_bursts_ends_and_channels():
    true = np.column_stack([np.arange(200.0), np.full(200, 7.5)])
    values = true.copy()
    values[[0, 50, 51, 52], 0] += 9
    values[120, 1] = 0
    result = qc.despike(series(np.arange(200), Depth=values), "Depth")
    assert np.argwhere(result["DepthQMask"]).tolist() == [[0, 0], [50, 0], [51, 0], [52, 0], [120, 1]]
    true[0, 0] = np.nan
    np.testing.assert_allclose(result["Depth"], true)
    np.testing.assert_array_equal(result["DepthRaw"], values)


def test_headings_go_through_north():
    true = np.linspace(350, 370, 101)
    values = true + 180 * (np.arange(101) == 50)
    result = qc.smooth(qc.despike(series(np.arange(101), GpsHeading=values % 360), "GpsHeading"), "GpsHeading", span=9)
    assert flagged(result) == [50]
    assert np.abs((result["GpsHeading"] - true + 180) % 360 - 180).max() < 1e-9


def test_steps_add_up_in_any_order_and_reruns_change_nothing():
    values = 20 + noise(200) + 9 * (np.arange(200) == 80)
    table, tide = series(np.arange(200), Depth=values.copy()), series([0, 600], Tide=[1.0, 1.6])
    steps = [
        lambda each: qc.despike(each, "Depth"),
        lambda each: qc.smooth(each, "Depth", span=15),
        lambda each: qc.calibrate(each, "Depth", scale=2, bias=3),
        lambda each: qc.correct_tide(each, "Depth", tide, max_gap=600),
    ]
    results = []
    for order in permutations(steps):
        result = table
        for step in (*order, order[0]):
            result = step(result)
        results.append(result["Depth"])
    assert not np.ptp(results, axis=0).any()
    np.testing.assert_allclose(results[0], 43 - 1 - np.arange(200) / 1000, atol=0.04)
    assert (table.names, table.constants, table["Depth"].tolist()) == (["GpsTime", "Depth"], {}, values.tolist())
    assert flagged(qc.despike(result, "Depth", smallest=20)) == []


def test_one_columns_spike_leaves_the_others_alone():
    table = series(np.arange(99), Depth=noise(99) + 5 * (np.arange(99) == 40), Altitude=noise(99))
    result = qc.despike(qc.despike(table, "Depth"), "Altitude")
    assert (flagged(result), result["Altitude"].tolist()) == ([40], table["Altitude"].tolist())


@pytest.mark.parametrize("span", [7, 71])
def test_loess_is_a_weighted_parabola(span):
    values, rows, expected = noise(100, 1), np.arange(100), []
    for row in rows:
        window = np.sort(np.argsort(np.abs(rows - row), kind="stable")[:span])
        weights = (1 - (np.abs(window - row) / (np.abs(window - row).max() + 1)) ** 3) ** 3
        expected.append(np.polyfit(window - row, values[window], 2, w=np.sqrt(weights))[-1])
    np.testing.assert_allclose(loess(values, span), expected, atol=1e-10)


def test_smoothing_keeps_steady_motion_and_stops_at_gaps():
    seconds = np.delete(np.r_[0:50, 500:550, 900:906, 990:992], [10, 11, 30])
    east = 500_000 + 2.5 * seconds + 1000 * (seconds > 100) * (seconds < 950)
    np.testing.assert_allclose(qc.smooth(series(seconds, GpsE=east), "GpsE", span=21)["GpsE"], east, rtol=0, atol=1e-6)


def test_day_check_cancels_wrong_dates_and_keeps_real_pauses():
    table = series([0, 1, 2 - 86400, 3 - 86400, 4, 400_000])
    result = qc.check_times(qc.check_days(qc.check_days(table)))
    assert (seconds_of(result).tolist(), flagged(result, Flag.DATE_CORRECTED)) == ([0, 1, 2, 3, 4, 400_000], [2, 3])


def test_time_qc_mends_stamps_and_keeps_gaps():
    true = np.delete(np.r_[0:100, 700:800], 150) / 10
    stamped = true.copy()
    stamped[[20, 99]] = stamped[[19, 98]]
    stamped[40] += 3
    table = series(stamped)
    table["GpsTime"][60] = np.datetime64("NaT")
    result = qc.check_times(table)
    assert [flagged(result, bit) for bit in (1, 2, 4)] == [[60], [20, 99], [40]]
    np.testing.assert_allclose(seconds_of(result), true, atol=1e-6)
    smoothed = qc.check_times(series(true + noise(199, 0.008)), span=41)
    assert (seconds_of(smoothed) - true).std() < 0.004


def test_repeated_positions_are_refilled():
    rows = np.arange(20.0)
    held = rows // 4 * 4
    table = series(rows, GpsE=np.where(rows == 8, np.nan, 2 * held), GpsN=-held)
    table["GpsE"][9:12] = np.nan
    result = qc.derepeat_positions(table, max_gap=10)
    np.testing.assert_allclose([result["GpsE"], result["GpsN"]], [2 * rows, -rows], atol=1e-9)
    assert np.flatnonzero(result["QMask"] == 0).tolist() == [0, 4, 12, 16]
    both = qc.derepeat_times_and_positions(series(held, GpsE=2 * held, GpsN=-held))
    np.testing.assert_allclose([seconds_of(both), both["GpsE"]], [rows, 2 * rows], atol=1e-8)


def test_quality_columns_reject_what_they_describe():
    table = series(
        np.arange(5),
        GpsE=[0.0, 99, 2, 99, 4],
        GpsFixQuality=[4, 0, 4, 4, 4],
        GpsHorizDilution=[1, 1, 1, 9, 1],
        MotionRoll=[0.0, 1, 50, 3, 4],
        MotionF=["H", "H", "h", "H", "H"],
        MagAbsT=[[1.0, 1], [2, 2], [3, 0], [4, 4], [5, 5]],
        FlagsMGWP=[[0, 0], [0, 0], [0, 2], [0, 0], [0, 0]],
    )
    result = qc.flag_quality(table, {"GpsHorizDilution": (None, 3)})
    assert (
        result["GpsE"].tolist()
        == result["MotionRoll"].tolist()
        == (result["MagAbsT"][:, 1] - 1).tolist()
        == [0, 1, 2, 3, 4]
    )
    assert flagged(qc.flag_quality(result), Flag.BAD_QUALITY) == [1, 2]


def test_nothing_is_made_up_in_a_gap_or_without_a_tide():
    table = series(np.arange(40), Depth=np.where(np.abs(np.arange(40) - 20) < 8, 0, 30.0))
    assert np.isnan(qc.flag_quality(table, {"Depth": (1, None)})["Depth"]).sum() == 15
    result = qc.correct_tide(series([5, 9000], GpsZ=[1.0, 1]), "GpsZ", series([0, 10], Tide=[0.0, 1]), positive="up")
    np.testing.assert_array_equal([result["GpsZ"], result["QMask"]], [[1.5, np.nan], [0, Flag.NO_TIDE]])


@pytest.mark.parametrize("count", [0, 1, 2])
def test_tiny_tables_pass_through(count):
    table = series(np.arange(count), GpsE=np.arange(count) * 1.0, GpsN=np.zeros(count))
    steps = (qc.check_days, qc.check_times, qc.derepeat_positions, qc.derepeat_times_and_positions, qc.flag_quality)
    for step in (*steps, qc.despike_positions):
        table = step(table)
    assert qc.smooth(table, "GpsE", span=9)["GpsE"].tolist() == list(range(count))


@pytest.mark.parametrize(
    ("step", "cause"),
    [
        (lambda table: qc.despike(table, "depth"), "did you mean 'Depth'"),
        (lambda table: qc.despike(table, "GpsTime"), "does not hold numbers"),
        (lambda table: qc.smooth(table, "Depth", span=0), "span"),
        (lambda table: qc.calibrate(table, "Depth", scale=[1, 2]), "1 channels"),
        (qc.despike_positions, "no column 'GpsE'"),
    ],
)
def test_bad_requests_are_refused(step, cause):
    with pytest.raises(InputError, match=cause):
        step(series([0, 1], Depth=[1.0, 2]))
