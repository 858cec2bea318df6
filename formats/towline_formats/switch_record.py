"""The record of modes and stream switches, as `docs/modes.md` gives it. No numpy: the logger writes it."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Annotated, Literal, NamedTuple

import msgspec
from msgspec import Meta

from towline_formats.errors import InputError, unreadable
from towline_formats.files.record_lines import Count, checked_version, is_record
from towline_formats.files.writing import replacing
from towline_formats.times import iso, parse_iso

VERSION = 1
IN_LOG_FOLDER = "_switches.journal"
NO_END = 2**63 - 1

Switch = Literal["off", "watched", "logged"]
SWITCHES: tuple[Switch, ...] = ("off", "watched", "logged")
"""From the one that does least with a stream."""

_TITLE = b"# towline switch record "


class State(msgspec.Struct, frozen=True, omit_defaults=True):
    """`streams` has those that are not logged. The rest is what decides the next change.

    `lowered` and `raised` are a person's switches, below and above what the mode says. `inside` are the zones that the
    vessel is in. `zone` is the one whose mode is in force, and `earlier` is the mode to go back to after it.
    """

    mode: str | None = None
    streams: dict[str, Switch] = {}
    lowered: dict[str, Switch] = {}
    raised: dict[str, Switch] = {}
    inside: list[str] = []
    zone: str | None = None
    earlier: str | None = None

    def of(self, stream: str) -> Switch:
        return self.streams.get(stream, "logged")


class Change(msgspec.Struct, frozen=True):
    """`by` is who or what made it, and `cause` is what was asked for or had happened."""

    number: Count
    utc: Annotated[str, Meta(pattern=r"^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{6}Z$")]
    by: str
    cause: str
    old: State
    new: State

    @property
    def switched(self) -> list[tuple[str, Switch, Switch]]:
        """Each stream that changed, with its old and its new switch."""
        names = sorted(self.old.streams.keys() | self.new.streams.keys())
        return [
            (name, self.old.of(name), self.new.of(name)) for name in names if self.old.of(name) != self.new.of(name)
        ]


class Stretch(NamedTuple):
    """A time in which a stream was not logged. `change` began it."""

    stream: str
    switch: Switch
    start: int
    end: int
    change: Change

    def cut(self, start: int, end: int) -> "Stretch":
        return self._replace(start=max(self.start, start), end=min(self.end, end))

    @property
    def in_words(self) -> str:
        state = "switched off" if self.switch == "off" else "switched to watched, and not written,"
        until = "onwards" if self.end == NO_END else f"to {_to_the_second(self.end)}"
        why = f"{self.change.cause}, by {self.change.by}"
        return f"{self.stream} was {state} from {_to_the_second(self.start)} {until} ({why})"


def _to_the_second(instant: int) -> str:
    return f"{iso(instant)[:19]}Z"


def _content(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except (FileNotFoundError, NotADirectoryError):
        return b""
    except OSError as error:
        raise unreadable(path, error) from None


def _parsed(path: Path, content: bytes) -> tuple[list[Change], list[str]]:
    changes, damaged = [], []
    for number, line in enumerate(content.removeprefix(b"\xef\xbb\xbf").splitlines(), 1):
        checked_version(path, line.strip(), _TITLE, VERSION)
        if is_record(line.strip(), _TITLE):
            try:
                change = msgspec.json.decode(line, type=Change)
                parse_iso(change.utc)
            except (msgspec.DecodeError, ValueError, RecursionError):
                damaged.append(number)
            else:
                changes.append(change)
    if not damaged:
        return changes, []
    lines = f"line {damaged[0]} is" if len(damaged) == 1 else f"line {damaged[0]} and {len(damaged) - 1} more are"
    return changes, [f"{path}: {lines} damaged, and left out; a change of mode or switch may be missing"]


def read(paths: Iterable[Path]) -> tuple[list[Change], list[str]]:
    """The changes in any of these copies of the record, oldest first, and warnings. A copy may be absent."""
    found: dict[tuple[int, str], Change] = {}
    warnings = []
    for path in paths:
        try:
            changes, damage = _parsed(path, _content(path))
        except InputError as error:
            changes, damage = [], [str(error)]
        found |= {(each.number, each.utc): each for each in changes}
        warnings += damage
    return [found[key] for key in sorted(found)], warnings


def save(path: Path, changes: Sequence[Change]) -> None:
    """Adds the changes that this copy lacks, and returns once they are on the disk.

    The file is replaced whole. So no crash tears a line, and it does not matter which user wrote it last.
    """
    content = _content(path)
    present = {(each.number, each.utc) for each in _parsed(path, content)[0]}
    if lines := [msgspec.json.encode(each) + b"\n" for each in changes if (each.number, each.utc) not in present]:
        with replacing(path, durable=True) as file:
            file.write((content.rstrip(b"\n") or b"%b%d" % (_TITLE, VERSION)) + b"\n")
            file.writelines(lines)


def stretches(changes: Iterable[Change]) -> list[Stretch]:
    """All times in which a stream was watched or off, in the order in which they began."""
    found: list[Stretch] = []
    unended: dict[str, int] = {}
    for change in changes:
        at = parse_iso(change.utc)
        for stream, index in list(unended.items()):
            if change.new.of(stream) != found[index].switch:
                found[index] = found[index]._replace(end=at)
                del unended[stream]
        for stream, switch in change.new.streams.items():
            if stream not in unended and switch != "logged":
                unended[stream] = len(found)
                found.append(Stretch(stream, switch, at, NO_END, change))
    return found


def parts_outside(start: int, end: int, excused: Iterable[Stretch]) -> list[tuple[int, int]]:
    """What is left of a time, once these stretches are taken out of it."""
    parts = []
    for stretch in sorted(excused, key=lambda each: each.start):
        if stretch.start < end and stretch.end > max(start, stretch.start):
            if stretch.start > start:
                parts.append((start, stretch.start))
            start = stretch.end
    return [*parts, (start, end)] if start < end else parts
