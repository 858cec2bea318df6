"""Keeps the report of a large survey small enough to send and to open. Figures, gaps and warnings are never thinned."""

import io
import math
from collections.abc import Iterable

from msgspec.structs import replace

from towline_processing.report import charts, tracks
from towline_processing.report.section import Picture, Section

_MOST_BINS, _MOST_POINTS = 1_300_000, 150_000
_LINES_PICTURES, _OTHER_PICTURES = 6_000_000, 2_500_000  # bytes
_WIDEST, _NARROWEST = 1400, 120  # pixels


class Budget:
    """`count` every section first, and then take each as `fitted`."""

    def __init__(self) -> None:
        self._bins = self._points = 0
        self._bytes = {True: 0, False: 0}

    def count(self, sections: Iterable[Section], is_line: bool) -> None:
        for each in sections:
            self._bins += sum(map(charts.bin_count, each.charts))
            self._points += sum(len(track.points) for track in each.of_line.tracks) if each.of_line else 0
            self._bytes[is_line or bool(each.of_line)] += sum(map(_size, each.pictures))

    def fitted(self, section: Section, is_line: bool) -> Section:
        if (factor := math.ceil(self._bins / _MOST_BINS)) > 1:
            section = replace(section, charts=[charts.coarser(each, factor) for each in section.charts])
        if (factor := math.ceil(self._points / _MOST_POINTS)) > 1 and section.of_line:
            thin = [
                replace(each, content=tracks.thinned(each.points, factor).tobytes()) for each in section.of_line.tracks
            ]
            section = replace(section, of_line=replace(section.of_line, tracks=thin))
        is_line = is_line or bool(section.of_line)
        share = (_LINES_PICTURES if is_line else _OTHER_PICTURES) / max(self._bytes[is_line], 1)
        if share < 1:
            section = replace(section, pictures=[_smaller(each, share * _size(each)) for each in section.pictures])
        return section


def _size(picture: Picture) -> int:
    return len(picture.png) + len(picture.jpeg)


def _smaller(picture: Picture, most_bytes: float) -> Picture:
    if picture.svg or not _size(picture):
        return picture
    from PIL import Image

    image = Image.open(io.BytesIO(picture.jpeg or picture.png)).convert("RGBA")
    image = Image.alpha_composite(Image.new("RGBA", image.size, "white"), image).convert("RGB")
    width = min(image.width, _WIDEST)
    while True:
        image.thumbnail((width, image.height), Image.Resampling.BILINEAR)
        image.save(buffer := io.BytesIO(), "jpeg", quality=75, optimize=True)
        if buffer.tell() <= most_bytes or width <= _NARROWEST:
            break
        width = max(int(0.95 * width * math.sqrt(most_bytes / buffer.tell())), _NARROWEST)
    return Picture(picture.caption, jpeg=buffer.getvalue()) if buffer.tell() < _size(picture) else picture
