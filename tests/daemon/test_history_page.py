"""Charts of a cruise that is over, on a laptop and a tablet at once."""

import re
from itertools import pairwise

import pytest
from playwright.sync_api import expect

from browsers import LAPTOP, TABLET, Screens
from past_ship import PastShip
from support import Service, free_port, nmea

MANY = [f"other.{name}" for name in ("EchoDepth", "WaterDepth")] + [
    f"{source}.{name}" for source in ("gps", "@vessel", "@fish") for name in ("GpsLat", "GpsLon")
]


def sounder(seconds):
    return not 1200 <= seconds < 1800 and nmea(f"SDDPT,{90.0 if seconds == 2400 else 40.0},2.0")


@pytest.fixture(scope="module")
def cruise(tmp_path_factory):
    """From 10:00 to 11:00 UTC."""
    port = free_port()
    more = f'[bus]\naddress = "ipc://bus"\n[dashboard]\nport = {port}\ncharts = ["other.EchoDepth", "gyro.GpsHeading"]'
    past = PastShip(tmp_path_factory.mktemp("past"), more).log(0, 3600, other=sounder)
    past.url, past.service = f"http://127.0.0.1:{port}/", Service(past.path, "dashboard")
    past.service.wait_for("the dashboard is at")
    yield past
    past.service.kill()


@pytest.fixture(scope="module")
def both(browser, cruise):
    screens = Screens(browser)
    yield screens.both(cruise.url, "history")
    screens.close()
    assert screens.faults == []


@pytest.fixture(params=[0, 1], ids=["laptop", "tablet"])
def page(request, both):
    page = both[request.param]
    page.select_option("#span", "cruise")
    page.click("#now")
    page.evaluate("document.getElementById('charts').scrollTop = 0")
    expect(area(page, "other.EchoDepth")).to_have_attribute("aria-label", re.compile("80"))
    return page


def area(page, key):
    return page.locator(f'.chart[data-key="{key}"] .chart-area')


def time_labels(page):
    return page.locator(".chart-times .chart-area")


def point_at(page, share):
    """That share of the way along the first chart's time axis."""
    box = page.locator(".chart .u-over").first.bounding_box()
    return box["x"] + share * box["width"], box["y"] + box["height"] / 2


def press_at(page, share):
    (page.touchscreen.tap if page.viewport_size == TABLET["viewport"] else page.mouse.click)(*point_at(page, share))


def inked_columns(page, key):
    """For each column of pixels between the axes, how many have the line's colour."""
    return area(page, key).evaluate(
        """(area) => {
            const canvas = area.querySelector("canvas"), over = area.querySelector(".u-over");
            const pen = canvas.getContext("2d");
            const { data, width } = pen.getImageData(over.offsetLeft, 0, over.offsetWidth, canvas.height);
            const counts = Array(width).fill(0);
            for (let at = 0; at < data.length; at += 4)
                counts[(at / 4) % width] += data[at + 3] > 100 && data[at + 2] > 200;
            return counts;
        }"""
    )


def test_the_cruise_is_drawn_with_its_gap_and_its_spike(page):
    ink = inked_columns(page, "other.EchoDepth")
    minute = len(ink) / 60
    assert not any(ink[round(21 * minute) : round(29 * minute)])
    assert all(ink[round(minute) : round(19 * minute)])
    assert ink.index(max(ink)) / minute == pytest.approx(40, abs=0.5)


def test_a_heading_passes_north_without_a_leap(page):
    labels = area(page, "gyro.GpsHeading").get_attribute("aria-label").split(" | ")
    assert {(float(label) + 5) % 360 <= 10 for label in labels} == {True}
    assert float(labels[0]) > 350 > 10 > float(labels[-1])
    assert all(inked_columns(page, "gyro.GpsHeading")[2:-2])


def test_one_cursor_reads_utc_and_every_chart(page):
    press_at(page, 0.25)
    expect(page.locator("#chart-caption")).to_have_text(re.compile(r"2026-03-01 10:1(4:5|5:0)\d\.\d UTC"))
    expect(page.locator('.chart[data-key="other.EchoDepth"] b')).to_have_text("40.0 m")
    expect(page.locator('.chart[data-key="gyro.GpsHeading"] b')).to_have_text(re.compile(r"[234]\.\d.* deg"))
    assert len({mark.bounding_box()["x"] for mark in page.locator(".chart .chart-cursor").all()}) == 1
    press_at(page, 25 / 60)
    expect(page.locator('.chart[data-key="other.EchoDepth"] b')).to_have_text("– m")  # noqa: RUF001
    page.click("#drop-cursor")
    expect(page.locator("#chart-caption")).to_contain_text("UTC 2026-03-01")


def test_charts_zoom_and_pan(page):
    x, y = point_at(page, 40 / 60)
    if page.viewport_size == LAPTOP["viewport"]:
        page.mouse.move(x, y)
        for _ in range(10):
            page.mouse.wheel(0, -100)
    else:
        fingers = page.context.new_cdp_session(page)
        for kind, apart in [("touchStart", 12), *(("touchMove", each) for each in range(22, 140, 10)), ("touchEnd", 0)]:
            touches = [{"x": x + side * apart, "y": y} for side in (-1, 1) if apart]
            fingers.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": touches})
    expect(time_labels(page)).to_have_attribute("aria-label", re.compile(r"^10:3[5-9].*10:40"))
    expect(page.locator("#now")).to_have_attribute("aria-pressed", "false")
    page.mouse.move(*point_at(page, 0.02))
    page.mouse.down()
    page.mouse.move(*point_at(page, 0.98), steps=3)
    page.mouse.up()
    expect(time_labels(page)).to_have_attribute("aria-label", re.compile(r"^10:(2[5-9]|3[0-3])"))
    expect(area(page, "other.EchoDepth")).not_to_have_attribute("aria-label", re.compile("80"))
    page.click("#now")
    expect(time_labels(page)).to_have_attribute("aria-label", re.compile(r"10:5[6-9][:\d]*$"))


def test_many_charts_all_stay_and_no_labels_collide(page):
    keys = [*MANY, "gps.GpsSatNum", "@vessel.GpsN", "@vessel.GpsSpeed"]
    for key in keys:
        page.select_option("#add-chart", key)
    expect(page.locator('.chart[data-key="@vessel.GpsSpeed"] b')).to_contain_text("kn")
    expect(page.locator(".chart")).to_have_count(12)
    expect(page.locator('.chart[data-key="@vessel.GpsSpeed"]')).to_be_in_viewport()
    expect(time_labels(page)).to_be_in_viewport()
    page.evaluate(
        """() => {
            window.labels = new Map();
            const { fillText, clearRect } = CanvasRenderingContext2D.prototype;
            CanvasRenderingContext2D.prototype.clearRect = function (...box) {
                labels.set(this.canvas, []);
                clearRect.apply(this, box);
            };
            CanvasRenderingContext2D.prototype.fillText = function (text, x, y) {
                const size = this.measureText(text);
                const box = [x - size.actualBoundingBoxLeft, x + size.actualBoundingBoxRight,
                    y - size.actualBoundingBoxAscent, y + size.actualBoundingBoxDescent];
                if (text) labels.get(this.canvas)?.push(box);
                fillText.call(this, text, x, y);
            };
        }"""
    )
    page.click("#now")
    drawn = page.evaluate(
        """[...labels].filter(([canvas]) => canvas.closest("#charts"))
            .map(([canvas, boxes]) => [canvas.width, canvas.height, boxes])"""
    )
    assert len(drawn) == 13
    for width, height, boxes in drawn:
        assert len(boxes) >= 2
        assert all(left >= 0 and right <= width and top >= 0 and bottom <= height for left, right, top, bottom in boxes)
        for first, second in pairwise(boxes):
            assert first[1] < second[0] or first[3] < second[2] or second[3] < first[2]
    assert min(each.bounding_box()["height"] for each in page.locator(".chart").all()) >= 90
    for button in page.locator(".chart button").all()[:1:-1]:
        button.dispatch_event("click")


def test_a_restart_loses_nothing_even_with_a_damaged_archive(cruise, both):
    cruise.service.kill()
    for page in both:
        expect(page.locator("#banner")).to_contain_text("NO CONNECTION")
    for path in cruise.folder.glob("live.history*"):
        path.write_bytes(b"damaged" * 1000)
    cruise.service = Service(cruise.path, "dashboard").wait_for("the dashboard is at")
    for page in both:
        page.reload()
        expect(area(page, "other.EchoDepth")).to_have_attribute("aria-label", re.compile("80"))
    tracks = both[0].request.get(f"{cruise.url}api/history/tracks").json()["tracks"]
    assert tracks["vessel"][-1][1] - tracks["vessel"][0][1] == pytest.approx(2 * 3598, abs=0.1)
    for query in ("charts?start=2&end=1", "charts?points=0", "tracks?west=1", "positions", "positions?time=nan"):
        assert both[0].request.get(f"{cruise.url}api/history/{query}").status == 400
