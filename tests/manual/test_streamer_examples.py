"""docs/streamer.md: the simulated line, from its files to the deliverables."""

import numpy as np
import polars as pl
import pytest
import segyio

import gdal_tools
from page_examples import run_page
from streamer_trial import assert_placed, at, planted_faults
from towline_formats import p190
from towline_formats.table import Table

NAME = "0006_HR_29"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("page") / "hr"


@pytest.fixture(scope="module")
def ran(folder):
    return run_page("docs/streamer.md", folder.parent)


@pytest.fixture(scope="module")
def out(folder, ran):
    return folder / "out" / NAME / "streamer"


@pytest.fixture(scope="module")
def truth(folder, ran):
    frame = pl.read_csv(folder / "truth.csv")
    table = Table({name: frame[name].to_numpy() for name in frame.columns if not name.startswith(("Ch", "GpsTime"))})
    for name in ("ChGpsE", "ChGpsN", "ChDepth", "ChWaterDepth"):
        table[name] = frame.select(f"^{name}_.*$").to_numpy()
    return table


def test_channels_within_two_metres(ran, truth):
    assert ran.names["channels"]["ChGpsE"].shape == (199, 192)
    assert_placed(ran.names["shots"], ran.names["channels"], truth)


@gdal_tools.needs_gdal
def test_gdal_reads_the_shots(ran, folder):
    shots = gdal_tools.features(folder / "out/survey.gpkg", "shots")
    assert [float(each["GpsE"]) for each in shots] == pytest.approx(ran.names["shots"]["GunGpsE"], abs=1e-3)
    assert {"Fix", "FFID", "Err95"} <= set(shots[0])


def test_reading_the_logs(ran):
    titles, first, *_ = ran.output("towline read").splitlines()
    assert titles.startswith("LineName,Fix,GpsTime,G1Err") and first.startswith(f"{NAME},1001,2026-03-01T23:50:")
    log = ran.names["log"]
    assert (log.format, log.table["ShotID"].tolist(), log.warnings) == ("GeoEel navigation", [*range(101, 299)], [])


def test_segyio_reads_the_geometry(truth, folder, out):
    with (
        segyio.open(out / f"{NAME}.sgy", ignore_geometry=True) as file,
        segyio.open(folder / "recorder" / f"{NAME}.sgy", ignore_geometry=True) as original,
    ):
        assert np.array_equal(file.trace.raw[:], original.trace.raw[:])
        file.mmap()
        fields = {str(field): file.attributes(int(field))[:].reshape(-1, 196) for field in segyio.TraceField.enums()}
        binary, text = dict(file.bin), file.text[0].decode()
    faults = {(fault, fix) for fault, log, fix in planted_faults(folder) if log in ("all", "recorder")}
    absent = {fix for fault, fix in faults if fault in ("missed", "not logged")}
    recorded = [fix for fix in truth["Fix"] if fix not in absent for _ in range(2 if ("doubled", fix) in faults else 1)]
    assert fields["EnergySourcePoint"][:, 0].tolist() == recorded
    assert (fields["SourceGroupScalar"] == -100).all() and (fields["ElevationScalar"] == -100).all()
    truth, data = at(truth, recorded), {name: each[:, :192] for name, each in fields.items()}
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
    assert f"LINE {NAME}" in text[:80] and text[80:].startswith("C 2 SHOT POINTS 1001 TO 1200, RECORDS 101 TO 298")


def test_p190_catalogue_script_and_promax(truth, out):
    source, midpoint = (p190.read(out / f"{name}.190") for name in ("source", "cmp1"))
    true = at(truth, source.positions["PointNum"])
    assert (set(source.positions["RecordId"]), set(midpoint.positions["RecordId"])) == ({"S"}, {"C"})
    for name in ("GpsE", "GpsN"):
        np.testing.assert_allclose(source.positions[name], true["Gun" + name], atol=4)
        np.testing.assert_allclose(midpoint.positions[name], (true["Gun" + name] + true["Ch" + name][:, 0]) / 2, atol=3)
        true_groups = at(truth, source.receivers["PointNum"][::192])["Ch" + name]
        np.testing.assert_allclose(source.receivers[name].reshape(-1, 192), true_groups, atol=3)
    assert set(source.receivers["PointNum"]) == set(source.positions["PointNum"]) and not len(midpoint.receivers)
    assert (out / "cmp1_catalogue.txt").read_text("cp1252").splitlines()[2].split("\t")[1] == "1001"
    assert f"pline {source.positions['GpsE'][0]:.2f}," in (out / "source.scr").read_text()
    promax = np.genfromtxt(out / "promax.txt", names=True)
    assert promax["FFID"].tolist() == list(range(101, 299))
    np.testing.assert_allclose(promax["X"], at(truth, promax["Station"])["GunGpsE"], atol=4)
    assert (set(promax["Src_Pattern"]), set(promax["Static"]), promax["Date"][0]) == ({1}, {0}, 60)
    assert len(set(map(len, (out / "promax.txt").read_text().splitlines()))) == 1


def test_report_and_findings(folder, out):
    assert set(pl.read_csv(out / "qc.csv").select("Fault", "Log", "Fix").rows()) == planted_faults(folder)
    report = (out.parents[1] / "report.html").read_text("utf-8")
    assert "missed shots" in report and "1550 psi" in report
    assert (out / "qc.png").read_bytes().startswith(b"\x89PNG")


def test_the_geometry_in_python(ran):
    """Without birds the bends are lost, but the streamer still ends on the buoy."""
    assert ran.names["feather"] == pytest.approx(ran.names["shots"]["Feather"], abs=1.5)
    assert ran.names["offsets"] == pytest.approx(ran.names["channels"]["ChOffset"], abs=4)
