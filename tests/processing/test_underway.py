"""The daily underway tables, and derived values in a line's files."""

import shutil
import tracemalloc
import warnings

import numpy as np
import pytest

from bridge import EAST, NORTH, SCALE, START, fix
from derived_ship import derived, every, hdt, write_logs
from keys.harness import results
from support import nmea, read_csv, rows_of
from towline_processing import survey
from towline_processing.process import process
from towline_processing.store import Store

MIDNIGHT = 14 * 3600  # seconds after the start of the ship's clock
BEGIN, END = MIDNIGHT - 100, MIDNIGHT + 100
SETTINGS = """
[project]
crs = "EPSG:32631"
[vessel]
position = "gps"
heading = "gyro"
[[message]]
name = "Probe"
prefix = "P"
fields = [{ name = "Glow", unit = "V" }]
"""
DERIVED = derived("twice", formula="2 * probe.Glow", unit="W") + derived("mean", average="twice", seconds=20)


def glow(time):
    """Small, so that rounding would show."""
    return (time - BEGIN) * 1e-7


def is_in(time, start, end):
    return MIDNIGHT + start <= time < MIDNIGHT + end


def cruise(folder, more="", end=END):
    """North at 2 m/s through midnight. The receiver pauses before it, and is 900 m out for a while after it."""
    fixes = every(1, lambda time: fix(time, 900 * is_in(time, 28, 33), 2 * (time - BEGIN)), BEGIN - 0.5, end)
    readings = every(1, lambda time: f"P,{glow(time):.7f}", BEGIN, end)
    streams = {
        "gps": [each for each in fixes if not is_in(each[0], -65, -45)],
        "gyro": every(1, hdt(0), BEGIN - 0.7, end),
        "probe": [each for each in readings if not is_in(each[0], 52, 75)],
        "beacons": every(
            2, lambda time: nmea(f"PSIMSSB,,B0{time % 4 / 2:.0f},A,,C,H,M,{time % 4},0,6,1,N,,"), BEGIN, MIDNIGHT
        ),
    }
    return write_logs(folder, SETTINGS + DERIVED + more, **streams)


def run(path, **options):
    with warnings.catch_warnings(action="ignore"):
        result = process(survey.load(path), jobs=1, **options)
    assert result.errors == []
    return result


def seconds_of(table):
    return (table["GpsTime"].view(np.int64) - START) / 1e9


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    return run(cruise(tmp_path_factory.mktemp("cruise"))).output


@pytest.fixture(scope="module")
def both_days(out):
    first, second = (read_csv(out / f"underway/2026-03-0{day}.csv") for day in (1, 2))
    return {name: np.concatenate([first[name], second[name]]) for name in second if name in first}


def without(table, column):
    return (seconds_of(table)[np.isnan(table[column])] - MIDNIGHT).tolist()


def test_each_utc_day_has_a_table_with_a_row_every_interval(out):
    assert sorted(each.name for each in (out / "underway").iterdir()) == [
        "2026-03-01.csv",
        "2026-03-02.csv",
        "columns.txt",
    ]
    first, second = (read_csv(out / f"underway/2026-03-0{day}.csv") for day in (1, 2))
    assert seconds_of(first).tolist() == list(range(BEGIN, MIDNIGHT, 10))
    assert seconds_of(second).tolist() == list(range(MIDNIGHT, END + 1, 10))
    assert "underway/2026-03-02.csv" in (out / "report.html").read_text(encoding="utf-8")


def test_the_position_is_for_the_rows_own_time_and_never_a_guess(both_days):
    assert without(both_days, "GpsLat") == [-60, -50, 30, 100]
    placed = ~np.isnan(both_days["GpsN"])
    assert both_days["GpsN"][placed] == pytest.approx(NORTH + 2 * (seconds_of(both_days)[placed] - BEGIN), abs=0.002)
    assert both_days["GpsE"][placed] == pytest.approx(EAST, abs=0.002)
    assert (both_days["QMask"] != 0).tolist() == (~placed).tolist()
    assert "gps.GpsLat" not in both_days


def test_values_keep_their_digits_and_gaps_stay_gaps(both_days):
    assert without(both_days, "probe.Glow") == without(both_days, "twice.Value") == [60, 70]
    rows = ~np.isnan(both_days["probe.Glow"])
    expected = glow(np.minimum(seconds_of(both_days)[rows], END - 1))
    assert both_days["probe.Glow"][rows] == pytest.approx(expected, abs=1e-12)
    assert both_days["twice.Value"][rows] == pytest.approx(2 * expected, abs=1e-12)


def test_an_average_reaches_back_into_the_day_before(both_days):
    (row,) = np.flatnonzero(seconds_of(both_days) == MIDNIGHT)
    assert both_days["mean.Value"][row] == pytest.approx(2 * glow(MIDNIGHT - 9.5), abs=1e-12)


def test_each_sender_has_its_own_columns(out):
    table = read_csv(out / "underway/2026-03-01.csv")
    assert (table["beacons.B00.XOffset"][-1], table["beacons.B01.XOffset"][-1]) == (0, 2)


def test_the_units_are_listed(out):
    listed = [line.split("\t")[:2] for line in (out / "underway/columns.txt").read_text(encoding="utf-8").splitlines()]
    assert dict(listed).items() >= {"probe.Glow": "V", "mean.Value": "W"}.items()


def test_the_line_of_the_whole_survey_is_as_it_is_without_them(out, tmp_path):
    path = cruise(tmp_path, "[underway]\ntables = false")
    path.write_text(path.read_text().replace(DERIVED, ""))
    plain = run(path).output
    assert not (plain / "underway").exists()
    assert (plain / "all/vessel.csv").read_bytes() == (out / "all/vessel.csv").read_bytes()


def test_a_rerun_after_more_logs_equals_a_fresh_run_and_leaves_earlier_days(tmp_path):
    more = "[underway]\nline_all = false\ninterval = 60"
    path = cruise(tmp_path, more)
    assert run(path).lines == []
    written = (tmp_path / "out/underway/2026-03-01.csv").stat().st_mtime_ns
    later = tmp_path / "later"
    later.mkdir()
    write_logs(later, "", probe=every(1, "P,0.5", MIDNIGHT + 90_000, MIDNIGHT + 90_100))
    shutil.copy(later / "logs/probe/1.txt", tmp_path / "logs/probe/2.txt")
    rerun = results(survey.load(path))
    assert (tmp_path / "out/underway/2026-03-01.csv").stat().st_mtime_ns == written
    assert rerun == results(survey.load(path), force=True)
    third = rows_of((tmp_path / "out/underway/2026-03-03.csv").read_text())
    assert [(row["GpsLat"], row["twice.Value"]) for row in third] == [("", "1.0")] * 2
    second = rows_of((tmp_path / "out/underway/2026-03-02.csv").read_text())
    assert [name for name in third[0] if "beacons" not in name] == [name for name in second[0] if "beacons" not in name]


def test_a_line_has_each_derived_value_in_a_file_the_store_and_tables(tmp_path):
    (tmp_path / "lines.txt").write_text("2026/03/02 L1 00:00:00 00:00:20\n")
    more = '[[table]]\nname = "placed"\nstream = "twice"\ncolumn = "Value"\n'
    more += 'add = [{ object = "vessel" }, { stream = "mean", column = "Value", prefix = "Mean" }]\n'
    path = cruise(tmp_path, more.replace("twice", "big").replace('"mean"', '"big_mean"'))
    text = path.read_text().replace("[project]", '[project]\nlines = "lines.txt"')
    path.write_text(
        text + derived("big", formula="twice * 5e6", unit="W") + derived("big_mean", average="big", seconds=20)
    )
    out = run(path).output
    assert not (out / "underway").exists()
    assert read_csv(out / "L1/big_mean.csv")["Value"] == pytest.approx(np.arange(100, 121) - 9.5)
    assert Store(out).lines["L1"].table("big.Derived").describe("Value").unit == "W"
    table = read_csv(out / "L1/placed.csv")
    assert table["GpsN"] - NORTH == pytest.approx(2 * table["Value"], abs=0.002)
    assert table["MeanValue"] == pytest.approx(table["Value"] - 9.5)


def test_with_lines_they_can_be_asked_for_and_have_the_lines_own_positions(tmp_path):
    (tmp_path / "lines.txt").write_text("2026/03/02 underway 00:00:05 00:00:25\n")
    path = cruise(tmp_path, '[underway]\ntables = true\n[[override]]\nlines = "under*"\nvessel.antenna.starboard = 10')
    path.write_text(path.read_text().replace("[project]", '[project]\nlines = "lines.txt"'))
    result = run(path)
    table = read_csv(result.output / "underway/2026-03-02.csv")
    assert table["GpsE"][:3] - EAST == pytest.approx([0, -10 * SCALE, -10 * SCALE], abs=0.002)
    assert result.lines[0].folder.name != "underway"


def test_rejected_samples_feed_nothing_and_are_counted(tmp_path):
    more = f'[[clean]]\nstream = "probe"\ncolumn = "Glow"\nmax = {glow(END - 4.5)}\n'
    result = run(cruise(tmp_path, more))
    assert without(read_csv(result.output / "all/twice.csv"), "Value") == [96, 97, 98, 99]
    assert (
        "line all: derived 'twice' has no value at 4 of its samples, because probe.Glow is flagged" in result.warnings
    )


def test_memory_does_not_grow_with_the_length_of_the_cruise(tmp_path):
    def peak(hours):
        (folder := tmp_path / str(hours)).mkdir()
        streams = {"gps": every(1, fix, 0, 20), "gyro": every(1, hdt(0), 0, 20)}
        more = "[underway]\nline_all = false\ninterval = 600"
        path = write_logs(folder, SETTINGS + DERIVED + more, probe=every(1, "P,1", 0, hours * 3600), **streams)
        run(path)
        shutil.rmtree(folder / "out/underway")  # so that only the tables are made again
        tracemalloc.start()
        run(path)
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most

    assert peak(24) < 1.3 * peak(8)
