"""The picking window, driven by synthetic events, and the edits that it saves."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.backend_bases import CloseEvent, KeyEvent, MouseEvent
from matplotlib.backends.backend_agg import FigureCanvasAgg

from towline_formats.columns import Flag
from towline_formats.errors import InputError, InputWarning
from towline_formats.table import Table
from towline_processing import qc
from towline_processing.qc.picking import Picker, pick

ROWS = np.arange(100)


@pytest.fixture(autouse=True)
def agg(monkeypatch):
    plt.switch_backend("agg")
    monkeypatch.setattr(FigureCanvasAgg, "draw_idle", lambda _: None)  # as a window does, until `drag` draws
    yield
    plt.close("all")


@pytest.fixture
def table():
    times = np.datetime64("2026-03-01", "ns") + ROWS * np.timedelta64(1, "s")
    depth, east = 20 + ROWS / 10 + 8 * np.isin(ROWS, [30, 60, 61]), 500_000.0 + 20 * (ROWS == 45)
    return Table({"CompTime": times, "GpsTime": times, "Depth": depth, "GpsE": east, "GpsN": 6e6 + 2 * ROWS})


def drag(picker, start, end=None, button=1):
    canvas = picker.figure.canvas
    canvas.draw()
    for name, point in (("button_press", start), ("motion_notify", end or start), ("button_release", end or start)):
        event = MouseEvent(f"{name}_event", canvas, *picker.axes.transData.transform(point), button)
        canvas.callbacks.process(event.name, event)


def press(picker, key):
    picker.figure.canvas.callbacks.process("key_press_event", KeyEvent("key_press_event", picker.figure.canvas, key))


def picked(table):
    return np.flatnonzero(table["QMask"] & Flag.PICKED).tolist()


def test_picks_are_saved_and_replayed_after_cutting_and_retiming(table, tmp_path):
    path = tmp_path / "edits.csv"
    picker = Picker(table, "fish", "Depth", path)
    drag(picker, (30, 31))
    drag(picker, (10, 30))  # near nothing
    press(picker, "w")
    drag(picker, (5, 20.5))
    press(picker, "u")
    drag(picker, (55, 33), (65, 34.5))
    press(picker, "q")
    assert picked(picker.table) == [30, 60, 61]
    assert path.read_text().splitlines()[2] == "1,fish,Depth,0,CompTime,2026-03-01T00:00:30.000000000Z,0,reject"
    line = table.take(slice(50, None))
    line["GpsTime"] = line["GpsTime"] - np.timedelta64(137, "ms")
    replayed = qc.apply_edits(line, qc.read_edits(path), "fish")
    np.testing.assert_allclose(replayed["Depth"], 20 + ROWS[50:] / 10)
    assert picked(qc.apply_edits(picker.table, qc.read_edits(path, revision=1), "fish")) == [30]
    assert picked(qc.apply_edits(table, qc.read_edits(path), "gyro")) == []
    assert "DepthRaw" not in qc.apply_edits(table.take(slice(70, None)), qc.read_edits(path), "fish")


def test_keeping_overrules_the_despiker_until_it_is_cleared(table, tmp_path):
    picker = Picker(qc.despike(table, "Depth"), "fish", "Depth", tmp_path / "edits.csv")
    drag(picker, (30, 31), button=3)
    assert qc.despike(picker.table, "Depth")["Depth"][30] == 31
    drag(picker, (30, 31), button=2)
    assert picker.table["Depth"][30] == pytest.approx(23)
    press(picker, "escape")
    assert not (tmp_path / "edits.csv").exists()


def test_positions_are_picked_on_the_map_and_across_the_trend(table, tmp_path):
    picker = Picker(table, "gps", "Position", tmp_path / "edits.csv")
    drag(picker, (500_020, 6_000_090))
    assert (picker.table["GpsE"][45], picker.table["GpsNQMask"][45]) == (500_000, Flag.PICKED)
    press(picker, "v")
    drag(picker, (45, 20), button=2)  # east is to starboard
    picker.figure.canvas.callbacks.process("close_event", CloseEvent("close_event", picker.figure.canvas))
    assert [edit.action for edit in qc.read_edits(tmp_path / "edits.csv")] == ["reject", "clear"]


def test_a_repeated_time_is_picked_among_the_time_steps(table, tmp_path):
    true = table["GpsTime"].copy()
    table["GpsTime"][40] = true[39]
    del table["CompTime"]
    picker = Picker(table, "gps", "GpsTime", tmp_path / "edits.csv")
    drag(picker, (40, 0))
    press(picker, "w")
    replayed = qc.apply_edits(picker.table, qc.read_edits(tmp_path / "edits.csv"), "gps")
    assert picked(replayed) == [40]
    np.testing.assert_array_equal(replayed["GpsTime"], true)


def test_edits_that_cannot_be_used_are_reported(table, write):
    with pytest.warns(InputWarning, match="1 edits of Depth meet no sample"):
        qc.apply_edits(table, [qc.Edit("fish", "Depth", int(table["GpsTime"][3].astype(int)) + 5)], "fish")
    with pytest.raises(InputError, match="line 1"):
        qc.read_edits(write("new.csv", "# towline edits 2\n"))
    with pytest.raises(InputError, match=r"line 2.*did you mean 'reject'"):
        qc.read_edits(write("bad.csv", "# towline edits 1\n1,fish,Depth,0,GpsTime,2026-03-01T00:00:30Z,0,rejct\n"))
    with pytest.raises(InputError, match=r"line 2.*did you mean 'GpsTime'"):
        qc.read_edits(write("bad.csv", "# towline edits 1\n1,fish,Depth,0,GpsTime.,2026-03-01T00:00:30Z,0,keep\n"))
    with pytest.raises(InputError, match="desktop window"):
        pick(table, "fish", "Depth", write("empty.csv", "# towline edits 1\n"))
