"""Lines from a track and the plan, for a survey whose line log is lost."""

from collections.abc import Iterable

import numpy as np

from towline_formats.line_log import SurveyLine
from towline_formats.maps.polyline import Polyline
from towline_formats.table import Table
from towline_formats.table.spans import runs
from towline_processing.navigation.geometry import length, to_polyline

__all__ = ["find_lines"]

_LEAST_SHARE = 0.5  # of a planned line that must be sailed; crossing it, or turning over its end, is less


def find_lines(track: Table, plan: Iterable[Polyline], *, corridor: float) -> list[SurveyLine]:
    """Each passage along a planned line, in time order. `corridor` is in grid units, to either side."""
    track = track.take(np.isfinite(track["GpsE"]))
    instants = track["GpsTime"].view(np.int64)
    passages = []
    for planned in (each for each in plan if len(np.unique(each.grid(), axis=0)) > 1):
        vertices = planned.points
        station = to_polyline((track["GpsE"], track["GpsN"]), vertices)
        for rows in runs(np.abs(station.distance) <= corridor):
            if np.ptp(station.kp[rows]) >= _LEAST_SHARE * length(vertices)[0]:
                line = SurveyLine(planned.name, int(instants[rows][0]), int(instants[rows][-1]))
                passages.append((float(np.median(np.abs(station.distance[rows]))), line))
    # Lines may be closer than the corridor is wide, and then the nearest has the passage.
    found: list[SurveyLine] = []
    for _, line in sorted(passages, key=lambda passage: passage[0]):
        shared = (min(line.end, other.end) - max(line.start, other.start) for other in found)
        if max(shared, default=0) <= (line.end - line.start) // 2:
            found.append(line)
    return sorted(found, key=lambda line: line.start)
