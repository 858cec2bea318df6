"""Simulated magnetometer surveys, from their logs to the deliverables."""

from datetime import datetime

import numpy as np
import ppigrf
import pytest

from direct_work import DirectWork
from magnetic_trial import errors, profiles_of, sail, targets_of
from support import read_csv
from towline_daemon.simulator.surveys.magnetics import Search
from towline_formats.errors import InputError
from towline_processing import survey
from towline_processing.magnetics.stage import MagneticsStage
from towline_processing.process import process


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_planted_targets_are_found_under_a_real_diurnal_curve(tmp_path, data, seed):
    path = sail(tmp_path, Search(lines=4, length=400, ties=0, peaks=(5, 6, 8, 10, 30, 1000), seed=seed), data)
    misses, depths, false = errors(path, targets_of(work := DirectWork(path), profiles_of(work)))
    assert (misses <= 1).all(), misses
    assert (depths <= 0.2).all(), depths
    assert false == 0


SHIP = """
[[stream]]
name = "ship"
files = {file!r}

[project]
crs = "EPSG:32654"

[vessel]
position = "ship"

[[magnetometer]]
name = "proton"
files = {file!r}
map = {{ time = 0, separator = ",", columns = {{ MagAbsT = 1 }} }}
on = "vessel"
"""


def test_a_real_ship_log_through_a_column_map(write, data):
    source = data / "magnetometer/hakuho_proton_20221202.dat"
    path = write("survey.toml", SHIP.format(file=source.as_posix()))
    assert [line.error for line in process(survey.load(path)).lines] == [None]
    residual = read_csv(path.parent / "out/all/magnetics/proton.csv")["MagResidual"]
    earth = ppigrf.igrf(141 + 55.647 / 60, 38 + 23.9884 / 60, 0, datetime(2022, 12, 2, 8, 53))
    assert residual[0] == pytest.approx(47_766.47 - np.linalg.norm(earth), abs=0.05)
    # The ship's own anomaly lies some 190 nT higher, but must have the same shape.
    logged = np.array([float(row.split(",")[17]) for row in source.read_text().splitlines()])
    assert np.corrcoef(residual, logged)[0, 1] > 0.99


def test_without_a_vessel_check_doubts_only_a_magnetometer_that_needs_a_carrier(write):
    text = '[[stream]]\nname = "mag"\n[[magnetometer]]\nname = "mag"\n'
    assert MagneticsStage().check(survey.load(write("own.toml", text))) == []
    (doubt,) = MagneticsStage().check(survey.load(write("carried.toml", text + 'on = "vessel"\n')))
    assert "without a [vessel], 'vessel' has no position" in doubt


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ('name = "mog"', "no stream 'mog'"),
        ('name = "mag"\non = "fish"', "no object 'fish'"),
        ('name = "mag"\nsensors = [{}, {}]', "in one place"),
        ('name = "mag"\nsensors = [{ heading_error = [[0, 1], [360, 2]] }]', "given twice"),
        ('name = "mag"\nstream = "mag"\nfiles = "a.csv"', "either a `stream`, or `files`"),
        ('name = "mag"\nfiles = "a.csv"\non = "vessel"', "`files` need a `map`"),
        ('name = "mag"\nfiles = "a.csv"\nmap = { columns = { Depth = 1 }, time = 0 }', "MagAbsT"),
        ('name = "mag"\n[magnetics]\nbase = "mag"', "base_level"),
    ],
)
def test_mistakes_in_the_survey_file(write, keys, cause):
    with pytest.raises(InputError, match=cause):
        survey.load(write("survey.toml", f'[[stream]]\nname = "mag"\n[[magnetometer]]\n{keys}\n'))
