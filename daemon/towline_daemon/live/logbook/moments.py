"""The positions and chosen values of the last hours, for marks that are back-dated."""

import math
from array import array
from bisect import bisect_left
from collections import deque
from typing import Any, NamedTuple

from towline_daemon.live.feed import first_channel
from towline_daemon.live.qc.state import State
from towline_formats.columns import PLACE
from towline_formats.times import MINUTE, SECOND
from towline_processing.angles import signed_angle
from towline_processing.survey.references import value_source

NO_FIX, NOT_LOGGED, FORGOTTEN = "no fix", "not logged", "not known online"
"""Why a mark has no position."""

_KEPT = 12 * 3600  # one a second
_NEAR = SECOND
_LONGEST_STEP = 30 * SECOND  # of a slow receiver; a longer one is a time in which this service stood still


class Moment(NamedTuple):
    """`numbers` has the four of `PLACE` for each of the `objects`, and then the `values`. NaN is unknown."""

    utc: int
    objects: tuple[str, ...]
    values: tuple[str, ...]
    numbers: "array[float]"
    unlogged: tuple[str, ...] = ()

    def place(self, name: str) -> dict[str, float] | None:
        if name not in self.objects:
            return None
        first = len(PLACE) * self.objects.index(name)
        place = dict(zip(PLACE, self.numbers[first : first + len(PLACE)], strict=True))
        return None if math.isnan(place["GpsE"]) else place

    def as_columns(self, steered: str) -> dict[str, Any]:
        """Of a mark."""
        positions = {name: place for name in self.objects if (place := self.place(name))}
        values = zip(self.values, self.numbers[len(PLACE) * len(self.objects) :], strict=True)
        reason = NOT_LOGGED if steered in self.unlogged else NO_FIX if steered in self.objects else FORGOTTEN
        return {
            **positions.get(steered, dict.fromkeys(PLACE)),
            "no_position": None if steered in positions else reason,
            "positions": positions,
            "readings": {name: None if math.isnan(value) else value for name, value in values},
        }


def moment_of(state: State, utc: int) -> Moment:
    """As things are now. It holds nothing of a stream that is only watched."""
    survey, numbers = state.survey, array("d")
    unlogged = tuple(
        name for name in survey.objects if state.switches.places_by_watched(name, state.navigator.receiver)
    )
    for name in survey.objects:
        place = {} if name in unlogged else state.body(name)
        numbers.extend(place.get(column, math.nan) for column in PLACE)
    numbers.extend(_value(state, text) for text in survey.watch.values)
    return Moment(utc, tuple(survey.objects), tuple(survey.watch.values), numbers, unlogged)


def _value(state: State, text: str) -> float:
    source, message, column = value_source(state.survey, text)
    if source.startswith("@"):
        values = {} if state.switches.rests_on_watched(source[1:]) else state.body(source[1:])
    elif derived := state.derived.get(source):
        is_logged = derived.latest is not None and derived.latest.at > derived.unlogged_until
        values = {each.name: value for each, value in derived.present_values(state.now).items() if is_logged}
        column = column or derived.recipe.names[0]
    elif source in state.switches.watched:
        values = {}
    else:
        fresh = (
            series.samples[-1]
            for name, series in state.feeds[source].series.items()
            if message in ("", name)
            and state.now - series.samples[-1].heard <= series.lasts(state.survey.project.max_gap)
        )
        values = next((sample.values for sample in fresh if column in sample.values), {})
    value = first_channel(values.get(column))
    return float(value) if isinstance(value, int | float) else math.nan


class Moments:
    def __init__(self) -> None:
        self._past: deque[Moment] = deque(maxlen=_KEPT)

    def keep(self, state: State) -> None:
        utc = state.body("vessel").get("GpsTime", state.utc)
        if self._past and utc < self._past[-1].utc - MINUTE:  # a replay has begun again
            self._past.clear()
        if self._past and utc - self._past[-1].utc < SECOND:
            return
        moment = moment_of(state, utc)
        if self._past and (last := self._past[-1])[1:3] == moment[1:3]:
            moment = moment._replace(objects=last.objects, values=last.values)  # shared, to save memory
        self._past.append(moment)

    def at(self, utc: int, present: Moment | None = None) -> Moment:
        """Positions are interpolated, and values are those of the nearest second."""
        later = bisect_left(self._past, utc, key=lambda each: each.utc)
        before = self._past[later - 1] if later else None
        after = self._past[later] if later < len(self._past) else present
        around = [each for each in (before, after) if each]
        nearest = min(around, key=lambda each: abs(each.utc - utc), default=None)
        is_between = before and after and before.utc < utc <= after.utc <= before.utc + _LONGEST_STEP
        if nearest is None or not (is_between or abs(nearest.utc - utc) <= _NEAR):
            return Moment(utc, (), (), array("d"))
        numbers = array("d", nearest.numbers)
        for number, name in enumerate(nearest.objects):
            place = _between(before, after, name, utc) if is_between and before and after else None
            if place is None and abs(nearest.utc - utc) > _NEAR:
                place = [math.nan] * len(PLACE)
            if place:
                numbers[number * len(PLACE) : (number + 1) * len(PLACE)] = array("d", place)
        return nearest._replace(utc=utc, numbers=numbers)


def _between(before: Moment, after: Moment, name: str, utc: int) -> list[float] | None:
    first, second = before.place(name), after.place(name)
    if not (first and second):
        return None
    share = (utc - before.utc) / (after.utc - before.utc)
    place = {column: first[column] + share * (second[column] - first[column]) for column in PLACE}
    eastwards = signed_angle(second["GpsLon"] - first["GpsLon"])
    place["GpsLon"] = signed_angle(first["GpsLon"] + share * eastwards)
    return list(place.values())
