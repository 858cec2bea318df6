"""The tables and sections of the page. Every text is escaped here, so a user's words stay text."""

import math
from collections.abc import Iterable, Sequence
from html import escape
from urllib.parse import quote

from towline_processing.report.contents import FAIL, PASS, Line, Report, limit_of, measured
from towline_processing.report.section import Figure, Listing, Picture, Place, Section

_LINE_TITLES = ("Line", "Lines")


class Html(str):
    """Markup, which is not escaped again."""


class Row(list[str]):
    """`data` become attributes, for the scripts."""

    def __init__(self, cells: Iterable[str], **data: object) -> None:
        super().__init__(cells)
        self.data = data


def text(words: str) -> str:
    return words if isinstance(words, Html) else escape(words)


def table(titles: Sequence[str], rows: Iterable[Sequence[str]], caption: str = "", **data: object) -> str:
    """Nothing if there are no rows."""
    body = "".join(
        f"<tr{_attributes(getattr(row, 'data', {}))}>{''.join(f'<td>{text(cell)}</td>' for cell in row)}</tr>"
        for row in rows
    )
    if not body:
        return ""
    head = "".join(f"<th>{text(title)}</th>" for title in titles)
    above = f"<caption>{text(caption)}</caption>" if caption else ""
    return (
        f'<div class="table"><table{_attributes(data)}>{above}<thead><tr>{head}</tr></thead>'
        f"<tbody>{body}</tbody></table></div>"
    )


def _attributes(data: dict[str, object]) -> str:
    return "".join(f' data-{name}="{escape(str(value))}"' for name, value in data.items() if value not in (None, ""))


def items(texts: Iterable[str], kind: str = "") -> str:
    body = "".join(f"<li>{text(each)}</li>" for each in texts)
    return f'<ul class="{kind}">{body}</ul>' if body else ""


def verdict(word: str) -> Html:
    kind = {PASS: "pass", FAIL: "fail"}.get(word, "doubt")
    return Html(f'<b class="{kind}">{word}</b>' if word else "")


def line_link(line: Line, x: float | None = None) -> Html:
    at = "" if x is None else f' data-x="{x:.3f}"'
    return Html(f'<a href="#line-{line.number}"{at}>{escape(line.title)}</a>')


def file_link(name: str) -> Html:
    return Html(f'<a href="./{quote(name, errors="replace")}">{escape(name)}</a>')


def place_data(east: float, north: float) -> str | None:
    return f"{east:.2f} {north:.2f}" if math.isfinite(east + north) else None


def section(part: Section, level: int, report: Report) -> str:
    parts = [
        f"<h{level}>{escape(part.title)}</h{level}>",
        f"<p>{escape(part.text)}</p>" if part.text else "",
        items(part.lacks, "fail"),
        _figures(part.figures),
        *(_listing(each, report) for each in part.listings),
        *map(_picture, part.pictures),
    ]
    return "".join(parts)


def _figures(figures: Sequence[Figure]) -> str:
    if all(each.limit is None for each in figures):
        return table(("Figure", "Measured"), ([each.name, measured(each)] for each in figures))
    rows = (
        [each.name, measured(each), limit_of(each), "" if each.limit is None else verdict(FAIL if each.fails else PASS)]
        for each in figures
    )
    return table(("Figure", "Measured", "Tolerance", "Result"), rows)


def _listing(listing: Listing, report: Report) -> str:
    rows: Sequence[Sequence[str]] = listing.rows
    if len(listing.places) == len(rows):
        column = next((number for number, title in enumerate(listing.titles) if title in _LINE_TITLES), None)
        rows = [_placed_row(row, place, column, report) for row, place in zip(rows, listing.places, strict=True)]
    return table(listing.titles, rows, listing.caption, layer=listing.layer)


def _placed_row(cells: Sequence[str], place: Place, column: int | None, report: Report) -> Row:
    """The cell that names its lines gets a link to each one's charts."""
    row = Row(cells, at=place_data(place.east, place.north), name=place.name)
    passes = ((report.line_at(name, x), x) for name, x in place.passes if math.isfinite(x))
    links = {line.number: line_link(line, x) for line, x in passes if line}
    if links and column is not None:
        row[column] = Html("; ".join(links.values()))
    return row


def _picture(picture: Picture) -> str:
    caption = escape(picture.caption)
    return f'<figure><img alt="{caption}" src="{picture.url}"><figcaption>{caption}</figcaption></figure>'
