"""What a survey file must satisfy beyond the types of its keys."""

import re
from collections.abc import Iterator
from typing import TypeAlias

from towline_formats.errors import InputError, suggestion
from towline_formats.messages.catalogue import name_key
from towline_processing.survey.schema import Survey

Key: TypeAlias = tuple[str | int, ...]
Problem: TypeAlias = tuple[Key, str]

# Names become folders, files and bus topics.
_NAME = re.compile(r"\w[\w.+-]{0,63}")


def problems(survey: Survey) -> Iterator[Problem]:
    yield from _names("stream", [stream.name for stream in survey.streams], ())
    yield from _names("towed", [body.name for body in survey.towed], ("vessel",))
    yield from _references(survey)
    yield from _messages(survey)
    ports = [stream.port for stream in survey.streams]
    for index, port in enumerate(ports):
        if port and port in ports[:index]:
            yield (("stream", index, "port"), f"{port} is also the port of {survey.streams[ports.index(port)].name}")
    if survey.bus and not re.fullmatch(r"tcp://.+:\d{1,5}|ipc://.+", survey.bus.address):
        yield ("bus", "address"), "write it as tcp://127.0.0.1:5570 or ipc://path"


def _names(section: str, names: list[str], reserved: tuple[str, ...]) -> Iterator[Problem]:
    taken = set(reserved)
    for index, name in enumerate(names):
        if not _NAME.fullmatch(name):
            yield (section, index, "name"), f"{name!r} will be a file name: use letters, digits and _ . + -"
        elif name.lower() in taken:
            yield (section, index, "name"), f"{name!r} is already taken"
        taken.add(name.lower())


def _references(survey: Survey) -> Iterator[Problem]:
    named: list[tuple[Key, object]] = []
    if clock := survey.clock:
        named.append((("clock", "source"), clock.source))
        if clock.pps and not clock.pps.startswith("/"):
            named.append((("clock", "pps"), clock.pps))
    if vessel := survey.vessel:
        named += [(("vessel", key), getattr(vessel, key)) for key in ("position", "heading", "attitude", "water_depth")]
    for index, body in enumerate(survey.towed):
        named += [(("towed", index, key), getattr(body, key)) for key in ("cable", "depth")]
    streams = [stream.name for stream in survey.streams]
    for key, name in named:
        if isinstance(name, str) and name not in streams:
            yield key, f"there is no stream {name!r}; {suggestion(name, streams)}"


def _messages(survey: Survey) -> Iterator[Problem]:
    names = [name_key(message.name) for message in survey.messages]
    for index, message in enumerate(survey.messages):
        if not names[index] or names[index] in names[:index]:
            yield ("message", index, "name"), f"{message.name!r} is empty or already taken"
        try:
            message.layout()
        except InputError as error:
            yield ("message", index), str(error)
