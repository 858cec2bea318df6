"""The step that stores the map layers, and draws every line's track on them."""

from dataclasses import dataclass
from pathlib import Path

from towline_formats.maps import Polyline
from towline_formats.maps.line_plan import PlannedLine
from towline_formats.maps.map_layer import MapLayer
from towline_formats.table import Table
from towline_processing.engine import layers
from towline_processing.engine.stage import Outcome
from towline_processing.engine.steps import Step
from towline_processing.engine.work import StepWork
from towline_processing.report.section import Section
from towline_processing.report.track_map import track_map
from towline_processing.survey import Survey


def map_step(survey: Survey, plan: list[PlannedLine], output: Path) -> Step:
    return Step("map", "layers", _Map(plan), survey, output)


@dataclass
class _Map:
    plan: list[PlannedLine]

    def __call__(self, work: StepWork) -> Outcome:
        outcome, contents = Outcome(), {}
        for layer in work.survey.layers:
            work.listed(layer.files)
            contents[layer.name] = layers.read_layer(work.survey, layer, work.input)
            for number, content in enumerate(contents[layer.name], 1):
                if isinstance(content, Polyline) or content.values.ndim == 2:
                    outcome.tables[f"{layer.name}.{number}"] = layers.as_table(content)
        if self.plan:
            names = Table({"LineName": [line.name for line in self.plan]})
            routes = (line.polyline().points for line in self.plan)
            outcome.layers.append(MapLayer.lines("plan", routes, names, "The planned lines"))
        if tracks := [(line.name, done.report_part().tracks) for line, done in work.lines()]:
            outcome.sections.append(Section("Tracks", pictures=[track_map(tracks, self.plan, contents)]))
        return outcome
