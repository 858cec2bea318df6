"""The stage: it gives each reading of a line its position, and reports the highest."""

import numpy as np

from towline_formats import csv_table
from towline_formats.line_log import SurveyLine
from towline_formats.table import Table
from towline_processing.engine import Figure, MapLayer, Outcome, ReportSection, Stage, Work
from towline_processing.interpolation import interpolate_table

from .settings import Turbidity


class TurbidityStage(Stage):
    def line(self, work: Work, line: SurveyLine, objects: dict[str, Table]) -> Outcome:
        settings: Turbidity = work.survey.turbidity  # type: ignore[attr-defined]
        readings = work.readings(settings.stream, "Turbidity", line.start, line.end)
        table = readings[["GpsTime", "Turbidity"]]
        table["Turbidity"] = settings.gain * table["Turbidity"]
        track = interpolate_table(
            objects["vessel"], table, columns=["GpsE", "GpsN"], max_gap=work.survey.project.max_gap
        )
        table["GpsE"], table["GpsN"] = track["GpsE"], track["GpsN"]
        with work.output(work.folder / "turbidity.csv").open("wb") as file:
            csv_table.write(table, file)
        highest = Figure("Highest turbidity", np.fmax.reduce(table["Turbidity"], initial=np.nan), "NTU", settings.limit)
        return Outcome(
            {"turbidity": table},
            sections=[ReportSection("Turbidity", figures=[highest])],
            layers=[MapLayer.points("turbidity", table, "Each reading of the probe")],
        )
