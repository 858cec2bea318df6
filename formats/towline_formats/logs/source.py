"""The bytes of a log file, in blocks, whether or not it is compressed or went through a Windows editor."""

import codecs
import os
import zlib
from collections.abc import Callable, Iterator
from itertools import chain
from pathlib import Path

import numpy as np

from towline_formats.errors import InputError, unreadable
from towline_formats.files.memory import keep_freed_memory
from towline_formats.messages.buffers import PADDING, padded
from towline_formats.rawlog import SIGNATURE
from towline_formats.table import Array
from towline_formats.text.decoding import wide_encoding_of_ascii

BLOCK_SIZE = 12 << 20  # each block has a fixed cost for each shape of line
MAX_EXPANSION = 200
MAX_EXPANDED = 64 << 20
"""How much may expand more than that. An instrument that repeats one unstamped line packs a thousandfold."""
_OWN_HEAD = 1 << 16  # a log that says what it is needs no search, so the rest of its first block is read in place
_END_MARK = b"\x1a"
_END_SEARCHED = 1 << 17
_GZIP = b"\x1f\x8b\x08"


class Source:
    """`head` is the start of the content, for detection. `damage` is set if a gzip stream breaks off."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.damage: str | None = None
        self.compressed = False
        self._rest_of_first = 0
        pieces = self._content()
        self.head = next(pieces, b"")
        if wide := wide_encoding_of_ascii(self.head):
            texts = codecs.iterdecode(chain([self.head], pieces), wide, "replace")
            pieces = (text.encode() for text in texts)
            self.head = next(pieces, b"")
        self.head = self.head.removeprefix(codecs.BOM_UTF8)
        self._rest, self._is_wide = pieces, bool(wide)

    def blocks(self, last_boundary: Callable[[bytes], int]) -> Iterator[Array]:
        """The content in padded buffers, cut where `last_boundary` says that a record starts. It can be read once."""
        held = padded(self.head)
        if self._rest_of_first:
            held = self._read_on(held[:-PADDING], self._rest_of_first)
        while True:
            cut = _last_cut(held[:-PADDING], last_boundary)
            if (following := self._continued(held[cut:-PADDING])) is None:
                break
            keep_freed_memory()
            held[cut : cut + PADDING] = 0
            yield held[: cut + PADDING]
            held = following
        if held[-PADDING - 1 : -PADDING].tobytes() == _END_MARK:
            held = padded(_without_end_mark(held[:-PADDING].tobytes()))
        if len(held) > PADDING:
            yield held

    def _continued(self, start: Array) -> Array | None:
        """These bytes and the next piece of the content, padded."""
        if self.compressed or self._is_wide:
            return None if (piece := next(self._rest, None)) is None else padded(start, piece)
        if len(buffer := self._read_on(start, BLOCK_SIZE)) > len(start) + PADDING:
            return buffer
        self._file.close()
        return None

    def _read_on(self, start: Array, count: int) -> Array:
        """A plain file is read straight into its place, after the bytes of `start`."""
        try:
            if not self._file.peek():
                return padded(start)
            if self._file.seekable() and (left := os.fstat(self._file.fileno()).st_size - self._file.tell()) > 0:
                count = min(count, left)
            buffer = np.empty(len(start) + count + PADDING, np.uint8)
            end = len(start) + self._file.readinto(buffer[len(start) : -PADDING].data)
        except OSError as error:
            raise unreadable(self.path, error) from None
        buffer[: len(start)], buffer[end : end + PADDING] = start, 0
        return buffer[: end + PADDING]

    def _content(self) -> Iterator[bytes]:
        try:
            with self.path.open("rb") as file:
                self._file = file
                if file.peek().startswith(SIGNATURE):
                    self._rest_of_first = max(0, BLOCK_SIZE - _OWN_HEAD)
                first = file.read(BLOCK_SIZE - self._rest_of_first)
                pieces = chain([first], iter(lambda: file.read(BLOCK_SIZE), b""))
                self.compressed = first.startswith(_GZIP)
                yield from self._inflated(pieces) if self.compressed else pieces
        except OSError as error:
            raise unreadable(self.path, error) from None

    def _inflated(self, pieces: Iterator[bytes]) -> Iterator[bytes]:
        # The gzip module would drop the good data that it holds when it meets damage.
        inflater = zlib.decompressobj(31)
        held, packed = bytearray(), 0
        small_pieces = (piece[at : at + 4096] for piece in pieces for at in range(0, len(piece), 4096))
        try:
            for data in small_pieces:
                packed += len(data)
                while data:
                    if inflater.eof:
                        if not (data := data.lstrip(b"\0")):
                            break
                        inflater = zlib.decompressobj(31)
                    held += inflater.decompress(data)
                    data = inflater.unused_data
                if len(held) > MAX_EXPANDED:
                    raise InputError(
                        f"{self.path}: over {MAX_EXPANDED >> 20} MiB of its gzip data expand more than "
                        f"{MAX_EXPANSION} times, which no log does; if it is one, unpack it first"
                    )
                if BLOCK_SIZE <= len(held) <= MAX_EXPANSION * packed:
                    yield bytes(held)
                    held, packed = bytearray(), 0
            if not inflater.eof:
                self.damage = "the gzip data end early"
        except zlib.error as error:
            self.damage = f"the gzip data are damaged ({error})"
        if held:
            yield bytes(held)


def _last_cut(data: Array, last_boundary: Callable[[bytes], int]) -> int:
    """The boundary is nearly always close to the end, and then only that has to be copied."""
    skipped = max(0, len(data) - _END_SEARCHED)
    if (cut := last_boundary(data[skipped:].tobytes())) > _END_SEARCHED // 2:
        return skipped + cut
    return last_boundary(data.tobytes()) or len(data)


def _without_end_mark(data: bytes) -> bytes:
    """DOS tools end a text file with Ctrl-Z. In binary data it is a byte like any other."""
    bare = data.rstrip(_END_MARK)
    return bare if len(bare) < len(data) and bare.endswith((b"\r", b"\n")) and bare[-60:].isascii() else data
