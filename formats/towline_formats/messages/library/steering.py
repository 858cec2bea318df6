"""Sentences of the bridge: steering along a line, and radar targets."""

from towline_formats.elementwise import is_letter, unless, where
from towline_formats.messages.fields import Latitude, Letter, Longitude, Number, Text, TimeOfDay, bearing
from towline_formats.messages.instrument import Instrument
from towline_formats.messages.layouts import Row, Sentence
from towline_formats.messages.library.parts import WITH_OLD_NAMES, bad_quality_if
from towline_formats.messages.nmea import position_unless
from towline_formats.messages.status import NOT_MEASURED_LETTERS, VOID_LETTERS, not_measured_if
from towline_formats.units import NAUTICAL_MILE

_CROSS_TRACK = (Letter("_status"), Letter("_lock"), Number("CrossTrack"), Letter("_steer", "LR"), Letter("_unit", "NK"))


def _cross_track(row: Row) -> Row:
    """The letter is the side to steer to, so `L` means that the ship is to the right of the line."""
    void = is_letter(row["_status"], "V") | is_letter(row["_lock"], "V") | is_letter(row["GpsMode"], VOID_LETTERS)
    size = abs(row["CrossTrack"]) * where(is_letter(row["_unit"], "K"), 1000.0, NAUTICAL_MILE)
    has_no_side = (row["_steer"] == 0) & (size > 0)
    signed = where(is_letter(row["_steer"], "R"), -size, size)
    return {"CrossTrack": unless(void | has_no_side, signed)} | not_measured_if(
        is_letter(row["GpsMode"], NOT_MEASURED_LETTERS)
    )


XTE = Sentence(
    "XTE",
    *_CROSS_TRACK,
    tail=[Letter("GpsMode")],
    derive=_cross_track,
    quirks=WITH_OLD_NAMES,
    about="distance from the line",
)

APB = Sentence(
    "APB",
    *_CROSS_TRACK,
    Letter("HasArrived"),
    Letter("HasPassed"),
    bearing("LegBearing"),
    Letter("LegReference", "TM"),
    Text("Waypoint"),
    bearing("WaypointBearing"),
    Letter("WaypointReference", "TM"),
    bearing("SteerHeading"),
    Letter("SteerReference", "TM"),
    tail=[Letter("GpsMode")],
    derive=_cross_track,
    quirks=WITH_OLD_NAMES,
    about="autopilot: distance from the line, and the bearing to the waypoint",
)

TLL = Sentence(
    "TLL",
    Number("TargNum", essential=True),
    Latitude(),
    Longitude(),
    Text("TargetName"),
    TimeOfDay(),
    Letter("TargetStatus"),
    tail=[Letter("TargetReference")],
    derive=lambda row: position_unless(False, row) | bad_quality_if(is_letter(row["TargetStatus"], "L")),
    irregular=True,
    quirks=WITH_OLD_NAMES,
    about="position of a radar or USBL target",
)

ENTRIES = (
    *(XTE, APB, TLL),
    Instrument("autopilot", "steering sentences from a navigation system", (XTE, APB), 4800, 2),
    Instrument("radar", "radar targets", (TLL,), 4800),
)
