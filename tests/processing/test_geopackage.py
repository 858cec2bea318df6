"""The survey's GeoPackage and shapefiles, as GDAL's own programs read them."""

import shutil

import numpy as np
import pytest
import shapely

import gdal_tools
from gdal_tools import Layer, features, layers, needs_gdal
from keys.of_subbottom_maps import crossing_lines
from keys.ship_logs import dated_fix, fix, log, write_survey
from support import read_csv, towline
from towline_formats import p190
from towline_processing import survey
from towline_processing.process import process
from towline_processing.survey.plan import read_plan

pytestmark = needs_gdal

NAMES = ["Блок север, галс 1", "Блок север, галс 2"]
SURVEY = """
stream = [{ name = "gps", files = "gps.txt" }]
vessel = { position = "gps" }
towed = [{ name = "fish", cable = 5.0, depth = 3.0 }]
tolerances = { off_line = 5 }
[project]
crs = "EPSG:32631"
plan = "plan.txt"
lines = "lines.txt"
exports = ["geopackage", "shp", "kml", "geojson", "dxf"]
"""


def jumping_fix(second):
    """For three seconds the receiver is 500 m out. For one, it has no corrections."""
    return fix(second, east=500 * (second in (12, 13, 14)), quality=1 if second == 44 else 4)


@pytest.fixture(scope="module")
def processed(tmp_path_factory):
    files = {
        "gps.txt": log(jumping_fix, seconds=range(60)) + log(dated_fix, seconds=[59]),
        "plan.txt": f"{NAMES[0]}\t500010\t5538630\t500010\t5538750\n{NAMES[1]}\t500002\t5538630\t500002\t5538750\n",
        "lines.txt": f"2026/03/01\t{NAMES[0]}\t10:00:05\t10:00:25\n2026/03/01\t{NAMES[1]}\t10:00:30\t10:00:55\n",
    }
    path = write_survey(tmp_path_factory.mktemp("gis"), SURVEY, files)
    process(survey.load(path), jobs=1)
    return path.parent / "out"


@pytest.fixture
def copied(processed, tmp_path):
    shutil.copytree(processed.parent, tmp_path, dirs_exist_ok=True)
    return survey.load(tmp_path / "survey.toml")


def test_every_layer_has_the_projects_grid_and_its_count(processed):
    counts = {"tracks": 4, "fixes": 12, "doubted_stretches": 1, "plan": 2}
    assert layers(processed / "survey.gpkg") == {
        name: Layer("Point" if name == "fixes" else "Multi Line String", count, 32631) for name, count in counts.items()
    }
    found = gdal_tools.assert_all_are_read(processed, 32631)
    assert {name: found[f"shapefiles/{name}.shp"] for name in counts} == counts
    assert [found[f"{NAMES[0]}/tracks.{suffix}"] for suffix in ("gpkg", "shp", "geojson", "kml")] == [2, 2, 2, 2]


def test_a_track_has_its_positions_its_gap_and_its_figures(processed):
    first, _, second, _ = features(processed / "survey.gpkg", "tracks")
    assert (first["LineName"], first["Object"], first["Start"]) == (NAMES[0], "vessel", "2026/03/01 10:00:05+00")
    assert [float(each["OffLineMost"]) for each in (first, second)] == pytest.approx([10, 2], abs=0.01)
    assert (first["Failed"], second["Failed"], float(first["LongestGap"])) == ("vessel: off line, most", "", 4)
    rows, track = read_csv(processed / NAMES[0] / "vessel.csv"), shapely.from_wkt(first["WKT"])
    places = np.column_stack([rows["GpsE"], rows["GpsN"]])
    assert [len(part.coords) for part in track.geoms] == [7, 11]
    assert shapely.get_coordinates(track) == pytest.approx(places[np.isfinite(rows["GpsE"])], abs=1e-3)
    in_shapefile = features(processed / "shapefiles/tracks.shp")[0]
    assert (in_shapefile["LineName"], in_shapefile["Start"]) == (NAMES[0], "2026-03-01T10:00:05.000Z")
    assert float(in_shapefile["OffLinMost"]) == float(first["OffLineMost"])


def test_thinning_keeps_the_worst_fix(processed):
    rows = read_csv(processed / NAMES[1] / "vessel.csv")
    worst = max(
        features(processed / "survey.gpkg", "fixes"),
        key=lambda each: float(each["Err95"]) * (each["Object"] == "vessel"),
    )
    assert (worst["GpsTime"], float(worst["Err95"])) == ("2026/03/01 10:00:44+00", rows["Err95"].max())
    assert shapely.from_wkt(worst["WKT"]).y == pytest.approx(rows["GpsN"][14], abs=1e-3)


def test_a_doubted_stretch_bridges_the_gap_and_not_the_jump(processed):
    (stretch,) = features(processed / "survey.gpkg", "doubted_stretches")
    assert (stretch["Stream"], stretch["Used"], stretch["Flag"]) == ("gps", "no", "IMPOSSIBLE_MOVE")
    assert shapely.from_wkt(stretch["WKT"]).length == pytest.approx(4 * 2, abs=0.05)


def test_lines_of_like_names_differ_in_p190(processed):
    names = [set(p190.read(processed / name / "fish.190").positions["LineName"].tolist()) for name in NAMES]
    assert names == [{"Blok~ gals 1"}, {"Blok~ gals 2"}]


def test_it_is_written_again_only_if_its_content_changes(copied, processed):
    path = copied.resolve("out/survey.gpkg")
    written = path.stat().st_mtime_ns
    assert all(
        line.is_redone for line in process(survey.changed(copied, {"project.p190_units": "MMMMM"}), jobs=1).lines
    )
    assert path.stat().st_mtime_ns == written
    every_fix = survey.changed(copied, {"project.map_interval": 0, "project.exports": []})
    process(every_fix, lines=[NAMES[0]], jobs=1)
    assert layers(path)["fixes"].count == 2 * (21 - 3) + 6
    journal = path.with_name("survey.gpkg-wal")
    journal.write_bytes(b"of the earlier file")
    process(every_fix, jobs=1)
    assert not journal.exists()
    assert layers(path)["fixes"].count == 2 * (21 + 26) - 2 * 3
    assert not [each for suffix in ("shp", "dbf", "prj", "shx", "cpg") for each in path.parent.rglob(f"*.{suffix}")]
    process(copied, jobs=1)
    for name in ("survey.gpkg", "shapefiles/fixes.shp", "shapefiles/fixes.dbf"):
        assert (path.parent / name).read_bytes() == (processed / name).read_bytes()


def test_a_cruise_without_lines_has_its_track_by_day(copied):
    process(survey.changed(copied, {"project.lines": None, "underway": {"line_all": False, "interval": 5}}), jobs=1)
    found = layers(copied.resolve("out/survey.gpkg"))
    assert {name: each.count for name, each in found.items()} == {"plan": 2, "underway": 1, "doubted_stretches": 1}


@pytest.mark.parametrize(("crs", "suffix"), [("EPSG:23031", "gpkg"), ("EPSG:32631", "shp")])
def test_p190_converts_on_the_grid_that_it_names(copied, crs, suffix):
    line = process(survey.changed(copied, {"project.crs": crs, "project.exports": []}), lines=[NAMES[1]], jobs=1).lines[
        0
    ]
    towline("convert", line.folder / "vessel.190", path := line.folder / f"converted.{suffix}")
    assert [(each.count, each.epsg) for each in layers(path).values()] == [(1, int(crs[5:]))]
    places = shapely.get_coordinates(shapely.from_wkt(features(path)[0]["WKT"]))
    assert places[:, 0] == pytest.approx(line.objects["vessel"]["GpsE"], abs=0.051)


def test_horizons_and_misties_of_sections_without_a_vessel(tmp_path):
    """Two recordings hold three lines, each with two horizons. Where two cross, the picks differ by about 2 ms."""
    process(survey.load(crossing_lines(tmp_path)), jobs=1)
    gdal_tools.assert_all_are_read(tmp_path / "out", 32631)
    path = tmp_path / "out/survey.gpkg"
    counts = {name: each.count for name, each in layers(path).items()}
    assert counts == {"tracks": 3, "horizons": 6, "horizon_picks": 6 * 41, "misties": 2}
    assert [float(each["Mistie"]) for each in features(path, "misties")] == pytest.approx([-1.4, -1.4], abs=0.15)
    assert [shapely.from_wkt(each["WKT"]).length for each in features(path, "horizons")] == pytest.approx(
        [40] * 6, abs=2
    )
    towline("tracks", tmp_path / "a.sgy", tmp_path / "b.sgy", "--crs", "EPSG:32631", "-o", tmp_path / "both.shp")
    assert layers(tmp_path / "both.shp") == {"both": Layer("Line String", 2, 32631)}


def test_a_plan_is_written_with_its_crs(write):
    area = write("area.txt", "area 500000 6200000 500100 6200000 500100 6200050 500000 6200050 500000 6200000\n")
    path = write("survey.toml", 'project.crs = "EPSG:32631"')
    towline("plan", area, "--survey", path, "--spacing", 25, "--bearing", 90, "-o", plan := area.with_name("plan.gpkg"))
    written = survey.changed(survey.load(path), {"project.plan": "plan.gpkg"})
    assert layers(plan) == {"tracks": Layer("Multi Line String", len(read_plan(written)), 32631)}
    assert {abs(line.points[-1][0] - line.points[0][0]) for line in read_plan(written)} == {100}
