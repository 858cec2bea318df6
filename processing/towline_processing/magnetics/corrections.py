"""From total field to residual, anomaly and gradients. Arrays have shape (rows, sensors)."""

from collections.abc import Sequence

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.ndimage import median_filter

from towline_formats.table import Array, Table
from towline_processing.interpolation import interpolate, seconds_since
from towline_processing.magnetics.sensors import mean_of_sensors, median
from towline_processing.qc.loess import loess
from towline_processing.survey.sections.magnetics import Sensor

_AXES = ("MagGradAlong", "MagGradAcross", "MagGradUp")
_BINS_PER_BACKGROUND = 41
_BACKGROUND_ROUNDS = 12
_SLOPE_BASE = 0.5  # metres either side


def heading_error(pairs: Sequence[tuple[float, float]], heading: Array) -> Array:
    """A smooth curve round the compass through errors that were measured on some headings.

    >>> heading_error([(0, 1.0), (180, -1.0)], np.array([0, 90, 540])).round(3) + 0
    array([ 1.,  0., -1.])
    """
    if len(pairs) < 2:
        return np.full(len(heading), pairs[0][1] if pairs else 0.0)
    headings, errors = np.array(sorted((each % 360, error) for each, error in pairs)).T
    return np.asarray(
        CubicSpline(np.r_[headings, headings[0] + 360], np.r_[errors, errors[0]], bc_type="periodic")(heading)
    )


def diurnal(base: Table, level: float, at: Array, max_gap: float) -> tuple[Array, Array]:
    """The variation where the base station tells it, and the same with its gaps bridged."""
    bridged = np.interp(seconds_since(at, at[0]), seconds_since(base["GpsTime"], at[0]), base["MagAbsT"])
    return interpolate(base, "MagAbsT", at, max_gap) - level, bridged - level


def balance(values: Array) -> Array:
    """Each sensor's steady difference from the mean of all."""
    alive = np.isfinite(values).any(axis=0)
    if alive.sum() < 2:
        return np.zeros(values.shape[1])
    mean = values[:, alive].mean(axis=1)
    return np.nan_to_num([median(each - mean) for each in values.T])


def background(values: Array, along: Array, length: float) -> Array:
    """A smooth curve that follows what is longer than `length` metres, and is not drawn aside by anomalies."""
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


def gradients(values: Array, sensors: Sequence[Sensor], along: Array) -> dict[str, Array]:
    """Between neighbours, and along each axis that the frame spans. Forwards, the track stands in for the frame."""
    offsets = np.array([(each.forward, each.starboard, each.up) for each in sensors])
    found: dict[str, Array] = {}
    if len(sensors) > 1:
        found["MagGradient"] = np.diff(values, axis=1) / np.linalg.norm(np.diff(offsets, axis=0), axis=1)
    offsets = offsets - offsets.mean(axis=0)
    inverse = np.linalg.pinv(offsets, rcond=1e-3)
    for name, weights, share in zip(_AXES, inverse, np.diag(inverse @ offsets), strict=True):
        if share > 0.99:
            found[name] = values @ weights
    if _AXES[0] not in found:
        found[_AXES[0]] = _slope(mean_of_sensors(values), along)
    found["MagGradTotal"] = np.sqrt(np.sum([found[name] ** 2 for name in _AXES if name in found], axis=0))
    return found


def _slope(values: Array, along: Array) -> Array:
    rows = np.arange(len(values))
    behind = np.minimum(np.searchsorted(along, along - _SLOPE_BASE), rows - 1).clip(0)
    ahead = np.maximum(np.searchsorted(along, along + _SLOPE_BASE, "right") - 1, rows + 1).clip(max=len(rows) - 1)
    way = along[ahead] - along[behind]
    return np.asarray((values[ahead] - values[behind]) / np.where(way > 0, way, np.nan))
