"""How far out a receiver's fix may be."""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from towline_formats.elementwise import Values, present
from towline_formats.table import Array, Table
from towline_formats.times import SECOND
from towline_processing.navigation.error_ellipse import ROUND_95, Spread
from towline_processing.one_or_many import Rows, as_indices, full, is_many, maximum, minimum, where, zero_for_nan

UNSURE = "UnsureBy"
"""The column of metres by which the judge finds that a fix may be out, although it is used."""

# One standard deviation of each coordinate at an HDOP of 1, by GGA's fix quality from 0 to 9.
_UNKNOWN = 2.0
_BY_QUALITY = np.array([_UNKNOWN, 1.5, 0.7, 1.5, 0.03, 0.3, 50.0, 50.0, _UNKNOWN, 0.7, _UNKNOWN])
_OF_QUALITY = ("GpsMode", "GpsFixQuality", "GpsHorizDilution")
_QUALITY_OF_MODE = {"A": 1, "D": 2, "P": 3, "R": 4, "F": 5, "E": 6, "M": 7}
# The later ones are the better.
_STATED_ERRORS = (
    ("GpsErrLat", "GpsErrLon"),
    ("GpsErrMajor", "GpsErrMinor", "GpsErrBearing"),
    ("ErrMajor", "ErrMinor", "ErrBearing"),
)
ERROR_COLUMNS = tuple(name for names in _STATED_ERRORS for name in names)
_LEAST_HDOP, _MOST_HDOP = 0.6, 50.0
_PULSE_LOCKED, _OTHER_CLOCK, _NO_OWN_TIME = 0.002, 0.1, 0.5  # seconds


def by_quality(fixes: Rows) -> Values:
    """The standard deviation of each coordinate in metres, from fix quality or mode letter, and HDOP."""
    if is_many(fixes["GpsTime"]):
        return _by_quality(fixes)
    columns: list[tuple[str, Values]] = [(name, fixes[name]) for name in _OF_QUALITY if name in fixes]
    return _by_quality_of_one_fix(*columns)


@lru_cache(maxsize=64)
def _by_quality_of_one_fix(*columns: tuple[str, Values]) -> Values:
    """A receiver says the same for minutes."""
    return _by_quality(dict(columns, GpsTime=0))


def _by_quality(fixes: Rows) -> Values:
    quality = full(fixes["GpsTime"], np.nan)
    if "GpsMode" in fixes:
        for letter, number in _QUALITY_OF_MODE.items():
            quality = where(fixes["GpsMode"] == letter, float(number), quality)
    if "GpsFixQuality" in fixes:  # in GLL it is a letter's code
        quality = where(fixes["GpsFixQuality"] < len(_BY_QUALITY), fixes["GpsFixQuality"], quality)
    deviation = _BY_QUALITY[as_indices(where(quality >= 0, quality, 0.0))]
    if "GpsHorizDilution" not in fixes:
        return deviation
    hdop = fixes["GpsHorizDilution"]
    return deviation * where(hdop > 0, minimum(maximum(hdop, _LEAST_HDOP), _MOST_HDOP), 1)


def stated_by(values: Mapping[str, Values]) -> tuple[Spread, Values]:
    """The error that messages state, in a GST's columns or as an ellipse of their own, and where they do."""
    spread, is_given = Spread(), np.False_
    for names in _STATED_ERRORS:
        if names[0] in values and names[1] in values:
            major, minor = values[names[0]], values[names[1]]
            bearing = values.get(names[2], np.nan) if len(names) > 2 else 0.0
            # Some leave the ellipse out, and some send zeros while they do not know.
            is_known = (major * minor > 0) & ~(np.isnan(bearing) & is_given)
            spread, is_given = spread.replaced(is_known, Spread.ellipse(major, minor, bearing)), is_given | is_known
    return spread, is_given


def spread_of(fixes: Rows, stated: Array, gst: dict[str, Array]) -> Spread:
    """By the `stated` deviation; where that is NaN, by the fix's own or its GST; and else by the fix's quality."""
    is_stated = present(stated)
    spread = Spread.circle(where(is_stated, stated, by_quality(fixes)))
    if gst or not set(fixes).isdisjoint(ERROR_COLUMNS):
        own, is_given = stated_by({name: fixes[name] for name in ERROR_COLUMNS if name in fixes} | gst)
        spread = spread.replaced(~is_stated & is_given, own)
    return spread + Spread.circle(unsure_deviation(fixes)) if UNSURE in fixes else spread


def unsure_deviation(fixes: Rows) -> Values:
    """The standard deviation of each coordinate that the judge adds."""
    return zero_for_nan(fixes[UNSURE]) / ROUND_95 if UNSURE in fixes else full(fixes["GpsTime"], 0.0)


def time_deviation(fixes: Rows, stated: float | None) -> Values:
    """Seconds by which a fix and the other sensors' stamps may be apart."""
    if stated is not None:
        return full(fixes["GpsTime"], stated)
    is_locked = fixes["TimeQuality"] == "P" if "TimeQuality" in fixes else False
    return where(fixes["HasOwnTime"], where(is_locked, _PULSE_LOCKED, _OTHER_CLOCK), _NO_OWN_TIME)


def has_own_time(table: Table, latency: float) -> Array:
    """Which rows of a table, as it is used, hold at a time that the message itself states."""
    return np.asarray(table["GpsTime"] != table["RecvTime"] - np.timedelta64(round(latency * SECOND), "ns"))
