"""The charts of a line's navigation."""

from collections.abc import Mapping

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
