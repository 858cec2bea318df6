"""`towline process`: from the survey file to a CSV and a P1/90 file for each line and object."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import msgspec
import numpy as np

from towline_formats import __version__, csv_table, line_log, times
from towline_formats.columns import Flag
from towline_formats.errors import InputError
from towline_formats.files import replacing
from towline_formats.line_log import SurveyLine
from towline_formats.table import Array, Table
from towline_processing import watch_log
from towline_processing.exports import line_maps, p190_export
from towline_processing.geodesy import Projection
from towline_processing.interpolation import gap_limit
from towline_processing.line_finding import find_lines
from towline_processing.navigation.solution import Navigation, solve
from towline_processing.project.stage import Done, FileJob
from towline_processing.project.stages import stages_of
from towline_processing.report import page
from towline_processing.report.figures import Assessment, assess
from towline_processing.report.section import Section
from towline_processing.streams import Streams
from towline_processing.survey.files import named_files
from towline_processing.survey.plan import read_plan
from towline_processing.survey.schema import Point, Survey, Towed

RECORD_VERSION = 1
REPORT = "report.html"

_DOUBTS = {
    Flag.NO_FIX: "have no fix",
    Flag.FALLBACK_SENSOR: "use a fallback sensor",
    Flag.NO_HEADING: "have no heading",
    Flag.NO_ATTITUDE: "have no attitude, and are taken as level",
    Flag.NO_TOW_DATA: "have no cable length or depth",
    Flag.NO_USBL: "have no good USBL fix near, and are layback",
    Flag.CABLE_TOO_SHORT: "have less cable than depth, and are put under the tow point",
    Flag.LAYBACK_SETTLING: "come within three cable lengths of where the layback started",
}
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)


@dataclass
class LineResult:
    """`error` says why a line gave no files."""

    line: SurveyLine
    folder: Path
    objects: dict[str, Table] = field(default_factory=dict)
    error: str | None = None
    assessment: Assessment | None = None
    tables: dict[str, Table] = field(default_factory=dict)
    sections: list[Section] = field(default_factory=list)

    @property
    def names(self) -> list[str]:
        return [*self.objects, *self.tables]

    def table(self, name: str) -> Table:
        return (self.objects | self.tables)[name]


@dataclass
class _Work:
    survey: Survey
    projection: Projection
    folder: Path
    solved: Navigation
    logs: Streams

    def navigation(self, start: int, end: int) -> dict[str, Table]:
        instants = self.solved.objects["vessel"]["GpsTime"].view(np.int64)
        rows = slice(max(np.searchsorted(instants, start) - 1, 0), np.searchsorted(instants, end, "right") + 1)
        return {name: table.take(rows) for name, table in self.solved.objects.items()}

    def streams(self, start: int, end: int) -> Streams:
        return self.logs

    def input(self, path: Path) -> Path:
        return path

    def inputs(self, patterns: str | Sequence[str]) -> list[Path]:
        return named_files(self.survey, patterns)

    def output(self, path: Path) -> Path:
        return path


@dataclass
class Result:
    output: Path
    lines: list[LineResult]
    warnings: list[str]
    errors: list[str] = field(default_factory=list)


def survey_lines(survey: Survey) -> list[SurveyLine] | None:
    project = survey.project
    from_the_watch = survey.resolve(watch_log.LIVE_LINES)
    lines = line_log.read(from_the_watch) if from_the_watch.exists() else None
    if project.lines is None or (lines and not survey.resolve(project.lines).exists()):
        return lines
    return line_log.read(survey.resolve(project.lines), project.lines_utc_offset, project.encoding) + (lines or [])


def process(survey: Survey) -> Result:
    """A line that fails is reported, and the others finish. Without a line log everything is one line, `all`."""
    lines = None if survey.project.find_lines else survey_lines(survey)
    if lines == [] and survey.project.lines:
        raise InputError(f"{survey.resolve(survey.project.lines)}: it holds no finished line")
    streams = Streams(survey)
    navigation = solve(survey, streams)
    instants = navigation.objects["vessel"]["GpsTime"].view(np.int64)
    result = Result(survey.resolve(survey.project.output), [], streams.warnings + navigation.warnings)
    result.warnings += [
        f"[[clean]] number {number + 1} is not applied: navigation uses no {step.column} of stream {step.stream!r}"
        for number, step in enumerate(survey.cleaning)
        if number not in streams.steps_applied
    ]
    project = survey.project
    plan = read_plan(survey)
    unit = navigation.projection.metres_per_unit
    if project.find_lines:
        lines = find_lines(navigation.objects[survey.live.steer], plan, survey.live.corridor / unit)
        if not lines:
            raise InputError(f"{survey.path}: the track follows no planned line within {survey.live.corridor:g} m")
    longest_step = gap_limit(instants, project.max_gap)
    for line in lines or [SurveyLine("all", int(instants[0]), int(instants[-1]))]:
        folder = _folder_name(line.name, {each.folder.name.lower() for each in result.lines})
        if folder != line.name:
            result.warnings.append(f"line {line.name!r} is written to the folder {folder!r}")
        result.lines.append(done := LineResult(line, result.output / folder))
        try:
            done.objects = _cut(navigation, line, instants)
            _write(done, survey, navigation)
            for stage in stages_of(survey).values():
                work = _Work(survey, navigation.projection, done.folder, navigation, streams)
                outcome = stage.line(work, line, done.objects)
                done.tables |= outcome.tables
                done.sections += outcome.sections
                result.warnings += [f"line {line.name}: {text}" for text in outcome.warnings]
        except InputError as error:
            done.error = str(error)
        else:
            done.assessment = assess(line, done.objects, plan, survey, unit)
            result.warnings += [f"line {line.name}: {doubt}" for doubt in _doubts(done, survey, longest_step)]
    sections: list[Section] = []
    work = _Work(survey, navigation.projection, result.output, navigation, streams)
    for stage in stages_of(survey).values():
        files: list[tuple[FileJob, Done]] = []
        outcomes = []
        for job in stage.files(survey):
            try:
                outcomes.append(stage.file(work, job))
                files.append((job, LineResult(SurveyLine("", 0, 0), result.output, outcomes[-1].tables)))
            except InputError as error:
                result.errors.append(str(error))
        for outcome in (stage.finish(work, [(e.line, e) for e in result.lines if not e.error], files), *outcomes):
            result.warnings += outcome.warnings
            sections += outcome.sections
    _record(result, survey, streams, navigation)
    entries = [page.Entry(e.line, e.objects, e.assessment, e.error, e.sections) for e in result.lines]
    page.write(
        result.output / REPORT, project.name, navigation.projection.crs.name, entries, plan, result.warnings, sections
    )
    return result


def _folder_name(name: str, taken: set[str]) -> str:
    """A line name must not lead out of the output folder, nor overwrite another run of the line."""
    safe = re.sub(r'[<>:"/\\|?*\x00-\x1f]|^\.|[. ]$', "_", name[:100])
    safe = "_" + safe if _WINDOWS_DEVICE.fullmatch(safe) else safe
    candidates = (safe, *(f"{safe}_{number}" for number in range(2, len(taken) + 3)))
    return next(each for each in candidates if each.lower() not in {*taken, "processing.json", REPORT})


def _cut(navigation: Navigation, line: SurveyLine, instants: Array) -> dict[str, Table]:
    rows = slice(np.searchsorted(instants, line.start), np.searchsorted(instants, line.end, "right"))
    if rows.start == rows.stop:
        raise InputError(
            f"no fixes from {times.iso(line.start)[:19]} to {times.iso(line.end)[:19]}; "
            f"the logs run from {times.iso(int(instants[0]))[:19]} to {times.iso(int(instants[-1]))[:19]} UTC"
        )
    return {name: table.take(rows) for name, table in navigation.objects.items()}


def _write(done: LineResult, survey: Survey, navigation: Navigation) -> None:
    bodies: dict[str, Towed | Point] = {body.name: body for body in survey.towed}
    bodies |= {point.name: point for point in survey.points}
    for name, track in done.objects.items():
        with replacing(done.folder / f"{name}.csv") as file:
            csv_table.write(_rounded(track), file)
    line_maps.write(done.folder, done.line, done.objects, survey)
    template = survey.resolve(survey.project.p190_template) if survey.project.p190_template else None
    for name, track in done.objects.items():
        path = done.folder / f"{name}.190"
        try:
            p190_export.write(path, track, done.line.name, bodies.get(name), survey, navigation.projection, template)
        except InputError:
            path.unlink(missing_ok=True)  # one from an earlier run would contradict the new CSV
            raise


def _rounded(track: Table) -> Table:
    """To a tenth of a millimetre."""
    decimals = {"GpsLat": 9, "GpsLon": 9}
    return Table(
        {name: each.round(decimals.get(name, 4)) if each.dtype.kind == "f" else each for name, each in track.items()}
    )


def _doubts(done: LineResult, survey: Survey, longest_step: float) -> list[str]:
    line, doubts = done.line, []
    if p190_export.line_name(line.name) != line.name:
        doubts.append(f"its name in P1/90 records is {p190_export.line_name(line.name)!r}")
    steps = np.diff([line.start, *done.objects["vessel"]["GpsTime"].view(np.int64), line.end]) / times.SECOND
    if len(gaps := steps[steps > longest_step]):
        doubts.append(f"fixes are missing for {gaps.sum():.0f} s in all, in {len(gaps)} gap{'s' * (len(gaps) > 1)}")
    vessel, sensors = done.objects["vessel"], survey.require(survey.vessel, "[vessel]")
    for stream, column in (
        (sensors.heading, "GpsHeading"),
        (sensors.attitude, "MotionRoll"),
        (sensors.water_depth, "WaterDepth"),
    ):
        if stream and (count := np.count_nonzero(np.isnan(vessel[column]))):
            doubts.append(f"stream {stream!r} gives no {column} for {count} of {len(vessel)} fixes")
    for name, track in done.objects.items():
        counts = {flag: np.count_nonzero(track["QMask"] & flag) for flag in _DOUBTS}
        doubts += [f"{name}: {count} of {len(track)} rows {_DOUBTS[flag]}" for flag, count in counts.items() if count]
        if outside := np.count_nonzero(np.isnan(track["GpsE"]) & ~np.isnan(track["GpsLat"])):
            doubts.append(f"{name}: {outside} of {len(track)} positions lie where the CRS cannot reach")
    failures = done.assessment.failures if done.assessment else []
    return doubts + [f"{each.name} is {each.amount}, against a tolerance of {each.limit:g}" for each in failures]


def _record(result: Result, survey: Survey, streams: Streams, navigation: Navigation) -> None:
    """What made the products."""
    record = {
        "version": RECORD_VERSION,
        "towline": __version__,
        "survey": msgspec.to_builtins(survey, enc_hook=str),
        "operation": navigation.projection.operation,
        "inputs": {
            name: [{"file": str(file.path), "messages": file.messages, "rejects": file.rejects} for file in log.files]
            for name, log in streams.logs.items()
        },
        "lines": [
            {
                "name": done.line.name,
                "folder": done.folder.name,
                "start": times.iso(done.line.start),
                "end": times.iso(done.line.end),
                "error": done.error,
            }
            for done in result.lines
        ],
        "warnings": result.warnings,
    }
    with replacing(result.output / "processing.json") as file:
        file.write(msgspec.json.format(msgspec.json.encode(record), indent=1))
