"""The named lines, outlines and points of any vector map file, in the file's own coordinates."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np
import shapely

from towline_formats.errors import InputError, warn
from towline_formats.maps import gis, polyline_text
from towline_formats.maps.polyline import Polyline
from towline_formats.table import Array, Table
from towline_formats.text.numbers import LARGEST

Shape = Literal["line", "outline", "hole", "point"]

# Of the attributes that may hold a name, the likeliest first.
_NAMES = (r"(line_?)?name", r"line(_?(id|no|num|number))?", r"label|title", r".*name.*", r"id")


@dataclass(frozen=True)
class Feature:
    """`GpsE` and `GpsN` of the line are x and y in `crs`, which is None if the file does not state it.

    The holes of a polygon follow its outline. A closed line of a drawing is an outline.
    """

    line: Polyline
    shape: Shape = "line"
    crs: str | None = None


def read(
    path: Path, select: gis.Select | None = None, *, encoding: str | None = None, in_degrees: bool = False
) -> list[Feature]:
    """A file with no GIS ending is read as a line plan. With `in_degrees`, its titles may name latitudes."""
    select = select or {}
    if gis.is_gis(path):
        features = [feature for sheet in gis.read(path, select) for feature in _of_sheet(path, sheet)]
    else:
        lines, crs = polyline_text.read_plan(path, encoding=encoding, in_degrees=in_degrees), gis.crs_beside(path)
        gis.require_attributes(path, select, ["name"])
        wanted = gis.chosen(select, {"name": np.array([line.name for line in lines])}, len(lines))
        features = [Feature(line, crs=crs) for line, is_wanted in zip(lines, wanted, strict=True) if is_wanted]
    if not features:
        raise InputError(f"{path}: it has no shapes{' that `select` fits' if select else ''}")
    return features


def _of_sheet(path: Path, sheet: gis.Sheet) -> Iterator[Feature]:
    is_drawing = path.suffix.lower() == ".dxf"
    if damaged := sum(shape is None or shape.is_empty for shape in sheet.shapes):
        warn(f"{path}: the coordinates of {damaged} of its {len(sheet.shapes)} shapes are missing or damaged")
    with np.errstate(all="ignore"):  # a damaged coordinate is reported below, by its name
        names = _drawing_names(sheet) if is_drawing else _attribute_names(sheet)
    for name, geometry in zip(names, sheet.shapes, strict=True):
        if geometry is not None and geometry.geom_type == "MultiLineString":
            geometry = shapely.line_merge(geometry, directed=True)
        for part in gis.single_parts(geometry):
            for shape, points in _rings_of(part):
                if not (np.abs(points) < LARGEST).all():
                    raise InputError(f"{path}: a coordinate of {name!r} is not a number")
                yield Feature(Polyline(name, Table({"GpsE": points[:, 0], "GpsN": points[:, 1]})), shape, sheet.crs)


def _rings_of(part: Any) -> Iterator[tuple[Shape, Array]]:
    if part.geom_type == "Polygon":
        yield "outline", shapely.get_coordinates(part.exterior)
        for ring in part.interiors:
            yield "hole", shapely.get_coordinates(ring)
    elif part.geom_type == "Point":
        yield "point", shapely.get_coordinates(part)
    else:
        yield "outline" if part.is_closed and len(part.coords) > 3 else "line", shapely.get_coordinates(part)


def _as_name(value: object) -> str:
    if isinstance(value, float):
        return "" if np.isnan(value) else f"{value:.15g}"
    return "" if value is None else unicodedata.normalize("NFC", " ".join(str(value).split()))


def _attribute_names(sheet: gis.Sheet) -> list[str]:
    """Empty where a shape has none."""
    for pattern in _NAMES:
        for title, values in sheet.attributes.items():
            if re.fullmatch(pattern, title, re.IGNORECASE) and any(names := list(map(_as_name, values.tolist()))):
                return names
    return [""] * len(sheet.shapes)


def _drawing_names(sheet: gis.Sheet) -> list[str]:
    """A text is its own name. A line has that of a text at one of its ends, else of a layer that it has to itself."""
    texts = list(map(_as_name, sheet.attributes.get("Text", [None] * len(sheet.shapes))))
    layers = list(map(_as_name, sheet.attributes["Layer"]))
    is_point = shapely.get_type_id(sheet.shapes) == shapely.GeometryType.POINT
    is_line = shapely.get_type_id(sheet.shapes) == shapely.GeometryType.LINESTRING
    lines = np.flatnonzero(is_line & ~shapely.is_closed(sheet.shapes))
    labels = [at for at in np.flatnonzero(is_point) if texts[at]]
    names = [each if point else "" for each, point in zip(texts, is_point, strict=True)]
    on_layer = Counter(layers[at] for at in lines)
    for at in lines:
        if on_layer[layers[at]] == 1 and layers[at] != "0":
            names[at] = layers[at]
    for line, label in _labelled_ends(sheet.shapes[lines], sheet.shapes[labels]):
        names[lines[line]] = texts[labels[label]]
    return names


def _labelled_ends(lines: Array, labels: Array) -> Iterator[tuple[int, int]]:
    """Pairs that are each other's nearest, and no further apart than a tenth of the line's length."""
    if not len(lines) or not len(labels):
        return
    ends = shapely.boundary(lines)
    _, nearest_line = shapely.STRtree(ends).query_nearest(labels, all_matches=False)
    for line, end in enumerate(ends):
        if len(own := np.flatnonzero(nearest_line == line)):
            distances = shapely.distance(end, labels[own])
            if distances.min() <= lines[line].length / 10:
                yield line, int(own[distances.argmin()])
