"""`towline simulate` writes each kind of survey with nothing that Windows lacks."""

import subprocess
import sys

import pytest

from installation import KINDS
from towline.commands.simulation import Kind
from towline_processing import survey

# Libraries make their own choices by the system that they find, so only Towline is refused these.
AS_ON_WINDOWS = """
import builtins, os, sys

UNIX_ONLY = {"fcntl", "termios", "tty", "pty", "pwd", "grp", "resource", "syslog", "uvloop"}
real_import = builtins.__import__

def refusing_import(name, globals=None, *more, **options):
    if name in UNIX_ONLY and (globals or {}).get("__name__", "").startswith("towline"):
        raise ModuleNotFoundError(f"No module named {name!r}")
    return real_import(name, globals, *more, **options)

builtins.__import__ = refusing_import
del os.fdatasync, os.pread, os.pwrite, os.openpty

from towline.main import main
main()
"""


def simulate(*arguments):
    command = [sys.executable, "-c", AS_ON_WINDOWS, "simulate", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=300)


@pytest.mark.parametrize("kind", Kind)
def test_each_kind_is_written(kind, tmp_path):
    done = simulate(tmp_path, "--kind", kind)
    assert (done.returncode, done.stderr) == (0, "")
    assert survey.load(tmp_path / "survey.toml").vessel
    assert kind in KINDS, "`make check-lowest` must process it too"


def test_live_does_need_them(tmp_path):
    assert "No module named 'fcntl'" in simulate(tmp_path, "--live").stderr
