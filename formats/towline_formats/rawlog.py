r"""The line format of Towline's raw log, as `docs/log-format.md` gives it. No numpy: the logger writes it.

>>> escape(b"$HEHDT,218.53,T*12\r\n"), escape(b"\x01+0033m\r"), escape(b".")
(b'$HEHDT,218.53,T*12', b'\\x01+0033m\\r', b'.\\c')
"""

import json
import re
import time
from collections.abc import Mapping
from typing import Any

from towline_formats.times import SECOND, iso

VERSION = 1
SIGNATURE = b"# towline-log "
PARTIAL = b"# partial "
"""Starts a note that holds the record of an unfinished message. It counts only as the last line of a file."""
LATE = b"# late "
"""Starts a note that the record on the next line was stamped late."""
RESCUED = "_rescued-"
"""Stands before the name of a stream whose own folder could not be written."""
CHECKSUMS = "SHA256SUMS"
QUALITIES = "PNHU"
END_MARKS = {b"\\r": b"\r", b"\\n": b"\n", b"\\c": b""}
"""How a line says that its message did not end in CR LF."""

# A backslash stands as it is unless it would read as an escape or an end mark.
_UNSAFE = re.compile(rb"[^ -~]|\\(?=x[0-9a-f]{2}|[rnc]\Z)")
_PLAIN = bytes(range(32, 127)).replace(b"\\", b"")
_ESCAPE = re.compile(rb"\\x([0-9a-f]{2})")
_NOTE = re.compile(rb"# ([a-z][a-z-]*) (\{.*\})")


def escape(message: bytes) -> bytes:
    """Received bytes, terminator included, as the text of a record."""
    if message.endswith(b"\r\n"):
        body, mark = message[:-2], b""
    elif message.endswith(b"\n"):
        body, mark = message[:-1], b"\\n"
    elif message.endswith(b"\r"):
        body, mark = message[:-1], b"\\r"
    else:
        body, mark = message, b"\\c"
    if body.translate(None, _PLAIN):
        body = _UNSAFE.sub(lambda match: b"\\x%02x" % match[0][0], body)
    return body + mark


def printable(data: str) -> str:
    """A message as the bus carries it, without its line end, and with no byte that could drive a terminal."""
    return escape(data.encode("latin-1", "replace").rstrip(b"\r\n") + b"\r\n").decode()


def unescape(text: bytes) -> bytes:
    """The inverse of `escape`."""
    body, ending = (text[:-2], END_MARKS[text[-2:]]) if text[-2:] in END_MARKS else (text, b"\r\n")
    return _ESCAPE.sub(lambda match: bytes([int(match[1], 16)]), body) + ending


def record(pc_time: int, utc: int, quality: str, message: bytes) -> bytes:
    return stamped(iso(pc_time), iso(utc), quality, message)


def stamped(pc_time: str, utc: str, quality: str, message: bytes) -> bytes:
    """A record, from times that are already text."""
    return f"{pc_time} {utc} {quality} ".encode() + escape(message) + b"\n"


def note(kind: str, content: Mapping[str, Any]) -> bytes:
    """A `#` line: settings, or something that happened between two records."""
    return f"# {kind} {json.dumps(content)}\n".encode()


def marked_late(line: bytes, stall: Mapping[str, Any]) -> bytes:
    """A record behind its `late` note. Write the two as one, so that no roll or loss can part them."""
    return note("late", stall) + line


def stall_in_words(facts: Mapping[str, Any]) -> str:
    """What a `stall` or `late` note says."""
    return f"the logger stalled for {facts.get('seconds')} s from {facts.get('from')}"


def parse_note(line: bytes) -> tuple[str, dict[str, Any]] | None:
    """The inverse of `note`; None for any other comment."""
    if match := _NOTE.fullmatch(line.rstrip()):
        try:
            return match[1].decode(), json.loads(match[2])
        except (ValueError, RecursionError):
            return None
    return None


def header(settings: Mapping[str, Any]) -> bytes:
    return SIGNATURE + b"%d\n" % VERSION + note("stream", settings)


def file_stem(instant: int) -> str:
    return time.strftime("%Y%m%d_%H%M%S", time.gmtime(instant // SECOND))
