"""One HTML file, with no script and nothing to fetch. It is written a line at a time."""

from collections.abc import Iterable, Iterator
from html import escape
from pathlib import Path

from towline_formats import __version__
from towline_formats.files.writing import replacing
from towline_formats.times import period
from towline_processing.project.records import Record, Stored
from towline_processing.report.section import Section

_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #16202a; max-width: 62rem; margin: 2rem auto; padding: 0 1rem }
table { border-collapse: collapse; margin: 0.8rem 0 } img { max-width: 100% } section { break-inside: avoid }
th, td { text-align: left; padding: 0.2rem 1.4rem 0.2rem 0; border-bottom: 1px solid #dde3e8 }
h2 { margin-top: 2.2rem } .pass { color: #14713f } .fail { color: #b9221c } li { overflow-wrap: anywhere }
"""


def write(path: Path, name: str, crs: str, steps: list[Stored], errors: list[str], warnings: list[str]) -> None:
    with replacing(path) as file:
        file.writelines(f"{part}\n".encode("utf-8", "replace") for part in _parts(name, crs, steps, errors, warnings))


def _parts(name: str, crs: str, steps: list[Stored], errors: list[str], warnings: list[str]) -> Iterator[str]:
    title, lines = escape(f"{name or 'Survey'}: processing report"), [each for each in steps if each.record.line]
    yield f'<!doctype html><html lang="en"><meta charset="utf-8"><title>{title}</title><style>{_STYLE}</style>'
    yield f"<h1>{title}</h1><p>{escape(crs)}. Times are UTC, and red ticks are flagged rows. Towline {__version__}.</p>"
    yield _table(("Line", "Start", "End", "Result", "Why"), (_summary(n, each.record) for n, each in enumerate(lines)))
    for heading, texts in (("Errors", errors), ("Warnings", warnings)):
        if texts:
            items = "".join(f"<li>{escape(text)}</li>" for text in texts)
            is_open = " open" * (heading == "Errors" or len(texts) <= 12)
            yield f"<details{is_open}><summary><b>{heading}: {len(texts)}</b></summary><ul>{items}</ul></details>"
    for step in steps:
        if not step.record.line:
            yield from (f"<section>{_section(each, 2)}</section>" for each in step.report_part().sections)
    for number, step in enumerate(lines):
        assert step.record.line
        yield f'<section><h2 id="line-{number}">Line {escape(step.record.line.name)}</h2>'
        if step.record.error:
            yield f'<p class="fail">{escape(step.record.error)}</p>'
        yield from (_section(each, 3) for each in step.report_part().sections)
        yield "</section>"


def _table(titles: Iterable[str], rows: Iterable[Iterable[str]]) -> str:
    """The cells are HTML."""
    body = "".join(f"<tr>{''.join(f'<td>{cell}</td>' for cell in row)}</tr>" for row in rows)
    return f"<table><tr>{''.join(f'<th>{title}</th>' for title in titles)}</tr>{body}</table>" if body else ""


def _verdict(fails: bool) -> str:
    return '<b class="fail">Fail</b>' if fails else '<b class="pass">Pass</b>'


def _summary(number: int, record: Record) -> list[str]:
    line = record.line
    assert line
    cells = [f'<a href="#line-{number}">{escape(line.name)}</a>', *period(line.start, line.end)]
    if record.error:
        return [*cells, _verdict(True), escape(record.error)]
    if all(figure.limit is None for figure in record.figures):
        return [*cells, "not judged", "no tolerances are set"]
    reasons = "; ".join(f"{figure.name} {figure.amount}" for figure in record.figures if figure.fails)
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
        _table(("Figure", "Measured", *("Tolerance", "") * is_judged), figures),
        *(_table(map(escape, each.titles), (map(escape, row) for row in each.rows)) for each in section.listings),
        *(f'<img alt="{escape(each.caption)}" src="{each.url}">' for each in section.pictures),
    ]
    return "".join(parts)
