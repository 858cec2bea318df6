"""Sections hung along their tracks, in three dimensions."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from mpl_toolkits.mplot3d.art3d import Poly3DCollection

from towline_formats.errors import InputError
from towline_formats.table import Array
from towline_processing.navigation.geometry import places_of
from towline_processing.subbottom.horizons import bridged
from towline_processing.subbottom.lines import distances
from towline_processing.subbottom.rasters import DOTS_PER_INCH, View, colouring, raster, vertical_label
from towline_processing.subbottom.reflectors import seabed_for
from towline_processing.subbottom.section import Section

_CELLS = 120_000
_USUAL_HEIGHT = 0.35
_CROWD = 5  # sections
_ROWS_IN_A_CROWD = 45
_SPACINGS = 1.3  # the height of the box in a crowd, in line spacings


def fence(
    sections: Sequence[Section],
    view: View | None = None,
    *,
    height: float = _USUAL_HEIGHT,
    azimuth: float = -50.0,
    elevation: float = 25.0,
    most: tuple[int, int] | None = None,
) -> Figure:
    """Sections hung along their tracks, in 3D. `height` is that of the box against its longer side.

    `most` is the number of traces and samples drawn of each. Five or more sections would hide each other. So their box
    is made lower to suit their spacing, the water is left out, and by default the view ends above the first multiple.
    """
    view = view or View()
    if len({each.is_depth for each in sections}) != 1:
        raise InputError("a fence needs sections that are all in time or all in depth")
    tracks = [_spread_repeated_fixes(places_of(each.positions())) for each in sections]
    sizes = [most or (int(np.sqrt(_CELLS / len(sections))),) * 2] * len(sections)
    seabeds = [np.full(len(each), np.nan) for each in sections]
    if len(sections) >= _CROWD:
        seabeds = [bridged(each.to_time(seabed_for(each).samples)) for each in sections]
        view, lengths = _around_seabed(view, seabeds), np.array([distances(each)[-1] + 1 for each in tracks])
        height *= min(_SPACINGS * _spacing(tracks, lengths.sum()) / _USUAL_HEIGHT, 1)
        shares = _CELLS / _ROWS_IN_A_CROWD * lengths / lengths.sum()
        sizes = [most or (max(int(share), 10), _ROWS_IN_A_CROWD) for share in shares]
    corners, values = zip(*map(_curtain, sections, [view] * len(sections), tracks, seabeds, sizes), strict=True)
    cells, shown = np.concatenate(corners), np.concatenate(values)
    if not len(cells):
        raise InputError("a fence needs two or more traces with a position")

    colours = ScalarMappable(**colouring(shown, view))
    figure = Figure((14, 8), DOTS_PER_INCH)
    axes: Any = figure.add_axes((0, 0.03, 0.92, 0.94), projection="3d", azim=azimuth, elev=elevation)
    # One collection, so that cells of all sections are painted from back to front.
    faces = Poly3DCollection(cells, facecolors=colours.to_rgba(shown), linewidths=0, antialiased=False, clip_on=False)
    axes.add_collection3d(faces)
    faces.set_clip_on(False)
    _frame(axes, cells, height, vertical_label(sections[0]))
    for section, own in zip(sections, corners, strict=True):
        if len(own):
            name = axes.text(*own[0, 0], Path(section.name).stem, size=8, color="navy", parse_math=False, zorder=1000)
            name.set(path_effects=[withStroke(linewidth=2.5, foreground="white")], va="bottom", ha="center")
    figure.colorbar(colours, cax=figure.add_axes((0.93, 0.74, 0.012, 0.22)), label="Amplitude")
    figure.suptitle(view.title or f"{len(sections)} sections along their tracks", parse_math=False)
    figure.text(
        0.99, 0.01, sections[0].navigation().constants.get("GridName", ""), ha="right", size=9, parse_math=False
    )
    return figure


def _spread_repeated_fixes(places: Array) -> Array:
    """Traces that repeat a fix are spread towards the next one, or they would have no width."""
    fresh = np.flatnonzero(np.r_[True, places[1:] != places[:-1]])
    return np.asarray(np.interp(np.arange(len(places)), fresh, places[fresh]))


def _around_seabed(view: View, seabeds: list[Array]) -> View:
    levels = np.concatenate(seabeds)
    if view.bottom is not None or not len(levels := levels[np.isfinite(levels)]):
        return view
    # Under deep water the first multiple is further down than any profiler sees.
    bottom = levels.max() + min(max(2 * np.median(levels) - levels.max(), 0.2 * levels.max()), 50)
    top = max(levels.min() - 0.02 * bottom, 0) if view.top is None else view.top
    return replace(view, top=top, bottom=bottom) if top < bottom else view


def _spacing(tracks: list[Array], length: float) -> float:
    """Between lines, as a share of the area's longer side."""
    places = np.concatenate([each[np.isfinite(each)][:: len(each) // 100 + 1] for each in tracks])
    area = shapely.multipoints(np.column_stack([places.real, places.imag])).convex_hull.area
    return max(float(area / length / max(np.ptp(places.real), np.ptp(places.imag), 1)), 0.02)


def _curtain(section: Section, view: View, track: Array, seabed: Array, most: tuple[int, int]) -> tuple[Array, Array]:
    """The four corners of each cell below the seabed, and its amplitude."""
    picture = raster(section, view, most)
    places = track[picture.traces]
    levels = np.linspace(picture.extent[3], picture.extent[2], picture.values.shape[1] + 1)
    is_water = levels[1:] < seabed[picture.traces[:-1], None]
    trace, row = np.nonzero(np.isfinite(picture.values[:-1]) & np.isfinite(np.diff(places))[:, None] & ~is_water)
    ends = places[trace[:, None] + np.array([0, 1, 1, 0])]
    corners = np.stack([ends.real, ends.imag, levels[row[:, None] + np.array([0, 0, 1, 1])]], axis=2)
    return corners, picture.values[trace, row]


def _frame(axes: Any, cells: Array, height: float, label: str) -> None:
    low, high = cells.min(axis=(0, 1)), cells.max(axis=(0, 1))
    spans = np.maximum((high - low)[:2], 0.3 * (high - low)[:2].max() + 1)
    (west, south), (east, north) = ((low + high)[:2] / 2 + sign * spans / 2 for sign in (-1, 1))
    axes.set(xlim=(west, east), ylim=(south, north), zlim=(high[2], low[2]), zlabel=label)
    # A low box that is seen from the side leaves room above and below.
    tallness = np.abs(np.sin(np.radians(axes.elev))) + height * np.abs(np.cos(np.radians(axes.elev)))
    axes.set_box_aspect((*spans, height * spans.max()), zoom=float(np.clip(0.8 / tallness, 0.9, 1.5)))
    axes.zaxis.get_major_locator().set_params(nbins=int(np.clip(20 * height, 2, 6)))
    axes.tick_params(labelsize=8)
    axes.grid(False)
    for axis, title, span in zip((axes.xaxis, axes.yaxis), ("Easting", "Northing"), spans, strict=True):
        axis.set_label_text(title)
        axis.labelpad = 18
        axis.get_major_locator().set_params(nbins=max(round(5 * span / spans.max()), 2))
        axis.set_major_formatter("{x:.0f}")
