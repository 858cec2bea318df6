"""Polylines as KML, for Google Earth."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from xml.sax.saxutils import escape

from towline_formats.files.writing import replacing
from towline_formats.maps.polyline import Polyline, TrackStyle, drawn_labels, drawn_pieces
from towline_formats.table import Array
from towline_formats.text.cells import number_rows, one_line

__all__ = ["write"]


def write(
    path: str | os.PathLike[str], lines: Iterable[Polyline], *, crs: str | None = None, style: TrackStyle | None = None
) -> None:
    """Writes a placemark for each line, broken at gaps, and a folder of its KP labels if the style asks for any."""
    path, style = Path(path), style or TrackStyle()
    red, green, blue = style.colour or (255, 255, 0)
    with replacing(path) as file:
        file.write(
            '<?xml version="1.0" encoding="UTF-8"?>\n<kml xmlns="http://www.opengis.net/kml/2.2">\n'
            f'<Document>{_name(path.stem)}\n<Style id="track"><LineStyle>'
            f"<color>ff{blue:02x}{green:02x}{red:02x}</color><width>2</width></LineStyle></Style>\n".encode()
        )
        for line in lines:
            file.write("".join(_placemarks(line, line.geographic(crs), style)).encode())
        file.write(b"</Document>\n</kml>\n")


def _placemarks(line: Polyline, coordinates: Array, style: TrackStyle) -> Iterator[str]:
    shapes = [_geometry(piece) for piece in drawn_pieces(style, coordinates)]
    geometry = f"<MultiGeometry>{''.join(shapes)}</MultiGeometry>" if len(shapes) > 1 else "".join(shapes)
    yield f"<Placemark>{_name(line.name)}<styleUrl>#track</styleUrl>{geometry}</Placemark>\n"
    if labels := drawn_labels(style, line, coordinates):
        yield f"<Folder>{_name(line.name)}\n"
        for point, label in labels:
            yield f"<Placemark>{_name(label)}{_geometry(point[None])}</Placemark>\n"
        yield "</Folder>\n"


def _name(name: str) -> str:
    return f"<name>{escape(one_line(name))}</name>"


def _geometry(points: Array) -> str:
    if len(points) == 1:
        return f"<Point><coordinates>{points[0, 0]:.8f},{points[0, 1]:.8f}</coordinates></Point>"
    coordinates = number_rows(list(points.T), 8, ",", " ").rstrip()
    return f"<LineString><tessellate>1</tessellate><coordinates>{coordinates}</coordinates></LineString>"
