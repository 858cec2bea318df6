"""A cache for readers of files, whose warnings belong to every step that uses the file."""

from collections.abc import Callable, Hashable
from functools import lru_cache, wraps
from typing import TypeVar

from towline_formats.errors import gathering, warn

T = TypeVar("T")


def cached_with_warnings(maxsize: int) -> Callable[[Callable[..., T]], Callable[..., T]]:
    """As `lru_cache`, but each call gives the warnings of the first."""

    def decorate(read: Callable[..., T]) -> Callable[..., T]:
        @lru_cache(maxsize)
        def read_once(*arguments: Hashable) -> tuple[T, list[str]]:
            with gathering(doubts := list[str]()):
                content = read(*arguments)
            return content, doubts

        @wraps(read)
        def read_and_warn(*arguments: Hashable) -> T:
            content, doubts = read_once(*arguments)
            warn(*doubts)
            return content

        return read_and_warn

    return decorate
