"""The steps of the stages that come after the lines: one for each file, and one across them all."""

from dataclasses import dataclass, replace
from pathlib import Path

import msgspec

from towline_formats.errors import InputError
from towline_formats.line_log import SurveyLine
from towline_processing.project.digests import size_of
from towline_processing.project.records import Record, Stored, Trace
from towline_processing.project.stage import Done, FileJob, Outcome, Stage
from towline_processing.project.stages import stages_of
from towline_processing.project.steps import Runner, Step
from towline_processing.project.work import Setting, StepWork
from towline_processing.survey import Survey


def run_stages(survey: Survey, output: Path, runner: Runner, setting: Setting) -> list[Record]:
    """`setting` has the lines that are done. Each stage's record across all comes before those of its files."""
    records = []
    for name, stage in stages_of(survey).items():
        settings = stage.settings(survey)
        try:
            jobs = stage.files(survey)
        except InputError as error:
            records.append(Record("stage", name, Trace(""), error=str(error)))
            continue
        steps = [
            Step(
                f"file {name} {job.group}",
                str(job.path),
                _File(name, job),
                settings,
                survey,
                output,
                size=size_of(job.path) or 0,
            )
            for job in jobs
        ]
        files = runner.run(f"{name.capitalize()}: files", steps, setting)
        if type(stage).finish is not Stage.finish:
            done = [(job, each) for job, each in zip(jobs, files, strict=True) if not each.error]
            drawn_on = [
                (each.name, each.line, each.fingerprint) for each in (*setting.lines, *(each for _, each in done))
            ]
            step = Step("stage", name, _Finish(name, done), [settings, drawn_on], survey, output)
            records += runner.run(name.capitalize(), [step], setting)
        records += files
    return records


@dataclass
class _File:
    stage: str
    job: FileJob

    def __call__(self, work: StepWork) -> Outcome:
        work.input(self.job.path)
        return stages_of(work.survey)[self.stage].file(work, self.job)


@dataclass
class _Finish:
    stage: str
    files: list[tuple[FileJob, Record]]

    def __call__(self, work: StepWork) -> Outcome:
        store = work.setting.store
        lines: list[tuple[SurveyLine, Done]] = [
            (each.line, Stored(store, each)) for each in work.setting.lines if each.line
        ]
        return stages_of(work.survey)[self.stage].finish(
            work, lines, [(job, Stored(store, each)) for job, each in self.files]
        )


def with_lines(setting: Setting, records: list[Record]) -> Setting:
    """Without their traces and logs, which every job would otherwise carry."""
    done = (each for each in records if not each.error)
    return replace(
        setting,
        lines=tuple(
            msgspec.structs.replace(each, trace=Trace(""), inputs=[], log=[], figures=[], warnings=[], notes=[])
            for each in done
        ),
    )
