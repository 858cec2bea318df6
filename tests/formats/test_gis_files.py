"""GeoPackage, shapefile and names outside ASCII, as GDAL's own programs read them."""

import ezdxf
import numpy as np
import pytest
import shapely

from gdal_tools import Layer, features, layers, needs_gdal, run
from support import at, towline
from towline_formats.errors import InputError, InputWarning
from towline_formats.maps import Polyline, dxf, geosoft, gis_writing
from towline_formats.maps import features as map_features
from towline_formats.maps.map_layer import MapLayer, joined
from towline_formats.table import Table
from towline_processing.engine import stored_layers
from towline_processing.engine.records import Record, Trace

POINTS = Table({"GpsE": [500000.0, 500010], "GpsN": [6200000.0, 6200020]})


@needs_gdal
@pytest.mark.parametrize("name", ["Tromsø Süd", "Łódź 1", "Галс 1", "Œuvre", "Γραμμή", "表示ソ線", "Галс Ø 東"])
def test_a_name_survives_in_dxf(tmp_path, name):
    dxf.write(path := tmp_path / "a.dxf", [Polyline(name, POINTS)])
    read = features(path, quiet=name != "Галс Ø 東")  # no code page holds this one, and GDAL warns of UTF-8
    assert ({each["Layer"] for each in read}, {each["Text"] for each in read}) == ({name}, {"", name})
    assert [(each.dxf.layer, each.dxf.text) for each in ezdxf.readfile(path).query("TEXT")] == [(name, name)]
    assert map_features.read(path)[0].line.name == name


@needs_gdal
def test_awkward_attributes_keep_their_values(tmp_path):
    table = Table(
        {"GpsE": [1.0, np.nan], "GpsN": [2.0, 3], "fid": [7, 7], "FID": [True, False], "Pair": [[1.5, 2], [np.inf, 4]],
         "VeryLongTitle1": np.array([2**31, 0], np.uint32), "VeryLongTitle2": ["'; drop table x", "Я" * 200],
         "GpsTime": [at("2026-03-01T10:00:00.1236"), at("NaT")]}
    )  # fmt: skip
    layer = MapLayer.points("odd", table)
    gis_writing.write_geopackage(tmp_path / "a.gpkg", [layer], "EPSG:2263")
    with pytest.warns(InputWarning, match="cut to the 254 bytes"):
        gis_writing.write_shapefile(tmp_path / "a.shp", layer, "EPSG:2263")
    first, second = (list(each.values()) for each in features(tmp_path / "a.gpkg"))
    assert first == [
        "POINT (1 2)",
        "1",
        "2",
        "7",
        "1",
        "1.5",
        "2",
        "2147483648",
        "'; drop table x",
        "2026/03/01 10:00:00.124+00",
    ]
    assert second == ["", "", "3", "7", "0", "", "4", "0", "Я" * 200, ""]
    assert list(features(tmp_path / "a.shp")[1].values())[-2:] == ["Я" * 127, ""]
    assert layers(tmp_path / "a.shp") == {"a": Layer("Point", 2, 2263)}


@needs_gdal
def test_an_area_keeps_its_hole_and_an_empty_layer_its_kind(tmp_path):
    frame = shapely.box(0, 0, 10, 10) - shapely.box(4, 4, 6, 6)
    content = [MapLayer.areas("cover", [frame], Table({"Kind": ["once"]})), MapLayer.points("none", Table())]
    gis_writing.write_geopackage(path := tmp_path / "a.gpkg", content, "EPSG:32631")
    assert layers(path) == {"cover": Layer("Multi Polygon", 1, 32631), "none": Layer("Point", 0, 32631)}
    assert shapely.from_wkt(features(path, "cover")[0]["WKT"]).area == 96


def test_a_count_that_one_part_lacks_is_missing_and_not_zero():
    parts = [MapLayer.lines("a", [POINTS], Table({"Count": [3]})), MapLayer.lines("a", [POINTS], Table())]
    np.testing.assert_equal(joined(parts).attributes["Count"], [3, np.nan])
    with pytest.raises(InputError, match="cannot hold both lines and points"):
        joined([*parts, MapLayer.points("a", POINTS)])
    with pytest.raises(InputError, match="cannot be called"):
        MapLayer.points("../a", POINTS)


@needs_gdal
def test_a_plan_without_a_grid_states_none_and_replaces_no_file_unasked(write):
    plan = write("plan.lnw", "LNS 1\nLIN 2\nPTS 500000 6200000\nPTS 500000 6200100\nLNN L1\nEOL\n")
    table = write("plan.dbf", "someone's table")
    assert "plan.dbf: exists" in towline("convert", plan, path := plan.with_suffix(".shp"), expect=2).stderr
    assert table.read_text() == "someone's table"
    write("plan.prj", "of an earlier shapefile")
    assert "states no CRS" in towline("convert", plan, path, "--to", "shp", "--force").stderr
    assert layers(path) == {"plan": Layer("Line String", 1, None)}


def test_ties_are_ties_in_geosoft(tmp_path):
    kinds = {"10": "tie", "T20": None, "30": None, "T40": "line"}
    lines = [Polyline(name, Table(dict(POINTS.items()), {"LineKind": kind})) for name, kind in kinds.items()]
    geosoft.write(tmp_path / "a.xyz", lines)
    geosoft.write(tmp_path / "b.xyz", geosoft.read(tmp_path / "a.xyz"))
    assert (tmp_path / "b.xyz").read_text().splitlines()[1::3] == ["Tie 10", "Tie T20", "Line 30", "Line T40"]


@needs_gdal
def test_a_layer_that_is_written_in_pieces_is_as_if_written_whole(tmp_path):
    """Only the last step has a count, and the first has no features."""
    tables = [Table(), *(Table({"GpsE": [10.0 * n, 10.0 * n + 1], "GpsN": [5.0, 6.0]}) for n in range(3))]
    tables[-1]["Count"], tables[1]["GpsTime"] = [7, 8], [at("2026-03-01T10:00"), at("2026-03-01T10:01")]
    records = [Record("line", f"L{n}", Trace(""), folder=f"L{n}") for n in range(len(tables))]
    for record, table in zip(records, tables, strict=True):
        record.layers = stored_layers.save(tmp_path / record.folder, [MapLayer.points("fixes", table)])
    pieces = list(stored_layers.read(tmp_path, records, most_rows=2))
    assert [len(each.shapes) for each in pieces] == [2, 2, 2]

    gis_writing.write_geopackage(path := tmp_path / "a.gpkg", pieces, "EPSG:32631")
    assert layers(path) == {"fixes": Layer("Point", 6, 32631)}
    assert [(each["WKT"], each["GpsTime"][11:16], each["Count"]) for each in features(path)] == [
        ("POINT (0 5)", "10:00", ""),
        ("POINT (1 6)", "10:01", ""),
        ("POINT (10 5)", "", ""),
        ("POINT (11 6)", "", ""),
        ("POINT (20 5)", "", "7"),
        ("POINT (21 6)", "", "8"),
    ]
    assert [each["Count"] for each in features(path, "-spat", 19, 0, 30, 9)] == ["7", "8"]
    assert "Extent: (0.000000, 5.000000) - (21.000000, 6.000000)" in run("ogrinfo", "-ro", "-so", "-al", path)


def test_two_unlike_layers_of_one_name_are_refused(tmp_path):
    unlike = [MapLayer.lines("a", [POINTS], Table({name: [3]})) for name in ("Count", "Depth")]
    with pytest.raises(InputError, match="two layers are called 'a'"):
        gis_writing.write_geopackage(tmp_path / "a.gpkg", unlike, "EPSG:32631")
    assert not list(tmp_path.iterdir())
