"""Work on the parts of a large file, on several cores."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from typing import Any, TypeVar

# Work on samples is mostly copying, which gains less from more threads than decoding does.
DECODERS = min(os.cpu_count() or 1, 8)
_THREADS = min(DECODERS, 4)
_Part = TypeVar("_Part")
_Result = TypeVar("_Result")


class _SameThread(Executor):
    def submit(self, work: Callable[..., _Result], /, *arguments: Any, **keywords: Any) -> Future[_Result]:
        done: Future[_Result] = Future()
        done.set_result(work(*arguments, **keywords))
        return done


def decoders(*, is_small: bool = False) -> Executor:
    """For a small file, other threads cost more than they save, so each job is done at once."""
    return _SameThread() if is_small else ThreadPoolExecutor(DECODERS)


def for_each(work: Callable[[slice], None], parts: Sequence[slice]) -> None:
    """In any order. numpy lets other threads run while it copies and converts."""
    waiting = deque(parts)

    def take_parts() -> None:
        try:
            while (part := _next_of(waiting)) is not None:
                work(part)
        finally:
            waiting.clear()  # after a failure, the other threads stop too

    if len(parts) > 2 and _THREADS > 1:
        with ThreadPoolExecutor(_THREADS - 1) as pool:
            others = [pool.submit(take_parts) for _ in range(_THREADS - 1)]
            take_parts()
        for each in others:
            each.result()
    else:
        take_parts()


def _next_of(waiting: deque[slice]) -> slice | None:
    try:
        return waiting.popleft()
    except IndexError:
        return None


def in_order(work: Callable[[_Part], _Result], parts: Iterable[_Part]) -> Iterator[_Result]:
    """The result of each part. Only a few are made ahead of their use, so memory stays level."""
    started: deque[Future[_Result]] = deque()
    with ThreadPoolExecutor(_THREADS) as pool:
        for part in parts:
            started.append(pool.submit(work, part))
            if len(started) > 2 * _THREADS:
                yield started.popleft().result()
        while started:
            yield started.popleft().result()
