"""The keys of a `[[message]]` in the survey file."""

import math
import re
from typing import Annotated, Literal

import msgspec

from towline_formats.columns import Interpolation
from towline_formats.messages import checksums

ByteOrder = Literal["little", "big"]
FieldType = Literal[
    "number", "hex", "text", "skip", "latitude", "longitude", "time", "ddmmyy", "yyyymmdd", "ddmmyyyy", "mmddyyyy",
    "i8", "u8", "i16", "u16", "i32", "u32", "i64", "u64", "f32", "f64",
]  # fmt: skip
BINARY_ITEMS = {
    "i8": "b", "u8": "B", "i16": "h", "u16": "H", "i32": "i", "u32": "I", "i64": "q", "u64": "Q", "f32": "f", "f64": "d"
}  # fmt: skip


class FieldDeclaration(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """One field of a declared message, with the keys that it has in the survey file."""

    name: str = ""
    type: FieldType = "number"
    width: int | None = None
    unit: str | None = None
    scale: float = 1
    offset: float = 0
    min: float = -math.inf
    max: float = math.inf
    interpolation: Interpolation | None = None
    missing: float | str | list[float | str] = []
    optional: bool = False
    before: str | None = None


class ChecksumDeclaration(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """The checksum of a declared message. It covers all from byte `skip` to the end of the last field."""

    method: checksums.Name
    skip: Annotated[int, msgspec.Meta(ge=0, le=100)] = 0
    mark: str = ""
    covers_mark: bool = False
    written: Literal["hex", "decimal"] = "hex"
    byte_order: ByteOrder | None = None


class MessageDeclaration(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """A `[[message]]` of the survey file. A field given as a bare name is a number, and "-" is skipped."""

    name: str
    fields: list[str | FieldDeclaration]
    prefix: str = ""
    suffix: str = ""
    delimiter: str = ","
    missing: float | str | list[float | str] = []
    checksum: checksums.Name | ChecksumDeclaration | None = None
    byte_order: ByteOrder = "little"


def checksum_of(message: MessageDeclaration) -> ChecksumDeclaration | None:
    return ChecksumDeclaration(message.checksum) if isinstance(message.checksum, str) else message.checksum


def missing_marks(message: MessageDeclaration, field: FieldDeclaration) -> tuple[list[float], list[str]]:
    """The numbers, and the words, that stand for no value in a field."""
    numbers, words = [], []
    for given in (message.missing, field.missing):
        for mark in given if isinstance(given, list) else [given]:
            if isinstance(mark, str) and not re.search(r"\d", mark):
                words.append(mark)
            elif isinstance(mark, str) and field.type == "hex":
                numbers.append(float(int(mark, 16)))
            elif mark != mark:
                words += ["NAN", "NaN", "nan"]
            else:
                numbers.append(float(mark))
    return numbers, words


def with_bytes(text: str) -> str:
    r"""The text with each `\xhh` as that byte, since TOML has no such escape."""
    return re.sub(r"\\x([0-9A-Fa-f]{2})", lambda escape: chr(int(escape[1], 16)), text)
