import json
import shutil
from xml.etree import ElementTree

import ezdxf
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Transformer

from support import at, iso, rows_of, towline
from towline_formats import p190
from towline_formats.conversion import convert
from towline_formats.errors import InputError, InputWarning
from towline_formats.p190 import encoding
from towline_formats.recognition.p190 import is_p190
from towline_formats.table import Table

RECORD = "SMGL1407MCS15   11  91010322719.47N0733823.69W  63711.93600409.15083.6253145210 "
GROUPS = "R   1  63760.33600252.9 9.0   2  63770.93600246.3       3  63781.63600239.710.51"
DATE = p190.Header("H0200", "SURVEY DATE", "10 SEPTEMBER 2014")


def shot(**changes):
    columns = {"PointNum": 91010, "GpsLat": 32 + 27 / 60 + 19.47 / 3600, "GpsLon": -(73 + 38 / 60 + 23.69 / 3600),
               "GpsE": 63711.9, "GpsN": 3600409.1, "WaterDepth": 5083.6,
               "GpsTime": at("2014-09-10T14:52:10")}  # fmt: skip
    constants = {"RecordId": "S", "LineName": "MGL1407MCS15", "VesselId": "1", "SourceId": "1"}
    return Table({name: [value] for name, value in (columns | changes).items()}, constants)


def test_a_record_is_that_of_a_commercial_navigation_system(tmp_path):
    p190.write(tmp_path / "a.190", [p190.Header("H0100", "SURVEY AREA", "Here")], shot())
    assert (tmp_path / "a.190").read_bytes().split(b"\r\n") == [
        b"H0100SURVEY AREA                Here".ljust(80),
        b"SMGL1407MCS15   11  91010322719.47N0733823.69W  63711.93600409.15083.6253145210 ",
        b"",
    ]


def test_seconds_carry_and_unknown_depth_is_blank(tmp_path):
    p190.write(tmp_path / "a.190", [], shot(GpsLat=-9.9999999, GpsTime=at("2014-12-31T23:59:59.7"), WaterDepth=np.nan))
    record = (tmp_path / "a.190").read_text()
    assert (record[25:35], record[64:79]) == ("100000.00S", "      001000000")


@pytest.mark.parametrize(
    "change",
    [
        {"GpsN": 9_999_999.96},
        {"GpsE": -1e6},
        {"GpsE": np.inf},
        {"GpsLat": 90.1},
        {"WaterDepth": 10_000},
        {"PointNum": 1_000_000},
        {"PointNum": 1.5},
        {"LineName": "Галс"},
        {"LineName": "A\nB"},
        {"LineName": "THIRTEEN_LONG"},
    ],
)
def test_a_value_that_does_not_fit_is_refused(tmp_path, change):
    with pytest.raises(InputError, match=f"position 1: {next(iter(change))} .* does not fit"):
        p190.write(tmp_path / "a.190", [], shot(**change))
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("date", "day", "expected"),
    [
        ("28-DEC-25", "363", "2025-12-29"),
        ("28-DEC-25", "002", "2026-01-02"),
        ("28/12/2025", "002", "2026-01-02"),
        ("2 January 2026", "365", "2025-12-31"),
        ("20260102", "365", "2025-12-31"),
        ("01/04/2026", "365", "2026-12-31"),
    ],
)
def test_the_year_of_a_survey_dated_near_new_year(write, date, day, expected):
    path = write("a.190", p190.Header("H0200", "DATE", date).record() + "\n" + RECORD.replace("253", day))
    assert iso(p190.read(path).positions["GpsTime"])[0][:10] == expected


def test_the_year_advances(tmp_path):
    shots = Table.concat(shot(GpsTime=at(time)) for time in ("2014-12-31T23:59:59", "2015-01-01T00:00:01"))
    p190.write(tmp_path / "a.190", [p190.Header("H0200", "SURVEY DATE", "31 DECEMBER 2014")], shots)
    assert iso(p190.read(tmp_path / "a.190").positions["GpsTime"]) == iso(shots["GpsTime"])


@pytest.mark.parametrize(
    ("name", "counts", "first_east"),
    [
        ("MGL1407MCS15.TEST.p190", {"H": 39, "V": 52, "S": 52, "T": 52, "R": 8112}, 63711.9),
        ("MGL1407MCS15.d1000.p190", {"H": 41, "V": 4, "S": 4, "T": 4, "R": 624}, 17912.9),
        ("AnNE1.0.p190", {"H": 33, "S": 3, "T": 3, "V": 3, "A": 9, "R": 636}, 487054.5),
    ],
)
def test_real_files(data, name, counts, first_east):
    content = p190.read(data / "p190" / name)
    assert (content.counts, content.damaged) == (counts, [])
    assert content.positions["GpsE"][content.positions["RecordId"] == "S"][0] == first_east


@given(st.integers(-9_999_999, 99_999_999))
def test_numbers_are_spelt_as_python_spells_them(tenths):
    cells, fits = encoding.numbers(np.array([tenths / 10]), 9, 1)
    assert (cells.tobytes().decode(), fits[0]) == (f"{tenths / 10:9.1f}", True)


@pytest.mark.parametrize(("name", "receivers"), [("MGL1407MCS15.TEST.p190", 24336), ("AnNE1.0.p190", 1908)])
def test_standard_files_are_written_back_unchanged(data, tmp_path, name, receivers):
    assert len(p190.read(data / "p190" / name).receivers) == receivers
    convert([data / "p190" / name], tmp_path / "a.190")
    assert (tmp_path / "a.190").read_bytes() == (data / "p190" / name).read_bytes()


def test_the_strict_writer_rebuilds_a_real_file_from_its_values(data, tmp_path):
    content = p190.read(path := data / "p190/MGL1407MCS15.TEST.p190")
    p190.write(tmp_path / "a.190", content.headers, content.positions, content.receivers)
    assert (tmp_path / "a.190").read_bytes() == path.read_bytes().replace(b"\n", b"\r\n")
    assert np.isnan(content.receivers["Depth"]).sum() == 468
    shots = content.positions.take(content.positions["RecordId"] == "S")
    grid = Transformer.from_crs(4326, 32619).transform(shots["GpsLat"], shots["GpsLon"])
    np.testing.assert_allclose(grid, [shots["GpsE"], shots["GpsN"]], rtol=0, atol=0.2)


def test_writing_back_changes_only_what_was_changed(data, tmp_path):
    content = p190.read(path := data / "p190/AnNE1.0.p190")
    content.positions["WaterDepth"][0] = 12.34
    content.receivers["Depth"][0] = 7
    p190.write_back(tmp_path / "a.190", content)
    expected = path.read_bytes().replace(b"4063.5", b"  12.3", 1).replace(b"1204794.2 5.8", b"1204794.2 7.0", 1)
    assert (tmp_path / "a.190").read_bytes() == expected


def test_left_justified_fields_are_read_and_put_right(data, tmp_path):
    content = p190.read(data / "p190/MGL1407MCS15.d1000.p190")
    assert "2014-09-11T02:19:07.000" in iso(content.positions["GpsTime"])
    assert (content.positions["GpsE"][-2], len(content.receivers)) == (-119584.6, 1872)
    p190.write_back(tmp_path / "a.190", content)
    assert (
        "SMGL1407MCS15   11  92010323709.33N0740808.88W  17912.93620745.14822.4253204138 "
        in (tmp_path / "a.190").read_text()
    )


def test_a_damaged_real_file(data):
    content = p190.read(data / "p190/cook_inlet_navpoint.p190")
    assert (content.damaged[0], len(content.damaged)) == (3450, 18)
    assert {3832, 3833, 3964, 4106, 4112, 4113} < set(content.damaged)
    assert content.counts.total() + len(content.damaged) == 4675
    assert set(content.positions["LineName"]) == {"000012345", "0000176022", "0000176011"}
    assert {time[:7] for time in iso(content.positions["GpsTime"])} == {"2012-04"}
    # No spliced record got through: each position agrees with its own grid values, in US survey feet.
    grid = Transformer.from_crs(4267, 26734).transform(content.positions["GpsLat"], content.positions["GpsLon"])
    np.testing.assert_allclose(grid, [content.positions["GpsE"], content.positions["GpsN"]], rtol=0, atol=2)


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", ""])
def test_no_headers_and_any_line_end(write, tmp_path, end):
    content = p190.read(path := write("a.190", RECORD + end + GROUPS + end))
    assert is_p190(path.read_bytes())
    assert "no header gives the year" in content.warnings[0]
    assert (content.positions["DayOfYear"][0], content.positions["TimeOfDay"][0]) == (253, 53530)
    np.testing.assert_equal(content.receivers["Depth"], [9, np.nan, 10.5])
    p190.write_back(tmp_path / "b.190", content)
    assert (tmp_path / "b.190").read_bytes() == path.read_bytes()
    p190.write(tmp_path / "c.190", [], content.positions, content.receivers)
    assert (tmp_path / "c.190").read_text().startswith(RECORD + "\nR0001  63760.3")


def test_short_records_are_good_and_cut_ones_damaged(write, tmp_path):
    lines = [
        RECORD[:79],
        RECORD[:70],
        RECORD[:64],
        RECORD[:46],
        GROUPS[:27],
        RECORD[:60],
        GROUPS,
        RECORD[:76],
        GROUPS[:20],
    ]
    content = p190.read(write("a.190", "\n".join([*lines, RECORD.replace("3227", "3267"), RECORD + "x"])), year=2014)
    assert content.damaged == [6, 8, 9, 10, 11]
    assert "at lines 6, 8, 9, 10, 11" in content.warnings[0]
    np.testing.assert_equal(content.positions["WaterDepth"], [5083.6, 5083.6, np.nan, np.nan])
    np.testing.assert_equal(content.receivers["PointNum"], [91010, np.nan, np.nan, np.nan])
    with pytest.warns(InputWarning, match="3 receivers are left out"):
        p190.write_back(tmp_path / "b.190", content)
    assert [len(line) for line in (tmp_path / "b.190").read_text().splitlines()] == [80] * 5


@pytest.mark.parametrize(
    ("units", "angular", "fields"),
    [
        ("MMMMM", "1DEGREES", "32.455408N 73.639914W  63711.93600409.15083.6"),
        ("MMNNN", "2GRADS", "36.061565N 81.822127W    63712  3600409  5084"),
        ("NMNMN", "1DEGREES", "322719.47N 73.639914W    637123600409.1  5084"),
    ],
)
def test_unit_flags(tmp_path, units, angular, fields):
    p190.write(tmp_path / "a.190", [DATE, p190.Header("H2002", "ANGULAR UNITS", angular)], shot(), units=units)
    assert (tmp_path / "a.190").read_text().splitlines()[-1][25:70] == fields
    positions = p190.read(tmp_path / "a.190").positions
    for name, tolerance in {"GpsLat": 1e-6, "GpsLon": 1e-6, "GpsE": 0.5, "GpsN": 0.5, "WaterDepth": 0.5}.items():
        assert positions[name] == pytest.approx(shot()[name], abs=tolerance)


def test_records_out_of_order_over_new_year_on_a_local_clock(write, tmp_path):
    headers = [p190.Header("H0200", "DATE", "20141230"), p190.Header("H1000", "CLOCK TIME", "GMT +  3.00HOURS")]
    times = ["2014-12-31T20:59:00.000", "2014-12-31T21:01:00.000", "2014-12-31T20:59:30.000", "2015-01-02T00:00:00.000"]
    p190.write(tmp_path / "a.190", headers, Table.concat(shot(GpsTime=at(time)) for time in times))
    clocks = [line[70:79] for line in (tmp_path / "a.190").read_text().splitlines()[2:]]
    assert clocks == ["365235900", "001000100", "365235930", "002030000"]
    assert iso(p190.read(tmp_path / "a.190").positions["GpsTime"]) == times
    january = write("b.190", headers[0].record() + "\n" + RECORD.replace("253", "005"))
    assert iso(p190.read(january).positions["GpsTime"]) == ["2015-01-05T14:52:10.000"]


def test_receivers_start_a_record_for_each_streamer_and_need_their_shot(tmp_path):
    receivers = Table({"PointNum": [91010] * 5, "GroupNum": [1, 2, 3, 4, 1], "StreamerId": list("11112")})
    p190.write(tmp_path / "a.190", [], shot(), receivers)
    records = (tmp_path / "a.190").read_text().splitlines()[1:]
    assert [record.split() for record in records] == [["R0001", "0002", "0003", "1"], ["R0004", "1"], ["R0001", "2"]]
    with pytest.raises(InputError, match="receiver 1: no position has its PointNum"):
        p190.write(tmp_path / "a.190", [], shot(PointNum=1), receivers)


def test_a_long_line(tmp_path):
    points = Table({"PointNum": np.arange(70_000), "GpsE": np.arange(70_000) / 10}, {"RecordId": "V"})
    p190.write(tmp_path / "a.190", [], points)
    expected = [f"V{number:24d}{number / 10:30.1f}".ljust(80) for number in range(70_000)]
    assert (tmp_path / "a.190").read_text().splitlines() == expected


def test_template(write):
    path = write("head.txt", f"H0100{'AREA OF {line}':27}{{area}}\n\nH2600 Shot on {{line}}\n{RECORD}\nEOF")
    assert p190.read_template(path, {"line": "L1", "area": "{line}"}) == [
        ("H0100", "AREA OF L1", "{line}"),
        ("H2600", " Shot on L1", ""),
    ]
    with pytest.raises(InputError, match=r"head.txt: line 1: there is no placeholder {area}: did you mean 'areas'"):
        p190.read_template(path, {"line": "L1", "areas": ""})
    for area in ("x" * 49, "a\r\nH9999"):
        with pytest.raises(InputError, match=r"line 1: header .* does not fit"):
            p190.read_template(path, {"line": "L1", "area": area})


def test_catalogue(tmp_path):
    point = {"GpsLat": 70 + 15 / 60 + 3.12 / 3600, "GpsLon": -(177 + 1 / 60 + 22.5 / 3600), "GpsE": 499137.3,
             "GpsN": 7793801.1, "WaterDepth": 45.3, "GpsTime": at("2017-09-02T14:05:07")}  # fmt: skip
    content = p190.P190([], Table.concat(shot(PointNum=number, **point) for number in range(101, 107)), name="A1002")
    p190.write_catalogue(tmp_path / "cat.txt", [content], heading="=Cruise", step=3)
    heading, titles, *rows, empty, end = (tmp_path / "cat.txt").read_bytes().split(b"\r\n")
    assert (heading, titles.split(b"\t")[7], empty, end) == (b"'=Cruise", b"Nosting", b"", b"")
    assert [row.split(b"\t")[1] for row in rows] == [b"101", b"104", b"106"]
    assert rows[0].decode("latin-1").split("\t") == [
        "A1002", "101", "2017/09/02", "14:05:07.00", "70°15'03.120\"N", "177°01'22.500\"W",
        "499137.3", "7793801.1", "045.30",
    ]  # fmt: skip


def test_folder(write, tmp_path):
    for name, text in {"b.txt": RECORD, "a.190": RECORD, "notes.txt": "Shot in fog"}.items():
        write(name, text)
    assert [content.name for content in p190.read_folder(tmp_path, year=2014)] == ["a", "b"]
    with pytest.raises(InputError, match=r"notes\.txt: it has no P1/90 records"):
        p190.read(tmp_path / "notes.txt")


def test_conversion_to_maps(data, tmp_path):
    source = [data / "p190/AnNE1.0.p190"]
    for extension in ("geojson", "kml", "dxf", "scr", "xyz"):
        convert(source, tmp_path / f"a.{extension}", message="S")
    first = [-(87 + 7 / 60 + 6.41 / 3600), 10 + 51 / 60 + 58.68 / 3600]
    (feature,) = json.loads((tmp_path / "a.geojson").read_text())["features"]
    assert (feature["properties"]["name"], feature["geometry"]["coordinates"][0]) == ("AnNE1", pytest.approx(first))
    assert ElementTree.parse(tmp_path / "a.kml").find(".//{*}coordinates").text.startswith("-87.11844722,10.86630000 ")
    assert ezdxf.readfile(tmp_path / "a.dxf").query("LWPOLYLINE")[0].get_points("xy")[0] == (487054.5, 1201198.9)
    assert "pline 487054.50000,1201198.90000 " in (tmp_path / "a.scr").read_text()
    assert "Line AnNE1\n487054.500 1201198.900 " in (tmp_path / "a.xyz").read_text()
    lines = p190.to_polylines(p190.read(source[0]))
    assert [line.name for line in lines[:4]] == ["AnNE1 S11", "AnNE1 T1-1", "AnNE1 V1", "AnNE1 A1-8"]
    with pytest.raises(InputError, match="exists; use --force"):
        convert(source, tmp_path / "a.kml")


def test_a_map_of_an_unknown_datum_says_so(data):
    with pytest.warns(InputWarning, match="no header gives the shift from NAD27"):
        p190.to_polylines(p190.read(data / "p190/cook_inlet_navpoint.p190"), wgs84=True)


def test_commands(data, tmp_path):
    path = shutil.copy(data / "p190/AnNE1.0.p190", tmp_path)
    receivers = rows_of(towline("read", path, "--message", "R").stdout)
    assert (len(receivers), receivers[0]["PointNum"], receivers[0]["GpsE"]) == (1908, "140093", "494351.4")
    assert "damaged   line 3450, " in towline("info", data / "p190/cook_inlet_navpoint.p190").stdout
