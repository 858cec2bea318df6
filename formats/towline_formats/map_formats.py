"""The formats in which tracks are exported. Each is the module of that name in `maps`. No numpy: the survey file,
which the logger loads, names them.
"""

from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    from towline_formats.maps import Polyline

MapFormat = Literal["kml", "geojson", "dxf", "autocad", "geosoft"]
SUFFIXES = {"kml": ".kml", "geojson": ".geojson", "dxf": ".dxf", "autocad": ".scr", "geosoft": ".xyz"}
BY_SUFFIX = {suffix: name for name, suffix in SUFFIXES.items()}
GEOGRAPHIC = ("kml", "geojson")
"""These take latitude and longitude, and the others the grid."""


def write(name: str, path: Path, lines: Sequence["Polyline"]) -> None:
    """A writer is imported only when wanted: some take a second to load."""
    import_module(f"towline_formats.maps.{name}").write(path, lines)
