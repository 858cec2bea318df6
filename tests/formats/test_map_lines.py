import json
import re
from xml.etree import ElementTree

import ezdxf
import numpy as np
import pytest
from PIL import Image

from support import at, iso
from towline_formats.errors import InputError
from towline_formats.maps import Polyline, TrackStyle, autocad, drawing, dxf, geojson, geosoft, kml, polyline_text
from towline_formats.table import Table
from towline_processing.plotting import tracks

NAMES = [
    "</name><a>&]]>",
    'x"\r\n_erase all \n',
    "(alert 1)",
    "!x",
    "0\nEOF",
    "=1+1",
    "a, =b",
    "%%d^J\\U+0041",
    "../Галс\0",
    "",
]


def line(name="L1", east=(1, 2, 3), north=(1, 3, 4), **more):
    return Polyline(name, Table({"GpsE": np.array(east, float), "GpsN": np.array(north, float)} | more))


def script(tmp_path, items, **options):
    autocad.write(tmp_path / "a.scr", items, **options)
    lines = (tmp_path / "a.scr").read_bytes().decode("ascii").split("\r\n")
    assert lines[:2] == ["zoom c 0.0000,0.0000 0.0001", "-osnap off"]
    return lines[2:-1]


def test_lines_of_different_names_get_layers_of_their_own(tmp_path):
    dxf.write(tmp_path / "a.dxf", [line(name) for name in ("A/1", "a:1", "A/1")])
    assert [each.dxf.layer for each in ezdxf.readfile(tmp_path / "a.dxf").query("LWPOLYLINE")] == [
        "A_1",
        "a_1_2",
        "A_1",
    ]


def test_a_track_plot_leaves_gaps_open_and_names_as_text():
    gapped = line("$x^$", east=(1, 2, np.nan, 4, 5), north=(1, 1, 1, 2, 2), GpsKP=[0, 0.1, 0.2, 0.3, 0.4])
    axes = tracks.draw([gapped], style=TrackStyle(colour=(255, 0, 0), label_every=2, label_decimals=1))
    assert [each.get_xydata().tolist() for each in axes.lines] == [[[1, 1], [2, 1]], [[4, 2], [5, 2]]]
    assert [each.get_text() for each in axes.texts] == ["$x^$", "0.0", "0.4"]
    assert (axes.lines[0].get_color(), axes.get_aspect(), axes.texts[0].get_parse_math()) == ((1, 0, 0), 1, False)


def test_plan_with_kp(write, tmp_path):
    (planned,) = polyline_text.read_plan(write("a.txt", "L 01;1.0,2.0,0.0 3.0,4.0,0.5\n"), kp=True)
    assert (planned.name, planned.points["GpsKP"].tolist()) == ("L 01", [0, 0.5])
    polyline_text.write_plan(tmp_path / "b.txt", [planned], kp=True, decimals=1)
    assert (tmp_path / "b.txt").read_bytes() == b"L 01\t1.0\t2.0\t0.0\t3.0\t4.0\t0.5\r\n"
    with pytest.raises(InputError, match=r"line 1: .* in threes"):
        polyline_text.read_plan(write("a.txt", "L,1,2"), kp=True)


@pytest.mark.parametrize("content", ["0.5 20 10\n1 21 11\n", "KP;N;E\r\n0,5;20;10\r\n\r\n1;21;11"])
def test_pipeline(write, tmp_path, content):
    pipe = polyline_text.read_pipeline(write("gas.csv", content), columns={"GpsE": 2, "GpsN": 1, "GpsKP": 0})
    assert polyline_text.write_pipelines(tmp_path, [pipe], decimals=1) == [tmp_path / "gas.txt"]
    assert (tmp_path / "gas.txt").read_bytes() == b"10.0\t20.0\t0.5\r\n11.0\t21.0\t1.0\r\n"


def test_pipeline_names_stay_in_their_folder(tmp_path):
    paths = polyline_text.write_pipelines(tmp_path / "out", map(line, [*NAMES, "a", "A", "..", "con", "/etc/x"]))
    assert sorted(paths) == sorted(path for path in tmp_path.rglob("*") if path.is_file())
    assert {path.parent for path in paths} == {tmp_path / "out"}
    assert len({path.name.lower() for path in paths} - {"con.txt"}) == len(NAMES) + 5


def test_track(write, tmp_path):
    track = polyline_text.read_track(write("a.txt", "2019,12,31,23,59,59.9996,10,20\n2020,2,29,1,2,3.25,11,21\n"))
    assert iso(track.points["GpsTime"]) == ["2019-12-31T23:59:59.999", "2020-02-29T01:02:03.250"]
    polyline_text.write_track(tmp_path / "b.txt", track, decimals=0)
    assert (
        tmp_path / "b.txt"
    ).read_bytes() == b"2020\t1\t1\t0\t0\t0.000\t10\t20\r\n2020\t2\t29\t1\t2\t3.250\t11\t21\r\n"
    with pytest.raises(InputError, match="line 3: there is no such date"):
        polyline_text.read_track(write("a.txt", "2019,1,1,0,0,0,1,2\n\n2019,2,29,0,0,0,1,2\n"))
    with pytest.raises(InputError, match="line 2: '1O' is not a number"):
        polyline_text.read_pipeline(write("a.txt", "1 2\n1O 2\n"))


def test_a_first_row_of_bad_numbers_is_not_taken_for_a_title(write):
    with pytest.raises(InputError, match=r"line 1: '500,00\.5' is not a number"):
        polyline_text.read_plan(write("a.txt", "A\t500,00.5\t6,000,000.5\nB\t1\t2\n"))


def test_geosoft(write, tmp_path):
    path = write("a.xyz", "/ survey\n/ X Y Mag\n/ === === ===\nLine 10\n 1 2 *\n/ note\n3 4 5.5\nTie  20\n6 7 8\n")
    first, second = geosoft.read(path)
    assert (first.name, second.name, second.grid().tolist()) == ("10", "20", [[6, 7]])
    np.testing.assert_equal(geosoft.read(path, columns=["GpsE", "GpsN", "T"])[0].points["T"], [np.nan, 5.5])
    first.points["GpsTime"] = np.array([at("2020-01-02T03:04:05.6"), at("NaT")])
    geosoft.write(tmp_path / "b.xyz", [first], decimals=1, comments=["one\nLine 2"])
    assert (tmp_path / "b.xyz").read_text().splitlines() == [
        "/ one Line 2", "/ GpsE GpsN Mag GpsDate GpsTime", "Line 10",
        "1.0 2.0 * 2020/01/02 03:04:05.600", "3.0 4.0 5.5 * *",
    ]  # fmt: skip
    assert iso(geosoft.read(tmp_path / "b.xyz")[0].points["GpsTime"]) == ["2020-01-02T03:04:05.600", "NaT"]
    with pytest.raises(InputError, match="line 3: it has 1 values for GpsE GpsN"):
        geosoft.read(write("a.xyz", "/ X Y\n1 2\n3\n"))


def test_kml_and_geojson_project_thin_and_break_at_gaps(tmp_path):
    track = line("L1", [5e5, 5e5, 5e5, 5e5, np.nan, 5e5, 5e5], [0, 1, 2, 110_530.159, np.nan, 3, 4], GpsKP=np.arange(7))
    style = TrackStyle(step=5, mark_every=3, colour=(255, 128, 0))
    kml.write(tmp_path / "a.kml", [track], crs="EPSG:32631", style=style)
    root = ElementTree.parse(tmp_path / "a.kml")
    assert root.find(".//{*}color").text == "ff0080ff"
    first, _ = root.findall(".//{*}LineString/{*}coordinates")
    assert first.text == "3.00000000,0.00000000 3.00000000,1.00000000"
    assert [name.text for name in root.findall(".//{*}Placemark/{*}name")] == ["L1", "0", "3", "6"]
    geojson.write(tmp_path / "a.geojson", [track], crs="EPSG:32631", style=style)
    geometry = json.loads((tmp_path / "a.geojson").read_text())["features"][0]["geometry"]
    assert (geometry["type"], geometry["coordinates"][0]) == ("MultiLineString", [[3, 0], [3, 1]])
    with pytest.raises(InputError, match="'L1' has no latitude and longitude; give the `crs`"):
        kml.write(tmp_path / "b.kml", [track])


def test_geojson_is_cut_at_the_antimeridian(tmp_path):
    geojson.write(tmp_path / "a.geojson", [Polyline("L", Table({"GpsLon": [179.0, -177], "GpsLat": [0.0, 4]}))])
    geometry = json.loads((tmp_path / "a.geojson").read_text())["features"][0]["geometry"]
    assert geometry["coordinates"] == [[[179, 0], [180, 1]], [[-180, 1], [-177, 4]]]


def test_one_drawing_always_gives_the_same_dxf(tmp_path):
    for name in ("a.dxf", "b.dxf"):
        dxf.write(tmp_path / name, [line()])
    assert (tmp_path / "a.dxf").read_bytes() == (tmp_path / "b.dxf").read_bytes()


def test_track_as_script_and_dxf(tmp_path):
    style = TrackStyle(step=2, colour=(255, 0, 0), name_height=5, name_angle=90, start_radius=2, mark_every=2)
    track = line(GpsKP=[10, 11, 12])
    assert script(tmp_path, [track], style=style, decimals=2) == [
        '-layer m "L1"', "", "-color truecolor 255,0,0", "text 1.00,1.00 5 90 L1", "circle 1.00,1.00 2.00",
        "pline 1.00,1.00 3.00,4.00", "", "circle 1.00,1.00 1.00", "circle 3.00,4.00 1.00",
        "text 1.00,1.00 5 0 10", "text 3.00,4.00 5 0 12",
    ]  # fmt: skip
    dxf.write(tmp_path / "a.dxf", [track], style=style)
    document = ezdxf.readfile(tmp_path / "a.dxf")
    (outline,) = document.query("LWPOLYLINE")
    assert (outline.get_points("xy"), outline.dxf.layer, outline.rgb) == ([(1, 1), (3, 4)], "L1", (255, 0, 0))
    assert [text.dxf.text for text in document.query("TEXT")] == ["L1", "10", "12"]
    assert not document.audit().has_errors


def test_masked_runs_are_labelled(tmp_path):
    runs = line("L", range(5), range(5)).masked([1, 1, 0, 1, 1])
    assert script(tmp_path, runs, style=TrackStyle(own_layer=False), decimals=0) == [
        "text 0,0 10 0 L", "pline 0,0 1,1", "", "text 3,3 10 0 L", "pline 3,3 4,4", "",
    ]  # fmt: skip


def test_wiggles_turn_anticlockwise_and_graphs_clockwise(tmp_path):
    track = line("L", [10, 10], [1, 2])
    shapes = drawing.wiggle(track, [20, -2], divider=2, limit=3, angle=90, name_height=0, transparency=50)
    hatch = ["-hatch properties solid transparency 50 select last", "", ""]
    assert script(tmp_path, shapes, decimals=0)[1:] == [
        "pline 10,1 10,2 10,2 7,1 10,1", "", "-color truecolor 255,0,0", *hatch,
        "pline 10,1 10,2 11,2 10,1 10,1", "", "-color truecolor 0,0,255", *hatch,
    ]  # fmt: skip
    assert script(tmp_path, drawing.graph(track, [1, 2], angle=90), decimals=0) == ["pline 11,1 12,2", ""]
    dxf.write(tmp_path / "a.dxf", shapes)
    fills = ezdxf.readfile(tmp_path / "a.dxf").query("HATCH")
    assert [(fill.rgb, round(fill.transparency, 1)) for fill in fills] == [((255, 0, 0), 0.5), ((0, 0, 255), 0.5)]


def test_a_turned_image_is_placed_by_its_corner(write, tmp_path):
    Image.new("L", (4, 2)).save(tmp_path / "a.tif")
    write("a.tfw", "0\n2\n2\n0\n100\n200\n")  # columns run north, and rows east
    picture = drawing.picture(tmp_path / "a.tif")
    command, place = script(tmp_path, [picture])
    assert command == f"-image a {tmp_path.as_posix()}/a.tif.png"
    assert place == "103.000000000000000,199.000000000000000 8.000000000000000 90.000000000000000"
    assert Image.open(picture.path).format == "PNG"
    dxf.write(tmp_path / "a.dxf", [picture])
    (image,) = ezdxf.readfile(tmp_path / "a.dxf").modelspace().query("IMAGE")
    assert image.dxf.insert.isclose((103, 199))
    assert image.dxf.u_pixel.isclose((0, 2))


@pytest.mark.parametrize("name", NAMES)
def test_names_stay_text(tmp_path, name):
    lines = [line(name)]
    kml.write(tmp_path / "a.kml", lines, crs="EPSG:32631")
    (placemark,) = ElementTree.parse(tmp_path / "a.kml").findall(".//{*}Placemark")
    assert (placemark[0].text or "", len(placemark[0])) == (re.sub("[\0\r\n]", " ", name).strip(), 0)

    geojson.write(tmp_path / "a.geojson", lines, crs="EPSG:32631")
    assert json.loads((tmp_path / "a.geojson").read_text())["features"][0]["properties"]["name"] == name

    shape = r'-layer m "[^"(!][^"]*"\n\n(text \S+ 10 0 [^(!\n].*\n)?pline [\d., ]+\n'
    assert re.fullmatch(shape, "\n".join(script(tmp_path, lines)))

    dxf.write(tmp_path / "a.dxf", lines)
    document = ezdxf.readfile(tmp_path / "a.dxf")
    assert [entity.dxftype() for entity in document.modelspace()] == ["TEXT", "LWPOLYLINE"]
    assert not document.audit().has_errors

    geosoft.write(tmp_path / "a.xyz", lines, comments=[name])
    assert [len(each.points) for each in geosoft.read(tmp_path / "a.xyz")] == [3]
    polyline_text.write_plan(tmp_path / "a.txt", lines)
    assert [len(each.points) for each in polyline_text.read_plan(tmp_path / "a.txt")] == [3]
    for file in ("a.xyz", "a.txt"):
        assert not re.search(r'(^|[\t,;]) *"?=', (tmp_path / file).read_text(encoding="utf-8"), re.MULTILINE)
