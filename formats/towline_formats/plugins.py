"""Finds what installed packages, Towline among them, have registered by entry point. No numpy: the logger asks too."""

from collections.abc import Callable
from functools import cache
from importlib import import_module
from typing import TYPE_CHECKING, Any, TypeVar

from towline_formats.errors import InputError

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint

T = TypeVar("T")

FAILURES = (Exception, SystemExit)
"""What to catch around the code of a plug-in."""

_OWN = "towline"
_problems: dict[tuple[str, str], str] = {}


@cache
def _entry_points() -> list[tuple[str, "EntryPoint"]]:
    """With the name of each one's package. Towline's come first, in the order of their names."""
    from importlib.metadata import entry_points  # slow to load, and `towline --help` needs none

    every = entry_points()
    groups = (group for group in every.groups if group.startswith(f"{_OWN}."))
    entries = [each for group in groups for each in every.select(group=group)]
    # A package's whole description is parsed each time that its name is asked for.
    names = {package: package.name if package else "?" for package in {each.dist for each in entries}}
    found = [(names[each.dist], each) for each in entries]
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
        except FAILURES as error:
            if package == _OWN:  # a fault of our own is no plug-in's, and must not pass for a missing feature
                raise
            _problems[group, f"{package} {entry.name}"] = _in_words(package, entry, "is left out", error)
    return loaded


def _in_words(package: str, entry: "EntryPoint", outcome: str, error: BaseException) -> str:
    cause = f"{type(error).__name__}: {error}"
    return f"the plug-in {entry.name!r} of the package {package} ({entry.value}) {outcome}: {cause}"


def _registered_as(group: str, name: str) -> list[tuple[str, "EntryPoint"]]:
    return [each for each in _entry_points() if (each[1].group, each[1].name) == (f"{_OWN}.{group}", name)]


def is_own(group: str, name: str) -> bool:
    """Whether Towline itself registers this name."""
    return any(package == _OWN for package, _ in _registered_as(group, name))


def require_own(group: str) -> None:
    """An editable installation keeps the entry points of the day on which it was made."""
    if not any(package == _OWN and entry.group == f"{_OWN}.{group}" for package, entry in _entry_points()):
        raise InputError(f"Towline's own {group} are not registered: install the package `towline` again")


def failed(group: str, name: str, error: BaseException, outcome: str = "failed") -> str:
    """Says in words that a loaded plug-in has raised an error. `problems` keeps the first of each plug-in."""
    package, entry = _registered_as(group, name)[0]
    problem = _in_words(package, entry, outcome, error)
    _problems.setdefault((group, f"{package} {name}"), problem)
    return problem


def problem_of(group: str, name: str) -> str | None:
    """What `problems` says of one plug-in."""
    keys = ((group, f"{package} {name}") for package, _ in _registered_as(group, name))
    return next((_problems[key] for key in keys if key in _problems), None)


def problems(group: str | None = None) -> list[str]:
    """Of the plug-ins that have been asked for so far."""
    return [text for (among, _), text in _problems.items() if group in (None, among)]


def modules() -> list[str]:
    """The top-level modules of the packages that hold plug-ins. A reader may lie beside its declaration's module."""
    entries = [entry for _, entry in _entry_points()]
    packages = {entry.dist for entry in entries if entry.dist}
    files = (file for package in packages for file in package.files or () if file.suffix == ".py")
    beside = {file.parts[0].removesuffix(".py") for file in files}
    return sorted({entry.module.partition(".")[0] for entry in entries} | set(filter(str.isidentifier, beside)))


def on_demand(target: str) -> Callable[..., Any]:
    """The function `"module:name"`, whose module is imported when it is first called.

    Every command that asks what a file is loads every format's declaration. This keeps a slow import out of that.

    >>> on_demand("statistics:median")([1, 2, 9])
    2
    """
    module, _, name = target.partition(":")
    if not (module and name):
        raise ValueError(f'{target!r} must be written as "module:name"')
    return lambda *arguments, **keywords: getattr(import_module(module), name)(*arguments, **keywords)


def guarded(group: str, name: str, function: Callable[..., T]) -> Callable[..., T]:
    """For a plug-in's function of a path, or of a list of paths: any error is an `InputError` that names both."""

    def call(paths: Any, *arguments: Any) -> T:
        try:
            return function(paths, *arguments)
        except InputError:
            raise
        except FAILURES as error:
            where = ", ".join(map(str, paths)) if isinstance(paths, list) else paths
            raise InputError(f"{where}: {_in_words(*_registered_as(group, name)[0], 'failed', error)}") from error

    return call
