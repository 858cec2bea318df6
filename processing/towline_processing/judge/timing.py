"""A fix's own time against the time at which it arrived.

A late message and a wrong time both change the delay between the two. They are told apart by the receiver's own
beat: messages that are merely late still count on evenly.
"""

from collections import deque

from towline_formats.columns import Flag
from towline_formats.times import DAY, MINUTE, SECOND
from towline_processing.judge.evidence import Finding, Fix, outweighs_the_start
from towline_processing.judge.ledger import Ledger

CHECK = "time"
LONGEST_DELAY = 3 * SECOND
_EARLIEST_WITHOUT_PULSES = 1500 * SECOND // 1000  # such a clock is late by its own receiver's delay
_CREEP = 1000  # the least delay may grow by one part in this many, which follows any PC's drift
_LONGEST_BACKLOG = 5 * SECOND
_FIRST_DATE = 15 * SECOND  # within which a receiver sends one, if it ever does
_SETTLED = 5 * SECOND


class TimeCheck:
    """`delay` is the least time that the receiver's fixes lately took to arrive."""

    def __init__(self, limit: float, ledger: Ledger) -> None:
        self._limit, self._ledger = round(limit * SECOND), ledger
        self._last: Fix | None = None
        self._beats: deque[int] = deque(maxlen=5)
        self._delays: deque[int] = deque(maxlen=30)
        self._began: int | None = None
        self._wrong_since: int | None = None
        self._first_wrong_delay = self._right_since = self._last_believed = 0
        self._lost_the_beat_in_a_stall = False
        self.finding: Finding | None = None
        self.delay = 0

    def resume(self, fix: Fix) -> None:
        """Believes this fix, and learns the delay anew from it."""
        self._last, self._wrong_since, self.finding = fix, None, None
        self._delays.clear()
        self._learn(fix, 0)

    def judge(self, fix: Fix) -> Finding | None:
        last, self._last = self._last, fix
        if last and (fix.own, fix.latitude, fix.longitude) == (last.own, last.latitude, last.longitude):
            self._last = last  # the same message again tells nothing new
            return self.finding
        is_even = self._keeps_the_beat(last, fix) and not self._lost_the_beat_in_a_stall
        is_late = bool(fix.flags & Flag.LATE_STAMP.value)
        self._lost_the_beat_in_a_stall = is_late and not is_even  # only a fix with a good stamp can tell why
        if is_late:
            return self.finding
        if last is None or _has_another_clock(last, fix) or self._has_got_its_date(last, fix):
            self._delays.clear()
            is_even = False
        if self._wrong_since is not None:
            self._reconsider(fix, is_even, self._wrong_since)
        elif is_even or self._fits(fix):
            self._learn(fix, fix.arrival - last.arrival if last else 0)
        else:
            self._wrong_since = self._right_since = fix.arrival
            self._first_wrong_delay = fix.arrival - fix.own
            ahead = (self.delay - self._first_wrong_delay) / SECOND
            self.finding = Finding(
                Flag.WRONG_TIME, f"its time is {abs(ahead):.1f} s {'ahead' if ahead > 0 else 'behind'}"
            )
        return self.finding

    def _has_got_its_date(self, last: Fix, fix: Fix) -> bool:
        """Until the receiver's first date comes, its fixes have the date of the PC, which may be wrong."""
        is_early = self._began is not None and fix.arrival - self._began < _FIRST_DATE
        days, rest = divmod(fix.own - last.own + _FIRST_DATE, DAY)
        return fix.clock == "U" and is_early and days != 0 and rest < 2 * _FIRST_DATE

    def _keeps_the_beat(self, last: Fix | None, fix: Fix) -> bool:
        if last is None or (beat := fix.own - last.own) <= 0:
            return False
        usual = sorted(self._beats)[len(self._beats) // 2] if self._beats else None
        self._beats.append(beat)
        return usual is not None and abs(beat - usual) < self._limit

    def _learn(self, fix: Fix, elapsed: int) -> None:
        delay = fix.arrival - fix.own
        if not self._delays:
            self.delay = delay
        self._began = fix.arrival if self._began is None else self._began
        self._last_believed = fix.arrival
        self._delays.append(delay)
        self.delay = max(min(delay, self.delay + max(elapsed, 0) // _CREEP), min(self._delays) - _LONGEST_BACKLOG)

    def _is_possible(self, fix: Fix) -> bool:
        """Against a clock that is known to be right, whatever the receiver did before."""
        if fix.clock == "U":
            return True
        earliest = self._limit + (0 if fix.clock == "P" else _EARLIEST_WITHOUT_PULSES)
        return -earliest <= fix.arrival - fix.own <= LONGEST_DELAY + self._limit

    def _fits(self, fix: Fix) -> bool:
        if not self._delays:
            return self._is_possible(fix)
        ordered = sorted(self._delays)
        quarter = len(ordered) // 4
        margin = self._limit + 2 * (ordered[-1 - quarter] - ordered[quarter])
        if self._wrong_since is not None and fix.clock == "U":
            margin += min((fix.arrival - self._wrong_since) // (5 * _CREEP), LONGEST_DELAY)
        return self.delay - margin <= fix.arrival - fix.own <= max(self._delays[-1], ordered[-1 - quarter]) + margin

    def _reconsider(self, fix: Fix, is_even: bool, since: int) -> None:
        delay = fix.arrival - fix.own
        if not is_even:
            self._first_wrong_delay = delay
        if self._fits(fix):
            # One late message can make a wrong time look right, but not for long.
            if not is_even or fix.arrival - self._right_since >= _SETTLED:
                self._wrong_since, self.finding = None, None
                self._learn(fix, 0)
            return
        self._right_since = fix.arrival
        if fix.clock == "U" and abs(delay - self._first_wrong_delay) > LONGEST_DELAY + (fix.arrival - since) // _CREEP:
            self._ledger.withdraw(CHECK, since)  # the arrivals keep no time, as in a quick replay
            self.resume(fix)
        elif (
            self._began is not None
            and self._is_possible(fix)
            and outweighs_the_start(self._last_believed - self._began, fix.arrival - since)
        ):
            self._ledger.withdraw(CHECK, since)
            finding = Finding(Flag.WRONG_TIME, "its time was wrong at the start")
            self._ledger.add(CHECK, self._began, since - 1, finding, delay)
            self.resume(fix)


def _has_another_clock(last: Fix, fix: Fix) -> bool:
    """The logger's clock has just locked; or there is none, and the PC's may have been set in a long silence."""
    if (last.clock == "U") != (fix.clock == "U"):
        return True
    return fix.clock == "U" and not -SECOND < fix.arrival - last.arrival < 10 * MINUTE
