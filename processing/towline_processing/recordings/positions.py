"""Positions on the grid and as angles; and those of SEG-Y trace headers (Ge0MLib's DTEN), on any datum."""

import numpy as np

from towline_formats import segy
from towline_formats.errors import InputError, warn
from towline_formats.table import Array, Table
from towline_processing.geodesy import NavDatums, Projection
from towline_processing.geodesy.projection import utm_zone

GRID, GEOGRAPHIC = ("GpsE", "GpsN"), ("GpsLat", "GpsLon")
_SENSOR_GRID, _SENSOR_GEOGRAPHIC, _PROJECT_GRID = 1, 2, 6


def pair(table: Table, names: tuple[str, str]) -> tuple[Array, Array]:
    """Two columns, NaN if the table lacks them."""
    first, second = (table[name] if name in table else np.full(len(table), np.nan) for name in names)
    return first, second


def has(table: Table, names: tuple[str, str]) -> Array:
    """Which rows have this kind of position."""
    first, second = pair(table, names)
    return np.asarray(np.isfinite(first + second))


def is_placed(table: Table) -> Array:
    """Which rows have a position of either kind."""
    return np.asarray(has(table, GRID) | has(table, GEOGRAPHIC))


def completed(table: Table, projection: Projection | None, own_grid: Projection | None = None) -> Table:
    """With both kinds of position where the projection allows. `own_grid` is the table's, if not the project's."""
    result = table.select(table)
    (latitude, longitude), (east, north) = pair(table, GEOGRAPHIC), pair(table, GRID)
    gridded, geographic = has(table, GRID), has(table, GEOGRAPHIC)
    if (grid := own_grid or projection) and (gridded & ~geographic).any():
        latitude, longitude = np.where(geographic, (latitude, longitude), grid.to_geographic(east, north))
    if projection and (wanted := ~gridded | bool(own_grid)).any():
        east, north = np.where(wanted, projection.to_grid(latitude, longitude), (east, north))
    result["GpsLat"], result["GpsLon"], result["GpsE"], result["GpsN"] = latitude, longitude, east, north
    return result


def projection_near(
    crs: str | Projection | None, tables: list[Table], own_grid: Projection | None = None
) -> Projection | None:
    """With the datum shift that suits these positions. Without `crs`, the UTM zone of positions that need no grid."""
    if isinstance(crs, Projection):
        return crs
    points = Table.concat(table.select(name for name in (*GEOGRAPHIC, *GRID) if name in table) for table in tables)
    if not crs and has(points, GRID).any():
        return None
    if not has(points, GEOGRAPHIC).any():
        points = completed(points, None, own_grid or (Projection(crs) if crs else None))
    if not len(rows := np.flatnonzero(has(points, GEOGRAPHIC))):
        return Projection(crs) if crs else None
    typical = rows[np.argsort(points["GpsLat"][rows])[len(rows) // 2]]
    near = float(points["GpsLat"][typical]), float(points["GpsLon"][typical])
    projection = Projection(crs or utm_zone(*near), near)
    warn(*projection.warnings)
    return projection


def from_headers(
    headers: Table,
    datums: Projection | NavDatums | None = None,
    *,
    point: str = "Source",
    kp: str | None = None,
    units: int | None = None,
    scalar: int | None = None,
    height: float | Array = 0.0,
) -> Table:
    """Time and position columns from SEG-Y trace headers: `GpsKP`, `GpsTime` and the position of `point`, on the
    project's grid given `datums`.

    With a `Projection`, angles are on WGS 84 and lengths on its grid. With `NavDatums`, both are the sensor's, at
    `height`, and `GpsH` is the height on the project's datum. `kp` names a header; by default traces count from 1.
    """
    table = Table({"GpsKP": headers[kp] if kp else np.arange(1, len(headers) + 1), "GpsTime": segy.times(headers)})
    for name, values in segy.coordinates(headers, point, units=units, scalar=scalar).items():
        table[name] = values
    if not isinstance(datums, NavDatums):
        return completed(table, datums) if datums else table
    converted = np.full((3, len(table)), np.nan)
    for names, code in ((GRID, _SENSOR_GRID), (GEOGRAPHIC, _SENSOR_GEOGRAPHIC)):
        if (rows := has(table, names)).any():
            given = (*pair(table, names), np.broadcast_to(height, len(table)))
            converted[:, rows] = datums.convert(*(each[rows] for each in given), source=code, target=_PROJECT_GRID)
    table["GpsE"], table["GpsN"], table["GpsH"] = converted
    return table.select(name for name in table if name not in GEOGRAPHIC)


def to_headers(
    table: Table,
    datums: Projection | NavDatums | None = None,
    *,
    point: str = "Source",
    kp: str | None = None,
    units: int = segy.Units.LENGTH,
    scalar: int | None = None,
) -> dict[str, Array]:
    """The inverse of `from_headers`: columns for `segy.patch` or `Segy.replace`. `GpsE` and `GpsN` are preferred."""
    is_length = units == segy.Units.LENGTH
    if isinstance(datums, NavDatums):
        height = table["GpsH"] if "GpsH" in table.names else 0.0
        code = _SENSOR_GRID if is_length else _SENSOR_GEOGRAPHIC
        first, second, _ = datums.convert(table["GpsE"], table["GpsN"], height, source=_PROJECT_GRID, target=code)
    else:
        names = GRID if is_length else GEOGRAPHIC
        if datums:
            table = completed(
                table.select(name for name in table if name not in GEOGRAPHIC or "GpsE" not in table), datums
            )
        if names[0] not in table:
            raise InputError(f"coordinate units {units} need {' and '.join(names)}, or a projection to make them")
        first, second = pair(table, names)
    x, y = (first, second) if is_length else (second, first)
    fields = segy.coordinate_fields(x, y, point, units=units, scalar=scalar)
    return (
        fields
        | (segy.time_fields(table["GpsTime"]) if "GpsTime" in table else {})
        | ({kp: table["GpsKP"]} if kp else {})
    )
