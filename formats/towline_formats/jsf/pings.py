"""JSF has a message for each channel of a ping, and several for a long one. This puts them together."""

import numpy as np

from towline_formats.errors import InputError
from towline_formats.jsf import clock, layouts, quantities
from towline_formats.jsf.layouts import SAMPLE_TYPES, SONAR, UNITS
from towline_formats.sonar import stamps, units
from towline_formats.sonar.file import SOUND_SPEED, Channel, Side
from towline_formats.sonar.layout import number
from towline_formats.table import Array, Table

_LONGEST_PING = np.timedelta64(5, "s")
_SIDE_SCAN_SUBSYSTEMS = range(20, 40)
_DEGREES, _DECIMETRES = 2, 3


def sample_counts(messages: Table, kind: int) -> Array:
    high = (messages["MSB"] >> 8 & 15) << 16 if kind == SONAR else 0
    return np.asarray(messages["NumberDataSamples"] + high)


def sample_sizes(formats: Array) -> Array:
    """Bytes in a sample, or 0 in a format that is not known, such as a compressed one."""
    return np.select([formats == code for code in SAMPLE_TYPES], [2 * values for _, values in SAMPLE_TYPES.values()])


def traces(messages: Table, kind: int) -> Table:
    """What each message says about its samples."""
    interval, speed = messages["SamplingInterval" if kind == SONAR else "SampleInterval"], np.zeros(len(messages))
    pulse = {}
    if kind == SONAR:
        interval, speed = interval + (messages["LSB"] & 255) / 100, number(messages["SoundSpeed"])
        pulse = {
            "StartFrequency": 10.0 * (messages["ChirpStartingFrequency"] + ((messages["MSB"] & 15) << 16)),
            "EndFrequency": 10.0 * (messages["ChirpEndingFrequency"] + ((messages["MSB"] >> 4 & 15) << 16)),
            "PulseLength": messages["SweepLength"] / 1e3 + (messages["LSB2"] >> 4 & 1023) / 1e6,
        }
    return Table(
        {
            "SampleCount": sample_counts(messages, kind),
            "SampleInterval": interval / 1e9,
            "SampleDelay": messages["StartingDepth"] * (interval / 1e9),
            "SoundSpeed": np.where((speed > 1000) & (speed < 2000), speed, SOUND_SPEED),
            "SampleWeight": 2.0 ** -np.clip(messages["WeightingFactor"], -64, 64),
            **pulse,
        }
    )


def numbered(messages: Table) -> Array:
    """The ping of each message, counted in the order of the file.

    `messages` has Subsystem, PingNumber, Channel, PacketNumber and GpsTime. Ping numbers may start again.
    """
    order = np.lexsort((messages["PingNumber"], messages["Subsystem"]))
    rows = messages.take(order)
    is_new = np.ones(len(rows), bool)
    is_new[1:] = (np.diff(rows["Subsystem"]) != 0) | (np.diff(rows["PingNumber"]) != 0)
    is_new[1:] |= np.abs(np.diff(rows["GpsTime"])) > _LONGEST_PING
    part = rows["Channel"] << 16 | rows["PacketNumber"]
    is_new |= part == part[is_new][np.cumsum(is_new) - 1]
    pings = np.empty(len(rows), np.int64)
    pings[order] = np.argsort(np.argsort(order[is_new]))[np.cumsum(is_new) - 1]
    return pings


def channel(subsystem: int, index: int) -> Channel:
    side: Side = "sub-bottom" if subsystem == layouts.SUB_BOTTOM else "other"
    if subsystem in _SIDE_SCAN_SUBSYSTEMS and index < 2:
        side = "starboard" if index else "port"
    return Channel((subsystem, index), side, subsystem)


def navigation(messages: Table, kind: int) -> Table:
    """A row per message."""
    at = clock.stamped(messages, kind)
    table = Table({"GpsTime": at, "PingNumber": messages["PingNumber"], "Subsystem": messages["HSubsystem"]})
    columns = quantities.columns(messages, kind)
    if kind == SONAR:
        codes = np.where(quantities.bit(messages["ValidityFlag"], 0), messages["CoordinateUnits"], 0)
        columns = units.positions(UNITS, codes, messages["Y"], messages["X"]) | columns
        columns |= quantities.course_and_speed(messages) | {"FixTime": clock.of_fix(messages)}
    columns["CompTime"] = at
    if kind == SONAR:
        columns["MotionHeave"] = columns.pop("MotionHeave")  # new columns come last
    for name, values in columns.items():
        table[name] = values
    return table


def set_navigation(messages: Table, kind: int, table: Table) -> None:
    """`table` has a row per message."""
    if kind == SONAR and any(name in table for name in (*units.GEOGRAPHIC, *units.GRID)):
        _set_positions(messages, table)
    quantities.set_columns(messages, kind, table)
    if kind == SONAR and "FixTime" in table:
        clock.set_fix(messages, table["FixTime"])
    if "GpsTime" in table:
        clock.set_stamped(messages, kind, table["GpsTime"])


def _set_positions(messages: Table, table: Table) -> None:
    """A ping without a unit takes the one that most others have."""
    codes = messages["CoordinateUnits"]
    has_unit = np.isin(codes, list(UNITS))
    in_use = has_unit & quantities.bit(messages["ValidityFlag"], 0)
    usual = _DEGREES if "GpsLat" in table else _DECIMETRES
    if has_unit.any():
        usual = int(np.bincount(codes[in_use if in_use.any() else has_unit]).argmax())
    codes = np.where(in_use, codes, usual)
    for code in np.unique(codes).tolist():
        y, x, given = UNITS[code].replaced(messages["Y"], messages["X"], table)
        rows = given & (codes == code)
        store_positions(messages, rows, code, y, x)
        stamps.assign(messages, rows, ValidityFlag=messages["ValidityFlag"] | 1)


def store_positions(messages: Table, rows: Array, code: int, y: Array, x: Array) -> None:
    y, x = (np.rint(np.where(rows, each, 0)) for each in (y, x))
    if (largest := max(np.abs(y).max(initial=0), np.abs(x).max(initial=0))) >= 2**31:
        raise InputError(
            f"a coordinate of {largest / UNITS[code].scale:.0f} does not fit its unit, {UNITS[code].name}: "
            "change that with `towline sonar reproject`"
        )
    stamps.assign(messages, rows, Y=y.astype(np.int64), X=x.astype(np.int64), CoordinateUnits=code)
