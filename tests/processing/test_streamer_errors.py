"""The stated error of a streamer: each cause against geometry, and all together against the simulator's truth."""

import re
from dataclasses import replace

import numpy as np
import pytest

from bridge import SCALE, clock, fix, text_of
from direct_work import DirectWork
from straight_streamer import DISTANCES, SHOTS, SPEED, StraightStreamer
from streamer_trial import at, miss
from support import nmea, read_csv
from towline_daemon.simulator.surveys.streamer import write_survey
from towline_daemon.simulator.surveys.streamer_line import Line, StreamerScenario
from towline_processing import survey
from towline_processing.process import process
from towline_processing.streamer import geometry, logbook
from towline_processing.streamer.inputs import LineInputs

ERRORS = ("ErrMajor", "ErrMinor", "ErrBearing", "Err95")
SCENARIO = StreamerScenario(shots=200, samples=1)


def simulated(factory, seeds, **changes):
    lines = (Line(replace(SCENARIO, seed=seed, **changes)) for seed in seeds)
    return [(write_survey(factory.mktemp("line"), line), line.truth()) for line in lines]


@pytest.fixture(scope="module")
def lines(tmp_path_factory):
    return simulated(tmp_path_factory, range(1, 7))


def misses_by_err95(lines, without="$^"):
    """Of channels, sources and midpoints. `without` is a pattern to take out of the survey file."""
    ratios = []
    for path, truth in lines:
        changed = path.with_name("changed.toml")
        changed.write_text(re.sub(f"bathymetry = .*|{without}", "", path.read_text()))
        work = DirectWork(changed)
        inputs = LineInputs(work, work.lines[0])
        spread = geometry.solve(inputs, logbook.read(inputs))
        channels, shots, truth = spread.channels, spread.shots, at(truth, spread.shots["Fix"])
        for name in ("GpsE", "GpsN"):
            truth[f"Cmp{name}"] = (truth[f"Ch{name}"] + truth[f"Gun{name}"][:, None]) / 2
        ratios.append(
            (
                miss(truth, channels, "Ch") / channels["Err95"],
                miss(truth, shots, "Gun") / shots["GunErr95"],
                miss(truth, channels, "Cmp") / channels["CmpErr95"],
            )
        )
    return [np.concatenate(each) for each in zip(*ratios, strict=True)]


def test_90_to_99_per_cent_of_true_positions_lie_within_err95(lines):
    channels, sources, midpoints = misses_by_err95(lines)
    for ratios in (channels, sources, midpoints):
        assert 0.9 < np.mean(ratios < 1) < 0.99 and ratios.max() < 3
    for part_of_the_cable in np.array_split(channels, 6, axis=1):
        assert 0.6 < np.percentile(part_of_the_cable, 95) < 1.15


BIRDS, BUOY = r"(?s:\[streamer.birds\].*?(?=\[streamer.depths))", 'position = "buoy"'


@pytest.mark.parametrize("without", [BIRDS, BUOY, f"{BIRDS}|{BUOY}"], ids=["birds", "buoy", "both"])
def test_the_error_stays_honest_without_birds_or_buoy(lines, without):
    channels, sources, _ = misses_by_err95(lines, without)
    assert np.percentile(channels, 95) > 0.5 and np.mean(channels < 1) > 0.9 and np.mean(sources < 1) > 0.9
    assert channels.max() < 3


def test_the_error_stays_honest_in_a_turn(tmp_path_factory):
    turning = simulated(tmp_path_factory, range(1, 4), turn_radius=2500.0)
    for without in ("$^", f"{BIRDS}|{BUOY}"):
        channels, sources, _ = misses_by_err95(turning, without)
        assert np.percentile(channels, 95) > 0.5 and np.mean(channels < 1) > 0.9 and np.mean(sources < 1) > 0.9


def test_the_error_grows_while_sensors_are_silent(tmp_path_factory):
    ((path, truth),) = simulated(tmp_path_factory, [2])
    for log in (path.parent / "nav/buoy.log", *path.parent.glob("nav/*birds.csv")):
        log.write_text(re.sub(r"(?m)^2026-03-01.23:5[4-9].*\n|^2026-03-02.*\n", "", log.read_text()))
    work = DirectWork(path)
    inputs = LineInputs(work, work.lines[0])
    channels = geometry.solve(inputs, logbook.read(inputs)).channels
    tail = channels["Err95"][:, -1]
    assert tail[0] < 3 and tail[-1] > 50 and (np.diff(tail[100:160:10]) > 0).all()
    assert np.mean(miss(truth, channels, "Ch") < channels["Err95"]) > 0.9


@pytest.fixture
def line(tmp_path):
    return StraightStreamer(tmp_path)


EXACT = dict.fromkeys(
    ("position", "heading", "tilt", "time", "offset", "cable", "cable_percent", "depth", "current"), 0
)
EXACT_STREAMER = dict.fromkeys(("compass", "compass_bias", "declination", "stretch_percent", "shot_time"), 0)


def deviations(**stated):
    """Sections in which all else is exact."""
    return "".join(
        f"[{section}]\n" + "".join(f"{key} = {stated.get(key, 0)}\n" for key in keys)
        for section, keys in (("deviations", EXACT), ("streamer.deviations", EXACT_STREAMER))
    )


def variances(table, prefix=""):
    """East and north, at the middle shot: across the line and along it."""
    major, minor, bearing = (table[prefix + name][10] for name in ERRORS[:3])
    east = np.sin(np.radians(bearing)) ** 2
    return np.array([east * major**2 + (1 - east) * minor**2, (1 - east) * major**2 + east * minor**2])


def added_by(line, stated, table="channels", prefix="", more="", **settings):
    """The standard deviations across and along that these deviations add."""
    before, after = (getattr(line.solve(**settings, more=more + deviations(**each)), table) for each in ({}, stated))
    return np.sqrt(np.abs(variances(after, prefix) - variances(before, prefix)))


# The first 50 m of each cable go down by 30 m, and so reach 40 m.
RIGGED = {
    "streamer": "tow_point = { forward = -40, up = 10 }\ndepth = 20",
    "source": "tow_point = { forward = -40, up = 10 }\ncable = 50\ndepth = 20",
    "birds": 'north = "true"\nsmooth = 0',
}
DEGREE = np.radians(1)


@pytest.mark.parametrize(
    ("stated", "across", "along"),
    [
        ({"position": 2}, 2, 2),
        ({"offset": 0.3}, 0.3, 0.3),
        ({"heading": 2}, 40 * 2 * DEGREE, 0),
        ({"tilt": 3}, 10 * 3 * DEGREE, 10 * 3 * DEGREE),
        ({"time": 0.4}, 0, 0.4 * SPEED),
        ({"shot_time": 0.4}, 0, 0.4 * SPEED),
        ({"cable": 0.4}, 0, 0.4 * 50 / 40),
        ({"depth": 0.4}, 0, 0.4 * 30 / 40),
        ({"declination": 1}, DISTANCES * DEGREE, 0),
    ],
    ids=lambda each: "".join(each) if isinstance(each, dict) else "",
)
def test_each_deviation_moves_the_channels_as_geometry_says(line, stated, across, along):
    added = added_by(line, stated, **RIGGED)
    np.testing.assert_allclose(added[0], across, rtol=0.02, atol=0.01)
    np.testing.assert_allclose(added[1], along, rtol=0.02, atol=0.01)


@pytest.mark.parametrize("key", ["compass", "compass_bias"])
def test_each_compass_turns_its_own_share_of_the_cable(line, key):
    """At 50, 200 and 400 m, the birds steer 125, 175 and 100 m of it."""
    across, along = added_by(line, {key: 1}, **RIGGED)
    assert across[-1] == pytest.approx(np.linalg.norm([125, 175, 100]) * DEGREE, rel=0.01) and along[-1] < 0.01


def test_smoothing_lessens_a_compasss_noise(line):
    smoothed = RIGGED | {"birds": 'north = "true"\nsmooth = 45'}
    share = added_by(line, {"compass": 1}, **smoothed)[0, -1] / added_by(line, {"compass": 1}, **RIGGED)[0, -1]
    assert 1 / np.sqrt(15) < share < 2 / np.sqrt(15)


def test_stretch_lengthens_the_cable_and_a_current_feathers_it(line):
    assert added_by(line, {"stretch_percent": 1}, **RIGGED)[:, -1] == pytest.approx([0, 4], abs=0.01)
    across, along = added_by(line, {"current": 0.2})[:, -1]
    assert across == pytest.approx(400 * 0.2 / SPEED, rel=0.1) and along < 0.01


def test_shots_that_only_a_pc_has_timed_may_be_a_second_out(line):
    log = line.folder / "shots.log"
    log.write_text(re.sub(r"VESSEL_HDG,[\d.]+", "VESSEL_HDG,0.0", log.read_text()))
    _, along = variances(line.solve(**RIGGED, more=deviations()).channels)
    assert "no log has GPS time" in line.warnings and np.sqrt(along) == pytest.approx([SPEED] * 8, rel=0.01)


def test_the_source_and_the_midpoints(line):
    assert added_by(line, {"cable_percent": 1}, "shots", "Gun", **RIGGED) == pytest.approx([0, 0.5 * 50 / 40], abs=0.01)
    assert added_by(line, {"cable_percent": 1}, "shots", "Cmp1", **RIGGED) == pytest.approx([0, 0.31], abs=0.01)
    for prefix in ("Gun", "GunTp", "StTp", "Cmp1"):  # all move with the ship
        assert added_by(line, {"position": 2}, "shots", prefix, **RIGGED) == pytest.approx([2, 2], abs=0.01)


def test_the_bearing_of_the_ellipse_is_true(line):
    """The cable lies 20° from true north, on a grid whose north is 2.5° off."""
    settings = {"birds": 'north = "true"', "headings": [20] * 3, "crs": "+proj=tmerc +lon_0=0 +datum=WGS84"}
    channels = line.solve(**settings, more=deviations(declination=1)).channels
    np.testing.assert_allclose(channels["ErrBearing"], 110, atol=0.01)
    np.testing.assert_allclose(channels["Err95"], 1.96 * channels["ErrMajor"], rtol=0.01)


WITH_BUOY = '[streamer.buoy]\ndistance = 400\nposition = "float"\n'


def floating(behind, wrong=lambda at: {}):
    """A receiver that follows the ship. `wrong` gives other arguments for its fix."""
    return lambda at: fix(at, **({"north": 2 * at - behind * SCALE} | wrong(at)))


def test_the_tail_buoy_takes_over_from_the_ship_and_the_declination(line):
    line.log("float", floating(400))
    settings = {"birds": 'north = "true"', "more": WITH_BUOY}
    assert added_by(line, {"declination": 1}, **settings).max() < 0.01
    across, _ = added_by(line, {"position": 2}, **settings)
    assert across[0] > 1.7 and across[-1] < 0.01 and (np.diff(across) < 0).all()


@pytest.mark.parametrize(("told_by", "deviation"), [("quality", [1.5 * 0.9] * 2), ("GST", [3, 4]), ("stream", [2, 2])])
def test_the_error_of_a_floats_own_receiver(line, told_by, deviation):
    def with_gst(at):
        gst = nmea(f"GPGST,{clock(at)},1.0,4.0,3.0,0.0,4.0,3.0,5.0")
        return floating(400)(at) + ("" if told_by == "quality" else f"\n{text_of(at)} {gst}")

    line.log("float", with_gst)
    line.stream_settings["float"] = "deviations = { position = 2 }" if told_by == "stream" else ""
    shots = line.solve(source='position = "float"', more=WITH_BUOY + deviations()).shots
    for prefix in ("Gun", "StBuoy"):
        np.testing.assert_allclose(np.sqrt(variances(shots, prefix)), deviation, rtol=0.01)


def between(start, end, **wrong):
    return lambda at: wrong if start <= at < end else {}


DOUBT = '[judge]\ndoubt = [{ stream = "float", start = 2026-03-01T10:05:10Z, end = 2026-03-01T10:05:49.5Z }]\n'
FAULTS = {
    "estimated": (between(310, 350, east=2.5, quality=6), "", "40 fixes are doubted or not measured"),
    "jump": (between(310, 350, east=25), "", "jumped by 25 m"),
    "small jump": (between(310, 350, east=12), "", "jumped by 12 m"),
    "far jump": (between(310, 350, east=41_000), "", "km"),
    "frozen": (between(310, 350, north=309 * 2 - 400 * SCALE), "", "not used"),
    "struck out": (between(310, 350, east=2.5), DOUBT, "`doubt` under [judge]"),
    "spike": (between(330, 331, east=25), "", ""),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_doubted_fixes_of_buoy_and_source_feed_nothing(line, fault):
    wrong, judge, said = FAULTS[fault]
    settings = {"source": 'position = "float"\ncable = 400', "birds": 'north = "true"', "more": WITH_BUOY + judge}
    line.log("float", floating(400, wrong))
    spread = line.solve(**settings)
    np.testing.assert_allclose(line.from_the_ship(spread.channels, "Ch"), [-1j * DISTANCES] * 20, atol=0.02)
    np.testing.assert_allclose(line.from_the_ship(spread.shots, "Gun"), -400j, atol=0.02)
    assert said in line.warnings
    if fault != "spike":
        is_lost = (SHOTS >= 310) & (SHOTS < 350)
        assert spread.shots["BuoyUsed"].tolist() == (~is_lost).tolist()
        assert spread.shots["GunErr95"][is_lost].min() > spread.shots["GunErr95"][~is_lost].max()


def test_a_source_and_a_buoy_that_are_far_away_all_along_the_line_are_not_used(line):
    line.log("float", floating(400, lambda at: {"east": 41_000}))
    spread = line.solve(source='position = "float"\ncable = 40', more=WITH_BUOY)
    np.testing.assert_allclose(line.from_the_ship(spread.shots, "Gun"), -40j, atol=0.02)
    assert not spread.shots["BuoyUsed"].any() and "20 shots have a fix of the source over 80 m" in line.warnings


def test_a_source_without_its_fixes_or_a_cable_is_not_claimed_to_be_at_its_tow_point(line):
    line.log("float", lambda at: floating(30)(at) if at < 330 else None)
    shots = line.solve(source='position = "float"').shots
    assert (np.abs(line.from_the_ship(shots, "Gun") + 30j) < shots["GunErr95"]).all()


def test_only_placed_shots_have_an_error(line):
    line.log("gps", lambda at: None if 320 < at < 335 else f"{fix(at)}\n{text_of(at)} {nmea('HEHDT,0.0,T')}")
    spread = line.solve(**RIGGED)
    assert np.isnan(spread.shots["GunGpsE"]).sum() == 5
    for table, place, prefix in (
        (spread.channels, "Ch", ""),
        (spread.channels, "Cmp", "Cmp"),
        (spread.shots, "Gun", "Gun"),
    ):
        for name in ERRORS:
            assert np.array_equal(np.isnan(table[prefix + name]), np.isnan(table[f"{place}GpsE"]))


def test_the_files_and_the_tolerance(line):
    def processed(more):
        line.solve(**RIGGED, more=more)
        return process(survey.load(line.path), jobs=1)

    assert "Err95" not in " ".join(processed("[tolerances]\nerr95 = 20").warnings)
    folder = line.folder / "out/A/streamer"
    channels, shots = read_csv(folder / "channels.csv"), read_csv(folder / "shots.csv")
    assert list(channels)[-9:] == ["ChWaterDepth", *ERRORS, *(f"Cmp{name}" for name in ERRORS)]
    added = [prefix + name for prefix in ("GunTp", "Gun", "StTp", "Cmp1") for name in ERRORS]
    assert list(shots)[-17:] == ["ShotSpacing", *added]
    said = f"channels: Err95, most is {channels['Err95'].max():.2f} m, against a tolerance of 5"
    assert said in " ".join(processed("[tolerances]\nerr95 = 5").warnings)


def test_a_line_is_done_again_when_the_buoys_fixes_are_struck_out(line):
    line.log("float", floating(400))
    for judge, used in (("", 20), (DOUBT, 7)):
        line.solve(more=WITH_BUOY + judge)
        process(survey.load(line.path), jobs=1)
        assert read_csv(line.folder / "out/A/streamer/shots.csv")["BuoyUsed"].sum() == used
