"""Logs written on a simulated clock, and re-timed from the journal or from their own GNSS messages."""

import random
import shutil

import msgspec
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from clock_world import OUTAGE, S, World, a_day_of_faults, errors, sail, zda
from page_examples import run_page
from support import logged, ns
from towline_formats import logs
from towline_formats.errors import InputError, InputWarning
from towline_formats.table import Table
from towline_processing import survey
from towline_processing.clock.smoothing import places_in
from towline_processing.clock.stamps import retime
from towline_processing.streams import Streams


@pytest.mark.long
def test_a_day_of_faults(tmp_path):
    live, retimed, quality = a_day_of_faults(tmp_path)
    assert set(quality[10:60]) == {"P"}
    assert np.quantile(np.abs(live[310:][quality[310:] == "P"]), 0.99) < 0.0001
    assert np.abs(live[10:]).max() < 0.005
    assert set(quality[OUTAGE[0] + 5 : OUTAGE[1]]) == {"H"}
    assert np.abs(retimed).max() < 0.001
    assert np.quantile(np.abs(retimed), 0.99) < 0.0001


@pytest.mark.parametrize("pc_offset", [0, -1.7e9, 6e8])
def test_the_start_before_lock_is_retimed_however_wrong_the_pc_is(tmp_path, pc_offset):
    live, retimed, quality = errors(*sail(World(no_messages=[(0, 60)]), 200, tmp_path, pc_offset=pc_offset))
    assert (set(quality[:60]), set(quality[70:])) == ({"U"}, {"P"})
    assert abs(live[30] - pc_offset) < 0.01
    assert np.abs(retimed).max() < 0.0003


@pytest.mark.parametrize("steps", [[(20.5, -10.0)], [(20.5, 500.0), (30.5, -500.0)], [(100.5, -0.6)], [(100.5, -60.0)]])
@pytest.mark.parametrize("stream_gap", [(0, 0), (70, 130)])
def test_pc_steps_before_and_after_lock(tmp_path, steps, stream_gap):
    world = World(no_messages=[(0, 40)])
    live, retimed, _ = errors(*sail(world, 200, tmp_path, steps=steps, stream_gap=stream_gap))
    assert (np.abs(live[50:]).max() < 0.0005, np.abs(retimed).max() < 0.0003) == (True, True)
    journal = b"".join(path.read_bytes() for path in tmp_path.glob("logs/_clock/*"))
    assert journal.count(b" step,") == len(steps)


def test_a_cold_start_jump_is_journalled_and_undone(tmp_path):
    live, retimed, _ = errors(*sail(World(misnamed={(0, 100): 2}), 200, tmp_path))
    assert (round(live[50]), round(live[150]), np.abs(retimed).max() < 0.0003) == (2, 0, True)
    assert b" jump," in b"".join(path.read_bytes() for path in tmp_path.glob("logs/_clock/*"))


def test_no_record_in_a_leap_second_is_a_second_out_even_live(tmp_path):
    live, retimed, _ = errors(*sail(World(start="2016-12-31T23:58:00", leap=120, delay=0.7), 150, tmp_path))
    assert (np.abs(live[10:]).max() < 0.0005, np.abs(retimed).max() < 0.0003) == (True, True)
    stamps = [record[1] for record in logged(tmp_path / "logs/gyro")][10:]
    assert stamps == sorted(stamps)


def test_a_wrong_window_can_be_put_right_ashore(tmp_path):
    settings, truth = sail(World(delay=1.1), 100, tmp_path)
    mended = msgspec.structs.replace(settings, clock=msgspec.structs.replace(settings.clock, window=(0.8, 1.4)))
    live, retimed, _ = errors(mended, truth)
    (streams := Streams(mended)).log("gps")
    assert any("logged with another `side` or `window`" in text for text in streams.warnings)
    assert (round(live[50], 2), np.abs(retimed).max() < 0.0003) == (-1, True)


def test_without_its_journal_a_log_keeps_its_utc_and_says_so(tmp_path):
    settings, truth = sail(World(), 30, tmp_path)
    shutil.rmtree(tmp_path / "logs/_clock")
    live, retimed, _ = errors(settings, truth)
    streams = Streams(settings)
    streams.log("gyro")
    assert (retimed.tolist(), "no clock journal" in streams.warnings[0]) == (live.tolist(), True)


START = ns("2020-06-01T15:50:00")


def foreign_pc(write, name, clock, style, *, pulses=False, seconds=900, misnamed=0):
    """`clock` gives the PC's reading at a true second. ZDA comes 0.2 s late, and the gyro at 0.4 s past."""
    rng = random.Random(name)

    def stamped(true, message):
        text = str(np.datetime64(START + round(clock(true) * S), "ns"))
        if style == "gLog":
            return b"<%012d,%b" % ((START + round(clock(true) * S)) % (86_400 * S) // 100, message)
        return f"{text[:26]}Z ".encode() + message

    streams = {
        "gps": [
            stamped(n + 0.2 + rng.uniform(-0.01, 0.01), zda(START + (n + misnamed * (n < 100)) * S))
            for n in range(seconds)
        ],
        "gyro": [stamped(n + 0.4, b"$HEHDT,1.0,T\r\n") for n in range(seconds)],
        **({"pps": [stamped(n + rng.gauss(0, 0.0002), b".") for n in range(seconds)]} if pulses else {}),
    }
    day = str(np.datetime64(START + round(clock(0) * S), "ns"))[:19].replace("-", "").replace(":", "").replace("T", "_")
    for stream, records in streams.items():
        write(f"{name}/{stream}/{day}.log", b"".join(records))
    return "".join(
        f'[[stream]]\nname = "{name}-{each}"\nfiles = "{name}/{each}"\ncomputer = "{name}"\n' for each in streams
    )


def gyro_error(streams, name):
    instants = streams.log(f"{name}-gyro").tables["HDT"]["GpsTime"].view(np.int64)
    return (instants - START) / S - (np.arange(len(instants)) + 0.4)


def test_three_computers_land_on_one_time_axis(write):
    text = foreign_pc(write, "a", lambda true: 8 * 3600 + 12.3 + true * 1.0001, "gLog", pulses=True)
    text += foreign_pc(write, "b", lambda true: -41.0 + true * 0.99995, "gLog")
    text += foreign_pc(write, "c", lambda true: 3 * 86_400 + true, "OpenRVDAS")
    text += '[[computer]]\nname = "a"\npps = "a-pps"\n'
    text += "".join(f'[[computer]]\nname = "{name}"\ndelay = 0.2\n' for name in "bc")
    streams = Streams(survey.load(write("survey.toml", text)))
    assert np.abs(gyro_error(streams, "a")).max() < 0.0001
    assert max(np.abs(gyro_error(streams, name)).max() for name in "bc") < 0.002
    assert set(streams.log("a-gyro").tables["HDT"]["TimeQuality"]) == {"P"}
    assert any("computer 'b': re-timed by +41.0" in text for text in streams.warnings)


@pytest.mark.parametrize("step", [-3600, -2.0, 1.0, 3600])
@pytest.mark.parametrize("pulses", [False, True])
def test_a_foreign_pc_whose_clock_is_stepped(write, step, pulses):
    text = foreign_pc(write, "a", lambda true: 5 + true + step * (true > 400.7), "gLog", pulses=pulses)
    text += '[[computer]]\nname = "a"\n' + ('pps = "a-pps"' if pulses else "delay = 0.2")
    assert np.abs(gyro_error(Streams(survey.load(write("survey.toml", text))), "a")).max() < (
        0.0002 if pulses else 0.003
    )


def test_a_foreign_cold_start_is_not_taken_for_a_step(write):
    text = (
        foreign_pc(write, "a", lambda true: 5 + true, "OpenRVDAS", misnamed=2) + '[[computer]]\nname = "a"\ndelay = 0.2'
    )
    assert np.abs(gyro_error(Streams(survey.load(write("survey.toml", text))), "a")).max() < 0.003


@pytest.mark.parametrize(
    ("offset", "more", "expected"), [(0, "", 0), (30, "", -0.2), (30, "retime = false", 30), (0, "retime = true", -0.2)]
)
def test_stamps_that_look_synchronised_are_left_alone(write, offset, more, expected):
    text = foreign_pc(write, "a", lambda true: offset + true, "OpenRVDAS").replace('computer = "a"\n', "")
    streams = Streams(survey.load(write("survey.toml", f'{text}[clock]\nsource = "a-gps"\n{more}')))
    np.testing.assert_allclose(gyro_error(streams, "a"), expected, atol=0.003)


def test_the_real_scs_pc_is_42_seconds_fast(data, write):
    path = data / "vessel-logs/scs_NEMA-Serial_20101005-122347.Raw"
    tables = Streams(survey.load(write("survey.toml", f'[[stream]]\nname = "nav"\nfiles = "{path}"'))).log("nav").tables
    correction = (tables["GLL"]["GpsTime"] - tables["GLL"]["CompTime"]) / np.timedelta64(1, "s")
    assert (correction.min() > -43.5, correction.max() < -41) == (True, True)
    assert np.abs(np.median((tables["GGA"]["RecvTime"] - tables["GGA"]["GpsTime"]) / np.timedelta64(1, "s"))) < 0.5


@given(st.lists(st.integers(0, 20)), st.lists(st.integers(-2, 22)), st.booleans(), st.sampled_from(["left", "right"]))
def test_the_quick_search_agrees_with_numpy(edges, values, in_order, side):
    edges, values = np.array(sorted(edges), int), np.array(sorted(values) if in_order else values, int)
    assert places_in(edges, values, side).tolist() == np.searchsorted(edges, values, side).tolist()


@pytest.mark.filterwarnings("ignore:.*the stamps are")
def test_the_manual_retimes_as_processing_does(write, tmp_path):
    text = foreign_pc(write, "sonar-pc", lambda true: -41.0 + true * 1.0001, "OpenRVDAS", seconds=200)
    streams = Streams(survey.load(write("survey.toml", text + '[[computer]]\nname = "sonar-pc"\ndelay = 0.2')))
    headings = run_page("docs/time.md", tmp_path).names["headings"]
    assert np.array_equal(headings["GpsTime"], streams.log("sonar-pc-gyro").tables["HDT"]["GpsTime"])
    assert np.abs(gyro_error(streams, "sonar-pc")).max() < 0.003


@pytest.mark.filterwarnings("ignore:.*the stamps are")
def test_retime_with_pulses_equals_processing(write, tmp_path):
    text = foreign_pc(write, "a", lambda true: 12.3 + true * 1.0001, "gLog", pulses=True, seconds=200)
    streams = Streams(survey.load(write("survey.toml", text + '[[computer]]\nname = "a"\npps = "a-pps"')))
    pulses = np.array([record.pc_time for record in logs.records(sorted(tmp_path.glob("a/pps/*")))], "M8[ns]")
    stamps = logs.read(tmp_path / "a/gyro", message="HDT")["CompTime"]
    found = retime(stamps, logs.read(tmp_path / "a/gps", message="ZDA"), pulses=pulses)
    assert np.array_equal(found["RecvTime"], streams.log("a-gyro").tables["HDT"]["RecvTime"])


SECONDS = np.arange(120.0)


def utc(seconds):
    return (START + np.rint(np.asarray(seconds) * S).astype(np.int64)).astype("M8[ns]")


def drifting_pc(seconds):
    return utc(3600 + np.asarray(seconds) * 1.0001)


def messages_sent(late, pc=drifting_pc):
    return Table({"GpsTime": utc(SECONDS), "CompTime": pc(SECONDS + late)})


def seconds_out(found, true):
    return (found["RecvTime"] - utc(true)) / np.timedelta64(1, "s")


@pytest.mark.parametrize(
    ("late", "options", "error", "quality"),
    [
        (0.3, {}, -0.3, "N"),
        (0.3, {"delay": 0.3}, 0, "N"),
        (0.3, {"pulses": drifting_pc(SECONDS)}, 0, "P"),
        (-0.4, {"pulses": drifting_pc(SECONDS), "side": "before"}, 0, "P"),
        (-0.4, {"pulses": drifting_pc(SECONDS)}, 1, "P"),
        (1.1, {"pulses": drifting_pc(SECONDS), "window": (0.8, 1.4)}, 0, "P"),
    ],
)
def test_retime_takes_out_offset_and_drift(late, options, error, quality):
    true = np.array([20.5, 60.25, 100.0])
    found = retime(drifting_pc(true), messages_sent(late), **options)
    assert seconds_out(found, true) == pytest.approx(error, abs=0.001)
    assert set(found["TimeQuality"]) == {quality}


def test_retime_mends_a_step_and_leaves_a_missing_stamp_missing():
    def stepped(seconds):
        return drifting_pc(seconds - 30 * (seconds > 60.7))

    stamps = stepped(SECONDS + 0.4)
    stamps[5] = np.datetime64("NaT")
    with pytest.warns(InputWarning, match="stepped 1 time$"):
        found = retime(stamps, messages_sent(0.2, stepped), delay=0.2)
    errors = seconds_out(found, SECONDS + 0.4)
    assert np.flatnonzero(~(np.abs(errors) < 0.003)).tolist() == [5]
    assert found["TimeQuality"][5] == "U"


def test_retime_says_what_it_cannot_use():
    stamps, messages = drifting_pc([50.0]), messages_sent(0.2)
    with pytest.warns(InputWarning, match="the pulses were not used"):
        retime(stamps, messages, pulses=[])
    with pytest.raises(InputError, match="`stamps` must be a row of numpy datetimes"):
        retime([1.0], messages)
    with pytest.raises(InputError, match="`delay` must be from -1 to 2 seconds"):
        retime(stamps, messages, delay=200)
    messages["GpsLat"] = np.full(len(messages), np.nan)
    with pytest.raises(InputError, match="the messages: none has both a stamp and a GNSS time"):
        retime(stamps, messages)
