"""The streamer's part in `towline process`."""

import glob
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from towline_formats import p190
from towline_formats.errors import InputError
from towline_formats.files.writing import replacing
from towline_formats.line_log import SurveyLine
from towline_formats.maps.map_layer import MapLayer
from towline_formats.segy import templates
from towline_formats.table import Table
from towline_processing.engine.line_files import rounded
from towline_processing.engine.stage import Outcome, Stage, Work
from towline_processing.engine.survey_lines import logged_lines
from towline_processing.engine.underway_steps import WHOLE_SURVEY
from towline_processing.exports import p190_export
from towline_processing.report.section import Picture
from towline_processing.streamer import (
    deliverables,
    findings,
    geometry,
    limits,
    logbook,
    plots,
    report,
    segy_merge,
    text_header,
)
from towline_processing.streamer.inputs import LINE, LineInputs
from towline_processing.streamer.records import SEGY
from towline_processing.streamer.settings import Streamer
from towline_processing.streamer.traverse import Geometry
from towline_processing.survey import Offset, Survey
from towline_processing.survey.files import named_files
from towline_processing.survey.sections.base import as_list

FOLDER = "streamer"


class Merged(NamedTuple):
    """`logs` names those that were compared, and `lacking` counts the SEG-Y traces without geometry."""

    spread: Geometry
    found: list[findings.Finding]
    logs: list[str]
    lacking: int | None


def place_and_merge(inputs: LineInputs, folder: Path) -> Merged:
    """Ties and checks the shots, solves the geometry, and writes the SEG-Y."""
    settings = inputs.settings
    with segy_merge.scanning(inputs) as scans:
        book = logbook.read(inputs)
        spread = geometry.solve(inputs, book)
        if np.isnan((shots := spread.shots)["Cmp1GpsE"]).all():
            raise InputError("; ".join(["no shot has a position", *inputs.warnings]))
        recording = segy_merge.tie(inputs, settings.segy, scans, book) if settings.segy else None
    shots["ShotSpacing"] = limits.shot_spacing(shots, book.shots.step, inputs.work.projection.metres_per_unit)
    found, logs = [*book.shots.findings, *limits.findings(settings, shots)], list(book.shots.rows)
    if not (settings.segy and recording):
        return Merged(spread, found, logs, None)
    shots["FFID"] = recording.record
    if lacking := segy_merge.write(inputs, settings.segy, recording, spread, folder):
        inputs.warnings.append(f"{lacking} of {len(recording.shot)} SEG-Y traces have no geometry, and hold 0 for it")
    return Merged(spread, found + recording.findings, [*logs, SEGY], lacking)


def _require_lines(survey: Survey, settings: Streamer) -> None:
    """Logs that are named after their lines cannot be found for the one line of a survey that has no others."""
    patterns = [each for names in (settings.fix_log, settings.recorder_log) for each in as_list(names)]
    if not survey.vessel or survey.project.lines or survey.project.find_lines or logged_lines(survey):
        return

    def has_logs(line: str) -> bool:
        for pattern in patterns:
            with suppress(InputError):
                return bool(named_files(survey, pattern.replace(LINE, line)))
        return False

    if has_logs("*") and not has_logs(WHOLE_SURVEY):
        raise InputError(f"{survey.path}: the logs of [streamer] are named by {LINE}, so [project] needs `lines`")


class StreamerStage(Stage):
    def check(self, survey: Survey) -> list[str]:
        settings, doubts = survey.require(survey.streamer, "[streamer]"), []
        named = [settings.fix_log, settings.recorder_log, settings.source.log, settings.bathymetry]
        named += [each.files for each in (settings.birds, settings.depths, settings.tension, settings.segy) if each]
        headers = [
            (settings.p190.source_template, p190.read_template, p190_export.PLACEHOLDERS),
            (settings.p190.midpoint_template, p190.read_template, p190_export.PLACEHOLDERS),
            (settings.segy.text_header if settings.segy else None, templates.from_template, text_header.PLACEHOLDERS),
        ]
        for template, fill, placeholders in headers:
            if template and (path := survey.resolve(template)).is_file():
                fill(path, dict.fromkeys(placeholders, ""), encoding=survey.project.encoding)
            elif template:
                named.append(glob.escape(template))
        for pattern in (each for names in named for each in as_list(names)):
            try:
                named_files(survey, pattern.replace(LINE, "*"))
            except InputError as error:
                doubts.append(f"[streamer]: {error}")
        _require_lines(survey, settings)
        return doubts

    def tows(self, survey: Survey) -> list[tuple[str, Offset, float, float]]:
        settings, points = (
            survey.require(survey.streamer, "[streamer]"),
            {each.name: each.offset for each in survey.points},
        )
        tows = (
            ("streamer", settings.tow_point, max(settings.channel_distances), settings.depth),
            ("source", settings.source.tow_point, settings.source.cable, settings.source.depth),
        )
        return [
            (name, points[at] if isinstance(at, str) else at, length, depth or 0.0)
            for name, at, length, depth in tows
            if not isinstance(at, str) or at in points  # one that a stream measures has no offset
        ]

    def line(self, work: Work, line: SurveyLine, objects: dict[str, Table]) -> Outcome:
        inputs, folder = LineInputs(work, line), work.folder / FOLDER
        settings, unit = inputs.settings, work.projection.metres_per_unit
        spread, found, logs, lacking = place_and_merge(inputs, folder)
        shots = spread.shots
        table = findings.as_table(found)
        deliverables.write_tables(inputs, spread, table, folder)
        deliverables.write_p190(inputs, spread, folder)
        deliverables.write_promax(inputs, spread, folder)
        pictures = [
            Picture.of(plots.shot_qc(shots, logs, found, limits.bounds(settings, shots)), "Shot QC; dashes are limits"),
            Picture.of(plots.shapes(spread, unit), "The streamer at some shot points; dots are the tail buoy"),
        ]
        with replacing(work.output(folder / "qc.png")) as file:
            file.write(pictures[0].png)
        return Outcome(
            {"streamer.shots": shots, "streamer.channels": spread.channels, "streamer.findings": table},
            inputs.warnings + findings.in_words(found),
            [report.section(spread, table, settings.limits, work.survey.tolerances.err95, lacking, pictures)],
            layers=[_shot_layer(line, shots)],
        )


def _shot_layer(line: SurveyLine, shots: Table) -> MapLayer:
    table = Table({"LineName": np.full(len(shots), line.name), "Fix": shots["Fix"], "GpsTime": shots["GpsTime"]})
    for name in (name for name in shots if name.startswith(("GunGps", "GunErr")) or name == "FFID"):
        table[name.removeprefix("Gun")] = shots[name]
    return MapLayer.points("shots", rounded(table), "The centre of the source at each shot")
