"""`towline process`: from the survey file to the store, the deliverables and the report."""

from collections.abc import Sequence
from contextlib import closing
from fnmatch import fnmatchcase
from pathlib import Path

import msgspec

from towline_formats.errors import InputError, suggestion
from towline_formats.line_log import SurveyLine
from towline_formats.text.names import file_name, unique
from towline_formats.times import DAY
from towline_processing import watch_log
from towline_processing.derived.recipes import check_derived
from towline_processing.engine import outputs, reporting, summary, underway_steps
from towline_processing.engine.catalogue import Catalogue
from towline_processing.engine.gis_step import GEOPACKAGE, SHAPEFILES, run_gis
from towline_processing.engine.ingest import ingest
from towline_processing.engine.line_step import line_step
from towline_processing.engine.map_step import map_step
from towline_processing.engine.moving import Move
from towline_processing.engine.preparing import prepare, survey_warnings
from towline_processing.engine.records import STORE, Record
from towline_processing.engine.siting import with_a_grid
from towline_processing.engine.stage_steps import run_stages, with_lines
from towline_processing.engine.stages import refuse_unread, reserved_folders
from towline_processing.engine.steps import Runner, Step
from towline_processing.engine.stream_index import read_index
from towline_processing.engine.summary import RECORD
from towline_processing.engine.summary import REPORT as REPORT
from towline_processing.engine.survey_lines import found_lines, logged_runs
from towline_processing.engine.underway_steps import WHOLE_SURVEY
from towline_processing.engine.watch_steps import remove_replaced_lines, run_watch
from towline_processing.engine.workers import Progress, Workers
from towline_processing.exports.p190_export import line_names
from towline_processing.judge.marks import joined
from towline_processing.results import LineResult, Result
from towline_processing.survey import Survey
from towline_processing.survey.exports import require_exports
from towline_processing.survey.grid import projection_of
from towline_processing.survey.overrides import applies, as_content
from towline_processing.survey.periods import kept_for_a_whole_line
from towline_processing.survey.plan import read_plan
from towline_processing.survey.sections.project import Override
from towline_processing.watch_log import LIVE_LINES, online_settings
from towline_processing.watch_log.corrected_lines import Run, corrected, left_out

__all__ = ["process"]

_LONG_CRUISE = 3 * DAY
_BEST_FIRST = ("accepted", "complete", "aborted", "rerun", "discarded")  # the best run gets the line's own folder


def process(
    survey: Survey,
    *,
    lines: Sequence[str | SurveyLine] = (),
    force: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Result:
    """Does what has changed since the last run, or with `force` everything. A failed line does not stop the rest.

    `lines` chooses lines by name or wildcard, or gives them outright; what goes across lines then waits for a whole
    run, and the report marks whatever else is out of date. `jobs` is the number of processes, by default
    one for each core; `scheduler` is a Dask scheduler's address.
    """
    output = survey.resolve(survey.project.output)
    survey = msgspec.structs.replace(survey, path=survey.path.resolve())  # the same for every worker and later run
    refuse_unread(survey)
    survey, remarks = with_a_grid(survey)
    if survey.project.has_grid:
        projection_of(survey)
    require_exports(survey)
    check_derived(survey)
    store = survey.resolve(survey.project.output) / STORE
    with closing(Catalogue(store)) as catalogue, closing(Workers(jobs, scheduler, store, progress)) as workers:
        run = _Run(survey, catalogue, workers, force, lines, remarks)
        records = run.all()
        summary.write(survey, run.setting, records, warnings := run.warnings(records))
        reporting.write(survey, run.setting, records, run.runner.waiting, warnings, force=force)
        catalogue.sweep()
    asked_for = [each for each in records if not lines or each.kind in ("map", "gis") or run.is_chosen(each.line)]
    done = [LineResult(output, each, (each.kind, each.name) in run.runner.redone) for each in asked_for if each.line]
    return Result(output, done, run.warnings(asked_for), summary.errors_of(asked_for))


class _Run:
    def __init__(
        self,
        survey: Survey,
        catalogue: Catalogue,
        workers: Workers,
        force: bool,
        chosen: Sequence[str | SurveyLine],
        remarks: list[str],
    ) -> None:
        self._survey, self._catalogue, self._chosen = survey, catalogue, chosen
        self._output, self._plan = catalogue.folder.parent, read_plan(survey)
        self._lines = [each for each in chosen if isinstance(each, SurveyLine)] or None
        self._runs: list[Run] = []
        if self._lines:
            survey.require(survey.vessel, "[vessel]")
        elif survey.vessel and not survey.project.find_lines:
            self._runs = logged_runs(survey) or []
            self._lines = self._lines_to_process()
            if not self._lines and (self._runs or survey.project.lines):
                place = survey.resolve(survey.project.lines or LIVE_LINES)
                causes = ["it holds no finished line to process", *self._left_out()]
                raise InputError(f"{place}: {'; '.join(causes)}")
        move = self._follow_the_project()
        self.runner = Runner(catalogue, workers, force)
        index = ingest(survey, catalogue, workers, move, force=force and not chosen)
        self.setting = prepare(survey, catalogue.folder, index)
        self._warnings = remarks + survey_warnings(survey, read_index(self.setting.index))
        if self.setting.projection:
            self._warnings += self.setting.projection.warnings
        self._loose_ends: list[str] = []
        self._has_lines = bool(survey.vessel and (self._lines or survey.project.find_lines))
        self._writes_underway = not self._has_lines if survey.underway.tables is None else survey.underway.tables

    def _lines_to_process(self) -> list[SurveyLine]:
        return [run.line for run in self._runs if run.status in self._survey.watch.process]

    def _left_out(self) -> list[str]:
        return [left_out(run) for run in self._runs if run.status not in (*self._survey.watch.process, "discarded")]

    def _follow_the_project(self) -> Move:
        """In a project that was moved or copied, the files are those here. The original's must be left alone."""
        home = self._survey.path.parent
        old_home, old_output = self._catalogue.last_place() or (home, self._output)
        if move := Move({old_output: self._output, old_home: home}):
            content = as_content(self._survey)
            # A path that still leads to the old place cannot be told from one that has moved.
            is_whole = Move({old_home: home}).plain(content) == Move({}).plain(content)
            self._catalogue.follow(move, keep_results=is_whole)
        return move

    def is_chosen(self, line: SurveyLine | None) -> bool:
        if line is None:
            return False
        patterns = [each for each in self._chosen if isinstance(each, str)]
        if patterns:
            return any(_matches(line.name, each) for each in patterns)
        return not self._chosen or line in self._chosen

    def all(self) -> list[Record]:
        """The records of the whole survey. If only some lines are chosen, the rest is checked but not run."""
        survey, runner = self._survey, self.runner
        steps = self._line_steps()
        records = runner.run("Lines", steps, self.setting, lambda step: self.is_chosen(step.line))
        if waiting := len(steps) - len(records):
            self._loose_ends.append(f"{waiting} of the {len(steps)} lines have not been processed yet")
        setting = with_lines(self.setting, records)
        records += runner.run("Map", [map_step(survey, self._plan, self._output)], setting)
        records += run_watch(survey, self._output, runner, setting, self._runs, may_run=not self._chosen)
        records += run_stages(survey, self._output, runner, setting, may_run=not self._chosen)
        if self._writes_underway and survey.streams:
            records += underway_steps.run_underway(
                survey, self._output, runner, setting, has_lines=self._has_lines, may_run=not self._chosen
            )
        records += run_gis(survey, self._output, runner, setting, records)
        records += self._no_longer_asked_for()
        for each in records:
            if not each.is_current:
                name = f"line {each.line.name}" if each.line else Path(each.name).name
                self._loose_ends.append(f"{name} is out of date, and stays so until it is processed again")
        self._loose_ends += self._leftovers(records)
        return records

    def warnings(self, records: list[Record]) -> list[str]:
        texts = list(self._warnings)
        for record in records:
            texts += record.notes
            texts += [f"line {record.line.name}: {text}" if record.line else text for text in record.warnings]
        return list(dict.fromkeys(texts + self._loose_ends))

    def _line_steps(self) -> list[Step]:
        survey, setting = self._survey, self.setting
        lines = self._lines
        if not lines and survey.vessel and survey.project.find_lines:
            self._runs = corrected(survey, found_lines(survey, self._plan, self.runner, setting))
            lines = self._lines_to_process()
        self._warnings += self._left_out()
        lines = lines or ([] if self._runs else self._whole_survey())
        names = [line.name for line in lines]
        if any(isinstance(each, SurveyLine) for each in self._chosen):  # the others are those that the store has
            lines = lines + [
                each.line for each in self.runner.earlier.values() if each.line and each.line.name not in names
            ]
        for number, override in enumerate(survey.overrides, 1):
            if not any(applies(override, name) for name in [line.name for line in lines] or [WHOLE_SURVEY]):
                self._warnings.append(f"[[override]] number {number} is not applied: no line is {override.lines!r}")
            self._warnings += _changes_within(number, override, lines)
        self._warnings += online_settings.other_values(survey, lines, watch_log.notes(survey))
        for pattern in (each for each in self._chosen if isinstance(each, str)):
            if not any(_matches(name, pattern) for name in names):
                raise InputError(f"{survey.path}: there is no line {pattern!r}; {suggestion(pattern, names)}")
        size = sum(file.state.size for stream in read_index(setting.index).streams.values() for file in stream.files)
        taken, steps = {STORE, RECORD, REPORT, "marks.csv", GEOPACKAGE, SHAPEFILES, *reserved_folders()}, []
        if self._writes_underway:
            taken.add(underway_steps.FOLDER)
        folders = {}
        ranks = {run.line: _BEST_FIRST.index(run.status) for run in self._runs}
        for number in sorted(range(len(lines)), key=lambda number: ranks.get(lines[number], 1)):
            folders[number] = unique(file_name(lines[number].name), taken)
            taken.add(folders[number].lower())
        short = line_names(line.name for line in sorted(lines, key=lambda line: line.start))
        doubted = joined(read_index(setting.index).doubts)
        for number, line in enumerate(lines):
            folder = folders[number]
            if folder != line.name:
                self._warnings.append(f"line {line.name!r} is written to the folder {folder!r}")
            share = min((line.end - line.start) / max(setting.logged[1] - setting.logged[0], 1), 1)
            steps.append(
                line_step(
                    survey, line, short[line.name], self._output / folder, self._plan, doubted, round(size * share)
                )
            )
        return steps

    def _whole_survey(self) -> list[SurveyLine]:
        if not (self._survey.vessel and self._survey.underway.line_all):
            return []
        start, end = self.setting.logged
        if end - start > _LONG_CRUISE:
            self._warnings.append(
                f"the line {WHOLE_SURVEY!r} needs the whole survey in memory; if the underway tables are enough, set "
                "line_all = false under [underway]"
            )
        return [SurveyLine(WHOLE_SURVEY, start, end)]

    def _no_longer_asked_for(self) -> list[Record]:
        """A whole run forgets such steps; their exports may have been delivered, and stay. Any other run keeps them."""
        gone = {key: record for key, record in self.runner.earlier.items() if key not in self.runner.seen}
        if self._chosen:
            self._catalogue.mark(dict.fromkeys(gone, False))
            return [msgspec.structs.replace(each, is_current=False) for each in gone.values() if each.kind != "track"]
        in_use = [record for key, record in self._catalogue.records().items() if key not in gone]
        remove_replaced_lines(self._survey, gone.values(), in_use)
        self._catalogue.add_leftovers(path for record in gone.values() for path in outputs.exports_of(record))
        self._catalogue.forget(gone)
        return []

    def _leftovers(self, records: list[Record]) -> list[str]:
        in_use = {path for record in records for path in outputs.exports_of(record)}
        settled = {path for path in self._catalogue.leftovers() if path in in_use or not path.exists()}
        self._catalogue.forget_leftovers(settled)
        return outputs.leftover_warnings(self._catalogue.leftovers(), [*in_use, self._output / REPORT])


def _changes_within(number: int, override: Override, lines: list[SurveyLine]) -> list[str]:
    kept = ", ".join(kept_for_a_whole_line(override))
    return [
        f"[[override]] number {number} begins or ends within line {line.name}, which keeps {kept} as at its start"
        for line in lines
        if kept and applies(override, line.name) and any(line.start < utc <= line.end for utc in override.span)
    ]


def _matches(name: str, pattern: str) -> bool:
    return name == pattern or fnmatchcase(name, pattern)
