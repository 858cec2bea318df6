"""Standard NMEA 0183 sentences."""

from towline_formats.elementwise import Values, first_of, is_letter, missing, unless, where
from towline_formats.messages.fields import (
    LETTER,
    TEXT,
    Date,
    Directed,
    Field,
    Fixed,
    Latitude,
    Letter,
    Longitude,
    Number,
    Skip,
    Text,
    TimeOfDay,
)
from towline_formats.messages.layouts import Row, Sentence

KNOT = 1.852
_KMH = 3.6  # in one metre per second
YEAR_1981 = 4018
FOOT = 0.3048
FATHOM = 1.8288


def position_unless(no_fix: Values, row: Row) -> Row:
    """Receivers without a fix send stale positions, or 0, 0."""
    latitude, longitude = row["GpsLat"], row["GpsLon"]
    no_fix = no_fix | missing(latitude) | missing(longitude) | ((latitude == 0) & (longitude == 0))
    return {"GpsLat": unless(no_fix, latitude), "GpsLon": unless(no_fix, longitude), "_void": no_fix}


def _unit(letter: str) -> Fixed:
    return Fixed(letter, or_empty=True)


def _bearing(column: str) -> Number:
    return Number(column, 0, 360)


def _gga(row: Row) -> Row:
    no_fix = row["GpsFixQuality"] == 0
    return position_unless(no_fix, row) | {"GpsAltSea": unless(no_fix, row["GpsAltSea"])}


GGA = Sentence(
    "GGA",
    TimeOfDay(),
    Latitude(),
    Longitude(),
    Number("GpsFixQuality", 0, 99),
    Number("GpsSatNum", 0),
    Number("GpsHorizDilution", 0),
    Number("GpsAltSea"),
    _unit("M"),
    tail=[Number("GpsHgtGeoid"), _unit("M"), Number("GpsDgpsUpdate"), Text("GpsDgpsId")],
    derive=_gga,
    about="GNSS fix",
)


def _rmc(row: Row) -> Row:
    void = is_letter(row["GpsStatus"], "V") | is_letter(row["GpsMode"], "N")
    return position_unless(void, row) | {name: unless(void, row[name]) for name in ("GpsSpeed", "GpsCourseT")}


RMC = Sentence(
    "RMC",
    TimeOfDay(),
    Letter("GpsStatus"),
    Latitude(),
    Longitude(),
    Number("GpsSpeed", scale=KNOT),
    _bearing("GpsCourseT"),
    Date(r"(?:(\d\d)(\d\d)(\d\d))?", "dmy"),
    tail=[Directed("Variation"), Letter("GpsMode")],
    derive=_rmc,
    about="position, course and date",
)


def _gll(row: Row) -> Row:
    status = row["GpsStatus"]
    void = is_letter(status, "V") | is_letter(row["GpsMode"], "N")
    return position_unless(void, row) | {"GpsFixQuality": unless(status == 0, status)}


GLL = Sentence(
    "GLL",
    Latitude(),
    Longitude(),
    tail=[TimeOfDay(), Letter("GpsStatus"), Letter("GpsMode")],
    derive=_gll,
    about="position",
)

GNS = Sentence(
    "GNS",
    TimeOfDay(),
    Latitude(),
    Longitude(),
    # One mode letter per constellation; there is a fix if any of them is not N.
    Field("(?=N*([A-Z]?))([A-Z]*)", LETTER + TEXT, "_fix_mode", "GpsMode"),
    Number("GpsSatNum", 0),
    Number("GpsHorizDilution", 0),
    Number("GpsAltSea"),
    Number("GpsHgtGeoid"),
    tail=[Number("GpsDgpsUpdate"), Text("GpsDgpsId")],
    derive=lambda row: position_unless(row["_fix_mode"] == 0, row),
    about="fix from several constellations",
)

GST = Sentence(
    "GST",
    TimeOfDay(),
    Number("GpsRangeRms"),
    Number("GpsErrMajor"),
    Number("GpsErrMinor"),
    Number("GpsErrBearing"),
    Number("GpsErrLat"),
    Number("GpsErrLon"),
    Number("GpsErrAlt"),
    about="position error statistics",
)

# The zone fields are ignored: makers disagree about their sign, and the time is UTC anyway.
ZDA = Sentence(
    "ZDA",
    TimeOfDay(),
    Date(r"(\d{0,2}),(\d{0,2}),(\d{4}|\d\d(?=,)|(?=,))", "dmy"),
    # A cold receiver counts from the GPS epoch, in January 1980.
    derive=lambda row: {"_void": row["_day"] < YEAR_1981},
    about="UTC and date",
)


def _vtg(row: Row) -> Row:
    void = is_letter(row["VtgPosInd"], "N")
    values = {**row, "GpsSpeed": first_of(row["GpsSpeed"], row["_from_knots"])}
    return {name: unless(void, values[name]) for name in ("GpsCourseT", "GpsCourseM", "GpsSpeed")}


VTG = Sentence(
    "VTG",
    _bearing("GpsCourseT"),
    _unit("T"),
    _bearing("GpsCourseM"),
    _unit("M"),
    Number("_from_knots", scale=KNOT),
    _unit("N"),
    Number("GpsSpeed"),
    _unit("K"),
    tail=[Letter("VtgPosInd")],
    derive=_vtg,
    about="course and speed",
)

HDT = Sentence("HDT", _bearing("GpsHeading"), _unit("T"), about="true heading")

THS = Sentence(
    "THS",
    _bearing("GpsHeading"),
    Letter("HeadingMode"),
    derive=lambda row: {"GpsHeading": unless(is_letter(row["HeadingMode"], "V"), row["GpsHeading"])},
    about="true heading with status",
)

HDG = Sentence(
    "HDG",
    _bearing("CompassHeading"),
    Directed("Deviation"),
    Directed("Variation"),
    derive=lambda row: {
        "GpsHeading": (row["CompassHeading"] + first_of(row["Deviation"], 0.0) + row["Variation"]) % 360
    },
    about="compass heading; true heading if the variation is given",
)

ROT = Sentence(
    "ROT",
    Number("TurnRate"),
    Letter("_status"),
    derive=lambda row: {"TurnRate": unless(is_letter(row["_status"], "V"), row["TurnRate"])},
    about="rate of turn",
)


def _vbw(row: Row) -> Row:
    void = is_letter(row["_status"], "V")
    return {name: unless(void, row[name]) for name in ("WaterSpeed", "WaterSpeedAcross")}


VBW = Sentence(
    "VBW",
    Number("WaterSpeed", scale=KNOT / _KMH),
    Number("WaterSpeedAcross", scale=KNOT / _KMH),
    Letter("_status"),
    derive=_vbw,
    about="speed through the water, from a Doppler log",
)

VHW = Sentence(
    "VHW",
    Skip(),
    _unit("T"),
    Skip(),
    _unit("M"),
    Number("WaterSpeed", scale=KNOT / _KMH),
    _unit("N"),
    tail=[Number("_from_kmh", scale=1 / _KMH)],
    derive=lambda row: {"WaterSpeed": first_of(row["WaterSpeed"], row["_from_kmh"])},
    about="speed through the water",
)


def _dpt(row: Row) -> Row:
    # A negative offset leads to the keel, not the surface; a depth of 0 is a lost bottom.
    depth, offset = row["EchoDepth"], row["EchoOffset"]
    return {"WaterDepth": unless((offset < 0) | (depth == 0), depth + offset)}


DPT = Sentence(
    "DPT",
    Number("EchoDepth"),
    Number("EchoOffset"),
    tail=[Number("EchoRange")],
    derive=_dpt,
    about="depth and transducer offset",
)


def _dbt(row: Row) -> Row:
    imperial = where(missing(row["_feet"]), row["_fathoms"] * FATHOM, row["_feet"] * FOOT)
    return {"EchoDepth": first_of(row["EchoDepth"], imperial)}


DBT = Sentence(
    "DBT",
    Number("_feet"),
    Skip("[fF]?"),
    Number("EchoDepth"),
    _unit("M"),
    tail=[Number("_fathoms")],
    derive=_dbt,
    about="depth below the transducer",
)

LAYOUTS = (GGA, RMC, GLL, GNS, GST, ZDA, VTG, HDT, THS, HDG, ROT, VBW, VHW, DPT, DBT)
