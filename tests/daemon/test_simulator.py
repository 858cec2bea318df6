"""The simulator, and processing held against its truth."""

from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from bridge import Bridge
from support import at, misses, ns, read_csv, towline
from towline_daemon.simulator import Scenario, Voyage, write_survey
from towline_daemon.simulator.live_survey import LiveSurvey
from towline_daemon.simulator.outputs import write_truth
from towline_daemon.simulator.scenario import parallel_lines
from towline_formats import logs
from towline_formats.maps.line_plan import PlannedLine
from towline_processing import survey
from towline_processing.process import process

START = "2026-03-01T23:54:00"


@pytest.fixture(scope="module")
def sailed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("simulated")
    scenario = Scenario(plan=parallel_lines(2, 300, 160), position_noise=0, clock_offset=-4000.5, clock_drift=200)
    write_survey(folder, Voyage(scenario), ns(START))
    return folder


def test_processing_finds_the_true_positions_across_midnight(sailed):
    result = process(survey.load(sailed / "survey.toml"))
    truth = read_csv(sailed / "truth.csv")
    assert [line.error for line in result.lines] == [None, None]
    for line in result.lines:
        assert misses(line.objects["vessel"], truth).max() < 0.05
        # The simulated cable bends, so it comes out of a turn differently from the straight one of the model.
        fish = misses(line.objects["fish"], truth, "Tb")
        assert (fish.max() < 3, np.median(fish) < 0.5) == (True, True)
    assert np.abs(result.lines[0].objects["vessel"]["MotionRoll"]).max() > 3


def test_every_message_is_well_formed(sailed):
    expected = {
        "gps": {"ZDA", "GGA", "VTG"},
        "pps": {"Fix"},
        "gyro": {"HDT"},
        "mru": {"TSS1"},
        "cable": {"CMax"},
        "mag": {"SeaSpy"},
    }
    for stream, messages in expected.items():
        log = logs.load(sailed / "logs" / stream)
        assert (set(log.messages), log.rejects) == (messages, {})


def test_the_pc_clock_drifts_against_the_pulses(sailed):
    pulses = logs.load(sailed / "logs/pps").tables["Fix"]["CompTime"]
    seconds = (pulses - at(START)) / np.timedelta64(1, "s")
    np.testing.assert_allclose(seconds, -4000.5 + np.arange(len(pulses)) * 1.0002, rtol=0, atol=2e-6)


def test_the_magnetometer_passes_over_its_targets(sailed):
    field = logs.load(sailed / "logs/mag").tables["SeaSpy"]["MagAbsT"]
    assert 10 < field.max() - np.median(field) < 2 * 4000 / 6**3 + 2


@pytest.mark.parametrize(
    "second_line", [((20, 300), (20, 0)), ((500, 0), (500, 300)), ((-90, 50), (200, 90), (400, 60))]
)
def test_any_plan_is_sailed_smoothly_and_on_its_lines(second_line):
    lines = [((0, 0), (0, 300)), second_line]
    plan = tuple(
        PlannedLine(str(n), tuple((660_000 + e, 6_200_000 + n) for e, n in line)) for n, line in enumerate(lines)
    )
    voyage = Voyage(replace(Scenario(), plan=plan))
    track = voyage.truth(0)
    np.testing.assert_allclose(np.hypot(np.diff(track["GpsE"]), np.diff(track["GpsN"])), 0.25, rtol=0.02)
    assert np.abs(np.diff(np.unwrap(track["GpsHeading"], period=360))).max() < 2
    ends = voyage.truth(0, np.array(voyage.lines).ravel())
    expected = [point for line in plan for point in (line.points[0], line.points[-1])]
    np.testing.assert_allclose(np.column_stack([ends["GpsE"], ends["GpsN"]]), expected, rtol=0, atol=0.01)


@pytest.mark.parametrize(
    ("options", "error"),
    [
        ([], "not an empty folder"),
        (["--kind", "streamer"], "not an empty folder"),
        (["--kind", "sonar", "--clock-drift", 60], "--clock-drift is only for --kind navigation"),
        (["--crs", "EPSG:32631"], "--plan and --crs go together"),
    ],
)
def test_mistakes_on_the_command_line(write, options, error):
    assert error in towline("simulate", write("sim/other", "").parent, *options, expect=2).stderr


@pytest.mark.parametrize("has_watch", [False, True])
def test_a_live_simulation_leaves_the_line_log_to_a_watch_that_runs_lines(tmp_path, has_watch):
    voyage = Voyage(Scenario(plan=parallel_lines(1, 50, 160), run_in=20))
    with LiveSurvey(tmp_path, voyage) as sailing:
        write_truth(tmp_path, voyage, ns(START), "true-lines.txt")
        if has_watch:
            with closing(Bridge(sailing.survey_path)) as bridge:
                bridge.sail(1).act(action="start", name="mine")
    true_lines, own = (tmp_path / "true-lines.txt").read_bytes(), tmp_path / "lines.txt"
    assert (own.read_bytes() if own.exists() else None) == (None if has_watch else true_lines)
