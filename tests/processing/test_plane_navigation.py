"""Layback variants, directions and plane geometry against closed forms."""

import numpy as np
import pytest

from towline_formats import logs
from towline_formats.columns import Flag
from towline_formats.errors import InputError
from towline_formats.table import Table
from towline_processing.navigation import geometry, layback
from towline_processing.navigation.calibration import latency_from_overlap
from towline_processing.navigation.currents import Current
from towline_processing.navigation.direction import fit_line, made_good
from towline_processing.navigation.levelling import level

NORTH, EAST = 2.0 * np.arange(1000), np.zeros(1000)
TIMES = np.arange(1000).astype("datetime64[s]")


def polyline(east, north, **more):
    return Table({"GpsE": np.array(east, float), "GpsN": np.array(north, float), **more})


def test_cable_factor_shortens_the_straight_cable():
    assert layback.drag(EAST, NORTH, 100, 30, cable_factor=0.5).north[-1] == pytest.approx(NORTH[-1] - 40)


def test_feather_turns_clockwise_about_the_tow_point():
    track = layback.feather(layback.drag(EAST, NORTH, 50, 30), EAST, NORTH, np.r_[np.nan, np.full(999, 30.0)])
    assert (track.east[-1], track.north[-1] - NORTH[-1]) == pytest.approx((-20, -40 * np.cos(np.radians(30))))
    assert np.isnan(track.east[0]) and track.flags[0] & Flag.NO_HEADING


def test_in_a_current_the_cable_lies_along_the_flow():
    track = layback.drag(EAST, NORTH, 50, 30, current=Current(0.5, 90), times=TIMES)
    np.testing.assert_allclose(track.east, 40 * 0.5 / np.hypot(0.5, 2))
    with pytest.raises(InputError, match="needs `times`"):
        layback.drag(EAST, NORTH, 50, 30, current=Current(0.5, 90))


def test_a_scattered_current_is_taken_where_the_body_is():
    current = Current([0.2, 0.8, 0.2, 0.8], [90, 90, 270, 270], [-50, 50, -50, 50], [0, 0, 1000, 1000])
    np.testing.assert_allclose(current.at(np.array([0, 60 + 2000j])), [0.5, -0.8], atol=1e-12)
    track = layback.drag(EAST, NORTH, 50, 30, current=current, times=TIMES)
    body = complex(track.east[0], track.north[0])
    for row in range(1, 1000):
        body += current.at(np.array([body]))[0]
        body = complex(*layback.step((body.real, body.imag), (0, NORTH[row]), 40))
        assert abs(body - complex(track.east[row], track.north[row])) < 0.01


@pytest.mark.parametrize("bearing", [0.5, 90, 180, 271])
def test_a_line_is_found_at_any_bearing_despite_outliers(bearing):
    across = np.random.default_rng(0).normal(0, 0.3, 1000) + 80 * (np.arange(1000) % 50 == 7)
    places = 5e5 + 6e6j + (across + 1j * NORTH) * np.exp(-1j * np.radians(bearing))
    line = fit_line(places.real, places.imag)
    assert (line.bearing, (90 - line.angle) % 360) == pytest.approx((bearing, bearing), abs=0.005)
    assert (line.sigma, np.hypot(*np.subtract(line.end, line.start))) == pytest.approx((0.28, 1998), abs=0.03)
    assert not line.used[7::50].any()
    assert fit_line([0, 1], [3, 5]).coefficients == pytest.approx((2, 3))


def test_made_good_is_the_tangent_of_a_circle():
    angles = np.arange(0, 720, 0.1)
    east, north = 5e5 + 500 * np.sin(np.radians(angles)), 6e6 + 500 * np.cos(np.radians(angles))
    east[100] = np.nan
    result = made_good(east, north, 10)
    assert np.abs((result.bearing - angles - 90 + 180) % 360 - 180)[120:-10].max() < 1e-5
    assert np.flatnonzero(np.isnan(result.bearing)).tolist() == [100]
    assert np.nanmax(np.hypot(result.east - east, result.north - north)) < 0.05
    assert np.isnan(made_good([3, 3, 3], [4, 4, 4], 1).bearing).all()


def test_segments():
    found = geometry.crossing((0, 0), (4, 4), ([0, 0, 0], [8, 20, 1]), ([8, 20, 4], [0, 0, 5]))
    np.testing.assert_array_equal(found, [[4, 10, np.nan], [4, 10, np.nan], [True, False, False]])
    foot = geometry.to_segment(([-2, 3], [5, 12]), (0, 0), (0, 10))
    np.testing.assert_allclose(foot, [[0, 0], [5, 12], [-2, 3], [True, False]])


def test_points_beside_a_polyline():
    bend = polyline([0, 0, 0, 10], [0, 100, 100, 100], GpsKP=[0, 1, 1, 2])
    station = geometry.to_polyline(([2, -3, 1, 15], [5, 104, -1, 100]), bend)
    np.testing.assert_allclose([station.distance, station.kp], [[2, -5, np.nan, np.nan], [0.05, 1, np.nan, np.nan]])


def test_every_segment_is_searched():
    random = np.random.default_rng(0)
    vertices = np.cumsum(random.standard_cauchy((300, 2)) @ [1, 1j])
    places = vertices[random.integers(5, 295, 500)] + random.normal(0, 20, (500, 2)) @ [1, 1j]
    share = np.clip(((places[:, None] - vertices[:-1]) / np.diff(vertices)).real, 0, 1)
    expected = np.abs(places[:, None] - vertices[:-1] - share * np.diff(vertices)).min(axis=1)
    found = geometry.to_polyline((places.real, places.imag), polyline(vertices.real, vertices.imag)).distance
    assert np.isnan(found).mean() < 0.1
    np.testing.assert_allclose(np.abs(found)[~np.isnan(found)], expected[~np.isnan(found)])


def test_point_sets_and_length():
    line, others = geometry.resample(polyline([0, 0], [0, 10]), 4), polyline([np.nan, 3, 9], [0, 8, 0])
    assert line["GpsN"].tolist() == [0, 4, 8, 10]
    np.testing.assert_array_equal(geometry.nearest_points(others, line), [[-1, 2, 0], [np.nan, 3, 9]])
    assert (geometry.closest_pair(line, others), geometry.closest_pair(line, others, within=2)) == ((2, 1, 3), None)
    assert geometry.length(polyline([0, 3], [0, 4], GpsZ=[0, 12])) == (13, 2)
    assert geometry.length(polyline(np.arange(1000) % 2, NORTH), span=21)[0] == pytest.approx(1998, abs=0.1)


def test_levelling_takes_out_each_lines_offset():
    along, offsets = np.arange(101.0), np.array([0.3, -0.2, 1.0, 0.0])
    tracks = [(along, 20 + 0 * along), (along, 70 + 0 * along), (30 + 0 * along, along), (80 + 0 * along, along)]
    lines = [polyline(e, n, GpsZ=0.01 * e + 0.02 * n + z) for (e, n), z in zip(tracks, offsets, strict=True)]
    result = level([*lines, polyline([900], [900], GpsZ=[5.0])])
    assert (len(result.crossings), result.converged, result.shifts[4]) == (4, True, 0)
    assert np.ptp(result.shifts[:4] + offsets) < 0.005 < result.rms_before


def test_a_real_gyro_is_timed_against_a_seapath(data):
    gyro, seapath = (logs.read(data / f"nbp1406/NBP1406_{name}-2014-08-01", message="HDT") for name in ("gyr1", "s330"))
    before = latency_from_overlap(gyro, seapath, "GpsHeading")
    gyro["GpsTime"] = gyro["GpsTime"] + np.timedelta64(333, "ms")
    assert latency_from_overlap(gyro, seapath, "GpsHeading").value - before.value == pytest.approx(0.333, abs=0.01)


def grid_of_lines(step=1.0):
    """Five lines east and five north over a plane, each with an offset. Also gives the offsets, whose mean is 0."""
    along, offsets = np.arange(0, 101, step), np.array([0.3, -0.2, 1.0, 0.0, -0.7, -0.4, 2, -2, 0.5, -0.5])
    across = [at + 0 * along for at in (10.5, 20.5, 50.5, 80.5, 90.5)]
    tracks = [(along, each) for each in across] + [(each, along) for each in across]
    return [polyline(e, n, GpsZ=0.1 * e + 0.2 * n + z) for (e, n), z in zip(tracks, offsets, strict=True)], offsets


def test_least_squares_levelling_interpolates_between_sparse_points_but_not_across_gaps():
    lines, offsets = grid_of_lines(step=10)
    lines[0]["GpsZ"][4:7] = np.nan
    result = level(lines, method="least-squares")
    assert (len(result.crossings), result.rms_after) == (24, pytest.approx(0, abs=1e-6))
    assert result.shifts == pytest.approx(-offsets, abs=1e-6)
    assert level([], method="least-squares").shifts.tolist() == []


def test_a_misfit_is_wild_only_beyond_the_noise():
    lines, offsets = grid_of_lines()
    lines[0]["GpsZ"][45:56] += 9
    # In plain least squares on five lines by five, a line takes up 1/5 - 1/50 of an error at one of its crossings.
    assert level(lines, method="least-squares", noise=10).shifts[0] + offsets[0] == pytest.approx(-1.62, abs=1e-4)
    assert level(lines, method="least-squares", noise=0.01).shifts == pytest.approx(-offsets, abs=0.1)
    with pytest.raises(InputError, match="did you mean 'least-squares'"):
        level(lines, method="least squares")
    with pytest.raises(InputError, match="`noise` must be above 0"):
        level(lines, noise=0)
