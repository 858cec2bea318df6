import datetime as dt
import struct

import numpy as np
from scipy.io import loadmat

from support import at, ns
from towline_formats import matlab
from towline_formats.line_log import SurveyLine
from towline_formats.table import Table

LINE = SurveyLine("Галс 1", ns("2019-09-01T23:59"), ns("2019-09-02T00:01"), 29.0)
DAY = dt.date(2019, 9, 1).toordinal() + 366


def test_a_line_as_pr(tmp_path):
    times = np.array([at("2019-09-01T23:59:59.25"), at("2019-09-02T00:00:00.25"), at("NaT")])
    fish = Table(
        {"GpsTime": times, "CompTime": times + np.timedelta64(2, "s"), "GpsTimeRaw": times, "QMask": [0, 256, 0],
         "MagAbsT": [[1.0, 2], [3, 4], [5, np.nan]], "Status": ["A", "", "OK"]},
        {"CRS": "EPSG:32631"},
    )  # fmt: skip
    matlab.write(
        tmp_path / "a.mat",
        LINE,
        {"fish": fish},
        processing_log=["despike\nx", "layback"],
        settings={"Cable": 100, "Tow": {"up": 3}},
    )
    line = loadmat(tmp_path / "a.mat")["PR"][0, 0][0, 0]
    log, sensor = line["LLog"][0, 0], line["fish"][0, 0]
    assert (log["LName"][0], log["LHead"][0, 0], log["Cable"][0, 0]) == ("Галс 1", 29, 100)
    assert log["Tow"][0, 0]["up"][0, 0] == 3
    assert [log[name].tolist() for name in ("GpsDay", "GpsTime", "CompTime")] == [
        [[DAY, DAY + 1]],
        [[86340, 60]],
        [[86342, 62]],
    ]
    assert line["ProcLog"][0] == "despike x\nlayback\n"
    np.testing.assert_equal(sensor["GpsDayRaw"], [[DAY, DAY + 1, np.nan]])
    np.testing.assert_equal(sensor["GpsTime"], [[86399.25, 0.25, np.nan]])
    np.testing.assert_equal(sensor["CompDay"], [[DAY + 1, DAY + 1, np.nan]])
    np.testing.assert_equal(sensor["MagAbsT"], [[1, 3, 5], [2, 4, np.nan]])
    assert (sensor["Status"].tolist(), sensor["CRS"][0], sensor["QMask"].dtype) == (["A O", "  K"], "EPSG:32631", float)


def test_names_become_distinct_identifiers(tmp_path):
    names = ["fish-1", "fish 1", "2nd", "LLog", "end", "_x", "n" * 70]
    matlab.write(tmp_path / "a.mat", LINE, dict.fromkeys(names, Table({"Depth": []})) | {"none": Table()})
    fields = loadmat(tmp_path / "a.mat")["PR"][0, 0].dtype.names
    assert fields == ("LLog", "ProcLog", "fish_1", "fish_1_2", "x2nd", "LLog_2", "xend", "x_x", "n" * 63, "none")


def test_text_outside_ascii_is_utf16_as_matlab_writes_it(tmp_path):
    """Octave takes the length of UTF-8 text for its bytes, and has no such letters in a character matrix."""
    matlab.write(tmp_path / "a.mat", LINE, {"log": Table({"Text": ["Буй", "ok", "𠮷"], "Good": [True, False, True]})})
    assert struct.pack("<II", 17, 12) + "Галс 1".encode("utf-16-le") in (tmp_path / "a.mat").read_bytes()
    log = loadmat(tmp_path / "a.mat", simplify_cells=True)["PR"]["log"]
    assert (log["Text"].tolist(), log["Good"].tolist()) == (["Буй", "ok", "𠮷"], [1, 0, 1])
