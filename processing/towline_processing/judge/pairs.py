"""Two receivers against each other.

A steady difference is an offset that the survey file lacks, so only a change in it counts. Two receivers can show
that one is wrong, but it takes more evidence to tell which.
"""

import cmath
import math
from collections.abc import Callable

import numpy as np

from towline_formats.columns import Flag
from towline_formats.elementwise import Values
from towline_formats.times import HOUR, MINUTE, SECOND
from towline_processing.judge.evidence import Finding, Fix, distance_text
from towline_processing.judge.witness import LONGEST_STEP, Witness

Majority = Callable[["Pair"], Witness | None]

CHECK = "receivers"
_TO_LEARN = 30  # comparisons
_LONGEST_SHIP = 150.0  # metres between two antennas
_LEAST_TOLERANCE = 0.3
_TURNED_BY = 0.02  # radians by which heading and attitude may misplace one antenna against the other
_TO_VINDICATE = 3
_CLEAR_DRIFT = 0.3  # m/s
_FAR_BETTER = 3
_STALE = 10 * SECOND


class Pair:
    """A receiver is doubted once the two are `limit` metres farther apart than their errors explain."""

    def __init__(self, first: Witness, second: Witness, limit: float) -> None:
        self.first, self.second, self.limit = first, second, limit
        self._count = self._agreements = 0
        self._on_board = self._on_earth = 0j
        self._compared = self._compared_own = self._agreed = self._differed = -(2**62)
        self._began: int | None = None
        self._findings: dict[str, Finding] = {}
        self.culprit: Witness | None = None
        self.change = 0.0

    @property
    def is_in_dispute(self) -> bool:
        return self._began is not None

    @property
    def is_learnt(self) -> bool:
        return self._count >= _TO_LEARN

    def agrees(self, now: int) -> bool:
        return not self.is_in_dispute and now - self._compared < _STALE

    def is_about_to_check(self, witness: Witness, now: int) -> bool:
        """Whether it is just back from an outage, at a place that the other's next fix will confirm or not.

        That matters if the place is odd, or if the two differed before, and may have drifted farther apart since.
        """
        movement = witness.movement
        since = max(movement.strayed_at, movement.returned_at) if self.is_in_dispute else movement.strayed_at
        return self.is_learnt and self._compared < since and now - since <= LONGEST_STEP

    def other(self, witness: Witness) -> Witness:
        return self.second if witness is self.first else self.first

    def changes(self, difference: Values, heading: Values) -> Values:
        """Metres by which a difference is not the usual one, whether that turns with the ship or not."""
        turned = np.abs(difference - self._on_board * np.exp(1j * np.radians(heading)))
        without_heading = np.abs(np.abs(difference) - abs(self._on_earth))
        return np.where(np.isnan(turned), without_heading, np.minimum(turned, np.abs(difference - self._on_earth)))

    def tolerance(self, deviation: Values, antennas_apart: Values) -> Values:
        return _LEAST_TOLERANCE + 4 * deviation + _TURNED_BY * (antennas_apart + abs(self._on_earth))

    def resume(self, now: int) -> None:
        """The two are known to have agreed until now."""
        self._compared = self._agreed = now

    def forget(self) -> None:
        """Whatever difference there is now becomes the usual one."""
        self._count, self._began, self.culprit, self._findings = 0, None, None, {}

    def finding(self, witness: Witness, now: int) -> Finding | None:
        finding = self._findings.get(witness.stream)
        if finding and now - self._compared > HOUR:
            self.forget()
            return None
        if finding and now - self._compared > _STALE and witness is not self.culprit:
            return Finding(0, finding.cause, self.change)  # its accuser has fallen silent
        return finding

    def compare(self, now: int, majority: Majority) -> None:
        """About once a second, if both have a track. `majority` names the one that a third receiver is against."""
        if not (self.first.track and self.second.track):
            return
        one, other = self.first.track[-1], self.second.track[-1]
        at = min(one.own, other.own)
        if 0 <= at - self._compared_own < 0.9 * SECOND or math.isnan(antennas_apart := abs(one.lever - other.lever)):
            return
        places = self.first.place(at, one), self.second.place(at, one)
        if places[0] is None or places[1] is None or cmath.isnan(difference := places[1] - places[0]):
            return
        if now - self._compared > 10 * MINUTE:  # an antenna may have been moved
            self._agreed = now
            if not self.is_in_dispute:
                self.forget()
        self._compared, self._compared_own = now, at
        heading = (one if one.own == at else other).heading
        jumpers = [each for each in (self.first, self.second) if each.movement.departures.unexplained]
        if not self._count and not jumpers:
            self._learn(difference if abs(difference) < _LONGEST_SHIP else 0j, heading)
        self.change = float(self.changes(difference, heading))
        tolerance = self.tolerance(math.hypot(one.deviation, other.deviation), antennas_apart)
        if self.change > tolerance:
            self._agreements, self._differed = 0, now
            self._doubt_repeaters(tolerance)
            self._dispute(now, jumpers, (one, other), majority, self.change > self.limit + tolerance)
        elif len(jumpers) == 1:
            self._vindicate(jumpers[0])
        elif not jumpers:
            self._agree(now, tolerance, difference, heading)

    def _learn(self, difference: complex, heading: float) -> None:
        self._count += 1
        on_board = difference * cmath.rect(1, -math.radians(heading)) if not math.isnan(heading) else complex(math.nan)
        if self._count == 1 or cmath.isnan(self._on_board):
            self._on_board = on_board
        elif not cmath.isnan(on_board):
            self._on_board += (on_board - self._on_board) / self._count
        self._on_earth += (difference - self._on_earth) / self._count

    def _agree(self, now: int, tolerance: float, difference: complex, heading: float) -> None:
        self._began, self.culprit, self._findings = None, None, {}
        if self.change <= tolerance / 4:
            self._agreed = now
        self._agreed = max(self._agreed, now - 2 * MINUTE)
        if not self.is_learnt:
            self._learn(difference, heading)

    def _vindicate(self, jumper: Witness) -> None:
        """One that has jumped to where the other is was wrong before, and not after."""
        departure = jumper.movement.departures.unexplained[-1]
        self._agreements = self._agreements + 1 if self.change < abs(departure.offset) / 2 else 0
        if self._agreements < _TO_VINDICATE:
            return
        # The jump may have left the true track, and been undone in an outage.
        not_before = max(self._differed + 1, jumper.movement.strayed_at)
        since, self._agreements = jumper.movement.departures.vindicate(not_before), 0
        if self._began is not None:
            cause = f"it drifted {distance_text(departure.size)} from {self.other(jumper).stream!r}, and jumped back"
            self._blame(jumper, self._began, since - 1, cause)
        self._began, self.culprit, self._findings = None, None, {}

    def _blame(self, culprit: Witness, start: int, end: int, cause: str) -> None:
        for each in (self.first, self.second):
            each.ledger.withdraw(self.check, start)
        culprit.ledger.add(self.check, start, end, Finding(Flag.RECEIVERS_DIFFER, cause))

    @property
    def check(self) -> str:
        return f"{CHECK} {self.first.stream} {self.second.stream}"

    def _doubt_repeaters(self, tolerance: float) -> None:
        """One that repeats its position may have begun that in an outage, and be farther out than it knows."""
        for each in (self.first, self.second):
            if 0 < each.movement.repeat_error < self.change - tolerance:
                cause = f"it repeats a position that is {distance_text(self.change)} from {self.other(each).stream!r}"
                self._findings[each.stream] = Finding(Flag.RECEIVERS_DIFFER, cause)

    def _dispute(
        self, now: int, jumpers: list[Witness], fixes: tuple[Fix, Fix], majority: Majority, is_wide: bool
    ) -> None:
        if any(each.movement.is_suspect for each in (self.first, self.second)):
            return  # that explains it
        is_new, change = self._began is None, distance_text(self.change)
        self._began = began = self._agreed if self._began is None else self._began
        was_known = self.culprit is not None
        if len(jumpers) == 1 and is_new:
            self.culprit, self._began = jumpers[0], jumpers[0].movement.departures.unexplained[0].since
            began = self._began
        self.culprit = self.culprit or majority(self)
        if self.culprit is None and is_wide:
            self.culprit = self._drifting_witness(began, now)
        if self.culprit:
            cause = f"it has drifted from {self.other(self.culprit).stream!r}, which other evidence bears out"
            self._findings = {self.culprit.stream: Finding(Flag.RECEIVERS_DIFFER, cause)}
            if not was_known:
                self._blame(self.culprit, began, now, cause)
            return
        for witness, fix, rival in ((self.first, fixes[0], fixes[1]), (self.second, fixes[1], fixes[0])):
            cause = f"it differs by {change} from {self.other(witness).stream!r}, and nothing tells which is right"
            is_doubted = is_wide and fix.deviation * _FAR_BETTER > rival.deviation
            finding = Finding(Flag.RECEIVERS_DIFFER, cause) if is_doubted else Finding(0, cause, self.change)
            self._findings[witness.stream] = finding
            if is_new:
                witness.ledger.add(self.check, began, now, finding)

    def _drifting_witness(self, began: int, now: int) -> Witness | None:
        """The one that has begun to move against the heading and the speed log, while the other has not."""
        first, second = (
            abs(each.reckoning.current(now) - each.reckoning.current(began)) for each in (self.first, self.second)
        )
        if first > max(_CLEAR_DRIFT, 4 * second):
            return self.first if not math.isnan(second) else None
        return self.second if second > max(_CLEAR_DRIFT, 4 * first) and not math.isnan(first) else None
