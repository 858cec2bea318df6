"""`towline info` on a log loads only what it needs."""

import subprocess
import sys

import pytest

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
