"""Everything in a SEG-Y file before its first trace."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

import numpy as np

from towline_formats.errors import InputError, suggestion
from towline_formats.recognition.segy import starts_with_card
from towline_formats.segy import codecs, text_header
from towline_formats.segy.fields import (
    BINARY_FIELDS,
    FILE_HEADER_BYTES,
    REVISION_2_1_FIELDS,
    REVISION_2_FIELDS,
    TEXT_BYTES,
    Field,
    fitted,
)
from towline_formats.segy.text_header import TextEncoding

ByteOrder = Literal["big", "little"]
BYTE_ORDER_MARK = 0x01020304
_REVISION = BINARY_FIELDS["SegyFormatRevisionNumber"]


@dataclass(frozen=True)
class FileHeader:
    """The text header, the binary header and the extended text headers, byte for byte.

    `header["dt"]` gives a binary field, and `replace` gives a changed copy.
    """

    text_bytes: bytes = field(repr=False)
    binary_bytes: bytes = field(repr=False)
    extended_bytes: bytes = field(repr=False)
    byte_order: ByteOrder
    sample_format: int
    """The format that the samples are in; if it was forced, `DataSampleFormat` still holds what the file said."""

    @property
    def text(self) -> str:
        """The text header: 3200 characters without line ends."""
        return text_header.decode(self.text_bytes)

    @property
    def text_lines(self) -> list[str]:
        """The text header as 40 lines, for showing."""
        return text_header.lines(self.text)

    @property
    def text_encoding(self) -> TextEncoding:
        """ "ebcdic" or "ascii"."""
        return text_header.encoding_of(self.text_bytes)

    @property
    def extended_text(self) -> list[str]:
        """The 3200 characters of each extended text header."""
        data = self.extended_bytes
        return [text_header.decode(data[start : start + TEXT_BYTES]) for start in range(0, len(data), TEXT_BYTES)]

    @property
    def revision(self) -> int:
        """0, 1 or 2. Writers disagree on which of the two bytes holds it."""
        first, second = self.binary_bytes[_REVISION.span]
        return number if (number := first or second) in (1, 2) else 0

    @cached_property
    def fields(self) -> Mapping[str, Field]:
        """The binary fields of this file's revision."""
        if self.revision < 2:
            return BINARY_FIELDS
        is_2_1 = self.binary_bytes[_REVISION.span] == b"\2\1"
        return BINARY_FIELDS | REVISION_2_FIELDS | (REVISION_2_1_FIELDS if is_2_1 else {})

    @property
    def _order(self) -> str:
        """The byte order as numpy spells it."""
        return ">" if self.byte_order == "big" else "<"

    @property
    def length(self) -> int:
        """Samples per trace by the binary header; may be 0."""
        return int(self.get("Extns") or self["ns"])

    @property
    def interval(self) -> float:
        """Sample interval in microseconds by the binary header; may be 0."""
        exact = self.get("Extdt")
        return float(exact if exact > 0 and math.isfinite(exact) else self["dt"])

    def __getitem__(self, name: str) -> Any:
        if name not in self.fields:
            raise KeyError(f"no binary header field {name!r}: {suggestion(str(name), self.fields)}")
        start, kind = self.fields[name]
        return np.frombuffer(self.binary_bytes, self._order + kind, 1, start)[0].item()

    def get(self, name: str) -> Any:
        """A binary field, or 0 if this revision lacks it."""
        return self[name] if name in self.fields else 0

    def to_bytes(self) -> bytes:
        """All of it, as it stands in a file."""
        return self.text_bytes + self.binary_bytes + self.extended_bytes

    def replace(
        self,
        fields: Mapping[str, float] | None = None,
        *,
        text: str | None = None,
        text_encoding: TextEncoding | None = None,
        byte_order: ByteOrder | None = None,
        sample_format: int | None = None,
    ) -> "FileHeader":
        """A copy with other binary fields, text (3200 characters or up to 40 lines), byte order or sample format.

        Setting a field of revision 2 makes it a header of that revision.
        """
        header, values = self, dict(fields or {})
        if text is not None or text_encoding:
            card = self.text if text is None else text_header.card(text)
            encoded = text_header.encode(card, text_encoding or self.text_encoding)
            header = dataclasses.replace(header, text_bytes=encoded)
        if byte_order and byte_order != self.byte_order:
            header = header._in_byte_order(byte_order)
        if sample_format is not None:
            header = dataclasses.replace(header, sample_format=codecs.checked(sample_format))
            values.setdefault("DataSampleFormat", sample_format)
        if self.revision < 2 and values.keys() & REVISION_2_FIELDS.keys():
            header = header._as_revision_2()
        binary = bytearray(header.binary_bytes)
        for name, value in values.items():
            if name not in header.fields:
                raise InputError(f"there is no binary header field {name!r}: {suggestion(name, header.fields)}")
            binary[header.fields[name].span] = fitted(name, header.fields[name], value, header._order).tobytes()
        return dataclasses.replace(header, binary_bytes=bytes(binary))

    def _in_byte_order(self, byte_order: ByteOrder) -> "FileHeader":
        binary = bytearray(self.binary_bytes)
        for each in set(self.fields.values()) - {_REVISION}:
            binary[each.span] = binary[each.span][::-1]
        return dataclasses.replace(self, binary_bytes=bytes(binary), byte_order=checked_order(byte_order))

    def _as_revision_2(self) -> "FileHeader":
        binary = bytearray(self.binary_bytes)
        for each in REVISION_2_FIELDS.values():
            binary[each.span] = bytes(each.size)
        binary[_REVISION.span] = b"\2\0"
        return dataclasses.replace(self, binary_bytes=bytes(binary)).replace({"ByteOrderMark": BYTE_ORDER_MARK})


def checked_order(byte_order: ByteOrder) -> ByteOrder:
    if byte_order not in ("big", "little"):
        raise InputError(f"the byte order is 'big' or 'little', not {byte_order!r}")
    return byte_order


def blank(notes: str = "") -> FileHeader:
    """A big-endian header of revision 1, for IEEE floats and metres."""
    text = text_header.encode(text_header.standard_card(notes))
    header = FileHeader(text, bytes(FILE_HEADER_BYTES - TEXT_BYTES), b"", "big", 5)
    return header.replace(
        {
            "DataTracePerEnsemble": 1,
            "DataSampleFormat": 5,
            "EnsembleFold": 1,
            "TraceSorting": 1,
            "MeasurementSystem": 1,
            "SegyFormatRevisionNumber": 0x0100,
            "FixedLengthTraceFlag": 1,
        }
    )


def parse(start: bytes, byte_order: ByteOrder | None = None, sample_format: int | None = None) -> FileHeader:
    """From a file's first 3600 bytes, so without extended text. Order and format are detected unless given."""
    if len(start) < FILE_HEADER_BYTES:
        what = "is SEG-Y, but cut short" if starts_with_card(start) else "is not SEG-Y"
        raise InputError(f"{what}: it has {len(start)} bytes, and the headers alone take {FILE_HEADER_BYTES}")
    text, binary = start[:TEXT_BYTES], start[TEXT_BYTES:FILE_HEADER_BYTES]
    if not byte_order and binary[REVISION_2_FIELDS["ByteOrderMark"].span] == b"\2\1\4\3":
        raise InputError("bytes 3297-3300 say that its bytes are swapped in pairs, which is not supported")
    orders: tuple[ByteOrder, ...] = (checked_order(byte_order),) if byte_order else ("big", "little")
    header = max((FileHeader(text, binary, b"", order, 0) for order in orders), key=_byte_order_evidence)
    code = header["DataSampleFormat"]
    if sample_format is None and code not in codecs.FORMATS:
        raise InputError(
            f"bytes 3225-3226 give sample format {code}, which does not exist. If this is SEG-Y, name its format "
            "with sample_format (--sample-format)"
        )
    return dataclasses.replace(header, sample_format=codecs.checked(code if sample_format is None else sample_format))


def _byte_order_evidence(header: FileHeader) -> tuple[bool, bool, int]:
    """For its byte order. Codes are small numbers, and turn into large ones when read the wrong way round."""
    codes = ("DataSampleFormat", "DataTracePerEnsemble", "TraceSorting", "MeasurementSystem", "FixedLengthTraceFlag")
    return (
        header["DataSampleFormat"] in codecs.FORMATS,
        header.get("ByteOrderMark") == BYTE_ORDER_MARK,
        sum(0 < header[name] < 256 for name in codes),
    )
