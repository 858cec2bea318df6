"""An export that is cut at any byte gives no wrong value, and one that only lacks its last line end loses nothing."""

import warnings

import numpy as np
import pytest

from towline_formats import any_file, column_map, line_log, text_table
from towline_formats.errors import InputError, InputWarning
from towline_formats.maps import geosoft, polyline_text, world_file

TIDE = column_map.ColumnMap({"Tide": "Level"}, time="Time")


def columns(*names, read=any_file.read):
    def values(path):
        table = read(path)
        return np.column_stack([table[name].astype(float) for name in names])

    return values


def points(read):
    return lambda path: np.concatenate([line.grid() for line in np.atleast_1d(read(path))])


# The reader, all but the last row, the last row, and the right values of the last row.
EXPORTS = {
    "BOB": (
        columns("MagAbsT", "Depth"),
        "Reading_Date,Reading_Time,Magnetic_Field,Depth,Marker_Time\n03-Feb-2021,10:00:00.000,49000.125,17.5,*\n",
        "03-Feb-2021,10:00:00.500,49001.375,18.5,*",
        [49001.375, 18.5],
    ),
    "BOB, with the field last": (
        columns("MagAbsT"),
        "Reading_Date;Reading_Time;Magnetic_Field\r\n03-Feb-2021;10:00:00,000;49000,125\r\n",
        "03-Feb-2021;10:00:01,000;49001,375",
        [49001.375],
    ),
    "BOB, in its first row": (
        columns("MagAbsT"),
        "Reading_Date,Reading_Time,Magnetic_Field\n",
        "03-Feb-2021,10:00:00.500,49001.37",
        [49001.37],
    ),
    "MagLog": (
        columns("MagAbsT", "GpsLat"),
        "MAG1 DATE TIME GPS_LON GPS_LAT\n50000.125 08/28/24 19:05:00.000 3.1000001 54.5000001\n",
        "50001.375 08/28/24 19:05:01.000 3.1000002 54.5123456",
        [50001.375, 54.5123456],
    ),
    "IAGA-2002": (
        columns("MagZ", "MagF"),
        " Format IAGA-2002 |\nDATE TIME DOY ABCX ABCY ABCZ ABCF |\n"
        "2019-06-02 14:32:00.000 153   20512.30  -4120.75  50530.10  54690.20\n",
        "2019-06-02 14:33:00.000 153   20512.40  -4120.75  50531.15  54691.25",
        [50531.15, 54691.25],
    ),
    "observatory": (
        columns("MagAbsT"),
        "2019 06 02 14 32 00 20512.30 -4120.75 50530.10 54690.20\n" * 2,
        "2019 06 02 14 33 00 20512.30 -4120.75 50530.10 54691.25",
        [54691.25],
    ),
    "proton": (
        columns("MagAbsT", "GpsLon"),
        "$2020/01/02 03:04:05,45000.10," + "1," * 16 + "#1 200102 030406 S00 30.0000 W070 15.0000 056.9\n",
        "$2020/01/02 03:04:25,45001.35," + "1," * 16 + "#1 200102 030426 S00 30.0000 W070 15.0006 056.9",
        [45001.35, -70.25001],
    ),
    "mapped, with the time last": (
        columns("Tide", "GpsTime", read=lambda path: column_map.read(path, TIDE)),
        "Level,Time\n1.25,1970-01-01 00:10:15\n",
        "1.35,1970-01-01 00:20:15",
        [1.35, 1215e9],
    ),
    "mapped and quoted": (
        columns("Tide", read=lambda path: column_map.read(path, TIDE)),
        '"Time","Level"\n"2026-01-01 00:10","10.25"\n',
        '"2026-01-01 00:20","-9.35"',
        [-9.35],
    ),
    "GeoSense": (
        columns("GpsN", "Heading"),
        "$CUSTOM,20170906,22103594,453,513681.21,8006048.81,150.16\r\n",
        "$CUSTOM,20170906,22103694,454,513682.21,8006049.81,151.17",
        [8006049.81, 151.17],
    ),
    "GunLink": (
        columns("GunVol"),
        "Line: A\nSHOTPOINT AIM_POINT_TIME VOLUME\n1001 2019-06-09_19:02:04.182081 160\n",
        "1002 2019-06-09_19:02:06.996750 165",
        [165],
    ),
    "points": (
        points(polyline_text.read_pipeline),
        "500000.25 6000000.25\n",
        "500001.25 6000001.75",
        [500001.25, 6000001.75],
    ),
    "plan": (
        points(polyline_text.read_plan),
        "A 500000 6000000 500100 6000000\n",
        "B 500000 6000050 500100 6000055",
        [500100, 6000055],
    ),
    "Geosoft": (
        points(geosoft.read),
        "/ X Y\nLine 1\n500000.25 6000000.25\n",
        "500001.25 6000001.75",
        [500001.25, 6000001.75],
    ),
    "fixed width": (
        lambda path: text_table.read(path, widths=[6, 7])[1],
        " 11.25-112.25\n",
        " 12.25-113.75",
        [12.25, -113.75],
    ),
}


@pytest.mark.parametrize("name", EXPORTS)
def test_a_cut_at_any_byte_gives_no_wrong_value(write, name):
    read, before, last, right = EXPORTS[name]
    with warnings.catch_warnings(action="error"):
        whole = read(write("a.txt", before + last))
    np.testing.assert_allclose(whole[-1], right, rtol=1e-12)
    for size in range(1, len(last)):
        try:
            with warnings.catch_warnings(action="ignore"):
                found = read(write("a.txt", before + last[:size]))
        except InputError:
            continue
        assert len(found) >= len(whole) - 2, last[:size]  # a planned line has two points
        assert ((found == whole[: len(found)]) | np.isnan(found)).all(), last[:size]


def test_the_rows_before_a_cut_are_read_and_the_cut_is_counted(write):
    _, before, last, _ = EXPORTS["BOB"]
    summary = any_file.summary(write("a.txt", before + last[: last.index("001.375")]))
    assert (summary["records"], summary["rejects"]) == (1, {"too few cells": 1})
    _, before, last, _ = EXPORTS["BOB, with the field last"]
    summary = any_file.summary(write("a.txt", before + last[:-1]))
    assert (summary["records"], summary["rejects"]) == (2, {"Magnetic_Field may be cut": 1})


@pytest.mark.parametrize("levels", ["10.25 9.75", "1.25 1.5 2 2.5", "1.25 1 2", "99 100"])
def test_a_whole_last_value_needs_no_line_end(write, levels):
    rows = (f"2026-01-01 0{hour}:00,{level}" for hour, level in enumerate(levels.split()))
    with warnings.catch_warnings(action="error"):
        table = column_map.read(write("a.csv", "\n".join(["Time,Level", *rows])), TIDE)
    assert table["Tide"].tolist() == list(map(float, levels.split()))


def test_a_line_log_and_a_world_file_are_kept_with_a_warning(write):
    rows = "Date,Line,SOL,EOL\n2026-03-25,A,10:00:00,10:15:30\n2026-03-25,B,11:00:00,11:15"
    with pytest.warns(InputWarning, match="line 3: the file seems to be cut inside '11:15'"):
        assert len(line_log.read(write("lines.csv", rows))) == 2
    with pytest.warns(InputWarning, match="the image may be misplaced"):
        world_file.read(write("a.tfw", "0.5\n0.0\n0.0\n-0.5\n500000.25\n60000"))


def test_a_real_bob_export(data, write):
    content = (data / "magnetometer/marine_magnetics_bob_snippet.txt").read_bytes()
    with pytest.warns(InputWarning, match="too few cells"):
        table = any_file.read(write("a.txt", content[: content.index(b"40.847")]))
    assert table["MagAbsT"].tolist() == [48640.927]
    assert len(any_file.read(write("b.txt", content.rstrip()))) == 5
