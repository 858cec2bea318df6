"""The files of one line: CSV and P1/90 always, and what `exports` under [project] asks for."""

from collections.abc import Mapping
from pathlib import Path

from towline_formats import __version__, csv_table, map_formats, matlab, p190
from towline_formats.line_log import SurveyLine
from towline_formats.maps import Polyline
from towline_formats.table import Table
from towline_processing.engine.stage import Work
from towline_processing.exports import p190_export
from towline_processing.survey.sections.objects import Point, Towed


def write_tracks(
    work: Work,
    line: SurveyLine,
    objects: Mapping[str, Table],
    others: Mapping[str, Table],
    at_fixes: Mapping[str, Table],
) -> None:
    """`others` get a CSV file only. `at_fixes` has the objects at the numbered fixes, if there were any."""
    survey = work.survey
    for name, table in {**objects, **others}.items():
        write_csv(work, work.folder / f"{name}.csv", table)
    for name, table in at_fixes.items():
        write_csv(work, work.folder / f"{name}.fixes.csv", table)
    if survey.project.p190_points == "fixes":
        objects = at_fixes or objects
    bodies: dict[str, Towed | Point] = {body.name: body for body in survey.towed}
    bodies |= {point.name: point for point in survey.points}
    template = work.input(survey.resolve(survey.project.p190_template)) if survey.project.p190_template else None
    for name, track in objects.items():
        path = work.output(work.folder / f"{name}.190")
        p190_export.write(path, track, line.name, bodies.get(name), survey, work.projection, template, work.short_name)


def write_exports(
    work: Work, line: SurveyLine, objects: Mapping[str, Table], tables: Mapping[str, Table], log: list[str]
) -> None:
    project = work.survey.project
    tracks = [Polyline(f"{line.name} {name}", track) for name, track in objects.items()]
    for kind in project.exports:
        if kind == "mat":
            path = work.output(work.folder / "tracks.mat")
            matlab.write(path, line, tables, processing_log=[f"Towline {__version__}", *log])
        elif kind == "catalogue":
            contents = (p190.read(work.folder / f"{name}.190") for name in objects)
            p190.write_catalogue(
                work.output(work.folder / "catalogue.txt"),
                contents,
                heading=line.name,
                step=project.catalogue_step,
                encoding="utf-8",
            )
        else:
            path = work.folder / map_formats.file_name(kind)
            map_formats.write(kind, path, tracks, work.projection.crs.to_string(), work.output)


def write_csv(work: Work, path: Path, table: Table) -> None:
    csv_table.save(work.output(path), rounded(table))


def rounded(table: Table) -> Table:
    """To a tenth of a millimetre."""
    decimals = {name: 9 if "GpsLat" in name or "GpsLon" in name else 4 for name in table}
    columns = {name: each.round(decimals[name]) if each.dtype.kind == "f" else each for name, each in table.items()}
    return Table(columns, definitions=table.definitions)
