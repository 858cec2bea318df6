"""What the C library does with memory that Python has freed."""

from functools import cache

import numpy as np


@cache
def keep_freed_memory() -> None:
    """glibc hands freed memory back to the system, and a quarter of the time can go on fetching it again.

    It keeps up to twice the largest piece that was ever freed, if that was under 32 MiB. This piece is never touched.
    """
    np.empty(31 << 20, np.uint8)
