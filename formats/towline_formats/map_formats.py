"""The formats in which tracks are exported, ours and other packages', by the entry point `towline.exports`."""

import re
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cache, partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

from towline_formats import plugins
from towline_formats.errors import InputError, suggestion
from towline_formats.plugins import on_demand

if TYPE_CHECKING:
    from towline_formats.maps import Polyline

_GROUP = "exports"
# What `exports` and `--to` already mean by these, and the files that already stand beside the tracks.
_TAKEN_NAMES = (
    "csv", "p190", "catalogue", "plan", "mat", "towline", "glog", "openrvdas", "raw", "survey", "segy", "xtf", "jsf",
)  # fmt: skip
_SHORT_NAMES = {"gpkg": "geopackage", "shp": "shapefile"}
_TAKEN_SUFFIXES = (".csv", ".txt", ".mat", ".190")


@dataclass(frozen=True)
class Export:
    """A format for tracks, to register under `towline.exports`. The entry point's name is the one that users give.

    `write(path, lines)` writes a list of `Polyline` to a file whose name ends in `suffix`. Their points have `GpsE`
    and `GpsN`, or with `geographic` have `GpsLat` and `GpsLon` on WGS 84. NaN is a gap.

    A format that `states_crs` finds the grid in the points' constant `Crs`. Where no grid is known, it may get only
    latitudes and longitudes. `beside` are the suffixes of further files that belong to the main one.
    """

    suffix: str
    write: Callable[[Path, Sequence["Polyline"]], None]
    _: KW_ONLY
    geographic: bool = False
    states_crs: bool = False
    beside: tuple[str, ...] = ()


# Some of these writers take a second to import.
KML = Export(".kml", on_demand("towline_formats.maps.kml:write"), geographic=True)
GEOJSON = Export(".geojson", on_demand("towline_formats.maps.geojson:write"), geographic=True)
DXF = Export(".dxf", on_demand("towline_formats.maps.dxf:write"))
AUTOCAD = Export(".scr", on_demand("towline_formats.maps.autocad:write"))
GEOSOFT = Export(".xyz", on_demand("towline_formats.maps.geosoft:write"))
GEOPACKAGE = Export(".gpkg", on_demand("towline_formats.maps.gis_writing:tracks_to_geopackage"), states_crs=True)
SHAPEFILE = Export(
    ".shp",
    on_demand("towline_formats.maps.gis_writing:tracks_to_shapefile"),
    states_crs=True,
    beside=(".shx", ".dbf", ".prj", ".cpg"),
)


@cache
def registered() -> dict[str, Export]:
    """By name, ours first."""
    plugins.require_own(_GROUP)
    exports = {}
    for name, export in plugins.load(_GROUP, _accepted).items():
        if name in _TAKEN_NAMES:
            plugins.failed(_GROUP, name, ValueError("that name is already taken"), "is left out")
        elif not re.fullmatch(r"[a-z0-9][-a-z0-9_.]*", name):
            plugins.failed(_GROUP, name, ValueError("its name must be lower-case letters and digits"), "is left out")
        else:
            exports[name] = export
    return exports


def _accepted(thing: Any) -> Export:
    if not isinstance(thing, Export):
        raise TypeError("it must be an Export")
    if not re.fullmatch(r"\.[a-z0-9]+", thing.suffix):
        raise ValueError(f"its suffix must be a point and lower-case letters or digits, not {thing.suffix!r}")
    return thing


def by_suffix() -> dict[str, str]:
    """The name of the export that each suffix stands for: the first that has it."""
    return {export.suffix: name for name, export in reversed(registered().items())}


def full_name(name: str) -> str:
    """Two formats are as well known by their suffixes."""
    return name if name in registered() else _SHORT_NAMES.get(name, name)


def why_unusable(name: str, others: Sequence[str] = ()) -> str | None:
    """In words, if the name is neither that of a working export nor among the `others` that may stand for one."""
    if name in others or full_name(name) in registered():
        return None
    missing = (
        f"there is no export {name!r}, or its package is not installed: {suggestion(name, [*registered(), *others])}"
    )
    return plugins.problem_of(_GROUP, name) or missing


def _export_named(name: str) -> Export:
    if problem := why_unusable(name):
        raise InputError(problem)
    return registered()[full_name(name)]


def file_name(name: str) -> str:
    """The usual name of an export's file. No two exports share one."""
    suffix = _export_named(name).suffix
    is_its_own = by_suffix()[suffix] == full_name(name) and suffix not in _TAKEN_SUFFIXES
    return f"tracks{suffix}" if is_its_own else f"tracks-{name}{suffix}"


def is_geographic(name: str) -> bool:
    return name in registered() and registered()[name].geographic


def states_crs(name: str) -> bool:
    return name in registered() and registered()[name].states_crs


def claimed(name: str, path: Path, claim: Callable[[Path], Path]) -> Path:
    """Passes each file that the export will write through `claim`, and returns the main one."""
    main = claim(path)
    for suffix in _export_named(name).beside:
        claim(path.with_suffix(suffix))
    return main


def write(
    name: str, path: Path, lines: Sequence["Polyline"], crs: str | None = None, claim: Callable[[Path], Path] = Path
) -> None:
    """`crs` is the grid of the lines. `claim` is given each path before any is written, and may refuse it."""
    from towline_formats.maps.polyline import with_crs  # it loads pyproj

    name, export, path = full_name(name), _export_named(name), claimed(name, path, claim)
    lines = with_crs(lines, crs) if crs else lines
    if plugins.is_own(_GROUP, name):
        export.write(path, lines)
    else:
        plugins.guarded(_GROUP, name, partial(_write_whole, export))(path, lines)


def _write_whole(export: Export, path: Path, lines: Sequence["Polyline"]) -> None:
    """A plug-in that fails must not leave half a file, nor spoil the one that was there."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(prefix=".", suffix=".part", dir=path.parent) as folder:
        written = Path(folder, path.name)
        export.write(written, lines)
        if not written.is_file():
            raise FileNotFoundError("it wrote no file")
        for each in Path(folder).iterdir():  # some formats have further files beside the main one
            each.replace(path.with_name(each.name))
