"""What the sonars have covered: on each line that was run, the track of each object that has a `sonar_range`."""

from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import Any, NamedTuple

import shapely

from towline_daemon.dashboard.cruise import Cruise
from towline_formats.times import SECOND, parse_iso
from towline_processing.survey import Survey
from towline_processing.survey.overrides import applies, overridden
from towline_processing.survey.sections.project import ALL_TIME

_TOLERANCE = 0.01  # of the range
_SETTLED = 2.0  # seconds after a line, by when all its fixes have come


class _Stretch(NamedTuple):
    """Seconds since 1970."""

    start: float
    end: float
    ranges: tuple[tuple[str, float], ...]


def ranges_at(survey: Survey, line: str | None, utc: int) -> dict[str, float]:
    """Metres to each side, by object."""
    holding = [each for each in survey.overrides if each.holds_at(utc) and applies(each, line or "")]
    settings = overridden(survey, holding) if holding else survey
    ranges = {"vessel": settings.vessel.sonar_range if settings.vessel else None}
    ranges |= {point.name: point.sonar_range for point in settings.points}
    ranges |= {body.name: body.sonar_range for body in settings.towed}
    return {name: metres for name, metres in ranges.items() if metres}


def _stretches(survey: Survey, run: dict[str, Any]) -> Iterator[_Stretch]:
    start, end = parse_iso(run["start"]), parse_iso(run["end"]) if run["end"] else ALL_TIME[1]
    changes = sorted({utc for each in survey.overrides for utc in each.span if start < utc < end})
    for first, last in zip([start, *changes], [*changes, end], strict=True):
        if ranges := ranges_at(survey, run["name"], first):
            yield _Stretch(first / SECOND, last / SECOND, tuple(ranges.items()))


class Coverage:
    def __init__(self, cruise: Cruise) -> None:
        self._cruise = cruise
        self._survey: Survey | None = None
        self._finished: dict[_Stretch, list[dict[str, Any]]] = {}

    async def swaths(self, survey: Survey, runs: Iterable[dict[str, Any]]) -> list[dict[str, Any]]:
        """Each has an `object`, its `range` in metres and its `points`, and is `open` while it grows."""
        known, finished, found = self._finished if survey is self._survey else {}, {}, []
        for stretch in (each for run in runs for each in _stretches(survey, run)):
            status, (start, end) = self._cruise.status(), self._cruise.span_of_fixes(stretch.start, stretch.end)
            if stretch in known:
                swaths = known[stretch]
            else:
                tracks = await self._cruise.tracks(start, end)
                swaths = [
                    _swath(name, metres, tracks.get(name, []), end > status["now"] + _SETTLED)
                    for name, metres in stretch.ranges
                ]
            if end < status["now"] - _SETTLED and not status["reading"]:
                finished[stretch] = swaths
            found += swaths
        self._survey, self._finished = survey, finished
        return found


def _swath(name: str, metres: float, track: list[Any], is_open: bool) -> dict[str, Any]:
    return {"object": name, "range": metres, "points": _thinned(track, metres * _TOLERANCE), "open": is_open}


def _thinned(track: list[Any], tolerance: float) -> list[Any]:
    """A wide band would show each wobble of its middle as a fan at its edge. A point keeps its time."""
    points: list[Any] = []
    for is_placed, rows in groupby(track, bool):
        part = list(rows)
        if is_placed and len(part) > 2:
            part = shapely.get_coordinates(shapely.LineString(part).simplify(tolerance), include_z=True).tolist()
        points += part
    return points
