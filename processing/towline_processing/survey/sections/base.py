"""What the sections of the survey file are made of."""

import datetime
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Annotated, Literal, TypeAlias, TypeVar

import msgspec
from msgspec import Meta

from towline_formats.errors import suggestion
from towline_formats.times import MILLISECOND

Metres = Annotated[float, Meta(ge=-1e5, le=1e5)]
Length = Annotated[float, Meta(ge=0, le=1e5)]
Seconds = Annotated[float, Meta(ge=-86_400, le=86_400)]
Zone = Annotated[float, Meta(ge=-14, le=14)]
Period = Annotated[float, Meta(ge=0.001, le=86_400)]
Delay = Annotated[float, Meta(ge=0, le=2)]
Degrees = Annotated[float, Meta(ge=-360, le=360)]
Positive = Annotated[float, Meta(gt=0, le=1e9)]
Percent = Annotated[float, Meta(ge=0, le=100)]
Names = str | list[str]
Baud = Annotated[int, Meta(gt=0, le=12_000_000)]
RecordType = Literal["S", "G", "Q", "A", "T", "C", "V", "E", "Z"]
T = TypeVar("T")

Key: TypeAlias = tuple[str | int, ...]
"""A place in the survey file, such as ("towed", 0, "cable")."""
Problem: TypeAlias = tuple[Key, str]

# Names become folders, files and bus topics. Those that start with _ are Towline's own.
_NAME = re.compile(r"[^\W_][\w.+-]{0,63}")


class Section(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """A table of the survey file. Its annotated attributes are the keys, and any other key is an error."""


class Offset(Section, frozen=True):
    """A place on board, in metres from the vessel's reference point."""

    forward: Metres = 0.0
    starboard: Metres = 0.0
    up: Metres = 0.0


class Angles(Section, frozen=True):
    """Degrees by which an instrument is turned on the vessel."""

    heading: Degrees = 0.0
    pitch: Degrees = 0.0
    roll: Degrees = 0.0


def as_list(value: str | Sequence[T]) -> list[str | T]:
    return [value] if isinstance(value, str) else list(value)


def as_utc(time: datetime.datetime) -> int:
    """Nanoseconds, to the nearest millisecond. A time without a zone is UTC."""
    return round(time.replace(tzinfo=time.tzinfo or datetime.UTC).timestamp() * 1000) * MILLISECOND


def bad_names(section: str, names: Iterable[str], reserved: Iterable[str] = ()) -> Iterator[Problem]:
    """Of the tables of a `[[section]]`, those whose name is taken or unfit for a file."""
    taken = set(reserved)
    for index, name in enumerate(names):
        if not _NAME.fullmatch(name):
            yield (section, index, "name"), f"{name!r} will be a file name: use a letter or digit, then also _ . + -"
        elif name.lower() in taken:
            yield (section, index, "name"), f"{name!r} is already taken"
        taken.add(name.lower())


def unknown_names(key: Key, value: object, what: str, choices: Sequence[str]) -> Iterator[Problem]:
    """Of the names that a key gives, those that are not among the survey's streams, objects or the like."""
    for name in value if isinstance(value, list) else [value]:
        if isinstance(name, str) and name not in choices:
            yield key, f"there is no {what} {name!r}; {suggestion(name, choices)}"
