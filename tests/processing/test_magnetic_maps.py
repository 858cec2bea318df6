"""The grids, peaks and coverage of a survey, as `towline process` writes them."""

import numpy as np
import polars as pl
import pytest
import rasterio
import shapely
from matplotlib.contour import ContourSet
from pyproj import CRS as System

import client_files
import real_noise_trial as trial
from client_files import CRS, EAST, NORTH, dipole_anomaly
from support import towline
from towline_formats.maps import geotiff
from towline_formats.table import Table
from towline_processing.magnetics.grids import Product
from towline_processing.magnetics.maps import Mapper
from towline_processing.report.section import Picture
from towline_processing.store import Store

BELOW, ALTITUDE, MOMENT = 9.0, 8.0, 200.0
SOURCE = (22.0, 50.0)
UNITS = {
    **dict.fromkeys(("anomaly", "residual", "stripes", "reduced-to-pole", "upward"), "nT"),
    **dict.fromkeys(("analytic-signal", "vertical-derivative", "horizontal-derivative"), "nT/m"),
    "east-derivative": "nT/m",
    "north-derivative": "nT/m",
    "tilt": "deg",
}


def process(folder, table, settings):
    table.select("Line", "Easting", "Northing", "Anomaly", Radalt=ALTITUDE).write_csv(folder / "site.csv")
    (folder / "survey.toml").write_text(
        f'[project]\ncrs = "{CRS}"\n[[magnetometer]]\nname = "mag"\nfiles = "site.csv"\n[magnetics]\n{settings}'
    )
    return towline("process", folder / "survey.toml").stderr


@pytest.fixture(scope="module")
def block(tmp_path_factory):
    """Every other line is 2 nT too high. Only the peaks are searched."""
    folder = tmp_path_factory.mktemp("block")
    table = client_files.readings([SOURCE], lines=16, length=140, step=1, spacing=3, below=BELOW, moment=MOMENT)
    striped = table.with_columns(pl.col("Anomaly") + pl.col("Line") % 20 / 5 - 1)
    process(folder, striped, "destripe = 60\nupward = 6\ndetect = false\npeaks = true\nleast_peak = 3\n")
    return folder / "out/magnetics"


def test_each_grid_names_its_band_and_unit_and_has_a_map(block):
    for name, unit in UNITS.items():
        with rasterio.open(block / f"{name}.tif") as grid:
            assert (grid.crs.to_string(), grid.units) == (CRS, (unit,))
            assert name.split("-")[0].removesuffix("d") in grid.descriptions[0].lower()
        assert (block / f"{name}.png").read_bytes().startswith(b"\x89PNG")


def test_the_written_grids_are_those_of_the_dipole(block):
    east, north = np.mgrid[14:31, 38:63].reshape(2, -1)

    def field(below):
        return dipole_anomaly(east, north, SOURCE, below, MOMENT)

    at_the_pole = 100 * MOMENT * (3 * BELOW**2 / (squares := (east - 22) ** 2 + (north - 50) ** 2 + BELOW**2) - 1)
    for name, true in {
        "residual": field(BELOW),
        "upward": field(BELOW + 6),
        "vertical-derivative": (field(BELOW - 0.01) - field(BELOW + 0.01)) / 0.02,
        "reduced-to-pole": at_the_pole / squares**1.5,
    }.items():
        misses = geotiff.read(block / f"{name}.tif").sample(EAST + east, NORTH + north) - true
        assert np.abs(misses - np.median(misses)).max() < 0.07 * true.max(), name
    stripes = geotiff.read(block / "stripes.tif").sample(EAST + np.array([9, 12]), NORTH + np.array([110, 110]))
    assert stripes == pytest.approx([-1, 1], abs=0.3)


def test_a_peak_of_the_analytic_signal_feeds_the_dipole_fit(block):
    (target,) = pl.read_csv(block / "targets.csv").rows(named=True)
    assert (target["GpsE"] - EAST, target["GpsN"] - NORTH) == pytest.approx(SOURCE, abs=0.2)
    assert (target["MagMoment"], target["Origin"]) == (pytest.approx(MOMENT, rel=0.05), "analytic signal")
    assert pl.read_csv(block / "peaks.csv")["Target"].to_list() == ["M001"]


def test_what_a_map_shows(block, monkeypatch):
    monkeypatch.setattr(Picture, "of", lambda figure, caption: figure)
    product = Product("residual", "Residual field", "nT", "field", geotiff.read(block / "residual.tif"))
    track = np.array([[EAST, NORTH], [EAST, NORTH + 100]])
    figure = Mapper(System(CRS), [track], Table({}), 0.05).grid_map(product)
    axes, texts = figure.axes[0], [each.get_text() for each in figure.texts]
    assert (texts[0], texts[-1]) == ("Residual field", "WGS 84 / UTM zone 31N (EPSG:32631)")
    contours, tracks = axes.collections
    assert isinstance(contours, ContourSet)
    assert tracks.get_segments()[0] == pytest.approx(track)
    (bar,) = axes.artists
    assert bar.txt_label.get_text() == f"{bar.size_bar.get_children()[0].get_width():g} m"
    assert axes.child_axes[0].get_ylabel() == "Residual field (nT)"


SMALLEST = 5.0
COVERAGE = f"smallest_target = {SMALLEST}\ntarget_burial = 1\nall_maps = false\n"


def lines_at(easts, sources=(), length=300):
    """The sources are of the smallest size, and 1 m under the seabed."""
    table = client_files.readings([], lines=len(easts), length=length, spacing=1)
    east, north = np.array(easts)[(table["Easting"] - EAST).cast(int)], table["Northing"].to_numpy() - NORTH
    added = sum(dipole_anomaly(east, north, source, BELOW, SMALLEST) for source in sources)
    return table.with_columns(Easting=east + EAST, Anomaly=table["Anomaly"] + added)


@pytest.fixture(scope="module")
def gap(tmp_path_factory):
    """Lines 8 m apart, of which those at 24 to 56 m were not run. A tie runs on far to the west."""
    folder = tmp_path_factory.mktemp("gap")
    tie = lines_at([0], length=100).with_columns(
        Line=pl.lit(900, pl.Int64), Easting=EAST + NORTH + 10 - pl.col("Northing"), Northing=NORTH + 40
    )
    return folder, process(folder, pl.concat([lines_at([0, 8, 16, 64, 72, 80]), tie]), COVERAGE)


def test_the_coverage_shows_the_gap_between_lines(gap):
    folder, said = gap
    assert "a target of 5 A m² could be missed in" in said
    least = geotiff.read(folder / "out/magnetics/coverage.tif").sample(
        EAST + np.array([8, 12, 30]), NORTH + np.full(3, 150)
    )
    assert least[0] < least[1] < SMALLEST < least[2]
    corners = Store(folder / "out").others["magnetics"].table("magnetic-coverage")
    missed = corners.take(~corners["Covered"])
    west, south, east, north = shapely.Polygon(np.column_stack([missed["GpsE"] - EAST, missed["GpsN"] - NORTH])).bounds
    assert ((west + east) / 2, south, north) == pytest.approx((40, 0, 300), abs=2)
    assert corners["GpsE"].min() > EAST - 1
    assert "Magnetic coverage" in (folder / "out/report.html").read_text(encoding="utf-8")


def test_the_infill_closes_the_gap(gap, tmp_path):
    infill = pl.read_csv(gap[0] / "out/magnetics/infill.csv")
    assert (infill["GpsN"].min() < NORTH, infill["GpsN"].max() > NORTH + 300) == (True, True)
    added = (infill["GpsE"][::2] - EAST).to_list()
    assert 1 <= len(added) < 5
    assert "could be missed" not in process(tmp_path, lines_at([0, 8, 16, 64, 72, 80, *added]), COVERAGE)


def test_the_smallest_target_is_found_at_the_edge_of_the_coverage_and_not_far_beyond(gap, tmp_path):
    east = np.arange(16, 40, 0.25)
    least = geotiff.read(gap[0] / "out/magnetics/coverage.tif").sample(EAST + east, NORTH + 150 + 0 * east)
    abeam = east[least <= SMALLEST].max() - 16
    sources = [(abeam * (1, -1, 3)[number % 3], 100 + 200 * number) for number in range(9)]
    process(tmp_path, lines_at([0], sources, length=1800), "all_maps = false\n")
    found = pl.read_csv(tmp_path / "out/magnetics/targets.csv")["GpsN"].sort() - NORTH
    assert found.to_list() == pytest.approx([north for east, north in sources if east <= abeam], abs=8)


def test_no_infill_helps_if_the_target_is_too_deep(tmp_path):
    said = process(tmp_path, lines_at([0, 8]), COVERAGE.replace("burial = 1", "burial = 14"))
    assert "in 100 % of the area; no infill helps at this altitude" in said
    assert len(pl.read_csv(tmp_path / "out/magnetics/infill.csv")) == 0


def test_dipoles_added_to_the_hakuho_marus_readings_are_found(data, tmp_path):
    readings, sources, _ = trial.with_dipoles(trial.hakuho(data)._replace(apart=20_000), [20, 100], seed=1)
    found = trial.targets_in(readings, tmp_path)
    assert len(found) == len(sources) >= 8
    assert trial.distances_to_nearest(sources, found).max() < readings.within


def test_dipoles_added_to_the_wisconsin_lines_are_found_and_the_grid_has_no_gaps(data, tmp_path):
    whole = trial.wisconsin(data)
    part = whole._replace(table=whole.table.filter(pl.col("Line").is_between(108_000, 109_000)))
    readings, sources, _ = trial.with_dipoles(part, [1000], seed=1)
    found = trial.targets_in(readings, tmp_path, "peaks = true\n")
    assert len(sources) >= 3
    assert trial.distances_to_nearest(sources, found).max() < readings.within
    east, north = shapely.get_coordinates(shapely.multipoints(part.table.select("Easting", "Northing")).centroid)[0]
    across = np.arange(-2500, 2500, 50.0)
    assert np.isfinite(
        geotiff.read(tmp_path / "out/magnetics/residual.tif").sample(east + 0 * across, north + across)
    ).all()
