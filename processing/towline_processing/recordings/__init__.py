"""SEG-Y, XTF and JSF files alike: their times and positions, their tracks, and copies with new navigation."""

from towline_processing.recordings.files import find, pings
from towline_processing.recordings.merging import Merged, merge
from towline_processing.recordings.navigation_files import read_navigation
from towline_processing.recordings.positions import from_headers, to_headers
from towline_processing.recordings.tracks import read_tracks, write_tracks
from towline_processing.survey.sections.recordings import FileOptions

__all__ = [
    "FileOptions",
    "Merged",
    "find",
    "from_headers",
    "merge",
    "pings",
    "read_navigation",
    "read_tracks",
    "to_headers",
    "write_tracks",
]
