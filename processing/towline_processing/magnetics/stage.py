"""Magnetics in `towline process`: each line is corrected and searched, and then all are levelled, merged and mapped."""

import numpy as np

from towline_formats import times
from towline_formats.errors import InputError, naming
from towline_formats.line_log import SurveyLine
from towline_formats.magnetics import picks
from towline_formats.table import Table
from towline_formats.text.names import file_name, unique
from towline_processing.engine.siting import first_tables, site_on_grid
from towline_processing.engine.stage import Done, FileJob, Outcome, Stage, Work
from towline_processing.magnetics import (
    loading,
    map_layers,
    positioned,
    positioned_files,
    products,
    report,
    sensors,
    targets,
)
from towline_processing.magnetics.profile import Base, Profile, reduce
from towline_processing.magnetics.runs import Run, runs_of_file, stored_names
from towline_processing.magnetics.settings import Magnetometer
from towline_processing.report.section import Section
from towline_processing.survey import Survey
from towline_processing.survey.files import named_files

_ALL_TIME = (0, 2**62)
_MARGIN = 30 * times.SECOND  # the despiker needs to see both sides of a line's first reading


class MagneticsStage(Stage):
    def check(self, survey: Survey) -> list[str]:
        settings = survey.magnetics
        loading.saved_picks(survey)
        doubts = _without_carrier(survey)
        try:
            if settings.base and not loading.base_stream(survey):
                doubts += loading.base_station(named_files(survey, settings.base), settings.base_map, survey.project)[1]
            for each in survey.magnetometers:
                if each.map and not each.is_positioned(survey):
                    first = named_files(survey, each.files)[:1]
                    doubts += loading.mapped(first, each.map, survey.project, 0, 2**63)[1]
        except InputError as error:  # the files may be yet to come
            doubts.append(f"magnetics: {error}")
        for each in survey.magnetometers:
            if each.is_positioned(survey) and each.files:
                doubts += _check_files(survey, each)
        return doubts

    def site(self, survey: Survey) -> tuple[float, float] | None:
        for each in survey.magnetometers:
            for table in _first_readings(survey, each) if each.is_positioned(survey) else ():
                if site := sensors.site_of(table):
                    return site
                if "GpsE" in table and "GpsN" in table:
                    return site_on_grid(survey, table)
        return None

    def files(self, survey: Survey) -> list[FileJob]:
        jobs = []
        for each in survey.magnetometers:
            if each.is_positioned(survey):
                paths = named_files(survey, each.files) if each.files else [survey.path]
                jobs += [(path, each) for path in paths]
        taken: set[str] = set()
        named = []
        for path, each in jobs:
            name = unique(file_name(path.stem if each.files else each.name), taken)
            taken.add(name.lower())
            named.append(FileJob(path, f"{each.name}/{name}"))
        return named

    def file(self, work: Work, job: FileJob) -> Outcome:
        owner, _, name = job.group.partition("/")
        magnetometer = next(each for each in work.survey.magnetometers if each.name == owner)
        if magnetometer.files:
            with naming(job.path):
                table, remarks = positioned_files.read(job.path, magnetometer, work.survey.project)
                outcome = positioned.process(work, magnetometer, table, name)
            outcome.warnings[:0] = remarks
            return outcome
        logged = work.streams(*_ALL_TIME).find(magnetometer.source, loading.FIELD)
        if logged is None or not any(name in logged for name, _ in sensors.OWN_POSITIONS):
            return Outcome(
                warnings=[f"magnetometer {owner!r} is left out: it has no readings with positions of their own"]
            )
        return positioned.process(work, magnetometer, logged.select(logged.names), name)

    def line(self, work: Work, line: SurveyLine, objects: dict[str, Table]) -> Outcome:
        outcome, settings = Outcome(), work.survey.magnetics
        base = loading.base_between(work, line.start, line.end)
        for magnetometer in work.survey.magnetometers:
            if magnetometer.is_positioned(work.survey):
                continue
            try:
                profile, remarks = _profile(work, line, magnetometer, base)
            except InputError as error:
                raise InputError(f"magnetometer {magnetometer.name!r}: {error}") from None
            found = Table()
            if profile is not None:
                source = targets.Source(line.name, magnetometer.name, profile)
                found = targets.find([source], profile.summary, settings).table
                products.write_line(work, magnetometer.name, profile, found)
                outcome.tables |= dict(zip(stored_names(magnetometer.name), (*profile, found), strict=True))
            outcome.sections.append(report.line_section(magnetometer, line, profile, found, work.survey))
            outcome.warnings += [f"{magnetometer.name}: {remark}" for remark in remarks]
        return outcome

    def finish(self, work: Work, lines: list[tuple[SurveyLine, Done]], files: list[tuple[FileJob, Done]]) -> Outcome:
        runs = [
            Run(line.name, magnetometer, done)
            for line, done in lines
            for magnetometer in work.survey.magnetometers
            if stored_names(magnetometer.name)[0] in done.names
        ]
        runs += [run for _, done in files for run in runs_of_file(done, work.survey.magnetometers)]
        outcome, survey = products.write_survey(work, runs, _picks(work)) if runs else Outcome(), work.survey
        if runs:
            outcome.layers = map_layers.survey_layers(outcome.tables, work.projection.metres_per_unit)
        else:
            outcome.sections.append(
                Section("Magnetics", f"{report.NO_SEARCH}.", lacks=["no line has magnetic readings"])
            )
        outcome.warnings += _without_carrier(survey)
        if runs and survey.magnetics.base and not loading.base_stream(survey):
            paths = work.inputs(survey.magnetics.base)
            outcome.warnings += loading.base_station(paths, survey.magnetics.base_map, survey.project)[1]
        return outcome


def _without_carrier(survey: Survey) -> list[str]:
    return [
        f"magnetometer {each.name!r} is left out: without a [vessel], {each.on!r} has no position"
        for each in survey.magnetometers
        if each.on and survey.vessel is None
    ]


def _check_files(survey: Survey, magnetometer: Magnetometer) -> list[str]:
    """A file that is there must show which columns to take."""
    try:
        first = named_files(survey, magnetometer.files)[0]
    except InputError as error:
        return [f"magnetics: {error}"]
    return positioned_files.read(first, magnetometer, survey.project, head_only=True)[1]


def _first_readings(survey: Survey, magnetometer: Magnetometer) -> list[Table]:
    if not magnetometer.files:
        return first_tables(survey, magnetometer.source)
    first = named_files(survey, magnetometer.files)[0]
    return [positioned_files.read(first, magnetometer, survey.project, head_only=True)[0]]


def _picks(work: Work) -> list[picks.Pick]:
    work.input(loading.picks_path(work.survey))
    return loading.saved_picks(work.survey)


def _profile(
    work: Work, line: SurveyLine, magnetometer: Magnetometer, base: Base | None
) -> tuple[Profile | None, list[str]]:
    """A line without readings, as when the fish was on deck, keeps its other products."""
    lag, max_gap = round(magnetometer.lag * times.SECOND), work.survey.project.max_gap
    start, end = line.start + lag - _MARGIN, line.end + lag + _MARGIN
    nothing = None, ["it has no readings on this line"]
    if magnetometer.map:
        logged, doubts = loading.mapped(
            work.inputs(magnetometer.files), magnetometer.map, work.survey.project, start, end
        )
    else:
        logged, doubts = work.streams(start, end).find(magnetometer.source, loading.FIELD), []
    if logged is None:
        return nothing
    logged = logged.take(slice(*np.searchsorted(logged["GpsTime"].view(np.int64), [start, end])))
    table = logged.select(logged.names)
    table["GpsTime"] = logged["GpsTime"] - np.timedelta64(lag, "ns")
    instants = table["GpsTime"].view(np.int64)
    if not len(rows := np.flatnonzero((instants >= line.start) & (instants <= line.end))):
        return nothing
    if magnetometer.on:
        track = work.navigation(line.start, line.end)[magnetometer.on]
    else:
        track, remarks = sensors.own_track(logged, work.projection, any_status="status" in work.survey.judge.off)
        doubts = doubts + remarks
    frame = sensors.frame_at(track, table["GpsTime"][rows], work.projection, max_gap)
    if np.isnan(frame["GpsE"]).all():
        return None, [*doubts, "no reading has a position"]
    profile, remarks = reduce(table, rows, frame, magnetometer, work.survey.magnetics, base, work.projection)
    return profile, doubts + remarks + sensors.lapses(profile.readings, line.start, line.end, max_gap)
