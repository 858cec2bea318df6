"""Sensor QC. Each step takes a table and gives a new one with the same rows, built from its `Raw` columns.

The picking window is in `towline_processing.qc.picking`, so that only it needs matplotlib.
"""

from towline_processing.qc.corrections import calibrate, correct_tide, smooth
from towline_processing.qc.edit_file import read_edits, save_edits
from towline_processing.qc.edits import Edit, apply_edits
from towline_processing.qc.quality import flag_quality
from towline_processing.qc.rejection import derepeat_positions, despike, despike_positions
from towline_processing.qc.timing import check_days, check_times, derepeat_times_and_positions

__all__ = [
    "Edit",
    "apply_edits",
    "calibrate",
    "check_days",
    "check_times",
    "correct_tide",
    "derepeat_positions",
    "derepeat_times_and_positions",
    "despike",
    "despike_positions",
    "flag_quality",
    "read_edits",
    "save_edits",
    "smooth",
]
