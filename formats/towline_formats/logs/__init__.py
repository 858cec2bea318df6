"""Reads instrument logs, whichever logger wrote them."""

from towline_formats.logs.loading import load, read
from towline_formats.logs.options import Options
from towline_formats.logs.raw_records import Record, records
from towline_formats.logs.report import FileReport, Log

__all__ = ["FileReport", "Log", "Options", "Record", "load", "read", "records"]
