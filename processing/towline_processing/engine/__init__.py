"""Runs the steps of `towline process`, and keeps what they give. These names are for writing a stage."""

from towline_formats.maps.map_layer import MapLayer
from towline_processing.engine.stage import Done, FileJob, Outcome, Stage, Work
from towline_processing.report.charts import Chart
from towline_processing.report.section import Figure, Listing, Picture, Place
from towline_processing.report.section import Section as ReportSection

__all__ = [
    "Chart",
    "Done",
    "Figure",
    "FileJob",
    "Listing",
    "MapLayer",
    "Outcome",
    "Picture",
    "Place",
    "ReportSection",
    "Stage",
    "Work",
]
