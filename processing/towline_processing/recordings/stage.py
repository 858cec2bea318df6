"""The merge within `towline process`: a copy of each file of each `[[recording]]`, and how far its positions moved."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from towline_formats import csv_table
from towline_formats.errors import InputError
from towline_formats.files.overwriting import told_apart
from towline_formats.line_log import SurveyLine
from towline_formats.table import Table
from towline_formats.table.spans import span_of
from towline_processing.engine.stage import Done, FileJob, Outcome, Stage, Work
from towline_processing.recordings import files, report, tracks
from towline_processing.recordings.jobs import copy_name, job_for, recording_name
from towline_processing.recordings.merging import ACCOUNT_TITLES, Merged, account, merge_pings
from towline_processing.recordings.navigation import track_of
from towline_processing.recordings.own_track import with_smooth_track
from towline_processing.recordings.positions import completed
from towline_processing.recordings.settings import Recording
from towline_processing.recordings.siting import site_of_pings
from towline_processing.report.section import Listing, Section
from towline_processing.survey import Survey

_PINGS = "pings"
_ACCOUNT = "merge.csv"
_NO_TRACK = Table({"GpsTime": np.empty(0, "datetime64[ns]"), "GpsE": np.empty(0), "GpsN": np.empty(0)})


class RecordingsStage(Stage):
    def check(self, survey: Survey) -> list[str]:
        notes = []
        for recording in survey.recordings:
            for path in files.targets(survey, recording):
                try:
                    notes += files.read_pings(path, recording).warnings
                except InputError as error:
                    notes.append(str(error))
        return notes

    def site(self, survey: Survey) -> tuple[float, float] | None:
        return site_of_pings(survey, _readable_pings(survey))

    def files(self, survey: Survey) -> list[FileJob]:
        jobs = []
        for recording in survey.recordings:
            try:
                targets = files.targets(survey, recording)
            except InputError:  # a job without a copy reports it, and the other recordings go on
                jobs.append(FileJob(survey.path, recording.name))
                continue
            jobs += [job_for(survey, recording, path, copy) for path, copy in targets.items()]
        return jobs

    def file(self, work: Work, job: FileJob) -> Outcome:
        survey, group, name = work.survey, recording_name(job), copy_name(job)
        recording = files.recording_named(survey, group)
        if not name.parts:
            files.targets(survey, recording)
            raise InputError(f"{survey.path}: the files of recording {group!r} came during the run; run it again")
        if survey.vessel is None:  # there is nothing to merge, and later stages take the file itself
            pings = files.read_pings(job.path, recording)
            placed = completed(with_smooth_track(pings.table, None), work.projection)
            return Outcome(
                {_PINGS: placed}, pings.warnings, [report.own_section(group, job.path, placed, work.projection)]
            )
        target = files.folder_of(survey, recording) / name
        try:
            pings = files.read_pings(work.input(job.path), recording)
            span = span_of(pings.table["GpsTime"])
            objects = work.navigation(*span) if span else {}
            track = _NO_TRACK
            if len(objects.get(recording.object, ())):
                track = track_of(survey, objects, recording.object, work.projection)
            merged = merge_pings(job.path, target, pings, track, recording, work.projection, survey.project.max_gap)
        except InputError:
            target.unlink(missing_ok=True)  # one from an earlier run would pass for this run's
            raise
        if merged.count:
            work.output(target)
        else:
            target.unlink(missing_ok=True)
        return Outcome({_PINGS: merged.pings}, merged.warnings, [report.file_section(group, job.path, merged)])

    def finish(self, work: Work, lines: list[tuple[SurveyLine, Done]], files: list[tuple[FileJob, Done]]) -> Outcome:
        outcome = Outcome()
        for recording in work.survey.recordings:
            results = {copy_name(job): done for job, done in files if recording_name(job) == recording.name}
            if results and work.survey.vessel:
                outcome.sections.append(_account(work, recording, results))
            if work.survey.vessel:
                failed = (job for job in work.failed_files if recording_name(job) == recording.name)
                unread = [job.path.name for job in failed if copy_name(job).parts]
                pings = (done.table(_PINGS) for done in results.values())
                outcome.sections += report.line_sections(
                    recording.name, [line for line, _ in lines], pings, unread, work.survey
                )
            if results:
                outcome.warnings += _export(work, recording, results)
        return outcome


def _readable_pings(survey: Survey) -> Iterator[Table]:
    for recording in survey.recordings:
        for path in files.targets(survey, recording):
            try:
                pings = files.read_pings(path, recording).table
            except InputError:  # its own step says why
                continue
            yield pings


def _account(work: Work, recording: Recording, results: dict[Path, Done]) -> Section:
    merges = {name.as_posix(): Merged(done.table(_PINGS), []) for name, done in results.items()}
    table = Table({"File": list(merges), "Traces": [len(each.pings) for each in merges.values()]})
    table["NoNavigation"] = table["Traces"] - [each.count for each in merges.values()]
    table["MeanMoved"], table["MaxMoved"] = np.round([each.moved for each in merges.values()], 3).T
    csv_table.save(work.output(files.folder_of(work.survey, recording) / _ACCOUNT), table)
    return Section(
        f"Recording {recording.name}",
        f"The copies in {files.FOLDER}/{recording.name} have the navigation of {recording.object}.",
        listings=[Listing(ACCOUNT_TITLES, [account(name, each) for name, each in merges.items()])],
    )


def _export(work: Work, recording: Recording, results: dict[Path, Done]) -> list[str]:
    if not recording.exports:
        return []
    survey, problems = work.survey, []
    named = zip(told_apart(results), results.values(), strict=True)
    lines = [tracks.as_track(name, done.table(_PINGS)) for name, done in named]
    lines = [line for line in lines if np.isfinite(line.points["GpsE"]).any()]
    template = survey.project.p190_template
    for kind in recording.exports if lines else ():
        path = files.folder_of(survey, recording) / tracks.usual_name(kind)
        header = work.input(survey.resolve(template)) if template and kind == "p190" else None
        try:
            tracks.write_tracks(
                path,
                lines,
                work.projection,
                to=kind,
                template=header,
                p190_units=survey.project.p190_units,
                claim=work.output,
            )
        except InputError as error:
            problems.append(str(error))
    return problems
