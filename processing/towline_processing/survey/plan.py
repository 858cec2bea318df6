"""The line plan that a survey file names. It needs numpy, so the logger does not import it."""

from towline_formats.maps import line_plan
from towline_formats.maps.line_plan import PlannedLine
from towline_processing.survey.schema import Survey


def read_plan(survey: Survey) -> list[PlannedLine]:
    project = survey.project
    return line_plan.read(survey.resolve(project.plan), project.encoding) if project.plan else []
