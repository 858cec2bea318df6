"""The checks of `[live]`, `[qc]` and `[dashboard]`."""

import math
from collections.abc import Iterator

from towline_formats.errors import InputError
from towline_processing.survey import addresses
from towline_processing.survey.references import source_names
from towline_processing.survey.schema import Survey
from towline_processing.survey.sections.base import Problem, unknown_names
from towline_processing.survey.sections.live import Output
from towline_processing.survey.sections.templates import Template


def problems(survey: Survey) -> Iterator[Problem]:
    for each in survey.qc.ranges:
        yield from unknown_names(("qc", "range"), each.stream, "stream", source_names(survey))
    if (survey.qc.least_knots or 0) >= (survey.qc.most_knots or math.inf):
        yield ("qc", "least_knots"), "it must be less than `most_knots`"
    live = survey.live
    named = [
        (("live", "steer"), live.steer),
        *((("live", "output", n, "object"), o.object) for n, o in enumerate(live.outputs)),
    ]
    for key, name in named:
        yield from unknown_names(key, name, "object", survey.objects)
    for index, output in enumerate(live.outputs):
        yield from ((("live", "output", index, key), cause) for key, cause in _output(output, live.outputs[:index]))
    try:
        for logger in live.loggers:
            address = logger if isinstance(logger, str) else logger.address
            if not address.startswith("ipc://"):
                addresses.parse(address, ("tcp",))
            if not isinstance(logger, str) and logger.key and not live.key:
                yield ("live", "loggers"), "a logger with a key needs our own secret `key` under [live]"
        if (
            live.address
            and not live.address.startswith("ipc://")
            and not addresses.parse(live.address, ("tcp",)).is_loopback
        ):
            yield ("live", "address"), "this address is for this computer; run `towline live` on the others too"
    except InputError as error:
        yield ("live",), str(error)


def _output(output: Output, earlier: list[Output]) -> Iterator[tuple[str, str]]:
    try:
        to = addresses.parse(output.to)
        if to.kind in ("udp", "tcp") and not to.host.strip("*"):
            yield "to", f"{to.kind}:// needs a host to send to; to wait for a recorder to connect, use tcp-server://"
    except InputError as error:
        yield "to", str(error)
    if any(each.to == output.to and each.baud != output.baud for each in earlier):
        yield "baud", "outputs that share a port need the same rate"
    for key, text in {"terminator": output.terminator, **output.templates}.items():
        try:
            Template(text)
        except InputError as error:
            yield key, str(error)
