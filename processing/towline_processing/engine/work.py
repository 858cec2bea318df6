"""What a step draws on. All that it takes is noted, so that a later run can tell whether it must be done again."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from towline_formats.errors import InputError
from towline_formats.line_log import SurveyLine
from towline_formats.table import Array, Table
from towline_formats.times import HOUR, MINUTE, SECOND
from towline_processing import switching, tide, watch_log
from towline_processing.engine import layers
from towline_processing.engine.digests import FileState, digest, state_of
from towline_processing.engine.records import Input, Record, Stored, Trace
from towline_processing.engine.stage import FileJob
from towline_processing.engine.stream_index import read_index
from towline_processing.engine.window import Window
from towline_processing.geodesy import WGS84, Projection
from towline_processing.navigation.solution import NoFixes, solve
from towline_processing.qc import Edit
from towline_processing.streams import Streams
from towline_processing.survey import Survey
from towline_processing.survey.files import named_files
from towline_processing.survey.noting import noting
from towline_processing.survey.sections.base import as_list

_AROUND = MINUTE  # of navigation before and after what is asked for
_MARGIN = MINUTE  # more of logs, for cleaning and interpolation
_FIRST_LEAD_IN, _LONGEST_LEAD_IN = 15 * MINUTE, 8 * HOUR
_USBL_RUN_OUT = 15 * MINUTE
_SETTLED = 12  # cable lengths; a wrong start shrinks by e for each


@dataclass(frozen=True)
class Setting:
    """What all the steps of a run share. `blank` has each object's columns, and `lines` are those that are done.

    `common` is a digest of what every step depends on: the code and the grid. A survey without a vessel has no
    objects, and may have no grid.
    """

    store: Path
    index: Path
    projection: Projection | None
    blank: dict[str, Table]
    logged: tuple[int, int]
    common: str
    lines: tuple[Record, ...] = ()
    stages: tuple[Record, ...] = ()
    with_layers: tuple[Record, ...] = ()

    def stage(self, name: str) -> Record | None:
        """The work across lines of a stage that has finished."""
        return next((each for each in self.stages if each.name == name), None)


def typed_digest(survey: Survey, start: int, end: int) -> str:
    """Of what the watch typed in that holds during this time, and of the streams that were not logged in it."""
    typed = [
        [entry for entry in entries if start < entry[0] <= end] + [entry for entry in entries if entry[0] <= start][-1:]
        for body in survey.towed
        for entries in (watch_log.entries(survey, body.name, column) for column in ("CableLen", "Depth"))
    ]
    return digest([*typed, *(each.cut(start, end).in_words for each in switching.stretches(survey, start, end))])


def lines_within(setting: Setting, start: int, end: int) -> list[tuple[SurveyLine, Record]]:
    found = ((each.line, each) for each in setting.lines if each.line)
    return sorted(
        ((line, each) for line, each in found if line.start <= end and line.end >= start),
        key=lambda each: each[0].start,
    )


def borrowed_digest(setting: Setting, start: int, end: int) -> str:
    return digest([(line.start, line.end, each.tracks) for line, each in lines_within(setting, start, end)])


def lines_digest(setting: Setting) -> str:
    return digest([(each.name, each.line, each.fingerprint) for each in setting.lines])


def stage_digest(setting: Setting, name: str) -> str:
    record = setting.stage(name)
    return record.fingerprint if record else ""


def rows_between(instants: Array, start: int, end: int, more: int = 0) -> slice:
    times = instants.view(np.int64)
    return slice(max(np.searchsorted(times, start) - more, 0), np.searchsorted(times, end, "right") + more)


class StepWork:
    """The `Work` of `engine.stage`. `known` are the states in which an earlier run found files."""

    def __init__(
        self,
        setting: Setting,
        survey: Survey,
        folder: Path,
        line: SurveyLine | None,
        trace: Trace,
        known: dict[str, FileState],
    ) -> None:
        self.survey = noting(survey, trace.reads)
        self.folder, self.trace = folder, trace
        self.outputs: dict[Path, None] = {}
        self.setting, self._line, self._known = setting, line, known
        self._open: list[tuple[int, int, Streams, Window]] = []
        self._solution: tuple[int, int, dict[str, Table]] | None = None
        self.notes: list[str] = []
        self.remarks: list[str] = []
        self.edits: dict[Edit, None] = {}
        self._logs: dict[str, Input] = {}
        self.lead_in = 0
        self.short_name = ""
        self.failed_files: Sequence[FileJob] = ()

    @property
    def projection(self) -> Projection:
        return self.survey.require(self.setting.projection, "`crs` under [project]")

    def input(self, path: Path) -> Path:
        if not path.exists():
            self.trace.absent.append(str(path))
        elif str(path) not in self.trace.files:
            self.trace.files[str(path)] = state_of(path, self._known.get(str(path)))
        return path

    def inputs(self, patterns: str | Sequence[str]) -> list[Path]:
        return [self.input(path) for path in self.listed(patterns)]

    def listed(self, patterns: str | Sequence[str]) -> list[Path]:
        paths = named_files(self.survey, patterns)
        self.trace.listings.append((as_list(patterns), list(map(str, paths))))
        return paths

    def output(self, path: Path) -> Path:
        if path.exists() and any(path.samefile(each) for each in (*self.trace.files, *self._logs_named(path.name))):
            raise InputError(f"{path}: is an input, and is never overwritten; choose another `output` under [project]")
        self.outputs[path] = None
        return path

    def lines(self) -> list[tuple[SurveyLine, Stored]]:
        """All that were processed without error."""
        self.trace.lines = lines_digest(self.setting)
        return [(each.line, Stored(self.setting.store, each)) for each in self.setting.lines if each.line]

    def result(self, stage: str) -> Stored | None:
        self.trace.stages[stage] = stage_digest(self.setting, stage)
        record = self.setting.stage(stage)
        return Stored(self.setting.store, record) if record else None

    def _logs_named(self, name: str) -> list[str]:
        logs = (file.path for stream in read_index(self.setting.index).streams.values() for file in stream.files)
        return [log for log in logs if log.lower().endswith(name.lower()) and Path(log).exists()]

    def streams(self, start: int, end: int) -> Streams:
        margin = _MARGIN + round(2 * self.survey.project.max_gap * SECOND)
        for first, last, streams, _ in self._open:
            if first <= start and end <= last:
                return streams
        window = Window(self.survey, self.setting.index, start - margin, end + margin, self.input)
        span = (self._line.start, self._line.end) if self._line else (start, end)
        streams = Streams(self.survey, window, span)
        self._open.insert(0, (start, end, streams, window))
        return streams

    def readings(self, stream: str, column: str, start: int, end: int) -> Table:
        table = self.streams(start, end).holding(stream, column)
        return table.take(rows_between(table["GpsTime"], start, end))

    def navigation(self, start: int, end: int) -> dict[str, Table]:
        if not self.setting.blank:
            return {}
        tracks = self._tracks(start, end) if self._line else self._tracks_through_lines(start - _AROUND, end + _AROUND)
        rows = rows_between(tracks["vessel"]["GpsTime"], start, end, 1)
        return {name: table.take(rows) for name, table in tracks.items()}

    def _tracks_through_lines(self, start: int, end: int) -> dict[str, Table]:
        """Within a line, the very positions that the line's own products have."""
        self.trace.borrowed.append((start, end, borrowed_digest(self.setting, start, end)))
        parts: list[dict[str, Table]] = []

        def add(tracks: dict[str, Table], first: int, last: int) -> None:
            rows = rows_between(tracks["vessel"]["GpsTime"], first, last)
            parts.append({name: table.take(rows) for name, table in tracks.items()})

        for line, record in lines_within(self.setting, start, end):
            if line.start > start:
                add(self._tracks(start, line.start), start, line.start - 1)
            if line.end >= start:
                stored = Stored(self.setting.store, record)
                add({name: stored.table(name) for name in record.objects}, start, end)
            start = max(start, line.end + 1)
        if start <= end:
            add(self._tracks(start, end), start, end)
        return {name: Table.concat(part[name] for part in parts) for name in self.setting.blank}

    def _tracks(self, start: int, end: int) -> dict[str, Table]:
        if self._solution and self._solution[0] <= start and end <= self._solution[1]:
            return self._solution[2]
        if self._line:
            start, end = min(start, self._line.start), max(end, self._line.end)
        start, end, survey = start - _AROUND, end + _AROUND, self.survey
        last = end + _USBL_RUN_OUT if any(body.usbl for body in survey.towed) else end
        lead_in = _FIRST_LEAD_IN if survey.towed else 0
        while True:
            try:
                found = solve(survey, self.streams(start - lead_in, last), self.projection, bool(self._line))
            except NoFixes:
                tracks = self.setting.blank
                break
            wanted = min(_lead_in(found.objects, survey, start, lead_in), _LONGEST_LEAD_IN)
            if wanted <= lead_in or start - lead_in <= self.setting.logged[0]:
                self.notes += found.warnings
                rows = rows_between(found.objects["vessel"]["GpsTime"], start, end)
                tracks = {name: self._with_layers_and_tide(table.take(rows)) for name, table in found.objects.items()}
                break
            lead_in = wanted
            self._note_and_close(self._open.pop(0), is_used=False)
        self.trace.solved.append((start - lead_in, last, typed_digest(survey, start - lead_in, last)))
        self._solution, self.lead_in = (start, end, tracks), lead_in
        return tracks

    def _with_layers_and_tide(self, track: Table) -> Table:
        survey = self.survey
        for layer in survey.layers:
            if layer.column:
                self.listed(layer.files)
                contents = layers.read_layer(survey, layer, self.input)
                layers.add_columns(track, layer.column, contents, self.projection.metres_per_unit)
        return tide.corrected(track, tide.read_tide(survey, self.input), survey) if survey.tide else track

    def _note_and_close(self, opened: tuple[int, int, Streams, Window], is_used: bool = True) -> None:
        *_, streams, window = opened
        self.trace.readings += window.readings.values()
        if is_used:
            self.notes += streams.absent
            self.remarks += streams.remarks if self._line else []
            for path, (name, file) in window.files.items():
                self._logs[path] = Input(path, file.state.size, file.state.sha256, name)
            self.edits |= dict.fromkeys(edit for each in window.readings.values() for edit in window.edits(each))

    def release(self) -> None:
        """Lets go of the logs that have been read so far. The step still depends on them."""
        while self._open:
            self._note_and_close(self._open.pop())

    def close(self) -> list[Input]:
        """Completes the trace, notes, remarks and edits, and gives every file that went into the step."""
        self.release()
        return [*self._logs.values(), *(Input(path, each.size, each.sha256) for path, each in self.trace.files.items())]


def _lead_in(tracks: dict[str, Table], survey: Survey, start: int, tried: int) -> int:
    """How long before `start` layback must begin, to judge by the distance that was sailed in the time `tried`."""
    vessel = tracks["vessel"]
    before = rows_between(vessel["GpsTime"], start - tried, start)
    towed = (body for body in survey.towed if not body.is_free)
    cables = (np.nanmax(tracks[body.name]["CableLen"][before], initial=0) for body in towed)
    rows = np.arange(len(vessel))[before][np.isfinite(vessel["GpsE"][before])]
    rows = rows[np.unique(vessel["GpsTime"][rows].view(np.int64) // (30 * SECOND), return_index=True)[1]]
    sailed = WGS84.line_length(vessel["GpsLon"][rows], vessel["GpsLat"][rows]) if len(rows) > 1 else 0
    if not len(rows) or sailed >= (needed := _SETTLED * sum(cables)):
        return tried
    return tried * int(min(np.ceil(1.2 * needed / max(sailed, 1)), 16))
