"""Which lines a survey has: from the operator's log and the watch, or found from track and plan."""

from dataclasses import dataclass

import numpy as np

from towline_formats import line_log
from towline_formats.errors import InputError
from towline_formats.line_log import SurveyLine
from towline_formats.maps.line_plan import PlannedLine
from towline_formats.table import Table
from towline_formats.times import HOUR, SECOND
from towline_processing import watch_log
from towline_processing.engine.records import Stored
from towline_processing.engine.stage import Outcome
from towline_processing.engine.steps import Runner, Step
from towline_processing.engine.stream_index import read_index
from towline_processing.engine.work import Setting, StepWork, rows_between
from towline_processing.navigation.line_finding import find_lines
from towline_processing.survey import Survey
from towline_processing.watch_log.corrected_lines import Run, corrected, not_yet_logged

_STRETCH = 2 * HOUR


def logged_lines(survey: Survey) -> list[SurveyLine] | None:
    """As the watch has corrected them, without false starts. None if the survey has no line log."""
    found = logged_runs(survey)
    return None if found is None else [run.line for run in found if run.status != "discarded"]


def logged_runs(survey: Survey) -> list[Run] | None:
    lines = _lines_as_written(survey)
    found = corrected(survey, lines or [])
    found += not_yet_logged(survey, found)
    return None if lines is None and not found else found


def _lines_as_written(survey: Survey) -> list[SurveyLine] | None:
    project = survey.project
    from_the_watch = survey.resolve(watch_log.LIVE_LINES)
    lines = line_log.read(from_the_watch) if from_the_watch.exists() else None
    if project.lines is None or (lines and not survey.resolve(project.lines).exists()):
        return lines
    path = survey.resolve(project.lines)
    return line_log.read(
        path, utc_offset=project.lines_utc_offset, encoding=project.encoding, date_order=project.date_order
    ) + (lines or [])


def found_lines(survey: Survey, plan: list[PlannedLine], runner: Runner, setting: Setting) -> list[SurveyLine]:
    """From the steered object's track, which is solved some hours at a time and kept at a fix a second."""
    index = read_index(setting.index)
    receivers = survey.require(survey.vessel, "[vessel]").positions
    spans = (piece.span for name in receivers for piece in index.streams[name].pieces if piece.span)
    # A wild time stretches a piece's span over years, and the bulk of the piece is at one end of it.
    edges = {edge for first, last in spans for edge in _stretches(first // _STRETCH, last // _STRETCH)}
    steps = [
        Step("track", str(number), _Track(number * _STRETCH), survey, setting.store, size=4 << 20)
        for number in sorted(edges)
    ]
    records = runner.run("Finding lines", steps, setting)
    if error := next((each.error for each in records if each.error), None):
        raise InputError(error)
    track = Table.concat(Stored(setting.store, each).table("track") for each in records)
    corridor = survey.live.corridor / survey.require(setting.projection, "`crs` under [project]").metres_per_unit
    if not (lines := find_lines(track, [each.polyline() for each in plan], corridor=corridor)):
        raise InputError(f"{survey.path}: the track follows no planned line within {survey.live.corridor:g} m")
    return lines


def _stretches(first: int, last: int) -> set[int]:
    return {*range(first, min(last, first + 500) + 1), *range(max(first, last - 500), last + 1)}


@dataclass
class _Track:
    start: int

    def __call__(self, work: StepWork) -> Outcome:
        end = self.start + _STRETCH - 1
        track = work.navigation(self.start, end)[work.survey.live.steer].select(("GpsTime", "GpsE", "GpsN"))
        track = track.take(rows_between(track["GpsTime"], self.start, end))
        return Outcome(
            {"track": track.take(np.unique(track["GpsTime"].view(np.int64) // SECOND, return_index=True)[1])}
        )
