"""The streams from which the logger's clock learns UTC."""

from towline_processing.survey import addresses
from towline_processing.survey.schema import Survey
from towline_processing.survey.sections.clock import GPSD, Clock


def unlogged_sources(survey: Survey) -> list[str]:
    """Warnings of the clock's streams that the logger cannot hear. A survey without ports is only processed."""
    logged = {stream.name for stream in survey.streams if stream.port}
    return [
        f"clock.{key}: the stream {name!r} has no `port`, so the logger gets no time from it"
        for key, name in (streams_named(survey.clock) if survey.clock and logged else ())
        if name not in logged
    ]


def clock_streams(survey: Survey) -> set[str]:
    """Those that give the logger its time messages or its pulses."""
    return {name for _, name in streams_named(survey.clock)} if survey.clock else set()


def streams_named(clock: Clock) -> list[tuple[str, str]]:
    named = [("source" if name == clock.source else "fallback", name) for name in clock.sources if name != GPSD]
    pulses = addresses.pulse_source(clock.pps or "/")
    if pulses.kind != "gpsd" and "/" not in pulses.place:
        named.append(("pps", pulses.place))
    return named
