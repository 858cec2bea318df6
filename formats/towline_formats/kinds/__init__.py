"""The formats that are recognised by their content before a file is taken for a log."""

from pathlib import Path

from towline_formats.errors import InputError
from towline_formats.files.inputs import read_head
from towline_formats.kinds import magnetics, segy, sonar, streamer
from towline_formats.kinds.kind import FileKind
from towline_formats.rawlog import SIGNATURE

KINDS = (*sonar.KINDS, *segy.KINDS, *magnetics.KINDS, *streamer.KINDS)


def kind_of(path: Path, as_stream: bool = False) -> FileKind | None:
    """`as_stream` looks only for the formats that hold messages."""
    if not path.is_file():  # a pipe can be read only once
        return None
    head, size = read_head(path)
    if head.startswith(SIGNATURE):  # whatever its messages look like
        return None
    return next((kind for kind in KINDS if (kind.messages or not as_stream) and kind.recognises(head, size)), None)


def common_kind(files: list[Path]) -> FileKind | None:
    """The kind of files that must all be of one."""
    kinds = [kind_of(path) for path in files]
    for path, kind in zip(files, kinds, strict=True):
        if kind is not kinds[0]:
            odd, name = (path, kind.name) if kind else (files[0], kinds[0] and kinds[0].name)
            raise InputError(f"{odd}: it is {name}, and cannot be taken together with files of another format")
    return kinds[0] if kinds else None
