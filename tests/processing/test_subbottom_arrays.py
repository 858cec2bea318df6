"""Functions of the sample matrix, against Ge0MLib's own results, scipy and closed forms."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

from towline_formats.errors import InputError
from towline_processing import subbottom as sb
from towline_processing.subbottom import Horizon, Section

NAN = np.nan
NOISE = np.random.default_rng(1).normal(size=(30, 101))


@pytest.mark.parametrize(
    ("name", "work"),
    [
        ("trace-filter", lambda x: sb.filter_along(x, [1, 2, 4, 3])),
        ("trace-weight", lambda x: sb.filter_across(x, [1, 2, 1])),
        ("agc", lambda x: sb.gain(x, "agc", [1, 2, 3, 2, 1])),
        ("exp-gain", lambda x: sb.gain(x, "exp", [0, 0.01, 0], start=9)),
        ("shift", lambda x: sb.shift(x, np.arange(12), 19)[0]),
    ],
)
def test_results_match_ge0mlib(data, name, work):
    def matrix(stem):
        return np.fromfile(data / "reference" / f"{stem}.tmp", "<f8", offset=36).reshape(12, 64)

    assert_allclose(work(matrix("matrix")), matrix(f"matrix-{name}"), rtol=1e-12, atol=1e-12)


def test_nan_spreads_through_a_filter_unless_edges_are_kept():
    trace = [[2, 2, 2, NAN, 2, 2, 2, 2]]
    assert_array_equal(sb.filter_along(trace, [1, 1, 1]), [[NAN, 2, NAN, NAN, NAN, 2, 2, NAN]])
    assert_allclose(sb.filter_along(trace, [1, 1, 1], keep_edges=True), trace)
    assert_allclose(sb.filter_across(np.ones((3, 2)), [1, 2, 1], normalise=False, keep_edges=True), 4)
    assert_allclose(sb.filter_along(NOISE, np.ones(40))[0, 20:-19], np.convolve(NOISE[0], np.ones(40) / 40, "valid"))


@pytest.mark.parametrize("shape", [(3, 3), (2, 4), (14, 12), (13, 41)])
def test_2d_filter_is_a_correlation_with_zeros_outside(shape):
    kernel = np.random.default_rng(2).normal(size=shape)
    padding = [((n - 1) // 2, n // 2) for n in shape]
    expected = signal.correlate2d(np.pad(NOISE, padding), kernel, "valid")
    assert_allclose(sb.filter_2d(NOISE, kernel, normalise=False), expected, atol=1e-10)
    holed = NOISE.copy()
    holed[15, 50] = NAN
    spread = np.isnan(signal.correlate2d(np.pad(holed, padding), kernel, "valid"))
    assert_array_equal(np.isnan(sb.filter_2d(holed, kernel)), spread)


def test_round_kernel():
    kernel = sb.round_kernel([3, 2, 1], normalise=False)
    assert kernel[3].tolist() == kernel[:, 3].tolist() == [0, 1, 2, 3, 2, 1, 0]
    assert kernel[2, 2] == pytest.approx(3 - np.sqrt(2))
    assert sb.round_kernel([3, 2, 1], normalise=False, aspect=2)[:, 3].tolist() == [0, 0, 1, 3, 1, 0, 0]
    assert sb.round_kernel([3, 2, 1]).sum() == pytest.approx(1)


@pytest.mark.parametrize(("frequency", "kept"), [(300, 0), (2000, 0.5), (4000, 0.99), (8000, 0.5), (20_000, 0)])
def test_band_pass_keeps_its_band_in_place(frequency, kept):
    wave = np.sin(2 * np.pi * frequency * np.arange(2000) * 20e-6)[None]
    assert_allclose(sb.band_pass(wave + 50, 20, 2000, 8000)[:, 300:-300], kept * wave[:, 300:-300], atol=0.005)


def test_band_pass_refuses_corners_in_kilohertz():
    with pytest.raises(InputError, match="traces of 40 ms hold nothing below 9 Hz"):
        sb.band_pass(np.ones((1, 1000)), 40, 1, 9)


def test_gain_curves():
    ones, j = np.ones((2, 6)), np.arange(1.0, 5)
    for method, coefficients, weights in [
        ("nn", [3, 2], 3 * j / 6 + 2),
        ("pow", [3, 2], (3 * j / 6) ** 2),
        ("lg", [2, 0.2, 10, 0.5], 2 * j / 2 + 4 * np.log10(j / 2) + 10),
        ("exp", [2, 0.3, 1, 0.5], j * np.exp(0.15 * j) + 1),
    ]:
        assert_allclose(sb.gain(ones, method, coefficients, start=[2, NAN]), [[1, 1, *weights], np.ones(6)])
    assert sb.gain(ones, "nn", [6, 0], start=-1, most=4)[0].tolist() == [2, 3, 4, 4, 4, 4]
    assert sb.gain_weights([[3.0, 4, 0]], "agc_pow", [1, 1])[0, 1] == pytest.approx(2 / 2.5)
    assert sb.gain(np.zeros((1, 5)), "agc", [1, 1, 1], keep_edges=True).tolist() == [[0] * 5]


def test_normalise_and_fill_work_between_horizons():
    traces = np.array([[10, 1, -3, 99, NAN, 20], [5, 0, 0, 0, 0, 5]])
    for method, expected in [("mean", traces[0] + 1), ("absolute", traces[0] / 2), ("deviation", traces[0] / 8**0.5)]:
        assert_allclose(sb.normalise(traces, method, top=1, bottom=4, ignore=99), [expected, traces[1]])
    assert sb.fill(np.ones((3, 4)), top=[[0, 1], [1, 0]], bottom=2, value=9).tolist() == [
        [1, 9, 9, 1],
        [9, 9, 9, 1],
        [1, 1, 1, 1],
    ]


@pytest.mark.parametrize("length", [100, 101])
def test_attributes_agree_with_scipy(length):
    traces = NOISE[:, :length] + 1
    analytic = signal.hilbert(traces)
    mean = traces.mean(axis=1, keepdims=True)
    for name, expected in {
        "amplitude": np.abs(analytic),
        "phase": np.angle(analytic),
        "cosine": np.cos(np.angle(analytic)),
        "frequency": np.diff(np.unwrap(np.angle(analytic))),
        "envelope": np.abs(signal.hilbert(traces - mean)) + mean,
    }.items():
        assert_allclose(sb.attribute(traces, name), expected, atol=1e-9)


@pytest.mark.parametrize(("method", "window", "level"), [("analytic", 61, 3), ("rms", 40, 3 / 2**0.5), ("peak", 4, 3)])
def test_envelopes_of_a_steady_wave(method, window, level):
    wave = 5 + 3 * np.cos(np.arange(400) * np.pi / 4)[None]
    assert_allclose(sb.envelope(wave, method, window)[0, 50:-50], 5 + level, atol=0.01)


def test_auto_pick_spreads_from_seeds_within_borders():
    image = np.zeros((9, 20))
    image[np.arange(9), [5, 6, 7, 7, 7, 8, 9, 10, 11]] = 1
    image[:, 15] = 2
    assert sb.auto_pick(image, [[4], [6]], up=2, down=2).samples.tolist() == [5, 6, 7, 7, 7, 8, 9, 10, 11]
    assert sb.auto_pick(-image, [[0, 8], [5, 15]], up=1, down=1, feature="minimum").samples.tolist() == [
        5,
        6,
        7,
        7,
        7,
        15,
        15,
        15,
        15,
    ]
    held = sb.auto_pick(image, [[0], [5]], up=2, down=2, feature="above", threshold=0.5, bottom=[9] * 8 + [6])
    assert held.samples.tolist() == [5, 6, 7, 7, 7, 8, 9, 9, 6]
    # Ties go to the top.
    assert sb.auto_pick(np.zeros((3, 20)), [[0], [10]], up=2, down=2).samples.tolist() == [8, 6, 4]
    assert sb.auto_pick(-image, [[0], [5]], up=1, down=1, feature="below", threshold=-0.5).samples[-1] == 11


@pytest.fixture
def ramp():
    """Each sample is its own time in ms."""
    delays = np.array([10.0, 12.0])
    section = Section.of(delays[:, None] + 0.5 * np.arange(8), 500, delay=delays)
    return section.with_horizons(Horizon("seabed", np.array([6.0, 2.0])))


def test_end_delay_and_unify_keep_every_sample_at_its_time(ramp):
    assert_array_equal(sb.set_end(ramp, 14.5).samples, [[*ramp.samples[0], 0], [12, 12.5, 13, 13.5, 14, *[NAN] * 4]])
    assert sb.set_end(ramp, 11).lengths.tolist() == [2, 1]
    assert sb.set_end(ramp, 11).samples[1, 0] == 0
    assert sb.set_end(ramp, samples=3).samples.shape == (2, 3)
    moved = sb.set_delay(ramp, 11)
    assert_array_equal(moved.samples[:, :4], [[11, 11.5, 12, 12.5], [NAN, NAN, 12, 12.5]])
    assert (moved.lengths.tolist(), moved.horizon("seabed").samples.tolist()) == ([6, 10], [4, 4])
    unified = sb.unify(ramp)
    assert_array_equal(np.fmax(*unified.samples), 10 + 0.5 * np.arange(12))
    assert (unified.delays.tolist(), unified.lengths.tolist()) == ([10, 10], [12, 12])
    assert sb.unify(Section.of([[1, 2, NAN], [1, NAN, NAN]], 500)).width == 2
    assert_array_equal(sb.unify(Section.of([[0, 1, 2], [0, 2, 4]], [100, 200])).samples[1], [0, 2, 2, 4, 4])


def test_resampling_moves_the_picks(ramp):
    coarse, fine = sb.resample(ramp, 1000), sb.resample(ramp, 100)
    assert coarse.samples[0].tolist() == [10, 11, 12, 13]
    assert np.abs(fine.samples[0] - (10 + 0.1 * np.arange(36))).max() <= 0.25
    assert (coarse.horizon("seabed").samples.tolist(), fine.original_seabed.tolist()) == ([3, 1], [30, 10])


def test_shift_to_horizon_puts_whole_milliseconds_into_the_delay(ramp):
    moved = sb.shift_to_horizon(ramp, [0, 0], [7, 5])
    assert moved.delays.tolist() == [13, 15]
    assert moved.samples[:, 1].tolist() == [10, 13]
    assert moved.to_time(moved.horizon("seabed").samples).tolist() == [16.5, 15.5]
    assert moved.to_time(moved.original_seabed).tolist() == [13, 13]


def test_a_static_moves_a_wave_by_a_fraction_of_a_sample():
    times = np.arange(200) * 0.04
    section = Section.of(np.tile(np.sin(20 * times), (2, 1)), 40)
    moved = sb.apply_static(section, [3.013, 3.35])
    assert moved.delays.tolist() == [3, 3]
    assert_allclose(moved.samples[:, 20:-20], np.sin(20 * (times - [[0.013], [0.35]]))[:, 20:-20], atol=0.01)
    assert np.isnan(moved.samples[1, :8]).all()


def test_depth_uses_each_traces_own_delay_and_velocities():
    spikes = np.zeros((2, 100))
    spikes[:, 80] = 1
    section = Section.of(spikes, 100, delay=[10, 20]).with_horizons(Horizon("seabed", np.array([20.0, 60.0])))
    layers = sb.two_layers(section, water=1500, sediment=2000)
    assert sb.velocity_matrix(layers, (2, 100))[:, 19:21].tolist() == [[1500, 2000], [1500, 1500]]
    for velocity in (layers, sb.velocity_matrix(layers, (2, 100))):
        deep = sb.to_depth(section, velocity)
        assert (deep.interval, deep.is_depth) == (75, True)
        assert_allclose(deep.to_time(np.nanargmax(deep.samples, axis=1)), [9 + 6, 19.5 + 2], atol=0.075)
        assert_allclose(deep.to_time(deep.horizon("seabed").samples), [9, 19.5])
        assert np.isnan(deep.samples[0, [0, 99, -1]]).all()
    abyss = sb.to_depth(Section.of(spikes, 20, delay=4000), 1500)
    assert (abyss.delays[0], abyss.width) == (3000, 100)


@pytest.mark.parametrize(
    ("work", "cause"),
    [
        (lambda: sb.filter_along(NOISE, [1, -1]), "add up to 0"),
        (lambda: sb.band_pass(NOISE, 100, 1000, 9000), "below 5000 Hz"),
        (lambda: sb.gain(NOISE, "exp", [0, 50, 0]), "no finite weight"),
        (lambda: sb.gain(NOISE, "acg", [1]), "did you mean 'agc'"),
        (lambda: sb.fill(NOISE, top=[1, 2, 3]), "30 traces"),
        (lambda: sb.attribute(NOISE[0], "phase"), "shape"),
        (lambda: sb.resample(Section.of(NOISE, 1000), 0.001), "is the most"),
        (lambda: sb.filter_swell(Section.of(NOISE, 50)), "track it first"),
        (lambda: sb.to_depth(sb.to_depth(Section.of(NOISE, 50), 1500), 1500), "is in depth"),
    ],
)
def test_mistakes_are_named(work, cause):
    with pytest.raises(InputError, match=cause):
        work()
