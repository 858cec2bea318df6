"""Finding recordings and their merged copies, and reading their times and positions."""

import os
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from towline_formats.errors import InputError, warn
from towline_formats.files.inputs import files_among
from towline_formats.files.paths import PathLike, Paths
from towline_formats.table import Table
from towline_formats.times import SECOND
from towline_processing.recordings import segy, sonar
from towline_processing.recordings.adapter import Adapter, Pings
from towline_processing.recordings.settings import FileOptions, Recording
from towline_processing.survey import Survey
from towline_processing.survey.files import named_files

ADAPTERS: tuple[Adapter, ...] = (sonar.ADAPTER, segy.ADAPTER)
FOLDER = "recordings"
_FORMATS = "SEG-Y, XTF or JSF"


def _adapter(path: Path) -> Adapter | None:
    return next((each for each in ADAPTERS if each.takes(path)), None)


def adapter_of(path: Path, options: FileOptions) -> Adapter:
    adapter = _adapter(path) or (segy.ADAPTER if options.sample_format else None)
    if adapter is None:
        raise InputError(f"{path}: {f'is not {_FORMATS}' if path.exists() else 'no such file'}")
    return adapter


def read_pings(path: Path, options: FileOptions) -> Pings:
    found = adapter_of(path, options).read(path, options)
    found.table["GpsTime"] = found.table["GpsTime"] + np.timedelta64(round(options.clock_offset * SECOND), "ns")
    return found


def pings(path: PathLike, *, options: FileOptions | None = None) -> Table:
    """The time and position of each trace or ping, as the file has them.

    `GpsTime` is spread within whole-second stamps, and has the clock offset. A `[[recording]]` will do as `options`.
    """
    found = read_pings(Path(path), options or FileOptions())
    warn(*found.warnings)
    return found.table


def find(paths: Paths) -> list[Path]:
    """The SEG-Y, XTF and JSF files among files, folders and wildcards. Other files in a folder are passed over."""
    return files_among(paths, _adapter, _FORMATS)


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
        named = dict.fromkeys(named_files(survey, recording.files, subfolders=True))
        found = [path for path in named if not path.resolve().is_relative_to(products) and _adapter(path)]
        if not found:
            raise InputError(f"there is no {_FORMATS} file among them, outside the output folder")
    except InputError as error:
        raise InputError(f"{survey.path}: `files` of recording {recording.name!r}: {error}") from None
    return {path: folder / name for path, name in copy_names(found).items()}


def recording_named(survey: Survey, name: str) -> Recording:
    found: Recording = next(each for each in survey.recordings if each.name == name)
    return found
