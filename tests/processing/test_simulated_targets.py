"""QC, calibration and layback held against the simulator's truth, with noise like that of real sensors."""

from functools import cache
from itertools import product

import numpy as np
import pytest

from towline_daemon.simulator import Scenario, Voyage
from towline_daemon.simulator.scenario import parallel_lines
from towline_formats.columns import Flag
from towline_formats.table import Table
from towline_processing import qc
from towline_processing.navigation import calibration, layback
from towline_processing.navigation.aided_layback import aided_layback

SEEDS = range(1, 6)


@cache
def sail(seed=1, **settings):
    return Voyage(Scenario(seed=seed, **settings))


def stamps(seconds):
    return np.datetime64("2026-03-01", "ns") + np.rint(seconds * 1e9).astype("timedelta64[ns]")


def sampled(voyage, rate, start=0.0):
    return np.arange(start, voyage.duration, 1 / rate)


def towing(voyage, seconds):
    """The tow point, and the arguments of layback."""
    place, height = voyage.on_board(voyage.scenario.tow_point, seconds)
    return place, (place.real, place.imag, voyage.cable(seconds), height + voyage.fish_depth(seconds))


def places(track):
    return track.east + 1j * track.north


def spike_counts(kind, seed):
    """Spikes injected and found, and good samples and those of them flagged. One sample in 100 starts a spike."""
    voyage, random = sail(seed), np.random.default_rng(seed)
    rate, noise, decimals, sizes, truth = {
        "position": (5, 0.02, 3, (0.5, 50), lambda seconds: voyage.on_board(voyage.scenario.antenna, seconds)[0]),
        "GpsHeading": (10, 0.05, 1, (2, 180), voyage.heading),
        "Depth": (2, 0.05, 1, (1.5, 30), voyage.fish_depth),
        "MagAbsT": (10, 0.05, 3, (2, 2000), voyage.total_field),
    }[kind]
    seconds = sampled(voyage, rate)
    count = len(seconds)
    spiked = random.random(count) < 0.01
    spiked |= np.roll(spiked & (random.random(count) < 0.2), 1)
    size = spiked * np.exp(random.uniform(*np.log(sizes), count))
    table = Table({"GpsTime": stamps(seconds + random.normal(0, 0.001, count) * (kind != "position"))})
    if kind == "position":
        values = truth(seconds) + random.normal(0, noise, (count, 2)) @ [1, 1j]
        values = (values + size * np.exp(2j * np.pi * random.random(count))).round(decimals)
        table["GpsE"], table["GpsN"] = values.real, values.imag
        result = qc.despike_positions(table)
    else:
        values = (truth(seconds) + random.normal(0, noise, count) + size * random.choice([-1, 1], count)).round(
            decimals
        )
        table[kind] = values % 360 if kind == "GpsHeading" else values
        result = qc.despike(table, kind)
    flagged = result["QMask"] & Flag.SPIKE != 0
    return np.array([spiked.sum(), (flagged & spiked).sum(), (~spiked).sum(), (flagged & ~spiked).sum()])


@pytest.mark.parametrize("kind", ["position", "GpsHeading", "Depth", "MagAbsT"])
def test_injected_spikes_are_found(kind):
    injected, found, good, wronged = sum(spike_counts(kind, seed) for seed in SEEDS)
    assert found / injected >= 0.99
    assert wronged / good < 0.001


@pytest.mark.parametrize("rate", [1, 2, 10])
@pytest.mark.parametrize("noise", [0, 0.01, 0.1, 1])
def test_magnetic_anomalies_are_not_spikes(rate, noise):
    seconds = sampled(sail(), rate)
    field = sail().total_field(seconds) + np.random.default_rng(0).normal(0, noise, len(seconds))
    assert not qc.despike(Table({"GpsTime": stamps(seconds), "MagAbsT": field}), "MagAbsT")["QMask"].any()


def latency_found(seed, latency):
    voyage, random = sail(seed), np.random.default_rng(seed)
    tables = []
    for rate, late, bias in ((10, latency, 0.7), (5, 0, 0)):
        seconds = sampled(voyage, rate, random.random())
        heading = (voyage.heading(seconds) + bias + random.normal(0, 0.05, len(seconds))).round(1) % 360
        tables.append(
            Table({"GpsTime": stamps(seconds + late + random.normal(0, 0.002, len(seconds))), "GpsHeading": heading})
        )
    return calibration.latency_from_overlap(*tables, "GpsHeading")


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("latency", [-0.04, 0.137, 1.02])
def test_an_injected_latency_is_recovered(seed, latency):
    estimate = latency_found(seed, latency)
    assert abs(estimate.value - latency) < min(0.01, 4 * estimate.uncertainty)


def usbl_fixes(voyage, seed):
    """Once a second, with 0.5 m of noise, and 3 % of them wild."""
    random, seconds = np.random.default_rng(seed), sampled(voyage, 1, 0.37)[:-1]
    wild = random.random(len(seconds)) < 0.03
    error = wild * random.uniform(8, 60, len(seconds)) * np.exp(2j * np.pi * random.random(len(seconds)))
    return seconds, voyage.fish(seconds) + random.normal(0, 0.5, (len(seconds), 2)) @ [1, 1j] + error, wild


def outage_errors(seed, where, current):
    """RMS errors of aided and of plain layback while the USBL is out for 60 s."""
    voyage = sail(seed, current=current, cable=150.0, turn_radius=150.0, plan=parallel_lines(2, 800, 300))
    start = voyage.lines[0][1] + {"line": -200, "entry": 90, "turn": 190}[where]
    fix_seconds, fixes, wild = usbl_fixes(voyage, seed)
    heard = (fix_seconds < start) | (fix_seconds > start + 60)
    seconds = sampled(voyage, 5)
    _, arguments = towing(voyage, seconds)
    aided = aided_layback(stamps(seconds), *arguments, stamps(fix_seconds[heard]), fixes[heard].real, fixes[heard].imag)
    out = (seconds > start + 1) & (seconds < start + 59)
    assert (aided.flags[out] & Flag.NO_USBL).all()
    assert (aided.flags[~out] & Flag.NO_USBL != 0).mean() < 0.02
    assert (aided.fix_flags[wild[heard]] != 0).mean() > 0.85
    assert (aided.fix_flags[~wild[heard]] != 0).mean() < 0.01
    plain = layback.drag(*arguments, start_baseline=5)
    return [np.sqrt(np.mean(np.abs(places(each) - voyage.fish(seconds))[out] ** 2)) for each in (aided, plain)]


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(
    ("where", "current"), [("line", (0.3, 0.1)), *product(["entry", "turn"], [(0.3, 0.1), (0.0, 0.0)])]
)
def test_usbl_halves_the_error_across_an_outage(seed, where, current):
    aided, plain = outage_errors(seed, where, current)
    assert aided <= plain / 2


@pytest.mark.parametrize("seed", SEEDS)
def test_where_plain_layback_is_already_right_the_usbl_adds_a_fraction_of_its_own_noise(seed):
    aided, plain = outage_errors(seed, "line", (0.0, 0.0))
    assert max(aided, plain) < 0.35


def test_without_fixes_aided_layback_is_plain_layback():
    seconds = sampled(sail(), 1)
    _, arguments = towing(sail(), seconds)
    aided = aided_layback(stamps(seconds), *arguments, stamps(seconds[:2]), [np.nan, 9e3], [np.nan, 0])
    np.testing.assert_allclose(places(aided), places(layback.drag(*arguments, start_baseline=5)))
    assert aided.fix_flags.tolist() == [Flag.NO_FIX, Flag.BEYOND_CABLE]
    assert (aided.flags & Flag.NO_USBL).all()


def passes(seed, layback_error=0.0, latency=0.0, target=True):
    """Two opposite passes over one dipole, placed with an error."""
    voyage, random = sail(seed, plan=parallel_lines(2, 400, 1.0)), np.random.default_rng(seed)
    lines = []
    for start, end in voyage.lines:
        seconds = np.arange(start, end, 0.1)
        fish, tow_point = voyage.fish(seconds + latency), towing(voyage, seconds + latency)[0]
        placed = fish + layback_error * np.exp(1j * np.angle(tow_point - fish))
        field = target * voyage.total_field(seconds) + random.normal(0, 0.1, len(seconds)) + 0.002 * seconds
        lines.append(
            Table({"GpsTime": stamps(seconds + latency), "GpsE": placed.real, "GpsN": placed.imag, "MagAbsT": field})
        )
    return lines


@pytest.mark.parametrize("seed", SEEDS)
def test_reciprocal_lines_give_latency_and_layback_error(seed):
    latency = calibration.latency_from_reciprocal_lines(*passes(seed, latency=0.35), "MagAbsT")
    assert abs(latency.value - 0.35) < min(0.01, 4 * latency.uncertainty)
    error = calibration.layback_error_from_reciprocal_lines(*passes(seed, layback_error=-4.0), "MagAbsT")
    assert abs(error.value + 4) < min(0.05, 4 * error.uncertainty)


def test_usbl_gives_the_layback_error():
    voyage = sail()
    seconds = np.arange(*voyage.lines[0], 0.2)
    tow_point, (east, north, cable, drop) = towing(voyage, seconds)
    track = layback.drag(east, north, np.hypot(np.sqrt(cable**2 - drop**2) - 3, drop), drop, start_baseline=20)
    body = Table({"GpsTime": stamps(seconds), "GpsE": track.east, "GpsN": track.north})
    body["TpGpsE"], body["TpGpsN"] = tow_point.real, tow_point.imag
    fix_seconds, fixes, _ = usbl_fixes(voyage, 1)
    fixes = Table({"GpsTime": stamps(fix_seconds), "GpsE": fixes.real, "GpsN": fixes.imag})
    estimate = calibration.layback_error_from_usbl(body, fixes)
    assert (estimate.value, estimate.uncertainty) == (pytest.approx(3, abs=0.15), pytest.approx(0.03, abs=0.02))
    with pytest.raises(calibration.CannotTell, match="only 0 fixes"):
        calibration.layback_error_from_usbl(body, fixes.take(slice(20)))


def test_calibration_refuses_what_the_data_cannot_tell():
    with pytest.raises(calibration.CannotTell, match="no feature"):
        calibration.latency_from_reciprocal_lines(*passes(1, target=False), "MagAbsT")
    line = passes(1)[0]
    with pytest.raises(calibration.CannotTell, match="not reciprocal"):
        calibration.layback_error_from_reciprocal_lines(line, line, "MagAbsT")
    seconds, random = np.arange(3000) / 10, np.random.default_rng(0)
    for signal, late, cause in (
        (2.5 * seconds, 0.2, "no feature"),
        (np.sin(2 * np.pi * seconds), 0.2, "repeats itself"),
        (np.sin(seconds / 5), 3, "end of the search"),
        (np.sin(seconds), 999, "overlap in only 0"),
    ):
        pair = [
            Table({"GpsTime": stamps(seconds + each), "Depth": signal + random.normal(0, 0.01, 3000)})
            for each in (late, 0)
        ]
        with pytest.raises(calibration.CannotTell, match=cause):
            calibration.latency_from_overlap(*pair, "Depth")


def test_on_a_straight_line_the_simulated_fish_is_where_dragging_puts_it():
    seconds = np.arange(0, sail().lines[0][1], 0.2)
    error = np.abs(places(layback.drag(*towing(sail(), seconds)[1], start_baseline=5)) - sail().fish(seconds))
    assert error[seconds > sail().lines[0][0]].max() < 0.01 * sail().scenario.cable


def test_the_simulated_cable_streams_with_the_flow_and_sags_when_slow():
    def offset(**settings):
        voyage = sail(swell=0.0, **settings)
        seconds = np.array([voyage.lines[0][1]])
        return (voyage.fish(seconds) - towing(voyage, seconds)[0])[0]

    assert np.angle(offset(current=(0.5, 0.0)) / offset()) == pytest.approx(np.arctan(0.5 / 2.5), abs=0.01)
    assert abs(offset(speed=1.0)) < abs(offset()) - 0.3
