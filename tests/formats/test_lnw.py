"""HYPACK's planned lines."""

import json

import ezdxf
import pytest

from support import gga, nmea, rows_of, towline
from towline_formats.errors import InputError, InputWarning
from towline_formats.maps import line_plan

PLAN = (
    "LNS 2\r\nLIN 3\r\nPTS 500010.00 5538000.00\r\nPTS 500010.00 5539000.00\r\nPTS 500400.50 5539500.25\r\n"
    "LNN Main 7\r\nZZZ 1\r\nEOL\r\nLIN 2\r\nPTS -20 30\r\nPTS 40 50\r\nEOL\r\n"
)
LINES = [
    ("Main 7", ((500_010, 5_538_000), (500_010, 5_539_000), (500_400.5, 5_539_500.25))),
    ("2", ((-20, 30), (40, 50))),
]


def lines_of(path):
    return [(line.name, line.points) for line in line_plan.read(path)]


@pytest.mark.parametrize("encoding", ["ascii", "utf-8-sig", "utf-16"])
def test_a_plan_is_known_by_its_content(write, encoding):
    assert lines_of(write("plan.txt", PLAN.rstrip().encode(encoding))) == LINES


def test_read_info_and_convert(write, tmp_path):
    path = write("a.lnw", PLAN)
    rows = rows_of(towline("read", path).stdout)
    assert rows[2] == {"LineName": "Main 7", "PointNum": "3", "GpsE": "500400.5", "GpsN": "5539500.25"}
    assert json.loads(towline("info", path, "--json").stdout)["lines"] == ["Main 7", "2"]
    towline("convert", path, tmp_path / "plan.txt", "--to", "plan")
    assert lines_of(tmp_path / "plan.txt") == LINES
    towline("convert", path, tmp_path / "plan.dxf")
    assert len(ezdxf.readfile(tmp_path / "plan.dxf").modelspace().query("LWPOLYLINE POLYLINE")) == 2
    assert "does not name its grid" in towline("convert", path, tmp_path / "plan.kml", expect=2).stderr


def test_processing_measures_the_distance_off_its_lines(write, tmp_path):
    write("a.lnw", PLAN)
    write("lines.csv", "Date,Line,SOL,EOL\n2026-04-03,Main 7,12:00:00,12:00:03\n")
    fixes = (gga(f"12000{n}", f"5000.00{n}0,N") for n in range(4))  # on the central meridian, easting 500000
    write("gps.log", "\n".join([nmea("GPZDA,120000,03,04,2026,,"), *fixes, ""]))
    settings = write(
        "survey.toml",
        'stream = [{ name = "gps", files = "gps.log" }]\nvessel.position = "gps"\ntolerances.off_line = 1\n'
        'project = { crs = "EPSG:32631", plan = "a.lnw", lines = "lines.csv" }\n'
        'layer = [{ name = "plan", kind = "plan", files = "a.lnw" }]\n',
    )
    assert "is 10.0" in towline("process", settings).stderr


@pytest.mark.parametrize(
    ("content", "error"),
    [
        (PLAN[: PLAN.index("500.25")], "cut short: the planned line at line 2"),
        (PLAN.replace("5539000.00", "55x9"), "line 4: PTS needs an easting and a northing"),
        (PLAN.replace("LIN 2\r\n", ""), "line 9: PTS stands outside"),
    ],
)
def test_a_damaged_plan_is_refused(write, content, error):
    with pytest.raises(InputError, match=error):
        lines_of(write("a.lnw", content))


@pytest.mark.parametrize(
    ("old", "new", "warning"),
    [("LNS 2", "LNS 3", "counts 3 planned lines"), ("LIN 3", "LIN 4", "counts 4 points"), ("ZZZ", "ARC", "straight")],
)
def test_what_is_missing_from_a_plan_is_said(write, old, new, warning):
    with pytest.warns(InputWarning, match=warning):
        assert lines_of(write("a.lnw", PLAN.replace(old, new))) == LINES
