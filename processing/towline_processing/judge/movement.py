"""Each step of a receiver's position against what a ship can do."""

import math

from towline_formats.columns import Flag
from towline_formats.times import SECOND
from towline_processing.judge.departures import CHECK, Departure, Departures
from towline_processing.judge.evidence import Finding, Fix, distance_text, step, worst
from towline_processing.judge.ledger import Ledger
from towline_processing.survey.sections.judging import Judging

GAP = 3.0  # seconds; in a longer step the ship may have manoeuvred
UNDER_WAY = 1.0  # m/s; some receivers hold their position below this
_QUICK, _SLOW = 0.7, 10.0  # seconds over which the two velocities are averaged
_STEADY_AFTER = 3 * SECOND
_UNSURE_OF_TIME = 0.5  # seconds; many receivers give whole seconds, or no time at all
# For each metre of a mast: how quickly rolling can accelerate its top, and the farthest that it swings.
_SWING_ACCELERATION, _WIDEST_SWING = 0.25, 0.7


class MovementCheck:
    """`steady_step` is the latest step and its seconds, if that was an ordinary one.

    `returned_at` is the arrival of the latest fix that ended an outage. `strayed_at` is that of the latest which did
    so away from where the ship was heading, or that seemed to undo such a move.
    """

    def __init__(self, settings: Judging, mast: float, ledger: Ledger) -> None:
        self._settings, self._mast, self._ledger = settings, abs(mast), ledger
        self.departures = Departures(ledger)
        self._last: Fix | None = None
        self._velocity = self._mean_velocity = 0j
        self._measured: int | None = None
        self._usual_seconds = self._usual_miss = self._learnt_for = 0.0
        self._repeated_since: int | None = None
        self._held: Finding | None = None
        self._jumps: tuple[Fix, Fix] | None = None
        self._has_just_jumped = False
        self.steady_step: tuple[complex, float] | None = None
        self.returned_at = self.strayed_at = 0
        self._was_in_step = False

    @property
    def is_jumping(self) -> bool:
        return self._jumps is not None

    @property
    def is_frozen(self) -> bool:
        return bool(self._held and self._held.flag)

    @property
    def repeat_error(self) -> float:
        """Metres by which a position that is repeated, but not yet doubted, may be out."""
        return self._held.error if self._held else 0.0

    @property
    def is_suspect(self) -> bool:
        return self._held is not None or any(each.is_doubted for each in self.departures.open)

    @property
    def is_at_rest(self) -> bool:
        may_be_frozen = self._repeated_since is not None and self._speed() > UNDER_WAY
        return not (self._jumps or may_be_frozen or self.departures.unexplained)

    def resume(self, fix: Fix) -> None:
        """Goes on from this fix, with the velocity still to be learnt."""
        self._last, self._measured, self._velocity, self._mean_velocity = fix, None, 0j, 0j
        self._repeated_since = self._held = self._jumps = self.steady_step = None
        if self.departures.began is None:
            self.departures.began = fix.arrival

    def judge(self, fix: Fix) -> Finding | None:
        last, self.steady_step = self._last, None
        if last is None:
            self.resume(fix)
            return None
        seconds, moved = (fix.own - last.own) / SECOND, step(last, fix)
        noise = self._noise(last, fix, abs(seconds))
        if moved:
            self._follow(last, fix, moved, seconds, noise)
        else:
            self._repeat(last, fix, seconds)
        if not self.departures.open:
            return self._held
        if self._jumps and any(not each.finding and each.is_undone() for each in self.departures.open):
            self.strayed_at = fix.arrival  # the jump may undo the move of an outage by mere chance
        if self._jumps and fix.arrival - self._jumps[1].arrival >= _STEADY_AFTER:
            self._settle(self._jumps)
        if not self._jumps:
            self.departures.age(fix.arrival)
        return worst(self._held, self.departures.finding(noise if self._jumps else None))

    def _speed(self) -> float:
        """That the ship has surely had."""
        return min(abs(self._velocity), abs(self._mean_velocity)) if self._learnt_for > GAP else 0.0

    def _scatter(self, last: Fix, fix: Fix) -> float:
        """By what the receiver states, or by how its steps have lately varied."""
        return max(self._settings.least_jump, 3.5 * math.hypot(last.deviation, fix.deviation), 4 * self._usual_miss)

    def _noise(self, last: Fix, fix: Fix, seconds: float) -> float:
        """Metres by which two good fixes may miss the ship's steady way."""
        swing = self._mast * min(_SWING_ACCELERATION * seconds * (seconds + _QUICK), _WIDEST_SWING)
        return self._scatter(last, fix) + swing + abs(self._mean_velocity) * _UNSURE_OF_TIME

    def _repeat(self, last: Fix, fix: Fix, seconds: float) -> None:
        """A repeated position is no step. The next step is taken from its first appearance.

        Some receivers hold their position until they have moved 10 m, so a short repeat only gets a larger error.
        """
        if self._repeated_since is None:  # it may have frozen in an outage
            self._repeated_since = last.arrival if last.arrival == self.strayed_at else fix.arrival
        speed, scatter = self._speed(), self._scatter(last, fix)
        if speed <= UNDER_WAY or self.is_frozen:
            return
        if seconds > 2.5 * self._usual_seconds and speed * seconds > 3 * scatter:
            self._held = Finding(Flag.IMPOSSIBLE_MOVE, f"the position froze at {speed:.1f} m/s")
            self._ledger.withdraw(CHECK, self._repeated_since)
            self._ledger.add(CHECK, self._repeated_since, fix.arrival, self._held)
        elif speed * seconds > 2 * fix.deviation:
            # After an outage, the position may have been a little old when it first came.
            behind = max(1.2 * scatter, abs(self._mean_velocity) * seconds + (0 if self._was_in_step else scatter))
            self._held = Finding(0, "the receiver repeats its position while the ship moves", behind)

    def _follow(self, last: Fix, fix: Fix, moved: complex, seconds: float, noise: float) -> None:
        settings, was_frozen = self._settings, self.is_frozen
        self._last, self._repeated_since, self._held = fix, None, None
        was_in_step, self._was_in_step = self._was_in_step, abs(seconds) <= GAP
        change = settings.top_speed + abs(self._velocity)
        if self._measured is not None and self._learnt_for >= GAP:
            unseen = abs(last.own - self._measured) / SECOND + (abs(seconds) + _QUICK) / 2
            change = min(change, settings.most_acceleration * unseen)
        # The quick velocity follows a manoeuvre, and the slow one is less moved by noise and rolling.
        miss, blind = moved - self._mean_velocity * seconds, change * abs(seconds)
        if abs(seconds) <= GAP:
            miss = min(miss, moved - self._velocity * seconds, key=abs)
        is_too_fast = abs(moved) > noise + settings.top_speed * abs(seconds)
        if is_too_fast or abs(miss) > noise + blind:
            self._jump(last, fix, miss, noise, 0.0 if is_too_fast and self._measured is None else blind)
            return
        if abs(seconds) > GAP or was_frozen:
            self._cross_gap(last, fix, miss, noise, blind)
            if was_in_step:  # for a slow receiver, every step is long
                self.returned_at = fix.arrival
                if abs(miss) > noise:
                    self.strayed_at = fix.arrival
        if self._has_just_jumped:  # among wild fixes, two may lie together by chance
            self._has_just_jumped = False
        elif seconds > 0 and not was_frozen:
            if self._measured is not None and seconds <= GAP:
                self._usual_miss += (abs(miss) - self._usual_miss) * 0.1
            self._learn(fix, moved, seconds)

    def _learn(self, fix: Fix, moved: complex, seconds: float) -> None:
        is_first = self._measured is None
        self._velocity += (moved / seconds - self._velocity) * (1 if is_first else min(seconds / _QUICK, 1))
        self._learnt_for = seconds if is_first else min(self._learnt_for + seconds, _SLOW)
        self._mean_velocity += (moved / seconds - self._mean_velocity) * min(seconds / self._learnt_for, 1)
        self._usual_seconds += (min(seconds, _SLOW) - self._usual_seconds) * (1 if is_first else 0.2)
        self._measured = fix.own - round(seconds * SECOND / 2)
        self.steady_step = moved, seconds

    def _jump(self, last: Fix, fix: Fix, miss: complex, noise: float, blind: float) -> None:
        if not (self._jumps and self.departures.open):
            finding = Finding(Flag.IMPOSSIBLE_MOVE, f"the position jumped by {distance_text(abs(miss))}")
            self.departures.add(Departure(last, abs(self._mean_velocity), fix.arrival, finding))
        self.departures.move(miss, noise, blind)
        self._jumps, self._has_just_jumped = (self._jumps[0] if self._jumps else last, fix), True

    def _cross_gap(self, last: Fix, fix: Fix, miss: complex, noise: float, blind: float) -> None:
        """A false position may begin or end in a gap, where it passes for a manoeuvre."""
        if abs(miss) <= noise:
            return
        if self._jumps:
            self._settle(self._jumps)
        self.departures.add(Departure(last, abs(self._mean_velocity), fix.arrival, None))
        self.departures.move(miss, noise, blind)
        self.departures.settle(last, fix, has_jumped=False)

    def _settle(self, jumps: tuple[Fix, Fix]) -> None:
        self.departures.settle(*jumps, has_jumped=True)
        self._jumps = None
