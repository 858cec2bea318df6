"""What the report shows of each line's tracks."""

from collections.abc import Mapping
from typing import TypeAlias

import numpy as np

from towline_formats.maps.polyline import thinned_rows
from towline_formats.table import Array, Table
from towline_processing.report.section import Picture
from towline_processing.report.strip_chart import Panel, Series, draw

Track: TypeAlias = tuple[list[float], list[float]]

_SERIES = {"Depth": "Depth (m)", "CableLen": "Cable (m)", "WaterDepth": "Water depth (m)", "Err95": "Err95 (m)"}


def thinned_track(track: Table) -> Track:
    rows = thinned_rows(len(track), len(track) // 400 + 1)
    return track["GpsE"][rows].tolist(), track["GpsN"][rows].tolist()


def line_profile(objects: Mapping[str, Table], off_line: Mapping[str, Array]) -> Picture:
    """Against time, with a tick at each flagged row."""
    shown = {"Off line (m)": off_line}
    for column, title in _SERIES.items():
        shown[title] = {name: track[column] for name, track in objects.items() if column in track}
    shown["Heading (°)"] = {name: _around_their_mean(track["Head"]) for name, track in objects.items()}

    def series(values: Mapping[str, Array]) -> list[Series]:
        tracks = (
            (number, track, values[name]) for number, (name, track) in enumerate(objects.items()) if name in values
        )
        return [Series(number, track["GpsTime"], each, track["QMask"] != 0) for number, track, each in tracks]

    panels = [Panel(title, series(values), "epth" in title) for title, values in shown.items() if values]
    start, end = objects["vessel"]["GpsTime"][[0, -1]].view(np.int64).tolist()
    return Picture("The line against UTC", svg=draw(panels, list(objects), start, end))


def _around_their_mean(degrees: Array) -> Array:
    """Round their mean, so that a line to the north does not flicker between 0 and 360."""
    mean = np.degrees(np.angle(np.nansum(np.exp(1j * np.radians(degrees[:: len(degrees) // 2000 + 1])))))
    if mean < -10:
        mean += 360
    return np.asarray(degrees - 360 * np.rint((degrees - mean) / 360))
