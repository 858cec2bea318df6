"""The sign and unit of each setting that moves a sub-bottom trace, against the travel time of sound."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from bridge import fix, text_of
from support import nmea, towline
from towline_formats import segy
from towline_processing import subbottom, survey
from towline_processing.process import process

DEPTH = 15.0  # of the seabed below the mean water
SECONDS = np.arange(10, 30)
TIMES = np.datetime64("2026-03-01T10:00") + SECONDS * np.timedelta64(1, "s")
HEAVE = 0.4 * np.sin(SECONDS)


def record(path, heights, velocity=1500):
    """Echoes of the seabed at a transducer that is so high above the mean water."""
    lag = np.arange(800) * 0.05 - 2000 * (DEPTH + heights[:, None]) / velocity
    segy.write(path, segy.new(np.exp(-((lag / 0.2) ** 2)), 50, segy.time_fields(TIMES)))


def assert_seabed_at(path, metres, velocity=1500):
    section = subbottom.open_section(path)
    echoes = section.to_time(np.nanargmax(section.samples, axis=1))
    np.testing.assert_allclose(echoes, 2000 * metres / velocity, atol=0.05)


@pytest.mark.parametrize("velocity", [1500, 1420])
def test_with_the_draught_times_count_from_the_surface(write, tmp_path, velocity):
    heave = write("heave.csv", "GpsTime,MotionHeave\n" + "".join(map("{}Z,{:.3f}\n".format, TIMES, HEAVE)))
    record(tmp_path / "in.sgy", HEAVE - 3, velocity)
    step = f"heave file={heave.as_posix()} draught=3 velocity={velocity}"
    towline("section", "process", tmp_path / "in.sgy", "-s", step, "-o", tmp_path / "out.sgy")
    assert_seabed_at(tmp_path / "out.sgy", DEPTH, velocity)


def test_chart_datum_lies_below_a_high_tide(tmp_path):
    record(tmp_path / "in.sgy", np.zeros(len(TIMES)))
    towline("section", "process", tmp_path / "in.sgy", "-s", "tide level=2", "-o", tmp_path / "out.sgy")
    assert_seabed_at(tmp_path / "out.sgy", DEPTH - 2)


def process_chain(write, mru, stream, objects):
    write("gps.log", "".join(f"{text_of(at)} {each}\n" for at in range(40) for each in (fix(at), nmea("HEHDT,0.0,T"))))
    write("mru.log", "".join(f"{text_of(at)} {mru(0.4 * np.sin(at), at)}\n" for at in range(40)))
    path = write("survey.toml", f"""
        project.crs = "EPSG:32631"
        vessel = {{ position = "gps", heading = "gps", attitude = "mru" }}
        recording = [{{ name = "chirp", files = "in.sgy", object = "profiler", chain = "heave" }}]
        chain = [{{ name = "heave", steps = [{{ step = "heave" }}] }}]
        {objects}
        [[stream]]
        name = "gps"
        files = "gps.log"
        [[stream]]
        name = "mru"
        files = "mru.log"
        {stream}
    """)  # fmt: skip
    assert process(survey.load(path), jobs=1).errors == []
    return path.parent / "out/sections/chirp/in.sgy"


# In axes forward, starboard and down: the ship's pitch and roll, and how its motion sensor is turned on it.
SHIP = Rotation.from_euler("ZYX", [0, 20, 15], degrees=True)
SENSOR = SHIP * Rotation.from_euler("ZYX", [25, 4, -7], degrees=True)


def tss(heave, _):
    pitch, roll = (round(100 * np.degrees(np.arcsin(-SENSOR.apply(axis)[2]))) for axis in ([1, 0, 0], [0, -1, 0]))
    return f":000000 {round(100 * heave): 05d}F{roll: 05d} {pitch: 05d}"


def pashr_with_heave_down(heave, second):
    _, pitch, roll = SENSOR.as_euler("ZYX", degrees=True)
    return nmea(f"PASHR,1000{second:02d}.00,0.00,T,{roll:.2f},{pitch:.2f},{-heave:.2f},0.01,0.01,0.01,2,1")


@pytest.mark.parametrize(("mru", "setting"), [(tss, ""), (pashr_with_heave_down, 'heave = "down"')])
def test_a_pole_moves_about_the_place_where_heave_is_measured(write, tmp_path, mru, setting):
    sensor, pole = np.array([2, -1, -1.5]), np.array([-4, 8, 3])
    record(tmp_path / "in.sgy", 1.5 + HEAVE - SHIP.apply(pole - sensor)[2])
    stream = "offset = { forward = 2, starboard = -1, up = 1.5 }\nmounting = { heading = 25, pitch = 4, roll = -7 }\n"
    point = 'point = [{ name = "profiler", offset = { forward = -4, starboard = 8, up = -3 } }]'
    assert_seabed_at(process_chain(write, mru, stream + setting, point), DEPTH)


def test_a_towed_profiler_is_as_far_below_the_surface_as_it_is_deep(write, tmp_path):
    record(tmp_path / "in.sgy", np.full(len(TIMES), -6.0))
    assert_seabed_at(process_chain(write, tss, "", 'towed = [{ name = "profiler", cable = 10, depth = 6 }]'), DEPTH)
