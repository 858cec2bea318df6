"""Maps of a sub-bottom survey: its mis-ties, and a surface or isopach."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from matplotlib.transforms import Bbox
from pyproj import CRS

from towline_formats.maps import Grid
from towline_formats.maps.grid import outer_corners
from towline_formats.table import Array, Table
from towline_processing.plotting import maps
from towline_processing.subbottom.lines import Line
from towline_processing.subbottom.misties import DOUBTFUL, GOOD, OUTLIER, UNPICKED

_MARKS = {GOOD: ("o", "tab:blue"), OUTLIER: ("D", "tab:red"), DOUBTFUL: ("s", "tab:orange"), UNPICKED: ("X", "0.5")}
_MOST_LABELS = 150
_FONT_SIZE, _LETTER_WIDTH = 7, 4.6  # points
_HALO = withStroke(linewidth=2, foreground="white")


def mistie_map(lines: Sequence[Line], misties: Table, column: str, title: str, subtitle: str, crs: CRS) -> Figure:
    """Each crossing is labelled with its `column`. Where they are too many, only the outliers are."""
    places = np.concatenate([line.places for line in lines])
    extent = np.nanmin(places.real), np.nanmin(places.imag), np.nanmax(places.real), np.nanmax(places.imag)
    figure, axes = maps.new_map(extent, title, crs, subtitle)
    labels = _Labels(axes)
    for verdict, (marker, colour) in _MARKS.items():
        rows = misties.take(misties["Verdict"] == verdict)
        axes.plot(rows["GpsE"], rows["GpsN"], marker, color=colour, markersize=5, label=f"{verdict} ({len(rows)})")
        if verdict == UNPICKED or (len(misties) > _MOST_LABELS and verdict != OUTLIER):
            continue
        for east, north, metres in list(zip(rows["GpsE"], rows["GpsN"], rows[column], strict=True))[:_MOST_LABELS]:
            labels.add(f"{round(metres, 2) + 0:+.2f}", east, north, colour)
    _draw_lines(axes, lines, labels)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize=8, frameon=False, handletextpad=0.1, borderpad=0)
    return figure


def surface_map(
    grid: Grid, levels: Array, lines: Sequence[Line], label: str, colours: str, titles: tuple[str, str], crs: CRS
) -> Figure:
    (west, north), *_, (east, south) = outer_corners(grid).tolist()
    figure, axes = maps.new_map((west, south, east, north), titles[0], crs, titles[1])
    low, high = float(np.nanmin(grid.values)), float(np.nanmax(grid.values))
    maps.draw_grid(axes, grid, label, colours, Normalize(low, max(high, low + 0.01)), levels.tolist(), is_depth=True)
    _draw_lines(axes, lines, _Labels(axes))
    return figure


class _Labels:
    """Each goes to the first corner of its point at which it hides no earlier label."""

    def __init__(self, axes: Axes) -> None:
        self._axes, self._taken = axes, list[Bbox]()

    def add(self, text: str, east: float, north: float, colour: str) -> None:
        x, y = self._axes.transData.transform((east, north)) * 72 / self._axes.figure.dpi
        width = _LETTER_WIDTH * len(text)
        corners = [(across, up) for up in (4, -10, 13, -19) for across in (4, -4 - width)]
        boxes = [Bbox.from_bounds(x + across, y + up, width, _FONT_SIZE + 1) for across, up in corners]
        free = next((at for at, box in enumerate(boxes) if not box.count_overlaps(self._taken)), 0)
        self._taken.append(boxes[free])
        label = self._axes.annotate(text, (east, north), corners[free], textcoords="offset points", parse_math=False)
        label.set(color=colour, fontsize=_FONT_SIZE, path_effects=[_HALO])


def _draw_lines(axes: Axes, lines: Sequence[Line], labels: _Labels) -> None:
    maps.draw_tracks(axes, [np.column_stack([line.places.real, line.places.imag]) for line in lines])
    for line in lines if len(lines) <= _MOST_LABELS / 3 else ():
        if len(places := line.places[np.isfinite(line.places)]):
            labels.add(line.name, places[0].real, places[0].imag, "0.2")
