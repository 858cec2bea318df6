"""What a survey file must satisfy beyond the types of its keys."""

import math
import os
from collections.abc import Iterator

import msgspec

from towline_formats import rawlog
from towline_formats.errors import InputError, suggestion
from towline_formats.messages.catalogue import name_key
from towline_processing.survey import addresses
from towline_processing.survey.overrides import overridden
from towline_processing.survey.schema import GPSD, Stream, Survey, Timing, as_bytes
from towline_processing.survey.sections import chains, magnetics, products, recordings, streamer
from towline_processing.survey.sections.base import Key, Offset, Problem, as_list, bad_names, unknown_names
from towline_processing.survey.spelling import Misspelt


def problems(survey: Survey) -> Iterator[Problem]:
    yield from bad_names("stream", [stream.name for stream in survey.streams], (rawlog.CHECKSUMS.lower(),))
    points = [point.name for point in survey.points]
    yield from bad_names("point", points, ("vessel",))
    yield from bad_names("towed", [body.name for body in survey.towed], ("vessel", *map(str.lower, points)))
    yield from bad_names("computer", [computer.name for computer in survey.computers], ())
    for index, stream in enumerate(survey.streams):
        yield from ((("stream", index, key), cause) for key, cause in _stream(stream))
    for check in (_timings, _references, _messages, _ports, _folders, _bus, _objects, _project, _cleaning, _live):
        yield from check(survey)
    for section in (products, recordings, chains, magnetics, streamer):
        yield from section.problems(survey)
    yield from _overrides(survey)


def _overrides(survey: Survey) -> Iterator[Problem]:
    for index, override in enumerate(survey.overrides):
        try:
            changed = overridden(survey, [override])
        except Misspelt as error:
            found: list[Problem] = [(error.args[0], error.args[1])]
        except (msgspec.ValidationError, InputError) as error:
            found = [((), str(error))]
        else:
            found = list(problems(changed))
        for key, cause in found:
            name = ".".join(part for part in key if isinstance(part, str))
            yield ("override", index), f"{name}: {cause}" if name else cause


def _stream(stream: Stream) -> Iterator[tuple[str, str]]:
    try:
        port = addresses.parse(stream.port or "")
    except InputError as error:
        yield "port", str(error)
        return
    if port.kind == "tcp" and not port.host:
        yield "port", "tcp:// needs the instrument's host; to wait for it to connect, use tcp-server://"
    if port.kind == "udp" and (stream.startup or stream.poll):
        yield "poll" if stream.poll else "startup", "a UDP port only listens"
    if stream.stop_bits not in (1, 1.5, 2):
        yield "stop_bits", "choose from 1, 1.5, 2"
    if stream.terminator and (stream.length or stream.sync):
        yield "terminator", "it cannot go with `length` or `sync`"
    for key in ("terminator", "sync", "startup", "poll", "expect"):
        for text in as_list(getattr(stream, key) or ()):
            try:
                if len(as_bytes(text)) > (stream.length or 8192) and key == "sync":
                    yield key, "it is longer than a message"
            except UnicodeEncodeError:
                yield key, rf"{text!r} has a character that is not one byte; write bytes as '\x90'"
            if not text and key != "terminator":
                yield key, "it is empty"
    for forward in stream.forwards:
        try:
            if (to := addresses.parse(forward.to, ("serial", "udp"))).kind == "udp" and not to.host:
                yield "forward", "udp:// needs a host to send to"
        except InputError as error:
            yield "forward", str(error)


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


def _references(survey: Survey) -> Iterator[Problem]:
    named: list[tuple[Key, object]] = []
    if clock := survey.clock:
        named += [(("clock", "source" if name == clock.source else "fallback"), name) for name in clock.sources]
        pulses = addresses.pulse_source(clock.pps or "/")
        if pulses.kind != "gpsd" and "/" not in pulses.place:
            named.append((("clock", "pps"), pulses.place))
    if vessel := survey.vessel:
        named += [(("vessel", key), getattr(vessel, key)) for key in ("position", "heading", "attitude", "water_depth")]
    for index, body in enumerate(survey.towed):
        named += [(("towed", index, key), getattr(body, key)) for key in ("cable", "depth", "altitude", "usbl")]
    named += [(("qc", "range"), each.stream) for each in survey.qc.ranges]
    named += [(("clean", index, "stream"), each.stream) for index, each in enumerate(survey.cleaning)]
    streams = [stream.name for stream in survey.streams]
    for key, value in named:
        if value != GPSD:
            yield from unknown_names(key, value, "stream", streams)


def _messages(survey: Survey) -> Iterator[Problem]:
    names = [name_key(message.name) for message in survey.messages]
    for index, message in enumerate(survey.messages):
        if not names[index] or names[index] in names[:index]:
            yield ("message", index, "name"), f"{message.name!r} is empty or already taken"
        try:
            message.layout()
        except InputError as error:
            yield ("message", index), str(error)


def _ports(survey: Survey) -> Iterator[Problem]:
    owners: dict[str, str] = {}
    for index, stream in enumerate(survey.streams):
        outputs = [("forward", each.to) for each in stream.forwards if "://" not in each.to]
        for key, port in [("port", stream.port), *outputs] if stream.port else ():
            place = port if "://" in port else os.path.normpath(survey.resolve(port))
            if place in owners:
                yield ("stream", index, key), f"{port} is also the port of {owners[place]}"
            owners[place] = stream.name
        if any(_comes_back(each.to, stream.port or "") for each in stream.forwards):
            yield ("stream", index, "forward"), "it would come straight back in"


def _comes_back(to: str, port: str) -> bool:
    try:
        sent, heard = addresses.parse(to, ("udp",)), addresses.parse(port, ("udp",))
    except InputError:
        return to == port
    return sent == heard or (
        sent.port == heard.port and sent.is_loopback and (heard.is_loopback or heard.host in ("", "0.0.0.0"))
    )


def _folders(survey: Survey) -> Iterator[Problem]:
    log = survey.log
    folders = [
        os.path.normpath(survey.resolve(each)) for each in (log.dir, log.copy, *(m.dir for m in log.mirrors)) if each
    ]
    if any("\0" in each for each in folders):
        yield ("log",), "a folder's name holds a NUL character"
    if len(set(folders)) < len(folders):
        yield ("log",), "the logs, their copy and each mirror need folders of their own"


def _bus(survey: Survey) -> Iterator[Problem]:
    bus = survey.bus
    try:
        if bus and not bus.address.startswith("ipc://") and not addresses.parse(bus.address, ("tcp",)).is_loopback:
            yield ("bus", "address"), "this address is for the logger's own computer; for others add [bus.remote]"
    except InputError as error:
        yield ("bus", "address"), f"{error} or ipc://PATH"
    try:
        if bus and bus.remote:
            addresses.parse(bus.remote.address, ("tcp",))
    except InputError as error:
        yield ("bus", "remote", "address"), str(error)


def _objects(survey: Survey) -> Iterator[Problem]:
    if survey.vessel and not survey.vessel.positions:
        yield ("vessel", "position"), "name at least one stream"
    for index, body in enumerate(survey.towed):
        ahead = [each.name for each in survey.towed[:index]]
        if body.behind and body.behind not in ahead:
            yield (
                ("towed", index, "behind"),
                f"name a towed body that stands above this one; {suggestion(body.behind, ahead)}",
            )
        if body.behind and body.tow_point != Offset():
            yield ("towed", index, "tow_point"), "a body behind another is towed from that one"
        if body.usbl and body.feather:
            yield ("towed", index, "feather"), "it cannot go with `usbl`, whose fixes show the feather"
        if body.cable == []:
            yield ("towed", index, "cable"), "give metres, or name at least one stream"


def _project(survey: Survey) -> Iterator[Problem]:
    project = survey.project
    if project.find_lines and not project.plan:
        yield ("project", "find_lines"), "this needs a `plan`"
    if bool(project.nav_s) != bool(project.nav_p):
        yield ("project", "nav_s" if project.nav_s else "nav_p"), "`nav_s` and `nav_p` go together"
    if project.nav_p and (project.crs or project.shift):
        yield ("project", "nav_p"), "it takes the place of `crs` and `shift`"


def _cleaning(survey: Survey) -> Iterator[Problem]:
    for index, step in enumerate(survey.cleaning):
        what = {"Position": "a position", "GpsTime": "a time"}.get(step.column)
        if step.derepeat and not what:
            yield ("clean", index, "derepeat"), 'this needs column = "Position" or "GpsTime"'
        if what and (step.min, step.max, step.scale, step.bias) != (-math.inf, math.inf, 1, 0):
            yield ("clean", index), f"{what} takes no `min`, `max`, `scale` or `bias`"


def _live(survey: Survey) -> Iterator[Problem]:
    live = survey.live
    named = [
        (("live", "steer"), live.steer),
        *((("live", "output", n, "object"), o.object) for n, o in enumerate(live.outputs)),
    ]
    for key, name in named:
        yield from unknown_names(key, name, "object", survey.objects)
    try:
        for output in live.outputs:
            addresses.parse(output.to, ("serial", "udp"))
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
