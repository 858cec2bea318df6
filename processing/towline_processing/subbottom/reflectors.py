"""Tracking a horizon from seeds: the echo that looks like the seed's, for as long as it lasts."""

import warnings
from dataclasses import dataclass, replace
from typing import get_args

import numpy as np

from towline_formats.errors import InputError, InputWarning, suggestion, warn
from towline_formats.files.paths import PathLike
from towline_formats.table import Array
from towline_processing.subbottom.echoes import mix_traces
from towline_processing.subbottom.following import Feature
from towline_processing.subbottom.horizons import Horizon, Level, bridged, per_trace
from towline_processing.subbottom.seabed import track_seabed, with_edits
from towline_processing.subbottom.section import SEABED, Section
from towline_processing.tracking.picks import (
    CONFIDENT,
    Candidates,
    Picks,
    in_ranges,
    seeded_reflector,
    strongest,
    tidied,
    warn_of_doubt,
)
from towline_processing.tracking.settings import Tracking

_MOST = 16  # candidates kept on a trace
_FARTHER = 5  # windows within which a reflector is sought for a seed that lies on none
_AROUND = 15  # traces on each side of a seed that show whether the line is calm
_LEAST_REACH, _MOST_REACH = 6, 40  # samples on each side of an echo that are compared with the seed's
_UNLIKE, _ALIKE = 0.3, 0.7  # correlations with the seed's echo
_WEAK, _STRONG = 0.4, 0.75  # shares of the seed's height


def track_horizon(
    section: Section,
    seeds: Horizon,
    *,
    window: int = 3,
    feature: Feature = "maximum",
    threshold: float = 0.0,
    top: Level | None = None,
    bottom: Level | None = None,
    tracking: Tracking | None = None,
    edits: PathLike | None = None,
) -> Horizon:
    """Follows a reflector from each node of `seeds` to both sides. It ends where its echo fades or meets the seabed.

    The pick is a maximum or minimum, or the first sample above or below `threshold`. It is sought within `window`
    samples of a seed, and moves no more than that between traces. A warning names the stretches that are doubtful or
    have no pick. The file of `edits` is replayed on the result.
    """
    if feature not in get_args(Feature):
        raise InputError(f"there is no feature {feature!r} to pick; {suggestion(feature, get_args(Feature))}")
    if not seeds.nodes or window < 0:
        raise InputError("picking needs a seed, and a window of 0 samples or more")
    count, settings = len(section), tracking or Tracking()
    wanted = in_ranges(settings, count)
    highest = np.where(wanted, np.nan_to_num(per_trace(top, count)), np.inf)
    lowest = np.fmin(per_trace(bottom, count, np.inf), section.lengths - 1)
    search = _Search(section, feature, threshold, window, highest, lowest, _seabed_of(section, seeds.name))
    picks, nearest_seed = Picks(np.full(count, np.nan), np.zeros(count)), np.full(count, np.inf)
    borders = [0, *seeds.nodes, count - 1]
    for before, node, after in zip(borders, seeds.nodes, borders[2:], strict=False):
        span = slice(before, after + 1)
        own, step = search.follow(node, float(seeds.samples[node]), span, settings.max_slope)
        # Between two seeds the nearer one decides, and the pick is doubtful if they disagree.
        disputed = np.abs(own.values - picks.values[span]) > 2 * step
        distance = np.abs(np.arange(before, after + 1) - node)
        wins = np.isfinite(own.values) & (distance < nearest_seed[span])
        for column, values in (
            (picks.values, own.values),
            (picks.confidence, own.confidence),
            (nearest_seed, distance),
        ):
            column[span][wins] = values[wins]
        picks.confidence[span][disputed] *= 0.8 * CONFIDENT
    picks, wanted = with_edits(section, seeds.name, tidied(picks, settings), wanted, edits)
    warn_of_doubt(section.name, f"horizon {seeds.name!r}", "traces", picks, wanted)
    samples = section.to_sample(picks.values)
    nodes = tuple(node for node in seeds.nodes if np.isfinite(samples[node]))
    return Horizon(seeds.name, samples, seeds.velocity, nodes, seeds.style, picks.confidence)


def edited(section: Section, horizon: Horizon, edits: PathLike) -> Horizon:
    """The horizon after a file's edits of it."""
    picks = Picks(
        section.to_time(horizon.samples), np.ones(len(section)) if horizon.confidence is None else horizon.confidence
    )
    picks = with_edits(section, horizon.name, picks, np.ones(len(section), bool), edits)[0]
    nodes = tuple(node for node in horizon.nodes if np.isfinite(picks.values[node]))
    return replace(horizon, samples=section.to_sample(picks.values), nodes=nodes, confidence=picks.confidence)


def seabed_for(section: Section) -> Horizon:
    """The section's seabed, or else one that is tracked now, without its warnings."""
    if SEABED in section.horizons:
        return section.horizons[SEABED]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        return track_seabed(section)


def _seabed_of(section: Section, name: str) -> Array:
    if name == SEABED:
        return np.full(len(section), np.nan)
    return section.to_sample(bridged(section.to_time(seabed_for(section).samples)))


@dataclass(frozen=True)
class _Search:
    """`highest`, `lowest` and `seabed` are samples on each trace."""

    section: Section
    feature: Feature
    threshold: float
    window: int
    highest: Array
    lowest: Array
    seabed: Array

    def follow(self, node: int, sample: float, span: slice, max_slope: float | None) -> tuple[Picks, float]:
        """The picks in ms that one seed gives within the span, and their ordinary move between traces."""
        section, count = self.section, span.stop - span.start
        interval = float(section.intervals[node]) / 1000
        is_mixed = self.feature in ("maximum", "minimum") and self._is_calm(node, round(sample))
        signal = self._signal(slice(node, node + 1), is_mixed)
        rows = self._features(signal)[1]
        rows = rows[(rows >= self.highest[node]) & (rows <= self.lowest[node])]
        seed = f"{section.name}: the seed {node}:{section.to_time(sample)[node]:g}"
        result = Picks(np.full(count, np.nan), np.zeros(count)), interval
        for reach in (self.window, _FARTHER * self.window):
            if not len(near := rows[np.abs(rows - sample) <= reach + 0.5]):
                continue
            row = int(near[signal[0, near].argmax()] if self.feature in ("maximum", "minimum") else near[0])
            found = self._from_echo(node, row, signal, is_mixed, span, max_slope)
            if np.isfinite(found[0].values).sum() > min(_AROUND, count // 2):
                if reach > self.window:
                    warn(f"{seed} lies on no reflector, so the one at {section.to_time(row)[node]:.2f} is followed")
                return found
            if reach == self.window:
                result = found
        warn(f"{seed} finds {'little' if np.isfinite(result[0].values).any() else 'nothing'} to follow")
        return result

    def _from_echo(
        self, node: int, row: int, signal: Array, is_mixed: bool, span: slice, max_slope: float | None
    ) -> tuple[Picks, float]:
        section, interval = self.section, float(self.section.intervals[node]) / 1000
        width = _half_width(signal[0], row)
        reach = int(np.clip(4 * width, _LEAST_REACH, _MOST_REACH))
        template = _windows(signal, np.array([0]), np.array([row]), reach)[0]
        highest = self.highest
        if row > self.seabed[node] + 2 * width:
            highest = np.fmax(highest, self.seabed + 2 * width)

        parts = [self._candidates(run, is_mixed, template, highest) for run in section._runs(span.start, span.stop)]
        found = Candidates(*map(np.concatenate, zip(*parts, strict=True)))
        at = node - span.start
        own = np.abs(found.places[at] - section.to_time(row)[node] - 1e-9).argmin()
        found.evidence[at, own] = 1
        step = max(self.window / 3, 1 if is_mixed else width) * interval
        choice = seeded_reflector(found, (at, int(own)), step, max_slope or (self.window + 1) * interval)
        return Picks(choice.of(found.places), choice.confidence), step

    def _signal(self, traces: slice, is_mixed: bool) -> Array:
        """The samples, turned over if need be, so that the feature is a maximum or a rise through 0."""
        section = self.section
        block = mix_traces(section, traces, np.nan_to_num)[2] if is_mixed else np.nan_to_num(section.read(traces))
        if self.feature in ("above", "below"):
            block = block - self.threshold
        else:
            block = block - np.median(block, axis=1, keepdims=True)
        return block if self.feature in ("maximum", "above") else -block

    def _features(self, signal: Array) -> tuple[Array, Array]:
        middle = signal[:, 1:-1]
        if self.feature in ("above", "below"):
            trace, row = np.nonzero((middle > 0) & (signal[:, :-2] <= 0))
        else:
            trace, row = np.nonzero((middle > 0) & (middle > signal[:, :-2]) & (middle >= signal[:, 2:]))
        return trace, row + 1

    def _is_calm(self, node: int, row: int) -> bool:
        """Whether traces near the seed are alike without a shift. Mixing them would blur a line that has swell."""
        block = self._signal(slice(max(node - _AROUND, 0), min(node + _AROUND + 1, len(self.section))), False)
        traces, lags = np.arange(len(block) - 3), range(-2 * self.window, 2 * self.window + 1)
        if not len(traces):
            return False
        left = _unit(_windows(block, traces, np.full(len(traces), row), _MOST_REACH))
        rights = (_unit(_windows(block, traces + 3, np.full(len(traces), row + lag), _MOST_REACH)) for lag in lags)
        likeness = np.array([(left * right).sum(axis=1) for right in rights])
        return bool(likeness[len(lags) // 2].mean() > 0.85 * likeness.max(axis=0).mean())

    def _candidates(self, traces: slice, is_mixed: bool, template: Array, highest: Array) -> Candidates:
        signal, reach = self._signal(traces, is_mixed), len(template) // 2
        trace, row = self._features(signal)
        strength = np.ones(len(row))
        if self.feature in ("maximum", "minimum"):
            strength = np.clip((signal[trace, row] / template[reach] - _WEAK) / (_STRONG - _WEAK), 0, 1)
        kept = (strength > 0) & (row >= highest[traces][trace]) & (row <= self.lowest[traces][trace])
        trace, row, strength = trace[kept], row[kept], strength[kept]
        likeness = _unit(_windows(signal, trace, row, reach)) @ _unit(template)
        evidence = strength * np.clip((likeness - _UNLIKE) / (_ALIKE - _UNLIKE), 0, 1) * (0.9 + 0.1 * likeness)
        samples = row.astype(float)
        if self.feature in ("maximum", "minimum"):
            left, height, right = (signal[trace, row + each] for each in (-1, 0, 1))
            samples += 0.5 * (left - right) / (left - 2 * height + right)
        times = self.section.delays[traces][trace] + samples * self.section.intervals[traces][trace] / 1000
        return strongest(len(signal), trace, times, evidence, _MOST)


def _half_width(signal: Array, row: int) -> float:
    """Samples from the peak to where it has fallen by half, or begins to rise again; on its steeper side."""
    widths = []
    for side in (signal[row:], signal[row::-1]):
        ends = np.flatnonzero((side[1:] < side[0] / 2) | (np.diff(side) > 0))
        widths.append(ends[0] + 1 if len(ends) else len(side))
    return float(min(widths))


def _windows(signal: Array, trace: Array, row: Array, reach: int) -> Array:
    return np.asarray(
        signal[trace[:, None], np.clip(row[:, None] + np.arange(-reach, reach + 1), 0, signal.shape[1] - 1)]
    )


def _unit(windows: Array) -> Array:
    """Without their means and of length 1, so that the product of two is their correlation."""
    centred = windows - windows.mean(axis=-1, keepdims=True, dtype=float)
    return np.asarray(centred / np.maximum(np.linalg.norm(centred, axis=-1, keepdims=True), 1e-30))
