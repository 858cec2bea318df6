"""The times in JSF messages."""

import numpy as np

from towline_formats import times
from towline_formats.jsf.layouts import PINGS, SONAR
from towline_formats.sonar import stamps
from towline_formats.table import TIME, Array, Table
from towline_formats.times import DAY, MILLISECOND, SECOND

_TICKS_PER_SECOND = (10**6, 10**7, 10**8, 10**9)
_SECONDS_BEFORE_1970 = 62_135_596_800  # .NET counts its ticks from the year 1


def _day(year: Array, day_of_year: Array) -> Array:
    return np.asarray(times.ordinal_day_number(year.astype(float), day_of_year))


def stamped(table: Table, kind: int) -> Array:
    """Each message's time by the sonar's clock, or NaT."""
    if kind not in PINGS:
        if "TimeInSeconds" not in table:
            return np.full(len(table), np.datetime64("NaT"), TIME)
        return stamps.from_unix(table["TimeInSeconds"], table["MillisecondsCurrentSecond"] / 1000)
    milliseconds = table["MillisecondsToday"]
    whole = stamps.seconds_of_day(table["Hour"], table["Minute"], table["Second"])
    seconds = np.where((milliseconds > 0) & (milliseconds < 86_401_000), milliseconds / 1000, whole)
    instants = stamps.from_days(_day(table["Year"], table["Day"]), seconds)
    if kind == SONAR:
        return stamps.first_known(instants, stamps.from_unix(table["PingTime"], milliseconds % 1000 / 1000))
    return instants


def set_stamped(table: Table, kind: int, instants: Array) -> None:
    """Rows whose time is NaT or as it was stay untouched."""
    old, instants = stamped(table, kind), stamps.rounded(instants, MILLISECOND)
    rows, count = ~np.isnat(instants) & (instants != old), instants.view(np.int64)
    if kind in PINGS:
        date = stamps.calendar(instants)
        stamps.assign(table, rows, Year=date.year, Day=date.day_of_year, MillisecondsToday=count % DAY // MILLISECOND)
        stamps.assign(table, rows, Hour=date.hour, Minute=date.minute, Second=date.second)
        if kind == SONAR:  # early protocols leave it at 0
            stamps.assign(table, rows & ((table["PingTime"] != 0) | np.isnat(old)), PingTime=count // SECOND)
    elif "TimeInSeconds" in table:
        if "Timestamp" in table and table["Timestamp"].dtype.kind == "u":
            _move_ticks(table, rows & ~np.isnat(old), old, instants)
        stamps.assign(
            table, rows, TimeInSeconds=count // SECOND, MillisecondsCurrentSecond=count % SECOND // MILLISECOND
        )


def _move_ticks(table: Table, rows: Array, old: Array, new: Array) -> None:
    """Accounts of the unit of `Timestamp` differ, so it is found by comparing with the message's other time."""
    seconds, change = old.view(np.int64) / SECOND, np.where(rows, (new - old).view(np.int64), 0)
    for rate in _TICKS_PER_SECOND:
        apart = table["Timestamp"] / rate - seconds
        fits = rows & ((np.abs(apart) < 86_400) | (np.abs(apart - _SECONDS_BEFORE_1970) < 86_400))
        stamps.assign(table, fits, Timestamp=table["Timestamp"] + (change // (SECOND // rate)).astype(np.uint64))


def of_fix(pings: Table) -> Array:
    seconds = stamps.seconds_of_day(pings["NmeaHour"], pings["NmeaMinutes"], pings["NmeaSeconds"])
    dated = stamps.from_days(_day(pings["NmeaYear"], pings["NmeaDay"]), seconds)
    return stamps.first_known(dated, stamps.near(seconds, stamped(pings, SONAR)))


def set_fix(pings: Table, instants: Array) -> None:
    rows, date = ~np.isnat(instants) & (instants != of_fix(pings)), stamps.calendar(stamps.rounded(instants, SECOND))
    stamps.assign(pings, rows, NmeaHour=date.hour, NmeaMinutes=date.minute, NmeaSeconds=date.second)
    stamps.assign(pings, rows, NmeaYear=date.year, NmeaDay=date.day_of_year)
