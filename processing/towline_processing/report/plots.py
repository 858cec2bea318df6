"""The report's plots, as images that a page can hold."""

import base64
import io
from collections.abc import Iterable, Mapping

import matplotlib.dates
import numpy as np
from matplotlib.figure import Figure

from towline_formats.line_plan import PlannedLine
from towline_formats.table import Array, Table

_SERIES = {"Depth": "Depth (m)", "CableLen": "Cable (m)", "WaterDepth": "Water depth (m)"}


def _as_data(figure: Figure) -> str:
    figure.savefig(buffer := io.BytesIO(), format="png", dpi=110)
    return "data:image/png;base64," + base64.b64encode(buffer.getvalue()).decode()


def _legend(figure: Figure, names: Iterable[str]) -> None:
    handles = [matplotlib.lines.Line2D([], [], color=f"C{n}", label=name) for n, name in enumerate(names)]
    figure.legend(handles=handles, loc="outside upper right", ncols=6, frameon=False)


def track_map(lines: list[tuple[str, Mapping[str, Table]]], plan: list[PlannedLine]) -> str:
    figure = Figure((9, 6), layout="constrained")
    axes = figure.subplots()
    for planned in plan:
        axes.plot(*np.array(planned.points).T, color="0.85", linewidth=4)
    for name, objects in lines:
        for number, track in enumerate(objects.values()):
            axes.plot(track["GpsE"], track["GpsN"], color=f"C{number}", linewidth=0.8)
        vessel = objects["vessel"]
        for row in np.flatnonzero(np.isfinite(vessel["GpsE"]))[:1]:
            axes.text(vessel["GpsE"][row], vessel["GpsN"][row], f" {name}", fontsize=8, parse_math=False)
    axes.set(xlabel="Easting", ylabel="Northing")
    axes.set_aspect("equal", "datalim")
    axes.ticklabel_format(style="plain", useOffset=False)
    axes.grid(alpha=0.3)
    _legend(figure, lines[0][1])
    return _as_data(figure)


def line_profile(objects: Mapping[str, Table], off_line: Mapping[str, Array]) -> str:
    """Against time, with a tick at each flagged row."""
    panels = {"Off line (m)": off_line} if off_line else {}
    for column, title in _SERIES.items():
        if series := {name: track[column] for name, track in objects.items() if column in track}:
            panels[title] = series
    panels["Heading (°)"] = {name: track["Head"] for name, track in objects.items()}
    figure = Figure((9, 0.7 + 1.2 * len(panels)), layout="constrained")
    rows = figure.subplots(len(panels), sharex=True, squeeze=False)[:, 0]
    for axes, (title, values) in zip(rows, panels.items(), strict=True):
        for number, (name, track) in enumerate(objects.items()):
            if name in values:
                shown = _unwrapped(values[name]) if title.startswith("Heading") else values[name]
                axes.plot(track["GpsTime"], shown, color=f"C{number}", linewidth=0.8)
                flagged = track["QMask"] != 0
                axes.plot(track["GpsTime"][flagged], shown[flagged], "|", color="red", markersize=4)
        axes.set_ylabel(title, fontsize=9)
        axes.yaxis.set_inverted("epth" in title)
        axes.grid(alpha=0.3)
    rows[-1].xaxis.set_major_formatter(matplotlib.dates.DateFormatter("%H:%M:%S"))  # type: ignore[no-untyped-call]
    _legend(figure, objects)
    return _as_data(figure)


def _unwrapped(degrees: Array) -> Array:
    """Round their mean, so that a line to the north does not flicker between 0 and 360."""
    mean = np.degrees(np.angle(np.nansum(np.exp(1j * np.radians(degrees)))))
    mean += 360 * (mean < -10)
    return np.asarray((degrees - mean + 180) % 360 - 180 + mean)
