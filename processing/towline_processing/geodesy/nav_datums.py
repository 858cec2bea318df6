"""Ge0MLib's NavS and NavP dictionaries, which describe the sensor's and the project's coordinates."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pyproj import Proj, Transformer
from pyproj.exceptions import ProjError

from towline_formats.errors import InputError, suggestion
from towline_formats.table import Array
from towline_processing.geodesy.projection import Projection
from towline_processing.geodesy.shifts import Helmert, geographic_pipeline, pipeline_step

Nav = Mapping[str, Any]

_TWO_PARALLELS = "lat_0 lon_0 lat_1 lat_2 x_0 y_0"
# By family and variant: PROJ's name, and what each number of ProjParam is.
_PROJECTIONS: dict[str, dict[int | None, tuple[str, str]]] = {
    "Utm": {None: ("tmerc", "lat_0 lon_0 k_0 x_0 y_0")},
    "LambAz": {None: ("laea", "lat_0 lon_0 x_0 y_0")},
    "LambertConicConf": {
        1: ("lcc", "lat_0 lon_0 k_0 x_0 y_0"),
        2: ("lcc", _TWO_PARALLELS),
        3: ("lcc", "lat_0 lon_0 k_0 x_0 y_0"),
        4: ("lcc", _TWO_PARALLELS),
        5: ("lcc", f"{_TWO_PARALLELS} k_0"),
    },
    "Mercator": {
        1: ("merc", "lon_0 k_0 x_0 y_0"),
        2: ("merc", "lat_ts lon_0 x_0 y_0"),
        3: ("merc", "lat_ts false_origin lon_0 x_0 y_0"),
        4: ("webmerc", "lon_0 x_0 y_0"),
    },
    "PolarStereo": {
        10: ("stere", "lon_0 k_0 x_0 y_0"),
        11: ("stere", "lon_0 k_0 x_0 y_0"),
        2: ("stere", "lat_ts lon_0 x_0 y_0"),
        3: ("stere", "lat_ts lon_0 x_0 y_0"),
    },
}
_FUNCTION = "gNavGeog2Proj"
_SHIFT_FUNCTION = "gNavGeoc2Geoc1032"
_KEYS = ("EllipParam", "ProjParam", "ProjForvFunc", "ProjRevFunc", "TargCode")
_SHIFT_KEYS = ("EllipTransParam", "EllipForvTransFunc", "EllipRevTransFunc")
_BELGIAN_TURN = 29.2985 / 3600  # degrees
_SENSOR_GRID, _SENSOR_GEOGRAPHIC, _PROJECT_GEOGRAPHIC, _PROJECT_GRID = 1, 2, 5, 6


class NavDatums:
    """Ge0MLib's NavS and NavP, and conversions between their six `TargCode`s.

    They are 1 sensor grid, 2 sensor geographic, 3 sensor geocentric, 4 project geocentric, 5 project geographic and 6
    project grid.
    """

    def __init__(self, nav_s: Nav, nav_p: Nav) -> None:
        self._navs = {"NavS": dict(nav_s), "NavP": dict(nav_p)}
        for place, keys in (("NavS", _KEYS + _SHIFT_KEYS), ("NavP", _KEYS)):
            if unknown := [key for key in self._navs[place] if key not in keys]:
                raise InputError(f"{place}: {unknown[0]!r} is not one of its fields; {suggestion(unknown[0], keys)}")
        self._sensor, self._project = _ellipsoid(nav_s, "NavS"), _ellipsoid(nav_p, "NavP")
        self._helmert = _helmert(nav_s)

    def projection(self, near: tuple[float, float] | None = None) -> Projection:
        """From the sensor's latitude and longitude to the project's grid."""
        pipeline = geographic_pipeline(self._sensor, self._pipeline_to_next(3), self._project)
        projection = Projection(f"{_proj_string(self._navs['NavP'], 'NavP')} +type=crs", near, pipeline)
        projection.operation = f"NavS to NavP: {self._helmert or 'no datum shift'}"
        return projection

    def convert(
        self,
        first: ArrayLike,
        second: ArrayLike,
        third: ArrayLike = 0.0,
        *,
        source: int | None = None,
        target: int | None = None,
    ) -> tuple[Array, Array, Array]:
        """Converts points, which are (E, N, height), (latitude, longitude, height) or (X, Y, Z), as their code says.

        The codes default to the `TargCode` of NavS and of NavP. Give the height back, and the way back is exact.
        """
        source = self._navs["NavS"].get("TargCode", _SENSOR_GEOGRAPHIC) if source is None else source
        target = self._navs["NavP"].get("TargCode", _PROJECT_GRID) if target is None else target
        for code in (source, target):
            if code not in range(_SENSOR_GRID, _PROJECT_GRID + 1):
                raise InputError(f"TargCode must be a whole number from 1 to 6, not {code!r}")
        x, y, z = (np.array(each, float) for each in np.broadcast_arrays(first, second, third))
        if source == target:
            return x, y, z
        if source in (_SENSOR_GRID, _PROJECT_GRID):
            # PROJ inverts some projections by a series that is a millimetre out, so aim off by its miss.
            place = "NavS" if source == _SENSOR_GRID else "NavP"
            grid = Proj(_proj_string(self._navs[place], place))
            back_x, back_y = grid(*grid(x, y, inverse=True))
            x, y = 2 * x - back_x, 2 * y - back_y
        geographic = (_SENSOR_GEOGRAPHIC, _PROJECT_GEOGRAPHIC)
        steps = " ".join(
            self._pipeline_to_next(code) for code in range(int(min(source, target)), int(max(source, target)))
        )
        x, y = (y, x) if source in geographic else (x, y)
        transformer = Transformer.from_pipeline(f"+proj=pipeline {steps}")
        points = np.array(transformer.transform(x, y, z, direction="FORWARD" if source < target else "INVERSE"))
        x, y, z = np.where(np.isfinite(points).all(axis=0), points, np.nan)
        return (y, x, z) if target in geographic else (x, y, z)

    def _pipeline_to_next(self, code: int) -> str:
        """The pipeline from a code to the next."""
        if code == 1:
            return f"+step +inv {_proj_string(self._navs['NavS'], 'NavS')}"
        if code == 2:
            return f"+step +proj=cart {self._sensor}"
        if code == 3:
            return pipeline_step(self._helmert) if self._helmert else "+step +proj=noop"
        return (
            f"+step +inv +proj=cart {self._project}"
            if code == 4
            else f"+step {_proj_string(self._navs['NavP'], 'NavP')}"
        )


def _numbers(nav: Nav, key: str, place: str, count: int | None = None) -> list[float]:
    try:
        numbers: list[float] = np.asarray(nav[key], float).ravel().tolist()
    except KeyError:
        raise InputError(f"{place}: {key} is missing") from None
    except (TypeError, ValueError):
        numbers = []
    if not numbers or not np.isfinite(numbers).all() or count not in (None, len(numbers)):
        raise InputError(f"{place}.{key}: it must be a list of {count or 'some'} numbers, not {nav[key]!r}")
    return numbers


def _ellipsoid(nav: Nav, place: str) -> str:
    radius, eccentricity = _numbers(nav, "EllipParam", place, 2)
    if radius <= 0 or not 0 <= eccentricity < 1:
        raise InputError(f"{place}.EllipParam: give the semi-major axis in metres and the first eccentricity")
    return f"+a={radius!r} +b={radius * math.sqrt(1 - eccentricity**2)!r}"


def _helmert(nav: Nav) -> Helmert | None:
    if not np.size(nav.get("EllipTransParam", ())):
        return None
    if (function := nav.get("EllipForvTransFunc", _SHIFT_FUNCTION)) not in (_SHIFT_FUNCTION, f"{_SHIFT_FUNCTION}inv"):
        raise InputError(f"NavS.EllipForvTransFunc: {function!r} is not known; use {_SHIFT_FUNCTION!r}")
    x, y, z, about_x, about_y, about_z, scale = _numbers(nav, "EllipTransParam", "NavS", 7)
    if abs(scale) > 1e-3:
        raise InputError(f"NavS.EllipTransParam: the scale is a plain ratio, so {scale:g} ppm is written {scale:g}e-6")
    towards: Any = "project" if function == _SHIFT_FUNCTION else "wgs84"
    return Helmert((x, y, z), (about_x, about_y, about_z), scale * 1e6, "coordinate_frame", towards)


def _proj_string(nav: Nav, place: str) -> str:
    """The projection as a PROJ string."""
    numbers, function = _numbers(nav, "ProjParam", place), str(nav.get("ProjForvFunc", ""))
    if (family := function.removeprefix(_FUNCTION)) not in _PROJECTIONS:
        hint = suggestion(function, [_FUNCTION + each for each in _PROJECTIONS])
        raise InputError(f"{place}.ProjForvFunc: {function!r} is not known; {hint}")
    variants = _PROJECTIONS[family]
    variant: Any = None if None in variants else numbers.pop()
    if variant not in variants:
        raise InputError(f"{place}.ProjParam: its last number picks the variant of {family}, one of {list(variants)}")
    method, names = variants[variant]
    if len(numbers) != len(names.split()):
        raise InputError(f"{place}.ProjParam: {family} needs {len(names.split())} parameters here, not {len(numbers)}")
    terms: dict[str, Any] = dict(zip(names.split(), numbers, strict=True))

    def text() -> str:
        return f"+proj={method} {' '.join(f'+{key}={value}' for key, value in terms.items())} {_ellipsoid(nav, place)}"

    false_origin = terms.pop("false_origin", None)
    if method == "stere":
        terms["lat_0"] = -90 if variant == 10 or terms.get("lat_ts", 0) < 0 else 90
        false_origin = terms["lat_ts"] if variant == 3 else None
    elif method == "lcc":
        terms.setdefault("lat_1", terms["lat_0"])
        if variant == 3:
            terms |= {"x_0": -terms["x_0"], "axis": "wnu"}
    try:
        grid = Proj(text())
    except ProjError as error:
        raise InputError(f"{place}.ProjParam: these numbers make no projection: {error}") from None
    # PROJ lacks these variants, but each is a plain one with its origin moved.
    if false_origin is not None:
        terms["y_0"] += terms["y_0"] - grid(terms["lon_0"], false_origin)[1]
    if (method, variant) == ("lcc", 4):
        cone = grid.get_factors(terms["lon_0"] + 1, terms["lat_1"]).meridian_convergence
        terms["lon_0"] += _BELGIAN_TURN / cone
    return text()
