"""What the report says of each data file, and of how well the files cover each line."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from towline_formats.errors import some_of
from towline_formats.line_log import SurveyLine
from towline_formats.table import TIME, Table
from towline_formats.table.spans import span_of
from towline_processing.engine.underway_steps import WHOLE_SURVEY
from towline_processing.geodesy import Projection
from towline_processing.recordings.merging import Merged
from towline_processing.recordings.positions import GRID, has
from towline_processing.report.section import Figure, Section
from towline_processing.report.stretches import missing_data
from towline_processing.report.tracks import LineData, own_line
from towline_processing.survey import Survey

_MOST_NAMED = 3


def file_section(recording: str, path: Path, merged: Merged) -> Section:
    total = len(merged.pings)
    text = f"{merged.count} of its {total} traces or pings have navigation."
    return Section(f"File {recording}/{path.name}", text, of_line=LineData(path.stem, span_of(merged.pings["GpsTime"])))


def own_section(recording: str, path: Path, pings: Table, projection: Projection) -> Section:
    """Without a vessel, each file is a line."""
    is_placed = has(pings, GRID)
    track = Table({name: pings[name] if name in pings else np.full(len(pings), np.nan) for name in GRID})
    track["GpsTime"] = pings["GpsTime"]
    figures = [
        Figure("traces or pings", len(pings), "", decimals=0, is_key=True),
        Figure("without a position", int(np.sum(~is_placed)), "", decimals=0),
    ]
    lacks = [] if is_placed.any() else [f"{path.name} has no positions"]
    line = own_line(path.stem, recording, track, projection)
    return Section(f"File {recording}/{path.name}", figures=figures, lacks=lacks, of_line=line)


def line_sections(
    recording: str, lines: Sequence[SurveyLine], pings: Iterable[Table], unread: Sequence[str], survey: Survey
) -> list[Section]:
    """`unread` are the files that failed. Their times are not known, so they are named wherever pings are missing."""
    at = np.unique(np.concatenate([np.zeros(0, TIME), *(each["GpsTime"][has(each, GRID)] for each in pings)]))
    sections = []
    for line in lines:
        first, last = np.searchsorted(at, np.array([line.start, line.end + 1]).astype(TIME))
        gaps, lacks = missing_data(line, recording, "positioned pings", at[first:last], survey)
        if line.name == WHOLE_SURVEY and last > first and not unread:  # it has the turns too, when nothing is recorded
            lacks = []
        if lacks and unread:
            named = [name for name in unread if line.name in name] or unread
            lacks = [f"{lacks[0]} ({some_of(named, _MOST_NAMED)} could not be read)"]
        data = LineData(line.name, (line.start, line.end), stretches=gaps)
        sections.append(Section(f"Recording {recording}", lacks=lacks, of_line=data))
    return sections
