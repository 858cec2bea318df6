"""The navigation plots of the report."""

from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache

import matplotlib.dates
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Affine2D

from towline_formats.line_plan import PlannedLine
from towline_formats.maps import Grid, Polyline
from towline_formats.maps.polyline import thinned_rows
from towline_formats.table import Array, Table
from towline_processing.report.section import Picture

Track = tuple[list[float], list[float]]

_SERIES = {"Depth": "Depth (m)", "CableLen": "Cable (m)", "WaterDepth": "Water depth (m)"}
_COLUMNS = 900  # of pixels across a plot
_MOST_NAMES = 60


def _legend(figure: Figure, names: Iterable[str], where: str) -> None:
    handles = [Line2D([], [], color=f"C{n}", label=name) for n, name in enumerate(names)]
    figure.legend(handles=handles, loc=where, ncols=6, frameon=False)  # type: ignore[call-overload]


def thinned_track(track: Table) -> Track:
    rows = thinned_rows(len(track), len(track) // 400 + 1)
    return track["GpsE"][rows].tolist(), track["GpsN"][rows].tolist()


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
        axes.plot(east, north, color=f"C{number}", linewidth=0.8, zorder=3)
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
    _legend(figure, lines[0][1], "outside upper right")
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


def line_profile(objects: Mapping[str, Table], off_line: Mapping[str, Array]) -> Picture:
    """Against time, with a tick at each flagged row."""
    panels = {"Off line (m)": off_line} if off_line else {}
    for column, title in _SERIES.items():
        if series := {name: track[column] for name, track in objects.items() if column in track}:
            panels[title] = series
    panels["Heading (°)"] = {name: _unwrapped(track["Head"]) for name, track in objects.items()}
    figure = _frame(tuple(panels), tuple(objects))
    for axes, values in zip(figure.axes, panels.values(), strict=True):
        for number, (name, track) in enumerate(objects.items()):
            shown = values.get(name, np.zeros(0))
            flagged = np.flatnonzero(track["QMask"][: len(shown)])
            flagged = flagged[np.unique(flagged * _COLUMNS // len(track), return_index=True)[1]]
            for line, rows in zip(axes.lines[2 * number :], (_extremes(shown), flagged), strict=False):
                line.set_data(matplotlib.dates.date2num(track["GpsTime"][rows]), shown[rows])  # type: ignore[no-untyped-call]
        axes.relim()
    for axes in figure.axes:
        axes.autoscale_view()
    return Picture.of(figure, "The line against UTC")


@lru_cache(maxsize=2)
def _frame(titles: tuple[str, ...], objects: tuple[str, ...]) -> Figure:
    """Laid out by hand and used for line after line, since making axes takes longer than drawing them."""
    height = 0.7 + 1.2 * len(titles)
    figure = Figure((9, height))
    margins = {"left": 0.09, "right": 0.97, "top": 1 - 0.4 / height, "bottom": 0.3 / height, "hspace": 0.12}
    for axes, title in zip(
        figure.subplots(len(titles), sharex=True, squeeze=False, gridspec_kw=margins)[:, 0], titles, strict=True
    ):
        for number in range(len(objects)):
            axes.plot([], [], color=f"C{number}", linewidth=0.8)
            axes.plot([], [], "|", color="red", markersize=4, zorder=3)
        axes.set_ylabel(title, fontsize=9)
        axes.yaxis.set_label_coords(-0.075, 0.5)
        axes.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
        if "epth" in title:
            axes.yaxis.set_inverted(True)
        axes.ticklabel_format(axis="y", useOffset=False)
        axes.grid(alpha=0.3)
    figure.axes[-1].xaxis_date()
    figure.axes[-1].xaxis.set_major_formatter(matplotlib.dates.DateFormatter("%H:%M:%S"))  # type: ignore[no-untyped-call]
    _legend(figure, objects, "upper right")
    return figure


def _extremes(values: Array) -> Array:
    """The rows that make the picture: the least and the most for each column of pixels."""
    width = len(values) // _COLUMNS
    if width < 3:
        return np.arange(len(values))
    blocks = values[: len(values) // width * width].reshape(-1, width)
    ends = np.column_stack([np.nan_to_num(blocks, nan=np.inf).argmin(1), np.nan_to_num(blocks, nan=-np.inf).argmax(1)])
    return np.append(np.sort(ends) + width * np.arange(len(blocks))[:, None], np.arange(blocks.size, len(values)))


def _unwrapped(degrees: Array) -> Array:
    """Round their mean, so that a line to the north does not flicker between 0 and 360."""
    mean = np.degrees(np.angle(np.nansum(np.exp(1j * np.radians(degrees[:: len(degrees) // 2000 + 1])))))
    mean += 360 * (mean < -10)
    return np.asarray((degrees - mean + 180) % 360 - 180 + mean)
