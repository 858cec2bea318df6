"""What `towline check` calls valid does not fail in `towline process` for want of a section."""

import re
import tomllib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from keys import ship_logs
from support import in_this_process
from towline_daemon.simulator import Scenario, Voyage, write_survey
from towline_daemon.simulator.scenario import parallel_lines
from towline_daemon.simulator.surveys import magnetics, sonar, streamer, subbottom
from towline_daemon.simulator.surveys.streamer_line import Line, StreamerScenario
from towline_formats import segy
from towline_formats.column_map.suggesting import toml_value
from towline_processing.survey import load

EXAMPLES = sorted((Path(__file__).parents[2] / "config").glob("*.toml"))
PLACES = {"SourceX": -91 * 3600 + np.arange(5), "SourceY": 17 * 3600, "CoordinateUnits": 2}
ONE_LINE = parallel_lines(1, 60, 70)
KINDS = {
    "navigation": lambda folder: write_survey(folder, Voyage(Scenario(plan=ONE_LINE)), 1_772_359_200 * 10**9),
    "magnetics": lambda folder: magnetics.write_survey(folder, magnetics.Search(2, 200, ties=0, peaks=(400,))),
    "subbottom": lambda folder: subbottom.write_survey(folder, replace(subbottom.SCENARIO, plan=ONE_LINE)),
    "sonar": lambda folder: sonar.write_survey(folder, replace(sonar.SCENARIO, plan=ONE_LINE)),
    "streamer": lambda folder: streamer.write_survey(folder, Line(StreamerScenario(shots=60, samples=8))),
}


def without_each_section(path):
    """The section's name, and what `process` then ends with, wherever `check` accepts the file."""
    sections = tomllib.loads(path.read_text(encoding="utf-8"))
    for left_out in sections:
        gone = (left_out, "sidescan") if left_out == "recording" else (left_out,)  # it names its recording
        text = "".join(f"{name} = {toml_value(value)}\n" for name, value in sections.items() if name not in gone)
        path.write_text(text, encoding="utf-8")
        status, _, said = in_this_process(["check", str(path)])
        assert status in (0, 2), said
        if status == 0:
            status, _, said = in_this_process(["process", str(path), "--jobs", "1"])
            yield left_out, status, [line for line in said.splitlines() if not line.startswith("warning: ")]


@pytest.mark.keys
@pytest.mark.parametrize("kind", KINDS)
def test_a_simulated_survey_that_is_valid_is_processed(tmp_path, kind):
    results = list(without_each_section(KINDS[kind](tmp_path / kind)))
    assert results
    assert [each for each in results if each[1]] == []


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.stem)
def test_an_example_that_is_valid_lacks_at_most_its_files(tmp_path, example):
    """It gets a few fixes and a line, so that processing goes as far as its other sensors."""
    path = ship_logs.write_survey(tmp_path, example.read_text(encoding="utf-8"), {})
    survey = load(path)
    files = {}
    if survey.vessel:
        receiver = survey.stream(survey.vessel.positions[0])
        name = receiver.files.replace("*", "1") if receiver.files else f"{survey.log.dir}/{receiver.name}/1.txt"
        files[name] = ship_logs.log(ship_logs.fix, ship_logs.dated_fix)
    for recording in survey.recordings:
        (folder := tmp_path / recording.files).mkdir()
        segy.write(folder / "a.sgy", segy.new(np.ones((5, 20)), 500, PLACES))
    if survey.project.lines:
        files[survey.project.lines] = "2026/03/01\tA\t10:00:05\t10:00:15\n"
    ship_logs.write_survey(tmp_path, path.read_text(encoding="utf-8"), files)
    results = list(without_each_section(path))
    assert results
    for left_out, status, errors in results:
        assert status in (0, 2)
        assert not re.search(r"is missing|\[vessel\]|\[project\]|Error", "\n".join(errors)), left_out
