"""What the C library does with memory that Python has freed."""

import ctypes
import sys
from functools import cache

import numpy as np


@cache
def keep_freed_memory() -> None:
    """glibc hands freed memory back to the system, and a quarter of the time can go on fetching it again.

    It keeps up to twice the largest piece that was ever freed, if that was under 32 MiB. This piece is never touched.
    """
    np.empty(31 << 20, np.uint8)


def give_back_freed_memory() -> None:
    """For a service that runs for weeks. glibc lets each thread keep the most that it has ever needed at once."""
    if sys.platform == "linux" and (trim := getattr(_c_library(), "malloc_trim", None)):
        trim(0)


@cache
def _c_library() -> ctypes.CDLL:
    return ctypes.CDLL(None)
