"""The smallest dipole that the search finds at each distance from a line, given the noise that the line has."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import null_space
from scipy.ndimage import median_filter
from scipy.spatial import KDTree

from towline_formats.table import Array, Table
from towline_processing.magnetics import models, scanning
from towline_processing.magnetics.profile import Profile
from towline_processing.magnetics.sensors import mean_of_sensors, measured, median, per_sensor
from towline_processing.magnetics.settings import Magnetics
from towline_processing.magnetics.targets import QUIETEST, search_distances
from towline_processing.qc.spikes import MEDIAN_PER_SIGMA

_REMANENCE = np.radians(45)  # the most by which a target's moment is taken to differ from the Earth's field
_MOMENTS, _ANGLES = 60, 19  # directions that are tried: of the moment, and from the track to the target
_UNLUCKY = 0.05  # the share of moments that may give a weaker anomaly than is allowed for
_MARGIN = 1.0  # standard deviations above the threshold, since noise may also lower a match
_RUNGS = 12
_NOISE_READINGS = 201
_NOISY = 1.6  # times a line's noise, from which a stretch counts as noisier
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


def sensitivity_of(profile: Profile, settings: Magnetics, found: Table, height: float) -> Sensitivity:
    """For targets `height` metres below the sensors.

    The noise is measured as the search meets it, with swell and geology, away from the targets that were `found`.
    """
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
    needed = np.maximum((settings.threshold + _MARGIN) * np.array(noises), settings.least_amplitude)
    matches = _unlucky_matches(profile, np.arccos(np.minimum(height / distances, 1)))
    return Sensitivity(distances, needed / matches / models.NT_M3_PER_A_M2)


def _unlucky_matches(profile: Profile, abeam: Array) -> Array:
    """The match of a unit dipole whose moment points badly, at the worst angle up to each `abeam`, on either side.

    It depends on the line's heading and the field's inclination: at some angles an anomaly almost vanishes.
    """
    readings, summary = profile
    ways = np.diff(mean_of_sensors(readings["GpsN"]) + 1j * mean_of_sensors(readings["GpsE"]))
    heading = np.degrees(np.angle(np.nansum(ways)))
    normal = models.vector(1, summary["Declination"][0] - heading, summary["Inclination"][0])
    angles, moments = np.linspace(0, np.pi / 2, _ANGLES), _directions_around(normal)
    sides = [np.quantile(scanning.unit_matches(side * angles, normal, moments), _UNLUCKY, axis=1) for side in (-1, 1)]
    return np.asarray(np.interp(abeam, angles, np.minimum.accumulate(np.min(sides, axis=0))))


def _directions_around(axis: Array) -> Array:
    """Unit vectors on a sunflower's spiral, which fills a cone evenly."""
    numbers = np.arange(_MOMENTS)
    tilts, turns = _REMANENCE * np.sqrt((numbers + 0.5) / _MOMENTS), np.pi * (3 - np.sqrt(5)) * numbers
    aside = np.column_stack([np.cos(turns), np.sin(turns)]) @ null_space([axis]).T
    return np.asarray(np.cos(tilts)[:, None] * axis + np.sin(tilts)[:, None] * aside)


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
