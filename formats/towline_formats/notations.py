"""Times and angles as other programs write them."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from towline_formats.table import TIME, Array
from towline_formats.times import DAY, NO_TIME, SECOND

__all__ = ["from_day_and_second", "pack_angle", "to_day_and_second", "unpack_angle"]

_DAY_NUMBER_OF_1970 = 719_529
_PLACES = {"dm": 1, "dms": 2}


def to_day_and_second(instants: ArrayLike) -> tuple[Array, Array]:
    """MATLAB's day number and the second of that day, which are Ge0MLib's `GpsDay` and `GpsTime`.

    >>> [float(each) for each in to_day_and_second(np.datetime64("2000-01-01T00:01"))]
    [730486.0, 60.0]
    """
    instants = np.asarray(instants, TIME)
    days, nanoseconds = np.divmod(instants.view(np.int64), DAY)
    missing = np.isnat(instants)
    return np.where(missing, np.nan, days + _DAY_NUMBER_OF_1970), np.where(missing, np.nan, nanoseconds / SECOND)


def from_day_and_second(day: ArrayLike, second: ArrayLike = 0.0) -> Array:
    """Datetimes from MATLAB's day number, which may have a fraction, and the second of that day.

    >>> from_day_and_second([730486.5, np.nan], 60).astype("datetime64[s]").astype(str).tolist()
    ['2000-01-01T12:01:00', 'NaT']
    """
    fraction, whole = np.modf(np.asarray(day, float))
    rest = fraction * DAY + np.asarray(second, float) * SECOND
    instants = (np.nan_to_num(whole).astype(np.int64) - _DAY_NUMBER_OF_1970) * DAY
    return np.where(np.isnan(rest), NO_TIME, instants + np.rint(np.nan_to_num(rest)).astype(np.int64)).view(TIME)


def pack_angle(degrees: ArrayLike, form: Literal["dm", "dms"]) -> Array:
    """Degrees as one number, ddmm.mm or ddmmss.ss.

    >>> pack_angle([-70.2525, 2.99999999999999], "dms").tolist()
    [-701509.0, 30000.0]
    """
    rest = np.round(np.abs(degrees) * 60 ** _PLACES[form], 8)  # so that no part comes out as 60
    packed = np.zeros_like(rest)
    for place in range(_PLACES[form]):
        rest, part = np.divmod(rest, 60)
        packed = packed + part * 100**place
    return np.asarray(np.copysign(packed + rest * 100 ** _PLACES[form], degrees))


def unpack_angle(packed: ArrayLike, form: Literal["dm", "dms"]) -> Array:
    """Degrees from ddmm.mm or ddmmss.ss; NaN where minutes or seconds are 60 or more.

    >>> unpack_angle([-7015.15, 1075.0], "dm").round(6).tolist()
    [-70.2525, nan]
    """
    rest, fraction = np.abs(np.asarray(packed, float)), np.zeros(np.shape(packed))
    for _ in range(_PLACES[form]):
        rest, part = np.divmod(rest, 100)
        fraction = np.where(part < 60, (part + fraction) / 60, np.nan)
    return np.asarray(np.copysign(rest + fraction, packed))
