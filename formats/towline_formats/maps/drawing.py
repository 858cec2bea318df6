"""The shapes of a CAD drawing, which go into an AutoCAD script or a DXF file alike.

Coordinates and sizes are in map units, and angles in degrees anticlockwise.
"""

import math
import os
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from towline_formats.errors import InputError
from towline_formats.files.writing import replacing
from towline_formats.maps import images, world_file
from towline_formats.maps.polyline import Colour, Polyline, TrackStyle, drawn_labels, drawn_pieces
from towline_formats.table import Array
from towline_formats.table.spans import runs
from towline_formats.text.cells import one_line
from towline_formats.text.names import unique

__all__ = ["Circle", "Layer", "Line", "Pen", "Picture", "Polygon", "Text", "graph", "picture", "wiggle"]

RED, BLUE, BLACK = (255, 0, 0), (0, 0, 255), (0, 0, 0)


@dataclass(frozen=True)
class Layer:
    """The shapes after it go on this layer."""

    name: str


@dataclass(frozen=True)
class Pen:
    """The shapes after it have this colour, or with None that of their layer."""

    colour: Colour | None


@dataclass(frozen=True)
class Line:
    """An open line through `points`, of shape (points, 2)."""

    points: Array


@dataclass(frozen=True)
class Circle:
    """A circle by its centre and radius."""

    east: float
    north: float
    radius: float


@dataclass(frozen=True)
class Text:
    """One line of text by its lower left corner."""

    east: float
    north: float
    text: str
    height: float
    angle: float = 0.0


@dataclass(frozen=True)
class Polygon:
    """A filled outline. `transparency` is in per cent."""

    points: Array
    colour: Colour | None = None
    transparency: int | None = None


@dataclass(frozen=True)
class Picture:
    """An image file by its lower left corner."""

    path: Path
    east: float
    north: float
    width: float
    height: float
    angle: float
    pixels: tuple[int, int]


Shape = Layer | Pen | Line | Circle | Text | Polygon | Picture


def layer_name(name: str) -> str:
    """What CAD accepts, and cannot take for AutoLISP."""
    return re.sub(r"""[<>/\\":;?*|,=`^\U00010000-\U0010ffff]|^[(!'$]|^$""", "_", one_line(name)[:200].strip())


def literal(text: str) -> str:
    """With CAD's own codes, `%%` and backslash, made plain characters."""
    plain = one_line(text).replace("\\", "\\U+005C")
    return re.sub("%{2,}", lambda found: "%%%" * len(found[0]), plain)


def shapes(items: Iterable[Shape | Polyline], style: TrackStyle | None = None) -> Iterator[Shape]:
    """The items, with each polyline drawn as a track. Lines of different names never share a layer."""
    layers: dict[str, str] = {}
    for item in items:
        if isinstance(item, Polyline):
            if item.name not in layers:
                layers[item.name] = unique(layer_name(item.name), set(map(str.lower, layers.values())))
            yield from _track(item, layers[item.name], style or TrackStyle())
            continue
        numbers = [value for value in vars(item).values() if isinstance(value, float | np.ndarray)]
        if not all(np.isfinite(value).all() for value in numbers):
            raise InputError(f"a {type(item).__name__} cannot be drawn with NaN or infinite values")
        yield item


def _track(line: Polyline, layer: str, style: TrackStyle) -> Iterator[Shape]:
    coordinates = line.grid()
    if not (pieces := drawn_pieces(style, coordinates)):
        return
    if style.own_layer:
        yield Layer(layer)
    if style.colour:
        yield Pen(style.colour)
    east, north = pieces[0][0]
    if style.name_height > 0:
        yield Text(east, north, line.name, style.name_height, style.name_angle)
    if style.start_radius > 0:
        yield Circle(east, north, style.start_radius)
    yield from map(Line, pieces)
    if style.mark_every > 0 and style.mark_radius > 0:
        marks = coordinates[:: style.mark_every]
        yield from (Circle(east, north, style.mark_radius) for east, north in marks[np.isfinite(marks).all(1)])
    for (east, north), label in drawn_labels(style, line, coordinates):
        yield Text(east, north, label, style.label_height, style.label_angle)


def graph(line: Polyline, values: ArrayLike, *, divider: float = 1.0, angle: float = 0.0) -> list[Shape]:
    """A curve that stands off the track by value / divider, at `angle` clockwise from north. NaN breaks it."""
    curve = line.grid() + _amplitudes(line, values, divider)[:, None] * _direction(-angle)
    return [Line(curve[run]) for run in runs(np.isfinite(curve).all(1))]


def wiggle(
    line: Polyline,
    values: ArrayLike,
    *,
    divider: float = 1.0,
    limit: float = math.inf,
    angle: float = 0.0,
    mask: ArrayLike | None = None,
    name_height: float = 10.0,
    transparency: int | None = None,
) -> list[Shape]:
    """Value / divider, clipped to `limit`, filled red where positive and blue where negative.

    It stands off the track at `angle` anticlockwise from north. With a mask, each run of true samples that have
    a value is a wiggle with its own label. Without one, a missing value is zero.
    """
    track, amplitudes = line.grid(), _amplitudes(line, values, divider)
    keep = np.ones(len(track), bool) if mask is None else np.asarray(mask, bool) & np.isfinite(amplitudes)
    if (unplaced := keep & ~np.isfinite(track).all(1)).any():
        raise InputError(f"point {unplaced.argmax() + 1} of line {line.name!r} has no position; leave it out by `mask`")
    amplitudes = np.nan_to_num(amplitudes.clip(-limit, limit), posinf=0, neginf=0)
    drawn: list[Shape] = []
    for run in runs(keep):
        points = track[run]
        drawn.append(Pen(BLACK))
        if name_height > 0:
            drawn.append(Text(points[0, 0], points[0, 1], line.name, name_height))
        if not amplitudes[run].any():
            drawn.append(Line(points))
        for side, colour in ((amplitudes[run].clip(min=0), RED), (amplitudes[run].clip(max=0), BLUE)):
            if side.any():
                curve = points + side[:, None] * _direction(angle)
                drawn.append(Polygon(np.vstack([points, curve[::-1]]), colour, transparency))
    return drawn


def _amplitudes(line: Polyline, values: ArrayLike, divider: float) -> Array:
    if np.shape(values) != (len(line.points),) or not divider:
        raise InputError(f"line {line.name!r} needs {len(line.points)} values and a divider that is not 0")
    amplitudes: Array = np.asarray(values, float) / divider
    return amplitudes


def _direction(angle: float) -> Array:
    return np.array([-math.sin(math.radians(angle)), math.cos(math.radians(angle))])


def picture(path: str | os.PathLike[str], *, folder: str | os.PathLike[str] | None = None) -> Picture:
    """An image, placed by its world file. A TIFF is first copied to `<name>.tif.png`, in `folder` or beside it."""
    path = Path(path).absolute()
    place, _ = world_file.read(world_file.find(path))
    image = images.load(path)
    columns, rows = image.size
    across, down = math.hypot(place.a, place.d), math.hypot(place.b, place.e)
    skew = (place.a * place.b + place.d * place.e) / (across * down)
    if abs(across - down) > 1e-4 * across or abs(skew) > 1e-4 or place.a * place.e > place.b * place.d:
        raise InputError(f"{path}: a drawing takes only images with square pixels that are not mirrored")
    if path.suffix.lower() in (".tif", ".tiff"):
        path = Path(folder or path.parent).absolute() / f"{path.name}.png"
        with replacing(path) as file:
            (image.convert("RGB") if image.mode in ("CMYK", "F", "YCbCr") else image).save(file, "PNG")
    east, north = map(float, place.to_map(-0.5, rows - 0.5))
    angle = math.degrees(math.atan2(place.d, place.a))
    return Picture(path, east, north, columns * across, rows * down, angle, (columns, rows))
