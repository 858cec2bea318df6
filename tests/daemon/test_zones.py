"""Zones: their polygons, when a border counts as crossed, and what that does to the mode."""

import json
import math
import re
import zipfile
from contextlib import closing

import ezdxf
import numpy as np
import pyogrio
import pytest
import shapely

from bridge import EAST, NORTH, START, SURVEY, TO_DEGREES, Bridge, fix
from support import ns, towline
from towline_daemon.switches import orders
from towline_processing import survey
from towline_processing.switching.borders import Border

MODES = """
[bus]
[[mode]]
name = "survey"
[[mode]]
name = "transit"
off = "mag"
[[mode]]
name = "foreign"
watched = ["mag", "echo"]
[[mode]]
name = "port"
others = "off"
watched = "gps"
"""
BASE = re.sub(r'(stream]]\nname = (".*"))', r"\1\nport = \2", SURVEY) + MODES


def corners(points):
    return "[" + ", ".join(f"{{ lat = {lat}, lon = {lon} }}" for lat, lon in points) + "]"


def box(west, south, east, north):
    """In metres from where the ship starts."""
    places = ((west, south), (east, south), (east, north), (west, north))
    return corners(TO_DEGREES.transform(EAST + x, NORTH + y) for x, y in places)


def zone(name, polygon, more='enter = "foreign"'):
    return f'[[zone]]\nname = "{name}"\npolygon = {polygon}\n{more}\n'


class Voyage:
    """The live engine, with a logger that takes its orders. `crossings` are their seconds and causes."""

    def __init__(self, path, now=0.0):
        self.survey, self.bridge = survey.load(path), Bridge(path, now)
        self.changes, self.crossings = [], []

    def sail(self, seconds, track=fix, **instruments):
        engine = self.bridge.engine
        for _ in range(2 * seconds):
            engine.zones.hear_logger(orders.summary(self.survey, self.changes))
            self.bridge.sail(0.5, **{"gps": track, "gps2": None, "mag": None, "echo": None} | instruments)
            if (inside := engine.zones.wanted()) is not None:
                self.changes.append(orders.change_by(orders.SetZones(inside, by="live"), self.survey, self.changes, 0))
                self.crossings.append((self.bridge.now, self.changes[-1].cause))
        return self.crossings

    def close(self):
        self.bridge.close()


@pytest.mark.parametrize(
    ("settings", "entered", "left"),
    [
        ("hysteresis = 10\nhold = 1", 21, 36),
        ("hysteresis = 30\nhold = 1", 21, 46),
        ("hysteresis = 10\nhold = 4", 24, 39),
        ("hysteresis = 10\nhold = 1\nbuffer = 20", 11, 46),
    ],
)
def test_a_border_is_crossed_at_the_right_place_and_time(write, settings, entered, left):
    """At 2 m/s, through a zone from 40 m to 60 m ahead. No heading is needed."""
    path = write("survey.toml", BASE + zone("a", box(-500, 40, 500, 60), f'enter = "foreign"\n{settings}'))
    with closing(Voyage(path)) as voyage:
        seconds, causes = zip(*voyage.sail(50, gyro=None, gyro2=None), strict=True)
    assert causes == ("entered a", "left a")
    assert seconds == pytest.approx((entered + 0.25, left + 0.25), abs=0.3)


@pytest.mark.parametrize(("settings", "count"), [("", 1), ("hysteresis = 0", 4)])
def test_a_track_along_the_edge_switches_once(write, settings, count):
    path = write("survey.toml", BASE + zone("a", box(0, -500, 500, 500), f'enter = "foreign"\n{settings}'))
    with closing(Voyage(path)) as voyage:
        assert len(voyage.sail(80, lambda t: fix(t, east=5 * math.sin(t * math.pi / 20)))) == count


@pytest.mark.parametrize("is_inside", [False, True])
@pytest.mark.parametrize("fault", [{"east": 2000}, {"east": 2000, "quality": 8}, {"quality": 0}])
def test_doubted_positions_switch_nothing(write, is_inside, fault):
    polygon = box(-500, -500, 500, 500) if is_inside else box(1500, -500, 2500, 500)
    with closing(Voyage(write("survey.toml", BASE + zone("a", polygon)))) as voyage:
        crossings = voyage.sail(60, lambda t: fix(t, **fault) if 35 < t < 55 else fix(t))
    assert [cause for _, cause in crossings] == ["entered a"] * is_inside


def test_the_palmer_crosses_a_parallel_and_a_meridian(data, write):
    """She steams south-west, so she enters across 22°00.3' S and leaves across 17°56.7' W."""
    polygon = corners([(-22.005, -17.945), (-22.005, -17), (-23, -17), (-23, -17.945)])
    text = BASE.replace("32631", "32728") + zone("a", polygon, 'enter = "foreign"\nhysteresis = 0')
    (path,) = data.glob("nbp1406/*_s330-*")
    sentences = [line.split()[1] for line in path.read_text().splitlines() if "GGA" in line][:260]
    south = next(n for n, each in enumerate(sentences) if float(each.split(",")[2]) > 2200.3)
    west = next(n for n, each in enumerate(sentences) if float(each.split(",")[4]) > 1756.7)
    midnight = (ns("2014-08-01T00:00:00") - START) // 10**9
    sent = {midnight + second: sentence for second, sentence in enumerate(sentences)}
    with closing(Voyage(write("survey.toml", text), midnight - 0.5)) as voyage:
        crossings = voyage.sail(260, sent.get, gyro=None, gyro2=None)
    assert crossings == [(midnight + south + 5, "entered a"), (midnight + west + 5, "left a")]


def test_nothing_is_logged_between_two_zones_that_meet(write):
    first = zone("a", box(-500, -500, 500, 30), 'enter = "foreign"\nhysteresis = 0\nhold = 1')
    with closing(Voyage(write("survey.toml", BASE + first + zone("b", box(-500, 30, 500, 500))))) as voyage:
        assert [cause for _, cause in voyage.sail(25)] == ["entered a", "left a, entered b"]


ANYWHERE = box(0, 0, 1, 1)
ZONES = zone("harbour", ANYWHERE, 'enter = "port"\nleave = "transit"') + zone("a", ANYWHERE) + zone("b", ANYWHERE)
ZONES += zone("block", ANYWHERE, 'leave = "transit"')


@pytest.mark.parametrize(
    ("steps", "mode", "mag"),
    [
        ("in a", "foreign", "watched"),
        ("in a; in", None, "logged"),
        ("mode transit; in a; in", "transit", "off"),
        ("mode survey; in a; in a b; in b", "foreign", "watched"),
        ("mode survey; in a; in a b; in b; in", "survey", "logged"),
        ("mode survey; in a; in a harbour", "port", "off"),
        ("mode survey; in a harbour; in a", "foreign", "watched"),
        ("mode survey; in a harbour; in a; in", "transit", "off"),
        ("mode survey; in block", "survey", "logged"),
        ("mode survey; in block; in", "transit", "off"),
        ("mode survey; in block a; in a", "foreign", "watched"),
        ("mode survey; mode foreign; in a; in", "survey", "logged"),
        ("mode transit; in a; mode survey; in a", "survey", "logged"),
        ("mode transit; in a; mode survey; in", "survey", "logged"),
        ("mode transit; in a; mode survey; in b", "foreign", "watched"),
        ("mode transit; in a; mode survey; mode foreign; in", "transit", "off"),
        ("in harbour; mode survey; in", "transit", "off"),
        ("mode transit; mag logged; in a", "foreign", "watched"),
        ("mode survey; in a; mag logged; in a block", "foreign", "logged"),
        ("mode survey; in a; mag logged; in b", "foreign", "watched"),
        ("mode survey; mag off; in a; in", "survey", "off"),
        ("mode survey; mag watched; in harbour", "port", "off"),
        ("mode survey; mag off; mode survey", "survey", "logged"),
    ],
)
def test_what_people_and_borders_do_to_the_mode(write, steps, mode, mag):
    settings, changes = survey.load(write("survey.toml", BASE + ZONES)), []
    for verb, *words in map(str.split, steps.split(";")):
        if verb == "in":
            order = orders.SetZones(words, by="live")
        else:
            order = orders.SetMode(*words, by="us") if verb == "mode" else orders.SetSwitch([verb], *words, by="us")
        changes += filter(None, [orders.change_by(order, settings, changes, 0)])
    assert (changes[-1].new.mode, changes[-1].new.of("mag")) == (mode, mag)


def border_of(write, text):
    settings = survey.load(write("survey.toml", BASE + text))
    return Border(settings, settings.zones[0])


FIJI = [(-15, 176), (-15, -177), (-20, -177), (-20, 176)]
LAGOON = [(-17, 179), (-17, -179), (-18, -179), (-18, 179)]
IN_FIJI, NOT_IN_FIJI = (
    [(-16, 180), (-16, -180), (-19, 177), (-19, -178)],
    [(-17.5, 180), (-16, 0), (-16, 175), (16, 180)],
)


@pytest.mark.parametrize(
    ("polygon", "holes", "inside", "outside"),
    [
        (FIJI, [LAGOON], IN_FIJI, NOT_IN_FIJI),
        ([(lat, lon % 360) for lat, lon in FIJI[::-1]], [LAGOON], IN_FIJI, NOT_IN_FIJI),
        ([FIJI[0], (-15, 180), (-15, -180), *FIJI[1:3], (-20, -180), (-20, 180), FIJI[3]], [], IN_FIJI, [(-16, 0)]),
        ([(-60, -180), (-60, 180), (-90, 180), (-90, -180)], [], [(-61, 0), (-70, 180)], [(-59, 0), (61, 0)]),
        ([(80, 0), (80, 120), (80, -120)], [], [(81, 60), (85, 180), (85, 0), (89.9999, 5)], [(79, 60), (-85, 0)]),
    ],
)
def test_polygons_on_the_globe(write, polygon, holes, inside, outside):
    border = border_of(write, zone("a", corners(polygon), f'enter = "port"\nholes = [{",".join(map(corners, holes))}]'))
    assert [place for place in inside + outside if border.has_entered(*place, error=50)] == inside
    assert [place for place in inside + outside if border.has_left(*place)] == outside


def test_metres_reach_across_the_date_line_and_the_judges_error_counts(write):
    """On the equator 0.001° is 111 m."""
    border = border_of(write, zone("a", corners([(-1, 179), (-1, 180), (1, 180), (1, 179)])))
    assert [border.has_left(0, lon) for lon in (-179.9983, -179.9981)] == [False, True]
    assert [border.has_left(0, -179.997, error) for error in (120, 140)] == [True, False]
    assert [border.has_entered(0, 179.999, error) for error in (100, 120)] == [True, False]


OUTLINE = [(490_000, 6_190_000), (510_000, 6_190_000), (510_000, 6_210_000), (490_000, 6_210_000)]
HOLE = [(499_000, 6_199_000), (501_000, 6_199_000), (501_000, 6_201_000), (499_000, 6_201_000)]
NEIGHBOUR = [(520_000, 6_190_000), (530_000, 6_190_000), (530_000, 6_210_000), (520_000, 6_210_000)]


def in_degrees(ring):
    return [TO_DEGREES.transform(*point)[::-1] for point in (*ring, ring[0])]


def write_map(path):
    shapes = {"A": [OUTLINE, HOLE], "B": [NEIGHBOUR]}
    if path.suffix == ".geojson":
        features = [
            {"type": "Feature", "properties": {"Name": name}, "geometry": {"type": "Polygon", "coordinates": rings}}
            for name, rings in ((name, list(map(in_degrees, rings))) for name, rings in shapes.items())
        ]
        path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    elif path.suffix in (".kml", ".kmz"):
        text = '<kml xmlns="http://www.opengis.net/kml/2.2"><Document>'
        for name, rings in shapes.items():
            text += f"<Folder><Placemark><name>{name}</name><Polygon>"
            for side, ring in zip(("outer", "inner"), rings, strict=False):
                points = " ".join(f"{lon},{lat},0" for lon, lat in in_degrees(ring))
                text += (
                    f"<{side}BoundaryIs><LinearRing><coordinates>{points}</coordinates></LinearRing></{side}BoundaryIs>"
                )
            text += "</Polygon></Placemark></Folder>"
        path.write_text(text := f"{text}</Document></kml>")
        if path.suffix == ".kmz":
            with zipfile.ZipFile(path, "w") as archive:
                archive.writestr("doc.kml", text)
    elif path.suffix == ".dxf":
        drawing = ezdxf.new()
        for name, ring in ((name, ring) for name, rings in shapes.items() for ring in rings):
            drawing.modelspace().add_lwpolyline(ring, close=True, dxfattribs={"layer": name})
        drawing.saveas(path)
    elif path.suffix == ".txt":
        rows = ([name, *np.ravel(ring)] for name, rings in shapes.items() for ring in rings)
        path.write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
    else:
        polygons = shapely.to_wkb([shapely.Polygon(rings[0], rings[1:]) for rings in shapes.values()])
        names = [np.array(list(shapes), object)]
        pyogrio.raw.write(path, polygons, names, ["Name"], crs="EPSG:32631", geometry_type="Polygon")


@pytest.mark.parametrize(
    ("suffix", "attribute"),
    [*((each, "Name") for each in ("geojson", "kml", "kmz", "shp", "gpkg")), ("dxf", "Layer"), ("txt", "name")],
)
def test_polygons_from_map_files(write, tmp_path, suffix, attribute):
    write_map(tmp_path / f"waters.{suffix}")
    text = f'[[zone]]\nname = "a"\nenter = "port"\nfile = "waters.{suffix}"\n'
    places = [TO_DEGREES.transform(east, 6_200_000) for east in (489_900, 490_100, 500_000, 525_000)]
    whole, part = (border_of(write, text + select) for select in ("", f'select = {{ {attribute} = "A" }}'))
    assert [whole.has_entered(*place) for place in places] == [False, True, False, True]
    assert [part.has_entered(*place) for place in places] == [False, True, False, False]


def geojson(kind, coordinates):
    return json.dumps({"type": kind, "coordinates": coordinates})


FEATURES = [
    {"type": "Feature", "geometry": {"type": "Polygon", "coordinates": [[[0, 0], [east, 1], [1, 0], [0, 0]]]}}
    for east in (1, "1,5")
]
ONE_DAMAGED = json.dumps({"type": "FeatureCollection", "features": FEATURES})


@pytest.mark.parametrize(
    ("settings", "content", "error"),
    [
        (f"polygon = {corners([(0, 0), (1, 1), (0, 1), (1, 0)])}", "", "zone 'a': its edges cross"),
        (f"polygon = {corners([(0, 0), (100, 1), (0, 1)])}", "", "zone.polygon.lat: expected a number <= 90"),
        (f'polygon = {ANYWHERE}\nleave = "transt"', "", "did you mean 'transit'?"),
        (f'polygon = {ANYWHERE}\nleave = "dark"\n[[mode]]\nname = "dark"\nothers = "off"', "", "every receiver"),
        (f'polygon = {ANYWHERE}\n[[mode]]\nname = "m"\noff = "mag"\nlogged = "mag"', "", "'mag' is also under `off`"),
        ("", "", "give either a `polygon` or a `file`"),
        ('file = "absent.kml"', "", "absent.kml: "),
        ('file = "a.geojson"', '{"type": "Polyg', "a.geojson: cannot be read as a map"),
        ('file = "a.geojson"', geojson("LineString", [[0, 0], [1, 1], [1, 0]]), "no polygon and no closed line"),
        ('file = "a.geojson"', geojson("Polygon", [[[0, 170], [1, 170], [1, 171], [0, 170]]]), "longitude comes first"),
        ('file = "a.geojson"\nselect.state = "A"', geojson("Point", [0, 0]), "no attribute 'state'"),
        ('file = "a.geojson"', ONE_DAMAGED, "the coordinates of 1 of its 2 shapes are missing or damaged"),
        ('file = "a.txt"', "A,3.0,56.0,3.1,56.0,3.1,56.1", "look like degrees"),
    ],
)
def test_check_names_what_is_wrong_with_a_zone(write, settings, content, error):
    for name in ("a.geojson", "a.txt"):
        write(name, content)
    path = write("survey.toml", f'{BASE}[[zone]]\nname = "a"\nenter = "port"\n{settings}')
    assert error in towline("check", path, expect=2).stderr
