"""The picture of one magnetic line."""

import matplotlib.dates
import numpy as np
from matplotlib.figure import Figure

from towline_formats.table import Table
from towline_processing.magnetics.sensors import measured, per_sensor
from towline_processing.report.section import Picture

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
