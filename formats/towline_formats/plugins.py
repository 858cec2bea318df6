"""Finds what installed packages, Towline among them, have registered by entry point. No numpy: the logger asks too."""

from collections.abc import Callable
from functools import cache
from typing import TYPE_CHECKING, Any, TypeVar

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint

T = TypeVar("T")

_OWN = "towline"
_problems: dict[tuple[str, str], str] = {}


@cache
def _entry_points() -> list[tuple[str, "EntryPoint"]]:
    """With the name of each one's package. Towline's come first, in the order of their names."""
    from importlib.metadata import entry_points  # slow to load, and `towline --help` needs none

    every = entry_points()
    groups = (group for group in every.groups if group.startswith(f"{_OWN}."))
    found = [(each.dist.name if each.dist else "?", each) for group in groups for each in every.select(group=group)]
    return sorted(found, key=lambda each: (each[0] != _OWN, each[0], each[1].name))


def load(group: str, accept: Callable[[Any], T]) -> dict[str, T]:
    """What is registered as `towline.<group>`, by name. `accept` checks each thing, and raises if it is unfit.

    A plug-in that fails is left out, and `problems` names it. One cannot take a name that is already in use.
    """
    loaded: dict[str, T] = {}
    for package, entry in _entry_points():
        if entry.group != f"{_OWN}.{group}":
            continue
        try:
            if entry.name in loaded:
                raise ValueError("that name is already taken")
            loaded[entry.name] = accept(entry.load())
        except (Exception, SystemExit) as error:
            if package == _OWN:  # a fault of our own is no plug-in's, and must not pass for a missing feature
                raise
            cause = f"{type(error).__name__}: {error}"
            _problems[group, f"{package} {entry.name}"] = (
                f"the plug-in {entry.name!r} of the package {package} ({entry.value}) is left out: {cause}"
            )
    return loaded


def problems() -> list[str]:
    """Of the plug-ins that have been asked for so far."""
    return list(_problems.values())


def modules() -> list[str]:
    """The top-level modules that hold plug-ins."""
    return sorted({entry.module.partition(".")[0] for _, entry in _entry_points()})
