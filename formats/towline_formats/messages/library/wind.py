"""Anemometers. `WindAngle` and `WindSpeed` are always the wind that the moving ship feels."""

from towline_formats.elementwise import first_of, is_letter, unless, where
from towline_formats.messages.checksums import Check
from towline_formats.messages.fields import (
    DECIMAL,
    HEX,
    Group,
    Letter,
    Mark,
    Number,
    Skip,
    Text,
    WithUnit,
    bearing,
    optional,
    unit,
)
from towline_formats.messages.instrument import Instrument
from towline_formats.messages.layouts import COVERED_FROM, COVERED_TO, WRITTEN_SUM, Line, Row, Sentence
from towline_formats.messages.library.parts import WITH_OLD_NAMES, bad_quality_if
from towline_formats.messages.quirks import Quirks
from towline_formats.units import FOOT, KMH, KNOT, MPH


def _mwv(row: Row) -> Row:
    void, angle, speed = is_letter(row["_status"], "V"), row["WindAngle"], row["WindSpeed"]
    not_felt, not_true = void | (row["_reference"] != ord("R")), void | (row["_reference"] != ord("T"))
    return {
        "WindAngle": unless(not_felt, angle),
        "WindSpeed": unless(not_felt, speed),
        "TrueWindAngle": unless(not_true, angle),
        "TrueWindSpeed": unless(not_true, speed),
    }


MWV = Sentence(
    "MWV",
    bearing("WindAngle"),
    Letter("_reference", "RT"),
    WithUnit("WindSpeed", {"N": KNOT, "M": 1, "K": KMH, "S": MPH}),
    tail=[Letter("_status", "AV")],
    derive=_mwv,
    rare=("TrueWindAngle", "TrueWindSpeed"),
    quirks=WITH_OLD_NAMES,
    about="wind from the bow; with `T`, it is corrected for the ship's motion",
)

TRUE_WIND = (
    bearing("TrueWindDirection"),
    unit("T"),
    bearing("MagneticWindDirection"),
    unit("M"),
    Number("_knots", 0, scale=KNOT),
    unit("N"),
    Number("TrueWindSpeed", 0),
    unit("M"),
)

MWD = Sentence(
    "MWD",
    *TRUE_WIND[:6],
    tail=TRUE_WIND[6:],
    # To one decimal, knots are the finer of the two.
    derive=lambda row: {"TrueWindSpeed": first_of(row["_knots"], row["TrueWindSpeed"])},
    rare=("MagneticWindDirection",),
    quirks=WITH_OLD_NAMES,
    about="true wind, from north",
)


def _vwr(row: Row) -> Row:
    off_bow, side = row["WindAngle"], row["_side"]
    angle = where(is_letter(side, "L"), (360 - off_bow) % 360, unless((side == 0) & (off_bow % 180 != 0), off_bow))
    return {"WindAngle": angle, "WindSpeed": first_of(row["WindSpeed"], first_of(row["_metres"], row["_kmh"]))}


VWR = Sentence(
    "VWR",
    Number("WindAngle", 0, 180),
    Letter("_side", "LR"),
    Number("WindSpeed", 0, scale=KNOT),
    unit("N"),
    tail=[Number("_metres", 0), unit("M"), Number("_kmh", 0, scale=KMH), unit("K")],
    derive=_vwr,
    quirks=WITH_OLD_NAMES,
    about="wind, to the left or right of the bow",
)

_GILL_UNITS = {"M": 1, "N": KNOT, "P": MPH, "K": KMH, "F": FOOT / 60}
_GILL_GOOD = (0x00, 0x60, 0x66)  # the last two with the heating on
_GILL_NO_VALUE = (999, 999.9, 999.99, -999.99, 9999.9, 9999.99)
_GILL_START = Group(
    optional(Text("Tag", r"[A-Za-z]\w{1,11}"), "[,; ]"),
    r"\x02?",
    Mark(COVERED_FROM),
    Letter("WindSensor", or_empty=False),
    ",",
)
_GILL_END = Group(
    optional(
        Number("AirSoundSpeed", missing=_GILL_NO_VALUE), ",", Number("SonicTemperature", missing=_GILL_NO_VALUE), ","
    ),
    Number("WindStatus", pattern="([0-9A-Fa-f]{2})", kind=HEX),
    ",",
    Mark(COVERED_TO),
    r"\x03?",
    Mark(WRITTEN_SUM, "[0-9A-Fa-f]{2}"),
)


def _gill_status(row: Row) -> Row:
    status = row["WindStatus"]
    is_fault = (status != _GILL_GOOD[0]) & (status != _GILL_GOOD[1]) & (status != _GILL_GOOD[2])
    # It reads as the two digits that the manual has, but for the few codes with a letter.
    as_written = where(status % 16 < 10, (status - status % 16) / 16 * 10 + status % 16, 100 + status)
    return {"WindStatus": as_written, **bad_quality_if(is_fault)}


GILL = Line(
    "Gill",
    _GILL_START,
    Number("WindAngle", 0, 540, pattern=r"(\d{1,3}(?:\.\d+)?)?", missing=_GILL_NO_VALUE),
    ",",
    WithUnit("WindSpeed", _GILL_UNITS, r"(\d+(?:\.\d+)?)?,([A-Z])", missing=_GILL_NO_VALUE),
    ",",
    _GILL_END,
    derive=lambda row: {"WindAngle": row["WindAngle"] % 360, **_gill_status(row)},
    check=Check(),
    distinctive=True,
    rare=("AirSoundSpeed", "SonicTemperature"),
    quirks=Quirks(doubtable=("WindAngle", "WindSpeed")),
    about="Gill anemometer, polar form",
)


def _gill_components(row: Row) -> Row:
    scale = sum(where(row["_unit"] == ord(letter), each, 0.0) for letter, each in _GILL_UNITS.items())
    u, v = row["WindU"] * scale, row["WindV"] * scale
    return {"WindU": u, "WindV": v, "WindSpeed": (u * u + v * v) ** 0.5, **_gill_status(row)}


GILL_UV = Line(
    "GillUV",
    _GILL_START,
    *(Number(name, pattern=r"([-+]\d+\.\d+)?,", missing=_GILL_NO_VALUE) for name in ("WindU", "WindV")),
    Letter("_unit", "".join(_GILL_UNITS), or_empty=False),
    ",",
    _GILL_END,
    derive=_gill_components,
    check=Check(),
    distinctive=True,
    rare=("AirSoundSpeed", "SonicTemperature"),
    quirks=Quirks(doubtable=("WindU", "WindV", "WindSpeed")),
    about="Gill anemometer, as two components along its own axes",
)


def _young_sonic(scale: float) -> Line:
    return Line(
        "Young",
        Skip(r"[0-9A-Za-z]"),
        Number("WindSpeed", pattern=f" +({DECIMAL})", scale=scale, missing=(999.9,)),
        Number("WindAngle", 0, 360, pattern=f" +({DECIMAL})", missing=(999, 999.9)),
        Number("WindStatus", pattern=r" +(\d\d)"),
        Mark(COVERED_TO),
        r"\*",
        Mark(WRITTEN_SUM, "[0-9A-Fa-f]{2}"),
        derive=lambda row: bad_quality_if(row["WindStatus"] != 0),
        check=Check(),
        quirks=Quirks(doubtable=("WindAngle", "WindSpeed")),
        example="0 005.2 270 00*0C",
        about="R.M. Young sonic anemometer; the line does not state its unit",
    )


ENTRIES = (
    *(MWV, MWD, VWR, GILL, GILL_UV),
    Instrument("anemometer", "any anemometer that sends NMEA", (MWV, VWR), 4800, 1),
    Instrument("true-wind", "true wind that another system has worked out", (MWD, MWV), 4800, 1),
    Instrument("gill", "Gill WindObserver or WindSonic, also after a ship's tag", (GILL, GILL_UV, MWV), 9600, 1),
    Instrument("young", "R.M. Young sonic anemometer, set to m/s", (_young_sonic(1),), 38_400, 1),
    Instrument("young-knots", "the same, set to knots", (_young_sonic(KNOT),), 38_400, 1),
    Instrument("young-mph", "the same, set to miles per hour", (_young_sonic(MPH),), 38_400, 1),
    Instrument("young-kmh", "the same, set to km/h", (_young_sonic(KMH),), 38_400, 1),
)
