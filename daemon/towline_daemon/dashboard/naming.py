"""How the page names and measures a value, whether it comes from the bus or from the logs.

A value's key is its source, a dot and its column: `gyro.GpsHeading`, `usbl[M1].Depth` or `@fish.Layback`.
"""

import re

from towline_formats.columns import REGISTRY, Column

OF_OTHER_SHIPS = ("AIS", "VDM", "VDO")
OF_A_POSITION = (
    *("GpsLat", "GpsLon", "GpsE", "GpsN", "Err95"),
    *("GpsHeading", "GpsCourseT", "GpsSpeed", "CableLen", "Layback", "Depth"),
)
OFF_LINE = Column("off", "m", "distance from the line, positive to the right")

_OF_THE_RECORD = ("CompTime", "RecvTime", "GpsTime", "TimeQuality", "QMask", "Talker")
_SPEEDS_OF_THE_SHIP = ("WaterSpeed", "WaterSpeedAcross", "GroundSpeed", "GroundSpeedAcross")
_UNNAMED = re.compile(r"_.*|Field\d+")
_KNOT = 1.852  # km/h


def of_sender(stream: str, sender: str) -> str:
    return f"{stream}[{sender}]"


def of_object(name: str) -> str:
    return f"@{name}"


def is_a_value(column: Column, is_of_a_sentence: bool) -> bool:
    """Not a fact about the message, a field without a name, or pynmea2's name for one that has a column too."""
    if column.name in _OF_THE_RECORD or _UNNAMED.fullmatch(column.name):
        return False
    is_described = column.name in REGISTRY or bool(column.unit or column.meaning)
    return is_described or not (is_of_a_sentence and column.name.islower())


def as_shown(name: str, unit: str) -> tuple[str, float]:
    """The unit on the page, and the factor that leads to it. The ship's speed is in knots, whoever measures it."""
    if unit == "km/h":
        return "kn", 1 / _KNOT
    if unit == "m/s" and name.endswith(_SPEEDS_OF_THE_SHIP):
        return "kn", 3.6 / _KNOT
    return unit, 1.0
