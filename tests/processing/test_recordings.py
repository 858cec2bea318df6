"""Navigation merged into SEG-Y, on a ship whose track is known in closed form."""

import json

import numpy as np
import pytest
import segyio
from pyproj import Geod, Transformer

from support import gga, nmea, rows_of, towline
from towline_formats import p190, segy
from towline_formats.errors import InputError, InputWarning
from towline_formats.table import Table
from towline_processing import recordings, survey
from towline_processing.geodesy import NavDatums, Projection
from towline_processing.process import process
from towline_processing.recordings import FileOptions, positions, stamps
from towline_processing.recordings import files as recorded
from towline_processing.recordings.navigation import at_times, track_of
from towline_processing.recordings.reprojection import reprojected

GEOD = Geod(ellps="WGS84")
TO_GRID = Transformer.from_crs(4326, 32631, always_xy=True)
UTM = Projection("EPSG:32631")
NOON = np.datetime64("2026-03-01T12:00", "ns")
SPEED = 2.0


def when(seconds):
    return NOON + np.rint(np.asarray(seconds) * 1e9).astype("timedelta64[ns]")


def ship(seconds, starboard=0.0):
    """Longitude and latitude on a course due north."""
    ones = np.ones(len(seconds))
    longitude, latitude, _ = GEOD.fwd(3.5 * ones, 50 * ones, 0 * ones, SPEED * np.asarray(seconds))
    return GEOD.fwd(longitude, latitude, 90 * ones, starboard * ones)[:2]


def track(seconds):
    longitude, latitude = ship(seconds)
    return Table({"GpsTime": when(seconds), "GpsLat": latitude, "GpsLon": longitude})


def record(path, seconds, **columns):
    samples = np.arange(3.0 * len(seconds)).reshape(-1, 3)
    segy.write(path, segy.new(samples, 20, segy.time_fields(when(seconds)) | columns))
    return path


def grid_of(path, x=73):
    with segyio.open(path, ignore_geometry=True) as file:
        return np.array([file.attributes(byte)[:] / -file.attributes(71)[:] for byte in (x, x + 4)])


@pytest.mark.parametrize(("rate", "worst"), [(4, 0.125), (3.3, 0.12), (1.4, 0.3), (12.7, 0.04)])
def test_whole_second_stamps_are_spread(rate, worst):
    true = 0.62 + np.arange(300) / rate
    true[200:] += 50  # a pause
    errors = (stamps.spread(when(np.floor(true))) - when(true)) / np.timedelta64(1, "s")
    assert abs(errors).max() <= worst * 1.5
    assert abs(errors).mean() <= worst


def test_spreading_keeps_order_and_second_whatever_the_rate():
    seconds = np.floor(np.cumsum(np.random.default_rng(1).exponential(0.4, 500)))
    stamped = np.insert(when(seconds), 7, np.datetime64("NaT"))
    spread = np.delete(stamps.spread(stamped) - NOON, 7) / np.timedelta64(1, "s")
    assert np.array_equal(np.floor(spread), seconds)
    assert (np.diff(spread) > 0).all()
    assert np.array_equal(stamps.spread(when([0, 1, 3])), when([0, 1, 3]))


def test_milliseconds_come_from_the_field_that_is_named(tmp_path):
    path = record(tmp_path / "a.sgy", [1, 1, 2], LagTimeB=[10, 990, 500], LagTimeA=1000)
    found = recordings.pings(path, options=FileOptions(milliseconds="LagTimeB"))
    assert np.array_equal(found["GpsTime"], when([1.01, 1.99, 2.5]))
    with pytest.raises(InputError, match="trace 0: LagTimeA is 1000, so it holds no milliseconds"):
        recordings.pings(path, options=FileOptions(milliseconds="LagTimeA"))


def test_a_date_that_stands_still_at_midnight(tmp_path):
    true = 43_200 + np.array([-2, -1, 0, 1, 50_000, 136_400])
    with pytest.warns(InputWarning, match="4 traces are taken as a day out"):
        found = recordings.pings(record(tmp_path / "a.sgy", np.where(true >= 43_200, true - 86_400, true)))
    assert np.array_equal(found["GpsTime"], when(true))


@pytest.mark.filterwarnings("ignore:.*check the grid")
def test_the_channels_of_a_shot_share_its_time_and_keep_their_offsets(tmp_path):
    old = segy.coordinate_fields(np.full(12, 1000.0), 2000) | segy.coordinate_fields(1000, [1990, 1980] * 6, "Group")
    path = record(tmp_path / "a.sgy", np.repeat([10, 10, 11, 11, 12, 12], 2), TraceNumber=[1, 2] * 6, **old)
    merged = recordings.merge(path, tmp_path / "b.sgy", track(np.arange(20)), UTM)
    seconds = np.repeat(10.25 + np.arange(6) / 2, 2)
    assert np.array_equal(merged.pings["GpsTime"], when(seconds))
    np.testing.assert_allclose(grid_of(tmp_path / "b.sgy"), TO_GRID.transform(*ship(seconds)), rtol=0, atol=0.006)
    np.testing.assert_allclose((grid_of(tmp_path / "b.sgy", 81) - grid_of(tmp_path / "b.sgy"))[1], [-10, -20] * 6)
    counter = record(tmp_path / "c.sgy", [10, 10, 11, 11, 12, 12], TraceNumber=np.arange(6))
    assert np.array_equal(recordings.pings(counter)["GpsTime"], when(seconds[::2]))


@pytest.mark.filterwarnings("ignore::towline_formats.errors.InputWarning")
def test_traces_without_navigation_are_reported_and_left(tmp_path):
    seconds = np.arange(-2, 40)
    path = record(tmp_path / "a.sgy", seconds, SourceX=5, SourceY=6, CoordinateUnits=1)
    merged = recordings.merge(path, tmp_path / "b.sgy", track(np.r_[0:11, 30:50]), UTM)
    assert merged.warnings[1:] == [
        f"{path}: 21 of 42 traces have no navigation and stay as they were: 0 to 1 (2026-03-01T11:59:58 to 11:59:59), "
        "13 to 31 (2026-03-01T12:00:11 to 12:00:29)"
    ]
    assert "km; check the grid" in merged.warnings[0]
    before, after = (np.fromfile(each, np.uint8, offset=3600).reshape(42, -1) for each in (path, tmp_path / "b.sgy"))
    assert np.array_equal((before != after).any(axis=1), (seconds >= 0) & (abs(seconds - 20) >= 10))
    assert set(np.flatnonzero((before != after).any(axis=0))) <= set(range(70, 80))
    late = recordings.merge(path, tmp_path / "c.sgy", track(np.r_[3600:3700]), UTM)
    assert "no copy is written" in late.warnings[0]
    assert not (tmp_path / "c.sgy").exists()


@pytest.mark.parametrize(("units", "scalar", "written"), [(2, 1, 2), (2, -1000, 2), (3, -10_000, 2), (4, -100, 4)])
def test_a_geographic_file_stays_so_and_holds_centimetres(tmp_path, units, scalar, written):
    old = segy.coordinate_fields(3.5, 50, units=units, scalar=scalar)
    merged = recordings.merge(record(tmp_path / "a.sgy", [10, 20], **old), tmp_path / "b.sgy", track(np.arange(30)))
    headers = segy.read_headers(tmp_path / "b.sgy")
    place = segy.coordinates(headers)
    assert headers["CoordinateUnits"].tolist() == [written] * 2
    assert GEOD.inv(place["GpsLon"], place["GpsLat"], *ship([10, 20]))[2].max() < 0.03
    assert merged.moved == pytest.approx((30, 40), abs=0.001)


@pytest.mark.filterwarnings("ignore:.*check the grid")
def test_a_chosen_point_moves_alone(tmp_path):
    path = record(tmp_path / "a.sgy", [10], SourceX=1000, SourceY=2000, CoordinateUnits=1)
    recordings.merge(path, tmp_path / "b.sgy", track(np.arange(30)), UTM, options=FileOptions(points=("Group",)))
    assert grid_of(tmp_path / "b.sgy").tolist() == [[1000], [2000]]
    np.testing.assert_allclose(grid_of(tmp_path / "b.sgy", 81), TO_GRID.transform(*ship([10])), rtol=0, atol=0.006)


def test_a_track_across_the_date_line():
    crossing = Table({"GpsTime": when([0, 2]), "GpsLat": [10.0, 10.0], "GpsLon": [179.9999, -179.9997]})
    assert at_times(crossing, when([1]), None, 5)["GpsLon"] == pytest.approx(-179.9999, abs=1e-9)


SURVEY = """
[[stream]]
name = "gps"
files = "gps.log"
[project]
crs = "EPSG:32631"
[vessel]
position = "gps"
heading = "gps"
[[point]]
name = "pole"
offset = { starboard = 4.0 }
[[recording]]
name = "sbp"
files = "raw/**/*"
object = "pole"
clock_offset = -3600
exports = ["p190", "catalogue"]
"""


@pytest.fixture
def surveyed(write, tmp_path):
    """Two files of one name from a profiler whose clock is an hour ahead, and which logged the antenna."""
    lines = []
    for second, latitude in enumerate(ship(np.arange(60))[1]):
        stamp, fix = f"2026-03-01T12:00:{second:02}.000Z ", f"50{(latitude - 50) * 60:010.7f},N"
        lines += [stamp + gga(f"1200{second:02}.00", fix, "00330.0000,E"), stamp + nmea("HEHDT,0.0,T")]
    write("gps.log", "\n".join(lines) + "\n")
    write("raw/notes.txt", "calm")
    seconds = {"day1": 5.125 + np.arange(40) / 4, "day2": 30.125 + np.arange(40) / 4}
    for day, each in seconds.items():
        record(tmp_path / f"raw/{day}/L1.sgy", each + 3600, **segy.coordinate_fields(*TO_GRID.transform(*ship(each))))
    return write("survey.toml", SURVEY), seconds


def test_process_writes_copies_with_the_object_s_positions(surveyed, tmp_path):
    path, seconds = surveyed
    originals = {each: each.read_bytes() for each in tmp_path.glob("raw/*/*")}
    process(survey.load(path))
    folder = tmp_path / "out/recordings/sbp"
    assert sorted(folder.rglob("*.sgy")) == [folder / "day1/L1.sgy", folder / "day2/L1.sgy"]
    for day, each in seconds.items():
        truth = TO_GRID.transform(*ship(each, starboard=4))
        np.testing.assert_allclose(grid_of(folder / day / "L1.sgy"), truth, rtol=0, atol=0.007)
        np.testing.assert_allclose(
            p190.read(folder / f"p190/{day}_L1.190").positions["GpsE"], truth[0], rtol=0, atol=0.06
        )
    account = rows_of((folder / "merge.csv").read_text())
    assert [(row["File"], row["NoNavigation"], round(float(row["MeanMoved"]), 1)) for row in account] == [
        ("day1/L1.sgy", "0", 4),
        ("day2/L1.sgy", "0", 4),
    ]
    assert "Recording sbp" in (tmp_path / "out/report.html").read_text()
    assert {each: each.read_bytes() for each in tmp_path.glob("raw/*/*")} == originals

    path.write_text(
        SURVEY.replace("starboard = 4.0", "starboard = -2.0") + '[[recording]]\nname = "sss"\nfiles = "xtf"'
    )
    (tmp_path / "raw/day2/L1.sgy").write_bytes(b"broken")
    result = process(survey.load(path))
    truth = TO_GRID.transform(*ship(seconds["day1"], starboard=-2))
    np.testing.assert_allclose(grid_of(folder / "day1/L1.sgy"), truth, rtol=0, atol=0.007)
    assert "L1.sgy: is not SEG-Y" in " ".join(result.errors)
    assert "`files` of recording 'sss'" in " ".join(result.errors)
    assert not (folder / "day2/L1.sgy").exists()


def test_p190_units_and_two_files_of_one_stem(surveyed, tmp_path):
    path, seconds = surveyed
    (tmp_path / "raw/day2/L1.sgy").rename(tmp_path / "raw/day1/L1.seg")
    path.write_text(SURVEY.replace("[project]", '[project]\np190_units = "NNNNM"'))
    process(survey.load(path))
    for name, day in (("L1_sgy", "day1"), ("L1_seg", "day2")):
        last = (tmp_path / f"out/recordings/sbp/p190/{name}.190").read_text().splitlines()[-1]
        assert int(last[46:55]) == round(TO_GRID.transform(*ship(seconds[day], starboard=4))[0][-1])
    assert [line.name for line in recordings.read_tracks(tmp_path / "raw/day1")[0]] == ["L1_seg", "L1_sgy"]


def test_mistakes_in_the_survey_file(write):
    with pytest.raises(InputError, match="there is no object 'pol'; did you mean 'pole'"):
        survey.load(write("survey.toml", SURVEY.replace('object = "pole"', 'object = "pol"')))
    with pytest.raises(InputError, match=r"there is no \[\[chain\]\] 'gain'"):
        survey.load(write("survey.toml", SURVEY + 'chain = "gain"'))


def test_heave_at_a_point_and_true_heading_of_a_towed_body(write):
    """At 50 N, half a degree east of the central meridian, grid north is 0.383 degrees east of true north."""
    loaded = survey.load(write("survey.toml", SURVEY))
    body = positions.completed(track([0, 1]), UTM)
    body["Head"] = [0.0, 0.0]
    vessel = body.select(body)
    for name, value in {"GpsHeading": 0.0, "MotionRoll": 30.0, "MotionPitch": 0.0, "MotionHeave": 0.5}.items():
        vessel[name] = [value] * 2
    objects = {"vessel": vessel, "pole": vessel, "fish": body}
    assert track_of(loaded, objects, "pole", UTM)["MotionHeave"] == pytest.approx([-1.5] * 2)
    assert track_of(loaded, objects, "fish", UTM)["GpsHeading"] == pytest.approx([0.383] * 2, abs=0.001)


def test_dten_with_a_datum_change():
    nav_s = {"EllipParam": [6378137, 0.0818191908426215], "EllipTransParam": [-20, 130, 80, 0, 0, 0, 0]}
    nav_p = {"EllipParam": [6378245, 0.081813334017], "ProjParam": [0, 3, 1, 500_000, 0]}
    datums = NavDatums(nav_s, nav_p | {"ProjForvFunc": "gNavGeog2ProjUtm"})
    grid = "+proj=tmerc +lon_0=3 +x_0=500000 +ellps=krass +towgs84=20,-130,-80"
    stored = {"SourceX": 12_600_000, "SourceY": 180_000_000, "SourceGroupScalar": -1000, "CoordinateUnits": 2}
    stored |= segy.time_fields(NOON) | {"FieldRecord": 17}
    table = recordings.from_headers(segy.new([[0]], 20, stored).headers, datums, kp="FieldRecord")
    expected = Transformer.from_crs(4326, grid, always_xy=True).transform(3.5, 50)
    assert (table["GpsE"][0], table["GpsN"][0]) == pytest.approx(expected, abs=0.002)
    assert (table["GpsKP"][0], table["GpsTime"][0]) == (17, NOON)
    assert recordings.to_headers(table, datums, kp="FieldRecord", units=2) == stored
    on_utm = recordings.from_headers(segy.new([[0]], 20, stored).headers, UTM, kp="FieldRecord")
    assert (on_utm["GpsE"][0], on_utm["GpsN"][0]) == pytest.approx(TO_GRID.transform(3.5, 50), abs=1e-6)
    assert recordings.to_headers(on_utm, UTM, kp="FieldRecord", units=2) == stored


@pytest.mark.filterwarnings("ignore:several datum shifts")
def test_tracks_and_headers_on_another_datum(tmp_path):
    seconds = np.arange(7)
    path = record(tmp_path / "in/L1.sgy", seconds, **segy.coordinate_fields(*TO_GRID.transform(*ship(seconds))))
    record(tmp_path / "in/test.sgy", seconds)
    with pytest.warns(InputWarning, match="test.sgy: it has no positions"):
        (line,), ed50 = recordings.read_tracks(tmp_path / "in", "EPSG:23031", file_crs="EPSG:32631")
    expected = Transformer.from_crs(4326, 23031, always_xy=True).transform(*ship(seconds))
    np.testing.assert_allclose([line.points["GpsE"], line.points["GpsN"]], expected, rtol=0, atol=3)
    recordings.write_tracks(tmp_path / "a.geojson", [line], ed50, every=4)
    (feature,) = json.loads((tmp_path / "a.geojson").read_text())["features"]
    np.testing.assert_allclose(feature["geometry"]["coordinates"], np.transpose(ship([0, 4, 6])), rtol=0, atol=1e-6)
    file, columns = reprojected(path, "EPSG:23031", FileOptions(), file_crs="EPSG:32631")
    segy.patch(file, tmp_path / "ed50.sgy", columns)
    np.testing.assert_allclose(grid_of(tmp_path / "ed50.sgy")[0], line.points["GpsE"], rtol=0, atol=0.006)


def test_navigation_files(surveyed, tmp_path):
    path, seconds = surveyed
    path.write_text(SURVEY.partition("[[recording]]")[0])
    process(survey.load(path))
    for name, starboard in (("out/all/pole.csv", 4), ("out/all/pole.190", 4), ("gps.log", 0)):
        options = ("--clock-offset", -3600, "--crs", "EPSG:32631", "--force")
        done = towline("merge", tmp_path / "raw/day1", "-n", tmp_path / name, "-o", tmp_path / "new", *options)
        truth = TO_GRID.transform(*ship(seconds["day1"], starboard))
        np.testing.assert_allclose(grid_of(tmp_path / "new/L1.sgy"), truth, rtol=0, atol=0.06)
        assert done.stdout.split()[-4:-2] == ["40", "0"]
    late = towline("merge", tmp_path / "raw/day1", "-n", tmp_path / name, "-o", tmp_path / "x", *options[2:], expect=2)
    assert "check the clock offset" in late.stderr


def test_stratabox_takes_its_navigation_from_its_log(data, write, tmp_path):
    log = write("L16.odc", (data / "vessel-logs/stratabox_20180313173056.odc").read_bytes()).read_bytes()
    logged = [each.split(b",")[2:4] for each in log.split(b"$PNTI,151,")[1:]]
    latitude, longitude = np.array([[float(cell) for cell in cells] for cells in logged]).T
    path = write("L16.seg", (data / "segy/stratabox_20180313173056.seg").read_bytes())
    segy.patch_in_place(path, dict.fromkeys(("SourceX", "SourceY", "GroupX", "GroupY"), 0))
    assert "313" in towline("merge", path, "-o", tmp_path / "new").stdout
    place = segy.coordinates(segy.read_headers(tmp_path / "new/L16.seg"))
    fresh = np.r_[True, np.diff(latitude) != 0]
    assert fresh.sum() == 32
    assert GEOD.inv(place["GpsLon"], place["GpsLat"], longitude, latitude)[2][fresh].max() < 0.03
    steps = np.array(GEOD.line_lengths(place["GpsLon"], place["GpsLat"]))
    assert steps.min() > 0.1  # the logged position freezes for up to 9 s, and then jumps 11 m
    assert steps.max() < 0.9

    towline("tracks", tmp_path / "new", "-o", tmp_path / "track.csv", "--kp", "FieldRecord", "--every", 100)
    assert [row["GpsKP"] for row in rows_of((tmp_path / "track.csv").read_text())] == ["1", "101", "201", "301", "313"]


def test_a_stratabox_log_as_the_survey_s_stream(data, write, tmp_path):
    text = f"""
        stream = [{{ name = "box", files = "{data.as_posix()}/vessel-logs/stratabox_20180313173056.odc" }}]
        clean = [{{ stream = "box", column = "Position", derepeat = true }}]
        project = {{ crs = "EPSG:32615", max_gap = 15 }}
        vessel = {{ position = "box" }}
        chain = [{{ name = "deep", steps = [{{ step = "seabed" }}, {{ step = "depth" }}] }}]
        [[recording]]
        name = "sbp"
        files = "{data.as_posix()}/segy/stratabox_20180313173056.seg"
        chain = "deep"
        interval = 500
    """
    process(survey.load(write("survey.toml", text)))
    with segyio.open(data / "segy/stratabox_20180313173056.seg", ignore_geometry=True) as file:
        logged = file.attributes(segyio.TraceField.SourceWaterDepth)[10:130] / 10
    picks = rows_of((tmp_path / "out/sections/sbp/stratabox_20180313173056.csv").read_text())[10:130]
    assert np.median([float(row["Depth"]) for row in picks] / logged) == pytest.approx(1, abs=0.05)
    place = segy.coordinates(segy.read_headers(tmp_path / "out/recordings/sbp/stratabox_20180313173056.seg"))
    steps = np.array(GEOD.line_lengths(place["GpsLon"], place["GpsLat"]))
    assert 0.1 < steps.min() < steps.max() < 0.9
    assert GEOD.inv(place["GpsLon"][0], place["GpsLat"][0], -91.6340583, 17.1308567)[2] < 0.4


def test_spread_stamps_agree_with_the_stratabox_s_own_times(data):
    logged = recordings.read_navigation(data / "vessel-logs/stratabox_20180313173056.odc")["GpsTime"]
    spread = recordings.pings(data / "segy/stratabox_20180313173056.seg")["GpsTime"]
    assert abs(spread - logged).max() < np.timedelta64(150, "ms")


def test_a_recording_s_folder_is_searched_with_its_subfolders(write, tmp_path):
    for name in ("data/day 1/a.sgy", "data/day 2/a.sgy", "data/b.sgy", "data/.trash/c.sgy"):
        record(write(name, ""), np.arange(3.0))
    setup = survey.load(write("survey.toml", '[[recording]]\nname = "chirp"\nfiles = "data"\n'))
    copies = recorded.targets(setup, setup.recordings[0]).values()
    folder = tmp_path / "out/recordings/chirp"
    assert [each.relative_to(folder).as_posix() for each in copies] == ["b.sgy", "day 1/a.sgy", "day 2/a.sgy"]
