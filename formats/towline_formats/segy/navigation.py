"""Times and coordinates from trace headers, and header fields from times and coordinates."""

from collections.abc import Iterable
from enum import IntEnum
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from towline_formats import times as calendar
from towline_formats.errors import InputError, suggestion
from towline_formats.notations import pack_angle, unpack_angle
from towline_formats.table import TIME, Array, Table


class Units(IntEnum):
    """Codes of `CoordinateUnits`. 0 is read as a length."""

    LENGTH = 1
    ARC_SECONDS = 2
    DEGREES = 3
    DMS = 4
    """DDDMMSS.ss"""
    DEGREES_MINUTES = 255
    """DDDMM.mmm, Ge0MLib's own"""


POINTS = ("Source", "Group", "cdp")
ANGULAR = tuple(units for units in Units if units != Units.LENGTH)
TIME_NAMES = ("YearDataRecorded", "DayOfYear", "HourOfDay", "MinuteOfHour", "SecondOfMinute")
MILLISECONDS, MILLISECONDS_NOTE = "GapSize", "Bytes 177-178 are the milliseconds of the ping time"
"""A field that has no use at sea, and the line by which a text header says that Towline has put these there."""
LEGAL_SCALARS = (0, *(sign * 10**power for sign in (1, -1) for power in range(5)))
_TOO_FINE: dict[int, int] = {Units.LENGTH: 2, Units.ARC_SECONDS: 1, Units.DMS: 1}  # how many of the scalars
_PACKED: dict[int, tuple[Literal["dm", "dms"], int]] = {Units.DMS: ("dms", 3600), Units.DEGREES_MINUTES: ("dm", 60)}
_UTC = 4
_MOST_IN_32_BITS = 2**31 - 1


def scaled(values: ArrayLike, scalar: ArrayLike) -> Array:
    """True values from stored ones: a positive scalar multiplies, a negative one divides, and 0 counts as 1.

    >>> scaled([1234, 1234, 1234], [-100, 0, 10])
    array([   12.34,  1234.  , 12340.  ])
    """
    factor = np.asarray(scalar, float)
    return np.asarray(np.asarray(values, float) * np.maximum(factor, 1) / np.maximum(-factor, 1))


def unscaled(values: ArrayLike, scalar: ArrayLike) -> Array:
    """The inverse of `scaled`, rounded to whole numbers."""
    return np.asarray(np.rint(scaled(values, -np.asarray(scalar, float))))


def navigation_names(fields: Iterable[str]) -> list[str]:
    """Of a file's fields, those that `times`, `coordinates` and `water_depths` draw on."""
    places = [point + axis for point in POINTS for axis in "XY"]
    wanted = {*TIME_NAMES, *places, *(f"Ext{name}" for name in (*places, "Nanosecond"))}
    wanted |= {"SourceGroupScalar", "CoordinateUnits", "SourceWaterDepth", "GroupWaterDepth", "ElevationScalar"}
    return [name for name in fields if name in wanted]


def doubts(headers: Table) -> list[str]:
    """About the coordinates that `coordinates` gives."""
    used = headers.take((headers["SourceX"] != 0) | (headers["GroupX"] != 0))
    scalars = np.setdiff1d(used["SourceGroupScalar"], LEGAL_SCALARS)
    units = np.setdiff1d(used["CoordinateUnits"], (0, *Units))
    found = [f"the coordinate scalar {each} is no power of ten, so positions are doubtful" for each in scalars[:1]]
    if "GpsLat" in (place := places(used)):
        angular = np.isin(used["CoordinateUnits"], ANGULAR) & (used["SourceX"].any() <= (used["SourceX"] != 0))
        if count := np.count_nonzero(angular & np.isnan(place["GpsLat"])):
            found.append(f"{count} positions are impossible; the units code or scalar is wrong, or X is latitude")
    return found + [f"there are no coordinate units {each}; they are read as lengths" for each in units[:1]]


def delays(headers: Table) -> Array:
    """The time of each trace's first sample in milliseconds.

    Before revision 1 the bytes of the time scalar were the maker's own, so only a legal one is applied.
    """
    scalar = headers["ScalarTraceHeader"]
    return scaled(headers["DelayRecordingTime"], np.where(np.isin(scalar, LEGAL_SCALARS), scalar, 1))


def water_depths(headers: Table) -> Array:
    """The water depth at the source, else at the group, in the file's unit of length; NaN where both are 0."""
    stored = np.where(headers["SourceWaterDepth"] != 0, headers["SourceWaterDepth"], headers["GroupWaterDepth"])
    return np.where(stored != 0, scaled(stored, headers["ElevationScalar"]), np.nan)


def times(headers: Table) -> Array:
    """Each trace's time stamp as it stands, NaT where there is none or an impossible one."""
    year, day, hour, minute, second = (headers[name].astype(float) for name in TIME_NAMES)
    days = calendar.ordinal_day_number(calendar.full_year(year), day)
    known = ~np.isnan(days) & (year >= 0) & (hour >= 0) & (hour < 24)
    known &= (minute >= 0) & (minute < 60) & (second >= 0) & (second <= 60)
    instants = np.where(known, days, 0).astype(np.int64) * calendar.DAY
    instants += calendar.nanoseconds_of_day(np.where(known, 3600 * hour + 60 * minute + second, 0))
    if "ExtNanosecond" in headers:
        instants += headers["ExtNanosecond"]
    return np.asarray(np.where(known, instants, calendar.NO_TIME).view(TIME))


def time_fields(instants: ArrayLike) -> dict[str, Array]:
    """The fields for UTC times. They hold whole seconds, so the fraction is dropped; NaT gives zeros."""
    exact = np.asarray(instants, TIME)
    years, days = exact.astype("datetime64[Y]"), exact.astype("datetime64[D]")
    seconds = (exact - days).view(np.int64) // calendar.SECOND
    values = (years.view(np.int64) + 1970, (days - years).view(np.int64) + 1)
    values_of_day = (seconds // 3600, seconds // 60 % 60, seconds % 60)
    fields = dict(zip(TIME_NAMES, values + values_of_day, strict=True)) | {"TimeBaseCode": _UTC}
    return {name: np.where(np.isnat(exact), 0, each) for name, each in fields.items()}


def checked_point(point: str) -> str:
    if point not in POINTS:
        raise InputError(f"trace headers have no position called {point!r}: {suggestion(point, POINTS)}")
    return point


def coordinates(headers: Table, point: str = "Source", *, units: int | None = None, scalar: int | None = None) -> Table:
    """`GpsLat` and `GpsLon` of traces with angular units, and `GpsE` and `GpsN` of the others.

    `point` is Source, Group or cdp. `units` and `scalar` override the headers' own. X is longitude or easting. A
    position of 0, 0, or an impossible one, is missing.
    """
    count = len(headers)
    codes = headers["CoordinateUnits"] if units is None else np.full(count, _checked_units(units))
    x, y = (_stored_coordinate(headers, checked_point(point) + axis, scalar) for axis in "XY")
    known, angular = (x != 0) | (y != 0), np.isin(codes, ANGULAR)
    table = Table()
    if angular.any():
        latitude, longitude = _degrees(y, codes), _degrees(x, codes)
        on_globe = known & angular & (abs(latitude) <= 90) & (abs(longitude) <= 360)
        table["GpsLat"] = np.where(on_globe, latitude, np.nan)
        table["GpsLon"] = np.where(on_globe, np.where(longitude > 180, longitude - 360, longitude), np.nan)
    if not angular.any() or (known & ~angular).any():
        table["GpsE"], table["GpsN"] = (np.where(known & ~angular, each, np.nan) for each in (x, y))
    return table


def places(headers: Table) -> Table:
    """`GpsTime` and the source's coordinates; the group's in a file that has none for the source."""
    point = "Source" if headers["SourceX"].any() or headers["SourceY"].any() else "Group"
    return Table({"GpsTime": times(headers), **dict(coordinates(headers, point).items())})


def coordinate_fields(
    x: ArrayLike, y: ArrayLike, point: str = "Source", *, units: int = Units.LENGTH, scalar: int | None = None
) -> dict[str, Array]:
    """The fields for eastings and northings, or with angular `units` for longitudes and latitudes in degrees.

    NaN gives 0, 0. The default scalar is `finest_scalar`. Source, Group and cdp share the scalar and the units.

    >>> coordinate_fields([-91.5], [17.25], units=Units.DMS, scalar=-100)["SourceX"]
    array([-91300000.])
    """
    x, y = np.broadcast_arrays(np.asarray(x, float), np.asarray(y, float))
    units, known = _checked_units(units), np.isfinite(x) & np.isfinite(y)
    x, y = np.where(known, x, 0), np.where(known, y, 0)
    scalar = finest_scalar([x, y], units) if scalar is None else scalar
    return {
        f"{checked_point(point)}X": _as_header_integers(x, units, scalar),
        f"{point}Y": _as_header_integers(y, units, scalar),
        "SourceGroupScalar": np.full(x.shape, scalar),
        "CoordinateUnits": np.full(x.shape, int(units)),
    }


def finest_scalar(values: ArrayLike, units: int) -> int:
    """The legal scalar with the smallest step at which the values fit, though no finer than a few centimetres need."""
    largest = np.nan_to_num(np.abs(np.asarray(values, float))).max(initial=0)
    choices = (-10_000, -1000, -100, -10, 1, 10, 100, 1000)[_TOO_FINE.get(units, 0) :]
    return next(
        (each for each in choices if _as_header_integers(np.array(largest), units, each) <= _MOST_IN_32_BITS), 10_000
    )


def _checked_units(units: int) -> Units:
    try:
        return Units(units)
    except ValueError:
        choices = ", ".join(f"{each.value} ({each.name.lower().replace('_', ' ')})" for each in Units)
        raise InputError(f"there are no coordinate units {units}: choose from {choices}") from None


def _stored_coordinate(headers: Table, name: str, scalar: int | None) -> Array:
    values = scaled(headers[name], headers["SourceGroupScalar"] if scalar is None else scalar)
    if f"Ext{name}" not in headers:
        return values
    exact = headers[f"Ext{name}"]
    return np.where((exact != 0) & np.isfinite(exact), exact, values)


def _degrees(values: Array, codes: Array) -> Array:
    degrees = np.where(codes == Units.ARC_SECONDS, values / 3600, values)
    for units, (form, _) in _PACKED.items():
        degrees[codes == units] = unpack_angle(values[codes == units], form)
    return degrees


def _as_header_integers(values: Array, units: int, scalar: int) -> Array:
    """Rounding comes before the split into degrees, minutes and seconds, so that none of them reaches 60."""
    if units not in _PACKED:
        return unscaled(values * (3600 if units == Units.ARC_SECONDS else 1), scalar)
    form, parts = _PACKED[units]
    return unscaled(pack_angle(scaled(unscaled(values * parts, scalar), scalar) / parts, form), scalar)
