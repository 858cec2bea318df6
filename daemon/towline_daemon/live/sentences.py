"""What is known of an object at one moment, and the NMEA sentences that say it."""

import math
import re
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from towline_formats.messages.writing import clock, position
from towline_formats.text.names import ascii_only
from towline_formats.times import SECOND
from towline_formats.units import KNOT, METRE_PER_SECOND_IN_KMH, NAUTICAL_MILE

_LONGEST_WAYPOINT = 12  # characters, so that a sentence stays within NMEA's 82


class Leg(NamedTuple):
    """What an autopilot is told. `off` is in metres to the right, and the angles are true bearings."""

    name: str
    off: float
    bearing: float
    to_waypoint: float
    to_steer: float
    has_arrived: bool
    has_passed: bool


@dataclass
class Situation:
    """`utc` is when the values hold, and `sent` when they go out. What is not known is NaN.

    `columns` are those of the object's latest position, and `receiver` the vessel's.
    """

    utc: int
    sent: int
    columns: dict[str, Any]
    receiver: dict[str, Any]
    heading: float = math.nan
    course: float = math.nan
    speed: float = math.nan
    leg: Leg | None = None

    @property
    def has_position(self) -> bool:
        return not math.isnan(self.columns.get("GpsLat", math.nan))

    @property
    def where(self) -> str:
        return position(self.columns["GpsLat"], self.columns["GpsLon"]) if self.has_position else ",,,"

    def fields(self) -> dict[str, Any]:
        """For a template."""
        names = {"latitude": "GpsLat", "longitude": "GpsLon", "easting": "GpsE", "northing": "GpsN", "depth": "Depth"}
        names |= {"layback": "Layback", "cable": "CableLen"}
        return {
            **{field: self.columns.get(column) for field, column in names.items()},
            "utc": self.utc,
            "nmea_position": self.where,
            "water_depth": self.receiver.get("WaterDepth"),
            "heading": self.heading,
            "course": self.course,
            "speed": self.speed / KNOT,
        }


def _number(value: float | None, form: str) -> str:
    return "" if value is None or math.isnan(value) else format(value, form)


def _angle(degrees: float, decimals: int = 1) -> str:
    return _number(round(degrees, decimals) % 360, f".{decimals}f")


def _gga(situation: Situation) -> str:
    receiver = situation.receiver
    quality = (_number(receiver.get("GpsFixQuality"), ".0f") if "GpsSatNum" in receiver else "") or "1"
    height = _number(-situation.columns.get("Depth", 0.0) + 0.0, ".2f")
    if not situation.has_position:
        quality, height = "0", ""
    geometry = f"{_number(receiver.get('GpsSatNum'), '02.0f')},{_number(receiver.get('GpsHorizDilution'), '.1f')}"
    return f"{clock(situation.utc)},{situation.where},{quality},{geometry},{height},M,,M,,"


def _gll(situation: Situation) -> str:
    return f"{situation.where},{clock(situation.utc)},{'A,A' if situation.has_position else 'V,N'}"


def _vtg(situation: Situation) -> str:
    knots = _number(situation.speed / KNOT, ".2f")
    kilometres = _number(situation.speed * METRE_PER_SECOND_IN_KMH, ".2f")
    return f"{_angle(situation.course)},T,,M,{knots},N,{kilometres},K,{'A' if knots else 'N'}"


def _hdt(situation: Situation) -> str:
    return f"{_angle(situation.heading, 2)},T"


def _zda(situation: Situation) -> str:
    """Recorders set their clocks by it, so it has the time of sending."""
    return f"{clock(situation.sent)},{time.strftime('%d,%m,%Y', time.gmtime(situation.sent // SECOND))},00,00"


def _cross_track(leg: Leg) -> str:
    return f"A,A,{abs(leg.off) / NAUTICAL_MILE:.4f},{'L' if leg.off > 0 else 'R'},N"


def _xte(situation: Situation) -> str:
    return f"{_cross_track(situation.leg)},A" if situation.leg else "V,V,,,N,N"


def _apb(situation: Situation) -> str:
    if (leg := situation.leg) is None:
        return "V,V,,,N,V,V,,T,,,T,,T,N"
    name = re.sub(r"[^\w .+-]", "_", ascii_only(leg.name))[:_LONGEST_WAYPOINT]
    arrival = ",".join("A" if each else "V" for each in (leg.has_arrived, leg.has_passed))
    bearings = f"{_angle(leg.bearing)},T,{name},{_angle(leg.to_waypoint)},T,{_angle(leg.to_steer)},T"
    return f"{_cross_track(leg)},{arrival},{bearings},A"


FIELDS_OF: dict[str, Callable[[Situation], str]] = {
    "GGA": _gga,
    "GLL": _gll,
    "VTG": _vtg,
    "HDT": _hdt,
    "ZDA": _zda,
    "XTE": _xte,
    "APB": _apb,
}
