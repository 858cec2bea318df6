"""The stages that a survey needs. Each is imported only then, to spare the other surveys its libraries."""

from importlib import import_module

from towline_processing.project.stage import Stage
from towline_processing.survey import Survey

FOLDERS = ("magnetics", "recordings", "sections")
"""What the stages write beside the lines' folders. No line gets these, so none moves when a stage is added."""


def stages_of(survey: Survey) -> dict[str, Stage]:
    """By the package whose module `stage` has it as `STAGE`, in the order in which they run."""
    sections = {
        "magnetics": survey.magnetometers,
        "streamer": survey.streamer,
        "recordings": survey.recordings,
        "subbottom": survey.chains,
    }
    return {name: import_module(f"towline_processing.{name}.stage").STAGE for name, used in sections.items() if used}
