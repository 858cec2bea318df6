"""Messages that a user declares in the survey file, without code."""

import math
import re
from typing import Literal

import msgspec

from towline_formats.columns import Column, Interpolation, describe
from towline_formats.elementwise import unless
from towline_formats.errors import InputError
from towline_formats.messages import fields, status
from towline_formats.messages.fields import Field
from towline_formats.messages.layouts import Derive, Layout, Line, Row, Sentence
from towline_formats.messages.nmea import position_unless

_NMEA_PREFIX = re.compile(r"[$!]([A-Z][A-Z0-9]+(?:,\d{1,3})?),?")
_REAL = rf"{fields.DECIMAL}(?:[eE][-+]?\d{{1,2}})?"
_FILLED_BY_READER = {"CompTime", "RecvTime", "TimeQuality", "TimeOfDay", "Message", "Talker", "Device", "QMask"}
_DATES = {
    "ddmmyy": (r"(\d\d)(\d\d)(\d\d)", "dmy"),
    "yyyymmdd": (r"(\d{4})[-/.]?(\d\d)[-/.]?(\d\d)", "ymd"),
    "ddmmyyyy": (r"(\d\d)[-/.]?(\d\d)[-/.]?(\d{4})", "dmy"),
    "mmddyyyy": (r"(\d\d)[-/.]?(\d\d)[-/.]?(\d{4})", "mdy"),
}

FieldType = Literal[
    "number", "hex", "text", "skip", "latitude", "longitude", "time", "ddmmyy", "yyyymmdd", "ddmmyyyy", "mmddyyyy"
]  # fmt: skip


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


class MessageDeclaration(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """A `[[message]]` of the survey file. A field given as a bare name is a number, and "-" is skipped."""

    name: str
    fields: list[str | FieldDeclaration]
    prefix: str = ""
    suffix: str = ""
    delimiter: str = ","


def layout_of(message: MessageDeclaration) -> Layout:
    try:
        return _layout(message)
    except InputError as error:
        raise InputError(f"message {message.name!r}: {error}") from None


def _layout(message: MessageDeclaration) -> Layout:
    declared = [_full_declaration(field) for field in message.fields]
    if not declared or not message.delimiter:
        raise InputError("it needs at least one field, and a delimiter that is not empty")
    if not (message.prefix + message.suffix + message.delimiter).isascii():
        raise InputError("prefix, suffix and delimiter must be ASCII")
    fixed_width = any(field.width is not None for field in declared)
    if fixed_width and not all(field.width and 0 < field.width < 1000 for field in declared):
        raise InputError("in a fixed-width message every field needs a width, from 1 to 999")

    built = [
        _fixed_width_field(field) if fixed_width else _delimited_field(field, message.delimiter) for field in declared
    ]
    columns = [column for field in built for column in field.columns]
    repeatable = {field.name for field in declared if field.type in ("number", "hex")}
    if twice := [name for name in columns if columns.count(name) > 1 and name not in repeatable]:
        raise InputError(f"only numbers may share a name, as channels, but {twice[0]!r} is given twice")
    if "_day" in columns and "_seconds" not in columns:
        raise InputError("a date field needs a time field")
    options = {
        "about": "declared in the survey file",
        "definitions": [_definition(field) for field in declared if field.name in columns],
        "derive": _position_rule(declared, columns),
    }

    if address := _NMEA_PREFIX.fullmatch(message.prefix):
        if fixed_width or message.delimiter != ",":
            raise InputError(f"{message.prefix} starts an NMEA sentence, so its fields are parted by commas")
        return Sentence(address[1], *built, name=message.name, **options)  # type: ignore[arg-type]
    if fixed_width:
        parts: list[Field | str] = [re.escape(message.prefix), *built]
    else:
        between = _delimiter_pattern(message.delimiter)
        start = f"{re.escape(message.prefix)}(?:{between})?+" if message.prefix else " *+"
        parts = [start, *[part for field in built for part in (between, field)][1:], f"(?:{between})?"]
    return Line(
        message.name,
        *parts,
        f"{re.escape(message.suffix)} *",
        distinctive=len(message.prefix) > 1,
        pinned=len(message.prefix) if re.search(r"\d", message.prefix) else 0,
        **options,  # type: ignore[arg-type]
    )


def _position_rule(declared: list[FieldDeclaration], columns: list[str]) -> Derive | None:
    """A position follows the message's fix quality, status and mode, if it has any of them."""
    texts = {field.name for field in declared if field.type == "text"}
    single = {name for name in columns if columns.count(name) == 1}
    numbers = single - texts
    stated = (numbers & {"GpsFixQuality"}) | (single & texts & {"GpsStatus", "GpsMode"})
    is_geographic = {"GpsLat", "GpsLon"} <= numbers
    grid = [name for name in ("GpsE", "GpsN") if name in numbers]
    if not stated:
        return (lambda row: position_unless(False, row)) if is_geographic else None

    def derive(row: Row) -> Row:
        void, not_measured = status.of_named_columns({name: row[name] for name in stated})
        result = {name: unless(void, row[name]) for name in grid} | status.not_measured_if(not_measured)
        return result | (position_unless(void, row) if is_geographic else {"_void": void})

    return derive if is_geographic or grid else None


def _full_declaration(field: str | FieldDeclaration) -> FieldDeclaration:
    if isinstance(field, str):
        field = FieldDeclaration(field)
    if field.name == "-":
        return msgspec.structs.replace(field, name="", type="skip")
    if field.type in ("number", "hex", "text"):
        if not re.fullmatch(r"[^\W\d_]\w*", field.name):
            raise InputError(f"{field.name!r} is no column name: use a letter, then letters, digits or _")
        if field.name in _FILLED_BY_READER or field.name == "GpsTime":
            raise InputError(f'the reader fills {field.name}; for the message\'s own UTC use type = "time"')
    if field.scale == 0:
        raise InputError(f"the scale of {field.name} is 0")
    return field


def _definition(field: FieldDeclaration) -> Column:
    known = describe(field.name)
    return Column(
        field.name,
        known.unit if field.unit is None else field.unit,
        known.meaning,
        field.interpolation or ("step" if field.type == "text" else known.interpolation),
        "text" if field.type == "text" else "number",
    )


def _delimiter_pattern(delimiter: str) -> str:
    return r"[ \t]++" if delimiter == " " else re.escape(delimiter)


def _number(field: FieldDeclaration, pattern: str) -> Field:
    kind = fields.HEX if field.type == "hex" else fields.NUMBER
    return fields.Number(
        field.name, field.min, field.max, pattern=pattern, scale=field.scale, offset=field.offset, kind=kind
    )


def _position_or_time_field(field: FieldDeclaration, before_hemisphere: str) -> Field:
    if field.type == "latitude":
        return fields.Latitude(field.name or "GpsLat", before_hemisphere)
    if field.type == "longitude":
        return fields.Longitude(field.name or "GpsLon", before_hemisphere)
    if field.type == "time":
        return fields.TimeOfDay(separator=":?")
    return fields.Date(*_DATES[field.type])


def _delimited_field(field: FieldDeclaration, delimiter: str) -> Field:
    # Between blanks a field cannot be empty; between other delimiters it can, and may be padded.
    blanks = delimiter == " "
    form = "({})" if blanks else " *+((?:{})?) *+"
    if field.type in ("number", "hex"):
        return _number(field, form.format(_REAL if field.type == "number" else "[0-9A-Fa-f]{1,12}"))
    if field.type in ("text", "skip"):
        anything = r"[^ \t\0]+" if blanks else rf"[^{re.escape(delimiter[0])}\0]*"
        return fields.Text(field.name, anything) if field.type == "text" else fields.Skip(anything)
    return fields.Group(
        "" if blanks else " *+", _position_or_time_field(field, f"(?:{_delimiter_pattern(delimiter)})?")
    )


def _fixed_width_field(field: FieldDeclaration) -> Field:
    width = f"{{{field.width}}}"
    if field.type in ("number", "hex"):
        return _number(field, rf"([-+ .\deE]{width})" if field.type == "number" else f"([0-9A-Fa-f]{width})")
    if field.type in ("text", "skip"):
        return fields.Text(field.name, rf"[^\0]{width}") if field.type == "text" else fields.Skip(f".{width}")
    raise InputError(f"a fixed-width field is a number, hex, text or skip, not {field.type}")
