"""The map of the report."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.transforms import Affine2D

from towline_formats.line_plan import PlannedLine
from towline_formats.maps import Grid, Polyline
from towline_processing.report.line_profile import Track
from towline_processing.report.section import Picture
from towline_processing.report.strip_chart import COLOURS

_MOST_NAMES = 60


def track_map(
    lines: Sequence[tuple[str, Mapping[str, Track]]],
    plan: list[PlannedLine],
    layers: Mapping[str, list[Grid | Polyline]],
) -> Picture:
    figure = Figure((9, 6), layout="constrained")
    axes = figure.subplots()
    for planned in plan:
        axes.plot(*np.array(planned.points).T, color="0.85", linewidth=4)
    for number, name in enumerate(lines[0][1]):
        east, north = (np.concatenate([[*tracks[name][axis], np.nan] for _, tracks in lines]) for axis in (0, 1))
        axes.plot(east, north, color=COLOURS[number % len(COLOURS)], linewidth=0.8, zorder=3)
    for name, tracks in lines if len(lines) <= _MOST_NAMES else ():
        east, north = np.array(tracks["vessel"])
        for row in np.flatnonzero(np.isfinite(east))[:1]:
            axes.text(east[row], north[row], f" {name}", fontsize=8, parse_math=False, clip_on=True)
    extent = axes.dataLim.frozen()  # layers may reach far beyond the survey
    for name, contents in layers.items():
        for content in contents:
            _draw_layer(axes, name, content)
    axes.dataLim.set(extent)
    axes.autoscale()
    axes.set(xlabel="Easting", ylabel="Northing")
    axes.set_aspect("equal", "datalim")
    axes.ticklabel_format(style="plain", useOffset=False)
    axes.grid(alpha=0.3)
    handles = [Line2D([], [], color=COLOURS[n % len(COLOURS)], label=name) for n, name in enumerate(lines[0][1])]
    figure.legend(handles=handles, loc="outside upper right", ncols=6, frameon=False)
    return Picture.of(figure, "Tracks over the plan and the map layers")


def _draw_layer(axes: Axes, name: str, content: Grid | Polyline) -> None:
    if isinstance(content, Polyline):
        axes.plot(*content.grid().T, color="0.25", linewidth=1, linestyle="--")
        return
    step, place = max(content.values.shape) // 2000 + 1, content.placement
    values, is_colour = content.values[::step, ::step], content.values.ndim == 3
    to_map = Affine2D().scale(step) + Affine2D.from_values(place.a, place.d, place.b, place.e, place.c, place.f)
    shown = np.nan_to_num(values, nan=255).astype(np.uint8) if is_colour else values
    image = axes.imshow(shown, cmap="bone_r", alpha=0.6, transform=to_map + axes.transData)
    image.sticky_edges.x.clear()
    image.sticky_edges.y.clear()
    axes.yaxis.set_inverted(False)
    if not is_colour and len(axes.figure.axes) == 1:
        axes.figure.colorbar(image, ax=axes, shrink=0.6).set_label(name, parse_math=False)
