"""Keeps a service that runs for weeks from holding memory that it no longer needs."""

import asyncio
import ctypes
from collections.abc import Awaitable, Callable

_TRIM_EVERY = 60.0  # seconds
_M_ARENA_MAX = -8  # from malloc.h


async def staying_small(service: Awaitable[None]) -> None:
    """Runs the service. A reload, a long chart or the watch's log needs some megabytes for a moment.

    glibc would give each thread a heap of its own, which keeps the most that it has ever held. Only the first heap can
    be trimmed whole. Other C libraries have neither function.
    """
    library = ctypes.CDLL(None)
    if not hasattr(library, "malloc_trim"):
        return await service
    library.mallopt(_M_ARENA_MAX, 1)
    trimming = asyncio.create_task(_keep_trimming(library.malloc_trim))
    try:
        return await service
    finally:
        trimming.cancel()


async def _keep_trimming(trim: Callable[[int], int]) -> None:
    while True:
        await asyncio.sleep(_TRIM_EVERY)
        trim(0)
