"""The smallest dipole that the search finds at each distance from a line, given the noise that the line has."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter
from scipy.spatial import KDTree

from towline_formats.table import Array, Table
from towline_processing.magnetics import models, scanning
from towline_processing.magnetics.profile import Profile
from towline_processing.magnetics.sensors import mean_of_sensors, measured, median, per_sensor
from towline_processing.magnetics.settings import Magnetics
from towline_processing.magnetics.targets import QUIETEST, search_distances
from towline_processing.qc.spikes import MEDIAN_PER_SIGMA

_WEAK_SHAPE = 0.5  # the size of a unit dipole's curve at unit distance, when its direction is unlucky
_MARGIN = 1.0  # standard deviations above the threshold, since noise may also lower a match
_RUNGS = 6
_NOISE_READINGS = 101
_NOISY = 1.5  # times a line's noise, from which a stretch counts as noisier
_BESIDE_A_TARGET = 3.0  # times its range; so near, a line does not show the noise


class Sensitivity(NamedTuple):
    """`limits` has, at each of the `distances` in metres, the least moment in A m² divided by the distance cubed."""

    distances: Array
    limits: Array

    def least_moment(self, distance: Array) -> Array:
        """Nearer than the first distance, an anomaly could fall between two readings, so nothing is gained there."""
        distance = np.maximum(distance, self.distances[0])
        limits = np.exp(np.interp(np.log(distance), np.log(self.distances), np.log(self.limits)))
        return np.where(distance <= self.distances[-1], limits * distance**3, np.inf)


def sensitivity_of(profile: Profile, settings: Magnetics, found: Table) -> Sensitivity:
    """The noise is measured as the search meets it, with swell and geology, away from the targets that were `found`."""
    readings, summary = profile
    nearest, reach = search_distances(summary, settings)
    step = max(median(summary["Step"]), 1e-3)
    distances = np.geomspace(max(nearest, step), max(scanning.LAST_RUNG * reach, 1.01 * step), _RUNGS)
    white = float(np.fmax(median(summary["MagNoise"]), QUIETEST)) / np.sqrt(len(summary))
    values = mean_of_sensors(np.where(measured(readings), per_sensor(readings["MagAnomaly"]), np.nan))
    values = values + mean_of_sensors(readings["MagBackground"])
    is_quiet = np.isfinite(values) & ~_is_beside_a_target(readings, found, median(summary["Scale"]))
    unrest, noises = 1.0, []
    for distance in distances.tolist():
        expected = white * np.sqrt(step / distance)
        seen = scanning.match_noise(readings["MagAlong"][is_quiet], values[is_quiet], distance, step)
        if np.isfinite(seen):
            unrest = max(seen / expected, 1.0)
        noises.append(unrest * expected)
    peaks = np.maximum((settings.threshold + _MARGIN) * np.array(noises) / _WEAK_SHAPE, settings.least_amplitude)
    return Sensitivity(distances, peaks / models.NT_M3_PER_A_M2)


def local_noise(profile: Profile) -> Array:
    """For each reading, how many times noisier than its line the stretch around it is. At least 1."""
    sizes = np.nan_to_num(mean_of_sensors(np.abs(profile.readings["MagNoise"])))
    if len(sizes) < _NOISE_READINGS:
        return np.ones(len(sizes))
    usual = float(np.fmax(np.median(sizes), QUIETEST * MEDIAN_PER_SIGMA))
    ratios = median_filter(sizes, _NOISE_READINGS, mode="mirror") / usual
    return np.where(ratios > _NOISY, ratios, 1.0)


def _is_beside_a_target(readings: Table, found: Table, scale: float) -> Array:
    places = np.column_stack([mean_of_sensors(readings[name]) for name in ("GpsE", "GpsN")])
    is_beside = ~np.isfinite(places).all(axis=1)
    if len(found):
        distances, nearest = KDTree(np.column_stack([found["GpsE"], found["GpsN"]])).query(places[~is_beside])
        is_beside[~is_beside] = distances < _BESIDE_A_TARGET * scale * found["MagRange"][nearest]
    return np.asarray(is_beside)
