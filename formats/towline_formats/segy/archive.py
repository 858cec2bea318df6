"""A section as a JPEG 2000 picture of its samples and a MATLAB file of its headers."""

import dataclasses
import io
import os
import struct
import zlib
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from PIL import Image, Jpeg2KImagePlugin
from scipy.io import loadmat, savemat

from towline_formats.errors import InputError
from towline_formats.files.inputs import opened
from towline_formats.files.paths import PathLike
from towline_formats.files.writing import replacing
from towline_formats.segy import codecs, file_header
from towline_formats.segy.fields import EXTENSION_BYTES
from towline_formats.segy.file_header import ByteOrder, FileHeader
from towline_formats.segy.section import AsRead, Segy
from towline_formats.segy.trace_headers import known_fields
from towline_formats.table import Array, Table

__all__ = ["read", "write"]

VERSION = 1
MOST_SAMPLES = 2**30
_MAT_HEADER_BYTES = 128
_COMPRESSED = 15
_MOST_HEADER_BYTES = 2**31
_TOP = 0xFFFF
_ORDERS: dict[str, ByteOrder] = {"b": "big", "l": "little"}
_SAMPLES_AT_ONCE = 2**22


def paths(stem: PathLike) -> tuple[Path, Path]:
    """The .mat and the .jp2 file. `stem` may have either extension, or none."""
    path = Path(stem)
    name = path.stem if path.suffix.lower() in (".mat", ".jp2") else path.name
    return path.with_name(f"{name}.mat"), path.with_name(f"{name}.jp2")


def write(stem: PathLike, section: Segy, *, ratio: float = 1.0) -> None:
    """Packs a section into `<stem>.jp2` and `<stem>.mat`. Samples are scaled to 16 bits, and compressed to 1/`ratio` of
    that.

    With a ratio of 1 the picture loses nothing, so whole numbers that span up to 16 bits come back exactly.
    """
    headers, picture = paths(stem)
    samples = section.samples
    if not ratio >= 1:
        raise InputError(f"the compression ratio must be 1 or more, not {ratio}")
    if not 0 < samples.size <= MOST_SAMPLES:
        raise InputError(f"{picture}: an archive holds 1 to {MOST_SAMPLES} samples, not {samples.size}")
    missing = ~np.isfinite(samples)
    low, step = _offset_and_step(samples[~missing] if missing.any() else samples)
    codes = np.empty(samples.shape[::-1], "<u2")
    for first in range(0, len(samples), rows := max(_SAMPLES_AT_ONCE // samples.shape[1], 1)):
        part = np.where(missing[first : first + rows], 0, samples[first : first + rows]).astype(float)
        codes[:, first : first + rows] = np.clip(np.rint(part / step - low / step), 0, _TOP).T
    content = {
        "SgyHead": _file_struct(section.file_header, section.trailer),
        "Head": {name: _for_matlab(values) for name, values in section.headers.items() if values.dtype.kind in "iuf"},
        "Archive": {
            "Version": float(VERSION),
            "Low": low,
            "Step": step,
            "Size": np.array(codes.shape, float),
            "Missing": np.packbits(missing) if missing.any() else np.zeros(0, np.uint8),
        },
    }
    lossy = {"irreversible": True, "quality_mode": "rates", "quality_layers": [ratio]} if ratio > 1 else {}
    Image.fromarray(codes).save(encoded := io.BytesIO(), "JPEG2000", **lossy)
    content["Archive"]["Checksum"] = float(zlib.crc32(encoded.getbuffer()))
    with replacing(headers) as header_file, replacing(picture) as picture_file:
        picture_file.write(encoded.getbuffer())
        savemat(header_file, content, long_field_names=True, do_compression=True, oned_as="row")


def read(stem: PathLike) -> Segy:
    """Unpacks an archive, given either of its files or their name without extension."""
    headers, picture = paths(stem)
    with opened(headers) as file:
        try:
            _verify(file)
            content = loadmat(file, variable_names=("SgyHead", "Head", "Archive"))
            facts, head, top = (_members(content[name]) for name in ("Archive", "Head", "SgyHead"))
            if (version := facts["Version"].item()) != VERSION:
                raise InputError(f"is an archive of version {version:g}, and this Towline reads version {VERSION}")
            header, table = _file_header(top), _table(head)
            low, step, checksum = (float(facts[name].item()) for name in ("Low", "Step", "Checksum"))
            width, count = map(int, facts["Size"].ravel())
            mask, trailer = facts["Missing"].astype(np.uint8).ravel(), top["Trailer"].astype(np.uint8).tobytes()
            if (
                count != len(table)
                or not 0 < width * count <= MOST_SAMPLES
                or len(mask) not in (0, -(-width * count // 8))
            ):
                raise InputError("its sizes contradict one another")
        except InputError:
            raise
        except Exception as error:  # scipy has no error of its own for a damaged file
            raise InputError(f"is damaged, or is not the header file of a Towline archive ({error!r})") from None
    with opened(picture) as file:
        if zlib.crc32(data := file.read()) != checksum:
            raise InputError(f"is damaged, or does not belong to {headers.name}")
        # Image.open would refuse the size of a long line.
        if (image := Jpeg2KImagePlugin.Jpeg2KImageFile(io.BytesIO(data))).size != (count, width):
            raise InputError(f"has {image.size[0]} traces of {image.size[1]} samples, unlike {headers.name}")
        codes = np.asarray(image).T
    dtype = np.dtype(codecs.FORMATS[header.sample_format].kind)
    levels = low + step * np.arange(_TOP + 1)
    is_whole = dtype.kind in "iu" and np.iinfo(dtype).min <= low <= np.iinfo(dtype).max and step == 1 and low % 1 == 0
    if is_whole and not len(mask):
        samples = np.minimum(levels, np.iinfo(dtype).max).astype(dtype)[codes]
    else:
        samples = levels.astype(np.promote_types(dtype, np.float32))[codes]
    if len(mask):
        samples[np.unpackbits(mask, count=samples.size).reshape(samples.shape).view(bool)] = np.nan
    return Segy(samples, table, header, trailer, [], AsRead(width, bool(len(mask)), 0, "", {}))


def _verify(file: BinaryIO) -> None:
    """Tries the checksum of each variable, because scipy acts on sizes in it before it gets that far."""
    file.seek(_MAT_HEADER_BYTES)
    while tag := file.read(8):
        kind, size = struct.unpack("<2I", tag)
        inflater, room = zlib.decompressobj(), _MOST_HEADER_BYTES
        data = file.read(min(size, os.fstat(file.fileno()).st_size))
        while kind == _COMPRESSED and not inflater.eof and room > 0:
            if not (piece := inflater.decompress(data, 2**24)):
                break
            data, room = inflater.unconsumed_tail, room - len(piece)
        if not inflater.eof:
            raise ValueError("a variable is cut short, too large or not compressed")
    file.seek(0)


def _offset_and_step(values: Array) -> tuple[float, float]:
    """The value of code 0, and of one step."""
    low, high = (float(values.min()), float(values.max())) if values.size else (0.0, 0.0)
    is_whole = high - low <= _TOP and (values.dtype.kind in "iu" or not (values % 1).any())
    return low, 1.0 if is_whole or high == low else high / _TOP - low / _TOP


def _for_matlab(values: Array) -> Array:
    """Doubles, as Ge0MLib holds them, wherever they are exact."""
    fits = values.dtype.kind == "f" or (values.ndim == 1 and (abs(values) < 2**53).all())
    return values.astype(float) if fits else values


def _file_struct(header: FileHeader, trailer: bytes) -> dict[str, Any]:
    raw = {
        "TextualFileHeader": header.text_bytes,
        "BinaryFileHeader": header.binary_bytes,
        "ExtTextualHeaders": header.extended_bytes,
        "Trailer": trailer,
    }
    return (
        {name: np.frombuffer(data, np.uint8) for name, data in raw.items()}
        | {name: float(header[name]) for name in header.fields}
        | {"Endian": header.byte_order[0], "FDataSampleFormat": float(header.sample_format)}
    )


def _members(variable: Array) -> dict[str, Array]:
    return {name: variable[name].item() for name in variable.dtype.names or ()}


def _file_header(top: dict[str, Array]) -> FileHeader:
    text, binary, extended = (
        top[name].astype(np.uint8).tobytes() for name in ("TextualFileHeader", "BinaryFileHeader", "ExtTextualHeaders")
    )
    header = file_header.parse(text + binary, _ORDERS[top["Endian"].item()], int(top["FDataSampleFormat"].item()))
    return dataclasses.replace(header, extended_bytes=extended)


def _table(head: dict[str, Array]) -> Table:
    fields, table = known_fields(EXTENSION_BYTES in head), Table()
    for name, values in head.items():
        if name in fields:
            table[name] = values.ravel().astype(fields[name].kind if fields[name].size == 8 else np.int64)
        else:
            table[name] = values if name == EXTENSION_BYTES or len(values) > 1 else values.ravel()
    return table
