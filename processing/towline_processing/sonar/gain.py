"""The gain that evens out a whole survey: by beam angle, by range, and from line to line.

The echo of the usual seabed is taken as a product of three parts. The beam pattern and the seabed's own scattering go
with the angle. What the sonar's gain curve has left of the losses goes with the range. Each line has its own gain
setting, which is found only where lines overlap, so that a line over darker ground stays darker.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.ndimage import gaussian_filter1d
from scipy.sparse.linalg import spsolve

from towline_formats.table import Array
from towline_processing.sonar.lines import PROFILE_BINS, SIDES, Line, profile_shares

_MOST_PINGS, _FEWEST_A_LINE = 1200, 4
_ANGLE_BINS, _ANGLE_STEP = 200, 0.03  # in asinh(ground range / altitude), which is fine at both ends of a swath
_RANGE_BINS = 64
_ROUNDS = 16
_OUTLIER = 0.3  # as a logarithm; a wreck or a shadow counts no more than this
_RATIO_STEP, _RATIOS = 0.02, 10_000  # of the table by ground range / altitude
_PATCHES_IN_A_SWATH = 8


@dataclass(frozen=True)
class Gain:
    """Factors that bring the usual seabed to 1. The first two are tables for port and starboard."""

    by_ratio: Array
    by_range: Array
    range_step: float
    by_line: Array

    def factors(self, side: int, ground: Array, altitude: Array) -> Array:
        """(pings, bins) for metres of ground range, and each ping's altitude."""
        height = np.maximum(altitude, 0.1)[:, None]
        ratios = (ground * (np.float32(1 / _RATIO_STEP) / height)).astype(np.int32)
        slants = (np.sqrt(ground * ground + height * height) * np.float32(1 / self.range_step)).astype(np.int32)
        return np.asarray(self.by_ratio[side].take(ratios, mode="clip") * self.by_range[side].take(slants, mode="clip"))


def fit_gain(lines: Sequence[Line]) -> Gain:
    """From the profiles of lines of one frequency."""
    longest = max(float(np.hypot(line.pings["Reach"].max(), line.pings["Altitude"].max())) for line in lines)
    levels = np.zeros(len(lines))
    # Lines with other gain settings would bend the curves, so these are fitted again once the lines are level.
    for _ in range(2 if len(lines) > 1 else 1):
        tables = [_fit_side(lines, levels, side, longest) for side in (0, 1)]
        by_ratio, by_range = (np.exp(-np.array(each)).astype(np.float32) for each in zip(*tables, strict=True))
        gain = Gain(by_ratio, by_range, longest / by_range.shape[1], np.ones(len(lines)))
        levels = _line_levels(lines, gain)
    return Gain(by_ratio, by_range, gain.range_step, np.exp(-levels))


def _profiles(line: Line, side: int, every: int = 1) -> tuple[Array, Array, Array]:
    """The pings, and the ground range and level of their bins."""
    rows = line.profiles["Ping"][::every]
    ground = line.pings["Reach"][rows, side, None] * profile_shares()
    return rows, ground, line.profiles["Level"][::every, side * PROFILE_BINS : (side + 1) * PROFILE_BINS]


def _fit_side(lines: Sequence[Line], line_levels: Array, side: int, longest: float) -> tuple[Array, Array]:
    thinning = -(-sum(len(line.profiles) for line in lines) // _MOST_PINGS)
    parts = []
    for line, own in zip(lines, line_levels, strict=True):
        rows, ground, level = _profiles(line, side, min(thinning, max(len(line.profiles) // _FEWEST_A_LINE, 1)))
        altitude, known = np.maximum(line.pings["Altitude"][rows, None], 0.1), np.isfinite(level)
        parts.append([np.arcsinh(ground / altitude)[known], np.hypot(ground, altitude)[known], level[known] - own])
    angle, slant, level = (np.concatenate(each) for each in zip(*parts, strict=True))
    fine_ranges = (np.arange(32 * _RANGE_BINS) + 0.5) / 32
    if not len(level):
        return np.zeros(_RATIOS), np.zeros(len(fine_ranges))
    angle_bin = np.minimum((angle / _ANGLE_STEP).astype(np.intp), _ANGLE_BINS - 1)
    range_bin = np.minimum((slant * (_RANGE_BINS / longest)).astype(np.intp), _RANGE_BINS - 1)
    by_angle, by_range = _mean_by_bin(angle_bin, level, _ANGLE_BINS), np.zeros(_RANGE_BINS)
    for number in range(_ROUNDS):
        limit = max(_OUTLIER, 2.0**-number * 4)
        for table, bins in ((by_range, range_bin), (by_angle, angle_bin)):
            left = level - by_angle[angle_bin] - by_range[range_bin]
            table += _mean_by_bin(bins, left.clip(-limit, limit), len(table))
    ratios = np.arcsinh((np.arange(_RATIOS) + 0.5) * _RATIO_STEP) / _ANGLE_STEP
    return _between_bins(ratios, by_angle, angle_bin), _between_bins(fine_ranges, by_range, range_bin)


def _mean_by_bin(bins: Array, values: Array, count: int) -> Array:
    """Each bin borrows a little from its neighbours, which matters where it has few values."""
    sums, counts = (gaussian_filter1d(np.bincount(bins, each, count).astype(float), 0.6) for each in (values, None))
    return np.asarray(sums / np.maximum(counts, 1e-9))


def _between_bins(wanted: Array, table: Array, bins: Array) -> Array:
    used = np.flatnonzero(np.bincount(bins))
    return np.asarray(np.interp(wanted, used + 0.5, table[used]))


def _line_levels(lines: Sequence[Line], gain: Gain) -> Array:
    """The least-squares level of each line, from the patches of seabed that it shares with others."""
    if len(lines) < 2:
        return np.zeros(len(lines))
    size = np.median([line.pings["Reach"].max() * line.scale for line in lines]) * 2 / _PATCHES_IN_A_SWATH
    patches, means, counts = zip(*(_patch_levels(line, gain, size) for line in lines), strict=True)
    owner = np.repeat(np.arange(len(lines)), [len(each) for each in patches])
    mean, count = np.concatenate(means), np.concatenate(counts)
    patch = np.unique(np.concatenate(patches), return_inverse=True)[1]
    levels = np.zeros(len(lines))
    if not len(patch):
        return levels
    weight = np.minimum(count / np.median(count), 1) ** 2
    for _ in range(3):
        total = np.bincount(patch, weight)
        shares = sparse.csr_array((weight / np.sqrt(total[patch]), (owner, patch)), (len(lines), len(total)))
        # The small addition holds a line that overlaps no other at 0.
        normal = sparse.diags_array(np.bincount(owner, weight, len(lines)) + 0.01) - shares @ shares.T
        apart = mean - (np.bincount(patch, weight * mean) / total)[patch]
        levels = spsolve(normal.tocsc(), np.bincount(owner, weight * apart, len(lines)))
        left = mean - levels[owner]
        left -= (np.bincount(patch, weight * left) / total)[patch]
        weight = np.minimum(count / np.median(count), 1) ** 2 / (1 + (left / 0.1) ** 2)
    return levels


def _patch_levels(line: Line, gain: Gain, size: float) -> tuple[Array, Array, Array]:
    """The square patches that a line sees, with its mean level and its number of values in each."""
    patches, levels = [], []
    for side, sign in enumerate(SIDES):
        rows, ground, level = _profiles(line, side)
        level = level + np.log(gain.factors(side, ground, line.pings["Altitude"][rows]))
        known = np.isfinite(level)
        places = line.ground(rows[:, None], sign * ground)[known] / size
        patches.append((np.floor(places.real).astype(np.int64) << 32) + np.floor(places.imag).astype(np.int64))
        levels.append(level[known])
    found, patch, counts = np.unique(np.concatenate(patches), return_inverse=True, return_counts=True)
    return found, np.bincount(patch, np.concatenate(levels)) / counts, counts
