"""Turns a message that a user declares in the survey file into a layout."""

import re
import struct
from typing import Any

import msgspec

from towline_formats.columns import Column, describe
from towline_formats.elementwise import unless
from towline_formats.errors import InputError
from towline_formats.messages import status
from towline_formats.messages.declarations import BINARY_ITEMS, missing_marks, with_bytes
from towline_formats.messages.declarations import FieldDeclaration as FieldDeclaration
from towline_formats.messages.declarations import MessageDeclaration as MessageDeclaration
from towline_formats.messages.declared_binary import binary_layout
from towline_formats.messages.declared_text import text_layout
from towline_formats.messages.layouts import Derive, Layout, Row
from towline_formats.messages.nmea import position_unless

FILLED_BY_READER = {"CompTime", "RecvTime", "TimeQuality", "TimeOfDay", "Message", "Talker", "Device", "QMask"}
_NUMBERS = ("number", "hex", *BINARY_ITEMS)
_OWN_COLUMN = {"latitude": "GpsLat", "longitude": "GpsLon"}


def layout_of(message: MessageDeclaration) -> Layout:
    try:
        return _layout(message)
    except InputError as error:
        raise InputError(f"message {message.name!r}: {error}") from None


def _layout(message: MessageDeclaration) -> Layout:
    declared = [_full_declaration(message, field) for field in message.fields]
    if not declared or not message.delimiter:
        raise InputError("it needs at least one field, and a delimiter that is not empty")
    columns = [column for field in declared if (column := _column_of(field))]
    repeatable = {field.name for field in declared if field.type in _NUMBERS}
    if twice := [name for name in columns if columns.count(name) > 1 and name not in repeatable]:
        raise InputError(f"only numbers may share a name, as channels, but {twice[0]!r} is given twice")
    if "_day" in columns and "_seconds" not in columns:
        raise InputError("a date field needs a time field")
    options: dict[str, Any] = {
        "about": "declared in the survey file",
        "definitions": [_definition(field) for field in declared if field.name in columns],
        "derive": _position_rule(declared, columns),
    }
    message = msgspec.structs.replace(message, prefix=with_bytes(message.prefix), suffix=with_bytes(message.suffix))
    is_binary = any(field.type in BINARY_ITEMS for field in declared)
    if is_binary and any(field.before is not None for field in declared):
        raise InputError("`before` is only for a message of text")
    return (binary_layout if is_binary else text_layout)(message, declared, options)


def _column_of(field: FieldDeclaration) -> str:
    if field.type in (*_NUMBERS, "text", *_OWN_COLUMN):
        return field.name or _OWN_COLUMN[field.type]
    return {"skip": "", "time": "_seconds"}.get(field.type, "_day")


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


def _full_declaration(message: MessageDeclaration, field: str | FieldDeclaration) -> FieldDeclaration:
    if isinstance(field, str):
        field = FieldDeclaration(field)
    if field.name == "-":
        width = struct.calcsize(BINARY_ITEMS[field.type]) if field.type in BINARY_ITEMS else field.width
        return msgspec.structs.replace(field, name="", type="skip", width=width)
    if field.type in (*_NUMBERS, "text"):
        if not re.fullmatch(r"[^\W\d_]\w*", field.name):
            raise InputError(f"{field.name!r} is no column name: use a letter, then letters, digits or _")
        if field.name in FILLED_BY_READER or field.name == "GpsTime":
            raise InputError(f'the reader fills {field.name}; for the message\'s own UTC use type = "time"')
    if field.scale == 0:
        raise InputError(f"the scale of {field.name} is 0")
    try:
        missing_marks(message, field)
    except ValueError:
        raise InputError("a mark in `missing` must be a number, or a word without digits") from None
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
