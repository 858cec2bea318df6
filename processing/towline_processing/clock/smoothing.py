"""UTC against a local clock, with hindsight: each moment is fitted from the measurements on both sides of it."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from towline_formats.table import Array
from towline_formats.times import MILLISECOND, SECOND, iso
from towline_processing.clock.filter import ClockFilter
from towline_processing.clock.model import ClockModel, Observer, Sample
from towline_processing.survey.schema import Timing

_BIN = 10 * SECOND
_BESIDE_A_SAMPLE = 15 * SECOND


class Event(NamedTuple):
    """`kind` is pulse, time, nofix or step. `value` is the UTC that a message names, or the size of a step."""

    local: int
    kind: str
    source: str = ""
    value: int = 0
    in_leap: bool = False


@dataclass
class _Curve:
    """Offset and drift at some local times, with cubics between them and straight lines beyond."""

    base: int
    local: Array
    offset: Array
    drift: Array

    def steady(self, local: Array) -> Array:
        after = np.minimum(np.searchsorted(self.local, local), len(self.local) - 1)
        before = np.maximum(after - 1, 0)
        width = np.maximum(self.local[after] - self.local[before], 1) / SECOND
        inside = np.clip(local, self.local[0], self.local[-1])
        u = (inside - self.local[before]) / SECOND / width
        bend = (1 - u) * self.drift[before] - u * self.drift[after]
        offset = self.offset[before] + (self.offset[after] - self.offset[before]) * u * u * (3 - 2 * u)
        offset += width * u * (1 - u) * bend + self.drift[after] * (local - inside) / SECOND
        return np.asarray(local + self.base + np.rint(offset * SECOND).astype(np.int64))


def _smoothed(samples: list[Sample]) -> _Curve:
    """The live filter run forwards, then corrected backwards (Rauch-Tung-Striebel), on means over 10 s."""
    local, steady = (np.array([sample[index] for sample in samples], np.int64) for index in (0, 1))
    base, origin = int(steady[0] - local[0]), int(local.min())
    weight = 1 / np.array([sample.variance for sample in samples])
    _, bins = np.unique((local - origin) // _BIN, return_inverse=True)
    total = np.bincount(bins, weight)
    times = origin + (np.bincount(bins, weight * (local - origin)) / total).astype(np.int64)
    offsets = np.bincount(bins, weight * (steady - local - base)) / total / SECOND

    state = ClockFilter(int(times[0]), base, 1 / total[0], offset=offsets[0])
    predicted, filtered = [state], [replace(state)]
    for at, offset, variance in zip(times[1:].tolist(), offsets[1:].tolist(), (1 / total[1:]).tolist(), strict=True):
        state.advance(at)
        predicted.append(replace(state))
        state.update(at, offset - state.offset, variance)
        filtered.append(replace(state))
    for index in range(len(times) - 2, -1, -1):
        now, ahead, known = filtered[index], predicted[index + 1], filtered[index + 1]
        elapsed = (ahead.at - now.at) / SECOND
        determinant = ahead.oo * ahead.dd - ahead.od**2
        wrong = known.offset - ahead.offset, known.drift - ahead.drift
        first = (ahead.dd * wrong[0] - ahead.od * wrong[1]) / determinant
        second = (ahead.oo * wrong[1] - ahead.od * wrong[0]) / determinant + elapsed * first
        now.offset += now.oo * first + now.od * second
        now.drift += now.od * first + now.dd * second
    return _Curve(
        base, times, np.array([each.offset for each in filtered]), np.array([each.drift for each in filtered])
    )


@dataclass
class _Collector(Observer):
    stretches: list[list[Sample]] = field(default_factory=lambda: [[]])
    remarks: list[str] = field(default_factory=list)

    def sample(self, sample: Sample) -> None:
        self.stretches[-1].append(sample)

    def corrected(self, by: int, whole_seconds: bool) -> None:
        samples = self.stretches[-1]
        samples[:] = [sample._replace(steady=sample.steady + by) for sample in samples]
        if whole_seconds and samples:
            when = iso(samples[-1].steady)[:19]
            self.remarks.append(f"GNSS time jumped by {by / SECOND:+.0f} s at {when}; earlier times are moved with it")

    def restarted(self, by: int) -> None:
        if samples := self.stretches[-1]:
            self.remarks.append(f"the clock jumped by {-by / SECOND:+.3f} s after {iso(samples[-1].steady)[:19]}")
            self.stretches.append([])


class ClockFit:
    """Runs the live model over the events, to name and check them, and then fits what it accepted."""

    def __init__(self, events: Iterable[Event], timing: Timing, sources: list[str]) -> None:
        collector = _Collector()
        model = ClockModel(timing, sources, collector)
        pulses = []
        for event in events:
            if event.kind == "pulse":
                model.pulse(event.local)
            elif event.kind == "time":
                model.time_message(event.source, event.local, event.value, event.in_leap)
            elif event.kind == "nofix":
                model.no_fix(event.source, event.local)
            else:
                model.pc_stepped(event.value)
            if model.pulses_until > event.local:
                pulses.append(event.local)
        stretches = [samples for samples in collector.stretches if samples]
        self.remarks = collector.remarks
        self.problem = model.problem
        self._curves = [_smoothed(samples) for samples in stretches]
        self._edges = [
            (max(sample.local for sample in first) + min(sample.local for sample in second)) // 2
            for first, second in pairwise(stretches)
        ]
        self._midnights = model.leaps.midnights
        self._measured = np.sort([sample.local for samples in stretches for sample in samples])
        self._pulses = np.array(pulses, np.int64)

    def __bool__(self) -> bool:
        return bool(self._curves)

    @property
    def has_pulses(self) -> bool:
        return bool(len(self._pulses))

    def utc(self, local: Array) -> Array:
        stretch = np.searchsorted(np.array(self._edges, np.int64), local)
        steady = np.empty_like(local)
        for index, curve in enumerate(self._curves):
            rows = stretch == index if self._edges else slice(None)
            steady[rows] = curve.steady(local[rows])
        return without_leaps(steady, self._midnights)

    def quality(self, local: Array) -> Array:
        """P near pulses, N near time messages, and H where the fit bridges a gap or reaches beyond its data."""

        def near(known: Array) -> Array:
            return np.asarray(
                np.searchsorted(known, local + _BESIDE_A_SAMPLE) > np.searchsorted(known, local - _BESIDE_A_SAMPLE)
            )

        return np.select([near(self._pulses), near(self._measured)], ["P", "N"], "H")


def without_leaps(steady: Array, midnights: list[int]) -> Array:
    """`Leaps.utc` for arrays."""
    for midnight in midnights:
        squeezed = midnight - MILLISECOND + (steady - midnight) // 1000
        steady = np.select([steady < midnight, steady < midnight + SECOND], [steady, squeezed], steady - SECOND)
    return steady
