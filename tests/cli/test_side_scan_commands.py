import json

import numpy as np
import pytest
import pyxtf
import shapely
from pyproj import Geod

from side_scan import CRS, ORIGIN, RANGE, Mosaic, echoes, pings_at, straight, write_line
from support import rows_of, towline
from towline_daemon.simulator.side_scan import Box
from towline_formats import xtf
from towline_processing import sonar
from towline_processing.sonar import plots, routes

NORTH, CRATE = straight(0, 0, 40), Box("crate", 15 + 10j, 2, 2, 0.4)


@pytest.fixture
def sss(tmp_path):
    """Two lines of one name in subfolders. They cross 30 m along the first, and 20 m along the second."""
    write_line(tmp_path / "sss/day1/line.xtf", NORTH, [CRATE])
    write_line(tmp_path / "sss/day2/line.xtf", straight(-20 + 30j, 90, 50), [CRATE], start=60)
    (tmp_path / "sss/notes.txt").write_text("calm")
    return tmp_path / "sss"


def test_a_mosaic_of_subfolders_and_its_map(sss, tmp_path):
    (sss / "day2/cut.xtf").write_bytes((sss / "day1/line.xtf").read_bytes()[:1100])
    command = ["sonar", "mosaic", sss, "--crs", CRS, "--cell", 0.25, "-o", tmp_path / "m.tif"]
    result = towline(*command, "--picture", tmp_path / "m.svg", "--title", "Quay $1 & $2")
    assert "cut.xtf" in result.stderr and "it is left out" in result.stderr
    mosaic = Mosaic(tmp_path / "m.tif")
    assert abs(mosaic.bright_spot(CRATE.place) - CRATE.place) < 0.5
    assert mosaic.at([-22 + 2j, 28 + 52j]).all()
    drawn = (tmp_path / "m.svg").read_text(encoding="utf-8")
    assert [each for each in ("Quay $1 &", "EPSG:32631", "10 m", "crossing") if each not in drawn] == []
    assert "--force" in towline(*command, expect=2).stderr


def test_each_frequency_has_its_own_mosaic(tmp_path):
    """The file has the higher one first, and only that one shows the crate."""
    channels = [{"CFrequency": each} for each in (900, 900, 100, 100)]
    xtf.create(tmp_path / "a.xtf", pings_at(NORTH), echoes(NORTH, [CRATE]) + echoes(NORTH), RANGE, channels=channels)
    command = ["sonar", "mosaic", tmp_path / "a.xtf", "--crs", CRS, "--cell", 0.5]
    towline(*command, "-o", tmp_path / "m.tif")
    towline(*command, "--band", 1, "-o", tmp_path / "high.tif")
    is_bright = [Mosaic(tmp_path / f"{name}.tif").at(CRATE.place) > 200 for name in ("m", "m-band1", "high")]
    assert is_bright == [False, True, True]
    assert "bands 0 to 1" in towline(*command, "--band", 2, "-o", tmp_path / "no.tif", expect=2).stderr


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (["--cell", 0], "--cell"),
        (["--cell", "nan"], "--cell"),
        (["--altitude", "high"], "--altitude"),
        (["--crs", "EPSG:4326"], "EPSG:4326"),
        (["--picture", "m.doc"], "m.doc"),
        (["--picture", "m.png", "--colours", "grean"], "grean"),
        (["-o", "m.png"], "must end in .tif"),
    ],
)
def test_a_mistake_is_told_before_the_work(sss, tmp_path, monkeypatch, words, said):
    monkeypatch.chdir(tmp_path)
    assert said in towline("sonar", "mosaic", sss, "--crs", CRS, "-o", "m.tif", *words, expect=2).stderr
    assert [path.name for path in tmp_path.iterdir()] == ["sss"]


def test_a_file_without_side_scan(data, tmp_path):
    said = towline("sonar", "mosaic", data / "xtf/qinsy_R2Testing.xtf", "-o", tmp_path / "m.tif", expect=2).stderr
    assert "has no side-scan pings" in said


def test_coverage_as_geojson(sss, tmp_path):
    towline("sonar", "coverage", sss, "--crs", CRS, "-o", tmp_path / "out")
    areas = {row["Kind"]: float(row["Area"]) for row in rows_of((tmp_path / "out/coverage.csv").read_text())}
    found = dict.fromkeys(areas, 0.0)
    for each in json.loads((tmp_path / "out/coverage.geojson").read_text())["features"]:
        area, _ = Geod(ellps="WGS84").geometry_area_perimeter(shapely.geometry.shape(each["geometry"]))
        found[each["properties"]["kind"]] += area
    assert found == pytest.approx(areas, rel=0.005)
    gap = 2 * 5 * np.tan(np.radians(30))  # it is left where the lines cross, and on 5.5 m of each beyond the other
    assert areas["nadir"] == pytest.approx(gap * (gap + 2 * 5.5), rel=0.05)


def test_contacts_of_two_lists_with_magnetic_targets(sss, write, tmp_path):
    place = ORIGIN + CRATE.place
    own = write("own.csv", "name,file,ping,side,range\n../crate,day1/line.xtf,50,stbd,15.7\nB,line.xtf,5,port,9\n")
    titles = "TargetName,ClickX,ClickY,OriginalAcousticFile,MeasuredHeight"
    theirs = write("wiz.csv", f"{titles}\nContact0001,{place.real},{place.imag},C:\\job\\day2\\LINE.XTF,0.45\n")
    targets = write("targets.csv", f"Target,GpsE,GpsN\nM001,{place.real + 3},{place.imag}\nM002,0,0\n")
    lists = ["--contacts", own, "--contacts", theirs, "--targets", targets]
    said = towline("sonar", "contacts", sss, "--crs", CRS, *lists, "-o", tmp_path / "out", expect=2).stderr
    assert "2 files are called 'line.xtf'" in said and "1 of the 3 entries could not be placed" in said
    (row,) = rows_of((tmp_path / "out/contacts.csv").read_text())
    assert (row["Lines"], row["Height"], row["MagTargets"]) == ("day1_line; day2_line", "0.45", "M001")
    assert list((tmp_path / "out/thumbnails").iterdir()) == [tmp_path / "out" / row["Thumbnail"]]


def test_the_list_is_never_replaced_by_the_result(sss, write, tmp_path):
    path = write("contacts.csv", text := "name,file,ping,side,range\nA,day1/line.xtf,50,stbd,15.7\n")
    towline("sonar", "contacts", sss, "--crs", CRS, "--contacts", path, "-o", tmp_path, "--force", expect=2)
    assert path.read_text() == text


def test_a_waterfall_has_distance_crs_and_crossings(sss):
    paths = sonar.find(sss)
    found = routes.read_routes(paths, 0, CRS, sonar.MapOptions())
    for path, metres, crossing, other in zip(paths, (40, 50), (30, 20), ("day2", "day1"), strict=True):
        swath = sonar.Swath(sonar.read(path))
        axes = plots.plot(swath, sonar.waterfall(swath, sonar.bottom_track(swath).values), route=found[path]).axes[0]
        assert axes.get_ylim() == pytest.approx((0, metres), abs=0.1)
        assert "EPSG:32631" in axes.get_title()
        (mark,) = axes.texts
        assert (mark.get_text(), mark.get_position()[1]) == (f"crosses {other}_line", pytest.approx(crossing, abs=0.3))


def test_smoothed_copies_keep_their_subfolders(sss, tmp_path):
    steps = (ORIGIN + NORTH).imag[np.arange(len(NORTH)) // 10 * 10]
    write_line(sss / "day1/line.xtf", NORTH, GpsN=steps, Heading=np.resize([359, 1], len(NORTH)))
    towline("sonar", "smooth", sss, "-o", tmp_path / "smooth")
    before, after = (pyxtf.xtf_read(str(tmp_path / name / "day1/line.xtf"))[1][0] for name in ("sss", "smooth"))
    assert [ping.SensorYcoordinate for ping in after] == pytest.approx((ORIGIN + NORTH).imag, abs=0.01)
    assert np.abs(np.sin(np.radians([ping.SensorHeading for ping in after]))).max() < np.radians(0.3)
    assert all((old.data[1] == new.data[1]).all() for old, new in zip(before, after, strict=True))


def test_a_survey_without_a_vessel_before_any_contact_is_picked(sss, write, tmp_path):
    sections = '[[recording]]\nname = "sss"\nfiles = "sss/*/*"\n'
    sections += '[[sidescan]]\nrecording = "sss"\ncell = 1\ncontacts = "c.csv"\n'
    path = write("survey.toml", f'[project]\ncrs = "{CRS}"\n{sections}')
    assert "there are no contacts in c.csv yet" in towline("process", path, "--jobs", 1).stderr
    assert Mosaic(tmp_path / "out/sonar/sss/mosaic.tif").at([-22 + 2j, 28 + 52j]).all()
    write("c.csv", "name,easting,northing\n")
    towline("process", path, "--jobs", 1)
    assert rows_of((tmp_path / "out/sonar/sss/contacts.csv").read_text()) == []
