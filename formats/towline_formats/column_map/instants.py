"""The time of each row, from its date and time cells."""

import numpy as np
import polars as pl

from towline_formats import text, times
from towline_formats.column_map.settings import ColumnMap
from towline_formats.errors import InputError
from towline_formats.table import TIME, Array
from towline_formats.text import bulk
from towline_formats.text.dates import SERIAL_1970

_SETTING = "`date_order` in the column map"
_LAST_DAY = 84_000  # in 2199


def instants(
    date: list[pl.Series], time: list[pl.Series], settings: ColumnMap, order: text.DateOrder | None, line_numbers: Array
) -> Array:
    """UTC, or NaT. `date` and `time` hold none, one or several columns."""
    if not time and len(date) == 1:
        date, time = [], date
    zones = np.full(len(line_numbers), np.nan)
    own_date, own_days = None, None
    if len(time) > 1:
        of_day = _of_day(*map(_numbers, time))
    elif not time:
        of_day = np.zeros(len(line_numbers))
    elif settings.time_format == "clock":
        own_date, clock = bulk.split_stamps(time[0])
        of_day, zones = bulk.clocks(clock)
        if not date and not (clock != "").any():  # a table of days
            of_day[~own_date.str.contains(r"^[\d.,]{1,7}$|^\d+[.,]\d+$").to_numpy()] = 0
    elif settings.time_format == "unix_ms":
        own_days, of_day = _from_number(bulk.numbers(time[0], text.number)[0] / 1000, "unix")
    else:
        own_days, of_day = _from_number(_numbers(time[0]), settings.time_format)

    if len(date) > 1:
        year, *rest = (np.where(part % 1 == 0, part, np.nan) for part in map(_numbers, date))
        days = (times.day_number if len(rest) == 2 else times.ordinal_day_number)(times.full_year(year), *rest)
    elif date:
        days = bulk.days(bulk.split_stamps(date[0])[0], order, line_numbers, _SETTING)
    elif settings.first_day:
        days = _counted_days(settings, of_day)
    elif own_days is not None:
        days = own_days
    elif own_date is not None and (own_date.filter(~np.isnan(of_day)) != "").any():
        days = bulk.days(own_date, order, line_numbers, _SETTING)
    elif np.isnan(of_day).all():
        days = of_day
    else:
        raise InputError("its times have no date; give `date` or `first_day` in the column map")

    is_known = (np.abs(days) < _LAST_DAY) & ~np.isnan(of_day)
    shifted = of_day - np.where(np.isnan(zones), settings.utc_offset * times.HOUR, zones)
    whole, part = (np.rint(np.where(is_known, each, 0)).astype(np.int64) for each in (days, shifted))
    return np.where(is_known, whole * times.DAY + part, times.NO_TIME).view(TIME)


def _numbers(cells: pl.Series) -> Array:
    found = bulk.numbers(cells, text.number)[0]
    return np.where(np.abs(found) < 1e12, found, np.nan)


def _of_day(hour: Array, minute: Array, second: Array | float = 0.0) -> Array:
    seconds = hour * 3600 + minute * 60 + second
    is_possible = (hour >= 0) & (minute >= 0) & (minute < 60) & (second >= 0) & (second < 60) & (seconds <= 86_400)
    return np.where(is_possible, seconds * times.SECOND, np.nan)


def _from_number(value: Array, time_format: str) -> tuple[Array | None, Array]:
    """The day if the number holds one, and nanoseconds of the day. Digits that a float cannot hold are rounded off."""
    if time_format == "hhmmss":
        return None, _of_day(value // 10_000, value // 100 % 100, np.round(value % 100, 6))
    if time_format == "hhmm":
        return None, _of_day(value // 100, value % 100)
    if time_format == "unix":
        return value // 86_400, np.round(value % 86_400, 6) * times.SECOND
    if time_format == "serial":
        return np.where(value >= 1, value // 1 - SERIAL_1970, np.nan), np.round(value % 1 * 86_400, 3) * times.SECOND
    seconds = value * (3600 if time_format == "hours" else 1)
    return None, np.where((seconds >= 0) & (seconds < 366 * 86_400), seconds * times.SECOND, np.nan)


def _counted_days(settings: ColumnMap, of_day: Array) -> Array:
    """Each row takes the day that puts it nearest to the one before, unless that goes back by more than an hour."""
    known = np.flatnonzero(~np.isnan(of_day))
    steps = np.diff(of_day[known], prepend=of_day[known[:1]])
    days = np.full(len(of_day), np.nan)
    midnights = (steps < -times.DAY / 2).astype(int) - ((steps > times.DAY - times.HOUR) & (steps < times.DAY))
    days[known] = np.datetime64(settings.first_day, "D").astype(np.int64) + np.cumsum(midnights)
    return days
