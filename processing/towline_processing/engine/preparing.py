"""What must be settled for the whole survey before any line: the datum shift, and that the sensors serve."""

from pathlib import Path

import numpy as np

from towline_formats.columns.flags import DOUBTED
from towline_formats.times import MINUTE, SECOND
from towline_processing import switching, watch_log
from towline_processing.engine.code import code_digest
from towline_processing.engine.digests import digest
from towline_processing.engine.judging import fix_pieces
from towline_processing.engine.siting import site_of_stages
from towline_processing.engine.stages import stages_of
from towline_processing.engine.stream_index import Piece, StreamIndex, read_index
from towline_processing.engine.window import Window
from towline_processing.engine.work import Setting
from towline_processing.judge.marks import described
from towline_processing.navigation.solution import solve
from towline_processing.streams import Streams, cleaning
from towline_processing.survey import Survey
from towline_processing.survey.grid import projection_of
from towline_processing.survey.noting import Reads, noting

_WORTH_ADVICE = 10 * MINUTE


def prepare(survey: Survey, store: Path, index: Path) -> Setting:
    """Solves some minutes from the middle of the survey, so that a mistake in its file is raised once."""
    if survey.vessel is None:
        return _without_vessel(survey, store, index)
    streams, spans, middles = read_index(index).streams, [], []
    for name in survey.vessel.positions:
        slack = round(abs(survey.stream(name).latency) * SECOND)
        placed = [each for each in fix_pieces(survey.stream(name), streams[name], index.parent) if each.span]
        messages = {each.message for each in placed}
        spans += [each.span for each in streams[name].pieces if each.span and each.message in messages]
        middles += [(instant, slack) for instant in _believed_middle(placed, index.parent)]
    middle, slack = next(iter(middles), (min(spans, default=(0, 0))[0], 0))
    span = middle - 5 * MINUTE - slack, middle + 5 * MINUTE + slack
    solved = solve(survey, Streams(survey, Window(survey, index, *span, Path), span))
    blank = {name: table.take(np.arange(0)) for name, table in solved.objects.items()}
    grid: Reads = {}
    projection_of(noting(survey, grid))
    common = digest(
        code_digest(), grid, solved.projection.operation, {name: each.names for name, each in blank.items()}
    )
    return Setting(store, index, solved.projection, blank, (min(min(spans)), max(end for _, end in spans)), common)


def _without_vessel(survey: Survey, store: Path, index: Path) -> Setting:
    spans = [piece.span for stream in read_index(index).streams.values() for piece in stream.pieces if piece.span]
    logged = min((start for start, _ in spans), default=0), max((end for _, end in spans), default=0)
    grid: Reads = {}
    projection = projection_of(noting(survey, grid), site_of_stages(survey)) if survey.project.has_grid else None
    return Setting(
        store, index, projection, {}, logged, digest(code_digest(), grid, projection and projection.operation)
    )


def _believed_middle(pieces: list[Piece], folder: Path) -> list[int]:
    """The time of a fix that is not doubted, from near the middle of these; or none."""
    for number in sorted(range(len(pieces)), key=lambda number: abs(number - len(pieces) // 2)):
        table = pieces[number].read(folder, ("GpsTime", "GpsLat", "GpsE", "QMask"))
        known = ~np.isnat(table["GpsTime"]) & ~np.isnan(
            table["GpsLat" if "GpsLat" in pieces[number].valued else "GpsE"]
        )
        if len(instants := table["GpsTime"].view(np.int64)[known & (table["QMask"] & DOUBTED.value == 0)]):
            return [int(instants[len(instants) // 2])]
    return []


def survey_warnings(survey: Survey, index: StreamIndex) -> list[str]:
    """What the readers, the re-timing and the judge had to say, and cleaning steps and edits that meet no column."""
    found = _lacking_vessel(survey)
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
    found += index.warnings + described(index.doubts)
    if any(doubt.flag and doubt.end - doubt.start > _WORTH_ADVICE for doubt in index.doubts):
        found.append(
            "if doubted fixes are right, name them in `believe` under [judge]; if the fixes before them are the wrong "
            "ones, name those in `doubt`"
        )
    return found + watch_log.doubts_about_entries(survey) + switching.doubts(survey)


def _lacking_vessel(survey: Survey) -> list[str]:
    if survey.vessel is None and survey.streams:
        return ["there is no [vessel], so there are no lines, and the underway tables have no positions"]
    if survey.vessel is None and not stages_of(survey):
        return [f"there is nothing to process: {survey.path.name} has no [[stream]], and names no data files"]
    return []
