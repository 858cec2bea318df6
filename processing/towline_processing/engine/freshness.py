"""Whether a step's record is what running the step now would give."""

from pathlib import Path

from towline_formats.errors import InputError
from towline_processing.engine.digests import is_untouched, state_of
from towline_processing.engine.records import Trace
from towline_processing.engine.window import Reading, Window
from towline_processing.engine.work import Setting, borrowed_digest, lines_digest, stage_digest, typed_digest
from towline_processing.survey import Survey
from towline_processing.survey.files import named_files
from towline_processing.survey.noting import still_hold


def is_fresh(trace: Trace, survey: Survey, setting: Setting, *, closely: bool) -> bool | None:
    """None if only reading files could tell, which is done if asked `closely`. That brings the trace up to date."""
    try:
        if not _has_the_same_settings(trace, survey, setting):
            return False
        touched = [
            (states, path)
            for states in (trace.files, trace.written)
            for path, state in states.items()
            if not is_untouched(Path(path), state)
        ]
        moved = []
        for reading in trace.readings:
            window = Window(survey, setting.index, reading.start, reading.end, Path)
            if reading.rows and window.treatment(reading) != reading.treatment:
                return False
            if window.pieces(survey.stream(reading.stream)) != reading.pieces:
                moved.append(reading)
        if not closely:
            return None if touched or moved else True
        for states, path in touched:
            if (now := state_of(Path(path))).sha256 != states[path].sha256:
                return False
            states[path] = now
        return all(_has_the_same_rows(reading, survey, setting) for reading in moved)
    except InputError:
        return False


def _has_the_same_settings(trace: Trace, survey: Survey, setting: Setting) -> bool:
    return (
        still_hold(trace.reads, survey)
        and not any(Path(path).exists() for path in trace.absent)
        and trace.lines in ("", lines_digest(setting))
        and all(stage_digest(setting, name) == was for name, was in trace.stages.items())
        and all(typed_digest(survey, start, end) == was for start, end, was in trace.solved)
        and all(borrowed_digest(setting, start, end) == was for start, end, was in trace.borrowed)
        and all(list(map(str, named_files(survey, patterns))) == was for patterns, was in trace.listings)
    )


def _has_the_same_rows(reading: Reading, survey: Survey, setting: Setting) -> bool:
    window = Window(survey, setting.index, reading.start, reading.end, Path)
    window.log(survey.stream(reading.stream))
    if window.readings[reading.stream].rows != reading.rows:
        return False
    reading.pieces = window.readings[reading.stream].pieces
    return True
