"""A bounded queue in front of one folder, emptied by threads, so that no disk can delay a stamp."""

import shutil
import threading
import time
from collections import defaultdict, deque
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from towline_daemon.diagnostics import Throttle, log
from towline_daemon.logger.disk import Folder
from towline_daemon.logger.log_file import FileSpec
from towline_formats import rawlog
from towline_formats.times import iso

_WRITE_EVERY, _SYNC_EVERY, _RETRY_EVERY, _LOOK_EVERY = 0.05, 0.5, 0.25, 1.0
_OVERHEAD = 120  # bytes that Python spends on each waiting record
_LARGEST_WRITE = 1 << 20
_LOSS_SHOWN_FOR = 60.0


@dataclass
class _Gap:
    spec: FileSpec
    first: int
    last: int = 0
    messages: int = 0
    size: int = 0


class Writer:
    """`is_native` folders hold Towline logs, which get checksums and a note of each loss."""

    def __init__(self, root: Path, buffer: int, reserve: int | None, *, is_native: bool = True) -> None:
        self.root, self.buffer, self.reserve = root, buffer, reserve
        self._folder, self._is_native = Folder(root, checksums=is_native), is_native
        self._queue: deque[tuple[FileSpec, bytes | None]] = deque()
        self._taken: list[tuple[FileSpec, list[bytes] | None]] = []
        # Each of these two has one thread that adds to it, so their difference needs no lock.
        self._queued = self._written = 0
        self._gaps: dict[str, _Gap] = {}
        self._throttle = Throttle()
        self._free: int | None = None
        self._rate: deque[tuple[float, int]] = deque(maxlen=120)
        self._bytes = 0
        self.lost = 0
        self.problem: str | None = None
        self.last_turn = time.monotonic()
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._write_forever, name="writer", daemon=True)
        self._thread.start()
        threading.Thread(target=self._sync_forever, name="sync", daemon=True).start()

    def put(self, spec: FileSpec, data: bytes, utc: int, size: int) -> None:
        """A record whose message had `size` bytes; 0 for a note."""
        if self._queued - self._written > self.buffer or (self._gaps and not self.close_gaps()):
            if size:
                gap = self._gaps.setdefault(spec.folder, _Gap(spec, utc))
                gap.spec, gap.last, gap.messages, gap.size = spec, utc, gap.messages + 1, gap.size + size
                self.lost += 1
                self._throttle.warn(f"{self.root}: the buffer is full, so messages are being lost")
            return
        self._queued += len(data) + _OVERHEAD
        self._queue.append((spec, data))

    def finish(self, spec: FileSpec) -> None:
        """Close the file now, rather than when the next one starts."""
        self._queue.append((spec, None))

    def close_gaps(self, *, regardless: bool = False) -> bool:
        """Once there is room again, note what was lost. Returns whether no gap is open any more."""
        if self._queued - self._written > self.buffer // 2 and not regardless:
            return not self._gaps
        for gap in self._gaps.values():
            log.warning(
                "%s: %d messages of %s were lost from %s", self.root, gap.messages, gap.spec.folder, iso(gap.first)
            )
            if self._is_native:
                facts = {"from": iso(gap.first), "to": iso(gap.last), "messages": gap.messages, "bytes": gap.size}
                note = rawlog.note("gap", facts | {"cause": "the disk was full or stalled"})
                self._queued += len(note) + _OVERHEAD
                self._queue.append((gap.spec, note))
        self._gaps.clear()
        return True

    def stop(self) -> None:
        self.close_gaps(regardless=True)
        self._stopping.set()

    def join(self, timeout: float) -> bool:
        """Wait for what was put to be written and sealed. Returns whether it was."""
        self._thread.join(timeout)
        if not (is_done := not self._thread.is_alive() and not self._queue and not self._taken and not self.problem):
            waiting = len(self._queue) + sum(len(lines or ()) for _, lines in self._taken)
            log.error(
                "%s: %d records could not be written: %s", self.root, waiting, self.problem or "the disk has stalled"
            )
        return is_done

    def successor(self, root: Path) -> "Writer":
        """After a failed `join`: a writer that goes on trying, in `root`, with what this one still holds."""
        if self._thread.is_alive():  # stalled in a write, which may yet return
            return self
        heir = Writer(root, self.buffer, self.reserve)
        taken = [(spec, line) for spec, lines in (*self._folder.abandon(), *self._taken) for line in lines or ()]
        for spec, data in (*taken, *self._queue):
            if data:
                heir._queued += len(data) + _OVERHEAD
                heir._queue.append((spec, data))
        log.info("%s: what could not be written will go to %s", self.root, root)
        return heir

    def status(self) -> dict[str, Any]:
        stalled = time.monotonic() - self.last_turn
        return {
            "folder": str(self.root),
            "free_mb": None if self._free is None else self._free // 10**6,
            "hours_left": self._hours_left(),
            "waiting_mb": round((self._queued - self._written) / 1e6, 2),
            "lost": self.lost + self._folder.lost,
            "problem": f"stalled for {stalled:.0f} s" if stalled > 2 else self.problem or self._recent_loss(),
        }

    def _recent_loss(self) -> str | None:
        loss = self._folder.last_loss
        return loss[1] if loss and time.monotonic() - loss[0] < _LOSS_SHOWN_FOR else None

    def path_of(self, folder: str) -> Path | None:
        return self._folder.paths.get(folder)

    def _hours_left(self) -> float | None:
        readings = list(self._rate)
        if self._free is None or len(readings) < 3 or readings[-1][1] == readings[0][1]:
            return None
        return round(
            max(self._free, 0) * (readings[-1][0] - readings[0][0]) / (readings[-1][1] - readings[0][1]) / 3600, 1
        )

    def _write_forever(self) -> None:
        is_last, looked = False, time.monotonic()
        while not is_last:
            is_last = self._stopping.wait(_RETRY_EVERY if self.problem else _WRITE_EVERY)
            try:
                self._check_space(may_use_reserve=is_last)
                if self.problem:
                    self._folder.drain()
                while self._taken or self._queue:
                    self._write_some()
                    self.last_turn = time.monotonic()
                self._folder.drain()
                if time.monotonic() - looked > _LOOK_EVERY:
                    looked = time.monotonic()
                    self._folder.replace_vanished()
                if is_last:
                    for folder in self._folder.paths:
                        self._folder.close(folder)
                    self._folder.sync()
            except OSError as error:
                self.problem = error.strerror or str(error)
                self._throttle.warn(f"{self.root}: cannot write, and will keep trying: {self.problem}")
            else:
                if self.problem:
                    log.info("%s: writing again", self.root)
                self.problem = None
            self.last_turn = time.monotonic()

    def _write_some(self) -> None:
        """One write for each file, however its records were mixed with those of other streams."""
        if not self._taken:
            batches: defaultdict[FileSpec, list[bytes]] = defaultdict(list)
            size = 0
            for _ in range(len(self._queue)):
                spec, data = self._queue.popleft()
                if data is None:
                    self._taken = [*batches.items(), (spec, None)]
                    break
                batches[spec].append(data)
                if (size := size + len(data)) > _LARGEST_WRITE:
                    break
            self._taken = self._taken or list(batches.items())
        while self._taken:
            spec, lines = self._taken[0]
            if lines is None:
                self._folder.close(spec.folder)
            else:
                self._folder.write(spec, lines)
                size = sum(map(len, lines))
                self._written += size + len(lines) * _OVERHEAD
                self._bytes += size
            del self._taken[0]

    def _check_space(self, may_use_reserve: bool) -> None:
        now = time.monotonic()
        if not self._rate or now - self._rate[-1][0] > 0.5 or self.problem:
            self.root.mkdir(parents=True, exist_ok=True)
            disk = shutil.disk_usage(self.root)
            reserve = min(200 * 10**6, disk.total // 50) if self.reserve is None else self.reserve
            self._free = disk.free - reserve if disk.total else None
            self._rate.append((now, self._bytes))
        if self._free is not None and self._free <= 0 and not may_use_reserve:
            raise OSError("the disk is full, but for its reserve")

    def _sync_forever(self) -> None:
        began = time.monotonic()
        while not self._stopping.wait(max(0.05, began + _SYNC_EVERY - time.monotonic())):
            began = time.monotonic()
            try:
                self._folder.sync()
            except OSError as error:
                self._throttle.warn(f"{self.root}: cannot sync: {error.strerror}")
