"""The charts of a line's navigation."""

from collections.abc import Mapping, Sequence

import numpy as np

from towline_formats.table import Array, Table
from towline_processing.report.charts import Chart

_IN_METRES = {"Depth": "Depth", "CableLen": "Cable", "WaterDepth": "Water depth", "Err95": "Err95"}


def line_charts(objects: Mapping[str, Table], off_line: Mapping[str, Array]) -> list[Chart]:
    instants = objects["vessel"]["GpsTime"]

    def of_all(column: str) -> dict[str, Array]:
        return {name: track[column] for name, track in objects.items() if column in track}

    charts = [Chart.of("Off line, right is positive", "m", instants, off_line)]
    for column, title in _IN_METRES.items():
        charts.append(Chart.of(title, "m", instants, of_all(column), downwards="Depth" in column))
    charts.append(Chart.of("Grid heading", "°", instants, of_all("Head"), decimals=1, circular=True))
    return [each for each in charts if each.series]


def usual_cables(charts: Sequence[Chart]) -> dict[str, tuple[float, float]]:
    """The median cable length and depth of each towed body, from the `line_charts` of all lines."""
    depths = _medians(charts, "Depth")
    return {name: (cable, depths.get(name, 0.0)) for name, cable in _medians(charts, "CableLen").items()}


def _medians(charts: Sequence[Chart], column: str) -> dict[str, float]:
    of_lines: dict[str, list[float]] = {}
    for chart in charts:
        if chart.title == _IN_METRES[column]:
            for series in chart.series:
                of_lines.setdefault(series.name, []).append(float(np.nanmedian(series.bins)))
    return {name: float(np.median(each)) for name, each in of_lines.items()}
