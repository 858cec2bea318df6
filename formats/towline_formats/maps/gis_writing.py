"""Map layers and tracks as GeoPackage and shapefile, written through GDAL."""

import os
import re
import shutil
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import shapely

from towline_formats.errors import InputError, warn
from towline_formats.files.writing import replacing
from towline_formats.maps.map_layer import MapLayer, multi_line
from towline_formats.maps.polyline import Polyline, TrackStyle, cut_at_antimeridian, drawn_pieces, shared_crs
from towline_formats.table import TIME, Array, Table
from towline_formats.table.arrays import by_channel, to_milliseconds
from towline_formats.text.names import ascii_only, unique

__all__ = ["write_geopackage", "write_shapefile"]

_GEOMETRIES = {"points": "Point", "lines": "MultiLineString", "areas": "MultiPolygon"}
_DATE = "2000-01-01"  # in place of today's, so that the same layers give the same bytes
# A draft need not survive a power cut, so SQLite neither syncs it nor keeps a journal file.
_GDAL_OPTIONS = {
    "OGR_CURRENT_DATE": f"{_DATE}T00:00:00.000Z",
    "OGR_SQLITE_SYNCHRONOUS": "OFF",
    "OGR_SQLITE_JOURNAL": "MEMORY",
}
_UTC = 100  # GDAL's number for that zone
_LONGEST_TITLE, _MOST_BYTES, _MOST_FIELDS = 10, 254, 255  # of a shapefile
# What other programs keep beside a file. Left beside a new one, it would corrupt that or hide its features.
_JOURNALS = ("-wal", "-shm", "-journal")
_SHAPEFILE_EXTRAS = (".prj", ".qix", ".sbn", ".sbx")


def write_geopackage(path: str | os.PathLike[str], layers: Iterable[MapLayer], crs: str | None) -> None:
    """Writes a new file with these layers, of which there must be at least one. Times are UTC, to a millisecond.

    A large layer may be given in several pieces, which must have the same name, kind and attributes.
    """
    path = Path(path)
    begun: dict[str, object] = {}
    with _scratch(path) as folder:
        draft = folder / "draft.gpkg"
        for layer in layers:
            columns = _columns(layer.attributes, {"fid", "geom"})
            pattern = layer.kind, [(name, each.dtype.kind) for name, each in columns.items()]
            is_begun = layer.name in begun
            if begun.setdefault(layer.name, pattern) != pattern:
                raise InputError(f"{path}: two layers are called {layer.name!r}, but differ in kind or attributes")
            zones = {name: np.full(len(each), _UTC) for name, each in columns.items() if each.dtype.kind == "M"}
            _write(
                draft,
                layer,
                columns,
                crs,
                driver="GPKG",
                layer=layer.name,
                append=is_begun,
                gdal_tz_offsets=zones,
                dataset_options={"VERSION": "1.2"},  # older programs warn of a later one
                layer_options={"DESCRIPTION": layer.description},
            )
        if not draft.exists():
            raise InputError(f"{path}: there are no layers to write")
        for ending in _JOURNALS:
            path.with_name(path.name + ending).unlink(missing_ok=True)
        _deliver(draft, path)


def write_shapefile(path: str | os.PathLike[str], layer: MapLayer, crs: str | None) -> None:
    """Writes `path` and the files beside it. Titles are cut to ten letters, and times become text."""
    path = Path(path)
    columns = _columns(layer.attributes, set(), _LONGEST_TITLE)
    if len(columns) > _MOST_FIELDS:
        warn(f"{path}: a shapefile holds only the first {_MOST_FIELDS} of the {len(columns)} attributes")
    columns = {name: _for_dbase(path, name, values) for name, values in list(columns.items())[:_MOST_FIELDS]}
    with _scratch(path) as folder:
        options = {"DBF_DATE_LAST_UPDATE": _DATE, "RESIZE": "YES"}
        _write(
            folder / "draft.shp", layer, columns, crs, driver="ESRI Shapefile", encoding="UTF-8", layer_options=options
        )
        for suffix in _SHAPEFILE_EXTRAS:
            path.with_suffix(suffix).unlink(missing_ok=True)
        for draft in sorted(folder.iterdir()):
            _deliver(draft, path if draft.suffix == ".shp" else path.with_suffix(draft.suffix))


def tracks_to_geopackage(path: Path, lines: Sequence[Polyline]) -> None:
    layer, crs = _tracks(path, lines)
    write_geopackage(path, [layer], crs)


def tracks_to_shapefile(path: Path, lines: Sequence[Polyline]) -> None:
    write_shapefile(path, *_tracks(path, lines))


def _tracks(path: Path, lines: Sequence[Polyline]) -> tuple[MapLayer, str | None]:
    """On their grid if that is known, and else in degrees if they have those."""
    spans = np.array([_span(line.points) for line in lines], TIME).reshape(-1, 2)
    attributes = Table({"LineName": np.array([line.name for line in lines], str)})
    if not np.isnat(spans).all():
        attributes["Start"], attributes["End"] = spans.T
    crs = shared_crs(lines)
    if crs or not all(line.has("GpsLat") for line in lines):
        if not crs:
            warn(f"{path}: the grid of the positions is not known, so the file states no CRS")
        shapes = [multi_line(drawn_pieces(TrackStyle(), line.grid())) for line in lines]
    else:
        crs = "EPSG:4326"
        pieces = (drawn_pieces(TrackStyle(), line.geographic()) for line in lines)
        shapes = [multi_line([part for piece in each for part in cut_at_antimeridian(piece)]) for each in pieces]
    return MapLayer("tracks", "lines", np.array(shapes, object), attributes), crs


def _span(points: Table) -> tuple[Any, Any]:
    known = points["GpsTime"][~np.isnat(points["GpsTime"])] if "GpsTime" in points else np.zeros(0, TIME)
    return (known.min(), known.max()) if len(known) else (None, None)


@contextmanager
def _scratch(path: Path) -> Iterator[Path]:
    """SQLite is slow and unsafe on a network share, so GDAL writes on this computer."""
    try:
        with TemporaryDirectory() as folder:
            yield Path(folder)
    except (OSError, RuntimeError) as error:
        cause = error.strerror if isinstance(error, OSError) else None
        raise InputError(f"{path}: cannot be written: {cause or error}") from None


def _deliver(draft: Path, path: Path) -> None:
    with draft.open("rb") as source, replacing(path) as target:
        shutil.copyfileobj(source, target)


def _write(path: Path, content: MapLayer, columns: dict[str, Array], crs: str | None, **options: Any) -> None:
    import pyogrio  # it loads GDAL

    geometries, kind = shapely.to_wkb(content.shapes), _GEOMETRIES[content.kind]
    pyogrio.set_gdal_config_options(_GDAL_OPTIONS)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "'crs' was not provided")
            pyogrio.raw.write(
                path, geometries, list(columns.values()), list(columns), geometry_type=kind, crs=crs, **options
            )
    finally:
        pyogrio.set_gdal_config_options(dict.fromkeys(_GDAL_OPTIONS))


def _columns(attributes: Table, taken: set[str], longest: int | None = None) -> dict[str, Array]:
    """In the types that GDAL takes, and under titles that differ in more than their case."""
    flat = {title: each for name, values in attributes.items() for title, each in by_channel(name, values).items()}
    columns = {}
    for title, values in flat.items():
        title = unique(_shortened(title) if longest else title, taken, longest)
        taken.add(title.lower())
        if values.dtype.kind == "M":
            columns[title] = to_milliseconds(values)
        elif values.dtype.kind == "f":
            columns[title] = np.where(np.isfinite(values), values, np.nan).astype(float)
        elif values.dtype.kind in "iub":
            columns[title] = values if values.dtype.kind == "b" else values.astype(np.int64)
        else:
            columns[title] = np.array([str(each) for each in values.tolist()], object)
    return columns


def _shortened(title: str) -> str:
    """Each word gives up letters, since titles often differ only in their last.

    >>> _shortened("OffLineMost"), _shortened("MagMomentError"), _shortened("fish.GpsE")
    ('OffLinMost', 'MagMomErro', 'fish_GpsE')
    """
    words = re.findall(r"[A-Z]?[^A-Z]+|[A-Z]+(?![a-z])", re.sub(r"\W", "_", ascii_only(title)))
    while sum(map(len, words)) > _LONGEST_TITLE:
        longest = words.index(max(words, key=len))
        words[longest] = words[longest][:-1]
    return "".join(words)


def _for_dbase(path: Path, title: str, values: Array) -> Array:
    if values.dtype.kind == "M":
        return np.array(["" if each == "NaT" else f"{each}Z" for each in values.astype(str).tolist()], object)
    if values.dtype.kind != "O":
        return values
    cut = np.array([each.encode()[:_MOST_BYTES].decode(errors="ignore") for each in values], object)
    if count := np.count_nonzero(cut != values):
        warn(f"{path}: {title} is cut to the {_MOST_BYTES} bytes that a shapefile holds, in {count} of its rows")
    return cut
