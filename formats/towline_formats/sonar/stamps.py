"""Calendar fields as times, and back."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from towline_formats import times
from towline_formats.table import TIME, Array, Table
from towline_formats.times import DAY, HOUR, MINUTE, NO_TIME, SECOND


class Calendar(NamedTuple):
    """`nanosecond` counts within the second, and `day_of_year` from 1."""

    year: Array
    month: Array
    day: Array
    hour: Array
    minute: Array
    second: Array
    nanosecond: Array
    day_of_year: Array


def calendar(instants: Array) -> Calendar:
    years, months, days = (instants.astype(f"datetime64[{unit}]") for unit in "YMD")
    clock = (instants - days).view(np.int64)
    return Calendar(
        years.view(np.int64) + 1970,
        (months - years).view(np.int64) + 1,
        (days - months).view(np.int64) + 1,
        clock // HOUR,
        clock % HOUR // MINUTE,
        clock % MINUTE // SECOND,
        clock % SECOND,
        (days - years).view(np.int64) + 1,
    )


def seconds_of_day(hour: Array, minute: Array, second: Array) -> Array:
    """NaN where the fields are no time of day."""
    possible = (hour >= 0) & (hour < 24) & (minute >= 0) & (minute < 60) & (second >= 0) & (second < 61)
    return np.where(possible, hour * 3600.0 + minute * 60 + second, np.nan)


def from_days(days: Array, seconds: Array) -> Array:
    """Days since 1970 and seconds of the day, either of which may be NaN."""
    known = (np.abs(days) < 90_000) & (seconds >= 0) & (seconds < 86_401)
    instants = np.where(known, days, 0).astype(np.int64) * DAY + times.nanoseconds_of_day(np.where(known, seconds, 0))
    return np.where(known, instants, NO_TIME).view(TIME)


def from_unix(seconds: Array, fraction: Array) -> Array:
    """Zero means that the clock was not set."""
    days, rest = np.divmod(np.where(seconds > 0, seconds, np.nan), 86_400)
    return from_days(days, rest + np.where((fraction >= 0) & (fraction < 1), fraction, 0))


def near(seconds: Array, reference: Array) -> Array:
    """A time of day, dated by a time close to it. Midnight exactly is a field left empty, unless that is close too."""
    known = ~np.isnat(reference) & ~np.isnan(seconds)
    dated = times.nearest_day(times.nanoseconds_of_day(seconds), np.where(known, reference.view(np.int64), 0))
    known &= (seconds > 0) | (np.abs(dated - reference.view(np.int64)) < 5 * SECOND)
    return np.where(known, dated, NO_TIME).view(TIME)


def rounded(instants: Array, step: int) -> Array:
    """To the nearest multiple of `step` nanoseconds."""
    return np.where(np.isnat(instants), NO_TIME, (instants.view(np.int64) + step // 2) // step * step).view(TIME)


def first_known(*choices: Array) -> Array:
    best = choices[0]
    for other in choices[1:]:
        best = np.where(np.isnat(best), other, best)
    return best


def assign(table: Table, rows: Array, **columns: Array | float) -> None:
    """Change some rows of some columns. Values are given for every row."""
    for name, values in columns.items():
        table[name] = np.where(rows, values, table[name])


def in_time_order(groups: Sequence[tuple[Array, Sequence[bytes] | Array]]) -> list[bytes]:
    """The packets of all groups, each group being times and packets. Of equal times, the earlier group comes first."""
    packets = [bytes(packet) for _, group in groups for packet in group]
    return [packets[n] for n in np.argsort(np.concatenate([at for at, _ in groups]), kind="stable")]
