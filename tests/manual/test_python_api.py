"""The manual's Python: the public names, and the pages on the API and the store."""

import ast
import importlib
import inspect
import re

import numpy as np
import pytest

import cruise
import python_api
from page_examples import blocks, run_page
from support import ROOT
from towline_formats.errors import InputError
from towline_processing import streams, survey
from towline_processing.process import process

PAGES = [path.relative_to(ROOT).as_posix() for path in (ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md")))]


@pytest.mark.parametrize("package", ["towline_formats", "towline_processing", "towline_daemon"])
def test_every_public_function_says_what_it_is_for(package):
    bare = re.findall(r"(?m)^ *- (?:class )?`([\w.]+\(.*\)|\.\w+)`$", python_api.reference(package))
    assert bare == []


def test_every_page_with_examples_is_run():
    paths = (*ROOT.glob("tests/**/test_*.py"), ROOT / "tests/walk_throughs.py")
    tests = "".join(path.read_text(encoding="utf-8") for path in paths)
    assert [page for page in PAGES if blocks(page, "sh", "python") and f'"{page}"' not in tests] == []


def private_names(code):
    """What an example takes from Towline's modules that is not in their `__all__`."""
    tree, modules = ast.parse(code), {}

    def taken(module, name):
        try:
            thing = getattr(module, name, None) or importlib.import_module(f"{module.__name__}.{name}")
        except ImportError:
            thing = None
        is_public = inspect.ismodule(thing) or name in getattr(module, "__all__", ())
        return thing, [] if is_public else [f"{module.__name__}.{name}"]

    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("towline"):
            for alias in node.names:
                thing, wrong = taken(importlib.import_module(node.module), alias.name)
                modules |= {alias.asname or alias.name: thing} if inspect.ismodule(thing) else {}
                yield from wrong
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute) and getattr(node.value, "id", None) in modules:
            yield from taken(modules[node.value.id], node.attr)[1]


def test_examples_use_only_public_names():
    assert list(private_names("from towline_formats import logs\nlogs.read, logs.pieces")) == [
        "towline_formats.logs.pieces"
    ]
    examples = ("".join(code for _, code in blocks(page, "python")) for page in PAGES if "architecture" not in page)
    assert [name for code in examples for name in private_names(code)] == []


@pytest.fixture
def folder(tmp_path):
    cruise.write_hour(tmp_path / "demo", 0, dict.fromkeys(cruise.RATES, 1))
    (tmp_path / "demo/lines.txt").write_text("2026/03/01\tL01\t00:20\t00:25\n")
    (tmp_path / "demo/survey.toml").write_text(cruise.SURVEY)
    return tmp_path


def test_the_python_page(folder):
    names = run_page("docs/python.md", folder).names
    assert names["frame"].shape == (3600, 3)
    assert names["headings"]["GpsHeading"][0] == 90
    assert np.median(names["fish"]["Layback"]) == pytest.approx(np.sqrt(135**2 - 23**2), abs=0.05)
    settings = survey.load(folder / "demo/survey.toml")
    assert {name: len(each) for name, each in streams.load(settings, "gps2").tables.items()} == {
        "GGA": 3600,
        "RMC": 3600,
    }
    with pytest.raises(InputError, match="there is no stream 'giro'; did you mean 'gyro'"):
        streams.load(settings, "giro")


def test_the_store_page(folder):
    process(survey.load(folder / "demo/survey.toml"))
    ran = run_page("docs/store.md", folder)
    assert len(ran.names["fixes"]) == len(ran.names["fish"]) == 301
    assert ran.output("reproduce").strip() == str(folder / "again/L01")
    assert (folder / "again/L01/fish.190").read_bytes() == (folder / "demo/out/L01/fish.190").read_bytes()
