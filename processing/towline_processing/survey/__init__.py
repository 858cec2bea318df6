"""The survey file: one TOML that drives logging and processing."""

from towline_processing.survey.loading import load
from towline_processing.survey.schema import Stream, Survey, Towed, Vessel
from towline_processing.survey.sections.base import Offset

__all__ = ["Offset", "Stream", "Survey", "Towed", "Vessel", "load"]
