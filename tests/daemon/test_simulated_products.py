"""What `towline process` makes of a simulated survey, beyond plain layback and CSV."""

import json
import re
from xml.etree import ElementTree

import ezdxf
import numpy as np
import pytest
from scipy.io import loadmat

from support import ns, read_csv, towline
from towline_daemon.simulator import Scenario, Voyage, write_survey
from towline_daemon.simulator.scenario import parallel_lines
from towline_processing import survey
from towline_processing.process import process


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
        fish = process(survey.load(path)).lines[0].objects["fish"]
        rows = np.searchsorted(truth["GpsTime"], fish["GpsTime"])
        return np.hypot(*(fish[name] - truth["Tb" + name][rows] for name in ("GpsE", "GpsN"))).max()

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
