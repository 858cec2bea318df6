"""Every entry of the map from Ge0MLib leads to something, and it leaves out nothing that the manuals name."""

import pkgutil
import re
from types import ModuleType

import pytest
import typer
from msgspec import inspect

from support import ROOT
from towline.app import app
from towline_processing.survey.schema import file_type

PAGES = sorted(set((ROOT / "docs/ge0mlib").glob("*.md")) - {ROOT / "docs/ge0mlib/README.md"})
ROWS = [
    row for page in PAGES for row in re.findall(r"^\| (.*?) \| (.*) \|$", page.read_text(encoding="utf-8"), re.M)[1:]
]
COMMAND, SCHEMA = typer.main.get_command(app), inspect.type_info(file_type())
# Names of toolboxes, and slips of the pen or the scanner.
NOT_FUNCTIONS = {"gdata", "gmagy", "gsgy", "gspi", "gp190", "gnavp190", "gfsgyread", "gxtf00o0datasetimport"}


def has_command(words):
    command = COMMAND
    for word in words:
        if word.startswith("--"):
            return any(word in parameter.opts for parameter in command.params)
        if not (command := getattr(command, "commands", {}).get(word)):
            return False
    return True


def is_public(name):
    """In its module's `__all__`, or a member of such a class, or a module that has public names."""
    thing, (home, _, last) = pkgutil.resolve_name(name), name.rpartition(".")
    if isinstance(thing, ModuleType):
        return bool(getattr(thing, "__all__", None))
    owner = pkgutil.resolve_name(home)
    return (
        last in getattr(owner, "__all__", ()) if isinstance(owner, ModuleType) else last[0] != "_" and is_public(home)
    )


def has_key(parts):
    types = [SCHEMA]
    for part in parts:
        types = [field.type for each in types for field in getattr(each, "fields", ()) if field.encode_name == part]
        for _ in range(3):  # through unions and lists
            types = [inner for each in types for inner in getattr(each, "types", [getattr(each, "item_type", each)])]
    return bool(types)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_every_entry_resolves(page):
    for theirs, ours in re.findall(r"^\| (.*?) \| (.*) \|$", page.read_text(encoding="utf-8"), re.M)[1:]:
        entries = re.findall(r"`(.*?)`", ours)
        assert entries, theirs
        for entry in entries:
            if entry.startswith("towline "):
                assert has_command(entry.split()[1:]), entry
            elif entry.startswith("["):
                assert has_key(re.findall(r"\w+", entry)), entry
            else:
                assert is_public(entry), entry


def test_every_function_and_command_of_the_manuals_is_mapped(data):
    if not (manuals := list((data.parent / "manuals").glob("*.txt"))):
        pytest.skip("needs Ge0MLib's manuals as text, beside the test data")
    text = "".join(path.read_text(encoding="utf-8", errors="replace") for path in manuals)
    named = {*re.findall(r"\bg[A-Z]\w{2,}", text), *re.findall(r"^\{'([\w&]+)'.*gUhr", text, re.M)}
    mapped = {word.lower() for theirs, _ in ROWS for word in re.findall(r"[\w&]+", theirs)}
    assert sorted(name for name in named if name.lower() not in mapped | NOT_FUNCTIONS) == []
