"""JSF's fields as Towline's columns, and back. JSF's heave is down and its other signs are Towline's."""

from typing import NamedTuple

import numpy as np

from towline_formats.jsf import layouts
from towline_formats.jsf.layouts import DEGREES_PER_COUNT
from towline_formats.sonar import stamps
from towline_formats.sonar.layout import number
from towline_formats.table import Array, Table
from towline_formats.units import KNOT_IN_KMH

_PSI = 0.689_475_7  # decibars
_CABLE_BIT = 11


class Quantity(NamedTuple):
    """A column is its field times `scale`, if bit `bit` of the message's flags is set and the field is not `none`."""

    column: str
    field: str
    scale: float = 1.0
    bit: int | None = None
    none: int | None = None


class Meaning(NamedTuple):
    name: str
    flags: str | None
    quantities: tuple[Quantity, ...]


def _meaning(name: str, flags: str | None, *quantities: Quantity) -> Meaning:
    return Meaning(name, flags, quantities)


MEANINGS = {
    layouts.SONAR: _meaning(
        "Ping",
        "ValidityFlag",
        Quantity("Heading", "CompassHeading", 0.01, 3),
        Quantity("MotionPitch", "Pitch", DEGREES_PER_COUNT, 5),
        Quantity("MotionRoll", "Roll", DEGREES_PER_COUNT, 5),
        Quantity("Depth", "Depth", 0.001, 9),
        Quantity("Altitude", "Altitude", 0.001, 6, none=0),
        Quantity("Layback", "Layback"),
        Quantity("CableLen", "CableOut", 0.1, _CABLE_BIT),
        Quantity("MotionHeave", "Heave", -1, 7),
    ),
    layouts.SIDE_SCAN: _meaning(
        "Ping",
        None,
        Quantity("Heading", "CompassHeading", 1 / 60),
        Quantity("MotionPitch", "Pitch", DEGREES_PER_COUNT),
        Quantity("MotionRoll", "Roll", DEGREES_PER_COUNT),
        Quantity("MotionHeave", "Heave", -0.01),
        Quantity("Altitude", "Altitude", 0.001, none=-1),
    ),
    layouts.ATTITUDE: _meaning(
        "Attitude",
        "DataValidFlags",
        Quantity("MotionPitch", "PitchMultiply", DEGREES_PER_COUNT, 6),
        Quantity("MotionRoll", "RollMultiply", DEGREES_PER_COUNT, 7),
        Quantity("MotionHeave", "Heave", -0.001, 8),
        Quantity("GpsHeading", "Heading", 0.01, 9),
    ),
    layouts.PRESSURE: _meaning(
        "Pressure",
        "DataValidFlags",
        Quantity("Depth", "Depth", 1, 5),
        Quantity("WaterPressure", "Pressure", _PSI / 1000, 0),
        Quantity("WaterTemperature", "TemperatureInUnits", 0.001, 1),
        Quantity("SoundSpeed", "VelocityOfSound", 0.001, 4),
    ),
    layouts.DOPPLER: _meaning(
        "Doppler",
        "Flags",
        Quantity("Altitude", "DistanceToBottom", 0.01, 5, none=0),
        Quantity("GpsHeading", "Heading", 0.01, 6),
        Quantity("MotionPitch", "Pitch", 0.01, 7),
        Quantity("MotionRoll", "Roll", 0.01, 8),
        Quantity("WaterTemperature", "TemperatureInUnits", 0.01, 9),
        Quantity("Depth", "Depth", 0.1, 10),
        Quantity("SoundSpeed", "SoundVelocity", 1, 12),
    ),
    layouts.SITUATION: _meaning(
        "Situation",
        "ValidityFlags",
        Quantity("GpsLat", "Latitude", 1, 1),
        Quantity("GpsLon", "Longitude", 1, 2),
        Quantity("Depth", "Depth", 1, 3),
        Quantity("GpsHeading", "Heading", 1, 4),
        Quantity("MotionPitch", "Pitch", 1, 5),
        Quantity("MotionRoll", "Roll", 1, 6),
    ),
    layouts.SITUATION_2: _meaning(
        "Situation2",
        "ValidityFlags",
        Quantity("GpsLat", "Latitude", 1, 2),
        Quantity("GpsLon", "Longitude", 1, 1),
        Quantity("Depth", "Depth", 1, 3),
        Quantity("Altitude", "Altitude", 1, 4),
        Quantity("MotionHeave", "Heave", -1, 5),
        Quantity("MotionPitch", "Pitch", 1, 8),
        Quantity("MotionRoll", "Roll", 1, 9),
        Quantity("GpsHeading", "Heading", 1, 10),
        Quantity("SoundSpeed", "SoundSpeed", 1, 11),
        Quantity("WaterTemperature", "WaterTemperature", 1, 12),
    ),
    layouts.CABLE: _meaning(
        "Cable",
        None,
        Quantity("CableLen", "CableLength"),
        Quantity("CableSpd", "CableSpeed", 60),
        Quantity("CableTension", "CableTension"),
    ),
    layouts.KP: _meaning("KP", None, Quantity("KP", "KP")),
}
# Messages without flag bits have a field that is not 0 for each valid value, and one that is not 0 on an error.
_VALID_IF = {
    "CableLength": "CableLengthValidFlag",
    "CableSpeed": "CableSpeedValidFlag",
    "CableTension": "CableTensionValidFlag",
    "KP": "FlagValidKpValue",
}
_ERRORS = {layouts.CABLE: "CableCounterError", layouts.KP: "FlagKpReportError"}
_DOPPLER_ERROR_BIT = 31


def bit(flags: Array, place: int) -> Array:
    return np.asarray(np.nan_to_num(flags).astype(np.int64) >> place & 1 == 1)


def has_unmarked_cable(pings: Table) -> bool:
    """Whether messages 80 mark other values as valid, but never their cable length. Some EdgeTech software does so."""
    flags = pings["ValidityFlag"]
    return bool((pings["CableOut"] > 0).any() and flags.any() and not bit(flags, _CABLE_BIT).any())


def columns(messages: Table, kind: int) -> dict[str, Array]:
    """NaN where the message says that a value is not valid."""
    meaning, result = MEANINGS[kind], {}
    working = ~(np.abs(messages[_ERRORS[kind]]) > 0) if kind in _ERRORS else np.ones(len(messages), bool)
    if kind == layouts.DOPPLER:
        working = ~bit(messages["Flags"], _DOPPLER_ERROR_BIT)
    for column, field, scale, place, none in meaning.quantities:
        values = np.where(messages[field] == none, np.nan, number(messages[field]))
        if values.ndim == 2:  # the mean of the beams that have the bottom
            beams = np.isfinite(values).sum(axis=1)
            values = np.nansum(values, axis=1) / np.where(beams > 0, beams, np.nan)
        valid = working & (bit(messages[meaning.flags], place) if meaning.flags and place is not None else True)
        if field in _VALID_IF:
            valid &= messages[_VALID_IF[field]] != 0
        if field == "CableOut" and has_unmarked_cable(messages):
            valid = values > 0
        result[column] = np.where(valid, values * scale, np.nan)
    if "GpsLat" in result:
        north, east = result["GpsLat"], result["GpsLon"]
        known = (np.abs(north) <= 90) & (np.abs(east) <= 360) & ((north != 0) | (east != 0))
        result["GpsLat"], result["GpsLon"] = np.where(known, [north, np.where(east > 180, east - 360, east)], np.nan)
    return result


def course_and_speed(pings: Table) -> dict[str, Array]:
    course = pings["NmeaCourse"] + (pings["LSB"] >> 8) / 100
    knots = pings["NmeaSpeed"] / 10 + (pings["LSB2"] & 15) / 100
    return {
        "GpsCourseT": np.where(bit(pings["ValidityFlag"], 1), course, np.nan),
        "GpsSpeed": np.where(bit(pings["ValidityFlag"], 2), knots * KNOT_IN_KMH, np.nan),
    }


def set_columns(messages: Table, kind: int, table: Table) -> None:
    """Each value that is given is stored, and marked as valid."""
    meaning, before = MEANINGS[kind], columns(messages, kind)
    for column, field, scale, place, _ in (each for each in meaning.quantities if each.column in table):
        rows = np.isfinite(table[column]) & (table[column] != before[column])
        values = np.where(rows, table[column], 0) / scale
        if messages[field].dtype.kind == "i":
            values = np.rint(values).astype(np.int64)
            values = values % round(360 / scale) if column.endswith("Heading") else values
        else:
            values = values.astype(messages[field].dtype)
        per_row = (slice(None), None)[: messages[field].ndim]
        stamps.assign(messages, rows[per_row], **{field: values[per_row]})
        if meaning.flags and place is not None and rows.any():
            # An unchanged cable length may have been read without its bit, and needs it once others have theirs.
            given = np.isfinite(table[column])
            stamps.assign(messages, given, **{meaning.flags: messages[meaning.flags] | 1 << place})
        if field in _VALID_IF:
            stamps.assign(messages, rows, **{_VALID_IF[field]: 1})
