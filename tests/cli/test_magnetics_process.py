"""`towline magnetics process`, and survey files that have only a project and a magnetometer."""

import shutil

import numpy as np
import polars as pl
import pytest
import rasterio
import shapely

import client_files
import gdal_tools
from client_files import CRS, EAST, NORTH
from page_examples import run_page
from support import towline, with_fewer_maps
from towline_processing.magnetics.runs import stored_run
from towline_processing.survey import load

SOURCE = (5.0, 50.0)
READINGS = client_files.readings([SOURCE], lines=3)


def assert_finds_the_dipole(folder):
    targets = pl.read_csv(folder / "targets.csv")
    assert targets.select("GpsE", "GpsN", "MagMoment").rows() == [
        (
            pytest.approx(EAST + SOURCE[0], abs=0.2),
            pytest.approx(NORTH + SOURCE[1], abs=0.2),
            pytest.approx(20, rel=0.05),
        )
    ]
    return targets.row(0, named=True)


def sampled(path, east, north):
    with rasterio.open(path) as grid:
        return np.array([value for (value,) in grid.sample(zip(east, north, strict=True))])


@pytest.fixture(scope="module")
def done(tmp_path_factory):
    folder = tmp_path_factory.mktemp("client")
    READINGS.select("Line", "Date", "Time", "Latitude", "Longitude", "TMI").write_csv(folder / "site.csv")
    return folder / "out", run_page("docs/positioned-magnetics.md", folder)


def test_a_total_field_in_degrees_needs_no_option(done):
    out, ran = done
    assert "TMI as total field, Latitude as latitude, Longitude as longitude, Line as line" in ran.output(
        "towline magnetics"
    )
    target = assert_finds_the_dipole(out)
    assert (target["Depth"], target["GpsTime"][:16]) == (pytest.approx(4, abs=0.1), "2026-03-01T10:01")
    with rasterio.open(out / "analytic-signal.tif") as grid:
        peak = grid.xy(*np.unravel_index(np.nanargmax(grid.read(1)), grid.shape))
        assert (grid.crs.to_string(), peak) == (CRS, pytest.approx((EAST + SOURCE[0], NORTH + SOURCE[1]), abs=1.5))
    misses = sampled(out / "residual.tif", READINGS["Easting"], READINGS["Northing"]) - READINGS["Anomaly"].to_numpy()
    assert misses.std() < 0.02 * READINGS["Anomaly"].max()
    assert "Readings of site" in (out / "report.html").read_text()


def test_the_survey_file_that_it_leaves_makes_the_same_and_can_be_refined(done, tmp_path):
    out = shutil.copytree(done[0].parent, tmp_path / "moved") / "out"
    assert len(stored_run(load(out / "survey.toml"), "20").readings()) == 200
    refined = (out / "survey.toml").read_text().replace("# threshold = 6", "threshold = 1e6")
    (out / "survey.toml").write_text(refined)
    towline("process", out / "survey.toml")
    assert len(pl.read_csv(out / "targets.csv")) == 0
    assert "is kept as" in towline("magnetics", "process", out.parent / "site.csv", "-o", out).stderr
    assert (out / "survey.1.toml").read_text() == refined
    assert (out / "targets.csv").read_bytes() == (done[0] / "targets.csv").read_bytes()


@gdal_tools.needs_gdal
def test_gdal_reads_the_grids_the_targets_and_the_coverage(write):
    """Two lines 40 m apart leave a gap between them. A third crosses both."""
    lines = client_files.readings([SOURCE], lines=2, spacing=40).select("Line", "Easting", "Northing", "Anomaly")
    east, north = np.arange(-10, 50, 0.5), np.full(120, 80.25)
    anomaly = client_files.dipole_anomaly(east, north, SOURCE, 4, 20) + np.random.default_rng(1).normal(0, 0.05, 120)
    tie = pl.DataFrame({"Line": 90, "Easting": EAST + east, "Northing": NORTH + north, "Anomaly": anomaly})
    settings = 'magnetometer = [{ name = "mag", files = "site.csv" }]\nmagnetics.smallest_target = 5'
    path = write("survey.toml", f'project.crs = "{CRS}"\n{settings}\nmagnetics.all_maps = false')
    pl.concat([lines, tie], how="vertical_relaxed").with_columns(AGL=4.0).write_csv(path.with_name("site.csv"))
    towline("process", path)
    out = path.parent / "out"
    gdal_tools.assert_all_are_read(out, int(CRS[5:]))
    counts = {name: layer.count for name, layer in gdal_tools.layers(out / "survey.gpkg").items()}
    assert [counts[name] for name in ("tracks", "magnetic_targets", "magnetic_crossovers")] == [3, 1, 2]
    assert counts["magnetic_infill"] == len(pl.read_csv(out / "magnetics/infill.csv")) / 2 > 0
    patches = gdal_tools.features(out / "survey.gpkg", "magnetic_coverage")
    for east, is_covered in ((0.5, "1"), (20, "0")):
        within = (
            each for each in patches if shapely.contains_xy(shapely.from_wkt(each["WKT"]), EAST + east, NORTH + 20)
        )
        assert [each["Covered"] for each in within] == [is_covered]
    headers = [line for line in (out / "magnetics/magnetics.xyz").read_text().splitlines() if line[0] in "LT"]
    assert headers == ["Line 10", "Line 20", "Tie 90"]


def test_our_own_export_goes_through_again(done, tmp_path):
    towline("magnetics", "process", done[0] / "magnetics.xyz", "-o", tmp_path)
    assert assert_finds_the_dipole(tmp_path)["Lines"].startswith("20")


def test_an_anomaly_without_times_or_lines_and_with_dummies(write):
    table = READINGS.select(x="Easting", y="Northing", anomaly="Anomaly")
    table[[10, 11, 420], "anomaly"], table[30, "x"], table[60, "y"] = -9999.0, -99999.0, 620_000.0
    path = write("survey.toml", f'[project]\ncrs = "{CRS}"\n[[magnetometer]]\nname = "mag"\nfiles = "*.csv"\n')
    table.write_csv(path.with_name("site.csv"))
    said = towline("process", with_fewer_maps(path)).stderr
    assert "3 of its 600 readings have no field" in said
    assert "1 of its positions lie far from all others" in said
    out = path.parent / "out/magnetics"
    assert assert_finds_the_dipole(out)["GpsTime"] is None
    rows, given = pl.read_csv(out / "readings/site.csv"), READINGS.filter(table["anomaly"] != -9999)
    assert rows["LineName"].unique(maintain_order=True).to_list() == ["site-001", "site-002", "site-003"]
    assert (rows["GpsTime"].count(), rows["MagAbsT"].count()) == (0, 0)
    for ours, theirs in (("MagResidual", "Anomaly"), ("GpsE", "Easting"), ("GpsN", "Northing")):
        assert rows[ours].to_numpy() == pytest.approx(given[theirs].to_numpy(), abs=1e-3)


def test_eastings_of_another_grid_give_way_to_the_degrees(tmp_path):
    READINGS.drop("Anomaly", "Date", "Time").with_columns(pl.col("Easting") + 80).write_csv(tmp_path / "site.csv")
    said = towline("magnetics", "process", tmp_path / "site.csv", "--crs", CRS, "-o", tmp_path).stderr
    assert "lie 80 m from where its latitudes and longitudes are" in said
    assert "have no date" in said
    assert_finds_the_dipole(tmp_path)


@pytest.mark.parametrize(
    ("titles", "options", "error"),
    [
        ("Lat,Lon,TMI,Anomaly", [], "the field could be TMI or Anomaly; choose one with --field"),
        ("Lat,Lon,TMI,Anomaly", ["--field", "TMJ"], "there is no column 'TMJ'; did you mean 'TMI'?"),
        ("X,Y,TMI,Fid", [], "name the grid of its positions with --crs"),
        ("Rechts,Hoch,TMI,Fid", [], "name two of Rechts, Hoch, TMI, Fid with --column"),
        ("Rechts,Hoch,TMI,Fid", ["--column", "gpse=Rechts"], "did you mean 'GpsE'?"),
        ("Lat,Lon,Heat,Fid", [], "name one of Lat, Lon, Heat, Fid with --field"),
    ],
)
def test_what_cannot_be_told_is_asked_for(write, titles, options, error):
    path = write("site.csv", f"{titles}\n56.0,3.0,50400.5,1.5\n56.1,3.0,50401.5,2.5\n")
    assert error in towline("magnetics", "process", path, *options, "-o", path.parent / "out", expect=2).stderr
    assert not (path.parent / "out").exists()


def test_one_files_degrees_do_not_name_the_grid_of_another(write):
    first = write("a.csv", "Lat,Lon,TMI\n56.0,3.0,50400.5\n56.1,3.0,50401.5\n")
    second = write("b.csv", "X,Y,TMI\n500000,6200000,50400.5\n500000,6200001,50401.5\n")
    assert "b.csv: it has no lat" in towline("magnetics", "process", first, second, "-o", first.parent, expect=2).stderr


def test_a_base_station_and_a_lag_are_taken_off(write):
    """The readings come half a second late, under a variation of 7 nT."""
    late = READINGS.with_columns((pl.col("TMI") + 7).shift(5).over("Line")).drop("Anomaly")
    write("base.csv", "Time,F\n2026-03-01T09:59:00,49007\n2026-03-01T10:05:00,49007\n")
    path = write(
        "survey.toml",
        f"""project.crs = "{CRS}"
        magnetometer = [{{ name = "mag", files = "site.csv", lag = 0.5 }}]
        [magnetics]
        normal = {{ total = {client_files.TOTAL}, declination = 1.5, inclination = 70 }}
        base = "base.csv"
        base_map = {{ time = "Time", columns = {{ MagAbsT = "F" }} }}
        base_level = 49000
        detect = false""",
    )
    late.write_csv(path.with_name("site.csv"))
    towline("process", path)
    rows = pl.read_csv(path.parent / "out/magnetics/readings/site.csv")
    truth = client_files.dipole_anomaly(rows["GpsE"].to_numpy() - EAST, rows["GpsN"].to_numpy() - NORTH, SOURCE, 4, 20)
    assert rows["MagResidual"].to_numpy() == pytest.approx(truth, abs=0.25)


def test_check_refuses_eastings_without_their_grid(write):
    write("site.csv", "X,Y,TMI\n500000,6200000,50400.5\n500000,6200001,50401.5\n")
    path = write("survey.toml", '[[magnetometer]]\nname = "mag"\nfiles = "site.csv"\n')
    assert "`crs` under [project] must name their grid" in towline("check", path, expect=2).stderr


@pytest.mark.long
def test_wisconsin_agrees_with_the_contractors_residual(data, tmp_path):
    path = data / "magnetometer/wisconsin_airborne.csv"
    towline("magnetics", "process", path, "--field", "TMI", "--crs", "EPSG:3071", "-o", tmp_path)
    theirs, ours = pl.read_csv(path), pl.read_csv(tmp_path / "readings/wisconsin_airborne.csv")
    assert ours["LineName"].to_list() == theirs["Line"].to_list()
    assert ours["GpsE"].to_numpy() == pytest.approx(theirs["E_Nad83"].to_numpy(), abs=1e-3)
    assert (ours["MagResidual"] - theirs["RMF"]).to_numpy().std() < 3
    gridded = sampled(tmp_path / "residual.tif", theirs["E_Nad83"], theirs["N_Nad83"])
    assert (gridded - theirs["RMF"].to_numpy()).std() < 0.05 * theirs["RMF"].std()
