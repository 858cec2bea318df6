"""The watch's journal: append-only text with a line for each new or changed row. `docs/live.md` describes it."""

import json
import re
import zlib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import xxhash

from towline_formats.errors import unreadable, unwritable
from towline_formats.files.record_lines import checked_version, is_record
from towline_formats.files.writing import append_lines, replacing
from towline_processing.watch_log.tables import Key, Row, as_stored, without_blanks

VERSION = 2

_TITLE = b"# towline watch journal "
_LOSS = b"# lost: "
_RECORD = re.compile(rb"(?P<body>(?P<table>\w+) (?P<row>\{.*\}))(?: (?P<checksum>[0-9a-f]{8}))?")
_MOST_NAMED = 10


class Journal(NamedTuple):
    """`states` has all that each row has been, oldest first. `is_blank` if nothing shows that it is a journal.

    `version` is the latest that it states.
    """

    states: Mapping[Key, Sequence[Row]]
    warnings: Sequence[str]
    is_blank: bool
    version: int = 0


def beside(database: Path) -> Path:
    """Where the database really is, since that is the folder in which the services may write."""
    real = database.resolve()
    return real.with_name(real.name.removesuffix(".sqlite") + ".journal")


def size_and_time(path: Path) -> tuple[int, int] | None:
    """By which a writer sees that something else has changed the journal. None if it is out of reach."""
    try:
        found = path.stat()
    except OSError:
        return None
    return found.st_size, found.st_mtime_ns


class _Parsed(NamedTuple):
    """What the first `size` bytes of a journal gave. `losses` and `damaged` have the numbers of their lines."""

    size: int = 0
    digest: int = 0
    lines: int = 0
    states: Mapping[Key, tuple[Row, ...]] = {}
    losses: tuple[tuple[int, str], ...] = ()
    damaged: tuple[int, ...] = ()
    version: int = 0

    def is_start_of(self, content: bytes) -> bool:
        ends_a_line = len(content) == self.size or content.endswith(b"\n", 0, self.size)
        return ends_a_line and xxhash.xxh3_128_intdigest(memoryview(content)[: self.size]) == self.digest


_last_parsed = _Parsed()


def read(path: Path) -> Journal:
    """Only new lines are parsed. Processing asks again for each survey line, and the dashboard after each entry."""
    global _last_parsed
    try:
        content = path.read_bytes()
    except FileNotFoundError:
        return Journal({}, [], is_blank=True)
    except OSError as error:
        raise unreadable(path, error) from None
    earlier = _last_parsed
    _last_parsed = parsed = _with_the_rest(earlier if earlier.is_start_of(content) else _Parsed(), content, path)
    if not (parsed.version or parsed.states):
        warning = f"{path}: is empty or holds no record of the watch; restore it from a backup if you have one"
        return Journal({}, [warning], is_blank=True)
    return Journal(parsed.states, _warnings(parsed, path), is_blank=False, version=parsed.version)


def _with_the_rest(earlier: _Parsed, content: bytes, path: Path) -> _Parsed:
    """`earlier` is left as it is, since another thread may be using it."""
    if earlier.size == len(content):
        return earlier
    lines = (content[earlier.size :] if earlier.size else content.removeprefix(b"\xef\xbb\xbf")).splitlines()
    states, losses, damaged, stated = dict(earlier.states), [*earlier.losses], [*earlier.damaged], earlier.version
    for number, line in enumerate(lines, earlier.lines + 1):
        is_damaged = b"\0" in line
        for text in map(bytes.strip, re.split(rb"\0+", line)):  # a whole record may follow a block of NULs
            if version := checked_version(path, text, _TITLE, VERSION):
                stated = max(stated, version)
            elif text.startswith(_LOSS):
                losses.append((number, text.removeprefix(_LOSS).decode(errors="replace")))
            elif is_record(text, _TITLE):
                try:
                    table, row = _decoded(text)
                except (ValueError, RecursionError):
                    is_damaged = True
                else:
                    key = table, row["id"]
                    states[key] = (*states.get(key, ()), row)
        if is_damaged:
            damaged.append(number)
    digest = xxhash.xxh3_128_intdigest(content)
    return _Parsed(len(content), digest, earlier.lines + len(lines), states, tuple(losses), tuple(damaged), stated)


def _warnings(parsed: _Parsed, path: Path) -> list[str]:
    warnings = [f"{path}: line {number}: {text}" for number, text in parsed.losses]
    warnings += [
        f"{path}: line {number} is cut short or damaged, as after a power cut, and is left out"
        for number in parsed.damaged[:_MOST_NAMED]
    ]
    if len(parsed.damaged) > _MOST_NAMED:
        warnings.append(f"{path}: {len(parsed.damaged) - _MOST_NAMED} more lines are damaged, and are left out")
    return warnings


def _decoded(text: bytes) -> tuple[str, Row]:
    """A line that a person has added needs no checksum: one that is cut short lacks its closing brace."""
    found = _RECORD.fullmatch(text)
    if not found or (found["checksum"] and int(found["checksum"], 16) != zlib.crc32(found["body"])):
        raise ValueError("not a whole record")
    table = found["table"].decode()
    return table, as_stored(table, json.loads(found["row"]))


def _encoded(table: str, row: Row) -> bytes:
    body = f"{table} {json.dumps(without_blanks(table, row), ensure_ascii=False)}".encode()
    return b"%b %08x\n" % (body, zlib.crc32(body))


def append(path: Path, rows: Mapping[Key, Row], *, with_title: bool = False, losses: Sequence[str] = ()) -> None:
    """Returns once the rows are on the disk. Every reader will warn of the `losses`."""
    lines = [_LOSS + text.encode(errors="backslashreplace") + b"\n" for text in losses]
    lines += [_encoded(table, row) for (table, _), row in rows.items()]
    title = b"%b%d\n" % (_TITLE, VERSION)
    try:
        is_new = not path.exists()
    except OSError as error:
        raise unwritable(path, error) from None
    if is_new or with_title:
        lines.insert(0, title)
    if is_new:
        with replacing(path, durable=True) as file:
            file.write(b"".join(lines))
    else:
        append_lines(path, b"".join(lines))
