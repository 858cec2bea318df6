"""The live map and the helm view, on a laptop and a tablet at once."""

import io
import json
import math
import re
from contextlib import closing
from itertools import combinations

import pyais
import pytest
from PIL import Image
from playwright.sync_api import expect
from pyproj import Geod

from bridge import EAST, NORTH, TO_DEGREES, fix
from browsers import LAPTOP, TABLET, Screens, show_view, wait_until_drawn
from running_ship import RunningShip
from support import nmea, towline, wait_until

MARKUP = '<img src=x onerror="window.broken=1">'
MAP = "const { map } = await import('/static/map.js');"
SETTINGS = """
[[point]]
name = "pole"
offset = { forward = 0 }
sonar_range = 30
[[layer]]
name = "bed"
kind = "xyz"
files = "bed.xyz"
[[layer]]
name = "site"
kind = "shapes"
files = "site.geojson"
[[layer]]
name = "lost"
kind = "shapes"
files = "lost.kml"
[tolerances]
off_line = 2
"""


def degrees(east, north):
    return TO_DEGREES.transform(EAST + east, NORTH + north)[::-1]


@pytest.fixture(scope="module")
def ship(tmp_path_factory):
    """The seabed is deep in its north-eastern quarter. Line A is 3 m to starboard, and line B is far to port."""
    folder = tmp_path_factory.mktemp("ship")
    cells = [(east, north) for east in range(305, 500, 10) for north in range(5, 200, 10)]
    (folder / "bed.xyz").write_text(
        "".join(f"{EAST + e} {NORTH + n} {40 if e > 400 and n > 100 else 20}\n" for e, n in cells)
    )
    corners = [degrees(*each) for each in ((600, 0), (700, 0), (700, 200), (600, 200), (600, 0))]
    zone = {
        "type": "Feature",
        "properties": {"name": MARKUP},
        "geometry": {"type": "Polygon", "coordinates": [corners]},
    }
    (folder / "site.geojson").write_text(json.dumps(zone))
    with closing(RunningShip(folder, SETTINGS, services=())) as running:
        with (folder / "plan.txt").open("a") as plan:
            plan.write(f"B,{EAST - 9000},{NORTH + 9000},{EAST - 9000},{NORTH + 12000}\n")
        for service in ("log", "live", "dashboard"):
            running.start(service, running.survey)
        yield running


@pytest.fixture(scope="module")
def opened(browser, ship):
    with closing(Screens(browser)) as screens:
        yield [screens.open(ship.url, size) for size in (LAPTOP, TABLET)]
        assert screens.faults == []


@pytest.fixture
def pages(opened, ship):
    for action in ({"action": "stop"}, {"action": "select", "name": "A"}):  # whatever the last test has left
        opened[0].request.post(ship.url + "api/action", data=action)
    for page in opened:
        show_view(page, "helm")
        expect(page.locator("#off-value")).to_have_text("3.0 m")
    return opened


def look(page, east, north, scale):
    """Drags the map, so that it stops following, and then goes there."""
    box = page.locator("#map").bounding_box()
    page.mouse.move(box["x"] + 60, box["y"] + 100)
    page.mouse.down()
    page.mouse.move(box["x"] + 90, box["y"] + 100, steps=2)
    page.mouse.up()
    expect(page.locator('.map-buttons [aria-pressed="true"]')).to_have_count(0)
    page.evaluate(f"async () => {{ {MAP} map.look([{EAST + east}, {NORTH + north}], {scale}); }}")
    wait_until_drawn(page)


def pixel(page, east, north):
    return page.evaluate(f"async () => {{ {MAP} return map.pixelOf([{EAST + east}, {NORTH + north}]); }}")


def scale_of(page):
    return page.evaluate(f"async () => {{ {MAP} return map.scale; }}")


def colour_on_screen(page, east, north):
    box, (x, y) = page.locator("#map").bounding_box(), pixel(page, east, north)
    picture = page.screenshot(clip={"x": box["x"] + x, "y": box["y"] + y, "width": 1, "height": 1})
    return Image.open(io.BytesIO(picture)).convert("RGB").getpixel((0, 0))


def is_painted(page, group, east, north):
    return page.evaluate(
        """([group, [x, y]]) => {
            const canvas = document.querySelector(`[data-group="${group}"] canvas`);
            if (!canvas) return false;
            const map = document.querySelector("#map").getBoundingClientRect(), own = canvas.getBoundingClientRect();
            const corner = [x + map.left - own.left - 1, y + map.top - own.top - 1];
            return canvas.getContext("2d").getImageData(...corner, 3, 3).data.some((value) => value > 0);
        }""",
        [group, pixel(page, east, north)],
    )


def is_filled_near_vessel(page, metres, bearing):
    """Wholly, so that a grid line does not count."""
    return page.evaluate(
        f"""async ([east, north]) => {{ {MAP}
            await new Promise(requestAnimationFrame);
            const [x, y] = map.pixelOf([map.origin.at[0] + east, map.origin.at[1] + north]);
            const {{ data }} = document.querySelector(".map-symbols").getContext("2d").getImageData(x - 2, y - 2, 5, 5);
            return data.every((value, at) => at % 4 < 3 || value > 0);
        }}""",
        [metres * math.sin(math.radians(bearing)), metres * math.cos(math.radians(bearing))],
    )


def point_at(page, east, north, has_touch):
    x, y = pixel(page, east, north)
    (page.tap if has_touch else page.hover)("#map", position={"x": x, "y": y})
    wait_until_drawn(page)
    return page.locator(".map-read-out")


def label(page, text):
    return page.locator(".map-labels span", has_text=text)


def north_of(ship):
    return ship.position("vessel")["GpsN"] - NORTH


def test_layers_lie_in_their_place_and_each_browser_chooses_its_own(pages):
    for page in pages:
        look(page, 500, 100, 1)
        expect(label(page, MARKUP)).to_be_visible()
        assert is_painted(page, "layer site", 650, 100) and not is_painted(page, "layer site", 580, 100)
        wait_until(lambda page=page: colour_on_screen(page, 415, 115)[0] + 20 < colour_on_screen(page, 385, 115)[0])
        assert colour_on_screen(page, 415, 85) == colour_on_screen(page, 385, 115) != colour_on_screen(page, 285, 115)
        page.click("#map-layers")
        expect(page.locator("#map-key")).to_contain_text(re.compile(r"bed20 to 40.*lost.*lost.kml: no such file"))
        assert page.evaluate("window.broken") is None
    laptop, tablet = pages
    tablet.get_by_role("checkbox", name="site").uncheck()
    for page in pages:
        page.click("#map-layers")
    assert [is_painted(page, "layer site", 650, 100) for page in (laptop, tablet)] == [True, False]


def test_the_pointer_reads_grid_latitude_range_and_bearing(pages, ship):
    for page, has_touch in zip(pages, (False, True), strict=True):
        look(page, 20_000, 0, 1)
        read_out = point_at(page, 20_050, 40, has_touch)
        expect(read_out).to_contain_text("true from the vessel")
        kilometres, bearing, *minutes, east, north = map(float, re.findall(r"\d+\.\d+", text := read_out.inner_text()))
        assert (east, north) == pytest.approx((EAST + 20_050, NORTH + 40), abs=1.5)
        assert re.search(r"55°[\d.]+′N 003°[\d.]+′E", text)  # noqa: RUF001
        latitude, longitude = TO_DEGREES.transform(east, north)
        assert minutes == pytest.approx([latitude % 1 * 60, longitude % 1 * 60], abs=0.00015)
        azimuth, _, metres = Geod(ellps="WGS84").inv(*degrees(0, north_of(ship)), longitude, latitude)
        assert (kilometres, bearing) == (pytest.approx(metres / 1000, abs=0.01), pytest.approx(azimuth, abs=0.15))


def test_two_fingers_zoom_and_so_does_the_wheel(pages):
    laptop, tablet = pages
    for page in pages:
        look(page, 0, 0, 1)
    box, touch = tablet.locator("#map").bounding_box(), tablet.context.new_cdp_session(tablet)
    for kind, apart in (("touchStart", 40), ("touchMove", 80), ("touchMove", 120), ("touchEnd", None)):
        fingers = [{"x": box["x"] + 250 + side * apart, "y": box["y"] + 200} for side in (-1, 1)] if apart else []
        touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})
    wait_until(lambda: scale_of(tablet) == pytest.approx(3, rel=0.02))
    assert (scale_of(laptop), tablet.evaluate("visualViewport.scale")) == (1, 1)
    laptop.mouse.wheel(0, 200)
    wait_until(lambda: scale_of(laptop) < 0.9)


def test_ais_ships_have_their_place_and_name_and_we_are_none_of_them(pages, ship):
    longitude, latitude = degrees(-1000, 0)
    report = {"type": 1, "mmsi": 219000123, "lat": latitude, "lon": longitude, "speed": 2, "course": 90, "heading": 85}
    name, own = {"type": 5, "mmsi": 219000123, "shipname": "NORDIC STAR"}, report | {"mmsi": 219000999}
    for content, kind in ((own, "VDO"), (report, "VDM"), (name, "VDM")):
        for sentence in pyais.encode_dict(content, sentence_type=kind):
            ship.wires["gyro"].write(sentence.encode() + b"\r\n")
    for page, has_touch in zip(pages, (False, True), strict=True):
        look(page, -1000, 0, 1)
        expect(label(page, "NORDIC STAR")).to_be_visible()
        expect(point_at(page, -1000, 0, has_touch)).to_contain_text("NORDIC STAR · MMSI 219000123 · 2.0 kn · 090°")
        assert label(page, "219000999").count() == 0
        assert is_painted(page, "ships", -825, 0) and not is_painted(page, "ships", -805, 0)  # 185 m in 3 minutes


def test_all_marks_are_drawn_and_their_labels_do_not_collide(pages, ship):
    north = north_of(ship)
    for number in range(25):
        pages[0].request.post(ship.url + "api/action", data={"action": "mark", "comment": f"buoy {number}"})
    marks = pages[0].request.get(ship.url + "api/marks").json()["marks"]
    first = marks[0]
    at_its_place = "|".join(str(each["id"]) for each in marks if each["GpsN"] < first["GpsN"] + 0.5)
    for page, has_touch in zip(pages, (False, True), strict=True):
        look(page, 0, north, 2)
        expect(label(page, f"#{marks[-1]['id']}")).to_be_visible()
        boxes = page.locator(".map-labels span, .map-buttons, .map-read-out").evaluate_all(
            "(nodes) => nodes.map((node) => node.getBoundingClientRect().toJSON())"
        )
        assert len(boxes) > 5
        for a, b in combinations(boxes, 2):
            assert min(a["right"], b["right"]) <= max(a["left"], b["left"]) or min(a["bottom"], b["bottom"]) <= max(
                a["top"], b["top"]
            )
        look(page, 0, first["GpsN"] - NORTH, 100)
        expect(point_at(page, 0, first["GpsN"] - NORTH - 0.05, has_touch)).to_contain_text(
            re.compile(f"Mark ({at_its_place}) .*buoy")
        )


def test_positions_have_their_source_and_error_ellipse(pages, ship):
    """The receiver says that it is out by 6 m along a bearing of 60 degrees, and by 1 m across it."""

    def with_errors(seconds):
        gga = fix(seconds, quality=4)
        return nmea(f"GPGST,{gga.split(',')[1]},1.0,6.0,1.0,60.0,3.1,5.2,3.0") + "\r\n" + gga

    ship.instruments["gps"] = with_errors
    try:
        wait_until(lambda: ship.position("vessel").get("ErrMajor", 0) > 5.9)
        for page in pages:
            look(page, 0, north_of(ship), 4)
            page.click("#follow")
            expect(label(page, "vessel · gps, RTK fixed")).to_be_visible()
            expect(label(page, "fish · layback")).to_be_visible()
            inside = [is_filled_near_vessel(page, *each) for each in ((12, 60), (17, 60), (12, 300))]
            assert inside == [True, False, False]
    finally:
        ship.instruments["gps"] = fix


def test_a_line_gives_coverage_as_wide_as_the_range_and_its_alarm_reaches_the_helm(pages, ship):
    wait_until(lambda: north_of(ship) > 12)
    before = north_of(ship)
    towline("line", ship.survey, "start", "A")
    start = north_of(ship)
    for page in pages:
        expect(page.locator("#helm-alarms")).to_have_text("vessel: 3.0 m left of line A; the limit is 2 m")
        expect(page.locator("#helm-figures")).to_contain_text(re.compile(r"Line bearing000°.*Speed3\.9 kn"))
        look(page, 0, start, 4)
        wait_until(lambda page=page: is_painted(page, "new coverage", -28, start + 4))
    towline("line", ship.survey, "stop")
    end = north_of(ship)
    for page in pages:
        wait_until(lambda page=page: is_painted(page, "coverage", 28.5, start + 4))
        beyond = [(31.5, start + 4), (-31.5, start + 4), (20, before - 3), (20, end + 3)]
        assert [is_painted(page, "coverage", *each) for each in beyond] == [False] * 4


def test_between_lines_the_helm_is_led_to_the_run_in(pages, ship):
    towline("line", ship.survey, "select", "B")
    for page in pages:
        page.click("#fit-plan")
        page.click("#follow")
        expect(page.locator("#off-side")).to_have_text("steer left")
        expect(page.locator("#off-value")).to_have_text(re.compile(r"◀ 4[5-7]°"))
        expect(page.locator("#helm-figures")).to_contain_text(
            re.compile(r"Course to steer31[3-5]°.*To run-in12\.\d\d km")
        )
        expect(label(page, "run-in")).to_be_visible()
        overflows = page.locator("main, #helm-panel, #helm-figures dd, #steering dd").evaluate_all(
            "(nodes) => nodes.filter((node) => node.scrollWidth > node.clientWidth).map((node) => node.textContent)"
        )
        assert overflows == []


def test_a_long_line_name_is_shown_to_its_end_and_moves_nothing(pages, ship):
    before = [page.locator("#map").bounding_box() for page in pages]
    pages[0].request.post(ship.url + "api/action", data={"action": "start", "name": "BLOCK7_MAG_0123A_RERUN"})
    for page, box in zip(pages, before, strict=True):
        expect(name := page.locator("#line-name")).to_have_text("BLOCK7_MAG_0123A_RERUN")
        assert name.evaluate("(node) => node.scrollWidth <= node.clientWidth && node.scrollHeight <= node.clientHeight")
        assert page.locator("#map").bounding_box() == box


def test_the_cursors_moment_is_shown_on_the_track_from_before_the_page_was_opened(pages, ship):
    wait_until(lambda: north_of(ship) > 20)
    for page in pages:
        page.reload()
        show_view(page, "history")
        _, north, time = page.request.get(ship.url + "api/history/tracks").json()["tracks"]["vessel"][0]
        page.evaluate(f"async () => (await import('/web/cursor.js')).setCursor({time + 4})")
        look(page, 0, north - NORTH + 8, 6)
        shown = label(page, "vessel at ")
        expect(shown).to_be_visible()
        wait_until(lambda page=page, north=north: is_painted(page, "tracks", 0, north - NORTH + 2))
        _, y = pixel(page, 0, north - NORTH + 8)
        box, whole = shown.bounding_box(), page.locator("#map").bounding_box()
        assert abs(box["y"] + box["height"] / 2 - whole["y"] - y) < 40
        page.evaluate("async () => (await import('/web/cursor.js')).setCursor(null)")
        expect(shown).to_have_count(0)
