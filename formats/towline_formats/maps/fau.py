"""Multibeam soundings in EIVA's FAU format."""

import struct
from pathlib import Path

import numpy as np

from towline_formats.errors import InputError, warn
from towline_formats.files.inputs import opened
from towline_formats.files.paths import PathLike
from towline_formats.recognition.fau import MARKS, RECORD_SIZE, order_without_header
from towline_formats.table import TIME, Table

__all__ = ["read"]

_FIELDS = (
    *(("north", "i4"), ("east", "i4"), ("depth", "i4"), ("seconds", "i4"), ("angle", "i2"), ("heave", "i1")),
    *(("roll", "i1"), ("quality", "u1"), ("amplitude", "i1"), ("pitch", "i1"), ("hundredths", "u1")),
)
_LENGTH_AT = 64  # where the header states its own length
_REJECTED = 0x80


def read(path: PathLike) -> Table:
    """A row for each sounding. Those that an editor has rejected are kept, with 1 in `Rejected`."""
    with opened(Path(path)) as file:
        content = file.read()
    order, start = MARKS.get(content[:8]), 0
    if order:
        (start,) = struct.unpack_from(f"{order}i", content[: _LENGTH_AT + 4].ljust(_LENGTH_AT + 4, b"\0"), _LENGTH_AT)
        if not _LENGTH_AT + 4 <= start <= len(content):
            raise InputError(f"{path}: byte {_LENGTH_AT}: the header's length is {start}, in a file of {len(content)}")
    elif not (order := order_without_header(content)):
        raise InputError(f"{path}: it has no FAU header, and does not begin with FAU soundings")
    count, left = divmod(len(content) - start, RECORD_SIZE)
    if left:
        warn(f"{path}: it ends {left} bytes into a sounding, which is left out")
    records = np.frombuffer(content, [(name, order + kind) for name, kind in _FIELDS], count, start)
    hundredths = records["seconds"].astype(np.int64) * 100 + records["hundredths"]
    return Table(
        {
            "GpsTime": (hundredths * 10_000_000).view(TIME),
            "GpsE": records["east"] / 100,
            "GpsN": records["north"] / 100,
            "WaterDepth": records["depth"] / 100,
            "BeamAngle": records["angle"] / 100,
            "MotionHeave": records["heave"] / -50,
            "MotionRoll": records["roll"] / 10,
            "MotionPitch": records["pitch"] / 10,
            "BeamAmplitude": records["amplitude"].astype(int),
            "BeamQuality": (records["quality"] % _REJECTED).astype(int),
            "Rejected": (records["quality"] // _REJECTED).astype(int),
        }
    )
