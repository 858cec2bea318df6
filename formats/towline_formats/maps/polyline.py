"""The polyline that all vector formats share, and how a track is shown."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from pyproj import Transformer
from pyproj.exceptions import ProjError

from towline_formats.errors import InputError
from towline_formats.table import Array, Table
from towline_formats.table.spans import runs

Colour = tuple[int, int, int]


@dataclass(frozen=True)
class Polyline:
    """A named line on the map, as all vector formats take and give it.

    `points` has `GpsE` and `GpsN`, or `GpsLat` and `GpsLon`, or both, and any other columns. NaN is a gap.
    """

    name: str
    points: Table

    def column(self, name: str) -> Array:
        """A column of the points, which must have one channel."""
        if name not in self.points or self.points[name].ndim != 1:
            raise InputError(f"line {self.name!r} needs a column {name} with one channel")
        return self.points[name]

    def has(self, column: str) -> bool:
        """Whether any point has a value in this column of numbers."""
        return column in self.points and not np.isnan(self.points[column]).all()

    def grid(self) -> Array:
        """Easting and northing, of shape (points, 2)."""
        return np.column_stack([self.column("GpsE"), self.column("GpsN")]).astype(float)

    def geographic(self, crs: str | None = None) -> Array:
        """Longitude and latitude on WGS 84: the line's own if it has any, else those of its grid points in `crs`."""
        crs = crs or self.points.constants.get("Crs")
        if "GpsLat" in self.points and not (crs and np.isnan(self.column("GpsLat")).all()):
            longitude, latitude = self.column("GpsLon"), self.column("GpsLat")
        elif not crs:
            raise InputError(f"line {self.name!r} has no latitude and longitude; give the `crs` of its grid")
        else:
            try:
                longitude, latitude = Transformer.from_crs(crs, 4326, always_xy=True).transform(*self.grid().T)
            except ProjError:
                raise InputError(f'the CRS {crs!r} is not known; give an EPSG code such as "EPSG:32728"') from None
        return np.column_stack([np.where(longitude > 180, longitude - 360, longitude), latitude]).astype(float)

    def masked(self, keep: ArrayLike) -> list["Polyline"]:
        """A polyline of the same name for each run of points to keep."""
        keep = np.asarray(keep, bool)
        if keep.shape != (len(self.points),):
            raise InputError(f"line {self.name!r} has {len(self.points)} points, but the mask has {keep.size}")
        return [Polyline(self.name, self.points.take(run)) for run in runs(keep)]


@dataclass(frozen=True, kw_only=True)
class TrackStyle:
    """How a polyline is drawn: its thinning, colour, name, marks and labels.

    Sizes are in map units, and 0 leaves a thing out. Angles are degrees anticlockwise.

    Every `step`-th point is drawn, and the last. Every `mark_every`-th gets a circle, and its `GpsKP` as a label, or
    its number from 1 if the line has no KP.
    """

    step: int = 1
    colour: Colour | None = None
    own_layer: bool = True
    name_height: float = 10.0
    name_angle: float = 0.0
    start_radius: float = 0.0
    mark_every: int = 0
    mark_radius: float = 1.0
    label_every: int | None = None
    label_height: float = 5.0
    label_angle: float = 0.0
    label_decimals: int = 0


def drawn_pieces(style: TrackStyle, coordinates: Array) -> list[Array]:
    """The stretches between gaps, thinned."""
    whole = (coordinates[run] for run in runs(np.isfinite(coordinates).all(1)))
    return [piece[thinned_rows(len(piece), style.step)] for piece in whole]


def drawn_labels(style: TrackStyle, line: Polyline, coordinates: Array) -> list[tuple[Array, str]]:
    """Place and text of the KP labels: at the marks, unless `label_every` has a rhythm of its own."""
    every = style.mark_every if style.label_every is None else style.label_every
    if every <= 0 or style.label_height <= 0:
        return []
    values = line.column("GpsKP") if "GpsKP" in line.points else np.arange(1, len(coordinates) + 1)
    return [
        (point, f"{value:z.{style.label_decimals}f}")
        for point, value in zip(coordinates[::every], values[::every].astype(float), strict=True)
        if np.isfinite([*point, value]).all()
    ]


def cut_at_antimeridian(piece: Array) -> list[Array]:
    parts = np.split(piece, np.flatnonzero(abs(np.diff(piece[:, 0])) > 180) + 1)
    for at in range(1, len(parts)):
        before, after = parts[at - 1][-1], parts[at][0]
        edge = np.copysign(180, before[0])
        share = (edge - before[0]) / (after[0] + 2 * edge - before[0] or 1)
        latitude = round(before[1] + share * (after[1] - before[1]), 8)
        parts[at - 1] = np.vstack([parts[at - 1], [edge, latitude]])
        parts[at] = np.vstack([[-edge, latitude], parts[at]])
    return parts


def thinned_rows(count: int, step: int) -> Array:
    """Every `step`-th row, and the last.

    >>> thinned_rows(6, 2)
    array([0, 2, 4, 5])
    """
    if step < 1:
        raise InputError(f"the step must be 1 or more, not {step}")
    return np.append(np.arange(0, count - 1, step), np.arange(count)[-1:])


def require_positions(lines: Sequence[Polyline], geographic: bool, source: object, export: str) -> None:
    """Raises InputError unless some line has the kind of position that an export takes."""
    column, words = ("GpsLat", "latitudes") if geographic else ("GpsE", "eastings")
    if not any(line.has(column) for line in lines):
        raise InputError(f"{source}: it has no {words}, which {export} needs")


def shared_crs(lines: Sequence[Polyline]) -> str | None:
    """The grid that all the lines state in their constant `Crs`."""
    stated = {line.points.constants.get("Crs") if "GpsE" in line.points else None for line in lines}
    return stated.pop() if len(stated) == 1 else None


def with_crs(lines: Iterable[Polyline], crs: str) -> list[Polyline]:
    tables = ((line.name, line.points) for line in lines)
    return [
        Polyline(name, Table(dict(points.items()), points.constants | {"Crs": crs}, points.definitions))
        for name, points in tables
    ]
