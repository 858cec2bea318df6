"""The waterfall: pings one after another, with the seabed tracked and the water column taken out."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

from towline_formats.errors import InputError
from towline_formats.table import Array
from towline_processing.sonar.bottom import track_bottom
from towline_processing.sonar.swath import Swath

MOST_ROWS = 4000
_BLOCK = 1500  # pings


@dataclass(frozen=True)
class Waterfall:
    """A side-scan picture as numbers.

    `image` is (rows, columns) from far port to far starboard, with 1 for the usual seabed at that range.

    It spans `reach` metres to either side. Each row is the mean of `pings_per_row` pings; `altitude` is per ping.
    """

    image: Array
    reach: float
    pings_per_row: int
    altitude: Array
    is_ground_range: bool


def ground_range(amplitudes: Array, altitude: Array, step: float) -> Array:
    """Bins of slant range as bins of the same size along a level seabed. The last two axes are pings and bins.

    >>> ground_range(np.array([[0.0, 0, 0, 7, 8, 9]]), np.array([3.0]), 1.0).round(1)
    array([[7. , 7. , 7.4, 8.1, 8.9, nan]])
    """
    bins, height = amplitudes.shape[-1], altitude[:, None] / step
    places = np.hypot(np.arange(bins) + 0.5, height) - 0.5
    known = places <= bins - 0.5
    places = np.where(known, np.clip(np.maximum(places, np.rint(height)), 0, bins - 1), 0)
    lower = np.minimum(places.astype(int), bins - 2)
    near, far = (amplitudes[..., np.arange(len(altitude))[:, None], each] for each in (lower, lower + 1))
    return np.where(known, near + (far - near) * (places - lower), np.nan)


def waterfall(swath: Swath, altitude: Array | None = None, *, slant_range: bool = False) -> Waterfall:
    """The picture of a swath, corrected to ground range unless `slant_range`, by `altitude` in metres or else by bottom
    tracking.
    """
    altitude = track_bottom(swath) if altitude is None else altitude
    known, corrects = np.flatnonzero(np.isfinite(altitude)), not (slant_range or swath.is_ground_range)
    if corrects and not len(known):
        raise InputError(f"{swath.file.path}: no ping has an altitude, so it can be shown only in slant range")
    filled = np.interp(np.arange(len(altitude)), known, altitude[known]) if len(known) else np.zeros(len(altitude))
    per_row = -(-len(altitude) // MOST_ROWS)
    block, parts = per_row * max(_BLOCK // per_row, 1), []
    for first in range(0, len(altitude), block):
        amplitudes = swath.amplitudes(slice(first, first + block))
        if corrects:
            amplitudes = ground_range(amplitudes, filled[first : first + block], swath.step)
        parts.append(_mean_per_row(amplitudes, np.arange(0, amplitudes.shape[1], per_row)))
    sides = np.concatenate(parts, axis=1)
    is_seabed = corrects | (np.arange(swath.bins) * swath.step >= filled[::per_row, None])
    port, starboard = (side / usual_level(np.where(is_seabed, side, np.nan)) for side in sides)
    image = np.hstack([port[:, ::-1], starboard]).astype(np.float32)
    return Waterfall(image, swath.bins * swath.step, per_row, altitude, corrects or swath.is_ground_range)


def _mean_per_row(amplitudes: Array, starts: Array) -> Array:
    """The mean of the pings from each start to the next."""
    counts = np.add.reduceat(np.isfinite(amplitudes), starts, axis=-2, dtype=np.float32)
    sums = np.add.reduceat(np.nan_to_num(amplitudes), starts, axis=-2, dtype=np.float32)
    return np.asarray(sums / np.where(counts > 0, counts, np.nan))


def usual_level(seabed: Array) -> Array:
    """The seabed's level at each range. Dividing by it takes out the beam pattern and the spreading loss."""
    level, seen = np.zeros(seabed.shape[1]), np.isfinite(seabed).mean(axis=0) > 0.05
    level[seen] = np.nanmedian(seabed[:, seen], axis=0)
    if not len(usable := np.flatnonzero(level > 0)):
        return np.ones(len(level))
    return np.asarray(uniform_filter1d(np.interp(np.arange(len(level)), usable, level[usable]), len(level) // 50 + 1))


def shade_limits(shades: Array) -> tuple[float, float]:
    """The darkest and the brightest to show, so that a few wild samples do not flatten the picture."""
    known = shades[np.isfinite(shades)]
    low, high = np.percentile(known, (0.5, 99.7)) if len(known) else (0, 1)
    return low, high
