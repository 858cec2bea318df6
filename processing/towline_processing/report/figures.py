"""What is measured on a line, and whether that is within the survey's tolerances."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from towline_formats.columns import Flag
from towline_formats.line_log import SurveyLine
from towline_formats.line_plan import PlannedLine
from towline_formats.table import Array, Table
from towline_formats.times import SECOND
from towline_processing.navigation.geometry import to_polyline
from towline_processing.report.section import Figure
from towline_processing.survey import Survey

_HARMLESS = Flag.DATE_CORRECTED | Flag.LEAP_SECOND | Flag.KEPT | Flag.USBL_AIDED


@dataclass
class Assessment:
    """`off_line` is in metres, to the right of the plan's direction. `flags` counts rows by object and flag."""

    figures: list[Figure]
    off_line: dict[str, Array]
    flags: dict[tuple[str, str], int]

    @property
    def failures(self) -> list[Figure]:
        return [figure for figure in self.figures if figure.fails]


def assess(
    line: SurveyLine, objects: Mapping[str, Table], plan: list[PlannedLine], survey: Survey, metres_per_unit: float
) -> Assessment:
    limits, vessel = survey.tolerances, objects["vessel"]
    planned = next((each for each in plan if each.name == line.name and len(set(each.points)) > 1), None)
    result = Assessment([], {}, {})
    for name, track in objects.items():
        placed = track["GpsTime"].view(np.int64)[np.isfinite(track["GpsE"])]
        gap = np.diff(np.concatenate([[line.start], placed, [line.end]])).max() / SECOND
        flagged = 100 * np.mean(track["QMask"] & np.uint32(~int(_HARMLESS) & 0xFFFFFFFF) != 0)
        result.figures += [
            Figure(f"{name}: longest gap", float(gap), "s", limits.gap),
            Figure(f"{name}: flagged", float(flagged), "%", limits.flagged),
        ]
        counts = {(name, str(flag.name)): int(np.count_nonzero(track["QMask"] & flag)) for flag in Flag}
        result.flags |= {key: count for key, count in counts.items() if count}
        known = np.zeros(0)
        if planned:
            off = to_polyline((track["GpsE"], track["GpsN"]), planned.polyline().points).distance * metres_per_unit
            result.off_line[name], known = off, off[np.isfinite(off)]
        limit = limits.off_line if name == survey.live.steer else None
        if len(known):
            result.figures += [
                Figure(f"{name}: off line, RMS", float(np.sqrt(np.mean(known**2))), "m"),
                Figure(f"{name}: off line, most", float(np.abs(known).max()), "m", limit),
            ]
        elif limit is not None:
            result.figures.append(Figure(f"{name}: off line, most", np.nan, "m", limit))
    unlocked = 100 * np.mean(vessel["TimeQuality"] != "P") if "TimeQuality" in vessel else 100
    result.figures.append(Figure("time not locked to pulses", float(unlocked), "%", limits.unlocked))
    return result
