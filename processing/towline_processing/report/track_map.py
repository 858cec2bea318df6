"""The map of the report. It shows the tracks and the plan, and as much of the layers as lies under them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from towline_formats.maps import Grid, Polyline
from towline_formats.maps.line_plan import PlannedLine
from towline_formats.table import Array
from towline_processing.report import map_layers, svg
from towline_processing.report.line_profile import Track
from towline_processing.report.section import Picture
from towline_processing.report.svg import LEFT, WIDTH

_HEIGHT, _SCALE_ROW = 1120, 50
_MOST_POINTS = 60_000


@dataclass
class _View:
    middle: Array
    scale: float
    top: int

    @property
    def _centre(self) -> Array:
        return np.array([LEFT + WIDTH / 2, self.top + _HEIGHT / 2])

    def to_page(self, points: Array) -> Array:
        return np.asarray((points - self.middle) * (self.scale, -self.scale) + self._centre)

    def to_map(self, places: Array) -> Array:
        return np.asarray((places - self._centre) / (self.scale, -self.scale) + self.middle)


def track_map(
    lines: Sequence[tuple[str, Mapping[str, Track]]],
    plan: list[PlannedLine],
    layers: Mapping[str, list[Grid | Polyline]],
) -> Picture:
    objects = list(lines[0][1])
    tracks = {name: [np.array(each[name], float).T for _, each in lines] for name in objects}
    planned = [np.array(each.points, float).reshape(-1, 2) for each in plan]
    legend, top = svg.legend(objects)
    view = _view_of(np.concatenate([*planned, *(each for parts in tracks.values() for each in parts)]), top)

    drawn, scales = [], list[str]()
    for name, contents in layers.items():
        if grids := [each for each in contents if isinstance(each, Grid)]:
            image, span = _image(grids, view)
            drawn.append(image)
            scales += [_scale(name, *span, top + _HEIGHT + 100 + _SCALE_ROW * len(scales))] if span else []
    drawn += [svg.curve(view.to_page(each), "#ccc", 'stroke-width="11"') for each in planned]
    named = [(name, view.to_page(each)) for (name, _), each in zip(lines, tracks["vessel"], strict=True)]
    for name, contents in layers.items():
        for polyline in (each for each in contents if isinstance(each, Polyline)):
            named.append((polyline.name or name, view.to_page(polyline.grid())))
            drawn.append(svg.curve(named[-1][1], "#444", 'stroke-dasharray="10 8"'))
    for number, parts in enumerate(tracks.values()):
        step = sum(map(len, parts)) // _MOST_POINTS + 1
        drawn += [svg.curve(view.to_page(np.vstack([each[::step], each[-1:]])), svg.colour(number)) for each in parts]
    drawn += _names(named, top)

    box = f"{LEFT} {top} {WIDTH} {_HEIGHT}"
    inside = f'<svg x="{LEFT}" y="{top}" width="{WIDTH}" height="{_HEIGHT}" viewBox="{box}">{"".join(drawn)}</svg>'
    content = svg.document([legend, inside, _axes(view), *scales], top + _HEIGHT + 90 + _SCALE_ROW * len(scales))
    return Picture("Tracks over the plan and the map layers", svg=content)


def _view_of(points: Array, top: int) -> _View:
    points = points[np.isfinite(points).all(1)]
    low, high = (points.min(0), points.max(0)) if len(points) else np.zeros((2, 2))
    return _View((low + high) / 2, 0.9 * float(min((WIDTH, _HEIGHT) / np.maximum(high - low, 10))), top)


def _axes(view: _View) -> str:
    (west, south), (east, north) = view.to_map(np.array([(LEFT, view.top + _HEIGHT), (LEFT + WIDTH, view.top)]))
    across = [(view.to_page(np.array([x, 0]))[0], label) for x, label in svg.ticks(west, east, 9)]
    down = [(view.to_page(np.array([0, y]))[1], label) for y, label in svg.ticks(south, north, 8)]
    title = svg.text(LEFT + WIDTH / 2, view.top + _HEIGHT + 72, "Easting")
    return svg.frame(view.top, _HEIGHT, "Northing", across, down) + title


def _names(curves: list[tuple[str, Array]], top: int) -> Iterator[str]:
    """At each curve's first point in the view, unless another name is in the way."""
    taken: list[tuple[float, float, float]] = []
    for name, points in curves:
        in_view = ((points > (LEFT, top + 30)) & (points < (LEFT + WIDTH, top + _HEIGHT))).all(1)
        for x, y in points[in_view][:1].tolist():
            width = 14 * len(name)
            x = x + 8 if x + 8 + width < LEFT + WIDTH else x - 8 - width
            if not any(abs(y - row) < 22 and x < right and left < x + width for left, right, row in taken):
                taken.append((x, x + width, y))
                yield svg.text(x, y - 6, name, "start", 'font-size="22"')


def _image(grids: list[Grid], view: _View) -> tuple[str, tuple[float, float] | None]:
    """A layer's tiles as one picture of the view, with the values at the ends of its colours if it has values."""
    places = np.stack(np.meshgrid(np.arange(1, WIDTH, 2) + LEFT, np.arange(1, _HEIGHT, 2) + view.top), axis=-1)
    png, span = map_layers.picture(grids, view.to_map(places))
    url = Picture("", png).url
    return f'<image x="{LEFT}" y="{view.top}" width="{WIDTH}" height="{_HEIGHT}" href="{url}"/>', span


def _scale(name: str, low: float, high: float, y: int) -> str:
    shades = zip(np.linspace(0, 1, len(map_layers.SHADES)), map_layers.SHADES.tolist(), strict=True)
    stops = "".join(f'<stop offset="{at:g}" stop-color="rgb{tuple(shade)}"/>' for at, shade in shades)
    bar = f'<rect x="{LEFT + 130}" y="{y}" width="400" height="26" fill="url(#shades{y})" opacity="0.67"/>'
    ends = svg.text(LEFT + 118, y + 22, f"{low:.5g}", "end") + svg.text(
        LEFT + 542, y + 22, f"{high:.5g}: {name}", "start"
    )
    return f'<linearGradient id="shades{y}">{stops}</linearGradient>{bar}{ends}'
