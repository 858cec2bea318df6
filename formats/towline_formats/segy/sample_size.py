"""Notices a sample format whose size does not lead from one trace header to the next."""

import dataclasses
import os
from typing import BinaryIO

import numpy as np

from towline_formats.errors import InputError
from towline_formats.segy import codecs
from towline_formats.segy.fields import FILE_HEADER_BYTES, TEXT_BYTES, TRACE_FIELDS, TRACE_HEADER_BYTES
from towline_formats.segy.file_header import FileHeader

_DOUBLE, _ONE_BYTE = 6, 8
_HEADERS_COMPARED = 8


def checked(file: BinaryIO, header: FileHeader) -> tuple[FileHeader, list[str]]:
    """The header to read the file with, and warnings. Raises InputError if the user must name the format."""
    stated = codecs.FORMATS[header.sample_format]
    size = _evident_size(file, header)
    if size in (None, stated.size):
        return header, []
    found = f"bytes 3225-3226 give sample format {header.sample_format} ({stated.name}), but the traces have"
    # Before revision 2 gave it to doubles, some recorders used 6 for single bytes.
    if (header.sample_format, size) == (_DOUBLE, 1):
        note = f"{found} one byte a sample. They are read as format {_ONE_BYTE}; if unsigned, give --sample-format 16"
        return dataclasses.replace(header, sample_format=_ONE_BYTE), [note]
    fitting = ", ".join(f"{code} ({each.name})" for code, each in codecs.FORMATS.items() if each.size == size)
    raise InputError(
        f"{found} {size * 8} bits a sample. Name the true format with sample_format (--sample-format): {fitting}"
    )


def _evident_size(file: BinaryIO, header: FileHeader) -> int | None:
    """The bytes in a sample, by the places at which the first trace header repeats. The least that fits is taken."""
    first = header.get("FirstTraceOffset") or FILE_HEADER_BYTES + TEXT_BYTES * header["NumberOfExtTextualHeaders"]
    end = os.fstat(file.fileno()).st_size - TRACE_HEADER_BYTES
    if not FILE_HEADER_BYTES <= first <= end or header.get("ExtraTraceHeaders"):
        return None

    def header_at(place: int) -> bytes:
        file.seek(place)
        return file.read(TRACE_HEADER_BYTES)

    model = header_at(first)
    length = int.from_bytes(model[TRACE_FIELDS["ns"].span], header.byte_order)
    if header.length not in (0, length) and length:  # one of the two counts is wrong, which explains any misfit
        return None
    for size in (1, 2, 3, 4, 8):
        step = TRACE_HEADER_BYTES + size * (length or header.length)
        places = range(first + step, end + 1, step)[:_HEADERS_COMPARED]
        if places and all(_is_alike(header_at(place), model) for place in places):
            return size
    return None


def _is_alike(data: bytes, model: bytes) -> bool:
    """Mostly the same, also where the model is not zero, and with the same count and interval of samples."""
    if any(data[TRACE_FIELDS[name].span] != model[TRACE_FIELDS[name].span] for name in ("ns", "dt")):
        return False
    words, model_words = np.frombuffer(data, np.uint16), np.frombuffer(model, np.uint16)
    same = words == model_words
    return bool(same.mean() > 0.5 and same[model_words != 0].any())
