"""All geodesy: from the receivers' WGS 84 to the project's grid and back."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pyproj import CRS, Geod, Transformer
from pyproj.aoi import AreaOfInterest
from pyproj.exceptions import ProjError
from pyproj.transformer import TransformerGroup

from towline_formats.errors import InputError
from towline_formats.table import Array

WGS84 = Geod(ellps="WGS84")
_MARGIN = 3.0  # degrees; surveys do run over the edge of their zone


def projected_crs(name: str) -> CRS:
    try:
        crs = CRS.from_user_input(name)
    except ProjError:
        raise InputError(f'the CRS {name!r} is not known; give an EPSG code such as "EPSG:32728"') from None
    if not crs.is_projected:
        raise InputError(f"the CRS {name!r} ({crs.name}) is not a map grid; give a projected one, such as a UTM zone")
    return crs.to_2d() if len(crs.axis_info) > 2 else crs


@dataclass(frozen=True)
class LocalGrid:
    """How the grid lies at some points: grid heading = true heading - convergence; grid length = scale x metres."""

    convergence: Array
    scale: Array


class Projection:
    """One operation, chosen once for the survey's area.

    Left to itself PROJ picks a datum shift point by point, and a track jumps where the choice changes.
    `near` is a latitude and longitude in the survey. `warnings` has any doubts about the choice.
    """

    def __init__(self, crs: str, near: tuple[float, float] | None = None) -> None:
        self.crs = projected_crs(crs)
        self.warnings: list[str] = []
        area: Any = near and AreaOfInterest(near[1], near[0], near[1], near[0])
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # pyproj's own words for a missing grid
            groups = [
                TransformerGroup("EPSG:4326", self.crs, always_xy=True, area_of_interest=each, allow_ballpark=ballpark)
                for each, ballpark in ((area, False), (None, False), (None, True))
            ]
        group = next((each for each in groups if each.transformers), None)
        if group is None:
            raise InputError(f"there is no way from WGS 84 to {self.crs.name}")
        self._transformer = group.transformers[0]
        self.operation: str = self._transformer.description
        self._own_datum = Transformer.from_crs(self.crs, self.crs.geodetic_crs, always_xy=True)
        datum = self.crs.geodetic_crs.name if self.crs.geodetic_crs else self.crs.name
        if group is groups[2]:
            self.warnings.append(f"no shift from WGS 84 to {datum} is known, so none is applied")
        elif not group.best_available:
            self.warnings.append(
                f"the best shift to {datum} needs a grid file that is not installed; "
                f"using {self.operation}, accurate to {self._transformer.accuracy:g} m"
            )
        if near and (stretch := self._stretch(*near)) > 0.001:
            self.warnings.append(f"{self.crs.name} is not conformal here, so layback may be out by {stretch:.1%}")
        if near and not self._covers(*near):
            self.warnings.append(
                f"the survey, at latitude {near[0]:.2f} and longitude {near[1]:.2f}, lies far outside "
                f"the area of {self.crs.name}: check `crs`"
            )

    def to_grid(self, latitude: ArrayLike, longitude: ArrayLike) -> tuple[Array, Array]:
        """Easting and northing; NaN where the grid cannot hold the point."""
        return _finite(*self._transformer.transform(np.asarray(longitude, float), np.asarray(latitude, float)))

    def to_geographic(self, east: ArrayLike, north: ArrayLike) -> tuple[Array, Array]:
        """Latitude and longitude on WGS 84."""
        points = np.asarray(east, float), np.asarray(north, float)
        return _finite(*self._transformer.transform(*points, direction="INVERSE")[::-1])

    def to_own_datum(self, east: Array, north: Array) -> tuple[Array, Array]:
        """Latitude and longitude in degrees on the grid's own datum, as P1/90 wants them."""
        assert self.crs.geodetic_crs is not None
        degrees = np.degrees(self.crs.geodetic_crs.axis_info[0].unit_conversion_factor)
        longitude, latitude = self._own_datum.transform(east, north)
        return _finite(latitude * degrees, longitude * degrees)

    def local(self, latitude: Array, longitude: Array) -> LocalGrid:
        """Measured by projecting a short piece of meridian, which suits any projection and unit."""
        ends = [self.to_grid(*moved(latitude, longitude, north, 0.0)) for north in (-5.0, 5.0)]
        east, north = ends[1][0] - ends[0][0], ends[1][1] - ends[0][1]
        return LocalGrid(np.degrees(np.arctan2(-east, north)), np.hypot(east, north) / 10)

    def _stretch(self, latitude: float, longitude: float) -> float:
        """By how much the scale eastwards differs from that northwards."""
        east, north = self.to_grid(*moved(np.full(3, latitude), np.full(3, longitude), [0, 10, 0], [0, 0, 10]))
        northwards, eastwards = np.hypot(east[1:] - east[0], north[1:] - north[0])
        return float(abs(eastwards / northwards - 1))

    def _covers(self, latitude: float, longitude: float) -> bool:
        if (area := self.crs.area_of_use) is None:
            return True
        width = area.east - area.west + (360 if area.east < area.west else 0)
        in_longitude = (longitude - area.west + _MARGIN) % 360 <= width + 2 * _MARGIN
        return in_longitude and area.south - _MARGIN <= latitude <= area.north + _MARGIN


def moved(latitude: Array, longitude: Array, north: ArrayLike, east: ArrayLike) -> tuple[Array, Array]:
    """Points moved by metres towards true north and east, on the ellipsoid."""
    azimuth = np.broadcast_to(np.degrees(np.arctan2(east, north)), np.shape(latitude))
    distance = np.broadcast_to(np.hypot(north, east), np.shape(latitude))
    new_longitude, new_latitude, _ = WGS84.fwd(longitude, latitude, azimuth, distance)
    return _finite(new_latitude, new_longitude)


def _finite(first: ArrayLike, second: ArrayLike) -> tuple[Array, Array]:
    good = np.isfinite(first) & np.isfinite(second)
    return np.where(good, first, np.nan), np.where(good, second, np.nan)
