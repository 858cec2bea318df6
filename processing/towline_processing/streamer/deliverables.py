"""A line's tables, P1/90 with catalogue and AutoCAD script, and ProMAX geometry."""

from pathlib import Path

import numpy as np

from towline_formats import p190, segy
from towline_formats.maps import TrackStyle, autocad
from towline_formats.seismic_logs import promax
from towline_formats.table import Array, Table
from towline_processing.engine.line_files import write_csv
from towline_processing.exports import p190_export
from towline_processing.navigation import error_ellipse
from towline_processing.streamer.inputs import LineInputs
from towline_processing.streamer.traverse import Geometry

_POINTS = {
    "source": ("S", "Gun", "S = CENTRE OF SOURCE"),
    "cmp1": ("C", "Cmp1", "C = MIDPOINT OF SOURCE AND NEAR CHANNEL"),
}


def write_tables(inputs: LineInputs, geometry: Geometry, findings: Table, folder: Path) -> None:
    # Columns keep their places from release to release, so the errors come after those that are added later.
    shots = geometry.shots.select(sorted(geometry.shots, key=lambda name: name.endswith(error_ellipse.COLUMNS)))
    for name, table in (("shots", shots), ("channels", _row_per_channel(geometry.channels)), ("qc", findings)):
        write_csv(inputs.work, folder / f"{name}.csv", table)


def _row_per_channel(channels: Table) -> Table:
    shots, count = channels["ChGpsE"].shape
    table = Table({name: each.repeat(count) for name, each in channels.items() if each.ndim == 1})
    table["GroupNum"] = np.tile(np.arange(1, count + 1), shots)
    for name in (name for name, each in channels.items() if each.ndim == 2):
        table[name] = channels[name].ravel()
    return table


def write_p190(inputs: LineInputs, geometry: Geometry, folder: Path) -> None:
    work, settings, line = inputs.work, inputs.settings.p190, inputs.line.name
    vessel = work.survey.require(work.survey.vessel, "[vessel]")
    for (name, (letter, prefix, meaning)), template in zip(
        _POINTS.items(), (settings.source_template, settings.midpoint_template), strict=True
    ):
        placed = np.flatnonzero(np.isfinite(geometry.shots[f"{prefix}GpsE"]))
        shots = geometry.shots.take(placed)
        table = Table(
            {"PointNum": shots["Fix"], "GpsTime": shots["GpsTime"]}
            | {column: shots[prefix + column] for column in ("GpsE", "GpsN", "WaterDepth")},
            {"RecordId": letter, "SourceId": "1"},
        )
        facts = {"area": inputs.project.name, "vessel": vessel.name, "object": meaning}
        facts["positioning"] = f"GNSS, STREAM {vessel.positions[0]}"
        path, template = work.output(folder / f"{name}.190"), template or inputs.project.p190_template
        p190_export.write_table(
            path,
            table,
            work.projection,
            line=line,
            short_name=work.short_name,
            template=work.input(work.survey.resolve(template)) if template else None,
            units=inputs.project.p190_units,
            facts=facts,
            notes=spread_in_words(inputs),
            encoding=inputs.project.encoding,
        )
        # The catalogue and the drawing are made from the file, so that they show what the client will read.
        content = p190.read(path, year=int(str(geometry.shots["GpsTime"][placed[0]])[:4]))
        if settings.receivers and letter == "S":
            receivers = _receivers(content.positions, geometry.channels.take(placed))
            p190.write(path, content.headers, content.positions, receivers, units=inputs.project.p190_units)
        step, encoding = settings.catalogue_step, "cp1252" if line.isascii() else "utf-8"
        p190.write_catalogue(
            work.output(folder / f"{name}_catalogue.txt"), [content], heading=line, step=step, encoding=encoding
        )
        style = TrackStyle(start_radius=3.0, mark_every=step)
        autocad.write(work.output(folder / f"{name}.scr"), p190.to_polylines(content), style=style, decimals=2)


def _receivers(positions: Table, channels: Table) -> Table:
    """Two shots with one number in one second cannot be told apart, so the last has the receivers."""
    last = np.r_[(np.diff(positions["PointNum"]) != 0) | (np.diff(positions["GpsTime"]) != np.timedelta64(0)), True]
    groups = _row_per_channel(
        Table(
            {name: positions[name] for name in ("PointNum", "GpsTime")}
            | {name: channels[name] for name in ("ChGpsE", "ChGpsN", "ChDepth")}
        ).take(last)
    )
    groups = groups.take(np.isfinite(groups["ChGpsE"]))
    return Table({name.removeprefix("Ch"): each for name, each in groups.items()}, {"StreamerId": "1"})


def spread_in_words(inputs: LineInputs) -> list[str]:
    settings = inputs.settings
    distances = settings.channel_distances
    notes = [f"{len(distances)} channels, from {distances[0]:g} m to {distances[-1]:g} m behind the tow point"]
    if birds := settings.birds:
        notes.append(f"{len(birds.distances)} birds, from {min(birds.distances):g} m to {max(birds.distances):g} m")
    if settings.buoy:
        notes.append(f"Tail buoy at {settings.buoy.distance:g} m")
    return [*notes, f"Source on {settings.source.cable:g} m of cable"]


def write_promax(inputs: LineInputs, geometry: Geometry, folder: Path) -> None:
    """A row for each shot that has a record and a position. Depths take the grid's unit, as ProMAX has but one."""
    shots, settings, unit = geometry.shots, inputs.settings, inputs.work.projection.metres_per_unit
    records: Array = shots["FFID"] if "FFID" in shots else shots["Fix"]
    rows = np.isfinite(records + shots["GunGpsE"])
    shots, time = shots.take(rows), segy.time_fields(shots["GpsTime"][rows])
    columns = {
        "Source": np.arange(1, len(shots) + 1),
        "Station": shots["Fix"],
        "X": shots["GunGpsE"],
        "Y": shots["GunGpsN"],
        "H2O_Depth": shots["GunWaterDepth"] / unit,
        "Src_Depth": shots["SourceDepth"] / unit,
        "FFID": records[rows],
        "Strmr_Azimuth": shots["StHead"],
        "Time": time["HourOfDay"] * 10_000 + time["MinuteOfHour"] * 100 + time["SecondOfMinute"],
        "Date": time["DayOfYear"],
    }
    constants = {
        "Line": (settings.segy and settings.segy.line) or 1,
        "Shot_Fold": len(settings.channel_distances),
        "Src_Pattern": settings.promax.pattern,
        "Static": settings.promax.static,
    }
    promax.write(inputs.work.output(folder / "promax.txt"), Table(columns, constants))
