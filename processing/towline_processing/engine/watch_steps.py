"""The watch's marks and the status of its lines, in the outputs. Marks are placed again from the logs."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

import numpy as np

from towline_formats import map_formats
from towline_formats.columns import PLACE
from towline_formats.errors import InputError
from towline_formats.maps import Polyline
from towline_formats.maps.map_layer import MapLayer
from towline_formats.table import TIME, Array, Table
from towline_formats.table.arrays import TEXT
from towline_formats.times import DAY, HOUR, MINUTE, SECOND, iso, parse_iso, period
from towline_processing.engine import line_files, outputs
from towline_processing.engine.records import Record, Stored, Trace
from towline_processing.engine.stage import Outcome
from towline_processing.engine.steps import Runner, Step
from towline_processing.engine.work import Setting, StepWork
from towline_processing.interpolation import interpolate
from towline_processing.report.section import Listing, Place, Section
from towline_processing.survey import Survey
from towline_processing.survey.references import value_source
from towline_processing.watch_log import record, runs
from towline_processing.watch_log.corrected_lines import Run, corrected
from towline_processing.watch_log.tables import Row
from towline_processing.watch_log.timeline import column_title

_SOLVED_TOGETHER = HOUR


def run_watch(
    survey: Survey, output: Path, runner: Runner, setting: Setting, lines: Sequence[Run], *, may_run: bool
) -> list[Record]:
    """Marks are placed a day at a time, so that a new mark costs little."""
    tables = record.by_table(record.read(survey.resolve(survey.live.database), ["events"]).rows)
    marks = sorted((row for row in tables["events"] if not row["struck"]), key=lambda row: row["utc"])
    watched = [
        (run.line.name, run.line.start, run.line.end, run.status, run.row["comment"]) for run in lines if run.row
    ]
    if not (marks or watched or ("watch", "marks") in runner.earlier):
        return []
    days = groupby((parse_iso(row["utc"]) for row in marks), key=lambda utc: utc // DAY)
    steps = [Step("track", f"marks-{iso(day * DAY)[:10]}", _Place(list(at)), survey, setting.store) for day, at in days]
    records = runner.run("Placing marks", steps, setting, lambda _: may_run)
    found: dict[str, list[float]] = defaultdict(list)
    if len(records) == len(steps) and all(each.is_current and not each.error for each in records):
        for table in (Stored(setting.store, each).table("marks") for each in records):
            for name, values in table.items():
                found[name] += values.tolist()
    else:
        may_run = False
    kept = [(run.line.name, run.line.start, run.line.end) for run in lines if run.status != "discarded"]
    step = Step("watch", "marks", _Write(marks, dict(found), kept, watched), survey, output)
    return [each for each in records if each.error] + runner.run("Marks", [step], setting, lambda _: may_run)


def remove_replaced_lines(survey: Survey, gone: Iterable[Record], in_use: Sequence[Record]) -> None:
    """The files of a line that the watch has struck out or renamed must not be delivered. A changed file stays."""
    folders, lines = {each.name.lower() for each in in_use}, {each.line for each in in_use}
    earlier = [(each, each.line) for each in gone if each.line and each.name.lower() not in folders]
    for (before, line), run in zip(earlier, corrected(survey, [line for _, line in earlier]), strict=True):
        if run.row and (run.row["revision"] or line in lines):
            outputs.remove_outdated(before, Record(before.kind, before.name, Trace("")))
            for folder in sorted({path.parent for path in outputs.exports_of(before)}, reverse=True):
                with suppress(OSError):  # it is not empty
                    folder.rmdir()


@dataclass
class _Place:
    instants: list[int]

    def __call__(self, work: StepWork) -> Outcome:
        hours = groupby(self.instants, key=lambda utc: utc // _SOLVED_TOGETHER)
        return Outcome({"marks": Table.concat([_placed(work, list(instants)) for _, instants in hours])})


def _placed(work: StepWork, instants: list[int]) -> Table:
    survey, at = work.survey, np.array(instants, np.int64).view(TIME)
    tracks = work.navigation(instants[0], instants[-1]) if survey.vessel else {}

    def values(table: Table | None, column: str) -> Array:
        if table is None or not len(table) or column not in table or table[column].dtype.kind not in "fiu":
            return np.full(len(at), np.nan)
        return interpolate(table, column, at, survey.project.max_gap).reshape(len(at), -1)[:, 0].astype(float)

    columns = {f"@{name}.{column}": values(tracks.get(name), column) for name in survey.objects for column in PLACE}
    for text in survey.watch.values:
        source, message, column = value_source(survey, text)
        table = tracks.get(source[1:]) if source.startswith("@") else None
        if source in survey.stream_names:
            with suppress(InputError):  # it logged no such column then
                streams = work.streams(instants[0] - MINUTE, instants[-1] + MINUTE)
                table = streams.log(source).tables.get(message) if message else streams.holding(source, column)
        columns[text] = values(table, column)
    work.release()
    return Table(columns)


@dataclass
class _Write:
    """`placed` has columns with a value for each mark. `watched` are the lines that the watch has a status for."""

    marks: list[Row]
    placed: dict[str, list[float]]
    lines: list[tuple[str, int, int]]
    watched: list[tuple[str, int, int, str, str | None]]

    def __call__(self, work: StepWork) -> Outcome:
        outcome = Outcome()
        if self.watched:
            rows = [
                [name, *period(start, end), runs.IN_WORDS[status], _use(work.survey, status), comment or ""]
                for name, start, end, status, comment in self.watched
            ]
            titles = ["Line", "Start", "End", "Status", "Processed", "Comment"]
            outcome.sections.append(Section("Lines of the watch", listings=[Listing(titles, rows)]))
        if self.marks:
            table = outcome.tables["marks"] = self._table(work.survey)
            line_files.write_csv(work, work.folder / "marks.csv", table)
            _write_maps(work, table)
            if work.setting.projection:
                outcome.layers.append(MapLayer.points("marks", line_files.rounded(table), "The marks of the watch"))
            outcome.warnings += [
                f"no mark has a value of {text}, which `values` under [watch] names"
                for text in work.survey.watch.values
                if np.isnan(table[column_title(text)]).all()
            ]
            outcome.sections.append(_section(table, work.survey.live.steer))
        return outcome

    def _table(self, survey: Survey) -> Table:
        instants = [parse_iso(row["utc"]) for row in self.marks]
        place = {column: np.array(self.placed[f"@{survey.live.steer}.{column}"]) for column in PLACE}
        texts = {
            "Kind": [row["kind"] for row in self.marks],
            "Text": [row["comment"] for row in self.marks],
            "Author": [row["author"] for row in self.marks],
            "Line": [next((name for name, start, end in self.lines if start <= at <= end), "") for at in instants],
            "Remark": ["no position: no fix" if math.isnan(east) else "" for east in place["GpsE"]],
        }
        more = dict(self.placed)
        for text in survey.watch.values:
            if value_source(survey, text).source in [each.name for each in survey.derived]:  # as it was online
                more[text] = [(row["readings"] or {}).get(text) for row in self.marks]  # type: ignore[misc]
        return Table(
            {
                "GpsTime": np.array(instants, np.int64).view(TIME),
                "Id": np.array([row["id"] for row in self.marks], np.int64),
                **place,
                **{name: np.array([each or "" for each in cells], TEXT) for name, cells in texts.items()},
                **{column_title(name): np.array(values, float) for name, values in more.items()},
            }
        )


def _use(survey: Survey, status: str) -> str:
    return "yes" if status in survey.watch.process else "no"


def _write_maps(work: StepWork, marks: Table) -> None:
    points = []
    for row in np.flatnonzero(np.isfinite(marks["GpsE"])):
        name = " ".join(f"{marks['Id'][row]} {marks['Kind'][row]} {marks['Text'][row]}".split())[:100]
        points.append(Polyline(name, marks.select(("GpsTime", *PLACE)).take(np.array([row]))))
    for kind in work.survey.project.exports:
        if points and kind in ("kml", "geojson", "dxf"):  # the others hold only lines
            map_formats.write(kind, work.output(work.folder / f"marks.{kind}"), points)


def _section(marks: Table, steered: str) -> Section:
    rows, places = [], []
    for row, utc in enumerate(marks["GpsTime"].view(np.int64).tolist()):
        where = marks["Remark"][row] or f"{marks['GpsE'][row]:.1f}, {marks['GpsN'][row]:.1f}"
        texts = (marks[name][row] for name in ("Line", "Kind", "Text", "Author"))
        rows.append([str(marks["Id"][row]), period(utc, utc)[0], *texts, where])
        east, north = (float(marks[name][row]) for name in ("GpsE", "GpsN"))
        places.append(Place(east, north, f"Mark {marks['Id'][row]}", [(marks["Line"][row], utc / SECOND)]))
    titles = ["Mark", "Time", "Line", "Kind", "Text", "Author", f"Easting, northing of {steered}"]
    return Section("Marks", listings=[Listing(titles, rows, places=places, layer="marks")])
