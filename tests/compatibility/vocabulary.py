"""Names of columns, messages and QC rules, which programs and survey files spell out."""

import re
from pathlib import Path

import towline_formats
from towline_formats.columns import REGISTRY

# Of the checkout whose code is running. These pages are generated from the declarations, and a test keeps them so.
_DOCS = Path(towline_formats.__file__).parents[2] / "docs"


def _rows(page):
    text = (_DOCS / page).read_text(encoding="utf-8")
    return {name: cells.split(" | ") for name, cells in re.findall(r"(?m)^\| `([^`]+)` \| (.*) \|$", text)}


def describe():
    found = {f"column {name}": {"unit": each.unit, "kind": each.kind} for name, each in REGISTRY.items()}
    for name, cells in _rows("messages.md").items():
        found[f"message {name}"] = dict.fromkeys(re.findall(r"\w+", cells[-1]))
    return found | {f"rule {name}": {} for name in _rows("rules.md")}


def names(described, kind):
    return [name.removeprefix(f"{kind} ") for name in described if name.startswith(f"{kind} ")]
