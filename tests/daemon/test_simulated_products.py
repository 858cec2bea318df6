"""What `towline process` makes of a simulated survey, beyond plain layback and CSV."""

import json
import re
import shutil
from xml.etree import ElementTree

import ezdxf
import numpy as np
import pytest
from scipy.io import loadmat

from support import misses, ns, read_csv, towline
from towline_daemon.simulator import Scenario, Voyage, write_survey
from towline_daemon.simulator.scenario import parallel_lines
from towline_formats.columns import Flag
from towline_processing import qc, survey
from towline_processing.process import process
from towline_processing.qc.edits import edits_for
from towline_processing.streams import Streams


@pytest.fixture(scope="module")
def sailed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("simulated")
    write_survey(folder, Voyage(Scenario(plan=parallel_lines(2, 300, 160), usbl=True)), ns("2026-03-01T10:00:00"))
    return folder


def variant(folder, old, new):
    path = folder / "variant.toml"
    path.write_text(re.sub(old, new, (folder / "survey.toml").read_text(), flags=re.MULTILINE))
    return path


def test_usbl_corrects_a_wrong_cable_length(sailed):
    truth = read_csv(sailed / "truth.csv")

    def worst_error(path):
        return misses(process(survey.load(path)).lines[0].objects["fish"], truth, "Tb").max()

    wrong = f"cable = {Scenario().cable * 1.15}"
    aided = worst_error(path := variant(sailed, r'^cable = "cable"', wrong))
    path.write_text(path.read_text().replace('usbl = "usbl"', ""))
    assert (aided < 1, worst_error(path) > 5) == (True, True)


def test_exports_hold_the_same_tracks_as_the_csv(sailed):
    kinds = '["kml", "geojson", "dxf", "autocad", "geosoft", "mat"]'
    point = '[[point]]\nname = "sounder"\noffset = { forward = 2 }\nrecord = "E"\n'
    (sailed / "header.txt").write_text("H0100 SURVEY AREA               OUR OWN HEADER\n")
    towline(
        "process",
        variant(sailed, r"^\[project\]", f'{point}[project]\nexports = {kinds}\np190_template = "header.txt"'),
    )
    folder = sailed / "out/L01"
    fish = read_csv(folder / "fish.csv")
    place = [fish["GpsLon"][0], fish["GpsLat"][0]]

    features = json.loads((folder / "tracks.geojson").read_text())["features"]
    assert features[-1]["geometry"]["coordinates"][0][:2] == pytest.approx(place, abs=1e-7)
    coordinates = ElementTree.parse(folder / "tracks.kml").findall(".//{*}LineString/{*}coordinates")[-1].text
    assert [float(each) for each in coordinates.split()[0].split(",")[:2]] == pytest.approx(place, abs=1e-7)
    drawn = ezdxf.readfile(folder / "tracks.dxf").modelspace().query("LWPOLYLINE")[-1]
    assert drawn[0][:2] == pytest.approx((fish["GpsE"][0], fish["GpsN"][0]), abs=1e-3)
    line = loadmat(folder / "tracks.mat", simplify_cells=True)["PR"]
    np.testing.assert_allclose(line["fish"]["GpsN"], fish["GpsN"], rtol=0, atol=1e-4)
    for name in ("tracks.scr", "tracks.xyz"):
        assert f"{int(fish['GpsN'][0])}." in (folder / name).read_text()
    header, first, *_ = (folder / "sounder.190").read_text().splitlines()
    assert ("OUR OWN HEADER" in header, first[:4]) == (True, "EL01")


def test_lines_are_found_from_track_and_plan(sailed):
    logged = [each.line for each in process(survey.load(sailed / "survey.toml")).lines]
    found = process(survey.load(variant(sailed, r"^lines = .*", "find_lines = true"))).lines
    assert [each.line.name for each in found] == ["L01", "L02"]
    for each, line in zip(found, logged, strict=True):
        assert (each.line.start, each.line.end) == pytest.approx((line.start, line.end), abs=2e9)


def test_the_report_judges_lines_and_keeps_names_as_text(sailed):
    (sailed / "named.txt").write_text((sailed / "lines.txt").read_text().replace("L02", "<b>$\\x$"))
    path = variant(sailed, r"^lines = .*", 'lines = "named.txt"')
    path.write_text(path.read_text() + "\n[tolerances]\noff_line = 2\ngap = 1\n")
    first, second = process(survey.load(path)).lines
    assert tuple([each.name for each in line.figures if each.fails] for line in (first, second)) == (
        [],
        ["vessel: off line, most"],  # the plan has no such line
    )
    page = (sailed / "out/report.html").read_text()
    assert ("<b>$" in page, "&lt;b&gt;$" in page, page.count("<img"), "http" in re.sub('"data:.*?"', "", page)) == (
        False,
        True,
        1,
        False,
    )


def test_cleaning_steps_and_picked_edits_reach_the_products(sailed):
    def lines(text):
        return process(survey.load(variant(sailed, r"^\[project\]", text)))

    plain = lines("[project]").lines[0].objects
    step = '[[clean]]\nstream = "mag"\ncolumn = "{}"\nbias = 1.5\n'
    fixes = Streams(survey.load(sailed / "survey.toml")).holding("gps", "Position")
    row = np.searchsorted(fixes["GpsTime"], plain["vessel"]["GpsTime"][10])
    qc.save_edits(sailed / "picked.csv", edits_for(fixes, "gps", "Position", np.array([row]), "reject"))
    result = lines(step.format("Depth") + step.format("Deepth") + '[project]\nedits = "picked.csv"')
    objects = result.lines[0].objects
    np.testing.assert_allclose(objects["fish"]["Depth"], plain["fish"]["Depth"] + 1.5)
    assert np.flatnonzero(objects["vessel"]["QMask"] & Flag.PICKED).tolist() == [10]
    assert [text[:34] for text in result.warnings if "[[clean]]" in text] == ["[[clean]] number 2 is not applied:"]


def test_init_drafts_a_file_that_processes(sailed, data, tmp_path):
    for name, source, crs in (("real", data / "nbp1406", "EPSG:32728"), ("own", sailed / "logs", "EPSG:32631")):
        shutil.copytree(source, tmp_path / name)
        towline("init", tmp_path / name)
        drafted = survey.load(tmp_path / name / "survey.toml")
        assert (drafted.project.crs, bool(drafted.vessel.heading), bool(drafted.vessel.attitude)) == (crs, True, True)
        assert np.isfinite(process(drafted).lines[0].objects["vessel"]["GpsE"]).mean() > 0.99
    assert "exists" in towline("init", tmp_path / "own", expect=2).stderr
