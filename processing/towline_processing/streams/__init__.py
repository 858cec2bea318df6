"""A survey's streams, straight from their logs: re-timed, and with their latency taken off."""

from towline_formats import logs
from towline_formats.errors import warn
from towline_formats.table import Table
from towline_processing.streams.choice import Streams as Streams
from towline_processing.streams.judging import JudgedFiles
from towline_processing.streams.reading import files_of as files_of
from towline_processing.survey import Survey

__all__ = ["load", "read"]


def load(survey: Survey, stream: str) -> logs.Log:
    """Every message of a stream, not yet cleaned. A receiver's doubted fixes are flagged."""
    streams = Streams(survey, JudgedFiles(survey))
    log = streams.log(stream)
    warn(*[text for text in streams.warnings if text not in log.warnings])
    return log


def read(survey: Survey, stream: str, column: str = "Position") -> Table:
    """The message that processing takes a column from, after the stream's `[[clean]]` steps and picked edits.

    A receiver's doubted fixes are flagged, and have their positions in `Raw` columns alone.
    """
    streams = Streams(survey, JudgedFiles(survey))
    table = streams.holding(stream, column)
    warn(*streams.warnings)
    return table
