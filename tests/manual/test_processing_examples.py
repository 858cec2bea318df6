"""The examples on processing, sensor QC, navigation, P1/90 and maps, on a ship that sails due north at 2 m/s."""

import shutil
from xml.etree import ElementTree

import ezdxf
import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.backend_bases import KeyEvent, MouseEvent
from matplotlib.backends.backend_agg import FigureCanvasAgg
from pyproj import Transformer

from page_examples import run_page
from support import gga, iso, nmea, read_csv, rows_of, towline
from towline_formats.columns import Flag

SECONDS = np.arange(120)
NORTH = 6_200_000 + 2.0 * SECONDS
LATITUDE = Transformer.from_crs(32631, 4326).transform(np.full(len(NORTH), 500_000), NORTH)[0]
DEPTH = 20 + SECONDS / 10


@pytest.fixture
def ship(write, tmp_path):
    """The depth has a spike at 30 s. The USBL, whose head is turned by 1.5 degrees, sees the fish 78 m astern."""
    clocks = [f"10{n // 60:02d}{n % 60:02d}.00" for n in SECONDS]
    starboard, forward = 78 * np.sin(np.radians(1.5)), -78 * np.cos(np.radians(1.5))
    messages = {
        "gps": [gga(clock, f"55{(each - 55) * 60:.8f},N") for clock, each in zip(clocks, LATITUDE, strict=True)],
        "gyro": [nmea("HEHDT,0.0,T")] * len(SECONDS),
        "usbl": [nmea(f"PSIMSSB,{clock},B01,A,,C,H,M,{starboard:.3f},{forward:.3f},60.0,0.5,N,,") for clock in clocks],
        "mag": [
            f"*26.060/10:00:00.0 F:050945.927 S:178 D:+{each:05.1f}m L0 0349ms Q:99"
            for each in DEPTH + 9 * (SECONDS == 30)
        ],
    }
    for name, texts in messages.items():
        records = (f"2026-03-01T10:{n // 60:02d}:{n % 60:02d}Z {text}\n" for n, text in enumerate(texts))
        write(f"cruise/logs/{name}/20260301_100000.log", "".join(records))
    write("cruise/lines.txt", "2026/03/01\tL01\t10:00\t10:01\n")
    return tmp_path / "cruise"


@pytest.fixture
def clicks(monkeypatch):
    """Stands in for the user: each window gets a click on the next of these samples, and then `q`."""
    rows = []

    def use_window(block):
        figure = plt.gcf()
        (axes,) = figure.axes
        axes.autoscale_view()
        place = axes.transData.transform(axes.lines[0].get_xydata()[rows.pop(0)])
        for name in ("button_press_event", "button_release_event"):
            figure.canvas.callbacks.process(name, MouseEvent(name, figure.canvas, *place, 1))
        figure.canvas.callbacks.process("key_press_event", KeyEvent("key_press_event", figure.canvas, "q"))

    plt.switch_backend("agg")
    monkeypatch.setattr(FigureCanvasAgg, "required_interactive_framework", "headless")
    monkeypatch.setattr(FigureCanvasAgg, "draw_idle", lambda _: None)
    monkeypatch.setattr(plt, "show", use_window)
    return rows


def flagged(table, flag):
    return np.flatnonzero(table["QMask"] & flag).tolist()


def test_processing(ship, clicks):
    clicks.append(40)
    ran = run_page("docs/processing.md", ship.parent)
    assert "edits.csv: 1." in ran.output("pick")
    assert flagged(ran.names["vessel"], Flag.PICKED) == [40]
    np.testing.assert_allclose(read_csv(ship / "out/L01/vessel.csv")["GpsN"], NORTH[:61], rtol=0, atol=0.001)

    path = ship / "survey.toml"
    path.write_text(path.read_text().replace("forward = 0", "forward = 10").replace('"gps"', '"gnss"'))
    assert "edits.csv is not applied: there is no stream 'gps'" in towline("process", path).stderr
    np.testing.assert_allclose(read_csv(ship / "out/L01/vessel.csv")["GpsN"], NORTH[:61] - 9.996, rtol=0, atol=0.001)


def test_sensor_qc(ship, clicks):
    towline("init", ship)
    clicks += [10, 70, 5]
    fish = run_page("docs/sensor-qc.md", ship).names["fish"]
    np.testing.assert_allclose(fish["Depth"], DEPTH + 0.5)
    np.testing.assert_allclose(fish["TpGpsLat"], LATITUDE, rtol=0, atol=1e-9)
    assert (flagged(fish, Flag.SPIKE), flagged(fish, Flag.PICKED)) == ([30], [10, 72])

    towline("pick", ship / "survey.toml", "gyro", "GpsTime")
    assert (
        (ship / "edits.csv").read_text().endswith("3,gyro,GpsTime,0,CompTime,2026-03-01T10:00:05.000000000Z,0,reject\n")
    )
    assert (
        "has no Position; choose from GpsHeading, GpsTime"
        in towline("pick", ship / "survey.toml", "gyro", expect=2).stderr
    )


def test_navigation(ship):
    names = run_page("docs/navigation.md", ship).names
    on_ed50 = Transformer.from_pipeline("EPSG:1311").transform(57, 3, direction="INVERSE")
    expected = Transformer.from_crs(4230, 23031).transform(*on_ed50)
    for name, within in (("by_code", 0.001), ("by_parameters", 0.005), ("as_ge0mlib", 0.005), ("chosen", 5)):
        assert names[name].to_grid(57, 3) == pytest.approx(expected, abs=within)
    np.testing.assert_allclose(names["plain"].north, NORTH - 80, rtol=0, atol=0.001)
    np.testing.assert_allclose(names["aided"].north, NORTH - 78 * 0.9996, rtol=0, atol=0.02)
    np.testing.assert_allclose(names["aided"].east, 500_000, rtol=0, atol=0.02)


def test_p190(ship, data):
    (ship / "folder").mkdir()
    for path in (ship / "line.p190", ship / "folder/a.p190"):
        shutil.copyfile(data / "p190/MGL1407MCS15.TEST.p190", path)
    ran = run_page("docs/p190.md", ship)
    shots = [text for text in (ship / "line.p190").read_text().splitlines() if text[0] == "S"]
    assert [row["PointNum"] for row in rows_of(ran.output("read"))] == [text[19:25].strip() for text in shots]
    for name in ("corrected.p190", "strict.190"):
        first = next(text for text in (ship / name).read_text().splitlines() if text[0] == "S")
        assert (first[:64], float(first[64:70])) == (shots[0][:64], pytest.approx(float(shots[0][64:70]) + 1.5))
    assert (ship / "catalogue.txt").read_bytes().startswith(b"Cruise 12\r\n")
    written = (ship / "L12.190").read_text().splitlines()
    assert (
        sum(text[:4] == "SL12" for text in written),
        "H0300CLIENT" + " " * 21 + "Acme" in map(str.rstrip, written),
    ) == (120, True)


def test_maps(write, tmp_path):
    write("plan.txt", f"L1,500000,{NORTH[0]},500000,{NORTH[5]}\n")
    write("bathymetry.xyz", "".join(f"{500_000 + e} {6_200_000 + n} {20 + n}\n" for e in (0, 5) for n in (0, 5, 10)))
    assert run_page("docs/maps.md", tmp_path).names["depths"].tolist() == [20, 30]
    assert (
        ElementTree.parse(tmp_path / "plan.kml")
        .find(".//{*}coordinates")
        .text.startswith(f"3.00000000,{LATITUDE[0]:.8f} ")
    )
    assert [each.rgb for each in ezdxf.readfile(tmp_path / "plan.dxf").query("CIRCLE")] == [(255, 0, 0)] * 2


def test_column_maps(tmp_path):
    table = run_page("docs/column-maps.md", tmp_path).names["table"]
    assert (iso(table["GpsTime"]), table["Tide"].tolist()) == (["2026-03-25T10:00:00.000"], [pytest.approx(1.255)])
