import json
import os
import re
import subprocess

import pytest
import typer

from support import TOWLINE, gga, rows_of, towline
from towline.app import app
from towline_formats import conversion

LOG = f"""2020-01-01T10:00:00.1Z {gga("100000")}
2020-01-01T10:00:00.2Z $HEHDT,218.53,T*12
2020-01-01T10:00:00.3Z $HEHDT,218.54,T*12
"""


def test_read_prints_a_row_per_message_and_warns_on_standard_error(write):
    done = towline("read", write("a.log", LOG))
    assert [(row["Message"], row["GpsTime"], row["GpsLat"], row["GpsHeading"]) for row in rows_of(done.stdout)] == [
        ("GGA", "2020-01-01T10:00:00.000000Z", "50.0", ""),
        ("HDT", "2020-01-01T10:00:00.200000Z", "", "218.53"),
    ]
    assert "a.log: 1 rejected, wrong checksum; the first at line 3" in done.stderr


def test_read_a_declared_message_with_a_stamp_pattern(write):
    survey = write("survey.toml", '[[message]]\nname = "TSG"\nfields = ["Temperature", "Salinity"]\n')
    path = write("a.log", "03/04/26 10:00 21.5, 36.1\n")
    (row,) = rows_of(towline("read", path, "--survey", survey, "--stamp", "%d/%m/%y %H:%M", "--message", "TSG").stdout)
    assert (row["GpsTime"], row["Salinity"]) == ("2026-04-03T10:00:00.000000Z", "36.1")


def test_read_from_and_into_pipes(write):
    path = write("a.log", LOG * 5000)
    command = f"cat {path} | {' '.join(TOWLINE)} read /dev/stdin -m HDT | head -n 2"
    done = subprocess.run(command, shell=True, capture_output=True, text=True, check=True)
    assert ",218.53," in done.stdout
    assert "Traceback" not in done.stderr


def test_info(write):
    path = write("a.log", LOG)
    summary = json.loads(towline("info", path, "--json").stdout)
    assert {key: summary[key] for key in ("format", "records", "messages", "start", "end", "extent", "rejects")} == {
        "format": "OpenRVDAS",
        "records": 3,
        "messages": {"GGA": 1, "HDT": 1},
        "start": "2020-01-01T10:00:00.100000Z",
        "end": "2020-01-01T10:00:00.300000Z",
        "extent": {"GpsLat": [50, 50], "GpsLon": [3, 3]},
        "rejects": {"wrong checksum": 1},
    }
    write("b.log", LOG)
    assert towline("info", path.parent).stdout.count("rejects   wrong checksum 1") == 2


@pytest.mark.parametrize(("west", "east"), [(179.5, -179.75), (-0.5, 0.25)])
def test_info_gives_longitudes_from_west_to_east(write, west, east):
    fixes = [gga("100000", longitude=f"{int(abs(x)):03}{abs(x) % 1 * 60:05.2f},{'EW'[x < 0]}") for x in (east, west)]
    path = write("a.log", "".join(f"2020-01-01T10:00:00Z {each}\n" for each in fixes))
    assert json.loads(towline("info", path, "--json").stdout)["extent"]["GpsLon"] == [west, east]


def test_a_name_that_the_console_cannot_show_stops_nothing(write):
    shown = towline("info", write("галс.log", LOG), env=os.environ | {"PYTHONIOENCODING": "cp1252"}).stdout
    assert r"\u0433\u0430\u043b\u0441.log" in shown


def test_help_lists_every_command_whole_and_every_format():
    listing = towline("--help").stdout
    assert "..." not in listing.partition("\n")[2]
    assert sorted(re.findall(r"(?m)^  ([a-z]+)  ", listing)) == sorted(typer.main.get_command(app).commands)
    assert set(conversion.formats()) <= set(re.findall(r"\w+", towline("convert", "-h").stdout))


def test_process_then_read_its_p190(write, tmp_path):
    write("a.log", LOG)
    write("lines.txt", "2020/01/01\tGood\t10:00\t10:01\n2020/01/01\tEmpty\t11:00\t11:01\n")
    text = '[[stream]]\nname = "gps"\nfiles = "a.log"\n[vessel]\nposition = "gps"\n'
    text += '[project]\ncrs = "EPSG:32631"\nlines = "lines.txt"\n'
    survey = write("survey.toml", text)
    assert "is valid" in towline("check", survey).stdout
    assert "error: line Empty: no fixes" in towline("process", survey, expect=2).stderr
    (row,) = rows_of(towline("read", tmp_path / "out/Good/vessel.190").stdout)
    assert (row["GpsTime"], row["GpsLat"], row["GpsE"]) == ("2020-01-01T10:00:00.000000Z", "50.0", "500000.0")
    assert json.loads(towline("info", tmp_path / "out/Good/vessel.190", "--json").stdout)["format"] == "P1/90"


@pytest.mark.parametrize(
    ("command", "text", "error"),
    [
        ("check", '[project]\ncrs = "EPSG:4326"', "not a map grid"),
        ("check", "[projet]", "did you mean 'project'"),
        ("log", "", "nothing to log"),
        ("replay", "", "no [[stream]] has both"),
    ],
)
def test_a_mistake_exits_with_2(write, command, text, error):
    assert error in towline(command, write("survey.toml", text), expect=2).stderr
