import datetime

import numpy as np
import pytest

from towline_formats import notations


def test_day_numbers_are_those_of_matlab():
    days = [datetime.date(1969, 12, 31), datetime.date(2024, 2, 29)]
    instants = np.array([f"{day}T23:59:59.123456789" for day in days] + ["NaT"], "datetime64[ns]")
    day, second = notations.to_day_and_second(instants)
    np.testing.assert_array_equal(day, [*(each.toordinal() + 366 for each in days), np.nan])
    np.testing.assert_array_equal(second, [86_399.123456789, 86_399.123456789, np.nan])
    np.testing.assert_array_equal(notations.from_day_and_second(day, second), instants)


@pytest.mark.parametrize(
    ("degrees", "form", "packed"),
    [
        (-0.5, "dm", -30),
        (177 + 1 / 60 + 22.5 / 3600, "dms", 1_770_122.5),
        (60 - 1e-13, "dm", 6000),
        (np.nan, "dms", np.nan),
    ],
)
def test_packed_angles(degrees, form, packed):
    np.testing.assert_allclose(notations.pack_angle(degrees, form), packed, rtol=1e-12)
    np.testing.assert_allclose(notations.unpack_angle(packed, form), degrees, rtol=1e-12)
