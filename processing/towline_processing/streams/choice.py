"""Picks from each stream the message that serves a purpose, and cleans it."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np

from towline_formats import logs
from towline_formats.columns import Flag
from towline_formats.errors import InputError
from towline_formats.table import Array, Table
from towline_processing.interpolation import gap_limit
from towline_processing.judge import marks
from towline_processing.judge.beacons import BeaconJudge, judged
from towline_processing.navigation import heave_sign, ownership, roles
from towline_processing.navigation.roles import Role
from towline_processing.qc.edits import POSITION
from towline_processing.qc.status import unclear_status, without_doubted_values
from towline_processing.streams import beacons, cleaning, senders
from towline_processing.streams.sources import Source, WholeFiles
from towline_processing.survey import Offset, Stream, Survey, Towed

_SENDERS = ("Device", "RNum", "WinchNum", "Transponder", "TargNum", "Mmsi", "Talker")


def value_counts(tables: dict[str, Table], columns: tuple[str, ...]) -> dict[str, int]:
    """For each message that has all these columns as numbers, how many values the first one has."""
    return {
        message: int(np.isfinite(table[columns[0]]).sum())
        for message, table in tables.items()
        if all(column in table and table[column].dtype.kind == "f" for column in columns)
    }


def best_of(counts: dict[str, int]) -> str | None:
    """A better message that comes only now and then would leave the track full of gaps."""
    frequent = [message for message, count in counts.items() if count * 4 > max(counts.values())]
    return min(frequent, key=lambda message: (roles.rank(message), -counts[message]), default=None)


def candidates(tables: dict[str, Table], role: Role, stream: Stream | None = None) -> dict[str, Table]:
    """The messages that may give a role, better ones first: no other ship's, and no copy beside a true fix."""
    standings = {name: ownership.standing_of(name, each) for name, each in tables.items() if role.sources(each)}
    return {name: tables[name] for name in sorted(ownership.serving(standings, role, stream), key=roles.rank)}


def best_message(tables: dict[str, Table], role: Role, stream: Stream | None = None) -> str | None:
    """One without a time is the last resort: it cannot be used, but the error then says why."""
    tables = candidates(tables, role, stream)
    timed = {message: table for message, table in tables.items() if has_time(table)}
    choices = (best_of(value_counts(each, columns)) for each in (timed, tables) for columns in role.alternatives)
    return next(filter(None, choices), None)


def has_time(table: Table) -> bool:
    return "GpsTime" in table and not np.isnat(table["GpsTime"]).all()


def mixed_senders(table: Table) -> tuple[str, list[str | float]] | None:
    """The column that tells several sensors apart, and its values. A receiver may change its talker now and then."""
    for column in (column for column in _SENDERS if column in table):
        values = table[column]
        values = values[~np.isnan(values)] if values.dtype.kind == "f" else values[values != ""]
        changes = np.count_nonzero(values[1:] != values[:-1])
        if changes > (max(2, len(values) // 10) if column == "Talker" else 0):
            return column, np.unique(values).tolist()
    return None


def selected(stream: Stream, tables: dict[str, Table]) -> dict[str, Table]:
    """The rows that the stream's `select` asks for."""
    for column, value in stream.select.items():
        tables = {name: each.take(each[column] == value) if column in each else each for name, each in tables.items()}
    return tables


def of_the_vessel(survey: Survey, stream: Stream, tables: dict[str, Table]) -> dict[str, Table]:
    """A receiver's messages, less those about beacons."""
    rows = {name: ownership.is_the_vessels(dict(each.items()), stream, survey) for name, each in tables.items()}
    return {name: each if np.all(rows[name]) else each.take(rows[name]) for name, each in tables.items()}


def stand_ins_for(message: str, tables: dict[str, Table], stream: Stream) -> dict[str, Table]:
    """A receiver's other true fixes."""
    return {
        name: each
        for name, each in candidates(tables, roles.POSITION, stream).items()
        if name != message and "GpsLat" in each and ownership.standing_of(name, each) == ownership.TRUE_FIX
    }


def _as_toml(values: list[str | float]) -> list[str]:
    return [f"{each:.10g}" if isinstance(each, float) else f'"{each}"' for each in values]


def _role_of(column: str) -> Role:
    return roles.POSITION if column == POSITION else Role(column, ((column,),))


class Streams:
    """By default the whole survey, straight from its files. `span` is the part of the time that remarks count."""

    def __init__(self, survey: Survey, source: Source | None = None, span: tuple[int, int] | None = None) -> None:
        self.survey, self.source, self._span = survey, source or WholeFiles(survey), span
        self.cleaned: dict[tuple[str, str], Table] = {}
        """Each message that has been used, by its stream and name."""
        self._beacon_keys: dict[tuple[str, str | int | None], str] = {}
        self.absent: list[str] = []
        self.remarks: list[str] = []

    @property
    def warnings(self) -> list[str]:
        """What the readers, the re-timing and the cleaning had to say."""
        return self.source.warnings + self.absent + self.remarks

    def log(self, name: str) -> logs.Log:
        return self.source.log(self.survey.stream(name))

    def input(self, path: Path) -> Path:
        return self.source.input(path)

    def counted(self, instants: Array) -> Array:
        """Which of these times lie in the span."""
        start, end = self._span or (-(2**62), 2**62)
        return np.asarray((instants.view(np.int64) >= start) & (instants.view(np.int64) <= end))

    def find(self, name: str, role: Role) -> Table | None:
        """The stream's best message for a role, in time order. If it is silent just now, the table has no values."""
        stream = self.survey.stream(name)
        tables = self._selected_messages(stream)
        if best := best_message(tables, role, stream):
            table = self._clean_once(stream, best, tables[best])
            return self._with_heave_up(stream, table) if "MotionHeave" in role.columns else table
        valued = self.source.contents(stream).valued
        offered = candidates(tables, role, stream)
        at_other_times = [message for message in offered if role.sources(valued[message]) and self._span]
        if at_other_times:
            best = min(at_other_times, key=lambda message: (not len(tables[message]), roles.rank(message)))
            return self._in_time_order(stream, tables[best])
        return None

    def holding(self, name: str, column: str) -> Table:
        """The message that processing would take a column from, or `Position`, after its cleaning."""
        return self.require([name], _role_of(column))[name]

    def clean(self, name: str, column: str) -> None:
        """Brings the message that has the column into `cleaned`, if there is one; for `GpsTime`, every message."""
        if column != cleaning.TIME:
            self.find(name, _role_of(column))
            return
        stream = self.survey.stream(name)
        for message, table in self._selected_messages(stream).items():
            if len(table):
                self._clean_once(stream, message, table)

    def _clean_once(self, stream: Stream, message: str, table: Table) -> Table:
        if (stream.name, message) not in self.cleaned:
            table = without_doubted_values(table, overruled="status" in self.survey.judge.off)
            table, restore = marks.set_aside(table, cleaning.doubted_rows(table, stream.name, self.survey))
            table = cleaning.with_checked_times(table, stream.name, self.survey)
            table = restore(cleaning.cleaned(self._in_time_order(stream, table), stream.name, self.survey))
            self.absent += unclear_status(table, stream.name, self.survey)
            self.cleaned[stream.name, message], counted = table, self.counted(table["GpsTime"])
            if rejected := np.count_nonzero(table["QMask"][counted] & cleaning.REJECTED):
                self.remarks.append(
                    f"stream {stream.name!r}: {rejected} of {counted.sum()} "
                    f"{table.constants['Message']} messages have a value that is rejected and interpolated"
                )
        table = self.cleaned[stream.name, message]
        return table.select(table.names)

    def _with_heave_up(self, stream: Stream, table: Table) -> Table:
        if heave_sign.is_unsettled(table, stream):
            table, warning = heave_sign.settled(table, stream, self._heights(stream))
            self.cleaned[stream.name, "PASHR"] = table.select(table.names)
            self.absent.append(warning)
        return table

    def _heights(self, sensor: Stream) -> Iterator[heave_sign.Heights]:
        """Of the vessel's receivers, and then of the motion sensor itself."""
        vessel = self.survey.vessel
        antennas = dict.fromkeys(vessel.positions, vessel.antenna) if vessel else {}
        for name in dict.fromkeys([*antennas, sensor.name]):
            stream = self.survey.stream(name)
            try:
                tables = self._selected_messages(stream)
            except InputError:  # whoever needs that stream's positions reports it
                continue
            for message in value_counts(tables, ("GpsAltSea",)):
                yield heave_sign.Heights(tables[message], stream.offset or antennas.get(name, Offset()))

    def require(self, names: list[str], role: Role) -> dict[str, Table]:
        """A table for each stream that gives the role. One that does not is a warning, unless none does."""
        found, problems = {}, []
        for name in names:
            try:
                table = self.find(name, role)
                if table is None:
                    raise InputError(f"{self.survey.path}: stream {name!r} {self._describe_lack(name, role)}")
                found[name] = table
            except InputError as error:
                problems.append(error)
        if not found:
            raise problems[0]
        self.absent += [str(error) for error in problems if str(error) not in self.absent]
        return found

    def optional(self, names: list[str], role: Role) -> dict[str, Table]:
        """A table for each stream that gives the role, which navigation can also do without."""
        found = {}
        for name in names:
            with suppress(InputError):
                if (table := self.find(name, role)) is not None:
                    found[name] = table
        return found

    def _describe_lack(self, name: str, role: Role) -> str:
        log, columns = self.log(name), role.alternatives[0]
        counts = self.source.contents(self.survey.stream(name)).counts
        held = ", ".join(f"{count} {message}" for message, count in counts.most_common())
        held = held or "no message that is recognised"
        having = [message for message, table in log.tables.items() if columns[0] in table]
        offered = candidates(log.tables, role, self.survey.stream(name))
        if other := next((message for message in having if message not in offered), None):
            held += f'; {other} may hold a copy or a target, and serves only with messages = ["{other}"]'
        elif having:
            held += " but no valid value"
        return f"gives no {role.name} ({' and '.join(columns)}); it has {held}"

    def beacon(self, name: str, transponder: str | int | None) -> Table | None:
        """A stream's messages about one beacon."""
        stream = self.survey.stream(name)
        self._check_select(stream)
        tables = self.log(name).tables
        if found := beacons.rows_of_beacon(self.survey, stream, tables, transponder):
            message, rows = found
            table = tables[message].take(rows)
            if transponder is None:
                self._refuse_several_beacons(stream, table)
                key = message if rows.all() else f"{message}.beacon"
            else:
                key = f"{message}.{transponder}"
            self._beacon_keys[name, transponder] = key
            return self._clean_once(stream, key, table)
        remark = f"stream {name!r} has no USBL fixes" + ("" if transponder is None else f" of {transponder}")
        if remark not in self.remarks:
            self.remarks.append(remark)
        return None

    def _refuse_several_beacons(self, stream: Stream, table: Table) -> None:
        mixture = mixed_senders(table)
        if mixture is None and "GpsDgpsId" in table:
            stations = table["GpsDgpsId"][table["GpsDgpsId"] != ""]
            if np.count_nonzero(stations[1:] != stations[:-1]) > max(2, len(stations) // 10):
                mixture = "GpsDgpsId", np.unique(stations).tolist()
        if mixture and mixture[0] != "Device":
            choices = _as_toml(mixture[1])
            raise InputError(
                f"{self.survey.path}: stream {stream.name!r} mixes several senders ({mixture[0]} "
                f"{', '.join(choices[:9])}): name the body's under [[towed]], as in transponder = {choices[0]}"
            )

    def judged_fixes(self, body: Towed, messages: Table, locate: Callable[[Array], Table]) -> Table:
        """Of what `beacon` gave. `locate` is told whose own times the user trusts."""
        name, settings = body.usbl or "", self.survey.judge
        judge = BeaconJudge(name, settings, body.is_free)
        fixes = locate(judge.trusts_time(messages["RecvTime"]))
        fixes = judged(fixes, judge, settings.least_jump, self.survey.project.max_gap)
        stored = self.cleaned[name, self._beacon_keys[name, body.transponder]]
        stored["QMask"] = stored["QMask"] | fixes["QMask"]
        self.remarks += beacons.remarks(body.name, fixes.take(self.counted(fixes["GpsTime"])))
        start, end = self._span or (-(2**62), 2**62)
        unsure = (each for each in judge.ledger.doubts if each.error and each.end >= start and each.start <= end)
        self.remarks += marks.described(unsure, lambda _: body.name)
        return fixes

    def by_origin(
        self, stream: Stream, message: str, select: dict[str, str | float], *, needs_heave: bool = False
    ) -> dict[senders.Origin, Table]:
        """The rows of a message that `select` asks for, cleaned, with a table for each of its senders."""
        whole = self._selected_messages(stream)[message]
        table, found = whole, {}
        for column, value in select.items():
            table = table.take(table[column] == value) if column in table else table
        for origin, part in senders.by_origin(message, table).items():
            part = self._clean_once(stream, message if len(part) == len(whole) else f"{origin}{select}", part)
            found[origin] = self._with_heave_up(stream, part) if needs_heave else part
        return found

    def with_gaps_filled(self, name: str, fixes: Table, max_gap: float) -> Table:
        """Where the receiver sent only another position message for a while, that one stands in."""
        stream, limit = (
            self.survey.stream(name),
            np.timedelta64(round(gap_limit(fixes["GpsTime"], max_gap) * 500), "ms"),
        )
        tables = self._selected_messages(stream)
        for message in stand_ins_for(fixes.constants.get("Message", ""), tables, stream):
            if "GpsLat" in fixes:
                own, other = fixes["GpsTime"], tables[message]["GpsTime"]
                alone = np.searchsorted(own, other - limit) == np.searchsorted(own, other + limit)
                if (rows := alone & ~np.isnat(other) & ~np.isnan(tables[message]["GpsLat"])).any():
                    if count := np.count_nonzero(rows & self.counted(other)):
                        self.remarks.append(
                            f"stream {name!r}: {message} stands in for {count} of the fixes, where there are no others"
                        )
                    stand_ins = tables[message].take(rows)
                    blank, restore = marks.set_aside(stand_ins, cleaning.doubted_rows(stand_ins, name, self.survey))
                    fixes = self._in_time_order(stream, Table.concat([fixes, restore(blank)]))
        return fixes

    def _selected_messages(self, stream: Stream) -> dict[str, Table]:
        self._check_select(stream)
        tables = selected(stream, self.log(stream.name).tables)
        return of_the_vessel(self.survey, stream, tables) if ownership.is_receiver(self.survey, stream.name) else tables

    def _check_select(self, stream: Stream) -> None:
        for column in stream.select:
            if not any(column in table for table in self.log(stream.name).tables.values()):
                raise InputError(f"{self.survey.path}: stream {stream.name!r} has no column {column!r} to select by")

    def _refuse_mixture(self, stream: Stream, table: Table) -> None:
        """Two sensors in one stream would be blended into a zigzag."""
        if mixture := mixed_senders(table):
            column, choices = mixture[0], _as_toml(mixture[1])
            raise InputError(
                f"{self.survey.path}: stream {stream.name!r} mixes several senders "
                f"({column} {', '.join(choices[:9])}): choose one, as in select = {{ {column} = {choices[0]} }}"
            )

    def _in_time_order(self, stream: Stream, table: Table) -> Table:
        self._refuse_mixture(stream, table)
        instants = table["GpsTime"]
        usable = np.flatnonzero(~np.isnat(instants) & ((table["QMask"] & Flag.POSSIBLY_CUT) == 0))
        if len(table) and not len(usable):
            raise InputError(
                f"{self.survey.path}: the {table.constants['Message']} messages of stream {stream.name!r} have no "
                "time: the log needs stamps, or for messages with a time of day, the stream needs a `date`"
            )
        if len(usable) == len(table) and (instants[1:] >= instants[:-1]).all():
            return table.select(table.names)
        return table.take(usable[np.argsort(instants[usable], kind="stable")])
