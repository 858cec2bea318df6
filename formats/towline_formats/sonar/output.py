"""Copies stretches of a file, with changes laid over them."""

from collections.abc import Sequence
from typing import BinaryIO, NamedTuple

import numpy as np

from towline_formats.errors import InputError
from towline_formats.sonar.source import Source
from towline_formats.table import Array

_BLOCK = 4 << 20


class Patch(NamedTuple):
    """The first `lengths[n]` bytes of `rows[n]` belong at `offsets[n]`. Offsets rise."""

    offsets: Array
    lengths: Array
    rows: Array


def differences(offsets: Array, lengths: Array, before: Array, after: Array) -> list[Patch]:
    """For records as rows of bytes: a patch that spans what has changed, or none."""
    differs = before != after
    if not len(places := np.flatnonzero(differs.any(axis=0))):
        return []
    rows, first, end = differs.any(axis=1), places[0], places[-1] + 1
    return [Patch(offsets[rows] + first, np.minimum(lengths[rows], end) - first, after[rows, first:end])]


def copy(source: Source, starts: Array, ends: Array, patches: Sequence[Patch], output: BinaryIO) -> None:
    """The stretches must be in the order of the file."""
    if not len(starts):
        return
    with source.opened() as file:
        position = int(starts[0])
        while (first := int(np.searchsorted(ends, position, "right"))) < len(starts):
            position = max(position, int(starts[first]))
            last = int(np.searchsorted(starts, position + _BLOCK))
            block = np.empty(min(_BLOCK, int(ends[last - 1]) - position), np.uint8)
            file.seek(position)
            if file.readinto(block) < len(block):  # type: ignore[attr-defined]
                raise InputError(f"{source.path}: has become shorter since it was read")
            for patch in patches:
                _apply(patch, block, position)
            begins, stops = np.maximum(starts[first:last] - position, 0), ends[first:last] - position
            breaks = np.flatnonzero(begins[1:] != stops[:-1])
            for begin, stop in zip(begins[np.append(0, breaks + 1)], stops[np.append(breaks, -1)], strict=True):
                output.write(block[begin:stop].data)
            position += len(block)


def _apply(patch: Patch, block: Array, start: int) -> None:
    rows = slice(*np.searchsorted(patch.offsets, [start - patch.rows.shape[1], start + len(block)]))
    spans = zip((patch.offsets[rows] - start).tolist(), patch.lengths[rows].tolist(), patch.rows[rows], strict=True)
    for at, length, row in spans:
        begin, end = max(at, 0), min(at + length, len(block))
        if begin < end:
            block[begin:end] = row[begin - at : end - at]
