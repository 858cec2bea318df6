"""From a beacon's messages to grid positions."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from towline_formats.elementwise import Values, first_of
from towline_formats.table import Array
from towline_processing.geodesy import Projection, moved
from towline_processing.navigation import fix_error
from towline_processing.navigation.layback import reach_of
from towline_processing.navigation.lever_arms import rotate
from towline_processing.survey import Offset, Stream

_RANGE_ERROR = 0.03  # of the cable's length
USUAL_PERCENT = 0.5  # of the range


class Fixes(NamedTuple):
    east: Array
    north: Array
    depth: Array


def locate(values: Mapping[str, Values], stream: Stream, vessel: Mapping[str, Array], projection: Projection) -> Fixes:
    """`vessel` has the reference point's GpsLat, GpsLon and GpsHeading at each fix, and any roll and pitch."""
    nothing = np.full(len(vessel["GpsLat"]), np.nan)

    def sent(name: str) -> Array:
        return np.asarray(values.get(name, np.nan) + np.zeros(len(nothing)))

    down = first_of(sent("ZOffset"), first_of(sent("Depth"), 0.0 - sent("GpsAltSea")))
    across = reach_of(np.abs(sent("TDist")), down)
    starboard = first_of(sent("XOffset"), across * np.sin(np.radians(sent("TBearing"))))
    forward = first_of(sent("YOffset"), across * np.cos(np.radians(sent("TBearing"))))
    mounting = stream.mounting
    place = Offset(forward, starboard, -first_of(down, 0.0))
    on_board: Values = rotate(place, mounting.heading, mounting.pitch, mounting.roll)

    heading = vessel["GpsHeading"]
    pitch, roll = (np.nan_to_num(vessel.get(name, nothing)) for name in ("MotionPitch", "MotionRoll"))
    tilt = (0, 0) if stream.compensated else (pitch, roll)
    north, east, up = rotate(Offset(*on_board), heading, *tilt)
    north, east, up = first_of(north, sent("NorthOffset")), first_of(east, sent("EastOffset")), first_of(up, -down)
    head = rotate(stream.offset, heading, pitch, roll) if stream.offset else (0, 0, 0)
    latitude, longitude = moved(vessel["GpsLat"], vessel["GpsLon"], north + head[0], east + head[1])
    grid = projection.to_grid(first_of(latitude, sent("GpsLat")), first_of(longitude, sent("GpsLon")))
    is_from_head = ~np.isnan(north + down)  # a latitude or an easting has the head's offset in it already
    depth = np.where(is_from_head, -(up + head[2]), down)
    return Fixes(first_of(grid[0], sent("GpsE")), first_of(grid[1], sent("GpsN")), depth)


def farthest(cable: Values, drop: Values, tolerance: float = 2.0) -> Values:
    """Metres from the tow point, seen from above, beyond which a fix cannot be the body's."""
    return np.maximum(reach_of(cable * (1 + _RANGE_ERROR) + tolerance, drop), tolerance)


def deviation(values: Mapping[str, Values], cable: Values, stream: Stream, percent: float | None) -> Values:
    """Of a towed body's fix, in metres: what the survey file states, in metres or `percent`, or else the message."""
    if stream.deviations.position is not None:
        return np.full(np.shape(cable), stream.deviations.position)
    if percent is not None:
        return cable * percent / 100
    spread, is_given = fix_error.stated_by(values)
    own: Values = np.where(is_given, np.sqrt(spread.mean), values.get("UsblAccuracy", np.nan))
    return np.where(own > 0, own, cable * USUAL_PERCENT / 100)
