"""Brings the archive up to date with the logs. The dashboard runs this in a process of its own."""

import warnings
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from copy import deepcopy
from itertools import pairwise
from typing import NamedTuple

import msgspec

from towline_daemon.dashboard.history import archive
from towline_daemon.dashboard.history.archive import Archive, Hour
from towline_daemon.dashboard.history.log_index import SLOT, LogIndex
from towline_daemon.dashboard.history.log_window import LogWindow
from towline_daemon.dashboard.history.summary import HeldStreams, Messages, Summary, on_the_loggers_time, with_doubts
from towline_daemon.dashboard.history.watch_record import Run, as_on_watch, planned_runs
from towline_formats import __version__
from towline_formats.errors import InputError
from towline_formats.times import HOUR, MINUTE, SECOND, iso
from towline_processing import watch_log
from towline_processing.derived.logged import lead_in
from towline_processing.derived.recipes import recipes_of
from towline_processing.engine.digests import digest
from towline_processing.judge.hindsight import LOOKS_AHEAD, Hearing
from towline_processing.judge.receivers import judge_of, receivers_of
from towline_processing.streams import judging
from towline_processing.survey import Survey
from towline_processing.survey.sections.streams import PORT_KEYS

_LAYBACK_LEAD_IN = 2 * SLOT
_HINDSIGHT = SLOT - LOOKS_AHEAD  # how far beyond an hour the judge has heard before that hour is summed up
_PREVIEW_BEYOND = 30  # hours to do
_SETTINGS = ("messages", "project", "vessel", "points", "towed", "cleaning", "deviations", "derived")


class Checkpoint(NamedTuple):
    """The judge after an hour that will not change, so that a doubt of days need not be heard again and again."""

    hour: int
    sources: str
    hearing: Hearing


class _Builder:
    def __init__(
        self, survey: Survey, stored: Archive, checkpoint: Checkpoint | None, reader: ThreadPoolExecutor
    ) -> None:
        self._survey, self._archive = as_on_watch(survey), stored
        self._receivers, self._runs = receivers_of(survey), planned_runs(survey)
        self._typed = [
            (body.name, column, watch_log.entries(survey, body.name, column))
            for body in survey.towed
            for column in ("CableLen", "Depth")
        ]
        self._lead_in = max(_LAYBACK_LEAD_IN, lead_in(survey, recipes_of(survey)) if survey.derived else 0)
        streams = [msgspec.structs.asdict(each) | dict.fromkeys(PORT_KEYS) for each in survey.streams]
        settings = [streams, *(getattr(survey, name) for name in _SETTINGS)]
        self._settings = digest(__version__, settings, survey.judge, survey.live.steer)
        self.index = LogIndex(survey, stored)
        self._window = LogWindow(survey, self.index)
        self._reader = reader
        self._reading: dict[int, Future[tuple[Messages, str | None]]] = {}
        self._hearing: Hearing | None = None
        self._heard_hour: int | None = None
        self.checkpoint = checkpoint

    def _span(self, hour: int) -> tuple[int, int]:
        return hour * HOUR - self._lead_in, (hour + 1) * HOUR + SLOT

    def sources(self, hour: int) -> str:
        start, end = self._span(hour)
        runs = [(run.planned.points, run.start, min(run.end, end)) for run in self._runs_within(start, end)]
        typed = [(*whose, [each for each in entries if each[0] < end]) for *whose, entries in self._typed]
        beliefs = [each for each in self._survey.judge.believe if each.span[0] < end and each.span[1] > start]
        overrides = [each for each in self._survey.overrides if each.span[0] < end and each.span[1] > start]
        return digest(self._settings, self.index.record_counts(start, end), runs, typed, beliefs, overrides)

    def _runs_within(self, start: int, end: int) -> list[Run]:
        return [run for run in self._runs if run.start < end and run.end > start]

    def _judges_sources(self, hour: int) -> str:
        return digest(self.sources(hour), self._survey.judge)

    def can_resume(self, hour: int) -> bool:
        """Whether the judge can go on from the end of that hour."""
        return self.checkpoint is not None and self.checkpoint[:2] == (hour, self._judges_sources(hour))

    def start_after(self, hour: int | None) -> None:
        self._hearing, self._heard_hour, self._window = None, None, LogWindow(self._survey, self.index)
        if hour is not None and self.checkpoint and self.can_resume(hour):
            self._hearing, self._heard_hour = deepcopy(self.checkpoint.hearing), hour

    def keep_checkpoint(self) -> None:
        if self._hearing and self._heard_hour is not None:
            self.checkpoint = Checkpoint(
                self._heard_hour, self._judges_sources(self._heard_hour), deepcopy(self._hearing)
            )

    def _judged(self, hour: int, messages: Messages) -> Messages:
        survey, (start, end) = self._survey, self._span(hour)
        first = hour * HOUR + _HINDSIGHT
        if self._hearing is None or self._heard_hour != hour - 1:
            first = hour * HOUR - _LAYBACK_LEAD_IN
        if self._hearing is None:
            self._hearing = Hearing(judge_of(survey, self._receivers, 10_000), survey.judge)
        self._heard_hour = hour
        positions = {
            name: {message: table for message, table in messages.get(name, {}).items() if judging.has_positions(table)}
            for name in self._receivers
        }
        streams = HeldStreams(survey, messages)
        evidence = judging.evidence_between(
            survey, self._receivers, lambda each, *_: positions[each.name], lambda *_: streams
        )
        self._hearing.hear(range(first // MINUTE, ((hour + 1) * HOUR + _HINDSIGHT) // MINUTE), evidence)
        doubts = [each for each in self._hearing.judge.doubts if each.end >= start and each.start <= end]
        judged = (name for name in self._receivers if name in messages and doubts)
        return messages | {name: with_doubts(survey.stream(name), messages[name], doubts) for name in judged}

    def _on_one_time(self, messages: Messages) -> Messages:
        latencies = {stream.name: stream.latency for stream in self._survey.streams}
        return {
            name: {message: on_the_loggers_time(table, latencies.get(name, 0)) for message, table in tables.items()}
            for name, tables in messages.items()
        }

    def _read(self, hour: int) -> Future[tuple[Messages, str | None]]:
        def read(window: LogWindow) -> tuple[Messages, str | None]:
            window.problem = None
            return {name: window.messages(name, *self._span(hour)) for name in self.index.streams}, window.problem

        return self._reader.submit(read, self._window)

    def build(self, hour: int, sources: str, following: int | None = None) -> Hour:
        """Meanwhile the logs of the `following` hour are read."""
        summary = Summary(self._survey, hour * HOUR / SECOND, (hour + 1) * HOUR / SECOND)
        messages, problem = (self._reading.get(hour) or self._read(hour)).result()
        self._reading = {} if following is None else {following: self._read(following)}
        for name, tables in self._on_one_time(messages).items():
            summary.add_stream(name, tables)
        try:
            messages = self._on_one_time(self._judged(hour, messages) if self._receivers else messages)
            if navigation := summary.add_positions(messages):
                for run in self._runs_within(hour * HOUR, (hour + 1) * HOUR):
                    summary.add_off_line(navigation, *run)
            if self._survey.derived:
                summary.add_derived(messages)
        except Exception as error:  # one odd hour must not keep all later ones out of the archive
            cause = str(error) if isinstance(error, InputError) else repr(error)
            problem = f"positions or derived values are missing in the hour from {iso(hour * HOUR)[:16]}: {cause}"
        facts = Hour(sources, self._hearing is None or self._hearing.judge.is_at_rest, problem)
        self._archive.keep_hour(hour, facts, summary.columns, summary.tracks)
        return facts


def update(
    survey: Survey, checkpoint: Checkpoint | None = None, report: Callable[[int, int], None] = lambda done, due: None
) -> tuple[Checkpoint | None, str | None]:
    """Returns the checkpoint for the next time, and any log that is unreadable. `report` is told of the hours done."""
    with (
        archive.writing(archive.path_of(survey)) as stored,
        warnings.catch_warnings(action="ignore"),
        ThreadPoolExecutor(1) as reader,
    ):
        builder, known = _Builder(survey, stored, checkpoint, reader), stored.hours()
        slots = builder.index.slots
        sources = {hour: builder.sources(hour) for hour in sorted({slot * SLOT // HOUR for slot in slots})}
        due = {hour for hour in sources if hour not in known or known[hour].sources != sources[hour]}
        hours, done = list(sources), 0
        if len(due) > _PREVIEW_BEYOND:  # the watch wants the last hours first
            for hour in hours[-2:]:
                builder.build(hour, "preview")
                due.add(hour)
        for earlier, hour in reversed(list(pairwise(hours))):  # a doubt must be heard from its beginning
            if hour in due and earlier not in due and not (known[earlier].is_at_rest or builder.can_resume(earlier)):
                due.add(earlier)
        settled = max((hour for hour in hours if (hour + 1) * HOUR + SLOT <= max(slots) * SLOT), default=None)
        for before, hour, later in zip([None, *hours], hours, [*hours[1:], None], strict=False):
            if hour not in due:
                continue
            if before not in due:
                builder.start_after(before)
            facts = builder.build(hour, sources[hour], later if later in due else None)
            if later and not (facts.is_at_rest and known.get(hour, facts).is_at_rest):
                due.add(later)
            if hour == settled:
                builder.keep_checkpoint()
            done += 1
            report(done, len(due))
        return builder.checkpoint, builder.index.problem
