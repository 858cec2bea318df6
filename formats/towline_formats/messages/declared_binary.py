"""The layout of a declared binary message: a frame of fixed size that opens with its prefix."""

import re
import struct
from collections.abc import Callable
from typing import Any

from towline_formats.errors import InputError
from towline_formats.messages.checksums import METHODS
from towline_formats.messages.declarations import BINARY_ITEMS, FieldDeclaration, MessageDeclaration, checksum_of
from towline_formats.messages.declared_text import number_field
from towline_formats.messages.fields import Field, Number
from towline_formats.messages.layouts import Layout, Packet
from towline_formats.messages.telegrams import LONGEST, Protocol, Telegram


def binary_layout(message: MessageDeclaration, declared: list[FieldDeclaration], options: dict[str, Any]) -> Layout:
    try:
        prefix, suffix = message.prefix.encode("latin-1"), message.suffix.encode("latin-1")
    except UnicodeEncodeError:
        raise InputError(r"prefix and suffix must be bytes; write them as '\x90'") from None
    if not prefix:
        raise InputError(r"a binary message needs a prefix, the bytes that open it, such as '\xAA\x55'")
    items = "B" * len(prefix)
    built: list[Field] = [Number("_prefix")] * len(prefix)
    for field in declared:
        if field.optional:
            raise InputError("a binary message has a fixed size, so no field is optional")
        if field.type in BINARY_ITEMS:
            items += BINARY_ITEMS[field.type]
            built.append(number_field(message, field))
        elif field.type == "skip" and field.width and 0 < field.width < 1000:
            items += "B" * field.width
            built += [Number("_skipped")] * field.width
        else:
            raise InputError(
                f"in a binary message, each field is one of {', '.join(BINARY_ITEMS)}, or skip with a width"
            )
    fields = struct.Struct(("<" if message.byte_order == "little" else ">") + items)
    checksum = checksum_of(message)
    size = fields.size + (METHODS[checksum.method].size if checksum else 0) + len(suffix)
    if size > LONGEST:
        raise InputError(f"it has {size} bytes, and the most is {LONGEST}")
    if not (checksum or suffix):
        return Packet(message.name, fields.format, *built, headers=[re.escape(prefix)], **options)
    protocol = Protocol((prefix,), len(prefix), lambda _: size, _check(message, fields.size, suffix))
    return Telegram(message.name, protocol, lambda frame, _: fields.unpack_from(frame), *built, **options)


def _check(message: MessageDeclaration, covered_to: int, suffix: bytes) -> Callable[[bytes], bool]:
    checksum = checksum_of(message)
    if checksum is None:
        return lambda frame: frame.endswith(suffix)
    if checksum.mark or checksum.written != "hex":
        raise InputError("in a binary message the checksum is bytes, so it takes no `mark` and no `written`")
    method, order = METHODS[checksum.method], checksum.byte_order or message.byte_order

    def holds(frame: bytes) -> bool:
        written = int.from_bytes(frame[covered_to : covered_to + method.size], order)
        return frame.endswith(suffix) and method.of(frame[checksum.skip : covered_to]) == written

    return holds
