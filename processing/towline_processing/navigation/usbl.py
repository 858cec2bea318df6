"""From a USBL's messages to grid positions."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from towline_formats.elementwise import Values, first_of
from towline_formats.table import Array
from towline_processing.geodesy import Projection, moved
from towline_processing.navigation.layback import reach_of
from towline_processing.navigation.lever_arms import rotate
from towline_processing.survey import Offset, Stream

MESSAGES = ("PSIMSSB", "TP2c")
_RANGE_ERROR = 0.03  # of the cable's length
_USUAL_PERCENT = 0.5  # of the range


class Fixes(NamedTuple):
    east: Array
    north: Array
    depth: Array


def is_of(values: Mapping[str, Values], transponder: str | int | None) -> Values:
    if transponder is None:
        return True
    if "Transponder" in values:
        return values["Transponder"] == str(transponder)
    target = str(transponder).upper()
    if target in ("A", "B", "C", "D", "E", "F"):  # a Trackpoint's targets 10 to 15
        return values["TargNum"] == int(target, 16)
    return values["TargNum"] == (float(target) if target.isdigit() else np.nan)


def locate(values: Mapping[str, Values], stream: Stream, vessel: Mapping[str, Array], projection: Projection) -> Fixes:
    """`vessel` has the reference point's GpsLat, GpsLon and GpsHeading at each fix, and any roll and pitch."""
    nothing = np.full(len(vessel["GpsLat"]), np.nan)

    def sent(name: str) -> Array:
        return np.asarray(values.get(name, np.nan) + np.zeros(len(nothing)))

    down = first_of(sent("ZOffset"), sent("Depth"))
    across = reach_of(np.abs(sent("TDist")), down)
    starboard = first_of(sent("XOffset"), across * np.sin(np.radians(sent("TBearing"))))
    forward = first_of(sent("YOffset"), across * np.cos(np.radians(sent("TBearing"))))
    mounting = stream.mounting
    on_board: Values = rotate(Offset(forward, starboard, -down), mounting.heading, mounting.pitch, mounting.roll)

    heading = vessel["GpsHeading"]
    pitch, roll = (np.nan_to_num(vessel.get(name, nothing)) for name in ("MotionPitch", "MotionRoll"))
    tilt = (0, 0) if stream.compensated else (pitch, roll)
    north, east, up = rotate(Offset(*on_board), heading, *tilt)
    north, east, up = first_of(north, sent("NorthOffset")), first_of(east, sent("EastOffset")), first_of(up, -down)
    head = rotate(stream.offset, heading, pitch, roll) if stream.offset else (0, 0, 0)
    latitude, longitude = moved(vessel["GpsLat"], vessel["GpsLon"], north + head[0], east + head[1])
    grid = projection.to_grid(first_of(latitude, sent("GpsLat")), first_of(longitude, sent("GpsLon")))
    return Fixes(first_of(grid[0], sent("GpsE")), first_of(grid[1], sent("GpsN")), -(up + head[2]))


def farthest(cable: Values, drop: Values, tolerance: float = 2.0) -> Values:
    """Metres from the tow point, seen from above, beyond which a fix cannot be the body's."""
    return np.maximum(reach_of(cable * (1 + _RANGE_ERROR) + tolerance, drop), tolerance)


def deviation(values: Mapping[str, Values], cable: Values, percent: float | None) -> Values:
    """Of one fix, in metres: the `percent` of its range that is stated, or else the USBL's own figure."""
    by_range = cable * (_USUAL_PERCENT if percent is None else percent) / 100
    own = values.get("UsblAccuracy", np.nan) if percent is None else np.nan
    return np.where(own > 0, own, by_range)
