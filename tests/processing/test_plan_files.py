"""Plans and layers from map files. Other libraries write the files, and pyproj gives the right places."""

import json
import zipfile

import ezdxf
import numpy as np
import pyogrio
import pytest
import shapely
from pyproj import CRS, Transformer

from towline_formats.errors import InputError, InputWarning
from towline_processing import survey
from towline_processing.engine import layers
from towline_processing.survey.plan import read_plan

pytestmark = pytest.mark.filterwarnings("error::towline_formats.errors.InputWarning")

LINES = {
    "L1": [(600_000.0, 6_200_000.0), (601_000.0, 6_200_500.0)],
    "Linie Süd": [(600_000.0, 6_199_000.0), (600_500.0, 6_199_000.0), (601_000.0, 6_199_400.0)],
}
FEET = "+proj=utm +zone=31 +datum=WGS84 +units=ft"


def lines_in(crs):
    convert = Transformer.from_crs(32631, crs, always_xy=True).transform
    return {name: [convert(*point) for point in points] for name, points in LINES.items()}


def kml(path, lines, more=""):
    marks = "".join(
        f"<Placemark><name>{name}</name><LineString><coordinates>"
        + " ".join(f"{x},{y},0" for x, y in points)
        + "</coordinates></LineString></Placemark>"
        for name, points in lines.items()
    )
    folder = f"<Folder><name>Lines</name>{marks}</Folder>"
    path.write_text(f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{folder}{more}</Document></kml>', "utf-8")


def kmz(path, lines):
    kml(path.with_suffix(".kml"), lines)
    with zipfile.ZipFile(path, "w") as archive:
        archive.write(path.with_suffix(".kml"), "doc.kml")


def geojson(path, lines, **members):
    features = [
        {
            "type": "Feature",
            "properties": {"id": len(at), "Line": name},
            "geometry": {"type": "LineString", "coordinates": at},
        }
        for name, at in lines.items()
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features, **members}))


def shapefile(path, lines, crs="EPSG:32632"):
    shapes = shapely.to_wkb([shapely.LineString(points) for points in lines.values()])
    names = [np.array(list(lines), object)]
    pyogrio.raw.write(path, shapes, names, ["LINE_NAME"], geometry_type="LineString", crs=crs)


def drawing(lines, version="R2013"):
    document = ezdxf.new(version)
    for name, points in lines.items():
        document.modelspace().add_lwpolyline(points, dxfattribs={"layer": "LINES"})
        before_start = np.array(points[0]) - np.subtract(points[1], points[0]) / 50
        document.modelspace().add_text(name, dxfattribs={"insert": before_start, "layer": "LINES"})
    return document


def dxf(path, lines):
    drawing(lines).saveas(path)


def dxf_with_location(path, lines):
    document = drawing(lines)
    document.modelspace().new_geodata().coordinate_system_definition = (
        '<Dictionary xmlns="http://www.osgeo.org/mapguide/coordinatesystem">'
        '<Alias id="32632" type="CoordinateSystem"><Namespace>EPSG Code</Namespace></Alias>'
        "<ProjectedCoordinateSystem><Axis><CoordinateSystemAxis><AxisOrder>1</AxisOrder>"
        "<AxisAbbreviation>E</AxisAbbreviation></CoordinateSystemAxis></Axis></ProjectedCoordinateSystem></Dictionary>"
    )
    document.saveas(path)


def lnw(path, lines):
    records = [
        f"LIN {len(points)}\n" + "".join(f"PTS {x} {y}\n" for x, y in points) + f"LNN {name}\nEOL\n"
        for name, points in lines.items()
    ]
    path.write_text(f"LNS {len(lines)}\n" + "".join(records), "utf-8")


def lnw_with_prj(path, lines):
    lnw(path, lines)
    path.with_suffix(".prj").write_text(CRS(32632).to_wkt("WKT1_ESRI"))


def text(path, lines, order=1, titles=""):
    rows = [",".join([name, *(str(each) for point in at for each in point[::order])]) for name, at in lines.items()]
    path.write_text(titles + "\n".join(rows) + "\n", "utf-8")


def titled_text(path, lines):
    text(path, lines, -1, "Line,Lat 1,Lon 1,Lat 2,Lon 2,Lat 3,Lon 3\n")


def load(folder, name, more="", crs="EPSG:32631"):
    (folder / "survey.toml").write_text(f'[project]\ncrs = "{crs}"\nplan = "{name}"\n{more}\n')
    return survey.load(folder / "survey.toml")


def assert_lines(found, expected=LINES):
    assert list(found) == list(expected)
    for name, points in expected.items():
        np.testing.assert_allclose(found[name], points, atol=0.005, rtol=0)


def plan_of(settings):
    return {line.name: line.points for line in read_plan(settings)}


FILES = [
    ("a.kml", kml, 4326, None),
    ("a.kmz", kmz, 4326, None),
    ("a.geojson", geojson, 4326, None),
    ("grid.geojson", geojson, 32631, None),
    ("crs.json", lambda *both: geojson(*both, crs={"type": "name", "properties": {"name": "EPSG:32632"}}), 32632, None),
    ("a.shp", shapefile, 32632, None),
    ("degrees.shp", lambda *both: shapefile(*both, "EPSG:4326"), 4326, None),
    ("a.dxf", dxf, 32631, None),
    ("old.dxf", lambda path, lines: drawing(lines, "R2000").saveas(path), 32631, None),
    ("feet.dxf", dxf, FEET, FEET),
    ("located.dxf", dxf_with_location, 32632, None),
    ("a.lnw", lnw, 32632, "EPSG:32632"),
    ("prj.lnw", lnw_with_prj, 32632, None),
    ("degrees.txt", text, 4326, "EPSG:4326"),
    ("titled.csv", titled_text, 4326, "EPSG:4326"),
]


@pytest.mark.parametrize(("name", "write_file", "crs", "stated"), FILES, ids=[each[0] for each in FILES])
def test_each_format_gives_the_same_plan_and_layer(tmp_path, name, write_file, crs, stated):
    write_file(tmp_path / name, lines_in(crs))
    more = f'[[layer]]\nname = "a"\nkind = "plan"\nfiles = "{name}"\n'
    settings = load(tmp_path, name, f'plan_crs = "{stated}"\n{more}crs = "{stated}"' if stated else more)
    assert_lines(plan_of(settings))
    contents = layers.read_layer(settings, settings.layers[0])
    assert_lines({each.name: each.grid() for each in contents if len(each.points) > 1})


@pytest.mark.parametrize(("name", "write_file"), [("a.txt", text), ("a.lnw", lnw), ("a.dxf", dxf)])
@pytest.mark.parametrize("grid", ["EPSG:32631", "+proj=tmerc +lon_0=4 +lat_0=56 +datum=WGS84"])
def test_degrees_are_not_taken_for_metres(tmp_path, name, write_file, grid):
    write_file(tmp_path / name, lines_in(4326))
    with pytest.raises(InputError, match=rf"{name}: its numbers look like degrees.*`plan_crs`"):
        read_plan(load(tmp_path, name, crs=grid))


def test_a_small_plan_on_a_local_grid_is_in_metres(tmp_path, write):
    write("a.txt", "A,0,0,0,80\n")
    settings = load(tmp_path, "a.txt", crs="+proj=tmerc +lon_0=4 +lat_0=56 +datum=WGS84")
    assert plan_of(settings) == {"A": ((0, 0), (0, 80))}


@pytest.mark.parametrize(
    ("crs", "order", "stated", "words"),
    [
        (4326, -1, "EPSG:4326", "latitudes seem to come first"),
        (32631, 1, "EPSG:4326", "numbers are no degrees"),
        (4326, 1, "EPSG:32631", "look like degrees, but its CRS is the grid"),
        (32631, 1, "UTM", "the CRS 'UTM' is not known"),
    ],
)
def test_a_crs_that_does_not_fit_the_numbers_is_refused(tmp_path, crs, order, stated, words):
    text(tmp_path / "a.txt", lines_in(crs), order)
    with pytest.raises(InputError, match=f"a.txt: .*{words}"):
        read_plan(load(tmp_path, "a.txt", f'plan_crs = "{stated}"'))


def test_a_plan_in_feet_on_a_grid_in_metres_is_warned_of(tmp_path):
    lnw(tmp_path / "a.lnw", lines_in(FEET))
    with pytest.warns(InputWarning, match="far outside the area of WGS 84 / UTM zone 31N"):
        read_plan(load(tmp_path, "a.lnw"))


def test_a_files_own_crs_comes_before_the_setting(tmp_path):
    shapefile(tmp_path / "a.shp", lines_in(32632))
    with pytest.warns(InputWarning, match="states its own CRS, WGS 84 / UTM zone 32N"):
        assert_lines(plan_of(load(tmp_path, "a.shp", 'plan_crs = "EPSG:32633"')))


def test_wgs_84_goes_through_the_projects_shift_and_its_own_datum_through_none(tmp_path):
    shift = 'shift = { translation = [100, 0, 200], convention = "position_vector" }'
    to_ed50 = Transformer.from_pipeline(
        "+proj=pipeline +step +proj=cart +ellps=WGS84 +step +proj=helmert +x=100 +z=200 "
        "+step +inv +proj=cart +ellps=intl +step +proj=utm +zone=31 +ellps=intl"
    ).transform
    kml(tmp_path / "a.kml", lines_in(4326))
    expected = {name: [to_ed50(*point) for point in points] for name, points in lines_in(4326).items()}
    assert_lines(plan_of(load(tmp_path, "a.kml", shift, "EPSG:23031")), expected)

    next_zone = Transformer.from_crs(23031, 23032, always_xy=True).transform
    shapefile(tmp_path / "a.shp", {name: [next_zone(*each) for each in at] for name, at in LINES.items()}, "EPSG:23032")
    assert_lines(plan_of(load(tmp_path, "a.shp", shift, "EPSG:23031")))
    with pytest.warns(InputWarning, match="on the datum ED50"):
        read_plan(load(tmp_path, "a.shp"))


def test_a_drawing_with_more_than_lines(tmp_path):
    document = drawing(LINES)
    space = document.modelspace()
    space.add_circle((600_000, 6_200_000), 5)
    space.add_line((0, 0), (900, 0), dxfattribs={"layer": "Frame"})
    space.add_line((602_000, 6_200_000), (602_000, 6_201_000), dxfattribs={"layer": "LINES"})
    document.saveas(tmp_path / "a.dxf")
    with pytest.warns(InputWarning, match="closed shapes are no planned lines, and it has 1"):
        assert list(plan_of(load(tmp_path, "a.dxf"))) == [*LINES, "Frame", "4"]
    assert list(plan_of(load(tmp_path, "a.dxf", 'plan_select = { Layer = "LINES" }'))) == [*LINES, "3"]
    with pytest.raises(InputError, match="no attribute 'layer'; did you mean 'Layer'"):
        read_plan(load(tmp_path, "a.dxf", 'plan_select = { layer = "LINES" }'))


def test_repeated_names_are_told_apart_and_a_kml_folder_can_be_chosen(tmp_path):
    again = (
        "<Placemark><name>l1</name><LineString><coordinates>4.6,55.9 4.7,55.9</coordinates></LineString></Placemark>"
    )
    kml(tmp_path / "a.kml", lines_in(4326), f"<Folder><name>Old</name>{again}</Folder>")
    with pytest.warns(InputWarning, match="another line is called 'l1' too"):
        assert list(plan_of(load(tmp_path, "a.kml"))) == [*LINES, "l1_2"]
    assert_lines(plan_of(load(tmp_path, "a.kml", 'plan_select = { Layer = "Lines" }')))


def test_a_folder_of_shapefiles_is_a_layer_that_depends_on_all_their_parts(tmp_path):
    (tmp_path / "gis").mkdir()
    shapefile(tmp_path / "gis/a.shp", lines_in(32632))
    settings, read = load(tmp_path, "gis/a.shp", '[[layer]]\nname = "a"\nkind = "shapes"\nfiles = "gis"'), set()
    contents = layers.read_layer(settings, settings.layers[0], lambda path: read.add(path.name) or path)
    assert_lines({each.name: each.grid() for each in contents})
    assert read >= {"a.shp", "a.prj", "a.dbf"}


@pytest.mark.parametrize(("name", "write_file"), [("a.kml", kml), ("a.geojson", geojson), ("a.dxf", dxf)])
def test_a_file_that_is_cut_short_is_refused(tmp_path, name, write_file):
    write_file(path := tmp_path / name, lines_in(32631 if name == "a.dxf" else 4326))
    content = path.read_bytes()
    path.write_bytes(content[: content.index(b"L1") + 60])
    with pytest.raises(InputError, match=f"{name}: "):
        read_plan(load(tmp_path, name))
