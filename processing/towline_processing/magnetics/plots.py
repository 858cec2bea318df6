"""Pictures of a magnetic survey."""

from collections.abc import Sequence

import matplotlib.dates
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import AsinhNorm
from matplotlib.figure import Figure
from matplotlib.ticker import StrMethodFormatter

from towline_formats.maps import Grid, drawing
from towline_formats.table import Table
from towline_processing.magnetics.sensors import measured, per_sensor
from towline_processing.report.section import Picture

_MOST_LABELS = 150
_LINEAR_NOISES = 10  # scales are linear up to so many times the noise, and logarithmic beyond
_PANELS = {
    "MagResidual": "Residual (nT)",
    "MagAnomaly": "Anomaly (nT)",
    "MagNoise": "Noise (nT)",
    "Altitude": "Altitude (m)",
}


def line_profile(readings: Table, found: Table, noise: float) -> Picture:
    panels = {name: title for name, title in _PANELS.items() if np.isfinite(readings[name]).any()}
    figure = Figure((9, 0.5 + 1.1 * len(panels)))
    figure.subplots_adjust(0.09, 0.07, 0.99, 0.98, hspace=0.12)
    rows = figure.subplots(max(len(panels), 1), sharex=True, squeeze=False)[:, 0]
    days, good = matplotlib.dates.date2num(readings["GpsTime"]), measured(readings)  # type: ignore[no-untyped-call]
    for axes, (name, title) in zip(rows, panels.items(), strict=False):
        axes.plot(days, values := per_sensor(readings[name]), linewidth=0.6)
        axes.set_ylabel(title, fontsize=9)
        axes.tick_params(labelsize=8)
        axes.grid(alpha=0.3)
        if name == "MagNoise":
            axes.set_ylim(-8 * noise, 8 * noise)
        if name == "MagAnomaly":
            axes.plot(days[np.nonzero(~good)[0]], values[~good], "|", color="red")
            for day in matplotlib.dates.date2num(found["GpsTime"]):  # type: ignore[no-untyped-call]
                axes.axvline(day, color="0.3", linewidth=0.6, linestyle=":")
    rows[-1].xaxis_date()
    rows[-1].xaxis.set_major_formatter(matplotlib.dates.DateFormatter("%H:%M:%S"))  # type: ignore[no-untyped-call]
    return Picture.of(figure, "A colour for each sensor. Dotted lines are anomalies, and red ticks rejected readings")


def _map_figure(width: float, height: float) -> tuple[Figure, Axes]:
    figure = Figure((9, float(np.clip(7.5 * height / (width or 1) + 1, 3.5, 12))), layout="constrained")
    axes = figure.subplots()
    axes.set(xlabel="Easting", ylabel="Northing")
    axes.set_aspect("equal", "datalim")
    axes.ticklabel_format(style="plain", useOffset=False)
    return figure, axes


def wiggle_map(shapes: Sequence[drawing.Shape], caption: str) -> Picture:
    polygons = [each for each in shapes if isinstance(each, drawing.Polygon)]
    tracks = [each.points[: len(each.points) // 2] for each in polygons]
    tracks += [each.points for each in shapes if isinstance(each, drawing.Line)]
    figure, axes = _map_figure(*np.ptp(np.concatenate(tracks), axis=0) if tracks else (1, 1))
    colours = [np.array(each.colour) / 255 for each in polygons]
    axes.add_collection(PolyCollection([each.points for each in polygons], facecolors=colours, alpha=0.7, linewidths=0))
    axes.add_collection(LineCollection(tracks, colors="0.3", linewidths=0.25))
    circles = np.array([(each.east, each.north) for each in shapes if isinstance(each, drawing.Circle)]).reshape(-1, 2)
    axes.plot(*circles.T, "o", color="black", fillstyle="none", markeredgewidth=0.7)
    labels = [each for each in shapes if isinstance(each, drawing.Text)]
    for label in labels if len(labels) <= _MOST_LABELS else ():
        axes.text(label.east, label.north, label.text, fontsize=6, parse_math=False, clip_on=True)
    axes.set_title(caption, fontsize=9)
    axes.autoscale_view()
    return Picture.of(figure, "Wiggle map")


def _grid_map(grid: Grid, title: str, ticks: Sequence[float] | None = None, **colours: object) -> tuple[Figure, Axes]:
    rows, columns = grid.values.shape
    (west, east), (north, south) = grid.placement.to_map([-0.5, columns - 0.5], [-0.5, rows - 0.5])
    figure, axes = _map_figure(east - west, north - south)
    image = axes.imshow(grid.values, extent=(west, east, south, north), **colours)  # type: ignore[arg-type]
    figure.colorbar(image, label=title, shrink=0.7, ticks=ticks, format=StrMethodFormatter("{x:g}"))
    return figure, axes


def anomaly_map(grid: Grid, found: Table, noise: float) -> Picture:
    largest = max(float(np.nanmax(np.abs(grid.values))), 2 * _LINEAR_NOISES * noise)
    scale = AsinhNorm(linear := _LINEAR_NOISES * noise / 3, -largest, largest)
    ticks = 10 ** np.arange(np.ceil(np.log10(linear / 2)), np.log10(largest))
    figure, axes = _grid_map(grid, "Anomaly (nT)", cmap="RdBu_r", norm=scale, ticks=[*-ticks, 0, *ticks])
    axes.set_facecolor("0.85")
    axes.plot(found["GpsE"], found["GpsN"], "+", color="black", markeredgewidth=0.8)
    for name, east, north in zip(found["Target"].tolist(), found["GpsE"], found["GpsN"], strict=True):
        if len(found) <= _MOST_LABELS:
            axes.annotate(name, (east, north), (4, 3), textcoords="offset points", fontsize=7)
    return Picture.of(figure, "Gridded anomaly and targets")


def residual_map(grid: Grid) -> Picture:
    low, high = np.nanquantile(grid.values, [0.02, 0.98])
    figure, _ = _grid_map(grid, "Levelled residual (nT)", cmap="turbo", vmin=low, vmax=high)
    return Picture.of(figure, "Gridded residual field, after levelling")
