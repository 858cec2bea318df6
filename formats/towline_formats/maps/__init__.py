"""Map files: polylines and drawings, grids and georeferenced images. Each format is a module."""

from towline_formats.maps.grid import Grid
from towline_formats.maps.polyline import Polyline, TrackStyle
from towline_formats.maps.world_file import Placement

__all__ = ["Grid", "Placement", "Polyline", "TrackStyle"]
