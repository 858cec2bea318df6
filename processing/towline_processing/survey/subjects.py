"""The kinds of survey that installed packages have registered, each with its sections of the survey file."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from graphlib import TopologicalSorter
from typing import Any, get_args, get_origin

import msgspec

from towline_formats import plugins
from towline_processing.survey.sections.base import Problem

GROUP = "stages"

# The sections of the survey file and of an override, and the attributes of a `Survey`.
CORE_KEYS = """
    beacons bus bus_address clean cleaning clock computer computers dashboard derived deviations end fixes influx judge
    layer layers lines live live_address log message messages mode modes objects override overrides path point points
    project qc read_options require resolve socket_address start stream stream_names streams table tables tide
    timed_overrides tolerances towed underway unread vessel watch zone zones
""".split()  # noqa: SIM905


@dataclass(frozen=True)
class SectionKey:
    """A section of the survey file. `kind` is `Own | None` for `[key]`, or `list[Own]` for `[[key]]`, where `Own` is a
    subclass of `Section`. Plain `Own` gives a section that is there with its defaults even if the file lacks it.

    The survey has it as `attribute`, by default the key. If it is `by_line`, an `[[override]]` may change it; the
    tables of a list then need a `name`.
    """

    key: str
    kind: Any
    attribute: str = ""
    by_line: bool = False

    @property
    def _field(self) -> tuple[str, Any, Any]:
        absent = list if self._is_list else (lambda: None) if type(None) in get_args(self.kind) else self.kind
        return self.attribute or self.key, self.kind, msgspec.field(default_factory=absent, name=self.key)

    @property
    def _is_list(self) -> bool:
        return get_origin(self.kind) is list


@dataclass(frozen=True)
class Subject:
    """What an entry point of the group `towline.stages` names. The logger loads it too, so keep its module light.

    `stage` is a subclass of `engine.Stage`, as "module:Class". It is imported, and runs, only for a survey file that
    has the first of the `sections`. `problems` yields a place and a cause for each mistake that their types do not
    show. The stage runs `after` those of these names, and no line gets the name of one of its output `folders`.
    """

    stage: str
    sections: Sequence[SectionKey]
    problems: Callable[[Any], Iterable[Problem]] | None = None
    after: Sequence[str] = ()
    folders: Sequence[str] = ()


@cache
def subjects() -> dict[str, Subject]:
    """In the order in which their stages run."""
    taken = set(CORE_KEYS)

    def checked(subject: Any) -> Subject:
        if not isinstance(subject, Subject) or not subject.sections:
            raise TypeError("it must be a Subject with at least one section")
        names = {name for each in subject.sections for name in (each.key, each.attribute or each.key)}
        if clashes := names & taken:
            raise ValueError(f"the survey file has {min(clashes)!r} already")
        trial = msgspec.defstruct("Trial", [each._field for each in subject.sections])
        msgspec.convert({}, trial)
        taken.update(names)
        return subject

    found = plugins.load(GROUP, checked)
    waiting = TopologicalSorter({name: [each for each in found[name].after if each in found] for name in found})
    try:
        return {name: found[name] for name in waiting.static_order()}
    except ValueError:  # each wants to come after the other, and the logger must start all the same
        return found


def section_keys() -> list[SectionKey]:
    return [each for subject in subjects().values() for each in subject.sections]
