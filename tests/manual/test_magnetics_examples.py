"""docs/magnetics.md, on a block of three lines under a real diurnal curve."""

import ezdxf
import numpy as np
import polars as pl
import pytest
import rasterio

from magnetic_trial import errors, sail
from page_examples import run_page
from towline_daemon.simulator.surveys import magnetics
from towline_formats.maps import geosoft, geotiff
from towline_processing.magnetics import corrections, detection, gridding, levelling, normal
from towline_processing.magnetics.layout import layout_of
from towline_processing.magnetics.outlines import outline
from towline_processing.store import Store


def columns(path):
    return {each.name: each.to_numpy() for each in pl.read_csv(path)}


@pytest.fixture(scope="module")
def page(tmp_path_factory, data):
    folder, search = tmp_path_factory.mktemp("page"), magnetics.Search(2, 200, ties=1, peaks=(40, 400), geology=2)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(magnetics, "write_survey", lambda into: sail(into, search, data))
        return folder / "search", run_page("docs/magnetics.md", folder)


def test_one_command_gives_every_deliverable(page):
    folder, ran = page
    path = folder / "survey.toml"
    assert ran.output("towline process").count("processed") == 3
    out, truth = folder / "out/magnetics", columns(folder / "truth.csv")
    found = columns(out / "targets.csv")
    misses, depths, false = errors(path, found)
    assert (misses.max() < 1, depths.max() < 0.1, false) == (True, True, 0)
    assert np.sort(found["MagMoment"]) == pytest.approx(np.sort(truth["MagMoment"]), rel=0.2)

    crossings = columns(out / "crossovers.csv")
    assert np.abs(crossings["Before"]).max() > 0.2
    assert crossings["After"] == pytest.approx([0, 0], abs=0.01)
    lines = {line.name: line.points for line in geosoft.read(out / "magnetics.xyz")}
    assert list(lines) == ["L01.0", "L01.1", "L02.0", "L02.1", "T01.0", "T01.1"]
    assert [each.constants["LineKind"] for each in lines.values()] == 4 * ["line"] + 2 * ["tie"]
    assert lines["L01.1"]["GpsE"] - lines["L01.0"]["GpsE"] == pytest.approx(1.5, abs=0.01)
    assert lines["L02.1"]["GpsE"] - lines["L02.0"]["GpsE"] == pytest.approx(-1.5, abs=0.01)
    assert lines["L01.0"]["Depth"] + lines["L01.0"]["Altitude"] == pytest.approx(13.5, abs=0.5)
    assert abs(np.median(lines["L01.0"]["MagLevelled"])) < 15  # of 50,000

    with rasterio.open(out / "anomaly.tif") as grid:
        peak = grid.xy(*np.unravel_index(np.nanargmax(grid.read(1)), grid.shape))
        assert grid.crs.to_epsg() == 32631
    assert np.hypot(peak[0] - truth["GpsE"][1], peak[1] - truth["GpsN"][1]) < 4
    drawing = ezdxf.readfile(out / "wiggles.dxf").modelspace()
    assert (len(drawing.query("HATCH")), len(drawing.query("CIRCLE"))) == (6, 2)
    assert (out / "wiggles.scr").read_text().count("-hatch") == 6
    page = (folder / "out/report.html").read_text(encoding="utf-8")
    assert all(words in page for words in ("M002", "882001", "crossover RMS after levelling", "Wiggle map"))


def test_results_and_models_in_python(page):
    folder, ran = page
    names, listed = ran.names, columns(folder / "out/magnetics/targets.csv")
    assert names["targets"]["GpsE"] == pytest.approx(listed["GpsE"], abs=1e-4)
    assert names["readings"]["MagAnomaly"].shape[1] == 2
    assert names["over_ball"] == pytest.approx(19.5354, abs=5e-5)
    # Along the axis a pipe has no field, and straight above it 2 M / h² times that of each other part of its moment.
    assert names["over_pipe"] == pytest.approx(np.hypot(25_000 - 295, 43_301.3 + 510.95) - 50_000, abs=0.1)
    assert names["total"] == pytest.approx(50_400, abs=150)
    assert names["inclination"] == pytest.approx(70, abs=0.5)


def test_the_steps_in_python_give_what_processing_gave(page):
    folder, ran = page
    store, base, lines = Store(folder / "out"), ran.names["base"], {}
    for name, line in store.lines.items():
        stored = line.table("magnetics.tvg")
        latitude, longitude, depth = (stored[each].mean(axis=1) for each in ("GpsLat", "GpsLon", "Depth"))
        earth = normal.igrf(latitude, longitude, stored["GpsTime"], depth=depth)
        measured = ("GpsTime", "GpsE", "GpsN", "Depth", "Altitude", "GpsHeading", "MagAlong", "MagAbsT", "MagAbsTQMask")
        lines[name] = corrections.correct(
            stored.select(measured),
            earth,
            base=base,
            heading_errors=[[(0, size), (90, 0), (180, -size), (270, 0)] for size in (0.8, 0.5)],
            offsets=[(0, -0.75, 0), (0, 0.75, 0)],
        )
        for column in ("MagResidual", "MagAnomaly", "MagGradAcross", "MagGradTotal"):
            assert lines[name][column] == pytest.approx(stored[column], abs=1e-4)

    survey = store.others["magnetics"]
    shifts = levelling.level_lines(lines.values()).shifts
    assert shifts == pytest.approx(survey.table("magnetic-levels")["Shift"], abs=1e-4)

    written = geotiff.read(folder / "out/magnetics/anomaly.tif")
    blanking = 0.75 * layout_of([outline(each) for each in lines.values()]).spacing
    gridded = gridding.grid(list(lines.values()), cell=written.placement.a, blanking=blanking)
    assert gridded.placement == pytest.approx(written.placement)
    assert gridded.to_points()[2] == pytest.approx(written.values[np.isfinite(gridded.values)], abs=1e-3)

    summary = store.lines["L01"].table("magnetic-sensors.tvg")
    found = detection.detect(lines, earth, scale=summary["Scale"][0], convergence=summary["Convergence"][0])
    for column in ("GpsE", "GpsN", "Depth", "MagMoment"):
        assert found[column] == pytest.approx(survey.table("magnetic-targets")[column], abs=0.01)


def test_the_example_of_the_steps(page):
    names = page[1].names
    listed = names["targets"].take(names["targets"]["MagAmplitude"] > 10)
    assert len(listed) == 1
    assert names["strong"]["GpsN"] == pytest.approx(listed["GpsN"], abs=0.3)
    assert abs(np.nanmedian(names["residual"].values)) < 15  # of 50,000


def test_the_example_of_the_grids(tmp_path):
    names = run_page("docs/magnetic-grids.md", tmp_path).names
    assert (names["found"]["GpsE"], names["found"]["GpsN"]) == (pytest.approx([30]), pytest.approx([100], abs=2))
    assert names["at_the_pole"].sample(30, 100) == pytest.approx(2 * 5000 / 8**3, rel=0.03)
