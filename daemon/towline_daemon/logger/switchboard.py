"""The logger's mode and switches, and their record. A change holds at once, and threads take it to the disks."""

import asyncio
import threading
from pathlib import Path
from typing import Any

from towline_daemon.diagnostics import Throttle, log
from towline_daemon.switches import orders
from towline_formats import switch_record
from towline_formats.errors import InputError
from towline_formats.switch_record import Change, State
from towline_processing import switching
from towline_processing.survey import Survey

_SAVED_WITHIN = 5.0
_WAIT_FOR_OTHER_COPIES = 1.0


class _Copy:
    """One file of the record. Each has a thread of its own, so that a stalled disk holds up no other."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.count = 0
        self.problem: str | None = None
        self._thread = threading.Thread()

    def catch_up(self, changes: list[Change]) -> None:
        if self.count < len(changes) and not self._thread.is_alive():
            self._thread = threading.Thread(target=self._save, args=(changes[:],), name="switches", daemon=True)
            self._thread.start()

    def _save(self, changes: list[Change]) -> None:
        try:
            switch_record.save(self.path, changes)
        except InputError as error:
            self.problem = str(error)
        else:
            self.count, self.problem = len(changes), None


class Switchboard:
    """Reads the record when it is made, which must be before any port is opened."""

    def __init__(self, survey: Survey) -> None:
        self._changes, warnings = switch_record.read(switching.record_paths(survey))
        self._doubt = f"{warnings[0]}. Check the switches, and set the mode again" if warnings else None
        self._copies: list[_Copy] = []
        self._throttle = Throttle()
        self.use(survey)

    @property
    def state(self) -> State:
        return orders.state_after(self._changes)

    def use(self, survey: Survey) -> None:
        self._survey, self._read_at_start = survey, switching.record_paths(survey)
        paths = [*self._read_at_start]
        if survey.log.copy:
            paths.append(survey.resolve(survey.log.copy) / switch_record.IN_LOG_FOLDER)
        known = {copy.path: copy for copy in self._copies}
        self._copies = [known.get(path) or _Copy(path) for path in paths]

    def obey(self, order: orders.Order | orders.FollowFile, utc: int) -> Change | None:
        change = orders.change_by(order, self._survey, self._changes, utc)
        if isinstance(order, orders.SetMode | orders.SetSwitch):
            self._doubt = None
        if change:
            self._changes.append(change)
            switched = ", ".join(f"{stream} {new}" for stream, _, new in change.switched) or "no stream changes"
            log.info("%s, by %s: %s", change.cause, change.by, switched)
        self.keep_saving()
        return change

    def keep_saving(self) -> None:
        """Call this about once a second, so that a copy that failed is tried again."""
        for copy in self._copies:
            copy.catch_up(self._changes)
            if copy.problem:
                self._throttle.warn(copy.problem)
        if problem := self.status()["problem"]:
            self._throttle.warn(problem)

    async def saved(self) -> bool:
        """Waits for the changes so far. Returns whether the next start will find them."""
        count, loop = len(self._changes), asyncio.get_running_loop()
        began = loop.time()
        while any(copy.count < count and not copy.problem for copy in self._copies):
            if loop.time() - began > (_WAIT_FOR_OTHER_COPIES if self._is_safe(count) else _SAVED_WITHIN):
                break
            await asyncio.sleep(0.01)
            for copy in self._copies:
                if not copy.problem:
                    copy.catch_up(self._changes)
        return self._is_safe(count)

    def _is_safe(self, count: int) -> bool:
        return any(copy.count >= count for copy in self._copies if copy.path in self._read_at_start)

    def status(self) -> dict[str, Any]:
        summary = orders.summary(self._survey, self._changes)
        unsaved = next((copy.problem for copy in self._copies if copy.problem), None)
        return summary | {"problem": self._doubt or summary["problem"] or unsaved}
