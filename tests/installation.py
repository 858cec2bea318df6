"""Installs Towline as a user would, in a new environment outside the checkout, and runs the demo there.

    python tests/installation.py wheel    # a wheel built from the working tree
    python tests/installation.py git      # the last commit, through a git URL
    python tests/installation.py lowest   # the wheel with its oldest dependencies; also processes each simulated kind

It needs only the standard library, so that nothing of the developer's environment can hide what is missing.
"""

import json
import os
import re
import signal
import subprocess
import sys
import tempfile
import threading
import time
import tomllib
import venv
from contextlib import suppress
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

ROOT = Path(__file__).resolve().parent.parent
ENVIRONMENT = {name: value for name, value in os.environ.items() if not name.startswith("PYTHON")}
PATIENCE = 600
KINDS = ("navigation", "magnetics", "subbottom", "sonar", "mosaic", "streamer")


def lowest_requirements():
    """Each dependency that a user can get, pinned to its lower bound."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = (listed for extra, listed in project["optional-dependencies"].items() if extra not in ("test", "lint"))
    return [each.replace(">=", "==", 1) for listed in (project["dependencies"], *extras) for each in listed]


def install(source, folder):
    venv.create(folder / "env", with_pip=True)

    def pip(*arguments):
        subprocess.run([folder / "env/bin/pip", "--quiet", *arguments], check=True, cwd=folder, env=ENVIRONMENT)

    if source == "git":
        commit = subprocess.check_output(["git", "rev-parse", "HEAD"], cwd=ROOT, text=True).strip()
        pip("install", f"git+{ROOT.as_uri()}@{commit}")
    else:
        pip("wheel", "--no-deps", "--wheel-dir", folder, ROOT)
        pip("install", *folder.glob("*.whl"), *(lowest_requirements() if source == "lowest" else ()))
    pip("check")


def check_dashboard(address, demo):
    def fetch(name):
        with build_opener(ProxyHandler({})).open(address + name, timeout=60) as response:
            return response.read()

    static = ROOT / "daemon/towline_daemon/dashboard/static"
    assert b"<title>" in fetch("")
    assert all(fetch(f"static/{path.name}") for path in static.iterdir())
    manual = ("", "night-watch.html", "pictures/layback.svg", "search/lunr.js", "files/config/streamer.toml.html")
    assert all(fetch(f"manual/{name}") for name in manual)
    while not json.loads(fetch("api/state"))["positions"].get("fish", {}).get("valid"):
        assert demo.poll() is None, "the dashboard never showed the fish"
        time.sleep(0.2)


def run_demo(folder):
    command = [folder / "env/bin/towline", "demo", "--no-browser"]
    options = {"cwd": folder, "env": ENVIRONMENT, "text": True, "start_new_session": True}
    with subprocess.Popen(command, stdout=subprocess.PIPE, **options) as demo:

        def stop():
            with suppress(ProcessLookupError):
                os.killpg(demo.pid, signal.SIGKILL)

        (timer := threading.Timer(PATIENCE, stop)).start()
        try:
            address = next((found[1] for line in demo.stdout if (found := re.match(r"Watch at (\S+)", line))), None)
            assert address, "the demo did not start"
            check_dashboard(address, demo)
            print(demo.stdout.read())
            assert demo.wait() == 0, "the demo failed"
        finally:
            timer.cancel()
            stop()
    report = (folder / "demo/out/report.html").read_text(encoding="utf-8")
    assert all(part in report for part in ("L01", "L02", "<img")), "the report lacks its lines or plots"
    linked = re.findall(r'(?:href|src)="([^"]+)"', (folder / "demo/index.html").read_text(encoding="utf-8"))
    assert linked and all((folder / "demo" / name).exists() for name in linked), "the gallery lacks a result"


def process_each_kind(folder):
    def towline(*arguments):
        command = [folder / "env/bin/towline", *arguments]
        subprocess.run(command, check=True, cwd=folder, env=ENVIRONMENT, timeout=PATIENCE)

    towline("--help")
    for kind in KINDS:
        towline("simulate", kind, "--kind", kind)
        towline("process", f"{kind}/survey.toml")
        assert "<img" in (folder / kind / "out/report.html").read_text(encoding="utf-8"), f"{kind}: no plots"


if __name__ == "__main__":
    if sys.argv[1:] not in (["wheel"], ["git"], ["lowest"]):
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory(prefix="towline-") as name:
        install(sys.argv[1], Path(name))
        if sys.argv[1] == "lowest":
            process_each_kind(Path(name))
        run_demo(Path(name))
    print(f"Installed from {sys.argv[1]}: the demo ran, with its dashboard, manual and reports.")
