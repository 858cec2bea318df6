"""Names of columns, messages, instruments, QC rules, formats and exports, which programs and survey files spell out."""

import re
from importlib.metadata import distribution
from pathlib import Path

import towline_formats
from towline_formats import map_formats
from towline_formats.columns import REGISTRY
from towline_formats.kinds import registry
from towline_formats.messages.catalogue import library

# Of the checkout whose code is running. These pages are generated from the declarations, and a test keeps them so.
_DOCS = Path(towline_formats.__file__).parents[2] / "docs"


def _rows(page):
    text = (_DOCS / page).read_text(encoding="utf-8")
    return {name: cells.split(" | ") for name, cells in re.findall(r"(?m)^\| `([^`]+)` \| (.*) \|$", text)}


def describe():
    found = {f"column {name}": {"unit": each.unit, "kind": each.kind} for name, each in REGISTRY.items()}
    for name, cells in _rows("messages.md").items():
        found[f"message {name}"] = dict.fromkeys(re.findall(r"\w+", cells[-1]))
    found |= {f"rule {name}": {} for name in _rows("rules.md")}
    for each in library().values():
        found[f"instrument {each.name}"] = dict.fromkeys(layout.name for layout in each.layouts)
    for kind in registry.registered():
        found[f"format {kind.name}"] = {to: dict.fromkeys(each.extensions) for to, each in kind.conversions.items()}
    for name, export in map_formats.registered().items():
        found[f"export {name}"] = {"suffix": export.suffix, "geographic": export.geographic}
    groups = sorted({each.group for each in distribution("towline").entry_points})
    return found | {f"entry point {group}": {} for group in groups}


def names(described, kind):
    return [name.removeprefix(f"{kind} ") for name in described if name.startswith(f"{kind} ")]
