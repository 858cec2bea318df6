"""Map layers as a page draws them: grids and images as pictures, and the rest as the shapes of survey-map.js."""

import io
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from PIL import Image

from towline_formats.maps import Grid
from towline_formats.maps.features import Feature
from towline_formats.maps.grid import outer_corners
from towline_formats.table import Array

SHADES = np.array([(250, 250, 225), (160, 210, 200), (70, 110, 160)])

Span = tuple[float, float]


def picture(grids: Sequence[Grid], points: Array, span: Span | None = None) -> tuple[bytes, Span | None]:
    """A PNG with a pixel for each point. `span` has the values at the ends of its colours; by default those shown."""
    values, colours = np.full(points.shape[:2], np.nan), np.full((*points.shape[:2], 3), np.nan)
    for grid in grids:
        columns, rows = np.rint(grid.placement.to_pixels(points[..., 0], points[..., 1]))
        within = (columns >= 0) & (columns < grid.values.shape[1]) & (rows >= 0) & (rows < grid.values.shape[0])
        found = grid.values[rows[within].astype(int), columns[within].astype(int)]
        shown = values if found.ndim == 1 else colours
        shown[within] = np.where(np.isnan(found), shown[within], found)
    if (known := np.isfinite(values)).any():
        span = span or (float(values[known].min()), float(values[known].max()))
        stops = np.linspace(*span, len(SHADES))
        colours[known] = np.column_stack([np.interp(values[known], stops, each) for each in SHADES.T])
    pixels = np.dstack([np.nan_to_num(colours).clip(0, 255), 170 * np.isfinite(colours).all(-1)]).astype(np.uint8)
    Image.fromarray(pixels).save(buffer := io.BytesIO(), "png", compress_level=3)
    return buffer.getvalue(), span


def value_span(grids: Sequence[Grid]) -> Span | None:
    """None for colour images."""
    valued = [grid.values for grid in grids if grid.values.ndim == 2 and np.isfinite(grid.values).any()]
    return (float(min(map(np.nanmin, valued))), float(max(map(np.nanmax, valued)))) if valued else None


def box_of(grids: Sequence[Grid]) -> list[float]:
    """West, south, east and north of all their cells."""
    points = np.concatenate([outer_corners(grid) for grid in grids])
    return [*points.min(0).tolist(), *points.max(0).tolist()]


def shapes(features: Sequence[Feature]) -> list[dict[str, Any]]:
    found: list[dict[str, Any]] = []
    for feature in features:
        points = [None if math.isnan(sum(point)) else point for point in feature.line.grid().round(2).tolist()]
        if feature.shape == "hole":
            found[-1]["area"].append(points)
        elif feature.shape == "outline":
            found.append({"area": [points], "label": feature.line.name})
        elif len(points) > 1:
            found.append({"line": points, "label": feature.line.name})
        elif points and points[0]:
            found.append({"symbol": "dot", "at": points[0], "label": feature.line.name})
    return found
