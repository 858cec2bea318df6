"""The survey file and the edits file, as people save them and as damage leaves them."""

import datetime

import msgspec
import pytest
from hypothesis import given

from damage import damaged, outcome, quick, refusals
from support import ROOT, ns
from towline_formats.errors import InputError, InputWarning
from towline_processing import qc, survey

SURVEY = """[project]
name = "Залив; 1,5"
encoding = "cp1251"
find_lines = false
[[stream]]
name = "gps"
parity = "even"
date = 2026-03-25
[vessel]
position = "gps"
antenna = { forward = -1.5, up = 12.25 }
"""
EDITS = (
    "# towline edits 1\nrevision,stream,column,channel,clock,time,repeat,action\n"
    "1,gps,Position,0,GpsTime,2026-03-25T10:00:00.123456789Z,0,reject\n"
)
EDIT = qc.Edit("gps", "Position", ns("2026-03-25T10:00:00.123456789"))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "content",
    [
        *(SURVEY.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1251")),
        SURVEY.replace("\n", "\r") + "\x1a",
        SURVEY.replace("[project]\nname", "[Project]\nNAME").replace("even", "Even").replace("false", "False"),
        SURVEY.replace("-1.5", "\u22121,5").replace("12.25", "12,25").replace(" = ", "\xa0=\xa0"),
        SURVEY.replace("12.25", '"12,25"').replace('"gps"', "“gps”"),
        f"```toml\n; Block 7\n{SURVEY}```\n",
        *(SURVEY.replace("2026-03-25", each) for each in ("25.03.2026", "3/25/2026", '"25 March 2026"', "2026/03/25")),
    ],
)
def test_a_survey_file_as_people_save_it(write, content):
    expected = survey.load(write("survey.toml", SURVEY))
    assert (expected.vessel.antenna.up, expected.streams[0].date) == (12.25, datetime.date(2026, 3, 25))
    assert msgspec.structs.astuple(survey.load(write("survey.toml", content))) == msgspec.structs.astuple(expected)


def test_a_survey_file_in_a_code_page_that_it_does_not_name(write):
    with pytest.warns(InputWarning, match="read as cp1251"):
        assert survey.load(write("survey.toml", '[project]\nname = "Охотск"'.encode("cp1251"))).project.name == "Охотск"
    with pytest.raises(InputError, match=r"line 2: .* Save the file as UTF-8, or give .* `encoding` under \[project\]"):
        survey.load(write("survey.toml", '[project]\nname = "Łódź"'.encode("cp1250")))


@pytest.mark.parametrize(
    ("typed", "cause"),
    [
        ("date = 03/04/2026", "line 3: stream.date: the date '03/04/2026' is ambiguous.*`date_order`"),
        ("baud = 115,200", "line 3.*without thousands marks"),
        ("port = COM3", "line 3.*text needs quotes"),
        ("Gyro on the bridge", "line 3.*needs # in front"),
        ("baud = 1\nBaud = 2", "stream.Baud: it is given twice"),
    ],
)
def test_what_is_ambiguous_in_a_survey_file_is_refused(write, typed, cause):
    with pytest.raises(InputError, match=cause):
        survey.load(write("survey.toml", f'[[stream]]\nname = "gps"\n{typed}\n'))


@pytest.mark.parametrize("example", sorted((ROOT / "config").glob("*.toml")), ids=lambda path: path.stem)
def test_a_damaged_survey_file_loads_or_gives_one_clear_error(write, example):
    lines = (line.partition(" #")[0] for line in example.read_text("utf-8").splitlines() if not line.startswith("#"))

    @quick
    @given(damaged("\n".join(lines)))
    def check(content):
        outcome(survey.load, write("survey.toml", content))

    check()


def test_a_survey_file_cannot_fill_the_memory(write, tmp_path):
    write("nested.toml", "a = " + "[" * 100_000)
    write("dotted.toml", "a" + ".a" * 100_000 + " = 1")
    calls = [f"survey.load({name!r})" for name in ("/dev/zero", "nested.toml", "dotted.toml")]
    assert refusals("from towline_processing import survey", calls, tmp_path, megabytes=50) == [
        "/dev/zero: it is larger than 1 MiB, the limit for this kind of file",
        "nested.toml: not valid TOML: its brackets are nested too deeply",
        "dotted.toml: line 1: the key has too many parts",
    ]


@pytest.mark.parametrize(
    "content",
    [
        EDITS.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        EDITS.replace(",", ";").replace(" 1\n", " 1;;;;;;;\n;;;\n").replace("reject", "Reject").encode("utf-8-sig"),
        'Block 7\r"# towline edits 1"\rAction;Time;Revision;Stream;Column;Channel;Clock;Repeat\r'
        "reject;25.03.2026 10:00:00,123456789;1,0;gps;Position;0;GpsTime;0",
    ],
)
def test_edits_that_went_through_a_spreadsheet_are_read_and_added_to(write, content):
    path, later = write("edits.csv", content), EDIT._replace(action="keep", channel=2)
    assert qc.read_edits(path) == [EDIT]
    assert qc.save_edits(path, [later]) == 2
    assert (qc.read_edits(path), qc.read_edits(path, revision=1)) == ([EDIT, later], [EDIT])


@quick
@given(damaged(EDITS))
def test_damaged_edits_are_refused_or_kept_when_more_are_saved(write, content):
    path = write("edits.csv", content)
    if (earlier := outcome(qc.read_edits, path)) is not None:
        outcome(lambda path: qc.save_edits(path, [EDIT]), path)
        assert outcome(qc.read_edits, path) == [*earlier, EDIT]
