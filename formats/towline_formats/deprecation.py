"""Keeps an old public name working, and tells its caller what replaces it."""

import functools
import sys
import warnings
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

P = ParamSpec("P")
T = TypeVar("T")


def _warn(old: str, new: str) -> None:
    warnings.warn(f"{old} is deprecated: use {new}. The old name will keep working.", DeprecationWarning, stacklevel=3)


def deprecated(replacement: str) -> Callable[[Callable[P, T]], Callable[P, T]]:
    """Marks a function or method, which then warns at each call."""

    def mark(function: Callable[P, T]) -> Callable[P, T]:
        @functools.wraps(function)
        def warn_and_call(*args: P.args, **kwargs: P.kwargs) -> T:
            _warn(function.__qualname__, replacement)
            return function(*args, **kwargs)

        return warn_and_call

    return mark


def old_names(module: str, **new_by_old: str) -> Callable[[str], Any]:
    """A module's `__getattr__`, for classes and constants that have another name now."""

    def look_up(name: str) -> Any:
        if name not in new_by_old:
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        _warn(f"{module}.{name}", new_by_old[name])
        return getattr(sys.modules[module], new_by_old[name])

    return look_up
