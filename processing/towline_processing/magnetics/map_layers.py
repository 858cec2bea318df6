"""What a magnetic survey shows on the survey's map."""

from collections.abc import Mapping, Sequence

import numpy as np

from towline_formats.maps.map_layer import MapLayer
from towline_formats.maps.polyline import thinned_rows
from towline_formats.table import Table
from towline_processing.engine.line_files import rounded
from towline_processing.magnetics.sensors import mean_of_sensors

_MOST_POINTS = 5000  # of a track
_POINTS = {
    "targets": "Magnetic targets, with their fitted dipoles",
    "crossovers": "Where magnetic lines cross, with their difference before and after levelling",
}


def track_layer(magnetometer: str, lines: Table, readings: Sequence[Table]) -> MapLayer:
    """Positioned readings have no vessel to give them tracks. `lines` has a row for each table of `readings`."""
    tracks = []
    for each in readings:
        rows = thinned_rows(len(each), len(each) // _MOST_POINTS + 1)
        tracks.append(Table({name: mean_of_sensors(each[name][rows]) for name in ("GpsE", "GpsN")}))
    start, end = np.array([each["GpsTime"][[0, -1]] for each in readings]).T
    names = {"LineName": lines["LineName"], "Object": np.full(len(lines), magnetometer), "Start": start, "End": end}
    attributes = rounded(Table(names | dict(lines.items())))
    return MapLayer.lines("tracks", tracks, attributes, "Each line of readings, with its figures")


def survey_layers(tables: Mapping[str, Table]) -> list[MapLayer]:
    """From the tables that the work across lines has stored."""
    return [
        MapLayer.points(f"magnetic_{name}", rounded(tables[f"magnetic-{name}"]), description)
        for name, description in _POINTS.items()
        if f"magnetic-{name}" in tables
    ]
