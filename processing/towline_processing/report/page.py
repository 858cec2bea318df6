"""One HTML file, with no script and nothing to fetch. It is written a line at a time."""

from collections.abc import Callable, Iterable, Iterator
from html import escape
from pathlib import Path
from typing import NamedTuple

from towline_formats import __version__
from towline_formats.files.writing import replacing
from towline_formats.line_log import SurveyLine
from towline_formats.times import period
from towline_processing.report.section import Figure, Section

_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #16202a; max-width: 62rem; margin: 2rem auto; padding: 0 1rem }
table { border-collapse: collapse; margin: 0.8rem 0 } img { max-width: 100% } section { break-inside: avoid }
th, td { text-align: left; padding: 0.2rem 1.4rem 0.2rem 0; border-bottom: 1px solid #dde3e8 }
h2 { margin-top: 2.2rem } .pass { color: #14713f } .fail { color: #b9221c } li { overflow-wrap: anywhere }
"""
_OUTDATED = "It was made with other settings, logs or code. Process it again."


class Entry(NamedTuple):
    """A line, or any other step. Its `sections` are fetched when their turn comes."""

    line: SurveyLine | None
    error: str | None
    is_current: bool
    figures: list[Figure]
    sections: Callable[[], list[Section]]


def write(path: Path, name: str, crs: str, steps: list[Entry], errors: list[str], warnings: list[str]) -> None:
    with replacing(path) as file:
        file.writelines(f"{part}\n".encode("utf-8", "replace") for part in _parts(name, crs, steps, errors, warnings))


def _parts(name: str, crs: str, steps: list[Entry], errors: list[str], warnings: list[str]) -> Iterator[str]:
    title, lines = escape(f"{name or 'Survey'}: processing report"), [each for each in steps if each.line]
    yield f'<!doctype html><html lang="en"><meta charset="utf-8"><title>{title}</title><style>{_STYLE}</style>'
    yield f"<h1>{title}</h1><p>{escape(crs)}. Times are UTC, and red ticks are flagged rows. Towline {__version__}.</p>"
    yield _table(("Line", "Start", "End", "Result", "Why"), (_summary(n, each) for n, each in enumerate(lines)))
    for heading, texts in (("Errors", errors), ("Warnings", warnings)):
        if texts:
            items = "".join(f"<li>{escape(text)}</li>" for text in texts)
            is_open = " open" if heading == "Errors" or len(texts) <= 12 else ""
            yield f"<details{is_open}><summary><b>{heading}: {len(texts)}</b></summary><ul>{items}</ul></details>"
    for step in steps:
        if not step.line:
            yield from (f"<section>{_section(each, 2)}{_notice(step)}</section>" for each in step.sections())
    for number, step in enumerate(lines):
        assert step.line
        yield f'<section><h2 id="line-{number}">Line {escape(step.line.name)}</h2>{_notice(step)}'
        if step.error:
            yield f'<p class="fail">{escape(step.error)}</p>'
        yield from (_section(each, 3) for each in step.sections())
        yield "</section>"


def _notice(entry: Entry) -> str:
    return "" if entry.is_current else f'<p class="fail">Out of date. {_OUTDATED}</p>'


def _table(titles: Iterable[str], rows: Iterable[Iterable[str]]) -> str:
    """The cells are HTML."""
    body = "".join(f"<tr>{''.join(f'<td>{cell}</td>' for cell in row)}</tr>" for row in rows)
    return f"<table><tr>{''.join(f'<th>{title}</th>' for title in titles)}</tr>{body}</table>" if body else ""


def _verdict(fails: bool) -> str:
    return '<b class="fail">Fail</b>' if fails else '<b class="pass">Pass</b>'


def _summary(number: int, entry: Entry) -> list[str]:
    line = entry.line
    assert line
    cells = [f'<a href="#line-{number}">{escape(line.name)}</a>', *period(line.start, line.end)]
    if entry.error:
        return [*cells, _verdict(True), escape(entry.error)]
    if not entry.is_current:
        return [*cells, '<b class="fail">Out of date</b>', _OUTDATED]
    if all(figure.limit is None for figure in entry.figures):
        return [*cells, "not judged", "no tolerances are set"]
    reasons = "; ".join(f"{figure.name} {figure.amount}" for figure in entry.figures if figure.fails)
    return [*cells, _verdict(bool(reasons)), escape(reasons)]


def _section(section: Section, level: int) -> str:
    is_judged = any(each.limit is not None for each in section.figures)
    figures = (
        [escape(each.name), escape(each.amount)]
        + (
            [""] * 2 * is_judged
            if each.limit is None
            else [escape(f"{each.limit:g} {each.unit}"), _verdict(each.fails)]
        )
        for each in section.figures
    )
    parts = [
        f"<h{level}>{escape(section.title)}</h{level}>",
        f"<p>{escape(section.text)}</p>" if section.text else "",
        _table(("Figure", "Measured", "Tolerance", "") if is_judged else ("Figure", "Measured"), figures),
        *(_table(map(escape, each.titles), (map(escape, row) for row in each.rows)) for each in section.listings),
        *(f'<img alt="{escape(each.caption)}" src="{each.url}">' for each in section.pictures),
    ]
    return "".join(parts)
