"""One HTML file, with no script and nothing to fetch."""

from base64 import b64encode
from collections.abc import Iterable, Mapping
from html import escape
from pathlib import Path
from typing import NamedTuple

from towline_formats import __version__
from towline_formats.files import replacing
from towline_formats.line_log import SurveyLine
from towline_formats.line_plan import PlannedLine
from towline_formats.table import Table
from towline_formats.times import iso
from towline_processing.report import plots
from towline_processing.report.figures import Assessment
from towline_processing.report.section import Section

_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #16202a; max-width: 62rem; margin: 2rem auto; padding: 0 1rem }
table { border-collapse: collapse; margin: 0.8rem 0 } img { max-width: 100% } section { break-inside: avoid }
th, td { text-align: left; padding: 0.2rem 1.4rem 0.2rem 0; border-bottom: 1px solid #dde3e8 }
h2 { margin-top: 2.2rem } .pass { color: #14713f } .fail { color: #b9221c }
"""


class Entry(NamedTuple):
    """A line has an `assessment`, or else an `error`."""

    line: SurveyLine
    objects: Mapping[str, Table]
    assessment: Assessment | None
    error: str | None
    sections: list[Section]


def _stage_section(section: Section, level: int) -> str:
    figures = (
        [escape(each.name), escape(each.amount)]
        + (["", ""] if each.limit is None else [escape(f"{each.limit:g} {each.unit}"), _verdict(each.fails)])
        for each in section.figures
    )
    parts = [
        f"<h{level}>{escape(section.title)}</h{level}>",
        f"<p>{escape(section.text)}</p>" if section.text else "",
        _table(("Figure", "Measured", "Tolerance", ""), figures),
        *(_table(map(escape, each.titles), (map(escape, row) for row in each.rows)) for each in section.listings),
        *(
            f'<img alt="{escape(each.caption)}" src="data:image/png;base64,{b64encode(each.png).decode()}">'
            for each in section.pictures
        ),
    ]
    return "".join(parts)


def _table(titles: Iterable[str], rows: Iterable[Iterable[str]]) -> str:
    """The cells are HTML."""
    body = "".join(f"<tr>{''.join(f'<td>{cell}</td>' for cell in row)}</tr>" for row in rows)
    return f"<table><tr>{''.join(f'<th>{title}</th>' for title in titles)}</tr>{body}</table>" if body else ""


def _verdict(fails: bool) -> str:
    return '<b class="fail">Fail</b>' if fails else '<b class="pass">Pass</b>'


def _summary(number: int, entry: Entry) -> list[str]:
    line, assessment = entry.line, entry.assessment
    cells = [f'<a href="#line-{number}">{escape(line.name)}</a>', iso(line.start)[:19], iso(line.end)[11:19]]
    if assessment is None:
        return [*cells, _verdict(True), escape(entry.error or "")]
    if all(figure.limit is None for figure in assessment.figures):
        return [*cells, "not judged", "no tolerances are set"]
    reasons = "; ".join(f"{figure.name} {figure.amount}" for figure in assessment.failures)
    return [*cells, _verdict(bool(reasons)), escape(reasons)]


def _section(number: int, entry: Entry) -> str:
    parts, assessment = [f'<h2 id="line-{number}">Line {escape(entry.line.name)}</h2>'], entry.assessment
    if assessment is None:
        return f'<section>{parts[0]}<p class="fail">{escape(entry.error or "")}</p></section>'
    figures = (
        [escape(each.name), each.amount]
        + (["", ""] if each.limit is None else [f"{each.limit:g} {each.unit}", _verdict(each.fails)])
        for each in assessment.figures
    )
    flags = ([escape(name), flag, str(count)] for (name, flag), count in assessment.flags.items())
    parts += [
        _table(("Figure", "Measured", "Tolerance", ""), figures),
        _table(("Object", "Flag", "Rows"), flags),
        f'<img alt="The line against UTC" src="{plots.line_profile(entry.objects, assessment.off_line)}">',
        *(_stage_section(each, 3) for each in entry.sections),
    ]
    return f"<section>{''.join(parts)}</section>"


def write(
    path: Path,
    name: str,
    crs: str,
    entries: list[Entry],
    plan: list[PlannedLine],
    warnings: list[str],
    sections: list[Section],
) -> None:
    title = escape(f"{name or 'Survey'}: navigation report")
    tracks = [(entry.line.name, entry.objects) for entry in entries if entry.assessment]
    parts = [
        f'<!doctype html><html lang="en"><meta charset="utf-8"><title>{title}</title><style>{_STYLE}</style>',
        f"<h1>{title}</h1><p>{escape(crs)}. Times are UTC, and red ticks are flagged rows. Towline {__version__}.</p>",
        _table(("Line", "Start", "End", "Result", "Why"), (_summary(*each) for each in enumerate(entries))),
        f'<img alt="Tracks over the plan" src="{plots.track_map(tracks, plan)}">' if tracks else "",
        f"<h2>Warnings</h2><ul>{''.join(f'<li>{escape(text)}</li>' for text in warnings)}</ul>" if warnings else "",
        *(_stage_section(each, 2) for each in sections),
        *(_section(*each) for each in enumerate(entries)),
    ]
    with replacing(path) as file:
        file.write("\n".join(parts).encode("utf-8", "replace"))
