"""Tables whose columns are known by their titles. The makers' titles are theirs, and the values are made up."""

import json
import tomllib

import msgspec
import numpy as np
import pytest

from support import at, rows_of, towline
from towline_formats import any_file, column_map
from towline_formats.maps import Polyline, geosoft
from towline_formats.table import Table

TIMES = ["2026-03-25T10:00:00.1", "2026-03-25T10:00:00.2"]
DEGREES = {"GpsLat": [51.5, 51.6], "GpsLon": [-8.25, -8.5]}
GRID = {"GpsE": [500_000, 500_001], "GpsN": [6_200_000, 6_200_002]}
FIELD = {"MagAbsT": [48_640.5, 48_641.25]}
TABLES = {
    "titles on a comment, units in the cells": (
        "/ SeaLINK log\n/Date,Time,Field_Mag1,Alt_Mag1,Depth_Mag1,Longitude,Latitude\n"
        "03/25/26,10:00:00.1,48640.5nT,10.0ft,7.5m,-8.25,51.5\n/ a mark\n"
        "03/25/26,10:00:00.2,48641.25nT,20.0ft,8.0m,-8.5,51.6\n",
        {"GpsTime": TIMES, "Altitude": [3.048, 6.096], "Depth": [7.5, 8], **FIELD, **DEGREES},
    ),
    "blanks before the units": (
        "# x y field depth\n500000 6200000 48.6405 uT 7.5 m\n500001 6200002 48.64125 uT 8.0 m\n",
        {"Depth": [7.5, 8], **FIELD, **GRID},
    ),
    "a laser altimeter, and the date's order as its title": (
        "time,nT,sq,lat,lon,alt,laser,mm/dd/yyyy\n10:00:00.1,48640.5,99,51.5,-8.25,310,4.5,03/04/2026\n"
        "10:00:00.2,48641.25,99,51.6,-8.5,311,5,03/04/2026\n",
        {
            "GpsTime": [each.replace("25", "04") for each in TIMES],
            "Altitude": [4.5, 5],
            "Elevation": [310, 311],
            **FIELD,
        },
    ),
    "titles of several words, and a total field that is called an anomaly": (
        "Timestamp [ms]  Sensor ID  Latitude [°]  Longitude [°]  "
        "Total field anomaly [nT]  Mag-X [nT]  Mag-Y [nT]\n"
        "1774432800100  1  51.5  -8.25  48640.5  20000.1  100.5\n"
        "1774432800200  2  51.6  -8.5  48641.25  20000.2  100.6\n",
        {"GpsTime": TIMES, "MagSensor": ["1", "2"], **FIELD, **DEGREES},
    ),
    "a row of units, semicolons and decimal commas": (
        "Job 12\n\nEasting;Northing;Depth;TMI\nm;m;ft;nT\n500000;6200000;10,0;48640,5\n500001;6200002;20,0;48641,25\n",
        {"Depth": [3.048, 6.096], **FIELD, **GRID},
    ),
    "the fish's position before the ship's": (
        "GPS_Lat,GPS_Lon,Fish_Lat,Fish_Lon,Base_Mag,Mag\n50,-7,51.5,-8.25,49000,48640.5\n50,-7,51.6,-8.5,49000,48641.25\n",
        FIELD | DEGREES,
    ),
    "NMEA's degrees and clock": (
        "Date,Time (hhmmss),Lat,Lon,Mag\n20260325,100000.1,5130.0N,00815.0W,48640.5\n"
        "20260325,100000.2,5136.0N,00830.0W,48641.25\n",
        {"GpsTime": TIMES, **FIELD, **DEGREES},
    ),
    "Geosoft's headers, dummies and an anomaly": (
        "/ XYZ EXPORT [03/25/2026]\n/\n/   X   Y   Anom\n/==== ==== ====\n"
        "//Flight 1\nLine  10\n500000 6200000 -1.5\n"
        "500000 6200001 *\nTie 10\n500001 6200002 -9999.99\n500001 6200003 -1.0E32\n",
        {"MagResidual": [-1.5, *[np.nan] * 3], "LineName": ["10"] * 4, "LineKind": ["line", "line", "tie", "tie"]},
    ),
    "one magnetometer that is numbered as in MagLog": (
        "Date,Time,Lat,Lon,Mag1\n2026-03-25,10:00:00.1,51.5,-8.25,48640.5\n2026-03-25,10:00:00.2,51.6,-8.5,48641.25\n",
        {"GpsTime": TIMES, **FIELD, **DEGREES},
    ),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("case", TABLES)
def test_columns_are_known_by_titles_and_units(write, case):
    text, expected = TABLES[case]
    table = any_file.read(write("readings.txt", text))
    for name, values in expected.items():
        if name == "GpsTime":
            assert list(table[name]) == list(map(at, values))
        elif isinstance(values[0], str):
            assert table[name].tolist() == values
        else:
            np.testing.assert_allclose(table[name], values, rtol=1e-12, err_msg=name)


def test_a_unit_that_does_not_suit_is_no_number(write):
    path = write("a.csv", "Depth,Fix\n12 m,1\n12 nT,2\n")
    with pytest.warns(match="'Depth' is not a number: line 3"):
        table = column_map.read(path, column_map.ColumnMap({"Depth": "Depth", "Fix": "Fix"}))
    np.testing.assert_array_equal(table["Depth"], [12, np.nan])


def test_our_own_geosoft_export_is_read_back(tmp_path):
    points = Table({**GRID, "GpsTime": np.array(TIMES, "datetime64[ns]"), **FIELD, "MagLevelled": [1.5, np.nan]})
    geosoft.write(
        path := tmp_path / "a.xyz", [Polyline("L01.0", points), Polyline("L02", points)], comments=["Towline"]
    )
    done = towline("read", path)
    rows = rows_of(done.stdout)
    assert (done.stderr, [row["LineName"] for row in rows]) == ("", ["L01.0", "L01.0", "L02", "L02"])
    assert [rows[1][name] for name in ("GpsTime", "MagAbsT", "MagLevelled")] == [f"{TIMES[1]}00000Z", "48641.25", ""]
    assert json.loads(towline("info", path, "--json").stdout)["format"] == "Geosoft XYZ"


def test_a_real_magarrow_export(data):
    table = any_file.read(data / "magnetometer/magarrow_snippet.csv")
    first = [table[name][0] for name in ("GpsTime", "MagAbsT", "GpsLat", "GpsLon", "Elevation")]
    assert (len(table), first) == (14, [at("2020-09-28T13:37:53"), 51383.1835, 56.862286, 24.113613, 8.37])


def test_info_suggests_a_map_that_reads_any_titled_table(write):
    path = write("tide.csv", "Date;Time;Level\n25/03/2026;10:00;125,5\n25/03/2026;10:10;126\n")
    facts = json.loads(towline("info", path, "--json").stdout)
    assert (facts["columns"], facts["records"], facts["rejects"]) == (["Date", "Time", "Level"], 2, {})
    table = column_map.read(path, msgspec.convert(tomllib.loads(f"map = {facts['map']}")["map"], column_map.ColumnMap))
    assert (table["Level"].tolist(), table["GpsTime"][1]) == ([125.5, 126], at("2026-03-25T10:10"))


def test_a_log_with_a_row_of_titles_stays_a_log(write):
    path = write("a.csv", "Stamp,Talker,Heading,Kind\n" + "2020-01-01T10:00:00.2Z,$HEHDT,218.53,T*12\n" * 3)
    assert any_file.summary(path)["messages"] == {"HDT": 3}


def test_a_long_table_keeps_every_row_and_its_line_number(write):
    rows = [f"{number},{'x' * 60}" for number in range(120_000)]
    rows[110_000] = "bad,x"
    with pytest.warns(match="line 110002"):
        table = column_map.read(
            write("a.csv", "\r\n".join(["Fix,Note", *rows, ""])), column_map.ColumnMap({"Fix": "Fix"})
        )
    np.testing.assert_array_equal(table["Fix"], np.delete(np.arange(120_000), 110_000))
