"""The line plan: a named polyline per row, in the project's grid."""

from dataclasses import dataclass
from pathlib import Path

from towline_formats import text
from towline_formats.errors import InputError
from towline_formats.files import replacing


@dataclass(frozen=True)
class PlannedLine:
    name: str
    points: tuple[tuple[float, float], ...]


def read(path: Path, encoding: str | None = None) -> list[PlannedLine]:
    """Rows of a name and then easting, northing pairs."""
    lines: list[PlannedLine] = []
    for place, (name, *cells) in text.read_rows(path, encoding):
        values = [value for value in map(text.number, cells) if value is not None]
        if not lines and not values:
            continue  # a title
        if not values or len(values) != len(cells) or len(values) % 2:
            wrong = next((f"{cell!r} is not a number" for cell in cells if text.number(cell) is None), None)
            raise InputError(f"{path}: line {place}: {wrong or 'a row is a name, then easting and northing in pairs'}")
        lines.append(PlannedLine(name, tuple(zip(values[::2], values[1::2], strict=True))))
    if not lines:
        raise InputError(f"{path}: it has no lines; a row is a name, then easting and northing in pairs")
    return lines


def write(path: Path, lines: list[PlannedLine], decimals: int = 2) -> None:
    with replacing(path) as file:
        for line in lines:
            cells = [line.name, *(f"{value:.{decimals}f}" for point in line.points for value in point)]
            file.write("\t".join(cells).encode() + b"\r\n")
