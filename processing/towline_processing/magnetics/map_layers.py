"""What a magnetic survey shows on the survey's map."""

from collections.abc import Mapping, Sequence

import numpy as np
import shapely

from towline_formats.maps.map_layer import MapLayer
from towline_formats.maps.polyline import thinned_rows
from towline_formats.table import Table
from towline_processing.engine.line_files import rounded
from towline_processing.engine.track_layers import MOST_POINTS
from towline_processing.magnetics.sensors import mean_of_sensors

_POINTS = {
    "targets": "Magnetic targets, with their fitted dipoles",
    "crossovers": "Where magnetic lines cross, with their difference before and after levelling",
    "peaks": "Peaks of the analytic signal",
}


def track_layer(magnetometer: str, lines: Table, readings: Sequence[Table]) -> MapLayer:
    """Positioned readings have no vessel to give them tracks. `lines` has a row for each table of `readings`."""
    tracks = []
    for each in readings:
        rows = thinned_rows(len(each), len(each) // MOST_POINTS + 1)
        tracks.append(Table({name: mean_of_sensors(each[name][rows]) for name in ("GpsE", "GpsN")}))
    start, end = np.array([each["GpsTime"][[0, -1]] for each in readings]).T
    names = {"LineName": lines["LineName"], "Object": np.full(len(lines), magnetometer), "Start": start, "End": end}
    attributes = rounded(Table(names | dict(lines.items())))
    return MapLayer.lines("tracks", tracks, attributes, "Each line of readings, with its figures")


def survey_layers(tables: Mapping[str, Table], metres_per_unit: float) -> list[MapLayer]:
    """From the tables that the work across lines has stored."""
    layers = [
        MapLayer.points(f"magnetic_{name}", rounded(tables[f"magnetic-{name}"]), description)
        for name, description in _POINTS.items()
        if f"magnetic-{name}" in tables
    ]
    if "magnetic-coverage" in tables:
        layers += [_coverage(tables["magnetic-coverage"], metres_per_unit), _infill(tables["magnetic-infill"])]
    return layers


def _coverage(corners: Table, metres_per_unit: float) -> MapLayer:
    starts = (np.diff(corners["Patch"], prepend=-1) != 0) | (np.diff(corners["Ring"], prepend=-1) != 0)
    rings = shapely.linearrings(corners["GpsE"], corners["GpsN"], indices=np.cumsum(starts) - 1)
    is_outline = corners["Ring"][starts] == 0
    polygons = shapely.polygons(rings, indices=np.cumsum(is_outline) - 1)
    areas = (shapely.area(polygons) * metres_per_unit**2).round(1)
    attributes = Table({"Covered": corners["Covered"][starts][is_outline], "Area": areas})
    return MapLayer.areas("magnetic_coverage", polygons, attributes, "Whether the smallest target would have been seen")


def _infill(ends: Table) -> MapLayer:
    lines = (ends.take(slice(row, row + 2)) for row in range(0, len(ends), 2))
    names = Table({"LineName": ends["LineName"][::2]})
    return MapLayer.lines("magnetic_infill", lines, names, "The lines that would close the gaps in the coverage")
