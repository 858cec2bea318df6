"""How the page names and measures a value, whether it comes from the bus or from the logs.

A value's key is its source, a dot and its column: `gyro.GpsHeading`, `usbl[M1].Depth` or `@fish.Layback`.
"""

import re
from collections import Counter

from towline_formats.columns import REGISTRY, Column
from towline_formats.messages.choosing import Choice
from towline_formats.messages.layouts import Line
from towline_formats.units import KNOT_IN_KMH, METRE_PER_SECOND_IN_KMH
from towline_processing.survey import Survey

OF_OTHER_SHIPS = ("AIS", "VDM", "VDO")
OF_A_POSITION = (
    *("GpsLat", "GpsLon", "GpsE", "GpsN", "Err95"),
    *("GpsHeading", "GpsCourseT", "GpsSpeed", "CableLen", "Layback", "Depth"),
)
OFF_LINE = Column("off", "m", "distance from the line, positive to the right")

_OF_THE_RECORD = ("CompTime", "RecvTime", "GpsTime", "TimeQuality", "QMask", "Talker")
_SPEEDS_OF_THE_SHIP = ("WaterSpeed", "WaterSpeedAcross", "GroundSpeed", "GroundSpeedAcross")
_UNNAMED = re.compile(r"_.*|Field\d+")


def of_sender(stream: str, sender: str) -> str:
    return f"{stream}[{sender}]"


def of_object(name: str) -> str:
    return f"@{name}"


def like_sensors(survey: Survey) -> set[tuple[str, str]]:
    """The stream and name of tagged or own messages that share a column, as two anemometers do. Each is a sender."""
    found = set()
    for stream in survey.streams:
        choice = Choice(survey.messages, stream.decoded_as(survey.messages))
        own = [each for each in choice.named if each in choice.declared or (isinstance(each, Line) and each.tag)]
        columns = {
            each.name: {name for name in each.public_columns() if is_a_value(each.describe(name))} for each in own
        }
        counts = Counter(name for names in columns.values() for name in names)
        found |= {(stream.name, each) for each, names in columns.items() if any(counts[name] > 1 for name in names)}
    return found


def is_repeat_of_status(message: str, column: str) -> bool:
    """GLL's quality is the code of its status letter, and must not be mixed with the quality of GGA."""
    return (message, column) == ("GLL", "GpsFixQuality")


def is_a_value(column: Column, is_of_a_sentence: bool = False) -> bool:
    """Not a fact about the message, a field without a name, or pynmea2's name for one that has a column too."""
    if column.name in _OF_THE_RECORD or _UNNAMED.fullmatch(column.name):
        return False
    is_described = column.name in REGISTRY or bool(column.unit or column.meaning)
    return is_described or not (is_of_a_sentence and column.name.islower())


def as_shown(name: str, unit: str) -> tuple[str, float]:
    """The unit on the page, and the factor that leads to it. The ship's speed is in knots, whoever measures it."""
    if unit == "km/h":
        return "kn", 1 / KNOT_IN_KMH
    if unit == "m/s" and name.endswith(_SPEEDS_OF_THE_SHIP):
        return "kn", METRE_PER_SECOND_IN_KMH / KNOT_IN_KMH
    return unit, 1.0
