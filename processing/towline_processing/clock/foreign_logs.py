"""Re-times another logger's stamps from the GNSS messages, and any pulses, that the same computer logged."""

import heapq
from collections.abc import Iterable
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from towline_formats import logs
from towline_formats.columns import Flag
from towline_formats.logs.reader import OWN_TIME
from towline_formats.table import Array, Table
from towline_formats.times import MILLISECOND, SECOND
from towline_processing.clock.pc_steps import Piece, PieceFinder
from towline_processing.clock.smoothing import ClockFit, Event, in_time_order
from towline_processing.navigation import ownership, roles
from towline_processing.survey.sections.clock import Timing
from towline_processing.survey.sections.streams import Stream

TIME_MESSAGES = ("ZDA", "TrimbleTag", "RMC", "GGA", "GNS", "GLL", "GGU", "RAW")
TIME_COLUMNS = ("CompTime", "RecvTime", "GpsTime", "QMask", "GpsLat", "GpsLon", "GpsStatus", *ownership.OF_A_PLAIN_FIX)
_FIX_MESSAGES = ("GGA", "RMC", "GNS", "GLL")
_SMALLEST_STEP = 300 * MILLISECOND
_EITHER_SIDE = 7
_LATEST_MESSAGE = 1500 * MILLISECOND


def time_messages(pieces: Iterable[logs.Log]) -> tuple[Table, float] | None:
    """A stream's time messages, and the PC's time zone in hours. None if it has no such messages.

    Only the best kind of message is taken: one per second, and only while the receiver had a fix.
    """
    candidates: dict[str, list[Table]] = {name: [] for name in TIME_MESSAGES}
    zone = 0.0
    for log in pieces:
        zone = zone or log.files[0].utc_offset or 0.0
        for name in (name for name in TIME_MESSAGES if name in log.tables):
            table = log.tables[name]
            if name == "GLL":  # the oldest form has no time
                table = table.take(table["GpsStatus"] != "")
            if name == "RAW":  # nor have some of HYPACK's drivers, and GpsTime is then the stamp
                table = table.take(table["GpsTime"] != table["RecvTime"])
            fixes = [log.tables[each] for each in _FIX_MESSAGES if each in log.tables]
            candidates[name].append(usable_messages(table, fixes))
    counts = {name: sum(map(len, parts)) for name, parts in candidates.items()}
    best = next((name for name, count in counts.items() if count * 4 > max(counts.values())), None)
    return (_one_per_second(Table.concat(candidates[best])), zone) if best else None


def time_of_fixes(pieces: Iterable[logs.Log], stream: Stream) -> tuple[Table, float] | None:
    """The same for a receiver that sends no usual time message, from whichever of its fixes have a time."""
    parts: dict[str, list[Table]] = {}
    standings, zone = {}, 0.0
    for log in pieces:
        zone = zone or log.files[0].utc_offset or 0.0
        for name, table in log.tables.items():
            if roles.POSITION.sources(table) and OWN_TIME in table:
                standings[name] = ownership.standing_of(name, table)
                timed = table.take(table[OWN_TIME])
                parts.setdefault(name, []).append(usable_messages(timed, [timed] if "GpsLat" in timed else []))
    found = (Table.concat(parts[name]) for name in ownership.serving(standings, roles.POSITION, stream))
    best = max(found, key=len, default=Table())
    return (_one_per_second(best), zone) if len(best) else None


def usable_messages(table: Table, fixes: list[Table]) -> Table:
    """The times of the first message in each second that has a good stamp, while the `fixes` show a position."""
    usable = ~np.isnat(table["CompTime"]) & ~np.isnat(table["GpsTime"]) & _had_fix(fixes, table)
    usable &= (table["QMask"] & Flag.LATE_STAMP) == 0
    return _one_per_second(table.select(("CompTime", "RecvTime", "GpsTime", "QMask")).take(usable))


def _one_per_second(table: Table) -> Table:
    second = table["GpsTime"].astype("datetime64[s]").view(np.int64) * 2 + _in_leap(table)
    return table.take(np.diff(second, prepend=second[:1] - 1) != 0)


def _in_leap(table: Table) -> Array:
    return np.asarray((table["QMask"] & Flag.LEAP_SECOND) != 0)


def _had_fix(fixes: list[Table], table: Table) -> Array:
    """A receiver that estimates or simulates its position may say so in only one of its sentences."""
    if not fixes:
        return np.ones(len(table), bool)
    doubted = [each["CompTime"][(each["QMask"] & Flag.NOT_MEASURED) != 0] for each in fixes]
    if "GpsLat" not in table:
        doubted.append(fixes[0]["CompTime"][np.isnan(fixes[0]["GpsLat"])])
    lost, near = np.sort(np.concatenate(doubted)), np.timedelta64(1500, "ms")
    is_clear = np.searchsorted(lost, table["CompTime"] - near) == np.searchsorted(lost, table["CompTime"] + near)
    return np.asarray(is_clear & ~np.isnan(table["GpsLat"]) if "GpsLat" in table else is_clear)


def _pc_steps(stamp: Array, named: Array) -> list[int]:
    """The messages just after each step of the PC clock: there the stamps jump while GNSS time runs evenly on."""
    if len(stamp) < 2 * _EITHER_SIDE:
        return []
    ahead = stamp - named
    around = sliding_window_view(ahead, _EITHER_SIDE)
    # The second least, since messages are late, never early.
    windows = np.concatenate([np.sort(part, axis=1)[:, 1].copy() for part in np.array_split(around, 16)])
    change = np.pad(windows[_EITHER_SIDE:] - windows[:-_EITHER_SIDE], (_EITHER_SIDE, _EITHER_SIDE - 1))
    jump, beat = np.diff(ahead, prepend=ahead[0]), np.diff(named, prepend=named[0])
    usual = np.median(beat[1:])
    receiver_jumped = (np.abs(beat + jump - usual) < _SMALLEST_STEP) & (np.abs(beat - usual) > _SMALLEST_STEP)
    is_step = (np.abs(change) > _SMALLEST_STEP + np.abs(beat) // 2000) & (np.abs(jump - change) < np.abs(change) // 2)
    steps = np.flatnonzero(is_step & ~receiver_jumped).tolist()
    # A spell of late messages looks like a step and its undoing.
    undone = {
        index
        for first, second in pairwise(steps)
        if 0 < change[first] < 5 * SECOND
        and abs(change[first] + change[second]) < _SMALLEST_STEP
        and second - first < 300
        for index in (first, second)
    }
    return [step for step in steps if step not in undone]


class ComputerClock:
    """`pulses` are PC times, in the order in which they were logged."""

    def __init__(self, messages: Table, pulses: Array, timing: Timing) -> None:
        stamp, named = messages["CompTime"].view(np.int64), messages["GpsTime"].view(np.int64)
        edges = [0, *_pc_steps(stamp, named), len(stamp)]
        self._pieces = [Piece(int(stamp[first]), int(stamp[last - 1])) for first, last in pairwise(edges)]
        self._slack = int(np.median(np.abs(np.diff(stamp)))) + SECOND // 10 if len(stamp) > 1 else SECOND
        piece_of_pulse, in_leap = self.finder()(pulses), _in_leap(messages)
        self._fits: list[ClockFit] = []
        self._offsets: list[int] = []
        for index, (first, last) in enumerate(pairwise(edges)):
            columns = (each[first:last] for each in (stamp, named, in_leap))
            told = (Event(local, "time", "gnss", utc, leap) for local, utc, leap in in_time_order(*columns))
            pulsed = (Event(local, "pulse") for (local,) in in_time_order(pulses[piece_of_pulse == index]))
            self._fits.append(ClockFit(heapq.merge(told, pulsed), timing, ["gnss"], pc_origin=0))
            differences = np.sort(named[first:last] - stamp[first:last])
            self._offsets.append(int(differences[len(differences) // 2]) + round(timing.usual_delay * SECOND))
        self.has_pulses = any(fit.has_pulses for fit in self._fits)
        self.why_pulses_are_unused = f"the pulses were not used: {self._fits[-1].problem or 'they are not steady'}"
        self.remarks = [remark for fit in self._fits for remark in fit.remarks]
        if len(self._fits) > 1:
            how_often = "1 time" if len(self._fits) == 2 else f"{len(self._fits) - 1} times"
            self.remarks.append(f"the PC clock was stepped {how_often}")
        utc = self.retime(stamp, self.finder())[0]
        for end, edge in (("first", slice(_EITHER_SIDE)), ("last", slice(-_EITHER_SIDE, None))):
            if (worst := np.abs(utc[edge] - named[edge]).max()) > _LATEST_MESSAGE:
                self.remarks.append(
                    f"in the {end} seconds the stamps and GNSS time part by {worst / SECOND:.0f} s; "
                    "if the PC clock was stepped there, those records are as far out"
                )
        corrections = utc - messages["RecvTime"].view(np.int64)
        self.corrections = float(corrections.min() / SECOND), float(corrections.max() / SECOND)

    def finder(self) -> PieceFinder:
        return PieceFinder(self._pieces, self._slack)

    def retime(self, pc_time: Array, finder: PieceFinder) -> tuple[Array, Array]:
        pieces = finder(pc_time)
        utc, quality = np.empty_like(pc_time), np.full(len(pc_time), "H")
        for index, fit in enumerate(self._fits):
            rows = pieces == index
            if fit:
                utc[rows], quality[rows] = fit.utc(pc_time[rows]), fit.quality(pc_time[rows])
            else:  # too few messages to lock on
                utc[rows] = pc_time[rows] + self._offsets[index]
        return utc, quality
