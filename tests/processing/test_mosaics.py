"""Mosaics and coverage of short lines whose geometry is known."""

import numpy as np
import pytest
import shapely
from pyproj import Proj, Transformer
from scipy.ndimage import binary_fill_holes

from side_scan import ALTITUDE, CRS, ORIGIN, RANGE, REACH, Mosaic, echoes, pings_at, straight, write_line
from towline_daemon.simulator.side_scan import Box
from towline_formats import jsf, xtf
from towline_formats.errors import InputError, InputWarning
from towline_processing import sonar
from towline_processing.sonar import mosaics

NORTH = straight(0, 0, 30)
CRATE = Box("crate", 15 + 15j, 2, 2, 0.3)
GAP = ALTITUDE * np.tan(np.radians(30))


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "sss"


def mosaic_of(folder, crs=CRS, file_crs=None, origin=ORIGIN, **keys):
    options = sonar.MapOptions(**{"cell": 0.2, "altitude": ALTITUDE} | keys)
    lines, grid = sonar.read_lines(folder, crs, options=options, file_crs=file_crs)
    sonar.write_mosaic(folder.parent / "mosaic.tif", lines, grid, options=options)
    return Mosaic(folder.parent / "mosaic.tif", origin)


def coverage_of(folder, **keys):
    options = sonar.MapOptions(**{"altitude": ALTITUDE} | keys)
    return sonar.find_coverage(sonar.read_lines(folder, CRS, options=options)[0], options=options)


def areas(coverage):
    return dict(zip(coverage.summary()["Kind"], coverage.summary()["Area"], strict=True))


def is_at(mosaic, place):
    return abs(mosaic.bright_spot(place) - place) < 0.4


def write_even(path, places, level, **columns):
    """An even seabed, but for the levels given for each ping."""
    samples = np.broadcast_to(np.reshape(level, (-1, 1)), (len(places), 250)).astype(np.uint16)
    xtf.create(path, pings_at(places, **columns), [samples, samples], RANGE)


@pytest.mark.parametrize("bearing", [0, 45, 100, 180, 225, 290])
@pytest.mark.parametrize("side", [1j, -1j], ids=["port", "starboard"])
def test_an_object_is_on_its_side_at_any_bearing(folder, bearing, side):
    places = straight(0, bearing, 30)
    box = CRATE._replace(place=places[75] + side * places[75])
    write_line(folder / "a.xtf", places, [box])
    mosaic = mosaic_of(folder)
    assert is_at(mosaic, box.place)
    assert (mosaic.greys > 0).sum() * 0.2**2 == pytest.approx(30 * 2 * REACH, rel=0.02)


@pytest.mark.parametrize("cell", [0.05, 1.0])
def test_a_fast_tight_turn_leaves_no_hole(folder, cell):
    """At the far end its pings lie 2 m apart."""
    write_even(folder / "a.xtf", 8 * np.exp(1j * np.arange(40) / 16), 1000)
    mosaic = mosaic_of(folder, cell=cell, nav_smooth=0)
    outside = np.arange(8, 6 + REACH, 0.1)[:, None] * np.exp(1j * np.linspace(0.15, 2.3, 999))
    assert mosaic.at(outside) == pytest.approx(128, abs=2)


def test_tiles_fit_together(folder, monkeypatch):
    write_line(folder / "a.xtf", straight(0, 30, 60), [CRATE])
    whole = mosaic_of(folder, cell=0.1)
    monkeypatch.setattr(mosaics, "TILE", 256)
    tiled = mosaic_of(folder, cell=0.1)
    assert np.mean((whole.greys > 0) != (tiled.greys > 0)) < 0.002
    assert (binary_fill_holes(tiled.greys > 0) == (tiled.greys > 0)).all()
    assert np.corrcoef(*(each.greys[whole.greys * tiled.greys > 0] for each in (whole, tiled)))[0, 1] > 0.85


@pytest.mark.parametrize(
    ("rule", "near_first", "near_second"),
    [("first", 2, 2), ("last", 0.5, 0.5), ("brightest", 2, 2), ("best", 2, 0.5), ("blend", 1.67, 0.77)],
)
def test_overlap_rules(folder, rule, near_first, near_second):
    """For a few metres, the first line sees twice the usual echo and the second half."""
    is_patch = np.abs(NORTH.imag - 15) < 1.5
    write_even(folder / "a.xtf", NORTH, np.where(is_patch, 2000, 1000))
    write_even(folder / "b.xtf", NORTH + 30, np.where(is_patch, 500, 1000), start=60)
    mosaic = mosaic_of(folder, overlap=rule)
    levels = (mosaic.at([9 + 15j, 21 + 15j]) / mosaic.at([9 + 5j, 21 + 5j])) ** 2
    assert levels == pytest.approx([near_first, near_second], rel=0.08)


def test_a_gain_setting_is_evened_out_but_darker_ground_stays_darker(folder):
    write_even(folder / "a.xtf", NORTH, 1000)
    write_even(folder / "b.xtf", NORTH + 30, 4000, start=60)
    write_even(folder / "c.xtf", NORTH + 60, 2000, start=120)
    assert mosaic_of(folder).at(np.arange(-20, 80) + 15j) == pytest.approx(128, abs=3)
    write_even(folder / "d.xtf", straight(20j, 0, 30), np.where(NORTH.imag < 10, 1000, 250), start=180)
    shared, darker = mosaic_of(folder).at([-10 + 25j, -10 + 45j])
    assert (darker / shared) ** 2 == pytest.approx(0.25, abs=0.04)


def test_the_staircase_of_repeated_fixes_and_a_spike_are_smoothed(folder):
    fixes = ORIGIN + NORTH[np.arange(len(NORTH)) // 10 * 10]
    fixes[70:80] += 40
    write_line(folder / "a.xtf", NORTH, [CRATE], GpsE=fixes.real, GpsN=fixes.imag)
    (line,), _ = sonar.read_lines(folder, CRS)
    assert np.abs(line.ground(slice(None), 0.0) - ORIGIN - NORTH).max() < 0.02
    assert line.pings["Altitude"] == pytest.approx(ALTITUDE, abs=0.15)


def test_nav_smooth_is_seconds(folder):
    """A weave of two seconds goes, and one of forty stays."""
    places = straight(0, 0, 160)
    slow, quick = (np.sin(2 * np.pi * places.imag / 2 / seconds) for seconds in (40, 2))
    write_even(folder / "a.xtf", places + 3 * slow + 0.2 * quick, 1000, Heading=0)
    for window, left in ((8, 0), (0, 0.2)):
        (line,), _ = sonar.read_lines(folder, CRS, options=sonar.MapOptions(nav_smooth=window, altitude=ALTITUDE))
        assert (line.pings["GpsE"] - ORIGIN.real)[50:-50] == pytest.approx((3 * slow + left * quick)[50:-50], abs=0.05)


def test_a_wrong_compass_is_told_and_can_be_mended(folder):
    write_line(folder / "a.xtf", NORTH, [CRATE], Heading=15)
    with pytest.warns(InputWarning, match=r"differs from the course by \+15°"):
        assert is_at(mosaic_of(folder), 15j + 15 * np.exp(-1j * np.radians(15)))
    assert is_at(mosaic_of(folder, heading_offset=-15), CRATE.place)
    assert is_at(mosaic_of(folder, heading="course"), CRATE.place)


def test_layback_is_astern(folder):
    write_line(folder / "a.xtf", NORTH, [CRATE], GpsN=(ORIGIN + NORTH).imag + 20, Layback=20)
    with pytest.warns(InputWarning, match="moved astern by the layback that it states, about 20 m"):
        assert is_at(mosaic_of(folder), CRATE.place)
    assert is_at(mosaic_of(folder, layback=0), CRATE.place + 20j)
    assert is_at(mosaic_of(folder, layback=5), CRATE.place + 15j)


def test_the_altitude_is_tracked_or_taken_from_the_file_or_from_edits(folder, write):
    write_line(folder / "a.xtf", NORTH, [CRATE], Altitude=10)
    too_near = 15j + np.sqrt(15**2 + ALTITUDE**2 - 10**2)
    edits = write(
        "a.csv", "# towline pick edits 1\nhorizon,action,first,last,from,to,unit\nbottom,draw,0,150,10,10,m\n"
    )
    assert is_at(mosaic_of(folder, altitude="track"), CRATE.place)
    assert is_at(mosaic_of(folder, altitude="file"), too_near)
    assert is_at(mosaic_of(folder, altitude="track", edits=str(edits.with_stem("{name}"))), too_near)
    with pytest.raises(InputError, match=r"a\.xtf: its altitude is more than its range"):
        mosaic_of(folder, altitude=30)


@pytest.mark.parametrize(("crs", "unit"), [("EPSG:32631", 1), ("EPSG:2263", 1200 / 3937)])
@pytest.mark.filterwarnings("ignore:the best shift", "ignore:the survey, at")
def test_true_headings_and_metres_go_onto_any_grid(folder, crs, unit):
    """In UTM the convergence here is 2.6 degrees, which is 0.7 m at the crate. The other grid is in feet."""
    local = Proj(
        proj="aeqd", ellps="WGS84", **({"lat_0": 60, "lon_0": 6} if unit == 1 else {"lat_0": 41, "lon_0": -72})
    )
    pings = pings_at(NORTH).select(["GpsTime", "Heading"])
    pings["GpsLon"], pings["GpsLat"] = local(NORTH.real, NORTH.imag, inverse=True)
    pings["Heading"] += 0.01
    xtf.create(folder / "a.xtf", pings, echoes(NORTH, [CRATE]), RANGE)
    true = complex(*Transformer.from_crs(4326, crs, always_xy=True).transform(*local(15, 15, inverse=True)))
    mosaic = mosaic_of(folder, crs, origin=0)
    assert mosaic.cell == pytest.approx(0.2 / unit)
    assert abs(mosaic.bright_spot(true) - true) * unit < 0.3


@pytest.mark.filterwarnings("ignore:the best shift", "ignore:the survey, at")
def test_grid_positions_go_onto_another_grid(folder):
    write_line(folder / "a.xtf", NORTH, [CRATE])
    true = ORIGIN + CRATE.place
    true = complex(*Transformer.from_crs(CRS, "EPSG:32632").transform(true.real, true.imag))
    assert is_at(mosaic_of(folder, "EPSG:32632", CRS, origin=0), true)
    with pytest.raises(InputError, match="give the grid with --crs"):
        mosaic_of(folder, None)


def test_jsf_gives_the_same(folder):
    port, starboard = echoes(NORTH, [CRATE._replace(place=-15 + 15j)])
    pings = pings_at(NORTH)
    pings["SampleInterval"] = np.full(len(pings), 2 * RANGE / 250 / 1500)
    sides = enumerate([port[:, ::-1], starboard])
    fields = {"HSubsystem": 20, "CoordinateUnits": 3}
    jsf.create(folder / "a.jsf", [jsf.Messages(80, pings, fields | {"HChannelMulti": n}, each) for n, each in sides])
    assert is_at(mosaic_of(folder, altitude="track"), -15 + 15j)


def test_a_line_in_two_files_has_no_crack_and_a_pause_stays_a_hole(folder):
    write_even(folder / "a.xtf", NORTH, 1000)
    places = straight(30.2j, 0, 60)
    kept = np.abs(places.imag - 60) > 4
    samples = np.full((kept.sum(), 250), 1000, np.uint16)
    xtf.create(folder / "b.xtf", pings_at(places, 15.1).take(kept), [samples, samples], RANGE)
    mosaic = mosaic_of(folder, cell=0.05)
    assert mosaic.at(10 + 1j * np.arange(1, 55, 0.05)).all()
    assert not mosaic.at(10 + 1j * np.arange(56.5, 63.5, 0.05)).any()
    found = areas(coverage_of(folder))
    assert (found["twice"], found["hole"]) == (0, pytest.approx(8.2 * 2 * REACH, rel=0.05))


def test_pings_without_a_position_are_left_out_with_a_warning(folder):
    places = straight(0, 0, 60)
    is_lost = np.abs(places.imag - 30) < 8
    write_even(folder / "a.xtf", places, 1000, GpsE=ORIGIN.real * ~is_lost, GpsN=(ORIGIN + places).imag * ~is_lost)
    with pytest.warns(InputWarning, match="of 301 pings have no position"):
        assert (mosaic_of(folder).at([10 + 20j, 10 + 30j, 10 + 40j]) > 0).tolist() == [True, False, True]


def test_a_file_far_from_the_rest_is_named(folder):
    for name, start in (("a", 0), ("b", 30), ("stray", 2e5 + 2e5j)):
        write_even(folder / f"{name}.xtf", NORTH + start, 1000)
    with pytest.raises(InputError, match=r"too many cells.*stray\.xtf"):
        mosaic_of(folder)


def test_coverage_of_parallel_lines(folder):
    """The first two overlap, and the third lies 60 m from the second."""
    for number, east in enumerate((0, 40, 100)):
        write_even(
            folder / f"{number}.xtf", straight(east, 0, 100)[:: -1 if number == 1 else 1], 1000, start=99 * number
        )
    coverage = coverage_of(folder)
    twice, hole = 2 * REACH - 40, 60 - 2 * REACH
    widths = {"once": 6 * (REACH - GAP) - 2 * twice, "twice": twice, "nadir": 6 * GAP, "hole": hole}
    assert areas(coverage) == pytest.approx({kind: 100 * width for kind, width in widths.items()}, rel=0.015)
    holes = coverage.holes()
    assert holes["Kind"].tolist() == ["hole", "nadir", "nadir", "nadir"]
    assert holes["GpsE"][0] - ORIGIN.real == pytest.approx(70, abs=hole / 2)
    again = sonar.Coverage.from_table(coverage.as_table())
    assert all(shapely.equals(again.shapes[kind], shape) for kind, shape in coverage.shapes.items())

    narrow = areas(coverage_of(folder, range=22, nadir=45))
    assert [narrow["twice"], narrow["nadir"]] == pytest.approx([100 * 4, 100 * 6 * ALTITUDE], rel=0.015)
    assert (mosaic_of(folder, range=22, cell=0.5).at([-21 + 50j, -23 + 50j]) > 0).tolist() == [True, False]


def test_a_neighbour_covers_the_nadir_gap(folder):
    write_even(folder / "a.xtf", NORTH, 1000)
    write_even(folder / "b.xtf", NORTH + 15, 1000, start=60)
    found = areas(coverage_of(folder))
    assert found["nadir"] == 0
    assert found["twice"] == pytest.approx(30 * (2 * REACH - 15 - 4 * GAP), rel=0.02)
