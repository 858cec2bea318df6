"""KML, GeoJSON, DXF, shapefile and GeoPackage, read through GDAL, and the CRS that a map file states."""

import codecs
import re
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import msgspec
import numpy as np
import shapely
from pyproj import CRS
from pyproj.exceptions import ProjError

from towline_formats import text
from towline_formats.errors import InputError, suggestion, unreadable, warn
from towline_formats.table import Array

Select = Mapping[str, str | float]

SUFFIXES = (".geojson", ".json", ".kml", ".kmz", ".shp", ".zip", ".gpkg", ".dxf")
COMPANIONS = (".prj", ".shx", ".dbf", ".cpg")
_GEOJSON = (".geojson", ".json")
_DXF_VERSION = re.compile(rb"\$ACADVER\s+1\s+AC(\d{4})")


class Sheet(NamedTuple):
    """One layer of a file: shapely geometries, a column for each attribute, and the CRS if the file states one."""

    name: str
    shapes: Array
    attributes: dict[str, Array]
    crs: str | None


def is_gis(path: Path) -> bool:
    return path.suffix.lower() in SUFFIXES


def companions(path: Path) -> list[Path]:
    """The files beside a map file that belong to it: the parts of a shapefile, or any file's `.prj`."""
    found = []
    for suffix in COMPANIONS if path.suffix.lower() == ".shp" else (".prj",):
        found += [each for each in (path.with_suffix(suffix), path.with_suffix(suffix.upper())) if each.is_file()][:1]
    return found


def crs_beside(path: Path) -> str | None:
    """From the `.prj` file of the same name, which GIS programs also put beside drawings and text."""
    for each in companions(path):
        if each.suffix.lower() == ".prj":
            try:
                return CRS.from_user_input(text.read_text(each, None).strip()).to_wkt()
            except ProjError:
                raise InputError(
                    f"{each}: it holds no CRS that is known, and should state that of {path.name}"
                ) from None
    return None


def read(path: Path, select: Select) -> list[Sheet]:
    """The shapes whose attributes are as in `select`."""
    import pyogrio  # it loads GDAL

    try:
        with path.open("rb") as file:
            version = _DXF_VERSION.search(file.read(4096))
    except OSError as error:
        raise unreadable(path, error) from None
    # From AutoCAD 2007 on, a DXF is UTF-8. GDAL would go by the code page that it still names.
    pyogrio.set_gdal_config_options({"DXF_ENCODING": "UTF-8" if version and int(version[1]) >= 1021 else None})
    try:
        with warnings.catch_warnings(record=True, action="always") as complaints:
            names = pyogrio.list_layers(path.absolute())[:, 0]
            layers = [pyogrio.raw.read(path.absolute(), layer=name, force_2d=True) for name in names]
    except UnboundLocalError:  # pyogrio's own error, when a CRS is not UTF-8
        raise InputError(f"{path}: its CRS cannot be read as text; save its .prj file as UTF-8") from None
    except (RuntimeError, ValueError) as error:
        raise InputError(f"{path}: cannot be read as a map: {str(error).partition(';')[0]}") from None
    warn(*dict.fromkeys(f"{path}: {each.message}" for each in complaints if each.category is RuntimeWarning))
    if path.suffix.lower() in _GEOJSON:
        _require_features(path)
    sheets = []
    for name, (facts, _, geometries, values) in zip(names, layers, strict=True):
        if geometries is not None:
            attributes = dict(zip(facts["fields"], values, strict=True))
            attributes.setdefault("Layer", np.full(len(geometries), name, object))  # in KML, the folder
            with np.errstate(invalid="ignore"):  # whoever uses the shapes says which has no numbers
                shapes = shapely.from_wkb(geometries, on_invalid="fix")
            sheets.append(Sheet(name, shapes, attributes, _stated_crs(path, facts["crs"], shapes)))
    require_attributes(path, select, [name for sheet in sheets for name in sheet.attributes])
    return [_selected(sheet, select) for sheet in sheets]


class _Typed(msgspec.Struct):
    type: Any = None


class _Collection(_Typed):
    features: list[_Typed] = []


def _require_features(path: Path) -> None:
    """GDAL passes over a member of another type without a word, and a line or a zone would be lost."""
    try:
        collection = msgspec.json.decode(path.read_bytes().removeprefix(codecs.BOM_UTF8), type=_Collection)
    except (msgspec.DecodeError, UnicodeError, RecursionError):  # GDAL also reads what is not quite JSON
        return
    for number, member in enumerate(collection.features if collection.type == "FeatureCollection" else (), 1):
        if member.type != "Feature":
            raise InputError(f"{path}: feature {number}: its type must be 'Feature', not {repr(member.type)[:80]}")


def _stated_crs(path: Path, crs: str | None, shapes: Array) -> str | None:
    if crs is None:
        return crs_beside(path) or _geolocation(path)
    # GeoJSON without a `crs` member is in degrees by its standard, but people also write grids so.
    is_geojson = path.suffix.lower() in _GEOJSON
    if is_geojson and CRS(crs).is_geographic and (np.abs(shapely.get_coordinates(shapes)) > 1000).any():
        return crs_beside(path)
    return crs


def _geolocation(path: Path) -> str | None:
    """The grid that a CAD program has noted in a drawing. GDAL does not read it."""
    if path.suffix.lower() != ".dxf" or b"AcDbGeoData" not in path.read_bytes().partition(b"OBJECTS")[2]:
        return None
    from ezdxf.filemanagement import readfile
    from ezdxf.lldxf.const import DXFError

    try:
        geodata = readfile(path).modelspace().get_geodata()
        return f"EPSG:{geodata.get_crs()[0]}" if geodata else None
    except (DXFError, OSError):
        warn(f"{path}: its geographic location gives no EPSG code, and is passed over")
        return None


def _selected(sheet: Sheet, select: Select) -> Sheet:
    wanted = chosen(select, sheet.attributes, len(sheet.shapes))
    attributes = {name: values[wanted] for name, values in sheet.attributes.items()}
    return sheet._replace(shapes=sheet.shapes[wanted], attributes=attributes)


def require_attributes(path: Path, select: Select, known: list[str]) -> None:
    for name in select:
        if name not in known:
            raise InputError(f"{path}: its shapes have no attribute {name!r}; {suggestion(name, known)}")


def chosen(select: Select, attributes: Mapping[str, Array], count: int) -> Array:
    wanted = np.ones(count, bool)
    for name, value in select.items():
        values = attributes[name].tolist() if name in attributes else [None] * count
        wanted &= np.array([each == value or str(each) == value for each in values], bool)
    return wanted


def single_parts(geometry: Any) -> Iterator[Any]:
    if hasattr(geometry, "geoms"):
        for part in geometry.geoms:
            yield from single_parts(part)
    elif geometry is not None and not geometry.is_empty:
        yield geometry
