"""One list of shots from several logs.

Logs are tied by time, because their numbers are what is in doubt. Times are seconds from any common origin.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter

from towline_formats.errors import InputError
from towline_formats.table import Array
from towline_processing.streamer.findings import EVERY_LOG, Fault, Finding

SAME_CLOCK = 0.5
"""Seconds by which the trigger and the firing may differ before a clock is suspected."""

_SAME_SHOT = 0.4  # of the time between shots
_LONGEST_MENDED_RUN = 3
_MOST_WARM_UPS = 30  # shots that one log may have before another begins
_MOST_LISTED = 2000  # missed shots in one gap


class ShotLog(NamedTuple):
    """`fix` is NaN where the log gives no shot point. A recorder also has `record` numbers."""

    name: str
    seconds: Array
    fix: Array
    record: Array | None = None
    on_pc_time: bool = False


@dataclass
class Shots:
    """In time order. `rows` has each log's row for each shot, or -1; `lags` how far its clock is ahead of the first."""

    seconds: Array
    fix: Array
    rows: dict[str, Array]
    lags: dict[str, float]
    interval: float
    step: int = 1
    findings: list[Finding] = field(default_factory=list)

    def values(self, log: str, column: Array) -> Array:
        """A column of a log, with a row per shot."""
        rows = self.rows[log]
        return np.where((rows >= 0).reshape(-1, *[1] * (column.ndim - 1)), column[rows], np.nan)


def steadied(gps: Array, pc: Array) -> Array:
    """A recorder's shot times. Its PC clock stands in where the navigation string is absent or is the one before."""
    fresh = np.isfinite(gps + pc) & (np.diff(gps, prepend=np.nan) != 0)
    if not fresh.any():
        return gps
    rows = np.flatnonzero(fresh)
    lag = np.interp(np.arange(len(gps)), rows, median_filter((pc - gps)[rows], 9, mode="mirror"))
    return np.where(np.isfinite(pc) & ~(fresh & (np.abs(pc - lag - gps) < 1)), pc - lag, gps)


def nearest(sorted_values: Array, wanted: Array) -> Array:
    """For each wanted value, the index of the nearest."""
    return np.searchsorted((sorted_values[1:] + sorted_values[:-1]) / 2, wanted)


def tie(logs: list[ShotLog]) -> Shots:
    """The first log's clock and numbers are trusted most. Each must have a row with a time."""
    steps = np.concatenate([np.diff(np.unique(log.seconds[np.isfinite(log.seconds)])) for log in logs])
    shots = Shots(np.zeros(0), np.zeros(0), {}, {}, float(np.median(steps)) if len(steps) else 2.0)
    for log in logs:
        _add_log(shots, log)
    if np.isnan(shots.fix).all():
        recorder = next(log for log in logs if log.record is not None)
        shots.fix = shots.values(recorder.name, np.asarray(recorder.record))
    changes = np.diff(shots.fix[np.isfinite(shots.fix)])
    if changes.any():
        sizes, counts = np.unique(changes[changes != 0], return_counts=True)
        shots.step = int(sizes[counts.argmax()]) if counts.max() > 1 else int(np.sign(changes.sum()) or 1)
    periods = _times_in_intervals(shots)
    _mend_numbers(shots, periods)
    shots.findings += _sequence_faults(shots, periods)
    for log in logs:
        shots.findings += _log_faults(shots, log)
    return shots


def _add_log(shots: Shots, log: ShotLog) -> None:
    rows = np.flatnonzero(np.isfinite(log.seconds))
    identity = np.nan_to_num([log.seconds[rows].round(3), (log.fix if log.record is None else log.record)[rows]])
    kept = rows[np.unique(identity, axis=1, return_index=True)[1]]
    shots.findings += [
        Finding(Fault.DOUBLED, log.name, log.fix[row], "the same line is logged again")
        for row in np.setdiff1d(rows, kept)
    ]
    lag, places = 0.0, np.full(len(kept), -1)
    if len(shots.seconds):
        lag = _clock_lag(shots, log, kept)
        places = one_to_one(shots.seconds, log.seconds[kept] - lag, _SAME_SHOT * shots.interval)
    if abs(lag) > SAME_CLOCK:
        detail = (
            f"its clock is {abs(lag):.2f} s {'ahead of' if lag > 0 else 'behind'} the {next(iter(shots.rows))} log's"
        )
        shots.findings.append(Finding(Fault.CLOCK, log.name, np.nan, detail))
    new = places < 0
    places[new] = len(shots.seconds) + np.arange(new.sum())
    seconds = np.r_[shots.seconds, log.seconds[kept[new]] - lag]
    order = np.argsort(seconds, kind="stable")
    own = np.full(len(seconds), -1)
    own[places] = kept
    shots.rows = {name: np.r_[each, np.full(new.sum(), -1)][order] for name, each in shots.rows.items()}
    shots.seconds, shots.fix = seconds[order], np.r_[shots.fix, np.full(new.sum(), np.nan)][order]
    shots.rows[log.name], shots.lags[log.name] = own[order], lag
    # Where only this log has a shot, its number is put right by as much as those around it need.
    logged = shots.values(log.name, log.fix)
    if len(both := np.flatnonzero(np.isfinite(shots.fix + logged))):
        slips = median_filter((shots.fix - logged)[both], 5, mode="mirror")
        logged = logged + slips[nearest(both, np.arange(len(logged)))]
    shots.fix = np.where(np.isnan(shots.fix), logged, shots.fix)


def one_to_one(seconds: Array, wanted: Array, tolerance: float) -> Array:
    """For each wanted time the index of the nearest, or -1 if that is too far or another is nearer to it."""
    places = nearest(seconds, wanted)
    misses = np.abs(seconds[places] - wanted)
    order = np.argsort(misses, kind="stable")
    winners = order[np.unique(places[order], return_index=True)[1]]
    return np.where(np.isin(np.arange(len(wanted)), winners) & (misses <= tolerance), places, -1)


def _clock_lag(shots: Shots, log: ShotLog, rows: Array) -> float:
    """Seconds by which a log's clock is ahead.

    A wrong clock looks like a wrong shot count. The small irregularities of the shot times tell them apart.
    """
    seconds, fix, tolerance = log.seconds[rows], log.fix[rows], _SAME_SHOT * shots.interval

    def fit(lag: float) -> tuple[float, float]:
        misses = seconds - lag - shots.seconds[nearest(shots.seconds, seconds - lag)]
        if not len(close := misses[np.abs(misses) < tolerance]) * 4 >= min(len(seconds), len(shots.seconds)):
            return lag, np.inf
        return lag + float(np.median(close)), float(np.median(np.abs(close - np.median(close))))

    _, here, there = np.intersect1d(fix, shots.fix, return_indices=True)
    lags = np.sort(seconds[here] - shots.seconds[there])
    if len(small := lags[np.abs(lags) < tolerance]) * 20 > len(lags):
        return float(np.median(small))
    by_time, by_number = fit(0.0), fit(lags[len(lags) // 2]) if len(lags) else (0.0, np.inf)
    if log.on_pc_time and not len(lags):
        # With neither numbers nor a clock to go by, only a rhythm that fits in just one way will do.
        starts = np.r_[seconds[0] - shots.seconds[:_MOST_WARM_UPS], seconds[1:_MOST_WARM_UPS] - shots.seconds[0]]
        best, *others = sorted(map(fit, starts), key=lambda each: each[1])
        rivals = [spread for lag, spread in others if abs(lag - best[0]) > tolerance]
        by_time = best if len(seconds) >= 10 and best[1] + 1e-3 < min(rivals, default=0) / 2 else (0.0, np.inf)
    if min(by_time[1], by_number[1]) == np.inf:
        raise InputError(
            f"the {log.name} log shares neither shot points nor times with the {next(iter(shots.rows))} log"
        )
    return by_time[0] if by_time[1] < by_number[1] / 2 - 1e-3 else by_number[0]


def _times_in_intervals(shots: Shots) -> Array:
    """The time of each shot, counted in shot intervals of the speed just then."""
    steps = np.diff(shots.seconds)
    usual = median_filter(steps, 15, mode="mirror") if len(steps) >= 15 else np.full(len(steps), shots.interval)
    return np.cumsum(np.r_[0, steps / usual.clip(shots.interval / 2, shots.interval * 1.4)])


def _mend_numbers(shots: Shots, periods: Array) -> None:
    """Corrects a few stray shot numbers, if the numbers on both sides agree with the time between them."""
    fix, counts = shots.fix, np.r_[0, np.cumsum(np.rint(np.diff(periods)))]
    slip = fix / shots.step - counts
    for first in np.flatnonzero(~(np.diff(fix) / shots.step > 0) | (np.diff(slip) != 0)) + 1:
        expected = fix[first - 1] + shots.step * (counts[first:][: _LONGEST_MENDED_RUN + 1] - counts[first - 1])
        rejoins = np.flatnonzero(expected == fix[first:][: len(expected)])
        if len(rejoins) and rejoins[0]:
            run = slice(first - 1, first + rejoins[0] + 1)
            if (np.diff(counts[run]) > 0).all() and not (np.diff(fix[run]) / shots.step > 0).all():
                fix[first : first + rejoins[0]] = expected[: rejoins[0]]
    known = np.flatnonzero(np.isfinite(fix))
    closest = known[nearest(known, np.arange(len(fix)))]
    shots.fix = fix[closest] + shots.step * (counts - counts[closest])


def _repeated_rows(shots: Shots) -> Array:
    return np.setdiff1d(np.arange(len(shots.fix)), np.unique(shots.fix, return_index=True)[1])


def _sequence_faults(shots: Shots, periods: Array) -> list[Finding]:
    findings = []
    for row in _repeated_rows(shots):
        later = shots.seconds[row] - shots.seconds[(shots.fix == shots.fix[row]).argmax()]
        having = [name for name, rows in shots.rows.items() if rows[row] >= 0]
        for log in [EVERY_LOG] if len(having) == len(shots.rows) > 1 else having:
            findings.append(Finding(Fault.DOUBLED, log, shots.fix[row], f"it comes again {later:.2f} s later"))
    gaps, elapsed = np.diff(shots.fix) / shots.step, np.diff(periods)
    for row in np.flatnonzero((gaps != 1) | (elapsed >= 1.6)):
        gap, before, after = gaps[row], shots.fix[row], shots.fix[row + 1]
        pause = f"{shots.seconds[row + 1] - shots.seconds[row]:.1f} s from {before:.0f} to {after:.0f}"
        if gap == 1:
            detail = f"{pause} is time for {elapsed[row] - 1:.0f} more, though no number is left out"
            findings.append(Finding(Fault.MISSED, EVERY_LOG, after, detail))
        elif 1 < gap <= _MOST_LISTED and gap.is_integer() and elapsed[row] >= max(1.4, 0.6 * gap):
            absent = np.setdiff1d(before + shots.step * np.arange(1, gap), shots.fix)
            findings += [Finding(Fault.MISSED, EVERY_LOG, fix, f"no log has it; {pause}") for fix in absent]
        elif gap:
            findings.append(Finding(Fault.MISNUMBERED, EVERY_LOG, after, f"the numbers jump: {pause}"))
    return findings


def _log_faults(shots: Shots, log: ShotLog) -> list[Finding]:
    present, logged = shots.rows[log.name] >= 0, shots.values(log.name, log.fix)
    absent = np.setdiff1d(shots.fix[~present], shots.fix[present])
    findings = [Finding(Fault.NOT_LOGGED, log.name, fix, "another log has it") for fix in absent]
    findings += [
        Finding(Fault.MISNUMBERED, log.name, shots.fix[row], f"it is logged as {logged[row]:.0f}")
        for row in np.flatnonzero(np.isfinite(logged) & (logged != shots.fix))
    ]
    if log.record is not None:
        records, fix = log.record[shots.rows[log.name][present]], shots.fix[present]
        # A recorder counts either its own records or the shot points.
        for row in np.flatnonzero((np.diff(records) != 1) & (np.diff(records) != np.diff(fix))) + 1:
            fault = Fault.DOUBLED if records[row] in records[:row] else Fault.MISNUMBERED
            findings.append(
                Finding(fault, log.name, fix[row], f"record {records[row]:.0f} follows {records[row - 1]:.0f}")
            )
    return findings
