"""HYPACK's planned lines. The file names neither its grid nor its unit."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from towline_formats import text
from towline_formats.errors import InputError, warn
from towline_formats.files.writing import replacing
from towline_formats.maps.polyline import Polyline
from towline_formats.table import Table
from towline_formats.text.cells import one_line


@dataclass
class _Line:
    """`place` is the line of the file where it starts."""

    place: int
    stated_points: float | None
    points: list[tuple[float, float]] = field(default_factory=list)
    name: str = ""
    is_closed: bool = False


def read(path: Path, encoding: str | None = None) -> list[Polyline]:
    """A line without a name is called by its number. Unknown records are passed over."""
    content = text.read_text(path, encoding)
    lines: list[_Line] = []
    stated_lines = None
    for place, record in enumerate(content.split("\n"), 1):
        word, _, rest = " ".join(record.split()).partition(" ")
        word = word.upper()
        if word == "LNS":
            stated_lines = (stated_lines or 0) + (text.number(rest) or 0)  # files may have been joined
        elif word == "LIN":
            lines.append(_Line(place, text.number(rest)))
        elif word in ("PTS", "LNN") and (not lines or lines[-1].is_closed):
            raise InputError(f"{path}: line {place}: {word} stands outside a planned line, which starts with LIN")
        elif word == "PTS":
            lines[-1].points.append(_point(rest, f"{path}: line {place}"))
        elif word == "LNN":
            lines[-1].name = rest.strip('"')
        elif word == "EOL" and lines:
            lines[-1].is_closed = True
        elif word == "ARC" and text.number(rest) != 0:
            warn(f"{path}: line {place}: the arc is taken as a straight leg")
    if not lines:
        raise InputError(f"{path}: it has no planned lines")
    if not lines[-1].is_closed and not lines[-1].name:
        raise InputError(f"{path}: it is cut short: the planned line at line {lines[-1].place} has no name and no EOL")
    if not lines[-1].is_closed:
        warn(f"{path}: no EOL follows the last line, {lines[-1].name!r}, so the file may be cut short")
    if stated_lines is not None and stated_lines != len(lines):
        warn(f"{path}: LNS counts {stated_lines:g} planned lines, and there are {len(lines)}")
    return [_polyline(path, line, number) for number, line in enumerate(lines, 1)]


def _point(values: str, where: str) -> tuple[float, float]:
    east, north, *_ = (*map(text.number_reader(values.split()), values.split()), None, None)
    if east is None or north is None:
        raise InputError(f"{where}: PTS needs an easting and a northing, not {values[:80]!r}")
    return east, north


def _polyline(path: Path, line: _Line, number: int) -> Polyline:
    if not line.points:
        raise InputError(f"{path}: line {line.place}: the planned line has no points")
    if line.stated_points not in (None, len(line.points)):
        warn(f"{path}: line {line.place}: LIN counts {line.stated_points:g} points, and there are {len(line.points)}")
    east, north = np.array(line.points).T
    return Polyline(line.name or str(number), Table({"GpsE": east, "GpsN": north}))


def write(path: Path, lines: Sequence[Polyline]) -> None:
    records = [f"LNS {len(lines)}"]
    for line in lines:
        points = [f"PTS {east:.2f} {north:.2f}" for east, north in line.grid()]
        records += [f"LIN {len(points)}", *points, f"LNN {one_line(line.name)}", "EOL"]
    with replacing(path) as file:
        file.write("".join(f"{record}\r\n" for record in records).encode())
