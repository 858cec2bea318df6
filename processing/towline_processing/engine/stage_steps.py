"""The steps of the stages that come after the lines: one for each file, and one across them all."""

from dataclasses import dataclass, replace
from pathlib import Path

import msgspec

from towline_formats.errors import InputError
from towline_processing.engine.digests import size_of
from towline_processing.engine.records import Record, Stored, Trace
from towline_processing.engine.stage import Done, FileJob, Outcome, Stage
from towline_processing.engine.stages import stage_named, stages_of
from towline_processing.engine.steps import Runner, Step
from towline_processing.engine.work import Setting, StepWork
from towline_processing.survey import Survey


def run_stages(survey: Survey, output: Path, runner: Runner, setting: Setting, *, may_run: bool) -> list[Record]:
    """`setting` has the lines that are done. Each stage's record across all comes before those of its files.

    Unless they `may_run`, the steps' earlier records are only checked.
    """
    records = []
    for name, stage in stages_of(survey).items():
        try:
            jobs = stage.files(survey)
        except InputError as error:
            records.append(Record("stage", name, Trace(""), error=str(error)))
            continue
        steps = [
            Step(
                f"file {name} {job.group}", str(job.path), _File(name, job), survey, output, size=size_of(job.path) or 0
            )
            for job in jobs
        ]
        files = runner.run(f"{name.capitalize()}: files", steps, setting, lambda _: may_run)
        if type(stage).finish is not Stage.finish:
            job_of = {step.key: job for step, job in zip(steps, jobs, strict=True)}
            done = [(job_of[each.kind, each.name], each) for each in files if not each.error]
            failed = [job_of[each.kind, each.name] for each in files if each.error]
            step = Step(
                "stage", name, _Finish(name, [(job, summary_of(each)) for job, each in done], failed), survey, output
            )
            finished = runner.run(name.capitalize(), [step], setting, lambda _: may_run)
            results = (summary_of(each) for each in finished if not each.error)
            setting = replace(setting, stages=(*setting.stages, *results))
            records += finished
        records += files
    return records


@dataclass
class _File:
    stage: str
    job: FileJob

    def __call__(self, work: StepWork) -> Outcome:
        work.input(self.job.path)
        return stage_named(self.stage).file(work, self.job)


@dataclass
class _Finish:
    """It runs again when other files have `failed`, since a stage may name those."""

    stage: str
    files: list[tuple[FileJob, Record]]
    failed: list[FileJob]

    def __call__(self, work: StepWork) -> Outcome:
        work.failed_files = self.failed
        files: list[tuple[FileJob, Done]] = [(job, Stored(work.setting.store, each)) for job, each in self.files]
        return stage_named(self.stage).finish(work, [*work.lines()], files)


def summary_of(record: Record) -> Record:
    """Without its trace and log, which every job would otherwise carry.

    What was made from a record that is out of date is out of date too, so its digests then match nothing.
    """
    brief = msgspec.structs.replace(record, trace=Trace(""), inputs=[], log=[], figures=[], warnings=[], notes=[])
    return brief if record.is_current else msgspec.structs.replace(brief, fingerprint="outdated", tracks="outdated")


def with_lines(setting: Setting, records: list[Record]) -> Setting:
    return replace(setting, lines=tuple(summary_of(each) for each in records if not each.error))
