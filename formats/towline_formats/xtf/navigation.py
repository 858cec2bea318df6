"""XTF's fields as Towline's columns, and back. XTF's signs are Towline's."""

from typing import Literal

import numpy as np

from towline_formats.errors import InputError
from towline_formats.sonar import stamps, units
from towline_formats.sonar.layout import number
from towline_formats.sonar.units import Unit
from towline_formats.table import Array, Table
from towline_formats.xtf import clock
from towline_formats.xtf.layouts import PING, UNITS

Position = Literal["sensor", "ship"]
_MEASURED = {
    "Heading": "HSensorHeading",
    "ShipHeading": "HShipGyro",
    "MotionPitch": "HSensorPitch",
    "MotionRoll": "HSensorRoll",
    "MotionHeave": "HHeave",
    "Depth": "HSensorDepth",
    "Altitude": "HSensorPrimaryAltitude",
    "Layback": "HLayback",
}
_MOTION = {"MotionPitch": "HPitch", "MotionRoll": "HRoll", "MotionHeave": "HHeave", "GpsHeading": "HHeading"}
_PLACES = {"": "HSensor", "Ship": "HShip"}


def _position(table: Table, code: int, field: str) -> dict[str, Array]:
    return units.positions(UNITS, code, table[f"{field}Ycoordinate"], table[f"{field}Xcoordinate"])


def of_pings(headers: Table, code: int, position: Position | None) -> Table:
    at = clock.stamped(headers, PING)
    sensor, ship = (_position(headers, code, field) for field in _PLACES.values())
    if position == "ship" or (position is None and not units.has_position(sensor).any()):
        sensor = ship
    table = Table({"GpsTime": at, "PingNumber": headers["HPingNumber"], **sensor})
    for name, values in ship.items():
        table[f"Ship{name}"] = values
    for name, field in _MEASURED.items():
        table[name] = number(headers[field])
    table["Altitude"] = np.where(table["Altitude"] > 0, table["Altitude"], np.nan)
    table["CableLen"] = headers["HCableOut"] + headers["HCableOutHundredths"] / 100
    table["CompTime"] = stamps.near(clock.time_of_day(headers, clock.COMPUTER), at)
    table["FixTime"] = stamps.near(clock.time_of_day(headers, clock.FIX), at)
    return table


def _set_position(packets: Table, field: str, table: Table, prefix: str, unit: Unit | None) -> None:
    if not any(prefix + name in table for name in (*units.GEOGRAPHIC, *units.GRID)):
        return
    if unit is None:
        raise InputError("its unit code is not known, so positions cannot be written")
    names = (f"{field}Ycoordinate", f"{field}Xcoordinate")
    packets[names[0]], packets[names[1]] = unit.replaced(packets[names[0]], packets[names[1]], table, prefix)[:2]


def into_pings(headers: Table, table: Table, unit: Unit | None) -> None:
    for prefix, field in _PLACES.items():
        _set_position(headers, field, table, prefix, unit)
    for name, field in _MEASURED.items():
        if name in table:
            rows = np.isfinite(table[name]) & (table[name] != number(headers[field]))
            stamps.assign(headers, rows, **{field: table[name].astype(np.float32)})
    if "CableLen" in table:
        metres, hundredths = np.divmod(np.rint(np.nan_to_num(table["CableLen"]) * 100).astype(np.int64), 100)
        stamps.assign(headers, table["CableLen"] >= 0, HCableOut=metres, HCableOutHundredths=hundredths)
    if "GpsTime" in table:
        clock.set_stamped(headers, PING, table["GpsTime"])
    for name, fields in (("FixTime", clock.FIX), ("CompTime", clock.COMPUTER)):
        if name in table:
            clock.set_time_of_day(headers, fields, table[name])


def of_sensor(packets: Table, at: Array, code: int) -> Table:
    """Attitude and navigation packets. A field that is 0 throughout is one that the writer does not fill."""
    table = Table({"GpsTime": at, **(_position(packets, code, "HRaw") if "HRawXcoordinate" in packets else {})})
    has_motion = (packets["HPitch"] != 0).any() or (packets["HRoll"] != 0).any()
    for name, field in _MOTION.items():
        if (packets[field] != 0).any() or (has_motion and name in ("MotionPitch", "MotionRoll")):
            table[name] = number(packets[field])
    return table


def into_sensor(packets: Table, table: Table, unit: Unit | None) -> None:
    if "HRawXcoordinate" in packets:
        _set_position(packets, "HRaw", table, "", unit)
    for name, field in _MOTION.items():
        if name in table:
            packets[field] = np.nan_to_num(table[name])
