"""Chains on files, horizon files, pictures, the picking window and the commands."""

import contextlib
import shutil
import tracemalloc
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import polars as pl
import pytest
import segyio
from hypothesis import given
from matplotlib.backend_bases import KeyEvent, MouseEvent
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

from damage import damaged, quick
from support import towline
from towline_formats import segy
from towline_formats.errors import InputError, InputWarning
from towline_processing import subbottom as sb
from towline_processing.subbottom import plots, rasters
from towline_processing.subbottom.picking import Picker
from towline_processing.subbottom.steps import STEPS, step_from
from towline_processing.survey import load

TRACES = np.arange(60)
SEABED = 10 + 0.3 * np.sin(TRACES / 2)  # ms
DELAYS = np.where(TRACES < 30, 2, 5)
TIMES = np.datetime64("2026-03-01T10:00") + TRACES * np.timedelta64(1, "s")


@pytest.fixture
def path(tmp_path, monkeypatch):
    """A seabed with a layer 4 ms below it, on a line whose delay changes."""
    lag = DELAYS[:, None] + np.arange(300) * 0.05 - SEABED[:, None]
    samples = sum(size * np.exp(-((each / 0.15) ** 2)) * np.cos(25 * each) for size, each in ((1, lag), (0.6, lag - 4)))
    samples += np.random.default_rng(1).normal(0, 0.01, lag.shape)
    headers = segy.time_fields(TIMES) | segy.coordinate_fields(500_000 + TRACES, 6e6 + 2 * TRACES)
    headers |= {"DelayRecordingTime": DELAYS, "cdp": TRACES + 7}
    segy.write(tmp_path / "in/line.sgy", segy.new(samples * 20_000, 50, headers, notes="Client", sample_format=3))
    monkeypatch.chdir(tmp_path)
    return tmp_path / "in/line.sgy"


def section_command(*arguments, expect=0):
    return towline("section", *arguments, expect=expect)


def peak_times(section):
    return section.to_time(np.nanargmax(section.samples, axis=1))


def test_no_result_depends_on_the_block_size(path, write):
    write("heave.csv", "GpsTime,MotionHeave\n" + "".join(f"{at}Z,{np.sin(n) / 9:.2f}\n" for n, at in enumerate(TIMES)))
    write("depths.xyz", "499000 5999000 8\n501000 5999000 8\n499000 6001000 9\n501000 6001000 9\n")
    write("pipe.txt", "499000 6000050\n501000 6000050\n")
    write("line.csv", "Horizon,Trace,TwoWayTime\nclay,0,14\nCLAY,59,14.5\n")
    chain = [
        *("bandpass low=500 high=9000", "seabed top=6", "horizons file={name}.csv", "heave file=heave.csv"),
        *("tide level=1.2", "swell period=14", "multibeam file=depths.xyz", "pipe file=pipe.txt radius=0.5"),
        *("filter across=[1,2,4,3]", "filter round=[7,6,5,4,3,2,1]", "filter kernel=[[1,2],[3,4]]", "filter along=3"),
        *("normalise top=seabed bottom=clay", "gain window=3", "gain method=lg coefficients=[0,0.2,1] start=seabed"),
        *("shift to=9", "delay time=1", "end time=16", "resample interval=40", "unify", "attribute name=envelope"),
        *("fill bottom=seabed-0.5", "depth sediment=1700 below={clay=1900, pipe=1900}"),
    ]
    assert {step.split()[0] for step in chain} == set(STEPS)
    assert [step_from(str(step_from(step))) for step in chain] == list(map(step_from, chain))
    for name, block in (("whole", 10**6), ("parts", 3000)):
        sb.write_section(f"{name}.sgy", sb.run_chain(replace(sb.open_section(path), block=block), chain))
    assert (path.parent.parent / "whole.sgy").read_bytes() == (path.parent.parent / "parts.sgy").read_bytes()
    assert (segy.read("whole.sgy").samples.max(axis=1) > 0).all()


def test_memory_is_that_of_a_block(tmp_path):
    segy.write(tmp_path / "big.sgy", segy.new(np.ones((1000, 4000), np.float32), 50))
    tracemalloc.start()
    section = replace(sb.open_section(tmp_path / "big.sgy"), block=100_000)
    sb.write_section(tmp_path / "out.sgy", sb.run_chain(section, ["filter across=3"]))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < (tmp_path / "big.sgy").stat().st_size / 4


def test_a_result_keeps_its_headers_and_opens_in_segyio(path):
    before = path.read_bytes()
    section_command("process", "in", "-o", "out", "-s", "seabed", "-s", "tide level=1.5", "-s", "unify")
    assert path.read_bytes() == before
    with segyio.open("out/line.sgy", ignore_geometry=True) as file:
        assert_allclose(file.samples[file.trace.raw[:].argmax(axis=1)], SEABED - 2, atol=0.05)
        assert_allclose(file.samples[file.attributes(233)[:] - 1], SEABED - 2, atol=0.05)
        assert_allclose(file.samples[file.attributes(237)[:] - 1], SEABED, atol=0.05)
        assert_array_equal(file.attributes(segyio.TraceField.CDP)[:], TRACES + 7)
        assert b"Client" in file.text[0]
        assert b"seabed; tide level=1.5; unify" in file.text[0]
    assert_allclose(sb.open_section("out/line.sgy").statics, -2)


def test_doubtful_picks_and_coarse_formats_are_reported(path):
    assert section_command("process", path, "-o", "own.sgy", "-s", "seabed").stderr == ""
    assert section_command("depth", "own.sgy", "-o", "a.sgy").stderr == ""
    segy.patch(path, "other.sgy", {"UnassignedInt1": TRACES + 1})
    assert "bytes 233-236 are taken as seabed picks" in section_command("depth", "other.sgy", "-o", "b.sgy").stderr
    coarse = section_command("process", path, "-o", "c.sgy", "-s", "gain window=5", "--to-format", 3)
    assert "whole numbers keep little of them" in coarse.stderr


def test_uneven_traces_and_fractional_delays_survive_saving(path):
    section = sb.set_end(sb.set_delay(sb.open_section(path), 3.25), 12 + TRACES / 10)
    sb.write_section("uneven.sgy", section)
    again = sb.open_section("uneven.sgy")
    assert_array_equal(again.lengths, 175 + 2 * TRACES)
    assert_allclose(peak_times(again), SEABED, atol=0.05)
    sb.write_section(
        "new.sgy", sb.Section.of(np.eye(2), [20, 40], delay=7, navigation=again.navigation().take(slice(2)))
    )
    new = sb.open_section("new.sgy")
    assert (new.intervals.tolist(), new.delays.tolist()) == ([20, 40], [7, 7])
    assert new.navigation()["GpsE"].tolist() == [500_000, 500_001]


def test_unify_mends_a_date_that_turns_too_late(tmp_path):
    times = np.datetime64("2025-12-31T23:59:58") + np.arange(6) * np.timedelta64(1, "s")
    slipped = times - np.array([0, 0, 1, 1, 0, 0], "timedelta64[D]")
    segy.write(tmp_path / "in.sgy", segy.new(np.eye(6), 50, segy.time_fields(slipped)))
    with pytest.warns(InputWarning, match="date of 2 traces"):
        sb.write_section(tmp_path / "out.sgy", sb.unify(sb.open_section(tmp_path / "in.sgy")))
    assert_array_equal(segy.times(segy.read_headers(tmp_path / "out.sgy")), times)


def test_a_folder_goes_to_depth_past_a_bad_file(path, write):
    write("in/bad.sgy", b"not SEG-Y")
    write("in/notes.txt", "calm")
    result = section_command("depth", "in", "-o", "deep", "--water", 1480, "--sediment", 2000, expect=2)
    assert "bad.sgy" in result.stderr
    assert "use --force" in section_command("depth", "in", "-o", "deep", expect=2).stderr
    deep = sb.open_section("deep/line.sgy")
    assert (deep.is_depth, deep.interval) == (True, 37)
    assert_allclose(peak_times(deep), SEABED * 0.74, atol=0.037)
    assert_allclose(peak_times(sb.run_chain(deep, ["fill bottom=seabed+1"])), SEABED * 0.74 + 4, atol=0.06)


def test_horizons_are_exported_with_coordinates_and_come_back(path):
    section_command("seabed", path, "--crs", "EPSG:32631")
    section_command("pick", path, "=layer", "--seed", "5:14.2", "--window", 4, "-s", "attribute")
    section_command("seabed", path)  # which keeps the layer
    table = pl.read_csv("line.csv")
    assert table["Horizon"].unique(maintain_order=True).to_list() == ["seabed", "'=layer"]
    assert_allclose(table["TwoWayTime"], np.r_[SEABED, SEABED + 4], atol=0.05)
    assert_array_equal(table["GpsE"][:60], 500_000 + TRACES)
    unified = sb.unify(sb.open_section(path))
    layer = sb.read_horizons("line.csv", unified)[1]
    assert (layer.name, layer.nodes) == ("=layer", (5,))
    assert_allclose(unified.to_time(layer.samples), SEABED + 4, atol=0.05)
    section_command("seabed", path, "--crs", "EPSG:32631", "-o", "bed.kml")
    assert "3.000" in (path.parent.parent / "bed.kml").read_text()


def test_pictures_show_the_echo_at_its_time(path):
    picture = rasters.raster(sb.open_section(path), plots.View(top=4), most=(30, 100))
    bottom, top = picture.extent[2:]
    step = (bottom - top) / picture.values.shape[1]
    assert_allclose(top + step * (np.nanargmax(picture.values, axis=1) + 0.5), SEABED[::2], atol=step)
    section_command("plot", "in", "--seabed")
    section_command("fence", "in", "--bottom", 11)
    pixels = np.asarray(Image.open("line.png").convert("RGB"), int)
    assert (pixels[..., 0] - pixels[..., 2] > 100).any(axis=0).mean() > 0.7  # the red seabed runs right across
    assert np.mean(np.asarray(Image.open("fence.png").convert("L")) < 200) > 0.01


def test_picking_with_mouse_and_keys(path):
    plt.switch_backend("agg")
    section = sb.run_chain(sb.open_section(path), ["seabed", "attribute"])

    def act(picker, *actions):
        canvas = picker.figure.canvas
        picker.figure.get_layout_engine().execute(picker.figure)
        canvas.callbacks.process("draw_event", None)
        canvas.draw_idle = lambda: None
        for action in actions:
            if isinstance(action, str):
                event = KeyEvent("key_press_event", canvas, action)
            else:
                event = MouseEvent(
                    "button_press_event", canvas, *picker.axes.transData.transform(action[1:]), action[0]
                )
            canvas.callbacks.process(event.name, event)
        return section.to_time(picker.horizon.samples)

    picker = Picker(section, "layer", "picks.csv")
    times = act(picker, (1, 10, 13.7), (1, 20, 8), (1, 50, 13.9), (3, 20, 8), " ", (1, 5, 5), " ", (1, 55, 9), "u")
    assert_allclose(times[[9, 10, 30, 50, 51]], [np.nan, 13.7, 13.8, 13.9, np.nan], atol=0.04)
    assert_allclose(act(picker, "e", (2, 0, 10), "q"), SEABED + 4, atol=0.05)
    picker = Picker(section, "layer", "picks.csv")
    times = act(picker, (1, 30, 6))  # which leaves what was followed beyond the next nodes
    assert_allclose(times[np.r_[:11, 30, 50:60]], np.r_[SEABED[:11] + 4, 6, SEABED[50:] + 4], atol=0.05)
    assert_allclose(act(picker, "escape"), SEABED + 4, atol=0.05)
    picker = Picker(section, "seabed", "picks.csv")
    picker.axes.set(xlim=(19.5, 29.5), ylim=(12, 8))
    assert_allclose(act(picker, (1, 22, 9), (1, 24, 9), "q")[21:26], [SEABED[21], 9, 9, 9, SEABED[25]], atol=0.04)
    assert len(picker.axes.images[0].get_array().T) == 12
    assert [each.nodes for each in sb.read_horizons("picks.csv", section)] == [(22, 24), (10, 50)]
    old_picks = shutil.copy("picks.csv", "old.csv")  # which have no edits beside them
    assert "picked by hand" in section_command("seabed", path, "-o", old_picks, expect=2).stderr
    section_command("seabed", path, "-o", "picks.csv")
    seabed = section.to_time(sb.read_horizons("picks.csv", section)[0].samples)
    assert_allclose(seabed[21:26], [SEABED[21], 9, 9, 9, SEABED[25]], atol=0.04)


def test_a_correction_that_is_partly_unknown_says_so(path, write):
    write("tide.csv", "GpsTime;Tide\n2026-03-01 10:00:00;0,75\n2026-03-01 10:00:10;0,75\n")
    with pytest.warns(InputWarning, match="tide is not known at 34 of 60"):
        assert_allclose(peak_times(sb.run_chain(sb.open_section(path), ["tide file=tide.csv"])), SEABED - 1, atol=0.05)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["-s", "bandpas low=1"], "did you mean 'bandpass'"),
        (["-s", "bandpass lo=1"], "did you mean 'low'"),
        (["-s", "bandpass high=20000"], "bandpass high=20000: samples 50 µs apart"),
        (["-s", "gain method=exp coefficients=[1]"], "A, B, C"),
        (["-s", "normalise method=rms"], "choose from mean"),
        (["-s", "bandpass 100 3000"], "write each setting as key=value"),
        (["-s", "Gain Window=2,5"], "window: '2,5' is no number"),
        (["-s", "swell"], "track it first"),
        (["-s", "heave"], "needs a `file`"),
        (["-s", "unify", "-o", "in"], "an input is never overwritten"),
    ],
)
def test_mistakes_are_named(path, arguments, cause):
    assert cause in section_command("process", "in", "-o", "out", *arguments, expect=2).stderr
    assert not (path.parent.parent / "out/line.sgy").exists()


def test_a_survey_files_chain_is_checked_and_runs_from_the_command_line(path, write):
    chain = '[[chain]]\nname = "a"\nsteps = [{ step = "end", samples = 100 }]\n'
    section_command("process", path, "-o", "short.sgy", "--survey", write("survey.toml", chain))
    assert segy.read("short.sgy").samples.shape == (60, 100)
    with pytest.raises(InputError, match=r"line 3.*step end: unknown key 'sample'"):
        load(write("survey.toml", chain.replace("samples", "sample")))


@quick
@given(damaged("gain method=exp coefficients=[0,0.01,0] start=0.2 most=9 ", "filter kernel=[[1,2],[3,4]]"))
def test_damaged_steps_give_a_result_or_one_error(step):
    section = sb.Section.of(np.eye(9), 100)
    with contextlib.suppress(InputError):
        assert sb.run_chain(section, [step.decode("latin-1")]).samples.shape == (9, 9)
