"""The example package, installed with pip as its page says, and used by real processes."""

import json
import os
import re
import shutil
import subprocess
import sys
from contextlib import closing

import numpy as np
import pytest
from pyproj import Proj

from page_examples import run_page
from running_ship import RunningShip
from support import ROOT, logged, nmea, read_csv, towline, wait_until
from towline_processing.store import Store

READINGS = [4, 4.5, 6, 12, 25.5, 31, 18, 9, 5, 4]


def environment(site):
    return os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, (str(site), os.environ.get("PYTHONPATH"))))}


@pytest.fixture(scope="module")
def walked_through(tmp_path_factory):
    """The folder in which the page was followed, and what its commands printed."""
    folder, printed = tmp_path_factory.mktemp("plug-ins"), {}
    shutil.copytree(ROOT / "examples", folder / "examples", ignore=shutil.ignore_patterns("out"))

    def pip(words):
        offline = ["--no-index", "--no-build-isolation", "--target", "site"]
        subprocess.run([sys.executable, "-m", *words, *offline], check=True, capture_output=True)

    def command(words):
        done = towline(*words[1:], env=environment(folder / "site"))
        printed[words[1]] = done.stdout + done.stderr

    run_page("docs/plug-ins.md", folder, {"pip install": pip, "towline": command})
    return folder, printed


@pytest.fixture
def sample(walked_through, tmp_path, monkeypatch):
    """The survey file of a processed copy. Processes that the test starts have a copy of the package."""
    folder, _ = walked_through
    shutil.copytree(folder / "site", tmp_path / "site")
    monkeypatch.setenv("PYTHONPATH", environment(tmp_path / "site")["PYTHONPATH"])
    return shutil.copytree(folder / "examples/turbidity/sample", tmp_path / "sample") / "survey.toml"


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def processed(survey):
    said = towline("process", survey, env=os.environ).stdout
    return "processed" in said, read_csv(survey.parent / "out/all/turbidity.csv")["Turbidity"].tolist()


def test_the_instrument_format_export_and_stage_work_together(walked_through):
    folder, printed = walked_through
    assert "PTURB 10" in printed["info"] and "handheld track" in printed["info"]
    assert "Highest turbidity is 62.00 NTU, against a tolerance of 50" in printed["process"]

    out = folder / "examples/turbidity/sample/out"
    table, grid = read_csv(out / "all/turbidity.csv"), Proj("EPSG:32631")
    assert table["Turbidity"].tolist() == [2 * each for each in READINGS]
    np.testing.assert_allclose(table["GpsN"], grid([3] * 10, 54 + 2e-5 * np.arange(0.5, 10))[1], rtol=0, atol=0.001)
    assert (out / "all/tracks.wkt").read_text().startswith(f"MULTILINESTRING ((500000.00 {grid(3, 54)[1]:.2f}, ")
    assert Store(out).lines["all"].table("turbidity").describe("Turbidity").unit == "NTU"
    assert "Highest turbidity" in (out / "report.html").read_text()
    assert json.loads((out / "processing.json").read_text())["survey"]["turbidity"]["gain"] == 2


def test_a_change_of_its_section_or_its_code_redoes_the_line(sample, tmp_path):
    assert processed(sample) == (False, [2 * each for each in READINGS])
    edit(sample, "limit = 50.0", 'limit = 50.0\n[[override]]\nlines = "all"\nturbidity.gain = 3')
    assert processed(sample) == (True, [3 * each for each in READINGS])
    edit(tmp_path / "site/towline_turbidity/stage.py", "settings.gain * ", "settings.gain + ")
    assert processed(sample) == (True, [3 + each for each in READINGS])


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("gain", "gian", "turbidity.gian: unknown key; did you mean 'gain'"),
        ('stream = "probe"', 'stream = "prob"', "turbidity.stream: there is no stream 'prob'"),
    ],
)
def test_its_section_is_checked_like_any_other(sample, old, new, cause):
    edit(sample, old, new)
    assert re.search(rf"survey.toml: line \d+: {cause}", towline("check", sample, env=os.environ, expect=2).stderr)


def test_its_rule_warns_the_watch(sample, tmp_path):
    more = '[turbidity]\nstream = "mag"\ngain = 2.0'
    with closing(RunningShip(tmp_path, more, services=("log", "live"))) as ship:
        ship.instruments["mag"] = lambda _: nmea("PTURB,40.0")
        ship.services["live"].wait_for("raised: mag: the turbidity is 80 NTU (warning)")
        ship.instruments["mag"] = lambda _: nmea("PTURB,20.0")
        ship.services["live"].wait_for("cleared: mag: the turbidity")


def test_a_broken_stage_is_named_and_stops_processing_but_not_logging(sample, tmp_path):
    (tmp_path / "site/towline_turbidity/settings.py").write_text("import a_licence_checker")
    named = "the plug-in 'turbidity' of the package towline-turbidity"
    for command in ("check", "process"):
        said = towline(command, sample, env=os.environ, expect=2).stderr
        assert named in said and "No module named 'a_licence_checker'" in said
    with closing(RunningShip(tmp_path, '[turbidity]\nstream = "mag"', services=("log",))) as ship:
        ship.services["log"].wait_for(named)
        wait_until(lambda: logged(tmp_path / "logs/gps"), "records")


def test_a_stage_that_raises_fails_its_line_and_leaves_no_old_file(sample, tmp_path):
    edit(tmp_path / "site/towline_turbidity/stage.py", "settings.gain", "settings.gian")
    assert "no attribute 'gian'" in towline("process", sample, env=os.environ, expect=2).stderr
    assert not (sample.parent / "out/all/turbidity.csv").exists()


def test_a_survey_with_every_subject_loads_without_numpy(sample):
    paths = [sample, *ROOT.glob("config/*.toml"), *ROOT.glob("tests/compatibility/every_key/*.toml")]
    code = "import sys, towline_processing.survey as s; [*map(s.load, sys.argv[1:])]; sys.exit('numpy' in sys.modules)"
    done = subprocess.run([sys.executable, "-c", code, *paths], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
