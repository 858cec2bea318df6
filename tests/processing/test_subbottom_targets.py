"""Seabed, swell, heave, depth and pipe against the simulator's truth, and the seabed of real lines."""

from dataclasses import replace

import numpy as np
import pytest
import segyio

from towline_daemon.simulator import Voyage
from towline_daemon.simulator.profiler import Profiler
from towline_daemon.simulator.surveys import subbottom as simulated
from towline_formats.errors import InputWarning
from towline_formats.table import Table
from towline_processing import subbottom as sb
from towline_processing.geodesy import Projection

pytestmark = pytest.mark.filterwarnings("ignore:.*(no seabed was found|is not known at)")
PROFILER = Profiler(samples=1250)
SAMPLE = PROFILER.interval / 1000


@pytest.fixture(scope="module")
def voyage():
    return Voyage(replace(simulated.SCENARIO, plan=simulated.SCENARIO.plan[:1]))


@pytest.fixture(scope="module")
def line(voyage):
    """A tracked section, and its truth."""
    traces, truth = simulated.record(voyage, np.arange(*voyage.lines[0], simulated.PING), 0, PROFILER)
    section = sb.Section.of(traces.samples, PROFILER.interval, navigation=truth.select(["GpsTime", "GpsE", "GpsN"]))
    return section.with_horizons(sb.track_seabed(section)), truth


def share_within(values, expected, limit):
    return np.mean(np.abs(values - expected) <= limit)


def tracked(section):
    return section.to_time(sb.track_seabed(section).samples)


def reduced(section, truth):
    return sb.correct_tide(sb.correct_heave(section, truth["Motion"] + simulated.POLE.up), truth["Tide"])


def test_seabed_is_within_a_sample_on_99_percent(line):
    section, truth = line
    envelope = section.apply(lambda block, _: sb.attribute(block, "amplitude"))
    ranging = sb.set_delay(section, np.where(np.arange(len(section)) // 200 % 2, 12, 0))
    for picks in (section.to_time(section.horizon("seabed").samples), tracked(envelope), tracked(ranging)):
        assert share_within(picks, truth["Time"][:, 0], SAMPLE) >= 0.99


def test_tracking_passes_a_direct_wave_and_a_cliff_and_skips_dead_traces():
    times = np.arange(900) * 0.05
    seabed = 15 + 0.5 * np.sin(np.arange(300) / 5) + 12 * (np.arange(300) >= 150)

    def ricker(centre):
        phase = (np.pi * 2.0 * (times - np.reshape(centre, (-1, 1)))) ** 2
        return (1 - 2 * phase) * np.exp(-phase)

    traces = 3 * ricker(2.5) + ricker(seabed) + 1.5 * ricker(seabed + 3)
    traces += np.random.default_rng(3).normal(0, 0.03, traces.shape)
    traces[[0, 40, 41]] = 0
    seabed[[0, 40, 41]] = np.nan
    with pytest.warns(InputWarning, match="direct wave"), pytest.warns(InputWarning, match="found on 3 of 300"):
        np.testing.assert_allclose(tracked(sb.Section.of(traces, 50)), seabed, atol=0.05)
    assert np.nanmedian(sb.track_seabed(sb.Section.of(traces, 50), top=0).samples) == pytest.approx(50, abs=0.1)


def test_a_ringing_ping_is_picked_at_its_start_and_noise_not_at_all():
    seabed, noise = 15 + np.sin(np.arange(200) / 9), np.random.default_rng(4).normal(0, 0.04, (200, 700))

    def ping(start):
        lag = np.maximum(np.arange(700) * 0.04 - np.reshape(start, (-1, 1)), 0)
        return (1 - np.exp(-lag / 0.1)) * np.exp(-lag / 1.2) * np.sin(22 * lag)

    traces = 3 * ping(0) + ping(seabed) + 0.7 * ping(seabed + 4) + noise
    np.testing.assert_allclose(tracked(sb.Section.of(traces, 40)), seabed, atol=0.15)
    assert np.isnan(tracked(sb.Section.of(noise, 40))).all()


def test_swell_filter_removes_90_percent_of_the_swell(line):
    section, truth = line
    swell = truth["Motion"] * 2000 / 1500
    left = tracked(sb.filter_swell(section)) - (truth["Time"][:, 0] - swell)
    assert np.sqrt(np.nanmean(left**2)) < 0.1 * swell.std()


def test_swell_filter_leaves_a_boulder():
    seabed = 200 + 5 * np.sin(np.arange(600) / 8) - 60 * np.isin(np.arange(600), [300, 301, 302])
    section = sb.Section.of(np.zeros((600, 300)), 50).with_horizons(sb.Horizon("seabed", seabed))
    left = sb.filter_swell(section, traces=60).horizon("seabed").samples - 200
    assert np.abs(left[300:303] + 60).max() < 1 > np.abs(np.delete(left, [300, 301, 302])).max()


def test_depths_are_within_one_step(line):
    section, truth = line
    for at_datum in (reduced(section, truth), sb.reduce_to_seabed(section, truth["Depth"][:, 0])):
        deep = sb.to_depth(at_datum, sb.two_layers(at_datum, water=1500, sediment=1560))
        step, amplitude = deep.interval / 1000, np.nan_to_num(sb.attribute(deep.samples, "amplitude"))
        assert share_within(deep.to_time(deep.horizon("seabed").samples), truth["Depth"][:, 0], step) >= 0.99
        for depth in truth["Depth"].T[:2]:
            rows = np.rint(deep.to_sample(depth)).astype(int)[:, None] + np.arange(-5, 6)
            power = np.take_along_axis(amplitude, rows, axis=1) ** 4
            assert share_within(deep.to_time((rows * power).sum(1) / power.sum(1)), depth, step) >= 0.99


def test_hyperbola_follows_the_pipes_echo(line, voyage):
    section, truth = line
    ground, at_datum = PROFILER.ground, reduced(section, truth)
    east, north = Projection(voyage.scenario.crs).to_grid(*voyage.geographic(np.array(ground.pipe)))
    cover = ground.pipe_cover * 1500 / 1560
    pipe = sb.pipe_horizon(at_datum, Table({"GpsE": east, "GpsN": north}), ground.pipe_radius, cover=cover)
    drawn = np.isfinite(pipe.samples)
    expected = (truth["PipeTime"] + at_datum.statics)[drawn]
    assert np.ptp(expected) > 4
    assert np.abs(at_datum.to_time(pipe.samples)[drawn] - expected).max() < 2 * SAMPLE


@pytest.mark.parametrize(("name", "locked"), [("20180312135640", slice(56, None)), ("20180313173056", slice(10, 130))])
def test_real_seabed_agrees_with_the_instruments_own(data, name, locked):
    """The StrataBox logs a depth while it holds the bottom; its 400 samples span 150 m."""
    path = data / "segy" / f"stratabox_{name}.seg"
    with segyio.open(path, ignore_geometry=True) as file:
        logged = file.attributes(segyio.TraceField.SourceWaterDepth)[:] / 10
    with pytest.warns(InputWarning, match=r"depths in its headers are 7\.\d times"):  # 500 us against 66
        picks = sb.track_seabed(sb.open_section(path)).samples
    assert np.isfinite(picks).all()
    assert share_within(picks[locked], logged[locked] / 0.375, 2.5) > 0.95
    assert share_within(picks[1:], picks[:-1], 3) > 0.97
