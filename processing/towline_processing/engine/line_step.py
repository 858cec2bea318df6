"""All that is done for one line."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import msgspec

from towline_formats import times
from towline_formats.errors import InputError
from towline_formats.line_log import SurveyLine
from towline_formats.maps.line_plan import PlannedLine
from towline_formats.table import Table
from towline_formats.table.arrays import as_slice
from towline_processing import switching
from towline_processing.engine import line_files, line_fixes, track_layers
from towline_processing.engine.derived_tables import derived_tables, write_derived
from towline_processing.engine.records import Action
from towline_processing.engine.sensor_tables import sensor_table
from towline_processing.engine.stage import Stage
from towline_processing.engine.stages import settings_of, stages_of
from towline_processing.engine.steps import Product, Step
from towline_processing.engine.work import StepWork, rows_between
from towline_processing.judge.ledger import Doubt
from towline_processing.report.comparisons import compared
from towline_processing.report.figures import doubts, navigation_section
from towline_processing.streams import Streams, cleaning
from towline_processing.survey import Survey
from towline_processing.survey.overrides import changes_of
from towline_processing.survey.periods import for_line
from towline_processing.survey.sections.project import Override
from towline_processing.watch_log.fixes import Fix

_FIXED_COST = 2 << 20  # a line's files take about as long as reading this many bytes


def line_step(
    survey: Survey,
    line: SurveyLine,
    short_name: str,
    folder: Path,
    plan: list[PlannedLine],
    doubted: list[Doubt],
    size: int,
) -> Step:
    survey = for_line(survey, line.name, line.start, line.end)
    namesakes = [each for each in plan if each.name.casefold() == line.name.casefold() and len(set(each.points)) > 1]
    planned = max(namesakes, key=lambda each: each.name == line.name, default=None)
    size += _FIXED_COST * (1 + len(_line_stages(survey)))
    doubted = track_layers.doubts_within(doubted, line.start, line.end)
    action = _Line(line, short_name, planned, doubted, *line_fixes.logged_on(survey, line))
    return Step("line", folder.name, action, survey, folder, line, size)


def _line_stages(survey: Survey) -> dict[str, Stage]:
    return {name: stage for name, stage in stages_of(survey).items() if type(stage).line is not Stage.line}


@dataclass
class _Line:
    line: SurveyLine
    short_name: str
    planned: PlannedLine | None
    doubted: list[Doubt]
    fixes: list[Fix]
    doubts_about_fixes: list[str]

    def __call__(self, work: StepWork) -> Product:
        line, survey, work.short_name = self.line, work.survey, self.short_name
        derived, lacks = derived_tables(work, line)
        objects = {name: self._cut(track) for name, track in work.navigation(line.start, line.end).items()}
        unlogged = [each.cut(line.start, line.end) for each in switching.stretches(survey, line.start, line.end)]
        if not len(objects["vessel"]):
            if reasons := [
                each.in_words for each in unlogged if survey.vessel and each.stream in survey.vessel.positions
            ]:
                raise InputError(f"no fixes were logged: {'; '.join(reasons)}")
            first, last, start, end = (times.iso(each)[:19] for each in (*work.setting.logged, line.start, line.end))
            raise InputError(f"no fixes from {start} to {end}; the logs run from {first} to {last} UTC")
        streams = work.streams(line.start, line.end)
        joined = {each.name: sensor_table(each, line, streams, work.navigation, derived) for each in survey.tables}
        product = Product(objects | joined, objects=list(objects), log=_log(work))
        product.sections = [navigation_section(line, objects, self.planned, survey, work.projection, unlogged)]
        if self.short_name != line.name:
            product.warnings.append(f"its name in P1/90 records is {self.short_name!r}")
        product.warnings += doubts(line, objects, survey, work.projection.metres_per_unit, unlogged) + lacks
        product.sections += compared(streams, product.warnings)
        if survey.tolerances.off_line is not None and not self.planned:
            product.warnings.append("the plan has no line of this name, so the distance off it cannot be measured")
        at_fixes = line_fixes.positioned(work, line, self.fixes) if self.fixes else {}
        product.warnings += self.doubts_about_fixes + line_fixes.doubts(survey, at_fixes)
        product.tables |= {f"{name}.fixes": table for name, table in at_fixes.items()}
        line_files.write_tracks(work, line, objects, joined, at_fixes)
        product.tables |= write_derived(work, line, derived)
        for name, stage in _line_stages(survey).items():
            outcome = stage.line(work, line, {name: track.select(track.names) for name, track in objects.items()})
            product.tables |= outcome.tables
            product.warnings += outcome.warnings
            product.sections += outcome.sections
            product.layers += outcome.layers
            product.log.append(Action(name, {"settings": settings_of(survey, name)}))
        product.tables = self._sensors(streams, product.warnings) | product.tables
        product.log.append(Action("export", {"formats": ["csv", "p190", *survey.project.exports]}))
        entries = [f"{each.name} {msgspec.json.encode(each.parameters, enc_hook=str).decode()}" for each in product.log]
        line_files.write_exports(work, line, objects, product.tables, entries)
        figures = [each for section in product.sections for each in section.figures]
        product.layers[:0] = track_layers.line_layers(survey, line, objects, at_fixes, figures, self.doubted)
        product.warnings += [
            f"{each.name} is {each.amount}, against a tolerance of {each.limit:g}" for each in figures if each.fails
        ]
        return product

    def _cut(self, table: Table) -> Table:
        return table.take(rows_between(table["GpsTime"], self.line.start, self.line.end))

    def _sensors(self, streams: Streams, warnings: list[str]) -> dict[str, Table]:
        """Every message of every stream, with its `Raw` columns and flags where it was cleaned."""
        survey, tables = streams.survey, {}
        steps = [*survey.cleaning, *(step for each in survey.timed_overrides for step in each.clean)]
        for stream in survey.streams:
            try:
                messages = streams.log(stream.name).tables
            except InputError:  # said once for the survey
                continue
            treated = [step.column for step in steps if step.stream == stream.name]
            treated += [edit.column for edit in cleaning.edits_of(survey, stream.name)]
            for column in dict.fromkeys(treated):
                done = [table for (name, _), table in streams.cleaned.items() if name == stream.name]
                if not any(cleaning.holds(table, column) for table in done):
                    try:
                        streams.clean(stream.name, column)
                    except InputError as error:
                        warnings.append(f"{column} is not cleaned: {error}")
            cleaned = {message: table for (name, message), table in streams.cleaned.items() if name == stream.name}
            for message, table in (messages | cleaned).items():
                if (rows := streams.counted(table["GpsTime"])).any():
                    tables[f"{stream.name}.{message}"] = table.take(as_slice(rows))
        return tables


def _log(work: StepWork) -> list[Action]:
    survey, projection = work.survey, work.projection

    def of(section: Any, **more: Any) -> dict[str, Any]:
        return msgspec.structs.asdict(section) | more

    read = (
        {"stream": each.name, "messages": each.messages, "select": each.select} | survey.read_options(each)
        for each in survey.streams
    )
    return [
        *(Action("read", each) for each in read),
        Action("re-time", {"clock": survey.clock, "computers": survey.computers}),
        Action("judge", of(survey.judge)),
        *(Action("clean", of(step)) for step in survey.cleaning),
        *(Action("change", _as_change(each)) for each in survey.timed_overrides),
        Action("project", {"crs": projection.crs.to_string(), "operation": projection.operation}),
        Action("vessel", of(survey.vessel, max_gap=survey.project.max_gap)),
        Action("errors", of(survey.deviations)),
        *(Action("point", of(point)) for point in survey.points),
        *(
            Action("fixes" if body.is_free else "layback", of(body, lead_in=work.lead_in / times.SECOND))
            for body in survey.towed
        ),
        *(Action("layer", of(layer)) for layer in survey.layers if layer.column),
        *(Action("tide", of(tide)) for tide in filter(None, [survey.tide])),
        *(Action("derive", {"settings": each}) for each in survey.derived),
        *(Action("table", of(table)) for table in survey.tables),
    ]


def _as_change(override: Override) -> dict[str, Any]:
    return {"start": override.start, "end": override.end, **dict(changes_of(override))}
