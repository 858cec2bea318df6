"""The settings that hold on a line, and at a time."""

import datetime
from collections.abc import Iterable
from itertools import pairwise
from typing import Any, NamedTuple

from msgspec.structs import replace

from towline_formats.times import HOUR, MILLISECOND, MINUTE
from towline_processing.survey.noting import whole
from towline_processing.survey.overrides import applies, as_content, changes_of, overridden
from towline_processing.survey.schema import Survey, override_type
from towline_processing.survey.sections.project import ALL_TIME, Override

_BEFORE_A_LINE, _AFTER_A_LINE = 9 * HOUR, 20 * MINUTE  # more than its navigation ever reads
# These change at the very sample. A line keeps any other setting as it is at the line's start.
_SECTIONS_BY_SAMPLE = ("vessel", "point", "towed", "deviations", "clean")
_STREAM_KEYS_BY_SAMPLE = ("latency", "offset", "mounting", "compensated", "deviations")


class Period(NamedTuple):
    """`survey` holds from `start` until just before `end`."""

    start: int
    end: int
    survey: Survey


def periods(survey: Survey, start: int = ALL_TIME[0], end: int = ALL_TIME[1]) -> list[Period]:
    """The stretches between the changes that fall in this time. The first and the last reach on without end."""
    timed = [each for each in survey.timed_overrides if _overlaps(each, start, end)]
    if not timed:
        return [Period(*ALL_TIME, survey)]
    return [
        Period(first, last, overridden(whole(survey), [each for each in timed if each.holds_at(max(first, start))]))
        for first, last in _stretches(timed, start, end)
    ]


def for_line(survey: Survey, line: str, start: int, end: int) -> Survey:
    """With the overrides worked in that hold at the line's start. Those that are left say what differs at other times.

    So the line depends on no override of another line, or of a time far from it.
    """
    first, last = start - _BEFORE_A_LINE, end + _AFTER_A_LINE
    own = [each for each in survey.overrides if applies(each, line) and _overlaps(each, first, last)]
    # A step of cleaning cannot be taken back, so one that holds for only a part of the time is not worked in.
    partial = [each for each in own if each.clean and not (each.holds_at(first) and each.holds_at(last))]
    left = [override_type()(clean=each.clean, start=each.start, end=each.end) for each in partial]
    own = [replace(each, clean=[]) if each in partial else each for each in own]

    def at(utc: int) -> Survey:
        return overridden(survey, [each for each in own if each.holds_at(utc)])

    at_start = at(start)
    for since, until in _stretches(own, first, last):
        if not since <= start < until and (other := _differences(at_start, at(max(since, first)))):
            left.append(override_type()(**other, start=_as_datetime(since), end=_as_datetime(until)))
    return replace(at_start, overrides=left)


def kept_for_a_whole_line(override: Override) -> list[str]:
    """What it changes that cannot change within a line. Fixes are made only at sea, where they can."""
    kept = [key for key, _ in changes_of(override) if key not in (*_SECTIONS_BY_SAMPLE, "stream", "fixes")]
    return kept + [f"stream.{name}.select" for name, change in override.stream.items() if "select" in change]


def _overlaps(override: Override, start: int, end: int) -> bool:
    return override.span[0] <= end and override.span[1] > start


def _stretches(overrides: Iterable[Override], start: int, end: int) -> list[tuple[int, int]]:
    changes = {utc for each in overrides for utc in each.span if start < utc <= end} - set(ALL_TIME)
    return list(pairwise([ALL_TIME[0], *sorted(changes), ALL_TIME[1]]))


def _as_datetime(utc: int) -> datetime.datetime | None:
    if utc in ALL_TIME:
        return None
    return datetime.datetime(1970, 1, 1, tzinfo=datetime.UTC) + datetime.timedelta(milliseconds=utc // MILLISECOND)


def _differences(survey: Survey, other: Survey) -> dict[str, Any]:
    """The sections of an override that would give the survey the other's settings, of those that change by sample."""

    def differing(old: dict[str, Any], new: dict[str, Any], keys: Iterable[str]) -> dict[str, Any]:
        return {key: new[key] for key in keys if new[key] != old.get(key)}

    old, new = as_content(survey), as_content(other)
    found = {name: differing(old[name] or {}, new[name], new[name] or ()) for name in ("vessel", "deviations")}
    for name in ("stream", "point", "towed"):
        tables = {
            after["name"]: differing(before, after, _STREAM_KEYS_BY_SAMPLE if name == "stream" else after)
            for before, after in zip(old[name], new[name], strict=True)
        }
        found[name] = {title: change for title, change in tables.items() if change}
    return {name: change for name, change in found.items() if change}
