"""Finds out which log a file is, and reads it."""

import datetime
import os
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from towline_formats import text, times
from towline_formats.errors import InputError, naming
from towline_formats.messages import Cause, fix_status
from towline_formats.recognition.seismic_logs import FIXES, GEOEEL, LONGEST_LINE, MULTITRACE, format_of
from towline_formats.seismic_logs import geoeel, gunlink, multitrace
from towline_formats.seismic_logs.lines import Doubts
from towline_formats.table import Table
from towline_formats.text.cut import cut_of


@dataclass
class SeismicLog:
    """What a recorder's or gun controller's log holds. `table` has a row per record or shot, in the file's order, and
    `rejects` counts the other lines by cause.
    """

    format: str
    table: Table
    rejects: Counter[str]
    warnings: list[str]


def read(
    path: str | os.PathLike[str],
    *,
    date: datetime.date | np.datetime64 | None = None,
    encoding: str | None = None,
    time_in_heading: bool | None = None,
    time_divider: float | None = None,
) -> SeismicLog:
    """Reads a GeoEel navigation, GeoSense input, MultiTrace recorder or GunLink 2000 log, known by its content.

    `date` is for a GeoEel log whose strings have none: the UTC day of its first record, or as a `datetime64` any time
    within 12 hours of that record. `time_in_heading` says whether MultiTrace's VESSEL_HDG holds GPS time, and
    `time_divider` is 100 where that was sent without its point; by default the values decide both.
    """
    path, doubts = Path(path), Doubts()
    # A byte that noise has changed must cost its own line, not the file.
    content = text.read_text(path, encoding or "latin-1")
    if not (name := format_of(content)):
        raise InputError(f"{path}: is not a GeoEel navigation, GeoSense, MultiTrace or GunLink 2000 log")
    numbered, cut = [], cut_of(content)
    for number, line in enumerate(content.split("\n"), 1):
        if len(line) > LONGEST_LINE:
            doubts.reject(number, Cause.MALFORMED)
        elif cut and number == cut.line:
            doubts.reject(number, Cause.CUT_SHORT)
        elif line := line.strip(" \t\0\ufeff"):
            numbered.append((number, line))
    with naming(path):
        if name == GEOEEL:
            table = geoeel.read_records(numbered, doubts, _approximate_start(date))
            fix_status.apply(table, path)
        elif name == FIXES:
            table = geoeel.read_fixes(numbered, doubts)
        elif name == MULTITRACE:
            table = multitrace.read_records(numbered, doubts, time_in_heading, time_divider)
        else:
            table = gunlink.read_shots(numbered, doubts)
    remarks = doubts.in_words()
    if "CompTimeOfDay" in table:
        remarks.append("it has no date, so its times are seconds of the day; give the `date` of its first record")
    table.constants["Message"] = name
    return SeismicLog(name, table, doubts.rejects, [f"{path}: {remark}" for remark in remarks])


def _approximate_start(date: datetime.date | np.datetime64 | None) -> int | None:
    if isinstance(date, datetime.date):
        return int(np.datetime64(date, "D").astype("datetime64[ns]").astype(np.int64)) + times.DAY // 2 - 1
    return None if date is None else int(date.astype("datetime64[ns]").astype(np.int64))
