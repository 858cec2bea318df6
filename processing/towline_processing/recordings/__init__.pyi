from .files import find, pings
from .merging import Merged, merge
from .navigation_files import read_navigation
from .positions import from_headers, to_headers
from .settings import FileOptions
from .tracks import read_tracks, write_tracks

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
