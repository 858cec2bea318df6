"""The line plan: a named polyline per row, in the project's grid."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from towline_formats.maps import Polyline, polyline_text
from towline_formats.table import Table


@dataclass(frozen=True)
class PlannedLine:
    name: str
    points: tuple[tuple[float, float], ...]

    def polyline(self) -> Polyline:
        east, north = np.array(self.points, float).reshape(-1, 2).T
        return Polyline(self.name, Table({"GpsE": east, "GpsN": north}))


def read(path: Path, encoding: str | None = None) -> list[PlannedLine]:
    """Rows of a name and then easting, northing pairs."""
    lines = polyline_text.read_plan(path, encoding=encoding)
    return [PlannedLine(line.name, tuple((east, north) for east, north in line.grid().tolist())) for line in lines]


def write(path: Path, lines: list[PlannedLine], decimals: int = 2) -> None:
    polyline_text.write_plan(path, [line.polyline() for line in lines], decimals=decimals)
