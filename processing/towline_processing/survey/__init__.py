"""The survey file: one TOML that drives logging and processing."""

from towline_processing.survey.changing import changed
from towline_processing.survey.loading import load
from towline_processing.survey.schema import Survey
from towline_processing.survey.sections.base import Angles, Offset, Section
from towline_processing.survey.sections.objects import Towed as Towed
from towline_processing.survey.sections.objects import Vessel as Vessel
from towline_processing.survey.sections.streams import Stream as Stream
from towline_processing.survey.subjects import SectionKey, Subject

__all__ = ["Angles", "Offset", "Section", "SectionKey", "Subject", "Survey", "changed", "load"]
