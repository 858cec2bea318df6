"""From a stream's files to tables, a piece at a time."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from towline_formats import logs
from towline_formats.errors import InputError
from towline_formats.files.paths import expand
from towline_formats.kinds import kind_of
from towline_formats.logs.loading import pieces
from towline_formats.logs.not_logs import require_log
from towline_formats.logs.pairing import ORDER
from towline_formats.logs.reader import OWN_TIME
from towline_formats.table import TIME, Table, blanks
from towline_formats.times import SECOND
from towline_processing import switching
from towline_processing.navigation.ownership import is_only_of_beacons
from towline_processing.streams.beacons import stand_at_arrival
from towline_processing.survey import Stream, Survey
from towline_processing.survey.files import named_files
from towline_processing.survey.periods import periods
from towline_processing.survey.sections.project import ALL_TIME

Latencies = Sequence[tuple[int, float]]
"""Each latency of a stream in seconds, after the time of arrival from which it holds."""


def files_of(survey: Survey, stream: Stream) -> list[Path]:
    """The stream's `files`, or else what the logger wrote for it."""
    try:
        if stream.files:
            return named_files(survey, stream.files)
        return expand(survey.resolve(survey.log.dir) / stream.name)
    except InputError as error:
        switch = switching.instead_of_logs(survey, stream)
        raise InputError(
            f"{survey.path}: stream {stream.name!r} has no logs: {switch.in_words if switch else error}"
        ) from None


def files_if_any(survey: Survey, stream: Stream) -> list[Path]:
    try:
        return files_of(survey, stream)
    except InputError:
        return []


def decode(survey: Survey, stream: Stream, path: Path) -> Iterator[logs.Log]:
    """The stream's messages as they were stamped, and without its latency."""
    options = survey.read_options(stream) | {"latency": 0.0}
    if is_of_beacons := is_only_of_beacons(survey, stream.name):  # their times must not decide the PC's time zone
        options["utc_offset"] = stream.utc_offset or 0.0
    if (kind := kind_of(path, as_stream=True)) is None or kind.messages is None:
        require_log(path, stream.messages, options)
        for log in pieces(path, stream.messages, **options):
            for table in log.tables.values() if is_of_beacons else ():
                stand_at_arrival(table)
            yield log
        return
    tables, doubts = kind.messages(path, options)
    report = logs.FileReport(path, kind.name, remarks=[text.removeprefix(f"{path}: ") for text in doubts])
    for name, table in tables.items():
        report.messages[name] = len(table)
        table.constants.setdefault("Message", name)
        for column, dtype in (("CompTime", TIME), ("RecvTime", TIME), ("QMask", np.dtype(np.uint32))):
            if column not in table:
                table[column] = blanks(len(table), dtype)
        table[ORDER], table[OWN_TIME] = np.arange(len(table)), np.zeros(len(table), bool)
    yield logs.Log({name: table for name, table in tables.items() if len(table)}, [report])


def latencies(survey: Survey, stream: Stream) -> Latencies:
    if not any("latency" in each.stream.get(stream.name, ()) for each in survey.timed_overrides):
        return [(ALL_TIME[0], stream.latency)]
    return [(each.start, each.survey.stream(stream.name).latency) for each in periods(survey)]


def as_used(parts: Iterable[Table], latencies: Latencies = ((ALL_TIME[0], 0.0),)) -> Table:
    """Re-timed pieces of one message as one table, with the stream's latency."""
    table = Table.concat(parts)
    starts, seconds = zip(*latencies, strict=True)
    if any(seconds):
        delays = np.rint(np.array(seconds) * SECOND).astype("timedelta64[ns]")
        period = np.searchsorted(starts[1:], table["GpsTime"].view(np.int64), "right")
        table["GpsTime"] = table["GpsTime"] - ~table[OWN_TIME] * delays[period]
    return table.select(name for name in table if name not in (ORDER, OWN_TIME))
