"""Polylines as GeoJSON (RFC 7946)."""

import json
import os
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np

from towline_formats.files.writing import replacing
from towline_formats.maps.polyline import Polyline, TrackStyle, cut_at_antimeridian, drawn_labels, drawn_pieces
from towline_formats.table import Array

__all__ = ["write"]


def write(
    path: str | os.PathLike[str], lines: Iterable[Polyline], *, crs: str | None = None, style: TrackStyle | None = None
) -> None:
    """Writes a feature for each line, broken at gaps and at 180°, and one for each KP label that the style asks for."""
    style, features = style or TrackStyle(), []
    for line in lines:
        coordinates = line.geographic(crs).round(8)
        pieces = [part for piece in drawn_pieces(style, coordinates) for part in cut_at_antimeridian(piece)]
        features.append(_feature(pieces, {"name": line.name, **_time_span(line)}))
        for point, label in drawn_labels(style, line, coordinates):
            features.append(_feature([point[None]], {"name": label, "line": line.name}))
    _write_features(Path(path), features)


def write_shapes(
    path: Path,
    shapes: Iterable[tuple[Any, dict[str, Any]]],
    to_geographic: Callable[[Array, Array], tuple[Array, Array]],
) -> None:
    """Shapely shapes on a grid, each with its properties. `to_geographic` gives latitude and longitude."""
    import shapely

    def in_degrees(points: Array) -> Array:
        latitude, longitude = to_geographic(points[:, 0], points[:, 1])
        return np.column_stack([np.unwrap(longitude, period=360), latitude])

    features = []
    for shape, properties in shapes:
        placed = shapely.set_precision(shapely.make_valid(shapely.transform(shape, in_degrees)), 1e-8)
        geometry = shapely.geometry.mapping(shapely.orient_polygons(placed))
        features.append({"type": "Feature", "properties": properties, "geometry": geometry})
    _write_features(path, features)


def _write_features(path: Path, features: list[dict[str, Any]]) -> None:
    document = json.dumps({"type": "FeatureCollection", "features": features}, separators=(",", ":"))
    with replacing(path) as file:
        file.write(document.replace("<", "\\u003c").encode() + b"\n")  # inert even if pasted into a web page


def _time_span(line: Polyline) -> dict[str, str]:
    if "GpsTime" not in line.points or not len(known := line.column("GpsTime")[~np.isnat(line.column("GpsTime"))]):
        return {}
    return {"start": f"{str(known.min())[:23]}Z", "end": f"{str(known.max())[:23]}Z"}


def _feature(pieces: list[Array], properties: dict[str, str]) -> dict[str, Any]:
    shapes = [
        {"type": "LineString", "coordinates": piece.tolist()}
        if len(piece) > 1
        else {"type": "Point", "coordinates": piece[0].tolist()}
        for piece in pieces
    ]
    geometry = shapes[0] if shapes else None
    if len(shapes) > 1:  # few programs take a collection, so a lone fix becomes a line of no length
        parts = [(piece if len(piece) > 1 else piece.repeat(2, 0)).tolist() for piece in pieces]
        geometry = {"type": "MultiLineString", "coordinates": parts}
    return {"type": "Feature", "properties": properties, "geometry": geometry}
