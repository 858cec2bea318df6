"""The step that stores the map layers, and draws every line's track on them."""

from dataclasses import dataclass
from pathlib import Path

from towline_formats.maps import Polyline
from towline_formats.maps.line_plan import PlannedLine
from towline_processing.project import layers
from towline_processing.project.records import Stored
from towline_processing.project.stage import Outcome
from towline_processing.project.steps import Step
from towline_processing.project.work import Setting, StepWork
from towline_processing.report.section import Section
from towline_processing.report.track_map import track_map
from towline_processing.survey import Survey


def map_step(survey: Survey, plan: list[PlannedLine], output: Path, setting: Setting) -> Step:
    settings = [survey.layers, plan, [(each.line, each.tracks) for each in setting.lines]]
    return Step("map", "layers", _Map(plan), settings, survey, output)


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
        store, lines = work.setting.store, work.setting.lines
        if tracks := [(each.line.name, Stored(store, each).report_part().tracks) for each in lines if each.line]:
            outcome.sections.append(Section("Tracks", pictures=[track_map(tracks, self.plan, contents)]))
        return outcome
