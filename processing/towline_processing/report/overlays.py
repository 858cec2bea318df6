"""The layers of the report's map that are not tracks: pictures of grids, and lines, areas and points."""

import io
import math
from base64 import b64encode
from collections.abc import Iterable, Sequence
from typing import Any

import msgspec
import numpy as np
import shapely

from towline_formats.maps import Grid, Polyline
from towline_formats.maps.grid import outer_corners
from towline_formats.maps.map_layer import MapLayer
from towline_formats.table import Array
from towline_processing.report.packing import packed

Box = tuple[float, float, float, float]
"""West, south, east and north."""

DECIMALS = 2
_MOST_CORNERS, _MOST_POINTS, _MOST_SHAPES = 30_000, 3000, 2000
PIXELS = 1400
# From dark to light in even steps, as the eye sees them.
_SHADES = [(68, 1, 84), (65, 68, 135), (42, 120, 142), (34, 168, 132), (122, 209, 81), (253, 231, 37)]
_KINDS = ("Covered", "Kind", "Coverage", "Horizon", "Verdict")  # attributes that tell a layer's shapes apart
_MOST_KINDS = 6


class Overlay(msgspec.Struct, omit_defaults=True):
    """An entry of the map's key. `shapes` are as survey-map.js takes them, but with their points packed."""

    name: str
    title: str
    shapes: list[dict[str, Any]]
    note: str = ""
    shades: list[tuple[int, int, int]] = []
    is_hidden: bool = False


def box_around(points: Array, margin: float = 0.0) -> Box | None:
    """`margin` is a share of its longer side."""
    points = points[np.isfinite(points).all(1)]
    if not len(points):
        return None
    low, high = points.min(0), points.max(0)
    room = margin * max(float((high - low).max()), 100.0)
    west, south, east, north = np.r_[low - room, high + room].tolist()
    return west, south, east, north


def of_grids(name: str, title: str, grids: Sequence[Grid], unit: str = "", within: Box | None = None) -> Overlay | None:
    """Tiles as one picture, north up. None if they show nothing."""
    from PIL import Image

    box = box_around(np.vstack([outer_corners(each) for each in grids]))
    if box and within:
        box = max(box[0], within[0]), max(box[1], within[1]), min(box[2], within[2]), min(box[3], within[3])
    if not box or box[0] >= box[2] or box[1] >= box[3]:
        return None
    values, colours = _sampled(grids, box)
    overlay = Overlay(name, title, [])
    if (is_known := np.isfinite(values)).any():
        low, high = np.percentile(values[is_known], (0.5, 99.5)).tolist()
        stops = np.linspace(low, max(high, low + 1e-9), len(_SHADES))
        colours[is_known] = np.column_stack(
            [np.interp(values[is_known], stops, each) for each in np.transpose(_SHADES)]
        )
        overlay.shades, overlay.note = _SHADES, f"{low:.4g} to {high:.4g} {unit}".rstrip()
    elif not np.isfinite(colours).any():
        return None
    pixels = np.dstack([np.nan_to_num(colours).clip(0, 255), 255 * np.isfinite(colours).all(-1)]).astype(np.uint8)
    Image.fromarray(pixels).save(buffer := io.BytesIO(), "webp", quality=75, method=1)
    overlay.shapes = [{"image": f"data:image/webp;base64,{b64encode(buffer.getvalue()).decode()}", "box": box}]
    return overlay


def _sampled(grids: Sequence[Grid], box: Box) -> tuple[Array, Array]:
    west, south, east, north = box
    finest = min(math.hypot(each.placement.a, each.placement.d) for each in grids)
    step = max(max(east - west, north - south) / PIXELS, finest)
    columns, rows = (max(round(size / step), 1) for size in (east - west, north - south))
    x, y = np.meshgrid(
        west + (np.arange(columns) + 0.5) * (east - west) / columns,
        north - (np.arange(rows) + 0.5) * (north - south) / rows,
    )
    values, colours = np.full(x.shape, np.nan, np.float32), np.full((*x.shape, 3), np.nan, np.float32)
    for grid in grids:
        across, down = np.rint(grid.placement.to_pixels(x, y))
        within = (across >= 0) & (across < grid.values.shape[1]) & (down >= 0) & (down < grid.values.shape[0])
        found = grid.values[down[within].astype(int), across[within].astype(int)]
        shown = values if found.ndim == 1 else colours
        shown[within] = np.where(np.isnan(found), shown[within], found)
    return values, colours


def of_polylines(name: str, polylines: Sequence[Polyline]) -> Overlay:
    """A `[[layer]]` of lines and points."""
    factor = math.ceil(sum(len(each.points) for each in polylines) / _MOST_CORNERS)
    shapes = []
    for each in polylines[:_MOST_SHAPES]:
        points = each.grid()
        if len(points) == 1:
            shapes.append({"at": points[0].tolist(), "label": each.name})
        elif len(points):
            is_kept = (np.arange(len(points)) % factor == 0) | np.isnan(points[:, 0])
            is_kept[-1] = True
            shapes.append({"line": _packed([points[is_kept]]), "label": each.name, "dashed": True})
    note = f"the first {_MOST_SHAPES} of {len(polylines)}" if len(polylines) > _MOST_SHAPES else ""
    return Overlay(f"layer {name}", name, shapes, note)


def of_layer(layer: MapLayer) -> list[Overlay]:
    """An entry for each kind of shape that it has, such as covered and not covered."""
    title, has_shape = layer.name.replace("_", " ").capitalize(), ~shapely.is_missing(layer.shapes)
    column = next((name for name in _KINDS if name in layer.attributes), None)
    kinds = layer.attributes[column] if column else np.zeros(len(has_shape), bool)
    found = sorted(set(kinds[has_shape].tolist()))
    if not column or len(found) > _MOST_KINDS:
        return [_overlay(layer, layer.name, title, has_shape)] if has_shape.any() else []
    overlays = []
    for kind in found:
        words = kind if isinstance(kind, str) else f"{'' if kind else 'not '}{column.lower()}"
        overlays.append(_overlay(layer, f"{layer.name} {words}", f"{title}: {words}", has_shape & (kinds == kind)))
    return overlays


def _overlay(layer: MapLayer, name: str, title: str, rows: Array) -> Overlay:
    shapes, is_hidden = layer.shapes[rows], layer.name not in ("plan", "underway")
    if layer.kind == "points":
        factor = math.ceil(len(shapes) / _MOST_POINTS)
        points = _packed([shapely.get_coordinates(shapes[::factor])])
        return Overlay(name, title, [{"dots": points}], f"one in {factor}" if factor > 1 else "", is_hidden=is_hidden)
    parts, note = _simplified(shapely.get_parts(shapes))
    if layer.kind == "lines":
        drawn = [{"line": _packed(map(shapely.get_coordinates, parts))}]
    else:
        drawn = [{"area": _packed(map(shapely.get_coordinates, shapely.get_rings(parts)))}]
    return Overlay(name, title, drawn, note, is_hidden=is_hidden)


def _simplified(parts: Array) -> tuple[Array, str]:
    note = ""
    if len(parts) > _MOST_CORNERS // 10:
        note = f"the largest {_MOST_CORNERS // 10} of {len(parts)}"
        parts = parts[np.argsort(-shapely.length(parts), kind="stable")[: _MOST_CORNERS // 10]]
    tolerance = 0.1
    while shapely.get_num_coordinates(parts).sum() > _MOST_CORNERS:
        parts = shapely.simplify(parts, tolerance, preserve_topology=False)
        parts, tolerance = shapely.get_parts(parts[~shapely.is_empty(parts)]), 2 * tolerance
    return parts, note


def _packed(pieces: Iterable[Array]) -> list[str]:
    """Eastings and northings, with a missing value after each piece."""
    joined = np.vstack([np.zeros((0, 2)), *(part for piece in pieces for part in (piece, np.full((1, 2), np.nan)))])
    return [packed(each, DECIMALS) for each in joined.T]
