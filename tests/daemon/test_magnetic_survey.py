"""Simulated magnetometer surveys, from their logs to the deliverables."""

from datetime import datetime

import ezdxf
import numpy as np
import ppigrf
import pytest
import rasterio

from magnetic_trial import SAME_BODY, errors, sail, targets_of
from support import rows_of
from towline_daemon.simulator.surveys.magnetics import Search
from towline_formats.errors import InputError
from towline_formats.maps import geosoft
from towline_processing import survey
from towline_processing.process import process


def numbers(path, *names):
    rows = rows_of(path.read_text(encoding="utf-8"))
    return {name: np.array([float(row[name] or "nan") for row in rows]) for name in names}


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_planted_targets_are_found_under_a_real_diurnal_curve(tmp_path, data, seed):
    """The weakest bodies are placed to about 0.5 m RMS, so a few miss 1 m; `bench_magnetics.py` counts them."""
    peaks = np.array([5, 6, 8, 10, 30, 1000])
    path = sail(tmp_path, Search(lines=4, length=400, ties=0, peaks=tuple(peaks), seed=seed), data)
    misses, depths, false = errors(path, targets_of(path)[0])
    assert (misses <= np.where(peaks < 8, SAME_BODY, 1)).all(), misses
    assert (depths <= 0.2).all(), depths
    assert false == 0


def test_one_command_gives_every_deliverable(tmp_path, data):
    path = sail(tmp_path, Search(lines=2, length=200, ties=1, peaks=(40, 400), geology=2), data)
    result = process(survey.load(path))
    assert [line.error for line in result.lines] == [None] * 3
    out, truth = tmp_path / "out/magnetics", numbers(tmp_path / "truth.csv", "GpsE", "GpsN", "MagMoment")
    found = numbers(out / "targets.csv", "GpsE", "GpsN", "Depth", "MagMoment")
    misses, depths, false = errors(path, found)
    assert (misses.max() < 1, depths.max() < 0.1, false) == (True, True, 0)
    assert np.sort(found["MagMoment"]) == pytest.approx(np.sort(truth["MagMoment"]), rel=0.2)

    crossings = numbers(out / "crossovers.csv", "Before", "After")
    assert np.abs(crossings["Before"]).max() > 0.2
    assert crossings["After"] == pytest.approx([0, 0], abs=0.01)
    lines = {line.name: line.points for line in geosoft.read(out / "magnetics.xyz")}
    assert list(lines) == ["L01.0", "L01.1", "L02.0", "L02.1", "T01.0", "T01.1"]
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
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert all(words in page for words in ("M002", "882001", "crossover RMS after levelling", "Wiggle map"))


SHIP = """
[[stream]]
name = "ship"
files = {file!r}

[project]
crs = "EPSG:32654"

[vessel]
position = "ship"

[[magnetometer]]
name = "proton"
files = {file!r}
map = {{ time = 0, separator = ",", columns = {{ MagAbsT = 1 }} }}
on = "vessel"
"""


def test_a_real_ship_log_through_a_column_map(write, data):
    source = data / "magnetometer/hakuho_proton_20221202.dat"
    path = write("survey.toml", SHIP.format(file=source.as_posix()))
    assert [line.error for line in process(survey.load(path)).lines] == [None]
    residual = numbers(path.parent / "out/all/magnetics/proton.csv", "MagResidual")["MagResidual"]
    earth = ppigrf.igrf(141 + 55.647 / 60, 38 + 23.9884 / 60, 0, datetime(2022, 12, 2, 8, 53))
    assert residual[0] == pytest.approx(47_766.47 - np.linalg.norm(earth), abs=0.05)
    # The ship's own anomaly lies some 190 nT higher, but must have the same shape.
    logged = np.array([float(row.split(",")[17]) for row in source.read_text().splitlines()])
    assert np.corrcoef(residual, logged)[0, 1] > 0.99


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ('name = "mog"', "no stream 'mog'"),
        ('name = "mag"\non = "fish"', "no object 'fish'"),
        ('name = "mag"\nsensors = [{}, {}]', "in one place"),
        ('name = "mag"\nsensors = [{ heading_error = [[0, 1], [360, 2]] }]', "given twice"),
        ('name = "mag"\nfiles = "a.csv"', "with their `map`"),
        ('name = "mag"\nfiles = "a.csv"\nmap = { columns = { Depth = 1 }, time = 0 }', "MagAbsT"),
        ('name = "mag"\n[magnetics]\nbase = "mag"', "base_level"),
    ],
)
def test_mistakes_in_the_survey_file(write, keys, cause):
    with pytest.raises(InputError, match=cause):
        survey.load(write("survey.toml", f'[[stream]]\nname = "mag"\n[[magnetometer]]\n{keys}\n'))
