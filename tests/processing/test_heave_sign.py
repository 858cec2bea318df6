"""PASHR heave where the survey file does not say which way it is positive."""

from types import SimpleNamespace

import numpy as np
import pytest

from support import nmea, read_csv, towline
from towline_daemon.live.engine import Engine
from towline_formats import logs
from towline_processing import survey
from towline_processing.navigation import heave_sign, roles
from towline_processing.streams import Streams
from towline_processing.subbottom import stage as subbottom_stage

SURVEY = """
[[stream]]
name = "gnss"
files = "gps.log"
[[stream]]
name = "mru"
files = "mru.log"
{}
[project]
crs = "EPSG:32631"
[vessel]
position = "gnss"
attitude = "mru"
antenna = {{ forward = 40, up = 10 }}
[[override]]
lines = "all"
project.max_gap = 4
"""
SECONDS = np.arange(0, 240, 0.25)


def swell(seconds):
    waves = np.random.default_rng(1).uniform((0.5, 0), (1.1, 6.3), (12, 2))
    return sum(0.15 * np.sin(rate * seconds + phase) for rate, phase in waves)


def sail(write, sign, setting="", *, follows=1.0, late=0):
    """The bow dips as the ship rises, so the antenna on it moves against the heave."""
    pitch = -np.degrees(np.arcsin(2 * swell(SECONDS) / 40))
    height = 10 + follows * swell(SECONDS) + 40 * np.sin(np.radians(pitch))
    height += np.random.default_rng(2).normal(0, 0.1, len(SECONDS)) + 30 * (SECONDS > 100)
    clocks = [f"08{second // 60:02.0f}{second % 60:05.2f}" for second in SECONDS]
    sent = zip(clocks, pitch, sign * swell(SECONDS - late), strict=True)
    attitude = [nmea(f"PASHR,{clock},0.0,T,0.0,{bow:.2f},{heave:.2f},0.1,0.1,0.1,1,0") for clock, bow, heave in sent]
    fixes = [nmea(f"GPGGA,{clocks[n]},5000.0,N,00300.0,E,2,08,1.0,{height[n]:.2f},M,,M,,") for n in range(0, 960, 4)]
    for name, lines in (("mru", attitude), ("gps", fixes)):
        write(f"{name}.log", "\n".join([nmea("GPZDA,080000,03,04,2025,,"), *lines, ""]))
    return write("survey.toml", SURVEY.format(setting))


@pytest.mark.parametrize(
    ("sign", "setting", "sea", "gives", "warning"),
    [
        (-1, "", {}, 1, 'against GNSS height (correlation over 0.9), so it is taken as down. Set heave = "down"'),
        (1, "", {}, 1, 'with GNSS height (correlation over 0.9), so it is taken as up. Set heave = "up"'),
        (-1, "", {"follows": 0}, -1, "does not show"),
        (-1, 'heave = "down"', {}, 1, None),
        (-1, 'heave = "up"', {}, -1, None),
    ],
)
def test_gnss_height_tells_the_sign_unless_the_user_does(write, sign, setting, sea, gives, warning):
    streams = Streams(survey.load(sail(write, sign, setting, **sea)))
    streams.find("mru", roles.HEADING)
    assert streams.warnings == []
    for _ in range(2):
        np.testing.assert_allclose(
            streams.find("mru", roles.ATTITUDE)["MotionHeave"], gives * swell(SECONDS), atol=0.01
        )
    assert [warning in text and "SBG" in text for text in streams.warnings] == ([True] if warning else [])


def test_a_heave_that_is_half_a_wave_late_is_not_turned_round(write):
    streams = Streams(survey.load(sail(write, 1, late=4)))
    np.testing.assert_allclose(streams.find("mru", roles.ATTITUDE)["MotionHeave"], swell(SECONDS - 4), atol=0.01)
    assert "does not show" in streams.warnings[0]


def test_processing_follows_the_data_and_then_the_setting(write, tmp_path):
    path = sail(write, -1)
    assert survey.load(path).stream("mru").heave == "up"
    for setting, gives in (("", 1), ('heave = "up"', -1)):
        warnings = towline("process", write("survey.toml", SURVEY.format(setting))).stderr
        heave = read_csv(tmp_path / "out/all/vessel.csv")["MotionHeave"]
        np.testing.assert_allclose(heave, gives * swell(SECONDS[::4]), atol=0.01)
        assert warnings.count("SBG") == (0 if setting else 1)


def test_a_profiler_gets_its_height_the_right_way_up(write):
    streams = Streams(survey.load(sail(write, -1)))
    work = SimpleNamespace(survey=streams.survey, streams=lambda start, end: streams)
    pings = np.datetime64("2025-04-03T08:00", "ns") + (SECONDS * 1000).astype("m8[ms]")
    span = tuple(pings[[0, -1]].view(np.int64).tolist())
    np.testing.assert_allclose(subbottom_stage._height(work, "vessel", pings, span), swell(SECONDS), atol=0.01)


@pytest.mark.parametrize(("setting", "count"), [("", 1), ('heave = "up"', 0)])
def test_live_warns_once(write, caplog, setting, count):
    engine = Engine(survey.load(sail(write, 1, setting)), lambda *_: None, [], 0)
    for number, heave in enumerate(("", "0.2", "0.3")):
        line = nmea(f"PASHR,080000,0.0,T,0.0,0.0,{heave},0.1,0.1,0.1,1,0")
        raw = {"stream": "mru", "run": "a", "seq": number, "utc": "2025-04-03T08:00:00.000000Z", "quality": "P"}
        engine.receive("logger", "raw/mru/", raw | {"data": f"{line}\r\n"}, 0)
    engine.store.close()
    assert caplog.text.count("SBG") == count


@pytest.mark.parametrize(
    ("name", "message", "can_tell"),
    [
        ("nbp1406/NBP1406_seap-2014-08-01", "PSXN23", True),
        ("nbp1406/NBP1406_s330-2014-08-01", "PSXN23", True),
        ("vessel-logs/SKQ201822S_ins_seapath_position-2018-12-06", "PSXN23", False),  # a centimetre of heave
        ("nmea/rst39.log", "PASHR", False),  # four seconds
    ],
)
def test_real_heave_and_height(data, name, message, can_tell):
    tables = logs.load(data / name).tables
    attitude, heights = tables[message], heave_sign.Heights(tables["GGA"], survey.Offset())
    for sign in (1, -1):
        found = heave_sign.correlation(attitude, survey.Stream("mru"), heights)
        assert found == (pytest.approx(sign, abs=0.1) if can_tell else None)
        attitude["MotionHeave"] = -attitude["MotionHeave"]
