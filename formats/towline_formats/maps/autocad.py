"""Drawings as AutoCAD scripts."""

import os
import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from towline_formats.errors import InputError
from towline_formats.files.writing import replacing
from towline_formats.maps.drawing import (
    Circle,
    Layer,
    Line,
    Pen,
    Picture,
    Polygon,
    Shape,
    Text,
    layer_name,
    literal,
    shapes,
)
from towline_formats.maps.polyline import Polyline, TrackStyle
from towline_formats.text.cells import number_rows, one_line

__all__ = ["write"]

# Object snap would pull points onto what is already drawn.
_START = ["zoom c 0.0000,0.0000 0.0001", "-osnap off"]


def write(
    path: str | os.PathLike[str],
    items: Iterable[Shape | Polyline],
    *,
    style: TrackStyle | None = None,
    decimals: int = 5,
) -> None:
    """Writes a script that draws polylines as tracks in `style`, and the shapes of `drawing` as they are."""
    commands = [*_START, *(command for shape in shapes(items, style) for command in _commands(shape, decimals))]
    with replacing(Path(path)) as file:
        file.write("".join(command + "\r\n" for command in commands).encode("ascii"))


def _commands(shape: Shape, decimals: int) -> list[str]:
    """An empty command is the Enter that ends the one before."""

    def point(east: float, north: float) -> str:
        return f"{east:z.{decimals}f},{north:z.{decimals}f}"

    match shape:
        case Layer():
            return [f'-layer m "{_ascii(layer_name(shape.name))}"', ""]
        case Pen(colour):
            return ["-color truecolor {:d},{:d},{:d}".format(*colour) if colour else "-color bylayer"]
        case Line(points) if len(points) < 2:
            return [f"point {point(*each)}" for each in points]
        case Line(points):
            return ["pline " + number_rows(list(np.asarray(points, float).T), decimals, ",", " ").rstrip(), ""]
        case Circle(east, north, radius):
            return [f"circle {point(east, north)} {radius:.{decimals}f}"]
        case Text(east, north, _, height, angle):
            # At the start of an answer these would be run as AutoLISP, a variable or a transparent command.
            text = re.sub(r"""^[(!'$"*]""", _unicode_escape, _ascii(literal(shape.text)))
            return [f"text {point(east, north)} {height:g} {angle:g} {text}"] if text else []
        case Polygon(points, colour, transparency):
            outline = _commands(Line(np.vstack([points, points[:1]])), decimals)
            see_through = "" if transparency is None else f" transparency {transparency:d}"
            pen = _commands(Pen(colour), decimals) if colour else []
            return [*outline, *pen, f"-hatch properties solid{see_through} select last", "", ""]
        case Picture(path, east, north, width, _, angle):
            name = path.as_posix()
            if name != one_line(name) or re.search('["=]', name):
                raise InputError(f"{name!r}: a script cannot name this image; rename it")
            name = name if re.fullmatch(r"[\w/:.-]+", name, re.ASCII) else f'"{_ascii(name)}"'
            return [f"-image a {name}", f"{east:.15f},{north:.15f} {width:.15f} {angle:.15f}"]


def _ascii(text: str) -> str:
    """A script has no declared code page, so other letters go by their numbers."""
    return re.sub("[^ -~]", _unicode_escape, text)


def _unicode_escape(found: re.Match[str]) -> str:
    return f"\\U+{min(ord(found[0]), 0xFFFD):04X}"
