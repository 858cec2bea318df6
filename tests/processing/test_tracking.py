"""The trackers on real lines, their settings, and edits. The truth on real lines is model-labelled from pictures."""

import io
from itertools import product

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from support import towline
from towline_formats import segy, xtf
from towline_formats.errors import InputError, InputWarning
from towline_formats.table import Table
from towline_processing import sonar
from towline_processing import subbottom as sb
from towline_processing.tracking import edits
from towline_processing.tracking.path import best_path
from towline_processing.tracking.picks import CONFIDENT
from towline_processing.tracking.settings import Tracking

pytestmark = pytest.mark.filterwarnings("ignore:.*(was found on|is doubtful on)")
TRACES = np.arange(300)
SEABED = 10 + 0.002 * TRACES  # ms


def lake_line(data, name):
    return sb.open_section(data / "segy-metzabok" / f"{name}.seg", interval=500)


def echo(centre, strength=1.0):
    lag = np.arange(500) * 0.05 - np.reshape(centre, (-1, 1))
    return np.reshape(strength, (-1, 1)) * np.exp(-((lag / 0.15) ** 2)) * np.cos(25 * lag)


def section_of(samples):
    return sb.Section.of(samples + np.random.default_rng(1).normal(0, 0.02, samples.shape), 50)


def tracked(section, **settings):
    return section.to_time(sb.track_seabed(section, tracking=Tracking(**settings)).samples)


def test_the_path_is_the_best_of_all_paths():
    random = np.random.default_rng(0)
    for _ in range(20):
        places = np.array([random.permutation(9)[:2] for _ in range(6)], float)
        rewards = random.uniform(0.1, 3, places.shape)

        def worth(path, places=places, rewards=rewards):
            taken = [(trace, each) for trace, each in enumerate(path) if each >= 0]
            moves = np.abs(np.diff([places[each] for each in taken]))
            return (
                sum(rewards[each] for each in taken) - np.interp(moves, (0, 1, 2, 4, 8), (0, 0.15, 0.6, 2.5, 9)).sum()
            )

        best = max(map(worth, product((-1, 0, 1), repeat=6)))
        assert worth(best_path(places, rewards, 1.0).chosen) == pytest.approx(best)


def test_the_lake_floor_is_picked_on_all_twenty_lines_with_few_jumps(data):
    picks = [tracked(lake_line(data, path.stem)) for path in sorted((data / "segy-metzabok").iterdir())]
    assert len(picks) == 20
    assert np.isfinite(np.concatenate(picks)).mean() > 0.95
    assert sum((np.abs(np.diff(each[np.isfinite(each)])) > 2).sum() for each in picks) <= 30


@pytest.mark.parametrize("steps", [[], ["end time=60"], ["end time=45"], ["filter along=3"], ["filter across=3"]])
def test_a_faint_lake_floor_is_not_left_for_the_layer_below_it(data, steps):
    section = sb.run_chain(lake_line(data, "L7_SN"), steps)
    with pytest.warns(InputWarning, match=r"no seabed was found on .*10\d\d-12\d\d"):
        times = section.to_time(sb.track_seabed(section).samples)
    assert np.nanmax(times[1010:1400]) < 27
    assert np.isnan(times[1100:1230]).all()
    assert np.mean(np.abs(times[1280:1380] - 24) < 1) > 0.85


def test_picks_are_doubted_where_the_lake_floor_is_hidden_in_the_outgoing_pulse(data):
    confidence = sb.track_seabed(lake_line(data, "L17_SN")).confidence
    assert np.mean(confidence[:180] >= CONFIDENT) > 0.85
    assert np.mean(confidence[240:] >= CONFIDENT) < 0.1


def test_a_real_horizon_ends_at_rock(data):
    section = lake_line(data, "L4_NS")
    with pytest.warns(InputWarning, match="no horizon 'clay' was found"):
        horizon = sb.track_horizon(section, section.horizon_through("clay", [300, 1050], [32.5, 31]))
    times = section.to_time(horizon.samples)
    assert np.isfinite(times[np.r_[250:450, 1030:1150]]).mean() > 0.95
    assert np.isnan(times[np.r_[:130, 490:510, 660:720, 870:920]]).all()
    assert 29 < np.nanmin(times) < np.nanmax(times) < 36


def test_the_bottom_under_a_wreck_is_not_taken_from_the_water_column(data):
    picks = sonar.bottom_track(sonar.Swath(xtf.read(data / "xtf" / "wizmap_wreck.xtf")))
    assert 6 <= np.nanmin(picks.values) < np.nanmax(picks.values) <= 7.5
    assert np.mean(picks.confidence >= CONFIDENT) > 0.95


def test_a_long_fade_gives_no_picks_though_a_strong_layer_runs_on():
    is_gone = (TRACES >= 120) & (TRACES < 200)
    times = tracked(section_of(echo(SEABED, ~is_gone) + echo(SEABED + 6, 2)))
    assert np.isnan(times[is_gone]).all()
    assert_allclose(times[~is_gone], SEABED[~is_gone], atol=0.05)


def test_a_fade_that_is_longer_than_the_seabed_beside_it_is_doubted():
    section = section_of(echo(SEABED, TRACES < 120) + echo(SEABED + 6, 2))
    assert (sb.track_seabed(section).confidence < CONFIDENT).all()


def test_tracking_after_a_gain_is_warned_of():
    with pytest.warns(InputWarning, match="put `seabed` before `gain`"):
        sb.run_chain(section_of(echo(SEABED)), ["gain window=5", "seabed"])


def test_a_trench_with_steep_walls_is_followed():
    seabed = SEABED + 6 * ((TRACES >= 120) & (TRACES < 200))
    assert_allclose(tracked(section_of(echo(seabed) + echo(seabed + 2))), seabed, atol=0.05)


def test_a_horizon_in_swell_is_followed_past_a_blank_ping_and_ends_with_its_echo():
    seabed = SEABED + 0.4 * np.sin(TRACES / 4)
    samples = echo(seabed) + echo(seabed + 4, 0.5 * (TRACES < 200)) + echo(seabed + 5.5, 0.9)
    samples[80] = 0
    section = section_of(samples)
    seeds = section.horizon_through("clay", [20], [seabed[20] + 4.05])
    times = section.to_time(sb.track_horizon(section, seeds).samples)
    assert_allclose(times, np.where((TRACES < 200) & (TRACES != 80), seabed + 4, np.nan), atol=0.05)
    with pytest.warns(InputWarning, match="lies on no reflector"):
        moved = sb.track_horizon(section, section.horizon_through("clay", [20], [seabed[20] + 3.45]))
    assert_allclose(section.to_time(moved.samples), times)
    with pytest.warns(InputWarning, match="the seed 20:.* finds nothing"):
        assert np.isnan(sb.track_horizon(section, seeds, bottom=100).samples).all()


def test_greatest_slope_ranges_despiking_and_smoothing_are_in_ms_and_traces():
    ramp = section_of(echo(10 + 0.1 * np.clip(TRACES - 200, 0, 50)))
    assert np.isfinite(tracked(ramp, max_slope=0.15)).all()
    assert np.isnan(tracked(ramp, max_slope=0.05)[205:245]).all()
    assert_array_equal(np.flatnonzero(np.isfinite(tracked(ramp, traces=((10, 59), (100, 139))))), np.r_[10:60, 100:140])
    spike = section_of(echo(SEABED - 0.25 * (TRACES == 50)))
    assert np.isfinite(tracked(spike, despike=0.35)).all()
    assert np.flatnonzero(np.isnan(tracked(spike, despike=0.15))).tolist() == [50]
    rippled = section_of(echo(SEABED + 0.1 * np.sin(2 * np.pi * TRACES / 11)))
    assert_allclose(tracked(rippled, smooth=11)[5:-5], SEABED[5:-5], atol=0.015)
    with pytest.raises(InputError, match="beyond the line"):
        tracked(ramp, traces=((300, 400),))


@pytest.fixture
def line(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    headers = segy.coordinate_fields(500_000 + TRACES, 6e6 + TRACES)
    segy.write("line.sgy", segy.new(section_of(echo(SEABED) + echo(SEABED + 4)).samples, 50, headers))
    return "line.sgy"


def saved(horizon, column="TwoWayTime"):
    table = pl.read_csv("line.csv").filter(pl.col("Horizon") == horizon)
    values = np.full(len(TRACES), np.nan)
    values[table["Trace"].to_numpy()] = table[column]
    return values


def test_corrections_are_replayed_by_commands_and_anywhere_in_a_chain(line):
    expected = SEABED.copy()
    expected[20:31], expected[100:151] = np.linspace(9, 8, 11), np.nan
    towline("section", "seabed", line, "--draw", "20:9,30:8", "--erase", "100:150")
    assert towline("section", "seabed", line, "--smooth", 3).stderr == ""
    assert_allclose(saved("seabed"), expected, atol=0.05)
    section = sb.run_chain(sb.open_section(line), ["tide level=1.5", "seabed edits={name}.edits.csv"])
    assert_allclose(section.to_time(section.horizon("seabed").samples), expected - 2, atol=0.05)
    towline("section", "pick", line, "clay", "--seed", "5:14")
    towline("section", "pick", line, "clay", "--erase", "200:299")
    towline("section", "pick", line, "clay", "--seed", "9:14")
    assert_allclose(saved("clay"), np.where(TRACES < 200, SEABED + 4, np.nan), atol=0.05)
    assert "runs from 0 to 299" in towline("section", "seabed", line, "--erase", "5:300", expect=2).stderr


def test_picking_keeps_every_column_and_gives_the_horizon_its_depths(line, tmp_path):
    towline("section", "seabed", line, "--water", 1460, "--crs", "EPSG:32631")
    before = pl.read_csv("line.csv").with_columns(Note=pl.lit("checked")).drop("Confidence")
    before.write_csv("line.csv")
    towline("section", "pick", line, "clay", "--seed", "5:14", "--sediment", 2000)
    towline("section", "pick", line, "clay", "--seed", "5:14")
    after = pl.read_csv("line.csv")
    assert after.columns == [*before.columns, "Confidence"]
    assert after.head(300).select("Note", "GpsLat").equals(before.select("Note", "GpsLat"))
    assert_allclose(saved("seabed", "Depth"), before["Depth"], atol=0.0011)
    assert_allclose(saved("clay", "Depth"), SEABED * 0.73 + 4, atol=0.03)
    assert_array_equal(saved("clay", "GpsLat"), before["GpsLat"])
    (tmp_path / "line.csv").unlink()
    towline("section", "pick", line, "clay", "--seed", "5:14")
    assert_allclose(saved("clay", "Depth"), SEABED * 0.75 + 3.2, atol=0.03)


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("seabed,drew,1,2,9,9,ms", "line 2: the action 'drew' is not known; did you mean 'draw'"),
        ("seabed,draw,1,2,9", "line 2: `to` must be a number"),
        ("seabed,erase,2,1", "line 2: `first` and `last`"),
        ("seabed,erase,1,300", "runs from 0 to 299"),
        ("seabed,draw,1,2,9,9,m", "in 'm', but these picks are in ms"),
    ],
)
def test_a_wrong_edit_is_named(line, write, row, cause):
    with pytest.raises(InputError, match=cause):
        sb.track_seabed(sb.open_section(line), edits=write("e.csv", f"# towline pick edits 1\n{row}\n"))


def test_edits_are_added_to_a_file_that_a_spreadsheet_saved(write):
    path = write(
        "e.csv", "# towline pick edits 1;;\r\nAction;Horizon;First;Last;From;To;Unit\r\ndraw;=a;1;2;9,5;9,75;ms\r\n"
    )
    edits.save_edits(path, [edits.Edit("=a", 4, 6)])
    assert edits.read_edits(path, "=A") == [edits.Edit("=a", 1, 2, (9.5, 9.75), "ms"), edits.Edit("=a", 4, 6)]


def test_side_scan_gates_and_edits_are_in_metres(tmp_path):
    slant = (np.arange(600) + 0.5) * 30 / 600
    level = np.where(slant > 8, 0.3, 0.02) * np.where(slant > 16, 5, 1)
    sides = [(1000 * level * np.random.default_rng(n).rayleigh(1, (100, 600))).astype("u2") for n in (0, 1)]
    times = np.datetime64("2026-03-01T10:00") + np.arange(100) * np.timedelta64(100, "ms")
    xtf.create(path := tmp_path / "a.xtf", Table({"GpsTime": times}), [sides[0][:, ::-1], sides[1]], 30)

    def altitudes(*options):
        table = pl.read_csv(io.StringIO(towline("sonar", "bottom", path, *options).stdout))
        return table["Altitude"].cast(float).to_numpy()

    assert_allclose(altitudes(), 8, atol=0.1)
    assert_allclose(np.nanmedian(altitudes("--nearest", 10)), 16, atol=0.1)
    assert np.isnan(altitudes("--farthest", 7)).all()
    altitudes("--edits", tmp_path / "{name}.csv", "--draw", "10:7,12:6", "--erase", "13:13")
    assert_allclose(altitudes("--edits", tmp_path / "a.csv")[9:15], [8, 7, 6.5, 6, np.nan, 8], atol=0.1)
