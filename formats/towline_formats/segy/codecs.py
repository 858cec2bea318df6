"""Sample formats: bytes to numbers and back. Raw samples are uint8 arrays of shape (traces, bytes)."""

from typing import NamedTuple

import numpy as np

from towline_formats.errors import InputError
from towline_formats.table import Array


class SampleFormat(NamedTuple):
    name: str
    size: int
    kind: str
    """The numpy type that holds its values."""


FORMATS = {
    1: SampleFormat("IBM float", 4, "f4"),
    2: SampleFormat("32-bit integer", 4, "i4"),
    3: SampleFormat("16-bit integer", 2, "i2"),
    4: SampleFormat("fixed point with gain", 4, "f4"),
    5: SampleFormat("IEEE float", 4, "f4"),
    6: SampleFormat("IEEE double", 8, "f8"),
    7: SampleFormat("24-bit integer", 3, "i4"),
    8: SampleFormat("8-bit integer", 1, "i1"),
    9: SampleFormat("64-bit integer", 8, "i8"),
    10: SampleFormat("32-bit unsigned integer", 4, "u4"),
    11: SampleFormat("16-bit unsigned integer", 2, "u2"),
    12: SampleFormat("64-bit unsigned integer", 8, "u8"),
    15: SampleFormat("24-bit unsigned integer", 3, "u4"),
    16: SampleFormat("8-bit unsigned integer", 1, "u1"),
}
_IBM, _FIXED_POINT = 1, 4


def checked(code: int) -> int:
    if code not in FORMATS:
        raise InputError(f"there is no sample format {code}: choose from {', '.join(map(str, FORMATS))}")
    return code


def decode(raw: Array, code: int, order: str, out: Array) -> Array | None:
    """Fills `out`. Returns a mask of the traces whose bytes `encode` might not give back, or None if there is none."""
    if code == _IBM:
        return _from_ibm(raw.view(order + "u4").astype(np.uint32), out)
    if code == _FIXED_POINT:
        words = raw.view(order + "u4")
        sizes = np.ldexp((words & 0x7FFF).astype(np.float32), -(words >> 16 & 0xFF).astype(np.int32))
        out[...] = np.where(words & 0x8000, -sizes, sizes)
        return np.ones(len(raw), bool)
    _, size, kind = FORMATS[code]
    if size == 3:
        padded = np.zeros((*out.shape, 4), np.uint8)
        padded[..., _three_high_bytes(order)] = raw.reshape(*out.shape, 3)
        out[...] = padded.view(order + kind)[..., 0] >> 8
        return None
    out[...] = raw.view(order + kind)
    return np.ones(len(raw), bool) if size == 8 and out.dtype != kind else None


def encode(samples: Array, code: int, order: str, out: Array, first_trace: int = 0) -> None:
    """Fills the raw samples `out`. NaN becomes 0 where the format has none; a value beyond its range is refused."""
    name, size, kind = FORMATS[code]
    if code not in (_IBM, _FIXED_POINT) and kind[0] == "f":
        with np.errstate(over="ignore"):
            out.view(order + kind)[...] = samples
        return
    if samples.dtype.kind == "f":
        samples = np.where(np.isnan(samples), 0, samples if kind[0] == "f" else np.rint(samples))
    bits = 8 * size
    of_integers = (-(2 ** (bits - 1)), 2 ** (bits - 1) - 1) if kind[0] == "i" else (0, 2**bits - 1)
    low, high = {_IBM: (-7.2e75, 7.2e75), _FIXED_POINT: (-0x7FFF, 0x7FFF)}.get(code, of_integers)
    if samples.size and not (low <= samples.min().item() and samples.max().item() <= high):
        place = samples.argmin() if samples.min().item() < low else samples.argmax()
        raise InputError(
            f"trace {first_trace + place // samples.shape[1]}: format {code} ({name}) cannot hold "
            f"{samples.flat[place]:g}; write format 5 (IEEE float), or scale the samples"
        )
    if code in (_IBM, _FIXED_POINT):
        out.view(order + "u4")[...] = _to_ibm(samples) if code == _IBM else _to_fixed_point(samples)
    elif size == 3:
        words = np.ascontiguousarray(samples.astype(kind) << 8, order + kind)
        out[...] = words.view(np.uint8).reshape(*samples.shape, 4)[..., _three_high_bytes(order)].reshape(out.shape)
    else:
        out.view(order + kind)[...] = samples


def _three_high_bytes(order: str) -> slice:
    return slice(0, 3) if order == ">" else slice(1, 4)


def _from_ibm(words: Array, out: Array) -> Array | None:
    # Read as an IEEE float, the exponent bits e alone are 2**(2e - 127). Twice over they give the factor 16**e.
    fraction, exponent = words & 0x00FFFFFF, words & 0x7F000000
    with np.errstate(over="ignore", under="ignore"):
        values = fraction.view(np.int32).astype(np.float32)
        values *= np.float32(2.0**-26)
        values *= exponent.view(np.float32)
        np.multiply(values, (words & 0xFF000000).view(np.float32), out=out)
    exponent -= 34 << 24
    unusual = exponent > 62 << 24  # beyond the range of float32
    unusual |= fraction < 0x100000  # not normalised
    unusual &= words != 0
    return np.asarray(unusual.any(axis=1)) if unusual.any() else None


def _to_ibm(samples: Array) -> Array:
    exact = samples if samples.dtype == np.float32 else samples.astype(np.float64)
    fraction, power = np.frexp(np.abs(exact))
    exponent = (power + 3) >> 2
    digits = np.rint(np.ldexp(fraction, 24 + power - 4 * exponent)).astype(np.int32)
    carry = digits >> 24
    exponent += 64 + carry
    words = (digits >> 4 * carry | exponent << 24).view(np.uint32) | (exact < 0).astype(np.uint32) << 31
    return np.where((digits == 0) | (exponent < 0), 0, words)


def _to_fixed_point(samples: Array) -> Array:
    sizes = np.abs(samples.astype(np.float64))
    gain = np.where(sizes == 0, 0, np.clip(15 - np.frexp(sizes)[1], 0, 255))
    digits = np.minimum(np.rint(np.ldexp(sizes, gain)), 0x7FFF).astype(np.int64)
    return np.asarray(gain << 16 | (samples < 0) << 15 | digits)
