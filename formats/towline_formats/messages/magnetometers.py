"""Marine magnetometers."""

from towline_formats.elementwise import Values, first_of, is_letter, unless
from towline_formats.messages.fields import (
    DECIMAL,
    LETTER,
    NUMBER,
    Converted,
    Date,
    Field,
    Group,
    Number,
    OrDamaged,
    TimeOfDay,
    optional,
)
from towline_formats.messages.layouts import Line, Row

_MOST_SENSORS = 7


class _SeaSpyFlags(Field):
    """Warning letters, wherever they stand: an editor may have trimmed the blanks between them."""

    def __init__(self, pattern: str, places: int) -> None:
        super().__init__(pattern, LETTER * places, "FlagsMGWP")

    def convert(self, *captured: Values) -> Converted:
        bits = {"P": 1.0, "W": 2.0, "G": 4.0, "M": 8.0}
        return (sum(bit * is_letter(code, flag) for code in captured for flag, bit in bits.items()),), False


class _Altitude(Number):
    """Zero means that the altimeter has no bottom lock."""

    def convert(self, *captured: Values) -> Converted:
        return (unless(captured[0] == 0, captured[0]),), False


def _value(column: str) -> Number:
    return Number(column, pattern=f"({DECIMAL})", essential=column == "MagAbsT")


def _or_damaged(field: Field) -> Field:
    return OrDamaged(field, "[^ :]{1,8}?")


def _instrument_time(row: Row) -> Row:
    return {"MagTime": row["_mag_day"] * 86_400 + row["_mag_seconds"]}


_SEASPY_CLOCK = Group(
    r"\*", Date(r"(\d\d)\.(\d{3})", "yj", "_mag_day"), "/", TimeOfDay("_mag_seconds", ":", or_empty=False)
)
_SEASPY_ALTITUDE = _Altitude("Altitude", pattern=f"({DECIMAL})")

SEASPY = Line(
    "SeaSpy",
    _SEASPY_CLOCK,
    Group(" +F:", _value("MagAbsT")),
    Group(" +S:", _or_damaged(_value("MagPrecSignal"))),
    optional(" +D:", _or_damaged(_value("Depth")), "m"),
    optional(" +A:", _or_damaged(_SEASPY_ALTITUDE), "m"),
    Group(" +L", _or_damaged(Number("Leak", pattern=r"(\d)"))),
    Group(" +", _or_damaged(_value("MeasurTime")), "ms"),
    Group(" +Q:", Number("SignalQuality", pattern=r"(\d\d)")),
    _SeaSpyFlags("[ _]*+([WPMG]?)" * 4 + "[ _]*", 4),
    derive=_instrument_time,
    distinctive=True,
    about="Marine Magnetics SeaSpy",
)

_GRADIOMETER_SENSOR = Group(
    r"\[",
    *(Group(_value(column), " +") for column in ("MagAbsT", "MagPrecSignal", "MeasurTime", "Depth")),
    optional(_SEASPY_ALTITUDE, " +"),
    _SeaSpyFlags("([G_])([W_])([P_])", 3),
    r"\]",
)

SEASPY_GRADIOMETER = Line(
    "SeaSpyGrad",
    _SEASPY_CLOCK,
    Group(" +F", _GRADIOMETER_SENSOR),
    Group(" +R", _GRADIOMETER_SENSOR),
    Group(" +", _value("MagDifference"), " *"),
    derive=_instrument_time,
    distinctive=True,
    least_channels=2,
    about="SeaSpy gradiometer; channel 0 is the front sensor",
)


def _g882_channel(column: str) -> Group:
    # Counts have four digits; the stream inside JSF files has short decimals instead.
    counts = Number(column, pattern=r"(\d{4}|-?\d{1,3}\.\d\d)(?![\d.])")
    return optional(",", OrDamaged(counts, r"[^,$.]{4}(?=,| *\Z)"))


_G882_SENSOR = Group(
    Number("MagAbsT", pattern=r"([ \d]{2}\d{4}\.\d{3})"),
    *map(_g882_channel, ("MagPrecSignal", "DepthCounts", "AltitudeCounts")),
)


class _JulianClock(Field):
    """The counter's own clock has no year. Each of its parts can be switched off."""

    def __init__(self) -> None:
        pattern = r"(?:D(\d{3}))?" + "".join(rf"(?:{letter}(\d\d))?" for letter in "HMS_")
        super().__init__(pattern, NUMBER * 5, "MagDayOfYear", "MagTimeOfDay")

    def convert(self, *captured: Values) -> Converted:
        day, hour, minute, second, hundredths = captured
        of_day = hour * 3600 + minute * 60 + second + first_of(hundredths, 0.0) / 100
        return (day, of_day), (day > 366) | (hour > 23) | (minute > 59) | (second > 60)


G882 = Line(
    "G882",
    "[$#@%&>]",
    _G882_SENSOR,
    *[optional(",", _G882_SENSOR)] * (_MOST_SENSORS - 1),
    optional(r",(?=[DHMS_]\d)", OrDamaged(_JulianClock(), r"[^,$#@%&>]{1,20}")),
    " *",
    rare=("MagDayOfYear", "MagTimeOfDay"),
    distinctive=True,
    about="Geometrics G-882, one channel per chained sensor",
)

LAYOUTS = (SEASPY, SEASPY_GRADIOMETER, G882)
