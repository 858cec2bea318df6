"""The sign and unit of each setting that moves a streamer, on a straight cable whose place is known."""

import numpy as np
import pytest

from straight_streamer import DISTANCES, StraightStreamer


@pytest.fixture
def line(tmp_path):
    return StraightStreamer(tmp_path)


def bearing_of(places):
    """From the tail to the head, in degrees from grid north."""
    ahead = places[:, 0] - places[:, -1]
    return np.degrees(np.arctan2(ahead.real, ahead.imag))


@pytest.mark.parametrize(
    ("settings", "read"),
    [
        ('north = "true"', [4, 4, 4]),
        ('north = "true"\ncorrections = [1.0, -2.0, 3.0]', [3, 6, 1]),
        ("declination = 7", [-3, -3, -3]),  # magnetic north lies 7° east, so a compass reads that much less
        ('north = "true"\noff = [2]', [4, 50, 4]),
    ],
)
def test_compasses_of_a_cable_that_lies_along_four_degrees(line, settings, read):
    spread = line.solve(birds=settings, headings=read)
    np.testing.assert_allclose(bearing_of(line.places(spread.channels, "Ch")), 4, atol=0.001)
    np.testing.assert_allclose(spread.shots["Feather"], -4, atol=0.01)  # the tail is to port


def test_the_model_declination_has_the_same_sign(line):
    """In the North Sea at 56° N 3° E, magnetic north lies about 2° east in 2026."""
    bearings = bearing_of(line.places(line.solve(birds="", headings=[0, 0, 0]).channels, "Ch"))
    assert (bearings > 1).all() and (bearings < 3).all()


@pytest.mark.parametrize(("north", "bearing"), [("true", -2.486), ("grid", 0)])
def test_true_north_leans_towards_the_central_meridian(line, north, bearing):
    """Three degrees east of it, at 55.95° N, by 3° sin 55.95°."""
    spread = line.solve(crs="+proj=tmerc +lon_0=0 +datum=WGS84", birds=f'north = "{north}"', headings=[0, 0, 0])
    np.testing.assert_allclose(bearing_of(line.places(spread.channels, "Ch")), bearing, atol=0.005)


def test_the_heights_of_the_tow_points_lengthen_the_drops(line):
    """Over a drop of 10 + 20 m, 50 m of lead-in reach 40 m; over 4 + 8 m, 37 m of the source's cable reach 35 m."""
    spread = line.solve(
        streamer="tow_point = { forward = -20, starboard = -4, up = 10 }\ndepth = 20",
        source="tow_point = { forward = -18, starboard = 5, up = 4 }\ncable = 37\ndepth = 8",
    )
    np.testing.assert_allclose(line.from_the_ship(spread.channels, "Ch"), [-4 - 1j * (DISTANCES + 10)] * 20, atol=0.02)
    np.testing.assert_allclose(line.from_the_ship(spread.shots, "Gun"), 5 - 53j, atol=0.02)
    np.testing.assert_allclose(line.from_the_ship(spread.shots, "Cmp1"), 0.5 - 56.5j, atol=0.02)
