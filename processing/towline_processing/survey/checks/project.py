"""The checks of `[project]`, `[tolerances]` and `[[override]]`."""

from collections.abc import Iterator

from towline_processing.survey.schema import Survey
from towline_processing.survey.sections.base import Problem


def problems(survey: Survey) -> Iterator[Problem]:
    project = survey.project
    if project.find_lines and not project.plan:
        yield ("project", "find_lines"), "this needs a `plan`"
    if bool(project.nav_s) != bool(project.nav_p):
        yield ("project", "nav_s" if project.nav_s else "nav_p"), "`nav_s` and `nav_p` go together"
    if project.nav_p and (project.crs or project.shift):
        yield ("project", "nav_p"), "it takes the place of `crs` and `shift`"
    for index, override in enumerate(survey.overrides):
        is_timed = bool(override.start or override.end)
        if not (is_timed or override.lines):
            yield ("override", index), "say where it holds: give `lines`, or a `start` time"
        if override.span[1] <= override.span[0]:
            yield ("override", index, "end"), "it is not after `start`"
        if is_timed and any(step.column == "GpsTime" for step in override.clean):
            yield ("override", index, "clean"), "time QC cannot begin or end at a time; give it for `lines`"
