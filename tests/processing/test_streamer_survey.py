"""The simulated line, from its files to the deliverables."""

import re
import runpy
import shutil
from dataclasses import replace

import numpy as np
import polars as pl
import pytest
import segyio

from support import ROOT
from towline_daemon.simulator.surveys.streamer import write_survey
from towline_daemon.simulator.surveys.streamer_line import Line, StreamerScenario
from towline_daemon.simulator.surveys.streamer_logs import ANTENNA
from towline_daemon.simulator.surveys.streamer_physics import Spread, Tow
from towline_formats import line_log, p190, segy
from towline_formats.errors import InputError
from towline_formats.line_log import SurveyLine
from towline_processing import survey
from towline_processing.process import process
from towline_processing.streamer.inputs import LineInputs
from towline_processing.streamer.stage import STAGE, place_and_merge

Work = runpy.run_path(ROOT / "benchmarks/bench_streamer.py")["Work"]
SCENARIO = StreamerScenario(shots=60, samples=8)
NAME = SCENARIO.name
FIELD = segyio.TraceField


@pytest.fixture(scope="module")
def line():
    return Line(SCENARIO)


@pytest.fixture(scope="module")
def folder(line, tmp_path_factory):
    return write_survey(tmp_path_factory.mktemp("streamer"), line).parent


@pytest.fixture(scope="module")
def out(folder, tmp_path_factory):
    copy = shutil.copytree(folder, tmp_path_factory.mktemp("processed") / "survey")
    edit(copy / "survey.toml", r"\Z", "reel_from_name = [1, 4]\n[streamer.p190]\nreceivers = true\n")
    process(survey.load(copy / "survey.toml"))
    return copy / "out" / NAME / "streamer"


@pytest.fixture
def copy(folder, tmp_path):
    return shutil.copytree(folder, tmp_path / "survey")


def edit(path, pattern, new):
    text, count = re.subn(pattern, new, path.read_text())
    assert count
    path.write_text(text)


def run(folder):
    work = Work(folder / "survey.toml")
    inputs = LineInputs(work, work.lines[0])
    return place_and_merge(inputs, work.folder), " ".join(inputs.warnings)


def truth_at(line, fix):
    return line.truth().take(np.searchsorted(line.fix, fix))


def miss(line, table, prefix):
    truth = truth_at(line, table["Fix"])
    return np.hypot(*(table[prefix + name] - truth[prefix + name] for name in ("GpsE", "GpsN")))


def expected_faults(line):
    kinds = {
        "not fired": [("missed", "all")],
        "not recorded": [("missed", "recorder"), ("missed", "SEG-Y")],
        "not in the gun log": [("missed", "guns")],
        "doubled": [("doubled", "recorder")],
        "misnumbered": [("misnumbered", "guns")],
        "late gun": [("gun timing", "guns")],
        "low pressure": [("gun pressure", "guns")],
    }
    return {(*each, fix) for kind, rows in line.planted.items() for each in kinds[kind] for fix in line.fix[rows]}


def test_the_simulated_cable_lies_along_a_steady_flow_and_pulls_as_drag_says(monkeypatch):
    monkeypatch.setattr(Tow, "water", lambda self, places, seconds: np.full(np.shape(places), 0.2j))
    monkeypatch.setattr(Tow, "_wave", lambda self, number, where, period: np.zeros(np.shape(where)))
    tow, end = Tow(Spread((20.0, 280.0), (50.0, 250.0), 300.0), 2.0, 0, 0, 200, 1), np.array([200.0])
    np.testing.assert_allclose(tow.cable_yaw(np.array([50.0, 250.0]), end), -np.arctan(0.1), atol=1e-3)
    assert tow.tension(end) == pytest.approx((0.35 * 300 + 90) * 4.04, rel=0.05)


@pytest.mark.parametrize("seed", [2, 3, 4])
def test_channels_within_two_metres_and_every_fault_reported(tmp_path, seed):
    line = Line(replace(SCENARIO, shots=250, samples=1, seed=seed))
    merged, warnings = run(write_survey(tmp_path, line).parent)
    shots, channels = merged.spread.shots, merged.spread.channels
    truth = truth_at(line, shots["Fix"])
    assert np.ptp(truth["Feather"]) > 2
    assert np.percentile(miss(line, channels, "Ch"), 95) < 2
    assert np.percentile(miss(line, shots, "Gun"), 95) < 4
    np.testing.assert_allclose(shots["Feather"], truth["Feather"], atol=0.3)
    np.testing.assert_allclose(channels["ChDepth"], truth["ChDepth"], atol=0.4)
    np.testing.assert_allclose(channels["ChWaterDepth"], truth["ChWaterDepth"], atol=0.25)
    assert {(str(each.fault), each.log, each.fix) for each in merged.found} == expected_faults(line)
    assert warnings == ""


def test_segyio_reads_the_geometry(line, folder, out):
    with (
        segyio.open(out / f"{NAME}.sgy", ignore_geometry=True) as file,
        segyio.open(folder / "recorder" / f"{NAME}.sgy", ignore_geometry=True) as original,
    ):
        assert np.array_equal(file.trace.raw[:], original.trace.raw[:])
        fields = {str(field): file.attributes(int(field))[:].reshape(-1, 196) for field in FIELD.enums()}
        binary, text = dict(file.bin), file.text[0].decode()
    recorded = np.sort(np.r_[line.rows_without("not fired", "not recorded"), line.planted["doubled"]])
    assert fields["EnergySourcePoint"][:, 0].tolist() == line.fix[recorded].tolist()
    assert (fields["SourceGroupScalar"] == -100).all() and (fields["ElevationScalar"] == -100).all()
    truth, data = line.truth().take(recorded), {name: each[:, :192] for name, each in fields.items()}
    source, group, midpoint = ((data[f"{each}X"] + 1j * data[f"{each}Y"]) / 100 for each in ("Source", "Group", "CDP_"))
    true_source, true_group = (
        (truth["GunGpsE"] + 1j * truth["GunGpsN"])[:, None],
        truth["ChGpsE"] + 1j * truth["ChGpsN"],
    )
    assert np.percentile(abs(source - true_source), 95) < 4 and np.percentile(abs(group - true_group), 95) < 2
    assert abs(midpoint - (source + group) / 2).max() < 0.02
    assert abs(data["offset"] - abs(group - source)).max() < 0.52
    assert abs(data["offset"] - abs(true_group - true_source)).max() < 2
    np.testing.assert_allclose(data["ReceiverGroupElevation"] / -100, truth["ChDepth"], atol=0.4)
    np.testing.assert_allclose(data["GroupWaterDepth"] / 100, truth["ChWaterDepth"], atol=0.25)
    np.testing.assert_allclose(data["SourceWaterDepth"][:, 0] / 100, truth["GunWaterDepth"], atol=0.25)
    np.testing.assert_allclose(data["SourceDepth"], 250, atol=30)
    assert (fields["TraceIdentificationCode"] == [1] * 192 + [9, 3, 3, 3]).all()
    assert (fields["InstrumentGainConstant"] == [8] * 192 + [16] * 4).all()
    assert not fields["GroupX"][:, 192:].any()
    wanted = (segyio.BinField.JobID, segyio.BinField.ReelNumber, segyio.BinField.Traces, segyio.BinField.AuxTraces)
    assert [binary[each] for each in wanted] == [25, 6, 192, 4]
    assert f"LINE {NAME}" in text[:80] and text[80:].startswith("C 2 SHOT POINTS 1001 TO 1060, RECORDS 101 TO 158")


def test_p190_catalogue_script_and_promax(line, out):
    source, midpoint = (p190.read(out / f"{name}.190") for name in ("source", "cmp1"))
    truth = truth_at(line, source.positions["PointNum"])
    assert (set(source.positions["RecordId"]), set(midpoint.positions["RecordId"])) == ({"S"}, {"C"})
    for name in ("GpsE", "GpsN"):
        np.testing.assert_allclose(source.positions[name], truth["Gun" + name], atol=4)
        np.testing.assert_allclose(
            midpoint.positions[name], (truth["Gun" + name] + truth["Ch" + name][:, 0]) / 2, atol=3
        )
        true_groups = truth_at(line, source.receivers["PointNum"][::192])["Ch" + name]
        np.testing.assert_allclose(source.receivers[name].reshape(-1, 192), true_groups, atol=3)
    assert set(source.receivers["PointNum"]) == set(source.positions["PointNum"]) and not len(midpoint.receivers)
    assert (out / "cmp1_catalogue.txt").read_text("cp1252").splitlines()[2].split("\t")[1] == "1001"
    assert f"pline {source.positions['GpsE'][0]:.2f}," in (out / "source.scr").read_text()
    promax = np.genfromtxt(out / "promax.txt", names=True)
    assert promax["FFID"].tolist() == list(range(101, 159))
    np.testing.assert_allclose(promax["X"], truth_at(line, promax["Station"])["GunGpsE"], atol=4)
    assert (set(promax["Src_Pattern"]), set(promax["Static"]), promax["Date"][0]) == ({1}, {0}, 60)
    assert len(set(map(len, (out / "promax.txt").read_text().splitlines()))) == 1


def test_report_and_findings(line, out):
    assert set(pl.read_csv(out / "qc.csv").select("Fault", "Log", "Fix").rows()) == expected_faults(line)
    report = (out.parents[1] / "report.html").read_text("utf-8")
    assert "missed shots" in report and "1550 psi" in report
    assert (out / "qc.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("lost", "within", "said"),
    [
        (["birds"], 45, "have no birds"),
        (["buoy"], 15, "without the tail buoy"),
        (["birds", "buoy"], 150, "feather is not measured"),
    ],
)
def test_without_birds_or_buoy(line, copy, lost, within, said):
    if "birds" in lost:
        (copy / "nav" / f"{NAME}_birds.csv").unlink()
    if "buoy" in lost:
        edit(copy / "nav/buoy.log", r"(?m)^2026-03-01T23:[45].*\n", "")
    merged, warnings = run(copy)
    channels = merged.spread.channels
    assert miss(line, channels, "Ch").max() < within and said in warnings and merged.lacking == 0
    np.testing.assert_allclose(np.hypot(np.diff(channels["ChGpsE"]), np.diff(channels["ChGpsN"])), 6.25, atol=0.05)


def test_a_stuck_compass_and_the_model_declination(line, copy):
    edit(copy / "nav" / f"{NAME}_birds.csv", r"(?m)^(2026(?:[^,]*,){10})[^,]*", r"\g<1>90.0")
    edit(copy / "survey.toml", r"declination = .*\n", "")
    merged, warnings = run(copy)
    assert "bird 5 disagrees" in warnings and abs(merged.spread.turn) < 2
    assert np.percentile(miss(line, merged.spread.channels, "Ch"), 95) < 3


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
    edit(copy / "survey.toml", r"\Z", "record_to_fix = 900\n")
    shots = run(copy)[0].spread.shots
    recorded = np.sort(np.r_[line.rows_without("not fired", "not recorded"), line.planted["doubled"]])
    known = np.isfinite(shots["FFID"])
    assert known.sum() == 56
    assert line.fix[recorded[shots["FFID"][known].astype(int) - 101]].tolist() == shots["Fix"][known].tolist()


def test_a_multitrace_survey_in_feet_with_shared_files(line, copy):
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
    assert np.percentile(miss(line, channels, "Ch"), 95) < 2
    written = segy.read(copy / "out" / f"{NAME}.sgy")
    assert written.file_header["MeasurementSystem"] == 2
    assert written.headers["offset"][191] == pytest.approx(1204 / 0.3048, abs=15)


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


def test_measured_tow_point_and_source_and_depth_from_the_sounder(line, copy):
    path = copy / "survey.toml"
    edit(path, r"(\[streamer\]\n)tow_point = (.*)", r'[[point]]\nname = "stern"\noffset = \2\n\1tow_point = "stern"')
    edit(path, "cable = 54.0", 'position = "gps"')
    edit(path, "bathymetry = .*", "")
    edit(copy / "recorder" / f"{NAME}.Nav.txt", r"(,\d{4},.*), ", r"\1,81.5, ")
    spread = run(copy)[0].spread
    antenna = line.grid(line.tow.on_board(ANTENNA, line.seconds[:1]))
    assert (spread.shots["GunGpsE"][0], spread.shots["GunGpsN"][0]) == pytest.approx(np.ravel(antenna), abs=0.3)
    assert np.percentile(miss(line, spread.channels, "Ch"), 95) < 2
    assert (spread.shots["Cmp1WaterDepth"][15:] == 81.5).all() and np.isnan(spread.channels["ChWaterDepth"]).all()


def test_each_line_takes_its_own_part_of_shared_files(line, copy):
    start, middle, end = line.instants(np.rint(line.seconds[[0, 30, -1]] + [-1, 1.5, 1])).view(np.int64).tolist()
    line_log.write(copy / "lines.txt", [SurveyLine("Профиль 1", start, middle), SurveyLine("B", middle, end)])
    edit(copy / "survey.toml", r"/\{line\}", "/*")
    work = Work(copy / "survey.toml")
    for part, fixes in zip(work.lines, (line.fix[:31], line.fix[31:]), strict=True):
        merged = place_and_merge(LineInputs(work, part), work.folder)
        assert set(merged.spread.shots["Fix"]) == set(fixes) - set(line.fix[line.planted["not fired"]])
        assert set(segy.read_headers(work.folder / f"{NAME}.sgy")["EnergySourcePoint"]) <= {0, *fixes}


def test_check_names_absent_files(copy):
    assert STAGE.check(survey.load(copy / "survey.toml")) == []
    shutil.rmtree(copy / "guns")
    (doubt,) = STAGE.check(survey.load(copy / "survey.toml"))
    assert "guns" in doubt
