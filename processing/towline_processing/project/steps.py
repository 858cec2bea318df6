"""Runs steps, unless all that they depend on is as it was, and puts what they give into the store."""

import secrets
import time
import traceback
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import msgspec

from towline_formats import __version__, parquet, times
from towline_formats.errors import InputError, gathering
from towline_formats.files.writing import replacing
from towline_formats.line_log import SurveyLine
from towline_formats.table.notes import plain
from towline_formats.text.names import file_name
from towline_processing.project.digests import digest, is_untouched, size_of, state_of, tables_digest
from towline_processing.project.records import REPORT_PART, STORE, Action, Record, ReportPart, Trace, table_path
from towline_processing.project.stage import Outcome
from towline_processing.project.window import Window
from towline_processing.project.work import Setting, StepWork, borrowed_digest, solved_digest
from towline_processing.project.workers import Died, Workers
from towline_processing.report.section import Figure
from towline_processing.survey import Survey
from towline_processing.survey.files import named_files
from towline_processing.survey.overrides import as_content

if TYPE_CHECKING:  # workers need no sqlite-utils, which loads pandas
    from towline_processing.project.catalogue import Catalogue


@dataclass
class Product(Outcome):
    """What Towline's own steps give beyond a stage's outcome. `objects` names the tables that are tracks."""

    objects: list[str] = field(default_factory=list)
    log: list[Action] = field(default_factory=list)
    overview: dict[str, tuple[list[float], list[float]]] = field(default_factory=dict)


@dataclass
class Step:
    """`action` must be picklable. `settings` is whatever it depends on that does not come through its work.

    `size` is about how many bytes it reads.
    """

    kind: str
    name: str
    action: Callable[[StepWork], Outcome]
    settings: Any
    survey: Survey
    folder: Path
    line: SurveyLine | None = None
    size: int = 0

    @property
    def key(self) -> tuple[str, str]:
        return self.kind, self.name


@dataclass
class _Job:
    step: Step
    setting: Setting
    before: Record | None
    may_stand: bool


class Runner:
    """`redone` are the keys of the steps that had to be run, and `seen` those of all that were asked for."""

    def __init__(self, catalogue: "Catalogue", workers: Workers, force: bool) -> None:
        self._catalogue, self._workers, self._force = catalogue, workers, force
        self.earlier = catalogue.records()
        for record, _ in self.earlier.values():
            _follow_the_folder(record, catalogue.folder.parent)
        self.redone: set[tuple[str, str]] = set()
        self.seen: set[tuple[str, str]] = set()

    def run(self, title: str, steps: list[Step], setting: Setting) -> list[Record]:
        records, jobs = {}, []
        for step in steps:
            before, is_current = self.earlier.get(step.key, (None, False))
            verdict = bool(before and is_current and not self._force) and _stands(step, setting, before, closely=False)
            if before and verdict:
                records[step.key] = before
            else:
                jobs.append(_Job(step, setting, before, may_stand=verdict is None))
        self._catalogue.begin(job.step.key for job in jobs)
        jobs.sort(key=lambda job: -job.step.size)
        for job, record in self._workers.run(title, _run, jobs, sum(job.step.size for job in jobs)):
            step = job.step
            if isinstance(record, Died):
                record = Record(step.kind, step.name, Trace(""), line=step.line, error=str(record))
            if not (job.before and job.before.folder and record.folder == job.before.folder):
                self.redone.add(step.key)
                _remove_outdated(job.before, record)
            self._catalogue.save(record, step.survey.path, as_content(step.survey))
            records[step.key] = record
        self.seen |= records.keys()
        return [records[step.key] for step in steps]


def _follow_the_folder(record: Record, output: Path) -> None:
    """In a project that was moved or copied, a step's files are those here. The original's must be left alone."""
    outputs = {Path(name): state for name, state in record.trace.outputs.items()}
    was = next((path.parents[3] for path in outputs if path.parts[-4:-3] == (STORE,)), output)
    record.trace.outputs = {
        str(output / path.relative_to(was)): state for path, state in outputs.items() if path.is_relative_to(was)
    }


def _settings_digest(step: Step, setting: Setting) -> str:
    project, projection = step.survey.project, setting.projection
    grid = (projection.crs.to_wkt(), projection.operation, project.shift)
    return digest(__version__, step.settings, step.line, step.folder, grid, project.encoding, project.date_order)


def _stands(step: Step, setting: Setting, record: Record | None, *, closely: bool) -> bool | None:
    """Whether a record is up to date. None if only reading files could tell, which is done if asked `closely`."""
    if record is None or record.error or record.trace.settings != _settings_digest(step, setting):
        return False
    trace, survey = record.trace, step.survey
    try:
        if (
            any(size_of(Path(path)) != size for path, (size, _) in trace.outputs.items())
            or any(solved_digest(survey, start, end) != was for start, end, was in trace.solved)
            or any(borrowed_digest(setting, start, end) != was for start, end, was in trace.borrowed)
            or any(list(map(str, named_files(survey, patterns))) != was for patterns, was in trace.listings)
        ):
            return False
        touched = [path for path, state in trace.files.items() if not is_untouched(Path(path), state)]
        moved = []
        for reading in trace.readings:
            if reading.stream not in (stream.name for stream in survey.streams):
                return False
            window = Window(survey, setting.index, reading.start, reading.end, Path)
            if reading.rows and window.treatment(reading) != reading.treatment:
                return False
            if window.pieces(survey.stream(reading.stream)) != reading.pieces:
                moved.append(reading)
        if not closely:
            return None if touched or moved else True
        for path in touched:
            was, trace.files[path] = trace.files[path], state_of(Path(path))
            if trace.files[path].sha256 != was.sha256:
                return False
        for reading in moved:
            window = Window(survey, setting.index, reading.start, reading.end, Path)
            window.log(survey.stream(reading.stream))
            if window.readings[reading.stream].rows != reading.rows:
                return False
            reading.pieces = window.readings[reading.stream].pieces
    except InputError:
        return False
    return True


def _run(job: _Job) -> Record:
    step, setting, before = job.step, job.setting, job.before
    if before and job.may_stand and _stands(step, setting, before, closely=True):
        return before
    record = Record(step.kind, step.name, Trace(_settings_digest(step, setting)), line=step.line, towline=__version__)
    record.processed = times.iso(time.time_ns())
    work = StepWork(setting, step.survey, step.folder, step.line, record.trace, before.trace.files if before else {})
    raised: list[str] = []
    with gathering(raised):
        try:
            _store(step.action(work), record, setting.store)
        except InputError as error:
            record.error = str(error)
        except Exception as error:  # whatever goes wrong on one line, the others are finished
            place = traceback.extract_tb(error.__traceback__)[-1]
            record.error = f"{type(error).__name__}: {error} (in {Path(place.filename).name}, line {place.lineno})"
    record.inputs = work.close()
    if work.edits:
        record.log.insert(0, Action("edits", {"edits": [each._asdict() for each in work.edits]}))
    record.notes = list(dict.fromkeys(work.notes + raised))
    record.warnings = list(dict.fromkeys(work.remarks + record.warnings))
    written = {path: Path(path).stat() for path in record.trace.outputs if Path(path).is_file()}
    record.trace.outputs = {path: (status.st_size, status.st_mtime_ns) for path, status in written.items()}
    if record.error:
        record.folder, record.tables = "", {}
        left = before.trace.outputs if before else {}
        record.trace.outputs = {path: now for path, now in record.trace.outputs.items() if now != left.get(path)}
    return record


def _store(outcome: Outcome, record: Record, store: Path) -> None:
    """Into a new folder, so that the earlier tables are whole until the catalogue points to these."""
    product = outcome if isinstance(outcome, Product) else Product(outcome.tables, outcome.warnings, outcome.sections)
    record.folder = f"{record.kind.partition(' ')[0]}s/{file_name(Path(record.name).name)}.{secrets.token_hex(4)}"
    folder = store / record.folder
    for name, table in product.tables.items():
        parquet.write(table_path(folder, name), table)
    with replacing(folder / REPORT_PART) as file:
        file.write(msgspec.msgpack.encode(ReportPart(product.sections, product.overview), enc_hook=plain))
    record.trace.outputs |= dict.fromkeys(map(str, folder.iterdir()), (0, 0))
    record.tables = {name: len(table) for name, table in product.tables.items()}
    record.objects, record.warnings = product.objects, list(map(str, product.warnings))
    record.log = msgspec.convert(msgspec.to_builtins(product.log, enc_hook=plain), list[Action])
    figures = [figure for section in product.sections for figure in section.figures]
    record.figures = msgspec.convert(msgspec.to_builtins(figures, enc_hook=plain), list[Figure])
    record.tracks = tables_digest({name: product.tables[name] for name in product.objects})
    others = {name: table for name, table in product.tables.items() if name not in product.objects}
    record.fingerprint = digest(record.tracks, tables_digest(others))


def _remove_outdated(before: Record | None, record: Record) -> None:
    """An export that was not written again would contradict those that were. One that was changed by hand stays."""
    for name, was in before.trace.outputs.items() if before else ():
        path = Path(name)
        if name in record.trace.outputs or STORE in path.parts or not path.is_file():
            continue
        if ((status := path.stat()).st_size, status.st_mtime_ns) == was:
            path.unlink()
