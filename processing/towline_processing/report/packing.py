"""Numbers as short text, for the page's scripts. static/unpacking.js reads it."""

import numpy as np

from towline_formats.table import Array

_FIRST_LETTER, _BITS = 63, 5
_LARGEST = 2.0**50


def packed(values: Array, decimals: int) -> str:
    """Each value is written as its difference from the last known one, in letters of five bits.

    The sixth bit says that another letter follows. A 0 is a missing value.

    >>> packed(np.array([0.1, 0.1, np.nan, -2.0]), 1)
    'B@?i@'
    """
    steps = values * 10.0**decimals
    is_known = np.abs(steps) < _LARGEST
    changes = np.diff(np.rint(steps[is_known]).astype(np.int64), prepend=0)
    codes = np.zeros(len(values), np.int64)
    codes[is_known] = np.where(changes < 0, -2 * changes, 2 * changes + 1)
    most = max(-(-int(codes.max(initial=0)).bit_length() // _BITS), 1)
    rest = codes[:, None] >> (_BITS * np.arange(most))
    letters = _FIRST_LETTER + (rest & 31) + 32 * (rest >> _BITS > 0)
    return bytes(letters[(rest > 0) | (np.arange(most) == 0)].astype(np.uint8)).decode()
