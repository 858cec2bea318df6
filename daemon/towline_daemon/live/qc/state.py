"""The live state that rules judge: whole for Towline's own, and as a `LiveView` for those of plug-ins."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, cast

from towline_daemon.live.derived_values import LiveValue
from towline_daemon.live.feed import Feed
from towline_daemon.live.lines import Lines
from towline_daemon.live.navigator import Navigator
from towline_daemon.live.qc.measures import Measures
from towline_daemon.live.switches import Switches
from towline_daemon.live.zones import Zones
from towline_daemon.rules import Findings, LiveView, Rule, Severity, rule
from towline_processing.survey.schema import Survey

LOGGER_LOST_AFTER = 4.0


@dataclass
class State:
    """All that Towline's own rules can see. `loggers` has each address's last status and when it came."""

    survey: Survey
    feeds: dict[str, Feed]
    measures: dict[str, Measures]
    navigator: Navigator
    lines: Lines
    loggers: dict[str, tuple[float, dict[str, Any] | None]]
    problems: Callable[[], list[str]]
    switches: Switches
    zones: Zones
    now: float = 0.0
    utc: int = 0
    rule_failures: dict[str, str] = field(default_factory=dict)
    is_on_line: bool = False
    derived: dict[str, LiveValue] = field(default_factory=dict)
    outputs: Callable[[], dict[str, str | None]] = dict

    def statuses(self) -> list[dict[str, Any]]:
        return [status for heard, status in self.loggers.values() if status and self.now - heard < LOGGER_LOST_AFTER]

    def body(self, name: str) -> dict[str, Any]:
        return self.navigator.positions.get(name, {}) if self.navigator.receiver else {}


class View:
    """The `LiveView` of a state. It hands out copies, so that a rule cannot change a position."""

    def __init__(self, state: State) -> None:
        self._state = state

    @property
    def survey(self) -> Survey:
        return self._state.survey

    @property
    def utc(self) -> int:
        return self._state.utc

    @property
    def line(self) -> str | None:
        running = self._state.lines.running
        return running["name"] if running else None

    @property
    def streams(self) -> list[str]:
        return list(self._state.feeds)

    def age(self, stream: str) -> float:
        if (derived := self._state.derived.get(stream)) and derived.latest:
            return self._state.now - derived.latest.heard
        measures = self._state.measures.get(stream)
        return math.inf if measures is None or measures.heard is None else self._state.now - measures.heard

    def values(self, stream: str, message: str | None = None, *, max_age: float = 5.0) -> dict[str, Any]:
        feed = self._state.feeds.get(stream)
        latest = [series.samples[-1] for name, series in feed.series.items() if message in (None, name)] if feed else []
        if (derived := self._state.derived.get(stream)) and derived.latest and not derived.cause:
            latest = [derived.latest]
        values: dict[str, Any] = {}
        for sample in sorted(latest, key=lambda sample: sample.heard):
            if self._state.now - sample.heard <= max_age:
                values |= {column: value for column, value in sample.values.items() if not _is_blank(value)}
        return values

    def position(self, name: str) -> dict[str, Any]:
        place = self._state.body(name)
        return {} if math.isnan(place.get("GpsE", math.nan)) else dict(place)


def _is_blank(value: object) -> bool:
    return isinstance(value, float) and math.isnan(value)


def own_rule(severity: Severity, hold_off: float) -> Callable[[Callable[[State], Findings]], Rule]:
    """Like `rule`, for a function that needs more than the public view."""

    def make(check: Callable[[State], Findings]) -> Rule:
        @functools.wraps(check)
        def check_whole_state(live: LiveView) -> Findings:
            return check(cast(View, live)._state)

        return rule(severity, hold_off)(check_whole_state)

    return make
