"""Chains in `towline process`. Each runs on the merged copies of its recordings, or without a vessel on their files."""

from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np
from msgspec.structs import replace

from towline_formats.errors import InputError, gathering, warn
from towline_formats.line_log import SurveyLine
from towline_formats.table import Array
from towline_formats.table.spans import span_of
from towline_processing.engine.stage import Done, FileJob, Outcome, Stage, Work
from towline_processing.interpolation import interpolate
from towline_processing.navigation import lever_arms, roles
from towline_processing.plotting import pictures
from towline_processing.recordings import files as recorded
from towline_processing.recordings.jobs import job_for, recording_name
from towline_processing.recordings.positions import GRID, has
from towline_processing.recordings.segy import ADAPTER as SEGY
from towline_processing.recordings.settings import Recording
from towline_processing.report import section as report
from towline_processing.report.tracks import LineData
from towline_processing.subbottom import plots
from towline_processing.subbottom.chain import HEAVE_GAP, TIDE_GAP, Surroundings, run_steps
from towline_processing.subbottom.files import open_section, write_section
from towline_processing.subbottom.horizon_files import write_horizons
from towline_processing.subbottom.lines import line_of
from towline_processing.subbottom.section import SEABED, Section
from towline_processing.subbottom.steps import Heave
from towline_processing.subbottom.survey_step import (
    FOLDER,
    PICKS,
    TRACK,
    across_lines,
    settings_of,
    velocities_of,
    written_section,
)
from towline_processing.survey import Offset, Survey
from towline_processing.survey.sections.base import as_list
from towline_processing.tracking.picks import CONFIDENT


class ChainStage(Stage):
    def check(self, survey: Survey) -> list[str]:
        for chain in survey.chains:
            for step in chain.parsed:
                name = getattr(step, "file", None) or getattr(step, "edits", None)
                if name and "{name}" not in name and not survey.resolve(name).exists():
                    raise InputError(f"{survey.path}: chain {chain.name!r}: {step}: there is no such file")
                is_used = any(each.chain == chain.name for each in survey.recordings)
                if isinstance(step, Heave) and not step.file and is_used and survey.vessel is None:
                    raise InputError(f"{survey.path}: chain {chain.name!r}: {step}: it needs a [vessel], or a `file`")
        return []

    def files(self, survey: Survey) -> list[FileJob]:
        jobs = []
        for recording in (each for each in survey.recordings if each.chain):
            with suppress(InputError):  # it names no files, which the merge reports
                for original, copy in recorded.targets(survey, recording).items():
                    if (path := copy if survey.vessel else original).is_file():
                        jobs.append(job_for(survey, recording, path, copy))
        return jobs

    def file(self, work: Work, job: FileJob) -> Outcome:
        recording = recorded.recording_named(work.survey, recording_name(job))
        if recorded.adapter_of(job.path, recording) is not SEGY:
            return Outcome(warnings=[f"{job.path}: chains work on SEG-Y; make some with `towline sonar segy`"])
        target, notes = work.folder / FOLDER / job.group, list[str]()
        try:
            with gathering(notes):
                outcome = _run_and_deliver(work, recording, job.path, target)
        except InputError:
            for suffix in (target.suffix, ".csv", ".png"):  # those of an earlier run would pass for this run's
                target.with_suffix(suffix).unlink(missing_ok=True)
            raise
        outcome.warnings = list(dict.fromkeys(notes))
        return outcome

    def finish(self, work: Work, lines: list[tuple[SurveyLine, Done]], files: list[tuple[FileJob, Done]]) -> Outcome:
        return across_lines(work, [(job, done) for job, done in files if TRACK in done.names])


def _run_and_deliver(work: Work, recording: Recording, path: Path, target: Path) -> Outcome:
    survey, settings = work.survey, settings_of(work.survey, recording.name)
    chain = next(each for each in survey.chains if each.name == recording.chain)
    around = Surroundings(
        lambda name: work.input(survey.resolve(name)),
        partial(_height, work, recording.object),
        partial(_tide, work),
        survey.project.encoding,
    )
    # A merged copy states its own units, and its navigation needs no smoothing unless that is asked for.
    options = replace(recording, units=None, scalar=None) if survey.vessel else recording
    window = (settings.nav_smooth or 0) if survey.vessel else settings.nav_smooth
    section = open_section(
        work.input(path), crs=work.projection, interval=recording.interval, options=options, nav_smooth=window
    )
    section = run_steps(section, chain.parsed, around)
    write_section(work.output(target), section)
    if section.horizons:
        write_horizons(work.output(target.with_suffix(".csv")), section)
    figure = plots.plot(written_section(target, section.navigation(), section.horizons.values()), size=(9, 4.5))
    pictures.write(picture := work.output(target.with_suffix(".png")), figure)
    part = report.Section(
        f"Section {recording.name}/{path.name}",
        f"Chain {chain.name}: {'; '.join(section.history)}.",
        _figures(section),
        pictures=[report.Picture(f"{path.name} after the chain {chain.name}", picture.read_bytes())],
        of_line=LineData(path.stem, span_of(section.navigation()["GpsTime"])),
    )
    if not has(section.navigation(), GRID).any():
        warn(f"{path}: it has no positions, so it is in no map")
        return Outcome(sections=[part])
    line = line_of("", section, *velocities_of(settings, chain))
    return Outcome({TRACK: section.navigation(), PICKS: line.picks}, sections=[part])


def _figures(section: Section) -> list[report.Figure]:
    figures = [report.Figure("Traces", len(section), "", decimals=0)]
    if SEABED in section.horizons:
        found = 100 * float(np.isfinite(section.horizons[SEABED].samples).mean())
        figures.append(report.Figure("Seabed tracked", found, "%", decimals=1, is_key=True))
        if (confidence := section.horizons[SEABED].confidence) is not None:
            sure = 100 * float(np.mean(confidence >= CONFIDENT))
            figures.append(report.Figure("Seabed tracked with confidence", sure, "%", decimals=1))
    return figures


def _tide(work: Work, stream: str, instants: Array, span: tuple[int, int]) -> Array:
    (start, end), margin = span, int(TIDE_GAP * 1e9)
    return interpolate(work.streams(start - margin, end + margin).holding(stream, "Tide"), "Tide", instants, TIDE_GAP)


def _height(work: Work, name: str, instants: Array, span: tuple[int, int]) -> Array:
    """An object's height above the mean water. Motion is read from its sensor, whose rate is above the fixes'."""
    survey = work.survey
    if any(body.name == name for body in survey.towed):
        return -interpolate(work.navigation(*span)[name], "Depth", instants, survey.project.max_gap)
    sensors = as_list(survey.require(survey.vessel, "[vessel]").attitude)
    if not sensors:
        raise InputError("[vessel] names no `attitude` sensor")
    offset = next((point.offset for point in survey.points if point.name == name), Offset())
    height = np.full(len(instants), np.nan)
    for sensor, table in work.streams(*span).require(sensors, roles.ATTITUDE).items():
        if "MotionHeave" in table:
            stream = survey.stream(sensor)
            roll, pitch, heave = (interpolate(table, each, instants, HEAVE_GAP) for each in roles.ATTITUDE.columns)
            roll = lever_arms.euler_roll(roll, pitch, table.constants)
            pitch, roll = lever_arms.unmounted(pitch, roll, stream.mounting)
            place = stream.offset or Offset()
            tilted = lever_arms.rotate(lever_arms.between(place, offset), 0, pitch, roll)
            height = np.where(np.isnan(height), place.up + heave + tilted[2], height)
    return height
