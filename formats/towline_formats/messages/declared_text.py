"""The layout of a declared message of text: an NMEA sentence, a delimited line, or a line of fixed widths."""

import re
from typing import Any

from towline_formats.errors import InputError
from towline_formats.messages import fields
from towline_formats.messages.checksums import METHODS, Check, hexadecimal
from towline_formats.messages.declarations import (
    FieldDeclaration,
    MessageDeclaration,
    checksum_of,
    missing_marks,
    with_bytes,
)
from towline_formats.messages.fields import REAL, Field, Mark
from towline_formats.messages.layouts import COVERED_FROM, COVERED_TO, WRITTEN_SUM, Delimited, Layout, Line, Sentence

_NMEA_PREFIX = re.compile(r"[$!]((?:[A-Z][A-Z0-9]+|\d[A-Z0-9][A-Z]{3})(?:,[\w.-]+)*),?")
_DATES = {
    "ddmmyy": (r"(\d\d)(\d\d)(\d\d)", "dmy"),
    "yyyymmdd": (r"(\d{4})[-/.]?(\d\d)[-/.]?(\d\d)", "ymd"),
    "ddmmyyyy": (r"(\d\d)[-/.]?(\d\d)[-/.]?(\d{4})", "dmy"),
    "mmddyyyy": (r"(\d\d)[-/.]?(\d\d)[-/.]?(\d{4})", "mdy"),
}
_EXAMPLES = {
    "text": "x", "skip": "x", "hex": "1F", "number": "1.5", "latitude": "5030.0N", "longitude": "00130.0E",
    "time": "120000", "ddmmyy": "010120", "yyyymmdd": "20200101", "ddmmyyyy": "01012020", "mmddyyyy": "01012020",
}  # fmt: skip


def text_layout(message: MessageDeclaration, declared: list[FieldDeclaration], options: dict[str, Any]) -> Layout:
    checksum = checksum_of(message)
    if not (message.prefix + message.suffix + message.delimiter + (checksum.mark if checksum else "")).isascii():
        raise InputError("prefix, suffix and delimiter must be ASCII")
    has_widths = any(field.width is not None for field in declared)
    if has_widths and not all(field.width and 0 < field.width < 1000 for field in declared):
        raise InputError("in a fixed-width message every field needs a width, from 1 to 999")
    required = sum(not field.optional for field in declared)
    if not required or any(field.optional for field in declared[:required]) or (has_widths and declared[-1].optional):
        raise InputError("only the last fields of a delimited message can be optional, and not all of them")
    has_labels = any(field.before is not None for field in declared)
    if has_labels and (has_widths or declared[-1].optional):
        raise InputError("a message with `before` can have no field with a width, and none that is optional")
    if any(field.before == "" or not (field.before or "").isascii() for field in declared):
        raise InputError("`before` must be ASCII, and not empty")

    if address := _NMEA_PREFIX.fullmatch(message.prefix):
        if has_widths or has_labels or message.delimiter != ",":
            raise InputError(f"{message.prefix} starts an NMEA sentence, so its fields are parted by commas")
        if checksum:
            raise InputError(f"{message.prefix} starts an NMEA sentence, which has its own checksum")
        built = [_delimited_field(message, field) for field in declared]
        return Sentence(address[1], *built[:required], tail=built[required:], name=message.name, **options)

    opening, closing, check = _frame(message)
    options |= {
        "distinctive": len(message.prefix) > 1,
        "pinned": len(message.prefix) if re.search(r"\d", message.prefix) else 0,
        "bare": not (message.prefix or checksum),
        "check": check,
        "example": _example(message, declared[:required]),
    }
    if has_widths:
        built = [_fixed_width_field(message, field) for field in declared]
        return Line(message.name, *opening, *built, *closing, " *", **options)
    if message.prefix and declared[0].before is None:
        opening.append(f"(?:{_between(message)})?+")
    if has_labels:
        return Line(message.name, *opening, *_labelled_fields(message, declared), " *", *closing, " *", **options)
    built = [_delimited_field(message, field) for field in declared]
    return Delimited(
        message.name,
        *built[:required],
        tail=built[required:],
        delimiter=message.delimiter,
        opening=opening,
        closing=closing,
        **options,
    )


def _frame(message: MessageDeclaration) -> tuple[list[Mark | str], list[Mark | str], Check | None]:
    """What stands before the fields and after them, and how the line is checked."""
    prefix, suffix = re.escape(message.prefix), re.escape(message.suffix)
    if not (checksum := checksum_of(message)):
        return [prefix], [suffix], None
    method, mark = METHODS[checksum.method], re.escape(with_bytes(checksum.mark))
    written = f"[0-9A-Fa-f]{{{2 * method.size}}}" if checksum.written == "hex" else r"\d{1,10}"
    if checksum.written == "decimal" and not mark:
        written = rf"(?<!\d){written}"
    opening: list[Mark | str] = [f"(?=.{{{checksum.skip}}}", Mark(COVERED_FROM), ")", prefix]
    ending: list[Mark | str] = [mark, Mark(COVERED_TO)] if checksum.covers_mark else [Mark(COVERED_TO), mark]
    read = hexadecimal if checksum.written == "hex" else int
    return opening, [*ending, Mark(WRITTEN_SUM, written), suffix], Check(method, read)


def _example(message: MessageDeclaration, declared: list[FieldDeclaration]) -> str:
    """A line of this form, to find other declarations that would take it. Its checksum is not right."""
    if declared[0].width:
        text = "".join(("x" if field.type in ("text", "skip") else "1") * (field.width or 0) for field in declared)
    else:
        text = "".join(
            lead + _EXAMPLES[field.type] for lead, field in zip(_leads(message, declared), declared, strict=True)
        )
    if checksum := checksum_of(message):
        text += with_bytes(checksum.mark) + "00" * METHODS[checksum.method].size
    return message.prefix + text + message.suffix


def _between(message: MessageDeclaration) -> str:
    return r"[ \t]++" if message.delimiter == " " else re.escape(message.delimiter)


def _leads(message: MessageDeclaration, declared: list[FieldDeclaration]) -> list[str]:
    """The text that stands before each field."""
    usual = ["", *[message.delimiter] * (len(declared) - 1)]
    return [with_bytes(field.before) if field.before else each for field, each in zip(declared, usual, strict=True)]


def _labelled_fields(message: MessageDeclaration, declared: list[FieldDeclaration]) -> list[Field | str]:
    """Fields that each have their own text before them. Blanks around that text may come and go."""
    leads = _leads(message, declared)
    parts: list[Field | str] = []
    for field, lead, following in zip(declared, leads, [*leads[1:], message.suffix], strict=True):
        words = r"[ \t]*+".join(map(re.escape, re.findall(r"[^ \t]+", lead)))
        parts.append(r"[ \t]++" if lead and not words else rf"[ \t]*{words}[ \t]*+")
        ends_at_blank = following.isspace()
        if field.type in ("text", "skip"):
            anything = r"[^ \t\0]+" if ends_at_blank else _up_to(following.strip())
            parts.append(fields.Text(field.name, anything) if field.type == "text" else fields.Skip(anything))
        elif field.type in ("number", "hex"):
            may_be_empty = "" if ends_at_blank else "?"
            number = number_field(message, field, f"(?:{_number_or_mark(message, field)}){may_be_empty}")
            parts.append(fields.OrDamaged(number, r"[Nn][Aa][Nn]|\*++|/++"))
        else:
            parts.append(_position_or_time_field(field, "[, ]?"))
    return parts


def _up_to(text: str) -> str:
    """Stopping at the first character keeps a line that does not fit from being tried in many ways."""
    return rf"[^{re.escape(text[:1])}\0]*+"


def _number_or_mark(message: MessageDeclaration, field: FieldDeclaration) -> str:
    number = f"({REAL if field.type == 'number' else '[0-9A-Fa-f]{1,12}'})"
    return "|".join([*map(re.escape, missing_marks(message, field)[1]), number])


def number_field(message: MessageDeclaration, field: FieldDeclaration, pattern: str = "(.)") -> fields.Number:
    return fields.Number(
        field.name,
        field.min,
        field.max,
        pattern=pattern,
        scale=field.scale,
        offset=field.offset,
        kind=fields.HEX if field.type == "hex" else fields.NUMBER,
        missing=missing_marks(message, field)[0],
    )


def _position_or_time_field(field: FieldDeclaration, before_hemisphere: str) -> Field:
    if field.type == "latitude":
        return fields.Latitude(field.name or "GpsLat", before_hemisphere)
    if field.type == "longitude":
        return fields.Longitude(field.name or "GpsLon", before_hemisphere)
    if field.type == "time":
        return fields.TimeOfDay(separator=":?")
    return fields.Date(*_DATES[field.type])


def _delimited_field(message: MessageDeclaration, field: FieldDeclaration) -> Field:
    # Between blanks a field cannot be empty; between other delimiters it can, and may be padded.
    blanks = message.delimiter == " "
    if field.type in ("number", "hex"):
        either = _number_or_mark(message, field)
        return number_field(message, field, f"(?:{either})" if blanks else f" *+(?:{either})? *+")
    if field.type in ("text", "skip"):
        anything = r"[^ \t\0]+" if blanks else rf"[^{re.escape(message.delimiter[0])}\0]*"
        return fields.Text(field.name, anything) if field.type == "text" else fields.Skip(anything)
    return fields.Group("" if blanks else " *+", _position_or_time_field(field, f"(?:{_between(message)})?"))


def _fixed_width_field(message: MessageDeclaration, field: FieldDeclaration) -> Field:
    size = field.width or 0
    width = f"{{{size}}}"
    if field.type in ("number", "hex"):
        number = rf"([-+ .\deE]{width})" if field.type == "number" else f"([0-9A-Fa-f]{width})"
        words = [word for word in missing_marks(message, field)[1] if len(word) <= size]
        padded = [re.escape((" " * left + word).ljust(size)) for word in words for left in range(size - len(word) + 1)]
        # Without a prefix, only the characters of its numbers tell the line from others.
        damage = rf"[^\0]{width}" if message.prefix else f"[ NnAa*/]{width}"
        return fields.OrDamaged(number_field(message, field, f"(?:{'|'.join([*padded, number])})"), damage)
    if field.type in ("text", "skip"):
        return fields.Text(field.name, rf"[^\0]{width}") if field.type == "text" else fields.Skip(f".{width}")
    raise InputError(f"a fixed-width field is a number, hex, text or skip, not {field.type}")
