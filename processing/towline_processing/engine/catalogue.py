"""The store's SQLite catalogue. A step's tables count as stored once its row is committed here."""

import json
import re
import shutil
import sqlite3
from collections.abc import Iterable, Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

import msgspec
import sqlite_utils

from towline_formats import times
from towline_formats.errors import InputError, too_new, unwritable
from towline_processing.engine.moving import Move
from towline_processing.engine.records import STORE, Record, Stored, table_path
from towline_processing.engine.stream_index import FOLDER, LogFile, StreamIndex

NAME, VERSION = "catalogue.sqlite", 1

_SCHEMA = """
create table if not exists steps (
    id integer primary key, kind text, name text, line text, start text, "end" text, bearing real, number integer,
    error text, is_current integer, folder text, towline text, processed text, survey_file text, survey text,
    record blob, unique (kind, name));
create table if not exists tables (step integer references steps, name text, file text, rows integer);
create table if not exists inputs (step integer references steps, stream text, file text, size integer, sha256 text);
create table if not exists log (step integer references steps, number integer, action text, parameters text);
create table if not exists warnings (step integer references steps, text text);
create table if not exists figures (
    step integer references steps, name text, value real, unit text, tolerance real, passes integer);
create table if not exists log_files (
    stream text, file text, size integer, sha256 text, messages text, rejects text, record blob,
    primary key (stream, file));
create table if not exists leftovers (file text primary key);
create view if not exists lines as
    select id as step, line as name, name as output_folder, start, "end", bearing, number, error, is_current, folder,
    towline, processed, survey_file, survey from steps where kind = 'line';
"""
_OF_A_STEP = ("tables", "inputs", "log", "warnings", "figures")
_PATHS = {
    "steps": ("name", "error", "survey_file"),
    "inputs": ("file",),
    "warnings": ("text",),
    "log_files": ("file",),
    "leftovers": ("file",),
}


def opened(folder: Path, *, create: bool) -> sqlite_utils.Database:
    path = folder / NAME
    try:
        connection = sqlite3.connect(
            f"{path.absolute().as_uri()}?mode={'rwc' if create else 'ro'}", uri=True, timeout=30
        )
        found = connection.execute("pragma user_version").fetchone()[0]
    except sqlite3.Error as error:
        advice = f"; remove {folder} to have all processed again" if path.exists() else ""
        raise InputError(f"{path}: cannot be opened: {error}{advice}") from None
    if found > VERSION:
        connection.close()
        raise too_new(path, found)
    return sqlite_utils.Database(connection)


def records_in(database: sqlite_utils.Database) -> list[Record]:
    rows = database.table("steps").rows_where(select="record, is_current", order_by="start, id")
    records = ((msgspec.msgpack.decode(row["record"], type=Record), row["is_current"]) for row in rows)
    return [msgspec.structs.replace(record, is_current=bool(is_current)) for record, is_current in records]


def stored_lines(output: Path) -> dict[str, Stored]:
    """By the name of their folder."""
    with closing(opened(output / STORE, create=False)) as database:
        return {each.name: Stored(output / STORE, each) for each in records_in(database) if each.line}


def stored_files(output: Path, stage: str) -> list[Stored]:
    with closing(opened(output / STORE, create=False)) as database:
        return [Stored(output / STORE, each) for each in records_in(database) if each.kind.startswith(f"file {stage} ")]


class Catalogue:
    """The one writer of the store in `folder`."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        try:
            (folder / FOLDER).mkdir(parents=True, exist_ok=True)
            # SQLite's lock is the same on every system, and ends with the process.
            self._lock = sqlite3.connect(folder / "lock", timeout=0)
            self._lock.execute("pragma journal_mode = off")
            self._lock.execute("begin exclusive")
        except OSError as error:
            raise unwritable(folder, error) from None
        except sqlite3.Error as error:
            cause = (
                "another `towline process` is writing to it"
                if "locked" in str(error)
                else f"cannot be written: {error}"
            )
            raise InputError(f"{folder}: {cause}") from None
        try:
            self._database = opened(folder, create=True)
        except InputError:
            self._lock.close()
            raise
        self._database.executescript(f"begin; {_SCHEMA} pragma user_version = {VERSION}; commit;")

    def close(self) -> None:
        self._database.close()
        self._lock.close()

    def log_files(self) -> dict[tuple[str, str], LogFile]:
        known = {}
        for row in self._database.table("log_files").rows:
            try:
                known[row["stream"], row["file"]] = msgspec.msgpack.decode(row["record"], type=LogFile)
            except msgspec.DecodeError:  # of another version; it is only a copy of the log
                continue
        return known

    def save_log_files(self, stream: str, files: list[LogFile]) -> None:
        rows = (
            (stream, each.path, each.state.size, each.state.sha256, *map(json.dumps, (each.messages, each.rejects)))
            for each in files
        )
        with self._database.conn:
            self._insert(
                "log_files", ((*row, msgspec.msgpack.encode(each)) for row, each in zip(rows, files, strict=True))
            )

    def keep_log_files(self, index: StreamIndex) -> None:
        wanted = {(name, file.path) for name, stream in index.streams.items() for file in stream.files}
        gone = set(self._database.execute("select stream, file from log_files").fetchall()) - wanted
        with self._database.conn as connection:
            connection.executemany("delete from log_files where stream = ? and file = ?", gone)

    def records(self) -> dict[tuple[str, str], Record]:
        return {(each.kind, each.name): each for each in records_in(self._database)}

    def mark(self, is_current: Mapping[tuple[str, str], bool]) -> None:
        with self._database.conn as connection:
            connection.executemany(
                "update steps set is_current = ?1 where kind = ?2 and name = ?3 and is_current != ?1",
                ((value, *step) for step, value in is_current.items()),
            )

    def leftovers(self) -> list[Path]:
        """Exports that no step keeps current any more."""
        return [Path(name) for (name,) in self._database.execute("select file from leftovers order by file")]

    def add_leftovers(self, paths: Iterable[Path]) -> None:
        with self._database.conn:
            self._insert("leftovers", ((str(path),) for path in paths))

    def forget_leftovers(self, paths: Iterable[Path]) -> None:
        with self._database.conn as connection:
            connection.executemany("delete from leftovers where file = ?", ((str(path),) for path in paths))

    def last_place(self) -> tuple[Path, Path] | None:
        """The survey file's folder and the output folder, as they were when a step was last saved."""
        for survey_file, blob in self._database.execute("select survey_file, record from steps order by id desc"):
            trace = msgspec.msgpack.decode(blob, type=Record).trace
            for path in map(Path, (*trace.written, *trace.outputs)):
                if path.parts[-4:-3] == (STORE,):
                    return Path(survey_file).parent, path.parents[3]
        return None

    def follow(self, move: Move, *, keep_results: bool) -> None:
        """Changes every path. Without `keep_results`, all steps will be done again."""
        self._database.conn.create_function("moved", 1, lambda text: text and move.text(text))
        steps = self._database.execute("select id, record from steps").fetchall()
        files = {key: move.record(file) for key, file in self.log_files().items()}
        with self._database.conn as connection:
            for number, blob in steps:
                record = move.record(msgspec.msgpack.decode(blob, type=Record))
                record.trace.settings = record.trace.settings if keep_results else ""
                connection.execute("update steps set record = ? where id = ?", (msgspec.msgpack.encode(record), number))
            for (stream, name), file in files.items():
                change = "update log_files set record = ? where stream = ? and file = ?"
                connection.execute(change, (msgspec.msgpack.encode(file), stream, name))
            for table, columns in _PATHS.items():
                changes = ", ".join(f"{column} = moved({column})" for column in columns)
                connection.execute(f"update or replace {table} set {changes}")

    def save(self, record: Record, survey_file: Path, survey: dict[str, Any]) -> None:
        line = record.line
        about = (
            (line.name, times.iso(line.start), times.iso(line.end), line.bearing, line.number) if line else [None] * 5
        )
        made = (record.folder, record.towline, record.processed, str(survey_file), _json(survey))
        with self._database.conn:
            self._delete(record.kind, record.name)
            row = (None, record.kind, record.name, *about, record.error, 1, *made, msgspec.msgpack.encode(record))
            step = self._database.execute(f"insert into steps values ({', '.join('?' * len(row))})", row).lastrowid
            files = {name: table_path(Path(record.folder), name).as_posix() for name in record.tables}
            self._insert("tables", ((step, name, files[name], rows) for name, rows in record.tables.items()))
            self._insert("inputs", ((step, each.stream, each.file, each.size, each.sha256) for each in record.inputs))
            self._insert("log", ((step, n, each.name, _json(each.parameters)) for n, each in enumerate(record.log, 1)))
            self._insert("warnings", ((step, text) for text in (*record.notes, *record.warnings)))
            self._insert(
                "figures",
                ((step, each.name, each.value, each.unit, each.limit, not each.fails) for each in record.figures),
            )

    def forget(self, steps: Iterable[tuple[str, str]]) -> None:
        with self._database.conn:
            for step in steps:
                self._delete(*step)

    def sweep(self) -> None:
        """Removes the tables of steps that were replaced or forgotten, and whatever a killed run was writing."""
        for path in list(self.folder.parent.rglob(".*.[0-9]*.part")):
            path.unlink(missing_ok=True)
        wanted = {self.folder / folder for (folder,) in self._database.execute("select folder from steps")}
        for kind in (each for each in self.folder.iterdir() if each.is_dir() and each.name != FOLDER):
            for folder in (each for each in kind.iterdir() if each not in wanted):
                shutil.rmtree(folder, ignore_errors=True)

    def _insert(self, table: str, rows: Iterable[tuple[Any, ...]]) -> None:
        # sqlite-utils would commit after each table, and a step must be saved whole or not at all.
        if listed := list(rows):
            marks = ", ".join("?" * len(listed[0]))
            self._database.conn.executemany(f"insert or replace into {table} values ({marks})", listed)

    def _delete(self, kind: str, name: str) -> None:
        chosen = "from steps where kind = ? and name = ?"
        for table in _OF_A_STEP:
            self._database.execute(f"delete from {table} where step in (select id {chosen})", (kind, name))
        self._database.execute(f"delete {chosen}", (kind, name))


def _json(content: Any) -> str:
    """An absent limit is infinity, which JSON lacks, and SQLite reads this number as it."""
    return _INFINITY.sub(lambda match: match[1] or "9e999", json.dumps(content, ensure_ascii=False, default=str))


_INFINITY = re.compile(r'("(?:[^"\\]|\\.)*")|Infinity')
