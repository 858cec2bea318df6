"""A single fix as scalars gives what its row of an array gives."""

from itertools import product

import numpy as np
import pytest

from towline_formats.columns import Flag
from towline_processing import one_or_many
from towline_processing.geodesy import WGS84, moved

ODD = [np.nan, -np.inf, -1.5, 0.0, 2.0, np.inf]


@pytest.mark.parametrize("name", ["maximum", "minimum"])
def test_extremes_of_scalars_are_those_of_numpy(name):
    pairs = list(product(ODD, ODD))
    found = [getattr(one_or_many, name)(*pair) for pair in pairs]
    np.testing.assert_array_equal(found, getattr(np, name)(*np.array(pairs).T))
    assert {type(each) for each in found} == {np.float64}


def test_a_flag_is_added_to_a_single_fix_in_place_and_only_where_it_applies():
    flags = one_or_many.new_flags(np.uint32(Flag.NO_FIX))
    one_or_many.add_flag(flags, np.False_, Flag.NO_HEADING)
    one_or_many.add_flag(flags, np.True_, Flag.NO_ATTITUDE)
    assert flags == Flag.NO_FIX | Flag.NO_ATTITUDE


@pytest.mark.parametrize("start", [(56.0, 3.0), (-77.0, 179.9999), (89.5, 10.0)])
def test_a_single_point_moves_along_the_geodesic_also_across_the_date_line_and_near_the_pole(start):
    latitude, longitude = moved(*np.array([*start, 30.0, 40.0]))
    expected = WGS84.fwd(start[1], start[0], np.degrees(np.arctan2(40, 30)), 50)
    assert (longitude, latitude) == pytest.approx(expected[:2], abs=1e-9)
