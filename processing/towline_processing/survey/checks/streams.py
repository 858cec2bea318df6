"""The checks of `[[stream]]` and `[[message]]`."""

import os
from collections.abc import Iterator

from towline_formats import rawlog
from towline_formats.errors import InputError
from towline_formats.messages.catalogue import name_key
from towline_formats.messages.choosing import Choice
from towline_formats.messages.declared import layout_of
from towline_processing.survey import addresses
from towline_processing.survey.schema import Survey
from towline_processing.survey.sections.base import Problem, as_list, bad_names
from towline_processing.survey.sections.streams import Stream, as_bytes


def problems(survey: Survey) -> Iterator[Problem]:
    yield from bad_names("stream", survey.stream_names, (rawlog.CHECKSUMS.lower(),))
    for index, stream in enumerate(survey.streams):
        yield from ((("stream", index, key), cause) for key, cause in _stream(stream))
    faults = list(_messages(survey))
    yield from faults or _instruments(survey)
    yield from _ports(survey)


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


def _messages(survey: Survey) -> Iterator[Problem]:
    names = [name_key(message.name) for message in survey.messages]
    for index, message in enumerate(survey.messages):
        if not names[index] or names[index] in names[:index]:
            yield ("message", index, "name"), f"{message.name!r} is empty or already taken"
        try:
            layout_of(message)
        except InputError as error:
            yield ("message", index), str(error)


def _instruments(survey: Survey) -> Iterator[Problem]:
    for index, stream in enumerate(survey.streams):
        try:
            if stream.instrument:
                Choice(survey.messages, stream.instrument)
        except InputError as error:
            yield ("stream", index, "instrument"), str(error)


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
