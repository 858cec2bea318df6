"""Vectorised parsing of text lines that share a shape.

An instrument repeats a few shapes endlessly: the same bytes, but for the digits. One line of a shape is parsed
by regular expression. Every other line is compared with it byte by byte, and its numbers are then sums of
digit columns. This is exact, and costs a few array operations per shape instead of Python work per line.
"""

import re
from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise
from typing import TypeAlias

import numpy as np

from towline_formats.messages.fields import FRACTION, HEX, IGNORED, LETTER, NUMBER, PARSERS, TEXT
from towline_formats.messages.mending import Mended
from towline_formats.table import Array

PADDING = 256
"""Spare bytes that a buffer needs after its text, so that fixed-size reads near the end stay inside it."""

Group: TypeAlias = tuple[str, int, int]
"""The kind of a captured group, and its span."""

_EXACT_DIGITS = 15  # a float64 holds any integer of this length
_LINES_IN_CACHE = 8192
_BYTES_IN_CACHE = 1 << 19
_MARKS_IN_WORD = 56  # of 64 bits, up to seven are shifted out
_LOW_BITS = np.array([(1 << count) - 1 for count in range(_MARKS_IN_WORD + 1)], np.uint64)
_HEX_VALUE = np.full(256, 255, np.uint8)
_HEX_VALUE[list(b"0123456789ABCDEFabcdef")] = [*range(16), *range(10, 16)]


def padded(data: bytes | memoryview | Array) -> Array:
    return np.concatenate([np.frombuffer(data, np.uint8), np.zeros(PADDING, np.uint8)])


def gather(buffer: Array, starts: Array, width: int) -> Array:
    """The bytes from each start, as an array (width, lines): each byte position is contiguous."""
    # numpy transposes an item at a time, whatever its size, so the bytes are moved as words of four.
    word_count = (width + 3) // 4
    text = np.empty((word_count, 4, len(starts)), np.uint8)
    for first in range(0, len(starts), _LINES_IN_CACHE):
        lines = slice(first, first + _LINES_IN_CACHE)
        words = _windows(buffer, 4 * word_count)[starts[lines]].view("<u4").reshape(-1, word_count).T.copy()
        text[:, 0, lines] = words
        for byte in (1, 2, 3):
            words >>= 8
            text[:, byte, lines] = words
    return text.reshape(4 * word_count, len(starts))[:width]


def _windows(buffer: Array, width: int) -> Array:
    """An item of `width` bytes for each place in the buffer."""
    return np.ndarray(len(buffer) - width + 1, f"V{width}", buffer, strides=(1,))


def in_slices(buffer: Array) -> Iterator[tuple[int, Array]]:
    """Parts that fit the processor's cache, each with its offset."""
    return ((at, buffer[at : at + _BYTES_IN_CACHE]) for at in range(0, len(buffer), _BYTES_IN_CACHE))


def groups_of(match: re.Match[bytes] | Mended, kinds: str, shift: int = 0) -> list[Group]:
    spans = (match.span(number) for number in range(1, len(kinds) + 1))
    return [
        (kind, start + shift, end + shift) if start >= 0 else (kind, 0, 0)
        for kind, (start, end) in zip(kinds, spans, strict=True)
    ]


def by_likely_shape(buffer: Array, starts: Array, ends: Array) -> Iterable[tuple[int, Array]]:
    """Line numbers, grouped by length and by where the punctuation stands. `Template` has the last word."""
    marks = np.concatenate([np.packbits(part < ord("0"), bitorder="little") for _, part in in_slices(buffer)])
    words = _windows(marks, 8)
    lengths = ends - starts
    word, shift = starts >> 3, (starts & 7).astype(np.uint64)
    key = lengths.astype(np.uint64)
    for part in (0, 1):
        pattern = words[7 * part :][word].view("<u8")
        pattern >>= shift
        pattern &= _LOW_BITS.take(lengths - _MARKS_IN_WORD * part, mode="clip")
        pattern <<= np.uint64(8)
        key ^= pattern
        key *= np.uint64(0x9E3779B97F4A7C15)
        key ^= key >> np.uint64(32)
    short_key = (key >> np.uint64(48)).astype(np.uint16)  # numpy sorts 16-bit keys in linear time
    order = np.argsort(short_key, kind="stable")
    in_order = (lengths << 16 | short_key).take(order)
    edges = [0, *(np.flatnonzero(in_order[1:] != in_order[:-1]) + 1).tolist(), len(order)]
    return ((int(in_order[a]), order[a:b]) for a, b in pairwise(edges) if a < b)


class Template:
    """The lines that differ from an example only in the digits of its groups.

    Raises ValueError if a number of the example does not parse.
    """

    def __init__(self, example: bytes, groups: Iterable[Group], pinned: int = 0) -> None:
        self.width = len(example)
        low, span = bytearray(example), bytearray(self.width)
        self._hex: list[int] = []
        self._readers: list[Callable[[Array, Array], Array | float | str]] = []
        for kind, start, end in groups:
            for position in range(start, end):
                if kind == HEX:
                    self._hex.append(position)
                    span[position] = 15
                elif example[position] in b"0123456789" and kind != LETTER:
                    low[position], span[position] = ord("0"), 9
            if kind != IGNORED:
                self._readers.append(_group_reader(kind, example[start:end], start))
        self._low = np.frombuffer(low, np.uint8)[:, None]
        self._span = np.frombuffer(span, np.uint8)[:, None]
        self._pinned = np.frombuffer(example[:pinned], np.uint8)[:, None]

    def digits(self, text: Array) -> tuple[Array, Array]:
        """The digit values of gathered text, and which of its lines fit."""
        digits = text - self._low
        if self._hex:
            digits[self._hex] = _HEX_VALUE.take(text[self._hex])
        misfit: Array = np.zeros(text.shape[1], bool)
        if (digits.max(axis=1, keepdims=True, initial=0) > self._span).any():
            misfit = np.asarray((digits > self._span).any(axis=0))
        if len(self._pinned):
            misfit |= (text[: len(self._pinned)] != self._pinned).any(axis=0)
        return digits, ~misfit

    def captured(self, text: Array, digits: Array) -> list[Array | float | str]:
        """A value per group: an array, or a scalar where the shape alone decides it."""
        return [read(text, digits) for read in self._readers]


def _group_reader(kind: str, example: bytes, start: int) -> Callable[[Array, Array], Array | float | str]:
    constant = PARSERS[kind](example)
    rows = slice(start, start + len(example))
    is_digit = [kind == HEX or byte in b"0123456789" for byte in example]
    if kind == LETTER or not any(is_digit):
        return lambda text, digits: constant
    if kind == TEXT:
        rows = slice(rows.stop - len(example.lstrip(b" ")), start + len(example.rstrip(b" ")))
        return lambda text, digits: _strings(text[rows])
    if kind == NUMBER and (sum(is_digit) > _EXACT_DIGITS or b"e" in example.lower()):
        written = [start + index for index, byte in enumerate(example) if byte != ord(" ")]
        return lambda text, digits: _strings(text[written]).astype(np.float64)

    base = 16 if kind == HEX else 10
    places = [start + index for index in range(len(example)) if is_digit[index]]
    if kind == FRACTION:
        decimals = len(example)
    elif b"." in example:
        decimals = sum(is_digit[example.find(b".") :])
    else:
        decimals = 0
    # An exact integer over an exact power of ten rounds just as float() does.
    divisor = -(10.0**decimals) if b"-" in example else 10.0**decimals
    # The narrowest type is the quickest.
    dtype = np.min_scalar_type(base ** len(places) - 1) if base ** len(places) <= 2**32 else np.dtype(np.float64)

    def read(text: Array, digits: Array) -> Array:
        whole = digits[places[0]].astype(dtype)
        for place in places[1:]:
            whole *= base
            whole += digits[place]
        numbers: Array = whole.astype(np.float64, copy=False)
        if divisor != 1:
            numbers /= divisor
        return numbers

    return read


def _strings(text: Array) -> Array:
    return np.ascontiguousarray(text.T, np.uint32).view(f"U{len(text)}")[:, 0]
