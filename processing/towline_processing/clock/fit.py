"""The live clock model: UTC as a function of the PC's monotonic clock."""

from collections import deque

from towline_formats.times import MILLISECOND, SECOND

_TO_LOCK = 3
_WINDOW = 30 * SECOND
_AGREEMENT = 450 * MILLISECOND
_HOLDOVER_AFTER = 5 * SECOND


class ClockModel:
    """Learns from time messages. They are never early, so the least delayed one of the last 30 s is the best."""

    def __init__(self) -> None:
        self._accepted: deque[tuple[int, int]] = deque()
        self._candidates: list[tuple[int, int]] = []
        self._offset: int | None = None

    def time_message(self, arrival: int, named: int) -> None:
        offset = named - arrival
        if self._offset is None or abs(offset - self._offset) > _AGREEMENT:
            # A first time, or a jump: it counts once several different seconds agree.
            self._candidates = [each for each in self._candidates if abs(each[1] - offset) <= _AGREEMENT]
            self._candidates.append((arrival, offset))
            if len({(when + each) // SECOND for when, each in self._candidates}) < _TO_LOCK:
                return
            self._accepted = deque(self._candidates[:-1])
        self._candidates = []
        self._accepted.append((arrival, offset))
        while self._accepted[0][0] < arrival - _WINDOW:
            self._accepted.popleft()
        self._offset = max(each for _, each in self._accepted)

    def utc(self, monotonic: int, pc_time: int) -> tuple[int, str]:
        """UTC and its quality letter. Until the model has locked, that is the PC's time."""
        if self._offset is None:
            return pc_time, "U"
        return monotonic + self._offset, "N" if monotonic - self._accepted[-1][0] < _HOLDOVER_AFTER else "H"
