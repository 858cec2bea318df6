"""Acoustic positioning."""

import math

from towline_formats.columns import Flag
from towline_formats.elementwise import NAN, Values, floor, is_letter, sine_and_cosine, unless, where
from towline_formats.messages.fields import (
    DECIMAL,
    HEX,
    LETTER,
    NUMBER,
    Converted,
    Date,
    Field,
    Group,
    Latitude,
    Letter,
    Longitude,
    Number,
    Skip,
    Text,
    TimeOfDay,
    optional,
)
from towline_formats.messages.layouts import Line, Row, Sentence
from towline_formats.messages.nmea import position_unless
from towline_formats.messages.quirks import Quirks
from towline_formats.messages.status import FLAGS, USBL_POSITION, not_measured_if

_NO_DEPTH = 9999
_LEAST_HYDROPHONES = 3
_FIRST_WARNING = 20  # lower Trackpoint codes are errors, and come with a stale position
# Where the spare number ends in column 64, a code of two digits touches it.
_SPARE_BEFORE_CODE = r"[-+]?\d+\.\d(?<=:\d\d:\d\d.{53})(?=\d\d *\Z)"


def _number_after_blanks(column: str, low: float = -math.inf, high: float = math.inf, number: str = DECIMAL) -> Group:
    # A wide negative number fills its columns and touches the one before.
    return Group("(?: +|(?=-))", Number(column, low, high, pattern=f"({number})"))


class _Target(Field):
    """A number, or a letter from A to F for targets 10 to 15."""

    def __init__(self) -> None:
        super().__init__(r" *+(?:(\d\d?)|([A-F]))", NUMBER + LETTER, "TargNum")

    def convert(self, *captured: Values) -> Converted:
        number, letter = captured
        return (where(letter == 0, number, letter - ord("A") + 10),), False


def _tp2c(row: Row) -> Row:
    no_position = (row["_code"] > 0) & (row["_code"] < _FIRST_WARNING)
    return {name: unless(no_position, row[name]) for name in ("TBearing", "TDist", "XOffset", "YOffset", "ZOffset")}


TP2C = Line(
    "TP2c",
    _Target(),
    " +",
    TimeOfDay("UsblTime", ":", or_empty=False),
    _number_after_blanks("SHead", 0, 360),
    _number_after_blanks("TBearing", 0, 360),
    *map(_number_after_blanks, ("TDist", "XOffset", "YOffset", "ZOffset")),
    _number_after_blanks("Reserv1", number=f"{_SPARE_BEFORE_CODE}|{DECIMAL}"),
    optional(" *+", Number("_code", pattern=r"(?=(\d*))"), Text("UsblError", "[0-9A-Za-z]{1,2}")),
    r"[ \0]*",  # code 0 is sent as NUL
    derive=_tp2c,
    irregular=True,
    about="Trackpoint II compatible USBL",
)


def _psimssb(row: Row) -> Row:
    # Status A can come with an error code and a useless position.
    good = is_letter(row["UsblStatus"], "A") & (row["UsblError"] == "")
    x, y = row["UsblX"], row["UsblY"]

    def sent_as(form: str, value: Values, otherwise: Values = NAN) -> Values:
        in_form = is_letter(row["UsblSystem"], form[0]) & is_letter(row["UsblOrientation"], form[1])
        return where(good & in_form, value, otherwise)

    depth = where(good, row["Depth"], NAN)
    sine, cosine = sine_and_cosine(y)  # in polar form, x is the horizontal range and y the bearing
    degrees = 180 / math.pi
    latitude, longitude = sent_as("RN", x, sent_as("RE", y)) * degrees, sent_as("RN", y, sent_as("RE", x)) * degrees
    is_nowhere = (abs(latitude) > 90) | (abs(longitude) > 360)
    return {
        "Depth": depth,
        "XOffset": sent_as("CH", x, sent_as("PH", x * sine)),
        "YOffset": sent_as("CH", y, sent_as("PH", x * cosine)),
        "EastOffset": sent_as("CE", x, sent_as("CN", y, sent_as("PN", x * sine))),
        "NorthOffset": sent_as("CE", y, sent_as("CN", x, sent_as("PN", x * cosine))),
        "TBearing": sent_as("PH", y),
        "TDist": sent_as("PH", (x * x + depth * depth) ** 0.5),
        "GpsE": sent_as("UE", x, sent_as("UN", y)),
        "GpsN": sent_as("UE", y, sent_as("UN", x)),
        "GpsLat": unless(is_nowhere, latitude),
        "GpsLon": unless(is_nowhere, where(longitude > 180, longitude - 360, longitude)),
        **not_measured_if(is_letter(row["UsblFilter"], "P")),
    }


PSIMSSB = Sentence(
    "PSIMSSB",
    TimeOfDay("UsblTime"),
    Text("Transponder"),
    Letter("UsblStatus"),
    Text("UsblError"),
    Letter("UsblSystem"),
    Letter("UsblOrientation"),
    Letter("UsblFilter"),
    Number("UsblX"),
    Number("UsblY"),
    Number("Depth"),
    Number("UsblAccuracy"),
    tail=[Letter("UsblExtraKind"), Number("UsblExtra1"), Number("UsblExtra2")],
    derive=_psimssb,
    quirks=Quirks(doubtable=(*USBL_POSITION, "GpsE", "GpsN", "GpsLat", "GpsLon")),
    irregular=True,
    about="Kongsberg USBL position; it fills the columns that suit its coordinate system",
)

PSIMSNS = Sentence(
    "PSIMSNS",
    TimeOfDay("UsblTime"),
    Text("Transponder"),
    Number("Transceiver"),
    Number("Transducer"),
    Number("MotionRoll", -180, 180),
    Number("MotionPitch", -90, 90),
    Number("UsblHeave"),
    Number("SHead", 0, 360),
    Text("UsblTag"),
    tail=[Text("UsblParameters"), Number("UsblAge"), Skip(), Text("UsblStation")],
    irregular=True,
    about="vessel sensors at the PSIMSSB with the same time and transponder",
)


def _psonlld(row: Row) -> Row:
    position = position_unless(row["UsblStatus"] != ord("A"), row)
    return position | {"Depth": unless(position["_void"], row["Depth"]), "ErrBearing": row["ErrBearing"] % 180}


PSONLLD = Sentence(
    "PSONLLD",
    TimeOfDay(),
    Text("Transponder"),
    Letter("UsblStatus"),
    Number("GpsLat", -90, 90),
    Number("GpsLon", -180, 180),
    Number("Depth"),
    tail=[Number("ErrMajor", 0), Number("ErrMinor", 0), Number("ErrBearing"), Number("DepthErr", 0)],
    derive=_psonlld,
    irregular=True,
    about="Sonardyne USBL position of a beacon, or of the ship, by name",
)


def _ptsag(row: Row) -> Row:
    position = position_unless(False, row)
    mask = row["UsblHydrophones"]
    working = sum(floor(mask / bit) % 2 for bit in (1, 2, 4, 8))
    # The array's own position does not come from its hydrophones.
    is_unfounded = (working < _LEAST_HYDROPHONES) & (row["TargNum"] != 0)
    has_no_depth = position["_void"] | (row["UsblDepthOrigin"] == 0) | (row["Depth"] >= _NO_DEPTH)
    return position | {
        "Depth": unless(has_no_depth, row["Depth"]),
        "SensorDepth": unless(row["SensorDepth"] >= _NO_DEPTH, row["SensorDepth"]),
        FLAGS: where(is_unfounded, int(Flag.BAD_QUALITY), 0),
    }


PTSAG = Sentence(
    "PTSAG",
    Group(" *+#?", Number("UsblFrame")),
    Group(" *+", TimeOfDay()),
    Date(r"(\d{0,2}),(\d{0,2}),(\d{0,4})", "dmy"),
    Number("TargNum", essential=True),
    Latitude(),
    Longitude(),
    Number("UsblHydrophones", pattern="([0-9A-Fa-f]?)", kind=HEX),
    Number("Depth"),
    tail=[Number("UsblDepthOrigin"), Number("SensorDepth")],
    derive=_ptsag,
    quirks=Quirks(doubtable=("GpsLat", "GpsLon", "Depth")),
    irregular=True,
    about="iXblue GAPS or Posidonia position of a beacon by number; 0 is the ship's own array",
)

LAYOUTS = (TP2C, PSIMSSB, PSIMSNS, PSONLLD, PTSAG)
