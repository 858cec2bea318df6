"""Magnetic grids against the closed forms of a dipole, and against Verde and Harmonica."""

import numpy as np
import pytest
import xarray as xr

from towline_formats.errors import InputError
from towline_formats.maps import Grid, Placement
from towline_formats.table import Table
from towline_processing.magnetics import models
from towline_processing.magnetics.corrections import correct
from towline_processing.magnetics.detection import detect
from towline_processing.magnetics.gridding import grid
from towline_processing.magnetics.layout import layout_of
from towline_processing.magnetics.peaks import find_peaks
from towline_processing.magnetics.stripes import find_stripes
from towline_processing.magnetics.transforms import Transforms

BELOW = 10.0
SOURCE = (3.3, -2.4)
NORTH, EAST = np.mgrid[100:-101:-1, -120:121].astype(float)
INNER = (np.abs(EAST) < 60) & (np.abs(NORTH) < 60)


def dipole(east, north, up=0.0, declination=20.0, inclination=60.0):
    """nT of an induced dipole. It takes complex places, whose imaginary parts then give exact derivatives."""
    turn, dip = np.radians([declination, inclination])
    x, y, z = east - SOURCE[0], north - SOURCE[1], up + BELOW
    along, squares = np.cos(dip) * (x * np.sin(turn) + y * np.cos(turn)) - z * np.sin(dip), x**2 + y**2 + z**2
    return 1e5 * (3 * along**2 - squares) / squares**2.5


def closed_forms(east, north, **field):
    to_east, to_north = (dipole(east + x, north + y, **field).imag / 1e-9 for x, y in ((1e-9j, 0), (0, 1e-9j)))
    down = -dipole(east, north, 1e-9j, **field).imag / 1e-9
    return {
        "east_derivative": to_east,
        "north_derivative": to_north,
        "vertical_derivative": down,
        "horizontal_derivative": np.hypot(to_east, to_north),
        "analytic_signal": np.sqrt(to_east**2 + to_north**2 + down**2),
        "upward": dipole(east, north, 5.0, **field),
        "reduced_to_pole": dipole(east, north, inclination=90),
    }


def derived(transforms, name, declination=20.0, inclination=60.0):
    arguments = {"upward": (5,), "reduced_to_pole": (declination, inclination)}.get(name, ())
    return getattr(transforms, name)(*arguments)


def as_grid(values, cell=1.0):
    return Grid(values.astype(np.float32), Placement(cell, 0, 0, -cell, -120 * cell, 100 * cell))


def error_of(values, true):
    """The largest, as a share of the peak."""
    return np.abs(values - true).max() / np.abs(true).max()


def lines_over(field, spacing, bearing=0.0, half_width=80):
    along, turn = np.arange(-half_width, half_width + 0.1, 0.5), np.exp(-1j * np.radians(bearing))
    tracks = [(abeam + 1j * along) * turn for abeam in np.arange(-half_width, half_width + 1, spacing)]
    return [Table({"GpsE": each.real, "GpsN": each.imag, "MagAnomaly": field(each.real, each.imag)}) for each in tracks]


@pytest.mark.parametrize(("declination", "inclination"), [(20, 60), (-35, -45), (5, 25), (0, 90)])
def test_derived_grids_match_the_closed_forms(declination, inclination):
    field = {"declination": declination, "inclination": inclination}
    transforms, forms = Transforms(as_grid(dipole(EAST, NORTH, **field))), closed_forms(EAST, NORTH, **field)
    for name, true in forms.items():
        assert error_of(derived(transforms, name, **field).values[INNER], true[INNER]) < 0.001, name
    near = np.hypot(EAST, NORTH) < 3 * BELOW
    tilt = np.degrees(np.arctan2(forms["vertical_derivative"], forms["horizontal_derivative"]))
    assert error_of(transforms.tilt().values[near], tilt[near]) < 0.02


@pytest.mark.parametrize("bearing", [0, 33, 90])
def test_from_lines_to_derived_grids_within_two_per_cent(bearing):
    gridded = grid(lines_over(dipole, spacing=BELOW / 4, bearing=bearing), cell=0.5, blanking=3)
    transforms, near = Transforms(gridded), np.hypot(EAST, NORTH) < 50
    east, north = EAST[near], NORTH[near]
    assert error_of(gridded.sample(east, north), dipole(east, north)) < 0.01
    for name, true in closed_forms(east, north).items():
        assert error_of(derived(transforms, name).sample(east, north), true) < 0.02, name


def test_a_regional_slope_a_hole_and_a_grid_in_feet():
    values = dipole(EAST, NORTH) + 500 + 0.3 * EAST - 0.2 * NORTH
    hole = np.hypot(EAST - 80, NORTH - 70) < 15
    transforms = Transforms(as_grid(np.where(hole, np.nan, values), cell=1 / 0.3048), scale=1 / 0.3048)
    forms = closed_forms(EAST, NORTH)
    regional = {"east_derivative": 0.3, "north_derivative": -0.2, "vertical_derivative": 0}
    regional["upward"] = regional["reduced_to_pole"] = values - dipole(EAST, NORTH)
    for name, part in regional.items():
        result = derived(transforms, name).values
        assert np.array_equal(np.isnan(result), hole)
        assert error_of((result - part)[INNER], forms[name][INNER]) < 0.005, name


def test_without_the_shortest_waves_a_derivative_has_less_noise_and_the_same_anomaly():
    true, noise = closed_forms(EAST, NORTH)["vertical_derivative"], np.random.default_rng(1).normal(0, 1, EAST.shape)
    clean = Transforms(as_grid(dipole(EAST, NORTH)), shortest=BELOW / 2).vertical_derivative()
    assert error_of(clean.values[INNER], true[INNER]) < 0.005
    whole, filtered = (Transforms(as_grid(noise), shortest=each).vertical_derivative() for each in (None, BELOW / 2))
    assert filtered.values.std() < 0.2 * whole.values.std()


@pytest.mark.parametrize("inclination", [0, 5, -10])
def test_reduction_to_the_pole_is_safe_at_the_equator(inclination):
    noise = np.random.default_rng(1).normal(0, 1, EAST.shape)
    assert Transforms(as_grid(noise)).reduced_to_pole(20, inclination).values.std() < 5
    reduced = Transforms(as_grid(dipole(EAST, NORTH, inclination=inclination))).reduced_to_pole(20, inclination).values
    assert (EAST.flat[reduced.argmax()], NORTH.flat[reduced.argmax()]) == pytest.approx(SOURCE, abs=1)
    assert 0.7 < reduced.max() / dipole(*SOURCE, inclination=90) < 1


@pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::DeprecationWarning")
def test_harmonica_gives_the_same_transforms():
    import harmonica  # it is slow to load

    values = dipole(EAST, NORTH) - 0.5 * dipole(EAST + 25, NORTH - 15, 3.0)
    theirs = xr.DataArray(values[::-1], {"northing": NORTH[::-1, 0], "easting": EAST[0]})
    transforms = Transforms(as_grid(values))
    for name, expected in {
        "vertical_derivative": -harmonica.derivative_upward(theirs),
        "east_derivative": harmonica.derivative_easting(theirs, method="fft"),
        "north_derivative": harmonica.derivative_northing(theirs, method="fft"),
        "upward": harmonica.upward_continuation(theirs, 5),
        "reduced_to_pole": harmonica.reduction_to_pole(theirs, 60, 20),
    }.items():
        assert error_of(derived(transforms, name).values[INNER], expected.values[::-1][INNER]) < 0.005, name


@pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::DeprecationWarning")
def test_the_surface_is_verdes_spline_of_minimum_curvature():
    import verde  # it is slow to load

    east, north = np.random.default_rng(1).uniform(-40, 40, (2, 200))
    points = [Table({"GpsE": [x], "GpsN": [y], "MagAnomaly": [dipole(x, y)]}) for x, y in zip(east, north, strict=True)]
    near = np.hypot(EAST, NORTH) < 30
    spline = verde.Spline().fit((east, north), dipole(east, north)).predict((EAST[near], NORTH[near]))
    assert error_of(grid(points, cell=0.5, blanking=20).sample(EAST[near], NORTH[near]), spline) < 0.02


def test_the_grid_fills_between_lines_and_is_blank_beyond():
    def field(east, north):
        return 5 * np.sin(east / 20) + north / 10

    lines, east = lines_over(field, spacing=10, half_width=50), np.arange(-45.0, 46)
    gridded = grid(lines, cell=1, blanking=7)
    assert gridded.sample(east, east) == pytest.approx(field(east, east), abs=0.1)
    assert np.isnan(gridded.sample([-62, 0, 57], [0, 62, 57])).all()
    with pytest.raises(InputError, match="larger `cell`"):
        grid(lines, cell=0.01, blanking=7)


def test_the_spacing_is_that_of_the_main_lines():
    ties = lines_over(dipole, spacing=70, bearing=123)
    layout = layout_of(lines_over(dipole, spacing=8, bearing=33) + ties)
    assert (layout.bearing, layout.spacing) == pytest.approx((33, 8), abs=0.1)
    assert np.isnan(layout_of(ties[:1]).spacing)


@pytest.mark.parametrize("bearing", [0, 33, 90])
def test_stripes_go_and_the_anomaly_stays(bearing):
    lines = lines_over(dipole, spacing=4, bearing=bearing, half_width=120)
    clean = grid(lines, cell=1, blanking=3)
    for number, line in enumerate(lines):
        line["MagAnomaly"] = line["MagAnomaly"] + 5 * (-1) ** number + 3 * np.sin(number * 1.9)
    striped = grid(lines, cell=1, blanking=3)
    stripes = find_stripes(striped, bearing=bearing, spacing=4, length=80)
    before = striped.sample(EAST[INNER], NORTH[INNER]) - clean.sample(EAST[INNER], NORTH[INNER])
    after = before - stripes.sample(EAST[INNER], NORTH[INNER])
    assert after.std() < 0.1 * before.std()
    assert np.abs(after).max() < 0.03 * np.nanmax(clean.values)


def test_each_source_has_one_peak_near_it():
    signal = Transforms(as_grid(dipole(EAST, NORTH) - 0.3 * dipole(EAST - 60, NORTH + 40))).analytic_signal()
    peaks = find_peaks(signal, apart=5, least=1)
    places = np.column_stack([peaks["GpsE"], peaks["GpsN"]]) - SOURCE
    assert places == pytest.approx(np.array([[0, 0], [60, -40]]), abs=0.25 * BELOW)
    assert len(find_peaks(signal, apart=5, least=0.5 * peaks["MagAnalyticSignal"][0])) == 1


@pytest.mark.parametrize(
    ("field", "words"),
    [(Grid(EAST, Placement(1, 0.1, 0, -1, 0, 0)), "north up"), (as_grid(EAST * np.nan), "must have values")],
)
def test_a_grid_that_cannot_be_transformed(field, words):
    with pytest.raises(InputError, match=words):
        Transforms(field)


def test_a_peak_gives_a_target_where_the_lines_are_too_short_to_search():
    earth, lines = models.vector(50_000, 20, 60), {}
    for number, line in enumerate(lines_over(dipole, spacing=8, half_width=16)):
        line["GpsTime"] = np.arange(len(line)).astype("datetime64[s]")
        line["MagAbsT"] = 50_000 + line["MagAnomaly"] + np.random.default_rng(number).normal(0, 0.05, len(line))
        line["Altitude"] = np.full(len(line), BELOW)
        lines[str(number)] = correct(line, earth)
    assert len(detect(lines, earth)) == 0
    found = detect(lines, earth, peaks=Table({"GpsE": [3.0], "GpsN": [-4.0]}))
    assert [found[name].item() for name in ("GpsE", "GpsN", "Depth")] == pytest.approx([*SOURCE, BELOW], abs=0.3)
