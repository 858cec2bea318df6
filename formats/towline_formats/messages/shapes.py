"""Vectorised parsing of text lines that share a shape.

An instrument repeats a few shapes endlessly: the same bytes, but for the digits. One line of a shape is parsed
by regular expression. Every other line is compared with it byte by byte, and its numbers are then sums of
digit columns. This is exact, and costs a few array operations per shape instead of Python work per line.
"""

import re
import string
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache, partial
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np

from towline_formats.messages.buffers import bits_where, windows
from towline_formats.messages.fields import FRACTION, HEX, IGNORED, LETTER, NUMBER, PARSERS, TEXT
from towline_formats.messages.mending import Mended
from towline_formats.table import Array

Group: TypeAlias = tuple[str, int, int]
"""The kind of a captured group, and its span."""

_EXACT_DIGITS = 15  # a float64 holds any integer of this length
_DIGITS = b"0123456789"
_DIGITS_AS_ZERO = bytes.maketrans(_DIGITS, b"0" * 10)
_MARKS_IN_WORD = 56  # of 64 bits, up to seven are shifted out
_IN_LINE = np.array(
    [
        [(1 << min(max(length - before, 0), _MARKS_IN_WORD)) - 1 for length in range(2 * _MARKS_IN_WORD + 1)]
        for before in (0, _MARKS_IN_WORD)
    ],
    np.uint64,
)
"""By a line's length, the bits of two words of marks that belong to it."""
_HEX_VALUE = bytes(int(chr(byte), 16) if chr(byte) in string.hexdigits else 255 for byte in range(256))


def groups_of(match: re.Match[bytes] | Mended, kinds: str, shift: int = 0) -> list[Group]:
    spans = (match.span(number) for number in range(1, len(kinds) + 1))
    return [
        (kind, start + shift, end + shift) if start >= 0 else (kind, 0, 0)
        for kind, (start, end) in zip(kinds, spans, strict=True)
    ]


def by_likely_shape(buffer: Array, starts: Array, ends: Array) -> Iterable[tuple[int, Array]]:
    """Line numbers, grouped by length and by where the punctuation stands. `Template` has the last word."""
    lengths = ends - starts
    key = lengths.astype(np.uint64)
    marks = _punctuation(buffer, starts, lengths)
    marks <<= np.uint64(8)
    for word in (0, 1):
        if word < len(marks):
            key ^= marks[word]
        key *= np.uint64(0x9E3779B97F4A7C15)
        if word == 0:
            key ^= key >> np.uint64(32)
    short_key = (key >> np.uint64(48)).astype(np.uint16)  # numpy sorts 16-bit keys in linear time
    order = np.argsort(short_key, kind="stable")
    lengths <<= 16
    lengths |= short_key
    in_order = lengths.take(order)
    edges = [0, *(np.flatnonzero(in_order[1:] != in_order[:-1]) + 1).tolist(), len(order)]
    return ((int(in_order[a]), order[a:b]) for a, b in pairwise(edges) if a < b)


def _punctuation(buffer: Array, starts: Array, lengths: Array) -> Array:
    """A bit for each of a line's first bytes, in one word or two: an array (words, lines)."""
    count = 2 if lengths.max(initial=0) > _MARKS_IN_WORD else 1
    marks = windows(bits_where(buffer, np.less, ord("0")), 16)[starts >> 3]
    words = np.ndarray((count, len(marks)), "<u8", marks, strides=(_MARKS_IN_WORD // 8, 16)).astype(np.uint64, "C")
    words >>= (starts & 7).view(np.uint64)
    words &= _IN_LINE[:count].take(lengths, axis=1, mode="clip")
    return words


class Template:
    """The lines that differ from an example only in the digits of its groups, and that start with `pinned`.

    Raises ValueError if a number of the example does not parse.
    """

    def __init__(self, example: bytes, groups: Iterable[Group], pinned: bytes = b"") -> None:
        self.width = len(example)
        low, span = bytearray(example), bytearray(self.width)
        self._hex: list[int] = []
        self._constants: list[Array | float | str] = []
        self._texts: dict[int, Callable[[Array], Array]] = {}
        numbers: dict[int, _Number] = {}
        for kind, start, end in groups:
            for position in range(start, end):
                if kind == HEX:
                    self._hex.append(position)
                    span[position] = 15
                elif example[position] in _DIGITS and kind != LETTER:
                    low[position], span[position] = ord("0"), 9
            if kind == IGNORED:
                continue
            index, written = len(self._constants), example[start:end]
            self._constants.append(PARSERS[kind](written))
            if not (places := [position for position in range(start, end) if span[position] and kind != LETTER]):
                continue
            if kind == TEXT:
                rows = slice(end - len(written.lstrip(b" ")), start + len(written.rstrip(b" ")))
                self._texts[index] = partial(_strings, rows)
            elif kind == NUMBER and (len(places) > _EXACT_DIGITS or b"e" in written.lower()):
                self._texts[index] = partial(_floats, [at for at in range(start, end) if example[at] != ord(" ")])
            else:
                numbers[index] = _Number(places, 16 if kind == HEX else 10, _divisor(kind, written))
        self._low = np.frombuffer(low, np.uint8)[:, None]
        self._span = np.frombuffer(span, np.uint8)[:, None]
        self._pinned = np.frombuffer(pinned, np.uint8)[:, None]
        self._number_groups = sorted(numbers, key=lambda index: -len(numbers[index].places))
        self._numbers = _Numbers([numbers[index] for index in self._number_groups]) if numbers else None

    def digits(self, text: Array) -> tuple[Array, Array]:
        """The digit values of gathered text, and which of its lines fit."""
        digits = text - self._low
        if self._hex:
            values = text.take(self._hex, axis=0).tobytes().translate(_HEX_VALUE)
            digits[self._hex] = np.frombuffer(values, np.uint8).reshape(len(self._hex), -1)
        if (digits.max(axis=1, keepdims=True, initial=0) > self._span).any():
            fits = np.asarray((digits <= self._span).all(axis=0))
        else:
            fits = np.ones(text.shape[1], bool)
        if len(self._pinned):
            fits &= (text[: len(self._pinned)] == self._pinned).all(axis=0)
        return digits, fits

    def captured(self, text: Array, digits: Array) -> list[Array | float | str]:
        """A value per group: an array, or a scalar where the shape alone decides it."""
        values = self._constants.copy()
        for index, numbers in zip(
            self._number_groups, self._numbers.read(digits) if self._numbers else (), strict=True
        ):
            values[index] = numbers
        for index, read in self._texts.items():
            values[index] = read(text)
        return values


def template_of(example: bytes, groups: Sequence[Group], pinned: int = 0) -> Template:
    """Making a template takes as long as reading thousands of lines with it, so the recent ones are kept."""
    shape = bytearray(example)
    for kind, start, end in groups:
        if kind != LETTER:
            shape[start:end] = b"0" * (end - start) if kind == HEX else example[start:end].translate(_DIGITS_AS_ZERO)
    return _kept_template(bytes(shape), tuple(groups), example[:pinned])


_kept_template = lru_cache(maxsize=1024)(Template)


class _Number(NamedTuple):
    """The places of its digits in a line. An exact integer over an exact power of ten rounds just as float() does."""

    places: list[int]
    base: int
    divisor: float


def _divisor(kind: str, written: bytes) -> float:
    decimals = written if kind == FRACTION else written.partition(b".")[2]
    power = 10.0 ** sum(byte in _DIGITS for byte in decimals)
    return -power if b"-" in written else power


class _Numbers:
    """Reads all numbers of a shape in the same few array operations. They must be given longest first.

    Narrow types are the quickest. So digits are joined to pairs in one byte, and to fours in two, and only those
    become floats. The last four digits of every number come first, then the four before of those that have more.
    """

    def __init__(self, numbers: Sequence[_Number]) -> None:
        places: list[list[int]] = []
        weights, bases = [], []
        self._count = len(numbers)
        self._higher: list[tuple[slice, Array]] = []
        for done in range(0, len(numbers[0].places), 4):
            longer = [each for each in numbers if len(each.places) > done]
            if done:
                worth = np.array([[float(each.base) ** done] for each in longer])
                self._higher.append((slice(len(places), len(places) + len(longer)), worth))
            for number in longer:
                four = number.places[: len(number.places) - done][-4:]
                absent = [0] * (4 - len(four))
                places.append(absent + four)
                weights.append(absent + [number.base, 1, number.base, 1][len(absent) :])
                bases.append(number.base)
        self._places = np.array(places).T.copy()
        self._weights = np.array(weights, np.uint8).T[:, :, None].copy()
        self._pair_worth = np.array(bases, np.uint16)[:, None] ** 2
        self._divisors = np.array([[each.divisor] for each in numbers])

    def read(self, digits: Array) -> Array:
        """An array (numbers, lines)."""
        weighed = digits.take(self._places, axis=0)
        weighed *= self._weights
        fours, low_pairs = (weighed[0::2] + weighed[1::2]).astype(np.uint16)
        fours *= self._pair_worth
        fours += low_pairs
        numbers: Array = fours[: self._count].astype(np.float64)
        for rows, worth in self._higher:
            higher = fours[rows].astype(np.float64)
            higher *= worth
            numbers[: len(worth)] += higher
        numbers /= self._divisors
        return numbers


def _strings(rows: slice | list[int], text: Array) -> Array:
    chosen = text[rows]
    return np.ascontiguousarray(chosen.T, np.uint32).view(f"U{len(chosen)}")[:, 0]


def _floats(rows: list[int], text: Array) -> Array:
    return _strings(rows, text).astype(np.float64)
