"""Derived values from logged streams."""

import math
from typing import Any

import msgspec
import numpy as np

from towline_formats.columns import Flag
from towline_formats.errors import InputError, suggestion, warn
from towline_formats.table import TIME, Array, Table
from towline_formats.times import SECOND
from towline_processing.derived.computing import Computed, compute
from towline_processing.derived.recipes import MESSAGE, Recipe, recipes_of
from towline_processing.derived.samples import (
    LOOKS_BACK,
    Input,
    Samples,
    Senders,
    column_and_channel,
    screened,
    stated_interval,
)
from towline_processing.qc.draft import channels, rejected
from towline_processing.streams import Streams
from towline_processing.streams.judging import JudgedFiles
from towline_processing.streams.senders import Origin
from towline_processing.survey import Stream, Survey

__all__ = ["read"]

_OF_ONE_COLUMN = np.uint32(Flag.SPIKE | Flag.PICKED | Flag.POSITION_REPEATED)


def read(survey: Survey, name: str) -> Table:
    """A `[[derived]]` value over all of its logs: `GpsTime` and its columns, with NaN where it has no value."""
    streams = Streams(survey, JudgedFiles(survey))
    values = LoggedValues(streams)
    if name not in values.recipes:
        raise InputError(f"{survey.path}: there is no derived value {name!r}; {suggestion(name, values.recipes)}")
    table = values.table(name)
    warn(*streams.warnings, *values.warnings())
    return table


def lead_in(survey: Survey, recipes: dict[str, Recipe]) -> int:
    """How much earlier the streams must begin, for the values to be those that the whole logs give."""
    needs = {each.name: longest_hold(survey, each) for each in survey.streams}
    for name, recipe in recipes.items():
        own = round(((recipe.settings.seconds or 0) + (recipe.settings.max_age or 0)) * SECOND)
        needs[name] = own + max(needs[each.source] for each in recipe.all_inputs)
        if len(recipe.all_inputs) > 1 and any(each.source in recipes for each in recipe.all_inputs):
            needs[name] += LOOKS_BACK
    return max((needs[name] for name in recipes), default=0)


def longest_hold(survey: Survey, stream: Stream) -> int:
    """How far before a time the stream's samples can lie that settle its value then."""
    return LOOKS_BACK + round((survey.project.max_gap + 3 * stated_interval(stream, {})) * SECOND)


class LoggedValues:
    """Each derived value is computed once, when it is first needed."""

    def __init__(self, streams: Streams, recipes: dict[str, Recipe] | None = None) -> None:
        self._streams, self._survey = streams, streams.survey
        self.recipes = recipes_of(self._survey) if recipes is None else recipes
        self._computed: dict[str, Computed] = {}
        self.problems: dict[str, None] = {}

    def computed(self, name: str) -> Computed:
        if name not in self._computed:
            self._computed[name] = compute(self._survey, self.recipes[name], self.senders)
        return self._computed[name]

    def table(self, name: str) -> Table:
        recipe, samples = self.recipes[name], self.computed(name).samples
        columns = {"GpsTime": samples.times.view(TIME), **dict(zip(recipe.names, samples.values.T, strict=True))}
        constants: dict[str, Any] = {"Message": MESSAGE, "Settings": msgspec.json.encode(recipe.settings).decode()}
        flags = {"QMask": np.zeros(len(samples.times), np.uint32)}
        return Table(columns | flags, constants, {column.name: column for column in recipe.columns})

    def senders(self, wanted: Input) -> Senders:
        if recipe := self.recipes.get(wanted.source):
            samples = self.computed(wanted.source).samples
            columns = [recipe.names.index(name) for name in wanted.columns if name in recipe.names]
            values = np.full((len(samples.times), len(wanted.columns)), np.nan)
            values[:, [name in recipe.names for name in wanted.columns]] = samples.values[:, columns]
            return {Origin(MESSAGE): samples._replace(values=values)}
        try:
            tables = tables_with(self._streams, wanted)
        except InputError as error:
            self.problems[str(error)] = None
            return {}
        stream = self._survey.stream(wanted.source)
        return {
            key: samples_of(table, wanted.columns, stated_interval(stream, table.constants))
            for key, table in tables.items()
        }

    def fault_counts(self, start: float = -math.inf, end: float = math.inf) -> dict[tuple[str, str], int]:
        """By derived value and cause, how many samples of that time have no value."""
        counts = {}
        for name, (samples, causes) in self._computed.items():
            is_counted = (samples.times >= start) & (samples.times <= end)
            for cause, rows in causes.items():
                if cause.is_fault and (count := np.count_nonzero(rows & is_counted)):
                    counts[name, cause.text] = int(count)
        return counts

    def warnings(self, start: float = -math.inf, end: float = math.inf) -> list[str]:
        silent = [
            f"derived {name!r} has no samples, because there is no {self.recipes[name].inputs[0]}"
            for name, (samples, _) in self._computed.items()
            if not ((samples.times >= start) & (samples.times <= end)).any()
        ]
        return [*self.problems, *silent, *described(self.fault_counts(start, end))]


def described(fault_counts: dict[tuple[str, str], int]) -> list[str]:
    return [
        f"derived {name!r} has no value at {count} of its samples, because {cause}"
        for (name, cause), count in fault_counts.items()
    ]


def tables_with(streams: Streams, wanted: Input) -> dict[Origin, Table]:
    """The messages that give an input, after their cleaning."""
    stream = streams.survey.stream(wanted.source)
    found: dict[Origin, Table] = {}
    for message, table in streams.log(stream.name).tables.items():
        if wanted.is_in(message, table):
            found |= streams.by_origin(
                stream, message, dict(wanted.select), needs_heave="MotionHeave" in wanted.columns
            )
    return found


def samples_of(table: Table, columns: tuple[str, ...], interval: float) -> Samples:
    """A spike or a pick in another column of the message does not count against these."""
    flags, values = table["QMask"] & ~_OF_ONE_COLUMN, np.full((len(table), len(columns)), np.nan)
    for place, name in enumerate(columns):
        column, channel = column_and_channel(name, table) or ("", 0)
        if column and table[column].dtype.kind in "fiu" and channel < len(channels(table[column])):
            values[:, place] = channels(table[column])[channel]
            is_rejected: Array = channels(rejected(table, column, Flag(int(_OF_ONE_COLUMN))))[channel]
            flags = flags | is_rejected * _OF_ONE_COLUMN
    values, rows = screened(values, flags)
    return Samples(table["GpsTime"].view(np.int64)[rows], values[rows], interval)
