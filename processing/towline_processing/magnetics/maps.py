"""Maps of a magnetic survey."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import AsinhNorm, LogNorm, Normalize
from matplotlib.figure import Figure
from pyproj import CRS

from towline_formats.maps import Grid, drawing
from towline_formats.maps.grid import outer_corners
from towline_formats.table import Array, Table
from towline_processing.magnetics.grids import Product
from towline_processing.plotting import maps
from towline_processing.report.section import Picture

_MOST_LABELS = 150
_LINEAR_NOISES = 10  # the anomaly's scale is linear up to so many times the noise, and logarithmic beyond
_LINEAR_MEDIANS = 3  # likewise for a derivative, in medians of its size
_COVERAGE_RANGE = 10  # times the smallest target, each way
_FINEST = 1e-6  # the least span of a colour scale


@dataclass
class Mapper:
    """What all maps of one survey share. `found` are the targets, and `noise` is in nT."""

    crs: CRS
    tracks: Sequence[Array]
    found: Table
    noise: float

    def grid_map(self, product: Product) -> Picture:
        figure, axes = self._new_map(product.grid, product.title, product.note)
        values = product.grid.values[np.isfinite(product.grid.values)]
        colours, norm, levels = self._colours(product.kind, values)
        maps.draw_grid(axes, product.grid, f"{product.title} ({product.unit})", colours, norm, levels)
        maps.draw_tracks(axes, self.tracks, "white" if colours == "viridis" else "0.25")
        if product.name in ("anomaly", "analytic-signal"):
            self._draw_targets(axes)
        return Picture.of(figure, product.title)

    def coverage_map(self, least: Grid, moment: float, infill: Table, target: str) -> Picture:
        figure, axes = self._new_map(least, "Magnetic coverage", f"Red: {target} could be missed. Black lines: infill")
        norm = LogNorm(moment / _COVERAGE_RANGE, moment * _COVERAGE_RANGE)
        shown = replace(least, values=np.minimum(least.values, 2 * moment * _COVERAGE_RANGE))
        levels = [moment * each for each in (0.1, 0.3, 1, 3, 10)]
        maps.draw_grid(
            axes, shown, "Smallest moment found (A m²)", "RdBu_r", norm, levels, contours=[moment], shaded=False
        )
        maps.draw_tracks(axes, self.tracks)
        ends = np.column_stack([infill["GpsE"], infill["GpsN"]]).reshape(-1, 2, 2)
        axes.add_collection(LineCollection(list(ends), colors="black", linewidths=0.6), autolim=False)
        return Picture.of(figure, "Coverage and infill")

    def _new_map(self, grid: Grid, title: str, note: str) -> tuple[Figure, Axes]:
        (west, north), *_, (east, south) = outer_corners(grid).tolist()
        cell = grid.placement.a * self.crs.axis_info[0].unit_conversion_factor
        subtitle = ". ".join(filter(None, [note, f"Cells of {cell:.4g} m"]))
        figure, axes = maps.new_map((west, south, east, north), title, self.crs, subtitle)
        axes.set_facecolor("0.88")
        return figure, axes

    def _colours(self, kind: str, values: Array) -> tuple[str, Normalize, list[float] | None]:
        """Each colour map changes evenly in lightness: from dark to light, or from white at zero to either end."""
        if kind == "angle":
            return "RdBu_r", Normalize(-90, 90), [-90, -45, 0, 45, 90]
        if kind == "field":
            low, high = np.quantile(values, [0.01, 0.99]).tolist()
            return "viridis", Normalize(low, max(high, low + _FINEST)), None
        linear = (
            _LINEAR_NOISES * self.noise if kind == "anomaly" else _LINEAR_MEDIANS * float(np.median(np.abs(values)))
        )
        largest = max(float(np.abs(values).max()), 2 * linear, _FINEST)
        linear = max(linear, largest / 1e4)
        levels = _decades(linear / 3 if kind == "size" else linear, largest)
        if kind == "size":
            return "viridis", AsinhNorm(linear / 3, 0, largest), [0, *levels]
        return "RdBu_r", AsinhNorm(linear / 3, -largest, largest), [-each for each in levels[::-1]] + levels

    def _draw_targets(self, axes: Axes) -> None:
        east, north = self.found["GpsE"], self.found["GpsN"]
        size = 6 if len(east) <= _MOST_LABELS else 3
        axes.plot(east, north, "P", color="black", markeredgecolor="white", markeredgewidth=0.5, markersize=size)
        box = {"facecolor": "white", "alpha": 0.6, "linewidth": 0, "pad": 0.5}
        for row, name in enumerate(self.found["Target"].tolist() if len(east) <= _MOST_LABELS else ()):
            axes.annotate(name, (east[row], north[row]), (5, 4), textcoords="offset points", fontsize=6.5, bbox=box)

    def wiggle_map(self, shapes: Sequence[drawing.Shape], caption: str) -> Picture:
        polygons = [each for each in shapes if isinstance(each, drawing.Polygon)]
        tracks = [each.points[: len(each.points) // 2] for each in polygons]
        tracks += [each.points for each in shapes if isinstance(each, drawing.Line)]
        points = np.concatenate([*tracks, *(each.points for each in polygons)]) if tracks else np.zeros((1, 2))
        figure, axes = maps.new_map(
            [*points.min(axis=0), *points.max(axis=0)], "Anomaly along the lines", self.crs, caption
        )
        colours = [np.array(each.colour) / 255 for each in polygons]
        axes.add_collection(
            PolyCollection([each.points for each in polygons], facecolors=colours, alpha=0.7, linewidths=0)
        )
        axes.add_collection(LineCollection(tracks, colors="0.3", linewidths=0.25))
        circles = np.array([(each.east, each.north) for each in shapes if isinstance(each, drawing.Circle)]).reshape(
            -1, 2
        )
        axes.plot(*circles.T, "o", color="black", fillstyle="none", markeredgewidth=0.7)
        labels = [each for each in shapes if isinstance(each, drawing.Text)]
        for label in labels if len(labels) <= _MOST_LABELS else ():
            axes.text(label.east, label.north, label.text, fontsize=6, parse_math=False, clip_on=True)
        return Picture.of(figure, "Wiggle map")


def _decades(least: float, most: float) -> list[float]:
    """Round levels from `least` to `most`: 1, 2 and 5 in each decade, or only 1 and 3 if there are many."""
    steps = (1, 2, 5) if most < 100 * least else (1, 3)
    powers = 10.0 ** np.arange(np.floor(np.log10(least)), np.log10(most) + 1)
    return [level for power in powers.tolist() for step in steps if least <= (level := step * power) <= most]
