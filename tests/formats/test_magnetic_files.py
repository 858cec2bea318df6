"""Observatory, MagLog and Marine Magnetics files, against real files and the formats' own examples."""

import numpy as np
import pytest

from support import iso
from towline_formats import any_file, column_map, logs
from towline_formats.errors import InputError, InputWarning
from towline_formats.magnetics import iaga2002, maglog, picks

IAGA = """\
 Format                 IAGA-2002                                    |
 IAGA Code              ABC                                          |
DATE       TIME         DOY     ABCX      ABCY      ABCZ      ABCF   |
2019-06-02 14:32:00.000 153     20512.30  -4120.75  50530.10  54690.20
2019-06-02 14:33:00.000 153     20512.40  -4120.75  50530.10  54690.25
"""
PLAIN = "2019 06 02 14 32 00 20512.30 -4120.75 50530.10 54690.20\n"
INT = (
    "MAG1 SIGNAL1 DEPTH1(m) ALTITUDE1(m) DATE TIME GPS_LON GPS_LAT SHIFT_LON SHIFT_LAT ATARGETS NMAGS LON_MAG1 "
    "LAT_MAG1 GPS_QC GPS_HEIGHT LINE LAYBACK(m) \r\n56636.708 1211.000 1.318 4.958 06/07/14 08:43:12.562 142.0003269 "
    "56.0009905 142.0003269 56.0009905 0 1 142.0003269 56.0009905 11 0.693 0 0.00  \r\n"
)
BOB = (
    "/Marine Magnetics Corp. Magnetometer Data Log\n"
    "Reading_Date,Reading_Time,Magnetic_Field,Altitude,Gradient_Condition,Weak_Signal,Mag_Latitude,Mag_Longitude\n"
    '03-Feb-2021,10:00:00.000,49000.125,0.0,"G","W",0,0\n03-Feb-2021,10:00:00.500,49000.250,*," "," ",-33.5,151.25\n'
)
PROTON = (
    "$2020/01/02 03:04:05,45000.10,3.16,35.2,70, 0.8, 50,476,20,30, 20, 45,292,200,1,M0C0S0,45000.00, 0.10,"
    "#1 200102 030406 S00 30.0000 W070 15.0000 056.9\n"
)
PICKS = "# towline magnetic picks 1\nline,start,end,number\nL1,2026-03-01T10:00:00Z,2026-03-01T10:00:05.5Z,7\n"


@pytest.mark.parametrize(
    ("name", "count", "means"),
    [
        ("bou20141101vmin.min", 1440, {"MagH": 20876.369, "MagD": -7.51, "MagZ": 47472.999, "MagAbsT": 52394.471}),
        ("bou20141102vmin.min", 1440, {"MagH": 20878.031, "MagD": -8.26, "MagZ": 47471.7, "MagAbsT": 52393.916}),
        ("LLO20200106vmin.min", 241, {"MagU": 8333.121, "MagV": -18954.438, "MagW": 39298.166}),
        ("wic20230712_first_hour.sec", 3600, {"MagE": 444.763, "MagH": 21063.224, "MagZ": 44140.97, "MagF": np.nan}),
    ],
)
def test_real_observatory_files(data, name, count, means):
    table = any_file.read(data / "iaga2002" / name)
    assert len(table) == count
    assert {column: table[column].mean() for column in means} == pytest.approx(means, abs=6e-4, nan_ok=True)
    if "MagAbsT" not in means:
        assert table["MagAbsT"].mean() == pytest.approx(np.sqrt(np.nansum(np.square([*means.values()]))), abs=0.2)


def test_header_and_two_days_joined(data):
    table = any_file.read(data / "iaga2002/bou*")
    assert iso(table["GpsTime"][[0, 1440, -1]]) == [f"2014-11-0{at}:00.000" for at in ("1T00:00", "2T00:00", "2T23:59")]
    assert [table.constants[key] for key in ("Code", "Latitude", "Longitude")] == ["BOU", 40.137, -105.236]


@pytest.mark.parametrize(
    ("elements", "values", "total"),
    [
        ("XYZG", (3000, 4000, 12_000, 2), 12_998),
        ("DHIF", (600, 20_000, 3600, 88_888), 40_000),
        ("DHZF", (600, 30_000, 40_000, 99_999.99), 50_000),
        ("XYZF", (99_999, 4000, 12_000, 99_999), np.nan),
    ],
)
def test_total_field_from_components(write, elements, values, total):
    titles = "DATE       TIME         DOY     " + "      ".join(f"ABC{each}" for each in elements) + "   |\n"
    row = "2019-06-02 14:32:00.000 153   " + "".join(f"{each:10.2f}" for each in values) + "\n"
    assert any_file.read(write("a.min", titles + row))["MagAbsT"] == pytest.approx([total], nan_ok=True)


@pytest.mark.parametrize(
    "content", [IAGA, *(PLAIN.replace(" ", mark) for mark in (" ", "\t", ",", ", ")), PLAIN.replace(" ", ",", 5)]
)
def test_observatory_examples(write, content):
    table = any_file.read(write("station.txt", content))
    assert iso(table["GpsTime"][:1]) == ["2019-06-02T14:32:00.000"]
    assert [table[f"Mag{name}"][0] for name in ("X", "Y", "Z", "AbsT")] == [20512.30, -4120.75, 50530.10, 54690.20]


def test_damage_is_counted_and_a_cut_value_is_not_believed(write):
    path = write("a.min", IAGA + "2019-06-02 14:3\n2019-06-02 14:35:00.000 153     20512.40  -4120.75  50530.10  546")
    with pytest.warns(InputWarning):
        assert iaga2002.read(path)["MagAbsT"] == pytest.approx([54690.20, 54690.25, np.nan], nan_ok=True)
    assert any_file.summary(path)["rejects"] == {"too few cells": 1, "MagF may be cut": 1}


@pytest.mark.parametrize("content", [INT, INT.replace("LINE ", "LINE ROUTE ").replace(" 0 0.00", " 0 NO_ROUTE 0.00")])
def test_maglog_int(write, content):
    table = any_file.read(write("a.INT", content), utc_offset=11)
    assert iso(table["CompTime"]) + iso(table["GpsTime"]) == ["2014-06-07T08:43:12.562", "2014-06-06T21:43:12.562"]
    expected = {"MagAbsT": 56636.708, "MagPrecSignal": 1211, "Depth": 1.318, "Altitude": 4.958, "GpsFixQuality": 11}
    expected |= dict.fromkeys(("GpsLon", "INT_ShiftLon", "INT_LonMag"), 142.0003269)
    expected |= dict.fromkeys(("GpsLat", "INT_ShiftLat", "INT_LatMag"), 56.0009905)
    expected |= {"INT_Atargets": 0, "INT_Nmags": 1, "GpsHgtGeoid": 0.693, "INT_Line": 0, "INT_Layback": 0}
    assert {name: values[0] for name, values in table.items() if "Time" not in name} == expected


def test_maglog_int_with_two_sensors_in_another_order(write):
    table = maglog.read(write("a.int", "DATE TIME MAG2 DEPTH2(m) MAG1\n01/02/14 00:00:01.5 50002.0 7.5 50001.0\n"))
    assert table["MagAbsT"].tolist() == [[50001, 50002]]
    assert table["Depth"][0] == pytest.approx([np.nan, 7.5], nan_ok=True)
    assert iso(table["GpsTime"]) == ["2014-01-02T00:00:01.500"]


def test_maglog_mag_and_gps(write):
    one = logs.read(write("a.mag", "$ 56637.438,1204,0139,0659  06/07/14 08:43:13.359\r\n"), "G882")
    assert [one[name][0] for name in ("MagAbsT", "MagPrecSignal", "DepthCounts")] == [56637.438, 1204, 139]
    assert iso(one["CompTime"]) == ["2014-06-07T08:43:13.359"]
    line = "$ 35179.070,1047,0603,1550, 35177.225,1121,0574,0112  09/12/07 10:41:21.791\r\n"
    two = logs.read(write("b.mag", line), "G882")
    assert (two["MagAbsT"].tolist(), two["AltitudeCounts"].tolist()) == ([[35179.070, 35177.225]], [[1550, 112]])
    seven = logs.read(write("c.mag", "$" + ",".join(f"10000{n}.000,1000" for n in range(7)) + "\r\n"), "G882")
    assert seven["MagAbsT"].tolist() == [list(range(100_000, 100_007))]
    line = "$GPGGA,234303.85,5600.000366,N,14200.008168,E,11,12,1.0,00000.709,M,00000.000,M,0.00,*{}"
    line += "  06/07/14 08:43:13.562\r\n"
    assert logs.load(write("a.gps", line.format(71))).rejects == {"wrong checksum": 1}
    for checksum, options in ((77, {}), (71, {"checksums": False})):
        fix = logs.load(write("a.gps", line.format(checksum)), **options).tables["GGA"]
        found = [fix[name][0] for name in ("GpsLat", "GpsLon", "GpsFixQuality", "GpsAltSea")]
        assert found == pytest.approx([56 + 0.000366 / 60, 142 + 0.008168 / 60, 11, 0.709], abs=1e-10)
        assert iso(fix["GpsTime"]) == ["2014-06-06T23:43:03.850"]


def test_real_marine_magnetics_export(data):
    table = any_file.read(data / "magnetometer/marine_magnetics_bob_snippet.txt")
    assert table["MagAbsT"].tolist() == [48640.927, 48640.847, 48640.546, 48639.929, 48639.620]
    assert iso(table["GpsTime"][:1]) + iso(table["CompTime"][:1]) == [
        f"2016-04-16T17:15:1{s}00" for s in ("3.5", "4.2")
    ]
    names = ("Depth", "Altitude", "MagPrecSignal", "SignalQuality", "FlagsMGWP", "TbGpsLon", "GpsE", "LineName")
    assert [table[name][-1] for name in names] == [7.6, 36.1, 190, 99, 0, -8.67865835, 522353.02, ""]


def test_marine_magnetics_warnings_and_missing_values(write):
    table = any_file.read(write("a.txt", BOB))
    assert table["FlagsMGWP"].tolist() == [6, 0]
    assert np.isnan(table["Altitude"]).all()
    assert table["TbGpsLat"] == pytest.approx([np.nan, -33.5], nan_ok=True)


def test_real_proton_log_by_its_reader_and_by_a_column_map(data):
    path = data / "magnetometer/hakuho_proton_20221202.dat"
    table = any_file.read(path)
    assert (len(table), table["MagAbsT"].min(), table["MagAbsT"].max()) == (1560, 47591.32, 47828.54)
    assert iso(table["GpsTime"][[0, -1]]) == ["2022-12-02T08:53:40.000", "2022-12-02T17:33:20.000"]
    assert (table["GpsLat"][0], table["GpsLon"][0]) == pytest.approx((38 + 23.9884 / 60, 141 + 55.6470 / 60), abs=1e-9)
    mapped = column_map.read(path, column_map.ColumnMap({"MagAbsT": 1}, time=0, separator=","))
    assert all(np.array_equal(mapped[name], table[name]) for name in mapped)


def test_proton_log_in_the_south_west(write):
    table = any_file.read(write("a.dat", PROTON))
    assert (table["GpsLat"][0], table["GpsLon"][0]) == (-0.5, -70.25)


def test_picks_keep_their_text_and_refuse_what_they_cannot_mean(write, tmp_path):
    marks = [
        picks.Pick("Линия 1", 10**18, 10**18 + 5000, "pick", "=7", 'anchor, "old"; -ish', "tvg"),
        picks.Pick("", 0, 0),
    ]
    picks.write(tmp_path / "p.csv", marks)
    assert picks.read(tmp_path / "p.csv") == marks
    assert ",=" not in (tmp_path / "p.csv").read_text(encoding="utf-8")
    (typed,) = picks.read(write("q.csv", "Start;End;Action\n25.03.2026 10:00:05,5;25.03.2026 10:00;Reject\n"))
    assert (typed.end - typed.start, typed.action) == (5_500_000_000, "reject")
    typed = write("s.csv", "start,end\n03/04/2026 10:00,03/04/2026 10:01\n")
    assert picks.read(typed, date_order="dmy")[0].start == np.datetime64("2026-04-03T10:00", "ns").astype(int)
    for wrong, cause in (
        (typed.read_text(), "date_order"),
        (PICKS.replace("picks 1", "picks 2"), "later Towline"),
        (PICKS.replace(":05.5", ":xx"), "line 3"),
    ):
        with pytest.raises(InputError, match=cause):
            picks.read(write("r.csv", wrong))
