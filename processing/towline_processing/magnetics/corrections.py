"""From total field to residual, anomaly and gradients."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline
from scipy.ndimage import median_filter

from towline_formats.errors import InputError, naming, warn
from towline_formats.table import Array, Table
from towline_processing.interpolation import interpolate, seconds_since
from towline_processing.magnetics import sensors
from towline_processing.magnetics.sensors import mean_of_sensors, median, per_sensor, require_readings
from towline_processing.qc.loess import loess
from towline_processing.tables import require, require_positive, require_times

__all__ = ["correct"]

_AXES = ("MagGradAlong", "MagGradAcross", "MagGradUp")
# Not every call gives these, so those of an earlier call must not stay in the table.
_OPTIONAL_COLUMNS = ("MagHeadingError", "MagBalance", "MagDiurnal", "MagGradient", *_AXES)
_DEFAULT_BACKGROUND = (60.0, 15.0, 30.0)  # the longest of so many metres, altitudes and steps between readings
_BINS_PER_BACKGROUND = 41
_BACKGROUND_ROUNDS = 12
_SLOPE_BASE = 0.5  # metres either side


def correct(
    readings: Table,
    normal: ArrayLike,
    *,
    base: Table | None = None,
    base_level: float | None = None,
    base_gap: float = 600.0,
    heading_errors: Sequence[Sequence[tuple[float, float]]] = (),
    balance: bool = True,
    background: float | None = None,
    offsets: ArrayLike | None = None,
) -> Table:
    """One line's readings with each correction, the residual, the anomaly and the gradients as new columns, in nT.

    MagResidual = MagAbsT - MagHeadingError - MagBalance - MagDiurnal - MagNormal
    MagAnomaly = MagResidual - MagBackground

    readings: `GpsTime`, and `MagAbsT` in nT with a channel for each sensor. Take spikes out first, with `qc.despike`.
        `MagAlong` is the distance along the line in metres. Without it, `GpsE` and `GpsN` give it, and must be metres.
    normal: the Earth's field in nT as north, east and down: one vector, or one for each reading from `normal.igrf`.
    base: `GpsTime` and `MagAbsT` of a base station. MagDiurnal = its MagAbsT - base_level.
    base_level: the field in nT that counts as no variation. By default it is the base station's median.
    base_gap: seconds across which the base is interpolated. A longer gap gives a warning, and has no residual.
    heading_errors: for each sensor, pairs of true heading in degrees and error in nT. It needs `GpsHeading`.
    balance: whether to take off each sensor's median difference from the mean of all sensors.
    background: cut-off wavelength in metres of the high-pass filter that gives `MagAnomaly`. By default it is the
        longest of 60 m, 15 times `Altitude` and 30 readings.
    offsets: metres forward, starboard and up of each sensor, for the gradients between them in nT/m.
        Without it there is only the gradient along the track.

    >>> times = np.array([0, 1, 2], "datetime64[s]")
    >>> line = Table({"GpsTime": times, "MagAlong": [0.0, 2, 4], "MagAbsT": [50_012.0, 50_013, 50_014]})
    >>> station = Table({"GpsTime": times[::2], "MagAbsT": [48_002.0, 48_004]})
    >>> correct(line, [30_000, 0, 40_000], base=station, base_level=48_000)["MagResidual"]
    array([10., 10., 10.])
    """
    require_readings(readings, "the readings", "GpsTime", "MagAbsT")
    require_positive(base_level=base_level, base_gap=base_gap, background=background)
    vectors = normal_vectors(normal)
    if len(vectors) not in (1, len(readings)):
        raise InputError(f"there are {len(readings)} readings, but `normal` has {len(vectors)} rows")
    field, good = per_sensor(readings["MagAbsT"]), sensors.measured(readings)
    along = readings["MagAlong"] if "MagAlong" in readings else sensors.distance_along(readings)
    columns = {"MagAlong": along, "MagNoise": sensors.fourth_difference(np.where(good, field, np.nan))}

    if any(len(pairs) for pairs in heading_errors):
        columns["MagHeadingError"] = _heading_errors(readings, heading_errors)
        field = field - columns["MagHeadingError"]
    if balance and field.shape[1] > 1:
        columns["MagBalance"] = np.tile(_sensor_biases(np.where(good, field, np.nan)), (len(field), 1))
        field = field - columns["MagBalance"]
    variation = bridged_variation = np.zeros(len(field))
    if base is not None:
        variation, bridged_variation = _diurnal(base, base_level, readings["GpsTime"], base_gap)
        columns["MagDiurnal"] = variation
        if missing := np.count_nonzero(np.isnan(variation)):
            first, last = np.datetime_as_string(base["GpsTime"][[0, -1]], "m")
            warn(
                f"the base station does not cover {missing} of {len(variation)} readings, which get no residual; "
                f"it runs from {first} to {last}"
            )
    columns["MagNormal"] = np.linalg.norm(vectors, axis=1) + np.zeros(len(field))
    columns["MagResidual"] = field - (variation + columns["MagNormal"])[:, None]

    # A gap of the base station must not hide targets. It is bridged here, and the background takes up the error.
    local = field - (bridged_variation + columns["MagNormal"])[:, None]
    length = background or _default_background_length(readings, along)
    columns["MagBackground"] = np.column_stack([background_curve(each, along, length) for each in local.T])
    columns["MagAnomaly"] = local - columns["MagBackground"]
    columns |= gradients(field, offsets, along)
    result = readings.select(name for name in readings if name not in _OPTIONAL_COLUMNS)
    for name, values in columns.items():
        result[name] = sensors.squeezed(values)
    return result


def normal_vectors(normal: ArrayLike) -> Array:
    """The argument `normal`, checked, with shape (rows, 3)."""
    vectors = np.atleast_2d(np.asarray(normal, float))
    if vectors.shape[1:] != (3,) or not np.isfinite(vectors).any():
        raise InputError("`normal` must be north, east and down in nT, as `models.vector` and `normal.igrf` give")
    return vectors


def _heading_errors(readings: Table, errors: Sequence[Sequence[tuple[float, float]]]) -> Array:
    require(readings, "GpsHeading")
    if len(errors) != (count := per_sensor(readings["MagAbsT"]).shape[1]):
        raise InputError(f"`heading_errors` needs a list of pairs for each of the {count} sensors, not {len(errors)}")
    for number, pairs in enumerate(errors):
        if len({heading % 360 for heading, _ in pairs}) < len(pairs):
            raise InputError(f"`heading_errors` gives a heading twice for sensor {number}")
    return np.column_stack([heading_error(pairs, readings["GpsHeading"]) for pairs in errors])


def _default_background_length(readings: Table, along: Array) -> float:
    altitude = median(readings["Altitude"]) if "Altitude" in readings else np.nan
    return float(np.nanmax(np.array([1.0, altitude, along[-1] / len(along)]) * _DEFAULT_BACKGROUND))


def heading_error(pairs: Sequence[tuple[float, float]], heading: Array) -> Array:
    """A smooth curve round the compass through errors that were measured on some headings.

    >>> heading_error([(0, 1.0), (180, -1.0)], np.array([0, 90, 540])).round(3) + 0
    array([ 1.,  0., -1.])
    """
    if len(pairs) < 2:
        return np.full(len(heading), pairs[0][1] if len(pairs) else 0.0)
    headings, errors = np.array(sorted((each % 360, error) for each, error in pairs)).T
    return np.asarray(
        CubicSpline(np.r_[headings, headings[0] + 360], np.r_[errors, errors[0]], bc_type="periodic")(heading)
    )


def _diurnal(base: Table, level: float | None, at: Array, max_gap: float) -> tuple[Array, Array]:
    """The variation with NaN in the base station's gaps, and the same with the gaps bridged."""
    with naming("the base station"):
        require(base, "MagAbsT")
        require_times(base)
        field = per_sensor(base["MagAbsT"])[:, 0]
        if not (known := np.isfinite(field)).any():
            raise InputError("it has no total field")
    base = Table({"GpsTime": base["GpsTime"][known], "MagAbsT": field[known]})
    level = level or median(field)
    bridged = np.interp(seconds_since(at, at[0]), seconds_since(base["GpsTime"], at[0]), base["MagAbsT"])
    return interpolate(base, "MagAbsT", at, max_gap) - level, bridged - level


def _sensor_biases(values: Array) -> Array:
    """Each sensor's steady difference from the mean of all."""
    alive = np.isfinite(values).any(axis=0)
    if alive.sum() < 2:
        return np.zeros(values.shape[1])
    mean = values[:, alive].mean(axis=1)
    return np.nan_to_num([median(each - mean) for each in values.T])


def background_curve(values: Array, along: Array, length: float) -> Array:
    """A low-pass filter with a cut-off wavelength of `length` metres. It is robust, so anomalies do not pull it."""
    if (known := np.isfinite(values)).sum() < 2 or not np.ptp(along[known]):
        return np.full(len(values), median(values))
    step = max(length / _BINS_PER_BACKGROUND, float(np.ptp(along[known])) / len(values))
    _, members, counts = np.unique(along[known] // step, return_inverse=True, return_counts=True)
    places, means = (np.bincount(members, each[known]) / counts for each in (along, values))
    nodes = np.linspace(places[0], places[-1], round((places[-1] - places[0]) / step) + 1)
    series, span = np.interp(nodes, places, means), max(round(length / step), 7)
    curve = loess(median_filter(series, 2 * span + 1, mode="nearest"), span)
    for _ in range(_BACKGROUND_ROUNDS):
        limit = 3 * median(np.abs(series - curve)) or 1.0
        curve = loess(curve + (series - curve) / (1 + ((series - curve) / limit) ** 2), span)
    return np.asarray(np.interp(along, nodes, curve))


def gradients(values: Array, offsets: ArrayLike | None, along: Array) -> dict[str, Array]:
    """Gradients between neighbouring sensors, and along each axis that the frame spans.

    If no sensor is ahead of another, the forward gradient comes from successive readings.
    """
    if offsets is None:
        values, offsets = mean_of_sensors(values)[:, None], np.zeros((1, 3))
    offsets = np.asarray(offsets, float)
    if offsets.shape != (values.shape[1], 3) or len(np.unique(offsets, axis=0)) < len(offsets):
        raise InputError(f"`offsets` needs a different (forward, starboard, up) for each of {values.shape[1]} sensors")
    found: dict[str, Array] = {}
    if len(offsets) > 1:
        found["MagGradient"] = np.diff(values, axis=1) / np.linalg.norm(np.diff(offsets, axis=0), axis=1)
    offsets = offsets - offsets.mean(axis=0)
    inverse = np.linalg.pinv(offsets, rcond=1e-3)
    for name, weights, share in zip(_AXES, inverse, np.diag(inverse @ offsets), strict=True):
        if share > 0.99:
            found[name] = values @ weights
    if _AXES[0] not in found:
        found[_AXES[0]] = _slope_along_track(mean_of_sensors(values), along)
    found["MagGradTotal"] = np.sqrt(np.sum([found[name] ** 2 for name in _AXES if name in found], axis=0))
    return found


def _slope_along_track(values: Array, along: Array) -> Array:
    rows = np.arange(len(values))
    behind = np.minimum(np.searchsorted(along, along - _SLOPE_BASE), rows - 1).clip(0)
    ahead = np.maximum(np.searchsorted(along, along + _SLOPE_BASE, "right") - 1, rows + 1).clip(max=len(rows) - 1)
    way = along[ahead] - along[behind]
    return np.asarray((values[ahead] - values[behind]) / np.where(way > 0, way, np.nan))
