"""The columns of P1/90 records."""

from typing import NamedTuple

RECORD_LENGTH = 80
RECORD_TYPES = "SGQATCVEZ"

POSITION_COLUMNS = {
    "RecordId": slice(0, 1),
    "LineName": slice(1, 13),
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
}
TEXT_COLUMNS = ("RecordId", "LineName", "VesselId", "SourceId", "OtherId")


class Header(NamedTuple):
    """A header record: its type such as H0100, 27 characters of description and 48 of data."""

    type: str
    description: str
    data: str = ""
