"""The project's grid, and the one operation that leads to it."""

import math
import warnings
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pyproj import CRS, Transformer
from pyproj.aoi import AreaOfInterest
from pyproj.exceptions import ProjError
from pyproj.transformer import TransformerGroup

from towline_formats.errors import InputError
from towline_formats.table import Array
from towline_processing.geodesy.ellipsoid import finite_pairs, moved
from towline_processing.geodesy.shift_choice import doubts_about_choice, lies_in, site
from towline_processing.geodesy.shifts import Helmert, PinnedShift

_CELL = 0.01  # degrees, within which convergence and scale change linearly to a part in ten million
_LARGEST_SHIFT = 0.1  # degrees; real datums differ by far less
MARGIN = 3.0  # degrees; surveys do run over the edge of their zone


def projected_crs(name: str) -> CRS:
    try:
        crs = CRS.from_user_input(name)
    except ProjError:
        raise InputError(f'the CRS {name!r} is not known; give an EPSG code such as "EPSG:32728"') from None
    if not crs.is_projected:
        raise InputError(f"the CRS {name!r} ({crs.name}) is not a map grid; give a projected one, such as a UTM zone")
    return crs.to_2d() if len(crs.axis_info) > 2 else crs


def utm_zone(latitude: float, longitude: float) -> str:
    """The EPSG code of the WGS 84 zone that holds this place."""
    return f"EPSG:{(32601 if latitude >= 0 else 32701) + int((longitude + 180) // 6) % 60}"


@dataclass(frozen=True)
class LocalGrid:
    """How the grid lies at some points: grid heading = true heading - convergence; grid length = scale x metres."""

    convergence: Array
    scale: Array


class Projection:
    """From WGS 84 to a grid and back, by one operation that is chosen once for the survey's area.

    Left to itself PROJ picks a datum shift point by point, and a track jumps where the choice changes.
    `near` is a latitude and longitude in the survey. `warnings` has any doubts about the choice.

    `shift` pins the datum shift instead: an EPSG operation code in either direction, seven parameters, or a
    PROJ pipeline from longitude and latitude on WGS 84 to those on the grid's datum.
    """

    def __init__(
        self, crs: str, near: tuple[float, float] | None = None, shift: Helmert | int | str | None = None
    ) -> None:
        self._arguments = (crs, near and tuple(near), shift)
        self.crs = projected_crs(crs)
        assert self.crs.geodetic_crs is not None
        self.metres_per_unit: float = self.crs.axis_info[0].unit_conversion_factor
        self.warnings: list[str] = []
        self._last_cell: tuple[complex, list[list[float]]] | None = None
        self._own_datum = Transformer.from_crs(self.crs, self.crs.geodetic_crs, always_xy=True)
        self._shift = None if shift is None else PinnedShift(shift, self.crs.geodetic_crs)
        if self._shift:
            self._check_shift(self._shift, near)
            self.operation: str = self._shift.description
            self.warnings += self._shift.warnings
            if near and not lies_in(self._shift.area, *near):
                self.warnings.append(f"the datum shift {self.operation} is not meant for {site(near)}: check `shift`")
        else:
            self._choose_operation(near, self.crs.geodetic_crs.name)
        if near and (stretch := self._scale_difference(*near)) > 0.001:
            self.warnings.append(f"{self.crs.name} is not conformal here, so layback may be out by {stretch:.1%}")
        if {axis.direction for axis in self.crs.axis_info} in ({"west", "north"}, {"east", "south"}):
            self.warnings.append(f"{self.crs.name} is a mirror image of the ground, so grid headings run anticlockwise")
        if near and not lies_in(self.crs.area_of_use, *near, margin=MARGIN):
            self.warnings.append(f"{site(near)}, lies far outside the area of {self.crs.name}: check `crs`")

    def __reduce__(self) -> tuple[Any, ...]:
        return _cached_projection, (self._arguments, self.operation)

    def _choose_operation(self, near: tuple[float, float] | None, datum: str) -> None:
        area: Any = near and AreaOfInterest(near[1], near[0], near[1], near[0])
        for each, ballpark in ((area, False), (None, False), (None, True)):
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # pyproj's own words for a missing grid
                group = TransformerGroup(
                    "EPSG:4326", self.crs, always_xy=True, area_of_interest=each, allow_ballpark=ballpark
                )
            if group.transformers:
                break
        else:
            raise InputError(f"there is no way from WGS 84 to {self.crs.name}")
        self._transformer = group.transformers[0]
        self.operation = self._transformer.description
        if ballpark:
            self.warnings.append(f"no shift from WGS 84 to {datum} is known, so none is applied")
        elif not group.best_available:
            self.warnings.append(
                f"the best shift to {datum} needs a grid file that is not installed; "
                f"using {self.operation}, accurate to {self._transformer.accuracy:g} m"
            )
        if near and not ballpark:
            self.warnings += doubts_about_choice(group.transformers, near, datum, self.metres_per_unit)

    def _check_shift(self, shift: PinnedShift, near: tuple[float, float] | None) -> None:
        """A pipeline with swapped axes, or one that ends in metres, gives finite and wrong numbers."""
        area = self.crs.area_of_use
        latitude, longitude = near or (((area.south + area.north) / 2, area.west) if area else (45.0, 10.0))
        there = shift.from_greenwich(*shift.forward(np.array(longitude, float), np.array(latitude, float)))
        if not np.isfinite(there).all():
            if near:
                raise InputError(f"the datum shift {shift.description!r} does not cover the survey")
        elif (
            max(abs(there[1] - latitude), abs(_signed_angle(there[0] - longitude)) * np.cos(np.radians(latitude)))
            > _LARGEST_SHIFT
        ):
            raise InputError(
                f"the datum shift {shift.description!r} moves points by more than {_LARGEST_SHIFT} degrees; "
                "it must take longitude and latitude, in that order, and give them back"
            )

    def to_grid(self, latitude: ArrayLike, longitude: ArrayLike) -> tuple[Array, Array]:
        """Easting and northing; NaN where the grid cannot hold the point."""
        points = _for_proj(longitude), _for_proj(latitude)
        if self._shift:
            return finite_pairs(*self._own_datum.transform(*self._shift.forward(*points), direction="INVERSE"))
        return finite_pairs(*self._transformer.transform(*points))

    def to_geographic(self, east: ArrayLike, north: ArrayLike) -> tuple[Array, Array]:
        """Latitude and longitude on WGS 84."""
        points = _for_proj(east), _for_proj(north)
        if self._shift:
            return finite_pairs(*self._shift.back(*self._own_datum.transform(*points))[::-1])
        return finite_pairs(*self._transformer.transform(*points, direction="INVERSE")[::-1])

    def to_own_datum(self, east: Array, north: Array) -> tuple[Array, Array]:
        """Latitude and longitude in degrees on the grid's own datum, as P1/90 wants them."""
        assert self.crs.geodetic_crs is not None
        degrees = np.degrees(self.crs.geodetic_crs.axis_info[0].unit_conversion_factor)
        longitude, latitude = self._own_datum.transform(east, north)
        return finite_pairs(latitude * degrees, longitude * degrees)

    def local(self, latitude: Array, longitude: Array) -> LocalGrid:
        """Convergence and scale. Along a track they are measured once for each small cell that it enters."""
        if np.ndim(latitude) != 1:
            return self._measure_local_grid(latitude, longitude)
        if len(latitude) == 1:
            convergence, scale = local_at_fix(self, latitude[0], longitude[0])
            return LocalGrid(np.array([convergence]), np.array([scale]))
        row, column = np.rint(latitude / _CELL), np.rint(longitude / _CELL)
        unknown = np.isnan(row + column)
        row[unknown] = column[unknown] = 0
        entries = np.flatnonzero((np.diff(row, prepend=np.inf) != 0) | (np.diff(column, prepend=np.inf) != 0))
        cells, visited = np.unique(row[entries] + 1j * column[entries], return_inverse=True)
        if 3 * len(cells) >= len(row):
            return self._measure_local_grid(latitude, longitude)
        cell = np.repeat(visited, np.diff(entries, append=len(row)))
        north, east = 2 * (latitude / _CELL - row), 2 * (longitude / _CELL - column)
        convergence, scale = (
            middle[cell] + northward[cell] * north + eastward[cell] * east
            for middle, northward, eastward in self._in_cells(cells)
        )
        if (edge := np.isnan(scale) & ~unknown).any():
            exact = self._measure_local_grid(latitude[edge], longitude[edge])
            convergence[edge], scale[edge] = exact.convergence, exact.scale
        return LocalGrid(convergence, scale)

    def _at_one_point(self, latitude: float, longitude: float) -> tuple[float, float] | None:
        """Live fixes come singly, and mostly in the cell of the one before. None at the edge of the grid."""
        if not math.isfinite(latitude + longitude):
            return None
        cell, last = complex(round(latitude / _CELL), round(longitude / _CELL)), self._last_cell
        if not last or last[0] != cell:
            last = self._last_cell = cell, self._in_cells(np.array([cell]))[..., 0].tolist()
        north, east = 2 * (latitude / _CELL - cell.real), 2 * (longitude / _CELL - cell.imag)
        convergence, scale = (middle + northward * north + eastward * east for middle, northward, eastward in last[1])
        return None if math.isnan(scale) else (convergence, scale)

    def _in_cells(self, cells: Array) -> Array:
        """Convergence and scale: the value in each cell's middle, and its change to the north and east edges."""
        nodes = (cells + np.array([[0], [0.5], [0.5j]])) * _CELL
        found = self._measure_local_grid(nodes.real, nodes.imag)
        return np.array([[each[0], *_signed_angle(each[1:] - each[0])] for each in (found.convergence, found.scale)])

    def _measure_local_grid(self, latitude: Array, longitude: Array) -> LocalGrid:
        """Measured by projecting a short piece of meridian, which suits any projection and unit."""
        steps = np.reshape([-5.0, 5.0], (2,) + (1,) * np.ndim(latitude))
        ends = self.to_grid(*moved(np.array([latitude] * 2), longitude, steps, 0.0))
        east, north = (each[1] - each[0] for each in ends)
        return LocalGrid(np.degrees(np.arctan2(-east, north)), np.hypot(east, north) / 10)

    def _scale_difference(self, latitude: float, longitude: float) -> float:
        """By how much the scale eastwards differs from that northwards."""
        east, north = self.to_grid(*moved(np.full(3, latitude), np.full(3, longitude), [0, 10, 0], [0, 0, 10]))
        northwards, eastwards = np.hypot(east[1:] - east[0], north[1:] - north[0])
        return float(abs(eastwards / northwards - 1))


def local_at_fix(projection: Projection, latitude: float, longitude: float) -> tuple[float, float]:
    """Convergence and scale at one point of a track."""
    if found := projection._at_one_point(float(latitude), float(longitude)):
        return found
    grid = projection._measure_local_grid(np.array([latitude]), np.array([longitude]))
    return grid.convergence.item(0), grid.scale.item(0)


@lru_cache(maxsize=16)
def _cached_projection(arguments: tuple[Any, ...], operation: str) -> Projection:
    """PROJ's objects cannot be pickled, so each worker process builds a projection once."""
    projection = Projection(*arguments)
    if arguments[2] is None and projection.operation != operation:
        raise InputError(f"PROJ on this machine chooses {projection.operation}, not {operation}: pin the datum shift")
    projection.operation = operation
    return projection


def _for_proj(values: ArrayLike) -> Any:
    """pyproj has a quick way for a single point."""
    return values if isinstance(values, float) else np.asarray(values, float)


def _signed_angle(degrees: Array) -> Array:
    return np.asarray(degrees - 360 * np.rint(degrees / 360))
