"""The line plan that a survey file names. It needs numpy, so the logger does not import it."""

from pathlib import Path

from towline_formats.errors import InputError, warn
from towline_formats.maps import gis
from towline_formats.maps.features import Feature
from towline_formats.maps.line_plan import PlannedLine
from towline_formats.text.names import unique
from towline_processing.survey.map_files import read_features
from towline_processing.survey.schema import Survey


def read_plan(survey: Survey) -> list[PlannedLine]:
    """On the project's grid."""
    project = survey.project
    if not project.plan:
        return []
    path = survey.resolve(project.plan)
    return planned_lines(path, read_features(survey, path, project.plan_crs, project.plan_select, key="`plan_crs`"))


def planned_lines(path: Path, found: list[Feature]) -> list[PlannedLine]:
    """A map file may also hold the survey's border, labels and waypoints. Its lines may lack names, or share them."""
    lines = [each.line for each in found if each.shape == "line"]
    names = [line.name for line in lines]
    if gis.is_gis(path):
        if not lines:
            raise InputError(f"{path}: it has no open lines; `towline plan` makes lines from a polygon")
        if closed := sum(each.shape == "outline" for each in found):
            warn(f"{path}: closed shapes are no planned lines, and it has {closed}")
        names = _told_apart(path, names)
    return [
        PlannedLine(name, tuple((east, north) for east, north in line.grid().tolist()))
        for name, line in zip(names, lines, strict=True)
    ]


def _told_apart(path: Path, names: list[str]) -> list[str]:
    own, given, result = {name.lower() for name in names}, set[str](), []
    for number, name in enumerate(names, 1):
        if not name:
            name = unique(str(number), own | given)
        elif name.lower() in given:
            repeated, name = name, unique(name, own | given)
            warn(f"{path}: another line is called {repeated!r} too, and becomes {name!r}")
        given.add(name.lower())
        result.append(name)
    return result
