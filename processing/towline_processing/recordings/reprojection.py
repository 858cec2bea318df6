"""SEG-Y positions on another grid or datum, or in other units."""

from pathlib import Path

import numpy as np

from towline_formats import segy
from towline_formats.errors import InputError, warn
from towline_formats.segy import Units
from towline_formats.segy.navigation import finest_scalar
from towline_formats.table import Array
from towline_processing.geodesy.ellipsoid import METRES_PER_DEGREE
from towline_processing.recordings.positions import GEOGRAPHIC, GRID, completed, has, is_placed, pair, projection_near
from towline_processing.recordings.segy import points_in_use, position_fields, positions_of, scanned
from towline_processing.recordings.settings import FileOptions

_METRES: dict[int, float] = {
    Units.LENGTH: 1, Units.ARC_SECONDS: 30.9, Units.DEGREES: METRES_PER_DEGREE, Units.DMS: 30.9,
    Units.DEGREES_MINUTES: 1853,
}  # fmt: skip
_COARSEST = 0.1  # metres


def reprojected(
    path: Path,
    crs: str | None,
    options: FileOptions,
    *,
    file_crs: str | None = None,
    units: int = Units.LENGTH,
    scalar: int | None = None,
) -> tuple[segy.SegyFile, dict[str, Array]]:
    """The file, and the columns to patch so that it has lengths on the grid `crs`, or angles on WGS 84.

    `file_crs` is the grid that its own lengths are on, if that is not `crs`.
    """
    file, headers = scanned(path, options)
    warn(*file.warnings)
    positions = positions_of(file, headers, options)
    if not (old := {point: positions[point] for point in points_in_use(headers, positions)}):
        raise InputError(f"{path}: it has no positions")
    tables, kind = list(old.values()), GRID if units == Units.LENGTH else GEOGRAPHIC
    own_grid = projection_near(file_crs, tables) if file_crs else None
    projection = projection_near(crs, tables, own_grid) if crs else None
    new = {}
    for point, table in old.items():
        converted = completed(table, projection, own_grid)
        if is_placed(table).any() and not has(converted, kind).any():
            raise InputError(f"{path}: its {point} positions cannot be converted; name the grid with --crs")
        if lost := np.count_nonzero(
            ((headers[f"{point}X"] != 0) | (headers[f"{point}Y"] != 0)) & ~has(converted, kind)
        ):
            warn(f"{path}: {lost} {point} positions are impossible in their units, and become 0, 0")
        new[point] = np.array(pair(converted, kind)[:: 1 if kind == GRID else -1])
    scalar = scalar or finest_scalar(list(new.values()), units)
    if (step := float(segy.scaled(_METRES.get(units, 0), scalar))) > _COARSEST:
        warn(f"{path}: in these units and with the scalar {scalar}, positions are rounded to {step:.2g} m")
    return file, position_fields(headers, new, units, scalar, np.ones(len(headers), bool))
