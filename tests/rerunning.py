"""Two hours of the cruise with three lines, for tests that process it again and again."""

import shutil
import sqlite3
from contextlib import closing

import pytest

import cruise
from towline_processing import survey
from towline_processing.process import process

RATES = dict.fromkeys(cruise.RATES, 1)
LINES = "2026/03/01\tA\t00:20\t00:25\n2026/03/01\tB\t00:55\t01:05\n2026/03/01\tC\t01:30\t01:35\n"


@pytest.fixture(scope="module")
def logged(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cruise")
    for hour in range(2):
        cruise.write_hour(folder, hour, RATES)
    (folder / "lines.txt").write_text(LINES)
    return folder


@pytest.fixture
def run(logged, tmp_path):
    """Processes a copy of the cruise, with more text in its survey file."""
    shutil.copytree(logged, tmp_path, dirs_exist_ok=True)

    def run_with(more="", **options):
        (tmp_path / "survey.toml").write_text(cruise.SURVEY + more)
        return process(survey.load(tmp_path / "survey.toml"), **options)

    return run_with


def redone(result):
    assert [line.error for line in result.lines if line.error] == []
    return "".join(line.line.name for line in result.lines if line.is_redone)


def exports(folder):
    return {
        path.relative_to(folder): path.read_bytes() for path in folder.glob("*/*.*") if path.parent.name != "_store"
    }


def query(folder, sql):
    with closing(sqlite3.connect(folder / "out/_store/catalogue.sqlite")) as connection:
        return connection.execute(sql).fetchall()
