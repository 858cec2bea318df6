"""Attitude and position from GNSS antennas and inertial systems, as text. The signs are those of `motion`."""

from typing import Any

from towline_formats.elementwise import Values, floor, is_letter, unless, where
from towline_formats.messages.fields import (
    HEX,
    Date,
    Field,
    Group,
    Latitude,
    Letter,
    Longitude,
    Number,
    Text,
    TimeOfDay,
    bearing,
    unit,
)
from towline_formats.messages.instrument import Instrument
from towline_formats.messages.layouts import Row, Sentence
from towline_formats.messages.library.parts import WITH_OLD_NAMES
from towline_formats.messages.nmea import GGA, HDT, position_unless
from towline_formats.messages.quirks import Quirks, Verdict

_ROLL, _PITCH = Number("MotionRoll", -180, 180), Number("MotionPitch", -90, 90)
_FROM_ANTENNAS = Quirks(angles_either_way=True)
NEEDS_ALIGNMENT = Quirks(doubtable=("GpsHeading", "MotionRoll", "MotionPitch", "MotionHeave"))
# Trimble's codes of quality, as GGA's. The others are kinds of differential fix.
_AS_IN_GGA = {0: 0, 1: 1, 2: 5, 3: 4, 6: 5, 7: 4, 8: 5, 9: 4}


def _ggk(row: Row) -> Row:
    sent = row["TrimbleQuality"]
    quality = sent * 0 + 2
    for trimble, gga in _AS_IN_GGA.items():
        quality = where(sent == trimble, float(gga), quality)
    height = unless(sent == 0, row["GpsHgtEllipsoid"])
    return position_unless(sent == 0, row) | {"GpsFixQuality": quality, "GpsHgtEllipsoid": height}


GGK = Sentence(
    "PTNL,GGK",
    TimeOfDay(),
    Date(r"(?:(\d\d)(\d\d)(\d\d))?", "mdy"),
    Latitude(),
    Longitude(),
    Number("TrimbleQuality", 0, 99, essential=True),
    Number("GpsSatNum", 0),
    Number("GpsDilution", 0),
    Group("(?:EHT)?", Number("GpsHgtEllipsoid")),
    unit("M"),
    derive=_ggk,
    about="Trimble fix, with the date and the height above the ellipsoid",
)


def _void_angles(void: Values, row: Row) -> Row:
    return {name: unless(void, row[name]) for name in ("GpsHeading", "MotionPitch", "MotionRoll")}


AVR = Sentence(
    "PTNL,AVR",
    TimeOfDay(),
    Number("GpsHeading", -180, 360),
    unit("Yaw"),
    _PITCH,
    unit("Tilt"),
    _ROLL,
    unit("Roll"),
    Number("Baseline", 0),
    Number("TrimbleQuality", 0, 99, essential=True),
    Number("GpsDilution", 0),
    Number("GpsSatNum", 0),
    derive=lambda row: _void_angles(row["TrimbleQuality"] == 0, row | {"GpsHeading": row["GpsHeading"] % 360}),
    quirks=_FROM_ANTENNAS,
    about="Trimble heading and tilt from two antennas",
)

HPR = Sentence(
    "PSAT,HPR",
    TimeOfDay(),
    bearing("GpsHeading"),
    _PITCH,
    _ROLL,
    Letter("HeadingSource"),
    quirks=_FROM_ANTENNAS,
    about="Hemisphere heading, pitch and roll",
)

ATT = Sentence(
    "PASHR,ATT",
    Number("WeekSeconds", 0, 604_801),
    bearing("GpsHeading"),
    _PITCH,
    _ROLL,
    Number("PhaseRms"),
    Number("BaselineRms"),
    Number("MotionStatus", essential=True),
    derive=lambda row: _void_angles(row["MotionStatus"] > 0, row),
    quirks=_FROM_ANTENNAS,
    about="Ashtech heading, pitch and roll",
)

GPATT = Sentence(
    "PFEC,GPatt", bearing("GpsHeading"), _PITCH, _ROLL, quirks=_FROM_ANTENNAS, about="Furuno heading, pitch and roll"
)

PRDID = Sentence(
    "PRDID", _PITCH, _ROLL, bearing("GpsHeading"), quirks=WITH_OLD_NAMES, about="RDI pitch, roll and heading"
)


def _by_letter(size: Values, letter: Values, negative: str) -> Values:
    return unless((letter == 0) & (size != 0), where(is_letter(letter, negative), -size, size))


PHTRO = Sentence(
    "PHTRO",
    _PITCH,
    Letter("_bow", "MP"),
    _ROLL,
    Letter("_port", "TB"),
    derive=lambda row: {
        "MotionPitch": _by_letter(row["MotionPitch"], row["_bow"], "P"),
        "MotionRoll": _by_letter(row["MotionRoll"], row["_port"], "B"),
    },
    quirks=NEEDS_ALIGNMENT,
    about="iXblue pitch and roll",
)


def west_negative(row: Row) -> Row:
    """iXblue counts longitude from 0 to 360."""
    return position_unless(False, row | {"GpsLon": where(row["GpsLon"] > 180, row["GpsLon"] - 360, row["GpsLon"])})


def ixblue_aligning(status: Values) -> Values:
    """Bit 1 of the algorithm's status is coarse alignment. In fine alignment, bit 2, the unit already navigates."""
    return floor(status / 2) % 2


def _pixse(kind: str, about: str, *fields: Field | str, **options: Any) -> Sentence:
    built = (Number(each) if isinstance(each, str) else each for each in fields)
    return Sentence(f"PIXSE,{kind}", *built, name=f"PIXSE{kind.rstrip('_')}", about=f"iXblue {about}", **options)


def _word(column: str) -> Number:
    return Number(column, pattern="([0-9A-Fa-f]{8})", kind=HEX)


PIXSE = (
    _pixse("ATITUD", "roll and pitch", _ROLL, Number("MotionPitch", -90, 90, scale=-1), quirks=NEEDS_ALIGNMENT),
    _pixse(
        "POSITI", "position", Number("GpsLat", -90, 90), Number("GpsLon", -180, 360), "GpsAltSea", derive=west_negative
    ),
    _pixse("SPEED_", "velocity", "Veast", "Vnorth", "Vup"),
    _pixse(
        "HEAVE_",
        "surge, sway and heave",
        "MotionSurge",
        Number("MotionSway", scale=-1),
        "MotionHeave",
        quirks=NEEDS_ALIGNMENT,
    ),
    _pixse("UTMWGS", "position in its own UTM zone", Text("UtmBand"), "UtmZone", "UtmE", "UtmN", "GpsAltSea"),
    _pixse("TIME__", "clock", TimeOfDay("InsTime")),
    _pixse("STDHRP", "errors of heading, roll and pitch", "HeadingErr", "RollErr", "PitchErr"),
    _pixse("STDPOS", "errors of position", "GpsErrLat", "GpsErrLon", "GpsErrAlt"),
    _pixse("STDSPD", "errors of velocity", "VnorthErr", "VeastErr", "VupErr"),
    _pixse(
        "ALGSTS",
        "status of the algorithm",
        _word("AlgorithmStatusLow"),
        _word("AlgorithmStatusHigh"),
        derive=lambda row: {"InsAligning": ixblue_aligning(row["AlgorithmStatusLow"])},
        quirks=Quirks(verdict=Verdict("InsAligning", 1, ("PIXSEPOSITI", "PIXSEATITUD", "PIXSEHEAVE", "PHTRO", "HDT"))),
    ),
    _pixse("STATUS", "status of the system", _word("SystemStatusLow"), _word("SystemStatusHigh")),
)

ENTRIES = (
    *(GGK, AVR, HPR, ATT, GPATT, PRDID, PHTRO, *PIXSE),
    Instrument("trimble", "Trimble receiver, with one antenna or two", (GGK, AVR, GGA), 38_400, 1),
    Instrument("hemisphere", "Hemisphere GNSS compass", (HPR, GGA, HDT), 19_200, 1),
    Instrument("ashtech", "Ashtech ADU attitude receiver", (ATT, GGA), 9600, 1),
    Instrument("furuno", "Furuno satellite compass", (GPATT, GGA, HDT), 38_400, 1),
    Instrument("prdid", "any attitude sensor that sends PRDID", (PRDID,), 9600, 1),
    Instrument("ixblue", "iXblue PHINS, ROVINS or OCTANS, as text", (*PIXSE, PHTRO, HDT), 57_600, 1),
)
