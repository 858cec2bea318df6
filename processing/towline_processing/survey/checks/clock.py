"""The checks of `[clock]` and `[[computer]]`."""

from collections.abc import Iterator

from towline_formats.errors import InputError
from towline_processing.survey import addresses
from towline_processing.survey.clock_streams import streams_named
from towline_processing.survey.schema import Survey
from towline_processing.survey.sections.base import Key, Problem, bad_names, unknown_names
from towline_processing.survey.sections.clock import Timing


def problems(survey: Survey) -> Iterator[Problem]:
    yield from bad_names("computer", [computer.name for computer in survey.computers])
    if found := list(_timings(survey)):
        yield from found
    elif survey.clock:
        for key, name in streams_named(survey.clock):
            yield from unknown_names(("clock", key), name, "stream", survey.stream_names)


def _all_timings(survey: Survey) -> list[tuple[Key, Timing]]:
    computers: list[tuple[Key, Timing]] = [(("computer", n), each) for n, each in enumerate(survey.computers)]
    return [(("clock",), survey.clock), *computers] if survey.clock else computers


def _timings(survey: Survey) -> Iterator[Problem]:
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
