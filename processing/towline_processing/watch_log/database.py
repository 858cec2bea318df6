"""The watch's database: the journal's rows as SQLite tables. Before there was a journal, it was the only record."""

import json
import shutil
import sqlite3
import tempfile
from collections.abc import Collection, Mapping
from contextlib import closing
from itertools import count
from pathlib import Path

from towline_formats.errors import InputError, too_new, unreadable
from towline_formats.files import sqlite_errors
from towline_processing.watch_log.tables import TABLES, Key, Row, as_stored

VERSION = 2

_SIDE_FILES = ("-journal", "-wal", "-shm")  # SQLite's own
_WRITER_WAITS = 0.5  # seconds; the next action must not queue behind someone's open query


class Unavailable(InputError):
    """The database cannot be read now, but may be sound."""


class Damaged(InputError):
    """The database is cut short or overwritten."""


class _LaterFormat(Exception):
    pass


def read(path: Path, tables: Collection[str], wait: float) -> dict[Key, Row] | None:
    """None if it is absent or empty. Nothing in its folder is changed. `wait` is in seconds, for a writer's lock."""
    try:
        if not path.exists() or not path.stat().st_size:
            return None
        try:
            return _rows(path, "ro", tables, wait)
        except sqlite3.OperationalError as error:
            if not sqlite_errors.name_of(error).startswith(("READONLY", "CANTOPEN")):
                raise
        # After a crash SQLite must undo the unfinished write before it reads. It may do that to a copy.
        with tempfile.TemporaryDirectory() as folder:
            for each in _with_side_files(path):
                shutil.copyfile(each, Path(folder, each.name))
            return _rows(Path(folder, path.resolve().name), "rw", tables, wait)
    except OSError as error:
        raise Unavailable(str(unreadable(path, error))) from None
    except _LaterFormat as error:
        raise too_new(path, error) from None
    except (sqlite3.Error, ValueError) as error:
        if sqlite_errors.is_out_of_reach(error):
            raise Unavailable(f"{path}: cannot be read: {error}") from None
        raise Damaged(f"{path}: is damaged ({error})") from None


def _with_side_files(path: Path) -> list[Path]:
    real = path.resolve()
    return [each for ending in (*_SIDE_FILES, "") if (each := real.with_name(real.name + ending)).exists()]


def _connect(path: Path, mode: str, wait: float) -> sqlite3.Connection:
    return sqlite3.connect(f"{path.absolute().as_uri()}?mode={mode}", uri=True, timeout=wait)


def _rows(path: Path, mode: str, tables: Collection[str], wait: float) -> dict[Key, Row] | None:
    with closing(_connect(path, mode, wait)) as connection:
        connection.row_factory = sqlite3.Row
        connection.execute("begin")
        if (version := connection.execute("pragma user_version").fetchone()[0]) > VERSION:
            raise _LaterFormat(version)
        if path.stat().st_size % connection.execute("pragma page_size").fetchone()[0]:
            raise ValueError("it is cut short")  # SQLite would read zeros for the rest of the last page
        if connection.execute("pragma quick_check(1)").fetchone()[0] != "ok":
            raise ValueError("it fails SQLite's own check")
        present = TABLES.keys() & {row["name"] for row in connection.execute("select name from sqlite_master")}
        if not present:
            return None
        return {
            (table, row["id"]): as_stored(table, dict(row))
            for table in tables
            if table in present
            for row in connection.execute(f"select * from [{table}]")
        }


def write(path: Path, rows: Mapping[Key, Row], *, create: bool = False) -> None:
    """Adds or replaces the rows, all or none. Without `create`, the file and its tables must be there."""
    try:
        with closing(_connect(path, "rwc" if create else "rw", _WRITER_WAITS)) as connection:
            if create:
                _bring_tables_up_to_date(connection)
            with connection:
                for (table, _), row in rows.items():
                    names, marks = ", ".join(f"[{name}]" for name in row), ", ".join("?" * len(row))
                    cells = [
                        json.dumps(each, ensure_ascii=False) if isinstance(each, dict) else each
                        for each in row.values()
                    ]
                    connection.execute(f"replace into [{table}] ({names}) values ({marks})", cells)
    except sqlite3.Error as error:
        raise InputError(f"{path}: cannot be written: {error}") from None


def _bring_tables_up_to_date(connection: sqlite3.Connection) -> None:
    """Later formats only add tables and columns, so people's own views still work. It can be done twice."""
    from sqlite_utils import Database  # it loads pandas, which a reader does not need

    for name, columns in TABLES.items():
        table = Database(connection).table(name)
        table.create({"id": int, **columns}, pk="id", if_not_exists=True)
        present = table.columns_dict
        for column, kind in columns.items():
            if column not in present:
                table.add_column(column, kind)
    connection.execute(f"pragma user_version = {VERSION}")


def set_aside(path: Path) -> Path:
    """Renames it, with SQLite's own files, to a name that is free. Returns that."""
    real = path.resolve()
    kept = next(each for n in count(1) if not (each := real.with_name(f"{real.name}.kept-{n}")).exists())
    try:
        for each in _with_side_files(real):
            each.rename(kept.with_name(kept.name + each.name.removeprefix(real.name)))
    except OSError as error:
        raise InputError(f"{path}: cannot be renamed to {kept.name}: {error.strerror or error}") from None
    return kept
