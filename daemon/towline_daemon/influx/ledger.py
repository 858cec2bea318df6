"""What the server has been given, kept in a file so that a restart owes neither more nor less."""

from collections import deque
from pathlib import Path

import msgspec

from towline_daemon.diagnostics import log
from towline_daemon.influx.following import BEGINNING, Places, Record
from towline_daemon.influx.points import Decoded
from towline_formats.errors import too_new, unreadable
from towline_formats.files.writing import replacing

VERSION = 1

_NOTE_EVERY = 30.0  # seconds of the logs
_LONGEST_DOUBT = 6 * 3600.0


class _Version(msgspec.Struct):
    version: int


class _Saved(_Version):
    """`sent` is how far the server has the logs. After a restart they are read from `reread`, which is earlier.

    That gives the judge and the derived values the past that they had, and so the same points.
    """

    target: str
    sent: Places = {}
    reread: Places = {}


class Ledger:
    """`target` names the server and what it is to have. `lead_in` is the seconds of past that any value needs."""

    def __init__(self, path: Path, target: str, lead_in: float) -> None:
        self._path, self._lead_in = path, lead_in
        self._saved = _load(path, target)
        self._written = msgspec.json.encode(self._saved)
        self.reread = dict(self._saved.reread)
        self._reached = dict(self.reread)
        self._notes: deque[tuple[float, Places]] = deque()
        self._next_note = 0.0
        self._last_rest = 0.0

    def is_owed(self, record: Record) -> bool:
        return record.place > self._saved.sent.get(record.key, BEGINNING)

    def passed(self, decoded: Decoded) -> None:
        """Is told of every record, in order, as its points are queued."""
        now = decoded.now
        self._reached[decoded.record.key] = decoded.record.place
        # A judge that began in the middle of a fault would take it for the truth.
        if decoded.is_at_rest or now - self._last_rest > _LONGEST_DOUBT:
            self._last_rest = now
            if now >= self._next_note:
                self._notes.append((now, dict(self._reached)))
                self._next_note = now + _NOTE_EVERY

    def all_delivered(self) -> None:
        """The server has the points of every record that has `passed`."""
        sent = self._saved.sent
        sent |= {key: place for key, place in self._reached.items() if place > sent.get(key, BEGINNING)}
        while self._notes and self._notes[0][0] <= self._last_rest - self._lead_in:
            self._saved.reread = self._notes.popleft()[1]

    def save(self) -> None:
        if (content := msgspec.json.encode(self._saved)) != self._written:
            with replacing(self._path, durable=True) as file:
                file.write(content)
            self._written = content


def _load(path: Path, target: str) -> _Saved:
    """When in doubt all is sent again, which makes no doubles."""
    try:
        content = path.read_bytes()
    except FileNotFoundError:
        return _Saved(VERSION, target)
    except OSError as error:
        raise unreadable(path, error) from None
    try:
        if (version := msgspec.json.decode(content, type=_Version).version) <= VERSION:
            saved = msgspec.json.decode(content, type=_Saved)
    except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
        log.warning("%s: is damaged (%s), so all the logs are sent again", path, error)
        return _Saved(VERSION, target)
    if version > VERSION:
        raise too_new(path, version)
    if saved.target != target:
        log.info("[influx] has changed, so all the logs are sent")
        return _Saved(VERSION, target)
    return saved
