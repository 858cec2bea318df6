"""Finding and opening data files."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from towline_formats.errors import InputError, naming, unreadable
from towline_formats.files.paths import Paths, expand

HEAD_SIZE = 16_384


@contextmanager
def opened(path: Path, *, update: bool = False) -> Iterator[BinaryIO]:
    """Any error within, the system's included, becomes an `InputError` that names the file."""
    with naming(path):
        try:
            with path.open("r+b") if update else path.open("rb") as file:
                yield file
        except OSError as error:
            raise InputError(f"cannot be {'changed' if update else 'read'}: {error.strerror or error}") from None


def read_head(path: Path) -> tuple[bytes, int]:
    """The first bytes of a file and its size, by which its format is recognised."""
    try:
        with path.open("rb") as file:
            return file.read(HEAD_SIZE), path.stat().st_size
    except OSError as error:
        raise unreadable(path, error) from None


def head_of(path: Path) -> tuple[bytes, int]:
    """As `read_head`, but a file that cannot be read looks empty, and its reader will say why."""
    try:
        return read_head(path)
    except InputError:
        return b"", 0


def files_among(
    paths: Paths, is_wanted: Callable[[Path], object], what: str, *, subfolders: bool = False
) -> list[Path]:
    """The files that are named, and the wanted ones in folders and wildcards, each once."""
    given = [Path(each) for each in ([paths] if isinstance(paths, str | os.PathLike) else paths)]
    places = with_subfolders(given) if subfolders else given
    if found := [path for path in dict.fromkeys(expand(places)) if path in given or is_wanted(path)]:
        return found
    raise InputError(f"{', '.join(map(str, given))}: there is no {what} file")


def with_subfolders(paths: list[Path]) -> list[Path]:
    """The same files and wildcards. A folder is replaced by those in and below it that have files."""
    return [place for path in paths for place in _folders_with_files(path) or [path]]


def _folders_with_files(top: Path) -> list[Path]:
    """A folder and those below it, but not hidden ones, nor the output of `towline process`, which holds copies."""
    found = []
    for folder, below, _ in os.walk(top):
        below[:] = sorted(name for name in below if name[0] != "." and not Path(folder, name, "_store").is_dir())
        with suppress(InputError):
            expand(folder)
            found.append(Path(folder))
    return found
