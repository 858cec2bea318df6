"""Finding recordings and their merged copies, and reading their times and positions."""

import os
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from towline_formats.errors import InputError
from towline_formats.file_kind import HEAD_SIZE
from towline_formats.logs.detect import Paths, expand
from towline_formats.times import SECOND
from towline_processing.recordings import segy, sonar
from towline_processing.recordings.adapter import Adapter, Pings
from towline_processing.survey import Survey
from towline_processing.survey.files import named_files
from towline_processing.survey.sections.recordings import FileOptions, Recording

ADAPTERS: tuple[Adapter, ...] = (*sonar.ADAPTERS, segy.ADAPTER)
FOLDER = "recordings"
_FORMATS = "SEG-Y, XTF or JSF"


def _adapter(path: Path) -> Adapter | None:
    """By content; failing that by extension, so that the format's own reader can say what is wrong."""
    try:
        with path.open("rb") as file:
            head, size = file.read(HEAD_SIZE), path.stat().st_size
    except OSError:
        head, size = b"", 0
    by_extension = next((each for each in ADAPTERS if path.suffix.lower() in each.extensions), None)
    return next((each for each in ADAPTERS if each.recognises(head, size)), by_extension)


def adapter_of(path: Path, options: FileOptions) -> Adapter:
    adapter = _adapter(path) or (segy.ADAPTER if options.sample_format else None)
    if adapter is None:
        raise InputError(f"{path}: {f'is not {_FORMATS}' if path.exists() else 'no such file'}")
    return adapter


def pings(path: str | os.PathLike[str], options: FileOptions | None = None) -> Pings:
    """A row per trace or ping, with `GpsTime` in UTC: spread within whole-second stamps, plus the clock offset.

    A `[[recording]]` will do as `options`.
    """
    options = options or FileOptions()
    found = adapter_of(Path(path), options).read(Path(path), options)
    found.table["GpsTime"] = found.table["GpsTime"] + np.timedelta64(round(options.clock_offset * SECOND), "ns")
    return found


def find(paths: Paths) -> list[Path]:
    """The SEG-Y, XTF and JSF files among files, folders and wildcards. Other files in a folder are passed over."""
    given = [Path(each) for each in ([paths] if isinstance(paths, str | os.PathLike) else paths)]
    if found := [path for path in dict.fromkeys(expand(given)) if path in given or _adapter(path)]:
        return found
    raise InputError(f"{', '.join(map(str, given))}: there is no {_FORMATS} file")


def copy_names(files: Iterable[Path]) -> dict[Path, Path]:
    """Each file's name, under as many of its folders as it takes to tell it from the others."""
    places = {path: Path(os.path.abspath(path)) for path in files}  # noqa: PTH100  (a link keeps its own name)
    counts = Counter(path.name.lower() for path in places)
    twins = [place for place in places.values() if counts[place.name.lower()] > 1]
    common = Path(os.path.commonpath([place.parent for place in twins])) if twins else Path()
    return {path: place.relative_to(common) if place in twins else Path(path.name) for path, place in places.items()}


def folder_of(survey: Survey, recording: Recording) -> Path:
    return survey.resolve(survey.project.output) / FOLDER / recording.name


def targets(survey: Survey, recording: Recording) -> dict[Path, Path]:
    """Each of a recording's files, and where its merged copy goes."""
    folder, output = folder_of(survey, recording), survey.resolve(survey.project.output).resolve()
    # A wildcard must not find what an earlier run wrote.
    products = output / FOLDER if survey.path.resolve().is_relative_to(output) else output
    try:
        named = dict.fromkeys(named_files(survey, recording.files))
        found = [path for path in named if not path.resolve().is_relative_to(products) and _adapter(path)]
        if not found:
            raise InputError(f"there is no {_FORMATS} file among them, outside the output folder")
    except InputError as error:
        raise InputError(f"{survey.path}: `files` of recording {recording.name!r}: {error}") from None
    return {path: folder / name for path, name in copy_names(found).items()}


def merged_copies(survey: Survey, recording: Recording) -> list[Path]:
    """The copies that `towline process` has written of a recording's files."""
    try:
        return [target for target in targets(survey, recording).values() if target.is_file()]
    except InputError:  # it names no files, which the merge reports
        return []
