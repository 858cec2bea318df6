"""The column registry: what each name means, its unit, and how it is interpolated."""

from dataclasses import dataclass, replace
from enum import IntFlag
from functools import lru_cache
from typing import Literal

Interpolation = Literal["linear", "circular", "step"]
Kind = Literal["number", "integer", "text", "time"]


class Flag(IntFlag):
    """Bits of the `QMask` column. The lowest eight belong to sensor QC, and 1, 2 and 4 are Ge0MLib's."""

    TIME_STEP = 1 << 0
    TIME_REPEATED = 1 << 1
    TIME_OFF_TREND = 1 << 2
    POSITION_REPEATED = 1 << 3
    BAD_QUALITY = 1 << 4
    SPIKE = 1 << 5
    PICKED = 1 << 6
    NO_TIDE = 1 << 7
    DATE_CORRECTED = 1 << 8
    LEAP_SECOND = 1 << 9
    POSSIBLY_CUT = 1 << 10
    NO_FIX = 1 << 11
    NO_HEADING = 1 << 12
    NO_ATTITUDE = 1 << 13
    NO_TOW_DATA = 1 << 14
    CABLE_TOO_SHORT = 1 << 15
    LAYBACK_SETTLING = 1 << 16
    NO_USBL = 1 << 17
    BEYOND_CABLE = 1 << 18
    KEPT = 1 << 19
    FALLBACK_SENSOR = 1 << 20
    USBL_AIDED = 1 << 21


@dataclass(frozen=True)
class Column:
    name: str
    unit: str
    meaning: str
    interpolation: Interpolation = "linear"
    kind: Kind = "number"


def _time(name: str, meaning: str) -> Column:
    return Column(name, "", meaning, "linear", "time")


def _angle(name: str, meaning: str) -> Column:
    return Column(name, "deg", meaning, "circular")


def _code(name: str, meaning: str) -> Column:
    return Column(name, "", meaning, "step", "integer")


def _text(name: str, meaning: str) -> Column:
    return Column(name, "", meaning, "step", "text")


_COLUMNS = (
    _time("CompTime", "PC clock when the first byte was read, never adjusted"),
    _time("RecvTime", "the same instant in UTC"),
    _time("GpsTime", "UTC at which the value holds"),
    _text("TimeQuality", "origin of RecvTime: P pulse, N time message, H holdover, U unsynchronised"),
    Column("TimeOfDay", "s", "the message's UTC time of day, given where nothing tells the date", "step"),
    _text("Message", "message type"),
    _text("Talker", "NMEA talker"),
    _text("Device", "device name in a log that holds several"),
    _code("QMask", "quality flags"),
    # Position
    Column("GpsLat", "deg", "latitude, north positive"),
    _angle("GpsLon", "longitude, east positive"),
    Column("GpsE", "grid unit", "easting"),
    Column("GpsN", "grid unit", "northing"),
    Column("GpsAltSea", "m", "antenna height above sea level"),
    Column("GpsHgtGeoid", "m", "geoid separation; in AVL, the height"),
    _code("GpsFixQuality", "GGA quality, 0 for no fix; in GLL the status letter's code, 65 or 86"),
    _code("GpsSatNum", "satellites in use"),
    Column("GpsHorizDilution", "", "HDOP"),
    Column("GpsDgpsUpdate", "s", "age of the corrections", "step"),
    _text("GpsDgpsId", "reference station"),
    _text("GpsStatus", "A valid, V void"),
    _text("GpsMode", "NMEA mode letters, with N for no fix; in a Trimble tag, fix type and satellites"),
    Column("GpsRangeRms", "m", "RMS of the range residuals"),
    Column("GpsErrMajor", "m", "error ellipse, semi-major axis"),
    Column("GpsErrMinor", "m", "error ellipse, semi-minor axis"),
    Column("GpsErrBearing", "deg", "error ellipse, bearing of the major axis", "step"),
    Column("GpsErrLat", "m", "standard deviation northwards"),
    Column("GpsErrLon", "m", "standard deviation eastwards"),
    Column("GpsErrAlt", "m", "standard deviation of the height"),
    _code("RNum", "number of a remote GNSS unit"),
    Column("Veast", "m/s", "velocity eastwards"),
    Column("Vnorth", "m/s", "velocity northwards"),
    Column("Vup", "m/s", "velocity upwards"),
    *(Column(f"{axis}ecef", "m", f"geocentric {axis}") for axis in "XYZ"),
    *(Column(f"V{axis}ecef", "m/s", f"geocentric velocity along {axis.upper()}") for axis in "xyz"),
    _code("Fix", "shot or event number"),
    # Course and heading
    _angle("GpsCourseT", "course over ground, true"),
    _angle("GpsCourseM", "course over ground, magnetic"),
    Column("GpsSpeed", "km/h", "speed over ground"),
    _text("VtgPosInd", "VTG mode letter"),
    _angle("GpsHeading", "true heading"),
    _angle("Head", "heading from grid north"),
    _angle("Heading", "heading as sent by a navigation system"),
    _text("HeadingMode", "THS mode letter; V is invalid"),
    _angle("CompassHeading", "magnetic sensor heading"),
    Column("Deviation", "deg", "compass deviation, east positive"),
    Column("Variation", "deg", "magnetic variation, east positive"),
    Column("TurnRate", "deg/min", "rate of turn, to starboard positive"),
    Column("GyroCalibration", "deg", "Seapath gyro calibration since start-up"),
    Column("GyroOffset", "deg", "Seapath short-term gyro offset"),
    # Motion
    Column("MotionRoll", "deg", "roll, port up positive"),
    Column("MotionPitch", "deg", "pitch, bow up positive"),
    Column("MotionHeave", "m", "heave, up positive"),
    Column("MotionLAH", "cm/s²", "horizontal acceleration"),
    Column("MotionLAZ", "cm/s²", "vertical acceleration"),
    _text("MotionF", "TSS1 status letter; lower case while settling, ? when bad"),
    _code("MotionStatus", "the sensor's own status code"),
    Column("RollErr", "deg", "standard deviation of the roll"),
    Column("PitchErr", "deg", "standard deviation of the pitch"),
    Column("HeadingErr", "deg", "standard deviation of the heading"),
    _code("GnssQuality", "PASHR GNSS quality; 0 is none"),
    *(
        _code(f"{what}Quality", f"Seapath {what.lower()} quality: 0 normal, 1 reduced, 2 invalid")
        for what in ("Position", "Height", "Heading", "Attitude")
    ),
    # Depth
    Column("EchoDepth", "m", "water depth below the transducer"),
    Column("EchoOffset", "m", "transducer to waterline if positive, to keel if negative", "step"),
    Column("EchoRange", "m", "sounder's range scale", "step"),
    Column("WaterDepth", "m", "water depth below the surface"),
    Column("DepthSea", "m", "water depth as sent by a navigation system"),
    Column("Depth", "m", "depth of a body, down positive"),
    Column("Altitude", "m", "height of a body above the seabed"),
    Column("Tide", "m", "water level"),
    _time("TideTime", "the gauge's own clock, in its own zone"),
    Column("Volt", "V", "supply voltage"),
    _code("ID", "record number of the gauge"),
    # Cable
    Column("CableLen", "m", "cable out; from an LCI-90, in the display's unit", "step"),
    Column("CableSpd", "m/min", "cable speed; from an LCI-90, in the display's unit"),
    Column("CableTension", "as displayed", "cable tension"),
    _code("WinchNum", "unit number of the winch display"),
    _text("WinchName", "name of the winch"),
    _time("WinchTime", "the display's own clock"),
    Column("Layback", "m", "horizontal distance from tow point to body"),
    # USBL
    Column("UsblTime", "s", "time of day on the USBL's own clock", "step"),
    _code("TargNum", "USBL target number"),
    _text("Transponder", "USBL transponder code"),
    _angle("SHead", "ship's heading known to the USBL"),
    _angle("TBearing", "bearing to the target, from the bow"),
    Column("TDist", "m", "slant range to the target"),
    Column("XOffset", "m", "target to starboard"),
    Column("YOffset", "m", "target forward"),
    Column("ZOffset", "m", "target down"),
    Column("EastOffset", "m", "target eastwards"),
    Column("NorthOffset", "m", "target northwards"),
    Column("Reserv1", "", "spare number in TP2c", "step"),
    _text("UsblStatus", "A good, V no position"),
    _text("UsblError", "error code; a position is given only when there is none"),
    _text("UsblSystem", "coordinates as sent: C Cartesian, P polar, U UTM, R radians"),
    _text("UsblOrientation", "H bow up, N north first, E east first"),
    _text("UsblFilter", "M measured, F filtered, P predicted"),
    Column("UsblX", "as sent", "first coordinate"),
    Column("UsblY", "as sent", "second coordinate"),
    Column("UsblAccuracy", "m", "expected accuracy"),
    _text("UsblExtraKind", "N none, C compass, I inclinometer, D depth, T travel time, V velocity"),
    Column("UsblExtra1", "as sent", "first extra value"),
    Column("UsblExtra2", "as sent", "second extra value"),
    _code("Transceiver", "transceiver number"),
    _code("Transducer", "transducer number"),
    Column("UsblHeave", "m", "heave known to the USBL; its sign is not confirmed"),
    _text("UsblTag", "tag"),
    _text("UsblParameters", "parameter bits, in hexadecimal"),
    Column("UsblAge", "s", "age of the sensor data", "step"),
    _text("UsblStation", "master or slave station"),
    # Magnetometers
    Column("MagAbsT", "nT", "total field"),
    Column("MagDifference", "nT", "front less rear sensor"),
    Column("MagPrecSignal", "", "signal strength"),
    _time("MagTime", "the magnetometer's own clock"),
    Column("DepthCounts", "counts", "G-882 depth channel, before the fish's coefficients"),
    Column("AltitudeCounts", "counts", "G-882 altimeter channel, before the fish's coefficients"),
    _code("Leak", "0 dry to 9 leaking"),
    Column("MeasurTime", "ms", "measurement time", "step"),
    _code("SignalQuality", "0 to 99"),
    _code("FlagsMGWP", "SeaSpy warnings: 1 poor, 2 weak, 4 gradient, 8 mistuned"),
    # P1/90
    _text("RecordId", "P1/90 record type"),
    _text("LineName", "survey line"),
    _text("VesselId", "P1/90 vessel"),
    _text("SourceId", "P1/90 source"),
    _text("OtherId", "P1/90 tail buoy or other"),
    _code("PointNum", "point number"),
    _text("Spare1", "P1/90 columns 14 to 16"),
    _text("Spare2", "P1/90 column 80"),
    _code("DayOfYear", "P1/90 day, given where nothing tells the year"),
    _code("GroupNum", "P1/90 receiver group"),
    _text("StreamerId", "P1/90 streamer"),
)

REGISTRY = {column.name: column for column in _COLUMNS}


@lru_cache(maxsize=1024)
def describe(name: str) -> Column:
    """The entry for a name, which may carry a prefix or `Raw`. An unknown name is a plain number.

    >>> describe("TpGpsLonRaw").interpolation
    'circular'
    """
    stem = name.removesuffix("Raw")
    for start in range(len(stem)):
        if entry := REGISTRY.get(stem[start:]):
            return replace(entry, name=name)
    return Column(name, "", "")
