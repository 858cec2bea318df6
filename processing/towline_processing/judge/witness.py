"""One receiver, and all the checks that need no other."""

from collections import deque

from towline_formats.columns import Flag
from towline_formats.times import SECOND
from towline_processing.judge import departures, timing
from towline_processing.judge.evidence import Finding, Fix, step
from towline_processing.judge.ledger import Ledger
from towline_processing.judge.movement import MovementCheck
from towline_processing.judge.reckoning import Reckoning
from towline_processing.survey.sections.judging import Judging

LONGEST_STEP = 2500 * SECOND // 1000  # across which a track is interpolated, to compare it with another
_NOT_MEASURED = Finding(Flag.NOT_MEASURED, "the receiver says that its position is estimated, typed in or simulated")
_STRUCK_OUT = Finding(Flag.STRUCK_OUT, "`doubt` under [judge] names them")


class Witness:
    """`track` has its latest fixes that follow on from one another."""

    def __init__(self, stream: str, settings: Judging, mast: float, most_doubts: int | None) -> None:
        self.stream, self._off = stream, set(settings.off)
        self.ledger = Ledger(stream, most_doubts)
        self.time = timing.TimeCheck(settings.time_error, self.ledger)
        self.movement = MovementCheck(settings, mast, self.ledger)
        self.reckoning = Reckoning(settings.most_current, self.movement.departures, self.ledger)
        self.track: deque[Fix] = deque(maxlen=100)
        self._believed = [each.span for each in settings.believe if each.stream == stream]
        self._struck_out = [each.span for each in settings.doubt if each.stream == stream]

    @property
    def is_at_rest(self) -> bool:
        return self.time.finding is None and self.movement.is_at_rest

    def resume(self, fix: Fix) -> None:
        """Goes on from a fix that is known to be sound, without comparing it with the one before."""
        self.time.resume(fix)
        self.movement.resume(fix)
        self.reckoning.restart()
        self.track.clear()
        for check in ("status", timing.CHECK, departures.CHECK):
            self.ledger.follow(check, fix.arrival, None)

    def is_believed(self, fix: Fix) -> bool:
        """Whether the user has said so."""
        return _is_within(fix, self._believed) and not _is_within(fix, self._struck_out)

    def believe(self, fix: Fix) -> None:
        self.movement.departures.open.clear()
        self.resume(fix)

    def judge(self, fix: Fix) -> Finding | None:
        finding = None
        if _is_within(fix, self._struck_out):
            finding = _STRUCK_OUT
        elif fix.flags & Flag.NOT_MEASURED.value and "status" not in self._off:
            finding = _NOT_MEASURED
        self.ledger.follow("status", fix.arrival, finding)
        if finding:
            return finding
        if timing.CHECK not in self._off:
            finding = self.time.judge(fix)
            self.ledger.follow(timing.CHECK, fix.arrival, finding, self.time.delay)
        return finding or self._judge_place(fix)

    def _judge_place(self, fix: Fix) -> Finding | None:
        finding = None
        if departures.CHECK not in self._off:
            finding = self.movement.judge(fix)
            self.ledger.follow(departures.CHECK, fix.arrival, finding)
        if self.movement.is_jumping or self.movement.is_frozen:
            self.reckoning.restart()
            self.track.clear()
            return finding
        if self.movement.steady_step and "reckoning" not in self._off:
            self.reckoning.follow(fix, *self.movement.steady_step)
        if self.track and not 0 <= fix.own - self.track[-1].own <= LONGEST_STEP:
            self.track.clear()
        self.track.append(fix)
        return finding

    def place(self, at: int, origin: Fix) -> complex | None:
        """The vessel's reference point at a recent time, in metres from `origin`."""
        after = None
        for before in reversed(self.track):
            if before.own <= at:
                start = step(origin, before) + before.lever
                if after is None or before.own == at:
                    return start
                return start + (step(origin, after) + after.lever - start) * (at - before.own) / (
                    after.own - before.own
                )
            after = before
        return None


def _is_within(fix: Fix, spans: list[tuple[int, int]]) -> bool:
    return bool(spans) and any(start <= fix.arrival <= end for start, end in spans)
