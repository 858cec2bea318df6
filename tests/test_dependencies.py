"""What pyproject.toml asks for is what the code imports."""

import re
import sys
import tomllib
from functools import cache
from importlib.metadata import packages_distributions

import pytest

from support import ROOT

SETTINGS = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
EXTRAS = SETTINGS["project"]["optional-dependencies"]
PACKAGES = [ROOT / folder for folder in SETTINGS["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]]
FOR_USERS = SETTINGS["project"]["dependencies"] + [
    each for extra, listed in EXTRAS.items() if extra not in ("test", "lint") for each in listed
]
# The formatter gives each import a line of its own, and parsing every file would take seconds.
IMPORT = re.compile(r"^ *(?:import (\w+)[\w.]*(?: as \w+)?(?:  #.*)?$|from (\w+)[\w.]* import )", re.MULTILINE)
ONLY_FOR_THEIR_FILES = {"uplot-python"}
USED_WITHOUT_IMPORT = {"pytest-asyncio", "pytest-timeout", "pytest-xdist", "hatchling"}


installed = cache(packages_distributions)


def names(requirements):
    return {re.match(r"[\w.-]+", each)[0].lower().replace("_", "-") for each in requirements}


def imported(folders):
    """The distributions that the files import from, wherever in a file that is."""
    paths = [path for folder in folders for path in folder.rglob("*.py")]
    statements = (each for path in paths for each in IMPORT.findall(path.read_text(encoding="utf-8")))
    modules = {whole or part for whole, part in statements}
    own = {path.stem for folder in ("tests", "benchmarks", "docs") for path in (ROOT / folder).glob("*.py")}
    own |= {package.name for package in PACKAGES}
    own |= {path.parent.name for folder in ("tests", "benchmarks") for path in (ROOT / folder).glob("*/__init__.py")}
    owners = installed()
    return names(each for module in modules - own - sys.stdlib_module_names for each in owners.get(module, [module]))


def test_every_dependency_has_a_lower_bound():
    listed = [*SETTINGS["build-system"]["requires"], *FOR_USERS, *EXTRAS["test"], *EXTRAS["lint"]]
    assert [each for each in listed if not re.match(r"[\w.\[\]-]+>=\d", each)] == []


@pytest.mark.skipif(sys.platform != "linux", reason="some dependencies are for Linux")
def test_each_dependency_is_used_and_each_import_is_declared():
    assert imported(PACKAGES) | ONLY_FOR_THEIR_FILES == names(FOR_USERS)
    in_tests = imported([ROOT / "tests", ROOT / "benchmarks"])
    assert in_tests - names(FOR_USERS + EXTRAS["test"]) == set()
    assert names(EXTRAS["test"]) - in_tests - names(FOR_USERS) <= USED_WITHOUT_IMPORT
