"""What the watch recorded: alarms, event marks, lines and typed-in values. `towline live` is its only writer."""

from towline_formats.errors import InputError, warn
from towline_formats.times import parse_iso
from towline_processing.survey import Survey
from towline_processing.watch_log import record
from towline_processing.watch_log.tables import Row

LIVE_LINES = "live-lines.txt"
"""Where lines from the watch go if the operator's line log cannot take them. Processing reads both."""


def _read(survey: Survey, table: str) -> record.Record:
    return record.read(survey.resolve(survey.live.database), [table])


def rows(survey: Survey, table: str) -> list[Row]:
    """All of one table, oldest first; none if there was no live watch. Warns of anything that is lost."""
    found = _read(survey, table)
    warn(*found.warnings)
    return [dict(found.rows[key]) for key in sorted(found.rows)]


def entries(survey: Survey, body: str, column: str) -> list[tuple[int, float | None]]:
    """When a value was typed in for a body, and what; None hands back to the sensor.

    Every line asks for these, so the warnings come once, from `doubts_about_entries`.
    """
    typed = (row for _, row in sorted(_read(survey, "entries").rows.items()))
    own = (row for row in typed if (row["object"], row["column"]) == (body, column) and not row["struck"])
    return sorted(((parse_iso(row["utc"]), row["value"]) for row in own), key=lambda entry: entry[0])


def notes(survey: Survey) -> list[Row]:
    """For a survey that can do without them: none if the record cannot be read."""
    try:
        return [row for _, row in sorted(_read(survey, "notes").rows.items())]
    except InputError:
        return []


def doubts_about_entries(survey: Survey) -> list[str]:
    """Why a typed-in value may be missing. Only towed bodies have any."""
    return _read(survey, "entries").warnings if survey.towed else []
