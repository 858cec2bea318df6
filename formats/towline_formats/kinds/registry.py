"""Loads the formats that are registered under the entry point `towline.formats`, and asks them about a file."""

from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

from towline_formats import plugins
from towline_formats.errors import InputError
from towline_formats.files.inputs import read_head
from towline_formats.kinds.kind import Conversion, FileFormat, Options
from towline_formats.rawlog import SIGNATURE

_GROUP = "formats"
_UNSTATED: dict[str, Any] = {"start": None, "end": None, "extent": {}, "rejects": {}, "warnings": []}


@cache
def registered() -> tuple[FileFormat, ...]:
    """In the order in which they are asked."""
    plugins.require_own(_GROUP)
    loaded = plugins.load(_GROUP, _accepted)
    formats = (each if plugins.is_own(_GROUP, name) else _guarded(name, each) for name, each in loaded.items())
    return tuple(sorted(formats, key=lambda each: each.order))


def kind_of(path: Path, as_stream: bool = False) -> FileFormat | None:
    """`as_stream` looks only for the formats that hold messages."""
    if not path.is_file():  # a pipe can be read only once
        return None
    head, size = read_head(path)
    if head.startswith(SIGNATURE):  # whatever its messages look like
        return None
    candidates = (kind for kind in registered() if kind.messages or not as_stream)
    return next((kind for kind in candidates if kind.recognises(head, size)), None)


def common_kind(files: list[Path]) -> FileFormat | None:
    """The kind of files that must all be of one."""
    kinds = [kind_of(path) for path in files]
    for path, kind in zip(files, kinds, strict=True):
        if kind is not kinds[0]:
            odd, name = (path, kind.name) if kind else (files[0], kinds[0] and kinds[0].name)
            raise InputError(f"{odd}: it is {name}, and cannot be taken together with files of another format")
    return kinds[0] if kinds else None


def _accepted(thing: Any) -> FileFormat:
    if not isinstance(thing, FileFormat):
        raise TypeError("it must be a FileFormat, such as `table_format` gives")
    if not isinstance(thing.order, int):
        raise TypeError("its order must be a whole number")
    if not all(isinstance(each, Conversion) for each in thing.conversions.values()):
        raise TypeError("each of its conversions must be a Conversion")
    return thing


def _guarded(name: str, kind: FileFormat) -> FileFormat:
    """A plug-in's format. Its failure spoils only its own files, and is then named."""
    guard = partial(plugins.guarded, _GROUP, name)

    def recognises(head: bytes, size: int) -> bool:
        try:
            return bool(kind.recognises(head, size))
        except plugins.FAILURES as error:
            plugins.failed(_GROUP, name, error, "failed in its recogniser")
            return False

    def summary(path: Path, options: Options) -> dict[str, Any]:
        stated = kind.summary(path, options)
        return stated | {key: value for key, value in _UNSTATED.items() if key not in stated}

    return replace(
        kind,
        recognises=recognises,
        read=guard(kind.read),
        summary=guard(summary),
        messages=guard(kind.messages) if kind.messages else None,
        tracks=guard(kind.tracks) if kind.tracks else None,
        conversions={to: each._replace(write=guard(each.write)) for to, each in kind.conversions.items()},
    )
