"""The map's scripts in one HTML file that has no server, as a report holds them."""

import base64
import json
from contextlib import closing

import numpy as np
import pytest
from playwright.sync_api import expect
from pyproj import Geod

from towline_formats.maps import Grid, Placement
from towline_processing import web
from towline_processing.geodesy import Projection
from towline_processing.geodesy.patch import patch_around
from towline_processing.report import map_layers


def as_url(content, kind):
    return f"data:{kind};base64,{base64.b64encode(content).decode()}"


@pytest.fixture(scope="module")
def page(browser, tmp_path_factory):
    modules = {
        path.name: as_url(path.read_bytes().replace(b'from "./', b'from "'), "text/javascript")
        for path in web.FOLDER.glob("*.js")
    }
    styles = (web.map_library() / "leaflet.css").read_text("utf-8") + (web.FOLDER / "survey-map.css").read_text("utf-8")
    path = tmp_path_factory.mktemp("map") / "map.html"
    path.write_text(
        f'<!doctype html><meta charset="utf-8"><style>{styles} :root {{ --sea: #fff; --text: #000 }}</style>'
        f'<script type="importmap">{json.dumps({"imports": modules})}</script>'
        f"<script>{(web.map_library() / 'leaflet.js').read_text('utf-8')}</script>"
        '<div id="map" style="width: 600px; height: 400px"></div>',
        "utf-8",
    )
    with closing(browser.new_context(offline=True)) as context:
        page = context.new_page()
        page.goto(path.as_uri())
        yield page


def test_the_map_needs_no_server(page):
    grid = Grid(np.array([[1.0, 2.0]]), Placement(100, 0, 0, -100, 500_050, 6_000_050))
    png, _ = map_layers.picture([grid], np.array([[(500_050, 6_000_050), (500_150, 6_000_050)]]))
    shapes = [
        {"image": as_url(png, "image/png"), "box": map_layers.box_of([grid])},
        {"line": [(500_000, 6_000_000), (500_200, 6_000_100)], "label": "<b>L1</b>"},
    ]
    page.evaluate(
        """async (shapes) => {
            const map = new (await import("survey-map.js")).SurveyMap(document.querySelector("#map"));
            map.set("all", shapes);
            map.look([500100, 6000050], 2);
        }""",
        shapes,
    )
    expect(page.locator(".map-labels")).to_have_text("<b>L1</b>")
    expected = {"x": 8 + 100, "y": 8 + 100, "width": 400, "height": 200}
    assert page.locator("img.map-picture").bounding_box() == pytest.approx(expected, abs=1)


@pytest.mark.parametrize(
    ("crs", "latitude", "longitude"),
    [("EPSG:32728", -34.2, -17.9), ("EPSG:32660", 52, 179.9), ("EPSG:3413", 89.8, 20), ("EPSG:2263", 40.5, -73.8)],
    ids=["south", "date line", "pole", "feet"],
)
def test_latitude_range_and_bearing_agree_with_proj(page, crs, latitude, longitude):
    grid = Projection(crs, (latitude, longitude))
    patch = patch_around(grid, *map(float, grid.to_grid(latitude, longitude)))
    points = patch["middle"] + np.random.default_rng(1).uniform(-1, 1, (200, 2)) * patch["reach"]
    assert patch["reach"] * grid.metres_per_unit == pytest.approx(100_000)
    found = np.array(
        page.evaluate(
            """async ([terms, points]) => {
                const { Patch, rangeAndBearing } = await import("map-geography.js"), patch = new Patch(terms);
                const from = patch.geographic(terms.middle);
                const places = points.map((point) => patch.geographic(point));
                return places.map((to) => [...to, ...Object.values(rangeAndBearing(from, to))]);
            }""",
            [patch, points.tolist()],
        )
    )
    ellipsoid, ones = Geod(ellps="WGS84"), np.ones(len(points))
    true_latitude, true_longitude = grid.to_geographic(*points.T)
    assert ellipsoid.inv(found[:, 1], found[:, 0], true_longitude, true_latitude)[2].max() < 0.02
    bearing, _, metres = ellipsoid.inv(longitude * ones, latitude * ones, true_longitude, true_latitude)
    assert np.abs(found[:, 2] - metres).max() < 0.1
    assert np.abs((found[:, 3] - bearing + 180) % 360 - 180).max() < 0.001


def test_positions_are_written_with_their_hemisphere_and_no_sixtieth_minute(page):
    written = page.evaluate("async () => (await import('map-geography.js')).degreesAndMinutes([-33.9999999, -7.5])")
    assert written == "34°00.0000\N{PRIME}S 007°30.0000\N{PRIME}W"
