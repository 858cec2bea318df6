"""What the lists of keys are made of, and how a change is tried."""

import hashlib
import shutil
import typing
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import msgspec

from towline_processing import survey
from towline_processing.process import process
from towline_processing.store import Store
from towline_processing.subbottom.steps import STEPS
from towline_processing.survey.schema import file_type


@dataclass(frozen=True)
class Change:
    """`key` is as `all_keys` names it. `world` writes a small survey into a folder, and returns its survey file.

    `after` is the change, as `survey.changed` takes it. `before` holds on both sides of it, for a key that has no
    effect in that world as it stands. `effect` picks from the output folder the result that must differ, since a
    header or a warning that only echoes the setting would pass for one.
    """

    key: str
    world: Callable[[Path], Path]
    after: dict
    before: dict = field(default_factory=dict)
    effect: Callable[[Path], object] | None = None


def sections_in(kind):
    if isinstance(kind, type) and issubclass(kind, msgspec.Struct):
        return [kind]
    return [section for each in typing.get_args(kind) for section in sections_in(each)]


def all_sections():
    """A chain's steps are read apart from the rest of the file."""
    found, waiting = [], [file_type(), *STEPS.values()]
    while waiting:
        if (section := waiting.pop(0)) not in found:
            found.append(section)
            waiting += [each for field in msgspec.structs.fields(section) for each in sections_in(field.type)]
    return found


def name_of(section):
    """Such as `Towed`. Those of a subject have its name in front, as in `streamer.Source`."""
    package, _, module = section.__module__.rpartition(".")
    is_of_a_subject = module in ("settings", "steps") and package.startswith("towline_processing.")
    return f"{package.rpartition('.')[2]}.{section.__name__}" if is_of_a_subject else section.__name__


def all_keys():
    """Such as `Towed.cable`. The sections at the top of the file are covered by their own keys."""
    return {
        f"{name_of(section)}.{each.encode_name}"
        for section in all_sections()
        if section is not file_type()
        for each in msgspec.structs.fields(section)
    }


def results(settings, *, force=False):
    """All that a run leaves, but for the settings themselves in its logs."""
    with warnings.catch_warnings(action="ignore"):
        result = process(settings, force=force, jobs=1)
    store = Store(result.output)
    files = (path for path in result.output.rglob("*") if path.is_file() and "_store" not in path.parts)
    return {
        "output": result.output.name,
        "warnings": result.warnings,
        "errors": [*result.errors, *(line.error for line in result.lines if line.error)],
        **{f"tables of {name}": step.fingerprint for name, step in (store.lines | store.others).items()},
        **{f"figures of {name}": repr(step.figures) for name, step in (store.lines | store.others).items()},
        **{
            str(path.relative_to(result.output)): hashlib.sha256(path.read_bytes()).hexdigest()
            for path in files
            if path.name != "processing.json"
        },
    }


def try_change(change, processed, folder):
    """`processed` is the survey file of the change's world, which has been through `process`. It is copied."""
    shutil.copytree(processed.parent, folder, symlinks=True)
    before = survey.changed(survey.load(folder / processed.name), change.before)
    first = results(before)
    was = change.effect and change.effect(before.resolve(before.project.output))
    after = survey.changed(before, change.after)
    rerun = results(after)
    assert rerun != first, "the key changes nothing"
    assert not rerun["errors"] or first["errors"], "a failure is no result"
    if change.effect:
        assert change.effect(after.resolve(after.project.output)) != was, "the key lacks its effect"
    assert rerun == results(after, force=True)
