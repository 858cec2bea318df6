"""The moves of a receiver's position that the ship did not make, and whether the position has come back.

Each jump is added to every departure before it. When the sum is nothing again, all since that departure was false.
"""

import math
from dataclasses import dataclass

from towline_formats.columns import Flag
from towline_formats.times import HOUR, SECOND
from towline_processing.judge.evidence import Finding, Fix, distance_text, outweighs_the_start, step, worst
from towline_processing.judge.ledger import Doubt, Ledger

CHECK = "movement"
# A receiver may have drifted out unseen, and be right after its jump. So a doubt cannot last for ever.
_FORGIVEN = 0.1  # metres for each second
_SHORTEST_DOUBT = 30 * SECOND
_REMEMBERED = 20  # times as long as the doubt
_DISTORTION = 0.01  # a false track that is far away is not quite parallel to the true one
_SPEEDING_UP = 2.0  # m/s
_MOST_KEPT = 8


@dataclass(eq=False)
class Departure:
    """`origin` is the last fix before it, and `since` the arrival of the first one after.

    `offset` is how far the position now lies from the track before. It is known to within `slack`, and `size` is
    the most that its own jumps made it. Without a `finding`, it is only an odd move during a gap, which the ship
    may have made.
    """

    origin: Fix
    speed: float
    since: int
    finding: Finding | None
    offset: complex = 0j
    size: float = 0.0
    noise: float = 0.0
    blind: float = 0.0
    overruled: Doubt | None = None

    def move(self, by: complex, noise: float, blind: float) -> None:
        """`noise` is the receiver's, and `blind` is how far the ship may have strayed unseen."""
        self.offset += by
        self.noise, self.blind = math.hypot(self.noise, noise), self.blind + blind

    @property
    def slack(self) -> float:
        return self.noise + self.blind + _DISTORTION * self.size

    @property
    def is_doubted(self) -> bool:
        return bool(self.finding and self.finding.flag)

    @property
    def patience(self) -> int:
        return max(_SHORTEST_DOUBT, round(abs(self.offset) / _FORGIVEN * SECOND))

    def is_undone(self) -> bool:
        return abs(self.offset) <= min(self.slack, self.size / (2 if self.finding else 4))

    def has_come_home(self, before: Fix, fix: Fix) -> bool:
        """A false track that stood still or circled does not undo its jump, but the true one is within reach."""
        distance = abs(step(self.origin, fix))
        reach = (self.speed + _SPEEDING_UP) * (fix.own - self.origin.own) / SECOND + self.slack
        return self.is_doubted and distance <= min(reach, abs(step(self.origin, before)) / 4)

    def accept(self, error: float) -> None:
        cause = f"it may still be {distance_text(error)} out after an earlier jump"
        self.finding = Finding(0, cause, error)


class Departures:
    """Oldest first. `false_starts` counts the times that the receiver's first fixes turned out to be wrong."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self.open: list[Departure] = []
        self.began: int | None = None
        self.false_starts = 0

    def add(self, departure: Departure) -> Departure:
        alike = [each for each in self.open if bool(each.finding) == bool(departure.finding)]
        if len(alike) >= _MOST_KEPT:  # the first jump is the one that left the true track
            self.open.remove(alike[1 if departure.finding else 0])
        self.open.append(departure)
        return departure

    def move(self, by: complex, noise: float, blind: float) -> None:
        """A move of the newest departure is one of all the others too."""
        for each in self.open:
            each.move(by, noise, blind)
        self.open[-1].size = max(self.open[-1].size, abs(self.open[-1].offset))

    @property
    def unexplained(self) -> list[Departure]:
        return [each for each in self.open if each.finding and (each.finding.flag or each.finding.error)]

    def finding(self, noise: float | None = None) -> Finding | None:
        """While jumps may still be coming, give the `noise` within which the position counts as back."""
        findings = []
        for each in self.open:
            if noise is not None and abs(each.offset) <= min(noise + _DISTORTION * each.size, each.size / 4):
                break
            if each.finding and (each.finding.flag or each.finding.error):
                findings.append(each.finding)
        return worst(*findings)

    def settle(self, before: Fix, fix: Fix, has_jumped: bool) -> None:
        """The position is steady again. It moved from `before` to `fix` by jumps, or else during a gap."""
        undone = [each for each in self.open if (each.finding or has_jumped) and each.is_undone()]
        if returned := undone or [each for each in self.open if each.has_come_home(before, fix)]:
            self._came_back(returned[0], fix.arrival)
            del self.open[self.open.index(returned[0]) :]
            return
        for each in self.open:
            if each.is_doubted and abs(each.offset) <= each.blind:
                each.accept(each.size)

    def _came_back(self, departure: Departure, at: int) -> None:
        if departure.overruled:
            departure.overruled.end = departure.overruled.start - 1
        finding = departure.finding if departure.is_doubted else None
        cause = f"the position was {distance_text(departure.size)} aside, and came back"
        self._ledger.withdraw(CHECK, departure.since)
        self._ledger.add(CHECK, departure.since, at - 1, finding or Finding(Flag.IMPOSSIBLE_MOVE, cause))

    def age(self, now: int) -> None:
        for each in list(self.open):
            lasted = now - each.since
            if lasted > max(HOUR, _REMEMBERED * each.patience):
                self.open.remove(each)
            elif not each.is_doubted:
                continue
            elif self.began is not None and outweighs_the_start(each.origin.arrival - self.began, lasted):
                self._overrule_the_start(each, self.began)
            elif lasted > each.patience:
                each.accept(abs(each.offset))

    def _overrule_the_start(self, departure: Departure, began: int) -> None:
        cause = f"the first fixes lie {distance_text(abs(departure.offset))} from all that follow"
        self._ledger.withdraw(CHECK, departure.since)
        departure.overruled = self._ledger.add(CHECK, began, departure.since - 1, Finding(Flag.IMPOSSIBLE_MOVE, cause))
        departure.accept(0)
        self.began, self.false_starts = departure.since, self.false_starts + 1

    def vindicate(self, not_before: int) -> int:
        """Another receiver shows that the position is right now. Returns since when."""
        since = max(self.unexplained[-1].since, not_before)
        self._ledger.withdraw(CHECK, since)
        self.open.clear()
        return since
