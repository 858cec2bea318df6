"""The samples that `towline pick` shows: those that processing would use, as it would clean them."""

from towline_formats.errors import InputError, suggestion
from towline_formats.line_log import SurveyLine
from towline_formats.table import Table
from towline_processing.engine.records import STORE
from towline_processing.engine.survey_lines import logged_lines
from towline_processing.navigation import roles
from towline_processing.qc.edits import POSITION
from towline_processing.store import Store
from towline_processing.streams import Streams, cleaning
from towline_processing.survey import Survey
from towline_processing.survey.periods import for_line


def samples_to_pick(survey: Survey, stream: str, column: str, line: str | None) -> Table:
    """For `GpsTime` they are those of the stream's best message, which is its fix if it has one."""
    source = survey.stream(stream)
    chosen = _line(survey, line) if line else None
    if chosen:
        streams = Streams(for_line(survey, chosen.name, chosen.start, chosen.end), span=(chosen.start, chosen.end))
    else:
        streams = Streams(survey)
    valued = sorted(set().union(*streams.source.contents(source).valued.values()))
    if not valued or not cleaning.holds(valued, column):
        choices = [*valued, cleaning.TIME] if valued else []
        if cleaning.holds(valued, POSITION):
            choices.insert(0, POSITION)
        raise InputError(f"{survey.path}: stream {stream!r} has no {column}; {suggestion(column, choices)}")
    if column == cleaning.TIME:
        streams.clean(stream, column)
        table = min(streams.cleaned.items(), key=lambda each: (roles.rank(each[0][1]), -len(each[1])))[1]
    else:
        table = streams.holding(stream, column)
    return table.take(streams.counted(table["GpsTime"]))


def _line(survey: Survey, name: str) -> SurveyLine:
    """Lines from the plan are known once they have been processed. A repeated name needs its folder's."""
    output = survey.resolve(survey.project.output)
    lines = {folder: each.line for folder, each in Store(output).lines.items()} if (output / STORE).exists() else {}
    if not survey.project.find_lines:
        lines |= {each.name: each for each in reversed(logged_lines(survey) or [])}
    if name not in lines:
        raise InputError(f"{survey.path}: there is no line {name!r}; {suggestion(name, lines)}")
    return lines[name]
