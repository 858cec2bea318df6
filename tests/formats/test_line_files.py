import datetime as dt

import openpyxl
import pytest

from support import ns
from towline_formats import line_log
from towline_formats.errors import InputError, InputWarning
from towline_formats.line_log import SurveyLine
from towline_formats.maps import line_plan, polyline_text, xyz

ROW = "2019/09/01\t0085_CR_1_3(05)\t11:47\t12:32\t29\t1\r\n"
LINE = SurveyLine("0085_CR_1_3(05)", ns("2019-09-01T11:47"), ns("2019-09-01T12:32"), 29, 1)


@pytest.mark.parametrize(
    "content",
    [
        ROW,
        '"' + ROW.strip().replace("\t", '"\t"') + '"',
        ROW.encode("utf-16"),
        ROW.encode("utf-8-sig"),
        "Line log\n\nDate;Name;Start;End;Bearing;No\n01.09.2019;0085_CR_1_3(05);11:47:00;12:32:00;29,0;1;;\n;;;;\n",
        '2019-09-01, "0085_CR_1_3(05)", 11:47 AM, 12:32 PM, 29, 1\r',
        "Дата;Галс;Начало;Конец;Азимут;Seq\n1.09.2019;0085_CR_1_3(05);1147;12.32;29°;1",
        "Name,Start,End,Hdg,Run\n0085_CR_1_3(05),43709.4909722,2019-09-01T15:32+03:00,29,1",
        "  2019/9/1   0085_CR_1_3(05)  11:47 12:32 029 1",
        "Seq,End (UTC),Sea,Line name,Heading [deg],Start time,Date\n1,12:32,calm,0085_CR_1_3(05),29,11:47,2019-09-01",
        "Line,SOL,EOL,Bearing,No.\n0085_CR_1_3(05),2019-09-01T11:47:00Z,2019-09-01 12:32,29,1",
    ],
)
def test_line_log_as_people_save_it(write, content):
    assert line_log.read(write("lines.txt", content)) == [LINE]


def test_line_past_midnight_on_local_time(write):
    (line,) = line_log.read(write("lines.txt", "2019/12/31\tLine 1\t23:50\t00:10\n"), utc_offset=-2)
    assert line == SurveyLine("Line 1", ns("2020-01-01T01:50"), ns("2020-01-01T02:10"))


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        (
            "03/04/2026\tA\t10:00\t11:00",
            "line 2: the date '03/04/2026' is ambiguous: 2026-04-03 .* or 2026-03-04 .*`date_order`",
        ),
        ("2026/02/30\tA\t10:00\t11:00", "line 2: there is no date"),
        ("2026/02/03\tA\t10:61\t11:00", "line 2: the time '10:61'"),
        ("2026/02/03\tA", "line 2: .* is not date, name, start, end"),
    ],
)
def test_bad_row(write, row, cause):
    with pytest.raises(InputError, match=f"lines.txt: {cause}"):
        line_log.read(write("lines.txt", ROW + row))


@pytest.mark.parametrize(("name", "encoding"), [("Галс", "cp1251"), ("ПРОФИЛЬ №5", "cp1251"), ("Tromsø", "cp1252")])
def test_a_code_page_that_the_words_show_is_used_and_reported(write, name, encoding):
    with pytest.warns(InputWarning, match=f"is read as {encoding}.*`encoding`"):
        (line,) = line_log.read(write("lines.txt", ROW.replace("CR", name).encode(encoding)))
    assert line.name == f"0085_{name}_1_3(05)"


@pytest.mark.parametrize(
    ("name", "encoding"), [("Л", "cp1251"), ("Ø", "cp1252"), ("Łódź", "cp1250"), ("測線", "cp932")]
)
def test_any_other_code_page_is_asked_for(write, name, encoding):
    path = write("lines.txt", ROW.replace("CR", name).encode(encoding))
    with pytest.raises(InputError, match=r"line 1: byte 0x.. is not UTF-8.*`encoding`"):
        line_log.read(path)
    assert line_log.read(path, encoding=encoding)[0].name == f"0085_{name}_1_3(05)"


@pytest.mark.parametrize(
    ("date", "order"),
    [
        *((each, None) for each in ("1 Sep 2019", "01-SEP-19", "Sunday, September 1st, 2019", "43709", "20190901")),
        *((each, None) for each in ("1.9.19", "2019-244", "1 сентября 2019", "2019-09-01 00:00:00")),
        ("01/09/2019", "dmy"),
        ("9/1/19", "mdy"),
    ],
)
def test_date_spellings(write, date, order):
    assert line_log.read(write("lines.txt", ROW.replace("2019/09/01", date)), date_order=order) == [LINE]


@pytest.mark.parametrize(("first", "second"), [("01/09/2019", "13/09/2019"), ("09/01/2019", "09/13/2019")])
def test_one_date_decides_the_order_for_the_file(write, first, second):
    path = write("lines.txt", ROW.replace("2019/09/01", first) + ROW.replace("2019/09/01", second))
    assert [line.start for line in line_log.read(path)] == [LINE.start, ns("2019-09-13T11:47")]
    with pytest.raises(InputError, match=f"line 2: there is no date '{second}' if `date_order`"):
        line_log.read(path, date_order="mdy" if second.startswith("13") else "dmy")


def test_a_quoted_line_break_keeps_its_row_and_the_numbering(write):
    content = 'Name,Date,Start,End\n"A\nB",2019-09-02,10:00,11:00\n'
    assert [line.name for line in line_log.read(write("lines.txt", content))] == ["A B"]
    with pytest.raises(InputError, match="line 4: the time 'x'"):
        line_log.read(write("lines.txt", content + "C,2019-09-02,x,11:00"))


def test_a_number_in_a_name_is_not_taken_for_a_time(write):
    with pytest.raises(InputError, match="the time '1001'"):
        line_log.read(write("lines.txt", "2019/09/01 Line 1001 11:47 12:32"))


@pytest.mark.parametrize(
    "content",
    [
        "Block 7\nLine;N;E\nL1;20;10;40;30\n",
        "Seq,Line name,SOL E,SOL N,EOL E,EOL N,Length (m),Bearing\n1,L1,10,20,30,40,28.3,45\n",
        "N2,E2,N1,E1,Name\n40,30,20,10,L1\n",
        "Line E (m) N (m)\nL1 10 20 30 40\n",
        "Name,X1,Y1,...\nL1,10,20,30,40\n",
        "Easting Northing\nL1 10 20 30 40\n",
        "Name\tE1\tN1\tE2\tN2\tE3\tN3\tRemark\nL1\t10\t20\t30\t40\t\t\tfirst\n",
    ],
)
def test_titles_place_the_columns_of_a_plan(write, content):
    assert line_plan.read(write("plan.txt", content)) == [line_plan.PlannedLine("L1", ((10, 20), (30, 40)))]


def test_titles_place_the_columns_of_points_unless_they_are_ambiguous(write):
    assert polyline_text.read_pipeline(write("a.csv", "KP,Northing,Easting\n0,2,1\n")).grid().tolist() == [[1, 2]]
    assert xyz.read(write("a.csv", "Depth,N,E\n7,2,1\n"), step=1).to_points() == ([1], [2], [7])
    with pytest.raises(InputError, match="line 1: X is the northing in some countries"):
        line_plan.read(write("plan.txt", "Name,Y,X\nL1,1,2\n"))


def test_a_point_number_is_not_taken_for_a_value(write):
    for titles in ("No;E;N;Soundings", "No;E;N;Z"):
        assert xyz.read(write("a.xyz", f"{titles}\n1;0;0;20\n2;2;0;21\n")).values.tolist() == [[20, 21]]
    assert xyz.read(write("a.xyz", "Depth;E;N;Beam\n20;0;0;1\n21;2;0;2\n")).values.tolist() == [[20, 21]]


@pytest.mark.parametrize(
    "content",
    [
        "N;E;Day;Month;Year;Hour;Min;Sec\n6;5;2;3;2026;10;0;1",
        "Jahr;Monat;Tag;Std;M;Sek;N;E;Tiefe\n2026;3;2;10;0;1;6;5;20",
    ],
)
def test_titles_place_the_columns_of_a_track(write, content):
    track = polyline_text.read_track(write("track.csv", content))
    assert (track.grid().tolist(), str(track.points["GpsTime"][0])[:19]) == ([[5, 6]], "2026-03-02T10:00:01")


def test_a_plan_with_kp_is_not_read_in_pairs(write):
    (line,) = line_plan.read(write("plan.txt", "L\xa01,500000,6000000,0,501000,6000000,1\n"))
    assert (line.name, line.points) == ("L 1", ((500_000, 6_000_000), (501_000, 6_000_000)))
    for three_points in ("500000,6000000,501000,6000000,501000,6000100", "0,0,100,0,0,100"):
        assert len(line_plan.read(write("plan.txt", f"L1,{three_points}\n"))[0].points) == 3


def test_a_total_is_not_a_planned_line(write):
    with pytest.warns(InputWarning, match="line 2: the row 'Total:' is passed over"):
        assert [line.name for line in line_plan.read(write("plan.txt", "L1,1,2\nTotal:,1,2\n"))] == ["L1"]


def test_line_plan(write):
    path = write("plan.txt", "L 01,500000.0,6000000.0,501000.0,6000000.0\n\nL02,1,2\n")
    assert [(line.name, line.points) for line in line_plan.read(path)] == [
        ("L 01", ((500000, 6000000), (501000, 6000000))),
        ("L02", ((1, 2),)),
    ]
    with pytest.raises(InputError, match=r"line 1: '1\+1' is not a number"):
        line_plan.read(write("plan.txt", "L1,1+1,2\n"))


@pytest.mark.parametrize("row", ["2019/09/01\tOpen\t13:00\t\t29\t2\r\n", "2019/09/01\tOpen\t13:00\t\t\t\r\n"])
def test_a_line_that_has_not_ended_is_skipped(write, row):
    with pytest.warns(InputWarning, match="line 2: 'Open' has not ended"):
        assert line_log.read(write("lines.txt", ROW + row)) == [LINE]
    with pytest.warns(InputWarning, match="line 1"):
        assert line_log.read(write("lines.txt", row)) == []


@pytest.mark.parametrize("content", ["", "\r\n# none yet\r\n", "Date,Name,Start,End\n"])
def test_a_log_without_rows_has_no_lines(write, content):
    assert line_log.read(write("lines.txt", content)) == []


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("Some other file\n", "it has no survey lines"),
        ("Date,Name,Start (UTC),Start (local),End\n", "line 1: .* could both be the start"),
        ("Name,Start,End\nA,2019-09-02 10:00,2019-09-01 11:00\n", "line 2: 'A' ends before it starts"),
        (b"PK\x03\x04 and nothing more", "it is not an xlsx workbook"),
    ],
)
def test_a_log_that_cannot_be_understood(write, content, cause):
    with pytest.raises(InputError, match=f"lines.txt: {cause}"):
        line_log.read(write("lines.txt", content))


def test_a_bearing_that_cannot_be_read_is_reported(write):
    with pytest.warns(InputWarning, match="line 1: the bearing 'N29E' is not a number"):
        assert line_log.read(write("lines.txt", ROW.replace("\t29", "\tN29E")))[0].bearing is None


def test_line_log_from_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in (
        ["Line log"],
        [None, "Date", "End", "Start", "Name", "Bearing", "Number"],
        [None, dt.date(2019, 9, 1), dt.time(12, 32), dt.time(11, 47), LINE.name, 29, 1],
        [None, None, dt.timedelta(minutes=10), "23:50", 1002],
        [None, None, dt.datetime(2019, 9, 4, 1, 0), dt.datetime(2019, 9, 2, 0, 30, 15), "Long"],
    ):
        book.active.append(row)
    book.active.merge_cells("B3:B4")
    book.save(tmp_path / "lines.xlsx")
    assert line_log.read(tmp_path / "lines.xlsx") == [
        LINE,
        SurveyLine("1002", ns("2019-09-01T23:50"), ns("2019-09-02T00:10")),
        SurveyLine("Long", ns("2019-09-02T00:30:15"), ns("2019-09-04T01:00")),
    ]


@pytest.mark.parametrize("name", ["=1+1", "-5", "'=x", 'a "b", c', "#1", "a;=b"])
def test_names_are_written_as_text_and_come_back(tmp_path, name):
    line_log.write(tmp_path / "lines.txt", [SurveyLine(name, LINE.start, LINE.end)])
    line_plan.write(tmp_path / "plan.txt", [line_plan.PlannedLine(name, ((1, 2),))])
    assert line_log.read(tmp_path / "lines.txt")[0].name == line_plan.read(tmp_path / "plan.txt")[0].name == name
    assert (tmp_path / "lines.txt").read_text().split("\t")[1].lstrip('"')[0] not in "=+-@"


def test_a_title_gives_the_zone_of_a_line_log(write):
    path = write("l.csv", "Date,Line,Start (UTC+3),End (UTC+3)\n2026-03-01,A,10:00,11:00\n")
    assert line_log.read(path) == [SurveyLine("A", ns("2026-03-01T07:00"), ns("2026-03-01T08:00"))]
    assert line_log.read(path, utc_offset=2)[0].start == ns("2026-03-01T08:00")
    with pytest.warns(InputWarning, match="lines_utc_offset"):
        line_log.read(write("l.csv", "Date,Line,Start (local),End (local)\n2026-03-01,A,10:00,11:00\n"))


def test_the_line_number_names_a_line_before_the_sequence_number(write):
    (line,) = line_log.read(write("l.csv", "Seq,Line No,Date,Start,End\n7,1001,2026-03-01,10:00,11:00\n"))
    assert (line.name, line.number) == ("1001", 7)


@pytest.mark.parametrize(
    "content",
    [
        "Line,E,N\nA,500000.5,6000000\nA,501000,6000000\n",
        "Профиль;Север;Восток;Север;Восток\nA;6000000;500000,5;6000000;501000\n",
        "A;500 000,5;6 000 000;501 000;6 000 000\n",
    ],
)
def test_plans_by_point_in_russian_and_with_grouped_digits(write, content):
    assert line_plan.read(write("p.csv", content)) == [line_plan.PlannedLine("A", ((500000.5, 6e6), (501000, 6e6)))]


def test_a_plan_in_degrees_is_refused(write):
    with pytest.raises(InputError, match="line 1: a plan needs eastings"):
        line_plan.read(write("p.csv", "Line,SOL Lat,SOL Lon,EOL Lat,EOL Lon\nA,56.1,3.1,56.2,3.1\n"))


def test_a_name_that_looks_like_a_comment_is_not_dropped_silently(write):
    with pytest.warns(InputWarning, match="line 1: it is taken for a comment; if #12 is a name, put it in quotes"):
        lines = line_plan.read(write("plan.txt", '#12\t0\t0\t0\t9\n"#13"\t5\t0\t5\t9\n# 2 lines\n'))
    assert [line.name for line in lines] == ["#13"]


@pytest.mark.parametrize(
    ("read", "content"),
    [
        (line_plan.read, "Line,SOL E,SOL N,EOL E,EOL N\nL1,500000,5,6200000,25,501000,5,6201000,75\n"),
        (xyz.read, "500000,6200000,30\n500001,5,6200000,25,30,5\n"),
        (polyline_text.read_pipeline, "500000,6200000,1,2\n500001,5,6200000,25\n"),
    ],
)
def test_decimal_commas_between_separating_commas_give_no_wrong_position(write, read, content):
    with pytest.raises(InputError, match=r"a\.csv: line 2: in '50000.,5,6200000,25', commas seem both"):
        read(write("a.csv", content))


def test_a_merged_cell_names_the_points_below_it(write):
    plan = line_plan.read(write("plan.csv", "Line,E,N\nA,1,2\n,3,4\nB,5,6\n,7,8\n"))
    assert [(line.name, line.points) for line in plan] == [("A", ((1, 2), (3, 4))), ("B", ((5, 6), (7, 8)))]
