"""Takes the judge through logs of any length, an hour at a time."""

import heapq
from collections.abc import Callable, Iterable
from itertools import repeat

import numpy as np

from towline_formats.errors import warn
from towline_formats.table import Array, Table
from towline_formats.times import HOUR, MINUTE, NO_TIME
from towline_processing.judge import screening
from towline_processing.judge.ledger import Doubt
from towline_processing.judge.marks import described, marked, set_aside, without_idle_marks
from towline_processing.judge.pairs import Pair
from towline_processing.judge.receivers import arrivals, as_fixes, bare_evidence
from towline_processing.judge.verdicts import Judge
from towline_processing.survey.sections.judging import Judging
from towline_processing.tables import require

Evidence = Callable[[int, int], dict[str, Table]]
"""For each receiver, the evidence of the fixes that arrived between two times, in that order."""

_WARM_UP = 2  # minutes that the judge hears before anything odd, to learn the ship's way and the receiver's habits
LOOKS_AHEAD = (_WARM_UP + 1) * MINUTE


def judged(
    fixes: Table,
    *,
    name: str = "the receiver",
    time_error: float = 0.5,
    least_jump: float = 3.0,
    top_speed: float = 25.0,
    most_acceleration: float = 1.0,
) -> Table:
    """One receiver's fixes, without the positions that are doubted. Each doubted period gives a warning.

    `fixes` needs `GpsTime`, `GpsLat` and `GpsLon`; with `RecvTime` their times are judged too. A doubted row gets a
    flag in `QMask`, and keeps what was sent in `Raw` columns. The limits are those of `[judge]`: seconds, metres,
    m/s and m/s².

    >>> seconds = np.arange(60)
    >>> latitude = 56 + 2.5 * seconds / 111_200 + 0.01 * (seconds == 40)
    >>> fixes = Table({"GpsTime": seconds.astype("datetime64[s]"), "GpsLat": latitude, "GpsLon": np.full(60, 3.0)})
    >>> import warnings
    >>> with warnings.catch_warnings(action="ignore"):
    ...     np.flatnonzero(np.isnan(judged(fixes)["GpsLat"]))
    array([40])
    """
    require(fixes, "GpsTime", "GpsLat", "GpsLon")
    settings = Judging([], time_error, least_jump, top_speed, most_acceleration)
    doubts = doubts_about(fixes, name, settings)
    warn(*described(doubts, named=str))
    blank, restore = set_aside(without_idle_marks(marked(fixes, doubts)))
    return restore(blank)


def doubts_about(fixes: Table, name: str, settings: Judging, deviation: float | None = None) -> list[Doubt]:
    """Of a receiver that has no other sensor beside it. `deviation` is what the survey file states of it."""
    evidence = bare_evidence(in_arrival_order(fixes), deviation)

    def between(start: int, end: int) -> dict[str, Table]:
        return {name: evidence.take(slice(*np.searchsorted(evidence["arrival"], [start, end])))}

    return review(Judge(settings, {name: 0.0}), settings, hours_of(evidence["arrival"]), between)


def in_arrival_order(fixes: Table) -> Table:
    """Those that have a position and a time."""
    rows = np.flatnonzero(~np.isnan(fixes["GpsLat"]) & ~np.isnat(fixes["GpsTime"]))
    return fixes.take(rows[np.argsort(arrivals(fixes)[rows], kind="stable")])


def hours_of(instants: Array) -> list[int]:
    return list(np.unique(instants[instants != NO_TIME] // HOUR).tolist())


def review(judge: Judge, settings: Judging, hours: Iterable[int], evidence: Evidence) -> list[Doubt]:
    """`hours` are those in which any fix arrived, counted from 1970."""
    hearing = Hearing(judge, settings)
    for hour in sorted(set(hours)):
        hearing.hear(range(hour * 60, (hour + 1) * 60), evidence)
    return judge.doubts


class Hearing:
    """The judge hears each fix of the minutes in which there may be something to doubt, and skips the others."""

    def __init__(self, judge: Judge, settings: Judging) -> None:
        self.judge, self._settings = judge, settings
        self._skipped_to: dict[str, tuple[Table, int]] = {}

    def hear(self, span: range, evidence: Evidence) -> None:
        """`span` is in minutes from 1970, and follows all that has been heard."""
        receivers = evidence((span.start - 2) * MINUTE, span.stop * MINUTE + LOOKS_AHEAD)
        odd = (screening.odd_arrivals(each, self._settings, name) // MINUTE for name, each in receivers.items())
        odd_minutes = set(np.unique(np.concatenate([np.zeros(0, int), *odd])).tolist())
        compared = [
            (pair, screening.differences(receivers[pair.first.stream], receivers[pair.second.stream]))
            for pair in self.judge.pairs
            if pair.first.stream in receivers and pair.second.stream in receivers
        ]
        minutes = np.arange(span.start, span.stop + 1)
        edges = {name: np.searchsorted(each["arrival"], minutes * MINUTE).tolist() for name, each in receivers.items()}
        for index, minute in enumerate(minutes[:-1].tolist()):
            rows = {
                name: slice(*each[index : index + 2]) for name, each in edges.items() if each[index] < each[index + 1]
            }
            is_plain = self.judge.is_at_rest and odd_minutes.isdisjoint(range(minute - 1, minute + _WARM_UP + 1))
            if is_plain and all(_agree(pair, each, minute) for pair, each in compared):
                self._skipped_to |= {name: (receivers[name], each.stop - 1) for name, each in rows.items()}
                for pair, _ in compared:
                    if pair.first.stream in rows and pair.second.stream in rows:
                        pair.resume((minute + 1) * MINUTE)
            else:
                self._hear(receivers, rows)

    def _hear(self, receivers: dict[str, Table], rows: dict[str, slice]) -> None:
        for name, (evidence, row) in self._skipped_to.items():
            self.judge.witnesses[name].resume(next(as_fixes(evidence, slice(row, row + 1))))
        self._skipped_to.clear()
        named = (zip(as_fixes(receivers[name], each), repeat(name)) for name, each in rows.items())
        for fix, name in heapq.merge(*named, key=lambda each: each[0].arrival):
            self.judge.weigh(name, fix)


def _agree(pair: Pair, differences: Table, minute: int) -> bool:
    """Whether two receivers plainly keep together in this minute, and for as long again as the judge needs."""
    rows = slice(*np.searchsorted(differences["arrival"], [minute * MINUTE, (minute + 1 + _WARM_UP) * MINUTE]))
    if rows.start == rows.stop:
        return True
    changes = pair.changes(differences["difference"][rows], differences["heading"][rows])
    return pair.is_learnt and bool(
        (changes <= pair.tolerance(differences["deviation"][rows], differences["apart"][rows]) * 0.8).all()
    )
