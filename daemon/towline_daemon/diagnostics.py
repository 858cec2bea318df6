"""Messages for the operator that can neither flood nor block."""

import atexit
import logging
import queue
import sys
import threading
import time
from contextlib import suppress

from towline_formats import plugins

log = logging.getLogger("towline")

_REPEAT_AFTER = 60.0
_named_problems: set[str] = set()


class Throttle:
    """Says a problem once, and after that how often it recurs, at most every minute."""

    def __init__(self) -> None:
        self._said: dict[str, tuple[float, int]] = {}

    def warn(self, text: str, key: str | None = None) -> None:
        now, key = time.monotonic(), key or text
        said, count = self._said.get(key, (None, 0))
        if said is None or now - said >= _REPEAT_AFTER:
            log.warning("%s%s", text, f" ({count + 1} times since it was last reported)" if count else "")
            said, count = now, -1
        if len(self._said) > 100:
            self._said.clear()
        self._said[key] = said, count + 1


class _ThreadedStderr(logging.Handler):
    """A terminal on hold, or a full pipe, stops only this handler's thread."""

    def __init__(self) -> None:
        super().__init__()
        self._lines: queue.Queue[str | None] = queue.Queue(1000)
        self._thread = threading.Thread(target=self._write, name="stderr", daemon=True)
        self._thread.start()
        atexit.register(self._finish)

    def emit(self, record: logging.LogRecord) -> None:
        with suppress(queue.Full):
            self._lines.put_nowait(self.format(record))

    def _write(self) -> None:
        with open(sys.stderr.fileno(), "wb", buffering=0, closefd=False) as stderr:
            while (line := self._lines.get()) is not None:
                with suppress(OSError):
                    stderr.write(line.encode(errors="backslashreplace") + b"\n")

    def _finish(self) -> None:
        with suppress(queue.Full):
            self._lines.put_nowait(None)
            self._thread.join(2)


def name_broken_plug_ins() -> None:
    """Each once. A service knows only of the kinds of plug-in that it uses."""
    for problem in plugins.problems():
        if problem not in _named_problems:
            _named_problems.add(problem)
            log.warning("%s", problem)


def report_to_stderr() -> None:
    handler = _ThreadedStderr()
    formatter = logging.Formatter("%(asctime)s %(levelname)s %(message)s", "%Y-%m-%dT%H:%M:%SZ")
    formatter.converter = time.gmtime
    handler.setFormatter(formatter)
    logging.basicConfig(level=logging.INFO, handlers=[handler])
