"""SEG-Y put together byte by byte from the standard's tables, without the code under test."""

import struct

import numpy as np

KINDS = {1: "u4", 2: "i4", 3: "i2", 4: "u4", 5: "f4", 6: "f8", 8: "i1", 9: "i8", 12: "u8"}


def packed(size, values, order=">", first=1):
    """`values` are {first byte: (struct code, value)}."""
    data = bytearray(size)
    for byte, (code, value) in values.items():
        struct.pack_into(order + code, data, byte - first, value)
    return bytes(data)


def start(ns, code=5, order=">", dt=20, more=None, encoding="cp037"):
    text = "".join(f"C{line:2} TEST".ljust(80) for line in range(1, 41)).encode(encoding)
    return text + packed(400, {3217: ("H", dt), 3221: ("H", ns), 3225: ("h", code)} | (more or {}), order, 3201)


def trace(samples, number=1, code=5, order=">", more=None, extension=b""):
    fields = {1: ("i", number), 9: ("i", number), 29: ("h", 1), 115: ("H", len(samples) % 65536), 117: ("H", 20)}
    return packed(240, fields | (more or {}), order) + extension + np.asarray(samples, order + KINDS[code]).tobytes()


def ramps(lengths):
    return [np.arange(length) + 100.0 * number for number, length in enumerate(lengths, 1)]


def file_of(rows, ns, code=5, order=">", more=None, each=None):
    return start(ns, code, order, more=more) + b"".join(
        trace(row, number, code, order, each) for number, row in enumerate(rows, 1)
    )
