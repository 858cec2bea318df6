"""The judge of a body's fixes. They are noisy, slow and late, and the body may stop or turn on the spot."""

import math
from collections import deque
from statistics import median

import numpy as np

from towline_formats.columns import PLACE, Flag
from towline_formats.columns.flags import DOUBTED
from towline_formats.table import Array, Table
from towline_formats.times import MINUTE, SECOND
from towline_processing.geodesy.ellipsoid import in_metres
from towline_processing.interpolation import gap_limit, seconds_since
from towline_processing.judge import marks
from towline_processing.judge.evidence import Finding, Fix, distance_text, step
from towline_processing.judge.ledger import Ledger
from towline_processing.navigation.fix_error import UNSURE
from towline_processing.navigation.free_body import SCATTER
from towline_processing.qc.spikes import find_spikes
from towline_processing.survey.sections.judging import Judging

FARTHEST = 15_000.0  # metres that no USBL reaches
CAUSES = {
    Flag.NOT_MEASURED: "the sender says that they are estimated, typed in or simulated",
    Flag.STRUCK_OUT: "`doubt` under [judge] names them",
    Flag.IMPOSSIBLE_MOVE: "they jump away from the others",
    Flag.BEYOND_CABLE: f"they lie over {FARTHEST / 1000:.0f} km from the vessel; is the USBL set to the survey's grid?",
}

_CHECK = "movement"
_SWERVE, _UNKNOWN_SPEED = 2.5, 8.0  # m/s: from rest or from its recent velocity; and before it has shown one
_REMEMBERED, _ERROR_LASTS = 30 * SECOND, 10 * MINUTE
_FEWEST_TO_WIN, _FEWEST_TO_LEARN = 3, 5
_MEDIAN_STEP = 1.665  # between two fixes at one place, in standard deviations of a coordinate
_WIDEST_STEP = 5.0  # likewise; one good step in 500 is longer


class _Run:
    """The last half minute of some fixes that follow on from one another."""

    def __init__(self, fix: Fix) -> None:
        self.fixes = deque([fix])
        self.began = fix.arrival
        self._moved = fix  # a USBL may repeat a position until its next ping

    def add(self, fix: Fix) -> None:
        if step(self._moved, fix):
            self._moved = fix
        self.fixes.append(fix)
        while fix.own - self.fixes[0].own > _REMEMBERED:
            self.fixes.popleft()

    def miss(self, fix: Fix) -> tuple[complex, float]:
        """How far the fix is from where the run leads or ends, and how much of that the body may have done."""
        first, last = self.fixes[len(self.fixes) // 2 - 1], self.fixes[-1]
        moved, seconds = step(last, fix), abs(fix.own - last.own) / SECOND
        unseen = seconds + min(last.own - self._moved.own, _REMEMBERED // 3) / SECOND
        if last.own <= first.own:
            return moved, _UNKNOWN_SPEED * unseen
        velocity = step(first, last) / ((last.own - first.own) / SECOND)
        return min(moved, moved - velocity * seconds, key=abs), _SWERVE * unseen


class BeaconJudge:
    """One body's fixes, as they arrive. A towed body's moves are left to its cable to judge, so it is not `is_free`.

    `scatter` is the standard deviation that the fixes have lately shown. What later fixes show goes into `ledger`.
    """

    def __init__(self, stream: str, settings: Judging, is_free: bool, most_doubts: int | None = None) -> None:
        self._settings, self.ledger = settings, Ledger(stream, most_doubts)
        self.checks_moves = is_free and _CHECK not in settings.off
        self._believed = [each.span for each in settings.believe if each.stream == stream]
        self._struck_out = [each.span for each in settings.doubt if each.stream == stream]
        self._misses: deque[float] = deque(maxlen=41)
        self._run: _Run | None = None
        self._rival: _Run | None = None
        self._jump: tuple[int, complex] | None = None
        self.scatter = 0.0

    def trusts_time(self, arrival: Array) -> Array:
        """Whether the user has said that the fixes' own times are right."""
        return np.asarray(self.is_believed(arrival) | ("time" in self._settings.off))

    def is_believed(self, arrival: Array) -> Array:
        is_believed, instants = np.zeros(len(arrival), bool), arrival.view(np.int64)
        for start, end in self._believed:
            is_believed |= (instants >= start) & (instants <= end)
        return is_believed

    def believe(self) -> None:
        """The user's word that the next fix is right."""
        self._run = self._rival = self._jump = None

    def weigh(self, fix: Fix, reach: float) -> Finding | None:
        """`reach` is how far from the vessel a USBL puts it."""
        finding, check = None, "status"
        if any(start <= fix.arrival <= end for start, end in self._struck_out):
            finding = _finding(Flag.STRUCK_OUT)
        elif fix.flags & Flag.KEPT.value or any(start <= fix.arrival <= end for start, end in self._believed):
            self.believe()
        elif fix.flags & Flag.NOT_MEASURED.value and "status" not in self._settings.off:
            finding = _finding(Flag.NOT_MEASURED)
        elif reach > FARTHEST:
            finding = _finding(Flag.BEYOND_CABLE)
        elif self.checks_moves and not math.isnan(fix.latitude):
            finding, check = self._follow(fix), _CHECK
        for each in ("status", _CHECK):
            self.ledger.follow(each, fix.arrival, finding if each == check else None)
        return finding

    def _follow(self, fix: Fix) -> Finding | None:
        if self._run is None:
            self._run = _Run(fix)
            return None
        run, rival = self._run, self._rival
        if rival and fix.own - rival.fixes[-1].own > 2 * _REMEMBERED:
            rival = None
        noise = max(self._settings.least_jump, _WIDEST_STEP * max(fix.deviation, self.scatter))
        miss, allowed = run.miss(fix)
        self._learn(rival.miss(fix)[0] if rival else miss)
        if rival and abs((to_rival := rival.miss(fix))[0]) <= min(noise + to_rival[1], abs(miss)):
            rival.add(fix)
            if len(rival.fixes) >= max(len(run.fixes), _FEWEST_TO_WIN) or fix.arrival - rival.began > 2 * _REMEMBERED:
                self._give_way(run, rival)
                return self._lasting_error(fix)
        elif abs(miss) <= noise + allowed:
            run.add(fix)
            self._rival = None
            return self._lasting_error(fix)
        elif self._jump and abs(miss + self._jump[1]) <= min(noise + allowed, abs(miss) / 2):
            self._overrule(self._jump[0], fix.arrival)  # it has come back
            self._run, self._rival, self._jump = _Run(fix), None, None
            return None
        else:
            self._rival = _Run(fix)
        return _finding(Flag.IMPOSSIBLE_MOVE)

    def _learn(self, miss: complex) -> None:
        if miss:
            self._misses.append(abs(miss))
        if len(self._misses) >= _FEWEST_TO_LEARN:
            self.scatter = median(self._misses) / _MEDIAN_STEP

    def _give_way(self, run: _Run, rival: _Run) -> None:
        """Doubted fixes that agree have outlasted the believed ones."""
        if len(run.fixes) < _FEWEST_TO_WIN:
            self._overrule(run.fixes[0].arrival, rival.began)
        else:
            self._jump = rival.began, run.miss(rival.fixes[0])[0]
        self._run, self._rival = rival, None

    def _overrule(self, start: int, end: int) -> None:
        """The fixes from `start` were the wrong ones, and those from `end` are right."""
        self.ledger.withdraw(_CHECK, start)
        self.ledger.add(_CHECK, start, end - 1, _finding(Flag.IMPOSSIBLE_MOVE))

    def _lasting_error(self, fix: Fix) -> Finding | None:
        if self._jump is None or fix.arrival - self._jump[0] > _ERROR_LASTS:
            self._jump = None
            return None
        size = abs(self._jump[1])
        return Finding(0, f"it may still be {distance_text(size)} out after an earlier jump", size)


def _finding(flag: Flag) -> Finding:
    """A fix that no USBL could have measured is doubted like one that jumps."""
    return Finding(int(flag | Flag.IMPOSSIBLE_MOVE if flag is Flag.BEYOND_CABLE else flag), CAUSES[flag])


def heard(fixes: Table) -> list[tuple[Fix, float]]:
    """The arguments of `weigh` for each row of `beacon_fixes.fixes_of`."""
    times = (fixes[name].view(np.int64).tolist() for name in ("RecvTime", "GpsTime"))
    others = (fixes[name].tolist() for name in ("GpsLat", "GpsLon", "ErrMajor", "QMask"))
    return list(zip(map(Fix, *times, *others), fixes["Reach"].tolist(), strict=True))


def judged(fixes: Table, judge: BeaconJudge, least_jump: float, max_gap: float) -> Table:
    """Logged fixes in the order of their arrival, with the judge's marks. The doubted ones lose their positions."""
    is_placed, scatter = ~np.isnan(fixes["GpsE"]), np.zeros(len(fixes))
    rows = np.flatnonzero(is_placed | (fixes["QMask"] & Flag.NOT_MEASURED.value != 0))
    for row, arguments in zip(rows.tolist(), heard(fixes.take(rows)), strict=True):
        judge.weigh(*arguments)
        scatter[row] = judge.scatter
    result = fixes.select(fixes.names)
    result["QMask"] = np.where(is_placed, fixes["QMask"] & ~np.uint32(DOUBTED), fixes["QMask"])
    result = marks.marked(result, judge.ledger.doubts)
    result[SCATTER] = np.where(scatter > 0, scatter, scatter[np.argmax(scatter > 0)] if len(scatter) else 0)
    if UNSURE not in result:
        result[UNSURE] = np.full(len(result), np.nan)
    if judge.checks_moves:
        is_settled = (result["QMask"] & (DOUBTED | Flag.KEPT).value != 0) | judge.is_believed(fixes["RecvTime"])
        spikes = _spikes(result, np.flatnonzero(is_placed & ~is_settled), least_jump, max_gap)
        result["QMask"][spikes] |= np.uint32(Flag.IMPOSSIBLE_MOVE)
    for name in PLACE:
        result[name] = np.where(result["QMask"] & DOUBTED.value != 0, np.nan, result[name])
    return result


def _spikes(fixes: Table, rows: Array, least_jump: float, max_gap: float) -> Array:
    """Of these rows, those that go out and come back. Between slow pings, that shows only afterwards."""
    if not len(rows):
        return rows
    rows = rows[np.argsort(fixes["GpsTime"][rows], kind="stable")]
    instants, latitude, longitude = (fixes[name][rows] for name in ("GpsTime", "GpsLat", "GpsLon"))
    places = in_metres(latitude - latitude[0], longitude - longitude[0], np.cos(np.radians(latitude[0])))
    smallest = max(least_jump, _WIDEST_STEP * float(np.median(fixes["ErrMinor"][rows])))
    seconds, limit = seconds_since(instants), gap_limit(instants, max_gap)
    north, east = (find_spikes(seconds, each, smallest=smallest, max_gap=limit) for each in (places.real, places.imag))
    return np.asarray(rows[north | east])
