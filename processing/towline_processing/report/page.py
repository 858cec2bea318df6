"""One HTML file with nothing to fetch. Its tables are plain HTML; scripts add the map, the charts and the sorting."""

import math
from collections import Counter
from collections.abc import Iterator
from html import escape
from pathlib import Path

from towline_formats import __version__
from towline_formats.files.writing import replacing
from towline_formats.times import SECOND, iso, period
from towline_processing.report import bundle, markup, page_data
from towline_processing.report.contents import FAIL, INCOMPLETE, OUTDATED, PASS, WAITING, File, Line, Report, measured
from towline_processing.report.markup import Html, Row, items, line_link, table, verdict
from towline_processing.report.section import Figure
from towline_processing.report.tracks import Stretch

_MOST_AT_FIRST, _MOST_KEY_FIGURES, _MOST_STRETCHES = 6, 9, 6000
_COUNTED = {PASS: "passed", FAIL: "failed", INCOMPLETE: "incomplete", OUTDATED: "outdated", WAITING: "waiting"}
_NO_SCRIPTS = "The map and the charts need scripts, which are switched off. All tables can be read without them."
_CHART_KEY = "Red bands are gaps, and amber bands are flagged."


def write(path: Path, report: Report) -> None:
    with replacing(path) as file:
        file.writelines(f"{part}\n".encode("utf-8", "replace") for part in _parts(report))


def _parts(report: Report) -> Iterator[str]:
    title = escape(f"{report.name or 'Survey'}: processing report")
    yield '<!doctype html><html lang="en"><head><meta charset="utf-8">'
    yield f'<meta name="viewport" content="width=device-width, initial-scale=1"><title>{title}</title>'
    yield f'<link rel="icon" href="data:,">{bundle.styles()}</head><body>'
    chapters = {
        "lines": ("Lines", _lines_table(report.lines)),
        "gaps": ("Gaps and flagged stretches", _stretches_table(report.lines)),
        "warnings": ("Errors and warnings", _warnings(report)),
        "results": ("Results", "".join(markup.section(each, 3, report) for each in report.sections)),
        "setup": ("Set-up", "".join(markup.section(each, 3, report) for each in report.setup)),
        "files": ("Files", _files(report)),
    }
    chapters = {key: each for key, each in chapters.items() if each[1]}
    links = [f'<a href="#{key}">{heading}</a>' for key, (heading, _) in chapters.items()]
    links += ['<a href="#each-line">Each line</a>'] if report.lines else []
    yield f'<header id="summary"><h1>{title}</h1>{_summary(report)}<nav>{"".join(links)}</nav></header>'
    yield f'<aside id="map-panel"><noscript><p>{_NO_SCRIPTS}</p></noscript></aside><main>'
    for key, (heading, content) in chapters.items():
        yield f'<section id="{key}"><h2>{heading}</h2>{content}</section>'
    if report.lines:
        yield '<h2 id="each-line">Each line</h2>'
    yield from (_line(line, report) for line in report.lines)
    yield f'</main><script type="application/json" id="data">{page_data.as_json(report)}</script>'
    yield f"{bundle.scripts()}</body></html>"


def _summary(report: Report) -> str:
    lines, counts = report.lines, Counter(line.verdict for line in report.lines)
    counted = ", ".join(f"{counts[word]} {said}" for word, said in _COUNTED.items() if counts[word])
    if unjudged := counts[""]:
        counted += f"{', ' if counted else ''}{unjudged} without limits to meet"
    total, passed = (
        sum(line.length for line in each) / 1000 for each in (lines, (x for x in lines if x.verdict == PASS))
    )
    tiles = [
        (verdict(report.verdict) or Html("<b>Processed</b>"), "verdict" if report.verdict else "no limits are set"),
        (Html(f"<b>{len(lines)} {'line' if len(lines) == 1 else 'lines'}</b>"), counted),
        (Html(f"<b>{total:,.2f} km</b>"), f"of line, {passed:,.2f} km passed" if counts[PASS] else "of line"),
    ]
    shown = "".join(f"<div>{value}<span>{escape(words)}</span></div>" for value, words in tiles[: 3 if lines else 1])
    about = f"Made on {report.date} by Towline {__version__}. Times are UTC."
    return f'<p class="about">{about}</p><div id="verdict">{shown}</div><h2>Needs attention</h2>{_attention(report)}'


def _attention(report: Report) -> str:
    texts = [escape(each) for each in report.problems]
    texts += [
        f"{line_link(line)} {verdict(line.verdict)}: {escape('; '.join(line.reasons))}"
        for line in report.lines
        if line.reasons
    ]
    rest = (
        [f'<a href="#lines">{len(texts) - _MOST_AT_FIRST} more</a> like these'] if len(texts) > _MOST_AT_FIRST else []
    )
    kinds = Counter(each.is_gap for line in report.lines for each in line.stretches)
    warnings = len(report.warnings) + sum(len(line.warnings) for line in report.lines)
    counts = (
        (kinds[True], "gap", "gaps", "gaps"),
        (kinds[False], "flagged stretch", "flagged stretches", "gaps"),
        (warnings, "warning", "warnings", "warnings"),
    )
    links = [f'<a href="#{key}">{count} {one if count == 1 else many}</a>' for count, one, many, key in counts if count]
    shown = [*texts[:_MOST_AT_FIRST], *rest, *([", ".join(links)] if links else [])]
    return items(map(Html, shown), "attention") or "<p>Nothing is missing, and there are no warnings.</p>"


def _lines_table(lines: list[Line]) -> str:
    keys = Counter((each.name, each.unit) for line in lines for each in line.figures if each.is_key)
    common = {key for key, _ in keys.most_common(_MOST_KEY_FIGURES)}
    shown = [key for key in keys if key in common]
    has_verdicts, has_times = any(line.verdict for line in lines), any(line.span for line in lines)
    titles = ["Line", *(["Verdict"] if has_verdicts else []), *(["Start", "End"] if has_times else []), "Length (km)"]
    titles += [f"{name} ({unit})" if unit else name for name, unit in shown]
    rows = []
    for line in lines:
        figures = {(each.name, each.unit): each for each in line.figures}
        row = Row([line_link(line)], line=line.number)
        if has_verdicts:
            row.append(Html(verdict(line.verdict) + items(line.reasons, "reasons")))
        if has_times:
            row += period(*line.span) if line.span else ("", "")
        row.append(f"{line.length / 1000:.2f}" if line.tracks else "")
        rows.append(row)
        row += [_key_figure(figures.get(key)) for key in shown]
    return table(titles, rows, kind="lines")


def _key_figure(figure: Figure | None) -> str:
    if figure is None:
        return ""
    words = measured(figure) if math.isnan(figure.value) else f"{figure.value:.{figure.decimals}f}"
    return Html(f'<b class="fail">{words}</b>') if figure.fails else words


def _stretches_table(lines: list[Line]) -> str:
    """If there are too many, each line keeps its longest gaps, and the number of the others is given."""
    found = [(line, line.stretches) for line in lines]
    most = max((len(each) for _, each in found), default=0)
    while most > 1 and sum(min(len(each), most) for _, each in found) > _MOST_STRETCHES:
        most = most * 9 // 10
    rows, left_out = [], []
    for line, stretches in found:
        kept = sorted(stretches, key=lambda each: (not each.is_gap, each.start - each.end))[:most]
        rows += [_stretch_row(line, each) for each in sorted(kept, key=lambda each: each.start)]
        if len(stretches) > most:
            left_out.append(f"{line.title}: {len(stretches) - most}")
    titles = ("Line", "Of", "Kind", "Cause", "Seconds", "Start", "End", "Easting, northing")
    note = f"<p>Shorter stretches that are not listed: {escape('; '.join(left_out))}.</p>" if left_out else ""
    return table(titles, rows, kind="gaps") + note or ("<p>There are none.</p>" if any(x.tracks for x in lines) else "")


def _stretch_row(line: Line, stretch: Stretch) -> Row:
    start, end = (iso(each + SECOND // 20)[:21].replace("T", " ") for each in (stretch.start, stretch.end))
    at, first, last = markup.place_data(stretch.east, stretch.north), stretch.start / SECOND, stretch.end / SECOND
    cells = [line_link(line, first), stretch.subject, "gap" if stretch.is_gap else "flagged"]
    cells += [stretch.cause or "there is no position", f"{last - first:.1f}"]
    cells += [start, end.removeprefix(start[:11]), f"{stretch.east:.1f}, {stretch.north:.1f}" if at else ""]
    return Row(cells, at=at, end=f"{last:.3f}")


def _warnings(report: Report) -> str:
    rows: list[list[str]] = [[Html('<b class="fail">Error</b>'), "", each] for each in report.errors]
    rows += [[Html('<b class="fail">Error</b>'), line_link(line), line.error] for line in report.lines if line.error]
    rows += [["Warning", "", each] for each in report.warnings]
    rows += [["Warning", line_link(line), each] for line in report.lines for each in line.warnings]
    return table(("Kind", "Line", "Text"), rows, kind="warnings")


def _files(report: Report) -> str:
    def rows(files: list[File], is_linked: bool) -> Iterator[list[str]]:
        for name, size, sha256, note in files:
            yield [markup.file_link(name) if is_linked and sha256 else name, note, str(size), sha256]

    delivered = table(("File", "Remark", "Bytes", "SHA-256"), rows(report.deliverables, True), kind="files")
    read = table(("File", "Stream", "Bytes", "SHA-256"), rows(report.inputs, False), kind="files")
    return (
        f"<h3>Deliverables</h3><p>The links work while the report lies in the output folder.</p>{delivered}"
        f"<h3>Inputs</h3><p>A log may have grown since. Its checksum is of as many bytes as are given here.</p>{read}"
    )


def _line(line: Line, report: Report) -> str:
    facts = [" to ".join(period(*line.span))] if line.span else []
    facts += [f"{line.length / 1000:.2f} km"] if line.tracks else []
    facts += [f"files in {line.folder}/"] if line.folder and not line.error else []
    parts = [
        f'<section class="line" id="line-{line.number}"><h3>Line {escape(line.title)} {verdict(line.verdict)}</h3>',
        f'<p class="about">{escape(", ".join(facts))}</p>',
        items(line.reasons, "fail"),
        items(line.warnings),
    ]
    if charts := line.charts:
        axis = "UTC" if line.span else "metres along the line"
        caption = f"Line {escape(line.title)} against {axis}. {_CHART_KEY if line.span else ''}"
        parts.append(
            f'<figure class="charts" data-line="{line.number}" style="--charts: {len(charts)}">'
            f"<figcaption>{caption}</figcaption></figure>"
        )
    shown = (each for each in line.sections if each.text or each.figures or each.listings or each.pictures)
    return "".join([*parts, *(markup.section(each, 4, report) for each in shown), "</section>"])
