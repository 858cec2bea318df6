"""UTC against a local clock, with hindsight: each moment is fitted from the measurements on both sides of it."""

from array import array
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, Literal, NamedTuple

import numpy as np

from towline_formats.table import Array
from towline_formats.times import MILLISECOND, SECOND, iso
from towline_processing.clock.filter import ClockFilter
from towline_processing.clock.model import ClockModel, Observer, Sample
from towline_processing.survey.sections.clock import Timing

_BIN = 10 * SECOND
_BESIDE_A_SAMPLE = 15 * SECOND


class Event(NamedTuple):
    """`kind` is pulse, time, nofix or step. `value` is the UTC that a message names, or the size of a step."""

    local: int
    kind: str
    source: str = ""
    value: int = 0
    in_leap: bool = False


def in_time_order(local: Array, *others: Array) -> Iterator[tuple[Any, ...]]:
    """Rows of plain Python values, made some at a time: those of a whole cruise would fill the memory."""
    order = np.argsort(local, kind="stable")
    for rows in np.array_split(order, len(order) // 10_000 + 1):
        yield from zip(*(column[rows].tolist() for column in (local, *others)), strict=True)


def places_in(edges: Array, values: Array, side: Literal["left", "right"] = "left") -> Array:
    """`np.searchsorted`, but quicker for what logs have: many values in order, among few of the edges."""
    if len(values) < 2 or (values[1:] < values[:-1]).any():
        return np.asarray(np.searchsorted(edges, values, side))
    first, last = np.searchsorted(edges, values[[0, -1]], side)
    ends = np.searchsorted(values, edges[first:last], "right" if side == "left" else "left")
    return np.repeat(np.arange(first, last + 1), np.diff(ends, prepend=0, append=len(values)))


@dataclass
class _Samples:
    local: "array[int]" = field(default_factory=lambda: array("q"))
    steady: "array[int]" = field(default_factory=lambda: array("q"))
    variance: "array[float]" = field(default_factory=lambda: array("d"))


class _Vicinity:
    """The times that lie beside any of some samples."""

    def __init__(self, samples: Array) -> None:
        samples = np.sort(samples)
        apart = np.flatnonzero(np.diff(samples) > 2 * _BESIDE_A_SAMPLE)
        self._starts = np.concatenate([samples[:1], samples[apart + 1]]) - _BESIDE_A_SAMPLE
        self._ends = np.concatenate([samples[apart], samples[-1:]]) + _BESIDE_A_SAMPLE

    def holds(self, local: Array) -> Array:
        return np.asarray(places_in(self._starts, local) > places_in(self._ends, local))


@dataclass
class _Curve:
    """Offset and drift at some local times, with cubics between them and straight lines beyond."""

    base: int
    local: Array
    offset: Array
    drift: Array

    def steady(self, local: Array) -> Array:
        after = np.minimum(places_in(self.local, local), len(self.local) - 1)
        before = np.maximum(after - 1, 0)
        start, first_offset, first_drift = self.local[before], self.offset[before], self.drift[before]
        last_drift = self.drift[after]
        width = np.maximum(self.local[after] - start, 1) / SECOND
        inside = np.clip(local, self.local[0], self.local[-1])
        u = (inside - start) / SECOND / width
        bend = (1 - u) * first_drift - u * last_drift
        offset = first_offset + (self.offset[after] - first_offset) * u * u * (3 - 2 * u)
        offset += width * u * (1 - u) * bend + last_drift * (local - inside) / SECOND
        return np.asarray(local + self.base + np.rint(offset * SECOND).astype(np.int64))


def _fit_curve(samples: _Samples) -> _Curve:
    """The live filter run forwards, then corrected backwards (Rauch-Tung-Striebel), on means over 10 s."""
    local, steady = np.asarray(samples.local), np.asarray(samples.steady)
    base, origin = int(steady[0] - local[0]), int(local.min())
    weight = 1 / np.asarray(samples.variance)
    _, bins = np.unique((local - origin) // _BIN, return_inverse=True)
    total = np.bincount(bins, weight)
    times = origin + (np.bincount(bins, weight * (local - origin)) / total).astype(np.int64)
    offsets = np.bincount(bins, weight * (steady - local - base)) / total / SECOND

    state = ClockFilter(int(times[0]), base, 1 / total[0], offset=offsets[0])
    predicted, filtered = np.empty((2, len(times), 5))
    filtered[0] = state.offset, state.drift, state.oo, state.od, state.dd
    for index in range(1, len(times)):
        at = int(times[index])
        state.advance(at)
        predicted[index] = state.offset, state.drift, state.oo, state.od, state.dd
        state.update(at, float(offsets[index]) - state.offset, 1 / float(total[index]))
        filtered[index] = state.offset, state.drift, state.oo, state.od, state.dd
    for index in range(len(times) - 2, -1, -1):
        *ahead, oo, od, dd = predicted[index + 1].tolist()
        known, now = filtered[index + 1].tolist(), filtered[index]
        elapsed = int(times[index + 1] - times[index]) / SECOND
        determinant = oo * dd - od**2
        wrong = known[0] - ahead[0], known[1] - ahead[1]
        first = (dd * wrong[0] - od * wrong[1]) / determinant
        second = (oo * wrong[1] - od * wrong[0]) / determinant + elapsed * first
        offset, drift, oo, od, dd = now.tolist()
        now[:2] = offset + (oo * first + od * second), drift + (od * first + dd * second)
    return _Curve(base, times, filtered[:, 0].copy(), filtered[:, 1].copy())


@dataclass
class _Collector(Observer):
    stretches: list[_Samples] = field(default_factory=lambda: [_Samples()])
    remarks: list[str] = field(default_factory=list)

    def sample(self, sample: Sample) -> None:
        samples = self.stretches[-1]
        samples.local.append(sample.local)
        samples.steady.append(sample.steady)
        samples.variance.append(sample.variance)

    def corrected(self, by: int, whole_seconds: bool) -> None:
        if steady := self.stretches[-1].steady:
            np.asarray(steady)[:] += by
            if whole_seconds:
                when = iso(steady[-1])[:19]
                self.remarks.append(
                    f"GNSS time jumped by {by / SECOND:+.0f} s at {when}; earlier times are moved with it"
                )

    def restarted(self, by: int) -> None:
        if steady := self.stretches[-1].steady:
            self.remarks.append(f"the clock jumped by {-by / SECOND:+.3f} s after {iso(steady[-1])[:19]}")
            self.stretches.append(_Samples())


class ClockFit:
    """Runs the live model over the events, to name and check them, and then fits what it accepted."""

    def __init__(
        self, events: Iterable[Event], timing: Timing, sources: list[str], pc_origin: int | None = None
    ) -> None:
        collector = _Collector()
        model = ClockModel(timing, sources, collector)
        model.pc_origin = pc_origin
        pulses = array("q")
        for local, kind, source, value, in_leap in events:
            if kind == "pulse":
                model.pulse(local)
            elif kind == "time":
                model.time_message(source, local, value, in_leap)
            elif kind == "nofix":
                model.no_fix(source, local)
            else:
                model.pc_stepped(value)
            if model.pulses_until > local:
                pulses.append(local)
        stretches = [samples for samples in collector.stretches if samples.local]
        self.remarks = collector.remarks
        self.problem = model.problem
        self._curves = [_fit_curve(samples) for samples in stretches]
        self._edges = [(max(first.local) + min(second.local)) // 2 for first, second in pairwise(stretches)]
        self._midnights = model.leaps.midnights
        self._measured = _Vicinity(np.concatenate([samples.local for samples in collector.stretches]))
        self._pulsed = _Vicinity(np.asarray(pulses))
        self.has_pulses = bool(pulses)

    def __bool__(self) -> bool:
        return bool(self._curves)

    def utc(self, local: Array) -> Array:
        if len(self._curves) == 1:
            return without_leaps(self._curves[0].steady(local), self._midnights)
        stretch = np.searchsorted(np.array(self._edges, np.int64), local)
        steady = np.empty_like(local)
        for index, curve in enumerate(self._curves):
            rows = stretch == index
            steady[rows] = curve.steady(local[rows])
        return without_leaps(steady, self._midnights)

    def quality(self, local: Array) -> Array:
        """P near pulses, N near time messages, and H where the fit bridges a gap or reaches beyond its data."""
        if (is_pulsed := self._pulsed.holds(local)).all():
            return np.full(len(local), "P")
        return np.select([is_pulsed, self._measured.holds(local)], ["P", "N"], "H")


def without_leaps(steady: Array, midnights: list[int]) -> Array:
    """`Leaps.utc` for arrays."""
    for midnight in midnights:
        squeezed = midnight - MILLISECOND + (steady - midnight) // 1000
        steady = np.select([steady < midnight, steady < midnight + SECOND], [steady, squeezed], steady - SECOND)
    return steady
