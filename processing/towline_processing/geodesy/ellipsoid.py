"""Steps on the WGS 84 ellipsoid."""

import math

import numpy as np
from numpy.typing import ArrayLike
from pyproj import Geod

from towline_formats.elementwise import Values, floor
from towline_formats.table import Array
from towline_processing.one_or_many import as_floats

WGS84 = Geod(ellps="WGS84")
METRES_PER_DEGREE = 111_200  # of latitude, on a sphere: near enough for limits and plots
_SHORT = 4e8  # m³; while distance³ / cos²(latitude) is under this, the series is good to 0.01 mm


def moved(latitude: Array, longitude: Array, north: ArrayLike, east: ArrayLike) -> tuple[Array, Array]:
    """Points moved by metres towards true north and east, on the ellipsoid."""
    if {type(latitude), type(longitude), type(north), type(east)} == {np.float64}:
        new_latitude, new_longitude, hard = _moved_by_series(latitude, longitude, north, east)
        if not hard:
            return finite_pairs(new_latitude, new_longitude)
    shape = np.shape(latitude)
    latitude, longitude, north, east = np.atleast_1d(latitude, longitude, north, east)
    new_latitude, new_longitude, hard = _moved_by_series(latitude, longitude, north, east)
    if hard.any():
        latitude, longitude, north, east = np.broadcast_arrays(latitude, longitude, north, east)
        distance = np.sqrt(north**2.0 + east**2.0)
        azimuth = np.degrees(np.arctan2(east[hard], north[hard]))
        new_longitude[hard], new_latitude[hard], _ = WGS84.fwd(longitude[hard], latitude[hard], azimuth, distance[hard])
    return finite_pairs(new_latitude.reshape(shape)[()], new_longitude.reshape(shape)[()])


def _moved_by_series(latitude: Values, longitude: Values, north: Values, east: Values) -> tuple[Values, Values, Values]:
    """The geodesic to second order, which is several times quicker than solving it; and where that will not do."""
    angle = np.radians(latitude)
    sine, cosine = np.sin(angle), np.cos(angle)
    flattened = 1 - WGS84.es * np.square(sine)
    normal_radius = WGS84.a / np.sqrt(flattened)
    meridian_radius = normal_radius * (1 - WGS84.es) / flattened
    northwards, turn = north / meridian_radius, east / (normal_radius * cosine)
    bend = np.square(turn) * normal_radius / meridian_radius + 3 * WGS84.es * np.square(northwards) / flattened
    new_latitude = latitude + np.degrees(northwards - sine * cosine * bend / 2)
    new_longitude = longitude + np.degrees(turn * (1 + north * sine / (cosine * normal_radius)))
    squared = north**2.0 + east**2.0
    hard = (squared * np.sqrt(squared) > _SHORT * cosine**2) | (abs(new_longitude) > 180) | (abs(latitude) > 89)
    return new_latitude, new_longitude, hard


def in_metres(northwards: Values, eastwards: Values, cosine_of_latitude: Values) -> Values:
    """Differences of latitude and longitude as metres north + 1j east, on a sphere."""
    eastwards = eastwards - 360 * floor(eastwards / 360 + 0.5)
    return METRES_PER_DEGREE * (northwards + 1j * eastwards * cosine_of_latitude)


def finite_pairs(first: ArrayLike, second: ArrayLike) -> tuple[Array, Array]:
    """NaN in both where either is not a number; PROJ answers an impossible point with infinity."""
    if isinstance(first, float) and isinstance(second, float):
        is_good = math.isfinite(first) and math.isfinite(second)
        return as_floats(first if is_good else math.nan), as_floats(second if is_good else math.nan)
    good = np.isfinite(first) & np.isfinite(second)
    return np.where(good, first, np.nan), np.where(good, second, np.nan)
