"""Commands that should answer at once load only what they need."""

import subprocess
import sys

import pytest

import cruise

LOG = "2014-08-01T00:00:00.522000Z $INHDT,218.26,T*1A\n" * 20 + "2014-08-01T00:00:01.522000Z $INHDT,218.26,T*1B\n"


def info(*arguments):
    """The exit status, the output, the warnings and the packages that were loaded."""
    command = [sys.executable, "-X", "importtime", "-m", "towline", "info", *map(str, arguments)]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    lines = result.stderr.splitlines()
    packages = {line.split()[-1].partition(".")[0] for line in lines if line.startswith("import time:")}
    return result.returncode, result.stdout, [line for line in lines if not line.startswith("import time:")], packages


@pytest.fixture
def log(tmp_path):
    (path := tmp_path / "gyro.log").write_text(LOG)
    return path


def test_info_says_the_same_without_the_slow_packages(log):
    *plain, loaded = info(log)
    *through_typer, loaded_with_typer = info("--", log)
    assert plain == through_typer
    assert "HDT 20" in plain[1]
    assert "1 rejected, wrong checksum" in plain[2][0]
    assert "typer" in loaded_with_typer - loaded
    assert not (loaded | loaded_with_typer) & {"polars", "pynmea2", "towline_processing"}


def test_a_rerun_with_nothing_to_do_loads_no_library_that_only_writes(tmp_path):
    cruise.write_hour(tmp_path, 0, dict.fromkeys(cruise.RATES, 1))
    (tmp_path / "lines.txt").write_text("2026/03/01\tA\t00:20\t00:25\n")
    (tmp_path / "survey.toml").write_text(cruise.SURVEY)
    command = [sys.executable, "-X", "importtime", "-m", "towline", "process", tmp_path / "survey.toml"]
    first, again = (subprocess.run(command, capture_output=True, text=True, check=True) for _ in range(2))
    assert first.stdout.replace("processed", "unchanged") == again.stdout != first.stdout
    loaded = {line.rpartition("|")[2].strip() for line in again.stderr.splitlines()}
    assert "numpy" in loaded
    assert loaded.isdisjoint({"polars", "pandas.core", "typer", "pyogrio", "matplotlib", "loky"})
