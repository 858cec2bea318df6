"""The simulated line, with what may be lost or wrong on a real one."""

import re
import shutil
from dataclasses import replace

import numpy as np
import pytest

from direct_work import DirectWork
from streamer_trial import assert_placed, miss, planted_faults
from towline_daemon.simulator.surveys.streamer import write_survey
from towline_daemon.simulator.surveys.streamer_line import Line, StreamerScenario
from towline_daemon.simulator.surveys.streamer_logs import ANTENNA
from towline_daemon.simulator.surveys.streamer_physics import Spread, Tow
from towline_formats import line_log, segy
from towline_formats.errors import InputError
from towline_formats.line_log import SurveyLine
from towline_processing import survey
from towline_processing.streamer import deliverables
from towline_processing.streamer.inputs import LineInputs
from towline_processing.streamer.stage import StreamerStage, place_and_merge

SCENARIO = StreamerScenario(shots=60, samples=8)
NAME = SCENARIO.name


@pytest.fixture(scope="module")
def line():
    return Line(SCENARIO)


@pytest.fixture(scope="module")
def truth(line):
    return line.truth()


@pytest.fixture(scope="module")
def folder(line, tmp_path_factory):
    return write_survey(tmp_path_factory.mktemp("streamer"), line).parent


@pytest.fixture
def copy(folder, tmp_path):
    return shutil.copytree(folder, tmp_path / "survey")


def edit(path, pattern, new):
    text, count = re.subn(pattern, new, path.read_text())
    assert count
    path.write_text(text)


def run(folder):
    work = DirectWork(folder / "survey.toml")
    inputs = LineInputs(work, work.lines[0])
    return place_and_merge(inputs, work.folder), " ".join(inputs.warnings)


def test_the_simulated_cable_lies_along_a_steady_flow_and_pulls_as_drag_says(monkeypatch):
    monkeypatch.setattr(Tow, "water", lambda self, places, seconds: np.full(np.shape(places), 0.2j))
    monkeypatch.setattr(Tow, "_wave", lambda self, number, where, period: np.zeros(np.shape(where)))
    tow, end = Tow(Spread((20.0, 280.0), (50.0, 250.0), 300.0), 2.0, 0, 0, 200, 1), np.array([200.0])
    np.testing.assert_allclose(tow.cable_yaw(np.array([50.0, 250.0]), end), -np.arctan(0.1), atol=1e-3)
    assert tow.tension(end) == pytest.approx((0.35 * 300 + 90) * 4.04, rel=0.05)


@pytest.mark.parametrize("seed", [2, 3])
def test_channels_within_two_metres_and_every_fault_reported(tmp_path, seed):
    """The manual's example does the same for seed 1."""
    line = Line(replace(SCENARIO, shots=250, samples=1, seed=seed))
    merged, warnings = run(write_survey(tmp_path, line).parent)
    assert_placed(merged.spread.shots, merged.spread.channels, line.truth())
    assert {(str(each.fault), each.log, each.fix) for each in merged.found} == planted_faults(tmp_path)
    assert warnings == ""


@pytest.mark.parametrize(
    ("lost", "within", "said"),
    [
        (["birds"], 45, "have no birds"),
        (["buoy"], 15, "without the tail buoy"),
        (["birds", "buoy"], 150, "feather is not measured"),
    ],
)
def test_without_birds_or_buoy(truth, copy, lost, within, said):
    if "birds" in lost:
        (copy / "nav" / f"{NAME}_birds.csv").unlink()
    if "buoy" in lost:
        edit(copy / "nav/buoy.log", r"(?m)^2026-03-01T23:[45].*\n", "")
    merged, warnings = run(copy)
    channels = merged.spread.channels
    assert miss(truth, channels, "Ch").max() < within and said in warnings and merged.lacking == 0
    np.testing.assert_allclose(np.hypot(np.diff(channels["ChGpsE"]), np.diff(channels["ChGpsN"])), 6.25, atol=0.05)


def test_a_stuck_compass_and_the_model_declination(truth, copy):
    edit(copy / "nav" / f"{NAME}_birds.csv", r"(?m)^(2026(?:[^,]*,){10})[^,]*", r"\g<1>90.0")
    edit(copy / "survey.toml", r"declination = .*\n", "")
    merged, warnings = run(copy)
    assert "bird 5 disagrees" in warnings and abs(merged.spread.turn) < 2
    assert np.percentile(miss(truth, merged.spread.channels, "Ch"), 95) < 3


def test_traces_without_navigation_or_shot_are_counted(copy):
    edit(copy / "nav/vessel.log", r"(?m)^2026-03-01T23:51:[01].*\n", "")
    path = copy / "recorder" / f"{NAME}.sgy"
    section = segy.read(path)
    section.headers["FieldRecord"][-196:], section.headers["HourOfDay"][-196:] = 999, 3
    segy.write(path, section)
    merged, warnings = run(copy)
    unplaced = merged.spread.shots["FFID"][np.isnan(merged.spread.shots["GunGpsE"])]
    headers = segy.read_headers(copy / "out" / path.name)
    blank = np.isin(headers["FieldRecord"], [*unplaced, 999])
    assert 4 < len(unplaced) < 9 and np.array_equal(headers["SourceX"] == 0, blank)
    assert merged.lacking == blank.sum() // 196 * 192 and "have no position" in warnings


def test_with_the_gun_log_alone_records_go_by_their_times(line, copy):
    edit(copy / "survey.toml", r"recorder_log = .*\n|(?s:\[streamer.depths\].*(?=\[streamer.segy))", "")
    with pytest.raises(InputError, match="record_to_fix"):
        run(copy)
    edit(copy / "survey.toml", "job = 25", "record_to_fix = 900")
    shots = run(copy)[0].spread.shots
    recorded = np.sort(np.r_[line.rows_without("not fired", "not recorded"), line.planted["doubled"]])
    known = np.isfinite(shots["FFID"])
    assert known.sum() == 56
    assert line.fix[recorded[shots["FFID"][known].astype(int) - 101]].tolist() == shots["Fix"][known].tolist()


def test_a_multitrace_survey_in_feet_with_shared_files(truth, copy):
    rows = re.findall(
        r"File: (\d+), \$GPGGA,\d+,([\d.]+),(\d+),.* (\S+)", (copy / "recorder" / f"{NAME}.Nav.txt").read_text()
    )
    (copy / "recorder/1866.log").write_text(
        "".join(
            f"FFID,{record}, SHOTID,{record}, 02/03/2026 {pc} UTC,VESSEL_X,1, VESSEL_Y,1, VESSEL_FIX,{fix}.0, "
            f"VESSEL_HDG,{gps},\n"
            for record, gps, fix, pc in rows
        ).replace("02/03/2026 07", "01/03/2026 23")
    )
    path = copy / "survey.toml"
    edit(path, r"\{line\}.Nav.txt", "1866.log")
    edit(path, "EPSG:32631", "+proj=utm +zone=31 +datum=WGS84 +units=ft")
    edit(path, "bathymetry = .*", "")
    merged, _ = run(copy)
    channels = merged.spread.channels
    for name in ("ChGpsE", "ChGpsN"):
        channels[name] = channels[name] * 0.3048
    assert np.percentile(miss(truth, channels, "Ch"), 95) < 2
    written = segy.read(copy / "out" / f"{NAME}.sgy")
    assert written.file_header["MeasurementSystem"] == 2
    assert written.headers["offset"][191] == pytest.approx(1204 / 0.3048, abs=15)
    work = DirectWork(path)
    deliverables.write_promax(LineInputs(work, work.lines[0]), merged.spread, copy)
    depths = [float(row[64:74]) for row in (copy / "promax.txt").read_text().splitlines()[1:]]
    assert np.median(depths) == pytest.approx(2.5 / 0.3048, abs=0.3)


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("distance = 1418.4", "distance = 1000", "behind the last channel"),
        ("first_channel = 64.3", "", "needs `first_channel`"),
        ('position = "buoy"', 'position = "bouy"', "did you mean 'buoy'"),
        ("gains = 8", "gains = [8, 8]", "each of the 192"),
        ('FFID = "File", Tension', "Tension", "needs a `time`"),
        (", 1262.2]", "]", "13 columns of BirdHeading, but 12"),
    ],
)
def test_mistakes_in_the_survey_file(copy, old, new, said):
    edit(copy / "survey.toml", re.escape(old), new)
    with pytest.raises(InputError, match=said):
        run(copy)


def test_measured_tow_point_and_source_and_depth_from_the_sounder(line, truth, copy):
    path = copy / "survey.toml"
    edit(path, r"(\[streamer\]\n)tow_point = (.*)", r'[[point]]\nname = "stern"\noffset = \2\n\1tow_point = "stern"')
    edit(path, "cable = 54.0", 'position = "gps"')
    edit(path, "bathymetry = .*", "")
    edit(copy / "recorder" / f"{NAME}.Nav.txt", r"(,\d{4},.*), ", r"\1,81.5, ")
    spread = run(copy)[0].spread
    antenna = line.grid(line.tow.on_board(ANTENNA, line.seconds[:1]))
    assert (spread.shots["GunGpsE"][0], spread.shots["GunGpsN"][0]) == pytest.approx(np.ravel(antenna), abs=0.3)
    assert np.percentile(miss(truth, spread.channels, "Ch"), 95) < 2
    assert (spread.shots["Cmp1WaterDepth"][15:] == 81.5).all() and np.isnan(spread.channels["ChWaterDepth"]).all()


def test_each_line_takes_its_own_part_of_shared_files(line, copy):
    start, middle, end = line.instants(np.rint(line.seconds[[0, 30, -1]] + [-1, 1.5, 1])).view(np.int64).tolist()
    line_log.write(copy / "lines.txt", [SurveyLine("Профиль 1", start, middle), SurveyLine("B", middle, end)])
    edit(copy / "survey.toml", r"/\{line\}", "/*")
    edit(copy / "survey.toml", "reel_from_name = .*", "")
    work = DirectWork(copy / "survey.toml")
    for part, fixes in zip(work.lines, (line.fix[:31], line.fix[31:]), strict=True):
        merged = place_and_merge(LineInputs(work, part), work.folder)
        assert set(merged.spread.shots["Fix"]) == set(fixes) - set(line.fix[line.planted["not fired"]])
        assert set(segy.read_headers(work.folder / f"{NAME}.sgy")["EnergySourcePoint"]) <= {0, *fixes}


def test_check_names_absent_files(copy):
    assert StreamerStage().check(survey.load(copy / "survey.toml")) == []
    shutil.rmtree(copy / "guns")
    (doubt,) = StreamerStage().check(survey.load(copy / "survey.toml"))
    assert "guns" in doubt


@pytest.mark.parametrize("key", ["text_header", "source_template"])
def test_check_tries_the_placeholders_of_templates(copy, key):
    (copy / "own.txt").write_text("H0100 SURVEY AREA               {lien}\n")
    edit(copy / "survey.toml", "text_header = .*", "")
    section = "[streamer.segy]" if key == "text_header" else "[streamer.p190]"
    edit(copy / "survey.toml", re.escape(section), f'{section}\n{key} = "own.txt"')
    with pytest.raises(InputError, match=r"own\.txt.*lien.*did you mean 'line'"):
        StreamerStage().check(survey.load(copy / "survey.toml"))


def test_p190_units_hold_for_source_and_receivers(truth, copy):
    zoned = "+proj=tmerc +lon_0=3 +k=0.9996 +x_0=31500000 +datum=WGS84"
    edit(copy / "survey.toml", 'crs = "EPSG:32631"', f'crs = "{zoned}"\np190_units = "NNNNM"')
    edit(copy / "survey.toml", "bathymetry = .*", "")
    work = DirectWork(copy / "survey.toml")
    inputs = LineInputs(work, work.lines[0])
    deliverables.write_p190(inputs, place_and_merge(inputs, work.folder).spread, work.folder)
    source, receivers = [row for row in (work.folder / "source.190").read_text().splitlines() if row[0] in "SR"][:2]
    assert int(source[46:55]) - 31_000_000 == pytest.approx(truth["GunGpsE"][0], abs=5)
    assert int(receivers[5:14]) - 31_000_000 == pytest.approx(truth["ChGpsE"][0, 0], abs=3)
