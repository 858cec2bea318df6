"""HYPACK's own records as tables. Their signs are Towline's: heave up, port side up, bow up."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from towline_formats.logs.hypack.header import Header
from towline_formats.messages import status
from towline_formats.table import Array, Table

_DEEPEST = 12_000  # metres; magnetometers log their field as a depth
_QUALITY = ("GpsFixQuality", "GpsSatNum", "GpsHorizDilution")


class RecordType(NamedTuple):
    """`columns` is given an array for each of the `values` after the time tag.

    The first `needed` must be numbers. A row whose first column is then infinite is out of range.
    """

    needed: int
    values: int
    columns: Callable[..., dict[str, Array]]


def _within(values: Array, least: float, most: float) -> Array:
    return np.where((values < least) | (values > most), np.inf, values)


def _grid_position(header: Header, east: Array, north: Array) -> dict[str, Array]:
    no_fix = (east == 0) & (north == 0)
    return {"GpsE": np.where(no_fix, np.nan, east), "GpsN": np.where(no_fix, np.nan, north)}


def _degrees(packed: Array) -> Array:
    """From NMEA's ddmm.mm times 100, with a sign."""
    degrees, hundredths = np.divmod(np.abs(packed), 10_000)
    return np.where(hundredths < 6000, np.copysign(degrees + hundredths / 6000, packed), np.inf)


def _receiver_fix(header: Header, _: Array, north: Array, east: Array, height: Array, utc: Array) -> dict[str, Array]:
    latitude, longitude = _within(_degrees(north), -90, 90), _within(_degrees(east), -180, 180)
    no_fix = (north == 0) & (east == 0)
    hour, minute, second = utc // 10_000, utc // 100 % 100, utc % 100
    has_time = (utc > 0) & (hour < 24) & (minute < 60) & (second < 61)  # a driver that has no time writes 0
    return {
        "GpsLat": np.where(no_fix, np.nan, np.where(np.isinf(longitude), np.inf, latitude)),
        "GpsLon": np.where(no_fix, np.nan, longitude),
        "AntennaHeight": height,
        "_seconds": np.where(has_time, np.round(hour * 3600 + minute * 60 + second, 6), np.nan),
        "_void": no_fix,
    }


def _quality(header: Header, _: Array, __: Array, dilution: Array, satellites: Array, mode: Array) -> dict[str, Array]:
    return dict(zip(_QUALITY, (mode, satellites, dilution), strict=True))


def _soundings(header: Header, *depths: Array) -> dict[str, Array]:
    """A sounder that has lost the bottom gives 0."""
    metres = (np.where(each == 0, np.nan, each * header.metres_per_depth_unit) for each in depths)
    return {name: _within(each, 0, _DEEPEST) for name, each in zip(("EchoDepth", "EchoDepth2"), metres, strict=False)}


def _motion(header: Header, heave: Array, roll: Array, pitch: Array) -> dict[str, Array]:
    return {"MotionRoll": _within(roll, -180, 180), "MotionPitch": _within(pitch, -90, 90), "MotionHeave": heave}


def _correction(column: str) -> Callable[..., dict[str, Array]]:
    return lambda header, *values: {column: values[-1] * header.metres_per_depth_unit}


TYPES = {
    "POS": RecordType(2, 2, _grid_position),
    "RAW": RecordType(3, 5, _receiver_fix),
    "QUA": RecordType(1, 5, _quality),
    "GYR": RecordType(1, 1, lambda header, heading: {"GpsHeading": _within(heading, 0, 360)}),
    "HCP": RecordType(3, 3, _motion),
    "EC1": RecordType(1, 1, _soundings),
    "EC2": RecordType(1, 2, _soundings),
    "TID": RecordType(1, 1, _correction("TideCorrection")),
    "KTC": RecordType(8, 8, _correction("TideCorrection")),
    "DFT": RecordType(1, 1, _correction("DraftCorrection")),
    "FIX": RecordType(1, 1, lambda header, number: {"Fix": number}),
}


def add_quality(fixes: Table, qualities: Table, fix_keys: Array, quality_keys: Array) -> None:
    """Gives POS or RAW the QUA with the same key, which then means what GGA's quality does."""
    order = np.argsort(quality_keys, kind="stable")
    rows = order[np.minimum(np.searchsorted(quality_keys[order], fix_keys), len(order) - 1)]
    for name in _QUALITY:
        fixes[name] = np.where(quality_keys[rows] == fix_keys, qualities[name][rows], np.nan)
    is_void = fixes["GpsFixQuality"] == 0
    for name in {"GpsLat", "GpsLon", "GpsE", "GpsN"}.intersection(fixes.names):
        fixes[name] = np.where(is_void, np.nan, fixes[name])
    if "_void" in fixes:
        fixes["_void"] = fixes["_void"] | is_void
    flags = status.not_measured_if(status.is_unmeasured_quality(fixes["GpsFixQuality"]))
    fixes[status.FLAGS] = flags[status.FLAGS].astype(np.uint32)
