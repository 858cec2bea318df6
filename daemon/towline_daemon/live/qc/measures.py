"""What is measured of a stream as its messages pass, for the rules to judge."""

import math
from collections import deque
from statistics import median

from towline_daemon.live.feed import Sample
from towline_formats.columns import describe
from towline_formats.messages import Cause, Reject
from towline_formats.times import SECOND

_DEGREE = 111_000.0
SMALLEST_SPIKES = {
    "GpsLat": 5 / _DEGREE,
    "GpsLon": 10 / _DEGREE,
    "GpsHeading": 5.0,
    "MotionRoll": 5.0,
    "MotionPitch": 5.0,
    "MotionHeave": 1.0,
    "Depth": 2.0,
    "Altitude": 3.0,
    "CableLen": 5.0,
    "MagAbsT": 20.0,
}
_DAMAGE = (Cause.CHECKSUM, Cause.CUT_SHORT, Cause.MALFORMED)
_SENDERS = ("Talker", "RNum", "WinchNum", "Transponder", "TargNum")
_INTERVALS = 20
_ENOUGH_GOOD = 50  # messages without a pause, which show that a stream makes none
_RATE_MEMORY = 600.0
ERROR_WINDOW = 10.0


class Trace:
    """One channel of one column."""

    def __init__(self, column: str) -> None:
        self.column = column
        self._is_circular = describe(column).interpolation == "circular"
        self._smallest_spike = SMALLEST_SPIKES.get(column)
        self._steps: deque[float] = deque(maxlen=24)
        self.value = math.nan
        self.heard = self.changed = self.spiked = -math.inf
        self.spike = 0.0
        self.repeats = 0

    def add(self, value: float, now: float) -> None:
        step = value - self.value
        if self._is_circular:
            step = (step + 180) % 360 - 180
        self.value, self.heard = value, now
        if step == 0:
            self.repeats += 1
        else:
            self.changed, self.repeats = now, 0
        if self._smallest_spike is None or math.isnan(step):
            return
        # A spike goes out and comes straight back, by far more than the signal has lately moved.
        if abs(step) > self._smallest_spike and len(self._steps) > 4 and step * (out := self._steps[-1]) < 0:
            size = min(abs(step), abs(out))
            is_sharp = size > self._smallest_spike and abs(step + out) < size / 2
            if is_sharp and size > 6 * max(abs(self._steps[-2]), median(map(abs, self._steps))):
                self.spiked, self.spike = now, out
        self._steps.append(step)

    def noise(self) -> float:
        """The standard deviation from fourth differences, which an anomaly's smooth curve hardly enters."""
        if len(self._steps) < 20:
            return math.nan
        steps = list(self._steps)
        fourth = (abs(steps[n] - 3 * steps[n + 1] + 3 * steps[n + 2] - steps[n + 3]) for n in range(len(steps) - 3))
        return median(fourth) / 0.6745 / math.sqrt(70)


class Beat:
    """The intervals of one message type, by the logger's stamps."""

    def __init__(self) -> None:
        self._intervals: deque[float] = deque(maxlen=_INTERVALS)
        self._last: int | None = None
        self.usual: float | None = None
        self.count = 0

    def add(self, received: int) -> None:
        if self._last is not None and received >= self._last:
            self._intervals.append(interval := (received - self._last) / SECOND)
            if self.usual is not None:  # a rate that has changed for good becomes the usual one
                self.usual += (min(interval, 3 * self.usual + 0.01) - self.usual) * min(self.usual / _RATE_MEMORY, 0.05)
            elif len(self._intervals) == _INTERVALS:
                self.usual = self.interval
        self._last = received
        self.count += 1

    @property
    def interval(self) -> float:
        """The mean, less the longest: one pause is a silence, not a rate."""
        return (sum(self._intervals) - max(self._intervals)) / (len(self._intervals) - 1)

    @property
    def jitter(self) -> float:
        ordered = sorted(self._intervals)
        return ordered[-4] - ordered[3]


class Source:
    """One type of message from one sender."""

    def __init__(self, message: str) -> None:
        self.message = message
        self.beat = Beat()
        self.traces: dict[str, Trace] = {}


def _trace_name(column: str, channel: int) -> str:
    return f"{column} {channel}" if channel else column


class Measures:
    def __init__(self, began: float) -> None:
        self.heard: float | None = None
        self.began = began
        self.sources: dict[str, Source] = {}
        self._traces: list[Trace] = []
        self._new: list[tuple[Sample, set[str]]] = []
        self.impossible = -math.inf
        self.rejected = self.missed = 0
        self._pauses: deque[float] = deque(maxlen=100)
        self._damaged: deque[float] = deque(maxlen=1000)
        self._good: deque[float] = deque(maxlen=5000)

    def message(self, now: float) -> None:
        if self.heard is not None and now - self.heard > 0.1:
            self._pauses.append(now - self.heard)
        self.heard = now

    def reject(self, reject: Reject, now: float) -> None:
        self.rejected += 1
        if reject.cause in _DAMAGE:
            self._damaged.append(now)
        elif reject.cause is Cause.OUT_OF_RANGE:
            self.impossible = now

    def sample(self, sample: Sample, columns: set[str]) -> None:
        """`columns` are those that some rule watches. The sample counts from the next `take_in`."""
        self._new.append((sample, columns))

    def take_in(self) -> None:
        """Call this before the rules. Many samples of one stream in a row take far less CPU than one at a time."""
        new, self._new = self._new, []
        for sample, columns in new:
            self._measure(sample, columns)

    def _measure(self, sample: Sample, columns: set[str]) -> None:
        values, heard, name = sample.values, sample.heard, sample.message + " "
        self._good.append(heard)
        for column in _SENDERS:
            if column in values:
                name += str(values[column])
        if len(self._traces) + len(self.sources) > 500:  # noise that reads as ever new senders
            self._traces.clear()
            self.sources.clear()
        source = self.sources.get(name) or self.sources.setdefault(name, Source(sample.message))
        source.beat.add(sample.received)
        traces = source.traces
        for column in columns.intersection(values):
            value = values[column]
            if isinstance(value, float):
                if not math.isnan(value):
                    (traces.get(column) or self._new_trace(source, column, 0)).add(value, heard)
            elif isinstance(value, tuple):
                for channel, each in enumerate(value):
                    if isinstance(each, float) and not math.isnan(each):
                        trace = traces.get(_trace_name(column, channel)) or self._new_trace(source, column, channel)
                        trace.add(each, heard)

    def _new_trace(self, source: Source, column: str, channel: int) -> Trace:
        trace = source.traces[_trace_name(column, channel)] = Trace(column)
        self._traces.append(trace)
        return trace

    def longest_usual_pause(self) -> float | None:
        """None until the stream has shown its habits."""
        if len(self._pauses) < 5:
            return 0.1 if len(self._good) > _ENOUGH_GOOD else None
        return sorted(self._pauses)[len(self._pauses) * 9 // 10 - 1]

    def damage(self, now: float) -> tuple[int, int]:
        """Damaged and good messages lately."""
        for times, least in ((self._damaged, 0), (self._good, _ENOUGH_GOOD + 1)):
            while len(times) > least and times[0] < now - ERROR_WINDOW:
                times.popleft()
        return len(self._damaged), len(self._good)

    def fresh(self, now: float, *columns: str) -> list[Trace]:
        return [trace for trace in self._traces if now - trace.heard < 5 and (not columns or trace.column in columns)]
