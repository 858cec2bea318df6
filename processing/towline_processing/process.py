"""`towline process`: from the survey file to the store, the deliverables and the report."""

from collections.abc import Sequence
from contextlib import closing
from fnmatch import fnmatchcase
from pathlib import Path

import msgspec

from towline_formats import __version__, times
from towline_formats.columns import Flag
from towline_formats.errors import InputError, suggestion
from towline_formats.files.writing import replacing
from towline_formats.line_log import SurveyLine
from towline_formats.text.names import file_name, unique
from towline_processing.judge.marks import joined
from towline_processing.project.catalogue import Catalogue
from towline_processing.project.ingest import ingest
from towline_processing.project.line_step import line_step
from towline_processing.project.map_step import map_step
from towline_processing.project.preparing import prepare, survey_warnings
from towline_processing.project.records import STORE, Record, Stored
from towline_processing.project.stage_steps import run_stages, with_lines
from towline_processing.project.stages import FOLDERS
from towline_processing.project.steps import Runner
from towline_processing.project.stream_index import read_index
from towline_processing.project.survey_lines import found_lines, logged_lines
from towline_processing.project.work import Setting
from towline_processing.project.workers import Progress, Workers
from towline_processing.report import page
from towline_processing.results import LineResult, Result
from towline_processing.survey import Survey
from towline_processing.survey.exports import require_exports
from towline_processing.survey.grid import projection_of
from towline_processing.survey.overrides import applies, as_content
from towline_processing.survey.plan import read_plan

__all__ = ["process"]

RECORD_VERSION = 1
REPORT, RECORD = "report.html", "processing.json"


def process(
    survey: Survey,
    *,
    lines: Sequence[str | SurveyLine] = (),
    force: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Result:
    """Does what has changed since the last run, or with `force` everything. A line that fails stops no other.

    `lines` chooses lines by name or wildcard, or gives them outright; what goes across lines then waits for a whole
    run. `jobs` is the number of processes, by default one for each core; `scheduler` is a Dask scheduler's address.
    """
    output = survey.resolve(survey.project.output)
    survey = msgspec.structs.replace(survey, path=survey.path.resolve())  # the same for every worker and later run
    survey.require(survey.vessel, "[vessel]")
    projection_of(survey)
    require_exports(survey)
    store = survey.resolve(survey.project.output) / STORE
    with closing(Catalogue(store)) as catalogue, closing(Workers(jobs, scheduler, store, progress)) as workers:
        run = _Run(survey, catalogue, workers, force, lines)
        records = run.all()
        result = Result(output, [], run.warnings, [_error(each) for each in records if each.error and not each.line])
        result.lines = [
            LineResult(output, each, (each.kind, each.name) in run.runner.redone) for each in records if each.line
        ]
        _record(result, survey, run.setting)
        page.write(
            output / REPORT,
            survey.project.name,
            run.setting.projection.crs.name,
            [Stored(store, each) for each in records],
            result.errors,
            result.warnings,
        )
        catalogue.sweep()
    return result


class _Run:
    def __init__(
        self, survey: Survey, catalogue: Catalogue, workers: Workers, force: bool, chosen: Sequence[str | SurveyLine]
    ) -> None:
        self._survey, self._catalogue, self._chosen = survey, catalogue, chosen
        self._output, self._plan = catalogue.folder.parent, read_plan(survey)
        self._lines = [each for each in chosen if isinstance(each, SurveyLine)] or None
        if not (self._lines or survey.project.find_lines):
            self._lines = logged_lines(survey)
            if self._lines == [] and survey.project.lines:
                raise InputError(f"{survey.resolve(survey.project.lines)}: it holds no finished line")
        self.runner = Runner(catalogue, workers, force)
        self.setting = prepare(survey, catalogue.folder, ingest(survey, catalogue, workers))
        self.warnings = survey_warnings(survey, read_index(self.setting.index)) + self.setting.projection.warnings

    def all(self) -> list[Record]:
        survey, runner = self._survey, self.runner
        records = self._run_lines()
        setting = with_lines(self.setting, records)
        records += runner.run("Map", [map_step(survey, self._plan, self._output, setting)], setting)
        if not self._chosen:
            records += run_stages(survey, self._output, runner, setting)
            self._forget_the_rest(records)
        for record in records:
            self.warnings += record.notes
            self.warnings += [f"line {record.line.name}: {text}" if record.line else text for text in record.warnings]
        self.warnings = list(dict.fromkeys(self.warnings))
        return records

    def _run_lines(self) -> list[Record]:
        survey, setting = self._survey, self.setting
        lines = self._lines
        if not lines and survey.project.find_lines:
            lines = found_lines(survey, self._plan, self.runner, setting)
        lines = lines or [SurveyLine("all", *setting.logged)]
        names = [line.name for line in lines]
        for number, override in enumerate(survey.overrides, 1):
            if not any(applies(override, name) for name in names):
                self.warnings.append(f"[[override]] number {number} is not applied: no line is {override.lines!r}")
        patterns = [each for each in self._chosen if isinstance(each, str)]
        for pattern in patterns:
            if not any(name == pattern or fnmatchcase(name, pattern) for name in names):
                raise InputError(f"{survey.path}: there is no line {pattern!r}; {suggestion(pattern, names)}")
        size = sum(file.state.size for stream in read_index(setting.index).streams.values() for file in stream.files)
        taken, steps = {STORE, RECORD, REPORT, *FOLDERS}, []
        for line in lines:
            folder = unique(file_name(line.name), taken)
            taken.add(folder.lower())
            if folder != line.name:
                self.warnings.append(f"line {line.name!r} is written to the folder {folder!r}")
            if not patterns or any(line.name == each or fnmatchcase(line.name, each) for each in patterns):
                share = min((line.end - line.start) / max(setting.logged[1] - setting.logged[0], 1), 1)
                steps.append(line_step(survey, line, self._output / folder, self._plan, round(size * share)))
        return self.runner.run("Lines", steps, setting)

    def _forget_the_rest(self, current: list[Record]) -> None:
        """Their exports may have been delivered, and stay. In a moved project, new steps have taken those over."""
        gone = [record for key, (record, _) in self.runner.earlier.items() if key not in self.runner.seen]
        self._catalogue.forget((each.kind, each.name) for each in gone)
        kept = {name for record in current for name in record.trace.outputs}
        for record in gone:
            paths = (Path(name) for name in record.trace.outputs if name not in kept)
            if left := next((path for path in paths if STORE not in path.parts and path.exists()), None):
                self.warnings.append(
                    f"{left.parent if record.line else left} is left from an earlier run, and no longer kept current"
                )


def _error(record: Record) -> str:
    name = Path(record.name).name
    return record.error if record.error and name in record.error else f"{name}: {record.error}"


def _record(result: Result, survey: Survey, setting: Setting) -> None:
    """What made the products, in brief. The catalogue has it line by line."""
    record = {
        "version": RECORD_VERSION,
        "towline": __version__,
        "survey": as_content(survey, with_assumed=True),
        "operation": setting.projection.operation,
        "inputs": {
            name: [
                {"file": each.path, "sha256": each.state.sha256, "messages": each.messages, "rejects": each.rejects}
                for each in stream.files
            ]
            for name, stream in read_index(setting.index).streams.items()
        },
        "lines": [
            {
                "name": done.line.name,
                "folder": done.folder.name,
                "start": times.iso(done.line.start),
                "end": times.iso(done.line.end),
                "error": done.error,
                "figures": done.figures,
            }
            for done in result.lines
        ],
        "doubts": [
            {
                "stream": each.stream,
                "start": times.iso(each.start),
                "end": times.iso(each.end),
                "flag": Flag(each.flag).name,
                "cause": each.cause,
            }
            for each in joined(read_index(setting.index).doubts)
        ],
        "errors": result.errors,
        "warnings": result.warnings,
    }
    with replacing(result.output / RECORD) as file:
        file.write(msgspec.json.format(msgspec.json.encode(record), indent=1))
