"""The derived values of one line."""

from towline_formats import csv_table
from towline_formats.line_log import SurveyLine
from towline_formats.table import Table
from towline_processing.derived.logged import LoggedValues, lead_in
from towline_processing.derived.recipes import MESSAGE, recipes_of
from towline_processing.engine.work import StepWork, rows_between


def derived_tables(work: StepWork, line: SurveyLine) -> tuple[dict[str, Table], list[str]]:
    """Each value from a while before the line to just after it, and warnings. Call it before all else on the line."""
    if not (recipes := recipes_of(work.survey)):
        return {}, []
    values = LoggedValues(work.streams(line.start - lead_in(work.survey, recipes), line.end), recipes)
    tables = {name: values.table(name) for name in recipes}
    work.release()  # the line's navigation must not depend on how far back these have read
    return tables, values.warnings(line.start, line.end)


def write_derived(work: StepWork, line: SurveyLine, tables: dict[str, Table]) -> dict[str, Table]:
    """Returns what was written, by the names that it gets in the store."""
    written = {}
    for name, table in tables.items():
        on_line = table.take(rows_between(table["GpsTime"], line.start, line.end))
        written[f"{name}.{MESSAGE}"] = on_line
        csv_table.save(
            work.output(work.folder / f"{name}.csv"), on_line.select(column for column in on_line if column != "QMask")
        )
    return written
