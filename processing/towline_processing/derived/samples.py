"""Which sample of an input holds at a time. It looks only back, so live and processing can give the same answer."""

import math
from collections.abc import Container, Mapping
from itertools import groupby
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from towline_formats.columns.flags import DOUBTED, Flag
from towline_formats.messages.catalogue import name_key
from towline_formats.table import Array
from towline_formats.times import MINUTE, SECOND
from towline_processing.navigation import roles
from towline_processing.streams.senders import Origin
from towline_processing.survey import Stream

UNUSABLE = int(DOUBTED | Flag.BAD_QUALITY | Flag.SPIKE | Flag.PICKED | Flag.POSITION_REPEATED | Flag.POSSIBLY_CUT)
"""A sample with any of these flags feeds nothing."""

_INTERVALS_HELD = 2.5
_SLOWEST = 5 * MINUTE  # a longer step is a gap, unless the stream states its `interval`
LOOKS_BACK = round((3 + _INTERVALS_HELD) * _SLOWEST)
"""How far before a time the samples can lie that settle what holds then."""


class Input(NamedTuple):
    """Columns of one stream or derived value. Any message that has the first one serves, unless one is named."""

    source: str
    message: str
    columns: tuple[str, ...]
    select: tuple[tuple[str, str | float], ...] = ()

    def __str__(self) -> str:
        return ".".join(filter(None, (self.source, self.message, self.columns[0])))

    def is_in(self, message: str, columns: Container[str]) -> bool:
        is_named = not self.message or name_key(self.message) == name_key(message)
        return is_named and column_and_channel(self.columns[0], columns) is not None


class Samples(NamedTuple):
    """`times` are nanoseconds, in order. `values` has a column for each of the input's, and a flagged row is all NaN.

    `interval` is the seconds that the stream states: 0 if it states none, and infinite if it sends only on a change.
    """

    times: Array
    values: Array
    interval: float = 0.0


Senders: TypeAlias = Mapping[Origin, Samples]
"""An input's samples, by message and sender."""


class Held(NamedTuple):
    """An input at some times. `since` is the time of the sample that holds, and `is_mixed` where several could."""

    values: Array
    since: Array
    is_fresh: Array
    is_mixed: Array


def screened(values: Array, flags: Array) -> tuple[Array, Array]:
    """A stream's values without the flagged ones, and which rows count as samples.

    A flagged sample ends the one before it. An empty one is passed over, as if it had not been sent.
    """
    is_flagged, values = flags & UNUSABLE != 0, np.where(np.isfinite(values), values, np.nan)
    values[is_flagged] = np.nan
    return values, is_flagged | ~np.isnan(values).all(axis=1)


def stated_interval(stream: Stream, constants: Mapping[str, Any]) -> float:
    """The library's figure counts only for an instrument that is too slow for its samples to tell."""
    usual = max((each.interval or 0.0 for each in stream.instruments), default=0.0)
    return math.inf if constants.get("SentOnChange") else stream.interval or (usual if usual * SECOND > _SLOWEST else 0)


def column_and_channel(name: str, columns: Container[str]) -> tuple[str, int] | None:
    """Among a message's `columns`. `Depth_1` is the second channel of `Depth`, and `Depth` alone its first."""
    stem, _, number = name.rpartition("_")
    if name in columns:
        return name, 0
    return (stem, int(number)) if number.isdecimal() and stem in columns else None


def lifetimes(samples: Samples, least: float) -> Array:
    """Seconds for which each sample holds: 2.5 of the sensor's intervals, but at least `least`."""
    steps = np.diff(samples.times, prepend=samples.times[:1].repeat(3))
    steps[steps > _SLOWEST] = 0
    first, second, third = steps[:-2], steps[1:-1], steps[2:]
    median = np.maximum(np.minimum(first, second), np.minimum(np.maximum(first, second), third))
    return np.asarray(np.maximum(_INTERVALS_HELD * np.maximum(median / SECOND, samples.interval), least))


def rank(message: str) -> int:
    """VTG is made for course and speed, and has them sooner than RMC."""
    return -1 if message == "VTG" else roles.rank(message)


def held(senders: Senders, width: int, at: Array, least: float, max_age: float | None = None) -> Held:
    """The latest sample at or before each time, from the best message that has not expired."""
    values, since = np.full((len(at), width), np.nan), np.zeros(len(at), np.int64)
    is_fresh, is_mixed = np.zeros(len(at), bool), np.zeros(len(at), bool)
    ranked = sorted((key for key in senders if len(senders[key].times)), key=lambda key: rank(key.message))
    for _, equals in groupby(ranked, lambda key: rank(key.message)):
        count = np.zeros(len(at), int)
        for samples in (senders[key] for key in equals):
            latest = np.searchsorted(samples.times, at, "right") - 1
            lasts = max_age or lifetimes(samples, least)[latest]
            rows = ~is_fresh & (latest >= 0) & ((at - samples.times[latest]) / SECOND <= lasts)
            values[rows] = samples.values[latest[rows]]
            since[rows] = np.maximum(since[rows], samples.times[latest[rows]])
            count += rows
        is_fresh |= count > 0
        is_mixed |= count > 1
    values[is_mixed] = np.nan
    return Held(values, since, is_fresh, is_mixed)


def own_times(senders: Senders, width: int, least: float) -> Array:
    """The times of the samples, but for those of a message that has a better one beside it."""
    times = np.unique(np.concatenate([np.zeros(0, np.int64), *(each.times for each in senders.values())]))
    return times[held(senders, width, times, least).since == times] if len(senders) > 1 else times
