"""Tracking the seabed with no seeds: the highest clear echo that runs on from trace to trace."""

from typing import Literal

import numpy as np
from scipy.ndimage import median_filter

from towline_formats.errors import warn
from towline_formats.table import Array
from towline_processing.recordings.segy import depths_in_metres
from towline_processing.subbottom.echoes import MOST, Echoes, find_echoes, levels, pulse_ends, rise_time
from towline_processing.subbottom.horizons import Horizon, Level, per_trace
from towline_processing.subbottom.section import SEABED, Section

_PROBES = 48  # traces from which the length of the pulse is learnt
_COASTING = 3  # paths that may wait, through traces on which they find no echo
_LEAP = 25.0  # a leap to another reflector must pay for itself over about this many traces
_LEAST_STEP = 0.15  # ms from trace to trace that are always ordinary
_DIRECT_WAVE = 5.0  # ms within which an arrival that never moves has come straight from the source
_LONG_ECHO = 0.4  # an echo whose tail is as loud as this has no peak worth picking
_STRETCH = 15  # traces over which a path is judged
_WEAKEST = 0.15  # evidence
_METRES_IN_A_MILLISECOND = 0.75  # of two-way time in water


def track_seabed(
    section: Section,
    *,
    top: Level | None = None,
    bottom: Level | None = None,
    at: Literal["auto", "peak", "edge"] = "auto",
) -> Horizon:
    """The seabed between the borders `top` and `bottom`; NaN, with a warning, where a trace has no echo of it.

    The pick is the `peak` of the echo's envelope, which is right for a compressed chirp, or its leading `edge`, which
    is right for a long ping. By default the shape of the echoes decides.
    """
    count = len(section)
    first, last = np.nan_to_num(per_trace(top, count)), per_trace(bottom, count, np.inf)
    last = np.fmin(last, section.lengths - 1)
    shot = section.to_sample(section.statics) if not section.is_depth else section.to_sample(0.0)

    def prepared(traces: slice) -> tuple[Array, Array]:
        block = section.read(traces)
        level = levels(block)
        recorded = np.isfinite(block).argmax(axis=1)
        return level, np.max([first[traces], recorded, pulse_ends(level, shot[traces], section.intervals[traces])], 0)

    probes = (prepared(slice(n, n + 1)) for n in np.unique(np.linspace(0, count - 1, _PROBES).astype(int)).tolist())
    measured = [rise_time(level[0], int(begin[0])) for level, begin in probes] if section.width > 3 else []
    rises = [each for each in measured if np.isfinite(each)]
    picks = np.full(count, np.nan)
    if rises:
        rise = max(float(np.median(rises)), 1.0)
        echoes = Echoes(*np.zeros((4, count, MOST), np.float32))
        for traces in section._runs():
            for column, found in zip(echoes, find_echoes(*prepared(traces), last[traces], rise), strict=True):
                column[traces] = found
        picks = _pick_samples(section, echoes, shot, rise, at, top is not None)
    if missed := int(np.isnan(picks).sum()):
        warn(f"{section.name}: no seabed was found on {missed} of {count} traces")
    _compare_with_headers(section, picks)
    return Horizon(SEABED, picks)


def _compare_with_headers(section: Section, picks: Array) -> None:
    """An instrument's own depths can show that its stated interval is wrong, as a StrataBox's may be."""
    if section._source is None or section.is_depth:
        return
    headers = section._source.headers(["SourceWaterDepth", "GroupWaterDepth", "ElevationScalar", "SourceDepth"])
    seen = (section.to_time(picks) - section.statics) * _METRES_IN_A_MILLISECOND
    stated = depths_in_metres(section._source, headers)
    usable = (stated > 0) & (seen > 0) & (headers["SourceDepth"] == 0)  # from a towed fish the seabed is nearer
    if usable.sum() < 20:
        return
    low, ratio, high = np.percentile(stated[usable] / seen[usable], (25, 50, 75))
    if high - low < 0.2 * ratio and not 0.5 < ratio < 2:
        warn(
            f"{section.name}: the water depths in its headers are {ratio:.2g} times those of the tracked seabed. "
            "Unless the profiler was towed deep, they or the sample interval are wrong; `interval` (--interval) sets it"
        )


def _pick_samples(section: Section, echoes: Echoes, shot: Array, rise: float, at: str, has_top: bool) -> Array:
    scale = (section.intervals / 1000).astype(np.float32)[:, None]
    since_shot = (echoes.edge - shot.astype(np.float32)[:, None]) * scale
    width = rise * float(np.median(scale))
    evidence = np.where(echoes.evidence < _WEAKEST, 0, echoes.evidence)
    if not has_top:
        evidence = _without_direct_wave(section.name, evidence, since_shot, width)
    since_shot += section.statics.astype(np.float32)[:, None]  # corrected traces run on more smoothly
    path = _best_path(evidence, since_shot, width)
    traces = np.flatnonzero(path >= 0)
    traces = traces[_is_reflector(evidence[traces, path[traces]], since_shot[traces, path[traces]], width)]
    picks = np.full(len(section), np.nan)
    if len(traces):
        chosen = traces, path[traces]
        by_edge = at == "edge" or (at == "auto" and np.median(echoes.tail[chosen]) > _LONG_ECHO)
        picks[traces] = (echoes.edge if by_edge else echoes.peak)[chosen]
    return picks


def _is_reflector(evidence: Array, times: Array, width: float) -> Array:
    """Where a path follows a real reflector. A path through noise is both faint and ragged."""
    if len(times) < 3:
        return np.ones(len(times), bool)
    bends = np.pad(np.abs(np.diff(times, 2)), 1, mode="edge")
    clear, rough = (median_filter(each, _STRETCH, mode="mirror") for each in (evidence, bends))
    return np.asarray((clear > 0.8) | (rough < 2 * width))


def _without_direct_wave(name: str, evidence: Array, times: Array, width: float) -> Array:
    clear = evidence > 0.5
    highest = times[np.arange(len(times)), clear.argmax(axis=1)][clear.any(axis=1)]
    if len(highest) < 20 or (usual := np.median(highest)) > _DIRECT_WAVE:
        return evidence
    direct = times < usual + 3 * width
    if np.mean(np.abs(highest - usual) < width / 2) < 0.9 or (clear & ~direct).any(axis=1).mean() < 0.5:
        return evidence
    doubt = f"an echo that stays at {usual:.1f} ms is passed over as the direct wave; if it is the seabed, give `top`"
    warn(f"{name}: {doubt}")
    return np.where(direct, 0, evidence)


def _best_path(evidence: Array, times: Array, width: float) -> Array:
    """The echo taken on each trace, or -1: the path with the most evidence for the least jumping (Viterbi)."""
    count = len(evidence)
    # What lies under a clear echo is more likely a layer or a multiple.
    rewards = evidence.copy()
    rewards[:, 1:] -= 0.7 * np.maximum.accumulate(np.clip(2 * evidence[:, :-1] - 1, 0, 1), axis=1)
    rewards[evidence == 0] = -np.inf
    likeliest = times[np.arange(count), rewards.argmax(axis=1)]
    to_next = np.abs(times[1:] - likeliest[:-1, None]).min(axis=1, where=evidence[1:] > 0, initial=np.inf)
    to_next = to_next[evidence[:-1].any(axis=1) & np.isfinite(to_next)]
    step = max(2 * width, _LEAST_STEP, 4 * float(np.percentile(to_next, 25)) if len(to_next) else 0)
    jumps, costs = np.array([0, 2, 6, 18]) * step, np.array([0, 0.6, 0.9, _LEAP])

    # A state is an echo on this trace, or a path that waits where it last had one. It may begin on any echo.
    scores, places = np.zeros(MOST + _COASTING), np.resize(times[evidence.any(axis=1).argmax()], MOST + _COASTING)
    origins = np.empty((count, MOST + _COASTING), np.int8)
    for trace in range(count):
        options = scores - np.interp(np.abs(times[trace, :, None] - places), jumps, costs)
        waiting = np.argsort(-scores, kind="stable")[:_COASTING]
        origins[trace, :MOST], origins[trace, MOST:] = options.argmax(axis=1), waiting
        scores[MOST:], places[MOST:] = scores[waiting] - 0.3, places[waiting]
        scores[:MOST], places[:MOST] = options.max(axis=1) + rewards[trace], times[trace]
    path, state = np.empty(count, np.int8), int(scores.argmax())
    for trace in range(count - 1, -1, -1):
        path[trace], state = state if state < MOST else -1, int(origins[trace, state])
    return path
