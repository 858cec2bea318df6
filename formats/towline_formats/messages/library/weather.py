"""Weather stations, barometers, rain gauges and radiometers."""

import re

from towline_formats.elementwise import Values, first_of, is_letter, unless
from towline_formats.messages.checksums import METHODS, Check
from towline_formats.messages.fields import (
    DECIMAL,
    LETTER,
    Converted,
    Date,
    Field,
    Group,
    Letter,
    Mark,
    Number,
    Skip,
    TimeOfDay,
    WithUnit,
    optional,
    unit,
)
from towline_formats.messages.instrument import Instrument
from towline_formats.messages.layouts import WRITTEN_SUM, Delimited, Line, Row, Sentence
from towline_formats.messages.library import wind
from towline_formats.messages.library.parts import (
    FAHRENHEIT,
    INCH_OF_MERCURY,
    MM_OF_MERCURY,
    WITH_OLD_NAMES,
    bad_quality_if,
    own_clock,
    real,
)
from towline_formats.messages.quirks import Quirks
from towline_formats.units import KMH, KNOT, MPH

_TEMPERATURES: dict[str, float | tuple[float, float]] = {"C": 1, "F": FAHRENHEIT, "K": (1, -273.15)}

MTW = Sentence("MTW", WithUnit("WaterTemperature", _TEMPERATURES), quirks=WITH_OLD_NAMES, about="water temperature")

MDA = Sentence(
    "MDA",
    Number("_inches", 0, scale=INCH_OF_MERCURY),
    unit("I"),
    Number("AirPressure", 0, scale=1000),
    unit("B"),
    WithUnit("AirTemperature", _TEMPERATURES),
    WithUnit("WaterTemperature", _TEMPERATURES),
    Number("Humidity", 0, 110),
    Number("AbsoluteHumidity"),
    WithUnit("DewPoint", _TEMPERATURES),
    tail=wind.TRUE_WIND,
    derive=lambda row: {
        "AirPressure": first_of(row["AirPressure"], row["_inches"]),
        "TrueWindSpeed": first_of(row["TrueWindSpeed"], row["_knots"]),
    },
    quirks=WITH_OLD_NAMES,
    about="pressure, temperatures, humidity and true wind",
)

# By type: the end of the column's name, and the units that it may come in.
_TRANSDUCERS: dict[str, tuple[str, dict[str, float | tuple[float, float]]]] = {
    "A": ("XdrAngle", {"D": 1}),
    "C": ("XdrTemperature", _TEMPERATURES),
    "H": ("XdrHumidity", {"P": 1}),
    "P": ("XdrPressure", {"B": 1000, "P": 0.01, "H": 1, "I": INCH_OF_MERCURY, "M": MM_OF_MERCURY}),
    "S": ("XdrSpeed", {"M": 1, "N": KNOT, "K": KMH, "S": MPH}),
}
_MOST_TRANSDUCERS = 32


def _transducers(sentence: bytes) -> Row:
    """A column for each group of four fields. A value in a unit that is not known stays as sent."""
    fields = [each.strip() for each in sentence.decode("latin-1").partition("*")[0].split(",")[1:]]
    values: Row = {}
    for first in range(0, min(len(fields) - 2, 4 * _MOST_TRANSDUCERS), 4):
        kind, number, sent_in, name = [*fields[first : first + 4], ""][:4]
        ending, units = _TRANSDUCERS.get(kind, ("", {}))
        if sent_in not in units:
            ending, units = "XdrValue", {sent_in: 1}
        scale, offset = each if isinstance(each := units[sent_in], tuple) else (each, 0.0)
        name = re.sub(r"\W", "", name, flags=re.ASCII)[:24].strip("_")
        column = f"{name[0].upper()}{name[1:]}_{ending}" if name[:1].isalpha() else f"{kind}{name}_{ending}"
        if kind.isalpha() and len(kind) == 1:
            column = f"N{first // 4 + 1}{column}" if column in values else column
            values[column] = float(number) * scale + offset if re.fullmatch(DECIMAL, number) else float("nan")
    return values


XDR = Sentence(
    "XDR",
    Skip(),
    more=_transducers,
    quirks=WITH_OLD_NAMES,
    about="any transducers, each in a column that has its name and kind, such as `HEEL_XdrAngle`",
)


class _Keyed(Field):
    """Looks ahead for a key and its value, wherever they stand. Its last group is any damage there."""

    essential = False

    def __init__(self, key: str, value: WithUnit, no_value: str) -> None:
        pattern = f"(?=(?:.*?{key}(?:{no_value}|{value.pattern}|(.?)))?)"
        super().__init__(pattern, value.kinds + LETTER, *value.columns)
        self._value = value

    def convert(self, *captured: Values) -> Converted:
        values, bad = self._value.convert(*captured[:-1])
        return values, bad | (captured[-1] != 0)


def _wxt_key(key: str, column: str, units: dict[str, float | tuple[float, float]]) -> Field:
    ends = r"(?=,|(?:[@-\x7f]{3})?\Z)"
    return _Keyed(f",{key}=", WithUnit(column, units, f"({DECIMAL})([A-Za-z]){ends}"), f"[^,#]*#{ends}")


_SPEEDS: dict[str, float | tuple[float, float]] = {"M": 1, "K": KMH, "S": MPH, "N": KNOT}
_RAIN: dict[str, float | tuple[float, float]] = {"M": 1, "I": 25.4}
_HAIL: dict[str, float | tuple[float, float]] = {"M": 1, "I": 1 / 6.4516, "H": 1 / 60}  # per cm², per in², or in all
_WXT_KEYS = {
    1: [
        _wxt_key("Dm", "WindAngle", {"D": 1}),
        _wxt_key("Sm", "WindSpeed", _SPEEDS),
        _wxt_key("Dn", "WindAngleLeast", {"D": 1}),
        _wxt_key("Dx", "WindAngleMost", {"D": 1}),
        _wxt_key("Sn", "WindLull", _SPEEDS),
        _wxt_key("Sx", "WindGust", _SPEEDS),
    ],
    2: [
        _wxt_key("Ta", "AirTemperature", _TEMPERATURES),
        _wxt_key("Ua", "Humidity", {"P": 1}),
        _wxt_key("Pa", "AirPressure", _TRANSDUCERS["P"][1]),
        _wxt_key("Tp", "CaseTemperature", _TEMPERATURES),
    ],
    3: [
        _wxt_key("Rc", "RainAmount", _RAIN),
        _wxt_key("Rd", "RainDuration", {"s": 1}),
        _wxt_key("Ri", "RainRate", _RAIN),
        _wxt_key("Hc", "HailAmount", _HAIL),
        _wxt_key("Hd", "HailDuration", {"s": 1}),
        _wxt_key("Hi", "HailRate", _HAIL),
    ],
    5: [
        _wxt_key("Vs", "Volt", {"V": 1}),
        _wxt_key("Th", "HeaterTemperature", _TEMPERATURES),
        _wxt_key("Vh", "HeaterVolt", dict.fromkeys("NVWF", 1)),  # the letter is the heater's state
        _wxt_key("Vr", "ReferenceVolt", {"V": 1}),
    ],
}
_WXT_USUAL = ("WindAngle", "WindSpeed", "AirTemperature", "Humidity", "AirPressure")


def _six_bits_each(written: bytes) -> int:
    return (written[0] & 0x3F) << 12 | (written[1] & 0x3F) << 6 | written[2] & 0x3F


def _wxt(number: int, about: str) -> Line:
    keys = _WXT_KEYS.get(number) or [key for each in _WXT_KEYS.values() for key in each]
    return Line(
        f"WXT{number}",
        Group("[0-9A-Za-z](?:R|", Mark("has_crc", "r"), f"){number}(?=,[A-Z][a-z]=)"),
        *keys,
        Skip(r"[ -\x7f]+?"),
        Group("(?(has_crc)", Mark(WRITTEN_SUM, r"[@-\x7f]{3}"), ")"),
        check=Check(METHODS["crc16-arc"], _six_bits_each),
        rare=[key.columns[0] for key in keys if key.columns[0] not in _WXT_USUAL],
        about=f"Vaisala WXT, R{number}: {about}",
    )


WXT = (_wxt(0, "any mixture"), _wxt(1, "wind"), _wxt(2, "air"), _wxt(3, "rain and hail"), _wxt(5, "housekeeping"))

_PRESSURES: dict[str, float | tuple[float, float]] = {
    "hPa": 1, "mbar": 1, "kPa": 10, "Pa": 0.01, "bar": 1000, "inHg": INCH_OF_MERCURY, "mmHg": MM_OF_MERCURY,
    "torr": MM_OF_MERCURY, "psi": 68.94757,
}  # fmt: skip
_DEGREES = {f"'{letter}": each for letter, each in _TEMPERATURES.items()}
_STARS = r" *+[*/][*/.]*"
_VAISALA_CHECK = Check(METHODS["sum16"], others=(METHODS["sum8"], METHODS["xor"]))
_VAISALA_END = Group(optional(" +", Mark(WRITTEN_SUM, "[0-9A-F]{4}|[0-9A-F]{2}")), " *")


def _ptu_key(key: str, column: str, units: dict[str, float | tuple[float, float]]) -> Field:
    return _Keyed(rf"(?<![A-Za-z]){key}=", WithUnit(column, units, rf" *+({DECIMAL}) *+([^\s\d=]+)(?!\S)"), _STARS)


PTU = Line(
    "PTU",
    optional(" *", Letter("HeaterState", "NhHSX", or_empty=False), Number("HeaterValue", pattern=f" *({DECIMAL})?")),
    r"(?=.*(?<![A-Za-z])(?:P= *\S+ *(?:[hk]?Pa|m?bar|inHg|mmHg|torr|psi)|RH= *\S+ *%RH))",
    _ptu_key("P", "AirPressure", _PRESSURES),
    _ptu_key("T", "AirTemperature", _DEGREES),
    _ptu_key("RH", "Humidity", {"%RH": 1}),
    _ptu_key("Tdf?", "DewPoint", _DEGREES),
    Skip(r"(?:[ \t]*[A-Za-z]\w*= *+[^\s=]++(?: +[^\s\d=][^\s=]*+(?<![0-9A-F]{2})(?!=))?+)+"),
    _VAISALA_END,
    # Purging and heating the sensor dry it.
    derive=lambda row: bad_quality_if(is_letter(row["HeaterState"], "HSX")),
    check=_VAISALA_CHECK,
    rare=("DewPoint", "HeaterValue"),
    quirks=Quirks(doubtable=("Humidity",)),
    about="Vaisala PTU300 or PTB330, in a form with `P=`, `T=` or `RH=`",
)

PTB = Line(
    "PTB",
    WithUnit("AirPressure", _PRESSURES, rf"(?: *+({DECIMAL})|{_STARS}) +({'|'.join(_PRESSURES)})"),
    _VAISALA_END,
    derive=lambda row: {"AirPressure": unless(row["AirPressure"] < 500, row["AirPressure"])},
    check=_VAISALA_CHECK,
    bare=True,
    example="1012.60 hPa",
    about="Vaisala PTB220 or PTB330, the pressure and its unit",
)

PAPR1 = Sentence(
    "PAPR1", Number("RainCounts", 0, 4095), Number("RainLevel"), about="R.M. Young 50202 rain gauge: its water level"
)

WIR20 = Sentence(
    "WIR20",
    Date(r"(\d\d)/(\d\d)/(\d\d)", "ymd", "_clock_day"),
    TimeOfDay("_clock_seconds", ":"),
    *map(Number, ("SamplesAveraged", "Thermopile", "LongWave", "CaseTemperature", "DomeTemperature", "ShortWave")),
    Number("BoardTemperature"),
    Number("Volt"),
    derive=own_clock,
    about="long-wave and short-wave radiometers (Eppley PIR and PSP) through a RAD interface",
)

QSR = Delimited(
    "QSR",
    real("Par", -50, 5000),
    tail=[real("CaseTemperature", -60, 80), real("Volt", 0, 40)],
    bare=True,
    example="84.979, 6.93, 7.472",
    about="Biospherical QSR-2150 light sensor",
)

GUV = Delimited(
    "GUV",
    Date(r"(\d\d)(\d\d)(\d\d)", "mdy", "_clock_day"),
    TimeOfDay("_clock_seconds", or_empty=False),
    real("GroundVolt"),
    *(real(f"Irradiance{band}") for band in (320, 340, 313, 305, 380, 400, 395)),
    real("CaseTemperature"),
    real("Volt"),
    delimiter=" ",
    derive=own_clock,
    irregular=True,
    bare=True,
    example="073114 165959 .000243 1.8E-4 3.4E-4 -9.0E-4 6.0E-3 -2.6E-4 -2.8E-9 2.7E-4 43.971 17.908",
    about="Biospherical GUV-2511 ultraviolet radiometer",
)

CT15 = Line(
    "CT15",
    WithUnit("SkinTemperature", _TEMPERATURES, r" *([-+]?\d+\.\d+) +([CFK]) *"),
    bare=True,
    example="8.46 C",
    about="Heitronics CT15 pyrometer: sea surface temperature",
)

ENTRIES = (
    *(MTW, MDA, XDR, *WXT, PTU, PAPR1, WIR20),
    Instrument("weather", "any weather station that sends NMEA", (MDA, XDR, MTW, wind.MWV, wind.MWD), 4800, 10),
    Instrument("wxt", "Vaisala WXT520 or WXT530, in ASCII or NMEA", (*WXT, wind.MWV, XDR), 19_200, 60),
    Instrument("ptu", "Vaisala PTU300 series; from the factory it has 7 bits and even parity", (PTU,), 4800, 10),
    Instrument("ptb", "Vaisala PTB220 or PTB330; from the factory it has 7 bits and even parity", (PTB, PTU), 9600, 10),
    Instrument("young-rain", "R.M. Young 50202 rain gauge through a 32400 interface", (PAPR1,), 38_400, 10),
    Instrument("rad", "Eppley PIR and PSP radiometers through a RAD interface", (WIR20,), 9600, 60),
    Instrument("qsr", "Biospherical QSR-2150 light sensor", (QSR,), 9600, 1),
    Instrument("guv", "Biospherical GUV-2511 ultraviolet radiometer", (GUV,), None, 5),
    Instrument("ct15", "Heitronics CT15 pyrometer", (CT15,), 9600, 1),
)
