"""`[clock]` and `[[computer]]`: how each computer learns UTC."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Literal

from msgspec import Meta

from towline_formats.errors import InputError
from towline_processing.survey import addresses
from towline_processing.survey.sections.base import Delay, Key, Problem, Section, bad_names, unknown_names

if TYPE_CHECKING:
    from towline_processing.survey.schema import Survey

GPSD = "_gpsd"
"""What gpsd is called among the time sources."""


class Timing(Section, frozen=True, kw_only=True):
    """How one computer learns UTC."""

    source: str | None = None
    pps: str | None = None
    side: Literal["after", "before"] = "after"
    window: tuple[Delay, Delay] | None = None
    delay: Annotated[float, Meta(ge=-1, le=2)] | None = None
    retime: bool | None = None

    @property
    def signed_window(self) -> tuple[float, float]:
        """Seconds from a pulse to its message."""
        if self.side == "after":
            return self.window or (0.0, 0.9)
        least, most = self.window or (0.1, 0.9)
        return -most, -least

    @property
    def usual_delay(self) -> float:
        if self.delay is not None:
            return self.delay
        return sum(self.signed_window) / 2 if self.window or self.side == "before" else 0.0


class Clock(Timing, frozen=True, kw_only=True):
    fallback: str | list[str] = []
    edge: Literal["assert", "clear"] = "assert"

    @property
    def sources(self) -> list[str]:
        """Best first. gpsd sends time messages as well as pulses."""
        fallbacks = [self.fallback] if isinstance(self.fallback, str) else self.fallback
        sources = [self.source, *fallbacks] if self.source else list(fallbacks)
        if self.pps and self.pps.startswith("gpsd"):
            sources.append(GPSD)
        return sources


class Computer(Timing, frozen=True, kw_only=True):
    name: str


def problems(survey: "Survey") -> Iterator[Problem]:
    yield from bad_names("computer", [computer.name for computer in survey.computers])
    if found := list(_timings(survey)):
        yield from found
    elif survey.clock:
        for key, name in _streams_named(survey.clock):
            yield from unknown_names(("clock", key), name, "stream", survey.stream_names)


def unlogged_sources(survey: "Survey") -> list[str]:
    """Warnings of the clock's streams that the logger cannot hear. A survey without ports is only processed."""
    logged = {stream.name for stream in survey.streams if stream.port}
    return [
        f"clock.{key}: the stream {name!r} has no `port`, so the logger gets no time from it"
        for key, name in (_streams_named(survey.clock) if survey.clock and logged else ())
        if name not in logged
    ]


def clock_streams(survey: "Survey") -> set[str]:
    """Those that give the logger its time messages or its pulses."""
    return {name for _, name in _streams_named(survey.clock)} if survey.clock else set()


def _streams_named(clock: Clock) -> list[tuple[str, str]]:
    named = [("source" if name == clock.source else "fallback", name) for name in clock.sources if name != GPSD]
    pulses = addresses.pulse_source(clock.pps or "/")
    if pulses.kind != "gpsd" and "/" not in pulses.place:
        named.append(("pps", pulses.place))
    return named


def _all_timings(survey: "Survey") -> list[tuple[Key, Timing]]:
    computers: list[tuple[Key, Timing]] = [(("computer", n), each) for n, each in enumerate(survey.computers)]
    return [(("clock",), survey.clock), *computers] if survey.clock else computers


def _timings(survey: "Survey") -> Iterator[Problem]:
    if survey.clock and not survey.clock.sources:
        yield ("clock",), "this needs the key `source`"
    if survey.clock and survey.clock.pps in survey.clock.sources:
        yield ("clock", "pps"), "the pulses need a stream of their own, apart from the time messages"
    for key, timing in _all_timings(survey):
        if timing.window and not 0 < timing.window[1] - timing.window[0] < 1:
            yield (*key, "window"), "give the least and the most seconds, under a second apart"
        try:
            kind = addresses.pulse_source(timing.pps).kind if timing.pps else "stream"
        except InputError as error:
            yield (*key, "pps"), str(error)
        else:
            if kind != "stream" and timing is not survey.clock:
                yield (*key, "pps"), "name the stream that holds this computer's pulses"
    for index, computer in enumerate(survey.computers):
        own = [stream.name for stream in survey.streams if stream.computer == computer.name]
        for name in ("source", "pps"):
            if (stream := getattr(computer, name)) and stream not in own:
                yield ("computer", index, name), f'there is no stream {stream!r} with computer = "{computer.name}"'
