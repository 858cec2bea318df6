"""The Tab key, in a real bash on a pty whose home is the test's folder."""

import os
import select
import shutil
import subprocess
import sys
from contextlib import closing
from pathlib import Path
from unittest import mock

import pytest

from support import Wire, in_this_process

SURVEY = """
stream = [{ name = "gps" }, { name = "gyro" }, { name = "mag" }]
mode = [{ name = "port" }, { name = "transit" }]
vessel = { position = "gps" }
towed = [{ name = "fish", cable = 50, depth = 5 }]
"""


@pytest.mark.skipif(not shutil.which("bash"), reason="needs bash")
def test_it_is_installed_and_completes_in_bash(tmp_path, write):
    write("survey.toml", SURVEY)
    environment = {"HOME": str(tmp_path), "PATH": f"{Path(sys.executable).parent}:{os.defpath}", "TERM": "dumb"}
    options = {"env": environment, "cwd": tmp_path, "start_new_session": True}
    subprocess.run(["bash", "-c", "towline --install-completion; exit $?"], check=True, **options)
    with closing(Wire(tmp_path / "terminal")) as terminal:
        ends = dict.fromkeys(("stdin", "stdout", "stderr"), terminal.slave)
        with subprocess.Popen(["bash", "-i"], **ends, **options) as shell:
            try:
                # Ctrl-A goes to the start of the completed line, which is then printed in place of being run.
                terminal.write(b"towline tai\tsurv\tgy\t--cou\t\x01echo >completed \nexit\n")
                while shell.poll() is None:
                    if select.select([terminal.master], [], [], 0.1)[0]:
                        os.read(terminal.master, 4096)
            finally:
                shell.kill()
    assert (tmp_path / "completed").read_text() == "towline tail survey.toml gyro --count\n"


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("sonar mos", ["mosaic"]),
        ("simulate x --kind m", ["magnetics", "mosaic"]),
        ("line survey.toml st", ["start", "stop"]),
        ("switch survey.toml g", ["gps", "gyro"]),
        ("mode survey.toml ", ["port", "transit"]),
        ("cable survey.toml ", ["fish"]),
        ("read x --instrument sbe4", ["sbe45", "sbe45-salinity"]),
        ("tail broken.toml ", []),
        ("tail absent.toml ", []),
        ("tail . ", []),
    ],
)
def test_what_is_offered(typed, offered, write, tmp_path, monkeypatch):
    write("survey.toml", SURVEY)
    write("broken.toml", "[[stream")
    monkeypatch.chdir(tmp_path)
    asking = {"COMP_WORDS": f"towline {typed}", "COMP_CWORD": str(typed.count(" ") + 1)}
    with mock.patch.dict(os.environ, asking, _TOWLINE_COMPLETE="complete_bash"):
        status, output, errors = in_this_process([])
    assert (status, output.decode().split(), errors) == (0, offered, "")
