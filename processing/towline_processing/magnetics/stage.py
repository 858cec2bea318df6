"""Magnetics in `towline process`: each line is corrected and searched, and then all are levelled, merged and mapped."""

import numpy as np

from towline_formats import times
from towline_formats.errors import InputError, warn
from towline_formats.line_log import SurveyLine
from towline_formats.magnetics import picks
from towline_formats.table import Table
from towline_processing.engine.stage import Done, FileJob, Outcome, Stage, Work
from towline_processing.magnetics import loading, products, report, sensors, targets
from towline_processing.magnetics.profile import Base, Profile, reduce
from towline_processing.magnetics.runs import Run, stored_names
from towline_processing.magnetics.settings import Magnetometer
from towline_processing.navigation.roles import Role
from towline_processing.survey import Survey
from towline_processing.survey.files import named_files
from towline_processing.survey.sections.base import as_list

_FIELD = Role("total field", (("MagAbsT",),))
_MARGIN = 30 * times.SECOND  # the despiker needs to see both sides of a line's first reading


class MagneticsStage(Stage):
    def check(self, survey: Survey) -> list[str]:
        settings = survey.magnetics
        loading.saved_picks(survey)
        doubts = []
        if survey.vessel is None:
            doubts.append("magnetics: processing needs a [vessel]; its `position` may be the magnetometer's own stream")
        try:
            if settings.base and not _base_stream(survey):
                doubts += loading.base_station(named_files(survey, settings.base), settings.base_map, survey.project)[1]
            for each in survey.magnetometers:
                if each.map:
                    first = named_files(survey, each.files)[:1]
                    doubts += loading.mapped(first, each.map, survey.project, 0, 2**63)[1]
        except InputError as error:  # the files may be yet to come
            doubts.append(f"magnetics: {error}")
        return doubts

    def line(self, work: Work, line: SurveyLine, objects: dict[str, Table]) -> Outcome:
        outcome, settings = Outcome(), work.survey.magnetics
        base = _base(work, line)
        for magnetometer in work.survey.magnetometers:
            try:
                profile, remarks = _profile(work, line, magnetometer, base)
            except InputError as error:
                raise InputError(f"magnetometer {magnetometer.name!r}: {error}") from None
            if profile is not None:
                source = targets.Source(line.name, magnetometer.name, profile)
                found = targets.find([source], profile.summary, settings).table
                products.write_line(work, magnetometer.name, profile, found)
                outcome.tables |= dict(zip(stored_names(magnetometer.name), (*profile, found), strict=True))
                outcome.sections.append(report.line_section(magnetometer, profile, found, settings))
            outcome.warnings += [f"{magnetometer.name}: {remark}" for remark in remarks]
        return outcome

    def finish(self, work: Work, lines: list[tuple[SurveyLine, Done]], files: list[tuple[FileJob, Done]]) -> Outcome:
        runs = [
            Run(line.name, magnetometer, done)
            for line, done in lines
            for magnetometer in work.survey.magnetometers
            if stored_names(magnetometer.name)[0] in done.names
        ]
        outcome, survey = products.write_survey(work, runs, _picks(work)) if runs else Outcome(), work.survey
        if runs and survey.magnetics.base and not _base_stream(survey):
            paths = work.inputs(survey.magnetics.base)
            outcome.warnings += loading.base_station(paths, survey.magnetics.base_map, survey.project)[1]
        return outcome


def _picks(work: Work) -> list[picks.Pick]:
    work.input(loading.picks_path(work.survey))
    return loading.saved_picks(work.survey)


def _base_stream(survey: Survey) -> str | None:
    names = as_list(survey.magnetics.base)
    return names[0] if len(names) == 1 and names[0] in (stream.name for stream in survey.streams) else None


def _base(work: Work, line: SurveyLine) -> Base | None:
    settings = work.survey.magnetics
    if not settings.base:
        return None
    if stream := _base_stream(work.survey):
        margin = round(settings.base_gap * times.SECOND)
        table = work.streams(line.start - margin, line.end + margin).find(stream, _FIELD)
        readings = loading.steady(table) if table is not None else Table()
        if not len(readings):
            raise InputError(f"the base station's stream {stream!r} has no total field during the line")
    else:
        readings, _ = loading.base_station(work.inputs(settings.base), settings.base_map, work.survey.project)
    if not len(readings):
        raise InputError("the base station gives no total field; mend `base` under [magnetics], or take it out")
    usual = sensors.median(readings["MagAbsT"])
    if settings.base_level and abs(settings.base_level - usual) > 2000:  # more than the greatest storms
        warn(f"`base_level` is {settings.base_level:g} nT, but the base station reads about {usual:.0f}")
    return Base(readings, settings.base_level or usual)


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
        logged, doubts = work.streams(start, end).find(magnetometer.source, _FIELD), []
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
