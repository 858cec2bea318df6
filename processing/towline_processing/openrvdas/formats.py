"""A format of the `parse` library, taken apart into its fields and the text between them."""

import re
from dataclasses import dataclass, replace
from typing import Literal

from towline_formats.errors import InputError

Kind = Literal["number", "hex", "text", "latitude", "longitude", "degrees and minutes"]

_PIECE = re.compile(r"(\{\{|\}\})|\{([^{}:]*)(?::([^{}]*))?\}|([^{}]+|.)", re.DOTALL)
_SPECIFICATION = re.compile(r"(?:.?[<>=^])?[-+ ]?\d*(?:\.\d+)?(.*)", re.DOTALL)
_ANY_TALKER = re.compile(r"\A([$!])\{[^{}]*\}(?=[A-Z]{3},)")
_ADDRESS = re.compile(r"[$!]([A-Z][A-Z0-9]+)((?:,[\w.-]+)*)(?=,)")
_NUMBERS = {"d", "f", "F", "e", "g", "od", "of", "og"}
_TEXTS = {"", "w", "W", "l", "S", "D", "ow", "os", "nc", "ns", "ti", "te", "tg", "ta", "tc", "th", "ts", "tt"}


@dataclass(frozen=True)
class Field:
    """`before` is the text since the field before it, and `code` its type as the format has it."""

    before: str
    name: str
    kind: Kind
    code: str = ""


@dataclass(frozen=True)
class Format:
    """`address` is that of an NMEA sentence with any sub-type, as in `PSXN,23`. `GGA` alone takes any talker."""

    fields: tuple[Field, ...]
    suffix: str
    address: str = ""


def format_of(text: str) -> Format:
    """Raises InputError for what no declaration can do."""
    if "(?P<" in text:
        raise InputError("it is a regular expression")
    text, any_talker = _ANY_TALKER.subn(r"\1GP", text.strip())
    address = ""
    if opening := _ADDRESS.match(text):
        address = opening[1] + opening[2]
        text = re.sub(r"\*(\{[^{}]*\}|[0-9A-Fa-f]{2})\Z", "", text[opening.end() :])
        if any_talker:
            address = address[2:]
    fields, suffix = _pieces(text)
    if not fields:
        raise InputError("it has no fields")
    return Format(tuple(_with_positions(fields)), suffix, address)


def _pieces(text: str) -> tuple[list[Field], str]:
    fields, between = [], ""
    for piece in _PIECE.finditer(text):
        brace, name, specification, plain = piece.groups()
        if name is None:
            between += brace[0] if brace else plain
            continue
        code = _SPECIFICATION.findall(specification or "")[0]
        if code == "s":
            between += " "
        else:
            fields.append(Field(between, name.strip(), _kind(code), code))
            between = ""
    return fields, between


def _kind(code: str) -> Kind:
    if code in _NUMBERS:
        return "number"
    if code in ("nlat", "nlat_dir"):
        return "degrees and minutes"
    if code == "x":
        return "hex"
    if code in _TEXTS or re.match(r"%\w", code):
        return "text"
    raise InputError(f"Towline has nothing like the type {code!r}")


def _with_positions(fields: list[Field]) -> list[Field]:
    """Degrees and minutes are joined with the hemisphere that follows them."""
    result: list[Field] = []
    remaining = list(fields)
    while remaining:
        field = remaining.pop(0)
        axis = re.search("lat|lon", field.name, re.IGNORECASE)
        has_side = any(each.kind == "text" and each.before == "," for each in remaining[:1])
        if axis and (field.code == "nlat_dir" or (field.code == "nlat" and has_side)):
            if field.code == "nlat":
                remaining.pop(0)
            field = replace(field, kind="latitude" if axis[0].lower() == "lat" else "longitude")
        elif field.code == "nlat_dir":
            raise InputError(f"the name {field.name!r} does not say whether it is a latitude or a longitude")
        result.append(field)
    return result
