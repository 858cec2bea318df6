"""What the watch has recorded that bears on positions, so that the history shows what was steered by."""

import datetime
from typing import NamedTuple

from msgspec.structs import replace

from towline_daemon.live.court import BELIEF_MARK
from towline_formats.maps.line_plan import PlannedLine
from towline_formats.times import parse_iso
from towline_processing import watch_log
from towline_processing.judge.receivers import receivers_of
from towline_processing.survey import Survey
from towline_processing.survey.overrides import applies
from towline_processing.survey.plan import read_plan
from towline_processing.survey.sections.judging import Ruling
from towline_processing.survey.sections.project import ALL_TIME, Override
from towline_processing.watch_log.tables import Row

_UNTIL_THE_NEXT_FIX = datetime.timedelta(seconds=3)


class Run(NamedTuple):
    planned: PlannedLine
    start: int
    end: int


def _lines(survey: Survey) -> list[Row]:
    return [row for row in watch_log.rows(survey, "lines") if not row["struck"]]


def planned_runs(survey: Survey) -> list[Run]:
    plan = {line.name: line for line in read_plan(survey) if len(set(line.points)) > 1}
    return [
        Run(plan[row["name"]], parse_iso(row["start"]), parse_iso(row["end"]) if row["end"] else ALL_TIME[1])
        for row in _lines(survey)
        if row["name"] in plan
    ]


def as_on_watch(survey: Survey) -> Survey:
    """With the watch's word on receivers as rulings, and each override of a line as one of that line's time."""
    receivers = {BELIEF_MARK.format(name): name for name in receivers_of(survey)}
    rulings = list(survey.judge.believe)
    for mark in watch_log.rows(survey, "events"):
        if mark["comment"] in receivers and not mark["struck"]:
            moment = datetime.datetime.fromisoformat(mark["utc"])
            rulings.append(Ruling(receivers[mark["comment"]], moment, moment + _UNTIL_THE_NEXT_FIX))
    overrides, lines = [], _lines(survey)
    for override in survey.overrides:
        if override.lines:
            overrides += [_during(override, line) for line in lines if applies(override, line["name"])]
        else:
            overrides.append(override)
    overrides = [each for each in overrides if each.span[0] < each.span[1]]
    return replace(survey, judge=replace(survey.judge, believe=rulings), overrides=overrides)


def _during(override: Override, line: Row) -> Override:
    start, end = override.start, override.end
    if parse_iso(line["start"]) > override.span[0]:
        start = datetime.datetime.fromisoformat(line["start"])
    if line["end"] and parse_iso(line["end"]) < override.span[1]:
        end = datetime.datetime.fromisoformat(line["end"])
    return replace(override, lines=[], start=start, end=end)
