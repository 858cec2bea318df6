"""The clock model: UTC as a function of a local clock, from pulses and the messages that name them.

It runs live on the logger's monotonic clock, and again offline on the journal or on another logger's stamps.
`docs/time.md` gives the reasons for its rules.
"""

import math
from collections import deque
from dataclasses import dataclass, field, replace
from itertools import takewhile
from statistics import median

from towline_formats.times import DAY, MILLISECOND, MINUTE, SECOND
from towline_processing.clock.filter import ClockFilter, Jitter
from towline_processing.clock.leaps import Leaps, leap_possible
from towline_processing.clock.pairing import PERIOD_TOLERANCE, Pairing
from towline_processing.survey.sections.clock import Timing

ACCEPTED = "accepted"

_TO_LOCK, _TO_JUMP = 3, 5
_FRESH = 3500 * MILLISECOND
_SAME_SECOND = 400 * MILLISECOND
_COLD_START = 15 * MINUTE  # the leap count arrives within 12.5 minutes
_MOST_LEAPS = 20 * SECOND  # by which a receiver without that count is ahead
_OUTLASTS = 10  # times as long as the time before it was believed
_MESSAGE_WANDER = 25  # a receiver's output delay wanders slowly, so its messages average out poorly
_UNKNOWN_DELAY, _STATED_DELAY = 0.5, 0.05


@dataclass(slots=True)
class Sample:
    """A local time with the steady time that it is taken to be, and the variance of that in s²."""

    local: int
    steady: int
    variance: float


class Observer:
    """Hears what the model decides."""

    def sample(self, sample: Sample) -> None:
        """A measurement was used."""

    def corrected(self, by: int, whole_seconds: bool) -> None:
        """Everything so far was out by this much: seconds were misnamed, or pulses have shown the delay."""

    def restarted(self, by: int) -> None:
        """One of the clocks jumped, so earlier measurements say nothing about later ones."""

    def leap(self, midnight: int) -> None:
        """A leap second was seen."""


@dataclass(slots=True)
class _Source:
    delay: int
    jitter: Jitter = field(default_factory=lambda: Jitter(0.02, 0.002))
    delays: deque[int] = field(default_factory=lambda: deque(maxlen=15))
    heard: int | None = None
    second: int | None = None
    patience: int = _FRESH
    has_agreed: bool = False

    def is_alive(self, now: int) -> bool:
        return self.heard is not None and now - self.heard < self.patience


class _Run:
    """Samples in a row that agree with each other, though not with the model."""

    def __init__(self, tolerance: int) -> None:
        self.tolerance = tolerance
        self.samples: deque[Sample] = deque(maxlen=_TO_JUMP)
        self.began = 0
        self._misfit: Sample | None = None

    def _agree(self, first: Sample, second: Sample) -> bool:
        elapsed = second.local - first.local
        return abs(second.steady - first.steady - elapsed) < self.tolerance + min(abs(elapsed), MINUTE) // 2000

    def add(self, sample: Sample) -> int:
        """How many now agree. A lone misfit does not end the run."""
        if self._misfit and self.samples and sample.local - self.samples[-1].local > 4 * SECOND:
            self.samples.clear()
        if self.samples and not self._agree(self.samples[-1], sample):
            misfit, self._misfit = self._misfit, sample
            if misfit is None or not self._agree(misfit, sample):
                return 0
            self.samples.clear()
            self.samples.append(misfit)
            self.began = misfit.local
        self.began = self.began if self.samples else sample.local
        self._misfit = None
        self.samples.append(sample)
        return len(self.samples)

    def clear(self) -> None:
        self.samples.clear()
        self._misfit = None


class ClockModel:
    """Give it events in the order of time. Each returns a verdict: `ACCEPTED`, or why not.

    `sources` are the streams of time messages, best first. If `pc_origin` is set, it is the PC's time when the local
    clock read zero, and helps to tell which side of a large jump is right.
    """

    def __init__(self, timing: Timing, sources: list[str], observer: Observer | None = None) -> None:
        self._observer = observer or Observer()
        self._sources = {name: _Source(round(timing.usual_delay * SECOND)) for name in sources}
        self._best_source = next(iter(sources), None)
        self._delay_error = _UNKNOWN_DELAY if timing.delay is None else _STATED_DELAY
        self._pairing = Pairing(*(round(each * SECOND) for each in timing.signed_window))
        self._unpaired: deque[tuple[str, int, int]] = deque()
        self._paired, self._named, self._strays = (
            _Run(PERIOD_TOLERANCE),
            _Run(_SAME_SECOND // 2),
            _Run(PERIOD_TOLERANCE),
        )
        self._jitter = Jitter(0, 1e-6)
        self._bias = 0.0
        self._on_pulses = False
        self._believed_since = self._named_until = self._near_miss = 0
        self._no_fix_until: int | None = None
        self._pc_step = self._last_jump = self._refused = 0
        self.pc_origin: int | None = None
        self.leaps = Leaps()
        self.filter: ClockFilter | None = None
        self.pulses_until = self.messages_until = -(2**62)
        self.source: str | None = None
        self.problem = self.refusal = ""

    def quality(self, local: int) -> str:
        if self.filter is None:
            return "U"
        return "P" if local < self.pulses_until else "N" if local < self.messages_until else "H"

    def utc(self, local: int) -> int | None:
        return self.leaps.utc(self.filter.read(local)) if self.filter else None

    def error(self, local: int) -> float:
        """Three standard deviations, in seconds, apart from any fixed delay of the pulse itself."""
        if self.filter is None:
            return math.inf
        return 3 * math.sqrt(self.filter.variance(local)) + (0 if self._on_pulses else self._delay_error)

    @property
    def message_delay(self) -> float | None:
        """Seconds from a pulse to the message that names it."""
        return self._sources[self.source].delay / SECOND if self.source and self._on_pulses else None

    def awaits_leap(self, local: int) -> bool:
        """Whether this moment could be a leap second, which the next time message will tell."""
        if self.filter is None or local >= self.messages_until:
            return False
        steady = self.filter.read(local)
        day, of_day = divmod(self.leaps.utc(steady), DAY)
        return of_day < 1500 * MILLISECOND and leap_possible(day) and self._named_until < steady - of_day

    def pc_stepped(self, by: int) -> None:
        self._pc_step = by
        if self.pc_origin is not None:
            self.pc_origin += by

    def no_fix(self, source: str, local: int) -> None:
        """A receiver without a fix lets its pulse run free."""
        self._sources[source].heard = None
        if source == self._best_source:
            self._no_fix_until = local + _FRESH

    def pulse(self, local: int) -> str:
        if self._no_fix_until is not None and local < self._no_fix_until:
            return "no fix"
        self._pairing.pulse(local)
        while self._unpaired and self._unpaired[0][1] - self._pairing.earliest <= local + PERIOD_TOLERANCE:
            self._judge_message(*self._unpaired.popleft())
        if self.filter is None or not self._on_pulses:
            return "not yet named"
        if local - (self.pulses_until - _FRESH) < SECOND // 2:
            return "doubled"
        reading = self.filter.read(local)
        sample = Sample(local, (reading + SECOND // 2) // SECOND * SECOND, self._jitter.deviation**2)
        residual = (sample.steady - reading) / SECOND
        expected = math.sqrt(self.filter.variance(local) + sample.variance)
        if abs(residual) > 4 * expected:
            return self._judge_stray_pulse(sample, residual)
        self._strays.clear()
        self._jitter.learn(residual * self._jitter.deviation / expected)
        # Residuals that keep to one side mean that the drift has changed faster than usual.
        self._bias += (residual / expected - self._bias) / 16
        if abs(self._bias) > 0.75:
            self.filter.oo += sample.variance / 16
            self.filter.dd += sample.variance / 16**3
            self._bias = 0
        self.filter.update(local, residual, sample.variance)
        self.pulses_until = local + _FRESH
        self._observer.sample(sample)
        return ACCEPTED

    def _judge_stray_pulse(self, sample: Sample, residual: float) -> str:
        if abs(residual) * SECOND < PERIOD_TOLERANCE:
            if sample.local - self._near_miss < 3 * SECOND // 2:  # noise is seldom near the second twice running
                self._jitter.learn(residual)
            self._near_miss = sample.local
        self._strays.tolerance = round(4 * self._jitter.deviation * SECOND)
        if self._strays.add(sample) < _TO_JUMP or abs(residual) * SECOND > _SAME_SECOND:
            return "off the second"
        if sample.local - self.pulses_until < 10 * SECOND and abs(residual) > 0.002:
            self._observer.restarted(round(residual * SECOND))
        self._start(self._strays, on_pulses=True)
        return ACCEPTED

    def time_message(self, source: str, local: int, utc: int, in_leap: bool = False) -> str:
        """`local` is when its first byte came. `in_leap` says that it names second 60."""
        if in_leap:
            self._add_leap((utc // DAY + 1) * DAY)
        steady, state = self.leaps.steady(utc, in_leap), self._sources[source]
        if source == self._best_source:
            self._no_fix_until = None
        if state.heard is not None and state.second is not None:
            later = steady // SECOND - state.second
            if later == 0 and not self._is_unnamed_leap(state, local, steady):
                return "repeated"
            if 0 < later <= 60:
                state.patience = max(_FRESH, min(5 * (local - state.heard) // 2, 150 * SECOND))
        if self._is_unnamed_leap(state, local, steady):
            self._add_leap((utc + DAY // 2) // DAY * DAY)
            steady += SECOND
        state.heard, state.second = local, steady // SECOND
        if source != self._best_source and source != self._first_alive(local):
            if self.filter and local < self.messages_until:
                self._learn_delay(state, self.filter.read(local) - steady)
            return "standing by"
        self.source = source
        if self._pairing.earliest >= 0:
            return self._judge_message(source, local, steady)
        # The pulse that it names is still to come.
        self._unpaired.append((source, local, steady))
        return self._judge_message(*self._unpaired.popleft()) if len(self._unpaired) > 1 else "awaiting its pulse"

    def _first_alive(self, local: int) -> str:
        return next(name for name, each in self._sources.items() if each.is_alive(local))

    def _is_unnamed_leap(self, state: _Source, local: int, steady: int) -> bool:
        """Some receivers repeat a second rather than send second 60."""
        if self.filter is None:
            return False
        expected = self.filter.read(local - state.delay)
        if abs(expected - steady - SECOND) >= SECOND // 10 or not state.is_alive(local):
            return False
        day, of_day = divmod(self.leaps.utc(expected) + _SAME_SECOND, DAY)
        is_new = day * DAY not in self.leaps.midnights
        return of_day < 2 * SECOND and is_new and leap_possible(day)

    def _add_leap(self, midnight: int) -> None:
        if self.leaps.add(midnight):
            self._observer.leap(midnight)

    @staticmethod
    def _learn_delay(state: _Source, delay: int) -> None:
        if -SECOND < delay < 2 * SECOND:
            state.delays.append(delay)
            state.delay = sorted(state.delays)[len(state.delays) // 2]

    def _judge_message(self, source: str, local: int, steady: int) -> str:
        state = self._sources[source]
        by_arrival = Sample(local - state.delay, steady, _MESSAGE_WANDER * state.jitter.deviation**2)
        residual = steady - self.filter.read(by_arrival.local) if self.filter else None
        agrees = residual is not None and abs(residual) < _SAME_SECOND
        has_pulses = local < self.pulses_until
        pulse = self._pairing.named_by(local - steady % SECOND)
        self.problem = self._pairing.problem
        if not agrees and not has_pulses and self._is_new_receiver(state, local, steady):
            return self._accept_message(state, local, steady)
        if not (agrees and self._on_pulses):
            if pulse is not None:
                paired = Sample(pulse, steady // SECOND * SECOND, 0)
                count = self._paired.add(paired)
                only_the_delay_moved = count >= _TO_LOCK and has_pulses and self._confirms(paired)
                if only_the_delay_moved or self._start_or_overturn(self._paired, count, residual, on_pulses=True):
                    state.delays.clear()
                    self._learn_delay(state, local - steady % SECOND - pulse)
                    return self._accept_message(state, local, steady)
            if (
                not agrees
                and not has_pulses
                and self._start_or_overturn(self._named, self._named.add(by_arrival), residual)
            ):
                return self._accept_message(state, local, steady)
        if not agrees or residual is None or self.filter is None:
            return "not yet confirmed" if residual is None else self._refusal(source, residual)
        if self._on_pulses:
            self._paired.clear()
        self._named.clear()
        state.jitter.learn(residual / SECOND)
        if has_pulses:
            self._learn_delay(state, state.delay - residual)
        elif by_arrival.local > self.filter.at:
            limit = 2 * math.sqrt(state.jitter.deviation**2 + self.filter.variance(local))
            clipped = max(-limit, min(limit, residual / SECOND))
            used = steady - residual + round(clipped * SECOND)
            self._observer.sample(Sample(by_arrival.local, used, by_arrival.variance))
            self.filter.update(by_arrival.local, clipped, by_arrival.variance)
        return self._accept_message(state, local, steady)

    def _refusal(self, source: str, residual: int) -> str:
        verdict = f"off by {residual / SECOND:+.1f} s"
        self._refused += 1
        if self._refused >= _TO_JUMP:
            self.refusal = f"the time messages of {source} are {verdict}, and are not used"
        return verdict

    def _confirms(self, paired: Sample) -> bool:
        return self.filter is not None and abs(paired.steady - self.filter.read(paired.local)) < PERIOD_TOLERANCE

    def _is_new_receiver(self, state: _Source, local: int, steady: int) -> bool:
        """A receiver first heard while the clock runs may have any delay in the window, and that is learnt."""
        if self.filter is None or state.has_agreed or state.delays:
            return False
        delay = self.filter.read(local) - steady
        if self._pairing.earliest <= delay <= self._pairing.latest:
            self._learn_delay(state, delay)
        return bool(state.delays)

    def _accept_message(self, state: _Source, local: int, steady: int) -> str:
        state.has_agreed, self._refused, self.refusal = True, 0, ""
        self.messages_until = local + state.patience
        self._named_until = steady
        return ACCEPTED

    def _start_or_overturn(self, run: _Run, count: int, residual: int | None, on_pulses: bool = False) -> bool:
        """Whether a run of messages is evidence enough to start, refine or overturn the model."""
        if count < _TO_LOCK:
            return False
        last = run.samples[-1]
        if self.filter is None or residual is None:
            self._believed_since = last.local
        elif on_pulses and not self._on_pulses and abs(residual) < _SAME_SECOND:
            self._observer.corrected(last.steady - self.filter.read(last.local), whole_seconds=False)
        else:
            by = last.steady - self.filter.read(last.local)
            whole = (by + SECOND // 2) // SECOND * SECOND
            is_whole = abs(by - whole) < (PERIOD_TOLERANCE if on_pulses else SECOND // 10)
            if count < _TO_JUMP or not whole or not self._may_jump(run, residual, whole if is_whole else None):
                return False
            # A time scale that has stamped data for long is not moved by later messages.
            moves_the_past = whole == -self._last_jump or run.began - self._believed_since <= _COLD_START
            self._believed_since, self._last_jump = run.began, 0 if whole == -self._last_jump else whole
            if is_whole and moves_the_past and abs(by - self._pc_step) > SECOND // 10:
                self._observer.corrected(whole, whole_seconds=True)
                if self._on_pulses:
                    self.filter.base += whole
                    self._paired.clear()
                    self._named.clear()
                    return True
            else:
                self._observer.restarted(by)
            self._pc_step = 0
        self._start(run, on_pulses)
        return True

    def _may_jump(self, run: _Run, residual: int, whole: int | None) -> bool:
        """`whole` is the jump, if it is one of whole seconds. Any other is more likely to be the local clock's."""
        lasted, believed = run.samples[-1].local - run.began, run.began - self._believed_since
        if self._pc_step and abs(residual - self._pc_step) < SECOND:  # the PC slept, and its own clock knows
            return True
        pc_agrees = self._pc_agrees(run.samples[-1], residual)
        is_leap = whole == -SECOND
        if lasted > _COLD_START and (whole is None or is_leap or pc_agrees):
            return True
        if lasted > max(_COLD_START, _OUTLASTS * believed) and pc_agrees is None:
            return True
        state = self._sources[self.source or ""]
        if any(each.has_agreed for each in takewhile(lambda each: each is not state, self._sources.values())):
            return False  # a fallback does not overrule a better receiver
        # If the receiver renumbered its seconds, the messages' delay is unchanged. If they are late, it has grown.
        tolerance = min(0.1, max(0.02, 3 * state.jitter.deviation)) * SECOND
        same_delay = abs((residual + SECOND // 2) % SECOND - SECOND // 2) < tolerance
        if -5 * SECOND < residual < 0 and not same_delay:
            return False
        if whole is None or whole == -self._last_jump:
            return True
        if believed > _COLD_START:
            return False
        if pc_agrees is not None:
            return pc_agrees
        return -_MOST_LEAPS <= whole < 0 or (believed < MINUTE // 2 and lasted > _OUTLASTS * believed)

    def _pc_agrees(self, sample: Sample, jump: int) -> bool | None:
        """Whether the PC's clock is on the new side of a large jump; None if it is near neither."""
        if self.pc_origin is None or abs(jump) <= _MOST_LEAPS:
            return None
        new = abs(sample.steady - sample.local - self.pc_origin)
        old = abs(sample.steady - jump - sample.local - self.pc_origin)
        return None if min(new, old) > abs(jump) // 4 else new < old

    def _start(self, run: _Run, on_pulses: bool) -> None:
        offsets = [sample.steady - sample.local for sample in run.samples]
        spread = median(abs(offset - median(offsets)) for offset in offsets) / SECOND
        variance = max(2 * spread, 3e-4) ** 2 if on_pulses else run.samples[-1].variance
        last = run.samples[-1]
        self.filter = ClockFilter(last.local, sorted(offsets)[len(offsets) // 2], variance)
        for sample in run.samples:
            if abs(sample.steady - sample.local - self.filter.base) < 4 * math.sqrt(variance) * SECOND:
                self._observer.sample(replace(sample, variance=variance))
        if on_pulses:
            self._jitter = Jitter(math.sqrt(variance), 1e-6)
            self.pulses_until = last.local + _FRESH
        self._on_pulses = on_pulses
        for each in (self._paired, self._named, self._strays):
            each.clear()
