"""Makes the report from the records of all steps. It covers the whole survey whatever a run was asked for."""

import os
import time
from contextlib import suppress
from pathlib import Path

import msgspec
from msgspec.structs import replace

from towline_formats import times
from towline_formats.errors import InputError, gathering
from towline_formats.files.writing import replacing
from towline_formats.maps import geotiff
from towline_processing.engine import outputs, stored_layers
from towline_processing.engine.digests import FileState, digest, state_of
from towline_processing.engine.records import Record, Stored
from towline_processing.engine.report_lines import Sorter
from towline_processing.engine.stages import stages_of
from towline_processing.engine.steps import Step
from towline_processing.engine.stream_index import read_index
from towline_processing.engine.summary import RECORD, REPORT, errors_of
from towline_processing.engine.work import Setting
from towline_processing.report import overlays, page
from towline_processing.report.budget import Budget
from towline_processing.report.contents import File, Line, Report
from towline_processing.report.line_profile import usual_cables
from towline_processing.report.paths import Paths
from towline_processing.report.section import Section
from towline_processing.report.setup import setup_sections
from towline_processing.survey import Survey
from towline_processing.survey.sections.objects import Towed
from towline_processing.watch_log import LIVE_LINES, timeline

_MADE = "report.made"
_DRAWN_OTHERWISE = ("tracks", "fixes", "doubted_stretches")
_MOST_GRIDS = 24


class _Made(msgspec.Struct):
    """What the report was last made from, and the file that it became."""

    source: str
    file: FileState


def write(
    survey: Survey, setting: Setting, records: list[Record], waiting: list[Step], warnings: list[str], *, force: bool
) -> None:
    """Unless it would come out as it is already."""
    output, home = setting.store.parent, survey.path.parent
    inputs, delivered = _inputs(survey, setting, records), _deliverables(output, records)
    paths = Paths(home, [*inputs, output / REPORT])
    files = [File(paths.any(str(path)), *facts) for path, facts in inputs.items()]
    problems, events = list[str](), list[timeline.Event]()
    with gathering([]):  # its warnings have been given
        try:
            events = timeline.all_events(survey)
        except InputError as error:
            problems.append(f"the log of the watch is left out: {error}")
    steps = [(each.kind, each.name, each.folder, each.error, each.is_current) for each in records]
    source = digest(setting.common, steps, [each.key for each in waiting], files, delivered, events, problems)
    if not force and _is_made(setting.store, source):
        return
    (output / REPORT).unlink(missing_ok=True)  # if this run is stopped, the old verdicts must not pass for its own
    sorter = _sorted(setting, records, waiting, paths)
    of_lines = {f"line {each.line.name}: {text}" for each in records if each.line for text in each.warnings}
    general = [paths.any(text) for text in (*warnings, *problems) if text not in of_lines]
    setup = setup_sections(survey, setting.projection, events, *_tows(survey, sorter.lines), paths)
    report = Report(
        survey.project.name,
        times.iso(time.time_ns())[:10],
        setting.projection,
        sorter.lines,
        sorter.others,
        [paths.any(each) for each in errors_of(records)],
        sorter.unfinished,
        [text for text in general if text not in sorter.warnings_on_lines],
        setup,
        _overlays(setting, records, sorter.others),
        files,
        delivered,
    )
    page.write(output / REPORT, report)
    with replacing(setting.store / _MADE) as file:
        file.write(msgspec.json.encode(_Made(source, state_of(output / REPORT))))


def _is_made(store: Path, source: str) -> bool:
    try:
        made = msgspec.json.decode((store / _MADE).read_bytes(), type=_Made)
    except (OSError, msgspec.DecodeError):
        return False
    return made.source == source and outputs.is_as_written(store.parent / REPORT, made.file)


def _sorted(setting: Setting, records: list[Record], waiting: list[Step], paths: Paths) -> Sorter:
    """Each step's part is read twice, so that only one is ever in memory at its full size."""
    budget, sorter = Budget(), Sorter(paths)
    for record in records:
        budget.count(Stored(setting.store, record).report_part().sections, bool(record.line))
    for record in records:
        sections = Stored(setting.store, record).report_part().sections
        sorter.add(record, [_with_short_paths(budget.fitted(each, bool(record.line)), paths) for each in sections])
    sorter.finish(waiting)
    return sorter


def _with_short_paths(section: Section, paths: Paths) -> Section:
    listings = [replace(each, rows=[list(map(paths.known, row)) for row in each.rows]) for each in section.listings]
    return replace(section, text=paths.any(section.text), lacks=list(map(paths.any, section.lacks)), listings=listings)


def _inputs(survey: Survey, setting: Setting, records: list[Record]) -> dict[Path, tuple[int, str, str]]:
    """The size, checksum and stream of each. What one step wrote for another is a deliverable."""
    project, found = survey.project, {}
    for path in (survey.path, *(survey.resolve(name) for name in (project.lines, project.plan, LIVE_LINES) if name)):
        if path.is_file():
            found[path] = (state := state_of(path)).size, state.sha256, ""
    for name, stream in read_index(setting.index).streams.items():
        found |= {Path(each.path): (each.state.size, each.state.sha256, name) for each in stream.files}
    written = {path for record in records for path in record.trace.written}
    for each in {each for record in records for each in record.inputs if not each.stream and each.file not in written}:
        found.setdefault(Path(each.file), (each.size, each.sha256, ""))
    return dict(sorted(found.items(), key=lambda each: (each[1][2], str(each[0]))))


def _deliverables(output: Path, records: list[Record]) -> list[File]:
    """As they are on the disk now."""
    record = state_of(output / RECORD)
    files = [File(RECORD, record.size, record.sha256)]
    for step in records:
        for path, written in outputs.exports_of(step).items():
            name = Path(os.path.relpath(path, output)).as_posix()
            try:
                state = state_of(path, written if written.sha256 else None)
            except InputError:
                files.append(File(name, 0, "", "missing"))
                continue
            note = "its step failed" if step.error else "" if step.is_current else "outdated"
            files.append(File(name, state.size, state.sha256, note))
    return sorted(files)


def _tows(survey: Survey, lines: list[Line]) -> tuple[list[Towed], dict[str, tuple[float, float]]]:
    """All that is towed, and the cable length and depth to draw each with."""
    bodies, cables = (
        list(survey.towed),
        usual_cables([each for line in lines if line.sections for each in line.sections[0].charts]),
    )
    for name, tow_point, length, depth in (each for stage in stages_of(survey).values() for each in stage.tows(survey)):
        bodies.append(Towed(name, length, tow_point, depth=depth or []))
        cables.setdefault(name, (length, depth))
    return bodies, cables


def _overlays(setting: Setting, records: list[Record], sections: list[Section]) -> list[overlays.Overlay]:
    """From the bottom up: the user's layers, each GeoTIFF that was delivered, and the steps' map layers."""
    done = [each for each in records if not each.error]
    found = [
        each for record in done if record.kind == "map" for each in Stored(setting.store, record).report_part().overlays
    ]
    output = setting.store.parent
    grids = [
        path for record in done for path in outputs.exports_of(record) if path.suffix == ".tif" and not record.line
    ]
    pictures: list[overlays.Overlay] = []
    for path in grids[:_MOST_GRIDS]:
        with suppress(InputError):  # the list of deliverables says that it is missing
            grid, title, unit = geotiff.preview(path, overlays.PIXELS)
            name = Path(os.path.relpath(path, output)).as_posix()
            pictures += filter(None, [overlays.of_grids(name, title or name, [grid], unit)])
    first = min(pictures, key=lambda each: bool(each.shades), default=None)  # a mosaic, if there is one
    found += [replace(each, is_hidden=each is not first) for each in pictures]
    listed = [listing.layer for section in sections for listing in section.listings]
    for layer in stored_layers.read(setting.store, done, without=(*_DRAWN_OTHERWISE, *listed)):
        found += overlays.of_layer(layer)
    return found
