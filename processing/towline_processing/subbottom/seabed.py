"""Tracking the seabed with no seeds: the highest clear echo that runs on from trace to trace."""

from typing import Literal

import numpy as np
from scipy.ndimage import median_filter

from towline_formats.errors import warn
from towline_formats.files.paths import PathLike
from towline_formats.table import Array
from towline_processing.recordings.segy import depths_in_metres
from towline_processing.subbottom.echoes import MOST, Echoes, find_echoes, levels, mix_traces, pulse_ends, rise_time
from towline_processing.subbottom.horizons import Horizon, Level, per_trace
from towline_processing.subbottom.section import METRES_IN_A_MILLISECOND, SEABED, Section
from towline_processing.tracking.edits import erased, replayed
from towline_processing.tracking.picks import (
    CONFIDENT,
    Candidates,
    Picks,
    first_reflector,
    in_ranges,
    tidied,
    usual_move,
    warn_of_doubt,
)
from towline_processing.tracking.settings import Tracking

_PROBES = 48  # traces from which the length of the pulse is learnt
_LEAST_STEP = 0.15  # ms from trace to trace that are always ordinary
_DIRECT_WAVE = 5.0  # ms within which an arrival that never moves has come straight from the source
_LONG_ECHO = 0.3  # if a quarter of the echoes have a tail as loud as this, their peaks are not worth picking
_WEAKEST, _CLEAR = 0.15, 0.6  # evidence
_SHARED, _UNSHARED = 0.35, 0.3  # where no echo of the mix has the first as evidence, all are worth the second


def track_seabed(
    section: Section,
    *,
    top: Level | None = None,
    bottom: Level | None = None,
    at: Literal["auto", "peak", "edge"] = "auto",
    tracking: Tracking | None = None,
    edits: PathLike | None = None,
) -> Horizon:
    """The seabed between the borders `top` and `bottom`, with its confidence; NaN where a trace has no echo of it.

    The pick is the `peak` of the echo's envelope, which is right for a compressed chirp, or its leading `edge`, which
    is right for a long ping. By default the shape of the echoes decides. The file of `edits` is replayed on the result.
    A warning names the stretches that are doubtful or have no pick.
    """
    count, settings = len(section), tracking or Tracking()
    wanted, picks = in_ranges(settings, count), Picks(np.full(count, np.nan), np.zeros(count))
    first = np.nan_to_num(per_trace(top, count))
    last = np.fmin(per_trace(bottom, count, np.inf), section.lengths - 1)
    shot = section.to_sample(section.statics) if not section.is_depth else section.to_sample(0.0)
    if rise := _rise_time(section, first, shot):
        echoes, pulses = _echoes(section, first, last, shot, rise)
        picks = _pick(section, echoes, shot, rise, at, top is not None, settings)
        picks.confidence[_is_hidden_by_pulse(pulses, shot, rise)] *= 0.8 * CONFIDENT
    picks, wanted = with_edits(section, SEABED, tidied(picks, settings), wanted, edits)
    warn_of_doubt(section.name, SEABED, "traces", picks, wanted)
    samples = section.to_sample(picks.values)
    _compare_with_headers(section, samples)
    return Horizon(SEABED, samples, confidence=picks.confidence)


def with_edits(section: Section, name: str, picks: Picks, wanted: Array, path: PathLike | None) -> tuple[Picks, Array]:
    """The picks in ms after a file's edits, and the traces that should still have one.

    Edits hold times without the corrections, so they fit at any place in a chain.
    """
    if path is None:
        return picks, wanted
    return replayed(picks, path, name, section.unit, section.statics), wanted & ~erased(path, name, len(section))


def _rise_time(section: Section, first: Array, shot: Array) -> float | None:
    """That of the usual echo in samples, if there are echoes."""
    rises = []
    for trace in np.unique(np.linspace(0, len(section) - 1, _PROBES).astype(int)).tolist() if section.width > 3 else ():
        one = slice(trace, trace + 1)
        level = levels(block := section.read(one))
        pulse = pulse_ends(level, shot[one], section.intervals[one])[0]
        rises.append(rise_time(level[0], int(max(first[trace], np.isfinite(block).argmax(), pulse))))
    known = [each for each in rises if np.isfinite(each)]
    return max(float(np.median(known)), 1.0) if known else None


def _echoes(section: Section, first: Array, last: Array, shot: Array, rise: float) -> tuple[Echoes, Array]:
    """Each trace's own echoes, followed by those of its mix with its neighbours; and the end of its outgoing pulse."""
    echoes, pulses = Echoes(*np.zeros((4, len(section), 2 * MOST), np.float32)), np.zeros(len(section))
    for traces in section._runs():
        block, level, mixed = mix_traces(section, traces, levels)
        pulses[traces] = pulse_ends(level, shot[traces], section.intervals[traces])
        begin = np.max([first[traces], np.isfinite(block).argmax(axis=1), pulses[traces]], axis=0)
        own = find_echoes(level, begin, last[traces], rise)
        shared = find_echoes(mixed, begin, last[traces], rise, heard=level)
        for column, *found in zip(echoes, own, shared, strict=True):
            column[traces] = np.hstack(found)
    return echoes, pulses


def _is_hidden_by_pulse(ends: Array, shot: Array, rise: float) -> Array:
    """A very shallow seabed lengthens the outgoing pulse, and the first echo after that is a multiple."""
    if not (ends > 0).any():
        return np.zeros(len(ends), bool)
    lengths = np.where(ends > 0, ends - shot, 0)
    usual = np.percentile(lengths[ends > 0], 25)
    return np.asarray(median_filter(lengths, 9, mode="nearest") > 1.3 * usual + 2 * rise)


def _compare_with_headers(section: Section, picks: Array) -> None:
    """An instrument's own depths can show that its stated interval is wrong, as a StrataBox's may be."""
    if section._source is None or section.is_depth:
        return
    headers = section._source.headers(["SourceWaterDepth", "GroupWaterDepth", "ElevationScalar", "SourceDepth"])
    seen = (section.to_time(picks) - section.statics) * METRES_IN_A_MILLISECOND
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


def _pick(
    section: Section, echoes: Echoes, shot: Array, rise: float, at: str, has_top: bool, settings: Tracking
) -> Picks:
    """In ms."""
    scale = (section.intervals / 1000).astype(np.float32)[:, None]
    since_shot = (echoes.edge - shot.astype(np.float32)[:, None]) * scale
    width = rise * float(np.median(scale))
    evidence = np.where(echoes.evidence < _WEAKEST, 0, echoes.evidence)
    evidence[evidence[:, MOST:].max(axis=1) < _SHARED] *= _UNSHARED
    if not has_top:
        evidence = _without_direct_wave(section.name, evidence[:, :MOST], evidence, since_shot, width)
    # Corrected traces run on more smoothly.
    found = Candidates(since_shot + section.statics.astype(np.float32)[:, None], evidence)
    own = Candidates(*(each[:, :MOST] for each in found))
    move = usual_move(own)
    step = max(move, width, _LEAST_STEP)
    # A mix blurs slope and swell, so it counts only where the trace has no clear echo of its own.
    for place, clarity in zip(own.places.T, own.evidence.T, strict=True):
        is_near = np.abs(found.places[:, MOST:] - place[:, None]) < 2 * step + 3 * move
        evidence[:, MOST:][is_near & (clarity[:, None] > _CLEAR)] = 0
    choice = first_reflector(found, step, settings)
    tails = choice.of(echoes.tail)[choice.chosen >= 0]
    by_edge = at == "edge" or (at == "auto" and len(tails) > 0 and np.percentile(tails, 75) > _LONG_ECHO)
    return Picks(section.to_time(choice.of(echoes.edge if by_edge else echoes.peak)), choice.confidence)


def _without_direct_wave(name: str, own: Array, evidence: Array, times: Array, width: float) -> Array:
    clear = own > 0.5
    highest = times[np.arange(len(times)), clear.argmax(axis=1)][clear.any(axis=1)]
    if len(highest) < 20 or (usual := np.median(highest)) > _DIRECT_WAVE:
        return evidence
    direct = times < usual + 3 * width
    if np.mean(np.abs(highest - usual) < width / 2) < 0.9 or (clear & ~direct[:, :MOST]).any(axis=1).mean() < 0.5:
        return evidence
    doubt = f"an echo that stays at {usual:.1f} ms is passed over as the direct wave; if it is the seabed, give `top`"
    warn(f"{name}: {doubt}")
    return np.where(direct, 0, evidence)
