"""The files that steps write: made safe against a power cut, and told by their content from what others changed."""

import os
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

from towline_formats.errors import InputError
from towline_formats.files.writing import sync_folder
from towline_processing.engine.digests import FileState, is_untouched, state_of
from towline_processing.engine.records import STORE, Record

_SYNCS_AT_ONCE = 8


def states_of(paths: Iterable[Path]) -> dict[str, FileState]:
    """Of those that exist."""
    return {str(path): state_of(path) for path in paths if path.is_file()}


def make_safe(record: Record, root: Path) -> None:
    """Returns once its files, and their names under `root`, are on the disk."""
    files = list(map(Path, record.trace.written))
    folders = {folder for path in files for folder in path.parents if folder.is_relative_to(root)}
    with ThreadPoolExecutor(_SYNCS_AT_ONCE) as pool:  # the disk serves them together
        syncs = [*(pool.submit(_sync, path) for path in files), *(pool.submit(sync_folder, each) for each in folders)]
    for sync in syncs:
        sync.result()


def _sync(path: Path) -> None:
    try:
        with path.open("rb" if os.name == "posix" else "r+b") as file:
            os.fsync(file.fileno())
    except OSError as error:
        raise InputError(f"{path}: cannot be written to the disk: {error.strerror}") from None


def is_as_written(path: Path, state: FileState) -> bool:
    if is_untouched(path, state):
        return True
    with suppress(OSError, InputError):
        status = path.stat()
        if not state.sha256:  # the first release kept only size and time
            return (status.st_size, status.st_mtime_ns) == (state.size, state.changed[0])
        return status.st_size == state.size and state_of(path).sha256 == state.sha256
    return False


def exports_of(record: Record) -> dict[Path, FileState]:
    """What it wrote outside the store."""
    earlier = {name: FileState(size, (changed, 0), "") for name, (size, changed) in record.trace.outputs.items()}
    states = {Path(name): state for name, state in (earlier | record.trace.written).items()}
    return {path: state for path, state in states.items() if path.parts[-4:-3] != (STORE,)}


def remove_outdated(before: Record, record: Record) -> list[Path]:
    """An export that was not written again would contradict those that were.

    One that someone has changed stays, and is returned.
    """
    kept = []
    for path, state in exports_of(before).items():
        if str(path) in record.trace.written or not path.is_file():
            continue
        if is_as_written(path, state):
            path.unlink()
        else:
            kept.append(path)
    return kept


def leftover_warnings(leftovers: Iterable[Path], current: Iterable[Path]) -> list[str]:
    """A folder with no current file in it is named in place of its files."""
    in_use = {folder for path in current for folder in path.parents}
    places = (
        next((folder for folder in reversed(path.parents) if in_use and folder not in in_use), path)
        for path in leftovers
    )
    return [f"{place} is left from an earlier run, and no longer kept current" for place in dict.fromkeys(places)]
