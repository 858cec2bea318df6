"""Writes the watch's database on a thread, so that a slow disk delays no position."""

import sqlite3
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any

from towline_daemon.diagnostics import Throttle
from towline_processing import watch_log


class Store:
    """`rows` is for the start, before anything is written. A row that could not be saved is tried with the next."""

    def __init__(self, path: Path) -> None:
        self._path, self._database = path, watch_log.open_for_writing(path)
        self._last_id = {
            name: self._database.execute(f"select coalesce(max(id), 0) from [{name}]").fetchone()[0]
            for name in self._database.table_names()
        }
        self._unsaved: dict[tuple[str, int], dict[str, Any]] = {}
        self._thread = ThreadPoolExecutor(1, "database")
        self._throttle = Throttle()
        self.problem: str | None = None

    def rows(self, table: str, where: str | None = None, last: int | None = None) -> list[dict[str, Any]]:
        return list(self._database.table(table).rows_where(where, order_by="id desc", limit=last))[::-1]

    def insert(self, table: str, row: dict[str, Any]) -> dict[str, Any]:
        self._last_id[table] += 1
        row = {"id": self._last_id[table], **row}
        self._thread.submit(self._save, {(table, row["id"]): dict(row)})
        return row

    def update(self, table: str, row: dict[str, Any], **changes: Any) -> None:
        row.update(changes)
        self._thread.submit(self._save, {(table, row["id"]): dict(row)})

    def flushed(self) -> Future[None]:
        return self._thread.submit(self._save, {})

    def close(self) -> None:
        self.flushed().result()
        self._thread.shutdown()
        self._database.close()

    def _save(self, rows: dict[tuple[str, int], dict[str, Any]]) -> None:
        self._unsaved |= rows
        try:
            for key in list(self._unsaved):
                self._database.table(key[0]).insert(self._unsaved[key], replace=True)
                del self._unsaved[key]
        except sqlite3.Error as error:
            self.problem = f"{self._path} cannot be written: {error}"
            self._throttle.warn(self.problem)
        else:
            self.problem = None
