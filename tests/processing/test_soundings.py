"""Scattered soundings as XYZ and FAU. The FAU bytes are packed here from the published layout."""

import struct
import warnings

import numpy as np
import pytest
import rasterio
from numpy.testing import assert_allclose

from support import rows_of, towline
from towline_daemon.simulator.surveys import streamer
from towline_daemon.simulator.surveys.streamer_line import Line, StreamerScenario
from towline_formats.errors import InputError, InputWarning
from towline_formats.maps import fau
from towline_formats.table import Table
from towline_processing import subbottom as sb
from towline_processing import survey
from towline_processing.engine.layers import read_layer
from towline_processing.process import process
from towline_processing.survey.sections.base import as_list

EAST, NORTH = (np.random.default_rng(0).uniform(0, 100, (2, 400)) + np.array([[500_000], [6_000_000]])).round(2)
SECONDS = 1_772_359_200


def plane(east, north):
    return 15 + 0.05 * (east - 500_000) - 0.02 * (north - 6_000_000)


def fau_bytes(order="<", has_header=True):
    """The last sounding is a rejected spike."""
    mark = b"fau__uaf" if order == "<" else b"_uaffau_"
    header = (mark.ljust(64, b"\0") + struct.pack(f"{order}i", 768)).ljust(768, b"\0")
    rows = [*zip(NORTH, EAST, plane(EAST, NORTH), [3] * 400, strict=True), (6_000_050, 500_050, 99, 0x83)]
    records = (
        struct.pack(f"{order}4ih2bB2bB", *(round(100 * each) for each in row), SECONDS, -4550, 10, 15, mask, 7, -5, 25)
        for *row, mask in rows
    )
    return header * has_header + b"".join(records)


@pytest.fixture(params=["fau", "xyz"])
def soundings(request, tmp_path):
    path = tmp_path / f"bed.{request.param}"
    if request.param == "fau":
        path.write_bytes(fau_bytes())
    else:
        np.savetxt(path, np.column_stack([EAST, NORTH, plane(EAST, NORTH)]), "%.2f")
    return path


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("has_header", [True, False])
def test_fau_is_known_by_its_content(tmp_path, order, has_header):
    (path := tmp_path / "a.dat").write_bytes(fau_bytes(order, has_header))
    rows = rows_of(towline("read", path).stdout)
    assert [row["Rejected"] for row in rows] == ["0"] * 400 + ["1"]
    assert rows[-1]["GpsTime"].startswith("2026-03-01T10:00:00.25")
    expected = {"GpsE": 500_050, "GpsN": 6_000_050, "WaterDepth": 99, "BeamAngle": -45.5, "BeamQuality": 3}
    expected |= {"MotionHeave": -0.2, "MotionRoll": 1.5, "MotionPitch": -0.5}
    assert {name: float(rows[-1][name]) for name in expected} == expected


def test_a_cut_fau_file_keeps_its_whole_soundings(tmp_path):
    (path := tmp_path / "a.fau").write_bytes(fau_bytes()[:-5])
    with pytest.warns(InputWarning, match="ends 19 bytes into a sounding"):
        assert len(fau.read(path)) == 400
    for content, cause in ((fau_bytes()[:500], "header's length is 768"), (b"no soundings" * 8, "no FAU header")):
        path.write_bytes(content)
        with pytest.raises(InputError, match=cause):
            fau.read(path)


def test_soundings_are_triangulated_into_a_geotiff(soundings, tmp_path):
    towline("section", "soundings", soundings, "--crs", "EPSG:32631", "--cell", 1, "-o", tmp_path / "bed.tif")
    east, north = np.arange(500_020.5, 500_080, 5), np.arange(6_000_020.5, 6_000_080, 5)
    with rasterio.open(tmp_path / "bed.tif") as file:
        assert_allclose(np.ravel(list(file.sample(zip(east, north, strict=True)))), plane(east, north), atol=0.01)
    assert "--crs" in towline("section", "soundings", soundings, "-o", tmp_path / "bed.tif", expect=2).stderr


def test_a_layer_of_scattered_soundings_needs_no_cell_size(soundings, write):
    loaded = survey.load(write("survey.toml", f'[[layer]]\nname = "bed"\nkind = "xyz"\nfiles = "{soundings.name}"\n'))
    (grid,) = read_layer(loaded, loaded.layers[0])
    east, north = np.arange(500_020, 500_080, 5), np.arange(6_000_020, 6_000_080, 5)
    assert_allclose(grid.sample(east, north), plane(east, north), atol=0.02)


def test_a_seabed_is_moved_onto_scattered_soundings(soundings):
    east, north = np.arange(500_020.0, 500_080), np.full(60, 6_000_050.0)
    section = sb.Section.of(np.ones((60, 400)), 100, navigation=Table({"GpsE": east, "GpsN": north}))
    section = section.with_horizons(sb.Horizon("seabed", np.full(60, 200.0)))
    moved = sb.run_chain(section, [{"step": "multibeam", "file": str(soundings)}])
    assert_allclose(moved.to_time(moved.horizon("seabed").samples) * 0.75, plane(east, north), atol=0.01)


def test_a_streamer_s_bathymetry_may_be_fau(tmp_path):
    path = streamer.write_survey(tmp_path / "line", Line(StreamerScenario(shots=20, samples=8)))
    settings = survey.load(path)
    east, north = np.loadtxt(
        next(path.parent.glob(as_list(settings.streamer.bathymetry)[0].replace("{line}", "*"))), usecols=(0, 1)
    ).T
    records = (
        struct.pack("<4i8x", round(100 * y), round(100 * x), 3300, SECONDS) for x, y in zip(east, north, strict=True)
    )
    (path.parent / "bed.fau").write_bytes(b"".join(records))
    with warnings.catch_warnings(action="ignore"):
        (line,) = process(survey.changed(settings, {"streamer.bathymetry": "bed.fau"}), jobs=1).lines
    depths = [line.table(name)["ChWaterDepth"] for name in line.names if "ChWaterDepth" in line.table(name)]
    assert np.nanmedian(depths[0]) == pytest.approx(33)
