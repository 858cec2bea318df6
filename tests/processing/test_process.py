"""From logs to files, on real data and on ships whose answer is known."""

import json
import re
import shutil

import numpy as np
import pytest
from pyproj import Geod, Transformer

from support import gga, iso, nmea, read_csv
from towline_formats.columns import Flag
from towline_formats.errors import InputError
from towline_processing import survey
from towline_processing.process import process

GEOD = Geod(ellps="WGS84")
RECORD = re.compile(
    r"[VZS].{12}   [\d ]{3}[\d ]{5}\d\d{6}\.\d\d[NS]\d{7}\.\d\d[EW]([-\d ]{7}\.\d){2}([\d ]{4}\.\d| {6})\d{9} "
)


def run(write, text, lines=None):
    if lines:
        write("lines.txt", lines)
        text = text.replace("[project]", '[project]\nlines = "lines.txt"')
    return process(survey.load(write("survey.toml", text)))


def nbp1406(data, position, more=""):
    streams = "".join(
        f'[[stream]]\nname = "{name}"\nfiles = "{data}/nbp1406/*_{name}-*"\n'
        for name in ("s330", "seap", "PCOD", "gp02", "gyr1", "mbdp")
    )
    return f'{streams}[project]\ncrs = "EPSG:32728"\n[vessel]\nposition = "{position}"\nheading = "gyr1"\n{more}'


def p190_records(path):
    records = path.read_bytes().decode("ascii").split("\r\n")
    assert records.pop() == ""
    assert {len(record) for record in records} == {80}
    positions = [record for record in records if record[0] != "H"]
    assert all(RECORD.fullmatch(record) for record in positions)
    return positions


def degrees_of(text):
    return (int(text[:-8]) + int(text[-8:-6]) / 60 + float(text[-6:-1]) / 3600) * (-1 if text[-1] in "SW" else 1)


def test_known_positions_of_nbp1406(data, write, tmp_path):
    more = 'attitude = "s330"\nwater_depth = "mbdp"\n[[towed]]\nname = "fish"\ncable = 100\ndepth = 20\n'
    run(write, nbp1406(data, "s330", more), "2014/08/01\tNBP_1\t00:00\t00:11\t218\t1\r\n")
    vessel = read_csv(tmp_path / "out/NBP_1/vessel.csv")
    assert [iso(vessel["GpsTime"])[row] for row in (0, -1)] == ["2014-08-01T00:00:00.160", "2014-08-01T00:10:24.160"]
    np.testing.assert_allclose(vessel["GpsE"][[0, -1]], [196508.027, 194622.867], rtol=0, atol=0.001)
    np.testing.assert_allclose(vessel["GpsN"][[0, -1]], [7564050.263, 7561674.476], rtol=0, atol=0.001)

    records = p190_records(tmp_path / "out/NBP_1/vessel.190")
    assert len(records) == 625
    assert records[0] == "VNBP_1          1       1220006.65S0175621.57W 196508.07564050.34683.3213000000 "
    fish = read_csv(tmp_path / "out/NBP_1/fish.csv")
    to_grid = Transformer.from_crs(4326, 32728)
    for record, east, north in zip(
        p190_records(tmp_path / "out/NBP_1/fish.190"), fish["GpsE"], fish["GpsN"], strict=True
    ):
        assert (float(record[46:55]), float(record[55:64])) == pytest.approx((east, north), abs=0.051)
        assert to_grid.transform(degrees_of(record[25:35]), degrees_of(record[35:46])) == pytest.approx(
            (east, north), abs=0.2
        )
    distance = GEOD.inv(vessel["GpsLon"], vessel["GpsLat"], fish["GpsLon"], fish["GpsLat"])[2]
    np.testing.assert_allclose(distance, np.sqrt(100**2 - 20**2), atol=0.002)


def test_the_other_receivers_of_nbp1406(data, write):
    def vessel(position):
        return run(write, nbp1406(data, position)).lines[0].objects["vessel"]

    seap, pcod, gp02 = vessel("seap"), vessel("PCOD"), vessel("gp02")
    assert (len(seap), len(pcod), len(gp02)) == (715, 1000, 1667)
    assert (seap["GpsE"][0], seap["GpsN"][0]) == pytest.approx((196506.746, 7564048.073), abs=0.001)
    assert iso(pcod["GpsTime"])[:2] == ["2014-07-31T23:59:59.226", "2014-08-01T00:00:00.226"]


def test_a_high_antenna_leans_with_the_real_ship(data, write):
    def vessel(up):
        text = nbp1406(data, "s330", f'attitude = "s330"\nantenna = {{ up = {up} }}\n')
        return run(write, text).lines[0].objects["vessel"]

    antenna, below = vessel(0), vessel(20)
    tilt = np.arccos(np.cos(np.radians(antenna["MotionRoll"])) * np.cos(np.radians(antenna["MotionPitch"])))
    moved = np.hypot(below["GpsE"] - antenna["GpsE"], below["GpsN"] - antenna["GpsN"])
    np.testing.assert_allclose(moved, 20 * np.sin(tilt), atol=0.003)


def sail(write, seconds=200, start=(56.1, 5.99), course=0.0, heading_until=None, stamp="2020-06-01T10:{}Z "):
    """A ship at 3 m/s on a geodesic. Returns where its antenna was, and its heading."""
    longitude, latitude, back = GEOD.fwd(
        *(np.full(seconds, each) for each in (*start[::-1], course)), 3.0 * np.arange(seconds)
    )
    heading = (back + 180) % 360
    gps, gyro = "", ""
    for n in range(seconds):
        clock = f"{n // 60:02d}:{n % 60:02d}"
        fields = [
            f"{int(abs(value)):0{width}d}{abs(value) % 1 * 60:011.8f},{sides[int(value < 0)]}"
            for value, width, sides in ((latitude[n], 2, "NS"), (longitude[n], 3, "EW"))
        ]
        prefix = stamp(n) if callable(stamp) else stamp.format(clock)
        gps += prefix + gga("10" + clock.replace(":", ""), *fields) + "\r\n"
        if heading_until is None or n < heading_until:
            gyro += prefix + nmea(f"HEHDT,{heading[n]:.4f},T") + "\r\n"
    write("raw/gps/20200601_100000.log", gps)
    write("raw/gyro/20200601_100000.log", gyro)
    return latitude, longitude, heading


SHIP = """
[[stream]]
name = "gps"
files = "raw/gps/*"
[[stream]]
name = "gyro"
files = "raw/gyro"
[project]
crs = "EPSG:32631"
[vessel]
position = "gps"
heading = "gyro"
antenna = { forward = 20.0, up = 12.0 }
[[towed]]
name = "fish"
tow_point = { forward = -30.0, starboard = 5.0, up = 3.0 }
cable = 100.0
depth = 57.0
"""


@pytest.mark.parametrize(
    ("crs", "start", "course"),
    [("32631", (56.1, 5.99), 0), ("32760", (-40, 179.998), 80), ("2263", (40.5, -73), 200), ("23031", (57.79, 3), 0)],
    ids=["zone edge", "date line", "US feet", "datum shift"],
)
def test_offsets_hold_on_the_ellipsoid_whatever_the_grid(write, crs, start, course):
    latitude, longitude, heading = sail(write, start=start, course=course)
    objects = run(write, SHIP.replace("32631", crs)).lines[0].objects
    for name, astern, starboard in (("vessel", 20, 0), ("fish", 50 + 80, 5)):
        bearing = heading + np.degrees(np.arctan2(starboard, -astern))
        expected = GEOD.fwd(longitude, latitude, bearing, np.full(len(heading), np.hypot(astern, starboard)))[:2]
        assert GEOD.inv(objects[name]["GpsLon"], objects[name]["GpsLat"], *expected)[2].max() < 0.01


def test_without_heading_an_offset_position_is_missing_and_not_wrong(write, tmp_path):
    sail(write, heading_until=150)
    result = run(write, SHIP, "2020/06/01\tA\t10:02\t10:03\n")
    vessel = read_csv(tmp_path / "out/A/vessel.csv")
    assert np.isnan(vessel["GpsE"]).tolist() == [second > 150 for second in range(120, 181)]
    assert vessel["QMask"][-1] == Flag.NO_HEADING
    assert len(p190_records(tmp_path / "out/A/vessel.190")) == 31
    assert "line A: vessel: 30 of 61 rows have no heading" in result.warnings


def test_a_ship_without_a_gyro_uses_its_course_and_says_so(write):
    latitude, longitude, _ = sail(write)
    result = run(write, SHIP.replace('heading = "gyro"', ""))
    vessel = result.lines[0].objects["vessel"]
    assert GEOD.inv(longitude[50], latitude[50], vessel["GpsLon"][50], vessel["GpsLat"][50])[::2] == pytest.approx(
        (180, 20), abs=0.01
    )
    assert any("course over ground" in text for text in result.warnings)


def test_a_gyro_logged_by_glog_on_local_time_meets_its_fixes(write):
    sail(write, stamp=lambda second: f"~{(18 * 3600 + second) * 1000:08d},")
    for name in ("gps", "gyro"):
        path = write(f"raw/{name}/x", "").with_name("20200601_100000.log")
        path.replace(path.with_name("20200601_180000.log"))
    vessel = run(write, SHIP).lines[0].objects["vessel"]
    assert iso(vessel["GpsTime"])[0] == "2020-06-01T10:00:00.000"
    assert not np.isnan(vessel["GpsE"]).any()


def test_two_gyros_in_one_stream_are_not_blended(write):
    sail(write)
    lines = (
        f"2020-06-01T10:0{n // 60}:{n % 60:02d}Z ${text},T\n" for n in range(200) for text in ("HEHDT,10", "GPHDT,90")
    )
    write("raw/gyro/20200601_100000.log", "".join(lines))
    with pytest.raises(InputError, match=r'mixes several senders .* select = \{ Talker = "GP" \}'):
        run(write, SHIP)
    chosen = SHIP.replace('"raw/gyro"', '"raw/gyro"\nselect = { Talker = "HE" }')
    assert set(run(write, chosen).lines[0].objects["vessel"]["GpsHeading"]) == {10}


def test_another_position_message_fills_a_gap(write):
    sail(write)
    rmc = nmea("GPRMC,100400,A,5606.4,N,00559.4,E,6,0,010620,,")
    write("raw/gps/20200601_100400.log", f"2020-06-01T10:04:00Z {rmc}\n")
    result = run(write, SHIP)
    assert len(result.lines[0].objects["vessel"]) == 201
    assert "line all: stream 'gps': RMC stands in for 1 of the fixes, where there are no others" in result.warnings
    assert "line all: stream 'gyro' gives no GpsHeading for 1 of 201 fixes" in result.warnings


def test_line_names_stay_inside_the_output_and_apart(write, tmp_path):
    sail(write)
    names = ["../../escape", "A", "a", "Галс 1", "Magnetics", "late"]
    rows = "".join(f"2020/06/0{2 if name == 'late' else 1}\t{name}\t10:02\t10:03\n" for name in names)
    result = run(write, SHIP, rows)
    folders = {path.parent.relative_to(tmp_path).as_posix() for path in tmp_path.rglob("fish.190")}
    assert folders == {"out/_._.._escape", "out/A", "out/a_2", "out/Галс 1", "out/Magnetics_2"}
    assert "no fixes from 2020-06-02T10:02:00" in result.lines[-1].error
    record = json.loads((tmp_path / "out/processing.json").read_text())
    assert record["inputs"]["gps"][0]["messages"] == {"GGA": 200}
    assert record["survey"]["towed"][0]["cable"] == 100


def test_eastings_with_a_zone_number_need_whole_metres_in_p190(write, tmp_path):
    sail(write, start=(50, 141))
    gauss_kruger = SHIP.replace("32631", "28424")
    assert "does not fit its 9 ASCII columns; N in the units (`p190_units`" in run(write, gauss_kruger).lines[0].error
    result = run(write, gauss_kruger.replace("[project]", '[project]\np190_units = "NNNNM"'))
    first = next(text for text in (tmp_path / "out/all/vessel.190").read_text().splitlines() if text[0] == "V")
    assert first[46:55] == f"{result.lines[0].objects['vessel']['GpsE'][0]:9.0f}"
    assert first[46:50] == " 244"


def test_processing_a_copy_of_a_project_leaves_the_original_alone(write, tmp_path):
    sail(lambda name, content: write(f"first/{name}", content))
    process(survey.load(write("first/survey.toml", SHIP)))
    delivered = set(tmp_path.glob("first/out/all/*"))
    shutil.copytree(tmp_path / "first", tmp_path / "copy")
    process(survey.load(write("copy/survey.toml", SHIP.replace('"fish"', '"sled"'))))
    assert set(tmp_path.glob("first/out/all/*")) == delivered
    assert {path.stem for path in tmp_path.glob("copy/out/all/*")} == {"vessel", "sled"}


def test_without_a_crs_the_grid_is_the_utm_zone(write):
    sail(write)
    result = process(survey.load(write("survey.toml", SHIP.replace('crs = "EPSG:32631"', ""))), jobs=1)
    assert any("the grid is the UTM zone EPSG:32631" in each for each in result.warnings)


@pytest.mark.parametrize(
    ("old", "new", "error"),
    [
        ('heading = "gyro"', 'heading = "gps"', "stream 'gps' gives no true heading .* it has 200 GGA"),
        ("raw/gyro", "raw/giro", "stream 'gyro' has no logs"),
        ("EPSG:32631", "EPSG:1", "project.crs: the CRS 'EPSG:1' is not known"),
    ],
)
def test_a_mistake_is_explained(write, old, new, error):
    sail(write)
    with pytest.raises(InputError, match=f"survey.toml: {error}"):
        run(write, SHIP.replace(old, new))


def northbound(write, log="gps.txt", wild=None, more=""):
    """Twenty fixes up the central meridian, 1.85 m apart; the wild one is a minute of arc further."""
    sentences = (
        nmea(f"GPGGA,1000{second:02},{5600 + second / 1000 + (second == wild):.4f},N,00300.0,E,4,12,0.8,1,M,2,M,,")
        for second in range(20)
    )
    write(log, "".join(f"2026-03-01T10:00:{second:02}Z {text.strip()}\n" for second, text in enumerate(sentences)))
    text = f'[[stream]]\nname = "gps"\nfiles = "{log}"\n[vessel]\nposition = "gps"\n[project]\ncrs = "EPSG:32631"\n'
    return run(write, text + more, "2026/03/01,L1,10:00:00,10:00:19\n")


def test_a_wild_fix_with_a_good_checksum_is_left_out_with_a_warning(write):
    result = northbound(write, wild=9)
    assert re.search(r"from 2026-03-01T10:00:09.0 to .* jumped by 185\d m", result.warnings[0])
    assert np.flatnonzero(np.isnan(result.lines[0].objects["vessel"]["GpsE"])).tolist() == [9]


def test_without_the_judge_it_still_gets_a_warning(write):
    (warning,) = (
        each for each in northbound(write, wild=9, more='[judge]\noff = ["movement"]').warnings if "jumps" in each
    )
    assert re.search(r"up to 185\d m, first at 2026-03-01T10:00:09", warning)


def test_the_plan_may_have_a_name_in_another_case(write):
    write("plan.txt", "l1,500010,6200000,500010,6210000\n")
    result = northbound(write, more='plan = "plan.txt"\n[tolerances]\noff_line = 5\n')
    assert any("off line, most is 10.00 m" in each for each in result.warnings)


def test_an_export_never_replaces_a_log(write, tmp_path):
    (tmp_path / "L1").mkdir()
    result = northbound(write, "L1/vessel.csv", more='output = "."\n')
    assert "never overwritten" in result.lines[0].error
    assert (tmp_path / "L1/vessel.csv").read_text().count("GPGGA") == 20


@pytest.mark.parametrize(
    ("heading", "depth", "doubts"), [(20, 10, []), (180, -10, ["off the course for 100%", "above the water"])]
)
def test_a_reversed_gyro_and_a_depth_of_the_wrong_sign_get_warnings(write, heading, depth, doubts):
    records = (
        f"2026-03-01T10:{n // 60:02}:{n % 60:02}Z {sentence}\n"
        for n in range(120)
        for sentence in (gga(f"10{n // 60:02}{n % 60:02}", f"{5000 + n * 0.0015:.4f},N"), nmea(f"HEHDT,{heading},T"))
    )
    write("gps.txt", "".join(records))
    text = '[[stream]]\nname = "gps"\nfiles = "gps.txt"\n[vessel]\nposition = "gps"\n[project]\ncrs = "EPSG:32631"\n'
    warnings = "\n".join(run(write, f'{text}[[towed]]\nname = "fish"\ncable = 50\ndepth = {depth}\n').warnings)
    assert re.findall(r"off the course for \d+%|above the water", warnings) == doubts
