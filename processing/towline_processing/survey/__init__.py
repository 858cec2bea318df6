"""The survey file: one TOML that drives logging and processing."""

from towline_processing.survey.loading import load
from towline_processing.survey.schema import Survey
from towline_processing.survey.sections.base import Offset
from towline_processing.survey.sections.objects import Towed, Vessel
from towline_processing.survey.sections.streams import Stream

__all__ = ["Offset", "Stream", "Survey", "Towed", "Vessel", "load"]
