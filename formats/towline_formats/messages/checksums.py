"""The checksums that instruments use."""

import binascii
from collections.abc import Callable
from functools import cache, reduce
from operator import xor
from typing import Literal, NamedTuple

Name = Literal[
    "xor", "sum8", "sum8-negated", "sum16", "crc16-arc", "crc16-modbus", "crc16-ccitt", "crc16-xmodem", "crc16-x25",
    "crc32",
]  # fmt: skip

_REVERSED_BITS = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


class Method(NamedTuple):
    """`of` gives the checksum of some bytes, which takes `size` bytes in a binary frame.

    `modulus` is set for a plain sum, which the bulk decoder can work out for many lines at once.
    """

    of: Callable[[bytes], int]
    size: int
    modulus: int = 0


def _plain_sum(modulus: int, size: int) -> Method:
    return Method(lambda data: sum(data) % modulus, size, modulus)


@cache
def _table_of_a001() -> list[int]:
    table = list(range(256))
    for _ in range(8):
        table = [crc >> 1 ^ (0xA001 if crc & 1 else 0) for crc in table]
    return table


def _crc_a001(data: bytes, crc: int) -> int:
    table = _table_of_a001()
    for byte in data:
        crc = crc >> 8 ^ table[(crc ^ byte) & 0xFF]
    return crc


def _crc_x25(data: bytes) -> int:
    """The mirror image of the CRC that the standard library has, inverted."""
    mirrored = binascii.crc_hqx(data.translate(_REVERSED_BITS), 0xFFFF)
    return (_REVERSED_BITS[mirrored & 0xFF] << 8 | _REVERSED_BITS[mirrored >> 8]) ^ 0xFFFF


XOR = Method(lambda data: reduce(xor, data, 0), 1)
FOUR_DIGIT_SUM = _plain_sum(10_000, 2)
METHODS: dict[Name, Method] = {
    "xor": XOR,
    "sum8": _plain_sum(1 << 8, 1),
    "sum8-negated": Method(lambda data: -sum(data) % 256, 1),
    "sum16": _plain_sum(1 << 16, 2),
    "crc16-arc": Method(lambda data: _crc_a001(data, 0), 2),
    "crc16-modbus": Method(lambda data: _crc_a001(data, 0xFFFF), 2),
    "crc16-ccitt": Method(lambda data: binascii.crc_hqx(data, 0xFFFF), 2),
    "crc16-xmodem": Method(lambda data: binascii.crc_hqx(data, 0), 2),
    "crc16-x25": Method(_crc_x25, 2),
    "crc32": Method(binascii.crc32, 4),
}


def hexadecimal(written: bytes) -> int:
    return int(written, 16)


class Check(NamedTuple):
    """How a line of text is checked: the method, and how the written checksum is read.

    `others` are methods that the instrument may have been set to instead.
    """

    method: Method = XOR
    read: Callable[[bytes], int] = hexadecimal
    others: tuple[Method, ...] = ()

    @property
    def suits_bulk(self) -> bool:
        return (self.method is XOR or self.method.modulus > 0) and self.read in (hexadecimal, int)


class Checksum(NamedTuple):
    """Covers bytes `first` up to `last` of a line, and is written from `at` up to `end`. By default it is NMEA's."""

    first: int
    last: int
    at: int
    end: int
    check: Check = Check()

    def holds(self, line: bytes) -> bool:
        covered, written = line[self.first : self.last], self.check.read(line[self.at : self.end])
        return self.check.method.of(covered) == written or any(
            each.of(covered) == written for each in self.check.others
        )
