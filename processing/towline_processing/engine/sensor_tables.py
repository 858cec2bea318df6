"""`[[table]]`: a sensor's samples on a line, with positions and other sensors interpolated to their times."""

from collections.abc import Callable

from towline_formats.errors import InputError
from towline_formats.line_log import SurveyLine
from towline_formats.table import Table
from towline_processing.interpolation import interpolate_table
from towline_processing.navigation.solution import AS_SENT
from towline_processing.qc.edits import edited_columns
from towline_processing.streams import Streams
from towline_processing.survey.sections.products import SensorTable

_OF_THE_FIX = ("GpsTime", "CompTime", "RecvTime", "TimeQuality", *AS_SENT)


def sensor_table(
    settings: SensorTable,
    line: SurveyLine,
    streams: Streams,
    navigation: Callable[[int, int], dict[str, Table]],
    derived: dict[str, Table],
) -> Table:
    """`streams` and the `derived` values must cover the line."""

    def holding(name: str, column: str) -> Table:
        return derived[name] if name in derived else streams.holding(name, column)

    survey, table = streams.survey, holding(settings.stream, settings.column)
    instants = table["GpsTime"].view("int64")
    table = table.take((instants >= line.start) & (instants <= line.end))
    for addition in settings.add:
        if addition.object:
            source = navigation(line.start, line.end)[addition.object]
            columns = [name for name in source if name not in _OF_THE_FIX and not name.endswith("Raw")]
            # The target's own depth or heading stands, unless a prefix makes room for both.
            columns = [name for name in columns if addition.prefix + name not in table or name == "QMask"]
        else:
            source = holding(addition.stream or "", addition.column or "")
        if addition.column:
            columns = [*edited_columns(source, addition.column), "QMask"]
        try:
            table = interpolate_table(
                source, table, prefix=addition.prefix, columns=columns, max_gap=survey.project.max_gap
            )
        except (InputError, KeyError) as error:
            raise InputError(f"{survey.path}: [[table]] {settings.name!r}: {error.args[0]}") from None
    return table
