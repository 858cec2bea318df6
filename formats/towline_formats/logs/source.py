"""The bytes of a log file, in blocks, whether or not it is compressed or went through a Windows editor."""

import codecs
import zlib
from collections.abc import Callable, Iterator
from itertools import chain
from pathlib import Path

from towline_formats.errors import InputError

BLOCK_SIZE = 8 << 20
_GZIP = b"\x1f\x8b\x08"


class Source:
    """`head` is the start of the content, for detection. `damage` is set if a gzip stream breaks off."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.damage: str | None = None
        self.compressed = False
        pieces = self._content()
        self.head = next(pieces, b"")
        if self.head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) and _is_utf16(self.head):
            texts = codecs.iterdecode(chain([self.head], pieces), "utf-16", "replace")
            pieces = (text.encode() for text in texts)
            self.head = next(pieces, b"")
        self.head = self.head.removeprefix(codecs.BOM_UTF8)
        self._rest = pieces

    def blocks(self, last_boundary: Callable[[bytes], int]) -> Iterator[memoryview]:
        """The content, cut where `last_boundary` says that a record starts. It can be read once."""
        held = self.head
        for piece in self._rest:
            cut = last_boundary(held) or len(held)
            yield memoryview(held)[:cut]
            held = held[cut:] + piece
        if held:
            yield memoryview(held)

    def _content(self) -> Iterator[bytes]:
        try:
            with self.path.open("rb") as file:
                first = file.read(BLOCK_SIZE)
                pieces = chain([first], iter(lambda: file.read(BLOCK_SIZE), b""))
                self.compressed = first.startswith(_GZIP)
                yield from self._inflated(pieces) if self.compressed else pieces
        except OSError as error:
            raise InputError(f"{self.path}: cannot be read: {error.strerror}") from None

    def _inflated(self, pieces: Iterator[bytes]) -> Iterator[bytes]:
        # The gzip module would drop the good data that it holds when it meets damage.
        inflater = zlib.decompressobj(31)
        held = bytearray()
        small_pieces = (piece[at : at + 4096] for piece in pieces for at in range(0, len(piece), 4096))
        try:
            for data in small_pieces:
                while data:
                    if inflater.eof:
                        if not (data := data.lstrip(b"\0")):
                            break
                        inflater = zlib.decompressobj(31)
                    held += inflater.decompress(data)
                    data = inflater.unused_data
                if len(held) >= BLOCK_SIZE:
                    yield bytes(held)
                    held.clear()
            if not inflater.eof:
                self.damage = "the gzip data end early"
        except zlib.error as error:
            self.damage = f"the gzip data are damaged ({error})"
        if held:
            yield bytes(held)


def _is_utf16(head: bytes) -> bool:
    """Line noise can start with the same two bytes as a byte-order mark."""
    sample = head[2:200]
    return sample.count(0) * 3 > len(sample)
