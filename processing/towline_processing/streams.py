"""Loads the survey's streams, and picks from each the message that serves a purpose."""

import glob
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from towline_formats import logs
from towline_formats.columns import Flag
from towline_formats.errors import InputError
from towline_formats.logs.detect import expand
from towline_formats.table import Table
from towline_processing.survey import Stream, Survey

# The better sources of a value, in order; any other message with the column comes after them.
_PREFERRED = ("GGA", "GNS", "RMC", "GLL", "HDT", "THS", "PSXN23", "PASHR", "TSS1", "EM3000", "DPT")


def files_of(survey: Survey, stream: Stream) -> list[Path]:
    """The stream's `files`, or else what the logger wrote for it."""
    patterns = [stream.files] if isinstance(stream.files, str) else stream.files
    folder = Path(glob.escape(str(survey.path.parent)))
    try:
        if patterns:
            literal = [survey.resolve(each) for each in patterns]
            return expand(
                [path if path.exists() else folder / each for path, each in zip(literal, patterns, strict=True)]
            )
        return expand(survey.resolve(survey.log.dir) / stream.name)
    except InputError as error:
        raise InputError(f"{survey.path}: stream {stream.name!r} has no logs: {error}") from None


class Streams:
    """Each stream is read once, when first needed. `warnings` collects what the readers had to say."""

    def __init__(self, survey: Survey) -> None:
        self.survey = survey
        self.logs: dict[str, logs.Log] = {}
        self.warnings: list[str] = []

    def log(self, name: str) -> logs.Log:
        if name not in self.logs:
            stream = self.survey.stream(name)
            files, options = files_of(self.survey, stream), self.survey.read_options(stream)
            log = logs.load(files, stream.messages, **options)
            if zone := self._zone_from_position(stream, log):
                log = logs.load(files, stream.messages, **options | {"utc_offset": zone})
                self.warnings.append(f"stream {name!r} is taken to be on UTC{zone:+g}, as the position stream is")
            self.logs[name] = log
            self.warnings += log.warnings
        return self.logs[name]

    def _zone_from_position(self, stream: Stream, log: logs.Log) -> float | None:
        """A gyro's log cannot show the PC's zone; the GNSS log of the same logger can."""
        vessel = self.survey.vessel
        if not vessel or stream.name == vessel.position or any(file.utc_offset is not None for file in log.files):
            return None
        formats = {file.format for file in log.files} - {"Towline", "bare"}
        zones = {file.utc_offset for file in self.log(vessel.position).files if file.format in formats} - {None}
        if len(zones) > 1:
            raise InputError(
                f"{self.survey.path}: the PC's time zone changes during the survey, so stream {stream.name!r} "
                "needs `utc_offset` and the files of one zone"
            )
        return zones.pop() if zones else None

    def find(self, name: str, *alternatives: Sequence[str]) -> Table | None:
        """The stream's best message that has all the columns of an alternative, in time order."""
        stream = self.survey.stream(name)
        tables = self.log(name).tables
        for columns in alternatives:
            counts = {
                message: int(np.isfinite(table[columns[0]]).sum())
                for message, table in tables.items()
                if all(column in table and table[column].dtype.kind == "f" for column in columns)
            }
            # A better message that comes only now and then would leave the track full of gaps.
            frequent = [message for message, count in counts.items() if count * 4 > max(counts.values())]
            if frequent:
                rank = {message: index for index, message in enumerate(_PREFERRED)}
                best = min(frequent, key=lambda message: (rank.get(message, len(rank)), -counts[message]))
                return self._in_time_order(stream, tables[best])
        return None

    def require(self, name: str, purpose: str, *alternatives: Sequence[str]) -> Table:
        table = self.find(name, *alternatives)
        if table is None:
            held = ", ".join(f"{count} {message}" for message, count in self.log(name).messages.most_common())
            raise InputError(
                f"{self.survey.path}: stream {name!r} gives no {purpose} ({' and '.join(alternatives[0])}); "
                f"it has {held or 'no message that is recognised'}"
            )
        return table

    def _in_time_order(self, stream: Stream, table: Table) -> Table:
        if "Device" in table and len(devices := np.unique(table["Device"][table["Device"] != ""])) > 1:
            raise InputError(
                f"{self.survey.path}: stream {stream.name!r} has {table.constants['Message']} from several "
                f"devices ({', '.join(devices)}): choose one with `device`"
            )
        instants = table["GpsTime"]
        usable = np.flatnonzero(~np.isnat(instants) & ((table["QMask"] & Flag.POSSIBLY_CUT) == 0))
        if not len(usable):
            raise InputError(
                f"{self.survey.path}: the {table.constants['Message']} messages of stream {stream.name!r} have no "
                "time: the log needs stamps, or for messages with a time of day, the stream needs a `date`"
            )
        return table.take(usable[np.argsort(instants[usable], kind="stable")])
