"""Geodesy, lever arms, layback and interpolation, against references and closed forms."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Proj
from scipy.spatial.transform import Rotation

from support import at, read_csv
from towline_formats.columns import Flag
from towline_formats.errors import InputError
from towline_formats.table import Table
from towline_processing.geodesy import Projection
from towline_processing.interpolation import interpolate
from towline_processing.navigation import layback, lever_arms
from towline_processing.survey import Offset


@given(st.tuples(*[st.floats(-50, 50)] * 3), st.floats(0, 360), st.floats(-40, 40), st.floats(-60, 60))
def test_lever_arm_is_the_aerospace_rotation(lever, heading, pitch, roll):
    north, east, down = Rotation.from_euler("ZYX", [heading, pitch, roll], degrees=True).apply([*lever[:2], -lever[2]])
    assert lever_arms.rotate(Offset(*lever), heading, pitch, roll) == pytest.approx((north, east, -down), abs=1e-9)


def test_port_up_leans_the_mast_to_starboard():
    assert lever_arms.rotate(Offset(up=10), heading=0, roll=30) == pytest.approx((0, 5, 10 * np.cos(np.pi / 6)))


def test_layback_matches_ge0mlib(data):
    reference = read_csv(data / "reference/layback.csv")
    track = layback.drag(*(reference[name] for name in ("TpGpsE", "TpGpsN", "CableLen", "Drop")))
    assert np.hypot(track.east - reference["TbGpsE"], track.north - reference["TbGpsN"]).max() < 0.001


def test_a_slack_cable_leaves_the_body_where_it_is():
    track = layback.drag([0, 0, 10, 20, 18], [0, 10, 20, 20, 20], 50, 30)
    expected = [(0, -40), (0, -30), (2.155, -19.223), (3.436, -16.409), (3.436, -16.409)]
    np.testing.assert_allclose(np.column_stack(track[:2]), expected, atol=5e-4)


def test_in_a_steady_turn_the_body_runs_on_a_smaller_circle():
    angle = np.linspace(0, 6 * np.pi, 40_000)
    track = layback.drag(100 * np.cos(angle), 100 * np.sin(angle), cable=60, drop=0)
    assert np.hypot(track.east[-1], track.north[-1]) == pytest.approx(80, abs=0.05)


def test_gaps_and_a_short_cable_cost_only_their_samples():
    track = layback.drag(0, [0, 10, np.nan, 30, 40, 50], [50, 50, 50, np.nan, 50, -100], 30)
    np.testing.assert_array_equal(track.north, [-40, -30, np.nan, np.nan, 0, 50])
    assert ((track.flags & Flag.CABLE_TOO_SHORT) != 0).tolist() == [False] * 5 + [True]


def test_after_a_long_gap_layback_starts_again_and_says_so():
    track = layback.drag([0, 0, 0, 500, 510], [0, 100, 200, 0, 0], 50, 30, restarts=[0, 0, 0, 1, 0])
    assert (track.east[3], track.north[3]) == (460, 0)
    assert ((track.flags & Flag.LAYBACK_SETTLING) != 0).tolist() == [True, True, False, True, True]


@pytest.mark.parametrize(("crs", "latitude", "longitude"), [(32631, 56, 6), (32728, -22, -18), (3031, -70, 100)])
def test_convergence_and_scale_are_those_of_proj(crs, latitude, longitude):
    local = Projection(f"EPSG:{crs}").local(np.array([latitude], float), np.array([longitude], float))
    factors = Proj(f"EPSG:{crs}").get_factors(longitude, latitude)
    assert local.convergence[0] == pytest.approx(factors.meridian_convergence, abs=1e-6)
    assert local.scale[0] == pytest.approx(factors.meridional_scale, abs=1e-8)


def test_one_datum_shift_serves_the_whole_track():
    latitude = np.linspace(57.5, 58.1, 2000)
    _, north = Projection("EPSG:23031", (57.7, 3)).to_grid(latitude, np.full(2000, 3.0))
    assert np.abs(np.diff(north, 2)).max() < 1e-4


def test_a_grid_with_northing_first_still_gives_easting_first():
    east, north = Projection("EPSG:2180").to_grid([55.0], [19.0])
    assert (east[0], north[0] > 700_000) == (pytest.approx(500_000), True)


def test_doubts_about_the_crs_are_spoken():
    assert "far outside" in Projection("EPSG:32631", (-22, -18)).warnings[-1]
    assert "needs a grid file" in Projection("EPSG:27700", (52, 0)).warnings[0]
    assert np.isnan(Projection("EPSG:32631").to_grid([0.0, np.nan], [93.0, 3.0])).all()
    with pytest.raises(InputError, match="not a map grid"):
        Projection("EPSG:4326")


def sampled(column, seconds, values, wanted, **constants):
    def instants(each):
        return at("2020-01-01") + (np.array(each) * 1e9).astype("timedelta64[ns]")

    return interpolate(
        Table({"GpsTime": instants(seconds), column: np.array(values, float)}, constants), column, instants(wanted)
    )


def test_headings_and_longitudes_go_the_short_way_round():
    assert sampled("GpsHeading", [0, 1], [359, 3], [0.5]) == pytest.approx([1])
    assert sampled("GpsLon", [0, 1], [179, -177], [0.5]) == pytest.approx([-179])


def test_nothing_is_invented_in_a_gap_or_far_outside():
    values = sampled("Depth", [0, 1, 2, 3, 20, 21], [0, 1, np.nan, 3, 20, 21], [-3, -1, 2, 3, 10, 20.5, 30])
    np.testing.assert_array_equal(values, [np.nan, 0, 2, 3, np.nan, 20.5, np.nan])


def test_two_lonely_samples_do_not_make_a_slow_sensor():
    assert np.isnan(sampled("GpsHeading", [0, 7200], [0, 170], [3600])).all()


def test_cable_length_is_held():
    counter = ([0, 1, 2, 3, 50, 51, 99], [10, 11, 12, 12, 12, 13, 30], [0.9, 25, 70, 200])
    np.testing.assert_array_equal(sampled("CableLen", *counter), [10, 12, np.nan, np.nan])
    np.testing.assert_array_equal(sampled("CableLen", *counter, SentOnChange=True), [10, 12, 13, 30])
