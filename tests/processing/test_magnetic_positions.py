"""Which of a magnetometer file's own positions its readings get."""

import numpy as np
import pytest
from pyproj import Geod

from support import read_csv, towline
from towline_formats.columns import Flag

SURVEY = """
[[stream]]
name = "mag"
files = "a.int"
[project]
crs = "EPSG:32630"
[vessel]
position = "mag"
[[magnetometer]]
name = "mag"
[magnetics]
all_maps = false
"""
ASTERN = {"GPS_LON GPS_LAT": 0, "SHIFT_LON SHIFT_LAT": 60, "LON_MAG1 LAT_MAG1": 75}


def longitude(second, astern):
    return Geod(ellps="WGS84").fwd(-2.0, 57.0, 90, 2 * second - astern)[0]


def processed(write, titles, quality=lambda second: 2):
    """Half a minute due east, at 2 m/s."""
    rows = [f"MAG1 SIGNAL1 DATE TIME {' '.join(titles)} GPS_QC"]
    for n in range(30):
        places = " ".join(f"{longitude(n, ASTERN[title]):.8f} 57.0" for title in titles)
        rows.append(f"{50_000 + n % 3 / 100} 1100 04/03/25 08:00:{n:02d}.000 {places} {quality(n)}")
    folder = write("a.int", "\n".join(rows) + "\n").parent
    warnings = towline("process", write("survey.toml", SURVEY)).stderr
    return read_csv(folder / "out/all/magnetics/mag.csv"), warnings


@pytest.mark.parametrize(
    ("count", "warning"), [(1, "GPS antenna's position is used"), (2, "taken as the fish, 60 m from the GPS"), (3, "")]
)
def test_the_position_nearest_to_the_fish_is_used(write, count, warning):
    titles = list(ASTERN)[:count]
    readings, warnings = processed(write, titles)
    assert readings["GpsLon"][0] == pytest.approx(longitude(0, ASTERN[titles[-1]]), abs=1e-7)
    assert warning in warnings
    assert ("[[towed]]" in warnings) == bool(warning)


def test_no_reading_is_placed_by_a_void_or_simulated_fix(write):
    readings, warnings = processed(write, list(ASTERN), lambda second: 2 if second < 15 else 8 if second < 25 else 0)
    assert np.isfinite(readings["GpsE"][:15]).all()
    assert np.isnan(readings["GpsE"][17:]).all()
    assert np.flatnonzero(readings["QMask"].astype(int) & Flag.NOT_MEASURED).tolist() == list(range(15, 25))
    assert "10 of its positions are estimated, typed in or simulated" in warnings
    assert "5 of 30 positions are left empty" in warnings
