"""Merging one track, or each file's own log, into many files."""

import warnings
from collections.abc import Callable, Iterator
from pathlib import Path

from towline_formats.errors import InputError, InputWarning
from towline_formats.logs.detect import Paths
from towline_formats.table import Table
from towline_processing.geodesy import Projection
from towline_processing.recordings import files, track_files
from towline_processing.recordings.merging import Merged, merge
from towline_processing.recordings.positions import GEOGRAPHIC, GRID, has
from towline_processing.recordings.tracks import projection_near
from towline_processing.survey.sections.recordings import FileOptions


def merge_files(
    paths: Paths,
    folder: Path,
    track: Table | None = None,
    options: FileOptions | None = None,
    crs: str | None = None,
    *,
    max_gap: float = 5.0,
    claim: Callable[[Path], Path] = Path,
) -> Iterator[tuple[Path, Merged | InputError]]:
    """Each copy in `folder`, and what came of it. Without a `track`, each file takes that of its `.odc` log.

    `claim` is given each path before it is written, and may refuse it.
    """
    projection = None if track is None else _projection(crs, track)
    for path, name in files.copy_names(files.find(paths)).items():
        try:
            pings = files.pings(path, options)
            own = track_files.read_track(track_files.companion(path)) if track is None else track
            pings.table["GpsTime"] = track_files.ping_times(own, pings.table["GpsTime"])
            grid = _projection(crs, own) if track is None else projection
            if not grid and (options is None or not options.coordinates):
                _check_kinds(path, pings.table, own)
            result: Merged | InputError = merge(
                path, claim(folder / name), own, options, grid, max_gap=max_gap, pings=pings
            )
        except InputError as error:
            result = error
        yield folder / name, result


def _projection(crs: str | None, track: Table) -> Projection | None:
    projection = projection_near(crs, [track]) if crs else None
    for warning in projection.warnings if projection else ():
        warnings.warn(warning, InputWarning, stacklevel=3)
    return projection


def _check_kinds(path: Path, pings: Table, track: Table) -> None:
    for names, words in ((GRID, "grid positions"), (GEOGRAPHIC, "latitudes and longitudes")):
        if has(pings, names).any() and not has(track, names).any():
            raise InputError(f"{path}: it has {words}, and the navigation has none; give the grid with --crs")
