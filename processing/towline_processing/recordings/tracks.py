"""Tracks, P1/90 and the catalogue from recordings."""

from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np

from towline_formats import csv_table, map_formats, p190
from towline_formats.errors import InputError, suggestion, warn
from towline_formats.files.overwriting import told_apart
from towline_formats.files.paths import PathLike, Paths
from towline_formats.maps import Polyline, polyline_text
from towline_formats.maps.polyline import thinned_rows
from towline_formats.table import Table
from towline_processing.exports import p190_export
from towline_processing.geodesy import Projection
from towline_processing.recordings import files
from towline_processing.recordings.positions import GEOGRAPHIC, GRID, completed, has, is_placed, projection_near
from towline_processing.recordings.settings import FileOptions
from towline_processing.tables import labelled

_NAMES = {"p190": "p190", "catalogue": "catalogue.txt", "csv": "tracks.csv", "plan": "tracks.txt"}
_BY_EXTENSION = {".190": "p190", ".p190": "p190", ".csv": "csv"}
_KEPT = ("GpsKP", "GpsTime", *GEOGRAPHIC, *GRID, "WaterDepth")


def usual_name(kind: str) -> str:
    """Of the file or folder of a kind of export."""
    return _NAMES.get(kind) or map_formats.file_name(kind)


def as_track(name: Path, pings: Table, channel: int = 0) -> Polyline:
    rows = pings.take(pings["Channel"] == channel) if "Channel" in pings else pings
    points = rows.select(column for column in _KEPT if column in rows)
    if "GpsKP" not in points:
        points["GpsKP"] = np.arange(1, len(points) + 1)
    return Polyline("_".join(name.with_suffix("").parts), points)


def read_tracks(
    paths: Paths,
    crs: str | Projection | None = None,
    *,
    options: FileOptions | None = None,
    file_crs: str | None = None,
    channel: int = 0,
) -> tuple[list[Polyline], Projection | None]:
    """A track for each file that has positions, and the projection of their `GpsE` and `GpsN`.

    Without `crs`, latitudes and longitudes go to their UTM zone, and grid positions stay as they are. `file_crs` is the
    grid of the files, if it is not `crs`. Among several files, one that cannot be read is passed over with a warning.
    """
    lines, found = [], files.find(paths)
    names = files.copy_names(found)
    for path, name in zip(names, told_apart(names.values()), strict=True):
        try:
            pings = files.read_pings(path, options or FileOptions())
            warn(*pings.warnings)
            line = as_track(name, pings.table, channel)
            if not is_placed(line.points).any():
                which = f" for channel {channel}" if channel else ""
                raise InputError(f"{path}: it has no positions{which}")
            lines.append(line)
        except InputError as error:
            if len(found) == 1:
                raise
            warn(str(error))
    if not lines:
        raise InputError(f"{found[0].parent}: no file has positions")
    tables = [line.points for line in lines]
    own_grid = projection_near(file_crs, tables) if file_crs and crs else None
    projection = projection_near(crs or file_crs, tables, own_grid)
    return [Polyline(line.name, completed(line.points, projection, own_grid)) for line in lines], projection


def write_tracks(
    path: PathLike,
    lines: Iterable[Polyline],
    projection: Projection | None,
    *,
    to: str | None = None,
    every: int = 1,
    template: PathLike | None = None,
    p190_units: str = "NNMMM",
    claim: Callable[[Path], Path] = Path,
) -> list[Path]:
    """Writes tracks as P1/90, a catalogue, a table or a map: as `to` says, or else the extension.

    P1/90 goes into the folder `path`, a file for each track, unless `path` has an extension. `template` is its header.
    `every` thins the points, but keeps the last. `claim` is given each path before it is written, and may refuse it.
    Returns the files written.
    """
    path = Path(path)
    kind = map_formats.full_name(to) if to else (map_formats.by_suffix() | _BY_EXTENSION).get(path.suffix.lower())
    kinds = [*_NAMES, *map_formats.registered()]
    if kind is None or kind not in kinds:
        raise InputError(f"{path}: give the format with --to: {suggestion(kind or '', kinds)}")
    lines = [Polyline(line.name, line.points.take(thinned_rows(len(line.points), every))) for line in lines]
    needed = GEOGRAPHIC if map_formats.is_geographic(kind) else None if kind == "csv" else GRID
    if (kind == "p190" and not projection) or (needed and not all(has(line.points, needed).any() for line in lines)):
        raise InputError(f"{path}: {kind} needs to know the grid of the positions; give its CRS (--crs)")
    if kind == "p190" and projection:
        return _write_p190(path, lines, projection, Path(template) if template else None, p190_units, claim)
    if kind == "catalogue":
        heading = projection.crs.name if projection else ""
        p190.write_catalogue(
            claim(path),
            [_as_p190(line, projection) for line in lines],
            heading=heading,
            encoding=_catalogue_encoding(lines),
        )
    elif kind == "csv":
        named = (labelled(line.points, LineName=line.name) for line in lines)
        csv_table.save(claim(path), Table.concat(named))
    elif kind == "plan":
        polyline_text.write_plan(claim(path), lines)
    else:
        map_formats.write(kind, path, lines, projection.crs.to_string() if projection else None, claim)
    return [path]


def _write_p190(
    path: Path,
    lines: list[Polyline],
    projection: Projection,
    template: Path | None,
    units: str,
    claim: Callable[[Path], Path],
) -> list[Path]:
    short = p190_export.line_names(line.name for line in lines)
    warn(
        *(
            f"{path}: the name of {name} in P1/90 records is {each!r}"
            for name, each in short.items()
            if each != p190_export.line_name(name)
        )
    )
    if path.suffix and not path.is_dir():
        named = [line.points.select(line.points) for line in lines]
        for line, points in zip(lines, named, strict=True):
            points["LineName"] = np.full(len(points), short[line.name])
        p190_export.write_table(claim(path), Table.concat(named), projection, line=None, template=template, units=units)
        return [path]
    if len({line.name.lower() for line in lines}) < len(lines):
        raise InputError(f"{path}: two files have the same name before their extension, so their P1/90 would be one")
    targets = [claim(path / f"{line.name}.190") for line in lines]
    for line, target in zip(lines, targets, strict=True):
        p190_export.write_table(
            target, line.points, projection, line=line.name, short_name=short[line.name], template=template, units=units
        )
    return targets


def _as_p190(line: Polyline, projection: Projection | None) -> p190.P190:
    points = line.points.take(has(line.points, GRID))
    points["PointNum"] = points["GpsKP"]
    if projection:
        points["GpsLat"], points["GpsLon"] = projection.to_own_datum(points["GpsE"], points["GpsN"])
    return p190.P190([], points, name=line.name)


def _catalogue_encoding(lines: list[Polyline]) -> str:
    """The catalogue's usual code page, if it holds the files' names."""
    names = "".join(line.name for line in lines)
    return next(
        each
        for each in ("cp1252", "cp1251", "utf-8")
        if names.encode(each, "ignore").decode(each) == names or each == "utf-8"
    )
