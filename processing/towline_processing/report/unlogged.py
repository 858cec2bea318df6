"""The times of a line in which a sensor was switched off or only watched. They are told as that, and as no fault."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from towline_formats.columns import Flag
from towline_formats.switch_record import NO_END, Stretch, parts_outside
from towline_formats.table import Array
from towline_formats.times import NO_TIME, SECOND
from towline_processing.survey import Survey
from towline_processing.survey.sections.base import as_list

_MOST_LISTED = 20
_SETTLING = 2 * SECOND  # a sensor's last sample comes a little before its switch, and its first a little after


@dataclass
class Periods:
    """Starts and ends, in order and apart from each other."""

    spans: list[tuple[int, int]]

    @classmethod
    def outside(cls, spans: list[tuple[int, int]]) -> "Periods":
        """All the time that these leave free."""
        free, start = [], NO_TIME
        for first, last in sorted(spans):
            if first > start:
                free.append((start, first))
            start = max(start, last)
        return cls([*free, (start, NO_END)] if start < NO_END else free)

    @property
    def seconds(self) -> float:
        return sum(end - start for start, end in self.spans) / SECOND

    def holds(self, instants: Array) -> Array:
        at, is_within = instants.view(np.int64), np.zeros(len(instants), bool)
        for start, end in self.spans:
            is_within |= (at >= start - _SETTLING) & (at <= end + _SETTLING)
        return is_within

    def steps(self, instants: Array) -> Array:
        """Nanoseconds from each instant to the next, less what lies in these periods."""
        steps: Array = np.diff(instants)
        for start, end in self.spans:
            steps = steps - np.diff(np.clip(instants, start, end))
        return steps


class Unlogged:
    """`stretches` are cut to the line."""

    def __init__(self, survey: Survey, stretches: Sequence[Stretch]) -> None:
        self._survey, self._stretches = survey, stretches

    def in_words(self) -> list[str]:
        texts = [each.in_words for each in self._stretches[:_MOST_LISTED]]
        if len(self._stretches) > _MOST_LISTED:
            texts.append(f"streams were switched off {len(self._stretches) - _MOST_LISTED} more times")
        return texts

    def of_sensor(self, sensor: object) -> Periods:
        """When none of its streams was logged. A sensor that is a fixed number has no such time."""
        streams = as_list(sensor) if isinstance(sensor, str | list) else []
        if not streams:
            return Periods([])
        own = ([each for each in self._stretches if each.stream == name] for name in streams)
        return Periods.outside([span for stretches in own for span in parts_outside(NO_TIME, NO_END, stretches)])

    def of_object(self, name: str) -> Periods:
        """When any sensor was not logged that the object needs for a position."""
        vessel = self._survey.require(self._survey.vessel, "[vessel]")
        return self._of_any([vessel.position, vessel.heading, *self._tow_sensors(name)])

    def behind_flag(self, name: str, flag: Flag) -> Periods:
        """When a switch explains this flag of the object."""
        vessel = self._survey.require(self._survey.vessel, "[vessel]")
        sensors: dict[Flag, list[object]] = {
            Flag.NO_HEADING: [vessel.heading],
            Flag.NO_ATTITUDE: [vessel.attitude],
            Flag.NO_FIX: [body.usbl for body in self._survey.towed if body.name == name and body.is_free],
            Flag.NO_TOW_DATA: self._tow_sensors(name),
            Flag.NO_USBL: [body.usbl for body in self._survey.towed if body.name == name],
        }
        return self._of_any(sensors.get(flag, []))

    def _tow_sensors(self, name: str) -> list[object]:
        body = next((each for each in self._survey.towed if each.name == name), None)
        if body and body.is_free:
            return [body.usbl]
        return [body.cable, body.depth, *self._tow_sensors(body.behind or "")] if body else []

    def _of_any(self, sensors: list[object]) -> Periods:
        logged = Periods.outside([span for sensor in sensors for span in self.of_sensor(sensor).spans])
        return Periods.outside(logged.spans)
