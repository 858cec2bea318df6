"""Acoustic positioning."""

import math

from towline_formats.elementwise import NAN, Values, is_letter, unless, where
from towline_formats.messages.fields import (
    DECIMAL,
    LETTER,
    NUMBER,
    Converted,
    Field,
    Group,
    Letter,
    Number,
    Skip,
    Text,
    TimeOfDay,
    optional,
)
from towline_formats.messages.layouts import Line, Row, Sentence
from towline_formats.messages.quirks import Quirks
from towline_formats.messages.status import USBL_POSITION, not_measured_if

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
    degrees = 180 / math.pi
    return {
        "Depth": depth,
        "XOffset": sent_as("CH", x),
        "YOffset": sent_as("CH", y),
        "EastOffset": sent_as("CE", x, sent_as("CN", y)),
        "NorthOffset": sent_as("CE", y, sent_as("CN", x)),
        "TBearing": sent_as("PH", y),
        "TDist": sent_as("PH", (x * x + depth * depth) ** 0.5),
        "GpsE": sent_as("UE", x, sent_as("UN", y)),
        "GpsN": sent_as("UE", y, sent_as("UN", x)),
        "GpsLat": sent_as("RN", x * degrees),
        "GpsLon": sent_as("RN", y * degrees),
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
    about="vessel sensors at the PSIMSSB with the same time and transponder",
)

LAYOUTS = (TP2C, PSIMSSB, PSIMSNS)
