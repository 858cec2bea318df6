"""`towline plan`, and its examples in the manual."""

import json
import math

import numpy as np
import pytest
import shapely
from pyproj import Transformer

from page_examples import run_page
from support import towline
from towline_formats.maps import line_plan
from towline_processing import survey
from towline_processing.survey.plan import read_plan

ORIGIN = np.array([600_000.0, 6_200_000.0])
TO_DEGREES = Transformer.from_crs(32631, 4326, always_xy=True).transform
BLOCK = [(0, 0), (1000, 0), (1000, 400), (0, 400), (0, 0)]
ROUTE = [(0, 0), (0, 1000), (600, 1600)]


def degrees(points):
    return [TO_DEGREES(*(ORIGIN + point)) for point in points]


def polygon(*rings):
    return json.dumps({"type": "Polygon", "coordinates": [degrees(ring) for ring in rings]})


def route(points=ROUTE):
    return json.dumps({"type": "LineString", "coordinates": degrees(points)})


@pytest.fixture
def plan(write, tmp_path):
    def make(content, *options, name="in.geojson", crs="EPSG:32631", unit=1.0):
        done = towline("plan", write(name, content), "--crs", crs, "-o", tmp_path / "plan.txt", "--force", *options)
        make.printed = done.stdout + done.stderr
        return {line.name: np.array(line.points) * unit - ORIGIN for line in line_plan.read(tmp_path / "plan.txt")}

    return make


def assert_near(found, expected):
    np.testing.assert_allclose(found, expected, atol=0.02)


@pytest.mark.parametrize(("crs", "unit"), [("EPSG:32631", 1), ("+proj=utm +zone=31 +datum=WGS84 +units=ft", 0.3048)])
def test_lines_run_ins_and_ties_over_a_block(plan, crs, unit):
    lines = plan(polygon(BLOCK), "--spacing", 100, "--run-in", 30, "--tie-spacing", 500, crs=crs, unit=unit)
    assert list(lines) == ["L01", "L02", "L03", "L04", "T01", "T02"]
    assert_near(lines["L01"], [(-30, 350), (1030, 350)])
    assert_near(lines["L04"], [(-30, 50), (1030, 50)])
    assert_near(lines["T01"], [(750, 430), (750, -30)])
    assert "6 lines, 5.16 km" in plan.printed


@pytest.mark.parametrize("bearing", [0, 30, 135, 270])
def test_lines_have_their_bearing_and_spacing_and_cover_the_area(plan, bearing):
    lines = list(plan(polygon(BLOCK), "--spacing", 40, "--bearing", bearing, "--run-in", 40).values())
    for start, end in lines:
        assert math.degrees(math.atan2(*(end - start))) % 360 == pytest.approx(bearing, abs=0.01)
    to_the_right = np.array([math.cos(math.radians(bearing)), -math.sin(math.radians(bearing))])
    assert_near(np.diff([line[0] @ to_the_right for line in lines]), 40)
    swaths = shapely.MultiLineString(lines).buffer(20.02, cap_style="flat")
    assert swaths.covers(shapely.Polygon(BLOCK))


def test_a_hole_cuts_lines_and_run_ins_into_it_are_warned_of(plan):
    area = polygon(BLOCK, [(400, 100), (600, 100), (600, 200), (400, 200), (400, 100)])
    lines = plan(area, "--spacing", 100)
    assert list(lines) == ["L01", "L02", "L03-1", "L03-2", "L04"]
    assert_near([lines["L03-1"], lines["L03-2"]], [[(0, 150), (400, 150)], [(600, 150), (1000, 150)]])
    assert "warning" not in plan.printed
    plan(area, "--spacing", 100, "--run-in", 50)
    assert "the run-ins of 2 lines enter a hole of the area; the first is L03-1" in plan.printed


def test_wing_lines_and_ties_follow_a_centre_line(plan):
    lines = plan(route(), "--spacing", 50, "--width", 120, "--run-in", 10, "--tie-spacing", 1000, "--prefix", "KP_")
    assert list(lines) == ["KP_01", "KP_02", "KP_03", "T01", "T02"]
    step, corner = math.sqrt(0.5), 50 * math.tan(math.radians(22.5))
    assert_near(lines["KP_02"], [(0, -10), (0, 1000), (600 + 10 * step, 1600 + 10 * step)])
    assert_near(lines["KP_01"], [(-50, -10), (-50, 1000 + corner), (600 - 40 * step, 1600 + 60 * step)])
    assert_near(lines["KP_03"][:2], [(50, -10), (50, 1000 - corner)])
    along = (1000 + 600 / step) / 2 - 500
    assert_near(lines["T01"], [(-70, along), (70, along)])
    assert_near(lines["T02"][1] - lines["T02"][0], (140 * step, -140 * step))


def test_corners_may_be_typed_a_row_each(plan):
    rows = "".join(f"P{number};{lat};{lon}\n" for number, (lon, lat) in enumerate(degrees(BLOCK[:4])))
    lines = plan("Corner;Latitude;Longitude\n" + rows, "--spacing", 200, "--file-crs", "EPSG:4326", name="in.csv")
    assert_near(list(lines.values()), [[(0, 300), (1000, 300)], [(0, 100), (1000, 100)]])


@pytest.mark.parametrize("suffix", ["txt", "lnw", "dxf", "kml", "geojson"])
def test_each_output_serves_as_the_surveys_plan(write, tmp_path, suffix):
    path = write("survey.toml", f'[project]\ncrs = "EPSG:23031"\nshift = 1311\nplan = "plan.{suffix}"')
    corners = write("block.txt", "Block " + " ".join(str(each) for corner in BLOCK for each in ORIGIN + corner))
    towline("plan", corners, "--survey", path, "--spacing", 200, "-o", tmp_path / f"plan.{suffix}")
    lines = {line.name: line.points - ORIGIN for line in read_plan(survey.load(path))}
    assert list(lines) == ["L01", "L02"]
    assert_near(lines["L02"], [(0, 100), (1000, 100)])


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        (route(), "--spacing 50", "for a centre line, give --width"),
        (polygon(BLOCK), "--spacing 50 --width 100", "for a polygon, leave out --width"),
        (polygon([BLOCK[at] for at in (0, 2, 1, 3, 0)]), "--spacing 50", "its edges cross"),
        (polygon(BLOCK), "--spacing 0", "--spacing must be more than 0"),
        (polygon(BLOCK), "--spacing nan", "--spacing must be a number"),
        (polygon(BLOCK), "--spacing 0.001", "is the spacing in metres?"),
        (polygon(BLOCK), "--spacing 50 --tie-spacing 90 --prefix t", "must differ"),
        (polygon(BLOCK), "--spacing 50 --select Layer", "as in Layer=BORDER"),
    ],
    ids=lambda value: value[:24],
)
def test_mistakes_are_named_and_write_nothing(write, tmp_path, content, options, words):
    arguments = write("in.geojson", content), "--crs", "EPSG:32631", "-o", tmp_path / "plan.txt", *options.split()
    assert words in towline("plan", *arguments, expect=2).stderr
    assert not (tmp_path / "plan.txt").exists()


def test_a_plan_is_not_replaced_unasked(write):
    old = write("plan.txt", "mine")
    arguments = write("in.geojson", polygon(BLOCK)), "--crs", "EPSG:32631", "--spacing", 50, "-o", old
    assert "use --force" in towline("plan", *arguments, expect=2).stderr
    assert old.read_text() == "mine"


def test_the_manuals_examples(write, tmp_path):
    ring = " ".join(f"{lon},{lat}" for lon, lat in degrees(BLOCK))
    border = f"<outerBoundaryIs><LinearRing><coordinates>{ring}</coordinates></LinearRing></outerBoundaryIs>"
    write(
        "block.kml",
        f'<kml xmlns="http://www.opengis.net/kml/2.2"><Placemark><Polygon>{border}</Polygon></Placemark></kml>',
    )
    write("route.geojson", route())
    write("survey.toml", 'project.crs = "EPSG:32631"')
    run_page("docs/plans.md", tmp_path)
    assert [len(line_plan.read(tmp_path / name)) for name in ("plan.txt", "corridor.lnw")] == [8 + 2, 5]
