"""The survey file of `towline magnetics process`, from the files that it is given."""

import datetime
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import msgspec
from pyproj import CRS
from pyproj.exceptions import ProjError

from towline_formats.column_map import ColumnMap
from towline_formats.column_map.preview import Preview
from towline_formats.column_map.suggesting import as_toml, toml_value
from towline_formats.errors import InputError, gathering
from towline_formats.files.writing import replacing
from towline_formats.text import read_text
from towline_processing.geodesy import Projection
from towline_processing.geodesy.projection import projected_crs, utm_zone
from towline_processing.magnetics import positioned_files, positioned_lines, sensors
from towline_processing.magnetics.settings import Magnetometer
from towline_processing.survey.sections.project import Project

_FIRST_LINE = "# Written by `towline magnetics process`. Refine it, and run `towline process` on it."
_ADVICE = positioned_files.Advice("--field", "--column, as in GpsE=TITLE and GpsN=TITLE, or GpsLat and GpsLon")
_TO_REFINE = """\
[magnetics]
subfolder = false
# level = "crossovers"  # or "median", or "none"
# threshold = 6  # higher for fewer targets
# reach = 15  # metres from the sensor to the farthest target
# cell = 1  # metres"""


@dataclass
class Choices:
    """The options of the command."""

    crs: str | None = None
    field: str | None = None
    columns: Mapping[str, str] | None = None
    date: datetime.date | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    encoding: str | None = None


def draft(paths: Sequence[Path], folder: Path, choices: Choices) -> tuple[str, list[str]]:
    """The text of a survey file in `folder`, and what was taken from each kind of file."""
    is_geographic = _is_wgs84(choices.crs)
    crs = stated = None if is_geographic else choices.crs
    groups: list[tuple[ColumnMap | None, list[Path]]] = []
    told = []
    for path in paths:
        layout, remarks = None, ["it is read by its format"]
        if choices.field or choices.columns or not positioned_files.has_own_reader(path):
            layout, found = positioned_files.recognise(
                path, _ADVICE, encoding=choices.encoding, field=choices.field, date=choices.date, named=choices.columns
            )
            layout = _in_degrees(layout) if is_geographic else layout
            remarks = found.remarks
            if not crs:
                crs = stated = _stated_crs(found.table)
        crs, layout = _grid_for(path, layout, crs, bool(stated), choices)
        if same := [files for known, files in groups if known == layout]:
            same[0].append(path)
            continue
        groups.append((layout, [path]))
        told += [f"{path}: taken are {positioned_files.in_words(layout)}"] if layout else []
        told += [f"{path}: {remark}" for remark in remarks]
    project = {"crs": crs, "output": ".", "encoding": choices.encoding, "date_order": choices.date_order}
    parts = [_FIRST_LINE, _section("[project]", project)]
    for number, (layout, files) in enumerate(groups, 1):
        name = "mag" if len(groups) == 1 else f"mag{number}"
        keys = {"name": name, "files": [_from_folder(path, folder) for path in files], "date": choices.date}
        parts.append(_section("[[magnetometer]]", keys))
        if layout:
            timing = [f"{key} = {value}" for key, value in as_toml(layout).items() if key != "columns"]
            parts += ["\n".join(["[magnetometer.map]", *timing])] if timing else []
            parts.append(_section("[magnetometer.map.columns]", layout.columns))
    assert crs
    return "\n\n".join([*parts, _TO_REFINE]) + "\n", [*told, f"The grid is {projected_crs(crs).name}."]


def save(path: Path, text: str) -> list[str]:
    """An earlier file of this command may have been refined, so it is kept under another name. Gives warnings."""
    warnings = []
    if path.exists() and (earlier := read_text(path)) != text:
        if not earlier.startswith(_FIRST_LINE):
            raise InputError(f"{path}: exists, and is not from this command; choose another folder")
        copies = (path.with_suffix(f".{number}.toml") for number in range(1, 10_000))
        kept = path.rename(next(each for each in copies if not each.exists()))
        warnings.append(f"the earlier {path.name} is kept as {kept}")
    with replacing(path) as file:
        file.write(text.encode())
    return warnings


def _section(title: str, values: Mapping[str, object]) -> str:
    return "\n".join([title, *(f"{key} = {toml_value(value)}" for key, value in values.items() if value is not None)])


def _from_folder(path: Path, folder: Path) -> str:
    """Relative for a file in or beside the folder, so that both can be moved together."""
    path, folder = path.resolve(), folder.resolve()
    return Path(os.path.relpath(path, folder) if path.is_relative_to(folder.parent) else path).as_posix()


def _is_wgs84(crs: str | None) -> bool:
    try:
        return crs is not None and CRS.from_user_input(crs).equals("EPSG:4326", ignore_axis_order=True)
    except ProjError:
        return False


def _in_degrees(layout: ColumnMap) -> ColumnMap:
    """With a geographic CRS, X and Y are longitude and latitude."""
    if "GpsLat" in layout.columns:
        return layout
    names = {"GpsE": "GpsLon", "GpsN": "GpsLat"}
    return msgspec.structs.replace(
        layout, columns={names.get(name, name): each for name, each in layout.columns.items()}
    )


def _stated_crs(table: Preview) -> str | None:
    """Towline's own export names its grid in a comment."""
    for note in table.notes:
        if note.startswith("/ CRS: "):
            try:
                return projected_crs(note.removeprefix("/ CRS: ").strip()).to_string()
            except InputError:
                return None
    return None


def _grid_for(
    path: Path, layout: ColumnMap | None, crs: str | None, is_stated: bool, choices: Choices
) -> tuple[str, ColumnMap | None]:
    """The CRS, and the map with only the positions that will be used. Eastings are never put on a guessed grid."""
    project = Project(encoding=choices.encoding, date_order=choices.date_order)
    try:
        with gathering([]):
            table, _ = positioned_files.read(path, Magnetometer("", map=layout), project, head_only=True)
    except InputError as error:
        raise InputError(str(error).replace("`date_order` in the column map", "--date-order")) from None
    site = sensors.site_of(table)
    if not is_stated and not site:
        raise InputError(f"{path}: it has no latitudes and longitudes, so name the grid of its positions with --crs")
    crs = crs or utm_zone(*site or (0, 0))
    if layout and site and not is_stated and not positioned_lines.is_on_this_grid(table, Projection(crs, site)):
        columns = {name: each for name, each in layout.columns.items() if name not in ("GpsE", "GpsN")}
        layout = msgspec.structs.replace(layout, columns=columns)
    return crs, layout
