"""What must be settled for the whole survey before any line: the datum shift, and that the sensors serve."""

from pathlib import Path

import numpy as np

from towline_formats.times import MINUTE, SECOND
from towline_processing import watch_log
from towline_processing.navigation import roles
from towline_processing.navigation.solution import solve
from towline_processing.project.stream_index import StreamIndex, read_index
from towline_processing.project.window import Window
from towline_processing.project.work import Setting
from towline_processing.streams import Streams, cleaning
from towline_processing.survey import Survey


def prepare(survey: Survey, store: Path, index: Path) -> Setting:
    """Solves some minutes from the middle of the survey, so that a mistake in its file is raised once."""
    streams, spans, middles = read_index(index).streams, [], []
    for name in survey.require(survey.vessel, "[vessel]").positions:
        slack = round(abs(survey.stream(name).latency) * SECOND)
        placed = [each for each in streams[name].pieces if roles.POSITION.sources(each.valued) and each.span]
        messages = {each.message for each in placed}
        spans += [each.span for each in streams[name].pieces if each.span and each.message in messages]
        for piece in placed[len(placed) // 2 :][:1]:
            table = piece.read(index.parent, ("GpsTime", "GpsLat", "GpsE"))
            known = ~np.isnat(table["GpsTime"]) & ~np.isnan(table["GpsLat" if "GpsLat" in piece.valued else "GpsE"])
            middles += [(int(each), slack) for each in table["GpsTime"].view(np.int64)[known][known.sum() // 2 :][:1]]
    middle, slack = next(iter(middles), (0, 0))
    span = middle - 5 * MINUTE - slack, middle + 5 * MINUTE + slack
    solved = solve(survey, Streams(survey, Window(survey, index, *span, Path), span))
    blank = {name: table.take(np.arange(0)) for name, table in solved.objects.items()}
    return Setting(store, index, solved.projection, blank, (min(min(spans)), max(end for _, end in spans)))


def survey_warnings(survey: Survey, index: StreamIndex) -> list[str]:
    """What the readers and the re-timing had to say, and the cleaning steps and edits that meet no column."""
    found: list[str] = []
    for stream in index.streams.values():
        found += filter(
            None, [stream.error, *(each.error and f"{each.error}; it is left out" for each in stream.files)]
        )
        found += [text for file in stream.files for text in file.warnings]
    wanted = {f"[[clean]] number {n}": (step.stream, step.column) for n, step in enumerate(survey.cleaning, 1)}
    edited = dict.fromkeys((edit.stream, edit.column) for edit in cleaning.all_edits(survey))
    for what, (name, column) in [*wanted.items(), *((f"a part of {survey.project.edits}", each) for each in edited)]:
        valued = index.streams[name].contents.valued if name in index.streams else {}
        if not any(cleaning.holds(columns, column) for columns in valued.values()):
            cause = f"stream {name!r} has no {column}" if name in index.streams else f"there is no stream {name!r}"
            found.append(f"{what} is not applied: {cause}")
    return found + index.warnings + watch_log.doubts_about_entries(survey)
