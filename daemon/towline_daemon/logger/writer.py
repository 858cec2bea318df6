"""Writes the logs on a thread of its own, so that a slow disk delays no stamp."""

import logging
import threading
import time
from collections import deque

from towline_daemon.logger.log_files import RollingLog

log = logging.getLogger(__name__)

_WRITE_EVERY, _SYNC_EVERY = 0.04, 0.5


class Writer:
    def __init__(self) -> None:
        self._queue: deque[tuple[RollingLog, int, bytes]] = deque()
        self._logs: set[RollingLog] = set()
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="writer")
        self._thread.start()

    def append(self, file: RollingLog, utc: int, line: bytes) -> None:
        self._queue.append((file, utc, line))

    def close(self) -> None:
        """Write what is waiting, and stop."""
        self._stopping.set()
        self._thread.join()

    def _run(self) -> None:
        synced, problem, stopping = time.monotonic(), None, False
        while not stopping:
            stopping = self._stopping.wait(_WRITE_EVERY)
            to_disk = stopping or time.monotonic() - synced > _SYNC_EVERY
            synced = time.monotonic() if to_disk else synced
            try:
                self._write(to_disk)
            except OSError as error:
                if str(error) != problem:
                    log.error("cannot write the logs, and will keep trying: %s", error)
                problem = str(error)
        for file in self._logs:
            file.close()

    def _write(self, to_disk: bool) -> None:
        for _ in range(len(self._queue)):
            file, utc, line = self._queue[0]
            self._logs.add(file)
            file.append(utc, line)
            self._queue.popleft()
        for file in self._logs:
            file.flush(to_disk=to_disk)
