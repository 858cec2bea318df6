"""The keys of the survey file that choose datums, layback models, tide, layers and tables, each against geometry."""

import numpy as np
import polars as pl
import pytest
from PIL import Image
from pyproj import Transformer
from scipy.io import loadmat

from support import nmea, towline
from towline_formats.columns import Flag
from towline_formats.errors import InputError
from towline_formats.maps import Grid, geotiff
from towline_formats.table import Table
from towline_processing import survey
from towline_processing.engine import layers
from towline_processing.process import process

SECONDS = np.arange(900)
EAST, NORTH = 500_000.0, 6_200_000 + 2.0 * SECONDS
LONGITUDE, LATITUDE = Transformer.from_crs(32631, 4326, always_xy=True).transform(np.full(len(NORTH), EAST), NORTH)
SHIP = """
[[stream]]
name = "gps"
files = "gps.log"
[[stream]]
name = "mru"
files = "mru.log"
[[stream]]
name = "sounder"
files = "sounder.log"
[project]
crs = "EPSG:32631"
lines = "lines.txt"
[vessel]
position = "gps"
heading = "mru"
attitude = "mru"
water_depth = "sounder"
[[towed]]
name = "fish"
cable = 100.0
"""


def log(messages, late=0.0):
    stamps = np.datetime64("2026-03-01T10:00:00", "ms") + np.rint((SECONDS + late) * 1000).astype("m8[ms]")
    return "".join(f"{stamp}Z {nmea(text)}\n" for stamp, text in zip(stamps, messages, strict=True))


@pytest.fixture
def line(write):
    """Due north on the central meridian at 2 m/s, crabbing by 5 degrees, rolled by 2."""
    fixes = (
        f"GPGGA,10{n // 60:02d}{n % 60:02d}.00,55{(LATITUDE[n] - 55) * 60:.8f},N,00300.0000,E,4,9,1,0,M,0,M,,"
        for n in SECONDS
    )
    write("gps.log", log(fixes))
    write("mru.log", log(["PSXN,23,2.00,0.00,5.00,0.00"] * len(SECONDS)))
    write("sounder.log", log((f"SDDPT,{30 + n / 100:.2f},1.0,100" for n in SECONDS), 0.5))
    write("lines.txt", "2026/03/01\tA\t10:12\t10:14\n")

    def processed(more="", old="", new=""):
        (done,) = process(survey.load(write("survey.toml", SHIP.replace(old, new) + more))).lines
        assert done.error is None
        return done

    return processed


def astern(done):
    """Of the fish from the vessel, in metres east and north."""
    return [(done.objects["fish"][name] - done.objects["vessel"][name]).mean() / 0.9996 for name in ("GpsE", "GpsN")]


def test_layback_models(line, write):
    assert astern(line("cable_factor = 0.9")) == pytest.approx([0, -90], abs=0.01)
    feather = np.radians(5)
    assert astern(line("feather = true")) == pytest.approx([-100 * np.sin(feather), -100 * np.cos(feather)], abs=0.01)
    downstream = 100 * np.array([0.5, -2]) / np.hypot(0.5, 2)  # the cable lies along the flow past the ship
    assert astern(line("current = { speed = 0.5, towards = 90 }")) == pytest.approx(downstream, abs=0.05)
    write("flow.txt", "East;North;Speed;To\n499000;6200000;0,5;270\n501000;6200000;0,5;270\n500000;6210000;0,5;270\n")
    assert astern(line('current = "flow.txt"')) == pytest.approx(downstream * [-1, 1], abs=0.05)


def test_a_sensor_that_is_turned_on_the_vessel(line):
    vessel = line(old='"mru.log"', new='"mru.log"\nmounting = { roll = 0.5 }').objects["vessel"]
    assert (vessel["MotionRoll"][0], vessel["GpsHeading"][0]) == pytest.approx((1.5, 5))
    vessel = line(old='"mru.log"', new='"mru.log"\nmounting = { heading = 90 }').objects["vessel"]
    # Its port side, which is up, faces the bow.
    assert (vessel["MotionPitch"][0], vessel["MotionRoll"][0], vessel["GpsHeading"][0]) == pytest.approx((2, 0, 275))


@pytest.mark.parametrize(
    "keys",
    [
        'crs = "EPSG:23031"\nshift = 1311',
        'crs = "EPSG:23031"\nshift = { translation = [-89.5, -93.8, -123.1], rotation = [0, 0, -0.156], scale = 1.2, '
        'convention = "position_vector", towards = "wgs84" }',
        "nav_s = { EllipParam = [6378137, 0.0818191908426215], "
        "EllipTransParam = [89.5, 93.8, 123.1, 0, 0, -0.156, -1.2e-6] }\n"
        "nav_p = { EllipParam = [6378388, 0.08199188997902977], ProjParam = [0, 3, 0.9996, 500000, 0], "
        'ProjForvFunc = "gNavGeog2ProjUtm" }',
    ],
    ids=["EPSG operation", "seven parameters", "NavS and NavP"],
)
def test_pinned_datum_shifts(line, keys):
    vessel = line(old='crs = "EPSG:32631"', new=keys).objects["vessel"]
    on_ed50 = Transformer.from_pipeline("EPSG:1311").transform(LATITUDE[720], 3, direction="INVERSE")
    assert (vessel["GpsE"][0], vessel["GpsN"][0]) == pytest.approx(
        Transformer.from_crs(4230, 23031).transform(*on_ed50), abs=0.005
    )


def test_tide_reaches_p190_and_keeps_the_raw_depth(line, write):
    write("tide.csv", "Date;Time;Level\n01.03.2026;10:00;1,0\n01.03.2026;10:13;2,3\n")
    done = line('[tide]\nfile = "tide.csv"\nmax_gap = 900\n')
    vessel = done.objects["vessel"]
    assert (vessel["WaterDepthRaw"][0], vessel["WaterDepth"][0]) == pytest.approx((38.195, 38.195 - 2.2))
    assert (
        next(text for text in (done.folder / "vessel.190").read_text().splitlines() if text[0] == "V")[64:70]
        == "  36.0"
    )
    write("tide.csv", "Date;Time;Level\n01.03.2026;09:00;1,0\n01.03.2026;09:10;2,3\n")
    vessel = line('[tide]\nfile = "tide.csv"\nmax_gap = 900\n').objects["vessel"]
    assert np.isnan(vessel["WaterDepth"]).all() and (vessel["QMask"] & Flag.NO_TIDE).all()


def test_layers_tables_and_exports(line, write, tmp_path):
    write(
        "seabed.xyz",
        "".join(f"{EAST + e} {6_200_000 + n} {20 + n / 100}\n" for e in (-100, 0, 100) for n in range(0, 2001, 100)),
    )
    write("pipe.txt", "1000 499990 6201000\n3000 499990 6203000\n")
    write("charts/a.pgw", "10\n0\n0\n-10\n499900\n6201600\n")
    Image.new("RGB", (20, 20), "green").save(tmp_path / "charts/a.png")
    kinds = [
        ("seabed", "xyz", "seabed.xyz", 'column = "Seabed"'),
        ("pipe", "pipeline", "pipe.txt", 'column = "Pipe"\ncolumns = { GpsKP = 0, GpsE = 1, GpsN = 2 }'),
        ("chart", "image", "charts", ""),
    ]
    more = "".join(
        f'[[layer]]\nname = "{name}"\nkind = "{kind}"\nfiles = "{file}"\n{rest}\n' for name, kind, file, rest in kinds
    )
    more += '[[table]]\nname = "soundings"\nstream = "sounder"\ncolumn = "WaterDepth"\n'
    more += 'add = [{ object = "fish", prefix = "Tb" }, { stream = "mru", column = "MotionRoll" }]\n'
    done = line(more, "[vessel]", 'exports = ["mat", "catalogue"]\ncatalogue_step = 60\n[vessel]')
    vessel, soundings = done.objects["vessel"], pl.read_csv(done.folder / "soundings.csv")
    assert [vessel[name][0] for name in ("Seabed", "Pipe", "PipeKP")] == pytest.approx([34.4, 10, 1440], abs=0.01)
    np.testing.assert_allclose(soundings["TbGpsN"], NORTH[720:840] + 1 - 99.96, rtol=0, atol=0.01)
    assert set(soundings["MotionRoll"]) == {2}
    stored = loadmat(done.folder / "tracks.mat", simplify_cells=True)["PR"]
    assert (stored["sounder_DPT"]["GpsTime"][0], "layback" in stored["ProcLog"]) == (36_720.5, True)
    rows = [
        row.split("\t") for row in (done.folder / "catalogue.txt").read_text().splitlines() if row.startswith("vessel")
    ]
    assert [(row[3], float(row[7])) for row in rows] == [(f"10:1{2 + n}:00.00", NORTH[720 + 60 * n]) for n in range(3)]


LAYER = '[[layer]]\nname = "bed"\nkind = "image"\nfiles = "{}"\ncolumn = "Bed"'


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        (
            LAYER.format("zone32.tif"),
            "zone32.tif: it is in WGS 84 / UTM zone 32N, and a layer must be in the project's",
        ),
        (LAYER.format("chart.png"), "chart.png: it is a colour image"),
        ('current = "flow.txt"', "flow.txt: line 2: a value is missing"),
        ('[tide]\nfile = "a"\ncorrect = "Waterdepth"', "did you mean 'WaterDepth'"),
        ('[[override]]\nlines = "A"\nproject.p190_template = "head.txt"', "head.txt: line 1: there is no placeholder"),
    ],
)
def test_check_reads_the_files_that_a_survey_names(write, tmp_path, more, cause):
    geotiff.write(tmp_path / "zone32.tif", Grid.from_points([0, 2], [0, 2], [1, 2]), crs="EPSG:32632")
    Image.new("RGB", (2, 2)).save(write("chart.pgw", "1\n0\n0\n-1\n0\n0\n").with_suffix(".png"))
    write("flow.txt", "0 0 1 90\n5 5 NaN 90\n")
    write("head.txt", "H2600{lime}\n")
    assert cause in towline("check", write("survey.toml", SHIP + more), expect=2).stderr


def test_a_layer_cannot_overwrite_a_position():
    with pytest.raises(InputError, match="have a column 'GpsE' already"):
        layers.add_columns(Table({"GpsE": [1.0], "GpsN": [1.0]}), "GpsE", [], 1)


def test_time_qc_mends_a_late_stamp(line, write, tmp_path):
    path = tmp_path / "sounder.log"
    path.write_text(path.read_text().replace("10:13:00.500", "10:13:04.700"))
    soundings = line('[[clean]]\nstream = "sounder"\ncolumn = "GpsTime"\ndespike = true\n').table("sounder.DPT")
    assert set(np.diff(soundings["GpsTime"])) == {np.timedelta64(1, "s")}
    assert np.flatnonzero(soundings["QMask"]).tolist() == [60]
