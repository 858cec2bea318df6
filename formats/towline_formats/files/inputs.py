"""Finding and opening data files."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from towline_formats.errors import InputError, naming
from towline_formats.file_kind import read_head
from towline_formats.logs.detect import Paths, expand


@contextmanager
def opened(path: Path, *, update: bool = False) -> Iterator[BinaryIO]:
    """Any error within, the system's included, becomes an `InputError` that names the file."""
    with naming(path):
        try:
            with path.open("r+b") if update else path.open("rb") as file:
                yield file
        except OSError as error:
            raise InputError(f"cannot be {'changed' if update else 'read'}: {error.strerror or error}") from None


def head_of(path: Path) -> tuple[bytes, int]:
    """As `read_head`, but a file that cannot be read looks empty, and its reader will say why."""
    try:
        return read_head(path)
    except InputError:
        return b"", 0


def files_among(paths: Paths, is_wanted: Callable[[Path], object], what: str) -> list[Path]:
    """The files that are named, and the wanted ones in folders and wildcards, each once."""
    given = [Path(each) for each in ([paths] if isinstance(paths, str | os.PathLike) else paths)]
    if found := [path for path in dict.fromkeys(expand(given)) if path in given or is_wanted(path)]:
        return found
    raise InputError(f"{', '.join(map(str, given))}: there is no {what} file")
