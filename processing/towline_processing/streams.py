"""Loads the survey's streams, and picks from each the message that serves a purpose."""

from pathlib import Path

import numpy as np

from towline_formats import logs
from towline_formats.columns import Flag
from towline_formats.errors import InputError
from towline_formats.logs.detect import expand
from towline_formats.table import Table
from towline_processing import cleaning
from towline_processing.clock.retiming import Retiming
from towline_processing.interpolation import gap_limit
from towline_processing.navigation import roles, usbl
from towline_processing.navigation.roles import Role
from towline_processing.qc.edits import POSITION
from towline_processing.survey import Stream, Survey
from towline_processing.survey.files import named_files

_SENDERS = ("Device", "RNum", "WinchNum", "Transponder", "TargNum", "Talker")


def files_of(survey: Survey, stream: Stream) -> list[Path]:
    """The stream's `files`, or else what the logger wrote for it."""
    try:
        if stream.files:
            return named_files(survey, stream.files)
        return expand(survey.resolve(survey.log.dir) / stream.name)
    except InputError as error:
        raise InputError(f"{survey.path}: stream {stream.name!r} has no logs: {error}") from None


def value_counts(tables: dict[str, Table], columns: tuple[str, ...]) -> dict[str, int]:
    """For each message that has all these columns as numbers, how many values the first one has."""
    return {
        message: int(np.isfinite(table[columns[0]]).sum())
        for message, table in tables.items()
        if all(column in table and table[column].dtype.kind == "f" for column in columns)
    }


class Streams:
    """Each stream is read and re-timed once, when first needed."""

    def __init__(self, survey: Survey) -> None:
        self.survey = survey
        self.logs: dict[str, logs.Log] = {}
        self.steps_applied: set[int] = set()
        self._remarks: list[str] = []
        self._retiming = Retiming(survey, self._files_if_any)

    @property
    def warnings(self) -> list[str]:
        """What the readers and the re-timing had to say."""
        return (
            [warning for log in self.logs.values() for warning in log.warnings]
            + self._retiming.warnings
            + self._remarks
        )

    def log(self, name: str) -> logs.Log:
        if name not in self.logs:
            stream = self.survey.stream(name)
            options = self.survey.read_options(stream) | {"retime": self._retiming.hook(stream)}
            self.logs[name] = logs.load(files_of(self.survey, stream), stream.messages, **options)
        return self.logs[name]

    def _files_if_any(self, stream: Stream) -> list[Path]:
        try:
            return files_of(self.survey, stream)
        except InputError:
            return []

    def find(self, name: str, role: Role) -> Table | None:
        """The stream's best message for a role, in time order."""
        stream = self.survey.stream(name)
        tables = self._selected(stream)
        for columns in role.alternatives:
            counts = value_counts(tables, columns)
            # A better message that comes only now and then would leave the track full of gaps.
            if frequent := [message for message, count in counts.items() if count * 4 > max(counts.values())]:
                best = min(frequent, key=lambda message: (roles.rank(message), -counts[message]))
                return self._cleaned(stream, tables[best])
        return None

    def holding(self, name: str, column: str) -> Table:
        """The message that processing would take a column from, or `Position`, after its cleaning."""
        role = roles.POSITION if column == POSITION else Role(column, ((column,),))
        return self.require([name], role)[name]

    def _cleaned(self, stream: Stream, table: Table) -> Table:
        table, applied = cleaning.cleaned(self._in_time_order(stream, table), stream.name, self.survey)
        self.steps_applied.update(applied)
        rejected = cleaning.rejected(table)
        remark = (
            f"stream {stream.name!r}: {rejected} of {len(table)} "
            f"{table.constants['Message']} messages have a value that is rejected and interpolated"
        )
        if rejected and remark not in self._remarks:
            self._remarks.append(remark)
        return table

    def require(self, names: list[str], role: Role) -> dict[str, Table]:
        """A table for each stream that gives the role. One that does not is a warning, unless none does."""
        found, problems = {}, []
        for name in names:
            try:
                table = self.find(name, role)
                if table is None:
                    raise InputError(f"{self.survey.path}: stream {name!r} {self._lack(name, role)}")
                found[name] = table
            except InputError as error:
                problems.append(error)
        if not found:
            raise problems[0]
        self._remarks += [str(error) for error in problems if str(error) not in self._remarks]
        return found

    def _lack(self, name: str, role: Role) -> str:
        log, columns = self.log(name), role.alternatives[0]
        held = ", ".join(f"{count} {message}" for message, count in log.messages.most_common())
        is_void = any(columns[0] in table for table in log.tables.values())
        held = (held or "no message that is recognised") + " but no valid value" * is_void
        return f"gives no {role.name} ({' and '.join(columns)}); it has {held}"

    def beacon(self, name: str, transponder: str | int | None) -> Table | None:
        """A USBL stream's fixes of one transponder."""
        stream = self.survey.stream(name)
        for table in (table for message, table in self._selected(stream).items() if message in usbl.MESSAGES):
            rows = np.ones(len(table), bool) & usbl.is_of(dict(table.items()), transponder)
            if rows.any():
                return self._cleaned(stream, table.take(rows))
        self._remarks.append(f"stream {name!r} has no USBL fixes{f' of {transponder}' * (transponder is not None)}")
        return None

    def with_gaps_filled(self, name: str, fixes: Table, max_gap: float) -> Table:
        """Where the receiver sent only another position message for a while, that one stands in."""
        stream, limit = (
            self.survey.stream(name),
            np.timedelta64(round(gap_limit(fixes["GpsTime"], max_gap) * 500), "ms"),
        )
        tables = self._selected(stream)
        for message in ("GGA", "GNS", "RMC", "GLL"):
            if message in tables and message != fixes.constants.get("Message") and "GpsLat" in fixes:
                own, other = fixes["GpsTime"], tables[message]["GpsTime"]
                alone = np.searchsorted(own, other - limit) == np.searchsorted(own, other + limit)
                if (rows := alone & ~np.isnat(other) & ~np.isnan(tables[message]["GpsLat"])).any():
                    self._remarks.append(
                        f"stream {name!r}: {rows.sum()} fixes come from {message}, where there are no others"
                    )
                    fixes = self._in_time_order(stream, Table.concat([fixes, tables[message].take(rows)]))
        return fixes

    def _selected(self, stream: Stream) -> dict[str, Table]:
        tables = dict(self.log(stream.name).tables)
        for column, value in stream.select.items():
            if not (holding := [name for name, table in tables.items() if column in table]):
                raise InputError(f"{self.survey.path}: stream {stream.name!r} has no column {column!r} to select by")
            tables |= {name: tables[name].take(tables[name][column] == value) for name in holding}
        return tables

    def _refuse_mixture(self, stream: Stream, table: Table) -> None:
        """Two sensors in one stream would be blended into a zigzag. A receiver may change its talker now and then."""
        for column in (column for column in _SENDERS if column in table):
            values = table[column]
            values = values[~np.isnan(values)] if values.dtype.kind == "f" else values[values != ""]
            changes = np.count_nonzero(values[1:] != values[:-1])
            if changes > (max(2, len(values) // 10) if column == "Talker" else 0):
                choices = [
                    f"{each:g}" if isinstance(each, float) else f'"{each}"' for each in np.unique(values).tolist()
                ]
                raise InputError(
                    f"{self.survey.path}: stream {stream.name!r} mixes several senders "
                    f"({column} {', '.join(choices[:9])}): choose one, as in select = {{ {column} = {choices[0]} }}"
                )

    def _in_time_order(self, stream: Stream, table: Table) -> Table:
        self._refuse_mixture(stream, table)
        instants = table["GpsTime"]
        usable = np.flatnonzero(~np.isnat(instants) & ((table["QMask"] & Flag.POSSIBLY_CUT) == 0))
        if not len(usable):
            raise InputError(
                f"{self.survey.path}: the {table.constants['Message']} messages of stream {stream.name!r} have no "
                "time: the log needs stamps, or for messages with a time of day, the stream needs a `date`"
            )
        return table.take(usable[np.argsort(instants[usable], kind="stable")])
