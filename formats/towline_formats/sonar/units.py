"""Coordinates in the units that a file states."""

from collections.abc import Callable, Mapping
from typing import NamedTuple, TypeAlias

import numpy as np

from towline_formats.errors import InputError
from towline_formats.notations import pack_angle, unpack_angle
from towline_formats.table import Array, Table

GEOGRAPHIC = ("GpsLat", "GpsLon")
GRID = ("GpsN", "GpsE")

Reprojection: TypeAlias = Callable[[Array, Array], tuple[Array, Array]]
"""Latitude and longitude to northing and easting, or the other way."""


class Unit(NamedTuple):
    """`scale` is the stored number for one metre or degree, or with `has_minutes` for the 1 in DDDMM.mmm."""

    name: str
    columns: tuple[str, str]
    scale: float = 1.0
    has_minutes: bool = False

    @property
    def is_geographic(self) -> bool:
        return self.columns == GEOGRAPHIC

    def decode(self, y: Array, x: Array) -> tuple[Array, Array]:
        """North first. NaN for 0, 0 and for what cannot be a position."""
        known = (np.abs(y) < 1e12) & (np.abs(x) < 1e12) & ((y != 0) | (x != 0))
        north, east = (np.where(known, each, np.nan) / self.scale for each in (y, x))
        if self.has_minutes:
            north, east = unpack_angle(north, "dm"), unpack_angle(east, "dm")
        if self.is_geographic:
            on_earth = (np.abs(north) <= 90) & (np.abs(east) <= 360)
            north, east = np.where(on_earth, [north, np.where(east > 180, east - 360, east)], np.nan)
        return north, east

    def encode(self, north: Array, east: Array) -> tuple[Array, Array]:
        if self.has_minutes:
            # Rounding first keeps 59.99999 minutes from being stored as 60.
            steps = self.scale if self.scale > 1 else 1e9
            north, east = (pack_angle(np.rint(each * 60 * steps) / steps / 60, "dm") for each in (north, east))
        return north * self.scale, east * self.scale

    def replaced(self, y: Array, x: Array, table: Table, prefix: str = "") -> tuple[Array, Array, Array]:
        """Stored numbers with a table's positions in their place, and the rows for which it has one."""
        names = [prefix + name for name in self.columns]
        if not all(name in table for name in names):
            raise InputError(f"its positions are in {self.name}, which takes the columns {' and '.join(names)}")
        north, east = (table[name] for name in names)
        given, old = np.isfinite(north + east), self.decode(y, x)
        differs = given & ((north != old[0]) | (east != old[1]))
        new = self.encode(north, east)
        return np.where(differs, new[0], y), np.where(differs, new[1], x), given


def positions(units: Mapping[int, Unit], codes: Array | int, y: Array, x: Array) -> dict[str, Array]:
    """`GpsLat` and `GpsLon`, or `GpsE` and `GpsN`; all four if the codes are of both sorts."""
    columns: dict[str, Array] = {}
    for code, unit in units.items():
        if np.any(rows := np.equal(codes, code)):
            for name, values in zip(unit.columns, unit.decode(y, x), strict=True):
                columns[name] = np.where(rows, values, columns.get(name, np.nan))
    blank = {name: np.full(len(y), np.nan) for name in GEOGRAPHIC}
    return {name: columns[name] for name in (*GEOGRAPHIC, *GRID[::-1]) if name in columns} or blank


def has_position(table: Table | Mapping[str, Array], prefix: str = "") -> Array:
    known = [~np.isnan(table[prefix + name]) for name in ("GpsLat", "GpsE") if prefix + name in table]
    return np.asarray(np.any(known, axis=0))


def converted(y: Array, x: Array, old: Unit, new: Unit, reproject: Reprojection | None) -> tuple[Array, Array]:
    """Stored numbers in another unit. No position stays 0, 0."""
    north, east = old.decode(y, x)
    if reproject and old.columns != new.columns:
        north, east = reproject(north, east)
    known = np.isfinite(north) & np.isfinite(east)
    return new.encode(np.where(known, north, 0), np.where(known, east, 0))
