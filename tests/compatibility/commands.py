"""The commands, with their arguments and flags."""

import enum
import re

from typer import Context
from typer.main import get_command

from compatibility.comparing import losses
from towline.app import app


def describe(command=None, words="towline"):
    """By the words of the command, and then a flag or an argument's place."""
    command = command or get_command(app)
    found, context = {words: {}}, Context(command)
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    for each in command.params:
        if each in arguments:
            found[f"{words} <{arguments.index(each) + 1}>"] = _facts(each, context)
        else:
            for flag in (*each.opts, *each.secondary_opts):
                found[f"{words} {flag}"] = _facts(each, context) | {"takes a value": not each.is_flag}
    for name, inner in getattr(command, "commands", {}).items():
        found |= describe(inner, f"{words} {name}")
    return found


def _facts(parameter, context):
    """Only what a caller can rely on, so that to allow more is no change."""
    facts = {}
    if not parameter.required:
        default = parameter.default.value if isinstance(parameter.default, enum.Enum) else parameter.default
        facts["default"] = default if isinstance(default, int | float | None) else str(default)
    if parameter.multiple or parameter.nargs == -1:
        facts["may be repeated"] = True
    if parameter.nargs > 1:
        facts["values"] = parameter.nargs
    spelling, _ = parameter.get_help_record(context) or ("", "")
    if choices := re.search(r"[\w-]+(?:\|[\w-]+)+", spelling):
        facts["choices"] = dict.fromkeys(choices[0].split("|"))
    return facts


def breaks(released, command=None):
    today = describe(command)
    for name, facts in today.items():
        words, _, last = name.rpartition(" ")
        if name not in released:
            if words in released and last.startswith(("-", "<")) and "default" not in facts:
                yield f"{name} is new and must be given"
        elif "choices" not in facts:  # any word is allowed now
            facts["choices"] = released[name].get("choices")
    yield from losses(released, today)
