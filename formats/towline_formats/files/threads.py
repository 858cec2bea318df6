"""Work on the parts of a large file, on several cores."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor

_MOST_THREADS = 4


def for_each(work: Callable[[slice], None], parts: Sequence[slice]) -> None:
    """In any order. numpy lets other threads run while it copies and converts."""
    if len(parts) > 2 and (threads := min(os.cpu_count() or 1, _MOST_THREADS)) > 1:
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(work, parts))
    else:
        for part in parts:
            work(part)
