"""The step that stores the map layers, and makes the report's pictures of them."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from towline_formats.maps import Grid, Polyline
from towline_formats.maps.line_plan import PlannedLine
from towline_formats.maps.map_layer import MapLayer
from towline_formats.table import Table
from towline_processing.engine import layers
from towline_processing.engine.steps import Product, Step
from towline_processing.engine.work import StepWork
from towline_processing.report import overlays
from towline_processing.survey import Survey


def map_step(survey: Survey, plan: list[PlannedLine], output: Path) -> Step:
    return Step("map", "layers", _Map(plan), survey, output)


@dataclass
class _Map:
    plan: list[PlannedLine]

    def __call__(self, work: StepWork) -> Product:
        outcome, contents = Product(), {}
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
        near = self._surroundings(work) if contents else None
        for name, own in contents.items():
            outcome.overlays += _shown(name, own, near)
        return outcome

    def _surroundings(self, work: StepWork) -> overlays.Box | None:
        """A chart may cover a whole sea, so the report has only the part of it around the survey."""
        points = [np.array(line.points, float).reshape(-1, 2) for line in self.plan]
        for _, done in work.lines():
            lines = (each.of_line for each in done.report_part().sections if each.of_line)
            points += [track.points[:, 1:3] for line in lines for track in line.tracks]
        return overlays.box_around(np.vstack([np.zeros((0, 2)), *points]), margin=0.3)


def _shown(name: str, contents: list[layers.Content], near: overlays.Box | None) -> list[overlays.Overlay]:
    grids = [each for each in contents if isinstance(each, Grid)]
    polylines = [each for each in contents if isinstance(each, Polyline)]
    picture = overlays.of_grids(f"picture {name}", name, grids, within=near) if grids else None
    return [each for each in (picture, overlays.of_polylines(name, polylines) if polylines else None) if each]
