"""Live derived values: the last samples of each one's inputs go through the same code as in processing."""

import math
import secrets
from collections import defaultdict, deque
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from towline_daemon.live.feed import Sample
from towline_formats.columns import Column
from towline_formats.table import Array
from towline_formats.times import SECOND, iso
from towline_processing.derived.computing import Cause, compute
from towline_processing.derived.recipes import MESSAGE, Recipe, check_derived, recipes_of
from towline_processing.derived.samples import (
    Input,
    Samples,
    Senders,
    column_and_channel,
    lifetimes,
    screened,
    stated_interval,
)
from towline_processing.streams import senders
from towline_processing.streams.senders import Origin
from towline_processing.survey import Survey

_SETTLES = 0.25  # seconds within which the bus brings all that was stamped before a message
_TICK = 0.5
_SPARE_SECONDS, _SPARE_ROWS = 10.0, 10  # kept beyond what is needed; the rows tell a sensor's interval
_CLOCK_STEP = 5 * SECOND


class _History:
    """The recent samples of one input from one origin, each with the time at which it was heard."""

    def __init__(self, width: int, interval: float, is_derived: bool) -> None:
        self.samples = Samples(np.zeros(0, np.int64), np.zeros((0, width)), interval)
        self.heard, self._is_derived = np.zeros(0), is_derived
        self.new: list[tuple[int, float, int, list[float]]] = []

    def take_in(self) -> bool:
        """Returns whether the clock has gone back, which makes the earlier samples useless."""
        if not self.new:
            return False
        (times, heard, flags, values), self.new = map(np.array, zip(*self.new, strict=True)), []
        if not self._is_derived:
            values, rows = screened(values, flags)
            times, heard, values = times[rows], heard[rows], values[rows]
        times, heard = np.concatenate([self.samples.times, times]), np.concatenate([self.heard, heard])
        first = np.flatnonzero(np.diff(times) < -_CLOCK_STEP).max(initial=-1) + 1
        rows = first + np.argsort(times[first:], kind="stable")
        values = np.concatenate([self.samples.values, values])
        self.samples, self.heard = Samples(times[rows], values[rows], self.samples.interval), heard[rows]
        return bool(first)

    def forget(self, heard_before: float, window: float) -> None:
        """Keeps `window` seconds of samples before those that were heard later."""
        times = self.samples.times
        if len(times) > _SPARE_ROWS:
            needed = times[self.heard >= heard_before].min(initial=times[-1]) - round(window * SECOND)
            rows = slice(max(int(np.searchsorted(times, needed)) - _SPARE_ROWS, 0), None)
            self.samples = Samples(times[rows], self.samples.values[rows], self.samples.interval)
            self.heard = self.heard[rows]


class LiveValue:
    """`latest` is its last sample, and `cause` says why that has no value, if it has none.

    `done` is the time up to which it is computed. Until `unlogged_until` it owes something to a stream that is only
    watched.
    """

    def __init__(self, recipe: Recipe) -> None:
        self.recipe = recipe
        self.histories: dict[Input, dict[Origin, _History]] = {each: {} for each in recipe.all_inputs}
        self.latest: Sample | None = None
        self.cause: Cause | None = None
        self.lasts, self.count = 0.0, 0
        self.done, self.unlogged_until = -1, -math.inf

    def has_expired(self, now: float) -> bool:
        return self.latest is None or now - self.latest.heard > self.lasts

    def present_values(self, now: float) -> dict[Column, float]:
        values = {} if self.latest is None or self.has_expired(now) else self.latest.values
        return {
            each: values[each.name] for each in self.recipe.columns if not math.isnan(values.get(each.name, math.nan))
        }

    def senders(self, wanted: Input) -> Senders:
        return {origin: history.samples for origin, history in self.histories[wanted].items()}

    def state(self, now: float) -> dict[str, Any]:
        problem = self.cause.text if self.cause else None
        if self.has_expired(now):
            problem = f"nothing from {self.recipe.inputs[0]}"
        values = self.present_values(now)
        return {
            "valid": problem is None,
            "problem": problem,
            "age": round(now - self.latest.heard, 2) if self.latest else None,
            "values": {column.name: values.get(column) for column in self.recipe.columns},
            "units": {column.name: column.unit for column in self.recipe.columns},
            "circular": [column.name for column in self.recipe.columns if column.interpolation == "circular"],
        }


class DerivedValues:
    """A sample waits a moment, until the other streams have delivered all that came before it."""

    def __init__(self, survey: Survey, publish: Callable[[str, dict[str, Any]], None]) -> None:
        self._survey, self._publish = survey, publish
        check_derived(survey)
        self._run = secrets.token_hex(4)
        self.values: dict[str, LiveValue] = {}
        self._users: defaultdict[str, list[tuple[LiveValue, Input]]] = defaultdict(list)
        self.reconfigure(survey)
        self._delays: dict[str, float] = defaultdict(float)
        self._lags: dict[str, deque[float]] = defaultdict(lambda: deque(maxlen=30))

    def reconfigure(self, survey: Survey) -> None:
        """A value whose recipe stays the same keeps its samples."""
        self._survey, earlier = survey, dict(self.values)
        self.values.clear()
        self._users.clear()
        for name, recipe in recipes_of(survey).items():
            is_same = name in earlier and earlier[name].recipe == recipe
            self.values[name] = value = earlier[name] if is_same else LiveValue(recipe)
            for wanted in recipe.all_inputs:
                self._users[wanted.source].append((value, wanted))

    def hear(self, stream: str, sample: Sample, constants: Mapping[str, Any], is_logged: bool) -> None:
        """A stream's sample, once the judge has seen it. `constants` are those of its layout."""
        if stream in self._users and stream not in self.values:
            self._add(stream, sample, stated_interval(self._survey.stream(stream), constants), is_logged)

    def _add(self, source: str, sample: Sample, interval: float, is_logged: bool) -> None:
        values = sample.values
        for value, wanted in self._users.get(source, ()):
            if not _serves(sample, wanted):
                continue
            histories, origin = value.histories[wanted], senders.origin_of(sample.message, values)
            if origin not in histories:
                if len(histories) >= senders.MOST:
                    del histories[min(histories, key=lambda each: histories[each].heard.max(initial=-math.inf))]
                histories[origin] = _History(len(wanted.columns), interval, source in self.values)
            numbers = [_number(values, name) for name in wanted.columns]
            histories[origin].new.append((sample.at, sample.heard, int(values.get("QMask", 0)), numbers))
            if not is_logged:
                reach = self._reach(value.recipe, wanted, histories[origin])
                value.unlogged_until = max(value.unlogged_until, sample.at + reach * SECOND)
            self._lags[source].append((sample.received - sample.at) / SECOND)

    def _reach(self, recipe: Recipe, wanted: Input, history: _History) -> float:
        """Seconds for which a sample of this input goes on entering the derived value."""
        if wanted == recipe.inputs[0]:
            return recipe.settings.seconds or 0
        least = self._survey.project.max_gap
        return recipe.settings.max_age or float(lifetimes(history.samples, least).max(initial=least))

    def tick(self, now: float) -> None:
        for name, value in self.values.items():
            first, *others = (self._delay(each.source) for each in value.recipe.all_inputs)
            wait = _SETTLES + max([0.0, *others])
            self._delays[name] = first + wait + _TICK
            self._advance(name, value, now - wait, now)
            for history in (each for histories in value.histories.values() for each in histories.values()):
                history.forget(now - self._delays[name] - _SPARE_SECONDS, value.recipe.settings.seconds or 0)

    def _delay(self, source: str) -> float:
        """Seconds by which its samples may come after the times at which they hold."""
        return self._delays[source] if source in self.values else max(self._lags[source], default=0.0)

    def _advance(self, name: str, value: LiveValue, heard_by: float, now: float) -> None:
        first = value.recipe.inputs[0]
        for wanted, histories in value.histories.items():
            for history in histories.values():
                if history.take_in() and wanted == first:
                    value.done = -1
        ready = (each.samples.times[each.heard <= heard_by] for each in value.histories[first].values())
        if (last := max((int(each[-1]) for each in ready if len(each)), default=-1)) <= value.done:
            return
        samples, causes = compute(self._survey, value.recipe, value.senders)
        rows = np.flatnonzero((samples.times > value.done) & (samples.times <= last))
        lasts: Array = lifetimes(samples, self._survey.project.max_gap)
        value.done = last
        for row in rows.tolist():
            value.cause = next((cause for cause, is_void in causes.items() if is_void[row]), None)
            value.lasts = float(lasts[row])
            at, columns = int(samples.times[row]), zip(value.recipe.names, samples.values[row].tolist(), strict=True)
            sample = Sample(MESSAGE, at, now, {"GpsTime": at, **dict(columns)}, at)
            is_logged = at > value.unlogged_until
            self._send(name, value, sample, is_logged)
            self._add(name, sample, samples.interval, is_logged)

    def _send(self, name: str, value: LiveValue, sample: Sample, is_logged: bool) -> None:
        value.latest, value.count = sample, value.count + 1
        about = {"stream": name, "run": self._run, "seq": value.count, "utc": iso(sample.at), "message": MESSAGE}
        if not is_logged:
            about["logged"] = False
        values = sample.values | {"GpsTime": iso(sample.at)}
        self._publish(f"value/{name}/{MESSAGE}/", about | {"values": values, "lasts": value.lasts})


def _serves(sample: Sample, wanted: Input) -> bool:
    return wanted.is_in(sample.message, sample.values) and all(
        sample.values.get(column, value) == value for column, value in wanted.select
    )


def _number(values: Mapping[str, Any], name: str) -> float:
    column, channel = column_and_channel(name, values) or ("", 0)
    channels = values.get(column) if isinstance(values.get(column), tuple) else (values.get(column),)
    number = channels[channel] if channels and channel < len(channels) else None
    return float(number) if isinstance(number, int | float) else math.nan
