"""Which streams were logged, watched or off, and why. Nothing here needs a running service."""

from pathlib import Path

from towline_formats import switch_record
from towline_formats.errors import warn
from towline_formats.switch_record import NO_END, Change, Stretch
from towline_formats.times import NO_TIME
from towline_processing.survey import Stream, Survey


def record_paths(survey: Survey) -> list[Path]:
    """Beside the survey file, which outlasts a change of log folder; and with the logs, which may travel alone."""
    return [survey.path.with_suffix(".switches"), survey.resolve(survey.log.dir) / switch_record.IN_LOG_FOLDER]


def changes(survey: Survey) -> list[Change]:
    """Every recorded change of mode, switch or zone, oldest first. Warns of anything that is lost."""
    found, warnings = switch_record.read(record_paths(survey))
    warn(*warnings)
    return found


def doubts(survey: Survey) -> list[str]:
    """Why a change may be missing."""
    return switch_record.read(record_paths(survey))[1]


def instead_of_logs(survey: Survey, stream: Stream) -> Stretch | None:
    """If a stream has no logs at all, the latest switch that may be why."""
    if stream.files or (survey.resolve(survey.log.dir) / stream.name).exists():
        return None
    return next((each for each in reversed(stretches(survey)) if each.stream == stream.name), None)


def stretches(survey: Survey, start: int = NO_TIME, end: int = NO_END) -> list[Stretch]:
    """The times without logging that reach into this one. Every line asks, so it gives no warnings."""
    found = switch_record.stretches(switch_record.read(record_paths(survey))[0])
    return [each for each in found if each.start < end and each.end > start]
