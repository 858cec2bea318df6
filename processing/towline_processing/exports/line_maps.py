"""One line's tracks in the further formats that `exports` under [project] asks for."""

from collections.abc import Mapping
from importlib import import_module
from pathlib import Path

from towline_formats import __version__
from towline_formats.line_log import SurveyLine
from towline_formats.maps import Polyline
from towline_formats.table import Table
from towline_processing.survey import Survey

_SUFFIXES = {"kml": ".kml", "geojson": ".geojson", "dxf": ".dxf", "autocad": ".scr", "geosoft": ".xyz", "mat": ".mat"}


def write(folder: Path, line: SurveyLine, objects: Mapping[str, Table], survey: Survey) -> None:
    tracks = [Polyline(f"{line.name} {name}", track) for name, track in objects.items()]
    for kind in survey.project.exports:
        path = folder / f"tracks{_SUFFIXES[kind]}"
        path.unlink(missing_ok=True)  # if this fails, one from an earlier run would contradict the new CSV
        # Each writer is imported only when wanted: some take a second to load.
        if kind == "mat":
            import_module("towline_formats.matlab").write(path, line, objects, [f"Towline {__version__}"])
        else:
            import_module(f"towline_formats.maps.{kind}").write(path, tracks)
