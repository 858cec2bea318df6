"""Derived values as points: those of `towline live`, but by the logs' own time."""

import math
from collections.abc import Mapping
from typing import Any

from towline_daemon.diagnostics import Throttle
from towline_daemon.influx import line_protocol
from towline_daemon.live.derived_values import DerivedValues
from towline_daemon.live.feed import Sample
from towline_formats.times import SECOND, parse_iso
from towline_processing.survey import Survey
from towline_processing.survey.references import in_order, references

TICK = SECOND // 2

_USUAL_DELAY = 5.0  # seconds by which an input may come late, besides its latency


def lead_in(survey: Survey) -> float:
    """Seconds of the past that any derived value rests on."""
    needs: dict[str, float] = {}
    for each in in_order(survey):
        of_inputs = max(needs.get(used.source, 0) for used in references(survey, each))
        needs[each.name] = of_inputs + (each.seconds or each.max_age or 0)
    return max(needs.values(), default=0)


class DerivedPoints:
    def __init__(self, survey: Survey) -> None:
        self._values = DerivedValues(survey, self._keep)
        latency = max((abs(stream.latency) for stream in survey.streams), default=0)
        self._most_ticks = math.ceil((_USUAL_DELAY + latency + len(survey.derived)) * SECOND / TICK)
        self._ticks = self._heard_at_tick = 0
        self._lines: list[str] = []
        self._throttle = Throttle()

    def hear(self, stream: str, sample: Sample, constants: Mapping[str, Any]) -> None:
        self._heard_at_tick = math.floor(sample.heard * SECOND / TICK)
        self._ticks = max(self._ticks, self._heard_at_tick)
        self._values.hear(stream, sample, constants, is_logged=True)

    def until(self, now: float) -> list[str]:
        """The points that are due by then. In a long pause, all are out after the first few ticks."""
        last = min(math.floor(now * SECOND / TICK), self._heard_at_tick + self._most_ticks)
        for tick in range(self._ticks + 1, last + 1):
            self._ticks = tick
            try:
                self._values.tick(tick * TICK / SECOND)
            except Exception as error:  # the streams' own values must go on
                self._throttle.warn(f"derived values are left out: {error!r}", type(error).__name__)
        lines, self._lines = self._lines, []
        return lines

    def _keep(self, topic: str, body: dict[str, Any]) -> None:
        values = {name: value for name, value in body["values"].items() if name != "GpsTime"}
        if any(map(math.isfinite, values.values())):
            self._lines.append(line_protocol.line(body["stream"], body["message"], values, parse_iso(body["utc"])))
