"""Writes the log of fixes on a thread, so that a slow disk delays no fix."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from towline_daemon.diagnostics import Throttle
from towline_formats.errors import InputError
from towline_processing.watch_log import fixes
from towline_processing.watch_log.fixes import Fix


class FixBook:
    """A fix that could not be saved is kept, and tried again. Meanwhile `problem` says why."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self.last = fixes.last(folder)
        self.problem: str | None = None
        self._unsaved: list[Fix] = []
        self._thread = ThreadPoolExecutor(1, "fix log")
        self._throttle = Throttle()

    def add(self, fix: Fix) -> None:
        self.last = fix
        self._thread.submit(self._save, [fix])

    def retry(self) -> None:
        if self.problem:
            self._thread.submit(self._save, [])

    def close(self) -> None:
        self.retry()
        self._thread.shutdown()

    def _save(self, new: list[Fix]) -> None:
        self._unsaved += new
        try:
            fixes.append(self._folder, self._unsaved)
        except InputError as error:
            self.problem = str(error)
            self._throttle.warn(self.problem)
        else:
            self._unsaved, self.problem = [], None
