"""UKOOA P1/90 position files."""

from towline_formats.p190.catalogue import write_catalogue
from towline_formats.p190.headers import Header, read_template
from towline_formats.p190.reader import P190, read, read_folder
from towline_formats.p190.tracks import to_polylines
from towline_formats.p190.writer import write, write_back

__all__ = [
    "P190",
    "Header",
    "read",
    "read_folder",
    "read_template",
    "to_polylines",
    "write",
    "write_back",
    "write_catalogue",
]
