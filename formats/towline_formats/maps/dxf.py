"""Drawings as DXF."""

import io
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import ezdxf
import numpy as np
from ezdxf.colors import rgb2int
from ezdxf.filemanagement import new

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
from towline_formats.table import Array
from towline_formats.text.cells import one_line

__all__ = ["write"]


@contextmanager
def _without_stamps() -> Iterator[None]:
    """ezdxf would put in the time and random identifiers, so that one drawing never gave the same file twice."""
    options = ezdxf.options  # type: ignore[attr-defined]
    before, options.write_fixed_meta_data_for_testing = options.write_fixed_meta_data_for_testing, True
    try:
        yield
    finally:
        options.write_fixed_meta_data_for_testing = before


@_without_stamps()
def write(path: str | os.PathLike[str], items: Iterable[Shape | Polyline], *, style: TrackStyle | None = None) -> None:
    """Writes DXF R2010 with polylines as tracks in `style`, and the shapes of `drawing` as they are."""
    document = new("R2010", units=0)
    space = document.modelspace()
    current: dict[str, Any] = {"layer": "0"}

    def add_outline(points: Array, close: bool) -> None:
        outline = space.add_lwpolyline([], close=close, dxfattribs=current)
        # Appending takes ezdxf a time that grows with the square of the count.
        outline.lwpoints.set(np.column_stack([points, np.zeros((len(points), 3))]))

    for shape in shapes(items, style):
        match shape:
            case Layer():
                current["layer"] = name = layer_name(shape.name)
                if name not in document.layers:
                    document.layers.add(name)
            case Pen(colour):
                current = {"layer": current["layer"]} | ({"true_color": rgb2int(colour)} if colour else {})
            case Line(points) if len(points) < 2:
                for point in points:
                    space.add_point(point, dxfattribs=current)
            case Line(points):
                add_outline(points, close=False)
            case Circle(east, north, radius):
                space.add_circle((east, north), radius, dxfattribs=current)
            case Text(east, north, _, height, angle):
                text = literal(shape.text).replace("^", "\\U+005E")  # a caret starts a control code
                space.add_text(text, height=height, rotation=angle, dxfattribs=current | {"insert": (east, north)})
            case Polygon(points, colour, transparency):
                add_outline(points, close=True)
                current |= {"true_color": rgb2int(colour)} if colour else {}
                hatch = space.add_hatch(color=256, dxfattribs=current)
                hatch.paths.add_polyline_path(np.asarray(points).tolist())
                if transparency is not None:
                    hatch.transparency = transparency / 100
            case Picture(image, east, north, width, height, angle, pixels):
                definition = document.add_image_def(one_line(image.as_posix()), pixels)
                space.add_image(definition, (east, north), (width, height), angle, dxfattribs=current)
    for kind in sorted(document.entitydb.dxf_types_in_use()):  # ezdxf would list them in the order of a set
        document.classes.add_class(kind)
    content = io.StringIO()
    document.write(content)
    with replacing(Path(path)) as file:
        file.write(document.encode(content.getvalue()))
