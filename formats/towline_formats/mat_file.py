"""MATLAB's file format 5, for structs, cells, numbers and text.

scipy writes text as UTF-8 but counts its characters, and Octave then cuts it short. MATLAB itself writes UTF-16.
"""

import struct
from collections.abc import Mapping
from typing import Any, BinaryIO, TypeAlias

import numpy as np

from towline_formats.table import Array

_Chunks: TypeAlias = list[bytes]

_INT8, _UINT8, _INT32, _UINT32, _DOUBLE, _MATRIX, _UTF8, _UTF16, _UTF32 = 1, 2, 5, 6, 9, 14, 16, 17, 18
_CELL_CLASS, _STRUCT_CLASS, _CHAR_CLASS, _DOUBLE_CLASS, _UINT8_CLASS = 1, 2, 4, 6, 9
_LOGICAL, _COMPLEX = 0x200, 0x800
_NAME_BYTES = 64
_HEADER = b"MATLAB 5.0 MAT-file, written by Towline".ljust(116) + bytes(8) + b"\x00\x01IM"


def write(file: BinaryIO, name: str, value: Any) -> None:
    """A mapping is a struct, and a list a row of cells. An array of single letters is a character matrix."""
    file.writelines([_HEADER, *_matrix(value, name)])


def _element(kind: int, *content: bytes) -> _Chunks:
    size = sum(map(len, content))
    if 0 < size <= 4:
        return [struct.pack("<HH", kind, size), *content, bytes(4 - size)]
    return [struct.pack("<II", kind, size), *content, bytes(-size % 8)]


def _matrix(value: Any, name: str = "") -> _Chunks:
    flags, shape, content = _parts_of(value)
    head = _element(_UINT32, struct.pack("<II", flags, 0)) + _element(_INT32, np.array(shape, "<i4").tobytes())
    return _element(_MATRIX, *head, *_element(_INT8, name.encode()), *content)


def _parts_of(value: Any) -> tuple[int, tuple[int, ...], _Chunks]:
    """Its class with any flags, its shape and its content."""
    if isinstance(value, Mapping):
        content = _element(_INT32, struct.pack("<i", _NAME_BYTES))
        content += _element(_INT8, *(name.encode().ljust(_NAME_BYTES, b"\0") for name in value))
        return _STRUCT_CLASS, (1, 1), content + [chunk for each in value.values() for chunk in _matrix(each)]
    if isinstance(value, list):
        return _CELL_CLASS, (1, len(value)), [chunk for each in value for chunk in _matrix(each)]
    if isinstance(value, str):
        return _CHAR_CLASS, (1, len(value)) if value else (0, 0), _text(value)
    array = np.atleast_2d(value)
    if array.dtype.kind == "U":
        return _CHAR_CLASS, array.shape, _text(array.astype("<U1").tobytes("F").decode("utf-32-le"))
    if array.dtype.kind == "b":
        return _UINT8_CLASS | _LOGICAL, array.shape, _element(_UINT8, array.tobytes("F"))
    if array.dtype.kind == "c":
        return _DOUBLE_CLASS | _COMPLEX, array.shape, _doubles(array.real) + _doubles(array.imag)
    return _DOUBLE_CLASS, array.shape, _doubles(array)


def _doubles(array: Array) -> _Chunks:
    return _element(_DOUBLE, array.astype("<f8", copy=False).tobytes("F"))


def _text(text: str) -> _Chunks:
    """In the narrowest encoding that has one unit for each character."""
    if text.isascii():
        return _element(_UTF8, text.encode())
    kind, codec = (_UTF16, "utf-16-le") if max(text) <= "\uffff" else (_UTF32, "utf-32-le")
    return _element(kind, text.encode(codec, "replace"))
