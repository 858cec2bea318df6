"""Warnings about the datum shift, where PROJ's first choice may not be the contract's."""

import re

import numpy as np
import pytest

from towline_processing.geodesy import Projection

NORTH_SEA = (56.5, 2.0)


def test_shifts_that_differ_are_named_and_pinning_one_ends_the_warning():
    chosen, british = Projection("EPSG:23031", NORTH_SEA), Projection("EPSG:23031", NORTH_SEA, 1311)
    (warning,) = chosen.warnings
    assert re.search(r"using EPSG:1613 .*Norway.* 2\.4 m from EPSG:1311 .*`shift`", warning)
    assert np.hypot(*np.subtract(chosen.to_grid(*NORTH_SEA), british.to_grid(*NORTH_SEA))) == pytest.approx(
        2.4, abs=0.05
    )
    assert british.warnings == Projection("EPSG:23031", NORTH_SEA, 1613).warnings == []


def test_the_difference_is_in_metres_on_a_grid_in_feet():
    gulf = (28.0, -91.0)
    in_metres, in_feet = (Projection(crs, gulf).warnings for crs in ("EPSG:26715", "EPSG:32065"))
    assert "3.9 m from EPSG:1175" in in_metres[0]
    assert in_feet == in_metres


@pytest.mark.parametrize(
    ("crs", "near"),
    [("EPSG:32631", NORTH_SEA), ("EPSG:25831", NORTH_SEA), ("EPSG:28992", (52.5, 4.3)), ("EPSG:2193", (-41, 175))],
)
def test_one_shift_or_shifts_that_agree_give_no_warning(crs, near):
    assert Projection(crs, near).warnings == []


def test_a_site_that_no_shift_covers():
    assert (
        "no installed shift to ED50 covers the survey, at latitude 20.00"
        in Projection("EPSG:23031", (20, 2)).warnings[0]
    )


def test_a_pinned_shift_of_another_region():
    (warning,) = Projection("EPSG:23031", (53, 3), 1613).warnings
    assert "(EPSG:1613) is not meant for the survey" in warning
