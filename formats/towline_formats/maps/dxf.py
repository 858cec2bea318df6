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

_CODE_PAGES = (*(f"cp{number}" for number in (1252, 1250, 1251, 1253, 1254, 1257, 1256, 874, 932, 949, 950)), "gbk")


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
    """Writes polylines as tracks in `style`, and the shapes of `drawing` as they are.

    The file is DXF R2010, or R2004 in a code page if that holds its letters outside ASCII.
    """
    drawn = list(shapes(items, style))
    letters = "".join(set("".join(map(_text_of, drawn))))
    code_page = None if letters.isascii() else _code_page_for(letters)
    document = new("R2004" if code_page else "R2010", units=0)
    document.encoding = code_page or document.encoding
    space = document.modelspace()
    current: dict[str, Any] = {"layer": "0"}

    def add_outline(points: Array, close: bool) -> None:
        outline = space.add_lwpolyline([], close=close, dxfattribs=current)
        # Appending takes ezdxf a time that grows with the square of the count.
        outline.lwpoints.set(np.column_stack([points, np.zeros((len(points), 3))]))

    for shape in drawn:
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
    text = content.getvalue()
    if not (code_page or letters.isascii()):  # for GDAL; by the format's rules, R2010 is UTF-8 whatever this says
        text = text.replace("\nANSI_1252\n", "\nANSI_65001\n", 1)
    with replacing(Path(path)) as file:
        file.write(document.encode(text))


def _text_of(shape: Shape) -> str:
    match shape:
        case Layer(name):
            return layer_name(name)
        case Text():
            return literal(shape.text)
        case Picture(image):
            return image.as_posix()
    return ""


def _code_page_for(letters: str) -> str | None:
    """GDAL goes by the code page even where a DXF is UTF-8. It knows 1252 only as far as that is Latin-1."""
    for code_page in _CODE_PAGES:
        codec = "latin-1" if code_page == "cp1252" else code_page
        if letters.encode(codec, "ignore").decode(codec) == letters:
            return code_page
    return None
