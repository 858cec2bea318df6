import re
import struct

import numpy as np
import pytest
import pyxtf
from numpy.testing import assert_allclose
from pyproj import Transformer

from sonar_files import (
    changed_bytes,
    instant,
    jsf_old_ping,
    jsf_ping,
    jsf_sensor,
    xtf_fix,
    xtf_header,
    xtf_packet,
    xtf_ping,
    xtf_serial,
)
from support import gga
from towline_formats import jsf, xtf
from towline_formats.errors import InputError
from towline_formats.table import Table
from towline_processing import recordings, sonar
from towline_processing.geodesy import Projection
from towline_processing.recordings import FileOptions

pytestmark = pytest.mark.filterwarnings("ignore::towline_formats.errors.InputWarning")
COUNT, RANGE, SAMPLES = 200, 40.0, 800
ALTITUDE = 8 + 3 * np.sin(np.arange(COUNT) / 25)
TIMES = np.array([instant(n / 10) for n in range(COUNT)])


def echoes(side, target=None, reach=RANGE):
    """Near to far, with a transmit pulse, a bright wake on one side, and perhaps a pipe along the track."""
    slant = (np.arange(SAMPLES) + 0.5) * np.reshape(reach, (-1, 1)) / SAMPLES + np.zeros((COUNT, 1))
    level = np.where(slant > ALTITUDE[:, None], 8 / slant, 0.04) + (slant < 0.5)
    level[60:90] += 2 * (side == 0) * (abs(slant[60:90] - 3) < 0.4)
    if target:
        level[50:100] += 3 * (abs(slant - np.hypot(target, ALTITUDE)[:, None]) < 0.1)[50:100]
    level[120:122] = 0
    return (2000 * level * np.random.default_rng(side).rayleigh(1, level.shape)).astype("u2")


@pytest.fixture(params=["far-first", "near-first", "jsf", "range changes"])
def swath(request, tmp_path):
    reach = np.where(np.arange(COUNT) < 75, 25.0, RANGE) if request.param == "range changes" else RANGE
    port, starboard, path = echoes(0, 12, reach), echoes(1, None, reach), tmp_path / "line"
    pings = Table({"GpsTime": TIMES, "SampleInterval": np.full(COUNT, RANGE / 750 / SAMPLES)})
    if request.param == "jsf":  # with a delay, and a weighting that differs from ping to ping
        weights = np.arange(COUNT) % 2
        fields = {"HSubsystem": 21, "StartingDepth": 20, "WeightingFactor": -weights}
        sides = enumerate(each[:, 20:] >> weights[:, None].astype("u2") for each in (port, starboard))
        jsf.create(path, [jsf.Messages(80, pings, fields | {"HChannelMulti": n}, each) for n, each in sides])
        return sonar.Swath(jsf.read(path))
    xtf.create(path, pings, [port if request.param == "near-first" else port[:, ::-1], starboard], reach)
    return sonar.Swath(xtf.read(path))


def test_the_seabed_is_tracked_past_a_wake_and_lost_pings_and_a_pipe_comes_out_straight(swath):
    picture = sonar.waterfall(swath)
    error = abs(picture.altitude - ALTITUDE)
    assert np.percentile(error, 95) < 0.15 and error.max() < 0.5
    across = ((np.arange(picture.image.shape[1]) + 0.5) / picture.image.shape[1] * 2 - 1) * picture.reach
    for rows in (slice(50, 60), slice(90, 100)):
        level = np.where(abs(across) > 4, np.nan_to_num(picture.image[rows].mean(axis=0)), 0)
        assert across[level.argmax()] == pytest.approx(-12, abs=0.2)
    assert_allclose(np.nanmedian(picture.image[130:], axis=1), 1, atol=0.15)


def test_where_no_seabed_shows_none_is_made_up(tmp_path):
    noise = np.random.default_rng(1).rayleigh(500, (2, COUNT, SAMPLES)).astype("u2")
    xtf.create(tmp_path / "a", Table({"GpsTime": TIMES}), list(noise), RANGE)
    swath = sonar.Swath(xtf.read(tmp_path / "a"))
    assert np.isnan(sonar.track_bottom(swath)).all()
    with pytest.raises(InputError, match="only in slant range"):
        sonar.waterfall(swath)
    assert sonar.waterfall(swath, slant_range=True).image.shape == (COUNT, 2 * SAMPLES)


def test_real_seabeds_are_tracked(data):
    # The first has the sonar's own pick. The second has an altimeter, on a vehicle that is level at the end.
    for name, rows, within in (("Demowreck", slice(None), 0.6), ("scotsman-iver2", slice(270, None), 1.0)):
        swath = sonar.Swath(xtf.read(data / "xtf" / f"{name}.xtf"))
        assert abs(sonar.track_bottom(swath) - swath.pings["Altitude"])[rows].max() < within


GRID = Projection("EPSG:32631")
EAST, NORTH = 500_000 + np.array([0.0, 10]), 2_000_000 + np.array([0.0, 20])
LONGITUDE, LATITUDE = Transformer.from_crs(32631, 4326, always_xy=True).transform(EAST[0] + 5, NORTH[0] + 10)
TRACK = Table({"GpsTime": [instant(0), instant(1)], "GpsE": EAST, "GpsN": NORTH, "GpsHeading": [350.0, 20]})
for column, value in {"MotionPitch": 5.625, "MotionRoll": -11.25, "Layback": 55.5, "CableLen": 61.2}.items():
    TRACK[column] = [value, value]
MINUTES = [each // 1 * 100 + each % 1 * 60 for each in (LATITUDE, LONGITUDE)]


@pytest.mark.parametrize(
    ("code", "asked", "new_code", "expected"),
    [
        (0, None, 0, (2_000_010, 500_005)),
        (3, None, 3, (LATITUDE, LONGITUDE)),
        (255, None, 255, MINUTES),
        (3, "grid", 0, (2_000_010, 500_005)),
        (0, "geographic", 3, (LATITUDE, LONGITUDE)),
    ],
)
def test_merging_into_xtf_in_every_unit(write, tmp_path, code, asked, new_code, expected):
    old = (2_000_000, 500_000) if code == 0 else (18, 3) if code == 3 else (1800, 300)
    pings = (xtf_ping(n, None, *old, (184, "f", 40)) for n in (1, 9))
    source = write("a.xtf", xtf_header(units=code) + b"".join(pings) + xtf_packet(2, 256))
    merged = recordings.merge(source, tmp_path / "b.xtf", TRACK, GRID, options=FileOptions(coordinates=asked))
    header, packets = pyxtf.xtf_read(str(tmp_path / "b.xtf"))
    inside, outside = packets[0]
    assert (header.NavUnits, merged.count, outside.Layback) == (new_code, 1, 40)
    assert_allclose((inside.SensorYcoordinate, inside.SensorXcoordinate), expected, atol=1e-7, rtol=0)
    assert (inside.SensorHeading, inside.SensorPitch, inside.SensorRoll) == (5, 5.625, -11.25)
    assert (inside.Layback, inside.CableOut, inside.CableOutHundredths) == (0, 61, 20)
    assert "type 2 are not decoded" in merged.warnings[0] and "1 of 2" in merged.warnings[1]
    if asked:  # a ping without navigation keeps its place, in the new unit
        place = (outside.SensorXcoordinate, outside.SensorYcoordinate)
        assert_allclose(
            place, Transformer.from_crs(*[4326, 32631][:: 1 if code else -1], always_xy=True).transform(*old[::-1])
        )
    else:
        assert changed_bytes(source.read_bytes(), (tmp_path / "b.xtf").read_bytes()).max() < 1024 + 256


@pytest.mark.parametrize(
    ("code", "asked", "new_code", "expected"),
    [
        (1, None, 1, (500_005_000, 2_000_010_000)),
        (2, None, 2, (LONGITUDE * 600_000, LATITUDE * 600_000)),
        (3, None, 3, (5_000_050, 20_000_100)),
        (4, None, 4, (50_000_500, 200_001_000)),
        (255, None, 255, (MINUTES[1] * 10_000, MINUTES[0] * 10_000)),
        (0, None, 2, (LONGITUDE * 600_000, LATITUDE * 600_000)),
        (0, "grid", 3, (5_000_050, 20_000_100)),
        (2, "grid", 3, (5_000_050, 20_000_100)),
    ],
)
def test_merging_into_jsf_in_every_unit(write, tmp_path, code, asked, new_code, expected):
    def content(*fields, **options):
        return b"".join(
            jsf_ping(1, side, *fields, subsystem=system, **options) for system in (20, 21) for side in (0, 1)
        )

    source = write(
        "a.jsf", content((228, "f", 40), position=(1000 * bool(code), 1000 * bool(code), code), flags=int(bool(code)))
    )
    recordings.merge(source, tmp_path / "b.jsf", TRACK, GRID, options=FileOptions(coordinates=asked))
    fields = ((172, "Hhh", 500, 1024, -2048), (228, "f", 0), (236, "H", 612))
    assert (tmp_path / "b.jsf").read_bytes() == content(
        *fields, position=(*map(round, expected), new_code), flags=0x2829
    )
    assert recordings.pings(source)["Channel"].tolist() == [0, 1]


def test_only_merged_jsf_pings_change_and_heave_goes_in_downwards(write, tmp_path):
    track = Table(dict(TRACK.items()) | {"MotionHeave": [0.25, 0.25]})
    outside = jsf_ping(9, 0, (228, "f", 40))
    recordings.merge(write("a.jsf", jsf_ping(1, 0, (228, "f", 40)) + outside), tmp_path / "b.jsf", track, GRID)
    copy = (tmp_path / "b.jsf").read_bytes()
    flags, heave, layback = (
        struct.unpack_from(f"<{code}", copy, 16 + at)[0] for at, code in ((30, "H"), (48, "f"), (228, "f"))
    )
    assert (flags & 0x2080, heave, layback, copy.endswith(outside)) == (0x2080, -0.25, 0, True)


FIX, GYRO = gga("235958").encode(), b"$HEHDT,1.0,T"
JSF, XTF = jsf_ping(1, position=(5_000_000, 20_000_000, 3)), xtf_header() + xtf_ping(1, None, 18, 3)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (JSF + jsf_sensor(2002, 0, 12, text=FIX), "type 2002 still hold the old track.*MB-System"),
        (JSF + jsf_sensor(2000, 0, 12, text=FIX[:5]) + jsf_sensor(2000, 0, 12, text=FIX[5:]), "type 2000 still"),
        (JSF + jsf_sensor(2090, 0, 276, (12, "I", 6), (28, "dd", 18, 3)), "type 2090 still"),
        (JSF + jsf_sensor(2002, 0, 12, text=GYRO) + jsf_sensor(2090, 0, 276), None),
        (jsf_ping(1, 0, (36, "h", 1200), position=(5_000_000, 20_000_000, 3)), "FishAft is not 0"),
        (XTF + xtf_serial(0, FIX) + xtf_fix(0), "type 6 and 107 still.*--type 6,107"),
        (XTF + xtf_serial(0, GYRO), None),
        (XTF[:216] + struct.pack("<f", -12) + XTF[220:], "HNavOffsetY is not 0"),
        (xtf_header() + xtf_ping(1, None, 18, 3, (242, "h", -300)), "HFishPositionDeltaY is not 0"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_would_undo_a_merge_in_another_program_is_reported(write, tmp_path, content, expected):
    warnings = recordings.merge(write("old", content), tmp_path / "new", TRACK, GRID).warnings
    assert [bool(re.search(expected, text)) for text in warnings] == ([True] if expected else [])


def test_what_jsf_cannot_hold_is_reported(write, tmp_path):
    track = Table({"GpsTime": TRACK["GpsTime"], "GpsE": EAST, "GpsN": NORTH + 4e6})
    source = write("a.jsf", jsf_ping(1, position=(1, 1, 1)) + jsf_old_ping(2))
    merged = recordings.merge(source, tmp_path / "b.jsf", track, GRID)
    assert jsf.read(tmp_path / "b.jsf").navigation()["GpsN"][0] == 6_000_010
    assert "the copy has decimetres" in merged.warnings[0] and "no place for a position" in merged.warnings[1]
