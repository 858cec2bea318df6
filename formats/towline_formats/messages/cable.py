"""Cable counters and winch displays."""

from towline_formats.messages.fields import DECIMAL, Date, Number, Skip, Text, TimeOfDay, optional
from towline_formats.messages.layouts import Line
from towline_formats.messages.quirks import Quirks, Sequel

_SIGNED = Number("CableLen", pattern=r"([-+]\d{4})")


def _decimal(column: str) -> Number:
    return Number(column, pattern=f" *+({DECIMAL})")


HYTEK = Line("HYTek", "CL", _SIGNED, "m", distinctive=True, latest_wins=True, about="HYTek T-count")
CMAX = Line("CMax", _SIGNED, "m", distinctive=True, latest_wins=True, about="C-Max counter")
CMAX_RAW = Line("CMaxRaw", _SIGNED, vague=True, latest_wins=True, about="C-Max counter, without the unit")
KEYBOARD = Line(
    "gComCC",
    Number("CableLen", pattern=r"(\d{4})"),
    vague=True,
    latest_wins=True,
    constants={"SentOnChange": True},
    irregular=True,
    about="keyboard counter; a value is valid until the next",
)
MKII = Line(
    "MKII",
    "L=",
    _decimal("CableLen"),
    "m *",
    distinctive=True,
    latest_wins=True,
    quirks=Quirks(sequel=Sequel("MKIISpeed", ("CableSpd",))),
    about="MKII length; in a log, it includes the speed that follows it",
)
MKII_SPEED = Line("MKIISpeed", "S=", _decimal("CableSpd"), "m/m *", distinctive=True, about="MKII speed")

LCI90 = Line(
    "LCI90",
    Number("WinchNum", pattern=r"(\d\d)?"),
    "RD,",
    optional(
        Date(r"(\d{4})-(\d\d)-(\d\d)", "ymd", "_winch_day"),
        "T",
        TimeOfDay("_winch_seconds", ":", or_empty=False),
        ",",
        optional(Text("WinchName"), ","),
    ),
    _decimal("CableTension"),
    ",",
    _decimal("CableSpd"),
    ",",
    _decimal("CableLen"),
    ",",
    Skip(r"\d{4}"),
    derive=lambda row: {"WinchTime": row["_winch_day"] * 86_400 + row["_winch_seconds"]},
    distinctive=True,
    summed=True,
    about="LCI-90 and LCI-90i winch display",
)

LAYOUTS = (HYTEK, CMAX, CMAX_RAW, KEYBOARD, MKII, MKII_SPEED, LCI90)
