"""Which raw files a cruise has, where they go in the package, and copying them while they may still grow."""

import os
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from towline_formats import rawlog, switch_record
from towline_formats.errors import InputError, unreadable, warn
from towline_formats.files.written_order import stream_note
from towline_formats.text.names import file_name, unique
from towline_processing.clock import journal
from towline_processing.streams.reading import files_of
from towline_processing.survey import Survey
from towline_processing.survey.files import named_files
from towline_processing.survey.sections.base import as_list
from towline_processing.switching import record_paths

_BLOCK = 1 << 20


@dataclass
class RawLogs:
    """`places` has each file's path under the package's raw folder, in the order in which to copy them."""

    places: dict[Path, Path] = field(default_factory=dict)
    of_stream: dict[str, list[Path]] = field(default_factory=dict)
    _taken: set[str] = field(default_factory=set)

    def add(self, source: Path, place: Path) -> None:
        if source not in self.places:
            # Readers of BagIt disagree on what a % in a name means.
            *folders, name = (file_name(part).replace("%", "_") for part in place.parts)
            self.places[source] = Path(unique(Path(*folders, name).as_posix(), self._taken))
            self._taken.add(self.places[source].as_posix().lower())


def raw_logs_of(survey: Survey) -> RawLogs:
    """All that the logger wrote, also for streams that the survey file no longer has, and each stream's `files`."""
    found, root = RawLogs(), _absolute(survey.resolve(survey.log.dir))
    try:
        # The checksums come first and the clock last, so that neither is out of step with logs that grow meanwhile.
        own_folders = [each for each in sorted(root.glob("*/")) if each.name != journal.FOLDER and _holds_logs(each)]
        for path in [*sorted(root.glob(f"{rawlog.CHECKSUMS}*")), *_files_in(own_folders)]:
            found.add(path, path.relative_to(root))
        for folder in (each for each in own_folders if each.name.startswith(rawlog.RESCUED)):
            warn(f"{folder}: its logs are copied, but give no inventory or navigation until you move them back")
        if record := next((path for path in reversed(record_paths(survey)) if path.is_file()), None):
            found.add(_absolute(record), Path(switch_record.IN_LOG_FOLDER))  # or the pauses would pass for gaps
        for name in survey.stream_names:
            _add_stream(found, survey, name)
        for source, place in {source.parent: place.parent for source, place in found.places.items()}.items():
            for path in _files_in([source.parent / journal.FOLDER] if place.name else []):
                found.add(path, place.parent / journal.FOLDER / path.name)
    except OSError as error:
        raise unreadable(error.filename, error) from None
    if not any(place.name != switch_record.IN_LOG_FOLDER for place in found.places.values()):
        raise InputError(f"{survey.path}: no stream has any logs, so there is nothing to pack")
    return found


def _add_stream(found: RawLogs, survey: Survey, name: str) -> None:
    try:
        paths = [_absolute(path) for path in files_of(survey, survey.stream(name))]
    except InputError as error:
        if survey.stream(name).files and _has_some_files(survey, name):
            raise  # a package that lacks the others would pass for whole
        warn(str(error))
        paths = []
    found.of_stream[name] = paths
    if paths:
        common = os.path.commonpath([path.parent for path in paths])
        for path in paths:
            found.add(path, name / path.relative_to(common))


def _has_some_files(survey: Survey, name: str) -> bool:
    for pattern in as_list(survey.stream(name).files or ()):
        with suppress(InputError):
            return bool(named_files(survey, pattern))
    return False


def _absolute(path: Path) -> Path:
    """A link keeps its own name, which may hold the log's date."""
    return Path(os.path.abspath(path))  # noqa: PTH100


def _holds_logs(folder: Path) -> bool:
    return any(stream_note(path) for path in folder.glob("*.log*"))


def _files_in(folders: Iterable[Path]) -> list[Path]:
    files = (path for folder in folders if folder.is_dir() for path in sorted(folder.iterdir()))
    return [path for path in files if path.is_file() and not path.name.startswith(".")]


def copy(source: Path, target: Path) -> None:
    """Byte for byte. Of a file that is being written, what is there now, up to the end of a line."""
    try:
        original = source.open("rb")
    except OSError as error:
        raise unreadable(source, error) from None
    target.parent.mkdir(parents=True, exist_ok=True)
    with original, target.open("xb") as file:
        status, block = os.fstat(original.fileno()), b"\n"
        while (left := status.st_size - file.tell()) > 0:
            if not (block := original.read(min(left, _BLOCK))):
                raise InputError(f"{source}: it became shorter while it was copied; try again")
            file.write(block)
        if not block.endswith(b"\n"):
            file.write(original.readline(_BLOCK))
    os.utime(target, ns=(status.st_atime_ns, status.st_mtime_ns))
