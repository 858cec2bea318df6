"""Runs steps, unless all that they depend on is as it was, and puts what they give into the store."""

import secrets
import time
import traceback
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import msgspec
from msgspec.structs import replace

from towline_formats import __version__, parquet, times
from towline_formats.errors import InputError, gathering
from towline_formats.files.writing import replacing
from towline_formats.line_log import SurveyLine
from towline_formats.table.notes import plain
from towline_formats.text.names import file_name
from towline_processing.engine import outputs, stored_layers
from towline_processing.engine.digests import digest, state_of, tables_digest
from towline_processing.engine.freshness import is_fresh
from towline_processing.engine.moving import portable_digest
from towline_processing.engine.records import REPORT_PART, Action, Record, ReportPart, Trace, table_path
from towline_processing.engine.stage import Outcome
from towline_processing.engine.work import Setting, StepWork
from towline_processing.engine.workers import Died, Workers
from towline_processing.report.overlays import Overlay
from towline_processing.report.section import Figure
from towline_processing.survey import Survey
from towline_processing.survey.overrides import as_content

if TYPE_CHECKING:  # workers need no sqlite-utils, which loads pandas
    from towline_processing.engine.catalogue import Catalogue


@dataclass
class Product(Outcome):
    """What Towline's own steps give beyond a stage's outcome. `objects` names the tables that are tracks."""

    objects: list[str] = field(default_factory=list)
    log: list[Action] = field(default_factory=list)
    overlays: list[Overlay] = field(default_factory=list)


@dataclass
class Step:
    """`action` is a dataclass that can be pickled. The step depends on its fields, and on what it takes from its work.

    `size` is about how many bytes it reads.
    """

    kind: str
    name: str
    action: Callable[[StepWork], Outcome]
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
    may_run: bool
    is_remote: bool


class Runner:
    """`redone` are the keys of the steps that had to be run, and `seen` those of all that were asked for.

    `waiting` are the steps that were not chosen, and have never been run.
    """

    def __init__(self, catalogue: "Catalogue", workers: Workers, force: bool) -> None:
        self._catalogue, self._workers, self._force = catalogue, workers, force
        self.earlier = catalogue.records()
        self.redone: set[tuple[str, str]] = set()
        self.seen: set[tuple[str, str]] = set()
        self.waiting: list[Step] = []
        self._outdated_files: set[str] = set()

    def run(
        self, title: str, steps: list[Step], setting: Setting, is_chosen: Callable[[Step], bool] = lambda step: True
    ) -> list[Record]:
        """A step that is not chosen keeps its earlier record, if it has one, which says whether it `is_current`."""
        records, jobs = {}, []
        for step in steps:
            before, may_run = self.earlier.get(step.key), is_chosen(step)
            verdict = (
                False if before is None or (self._force and may_run) else self._is_still_current(step, setting, before)
            )
            if verdict is None or (may_run and not verdict):
                is_remote = self._workers.are_remote
                jobs.append(
                    _Job(step, setting, before, may_stand=verdict is None, may_run=may_run, is_remote=is_remote)
                )
            elif before:
                records[step.key] = replace(before, is_current=verdict or bool(before.error))
        self._catalogue.mark({key: each.is_current for key, each in records.items()})
        self._catalogue.mark({job.step.key: False for job in jobs})  # their exports may be partly old and partly new
        jobs.sort(key=lambda job: -job.step.size)
        for job, answer in self._workers.run(title, _run, jobs, sum(job.step.size for job in jobs)):
            records[job.step.key] = self._save_answer(job, answer)
        self.seen |= records.keys()
        self.waiting += [step for step in steps if step.key not in records]
        self._outdated_files |= {
            path for each in records.values() if not each.is_current for path in each.trace.written
        }
        return [records[step.key] for step in steps if step.key in records]

    def _is_still_current(self, step: Step, setting: Setting, record: Record) -> bool | None:
        if record.error or record.trace.settings != _given_digest(step, setting):
            return False
        if not self._outdated_files.isdisjoint(record.trace.files):
            return False
        return is_fresh(record.trace, step.survey, setting, closely=False)

    def _save_answer(self, job: _Job, answer: Record | Died | None) -> Record:
        step, before = job.step, job.before
        if before and not job.may_run and not isinstance(answer, Record):
            return replace(before, is_current=False)
        record = (
            answer if isinstance(answer, Record) else Record(*step.key, Trace(""), line=step.line, error=str(answer))
        )
        if not (before and before.folder and record.folder == before.folder):
            self.redone.add(step.key)
            if not (record.error or job.is_remote):
                self._make_safe(record)
            self._catalogue.add_leftovers(outputs.remove_outdated(before, record) if before else [])
        self._catalogue.save(record, step.survey.path, as_content(step.survey))
        return record

    def _make_safe(self, record: Record) -> None:
        """The disk is waited for here, so that the worker can go on to its next step."""
        try:
            outputs.make_safe(record, self._catalogue.folder.parent)
        except InputError as error:
            record.fail(str(error))


def _given_digest(step: Step, setting: Setting) -> str:
    folder = step.folder.relative_to(setting.store.parent)
    return portable_digest(step.survey.path.parent, setting.common, step.action, step.line, folder)


def _run(job: _Job) -> Record | None:
    """None for a step that is out of date, and may not be run."""
    step, setting, before = job.step, job.setting, job.before
    if before and job.may_stand and is_fresh(before.trace, step.survey, setting, closely=True):
        return replace(before, is_current=True)
    if not job.may_run:
        return None
    record = Record(step.kind, step.name, Trace(_given_digest(step, setting)), line=step.line, towline=__version__)
    record.processed = times.iso(time.time_ns())
    work = StepWork(setting, step.survey, step.folder, step.line, record.trace, before.trace.files if before else {})
    raised: list[str] = []
    started = {path: path.stat().st_mtime_ns for path in outputs.exports_of(before) if path.exists()} if before else {}
    with gathering(raised):
        try:
            stored = _store(step.action(work), record, setting.store)
            record.trace.written = outputs.states_of([*work.outputs, *stored])
            if job.is_remote:  # only this computer can empty its own cache
                outputs.make_safe(record, setting.store.parent)
        except InputError as error:
            record.fail(str(error))
        except Exception as error:  # whatever goes wrong on one line, the others are finished
            place = traceback.extract_tb(error.__traceback__)[-1]
            record.fail(f"{type(error).__name__}: {error} (in {Path(place.filename).name}, line {place.lineno})")
    record.inputs = work.close()
    if work.edits:
        record.log.insert(0, Action("edits", {"edits": [each._asdict() for each in work.edits]}))
    record.notes = list(dict.fromkeys(work.notes + raised))
    record.warnings = list(dict.fromkeys(work.remarks + record.warnings))
    if record.error:
        # A file that it meant to write, but did not, is the earlier run's.
        new = (path for path in work.outputs if path.is_file() and path.stat().st_mtime_ns != started.get(path))
        record.trace.written = {str(path): state_of(path) for path in new}
    return record


def _store(outcome: Outcome, record: Record, store: Path) -> list[Path]:
    """Into a new folder, so that the earlier tables are whole until the catalogue points to these files."""
    product = outcome if isinstance(outcome, Product) else Product(**vars(outcome))
    record.folder = f"{record.kind.partition(' ')[0]}s/{file_name(Path(record.name).name)}.{secrets.token_hex(4)}"
    folder = store / record.folder
    for name, table in product.tables.items():
        parquet.write(table_path(folder, name), table)
    with replacing(folder / REPORT_PART) as file:
        file.write(msgspec.msgpack.encode(ReportPart(product.sections, product.overlays), enc_hook=plain))
    record.layers = stored_layers.save(folder, product.layers)
    record.tables = {name: len(table) for name, table in product.tables.items()}
    record.objects, record.warnings = product.objects, list(map(str, product.warnings))
    record.log = msgspec.convert(msgspec.to_builtins(product.log, enc_hook=plain), list[Action])
    figures = [figure for section in product.sections for figure in section.figures]
    record.figures = msgspec.convert(msgspec.to_builtins(figures, enc_hook=plain), list[Figure])
    record.tracks = tables_digest({name: product.tables[name] for name in product.objects})
    others = {name: table for name, table in product.tables.items() if name not in product.objects}
    record.fingerprint = digest(record.tracks, tables_digest(others))
    return list(folder.iterdir())
