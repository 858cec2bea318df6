"""The times in XTF packets."""

import numpy as np

from towline_formats import times
from towline_formats.sonar import stamps
from towline_formats.table import Array, Table
from towline_formats.times import MILLISECOND, SECOND
from towline_formats.xtf.layouts import ATTITUDE, NAVIGATION, PING, SERIAL

# The fields of the hour, minute, second and fraction, and the nanoseconds in a step of the fraction.
_Clock = tuple[str, str, str, str, int]
_PING_CLOCK = ("HHour", "HMinute", "HSecond", "HHSeconds", 10 * MILLISECOND)
_CLOCKS: dict[int, _Clock] = {
    PING: _PING_CLOCK,
    SERIAL: _PING_CLOCK,
    ATTITUDE: ("HHour", "HMinutes", "HSeconds", "HMilliseconds", MILLISECOND),
    NAVIGATION: ("HHour", "HMinute", "HSecond", "HTenthsOfMillisecond", MILLISECOND // 10),
}
FIX = ("HFixTimeHour", "HFixTimeMinute", "HFixTimeSecond", "HFixTimeHsecond", 10 * MILLISECOND)
COMPUTER = (
    "HComputerClockHour",
    "HComputerClockMinute",
    "HComputerClockSecond",
    "HComputerClockHsec",
    10 * MILLISECOND,
)


def time_of_day(table: Table, clock: _Clock) -> Array:
    hour, minute, second, fraction, step = clock
    return stamps.seconds_of_day(table[hour], table[minute], table[second]) + table[fraction] * (step / SECOND)


def set_time_of_day(table: Table, clock: _Clock, instants: Array) -> stamps.Calendar:
    hour, minute, second, fraction, step = clock
    date = stamps.calendar(stamps.rounded(instants, step))
    fields = {hour: date.hour, minute: date.minute, second: date.second, fraction: date.nanosecond // step}
    stamps.assign(table, ~np.isnat(instants), **fields)
    return date


def _days(table: Table) -> Array:
    year = np.where(table["HYear"] > 0, times.full_year(table["HYear"]), 0).astype(float)
    days = times.day_number(year, table["HMonth"], table["HDay"])
    if "HJulianDay" in table:
        days = np.where(np.isnan(days), times.ordinal_day_number(year, table["HJulianDay"]), days)
    return np.asarray(days)


def stamped(table: Table, kind: int) -> Array:
    """Each packet's own time, or NaT."""
    instants = stamps.from_days(_days(table), time_of_day(table, _CLOCKS[kind]))
    return stamps.first_known(instants, _epoch(table)) if kind == ATTITUDE else instants


def _epoch(table: Table) -> Array:
    return stamps.from_unix(table["HSourceEpoch"], table["HEpochMicroseconds"] / 1e6)


def set_stamped(table: Table, kind: int, instants: Array) -> None:
    """Rows whose time is NaT or as it was stay untouched."""
    old, old_days = stamped(table, kind), _days(table)
    instants = np.where(instants == old, np.datetime64("NaT"), instants)
    rows = ~np.isnat(instants)
    if kind == ATTITUDE:
        epoch = _epoch(table) + (instants - old)
        seconds, fraction = np.divmod(epoch.view(np.int64), SECOND)
        stamps.assign(table, ~np.isnat(epoch), HSourceEpoch=seconds, HEpochMicroseconds=fraction // 1000)
    date = set_time_of_day(table, _CLOCKS[kind], instants)
    stamps.assign(table, rows, HYear=date.year, HMonth=date.month, HDay=date.day)
    if "HJulianDay" in table:  # writers count it from 0 or from 1, so it is left alone on the same day
        stamps.assign(table, rows & (_days(table) != old_days), HJulianDay=date.day_of_year)


def from_tags(tags: Array, ping_tags: Array, ping_times: Array) -> Array:
    """Old attitude packets have only a millisecond counter, which each ping has too.

    A ping's own time is coarse, so the counter is tied to the clock by the median of the pings around.
    """
    usable = np.flatnonzero(~np.isnat(ping_times) & (ping_tags > 0))
    if not len(usable):
        return np.full(len(tags), np.datetime64("NaT", "ns"))
    order = usable[np.argsort(ping_tags[usable], kind="stable")]
    zeros = ping_times[order].view(np.int64) - ping_tags[order] * MILLISECOND
    groups = np.array_split(zeros, len(zeros) // 200 + 1)
    medians = np.concatenate([np.full(len(group), np.sort(group)[len(group) // 2]) for group in groups])
    known = tags > 0
    tags = np.where(known, tags, 0).astype(np.int64)
    nearest = np.minimum(np.searchsorted(ping_tags[order], tags), len(order) - 1)
    known &= np.abs(tags - ping_tags[order][nearest]) < 60_000
    return np.where(known, medians[nearest] + tags * MILLISECOND, times.NO_TIME).view("datetime64[ns]")
