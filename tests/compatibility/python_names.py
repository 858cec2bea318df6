"""The public Python names: their parameters, members, fields and values."""

import ast
import dataclasses
import enum
import importlib
import inspect
import re
import textwrap
import typing
from collections.abc import Mapping
from inspect import Parameter

import msgspec

from compatibility.comparing import losses
from python_api import public_modules

PACKAGES = ("towline_formats", "towline_processing", "towline_daemon")
# Its sections come from plug-ins, so `survey_keys` tries its fields on a loaded file.
BUILT_AT_LOAD_TIME = "towline_processing.survey:Survey"

_OPERATORS = ("call", "contains", "enter", "exit", "getitem", "iter", "len", "setitem")
_BY_POSITION = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
_BY_KEYWORD = ("POSITIONAL_OR_KEYWORD", "KEYWORD_ONLY")
_REQUIRED, _MADE_AT_CALL = "(required)", "(made)"


def describe():
    """By `module:name`, or `module:name.member`."""
    modules = [module.__name__ for package in PACKAGES for module in public_modules(package)]
    return {name: facts for module in modules for name, facts in describe_module(module).items()}


def describe_module(module_name):
    module, found = importlib.import_module(module_name), {}
    for name in module.__all__:
        if not hasattr(module, name):
            continue
        thing, key = getattr(module, name), f"{module_name}:{name}"
        found[key] = _facts(thing)
        if inspect.isclass(thing) and _is_ours(thing, module_name):
            found |= {f"{key}.{member}": facts for member, facts in _members(thing, module_name).items()}
            if key == BUILT_AT_LOAD_TIME:
                found[key] = {}
                for field in getattr(thing, "__struct_fields__", ()):
                    del found[f"{key}.{field}"]
    return found


def breaks(released):
    today = {}
    for module in sorted({name.partition(":")[0] for name in released}):
        try:
            today |= describe_module(module)
        except (ImportError, AttributeError) as error:
            yield f"{module} is no public module: {error}"
    for name, old in released.items():
        if name not in today:
            yield f"{name} is gone"
            continue
        old, new = dict(old), dict(today[name])
        if "parameters" in old and "parameters" in new:
            yield from (f"{name}: {text}" for text in _call_breaks(old.pop("parameters"), new["parameters"]))
        yield from losses(old, new, name)


def _is_ours(kind, module_name):
    return kind.__module__.startswith(("towline", module_name))


def _facts(thing):
    if isinstance(thing, enum.EnumType):
        return {"values": {name: each.value for name, each in thing.__members__.items()}}
    if inspect.isclass(thing):
        return _class_facts(thing)
    if typing.get_origin(thing) is typing.Literal:
        return {"choices": dict.fromkeys(map(str, typing.get_args(thing)))}
    if isinstance(thing, Mapping):
        return {"keys": dict.fromkeys(map(str, thing))}
    if isinstance(thing, int | float | str):
        return {"value": thing}
    if callable(thing) and inspect.isroutine(inspect.unwrap(thing)):
        return {"parameters": _parameters(thing)}
    return {}


def _class_facts(kind):
    if issubclass(kind, BaseException):
        return {"bases": dict.fromkeys(base.__name__ for base in kind.__mro__[1:])}
    has_fields = dataclasses.is_dataclass(kind) or issubclass(kind, msgspec.Struct) or hasattr(kind, "_fields")
    facts = {"parameters": _parameters(kind)} if has_fields or inspect.isfunction(kind.__init__) else {}
    if any(name.startswith("_") for name, _, _ in facts.get("parameters", ())):
        del facts["parameters"]  # only Towline makes these
    if hasattr(kind, "_fields"):
        facts["unpacks to"] = list(kind._fields)  # a further field would break `a, b = result`
    return facts


def _members(kind, module_name):
    if isinstance(kind, enum.EnumType):
        return {}
    found = {}
    for base in reversed(kind.__mro__):
        if not _is_ours(base, module_name):
            continue
        fields = [each.name for each in dataclasses.fields(base)] if dataclasses.is_dataclass(base) else []
        found |= {name: {} for name in (*fields, *_set_by_init(base)) if not name.startswith("_")}
        for name, member in vars(base).items():
            function = getattr(member, "__func__", member)
            if not name.startswith("_"):
                found[name] = {"parameters": _parameters(function)} if inspect.isfunction(function) else {}
            elif name.strip("_") in _OPERATORS:
                found[name] = {}
    return found


def _set_by_init(kind):
    try:
        source = textwrap.dedent(inspect.getsource(vars(kind)["__init__"]))
    except (KeyError, OSError, TypeError):  # there is none, or a dataclass made it
        return []
    stored = (node for node in ast.walk(ast.parse(source)) if isinstance(getattr(node, "ctx", None), ast.Store))
    return [node.attr for node in stored if isinstance(node, ast.Attribute) and getattr(node.value, "id", "") == "self"]


def _parameters(function):
    listed = inspect.signature(function).parameters.values()
    return [[each.name, each.kind.name, _default(each)] for each in listed if each.name not in ("self", "cls")]


def _default(parameter):
    if parameter.default is Parameter.empty:
        return _REQUIRED
    if isinstance(parameter.default, enum.Enum):
        return repr(parameter.default.value)
    text = repr(parameter.default)
    return _MADE_AT_CALL if re.search(r"<.*>", text) and not isinstance(parameter.default, str) else text


def _call_breaks(old, new):
    """Why a call that suited the old parameters might fail, or mean something else."""
    kinds = {name: kind for name, kind, _ in new}
    defaults = {name: default for name, _, default in new}
    positions = [name for name, kind, _ in new if kind in _BY_POSITION]
    for position, (name, kind, default) in enumerate(old):
        if kind.startswith("VAR_"):
            if kind not in kinds.values():
                yield f"{'*' if kind == 'VAR_POSITIONAL' else '**'}{name} is gone"
            elif kind == "VAR_POSITIONAL" and len(positions) != position:
                yield f"*{name} has moved"
        elif name not in kinds:
            yield f"the parameter {name} is gone"
        elif kind in _BY_POSITION and positions[position : position + 1] != [name]:
            yield f"{name} is no longer at position {position}"
        elif kind in _BY_KEYWORD and kinds[name] not in _BY_KEYWORD:
            yield f"{name} is no longer a keyword"
        elif default not in (_REQUIRED, defaults[name]):
            yield f"the default of {name} was {default} and is {defaults[name]}"
    known = {name for name, _, _ in old}
    for name, kind, default in new:
        if name not in known and default == _REQUIRED and not kind.startswith("VAR_"):
            yield f"the new parameter {name} has no default"
