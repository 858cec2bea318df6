import datetime as dt
import subprocess
import sys
import tomllib

import msgspec
import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from towline_formats import column_map
from towline_formats.column_map import ColumnMap
from towline_formats.errors import InputError, InputWarning

pytestmark = pytest.mark.filterwarnings("error")
TIDE = 'date = "Date"\ntime = "Time"\ncolumns = { Tide = "Level" }\n'
ROWS = "Date,Time,Level\n2026-03-04,23:50:00,1.25\n2026-03-25,00:10:30.5,-0.5\n"
TIMES = np.array(["2026-03-04T23:50", "2026-03-25T00:10:30.5"], "datetime64[ns]")


def settings(toml):
    return msgspec.convert(tomllib.loads(toml), ColumnMap)


@pytest.fixture
def read(write):
    return lambda content, toml=TIDE, **options: column_map.read(write("t.csv", content), settings(toml), **options)


@pytest.mark.parametrize(
    "content",
    [
        ROWS,
        ROWS.encode("utf-16"),
        ROWS.encode("utf-16-le"),
        ROWS.replace("\n", "\r").encode("utf-8-sig") + b"\x1a",
        ROWS.replace(",", ";").replace(".", ","),
        ROWS.replace(",", "   ").replace("1.25", "1,25").replace("0.5\n", "0,5\n"),
        "# " + ROWS.replace(",", " ").replace("Level", "Level (m)"),
        "Gauge 7\nExported,2026-04-01 10:00\n\nLEVEL [m],time,date,Note\nm,,,\n1.25,11:50 PM,3/4/2026\n,,,\n"
        '\u22120.5,12:10:30.5 AM,3/25/2026,"two\nlines, and more"\n',
        '"Date","Time","Level"\n"04/03/2026","23:50","1,25"\n"25/03/2026","0:10:30,5","-0,5"',
        "sep=|\nDate|Time|Level\n4 Mar 2026|23:50|125e-2\nDate|Time|Level\nMarch 25, 2026|00:10:30.500|-.5\n",
        "Date\tTime\tLevel\n46085\t23:50\t1.25\n25.03.26 0:00\t03:10:30.5+03:00\t-0.5\n",
    ],
)
def test_a_table_as_people_save_it(read, content):
    table = read(content)
    assert table.names == ["GpsTime", "Tide"]
    assert_array_equal(table["GpsTime"], TIMES)
    assert table["Tide"].tolist() == [1.25, -0.5]


@pytest.mark.parametrize(
    ("cells", "keys"),
    [
        ("2026-03-04T23:59:30Z", "time = 1\nutc_offset = 5"),
        ("2026-03-05 02:59:30", "time = 1\nutc_offset = 3"),
        ("04/03/2026 23:59:30", 'date = 1\ndate_order = "dmy"'),
        ("4-мар-2026 23:59:30", "time = 1"),
        ("2026,3,4,23,59,30", "date = [1, 2, 3]\ntime = [4, 5, 6]"),
        ("26,63,86370", 'date = [1, 2]\ntime = 3\ntime_format = "seconds"'),
        ("20260304,235930.00", 'date = 1\ntime = 2\ntime_format = "hhmmss"'),
        ("260304,23:59:30", 'date = 1\ntime = 2\ndate_order = "ymd"'),
        ("1772668770", 'time = 1\ntime_format = "unix"'),
        ("46085.99965277778", 'time = 1\ntime_format = "serial"'),
        ("23:59:30", "time = 1\nfirst_day = 2026-03-04"),
    ],
)
def test_spellings_of_one_instant(read, cells, keys):
    table = read(f"7,{cells}\n", f"columns = {{ Fix = 0 }}\n{keys}")
    assert table["GpsTime"] == np.datetime64("2026-03-04T23:59:30")


def test_times_without_dates_pass_midnight(read):
    table = read("23:59:59 1\n00:00:01 2\n", "time = 0\nfirst_day = 2026-12-31\ncolumns = { Tide = 1 }")
    assert table["GpsTime"][1] == np.datetime64("2027-01-01T00:00:01")


def test_channels_units_and_missing_marks(read):
    table = read(
        "Shot;D1;H1;D2;H2;Lat;Lon;Ship\n101;10;5;-999;6;S38 30.0;14130.00W;Ёж\n102;none;7;20;8;1,5;00030.0;*\n",
        """missing = [-999, "None"]
        [columns]
        Fix = "shot"
        Depth = { column = "D*", unit = "ft" }
        Heading = { column = 2, count = 2, step = 2, scale = 10, offset = 1 }
        Pull = { column = ["H2", "H1"], unit = "kN" }
        GpsLat = "Lat"
        GpsLon = { column = "Lon", unit = "ddmm" }
        Ship = { column = "Ship", text = true, missing = ["*"] }""",
    )
    assert_allclose(table["Depth"], [[3.048, np.nan], [np.nan, 6.096]])
    assert table["Heading"].tolist() == [[51, 61], [71, 81]]
    assert (table["Pull"].tolist(), table.describe("Pull").unit) == ([[6, 5], [8, 7]], "kN")
    assert (table["GpsLat"].tolist(), table["GpsLon"].tolist()) == ([-38.5, 1.5], [-141.5, 0.5])
    assert (table["Fix"].tolist(), table["Ship"].tolist()) == ([101, 102], ["Ёж", ""])


def test_bad_rows_are_counted_by_line(read):
    bad = "2026-03-25,25:00,1\n2026-03-26,01:00,#REF!\n2026-02-30,01:00,2\n2026-03-26,02:00,1,5\n2026-03-2\nTotal,,9"
    with pytest.warns(InputWarning) as caught:
        table = read(ROWS + bad)
    assert_array_equal(table["Tide"], [1.25, -0.5, np.nan])
    assert [str(each.message).partition("t.csv: ")[2] for each in caught] == [
        "1 row left out, a total: line 9",
        "1 row left out, too few cells: line 8",
        "1 row left out, too many cells: line 7",
        "2 rows left out, the date or time cannot be read: line 4 ('2026-03-25 25:00'), 6",
        "1 row with a gap, 'Level' is not a number: line 5 ('#REF!')",
    ]


def test_thousands_are_never_taken_for_decimals(read):
    toml = "columns = { MagAbsT = 0, Depth = 1 }\n"
    assert read("48,123.5;1\n48,124;2\n", toml)["MagAbsT"].tolist() == [48123.5, 48124]
    assert read("48.123,5;1\n48.124;2\n", toml)["MagAbsT"].tolist() == [48123.5, 48124]
    with pytest.warns(InputWarning, match=r"line 1 \('48,124'\) \(set `decimal`\)"):
        assert np.isnan(read("48,124;2.5\n", toml)["MagAbsT"][0])
    assert read("48,124;2.5\n", toml + 'decimal = "."')["MagAbsT"][0] == 48124


@pytest.mark.parametrize(
    ("content", "toml", "cause"),
    [
        ("Date,Time,Level\n03/04/2026,10:00,1", TIDE, "line 2: the date '03/04/2026' is ambiguous.*`date_order`"),
        (ROWS.replace("Level", "Levels"), TIDE, "line 1: there is no title 'Level'; did you mean 'Levels'"),
        (ROWS.replace("Level", "Level,level"), TIDE, "columns 2 and 3 are both called 'Level'"),
        ("1,2\n", TIDE, "no row has the title 'Date'; it begins '1,2'"),
        ("", TIDE, "no row has the title 'Date'; it is empty"),
        ("1,2\n", "columns = { Tide = 2 }", "line 1: there is no column 2"),
        ("10:00,2\n", "time = 0\ncolumns = { Tide = 1 }", "its times have no date; give `date` or `first_day`"),
        ("45000,2\n", "time = 0\ncolumns = { Tide = 1 }", "no row can be read.*`time_format`"),
    ],
)
def test_a_table_that_does_not_fit_its_map(read, content, toml, cause):
    with pytest.raises(InputError, match=f"t.csv: {cause}"):
        read(content, toml)


def test_a_wrong_unit_is_refused_with_the_survey_file():
    with pytest.raises(msgspec.ValidationError, match="Depth: the unit 'nT' cannot be converted to m"):
        settings('columns = { Depth = { column = 0, unit = "nT" } }')


def test_titles_alone_give_no_rows(read):
    assert len(read("Date,Time,Level\n")) == 0


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Date", "Time", "Level"])
    book.active.append([dt.date(2026, 3, 4), dt.time(23, 50), 1.25])
    book.save(tmp_path / "t.xlsx")
    table = column_map.read(tmp_path / "t.xlsx", settings(TIDE))
    assert (table["GpsTime"][0], table["Tide"][0]) == (TIMES[0], 1.25)


def test_real_magnetometer_tables(data):
    path = data / "magnetometer/hakuho_proton_20221202.dat"
    table = column_map.read(path, settings("time = 0\ncolumns = { MagAbsT = 1 }"))
    assert (len(table), table["MagAbsT"].min(), table["MagAbsT"].max()) == (1560, 47591.32, 47828.54)
    assert table["GpsTime"][-1] == np.datetime64("2022-12-02T17:33:20")
    path = data / "magnetometer/marine_magnetics_bob_snippet.txt"
    table = column_map.read(path, settings("date = 0\ntime = 1\ncolumns = { MagAbsT = 2 }"))
    assert (len(table), table["MagAbsT"][0]) == (5, 48640.927)
    assert table["GpsTime"][0] == np.datetime64("2016-04-16T17:15:13.5")


def test_the_logger_can_load_a_map_without_numpy():
    code = "import sys, towline_formats.column_map; sys.exit('numpy' in sys.modules or 'polars' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize("toml", [TIDE, "date = 0\ntime = 1\ncolumns = { Tide = 2 }"])
@pytest.mark.parametrize("separator", "; ")
def test_titles_give_the_unit_and_the_zone(read, toml, separator):
    rows = "Date;Time (UTC+3);Level (cm)\n2026-03-05;02:50;125,0\n2026-03-25;03:10:30,5;\N{MINUS SIGN}50,0\n"
    table = read(rows.replace(";", separator).replace(":30,5", ":30.5"), toml)
    assert_array_equal(table["GpsTime"], TIMES)
    assert_allclose(table["Tide"], [1.25, -0.5])


def test_a_title_converts_neither_a_scaled_column_nor_the_grid(read):
    table = read("E (ft),Level (cm)\n1000,125\n", "columns = { GpsE = 0, Tide = { column = 1, scale = 0.01 } }")
    assert_allclose([table["GpsE"][0], table["Tide"][0]], [1000, 1.25])


def test_decimal_commas_between_separating_commas_are_refused(read):
    content = "Date,Time,Level\n2026-03-04,23:50:00,1,25\n2026-03-25,00:10:30,2,5\n"
    with pytest.raises(InputError, match=r"t\.csv: line 2: 4 cells stand under 3 titles.*`decimal"):
        read(content)
    assert read(content, 'decimal = "."\n' + TIDE)["Tide"].tolist() == [1, 2]
    assert read(content.replace(",1,", ",1.5,"))["Tide"].tolist() == [1.5, 2]


def test_a_pattern_passes_over_the_date(read):
    table = read("Date,Time,D1,D2\n2026-03-04,23:50:00,3.5,4\n", TIDE.replace('Tide = "Level"', 'Depth = "D*"'))
    assert table["Depth"].tolist() == [[3.5, 4]]
