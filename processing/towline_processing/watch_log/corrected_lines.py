"""The lines of a line log or of the track, as the watch has since corrected them.

A line log is only ever added to, and may be the operator's own. So it keeps what was first written.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from towline_formats.errors import warn
from towline_formats.line_log import SurveyLine
from towline_formats.times import SECOND, parse_iso, period
from towline_processing.survey import Survey
from towline_processing.watch_log import record, runs
from towline_processing.watch_log.tables import Row


class Run(NamedTuple):
    """`row` is the line's in the watch's record, if it has one."""

    line: SurveyLine
    row: Row | None = None

    @property
    def status(self) -> str:
        return runs.status(self.row) if self.row else "complete"


def as_logged(row: Row) -> SurveyLine:
    """A line log has whole seconds."""
    start, end = parse_iso(row["start"]), parse_iso(row["end"]) + SECOND - 1
    return SurveyLine(row["name"], start // SECOND * SECOND, end // SECOND * SECOND, row["bearing"], row["id"])


def corrected(survey: Survey, lines: Iterable[SurveyLine]) -> list[Run]:
    tables = record.by_table(record.read(survey.resolve(survey.live.database), ["lines", "corrections"]).rows)
    finished = {row["id"]: row for row in tables["lines"] if row["end"]}
    versions = {number: [as_logged(row)] for number, row in finished.items()}
    states = dict(finished)
    for correction in reversed(tables["corrections"]):
        if correction["of"] == "line" and (number := correction["row"]) in states:
            # A line that was ended by a correction had no end before.
            states[number] = states[number] | {
                name: old for name, old in correction["old"].items() if old not in (None, "")
            }
            versions[number].append(as_logged(states[number]))
    by_name, found = defaultdict(set), []
    for number, past in versions.items():
        for each in past:
            by_name[each.name].add(number)
    for line in lines:
        candidates = sorted(versions.keys() & {*by_name[line.name], line.number})
        likeness = {number: max(_likeness(line, each) for each in versions[number]) for number in candidates}
        number = max(likeness, key=likeness.__getitem__, default=None)
        if number is None or not likeness[number]:
            found.append(Run(line))
        else:
            found.append(Run(_with_corrections(line, versions[number]), finished[number]))
    return found


def not_yet_logged(survey: Survey, logged: Iterable[Run]) -> list[Run]:
    """Lines that `towline live` has had no chance to add to the line log, such as one that was ended ashore."""
    known = {run.row["id"] for run in logged if run.row}
    rows = record.by_table(record.read(survey.resolve(survey.live.database), ["lines"]).rows)["lines"]
    waiting = (row for row in rows if row["end"] and not (row["logged"] or row["struck"] or row["id"] in known))
    return [Run(as_logged(row), row) for row in waiting]


def _likeness(line: SurveyLine, run: SurveyLine) -> float:
    """Above 0 if they are the same run. A person may have changed the name or the times in the line log."""
    shared = min(line.end, run.end) - max(line.start, run.start)
    if shared < 0:
        return 0.0
    share = (shared + 1) / (max(line.end - line.start, run.end - run.start) + 1)
    if line.number == run.number and (line.name == run.name or share > 0.5):
        return 1 + share
    return share if line.name == run.name and share > 0.5 else 0.0


def _with_corrections(line: SurveyLine, versions: Sequence[SurveyLine]) -> SurveyLine:
    """`versions` are the newest first. What the watch has never corrected stays as the line log has it."""
    for field in ("name", "start", "end"):
        values = [getattr(each, field) for each in versions]
        if len(set(values)) > 1:
            if line.number == versions[0].number and getattr(line, field) not in values:
                warn(
                    f"line {versions[0].name}: its {field} was corrected on watch and also changed in the line log. "
                    "The watch's is used; change that with `towline correct`"
                )
            line = replace(line, **{field: values[0]})
    return line


def left_out(run: Run) -> str:
    """The warning for a line whose status is not among those that are processed."""
    start, end = period(run.line.start, run.line.end)
    return (
        f"line {run.line.name} from {start} to {end} is {runs.IN_WORDS[run.status]}, so it is left out; "
        f'to process it, add "{run.status}" to `process` under [watch]'
    )
