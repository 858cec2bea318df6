"""A line's numbered fixes: the times are those logged at sea, and the positions are the processed ones."""

from collections.abc import Sequence

import numpy as np

from towline_formats.line_log import SurveyLine
from towline_formats.table import Table
from towline_formats.times import SECOND, parse_iso
from towline_processing.engine.stage import Work
from towline_processing.interpolation import interpolate_table
from towline_processing.survey import Survey
from towline_processing.watch_log import fixes
from towline_processing.watch_log.fixes import Fix

_MARGIN = 3 * SECOND  # an automatic line may start with the position after its first fix
_COLUMNS = ("GpsLat", "GpsLon", "GpsE", "GpsN", "Head", "Depth", "WaterDepth", "CableLen", "Layback", "QMask", "Err95")


def logged_on(survey: Survey, line: SurveyLine) -> tuple[list[Fix], list[str]]:
    """By their times, so that they follow a line that was renamed or cut. With warnings about their files."""
    near, warnings = fixes.between(fixes.folder_of(survey), line.start - _MARGIN, line.end + _MARGIN)
    runs = {fix.run for fix in near if line.start <= parse_iso(fix.utc) <= line.end}
    return [fix for fix in near if fix.run in runs and _belongs(fix, line)], warnings


def _belongs(fix: Fix, line: SurveyLine) -> bool:
    return line.start <= parse_iso(fix.utc) <= line.end or (fix.along == 0 and parse_iso(fix.utc) < line.start)


def positioned(work: Work, line: SurveyLine, logged: Sequence[Fix]) -> dict[str, Table]:
    """For each object, a row for each fix. The object of the fixes has its online position too."""
    online, tables = fixes.as_table(logged), {}
    for name, track in work.navigation(line.start - _MARGIN, line.end + _MARGIN).items():
        columns = [column for column in _COLUMNS if column in track]
        onto = online.select(("GpsTime", "PointNum"))
        table = tables[name] = interpolate_table(track, onto, columns=columns, max_gap=work.survey.project.max_gap)
        if (is_own := online["Object"] == name).any():
            for column in ("GpsE", "GpsN"):
                table[f"Online{column}"] = np.where(is_own, online[column], np.nan)
    return tables


def doubts(survey: Survey, at_fixes: dict[str, Table]) -> list[str]:
    if not at_fixes:
        is_missed = survey.project.p190_points == "fixes"
        return ["no fixes were logged, so its P1/90 points are numbered by row"] if is_missed else []
    found, numbers = [], at_fixes["vessel"]["PointNum"]
    for name, table in at_fixes.items():
        if unplaced := np.isnan(table["GpsE"]).sum():
            found.append(f"{name} has no position at {unplaced} of the {len(table)} fixes")
    if len(np.unique(numbers)) < len(numbers):
        found.append("some of its fix numbers occur twice")
    return found
