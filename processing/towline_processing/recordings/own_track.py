"""A file's own positions as a smooth track, in the table that they came in."""

import numpy as np

from towline_formats.table import Array, Table
from towline_processing.angles import signed_angle
from towline_processing.geodesy.ellipsoid import METRES_PER_DEGREE
from towline_processing.recordings.positions import GEOGRAPHIC, GRID, has, pair
from towline_processing.recordings.smoothing import elapsed, smooth_track

_USUAL_WINDOW = 8.0  # seconds
_LONGEST_FREEZE = 30.0  # seconds for which a slow boat's receiver may repeat a fix
_REPEATED = 0.25  # the share of repeated positions that makes a track a staircase


def with_smooth_track(pings: Table, window: float | None) -> Table:
    """Smoothed over `window` seconds; 0 changes nothing. With None, only a track that repeats its fixes is smoothed.

    Positions outside the smooth track, such as those before the boat moves, stay as they are.
    """
    result = pings.select(pings)
    if window == 0 or "GpsTime" not in pings:
        return result
    if has(pings, GRID).any():
        east, north = pair(pings, GRID)
        places = _smoothed(pings["GpsTime"], east + 1j * north, window)
        result["GpsE"], result["GpsN"] = places.real, places.imag
    if (known := has(pings, GEOGRAPHIC)).any():
        latitude, longitude = pair(pings, GEOGRAPHIC)
        middle, across = longitude[known][0], METRES_PER_DEGREE * np.cos(np.radians(latitude[known][0]))
        before = signed_angle(longitude - middle) * across + 1j * latitude * METRES_PER_DEGREE
        moved = _smoothed(pings["GpsTime"], before, window) - before
        result["GpsLat"], result["GpsLon"] = latitude + moved.imag / METRES_PER_DEGREE, longitude + moved.real / across
    return result


def _smoothed(instants: Array, places: Array, window: float | None) -> Array:
    if len(places) < 3 or (window is None and np.mean(np.diff(places) == 0) < _REPEATED):
        return places
    smooth = smooth_track(elapsed(instants), places, window or _USUAL_WINDOW, longest_wait=_LONGEST_FREEZE)[0]
    return np.where(np.isfinite(smooth), smooth, places)
