"""Datum shifts that the user pins: by EPSG operation code, PROJ pipeline or seven parameters."""

import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from pyproj import CRS, Transformer
from pyproj.crs import CoordinateOperation  # type: ignore[attr-defined]
from pyproj.exceptions import ProjError

from towline_formats.errors import InputError, suggestion
from towline_formats.table import Array

_CONVENTIONS, _TARGETS = ("position_vector", "coordinate_frame"), ("project", "wgs84")


@dataclass(frozen=True)
class Helmert:
    """A datum shift by seven parameters, in metres, arc seconds and parts per million.

    The two conventions differ in the sign of the rotations, so there is no default. `towards` says which way the
    numbers go: from WGS 84 to the project's datum, or, as EPSG and `towgs84` give them, to WGS 84.
    """

    translation: tuple[float, float, float]
    rotation: tuple[float, float, float]
    scale: float
    convention: Literal["position_vector", "coordinate_frame"]
    towards: Literal["project", "wgs84"] = "project"

    def __post_init__(self) -> None:
        for key, word, choices in (("convention", self.convention, _CONVENTIONS), ("towards", self.towards, _TARGETS)):
            if word not in choices:
                raise InputError(f"datum shift: {key} {word!r} is not known; {suggestion(str(word), choices)}")
        for key in ("translation", "rotation"):
            object.__setattr__(self, key, tuple(map(float, getattr(self, key))))
            if len(getattr(self, key)) != 3:
                raise InputError(f"datum shift: {key} needs three numbers, for X, Y and Z")
        if not np.isfinite([*self.translation, *self.rotation, self.scale]).all():
            raise InputError("datum shift: all seven parameters must be numbers")

    def __str__(self) -> str:
        numbers = " ".join(f"{each:.10g}" for each in (*self.translation, *self.rotation, self.scale))
        return f"{numbers} ({self.convention.replace('_', ' ')}, {'to' if self.towards == 'wgs84' else 'from'} WGS 84)"


def geographic_pipeline(source_ellipsoid: str, geocentric_step: str, target_ellipsoid: str) -> str:
    return (
        f"+proj=pipeline +step +proj=cart {source_ellipsoid} {geocentric_step} +step +inv +proj=cart {target_ellipsoid}"
    )


class PinnedShift:
    """Between the receivers' longitude and latitude and those of `datum`, which are in its own unit and meridian."""

    def __init__(self, shift: Helmert | int | str, datum: CRS) -> None:
        assert datum.ellipsoid is not None and datum.prime_meridian is not None
        self.warnings: list[str] = []
        self._degrees = math.degrees(datum.axis_info[0].unit_conversion_factor)
        self._meridian = math.degrees(
            datum.prime_meridian.longitude * float(datum.prime_meridian.unit_conversion_factor)
        )
        self._registered = self._reversed = False
        self.area: Any = None
        self.description = str(shift)
        if isinstance(shift, Helmert):
            axes = f"+a={datum.ellipsoid.semi_major_metre!r} +b={datum.ellipsoid.semi_minor_metre!r}"
            shift = geographic_pipeline("+ellps=WGS84", pipeline_step(shift), axes)
        try:
            if (code := str(shift).upper().removeprefix("EPSG:")).isdecimal():
                shift = self._look_up(code, datum)
            self._transformer = Transformer.from_pipeline(str(shift))
        except ProjError as error:
            raise InputError(
                f"the datum shift {self.description!r} is neither a usable EPSG operation nor a PROJ pipeline: {error}"
            ) from None

    def _look_up(self, code: str, datum: CRS) -> str:
        operation = CoordinateOperation.from_epsg(code)
        self.description = f"{operation.name} (EPSG:{code})"
        record = operation.to_json_dict()
        ends = [CRS.from_json_dict(record[key]) for key in ("source_crs", "target_crs") if key in record]
        ours = [end.is_geographic and _same_datum(end, datum) for end in ends]
        if not any(ours):
            raise InputError(f"{self.description} does not shift latitude and longitude to or from {datum.name}")
        if missing := [grid.short_name for grid in operation.grids if not grid.available]:
            raise InputError(f"{self.description} needs the grid file {missing[0]}, which is not installed")
        self._registered, self._reversed, self.area = True, ours[0], operation.area_of_use
        if (other := ends[ours[0]]).name != "WGS 84":
            self.warnings.append(f"{self.description} takes the receivers' positions to be on {other.name}")
        return f"EPSG:{code}"

    def forward(self, longitude: Array, latitude: Array) -> tuple[Array, Array]:
        if self._registered:
            return self._latitude_first(longitude, latitude, self._reversed)
        longitude, latitude = self._transformer.transform(longitude, latitude)
        return (longitude - self._meridian) / self._degrees, latitude / self._degrees

    def back(self, longitude: Array, latitude: Array) -> tuple[Array, Array]:
        if self._registered:
            return self._latitude_first(longitude, latitude, not self._reversed)
        return self._transformer.transform(*self.from_greenwich(longitude, latitude), direction="INVERSE")

    def from_greenwich(self, longitude: Array, latitude: Array) -> tuple[Array, Array]:
        return longitude * self._degrees + self._meridian, latitude * self._degrees

    def _latitude_first(self, longitude: Array, latitude: Array, inverse: bool) -> tuple[Array, Array]:
        latitude, longitude = self._transformer.transform(
            latitude, longitude, direction="INVERSE" if inverse else "FORWARD"
        )
        return longitude, latitude


def _same_datum(first: Any, second: Any) -> bool:
    """A CRS made from a PROJ string names no datum, so there the ellipsoid has to decide."""
    if "unknown" in second.datum.name.lower():
        return bool(abs(first.ellipsoid.semi_minor_metre - second.ellipsoid.semi_minor_metre) < 1e-3)
    return bool(first.datum.name.removesuffix(" ensemble") == second.datum.name.removesuffix(" ensemble"))


def pipeline_step(shift: Helmert) -> str:
    """The geocentric pipeline step. PROJ inverts `affine` exactly, and `helmert` only to first order."""
    sign = 1 if shift.convention == "coordinate_frame" else -1
    x, y, z = (sign * math.radians(each / 3600) for each in shift.rotation)
    matrix = (1 + shift.scale * 1e-6) * np.array([[1, z, -y], [-z, 1, x], [y, -x, 1]])
    terms = [f"+s{row + 1}{column + 1}={value:.17g}" for (row, column), value in np.ndenumerate(matrix)]
    terms += [f"+{axis}off={value!r}" for axis, value in zip("xyz", shift.translation, strict=True)]
    return f"+step {'+inv ' if shift.towards == 'wgs84' else ''}+proj=affine {' '.join(terms)}"
