"""Polylines on a map, for a notebook."""

from collections.abc import Iterable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from towline_formats.maps.polyline import Polyline, TrackStyle, drawn_labels, drawn_pieces

__all__ = ["draw"]


def draw(lines: Iterable[Polyline], *, style: TrackStyle | None = None, axes: Axes | None = None) -> Axes:
    """Plots polylines in grid coordinates at equal scales, each with its name at its first point, and the style's marks
    and labels.

    >>> from towline_formats.table import Table
    >>> line = Polyline("L1", Table({"GpsE": [0, 0, 9], "GpsN": [0, 5, 9]}))
    >>> axes = draw([line], style=TrackStyle(mark_every=2))
    >>> [(text.get_text(), *map(float, text.get_position())) for text in axes.texts]
    [('L1', 0.0, 0.0), ('1', 0.0, 0.0), ('3', 9.0, 9.0)]
    """
    axes, style = axes or Figure((9, 6), layout="constrained").subplots(), style or TrackStyle()
    for number, line in enumerate(lines):
        points = line.grid()
        colour = tuple(part / 255 for part in style.colour) if style.colour else f"C{number}"
        for index, piece in enumerate(drawn_pieces(style, points)):
            axes.plot(*piece.T, color=colour, linewidth=0.8)
            if index == 0 and style.name_height:
                axes.text(*piece[0], line.name, fontsize=8, ha="right", rotation=style.name_angle, parse_math=False)  # type: ignore[call-arg]
        if style.mark_every:
            axes.plot(*np.transpose(points[:: style.mark_every]), ".", color=colour)
        for (east, north), label in drawn_labels(style, line, points):
            axes.text(east, north, label, fontsize=6, rotation=style.label_angle)
    axes.set(xlabel="Easting", ylabel="Northing")
    axes.set_aspect("equal", "datalim")
    axes.ticklabel_format(style="plain", useOffset=False)
    return axes
