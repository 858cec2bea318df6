"""Which pulse a time message names."""

from collections import deque

from towline_formats.times import MILLISECOND, SECOND

PERIOD_TOLERANCE = 25 * MILLISECOND
_QUIET_BEFORE = 600 * MILLISECOND
_EDGE = 50 * MILLISECOND
_DOUBT_LASTS = 120 * SECOND
_WATCHED_FIRST = 3


class Pairing:
    """A message comes between `earliest` and `latest` after its pulse; before it, if those are negative."""

    def __init__(self, earliest: int, latest: int) -> None:
        self.earliest, self.latest = earliest, latest
        self._pulses: deque[int] = deque(maxlen=64)
        self._near_miss: int | None = None
        self._seen = self._failures = 0
        self.problem = ""

    def pulse(self, local: int) -> None:
        self._pulses.append(local)
        while self._pulses[0] < local - 5 * SECOND:
            self._pulses.popleft()

    def named_by(self, second_began: int) -> int | None:
        """The pulse that a message names. The time is the message's arrival, less its fraction of a second."""
        delays, inside = [], []
        for pulse in self._pulses:
            if -SECOND < (delay := second_began - pulse) < 3 * SECOND:
                delays.append(delay)
                if self.earliest <= delay <= self.latest:
                    inside.append(delay)
        if len(inside) > 1:
            inside = [delay for delay in inside if self._starts_a_second(second_began - delay)]
        if len(inside) != 1:
            if not inside and any(self.earliest - _EDGE < delay - SECOND < self.earliest for delay in delays):
                self._near_miss = second_began
            has_pulses = any(delay < self.latest + SECOND // 2 for delay in delays)
            self._note_problem(
                "the time message falls outside the pairing window" if has_pulses else "there are no pulses"
            )
            return None
        # Messages that come now before a pulse and now after it would name it rightly only half the time.
        self._seen += 1
        in_doubt = self._near_miss is not None and second_began - self._near_miss < _DOUBT_LASTS
        if (in_doubt or self._seen <= _WATCHED_FIRST) and inside[0] < self.earliest + _EDGE:
            self._note_problem("the time message comes too close to a pulse to tell which it names")
            return None
        self.problem, self._failures = "", 0
        return second_began - inside[0]

    def _note_problem(self, problem: str) -> None:
        """A lost pulse or a late sentence now and then is no problem."""
        self._failures += 1
        self.problem = problem if self._failures > _WATCHED_FIRST else ""

    def _starts_a_second(self, pulse: int) -> bool:
        """Of two edges, or a pulse and its echo, the true one follows the long pause. Noise has no period."""
        earlier = [pulse - other for other in self._pulses if other < pulse]
        has_period = any(abs(gap - SECOND) < PERIOD_TOLERANCE for gap in earlier)
        return has_period and min(earlier) > _QUIET_BEFORE
