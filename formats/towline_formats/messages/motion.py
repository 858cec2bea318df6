"""Motion sensors. Roll is port up, pitch bow up and heave up, whatever the instrument sends."""

from towline_formats.columns import Flag
from towline_formats.elementwise import is_letter, unless, where
from towline_formats.messages.fields import HEX, Fixed, Letter, Number, TimeOfDay
from towline_formats.messages.layouts import Line, Packet, Row, Sentence
from towline_formats.messages.quirks import Quality, Quirks, Verdict
from towline_formats.messages.status import FLAGS

_ROLL = Number("MotionRoll", -180, 180)
_PITCH = Number("MotionPitch", -90, 90)
_HEADING = Number("GpsHeading", 0, 360)

_SEAPATH_QUALITIES = ("PositionQuality", "HeightQuality", "HeadingQuality", "AttitudeQuality")
_SEAPATH_INVALID = 2
_QUALITY_OF = {
    "MotionRoll": "AttitudeQuality",
    "MotionPitch": "AttitudeQuality",
    "GpsHeading": "HeadingQuality",
    "MotionHeave": "HeightQuality",
}

PSXN20 = Sentence(
    "PSXN,20",
    *(Number(name, 0, 2) for name in _SEAPATH_QUALITIES),
    quirks=Quirks(verdict=Verdict("PositionQuality", _SEAPATH_INVALID, ("GGA", "GNS", "RMC", "GLL"))),
    about="Seapath quality",
)
PSXN22 = Sentence("PSXN,22", Number("GyroCalibration"), Number("GyroOffset"), about="Seapath gyro calibration")
PSXN23 = Sentence(
    "PSXN,23",
    _ROLL,
    _PITCH,
    _HEADING,
    Number("MotionHeave", scale=-1),
    quirks=Quirks(quality=Quality("PSXN20", _SEAPATH_QUALITIES, _QUALITY_OF, _SEAPATH_INVALID)),
    about="Seapath attitude; in a log, it includes the qualities of the latest PSXN20",
)

# The last field is no verdict by itself: Applanix sends 1 for a working sensor, SBG for a failed one.
PASHR = Sentence(
    "PASHR",
    TimeOfDay(),
    _HEADING,
    Fixed("T", or_empty=True),
    _ROLL,
    _PITCH,
    Number("MotionHeave"),
    Number("RollErr"),
    Number("PitchErr"),
    Number("HeadingErr"),
    tail=[Number("GnssQuality"), Number("MotionStatus")],
    quirks=Quirks(heave_either_way=True, shares_address=True),  # Ashtech sends other messages under this address
    about="attitude; the sign of its heave is the stream's `heave` setting",
)


def _hundredths(column: str) -> Number:
    return Number(column, pattern=r"([-+ ]\d{4})", scale=0.01)


def _tss1(row: Row) -> Row:
    vertical = row["MotionLAZ"]
    bad = is_letter(row["MotionF"], "?")
    is_settling = row["MotionF"] >= ord("a")
    return {
        FLAGS: where(is_settling, int(Flag.BAD_QUALITY), 0),
        "MotionLAZ": where(vertical >= 0x8000, vertical - 0x10000, vertical) * 0.0625,
        **{name: unless(bad, row[name]) for name in ("MotionHeave", "MotionRoll", "MotionPitch")},
    }


TSS1 = Line(
    "TSS1",
    ":",
    Number("MotionLAH", pattern="([0-9A-Fa-f]{2})", kind=HEX, scale=3.83),
    Number("MotionLAZ", pattern="([0-9A-Fa-f]{4})", kind=HEX),
    " ",
    _hundredths("MotionHeave"),
    Letter("MotionF", "A-Za-z ?", or_empty=False),
    _hundredths("MotionRoll"),
    " ",
    _hundredths("MotionPitch"),
    derive=_tss1,
    quirks=Quirks(doubtable=("MotionRoll", "MotionPitch", "MotionHeave")),
    distinctive=True,
    constants={"RollAgainstHorizontal": True},
    about="TSS attitude; its roll is measured against the horizontal",
)


def _em3000(row: Row) -> Row:
    not_valid = row["MotionStatus"] >= 0x9A
    limits = {"MotionRoll": 179.99, "MotionPitch": 179.99, "MotionHeave": 9.99, "GpsHeading": 359.99}
    return {name: unless(not_valid | (abs(row[name]) > limit), row[name]) for name, limit in limits.items()}


EM3000 = Packet(
    "EM3000",
    "<BBhhhH",
    Number("MotionStatus"),
    Number("_sync"),
    *(Number(name, scale=0.01) for name in ("MotionRoll", "MotionPitch", "MotionHeave", "GpsHeading")),
    headers=(rb"[\x90-\xaf]\x90", rb"\x00\x90"),
    derive=_em3000,
    about="Simrad binary attitude",
)

LAYOUTS = (PSXN20, PSXN22, PSXN23, PASHR, TSS1, EM3000)
