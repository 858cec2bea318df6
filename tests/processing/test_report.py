"""What the report's tables say, read without a browser."""

import hashlib
import re
import shutil

import pytest

from straight_survey import EAST, MAGNETOMETER, NORTH, SPACING, SPEED, reported, write_survey
from support import ROOT, towline, with_fewer_maps

LIMITS = "[tolerances]\nflagged = 5\n"
MAGNETIC_LIMITS = "[magnetics]\nmost_noise = 0.5\nmost_altitude = 8\n"


def test_a_line_without_readings_or_with_a_hole_in_them_does_not_pass(tmp_path):
    path = write_survey(tmp_path, "ABC", MAGNETOMETER + MAGNETIC_LIMITS, without_field=[(105, 235), (260, 290)])
    verdicts = reported(with_fewer_maps(path)).values("Line", "Verdict")
    assert verdicts["A"] == "Pass"
    assert verdicts["B"].split(" | ") == [
        "Fail",
        "mag: no magnetometer readings on this line",
        "magnetic noise not measured, limit 0.5 nT",
        "sensor altitude, 95 % not measured, limit 8 m",
    ]
    assert verdicts["C"] == "Fail | mag: no good readings for 30.0 s, limit 5 s"


def test_targets_are_not_counted_if_no_search_was_made(tmp_path):
    path = with_fewer_maps(write_survey(tmp_path, "A", MAGNETOMETER, targets=[50]))
    assert reported(path).values("Figure", "Measured")["targets"] == "1"
    path.write_text(path.read_text() + "detect = false\n")
    report = reported(path)
    assert not {"targets", "anomalies"} & set(report.values("Figure", "Measured"))
    assert "No search for targets was made" in report.page


def test_a_line_whose_sonar_file_cannot_be_read_does_not_pass(tmp_path):
    towline("simulate", tmp_path, "--kind", "sonar")
    path = with_fewer_maps(tmp_path / "survey.toml")
    path.write_text(path.read_text() + "\n[tolerances]\ngap = 5\n")
    broken = min(tmp_path.rglob("*.xtf"))
    broken.write_bytes(b"not a sonar file" * 100)
    verdicts = reported(path).values("Line", "Verdict")
    assert verdicts.pop(broken.stem).endswith(f"no positioned pings on this line ({broken.name} could not be read)")
    assert set(verdicts.values()) == {"Pass"}


def test_a_gap_is_listed_with_its_place_and_keeps_the_line_from_passing(tmp_path):
    report = reported(write_survey(tmp_path, "AB", LIMITS, gaps=[(30, 70), (150, 151.2)]))
    assert report.values("Line", "Verdict") == {"A": "Fail | vessel: no position for 40.0 s, limit 5 s", "B": "Pass"}
    long, short = report.having("Cause")
    assert (long["Start"], long["End"], long["Cause"]) == (
        "2026-03-01 10:00:30.0",
        "10:01:10.0",
        "no fixes were logged",
    )
    assert (short["Line"], short["Seconds"]) == ("B", "1.2")
    assert short["Easting, northing"] == f"{EAST + SPACING:.1f}, {NORTH + 150 * SPEED:.1f}"
    assert report.values("Line", "Length (km)") == {"A": "0.15", "B": "0.25"}
    assert "<b>0.40 km</b><span>of line, 0.25 km passed" in report.page


def test_without_limits_there_are_key_figures_and_no_verdicts(tmp_path):
    report = reported(write_survey(tmp_path, "AB"))
    assert report.values("Line", "vessel: longest gap (s)") == {"A": "0.20", "B": "0.20"}
    assert not report.having("Verdict") and "not judged" not in report.page


def test_lines_that_wait_or_are_out_of_date_do_not_pass(tmp_path):
    path = write_survey(tmp_path, "AB", LIMITS)
    verdicts = reported(path, lines=["A"]).values("Line", "Verdict")
    assert (verdicts["A"], verdicts["B"].split(" | ")[0]) == ("Pass", "Not processed")
    path.write_text(path.read_text().replace("flagged = 5", "flagged = 4"))
    report = reported(path, lines=["B"])
    assert [each.split(" | ")[0] for each in report.values("Line", "Verdict").values()] == ["Out of date", "Pass"]
    assert report.values("File", "Remark")["A/vessel.csv"] == "outdated"
    assert 'id="verdict"><div><b class="doubt">Incomplete' in report.page


def test_repeated_runs_are_told_apart(tmp_path):
    report = reported(write_survey(tmp_path, "ABA", gaps=[(260, 262)]))
    assert list(report.values("Line", "Length (km)")) == ["A (run 1)", "B", "A (run 2)"]
    assert [row["Line"] for row in report.having("Cause")] == ["A (run 2)"]


def test_the_palmers_swinging_depth_is_flagged(tmp_path, data):
    shutil.copy(ROOT / "config/openrvdas-logs.toml", tmp_path / "survey.toml")
    (tmp_path / "raw").symlink_to(data / "nbp1406")
    report = reported(tmp_path / "survey.toml")
    assert float(report.values("Line", "vessel: flagged (%)")["all"]) > 1
    assert any("water depth swings" in row["Cause"] for row in report.having("Cause"))
    assert int(re.search(r"water depth swings by up to (\d+) m", report.page)[1]) > 400


def test_a_client_finds_the_set_up_and_every_file_with_its_checksum(tmp_path):
    more = """antenna = { forward = 4.5, starboard = -1.25, up = 12 }
[[towed]]
name = "fish"
tow_point = { forward = -30, up = 3 }
cable = 60
depth = 10
[[clean]]
stream = "gps"
column = "GpsHeading"
bias = 0.4
[[override]]
lines = "B"
towed.fish.cable = 80
"""
    path = write_survey(tmp_path / "a project", "AB", more)
    elsewhere = (path.parent / "raw").rename(tmp_path / "the ship")
    missing = f'[[stream]]\nname = "gone"\nfiles = "{tmp_path}/nowhere/*.log"\n'
    path.write_text(path.read_text().replace('"raw/gps.log"', f'"{elsewhere}/gps.log"\nlatency = 0.125') + missing)
    report, out = reported(path), path.parent / "out"
    facts = report.values("Item", "Value")
    assert (facts["Code"], facts["Units"]) == ("EPSG:32631", "metre") and "UTM zone 31N" in facts[
        "Operation from WGS 84"
    ]
    antenna, tow_point = report.having("Place")
    assert list(antenna.values())[1:] == ["antenna", "4.50", "-1.25", "12.00"] and tow_point["Forward (m)"] == "-30.00"
    sensor = report.having("Latency (s)")[0]
    assert (sensor["Latency (s)"], sensor["Mounting and calibration"]) == ("0.125", "GpsHeading times 1, plus 0.4")
    assert list(report.having("Usual value")[0].values()) == ["towed.fish.cable", "60", "80", "B", "always"]

    def facts_of(file):
        return str(file.stat().st_size), hashlib.sha256(file.read_bytes()).hexdigest()

    written = (each for each in out.rglob("*") if each.is_file() and "_store" not in each.parts)
    assert {row["File"]: (row["Bytes"], row["SHA-256"]) for row in report.having("Remark", "SHA-256")} == {
        each.relative_to(out).as_posix(): facts_of(each) for each in written if each.name != "report.html"
    }
    assert '<a href="./A/fish.190">' in report.page
    inputs = {row["File"]: (row["Bytes"], row["SHA-256"]) for row in report.having("Stream", "SHA-256")}
    assert inputs["…/the ship/gps.log"] == facts_of(elsewhere / "gps.log") and inputs["survey.toml"] == facts_of(path)
    assert tmp_path.name not in report.page and "gone" in report.page


def test_a_grid_without_a_code_is_described(tmp_path):
    path = write_survey(tmp_path, "A")
    definition = "+proj=tmerc +lon_0=3.5 +k=0.9999 +x_0=100000 +ellps=intl +towgs84=-87,-98,-121 +units=us-ft"
    path.write_text(path.read_text().replace("EPSG:32631", definition))
    facts = reported(path).values("Item", "Value")
    assert facts["Name"].startswith("Transverse Mercator on International") and definition in facts["Definition"]
    assert facts["Units"].startswith("US survey foot, 0.3048006") and "unknown" not in str(facts).lower()


@pytest.mark.parametrize("change", ["none", "edited", "deleted"])
def test_the_report_is_written_again_only_if_it_is_not_as_it_should_be(tmp_path, change):
    path, file = write_survey(tmp_path, "A"), tmp_path / "out/report.html"
    first, written = reported(path).page, file.stat().st_mtime_ns
    if change == "edited":
        file.write_text(first.replace("0.20", "0.10"))
    elif change == "deleted":
        file.unlink()
    undated = [re.sub(r"Made on \S+", "", each) for each in (first, reported(path).page)]
    assert undated[0] == undated[1] and (file.stat().st_mtime_ns == written) == (change == "none")
