"""Carries what the judge knows across a restart of `towline live`, so that a false position is still doubted after it.

The file is only a cache. It starts with a digest of the judge's code, its settings and the content, and is ignored
unless all three are the same.
"""

import hashlib
import io
import math
import pickle
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache
from importlib import resources
from pathlib import Path
from typing import Any

from towline_daemon.diagnostics import Throttle
from towline_daemon.live.court import Court
from towline_formats.columns import Flag
from towline_formats.errors import InputError
from towline_formats.files.writing import replacing
from towline_processing.judge.verdicts import Judge
from towline_processing.survey.sections.judging import Judging

_SAVE_EVERY = 30.0  # seconds; and at once when a doubt begins or ends
_PACKAGE = "towline_processing.judge"
_OTHER_CLASSES = {("builtins", "complex"), ("collections", "deque"), (Flag.__module__, "Flag")}
_DIGEST_SIZE = hashlib.sha256().digest_size


class _Packer(pickle.Pickler):
    def persistent_id(self, part: Any) -> str | None:
        return "settings" if type(part) is Judging else None

    def reducer_override(self, part: Any) -> Any:
        return (Flag, (int(part),)) if type(part) is Flag else NotImplemented  # some Pythons would call `getattr`


class _Unpacker(pickle.Unpickler):
    """Makes only the judge's own objects, so that the file cannot run anything."""

    def __init__(self, content: bytes, settings: Judging) -> None:
        super().__init__(io.BytesIO(content))
        self._settings = settings

    def persistent_load(self, _: Any) -> Judging:
        return self._settings

    def find_class(self, module: str, name: str) -> Any:
        if (module, name) in _OTHER_CLASSES or (module.startswith(f"{_PACKAGE}.") and name.isidentifier()):
            found = super().find_class(module, name)
            if isinstance(found, type) and found.__module__ == module:
                return found
        raise pickle.UnpicklingError(f"{module}.{name} is no part of the judge")


@cache
def _code_digest() -> bytes:
    sources = sorted(each.read_bytes() for each in resources.files(_PACKAGE).iterdir() if each.name.endswith(".py"))
    return hashlib.sha256(b"".join(sources)).digest()


def _digest(court: Court, content: bytes) -> bytes:
    return hashlib.sha256(_code_digest() + repr((court.settings, court.receivers)).encode() + content).digest()


class JudgeMemory:
    def __init__(self, database: Path) -> None:
        self._path = database.with_name(f"{database.name.removesuffix('.sqlite')}.judge")
        self._thread = ThreadPoolExecutor(1, "judge's memory")
        self._writing: Future[None] | None = None
        self._throttle = Throttle()
        self._saved_at, self._was_at_rest = -math.inf, True

    def recall(self, court: Court) -> Judge | None:
        try:
            stored = self._path.read_bytes()
            if stored[:_DIGEST_SIZE] != _digest(court, content := stored[_DIGEST_SIZE:]):
                return None
            judge = _Unpacker(content, court.settings).load()
        except (OSError, pickle.UnpicklingError):
            return None
        return judge if isinstance(judge, Judge) else None

    def keep(self, court: Court, now: float) -> None:
        """Call this often. A slow disk gets fewer copies."""
        is_due = now - self._saved_at >= _SAVE_EVERY or court.is_at_rest != self._was_at_rest
        if is_due and (self._writing is None or self._writing.done()):
            self._saved_at, self._was_at_rest = now, court.is_at_rest
            self._save(court)

    def close(self, court: Court) -> None:
        self._save(court)
        self._thread.shutdown()

    def _save(self, court: Court) -> None:
        if court.has_heard_a_fix:
            _Packer(packed := io.BytesIO()).dump(court.judge)
            self._writing = self._thread.submit(self._write, _digest(court, packed.getvalue()) + packed.getvalue())

    def _write(self, stored: bytes) -> None:
        try:
            with replacing(self._path) as file:
                file.write(stored)
        except InputError as error:
            self._throttle.warn(f"{error}; a restart would end every doubt about the receivers")
