"""Finds and gathers bytes in a large buffer, in steps that fit the processor's cache."""

from collections.abc import Iterator

import numpy as np

from towline_formats.table import Array

PADDING = 256
"""Zeros that a buffer needs after its text, so that fixed-size reads near the end stay inside it."""

_BYTES_IN_CACHE = 1 << 21  # smaller steps lose more in passing between threads than they gain


def padded(*pieces: bytes | memoryview | Array) -> Array:
    return np.concatenate([*(np.frombuffer(piece, np.uint8) for piece in pieces), np.zeros(PADDING, np.uint8)])


def windows(buffer: Array, width: int) -> Array:
    """An item of `width` bytes for each place in the buffer."""
    return np.ndarray(len(buffer) - width + 1, f"V{width}", buffer, strides=(1,))


def gather(buffer: Array, starts: Array, width: int) -> Array:
    """The bytes from each start, as an array (width, lines): each byte position is contiguous."""
    # numpy transposes an item at a time, whatever its size, so the bytes are moved as words of four. Each byte is
    # then the lowest of the word that starts at it, and a narrowing cast takes many of those in one instruction.
    count = (width + 3) // 4
    step = max(1, min(len(starts), _BYTES_IN_CACHE // (8 * count)))
    text = np.empty((count, 4, len(starts)), np.uint8)
    room = np.empty(count * step + 1, "<u4")
    words = room[:-1].reshape(count, step)
    from_each_byte = np.ndarray((count, 4, step), "<u4", room, strides=(4 * step, 1, 4))
    lines = windows(buffer, 4 * count)
    for first in range(0, len(starts), step):
        rows = lines[starts[first : first + step]].view("<u4").reshape(-1, count)
        words[:, : len(rows)] = rows.T
        text[:, :, first : first + step] = from_each_byte[:, :, : len(rows)]
    return text.reshape(4 * count, len(starts))[:width]


def bits_where(buffer: Array, compare: np.ufunc, byte: int) -> Array:
    """A bit for each byte of the buffer, the first in the lowest place."""
    return np.concatenate([np.packbits(compare(part, byte), bitorder="little") for part in _slices(buffer)])


def count_of(buffer: Array, byte: int) -> int:
    return sum(int(np.count_nonzero(part == byte)) for part in _slices(buffer))


def places_of(buffer: Array, byte: int) -> Array:
    """Where a byte other than zero stands in a padded buffer. It is quickest if no two are within 16 bytes."""
    bits = bits_where(buffer, np.equal, byte)
    words = bits[: len(bits) // 2 * 2].view("<u2")
    places = np.flatnonzero(words != 0)
    found = words.take(places)
    below = found - np.uint16(1)
    if (found & below).any():
        return np.flatnonzero(buffer == byte)
    places <<= 4
    places += np.bitwise_count(below)
    return places


def _slices(buffer: Array) -> Iterator[Array]:
    return (buffer[at : at + _BYTES_IN_CACHE] for at in range(0, len(buffer), _BYTES_IN_CACHE))
