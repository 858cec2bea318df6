"""The public magnetic steps on plain tables, against closed forms."""

import numpy as np
import pytest

from towline_formats.errors import InputError, InputWarning
from towline_formats.table import Table
from towline_processing.magnetics import models
from towline_processing.magnetics.corrections import correct
from towline_processing.magnetics.detection import detect
from towline_processing.magnetics.gridding import grid
from towline_processing.magnetics.levelling import level_lines

EARTH = models.vector(50_000, 0, 60)
ALONG = np.arange(0, 300, 0.5)
FOOT = 0.3048


def times(seconds):
    return np.datetime64("2026-03-01", "ns") + np.rint(np.asarray(seconds) * 1e9).astype("m8[ns]")


def line(anomaly, east=0 * ALONG, north=ALONG):
    """Sailed at 2 m/s."""
    return Table({"GpsTime": times(ALONG / 2), "GpsE": east, "GpsN": north, "MagAbsT": 50_000 + anomaly})


def test_each_correction_is_subtracted():
    readings = line(np.column_stack([7 + ALONG / 20 + 2 + 0.5, 7 + ALONG / 20 - 1 - 0.5]))
    readings["GpsHeading"] = 0 * ALONG + 180
    base = Table({"GpsTime": times([0, 200]), "MagAbsT": [48_000.0, 48_020]})
    errors = [[(0, -2), (180, 2)], [(0, 1), (180, -1)]]
    found = correct(readings, EARTH, base=base, base_level=48_000, heading_errors=errors)
    assert found["MagResidual"] == pytest.approx(7)
    assert found["MagBalance"][0] == pytest.approx([0.5, -0.5])
    assert found["MagAlong"] == pytest.approx(ALONG)
    assert "MagResidual" not in readings

    again = correct(found, EARTH, base=base, heading_errors=errors, balance=False)
    assert again["MagResidual"][0] == pytest.approx([17.5, 16.5])  # the base's median is 48,010
    assert "MagBalance" not in again


def test_a_gap_of_the_base_longer_than_base_gap_has_no_residual():
    base = Table({"GpsTime": times(np.r_[0:50, 150:200]), "MagAbsT": np.full(100, 48_000.0)})
    assert correct(line(0 * ALONG), EARTH, base=base, base_gap=110)["MagResidual"] == pytest.approx(0, abs=1e-9)
    with pytest.warns(InputWarning, match="does not cover"):
        found = correct(line(0 * ALONG), EARTH, base=base, base_gap=90)
    assert np.array_equal(np.isnan(found["MagResidual"]), ALONG / 2 > 49)


def test_background_is_the_cut_off_wavelength_in_metres():
    wave = np.sin(2 * np.pi * ALONG / 40)
    short, long = (correct(line(wave), EARTH, background=each)["MagAnomaly"][150:-150] for each in (10, 150))
    assert np.abs(short).max() < 0.2
    assert long == pytest.approx(wave[150:-150], abs=0.1)


def test_offsets_give_the_gradients():
    readings = line(np.column_stack([0.1 * ALONG, 0.1 * ALONG + 3]))
    found = correct(readings, EARTH, balance=False, offsets=[(0, 0, 0), (0, 0, -1.5)])
    assert (found["MagGradUp"][9], found["MagGradAlong"][9]) == pytest.approx((-2, 0.1))
    assert correct(readings, EARTH)["MagGradTotal"] == pytest.approx(0.1)


def test_levelling_takes_out_each_lines_error():
    errors, fixed = np.array([3.0, -1, 0.5, -2.5]), 0 * ALONG
    tracks = [(fixed + 51, ALONG), (fixed + 201, ALONG), (ALONG, fixed + 101), (ALONG, fixed + 251)]
    lines = [correct(line(0.01 * e - 0.02 * n + z, e, n), EARTH) for (e, n), z in zip(tracks, errors, strict=True)]
    result = level_lines(iter(lines))
    assert result.shifts == pytest.approx(-errors, abs=1e-6)
    assert result.crossings["Before"] == pytest.approx([2.5, 5.5, -1.5, 1.5], abs=1e-6)
    medians = [np.median(each["MagResidual"]) for each in lines]
    assert level_lines(lines, method="median").shifts == pytest.approx(-np.array(medians), abs=0.01)


def test_the_grid_of_a_plane():
    def plane(east, north):
        return 0.3 * east - 0.1 * north

    frames = [np.column_stack([0 * ALONG + east, 0 * ALONG + east + 2]) for east in range(0, 41, 8)]
    north = np.column_stack([ALONG, ALONG])
    lines = [Table({"GpsE": east, "GpsN": north, "Field": plane(east, north)}) for east in frames]
    found = grid(lines, "Field", cell=2, blanking=6, crs="EPSG:32631")
    east = np.arange(9.0, 33)
    assert found.sample(east, 5 * east) == pytest.approx(plane(east, 5 * east), abs=0.1)
    assert (found.placement.a, found.crs) == (2, "EPSG:32631")
    assert (found.to_points()[0].min(), found.to_points()[0].max()) == (-6, 48)


def over(bodies, east, earth=EARTH, forward=0.0):
    """A corrected line 10 m down and 4 m up. Each body is a place (north, east, down) and a moment in A m²."""
    points = np.column_stack([ALONG + forward, 0 * ALONG + east, 0 * ALONG + 10])
    field = sum(models.dipole(points, place, earth / 50_000 * 100 * moment) for place, moment in bodies)
    noise = np.random.default_rng(int(east)).normal(0, 0.05, len(ALONG))
    readings = line(models.total_anomaly(field, earth) + noise, points[:, 1], points[:, 0])
    readings["Depth"], readings["Altitude"] = points[:, 2], 0 * ALONG + 4
    return correct(readings, earth)


def test_a_body_between_two_lines_on_a_turned_grid_in_feet():
    on_grid = models.vector(50_000, -20, 60)  # true north is 20° anticlockwise from the grid's
    lines = {name: over([([150, 2, 15], 30)], east, on_grid) for name, east in (("A", 0), ("B", 5))}
    for each in lines.values():
        each["GpsE"], each["GpsN"] = each["GpsE"] / FOOT, each["GpsN"] / FOOT
    found = detect(lines, EARTH, scale=1 / FOOT, convergence=20)
    assert found["Lines"].tolist() == ["A; B"]
    place = found["GpsN"][0] * FOOT, found["GpsE"][0] * FOOT, found["Depth"][0], found["MagBurial"][0]
    assert place == pytest.approx((150, 2, 15, 1), abs=0.15)
    assert (found["MagMoment"][0], found["MagMomentInclination"][0]) == pytest.approx((30, 60), rel=0.08)
    assert abs((found["MagMomentDeclination"][0] + 180) % 360 - 180) < 6


def test_the_limits_of_the_search():
    lines = {"A": over([([80, 0, 14], 30), ([220, 0, 14], 1)], 0)}  # about 85 and 3 nT

    def found(**options):
        return detect(lines, EARTH, **options)["GpsN"].round().tolist()

    assert (found(), found(least_amplitude=10), found(threshold=300)) == ([80, 220], [80], [80])
    assert detect(lines, EARTH, position_error=3)["MagErrPosition"][0] == pytest.approx(3 * 2**0.5, rel=0.1)


def test_a_faint_deep_body_needs_more_reach():
    lines = {"A": over([([150, 0, 30], 30)], 0)}
    assert len(detect(lines, EARTH, reach=3)) == 0
    assert detect(lines, EARTH, reach=30)["GpsN"] == pytest.approx([150], abs=3)


def test_a_sensor_far_behind_the_first_sees_the_same_body():
    first, second = (over([([150, 0, 14], 10)], 0, forward=each) for each in (0, -30))
    both = Table({name: np.column_stack([first[name], second[name]]) for name in ("GpsE", "GpsN", "MagAbsT")})
    both["GpsTime"], both["Depth"] = first["GpsTime"], first["Depth"]
    found = detect({"A": correct(both, EARTH)}, EARTH, forward=[0, -30])
    assert found["GpsN"] == pytest.approx([150], abs=0.2)
    assert abs(found["GpsTime"][0] - times(75)) < np.timedelta64(1, "s")


FLAT = line(0 * ALONG)


@pytest.mark.parametrize(
    ("call", "text"),
    [
        (lambda: correct(FLAT, 50_000), "`normal` must be north, east and down"),
        (lambda: correct(FLAT.take(slice(0)), EARTH), "the readings: the table has no readings"),
        (lambda: correct(FLAT, EARTH, base=FLAT.take([1, 0])), "the base station: GpsTime goes back at row 1"),
        (lambda: correct(FLAT, EARTH, offsets=[(0, 0, 0), (0, 1, 0)]), "for each of 1 sensors"),
        (lambda: correct(FLAT, EARTH, background=-1), "`background` must be above 0"),
        (lambda: level_lines([FLAT]), "line 0: the table has no column 'MagAlong'"),
        (lambda: grid([FLAT], "MagAbsT", cell=0, blanking=1), "`cell` must be above 0"),
        (lambda: grid([line(np.nan * ALONG)], "MagAbsT", cell=1, blanking=1), "no reading has both"),
        (lambda: detect({"L7": FLAT}, EARTH), "line L7: the table has no column"),
        (lambda: detect({"L7": correct(FLAT, EARTH)}, EARTH, forward=[0, 1]), "line L7: MagAbsT has 1 sensors"),
    ],
)
def test_mistakes_are_named(call, text):
    with pytest.raises(InputError, match=text):
        call()
