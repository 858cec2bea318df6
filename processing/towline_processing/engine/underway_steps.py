"""The daily underway tables: a step for each UTC day, and one that lists their columns."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from towline_formats import csv_table, times
from towline_formats.columns import Column
from towline_formats.errors import InputError
from towline_formats.files.writing import replacing
from towline_formats.maps.map_layer import MapLayer
from towline_formats.table import TIME, Array, Table
from towline_formats.times import DAY, HOUR, SECOND
from towline_processing.derived import underway
from towline_processing.derived.logged import LoggedValues, described, lead_in, longest_hold
from towline_processing.derived.recipes import recipes_of
from towline_processing.derived.samples import LOOKS_BACK, Input
from towline_processing.engine import track_layers
from towline_processing.engine.records import Action, Record, Stored
from towline_processing.engine.stage import Outcome
from towline_processing.engine.stage_steps import summary_of
from towline_processing.engine.steps import Product, Runner, Step
from towline_processing.engine.stream_index import StreamIndex, read_index
from towline_processing.engine.work import Setting, StepWork
from towline_processing.judge.ledger import Doubt
from towline_processing.judge.marks import joined
from towline_processing.report.section import Listing, Section
from towline_processing.survey import Survey
from towline_processing.survey.periods import for_line

FOLDER = "underway"
WHOLE_SURVEY = "all"
"""The name of the one line of a survey that has no others."""

_STRETCH = 2 * HOUR  # of logs in memory at a time
_LONGEST_SPAN = 40 * DAY  # of a group of rows; a longer one has a wild time at one end
_DAY_SIZE = 8 << 20


def run_underway(
    survey: Survey, output: Path, runner: Runner, setting: Setting, *, has_lines: bool, may_run: bool
) -> list[Record]:
    """On a line, the tables have that line's own positions. `setting` has the lines that are done."""
    if not has_lines:  # the line of the whole survey would have to be read whole
        survey, setting = for_line(survey, WHOLE_SURVEY, *setting.logged), replace(setting, lines=())
    index, receivers = read_index(setting.index), survey.vessel.positions if survey.vessel else []
    inputs = [
        each for name, stream in index.streams.items() for each in underway.inputs_of(name, stream.contents, receivers)
    ]
    stretches_of: dict[int, list[int]] = {}
    for start in _logged_stretches(index):
        stretches_of.setdefault(start // DAY, []).append(start)
    folder = output / FOLDER
    doubts = [] if has_lines or survey.underway.line_all else joined(index.doubts)  # else the lines show them
    steps = []
    for day, stretches in stretches_of.items():
        action = _Day(day, stretches, inputs, track_layers.doubts_within(doubts, day * DAY, (day + 1) * DAY - 1))
        steps.append(Step("underway", _date(day), action, survey, folder, size=_DAY_SIZE * len(stretches) // 12))
    days = runner.run("Underway tables", steps, setting, lambda _: may_run)
    done = [summary_of(each) for each in days if each.tables]
    listing = Step("underway", FOLDER, _Listing(done), survey, folder)
    return runner.run("Underway columns", [listing], setting, lambda _: may_run) + days


def _logged_stretches(index: StreamIndex) -> list[int]:
    """The starts of those in which anything may have been logged."""
    numbers: set[int] = set()
    for stream in index.streams.values():
        for first, last in (span for piece in stream.pieces for span in piece.spans if span):
            for start, end in [(first, last)] if last - first < _LONGEST_SPAN else _ends_of(first, last):
                numbers.update(range(start // _STRETCH, end // _STRETCH + 1))
    return [number * _STRETCH for number in sorted(numbers)]


def _ends_of(first: int, last: int) -> list[tuple[int, int]]:
    return [(first, first + DAY), (last - DAY, last)]


def _date(day: int) -> str:
    return times.iso(day * DAY)[:10]


def _is_placed(table: Table) -> Array:
    return np.asarray(np.isfinite(table["GpsLat"])) if "GpsLat" in table else np.zeros(len(table), bool)


@dataclass
class _Day:
    """`inputs` are the columns of the whole survey, so that each day has the same ones."""

    day: int
    stretches: list[int]
    inputs: list[Input]
    doubted: list[Doubt]

    def __call__(self, work: StepWork) -> Product:
        survey, date = work.survey, _date(self.day)
        instants = np.arange(self.day * DAY, (self.day + 1) * DAY, survey.underway.interval * SECOND)
        sheet = _Sheet(work, self.inputs, instants)
        for start in self.stretches:
            sheet.fill(slice(*np.searchsorted(instants, [start, start + _STRETCH])), start)
        warnings = [*sheet.problems, *(f"{date}: {text}" for text in described(sheet.faults))]
        if not len(table := sheet.table()):
            return Product(warnings=warnings)
        csv_table.save(work.output(work.folder / f"{date}.csv"), table)
        entries = [table.describe(name) for name in table]
        units, meanings = [each.unit for each in entries], [each.meaning for each in entries]
        columns = Table({"Column": np.array(table.names), "Unit": np.array(units), "Meaning": np.array(meanings)})
        log = [Action("underway", {"interval": survey.underway.interval})]
        log += [Action("derive", {"settings": each}) for each in survey.derived]
        counts = Table({"Rows": [len(table)], "Placed": [int(_is_placed(table).sum())]})
        product = Product({"underway": table, "columns": columns, "counts": counts}, warnings, log=log)
        if _is_placed(table).any():
            product.layers = [
                MapLayer.lines("underway", [table], Table({"Date": [date]}), "The vessel's track on each UTC day"),
                track_layers.doubt_layer(survey, "", {"vessel": table}, self.doubted),
            ]
        return product


class _Sheet:
    """A day's table, which is filled one stretch at a time."""

    def __init__(self, work: StepWork, inputs: list[Input], instants: Array) -> None:
        self._work, self._instants = work, instants
        self._survey, self._max_gap = work.survey, work.survey.project.max_gap
        self._recipes = recipes_of(work.survey)
        self._positions = Table({"GpsTime": instants.view(TIME)})
        if work.setting.blank:
            self._positions = underway.positions(work.setting.blank["vessel"], instants, self._max_gap)
        self._of_streams: dict[Input, dict[str, tuple[Column, Array]]] = {each: {} for each in inputs}
        self._derived: dict[str, tuple[Column, Array]] = {}
        self.problems: dict[str, None] = {}
        self.faults: Counter[tuple[str, str]] = Counter()

    def fill(self, rows: slice, start: int) -> None:
        work, at, end = self._work, self._instants[rows], start + _STRETCH - 1
        if objects := work.navigation(start, end):
            for name, values in underway.positions(objects["vessel"], at, self._max_gap).items():
                self._positions[name][rows] = values
        work.release()
        for name in dict.fromkeys(each.source for each in self._of_streams):
            streams = work.streams(start - longest_hold(self._survey, self._survey.stream(name)), end)
            for wanted in (each for each in self._of_streams if each.source == name):
                try:
                    self._put(self._of_streams[wanted], rows, underway.stream_values(streams, wanted, at, self._warn))
                except InputError as error:
                    self._warn(f"the underway tables lack values: {error}")
            work.release()
        if self._recipes:
            earlier = lead_in(self._survey, self._recipes) + LOOKS_BACK
            logged = LoggedValues(work.streams(start - earlier, end), self._recipes)
            self._put(self._derived, rows, underway.derived_values(logged, at, self._max_gap))
            self.problems |= logged.problems
            self.faults.update(logged.fault_counts(start, end))
            work.release()

    def _warn(self, text: str) -> None:
        self.problems[text] = None

    def _put(
        self, columns: dict[str, tuple[Column, Array]], rows: slice, found: Iterator[tuple[Column, Array]]
    ) -> None:
        for column, values in found:
            if column.name not in columns:
                columns[column.name] = column, np.full(len(self._instants), np.nan)
            columns[column.name][1][rows] = values

    def table(self) -> Table:
        """From the first row that has any value to the last."""
        table = self._positions
        has_value = _is_placed(table)
        for wanted, columns in self._of_streams.items():
            if not columns:
                self._put(columns, slice(0), iter([(underway.blank_column(wanted), np.zeros(0))]))
        for columns in (*(dict(sorted(each.items())) for each in self._of_streams.values()), self._derived):
            for title, (column, values) in columns.items():
                table[title], table.definitions[title] = values, column
                has_value |= ~np.isnan(values)
        rows = np.flatnonzero(has_value)
        return table.take(slice(rows[0], rows[-1] + 1) if len(rows) else slice(0))


@dataclass
class _Listing:
    days: list[Record]

    def __call__(self, work: StepWork) -> Outcome:
        meanings: dict[str, tuple[str, str]] = {}
        rows = []
        for day in self.days:
            stored = Stored(work.setting.store, day)
            columns, counts = stored.table("columns"), stored.table("counts")
            for title, unit, meaning in zip(*(values.tolist() for _, values in columns.items()), strict=True):
                meanings[title] = max(meanings.get(title, ("", "")), (unit, meaning))
            rows.append([f"{FOLDER}/{day.name}.csv", *(str(values[0]) for _, values in counts.items())])
        lines = ["Column\tUnit\tMeaning", *("\t".join([title, *about]) for title, about in meanings.items())]
        with replacing(work.output(work.folder / "columns.txt")) as file:
            file.write("".join(f"{line}\n" for line in lines).encode())
        text = f"A row every {work.survey.underway.interval} s. {FOLDER}/columns.txt has the units."
        listing = Listing(["File", "Rows", "Rows with a position"], rows)
        return Outcome(sections=[Section("Underway tables", text, listings=[listing])])
