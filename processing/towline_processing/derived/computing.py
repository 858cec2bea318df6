"""A derived value from the samples of its inputs. Live and processing differ only in where those come from."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from towline_formats.table import Array
from towline_formats.times import SECOND
from towline_formats.units import KNOT_IN_KMH, METRE_PER_SECOND_IN_KMH
from towline_processing.derived import arithmetic
from towline_processing.derived.recipes import Recipe
from towline_processing.derived.samples import Input, Samples, Senders, held, lifetimes, own_times
from towline_processing.survey import Survey, formulas
from towline_processing.survey.periods import periods

_MOTION_HOLDS = 2.0  # seconds; a ship turns, so a heading gets old sooner than other values
_LEAST_COVERED = 0.5  # of an average's time


class Cause(NamedTuple):
    """Why a sample has no value. It `is_fault` unless it is to be expected, or is another derived value's fault.

    `silent` names the source, if the cause is that it sends nothing.
    """

    text: str
    is_fault: bool = True
    silent: str = ""


class Computed(NamedTuple):
    """`causes` has the rows without a value, each under the first cause that it met."""

    samples: Samples
    causes: dict[Cause, Array]


def compute(survey: Survey, recipe: Recipe, fetch: Callable[[Input], Senders]) -> Computed:
    """A row for each sample of the first input. No row depends on a later sample."""
    work, settings = _Computation(survey, recipe, fetch), recipe.settings
    if settings.true_wind:
        columns = work.true_wind()
    elif settings.calibrate:
        columns = [work.calibrated()]
    elif settings.formula:
        columns = [work.formula(formulas.parse(settings.formula))]
    else:
        columns = work.average(settings.seconds or 0)
    if recipe.columns[0].interpolation == "circular":
        is_longitude = recipe.names[0].endswith("GpsLon") or (settings.average and work.is_of_longitudes)
        columns[0] = arithmetic.within_a_turn(columns[0], -180 if is_longitude else 0)
    values = np.stack(columns, axis=1)
    values[work.is_void] = np.nan
    return Computed(Samples(work.times, values, work.interval), work.causes)


class _Computation:
    def __init__(self, survey: Survey, recipe: Recipe, fetch: Callable[[Input], Senders]) -> None:
        self._survey, self._recipe, self._max_gap = survey, recipe, survey.project.max_gap
        self._senders = {each: fetch(each) for each in recipe.all_inputs}
        self._first = recipe.inputs[0]
        self.times = own_times(self._senders[self._first], len(self._first.columns), self._max_gap)
        self.interval = max((each.interval for each in self._senders[self._first].values()), default=0.0)
        self.is_of_longitudes = self._first.columns[0].endswith("GpsLon")
        self.is_void = np.zeros(len(self.times), bool)
        self.causes: dict[Cause, Array] = {}

    def _void(self, rows: Array, cause: Cause) -> None:
        if (rows := rows & ~self.is_void).any():
            self.causes[cause] = rows | self.causes.get(cause, False)
            self.is_void |= rows

    def _read(self, wanted: Input, least: float) -> tuple[Array, dict[Cause, Array]]:
        """The input at our times, and why it is missing where it is."""
        max_age = None if wanted == self._first else self._recipe.settings.max_age
        found = held(self._senders[wanted], len(wanted.columns), self.times, least, max_age)
        is_stream = wanted.source in self._survey.stream_names
        is_empty = np.asarray(np.isnan(found.values).all(axis=1))
        causes: dict[Cause, Array] = {
            Cause(f"{wanted} is missing or too old", is_stream, wanted.source): ~found.is_fresh,
            Cause(
                f"{wanted} comes from several senders or messages; name the message, or add `select`"
            ): found.is_mixed,
            Cause(f"{wanted} is flagged" if is_stream else f"{wanted} has no value", is_stream): is_empty,
        }
        if fixes := self._recipe.fixes.get(wanted):
            is_doubted = doubted_at(self._senders[fixes], self.times, self._max_gap)
            found.values[is_doubted] = np.nan
            causes[Cause(f"the fixes of {wanted.source} are doubted")] = is_doubted
        return found.values, causes

    def _required(self, wanted: Input) -> Array:
        values, causes = self._read(wanted, self._max_gap)
        for cause, rows in causes.items():
            self._void(rows, cause)
        return values

    def _first_that_serves(self, choices: list[Input], convert: Callable[[Input, Array], Array]) -> Array:
        """The primary's values, and a fallback's where that has none."""
        found = [self._read(each, _MOTION_HOLDS) for each in choices]
        result = convert(choices[0], found[0][0])
        for choice, (values, _) in zip(choices[1:], found[1:], strict=True):
            result = np.where(np.isnan(result), convert(choice, values), result)
        for cause, rows in (*found[0][1].items(), (Cause(f"{choices[0].source} leaves a field empty"), np.True_)):
            self._void(rows & np.isnan(result), cause)
        return result

    def _turned_by(self, source: str) -> Array:
        """At each of our times."""
        degrees = np.zeros(len(self.times))
        if source in self._survey.stream_names and len(self.times):
            for period in periods(self._survey, int(self.times[0]), int(self.times[-1])):
                degrees[self.times >= period.start] = period.survey.stream(source).mounting.heading
        return degrees

    def true_wind(self) -> list[Array]:
        relative = arithmetic.vector(*self._required(self._first).T)
        self._void(np.isnan(relative), Cause(f"{self._first.source} leaves the wind's angle or speed empty"))
        heading = self._first_that_serves(
            self._recipe.headings, lambda gyro, values: values[:, 0] - self._turned_by(gyro.source)
        )
        way = self._first_that_serves(self._recipe.courses, lambda _, values: _way(*values.T))
        wind = arithmetic.true_wind(relative, heading + self._turned_by(self._first.source), way)
        return list(arithmetic.direction_and_speed(wind))

    def calibrated(self) -> Array:
        readings, result = self._required(self._first)[:, 0], np.full(len(self.times), np.nan)
        sheets = self._recipe.settings.calibrations
        in_use = np.searchsorted([each.start_time or 0 for each in sheets], self.times, "right") - 1
        self._void(in_use < 0, Cause("the time is before the `start` of its first calibration"))
        for number, sheet in enumerate(sheets):
            rows = in_use == number
            result[rows] = arithmetic.calibrated(readings[rows], sheet)
            beyond = "outside the table" if sheet.table else "too large for the polynomial"
            self._void(rows & np.isnan(result), Cause(f"{self._first} is {beyond} of sensor {sheet.serial}"))
        return result

    def formula(self, tree: formulas.Node) -> Array:
        inputs = [self._required(each)[:, 0] for each in self._recipe.inputs]
        result = arithmetic.evaluate(tree, dict(zip(formulas.inputs_of(tree), inputs, strict=True)))
        self._void(np.isnan(result), Cause("the formula has no result, as after a division by 0"))
        return result

    def average(self, seconds: float) -> list[Array]:
        values = self._required(self._first)
        if self._recipe.columns[0].interpolation != "circular":
            return [self._mean(values[:, 0], seconds)]
        is_vector = values.shape[1] == 2
        vectors = arithmetic.vector(values[:, 0], values[:, 1] if is_vector else np.ones(len(values)))
        direction, speed = arithmetic.direction_and_speed(self._mean(vectors, seconds))
        if is_vector:
            return [direction, speed]
        self._void(np.isnan(direction), Cause("the directions cancel out", is_fault=False))
        return [direction]

    def _mean(self, values: Array, seconds: float) -> Array:
        """Of the samples with a value in the last `seconds`. Each stands for the time since the sample before it."""
        self._void(np.isnan(values), Cause(f"{self._first.source} leaves a field empty"))
        times, is_used = self.times, ~self.is_void
        counts = np.arange(1, len(times) + 1) - np.searchsorted(times, times - round(seconds * SECOND), "right")
        steps = np.diff(times, prepend=times[:1])
        lasts = np.roll(lifetimes(Samples(times, values, self.interval), self._max_gap), 1)
        covered = arithmetic.window_sums(np.where(is_used & (steps / SECOND <= lasts), steps, 0), counts) / SECOND
        too_few = Cause(f"its samples cover less than half of its {seconds:g} s", is_fault=False)
        self._void(covered < _LEAST_COVERED * seconds, too_few)
        with np.errstate(all="ignore"):
            sums = arithmetic.window_sums(np.where(is_used, values, 0), counts)
            mean = sums / arithmetic.window_sums(is_used.astype(int), counts)
        self._void(~np.isfinite(mean), Cause("its samples are too large to add up"))
        return np.where(self.is_void, np.nan, mean)


def doubted_at(fixes: Senders, times: Array, max_gap: float) -> Array:
    """Where a receiver's latest fix is flagged."""
    latest = held(fixes, 1, times, max_gap)
    return np.asarray(latest.is_fresh & ~latest.is_mixed & np.isnan(latest.values[:, 0]))


def _way(course: Array, kmh: Array, knots: Array) -> Array:
    """VTG rounds its two speeds apart. Knots are what RMC has too, and what a ship's own systems take."""
    return arithmetic.vector(course, np.where(np.isnan(knots), kmh, knots * KNOT_IN_KMH) / METRE_PER_SECOND_IN_KMH)
