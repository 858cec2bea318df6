"""The columns of P1/90 records."""

from typing import NamedTuple

from towline_formats.recognition.p190 import RECORD_LENGTH as RECORD_LENGTH
from towline_formats.recognition.p190 import RECORD_TYPES as RECORD_TYPES
from towline_formats.table import Array

BLANK = ord(" ")

POSITION_COLUMNS = {
    "RecordId": slice(0, 1),
    "LineName": slice(1, 13),
    "Spare1": slice(13, 16),
    "VesselId": slice(16, 17),
    "SourceId": slice(17, 18),
    "OtherId": slice(18, 19),
    "PointNum": slice(19, 25),
    "GpsLat": slice(25, 35),
    "GpsLon": slice(35, 46),
    "GpsE": slice(46, 55),
    "GpsN": slice(55, 64),
    "WaterDepth": slice(64, 70),
    "GpsTime": slice(70, 79),
    "Spare2": slice(79, 80),
}
TEXT_COLUMNS = ("RecordId", "LineName", "Spare1", "VesselId", "SourceId", "OtherId", "Spare2")
SIDES = {"GpsLat": "NS", "GpsLon": "EW"}

# An R record is its letter, three receiver groups and the streamer.
GROUPS_PER_RECORD = 3
GROUP_LENGTH = 26
GROUP_COLUMNS = {"GroupNum": slice(0, 4), "GpsE": slice(4, 13), "GpsN": slice(13, 22), "Depth": slice(22, 26)}
SHOT_COLUMNS = ("LineName", "PointNum", "GpsTime")


class Original(NamedTuple):
    """A file as it was spelt: its good records as bytes of shape (records, 80), and what follows the last."""

    records: Array
    line_end: bytes
    ending: bytes
    year: int | None
