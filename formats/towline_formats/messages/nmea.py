"""Standard NMEA 0183 sentences."""

from towline_formats.elementwise import Values, first_of, is_letter, missing, unless, where
from towline_formats.messages.fields import (
    LETTER,
    Date,
    Directed,
    Field,
    Group,
    Latitude,
    Letter,
    Longitude,
    Number,
    Skip,
    Text,
    TimeOfDay,
    bearing,
    unit,
)
from towline_formats.messages.layouts import Row, Sentence
from towline_formats.messages.quirks import Quirks, Verdict
from towline_formats.messages.status import NOT_MEASURED_LETTERS, VOID_LETTERS, is_unmeasured_quality, not_measured_if
from towline_formats.units import FATHOM, FOOT, KNOT_IN_KMH, METRE_PER_SECOND_IN_KMH

YEAR_1981 = 4018


def position_unless(no_fix: Values, row: Row) -> Row:
    """Receivers without a fix send stale positions, or 0, 0."""
    latitude, longitude = row["GpsLat"], row["GpsLon"]
    no_fix = no_fix | missing(latitude) | missing(longitude) | ((latitude == 0) & (longitude == 0))
    return {"GpsLat": unless(no_fix, latitude), "GpsLon": unless(no_fix, longitude), "_void": no_fix}


def _gga(row: Row) -> Row:
    quality = row["GpsFixQuality"]
    no_fix = quality == 0
    height = {"GpsAltSea": unless(no_fix, row["GpsAltSea"])}
    return position_unless(no_fix, row) | height | not_measured_if(is_unmeasured_quality(quality))


GGA = Sentence(
    "GGA",
    TimeOfDay(),
    Latitude(),
    Longitude(),
    Number("GpsFixQuality", 0, 99),
    Number("GpsSatNum", 0),
    Number("GpsHorizDilution", 0),
    Number("GpsAltSea"),
    unit("M"),
    tail=[Number("GpsHgtGeoid"), unit("M"), Number("GpsDgpsUpdate"), Text("GpsDgpsId")],
    derive=_gga,
    about="GNSS fix",
)


def _status_or_mode(row: Row, letters: str) -> Values:
    """Some receivers send the two letters the other way round."""
    return is_letter(row["GpsStatus"], letters) | is_letter(row["GpsMode"], letters)


def _simulator_in(column: str) -> Verdict:
    """A receiver in its demonstration mode may say so in one sentence, and go on sending a GGA of quality 1."""
    return Verdict(column, "S", ("GGA", "GNS"))


def _rmc(row: Row) -> Row:
    void = _status_or_mode(row, VOID_LETTERS)
    movement = {name: unless(void, row[name]) for name in ("GpsSpeed", "GpsCourseT")}
    return position_unless(void, row) | movement | not_measured_if(_status_or_mode(row, NOT_MEASURED_LETTERS))


RMC = Sentence(
    "RMC",
    TimeOfDay(),
    Letter("GpsStatus"),
    Latitude(),
    Longitude(),
    Number("GpsSpeed", scale=KNOT_IN_KMH),
    bearing("GpsCourseT"),
    Date(r"(?:(\d\d)(\d\d)(\d\d))?", "dmy"),
    tail=[Directed("Variation"), Letter("GpsMode")],
    derive=_rmc,
    quirks=Quirks(verdict=_simulator_in("GpsMode")),
    about="position, course and date",
)


def _gll(row: Row) -> Row:
    position = position_unless(_status_or_mode(row, VOID_LETTERS), row)
    quality = {"GpsFixQuality": unless(row["GpsStatus"] == 0, row["GpsStatus"])}
    return position | quality | not_measured_if(_status_or_mode(row, NOT_MEASURED_LETTERS))


GLL = Sentence(
    "GLL",
    Latitude(),
    Longitude(),
    tail=[TimeOfDay(), Letter("GpsStatus"), Letter("GpsMode")],
    derive=_gll,
    quirks=Quirks(verdict=_simulator_in("GpsMode")),
    about="position",
)


def _first_mode_except(letters: str, column: str) -> Field:
    """Looks ahead in GNS's mode, which has a letter for each constellation."""
    return Field(f"(?=[{letters}]*([A-Z]?))", LETTER, column)


def _gns(row: Row) -> Row:
    no_fix = row["_any_fix"] == 0
    only_estimated = (row["_any_fix"] != 0) & (row["_not_estimated"] == 0)
    height = {"GpsAltSea": unless(no_fix, row["GpsAltSea"])}
    return position_unless(no_fix, row) | height | not_measured_if(only_estimated | (row["_made_up"] != 0))


GNS = Sentence(
    "GNS",
    TimeOfDay(),
    Latitude(),
    Longitude(),
    Group(
        _first_mode_except(VOID_LETTERS, "_any_fix"),
        _first_mode_except(VOID_LETTERS + "E", "_not_estimated"),
        _first_mode_except("A-LN-RT-Z", "_made_up"),  # leaves M and S
        Text("GpsMode", "[A-Z]*"),
    ),
    Number("GpsSatNum", 0),
    Number("GpsHorizDilution", 0),
    Number("GpsAltSea"),
    Number("GpsHgtGeoid"),
    tail=[Number("GpsDgpsUpdate"), Text("GpsDgpsId")],
    derive=_gns,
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


_VTG_MOVEMENT = ("GpsCourseT", "GpsCourseM", "GpsSpeed", "GpsSpeedKnots")


def _vtg(row: Row) -> Row:
    void = is_letter(row["VtgPosInd"], VOID_LETTERS)
    values = {**row, "GpsSpeed": first_of(row["GpsSpeed"], row["GpsSpeedKnots"] * KNOT_IN_KMH)}
    movement = {name: unless(void, values[name]) for name in _VTG_MOVEMENT}
    return movement | not_measured_if(is_letter(row["VtgPosInd"], NOT_MEASURED_LETTERS))


VTG = Sentence(
    "VTG",
    bearing("GpsCourseT"),
    unit("T"),
    bearing("GpsCourseM"),
    unit("M"),
    Number("GpsSpeedKnots"),
    unit("N"),
    Number("GpsSpeed"),
    unit("K"),
    tail=[Letter("VtgPosInd")],
    derive=_vtg,
    rare=("GpsSpeedKnots",),
    quirks=Quirks(doubtable=_VTG_MOVEMENT, verdict=_simulator_in("VtgPosInd")),
    about="course and speed",
)

HDT = Sentence("HDT", bearing("GpsHeading"), unit("T"), quirks=Quirks(doubtable=("GpsHeading",)), about="true heading")


def _ths(row: Row) -> Row:
    heading = {"GpsHeading": unless(is_letter(row["HeadingMode"], VOID_LETTERS), row["GpsHeading"])}
    return heading | not_measured_if(is_letter(row["HeadingMode"], NOT_MEASURED_LETTERS))


THS = Sentence(
    "THS",
    bearing("GpsHeading"),
    Letter("HeadingMode"),
    derive=_ths,
    quirks=Quirks(doubtable=("GpsHeading",)),
    about="true heading with status",
)

HDG = Sentence(
    "HDG",
    bearing("CompassHeading"),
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


_STATUS_OF_SPEED = {
    "WaterSpeed": "_water",
    "WaterSpeedAcross": "_water",
    "GroundSpeed": "_ground",
    "GroundSpeedAcross": "_ground",
    "SternWaterSpeedAcross": "_stern_water",
    "SternGroundSpeedAcross": "_stern_ground",
}


def _knots(column: str) -> Number:
    return Number(column, scale=KNOT_IN_KMH / METRE_PER_SECOND_IN_KMH)


def _vbw(row: Row) -> Row:
    return {name: unless(is_letter(row[status], "V"), row[name]) for name, status in _STATUS_OF_SPEED.items()}


VBW = Sentence(
    "VBW",
    _knots("WaterSpeed"),
    _knots("WaterSpeedAcross"),
    Letter("_water"),
    tail=[
        *(_knots("GroundSpeed"), _knots("GroundSpeedAcross"), Letter("_ground")),
        *(_knots("SternWaterSpeedAcross"), Letter("_stern_water")),
        *(_knots("SternGroundSpeedAcross"), Letter("_stern_ground")),
    ],
    derive=_vbw,
    rare=list(_STATUS_OF_SPEED)[2:],
    about="speed through the water and over the ground, from a Doppler log",
)

VHW = Sentence(
    "VHW",
    bearing("Heading"),
    unit("T"),
    bearing("CompassHeading"),
    unit("M"),
    _knots("WaterSpeed"),
    unit("N"),
    tail=[Number("_from_kmh", scale=1 / METRE_PER_SECOND_IN_KMH)],
    derive=lambda row: {"WaterSpeed": first_of(row["WaterSpeed"], row["_from_kmh"])},
    rare=("Heading", "CompassHeading"),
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
    irregular=True,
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
    unit("M"),
    tail=[Number("_fathoms")],
    derive=_dbt,
    irregular=True,
    about="depth below the transducer",
)

LAYOUTS = (GGA, RMC, GLL, GNS, GST, ZDA, VTG, HDT, THS, HDG, ROT, VBW, VHW, DPT, DBT)
