"""What the loggers say of each stream's switch, and what follows from it for alarms and for the watch's record."""

from collections.abc import Iterable
from typing import Any

import msgspec

from towline_processing.survey import Survey


class Switches:
    """While a logger is not heard, its last word holds."""

    def __init__(self, survey: Survey) -> None:
        self.watched: set[str] = set()
        self.off: set[str] = set()
        self.reconfigure(survey)

    def reconfigure(self, survey: Survey) -> None:
        sections = {"vessel": survey.vessel} | {body.name: body for body in survey.towed}
        self._sensors = {name: _streams_named(each, survey.stream_names) for name, each in sections.items()}

    @property
    def navigation_streams(self) -> set[str]:
        """Those that any object's position rests on."""
        return set().union(*self._sensors.values())

    def hear(self, stream: str, switch: str) -> bool:
        """Returns whether the stream has just been switched off, or on again."""
        was_off = stream in self.off
        for names, state in ((self.watched, "watched"), (self.off, "off")):
            if switch == state:
                names.add(stream)
            else:
                names.discard(stream)
        return was_off != (switch == "off")

    def are_off(self, streams: Iterable[object]) -> bool:
        names = list(streams)
        return bool(names) and all(name in self.off for name in names)

    def rests_on_watched(self, name: str) -> bool:
        """Whether an object's position or other columns may hold values of a watched stream."""
        if not self.watched:
            return False
        return not self.watched.isdisjoint(self._sensors["vessel"] | self._sensors.get(name, set()))

    def places_by_watched(self, name: str, receiver: str | None) -> bool:
        """As `rests_on_watched`, but for the position alone, which the vessel's other sensors hardly show in."""
        own = set() if name == "vessel" else self._sensors.get(name, set())
        return receiver in self.watched or not self.watched.isdisjoint(own)


def streams_in(subject: str, streams: Iterable[str]) -> list[str]:
    """Those that an alarm is about. Its subject may be such as `mag`, `mag.Depth` or `gyro+gyro2`."""
    known = set(streams)
    if subject in known:
        return [subject]
    return [name for name in (subject.rpartition(".")[0], *subject.split("+")) if name in known]


def _streams_named(section: Any, streams: list[str]) -> set[str]:
    values = (value for key, value in msgspec.structs.asdict(section).items() if key != "name") if section else ()
    named = (each for value in values for each in (value if isinstance(value, list) else [value]))
    return {each for each in named if isinstance(each, str) and each in streams}
