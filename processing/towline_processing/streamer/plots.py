"""The shot QC plot, and the streamer seen from above."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from towline_formats.table import Table
from towline_processing.streamer.findings import EVERY_LOG, Fault, Finding
from towline_processing.streamer.limits import Bounds
from towline_processing.streamer.traverse import Geometry

_MARKS = {
    Fault.MISSED: ("x", "tab:red"),
    Fault.NOT_LOGGED: ("+", "tab:red"),
    Fault.DOUBLED: ("s", "tab:orange"),
    Fault.MISNUMBERED: ("D", "tab:purple"),
    Fault.TRACE_COUNT: ("v", "tab:brown"),
    Fault.CLOCK: ("o", "tab:blue"),
}
_PANELS = {
    "Spacing\n(m)": ("ShotSpacing",),
    "Gun timing\n(ms)": ("GunErr",),
    "Pressure\n(psi)": ("GunPress",),
    "Gun depth\n(m)": ("GunDepth",),
    "Streamer\ndepth (m)": ("BirdDepth", "StDepth"),
    "Tension": ("Tension",),
    "Feather (°)": ("Feather",),
    "Misclosure\n(m)": ("BuoyMisclosure",),
    "Water\ndepth (m)": ("GunWaterDepth",),
}
_SHAPES_SHOWN = 9


def shot_qc(shots: Table, logs: list[str], findings: list[Finding], bounds: Mapping[str, Bounds]) -> Figure:
    """Against the shot point: the faults of each log, and each reading between its limits."""
    panels = {
        title: shown
        for title, columns in _PANELS.items()
        if (shown := [name for name in columns if name in shots and np.isfinite(shots[name]).any()])
    }
    figure = Figure((9, 2.2 + 0.95 * len(panels)))
    figure.subplots_adjust(0.12, 0.55 / figure.get_figheight(), 0.98, 1 - 0.4 / figure.get_figheight(), hspace=0.15)
    heights = [1.3, *[1] * len(panels)]
    top, *rows = figure.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    _draw_faults(top, shots, logs, findings)
    for axes, (title, columns) in zip(rows, panels.items(), strict=True):
        for column in columns:
            values, (least, most) = shots[column].reshape(len(shots), -1), bounds.get(column, (-np.inf, np.inf))
            axes.plot(shots["Fix"], values, linewidth=0.7)
            row, sensor = np.nonzero((values < least) | (values > most))
            axes.plot(shots["Fix"][row], values[row, sensor], "o", color="red", markersize=3)
            for limit in filter(np.isfinite, (least, most)):
                axes.axhline(limit, color="0.4", linewidth=0.7, linestyle="--")
        axes.set_ylabel(title, fontsize=9)
        axes.yaxis.set_inverted("depth" in title)
        axes.ticklabel_format(style="plain", useOffset=False)
        axes.grid(alpha=0.3)
    figure.axes[-1].set_xlabel("Shot point")
    figure.align_ylabels()
    return figure


def _draw_faults(axes: Axes, shots: Table, logs: list[str], findings: list[Finding]) -> None:
    axes.hlines(range(len(logs)), shots["Fix"].min(), shots["Fix"].max(), color="0.8", linewidth=3, zorder=0)
    for fault, (marker, colour) in _MARKS.items():
        points = [
            (each.fix, row)
            for each in findings
            for row, log in enumerate(logs)
            if each.fault == fault and each.log in (log, EVERY_LOG) and np.isfinite(each.fix)
        ]
        if points:
            axes.plot(*np.array(points).T, marker, color=colour, markersize=6, fillstyle="none", label=fault)
    axes.set_yticks(range(len(logs)), logs)
    axes.set_ylim(len(logs) - 0.4, -0.6)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="lower right", bbox_to_anchor=(1, 0.97), ncols=len(_MARKS), frameon=False)


def shapes(geometry: Geometry, metres_per_unit: float) -> Figure:
    """Along and across the line from the first source to the last. Across is much enlarged."""
    shots, channels = geometry.shots, geometry.channels
    source = shots["GunGpsE"] + 1j * shots["GunGpsN"]
    placed = np.flatnonzero(np.isfinite(source))
    start = source[placed[0]]
    frame = np.exp(-1j * np.angle(source[placed[-1]] - start)) * metres_per_unit
    chosen = np.unique(placed[np.linspace(0, len(placed) - 1, _SHAPES_SHOWN).astype(int)])
    figure = Figure((9, 3.6), layout="constrained")
    axes = figure.subplots()
    track = (source - start) * frame
    axes.plot(track.real, -track.imag, color="black", linewidth=1, label="source")
    for number, row in enumerate(chosen):
        cable = (channels["ChGpsE"][row] + 1j * channels["ChGpsN"][row] - start) * frame
        axes.plot(cable.real, -cable.imag, color=f"C{number}", label=f"{shots['Fix'][row]:.0f}")
        if shots["BuoyUsed"][row]:
            buoy = (shots["StBuoyGpsE"][row] + 1j * shots["StBuoyGpsN"][row] - start) * frame
            axes.plot(buoy.real, -buoy.imag, "o", color=f"C{number}", markersize=4)
    axes.set(xlabel="Along the line (m)", ylabel="To starboard (m)")
    axes.yaxis.set_inverted(True)
    axes.grid(alpha=0.3)
    figure.legend(loc="outside right upper", frameon=False, fontsize=9)
    return figure
