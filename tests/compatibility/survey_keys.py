"""The survey file's keys and choices, tried by loading files that use them. `every_key/` has those files."""

import copy
import datetime
import json
import math
import tomllib
from itertools import chain
from pathlib import Path

import msgspec
from msgspec import inspect

from compatibility.comparing import losses
from towline_formats.errors import InputError
from towline_processing import survey
from towline_processing.subbottom.steps import step_from

_EXAMPLES = Path(__file__).with_name("every_key")
_NOT_KEYS = ("path", "unread")  # fields of a loaded survey that the loader fills


def describe(folder):
    """For each example: its `content`, the `attributes` that it loads as, and each key or choice that it `accepts`.

    `keywords` are the attributes that the class `Survey` also takes as arguments. `steps` are those of its chains.
    """
    found, unused = {}, {}
    for path in sorted(_EXAMPLES.glob("*.toml")):
        loaded, text = survey.load(path), path.read_text(encoding="utf-8")
        content, accepts = tomllib.loads(text), []
        for kind, key, value, is_given in chain(_alternatives(loaded, content), _step_alternatives(loaded)):
            name = kind.__name__, key[-1] if isinstance(key[-1], str) else key[-2], str(value)
            if not unused.setdefault(name, True):
                continue
            if is_given:
                unused[name] = False
            elif value is not None and not _refusal(folder, _with(content, key, value)):
                unused[name] = False
                accepts.append([key, _toml(value)])
        found[path.stem] = {"content": text, "attributes": _attributes(loaded), "accepts": accepts}
        found[path.stem]["steps"] = _step_attributes(loaded)
        found[path.stem]["keywords"] = [name for name in survey.Survey.__struct_fields__ if name not in _NOT_KEYS]
    used = {name[:2] for name, is_unused in unused.items() if not is_unused}
    if missing := sorted({f"{kind}.{key}" for kind, key, _ in unused if (kind, key) not in used}):
        raise SystemExit(f"{_EXAMPLES}: no file there uses {', '.join(missing)}")
    return found


def breaks(released, folder):
    for name, example in released.items():
        content = tomllib.loads(example["content"])
        if refusal := _refusal(folder, content):
            yield f"{name}: {refusal}"
            continue
        loaded = survey.load(folder / "survey.toml")
        yield from losses(example["attributes"], _attributes_like(example["attributes"], loaded), name)
        if "steps" in example:
            yield from losses(example["steps"], _step_attributes(loaded), f"{name} steps")
        for key, text in example["accepts"]:
            if refusal := _refusal(folder, _with(content, key, tomllib.loads(f"value = {text}")["value"])):
                yield f"{name}: {'.'.join(map(str, key))} = {text}: {refusal}"


def _alternatives(section, content, place=()):
    """Each key of a loaded section and of those within it, with its value and then with each of its choices."""
    for field in inspect.type_info(type(section)).fields:
        if not place and field.name in _NOT_KEYS:
            continue
        key, value = (*place, field.encode_name), getattr(section, field.name)
        given = content.get(field.encode_name)
        yield type(section), key, msgspec.to_builtins(value, builtin_types=[datetime.date]), given is not None
        for choice in _choices(field.type):
            yield type(section), key, choice, False
        if isinstance(value, msgspec.Struct):
            yield from _alternatives(value, given or {}, key)
        elif given and isinstance(value, list | dict):
            for index, each in value.items() if isinstance(value, dict) else enumerate(value):
                if isinstance(each, msgspec.Struct):
                    yield from _alternatives(each, given[index], (*key, index))


def _steps(loaded):
    """A loaded survey has the steps of a chain as they were written. This gives each its place and its defaults."""
    for index, each in enumerate(loaded.chains):
        for number, written in enumerate(each.steps):
            yield ("chain", index, "steps", number), written, step_from(written)


def _step_alternatives(loaded):
    for place, written, step in _steps(loaded):
        yield from _alternatives(step, written, place)


def _step_attributes(loaded):
    return [_attributes(step) for _, _, step in _steps(loaded)]


def _choices(kind):
    if isinstance(kind, inspect.LiteralType):
        return list(kind.values)
    if isinstance(kind, inspect.UnionType):
        return [choice for each in kind.types for choice in _choices(each)]
    if isinstance(kind, inspect.CollectionType):
        return [[choice] for choice in _choices(kind.item_type)]
    return []


def _with(content, key, value):
    changed = table = copy.deepcopy(content)
    for part in key[:-1]:
        table = table[part] if isinstance(table, list) else table.setdefault(part, {})
    table[key[-1]] = value
    return changed


def _toml(value):
    if isinstance(value, dict):
        pairs = (f"{json.dumps(key)} = {_toml(each)}" for key, each in value.items() if each is not None)
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_toml, value))}]"
    if isinstance(value, datetime.date) or (isinstance(value, float) and math.isinf(value)):
        return str(value)
    return json.dumps(value)


def _refusal(folder, content):
    path = folder / "survey.toml"
    path.write_text("".join(f"{key} = {_toml(value)}\n" for key, value in content.items()), encoding="utf-8")
    try:
        survey.load(path)
    except InputError as error:
        return str(error)
    return None


def _attributes(value):
    if isinstance(value, msgspec.Struct):
        return {name: _attributes(getattr(value, name)) for name in value.__struct_fields__ if name not in _NOT_KEYS}
    if isinstance(value, dict):
        return {key: _attributes(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_attributes, value))
    return str(value) if isinstance(value, datetime.date) else value


def _attributes_like(old, value):
    """As a program would get them: by their names, whatever kind of object holds them."""
    if isinstance(old, dict) and isinstance(value, dict):
        return {key: _attributes_like(old[key], value[key]) for key in old if key in value}
    if isinstance(old, dict):
        return {name: _attributes_like(old[name], getattr(value, name)) for name in old if hasattr(value, name)}
    if isinstance(old, list) and isinstance(value, list | tuple) and len(old) == len(value):
        return list(map(_attributes_like, old, value))
    return _attributes(value)
