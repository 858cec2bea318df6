"""Writes the watch's journal and database on a thread, so that a slow disk delays no position."""

import sqlite3
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from pathlib import Path
from typing import Any

from towline_daemon.diagnostics import Throttle, log
from towline_formats.errors import InputError
from towline_formats.times import iso
from towline_processing.watch_log import database, journal, record
from towline_processing.watch_log.tables import TABLES, Key, Row, as_stored


class Store:
    """`rows` is for the start, before anything is written. A row that could not be saved is tried with the next.

    A row is safe once it is in the journal. The database follows, and is made anew if it is lost or damaged.
    """

    def __init__(self, path: Path) -> None:
        self._path, self._journal = path, journal.beside(path)
        found = record.read(path)
        for warning in found.warnings:
            log.warning("%s", warning)
        loss = f"the watch's files were empty when this journal began, so {record.LOST} from before may be lost"
        losses = [loss] if found.is_lost else []
        # The new title makes an older Towline refuse the journal. It would use values that were struck out.
        is_older = journal.read(self._journal).version < journal.VERSION
        journal.append(self._journal, found.unjournalled, with_title=is_older, losses=losses)
        self._as_we_left_it = journal.size_and_time(self._journal)
        self._saved = found.rows
        self._rebuild_database(found.database_fault)
        self._last_id = {name: max((n for table, n in self._saved if table == name), default=0) for name in TABLES}
        self._latest: dict[str, dict[int, Row]] = {name: {} for name in TABLES}
        for (table, number), row in sorted(found.rows.items()):
            self._latest[table][number] = row
        self._unsaved: dict[Key, Row] = {}
        self._thread = ThreadPoolExecutor(1, "watch log")
        self._throttle = Throttle()
        self._database_problem: str | None = None
        self.journal_problem: str | None = None

    @property
    def problem(self) -> str | None:
        return self.journal_problem or self._database_problem

    def rows(self, table: str, where: str | None = None, last: int | None = None) -> list[Row]:
        with closing(sqlite3.connect(self._path)) as connection:
            connection.row_factory = sqlite3.Row
            query = f"select * from [{table}] where {where or 'true'} order by id desc limit ?"
            return [as_stored(table, dict(row)) for row in connection.execute(query, [last or -1])][::-1]

    def latest(self, table: str) -> dict[int, Row]:
        """The rows as they are now, by `id` and oldest first. Change a copy, and give that to `update`."""
        return self._latest[table]

    def note(
        self,
        utc: int,
        kind: str,
        subject: str | None = None,
        text: str | None = None,
        *,
        value: float | None = None,
        author: str | None = None,
        details: Row | None = None,
    ) -> Row:
        """Adds anything else to the log, such as a change of settings. `kind` is its `Event` in `towline events`.

        `details` is plain JSON. Its `line`, `GpsLat`, `GpsLon`, `GpsE` and `GpsN` fill those columns of the log.
        """
        facts = {"kind": kind, "subject": subject, "text": text, "value": value, "author": author, "details": details}
        return self.insert("notes", {"utc": iso(utc), **facts})

    def insert(self, table: str, row: Row) -> Row:
        self._last_id[table] += 1
        row = {"id": self._last_id[table], **row}
        self.update(table, row)
        return row

    def update(self, table: str, row: Row, **changes: Any) -> None:
        row.update(changes)
        stored = self._latest[table][row["id"]] = as_stored(table, row)
        self._thread.submit(self._save, {(table, row["id"]): stored})

    def flushed(self) -> Future[None]:
        """When it is done, all earlier rows are on the disk, or else `journal_problem` says why not."""
        return self._thread.submit(self._save, {})

    def close(self) -> None:
        self.flushed().result()
        self._thread.shutdown()

    def _save(self, rows: dict[Key, Row]) -> None:
        self._unsaved |= rows
        try:
            self._write_journal()
        except InputError as error:
            self.journal_problem = str(error)
            self._throttle.warn(self.journal_problem)
            return
        rows, self._unsaved, self.journal_problem = self._unsaved, {}, None
        self._saved |= rows
        try:
            self._write_database(rows)
        except InputError as error:
            self._database_problem = str(error)
            self._throttle.warn(self._database_problem)
        else:
            self._database_problem = None

    def _write_journal(self) -> None:
        if journal.size_and_time(self._journal) != self._as_we_left_it:  # removed, cut short, or a write failed
            left = journal.read(self._journal)
            lost = {key: row for key, row in self._saved.items() if row not in left.states.get(key, ())}
            journal.append(self._journal, lost | self._unsaved, with_title=left.version < journal.VERSION)
            if lost:
                log.warning("%s had lost %d rows, which are written again", self._journal, len(lost))
        elif self._unsaved:
            journal.append(self._journal, self._unsaved)
        self._as_we_left_it = journal.size_and_time(self._journal)

    def _write_database(self, rows: dict[Key, Row]) -> None:
        if not self._database_problem:
            try:
                return database.write(self._path, rows)
            except InputError as error:
                self._throttle.warn(str(error))
        return self._rebuild_database(record.read(self._path).database_fault)

    def _rebuild_database(self, fault: str | None) -> None:
        """A sound one is brought up to date in place, since people may have added their own views to it."""
        if fault:
            kept = database.set_aside(self._path)
            log.warning("%s; it is kept as %s, and rebuilt from %s", fault, kept.name, self._journal.name)
        database.write(self._path, self._saved, create=True)
