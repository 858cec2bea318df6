"""A drawing of the offsets: the vessel from above and from starboard, and what it tows."""

import math
from collections.abc import Iterator, Mapping
from html import escape

from towline_processing.report.section import Picture
from towline_processing.survey import Offset, Survey
from towline_processing.survey.sections.objects import Towed

_WIDTH, _MARGIN, _VIEW, _ROW = 760, 60, 190, 19
_INK, _HULL, _WATER, _PLACE, _BODY = "#16202a", "#e6ebef", "#6aa6d6", "#b9221c", "#1f6fb4"
_CAPTION = (
    "The offsets to scale, numbered as in the table; the cross is the reference point. The hull's outline is only a "
    "sketch. The tow has a scale of its own, and shows the usual cable and depth."
)


def places_on_board(survey: Survey, bodies: list[Towed]) -> list[tuple[str, Offset]]:
    places = [("antenna", survey.require(survey.vessel, "[vessel]").antenna)]
    places += [(f"sensor {each.name}", each.offset) for each in survey.streams if each.offset]
    places += [(f"point {each.name}", each.offset) for each in survey.points]
    towed = (each for each in bodies if not (each.is_free or each.behind))
    return places + [(f"tow point of {each.name}", each.tow_point) for each in towed]


def drawing(
    places: list[tuple[str, Offset]], bodies: list[Towed], cables: Mapping[str, tuple[float, float]]
) -> Picture:
    """`cables` has the cable length and the depth of each towed body that was placed."""
    parts = [*_vessel([at for _, at in places])]
    top = 2 * _VIEW + 30
    for number, (name, _) in enumerate(places):
        parts.append(_text(20 + number % 3 * 245, top + number // 3 * _ROW, f"{number + 1}  {name[:32]}"))
    top += _ROW * math.ceil(len(places) / 3)
    if tows := _tow_layout(bodies, cables):
        parts += _tow(tows, top)
        top += _VIEW + 20
    size = f'width="{_WIDTH}" viewBox="0 0 {_WIDTH} {top}" font-family="sans-serif" font-size="13" fill="{_INK}"'
    return Picture(_CAPTION, svg=f'<svg xmlns="http://www.w3.org/2000/svg" {size}>{"".join(parts)}</svg>')


def _text(x: float, y: float, words: str, anchor: str = "start") -> str:
    shown = "".join(each if each.isprintable() else " " for each in words)  # XML has no control characters
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{escape(shown)}</text>'


def _path(points: list[tuple[float, float]], stroke: str, fill: str = "none") -> str:
    corners = " ".join(f"{x:.1f},{y:.1f}" for x, y in points)
    return f'<{"polyline" if fill == "none" else "polygon"} points="{corners}" stroke="{stroke}" fill="{fill}"/>'


def _scale_bar(scale: float, y: float) -> str:
    power = 10 ** math.floor(math.log10(110 / scale))
    metres = next(each * power for each in (5, 2, 1) if each * power * scale <= 110.001)
    right = _WIDTH - 20
    left = right - metres * scale
    return _path([(left, y - 4), (left, y), (right, y), (right, y - 4)], _INK) + _text(
        left - 6, y, f"{metres:g} m", "end"
    )


def _vessel(places: list[Offset]) -> Iterator[str]:
    stern, foremost = min(-4.0, *(at.forward for at in places)), max(4.0, *(at.forward for at in places))
    bow = max(foremost + 0.2 * (foremost - stern), -0.6 * stern)
    length = bow - stern
    beam = max(0.09 * length, *(abs(at.starboard) for at in places))
    top, keel = max(0.06 * length, *(at.up for at in places)), min(-0.05 * length, *(at.up for at in places))
    scale = min((_WIDTH - 2 * _MARGIN) / length, (_VIEW - 60) / (2 * beam), (_VIEW - 55) / (top - keel))

    def x_of(forward: float) -> float:
        return _WIDTH / 2 + (forward - (stern + bow) / 2) * scale

    def from_above(forward: float, starboard: float) -> tuple[float, float]:
        return x_of(forward), _VIEW / 2 + 12 + starboard * scale

    def from_the_side(forward: float, up: float) -> tuple[float, float]:
        return x_of(forward), 1.5 * _VIEW + 15 - (up - (top + keel) / 2) * scale

    shoulder, deck = bow - 0.18 * length, 0.05 * length
    outline = [(stern, -beam), (shoulder, -beam), (bow, 0.0), (shoulder, beam), (stern, beam)]
    yield _path([from_above(*each) for each in outline], _INK, _HULL)
    profile = [(stern, deck), (bow, 1.2 * deck), (bow - 0.08 * length, -deck), (stern + 0.03 * length, -deck)]
    yield _path([from_the_side(*each) for each in profile], _INK, _HULL)
    level = from_the_side(0, 0)[1]
    yield _path([(20, level), (_WIDTH - 20, level)], _WATER)
    yield _text(20, 16, "From above: forward is right, and starboard is down") + _scale_bar(scale, 16)
    yield _text(20, _VIEW + 16, "From starboard")
    for origin, points in (
        (from_above(0, 0), [from_above(at.forward, at.starboard) for at in places]),
        (from_the_side(0, 0), [from_the_side(at.forward, at.up) for at in places]),
    ):
        yield f'<path stroke="{_INK}" d="M{origin[0] - 8:.1f} {origin[1]:.1f}h16m-8 -8v16"/>'
        yield from _numbered(points)


def _numbered(points: list[tuple[float, float]]) -> Iterator[str]:
    """Places that lie close together share a label."""
    labels: dict[tuple[float, float], list[str]] = {}
    for number, (x, y) in enumerate(points, 1):
        yield f'<circle cx="{x:.1f}" cy="{y:.1f}" r="3.5" fill="{_PLACE}"/>'
        near = next((each for each in labels if abs(each[0] - x) < 24 and abs(each[1] - y) < 13), (x, y))
        labels.setdefault(near, []).append(str(number))
    yield from (_text(x + 6, y - 5, ", ".join(numbers)) for (x, y), numbers in labels.items())


_Tow = tuple[str, tuple[float, float], tuple[float, float]]
"""A body's label, and the forward and up of both ends of its cable."""


def _tow_layout(towed: list[Towed], cables: Mapping[str, tuple[float, float]]) -> list[_Tow]:
    ends: dict[str, tuple[float, float]] = {}
    bodies = []
    for body in towed:
        cable, depth = cables.get(body.name, (math.nan, math.nan))
        if math.isfinite(cable + depth) and (not body.behind or body.behind in ends):
            forward, up = ends[body.behind] if body.behind else (body.tow_point.forward, body.tow_point.up)
            reach = math.sqrt(max((cable * body.cable_factor) ** 2 - (depth + up) ** 2, 0))
            ends[body.name] = forward - reach, -depth
            bodies.append(
                (f"{body.name[:32]}: cable {cable:.0f} m, depth {depth:.1f} m", (forward, up), ends[body.name])
            )
    return bodies


def _tow(bodies: list[_Tow], top: float) -> Iterator[str]:
    ends = [(0.0, 0.0), *(end for _, *both in bodies for end in both)]
    (aft, low), (fore, high) = map(min, zip(*ends, strict=True)), map(max, zip(*ends, strict=True))
    scale = min((_WIDTH - 2 * _MARGIN) / max(fore - aft, 1), (_VIEW - 70) / max(high - low, 1))

    def on_page(forward: float, up: float) -> tuple[float, float]:
        return _WIDTH - _MARGIN - (fore - forward) * scale, top + 40 + (high - up) * scale

    x, level = on_page(0, 0)
    yield _text(20, top + 16, "The tow, from starboard") + _scale_bar(scale, top + 16)
    yield _path([(20, level), (_WIDTH - 20, level)], _WATER)
    yield f'<path stroke="{_INK}" d="M{x - 8:.1f} {level:.1f}h16m-8 -8v16"/>'
    taken = 0.0
    for label, start, end in sorted(bodies, key=lambda each: -each[2][1]):
        (x, y), (first_x, first_y) = on_page(*end), on_page(*start)
        yield _path([(first_x, first_y), (x, y)], _INK)
        yield f'<circle cx="{first_x:.1f}" cy="{first_y:.1f}" r="3" fill="{_PLACE}"/>'
        yield f'<ellipse cx="{x:.1f}" cy="{y:.1f}" rx="8" ry="4" fill="{_BODY}"/>'
        taken = max(y + 20, taken + 15)
        yield _text(min(x - 8, _WIDTH - 7 * len(label)), taken, label)
