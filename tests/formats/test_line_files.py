import pytest

from support import ns
from towline_formats import line_log, line_plan
from towline_formats.errors import InputError
from towline_formats.line_log import SurveyLine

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
        "  2019/9/1   0085_CR_1_3(05)  11:47 12:32 029 1",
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
        ("03/04/2026\tA\t10:00\t11:00", "line 2: the date '03/04/2026' is not year first"),
        ("2026/02/30\tA\t10:00\t11:00", "line 2: there is no date"),
        ("2026/02/03\tA\t10:61\t11:00", "line 2: the time '10:61'"),
        ("2026/02/03\tA\t10:00", "line 2: .* is not date, name, start, end"),
    ],
)
def test_bad_row(write, row, cause):
    with pytest.raises(InputError, match=f"lines.txt: {cause}"):
        line_log.read(write("lines.txt", ROW + row))


def test_a_code_page_is_asked_for_and_not_guessed(write):
    path = write("lines.txt", ROW.replace("CR", "Галс").encode("cp1251"))
    with pytest.raises(InputError, match=r"line 1: byte 0xC3 is not UTF-8.*`encoding`"):
        line_log.read(path)
    assert line_log.read(path, encoding="cp1251")[0].name == "0085_Галс_1_3(05)"


def test_line_plan(write):
    path = write("plan.txt", "L 01,500000.0,6000000.0,501000.0,6000000.0\n\nL02,1,2\n")
    assert [(line.name, line.points) for line in line_plan.read(path)] == [
        ("L 01", ((500000, 6000000), (501000, 6000000))),
        ("L02", ((1, 2),)),
    ]
    with pytest.raises(InputError, match=r"line 1: '1\+1' is not a number"):
        line_plan.read(write("plan.txt", "L1,1+1,2\n"))
