"""The mosaic and the coverage as maps for a client."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path as Outline
from matplotlib.patheffects import withStroke

from towline_formats.maps import tiled_geotiff
from towline_formats.maps.grid import outer_corners
from towline_formats.table import Table
from towline_processing.geodesy import Projection
from towline_processing.plotting.maps import new_map
from towline_processing.plotting.pictures import colour_map
from towline_processing.sonar.coverage import Coverage, polygons_of
from towline_processing.sonar.crossings import crossings
from towline_processing.sonar.lines import Line

_MOST_PIXELS, _DOTS_PER_INCH = 1800, 170
_MOST_NAMES = 40
_KINDS = {
    "once": ("#9ecae1", "seen once"),
    "twice": ("#2171b5", "seen twice"),
    "nadir": ("#fdae6b", "nadir gap"),
    "hole": ("#cb181d", "hole"),
}
_BESIDE: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1), "frameon": False, "fontsize": 8}
_HALO = [withStroke(linewidth=2, foreground="white")]


def mosaic_map(
    path: Path,
    lines: Sequence[Line],
    projection: Projection,
    title: str,
    *,
    contacts: Table | None = None,
    colours: str = "copper",
) -> Figure:
    """The mosaic in the GeoTIFF `path`, with the tracks, their crossings and any contacts."""
    grid = tiled_geotiff.read_reduced(path, _MOST_PIXELS)
    (west, north), *_, (east, south) = outer_corners(grid).tolist()
    figure, axes = new_map((west, south, east, north), title, projection.crs, _subtitle(lines))
    figure.set_dpi(_DOTS_PER_INCH)
    low, high = np.nanpercentile(grid.values, (0.2, 99.8)) if np.isfinite(grid.values).any() else (0, 255)
    extent = (west, east, south, north)
    axes.imshow(grid.values, colour_map(colours), vmin=min(low, 80), vmax=max(high, 176), extent=extent, aspect="auto")
    _draw_tracks(axes, lines, "deepskyblue")
    if contacts is not None and len(contacts):
        axes.plot(
            contacts["GpsE"], contacts["GpsN"], "o", color="lime", fillstyle="none", markersize=12, label="contact"
        )
        for name, *place in zip(*(contacts[each][:_MOST_NAMES] for each in ("Contact", "GpsE", "GpsN")), strict=True):
            _write_name(axes, name, place[0], place[1])
    axes.legend(**_BESIDE)
    return figure


def coverage_map(found: Coverage, lines: Sequence[Line], projection: Projection, title: str) -> Figure:
    figure, axes = new_map(shapely.total_bounds(list(found.shapes.values())), title, projection.crs, _subtitle(lines))
    figure.set_dpi(_DOTS_PER_INCH)
    keys = []
    for kind, share in zip(*(found.summary()[each] for each in ("Kind", "Share")), strict=True):
        colour, words = _KINDS[kind]
        keys.append(Patch(color=colour, label=f"{words}\n{share:.1f} %"))
        if polygons := polygons_of(shapely.orient_polygons(found.shapes[kind])):
            rings = (Outline(shapely.get_coordinates(ring), closed=True) for ring in shapely.get_rings(polygons))
            axes.add_artist(PathPatch(Outline.make_compound_path(*rings), facecolor=colour, linewidth=0))
    _draw_tracks(axes, lines, "black")
    axes.legend(handles=keys + axes.get_legend_handles_labels()[0], **_BESIDE)
    return figure


def _subtitle(lines: Sequence[Line]) -> str:
    length = sum(line.along()[-1] for line in lines) / 1000
    words = f"{len(lines)} {'line' if len(lines) == 1 else 'lines'}, {length:.2f} km"
    ends = np.concatenate([line.pings["GpsTime"][[0, -1]] for line in lines])
    days = np.unique(ends[~np.isnat(ends)].astype("datetime64[D]"))
    return f"{words}, {' to '.join(map(str, np.unique(days[[0, -1]])))}" if len(days) else words


def _draw_tracks(axes: Axes, lines: Sequence[Line], colour: str) -> None:
    for number, line in enumerate(lines):
        every = len(line.pings) // 500 + 1
        east, north = line.pings["GpsE"][::every], line.pings["GpsN"][::every]
        axes.plot(east, north, color=colour, linewidth=0.4, linestyle=(0, (6, 6)), label=None if number else "track")
        if len(lines) <= _MOST_NAMES and len(known := np.flatnonzero(np.isfinite(east))):
            _write_name(axes, line.name, east[known[0]], north[known[0]])
    found = crossings([line.ground(slice(None), 0.0) for line in lines])
    if len(found):
        axes.plot(found["GpsE"], found["GpsN"], "x", color=colour, markersize=5, label="crossing")


def _write_name(axes: Axes, name: str, east: float, north: float) -> None:
    axes.annotate(
        name, (east, north), (7, 5), textcoords="offset points", fontsize=7, parse_math=False, path_effects=_HALO
    )
