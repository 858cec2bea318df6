"""The reference pages of the Python API: every name in an `__all__`, with its signature and what it is for."""

import dataclasses
import enum
import importlib
import inspect
import pkgutil
import re

import msgspec


def public_modules(package):
    root = importlib.import_module(package)
    names = [package, *(each.name for each in pkgutil.walk_packages(root.__path__, f"{package}."))]
    return [module for module in map(importlib.import_module, sorted(names)) if getattr(module, "__all__", None)]


def summary(thing):
    """The first paragraph of its own docstring."""
    text = inspect.cleandoc(thing.__doc__ or "").partition("\n\n")[0]
    return "" if re.match(r"\w+\(", text) else " ".join(text.split())  # a dataclass makes one up


def signature(thing):
    shown = []
    for each in inspect.signature(thing).parameters.values():
        if each.kind is each.KEYWORD_ONLY and not any(part.startswith("*") for part in shown):
            shown.append("*")
        default = "" if each.default is each.empty else f"={each.default!r}"
        if len(default) > 30 or "<" in default:
            default = "=..."
        if each.name not in ("self", "cls") and not each.name.startswith("_"):
            shown.append({each.VAR_POSITIONAL: "*", each.VAR_KEYWORD: "**"}.get(each.kind, "") + each.name + default)
    return f"({', '.join(shown)})"


def members(kind):
    inherited = [base for base in reversed(kind.__mro__) if base.__module__.startswith("towline")]
    for name, member in {name: each for base in inherited for name, each in vars(base).items()}.items():
        function = getattr(member, "__func__", member)
        if name.startswith("_"):
            continue
        if inspect.isfunction(function):
            yield f"  - `.{name}{signature(function)}` {summary(function)}"
        elif getter := getattr(member, "fget", None) or getattr(member, "func", None):
            yield f"  - `.{name}` {summary(getter)}"


def entry(name, thing):
    if inspect.ismodule(thing):
        return []
    if isinstance(thing, enum.EnumType):
        return [f"- `{name}`: {', '.join(f'`{each}`' for each in thing.__members__)}. {summary(thing)}"]
    if inspect.isclass(thing) and thing.__module__.startswith("towline"):
        has_fields = dataclasses.is_dataclass(thing) or issubclass(thing, msgspec.Struct | tuple)
        shown = signature(thing) if has_fields or inspect.isfunction(thing.__init__) else ""
        return [f"- class `{name}{shown}` {summary(thing)}", *members(thing)]
    if inspect.isfunction(inspect.unwrap(thing) if callable(thing) else thing):
        return [f"- `{name}{signature(thing)}` {summary(thing)}"]
    return [f"- `{name}`"]


def reference(package):
    sections = []
    for module in public_modules(package):
        lines = [line.rstrip() for name in module.__all__ for line in entry(name, getattr(module, name))]
        sections.append("\n\n".join(filter(None, [f"## `{module.__name__}`", summary(module), "\n".join(lines)])))
    return "\n\n".join(sections)
