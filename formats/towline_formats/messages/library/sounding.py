"""Echo sounders, gravity meters, speed logs and ADCPs."""

from towline_formats.elementwise import first_of, unless
from towline_formats.messages import nmea
from towline_formats.messages.fields import DECIMAL, Date, Field, Number, Skip, TimeOfDay, bearing, unit
from towline_formats.messages.instrument import Instrument
from towline_formats.messages.layouts import Delimited, Line, Row, Sentence
from towline_formats.messages.library.parts import WITH_OLD_NAMES, bad_quality_if
from towline_formats.messages.quirks import Quirks
from towline_formats.units import FATHOM, FOOT, KNOT


def _depth_in_three_units(address: str, column: str, about: str) -> Sentence:
    def in_metres(row: Row) -> Row:
        return {column: first_of(row[column], first_of(row["_feet"] * FOOT, row["_fathoms"] * FATHOM))}

    return Sentence(
        address,
        Number("_feet"),
        Skip("[fF]?"),
        Number(column),
        unit("M"),
        tail=[Number("_fathoms")],
        derive=in_metres,
        irregular=True,
        quirks=WITH_OLD_NAMES,
        about=about,
    )


DBS = _depth_in_three_units("DBS", "WaterDepth", "depth below the surface")
DBK = _depth_in_three_units("DBK", "KeelDepth", "depth below the keel")


def _or_dashes(column: str, *limits: float, after: str = "") -> Number:
    """A ticked field without data is filled with dashes."""
    return Number(column, *limits, pattern=f" *+(?:({DECIMAL}){after}|-[-.]*(?:{after})?)? *+")


def _band(name: str) -> list[Field]:
    frequency = _or_dashes(f"EchoFrequency{name}", after=" ?kHz")
    frequency.essential = True  # it shows that the fields are in their places
    return [frequency, _or_dashes(f"EchoDepth{name}", 0), _or_dashes(f"EchoFlag{name}")]


def _knudsen(row: Row) -> Row:
    """The flag decides nothing: on a real ship the depths with 1 jump more often than those with 0."""
    low, high = (unless(row[name] == 0, row[name]) for name in ("EchoDepthLow", "EchoDepthHigh"))
    depths = {"EchoDepthLow": low, "EchoDepthHigh": high, "EchoDepth": first_of(high, low)}
    return depths | (nmea.position_unless(False, row) if "GpsLat" in row else {})


_SOUND_SPEED = _or_dashes("SoundSpeed", 1300, 1700)
_KNUDSEN_FIELDS = (
    *_band("Low"),
    *_band("High"),
    _SOUND_SPEED,
    _or_dashes("GpsLat", -90, 90),
    _or_dashes("GpsLon", -180, 180),
)

KNUDSEN = Delimited(
    "Knudsen",
    *_KNUDSEN_FIELDS,
    opening=[r"(?=[^$]*kHz,)"],
    derive=_knudsen,
    irregular=True,
    about="Knudsen sounder; `EchoDepth` is the high band's if that is on",
)


def _pkel99(about: str, *fields: Field) -> Sentence:
    return Sentence("PKEL99", *fields, derive=_knudsen, irregular=True, about=about)


PKEL99 = _pkel99("Knudsen sounder, with the fields that the stream's `instrument` selects", *_KNUDSEN_FIELDS)
_PKEL99_WITH_DRAUGHT = _pkel99(
    PKEL99.about, *_band("Low"), _or_dashes("DraughtLow"), *_band("High"), _or_dashes("DraughtHigh"), _SOUND_SPEED
)

EMCTR = Sentence(
    "EMCTR",
    Date(r"(\d{4}),(\d\d?),(\d\d?)", "ymd", "_ping_day"),
    TimeOfDay("_ping_seconds", ":"),
    Number("GpsLat", -90, 90),
    Number("GpsLon", -180, 180),
    Number("WaterDepth", 0, missing=(0,)),
    Number("Beams", 0),
    derive=lambda row: (
        {"PingTime": row["_ping_day"] * 86_400 + row["_ping_seconds"]} | nmea.position_unless(False, row)
    ),
    irregular=True,
    about="centre beam of a Kongsberg multibeam",
)

BGM3 = Line(
    "BGM3",
    Number("GravityPeriod", pattern=r"(\d\d):"),
    Number("GravityCounts", pattern=r"(\d{6}) "),
    Number("GravityStatus", pattern=r"(\d\d) *"),
    derive=lambda row: bad_quality_if(row["GravityStatus"] != 0),
    quirks=Quirks(doubtable=("GravityCounts",)),
    about="Bell BGM-3 gravity meter; the counts need the meter's calibration, and a filter over minutes",
)

VLW = Sentence(
    "VLW",
    Number("WaterDistance"),
    unit("N"),
    Number("WaterTrip"),
    unit("N"),
    tail=[Number("GroundDistance"), unit("N"), Number("GroundTrip"), unit("N")],
    rare=("GroundDistance", "GroundTrip"),
    quirks=WITH_OLD_NAMES,
    about="distance run",
)

PUHAW = Sentence(
    "PUHAW,UVH",
    Number("WaterVeast", scale=KNOT),
    Number("WaterVnorth", scale=KNOT),
    bearing("Heading"),
    about="the ship's velocity through the water, from UHDAS",
)

ENTRIES = (
    *(DBS, DBK, KNUDSEN, EMCTR, BGM3, VLW, PUHAW),
    Instrument("sounder", "any echo sounder that sends NMEA", (nmea.DPT, nmea.DBT, DBS, DBK), 4800, 20),
    Instrument("knudsen", "Knudsen sounder: both bands, sound speed and position", (KNUDSEN, PKEL99), 19_200, 20),
    Instrument("knudsen-draught", "its PKEL99 with draughts and no position", (_PKEL99_WITH_DRAUGHT,), 19_200, 20),
    Instrument("centre-beam", "centre beam of a Kongsberg multibeam", (EMCTR, nmea.DPT), None, 20),
    Instrument("bgm3", "Bell BGM-3 gravity meter", (BGM3,), 9600, 1),
    Instrument("speed-log", "any speed log that sends NMEA", (nmea.VBW, nmea.VHW, VLW), 4800, 2),
    Instrument("uhdas", "an ADCP as a speed log, through UHDAS", (PUHAW, nmea.VBW), 9600, 5),
)
