"""The names in `exports`. They may be those of plug-ins, so they are checked only by whoever will write them.

The logger loads the same survey file, and must start even if such a package is broken or missing.
"""

from towline_formats import map_formats
from towline_formats.errors import InputError
from towline_processing.survey.schema import Survey

_OF_LINES = ("mat", "catalogue")
_OF_RECORDINGS = ("p190", "catalogue", "csv", "plan")


def require_exports(survey: Survey) -> None:
    """Raises InputError for the first export that cannot be written."""
    of_lines = [("project.exports", name, _OF_LINES) for name in survey.project.exports]
    of_recordings = [
        (f"recording {each.name!r}: exports", name, _OF_RECORDINGS)
        for each in survey.recordings
        for name in each.exports
    ]
    for place, name, others in (*of_lines, *of_recordings):
        if problem := map_formats.why_unusable(name, others):
            raise InputError(f"{survey.path}: {place}: {problem}")
