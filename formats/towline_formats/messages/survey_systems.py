"""Positions and marks from navigation systems, remote units and tide gauges."""

from towline_formats.elementwise import missing, unless
from towline_formats.messages.fields import DECIMAL, Date, Fixed, Number, Skip, Text, TimeOfDay
from towline_formats.messages.layouts import Line, Row, Sentence
from towline_formats.messages.nmea import position_unless
from towline_formats.messages.quirks import Quirks


def _geographic(row: Row) -> Row:
    return position_unless(False, row)


def _grid(row: Row) -> Row:
    east, north = row["GpsE"], row["GpsN"]
    no_fix = missing(east) | missing(north) | ((east == 0) & (north == 0))
    return {"GpsE": unless(no_fix, east), "GpsN": unless(no_fix, north)}


_DEGREES = (Number("GpsLat", -90, 90), Number("GpsLon", -180, 180))

AVL = Sentence(
    "AVL",
    Number("RNum", pattern=r"R(\d+)", essential=True),
    Number("_seconds", 0, 86_400.999, scale=0.001),
    *_DEGREES,
    *map(Number, ("GpsHgtGeoid", "Veast", "Vnorth", "Vup")),
    Skip(),
    *map(Number, ("Xecef", "Yecef", "Zecef", "Vxecef", "Vyecef", "Vzecef")),
    derive=_geographic,
    about="position of a remote GNSS unit, such as a tail buoy",
)

GGU = Sentence(
    "GGU",
    Number("GpsE"),
    Fixed("X"),
    Number("GpsN"),
    Fixed("Y"),
    TimeOfDay(),
    derive=_grid,
    quirks=Quirks(last_comma_unchecked=True),
    about="grid position",
)

GEOSENSE = Sentence(
    "CUSTOM",
    Date(r"(\d{4})(\d\d)(\d\d)", "ymd"),
    TimeOfDay(),
    Number("Fix"),
    Number("GpsE"),
    Number("GpsN"),
    Number("Heading", 0, 360),
    tail=[Number("DepthSea")],
    derive=_grid,
    irregular=True,
    about="GeoSense shot fix",
)

STRATABOX = Sentence(
    "PNTI,151",
    Date(r"(\d\d)/(\d\d)/(\d\d)", "mdy"),
    TimeOfDay(separator=":"),
    *_DEGREES,
    derive=_geographic,
    about="StrataBox position",
)

TIDE = Line(
    "Tide",
    "%",
    TimeOfDay("_gauge_seconds", ":", or_empty=False),
    ",",
    Date(r"(\d\d)-(\d\d)-(\d{4})", "mdy", "_gauge_day"),
    Number("Tide", pattern=f",({DECIMAL})"),
    Number("Volt", pattern=f",({DECIMAL})V"),
    Number("ID", pattern=r",(\d+)&"),
    derive=lambda row: {"TideTime": row["_gauge_day"] * 86_400 + row["_gauge_seconds"]},
    distinctive=True,
    about="tide gauge",
)

TRIMBLE_TAG = Line(
    "TrimbleTag",
    "UTC ",
    Date(r"(\d\d)\.(\d\d)\.(\d\d)", "ymd"),
    " ",
    TimeOfDay(separator=":", or_empty=False),
    " ",
    Text("GpsMode", "[0-9?][0-~]"),
    derive=lambda row: {"_void": row["GpsMode"] == "??"},
    distinctive=True,
    about="Trimble time tag, sent half a second before the pulse that it names",
)

FIX = Line("Fix", Skip("."), vague=True, latest_wins=True, irregular=True, about="event mark or pulse: any single byte")

LAYOUTS = (AVL, GGU, GEOSENSE, STRATABOX, TIDE, TRIMBLE_TAG, FIX)
