"""Maps with a title, CRS, scale bar and north arrow, and shaded grids with contours to put on them."""

import math
from collections.abc import Sequence

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import LightSource, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, StrMethodFormatter
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar
from pyproj import CRS

from towline_formats.maps import Grid
from towline_formats.table import Array

_WIDTH, _HEIGHTS = 9.0, (4.0, 12.0)  # inches
_MARGINS = (1.0, 0.75, 1.25, 0.7)  # inches: left, bottom, right and top
_MOST_PIXELS = 900  # along a side of a drawn grid
_RELIEF = 0.03  # the height of the whole colour scale, as a share of the grid's longer side
_SHADE = 0.6


def new_map(extent: Sequence[float], title: str, crs: CRS, subtitle: str = "") -> tuple[Figure, Axes]:
    """A map at equal scales that shows at least `extent`: west, south, east and north."""
    west, south, east, north = extent
    left, bottom, right, top = _MARGINS
    across = _WIDTH - left - right
    height = float(np.clip(across * (north - south) / (east - west or 1) + bottom + top, *_HEIGHTS))
    up = height - bottom - top
    figure = Figure((_WIDTH, height))
    axes = figure.add_axes((left / _WIDTH, bottom / height, across / _WIDTH, up / height))
    per_inch = 1.06 * max((east - west) / across, (north - south) / up) or 1.0
    axes.set_xlim((west + east - per_inch * across) / 2, (west + east + per_inch * across) / 2)
    axes.set_ylim((south + north - per_inch * up) / 2, (south + north + per_inch * up) / 2)
    axes.set_autoscale_on(False)
    axis = crs.axis_info[0]
    unit = "m" if axis.unit_conversion_factor == 1 else axis.unit_name
    axes.set(xlabel=f"Easting ({unit})", ylabel=f"Northing ({unit})")
    axes.ticklabel_format(style="plain", useOffset=False)
    axes.tick_params(labelsize=8)
    axes.locator_params(nbins=6)
    figure.text(0.5, 1 - 0.3 / height, title, ha="center", fontsize=13, parse_math=False)
    figure.text(0.5, 1 - 0.55 / height, subtitle, ha="center", fontsize=9, parse_math=False)
    figure.text(0.99, 0.06 / height, crs_label(crs), ha="right", fontsize=8, parse_math=False)
    add_scale_bar(axes, per_inch * across * axis.unit_conversion_factor, axis.unit_conversion_factor)
    axes.annotate(
        "Grid N",
        (1 - 0.35 / across, 1 - 0.1 / up),
        (0, -32),
        "axes fraction",
        "offset points",
        {"arrowstyle": "-|>", "color": "black"},
        ha="center",
        fontsize=8,
    )
    return figure, axes


def crs_label(crs: CRS) -> str:
    return f"{crs.name} ({crs.srs})" if crs.srs.upper().startswith("EPSG:") else crs.name


def add_scale_bar(axes: Axes, metres_across: float, metres_per_unit: float, thickness: float | None = None) -> None:
    """`thickness` is in the unit of the upright axis, if that has another scale."""
    power = 10.0 ** math.floor(math.log10(metres_across / 4))
    metres = max(step * power for step in (1, 2, 5) if step * power <= metres_across / 4 * (1 + 1e-9))
    label = f"{metres / 1000:g} km" if metres >= 1000 else f"{metres:g} m"
    thickness = thickness or metres_across / metres_per_unit / 250
    bar = AnchoredSizeBar(
        axes.transData, metres / metres_per_unit, label, "lower left", 0.4, 0.5, size_vertical=thickness
    )
    bar.patch.set(alpha=0.8, linewidth=0)
    axes.add_artist(bar)


def draw_grid(
    axes: Axes,
    grid: Grid,
    label: str,
    colours: str,
    norm: Normalize,
    levels: Sequence[float] | None = None,
    is_depth: bool = False,
    *,
    contours: Sequence[float] | None = None,
    shaded: bool = True,
) -> None:
    """A grid with north up, lit from the north-west. The colour bar marks `levels`, which are the default `contours`.

    High values are shaded as hills, or if the grid `is_depth` as hollows.
    """
    every = max(grid.values.shape) // _MOST_PIXELS + 1
    values = np.ma.masked_invalid(grid.values[::every, ::every])
    rows, columns = (every * np.arange(size) for size in values.shape)
    east, north = grid.placement.to_map(columns, 0 * columns)[0], grid.placement.to_map(0 * rows, rows)[1]
    heights = np.ma.filled(norm(values), np.nan)
    image = matplotlib.colormaps[colours](heights, bytes=True)
    if shaded:
        brightness = _brightness(np.clip(1 - heights if is_depth else heights, -1, 2))
        image[..., :3] = np.minimum(image[..., :3] * brightness[..., None], 255)
    half = every * grid.placement.a / 2
    extent = (east[0] - half, east[-1] + half, north[-1] - half, north[0] + half)
    axes.imshow(image, extent=extent, aspect="auto", interpolation="nearest")
    if levels is None:
        levels = list(MaxNLocator(10).tick_values(norm.vmin or 0, norm.vmax or 0))
    levels = [each for each in levels if 0 <= norm(each) <= 1]
    low, high = values.min(), values.max()
    if drawn := [each for each in contours or levels if low < each < high]:
        axes.contour(east, north, values, drawn, colors="black", linewidths=0.3, alpha=0.55, linestyles="solid")
    is_under, is_over = np.nanmin(heights) < -1e-6, np.nanmax(heights) > 1 + 1e-6
    bar = axes.figure.colorbar(
        ScalarMappable(norm, colours),
        cax=axes.inset_axes((1.025, 0.15, 0.03, 0.7)),
        label=label,
        ticks=levels,
        format=StrMethodFormatter("{x:g}"),
        extend=("neither", "min", "max", "both")[is_under + 2 * is_over],
    )
    bar.ax.minorticks_off()
    bar.ax.tick_params(labelsize=8)


def _brightness(heights: Array) -> Array:
    """1 on level ground, so that its colour is the colour bar's."""
    light = LightSource(azdeg=315, altdeg=45).direction
    southwards, eastwards = np.nan_to_num(np.gradient(heights * _RELIEF * max(heights.shape)))
    lit = (light[2] - eastwards * light[0] + southwards * light[1]) / np.sqrt(1 + eastwards**2 + southwards**2)
    return np.asarray(1 + _SHADE * (lit.clip(0) - light[2]))


def draw_tracks(axes: Axes, tracks: Sequence[Array], colour: str = "0.25") -> None:
    """Each has a row of easting and northing for each point. Many tracks are drawn fainter, lest they hide the map."""
    alpha = float(np.clip(25 / max(len(tracks), 1), 0.3, 0.7))
    axes.add_collection(LineCollection(tracks, colors=colour, linewidths=0.3, alpha=alpha), autolim=False)
