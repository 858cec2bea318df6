import importlib
import pkgutil
import re
from functools import cache

import msgspec
import pytest

import keys
from keys.harness import all_keys, all_sections, results, try_change
from support import ROOT
from towline_processing import survey

LISTS = [
    importlib.import_module(f"keys.{each.name}")
    for each in pkgutil.iter_modules(keys.__path__)
    if each.name[:3] == "of_"
]
CHANGES = [change for each in LISTS for change in getattr(each, "CHANGES", ())]
ELSEWHERE = {key: test for each in LISTS for key, test in getattr(each, "ELSEWHERE", {}).items()}


def test_every_key_has_a_change_or_a_test():
    listed = {change.key for change in CHANGES} | set(ELSEWHERE)
    assert (sorted(all_keys() - listed), sorted(listed - all_keys())) == ([], [])


@pytest.mark.parametrize(("key", "test"), ELSEWHERE.items(), ids=list(ELSEWHERE))
def test_a_key_outside_processing_names_a_test_that_uses_it(key, test):
    path, _, name = test.partition("::")
    text = (ROOT / "tests" / path).read_text(encoding="utf-8")
    assert f"def {name}(" in text
    assert re.search(rf"\b{key.rpartition('.')[2]}\b", text.replace(r"\n", " "))


def test_every_default_can_be_written_in_the_file():
    """An override, and the store, spell them all out."""
    for section in all_sections():
        for each in msgspec.structs.fields(section):
            if not each.required and each.default is not msgspec.UNSET:
                default = each.default_factory() if each.default is msgspec.NODEFAULT else each.default
                msgspec.convert(msgspec.to_builtins(default, enc_hook=str), each.type)


@pytest.fixture(scope="session")
def processed(tmp_path_factory):
    @cache
    def once(world):
        path = world(tmp_path_factory.mktemp(world.__name__))
        results(survey.load(path))
        return path

    return once


@pytest.mark.keys
@pytest.mark.parametrize("change", CHANGES, ids=[change.key for change in CHANGES])
def test_a_change_changes_a_result_and_the_rerun_equals_a_forced_run(change, processed, tmp_path):
    try_change(change, processed(change.world), tmp_path / "project")
