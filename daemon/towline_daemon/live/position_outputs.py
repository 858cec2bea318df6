"""One `[[live.output]]`: an object's sentences and template strings, for a recorder or an autopilot."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from towline_daemon.live.sentences import FIELDS_OF, Situation
from towline_daemon.ports.outputs import Output, SerialOutput, TcpOutput, UdpOutput
from towline_formats.messages.writing import sentence
from towline_processing.survey import Stream, Survey, addresses
from towline_processing.survey.sections.live import Output as OutputSettings
from towline_processing.survey.sections.templates import Template

_BITS = 11  # of a byte on the wire, with some to spare


class PositionOutput:
    """`sharers` is the number of outputs on its port."""

    def __init__(self, settings: OutputSettings, port: Output, sharers: int) -> None:
        self.settings, self.port = settings, port
        self._templates = {key: Template(text) for key, text in settings.templates.items()}
        self._terminator = Template(settings.terminator).filled({})
        self._byte_time = _BITS * sharers / settings.baud if isinstance(port, SerialOutput) else 0.0
        self._next = -math.inf

    def is_due(self, now: float) -> bool:
        return now >= self._next and bool(self.settings.sentences or self.has("text"))

    def has(self, key: str) -> bool:
        return key in self._templates

    def send(self, now: float, situation: Situation, fields: Mapping[str, Any]) -> None:
        """Without a position the sentences say so, or a recorder would go on using the last one."""
        talker = self.settings.talker
        messages = [sentence(f"{talker}{name},{FIELDS_OF[name](situation)}") for name in self.settings.sentences]
        if self.has("text"):
            messages.append(self._filled("text", situation, fields))
        for each in messages:
            self.port.send(each)
        # A wire that is given more than it can carry would deliver ever older positions.
        on_the_wire = sum(map(len, messages)) * self._byte_time
        self._next = now + max(0.9 * self.settings.interval, on_the_wire, 0.0 if situation.has_position else 0.9)

    def announce(self, key: str, situation: Situation, fields: Mapping[str, Any]) -> None:
        """Sends the string of a fix, a line or a mark at once. The sentences then leave it room on the wire."""
        self.port.send(message := self._filled(key, situation, fields))
        self._next += len(message) * self._byte_time

    def _filled(self, key: str, situation: Situation, fields: Mapping[str, Any]) -> bytes:
        return self._templates[key].filled(situation.fields() | dict(fields)) + self._terminator


def outputs_of(survey: Survey, earlier: Sequence[PositionOutput] = ()) -> list[PositionOutput]:
    """Each port that an `earlier` output had with the same settings is kept, and so stays open."""
    ports = {_port_key(each.settings): each.port for each in earlier}
    outputs, keys = [], [_port_key(each) for each in survey.live.outputs]
    for settings, key in zip(survey.live.outputs, keys, strict=True):
        if key not in ports:
            ports[key] = _new_port(survey, settings)
        outputs.append(output := PositionOutput(settings, ports[key], keys.count(key)))
        output._next = next((each._next for each in earlier if each.settings == settings), -math.inf)
    return outputs


def _port_key(settings: OutputSettings) -> tuple[str, int | None]:
    return settings.to, None if "://" in settings.to else settings.baud


def _new_port(survey: Survey, settings: OutputSettings) -> Output:
    name, to = f"output to {settings.to}", addresses.parse(settings.to)
    if to.kind == "serial":
        return SerialOutput(name, survey.resolve(settings.to), Stream(settings.object, baud=settings.baud))
    return UdpOutput(name, to) if to.kind == "udp" else TcpOutput(name, to)
