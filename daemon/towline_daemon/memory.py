"""Keeps a service that runs for weeks from holding memory that it no longer needs."""

import asyncio
import ctypes

_EVERY = 60.0  # seconds


async def stay_small() -> None:
    """For ever. glibc lets each thread keep the most that it has ever needed at once, as for a reload or a chart."""
    trim = getattr(ctypes.CDLL(None), "malloc_trim", None)  # other C libraries have none
    while trim:
        await asyncio.sleep(_EVERY)
        trim(0)
