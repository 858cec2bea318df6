"""The simulated side-scan survey: opposite lines that overlap, their turns, three gains and five boxes."""

import shutil

import numpy as np
import pytest
import rasterio
import shapely
from PIL import Image
from scipy.ndimage import binary_fill_holes, uniform_filter

import gdal_tools
from page_examples import run_page
from side_scan import CRS, Mosaic
from support import rows_of, towline, with_fewer_maps
from towline_daemon.simulator.surveys import mosaic as simulated
from towline_processing import sonar, survey
from towline_processing.process import process
from towline_processing.store import Store

CELL = 0.2


def place_of(row):
    return complex(float(row["GpsE"]), float(row["GpsN"]))


def rows_by(path, title):
    return {row[title]: row for row in rows_of(path.read_text())}


@pytest.fixture(scope="module")
def trial(tmp_path_factory):
    """It is processed, and bare.tif is made of the files' own navigation."""
    folder = tmp_path_factory.mktemp("mosaic") / "trial"
    result = process(survey.load(with_fewer_maps(simulated.write_survey(folder))), jobs=1)
    assert not result.errors
    assert (
        towline("sonar", "mosaic", folder / "sss", "--crs", CRS, "--cell", CELL, "-o", folder / "bare.tif").stderr == ""
    )
    return folder


@pytest.fixture(scope="module")
def objects(trial):
    return rows_by(trial / "objects.csv", "Name")


@pytest.fixture(scope="module", params=["out/sonar/sss/mosaic.tif", "bare.tif"])
def mosaic(trial, request):
    return Mosaic(trial / request.param, 0)


def test_objects_lie_within_two_cells_of_their_places(mosaic, objects):
    assert mosaic.cell == CELL
    for row in objects.values():
        assert abs(mosaic.bright_spot(place_of(row)) - place_of(row)) <= 2 * CELL, row["Name"]


@pytest.mark.parametrize(("name", "away"), [("beam", -1), ("anchor", 1)])
def test_a_shadow_points_away_from_the_line(mosaic, objects, name, away):
    place = place_of(objects[name])
    shadow = mosaic.places[(np.abs(mosaic.places - place) < 6) & (uniform_filter(mosaic.greys, 3) < 50)]
    assert away * (shadow.mean() - place).real > 1


def test_there_is_no_seam_and_no_hole(mosaic, objects):
    """The gains differ by a factor of two, and the echo falls to a third across a swath."""
    is_seen = mosaic.greys > 0
    assert (binary_fill_holes(is_seen) == is_seen).all()
    is_plain = is_seen & np.all([np.abs(mosaic.places - place_of(row)) > 10 for row in objects.values()], axis=0)
    side = round(8 / CELL)
    means = np.where(uniform_filter(is_plain * 1.0, side) > 0.999, uniform_filter(mosaic.greys, side), np.nan)
    assert np.nanmax(np.abs(means / 128 - 1)) < 0.08
    for squares in (means, means.T):  # a seam is a step from one square to the next
        assert np.nanpercentile(np.abs(squares[side:] / squares[:-side] - 1), 99.9) < 0.06


def test_contacts_are_merged_placed_and_measured(trial, objects):
    found = rows_by(trial / "out/sonar/sss/contacts.csv", "Contact")
    assert {name: row["Lines"] for name, row in found.items()} == {
        "container": "L01; L02",
        "crate": "L01; L02",
        "block": "L02; L03",
        "beam": "L01",
        "anchor": "L03",
    }
    for name, row in found.items():
        assert abs(place_of(row) - place_of(objects[name])) < min(CELL, float(row["Err95"]))
        for size in ("Length", "Width"):
            assert float(row[size]) == pytest.approx(float(objects[name][size]), abs=0.5)
        picture = np.asarray(Image.open(trial / "out/sonar/sss" / row["Thumbnail"]).convert("L"))
        assert picture[112:128, 112:128].mean() > 1.3 * np.median(picture)
    for row in rows_of((trial / "out/sonar/sss/sightings.csv").read_text()):
        assert float(row["Height"]) == pytest.approx(float(objects[row["Name"]]["Height"]), rel=0.15)


def test_coverage_is_stored_and_reported(trial):
    step, mosaic = Store(trial / "out").others["sonar"], Mosaic(trial / "out/sonar/sss/mosaic.tif")
    coverage = sonar.Coverage.from_table(step.table("sonar-coverage.sss"))
    areas = {name: float(row["Area"]) for name, row in rows_by(trial / "out/sonar/sss/coverage.csv", "Kind").items()}
    assert {kind: shape.area for kind, shape in coverage.shapes.items()} == pytest.approx(areas, rel=0.001)
    assert sum(areas.values()) == pytest.approx((mosaic.greys > 0).sum() * CELL**2, rel=0.01)
    contacts = step.table("sonar-contacts.sss")
    is_twice = shapely.contains_xy(coverage.shapes["twice"], contacts["GpsE"], contacts["GpsN"])
    assert is_twice.tolist() == (contacts["Sightings"] == 2).tolist()
    report = (trial / "out/report.html").read_text(encoding="utf-8")
    assert all(words in report for words in ("Seen at least twice", "Contacts of sss", "container"))


@gdal_tools.needs_gdal
def test_gdal_reads_the_mosaic_the_contacts_and_the_coverage(trial):
    counts, out = gdal_tools.assert_all_are_read(trial / "out", int(CRS[5:])), trial / "out"
    contacts = gdal_tools.features(out / "survey.gpkg", "sonar_contacts")
    listed = rows_by(out / "sonar/sss/contacts.csv", "Contact")
    places = {each["Contact"]: complex(*shapely.from_wkt(each["WKT"]).coords[0]) for each in contacts}
    assert places == pytest.approx({name: place_of(row) for name, row in listed.items()}, abs=0.01)
    patches = gdal_tools.features(out / "survey.gpkg", "sonar_coverage")
    assert len(patches) == counts["sonar/sss/coverage.geojson"]
    twice = sum(shapely.from_wkt(each["WKT"]).area for each in patches if each["Kind"] == "twice")
    assert twice == pytest.approx(float(rows_by(out / "sonar/sss/coverage.csv", "Kind")["twice"]["Area"]), rel=0.001)


def test_the_geotiff_is_tiled_with_overviews_and_a_mask(trial):
    with rasterio.open(trial / "bare.tif") as file:
        assert (file.crs.to_epsg(), file.block_shapes, file.overviews(1)) == (32631, [(256, 256)], [2, 4, 8])
        assert file.mask_flag_enums == ([rasterio.enums.MaskFlags.per_dataset],)
        assert ((file.read_masks(1) > 0) == (file.read(1) > 0)).all()
        assert set(np.unique(file.read_masks(1, out_shape=(file.height // 8, file.width // 8)))) == {0, 255}


def rerun(trial, folder, changes):
    shutil.copytree(trial, folder, symlinks=True)
    assert not process(survey.changed(survey.load(folder / "survey.toml"), changes), jobs=1).errors
    return rows_by(folder / "out/sonar/sss/contacts.csv", "Contact")


def with_target(contacts):
    return {name for name, row in contacts.items() if "M001" in row["MagTargets"]}


@pytest.fixture(scope="module")
def corrected(trial):
    return rerun(trial, trial.with_name("corrected"), {"towed.0.tow_point.starboard": 5.0, "sidescan.0.near": 66})


def test_one_corrected_offset_moves_the_mosaic_and_the_contacts(trial, objects, corrected):
    moved = Mosaic(trial.with_name("corrected") / "out/sonar/sss/mosaic.tif", 0)
    for name in ("beam", "anchor"):  # each is seen from one line, which runs north
        true = place_of(objects[name])
        assert abs(place_of(corrected[name]) - true - 3) < 0.3
        assert abs(moved.bright_spot(true) - true - 3) < 0.6


def test_a_magnetic_target_is_listed_if_it_is_near(trial, corrected):
    """The block is 56 m from the anchor. One line cannot tell a dipole's side, so the fit may lie 20 m nearer."""
    assert with_target(rows_by(trial / "out/sonar/sss/contacts.csv", "Contact")) == {"anchor"}
    assert {name.removesuffix("_2") for name in with_target(corrected)} == {"anchor", "block"}


def test_contacts_follow_a_change_of_the_magnetic_targets(trial, tmp_path):
    assert with_target(rerun(trial, tmp_path / "none", {"magnetics.detect": False})) == set()


def test_the_manual(trial, objects, tmp_path):
    def copy(words):
        shutil.copytree(trial, tmp_path / words[2])

    def without_a_display(words):
        assert "type the contacts into picked.csv" in towline(*words[1:], expect=2).stderr

    ran = run_page("docs/side-scan.md", tmp_path, {"towline simulate": copy, "towline sonar pick": without_a_display})
    assert "5 contacts from 8 sightings" in ran.output("sonar contacts")
    assert "holes 0.0 %" in ran.output("sonar coverage")
    for name in ("mosaic.png", "coverage/coverage.png"):
        assert Image.open(tmp_path / name).width > 1500
    assert Mosaic(tmp_path / "coarse.tif").cell == 0.5
    assert ran.names["shares"]["Share"].sum() == pytest.approx(100)
    assert set(ran.names["contacts"]["Contact"]) == set(objects)
