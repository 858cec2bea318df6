"""Runs the steps of `towline process`, and keeps what they give. These names are for writing a stage."""

from towline_formats.maps.map_layer import MapLayer
from towline_processing.engine.stage import Done, FileJob, Outcome, Stage, Work
from towline_processing.report.section import Figure, Listing, Picture
from towline_processing.report.section import Section as ReportSection

__all__ = ["Done", "Figure", "FileJob", "Listing", "MapLayer", "Outcome", "Picture", "ReportSection", "Stage", "Work"]
