"""The examples of the pages on SEG-Y, sub-bottom sections, the navigation merge, XTF and JSF."""

import shutil

import numpy as np
import polars as pl
import pytest
import pyxtf
import segyio
from PIL import Image

from page_examples import run_page
from sonar_files import jsf_ping
from support import rows_of, towline
from towline_formats import xtf
from towline_formats.maps import geotiff
from towline_processing import subbottom

pytestmark = pytest.mark.filterwarnings("ignore::towline_formats.errors.InputWarning")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("examples")


def simulate_once(folder):
    return {"towline simulate": lambda words: (folder / "lake").exists() or towline(*words[1:])}


def field(path, byte):
    with segyio.open(path, ignore_geometry=True) as file:
        return file.attributes(byte)[:]


def samples(path):
    with segyio.open(path, ignore_geometry=True) as file:
        return file.trace.raw[:]


def share_within(values, expected, limit):
    return np.mean(np.abs(np.asarray(values) - np.asarray(expected)) <= limit)


def is_drawn(path):
    return np.asarray(Image.open(path).convert("L")).std() > 15


def test_segy(folder):
    ran = run_page("docs/segy.md", folder, simulate_once(folder))
    original = samples(folder / "lake/chirp/L01.sgy")
    assert f"records   {len(original)}" in ran.output("towline info")
    assert "simulated by Towline" in ran.output("segy text lake/chirp/L01.sgy")
    assert pl.read_csv(folder / "positions.csv")["SourceX"].to_list() == list(field(folder / "lake/chirp/L01.sgy", 73))
    assert pl.read_csv(folder / "traces.csv")["GpsLat"].is_between(55, 57).all()
    assert field(folder / "numbered/L02.sgy", 21)[:3].tolist() == [1, 2, 3]
    joined = np.vstack([original, original[10:100]])
    np.testing.assert_allclose(samples(folder / "ibm.sgy"), joined, rtol=1e-6)
    assert np.std(samples(folder / "unpacked/part.sgy") - original[10:100]) < 0.06  # less than its noise
    card = (folder / "titled/L01.sgy").read_bytes()[:240].decode("cp037").split()
    assert card[:11] == ["C", "1", "CLIENT", "Port", "Board", "LINE", "L01", "C", "2", "2026-03-01", str(len(original))]

    assert samples(folder / "shorter.sgy").shape == (98, 400)
    assert field(folder / "patched.sgy", 21).tolist() == list(range(1, 101))
    assert field(folder / "renumbered/line.sgy", 9)[0] == 1001
    assert samples(folder / "renumbered/louder.sgy").tolist() == [[2] * 800] * 90
    assert field(folder / "angles.sgy", 73)[0] == 3 * 3600 * 1000  # on the central meridian
    assert (ran.names["titles"], ran.names["values"].tolist()) == (["E\tN\tZ"], [[1, 2, 3], [4, 5, 6]])


def test_sub_bottom(folder):
    ran = run_page("docs/sub-bottom.md", folder, simulate_once(folder))
    truth = pl.read_csv(folder / "lake/truth-L01.csv")
    assert all(is_drawn(folder / name) for name in ("pictures/L01.png", "fence.png", "pipe.png", "deep.png"))
    for name, layer, limit in (("seabed", "Time_0", 0.04), ("clay", "Time_1", 0.1)):
        picks = pl.read_csv(folder / "picks/L01.csv").filter(Horizon=name)
        assert share_within(picks["TwoWayTime"], truth[picks["Trace"]][layer], limit) > 0.97
    swell_free = truth["Time_0"] * 0.75 - truth["Motion"]
    assert share_within((field(folder / "deep/L01.sgy", 233) - 1) * 0.03, swell_free, 0.15) > 0.97
    np.testing.assert_allclose(ran.names["picks"]["Depth"], 7.5, atol=0.03)

    # The survey file takes raw files to true depths.
    out = folder / "lake/out"
    picks = pl.read_csv(out / "sections/chirp/L01.csv").filter(Horizon="seabed")
    true = truth[picks["Trace"]]
    assert len(picks) >= 0.99 * len(truth)
    assert share_within(picks["Depth"], true["Depth_0"], 0.03) >= 0.99
    assert np.hypot(picks["GpsE"] - true["GpsE"], picks["GpsN"] - true["GpsN"]).max() < 0.3
    with segyio.open(out / "sections/chirp/L01.sgy", ignore_geometry=True) as file:
        assert file.bin[segyio.BinField.Interval] == 30
        row = round(truth["Depth_0"][100] / 0.03)
        assert abs(np.argmax(file.trace[100][: row + 30]) - row) <= 1
    assert "L01.sgy after the chain standard" in (out / "report.html").read_text(encoding="utf-8")

    steps = ["seabed", {"step": "multibeam", "file": str(folder / "lake/multibeam.xyz"), "cell": 2}]
    section = subbottom.run_chain(subbottom.open_section(out / "recordings/chirp/L01.sgy", crs="EPSG:32631"), steps)
    assert share_within(section.to_time(section.horizon("seabed").samples) * 0.75, truth["Depth_0"], 0.03) >= 0.99


def test_sub_bottom_maps(folder):
    run_page("docs/sub-bottom-maps.md", folder, simulate_once(folder))
    assert all(is_drawn(folder / "maps" / name) for name in ("sections/L02.png", "seabed.png", "multibeam.png"))
    truth = pl.read_csv(folder / "lake/truth-L01.csv")
    depths = geotiff.read(folder / "maps/multibeam.tif").sample(truth["GpsE"], truth["GpsN"])
    assert share_within(depths, truth["Depth_0"], 0.1) > 0.95
    picks = pl.read_csv(folder / "maps/horizons.csv").filter(LineName="L01", Horizon="clay")
    assert share_within(picks["TwoWayTime"], truth[picks["Trace"]]["Time_1"], 0.1) > 0.97


def test_recordings(folder):
    ran = run_page("docs/recordings.md", folder, simulate_once(folder))
    truth, merged = pl.read_csv(folder / "lake/truth-L01.csv"), ran.names["merged"]
    (line,) = ran.names["lines"]
    assert share_within(line.points["GpsE"], truth["GpsE"], 0.3) > 0.99
    assert share_within(line.points["GpsN"], truth["GpsN"], 0.3) > 0.99
    assert merged.count > 0.99 * len(truth) and 5 < merged.moved[0] < 7  # from the antenna to the pole
    assert len([row for row in (folder / "p190/L01.190").read_text().splitlines() if row[0] != "H"]) == len(truth)
    for name, mark in (("tracks.kml", "<LineString>"), ("tracks.dxf", "POLYLINE"), ("catalogue.txt", "L01")):
        assert mark in (folder / name).read_text(encoding="cp1252")


def test_sonar(write, data, tmp_path):
    (tmp_path / "sss").mkdir()
    shutil.copy(data / "xtf/scotsman-iver2.xtf", tmp_path / "sss/0001.xtf")
    write("chirp/0001.jsf", jsf_ping(0, subsystem=0) + jsf_ping(1, subsystem=0))
    write("lines.txt", "2013-09-10,L1,21:13:10,21:13:20\n")
    ran = run_page("docs/sonar.md", tmp_path)

    def pings(name):
        return xtf.read(tmp_path / name).navigation()

    assert set(pings("utc/0001.xtf")["GpsTime"] - pings("sss/0001.xtf")["GpsTime"]) == {np.timedelta64(-3, "h")}
    assert np.ptp(pings("lines/L1.xtf")["GpsTime"]) / np.timedelta64(1, "s") == pytest.approx(10, abs=0.3)
    assert pings("utm/0001.xtf")["GpsE"][-1] == pytest.approx(512_694, abs=1)
    assert pings("tracked.xtf")["Altitude"][-1] == pytest.approx(2.9, abs=0.2)
    assert len(rows_of(ran.printed["towline read sss/0001.xtf"].partition("warning")[0])) == 461
    assert len([row for row in (tmp_path / "p190/0001.190").read_text().splitlines() if row[0] != "H"]) == 460
    assert np.asarray(Image.open(tmp_path / "pictures/0001.png").convert("L")).std() > 30
    assert samples(tmp_path / "sgy/0001.sgy").shape == (2, 20)
    assert {ping.EventNumber for ping in pyxtf.xtf_read(str(tmp_path / "changed.xtf"))[1][0]} == {7}
