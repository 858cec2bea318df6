"""An underway table: the vessel's position and every value, at regular times."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from towline_formats.columns import PLACE, Column, Flag, describe
from towline_formats.table import TIME, Array, Table
from towline_formats.table.arrays import by_channel
from towline_processing.derived.computing import doubted_at
from towline_processing.derived.logged import LoggedValues, samples_of, tables_with
from towline_processing.derived.recipes import fixes_behind
from towline_processing.derived.samples import Input, held, rank, stated_interval
from towline_processing.interpolation import gap_limit, interpolate_table
from towline_processing.streams import Streams, senders
from towline_processing.streams.sources import Contents

_OF_OTHER_SHIPS = ("AIS",)


def inputs_of(stream: str, contents: Contents, receivers: list[str]) -> list[Input]:
    """A stream's columns of numbers. One that several messages have is taken from the best, or else from each."""
    messages_with: dict[str, list[str]] = {}
    for message in sorted(contents.valued.keys() - set(_OF_OTHER_SHIPS), key=lambda name: (rank(name), name)):
        for column in sorted(contents.valued[message]):
            is_value = not (column.startswith("_") or column == "TimeOfDay" or column in senders.NAMED_BY)
            if is_value and not (stream in receivers and column in PLACE):  # the judged position stands for theirs
                messages_with.setdefault(column, []).append(message)
    inputs = []
    for column, messages in messages_with.items():
        has_best = len(messages) == 1 or rank(messages[0]) < rank(messages[1])
        inputs += [Input(stream, message, (column,)) for message in ([""] if has_best else messages)]
    return inputs


def positions(track: Table, at: Array, max_gap: float) -> Table:
    """The vessel between two neighbouring fixes. It has no position beside a fix that has none, nor in a gap."""
    table = interpolate_table(track, at.view(TIME), columns=[*PLACE, "GpsHeading", "Err95", "QMask"], max_gap=max_gap)
    is_placed = np.zeros(len(at), bool)
    if len(track):
        fixes, has_position = track["GpsTime"].view(np.int64), ~np.isnan(track["GpsLat"])
        before, after = np.searchsorted(fixes, at, "right") - 1, np.searchsorted(fixes, at)
        is_inside, after = (before >= 0) & (after < len(fixes)), np.minimum(after, len(fixes) - 1)
        is_near = (fixes[after] - fixes[before]) / 1e9 <= gap_limit(track["GpsTime"], max_gap)
        is_placed = is_inside & is_near & has_position[before] & has_position[after]
    for name in (*PLACE, "GpsHeading", "Err95"):
        table[name] = np.where(is_placed, table[name], np.nan).round(9 if name in ("GpsLat", "GpsLon") else 4)
    is_unexplained = ~is_placed & (table["QMask"] & ~np.uint32(Flag.FALLBACK_SENSOR) == 0)
    table["QMask"] = (table["QMask"] | is_unexplained * np.uint32(Flag.NO_FIX)).astype(np.uint32)
    table.constants = {}
    return table


def stream_values(
    streams: Streams, wanted: Input, at: Array, warn: Callable[[str], None]
) -> Iterator[tuple[Column, Array]]:
    """The input at these times: a column for each sender and channel, named by its title in the table."""
    survey, (name,) = streams.survey, wanted.columns
    stream, max_gap = survey.stream(wanted.source), survey.project.max_gap
    tables = tables_with(streams, wanted)
    is_doubted = np.zeros(len(at), bool)
    if fixes := fixes_behind(survey, wanted):
        is_doubted = doubted_at(LoggedValues(streams, {}).senders(fixes), at, max_gap)
    for sender in sorted({origin.sender for origin in tables}):
        own = {key: table for key, table in tables.items() if key.sender == sender}
        first = own[min(own, key=lambda key: rank(key.message))]
        for channel in by_channel(name, first[name]):
            samples = {
                key: samples_of(table, (channel,), stated_interval(stream, table.constants))
                for key, table in own.items()
            }
            title = ".".join(filter(None, (wanted.source, wanted.message, sender, channel)))
            found = held(samples, 1, at, max_gap)
            if found.is_mixed.any():
                warn(f"the underway tables lack values of stream {stream.name!r}: it mixes talkers, and needs `select`")
            yield replace(first.describe(name), name=title), np.where(is_doubted, np.nan, found.values[:, 0])


def blank_column(wanted: Input) -> Column:
    """For a day on which the stream was silent."""
    return replace(describe(wanted.columns[0]), name=str(wanted), unit="", meaning="")


def derived_values(values: LoggedValues, at: Array, max_gap: float) -> Iterator[tuple[Column, Array]]:
    for name, recipe in values.recipes.items():
        found = held(values.senders(Input(name, "", tuple(recipe.names))), len(recipe.names), at, max_gap)
        for column, each in zip(recipe.columns, found.values.T, strict=True):
            yield replace(column, name=f"{name}.{column.name}"), each
