"""From candidate echoes to picks, each with its confidence, and to a warning that names the doubtful stretches."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter, uniform_filter1d

from towline_formats.errors import InputError, warn
from towline_formats.table import Array
from towline_formats.table.spans import clusters
from towline_processing.tracking.layers import layers_on_path
from towline_processing.tracking.path import BREAK, Path, best_path
from towline_processing.tracking.settings import Tracking
from towline_processing.windows import running_mean

__all__ = ["CONFIDENT", "Picks"]

CONFIDENT = 0.5
"""A pick with less confidence than this is doubtful."""

_STRETCH = 15  # traces over which a path is judged
_FAINTEST, _CLEAR = 0.2, 0.7  # mean evidence over a stretch: below the first there is no pick
_LOST = 0.35  # mean confidence over a stretch at which a horizon ends
_DECISIVE = 3.0  # the margin over a rival path that gives a confidence of 63 %
_STRAY = 3  # steps from its neighbours at which an echo is not picked
_SHORT_PIECE = 40  # traces
_COVERED = 0.8  # the share of its reward that an echo loses under a clear one
_DISPUTED = 0.8 * CONFIDENT
_SEED_REWARD = 1e6
_NEIGHBOURS = 9  # picks that give the median for despiking
_MOST_NAMED = 8  # stretches in a warning


class Candidates(NamedTuple):
    """Arrays of (traces, candidates): where each echo lies, and the evidence for it, from 0 for none to 1."""

    places: Array
    evidence: Array


class Picks(NamedTuple):
    """For each trace or ping: the pick, or NaN where the echo is gone; and its confidence, from 0 to 1."""

    values: Array
    confidence: Array


class Choice(NamedTuple):
    """For each trace: the candidate taken, or -1; and the confidence in it."""

    chosen: Array
    confidence: Array

    def of(self, column: Array) -> Array:
        """Each trace's value in an array of (traces, candidates); NaN where none was taken."""
        return np.where(self.chosen >= 0, column[np.arange(len(column)), self.chosen].astype(float), np.nan)


def strongest(count: int, traces: Array, places: Array, evidence: Array, most: int) -> Candidates:
    """Of a list of echoes on `count` traces, the `most` on each that have the best evidence."""
    found, order = Candidates(*np.zeros((2, count, most))), np.lexsort((-evidence, traces))
    rank = np.arange(len(order)) - np.searchsorted(traces[order], traces[order])
    kept, rank = order[rank < most], rank[rank < most]
    found.places[traces[kept], rank], found.evidence[traces[kept], rank] = places[kept], evidence[kept]
    return found


def first_reflector(found: Candidates, step: float, settings: Tracking) -> Choice:
    """The nearest reflector that runs on through the line. `step` is an ordinary move between traces."""
    evidence = found.evidence * in_ranges(settings, len(found.evidence))[:, None]
    cover = np.zeros_like(evidence)
    for place, own in zip(found.places.T, evidence.T, strict=True):
        clear = np.clip(2 * own - 0.6, 0, 1)[:, None]
        cover = np.maximum(cover, np.where(found.places > place[:, None] + step, clear, 0))
    path = best_path(found.places, evidence * (1 - _COVERED * cover), step, settings.max_slope)
    is_layer, is_disputed = layers_on_path(found.places, found.evidence, path.chosen, step)
    path.chosen[is_layer] = -1
    choice = _judged(found, path, step)
    choice.confidence[is_disputed] *= _DISPUTED
    if len(pieces := _pieces(found, choice.chosen, step)) > 1:
        for piece in (piece for piece in pieces if len(piece) < _SHORT_PIECE):
            choice.confidence[piece] = np.minimum(choice.confidence[piece], CONFIDENT * len(piece) / _SHORT_PIECE)
    return choice


def seeded_reflector(found: Candidates, seed: tuple[int, int], step: float, max_slope: float) -> Choice:
    """The reflector through the candidate `seed`, as far to each side as its echo lasts."""
    rewards = found.evidence.astype(float)
    rewards[seed] = _SEED_REWARD
    chosen, confidence = _judged(found, best_path(found.places, rewards, step, max_slope, unbroken=True), step)
    chosen[seed[0]] = seed[1]
    is_lost = uniform_filter1d(confidence, _STRETCH, mode="mirror") < _LOST
    for outwards in (np.arange(seed[0] + 1, len(chosen)), np.arange(seed[0] - 1, -1, -1)):
        chosen[outwards[np.logical_or.accumulate(is_lost[outwards])]] = -1  # what lies beyond may be any reflector
    return Choice(chosen, np.where(chosen >= 0, confidence, 0))


def _judged(found: Candidates, path: Path, step: float) -> Choice:
    """The path with its confidence, and without the echoes that are too faint or stray from it."""
    chosen, margin = path
    confidence, traces = np.zeros(len(chosen)), np.flatnonzero(chosen >= 0)
    if not len(traces):
        return Choice(chosen, confidence)
    evidence = np.zeros(len(chosen))
    evidence[traces] = found.evidence[traces, chosen[traces]]
    support = uniform_filter1d(evidence, _STRETCH, mode="mirror")[traces]
    places = found.places[traces, chosen[traces]]
    scatter = np.abs(places - median_filter(places, 5, mode="nearest")) / step
    steady = 1 / (1 + np.maximum(scatter / 2, uniform_filter1d(np.minimum(scatter, _STRAY), _STRETCH)) ** 2)
    clear = np.clip((support - _FAINTEST) / (_CLEAR - _FAINTEST), 0, 1)
    confidence[traces] = np.min([clear, steady, -np.expm1(-np.maximum(margin[traces], 0) / _DECISIVE)], axis=0)
    chosen[traces[(support < _FAINTEST) | (scatter > _STRAY)]] = -1
    return Choice(chosen, np.where(chosen >= 0, confidence, 0))


def _pieces(found: Candidates, chosen: Array, step: float) -> list[Array]:
    """The path's traces between one break and the next."""
    traces = np.flatnonzero(chosen >= 0)
    return np.split(traces, np.flatnonzero(np.abs(np.diff(found.places[traces, chosen[traces]])) > BREAK * step) + 1)


def usual_move(found: Candidates) -> float:
    """An ordinary move from trace to trace, as swell and slope make it."""
    places, evidence = found
    clearest = places[np.arange(len(places)), evidence.argmax(axis=1)]
    moves = np.abs(places[1:] - clearest[:-1, None]).min(axis=1, where=evidence[1:] > 0, initial=np.inf)
    moves = moves[(evidence[:-1].max(axis=1, initial=0) > 0.95) & np.isfinite(moves)]
    # Noise has moves too, so they count only if clear echoes are common.
    return 3 * float(np.percentile(moves, 25)) if len(moves) > len(places) / 2 else 0.0


def in_ranges(settings: Tracking, count: int) -> Array:
    """Whether each trace is to be tracked."""
    wanted = np.full(count, not settings.traces)
    for first, last in settings.traces:
        wanted[first : last + 1] = True
    if count and not wanted.any():
        raise InputError(f"the ranges to track lie beyond the line, which runs from 0 to {count - 1}")
    return wanted


def tidied(picks: Picks, settings: Tracking) -> Picks:
    """Despiked and then smoothed, as the settings ask. Smoothing does not reach across a long gap."""
    values, traces = picks.values.copy(), np.flatnonzero(np.isfinite(picks.values))
    for run in clusters(traces, _STRETCH):
        if settings.despike:
            usual = median_filter(values[run], _NEIGHBOURS, mode="nearest")
            values[run[np.abs(values[run] - usual) > settings.despike]] = np.nan
        if settings.smooth > 1:
            values[run[0] : run[-1] + 1] = _smoothed(values[run[0] : run[-1] + 1], settings.smooth)
    return Picks(values, np.where(np.isfinite(values), picks.confidence, 0))


def _smoothed(values: Array, count: int) -> Array:
    """A missing pick stays missing."""
    known, rows = np.isfinite(values), np.arange(len(values))
    if not known.any():
        return values
    return np.where(known, running_mean(np.interp(rows, rows[known], values[known]), count // 2), np.nan)


def stretches(flagged: Array) -> list[tuple[int, int]]:
    """The first and last of each run of flagged traces. Runs that nearly touch are joined."""
    return [(int(run[0]), int(run[-1])) for run in clusters(np.flatnonzero(flagged), _STRETCH)]


def named(flagged: Array) -> str:
    """The longest stretches, in the order of the line.

    >>> named(np.isin(np.arange(99), [3, 50, 51, 53]))
    '3, 50-53'
    """
    found = stretches(flagged)
    longest = sorted(sorted(found, key=lambda each: each[0] - each[1])[:_MOST_NAMED])
    words = ", ".join(str(first) if first == last else f"{first}-{last}" for first, last in longest)
    return words if len(found) == len(longest) else f"{words} and {len(found) - len(longest)} shorter stretches"


def warn_of_doubt(source: str, what: str, unit: str, picks: Picks, wanted: Array) -> None:
    """Names the `wanted` traces or pings that have no pick, and those whose pick is doubtful."""
    missing, doubtful = wanted & np.isnan(picks.values), np.isfinite(picks.values) & (picks.confidence < CONFIDENT)
    parts = []
    if missing.any():
        parts.append(f"no {what} was found on {missing.sum()} of {wanted.sum()} {unit} ({named(missing)})")
    if doubtful.any():
        parts.append(f"the {what} is doubtful on {doubtful.sum()} {unit} ({named(doubtful)})")
    if parts:
        warn(f"{source}: {'; '.join(parts)}")
