"""SEG-Y, XTF and JSF files alike: their times and positions, their tracks, and copies with new navigation."""

from towline_processing.recordings.batch import merge_files
from towline_processing.recordings.files import find, merged_copies, pings
from towline_processing.recordings.merging import Merged, merge
from towline_processing.recordings.track_files import read_track
from towline_processing.recordings.tracks import read_tracks, write_tracks
from towline_processing.survey.sections.recordings import FileOptions

__all__ = [
    "FileOptions",
    "Merged",
    "find",
    "merge",
    "merge_files",
    "merged_copies",
    "pings",
    "read_track",
    "read_tracks",
    "write_tracks",
]
