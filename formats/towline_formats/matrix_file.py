"""Ge0MLib's temporary file for a matrix."""

import math
import os
import struct
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from towline_formats.errors import InputError
from towline_formats.files.inputs import opened
from towline_formats.files.paths import PathLike
from towline_formats.files.writing import replacing
from towline_formats.table import Array

__all__ = ["read", "write"]

_MARK = b"ge0mlib_Data"
_MOST_DIMENSIONS = 32
_VALUES_AT_ONCE = 2**20


def read(path: PathLike) -> Array:
    """Loads a matrix. Ge0MLib's axes are reversed, so that its (samples, traces) become (traces, samples)."""
    with opened(Path(path)) as file:
        if file.read(len(_MARK)) != _MARK:
            raise InputError(f"is no matrix file: it does not begin with {_MARK.decode()}")
        count = int.from_bytes(file.read(8), "little")
        if not 2 <= count <= _MOST_DIMENSIONS or len(sizes := file.read(8 * count)) < 8 * count:
            raise InputError(f"byte 12: it is cut short, or has {count} dimensions")
        shape, left = struct.unpack(f"<{count}Q", sizes), os.fstat(file.fileno()).st_size - file.tell()
        if 8 * math.prod(shape) != left or math.prod(filter(None, shape)) >= 2**56:
            stated = " by ".join(map(str, shape))
            raise InputError(f"byte 20: its size is given as {stated}, but {left} bytes of values follow")
        return np.fromfile(file, "<f8").reshape(shape[::-1])


def write(path: PathLike, matrix: ArrayLike) -> None:
    """Saves a matrix as doubles, for `read` or Ge0MLib. A vector is one trace."""
    values = np.atleast_2d(matrix)
    if values.dtype.kind not in "biuf":
        raise InputError(f"{path}: the file holds real numbers, not {values.dtype}")
    step = max(_VALUES_AT_ONCE // max(math.prod(values.shape[1:]), 1), 1)
    with replacing(Path(path)) as file:
        file.write(_MARK + struct.pack(f"<{values.ndim + 1}Q", values.ndim, *values.shape[::-1]))
        for first in range(0, len(values), step):
            file.write(values[first : first + step].astype("<f8").tobytes())
