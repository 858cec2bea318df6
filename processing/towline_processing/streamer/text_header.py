"""The text header of a SEG-Y file with geometry."""

from typing import Any

import numpy as np

from towline_formats import __version__, segy
from towline_formats.errors import gathering
from towline_formats.segy import templates
from towline_formats.table import Table
from towline_processing.streamer.inputs import LineInputs

PLACEHOLDERS = (
    *("line", "file", "area", "vessel", "crs", "today", "version"),
    *(f"{end}_{name}" for end in ("first", "last") for name in ("point", "record", "date", "time", "x", "y")),
    *("shots", "traces", "samples", "interval", "length", "bearing", "channels", "aux_channels", "channel_spacing"),
    *("near_offset", "shot_interval", "streamer_depth", "source_depth", "water_velocity"),
)


def card(inputs: LineInputs, template: str, file: segy.SegyFile, shots: Table) -> str:
    """`shots` are those that the file has a record of."""
    work, known = inputs.work, _placeholder_values(inputs, file, shots)
    values = {name: known[name] or "N/A" for name in PLACEHOLDERS}
    with gathering(inputs.warnings):
        return templates.from_template(
            work.input(work.survey.resolve(template)), values, encoding=inputs.project.encoding
        )


def _placeholder_values(inputs: LineInputs, file: segy.SegyFile, shots: Table) -> dict[str, str | None]:
    settings, survey = inputs.settings, inputs.work.survey
    distances, interval = settings.channel_distances, file.file_header.interval
    placed = shots.take(np.isfinite(shots["GunGpsE"]))
    course = placed["GunGpsN"][-1:] - placed["GunGpsN"][:1] + 1j * (placed["GunGpsE"][-1:] - placed["GunGpsE"][:1])
    numbers: dict[str, Any] = {
        "traces": len(file),
        "samples": file.width,
        "interval": interval,
        "length": file.width * interval / 1000,
        "shots": len(shots),
        "bearing": np.angle(course.sum(), deg=True) % 360 if course.any() else None,
        "shot_interval": settings.shot_interval,
        "channels": len(distances),
        "aux_channels": settings.segy and len(settings.segy.aux_codes),
        "channel_spacing": abs(distances[1] - distances[0]) if len(distances) > 1 else None,
        "near_offset": np.median(np.round(placed["NearOffset"], 1)) if len(placed) else None,
        "streamer_depth": settings.depth,
        "source_depth": settings.source.depth,
        "water_velocity": settings.segy and settings.segy.water_velocity,
    }
    values = {name: None if value is None else f"{round(float(value), 3):.12g}" for name, value in numbers.items()}
    values |= {"line": inputs.line.name, "file": file.path.name, "area": survey.project.name}
    values |= {"vessel": survey.vessel.name if survey.vessel else None, "crs": inputs.work.projection.crs.name}
    values |= {"today": str(np.datetime64("today")), "version": __version__}
    for end, row in (("first", slice(1)), ("last", slice(-1, None))):
        stamp = "".join(map(str, shots["GpsTime"][row]))
        values |= {f"{end}_date": stamp[:10], f"{end}_time": stamp[11:19]}
        for name, column, decimals in (
            ("point", shots["Fix"], 0),
            ("record", shots["FFID"], 0),
            ("x", placed["GunGpsE"], 2),
            ("y", placed["GunGpsN"], 2),
        ):
            values[f"{end}_{name}"] = "".join(f"{each:.{decimals}f}" for each in column[row])
    return values
