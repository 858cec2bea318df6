"""SEG-Y files of revisions 0, 1 and 2: reading, writing and patching, whole or in blocks.

>>> section = new([[0.0, 1.0, 0.5], [0.0, 0.8, 0.4]], interval=20, headers={"SourceX": [100, 101]})
>>> section.samples.shape, section.headers["SourceX"], section.interval
((2, 3), array([100, 101]), 20.0)
"""

from towline_formats.segy.dataset import Dataset, append, append_files, find
from towline_formats.segy.fields import TRACE_FIELDS
from towline_formats.segy.file_header import FileHeader
from towline_formats.segy.navigation import (
    Units,
    coordinate_fields,
    coordinates,
    delays,
    scaled,
    time_fields,
    times,
    unscaled,
    water_depths,
)
from towline_formats.segy.patching import patch, patch_in_place, restore
from towline_formats.segy.reader import SegyFile, read, read_headers, scan
from towline_formats.segy.section import Segy, new
from towline_formats.segy.writer import write

__all__ = [
    "TRACE_FIELDS",
    "Dataset",
    "FileHeader",
    "Segy",
    "SegyFile",
    "Units",
    "append",
    "append_files",
    "coordinate_fields",
    "coordinates",
    "delays",
    "find",
    "new",
    "patch",
    "patch_in_place",
    "read",
    "read_headers",
    "restore",
    "scaled",
    "scan",
    "time_fields",
    "times",
    "unscaled",
    "water_depths",
    "write",
]
