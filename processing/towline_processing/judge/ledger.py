"""The judge's record of the stretches that it doubts. With hindsight, a check may add to it or withdraw from it."""

from collections import deque

import msgspec

from towline_processing.judge.evidence import Finding

_SAME_ERROR = 1.25


class Doubt(msgspec.Struct):
    """The fixes of a stream that arrived from `start` to `end`. The other fields are as in a `Finding`.

    `delay` is the receiver's usual time from a fix to its arrival, by which a fix with a wrong time is placed.
    """

    stream: str
    check: str
    start: int
    end: int
    flag: int
    cause: str
    error: float = 0.0
    delay: int = 0


class Ledger:
    """One receiver's doubts. Live, only the `most` recent are kept."""

    def __init__(self, stream: str, most: int | None) -> None:
        self._stream = stream
        self.doubts: deque[Doubt] = deque(maxlen=most)
        self._open: dict[str, Doubt] = {}

    def follow(self, check: str, arrival: int, finding: Finding | None, delay: int = 0) -> None:
        """What a check found of the latest fix. Like findings in a row make one doubt."""
        if finding is None:
            self._open.pop(check, None)
            return
        doubt = self._open.get(check)
        if (
            doubt
            and doubt.flag == finding.flag
            and 1 / _SAME_ERROR <= (finding.error + 0.01) / (doubt.error + 0.01) <= 1
        ):
            doubt.end = max(doubt.end, arrival)
        else:  # with room to grow, or a drift would make a doubt of every fix
            self._open[check] = self.add(check, arrival, arrival, finding._replace(error=finding.error * 1.1), delay)

    def add(self, check: str, start: int, end: int, finding: Finding, delay: int = 0) -> Doubt:
        self.doubts.append(doubt := Doubt(self._stream, check, start, end, int(finding.flag), *finding[1:], delay))
        return doubt

    def withdraw(self, check: str, since: int) -> None:
        """All that a check has found since then."""
        self._open.pop(check, None)
        later = []
        while self.doubts and self.doubts[-1].end >= since:
            doubt = self.doubts.pop()
            if doubt.check == check:
                doubt.end = since - 1
            if doubt.end >= doubt.start:
                later.append(doubt)
        self.doubts.extend(reversed(later))
