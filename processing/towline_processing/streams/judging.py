"""Has the judge look at all the fixes of a survey's receivers."""

from collections.abc import Callable, Iterable

import numpy as np

from towline_formats import logs
from towline_formats.columns import Flag
from towline_formats.errors import InputError
from towline_formats.table import Table
from towline_formats.times import SECOND
from towline_processing.interpolation import gap_limit
from towline_processing.judge import hindsight, marks
from towline_processing.judge.ledger import Doubt
from towline_processing.judge.receivers import arrivals, evidence_of, judge_of, receivers_of
from towline_processing.navigation import roles
from towline_processing.navigation.fix_error import has_own_time
from towline_processing.navigation.sensor_values import OptionalValues
from towline_processing.streams.choice import Streams, best_message, of_the_vessel, selected, stand_ins_for
from towline_processing.streams.sources import WholeFiles
from towline_processing.survey import Stream, Survey
from towline_processing.survey.grid import projection_of

Arrived = Callable[[Stream, int, int], dict[str, Table]]
"""A stream's messages with positions, at least those that arrived between two times."""

_SAME_EPOCH = SECOND // 2


def doubts_of(
    survey: Survey, receivers: list[str], hours: Iterable[int], arrived: Arrived, around: Callable[[int, int], Streams]
) -> list[Doubt]:
    evidence = evidence_between(survey, receivers, arrived, around)
    return hindsight.review(judge_of(survey, receivers), survey.judge, hours, evidence)


def evidence_between(
    survey: Survey, receivers: list[str], arrived: Arrived, around: Callable[[int, int], Streams]
) -> hindsight.Evidence:
    """`around` gives the other sensors' streams for a stretch of time."""

    def evidence(start: int, end: int) -> dict[str, Table]:
        sensors, found = OptionalValues(survey, around(start, end)), {}
        for name in receivers:
            stream = survey.stream(name)
            if len(fixes := _fixes(survey, stream, arrived(stream, start, end), start, end)):
                found[name] = evidence_of(survey, name, fixes, sensors, receivers)
        return found

    return evidence


def marked(table: Table, stream: Stream, is_best: bool, doubts: list[Doubt]) -> Table:
    """Any message of a receiver. Those that were not judged share the verdict of their epoch, as far as it applies."""
    own = (each for each in doubts if each.stream == stream.name)
    if has_positions(table):
        return marks.marked(table, own, 0 if is_best else _SAME_EPOCH)
    if not has_own_time(table, stream.latency).any():
        return table
    return marks.marked(table, (each for each in own if each.flag == Flag.WRONG_TIME), _SAME_EPOCH)


def has_positions(table: Table) -> bool:
    return bool(roles.POSITION.sources(table))


def _fixes(survey: Survey, stream: Stream, tables: dict[str, Table], start: int, end: int) -> Table:
    """The best message, and any other where that is missing, in the order of their arrival."""
    tables = {name: each.take((arrivals(each) >= start) & (arrivals(each) < end)) for name, each in tables.items()}
    tables = of_the_vessel(survey, stream, selected(stream, tables))
    if (message := best_message(tables, roles.POSITION, stream)) is None:
        return Table()
    fixes = tables[message]
    for other in stand_ins_for(message, tables, stream).values() if "GpsLat" in fixes else ():
        near = round(gap_limit(fixes["GpsTime"], survey.project.max_gap) * SECOND / 2)
        heard, offered = np.sort(arrivals(fixes)), arrivals(other)
        if (alone := np.searchsorted(heard, offered - near) == np.searchsorted(heard, offered + near)).any():
            fixes = Table.concat([fixes, other.take(alone)])
    if "GpsLat" not in fixes or np.isnan(fixes["GpsLat"]).all():
        fixes["GpsLat"], fixes["GpsLon"] = projection_of(survey).to_geographic(fixes["GpsE"], fixes["GpsN"])
    return hindsight.in_arrival_order(fixes.take(fixes["QMask"] & Flag.POSSIBLY_CUT.value == 0))


class JudgedFiles:
    """A source of whole streams, with the judge's marks on the receivers'."""

    def __init__(self, survey: Survey) -> None:
        self._survey, self._unjudged = survey, WholeFiles(survey)
        self.contents, self.input = self._unjudged.contents, self._unjudged.input
        self._receivers = receivers_of(survey)
        self._doubts: list[Doubt] | None = None

    @property
    def warnings(self) -> list[str]:
        return self._unjudged.warnings + marks.described(self._doubts or ())

    def log(self, stream: Stream) -> logs.Log:
        log = self._unjudged.log(stream)
        if stream.name not in self._receivers:
            return log
        if self._doubts is None:
            self._doubts = self._judge()
        best = best_message(log.tables, roles.POSITION, stream)
        tables = {
            name: marks.without_idle_marks(marked(table, stream, name == best, self._doubts))
            for name, table in log.tables.items()
        }
        return logs.Log(tables, log.files)

    def _judge(self) -> list[Doubt]:
        def arrived(stream: Stream, start: int = 0, end: int = 0) -> dict[str, Table]:
            try:
                return {name: each for name, each in self._unjudged.log(stream).tables.items() if has_positions(each)}
            except InputError:
                return {}

        tables = (each for name in self._receivers for each in arrived(self._survey.stream(name)).values())
        hours = [hour for table in tables for hour in hindsight.hours_of(arrivals(table))]
        streams = Streams(self._survey, self._unjudged)
        return doubts_of(self._survey, self._receivers, hours, arrived, lambda start, end: streams)
