"""The file that keeps the cruise's envelopes and tracks, an hour to a row. It can be made again from the logs."""

import json
import sqlite3
import zlib
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Annotated, Any, NamedTuple, TypeVar

import msgspec
import numpy as np

from towline_daemon.dashboard.history import envelopes, tracks
from towline_formats.files.sqlite_errors import is_out_of_reach
from towline_formats.table import Array
from towline_processing.survey import Survey

VERSION = 1
BIN_WIDTHS = (envelopes.FINEST, 10.0, 300.0)
"""Each column is kept in bins of so many seconds."""
TOLERANCES = (0.0, 1.0, 10.0, 100.0)
"""Each track is kept within so many metres."""

_Row = TypeVar("_Row")
_Time = Annotated[float, msgspec.Meta(ge=-1e11, le=1e11)]
_COUNTS = msgspec.json.Decoder(list[tuple[int, int]])
_DAY, _A_FEW_MINUTES = 86_400, 600
_TABLES = f"""
create table logs (path text primary key, size integer, counts text);
create table hours (hour integer primary key, sources text, is_at_rest integer, problem text);
create table columns (key text primary key, unit text, is_angle integer);
create table parts (
    kind text, key text, level real, hour integer, first real, last real, count integer, rows blob,
    primary key (kind, key, level, hour)
);
create index parts_by_hour on parts (hour);
create index spans on parts (level, kind, key, hour, first, last);
pragma user_version = {VERSION};
"""


class Measure(NamedTuple):
    unit: str
    is_angle: bool


class Hour(NamedTuple):
    """`sources` is a digest of all that it was made from. `is_at_rest` says that no fix was in doubt at its end."""

    sources: str
    is_at_rest: bool
    problem: str | None = None


class Contents(NamedTuple):
    """The spans are the first and last time of each column and of each track."""

    measures: dict[str, Measure]
    column_spans: dict[str, tuple[float, float]]
    track_spans: dict[str, tuple[float, float]]
    problem: str | None = None


def path_of(survey: Survey) -> Path:
    database = survey.resolve(survey.live.database)
    return database.with_name(f"{database.name.removesuffix('.sqlite')}.history")


def _typical(values: Array) -> float:
    some = sorted(values[:: len(values) // 8 + 1].tolist())
    return float(some[len(some) // 2])


def _packed(rows: Array) -> bytes:
    """Each column as a typical value and float32 differences from it: half the size, and small changes are kept."""
    known = (column[~np.isnan(column)] for column in rows.T)
    middles = np.array([_typical(each) if len(each) else 0 for each in known], "<f8")
    with np.errstate(over="ignore"):
        differences = np.ascontiguousarray((rows - middles).T, "<f4")
    return middles.tobytes() + zlib.compress(differences.view(np.uint8).reshape(-1, 4).T.tobytes(), 1)


def _unpacked(packed: bytes, width: int) -> Array:
    with _as_damage():
        planes = np.frombuffer(zlib.decompress(packed[8 * width :]), np.uint8).reshape(4, -1)
        differences = np.ascontiguousarray(planes.T).view("<f4").reshape(width, -1)
    return np.asarray(differences.T + np.frombuffer(packed, "<f8", width))


@contextmanager
def _as_damage() -> Iterator[None]:
    """SQLite does not check what its cells hold."""
    try:
        yield
    except (ValueError, msgspec.MsgspecError, zlib.error) as error:
        raise sqlite3.DatabaseError(str(error)) from None


class Archive:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection

    def _ask(self, query: str, *values: Any) -> sqlite3.Cursor:
        return self._connection.execute(query, values)

    def _rows(self, shape: type[_Row], query: str, *values: Any) -> list[_Row]:
        with _as_damage():
            return msgspec.convert(self._ask(query, *values).fetchall(), list[shape])  # type: ignore[valid-type]

    def log_counts(self) -> dict[tuple[str, int], dict[int, int]]:
        """By each log's path and size, what `log_index` counted in it."""
        rows = self._rows(tuple[str, int, str], "select * from logs")
        with _as_damage():
            return {(path, size): dict(_COUNTS.decode(counts)) for path, size, counts in rows}

    def keep_log_counts(self, counts: Mapping[tuple[str, int], dict[int, int]]) -> None:
        rows = [(path, size, json.dumps(list(each.items()))) for (path, size), each in counts.items()]
        with self._connection:
            self._connection.executemany("replace into logs values (?, ?, ?)", rows)

    def hours(self) -> dict[int, Hour]:
        rows = self._rows(tuple[int, str, int, str | None], "select * from hours")
        return {hour: Hour(sources, bool(is_at_rest), problem) for hour, sources, is_at_rest, problem in rows}

    def keep_hour(
        self, hour: int, facts: Hour, columns: Mapping[str, tuple[Measure, Array]], places: Mapping[str, Array]
    ) -> None:
        """In place of all that it had of this hour."""
        parts = []
        for key, (measure, envelope) in columns.items():
            span = envelope[0, 0], envelope[-1, 0]
            for width in BIN_WIDTHS:
                envelope = envelopes.binned(envelope, width, is_angle=measure.is_angle)
                parts.append(("column", key, width, hour, *span, len(envelope), _packed(envelope)))
        for name, track in places.items():
            span = track[0, 0], track[-1, 0]
            for metres in TOLERANCES:
                track = tracks.simplified(track, metres) if metres else track
                parts.append(("track", name, metres, hour, *span, len(track), _packed(track)))
        measures = [(key, *measure) for key, (measure, _) in columns.items()]
        with self._connection:
            self._ask("delete from parts where hour = ?", hour)
            self._connection.executemany("insert into parts values (?, ?, ?, ?, ?, ?, ?, ?)", parts)
            self._connection.executemany("replace into columns values (?, ?, ?)", measures)
            self._ask("replace into hours values (?, ?, ?, ?)", hour, *facts)

    def _hours_of_the_cruise(self) -> tuple[int, int]:
        """A few minutes that lie days from all else were stamped by a wrong PC clock, before the first GNSS time."""
        query = (
            "select min(first), max(last) from parts where kind = 'column' and level = ? group by hour order by hour"
        )
        stretches: list[list[float]] = []
        for first, last in self._rows(tuple[_Time, _Time], query, BIN_WIDTHS[-1]):
            if stretches and first - stretches[-1][1] < _DAY:
                stretches[-1][1] = last
            else:
                stretches.append([first, last])
        kept = [each for each in stretches if each[1] - each[0] > _A_FEW_MINUTES] or stretches or [[0, 0]]
        return int(kept[0][0] // 3600), int(kept[-1][1] // 3600)

    def contents(self) -> Contents:
        hours = self._hours_of_the_cruise()

        def spans(kind: str, level: float) -> dict[str, tuple[float, float]]:
            query = "select key, min(first), max(last) from parts where kind = ? and level = ? and hour between ? and ?"
            rows = self._rows(tuple[str, _Time, _Time], f"{query} group by key", kind, level, *hours)
            return {key: (first, last) for key, first, last in rows}

        columns = self._rows(tuple[str, str, int], "select * from columns")
        measures = {key: Measure(unit, bool(is_angle)) for key, unit, is_angle in columns}
        latest = self._rows(tuple[str], "select problem from hours where problem != '' order by hour desc limit 1")
        problem = latest[0][0] if latest else None
        return Contents(measures, spans("column", BIN_WIDTHS[-1]), spans("track", TOLERANCES[-1]), problem)

    def _parts(self, kind: str, key: str, level: float, start: float, end: float) -> list[tuple[int, bytes]]:
        query = "select hour, rows from parts where kind = ? and key = ? and level = ? and hour between ? and ?"
        return self._rows(tuple[int, bytes], f"{query} order by hour", kind, key, level, start // 3600, end // 3600)

    def envelope(self, key: str, start: float, end: float, width: float) -> Array:
        """The hours between two times, in the widest bins that are no wider than `width`."""
        level = max(each for each in BIN_WIDTHS if each <= width)
        parts = (_unpacked(rows, 3) for _, rows in self._parts("column", key, level, start, end))
        return np.concatenate([envelopes.EMPTY, *parts])

    def track(self, name: str, tolerance: float, start: float, end: float) -> dict[int, Array]:
        """By hour, those between two times."""
        return {hour: _unpacked(rows, 4) for hour, rows in self._parts("track", name, tolerance, start, end)}

    def track_sizes(self, name: str, tolerance: float) -> dict[int, int]:
        query = "select hour, count from parts where kind = 'track' and key = ? and level = ?"
        return dict(self._rows(tuple[int, int], query, name, tolerance))


def _is_usable(connection: sqlite3.Connection) -> bool:
    with _as_damage():
        return bool(connection.execute("pragma user_version").fetchone()[0] == VERSION)


@contextmanager
def reading(path: Path) -> Iterator[Archive]:
    """An empty archive if there is none yet."""
    if path.exists():
        with closing(sqlite3.connect(path, timeout=30)) as connection:
            if _is_usable(connection):
                yield Archive(connection)
                return
    with empty() as stored:
        yield stored


@contextmanager
def empty() -> Iterator[Archive]:
    with closing(sqlite3.connect(":memory:")) as connection:
        connection.executescript(_TABLES)
        yield Archive(connection)


@contextmanager
def writing(path: Path) -> Iterator[Archive]:
    """A file of another version is emptied."""
    with closing(sqlite3.connect(path, timeout=30)) as connection:
        with _as_damage():
            connection.executescript("pragma journal_mode = wal; pragma synchronous = normal")
        if not _is_usable(connection):
            names = connection.execute("select name from sqlite_schema where type = 'table'").fetchall()
            drops = "".join(f"drop table [{name}];" for (name,) in names)
            connection.executescript(f"begin; {drops} {_TABLES} commit;")
        yield Archive(connection)


def is_damage(error: sqlite3.Error) -> bool:
    """Not a full disk or a lock, which a new file would not cure."""
    return not is_out_of_reach(error)


def remove(path: Path) -> None:
    for ending in ("", "-wal", "-shm"):
        path.with_name(path.name + ending).unlink(missing_ok=True)
