"""The vessel's judged fixes as R2R wants them: as they were sent, each good or bad, with speed and course."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from towline_formats.columns import Flag
from towline_formats.logs.reader import OWN_TIME
from towline_formats.table import Array, Table
from towline_formats.times import HOUR, MILLISECOND, MINUTE, SECOND
from towline_processing.engine.stream_index import read_index
from towline_processing.engine.window import Window
from towline_processing.geodesy import WGS84
from towline_processing.judge.hindsight import hours_of
from towline_processing.navigation import roles
from towline_processing.navigation.solution import is_beside
from towline_processing.streams import Streams, cleaning
from towline_processing.streams.reading import as_used, latencies
from towline_processing.survey import Survey
from towline_processing.survey.grid import projection_of

QUALITY = ("GpsFixQuality", "GpsSatNum", "GpsHorizDilution", "GpsAltSea")

_LEAST_SATELLITES = 4
_LONGEST_STEP = 300 * SECOND
_MARGIN = _LONGEST_STEP + MINUTE
_REJECTED = int(cleaning.REJECTED | Flag.POSITION_REPEATED)


def hourly_fixes(survey: Survey, index: Path) -> Iterator[Table]:
    """An hour at a time, in time order. `Speed` in m/s and `Course` lead from each good fix to the next."""
    receivers = survey.require(survey.vessel, "[vessel]").positions
    for hour in _hours_with_fixes(survey, index, receivers):
        start, end = hour * HOUR, (hour + 1) * HOUR
        window = Window(survey, index, start - _MARGIN, end + _MARGIN, Path, is_noted=False)
        fixes = _of_best_receivers(survey, Streams(survey, window, (start, end)), receivers)
        if len(fixes):
            _add_speed_and_course(fixes)
            instants = fixes["GpsTime"].view(np.int64)
            yield fixes.take((instants >= start) & (instants < end))


def _hours_with_fixes(survey: Survey, index: Path, receivers: list[str]) -> list[int]:
    hours: set[int] = set()
    for name in receivers:
        pieces = read_index(index).streams[name].pieces
        placed = {piece.message for piece in pieces if roles.POSITION.sources(piece.valued)}
        for piece in (each for each in pieces if each.message in placed):
            times = as_used([piece.read(index.parent, ("GpsTime", OWN_TIME))], latencies(survey, survey.stream(name)))
            hours.update(hours_of(times["GpsTime"].view(np.int64)))
    return sorted(hours)


def _of_best_receivers(survey: Survey, streams: Streams, receivers: list[str]) -> Table:
    """Every fix of the first receiver, and the good fixes of a fallback where the better ones have none."""
    parts: list[Table] = []
    for name, best in streams.require(receivers, roles.POSITION).items():
        if not len(best):
            continue
        fixes = _as_sent(survey, streams.with_gaps_filled(name, best, survey.project.max_gap))
        fixes["Receiver"] = np.full(len(fixes), receivers.index(name))
        if name != receivers[0]:
            covered = np.sort(np.concatenate([fixes["GpsTime"][:0], *(p["GpsTime"][p["IsGood"]] for p in parts)]))
            fixes = fixes.take(fixes["IsGood"] & ~is_beside(covered, fixes["GpsTime"], 0.6))
        parts.append(fixes)
    if not parts:
        return Table()
    fixes = Table.concat(parts)
    fixes = fixes.take(np.argsort(fixes["GpsTime"], kind="stable"))
    good = np.flatnonzero(fixes["IsGood"])
    is_repeat = np.diff(fixes["GpsTime"].view(np.int64)[good] // MILLISECOND) == 0
    fixes["IsGood"][good[1:][is_repeat]] = False
    return fixes


def _as_sent(survey: Survey, fixes: Table) -> Table:
    """Cleaning may reject a fix, but nothing that it has smoothed or interpolated goes to an archive as measured."""
    is_on_grid = "GpsE" in fixes and ("GpsLat" not in fixes or np.isnan(fixes["GpsLat"]).all())
    pair = ("GpsE", "GpsN") if is_on_grid else ("GpsLat", "GpsLon")
    first, second = (_sent_values(fixes, name) for name in pair)
    latitude, longitude = projection_of(survey).to_geographic(first, second) if is_on_grid else (first, second)
    quality = {name: _sent_values(fixes, name) if name in fixes else np.full(len(fixes), np.nan) for name in QUALITY}
    is_good = np.isfinite(fixes[pair[0]]) & np.isfinite(latitude) & ~(quality["GpsSatNum"] < _LEAST_SATELLITES)
    is_good &= ~_is_rejected(fixes, pair[0])
    sent_time = fixes["GpsTimeRaw"] if "GpsTimeRaw" in fixes else fixes["GpsTime"]
    has_wrong_time = ~is_good & (fixes["QMask"] & Flag.WRONG_TIME.value != 0) & ~np.isnat(sent_time)
    return Table(
        {
            "GpsTime": fixes["GpsTime"],
            "SentTime": np.where(has_wrong_time, sent_time, fixes["GpsTime"]),
            "GpsLat": latitude,
            "GpsLon": longitude,
            **quality,
            "QMask": fixes["QMask"],
            "IsGood": is_good,
        }
    )


def _is_rejected(fixes: Table, column: str) -> Array:
    if f"{column}QMask" not in fixes:
        return np.zeros(len(fixes), bool)
    return np.asarray(fixes[f"{column}QMask"] & _REJECTED != 0)


def _sent_values(fixes: Table, column: str) -> Array:
    """A row that was not cleaned, such as that of a message which stands in, has nothing in the `Raw` column."""
    if f"{column}Raw" not in fixes:
        return fixes[column]
    sent = fixes[f"{column}Raw"]
    return np.where(np.isnan(sent) & ~_is_rejected(fixes, column), fixes[column], sent)


def _add_speed_and_course(fixes: Table) -> None:
    """There is none across a gap, from one antenna to another, or in a leap second, whose times are squeezed."""
    good = np.flatnonzero(fixes["IsGood"])
    here, there = fixes.take(good[:-1]), fixes.take(good[1:])
    step = (there["GpsTime"] - here["GpsTime"]).view(np.int64)
    course, _, distance = WGS84.inv(here["GpsLon"], here["GpsLat"], there["GpsLon"], there["GpsLat"])
    is_known = (step <= _LONGEST_STEP) & (here["Receiver"] == there["Receiver"])
    is_known &= (here["QMask"] | there["QMask"]) & Flag.LEAP_SECOND.value == 0
    fixes["Speed"], fixes["Course"] = np.full((2, len(fixes)), np.nan)
    fixes["Speed"][good[:-1]] = np.where(is_known, distance / (step / SECOND), np.nan)
    fixes["Course"][good[:-1]] = np.where(is_known & (distance > 0), course % 360, np.nan)
