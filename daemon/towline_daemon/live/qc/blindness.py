"""While a logger is not heard, nothing is known about its sensors: they have neither failed nor recovered."""

import math

from towline_daemon.live.qc.state import State
from towline_daemon.live.switches import streams_in

_OVERDUE = 2.0  # seconds without a status, which comes every second; less than the shortest silence of a stream
_TIME_TO_RETURN = 5.0  # seconds that sensors get once their logger is back, unless they are slow
_NEED_NO_SENSOR = ("logger", "stall", "plugin", "output")


class Blindness:
    def __init__(self) -> None:
        self._last_missed: dict[str, float] = {}

    def follow(self, state: State) -> None:
        for address, (heard, status) in state.loggers.items():
            if status and state.now - heard > _OVERDUE and not _sends_messages(state, status["streams"]):
                self._last_missed[address] = state.now

    def hides(self, rule: str, subject: str, state: State) -> bool:
        if not self._last_missed or rule in _NEED_NO_SENSOR or subject == "watch":
            return False
        since = {address: state.now - self._last_missed.get(address, -math.inf) for address in state.loggers}
        if not (streams := streams_in(subject, state.feeds)):
            return max(since.values()) < _TIME_TO_RETURN
        for address, (_, status) in state.loggers.items():
            for name in (name for name in streams if status and name in status["streams"]):
                pause = state.feeds[name].stream.interval or state.measures[name].longest_usual_pause() or 0
                if since[address] < max(_TIME_TO_RETURN, 3 * pause):
                    return True
        return False


def _sends_messages(state: State, streams: dict[str, object]) -> bool:
    heard = (state.measures[name].heard for name in streams if name in state.measures)
    return any(each is not None and state.now - each <= _OVERDUE for each in heard)
