"""Finds where the water column ends in side-scan pings."""

from collections.abc import Iterable

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter, minimum_filter1d, uniform_filter1d

from towline_formats.errors import InputError
from towline_formats.files.paths import PathLike
from towline_formats.table import Array
from towline_processing.sonar.swath import Swath
from towline_processing.tracking.edits import erased, replayed
from towline_processing.tracking.picks import (
    Candidates,
    Picks,
    first_reflector,
    in_ranges,
    strongest,
    tidied,
    warn_of_doubt,
)
from towline_processing.tracking.settings import Tracking

BOTTOM = "bottom"
_BLOCK = 500  # pings
_PINGS_AVERAGED = 5
_PINGS_OVER_A_STONE = 15  # a median over these keeps a stone under the fish from bending the whole ping
_MOST = 4  # candidates kept on a ping
_LASTING = 5  # widths of the rise for which the seabed stays bright
# Natural logarithms of amplitude ratios: a rise that is beyond doubt, and the least contrast of seabed and water.
_CLEAR_RISE, _LEAST_CONTRAST = 0.5, 0.5


def bottom_track(
    swath: Swath,
    *,
    nearest: float | None = None,
    farthest: float | None = None,
    tracking: Tracking | None = None,
    edits: PathLike | None = None,
) -> Picks:
    """Metres from the fish to the seabed at each ping, with their confidence. A warning names doubtful stretches.

    The seabed is sought from `nearest` to `farthest` metres. The file of `edits` is replayed on the result.
    """
    count, settings = len(swath.pings), tracking or Tracking()
    gates = (nearest or 0.0, np.inf if farthest is None else farthest)
    if not 0 <= gates[0] < gates[1]:
        raise InputError(f"the range to search must rise from 0 or more, and {gates[0]:g} to {gates[1]:g} m does not")
    picks = Picks(np.full(count, np.nan), np.zeros(count))
    if not swath.is_ground_range:
        picks = _track(_blocks_of_candidates(swath, gates), swath.step * _rise_width(swath.bins), settings)
    if edits:
        picks = replayed(picks, edits, BOTTOM, "m")
    if not swath.is_ground_range:
        wanted = in_ranges(settings, count) & ~erased(edits, BOTTOM, count)
        warn_of_doubt(str(swath.file.path), "seabed", "pings", picks, wanted)
    return picks


def track_bottom(swath: Swath) -> Array:
    """Metres from the fish to the seabed at each ping, from the samples alone. NaN where no seabed shows."""
    return bottom_track(swath).values


def first_returns(amplitudes: Array) -> Array:
    """The bin at which the seabed starts in each ping, or NaN where none shows. `amplitudes` is (side, ping, bin).

    The seabed is a lasting rise on both sides at once, and moves little from ping to ping. The best such path is found
    over all pings together, so fish, wakes and bad pings do not divert it.
    """
    return _track([_candidates(amplitudes, 1.0, (0, np.inf))], _rise_width(amplitudes.shape[2]), Tracking()).values


def _track(blocks: Iterable[Candidates], rise: float, settings: Tracking) -> Picks:
    found = Candidates(*map(np.concatenate, zip(*blocks, strict=True)))
    choice = first_reflector(found, rise / 2, settings)
    picks = tidied(Picks(choice.of(found.places), choice.confidence), settings)
    known = np.isfinite(picks.values)
    picks.values[known] = median_filter(picks.values[known], _PINGS_OVER_A_STONE, mode="nearest")
    return picks


def _blocks_of_candidates(swath: Swath, gates: tuple[float, float]) -> Iterable[Candidates]:
    for first in range(0, len(swath.pings), _BLOCK):
        start = max(first - _PINGS_AVERAGED, 0)
        found = _candidates(swath.amplitudes(slice(start, first + _BLOCK + _PINGS_AVERAGED)), swath.step, gates)
        yield Candidates(*(each[first - start :][:_BLOCK] for each in found))


def _rise_width(bins: int) -> int:
    return max(3, bins // 100) | 1


def _candidates(amplitudes: Array, step: float, gates: tuple[float, float]) -> Candidates:
    """The rises in each ping that lead from the level of the water to that of the seabed, and stay there."""
    count, bins = amplitudes.shape[1:]
    width = _rise_width(bins)
    sides = [each for each in amplitudes if (each > 0).any()]
    if not sides:
        return Candidates(*np.zeros((2, count, _MOST)))
    level, known = _common_level(sides)
    mean = np.pad(uniform_filter1d(level, width, axis=1), ((0, 0), (width, width)), "edge")
    before, after = (mean[:, start : start + bins] for start in (width // 2, width + width // 2))
    # Neither the start of the data nor the blanking around the transmit pulse is the seabed.
    usable = minimum_filter1d(known, 2 * width + 1, axis=1, mode="constant", cval=False)
    rise = np.where(usable, after - before, 0)
    ping, at = np.nonzero((rise > 0.3 * _CLEAR_RISE) & (rise == maximum_filter1d(rise, width, axis=1)))

    span = _LASTING * width
    broad = uniform_filter1d(level, span, axis=1)
    water = np.where(usable, broad, np.inf).min(axis=1)[ping]
    contrast = np.maximum(np.where(usable, broad, -np.inf).max(axis=1)[ping] - water, _LEAST_CONTRAST)
    offsets = width * np.arange(_LASTING)
    ahead = np.sort(after[ping[:, None], np.minimum(at[:, None] + offsets, bins - 1)], axis=1)[:, 1]
    behind = np.sort(before[ping[:, None], np.maximum(at[:, None] - offsets, 0)], axis=1)[:, _LASTING // 2]
    lasting = np.clip((ahead - behind - 0.15) / np.maximum(0.3 * contrast, 0.35), 0, 1)
    from_water = np.clip(1.5 - 1.5 * (behind - water) / contrast, 0, 1)
    evidence = np.minimum(rise[ping, at] / _CLEAR_RISE, 1) * lasting * from_water
    ping, at, evidence = ping[evidence > 0], at[evidence > 0], evidence[evidence > 0]
    ranges = step * _halfway_up(level, ping, at, width)
    return strongest(count, ping, ranges, evidence * ((ranges >= gates[0]) & (ranges <= gates[1])), _MOST)


def _halfway_up(level: Array, ping: Array, at: Array, width: int) -> Array:
    """Where each rise passes half its amplitude, in bins. The logarithm is steepest earlier, at the echo's foot."""
    amplitude = np.exp(level[ping[:, None], at[:, None] + np.arange(-width, width)])
    half = amplitude.mean(axis=1)
    above = np.clip((amplitude >= half[:, None]).argmax(axis=1), 1, None)
    low, high = amplitude[np.arange(len(at)), above - 1], amplitude[np.arange(len(at)), above]
    return np.asarray(at - width + above - 0.5 + np.clip((half - low) / np.maximum(high - low, 1e-9), 0, 1))


def _common_level(sides: list[Array]) -> tuple[Array, Array]:
    """The logarithm of the darker side's amplitude, and where it is known. A wreck or wake seldom shows on both."""
    levels = []
    for side in sides:
        sample = side[:: len(side) // 32 + 1]
        usual = np.percentile(sample[sample > 0] if (sample > 0).any() else side[side > 0], 75)
        levels.append(np.log(side / np.float32(usual) + np.float32(0.02)))  # digitised water is often exactly 0
    level = np.fmin(levels[0], levels[-1])
    known = np.isfinite(level)
    level[~known] = np.log(0.02)
    return uniform_filter1d(level, _PINGS_AVERAGED, axis=0), known
