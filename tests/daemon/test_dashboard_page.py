"""The page, in headless Chromium, on the real services."""

import re
from contextlib import closing

import pytest
from playwright.sync_api import expect

from bridge import EAST, NORTH, fix, seaspy
from browsers import show_view
from dive import psonlld
from running_ship import RunningShip
from support import free_port, wait_until
from towline_processing import survey, watch_log

TOKEN = "correct-horse-battery"
MARKUP = '<img src=x onerror="window.broken=1"><b>bold</b>'


@pytest.fixture(scope="module")
def ship(tmp_path_factory):
    settings = f'port = {free_port()}\ntoken = "{TOKEN}"'
    with closing(RunningShip(tmp_path_factory.mktemp("ship"), dashboard=settings)) as running:
        yield running


@pytest.fixture
def page(screens, ship):
    page = screens.open(ship.url)
    expect(page.locator("#off-value")).to_have_text("3.0 m")
    return page


def sign_in(page):
    page.evaluate(f"localStorage.setItem('towline.token', '\"{TOKEN}\"')")


def wait_for_colour(page, canvas, colour):
    """Until a canvas shows one of the theme's colours. Thin lines are blended, so near is enough."""
    page.wait_for_function(
        """([selector, name]) => {
            const canvas = document.querySelector(selector);
            const hex = getComputedStyle(canvas).getPropertyValue(name).trim();
            const wanted = [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16));
            const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
            let count = 0;
            for (let at = 0; at < data.length; at += 4)
                count += data[at + 3] > 64 && wanted.every((part, index) => Math.abs(data[at + index] - part) < 24);
            return count > 3;
        }""",
        arg=[canvas, colour],
    )


def test_the_watch_at_a_glance(page):
    expect(page.locator("#off-side")).to_have_text("left of line")
    expect(page.locator("#advice")).to_contain_text("steer right")
    assert page.locator("#bar-mark").bounding_box()["x"] < page.locator("#bar-zero").bounding_box()["x"]
    expect(page.locator("#readouts")).to_contain_text("40.0 m")
    expect(page.locator("#clocks")).to_contain_text("Unsynchronised")
    expect(page.locator('.tile[data-key="gyro"]')).to_contain_text(re.compile(r"gyro[\d.]+ Hz.* s ago\$HEHDT"))
    expect(page.locator("#map")).to_have_attribute("aria-label", re.compile(r"scale of \d+ k?m"))
    wait_for_colour(page, "#map .map-symbols", "--accent")
    wait_for_colour(page, "#map .map-symbols", "--fish")
    expect(page.locator("#banner")).to_be_hidden()


@pytest.mark.parametrize(("width", "height"), [(1366, 700), (1024, 768), (820, 1180), (420, 900)])
def test_it_fits_a_laptop_and_a_tablet(page, width, height):
    page.set_viewport_size({"width": width, "height": height})
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert page.locator("#map").bounding_box()["height"] > 200
    for panel in ("#steering", "#tiles"):
        assert page.locator(panel).evaluate("(node) => node.scrollHeight <= node.clientHeight + 1")
    assert width < 1300 or page.evaluate("document.documentElement.scrollHeight") <= height


def test_each_browser_has_its_own_view_and_keeps_it(screens, ship):
    laptop, tablet = screens.both(ship.url)
    show_view(tablet, "helm")
    tablet.reload()
    expect(tablet.locator("#helm-panel")).to_be_visible()
    expect(tablet.locator("#controls")).to_be_hidden()
    expect(laptop.locator("#helm-panel")).to_be_hidden()
    for page in (laptop, tablet):
        expect(page.locator("#off-value")).to_have_text("3.0 m")


def test_theme_and_charts_are_remembered_and_charts_have_their_past(page):
    def brightness():
        return int(re.findall(r"\d+", page.evaluate("getComputedStyle(document.body).backgroundColor"))[0])

    assert brightness() < 40
    page.click("#theme")
    page.select_option("#add-chart", "gps.GpsSatNum")
    page.get_by_label("Remove mag · Depth").click()
    page.reload()
    expect(page.locator('.chart[data-key="gps.GpsSatNum"] b')).to_have_text("9.00")
    expect(page.locator('.chart[data-key="mag.Depth"]')).to_have_count(0)
    assert brightness() > 200
    wait_for_colour(page, '.chart[data-key="gps.GpsSatNum"] canvas', "--accent")


def test_buttons_ask_for_the_token_once_and_comments_stay_text(page, ship):
    page.fill("#comment", MARKUP)
    page.click("#mark")
    page.fill("#token", TOKEN)
    page.press("#token", "Enter")
    expect(page.locator("#past")).to_contain_text(MARKUP)
    page.click("#line-button")
    expect(page.locator("#line-state")).to_have_text("On line")
    page.reload()
    page.get_by_role("button", name="Stop line").click()
    expect(page.locator("#line-button")).to_have_text("Start line")
    assert "\tA\t" in (ship.folder / "lines.txt").read_text()
    assert watch_log.rows(survey.load(ship.survey), "events")[-1]["comment"] == MARKUP
    expect(page.locator("#survey-name")).to_have_text("<i>Block 7</i>")
    assert (page.locator("main img").count(), page.evaluate("window.broken")) == (0, None)


def test_instrument_bytes_stay_text_in_the_raw_view(page, ship):
    ship.wires["mag"].write(MARKUP.encode() + b"\x00\xff\r\n")
    page.click('.tile[data-key="mag"]')
    expect(page.locator("#raw-lines")).to_contain_text(MARKUP + "\\x00\\xff")
    assert (page.locator("#raw-view img").count(), page.evaluate("window.broken")) == (0, None)


def test_an_alarm_sounds_is_acknowledged_and_clears(page, ship):
    sign_in(page)
    page.evaluate(
        "() => { window.beeps = 0; OscillatorNode.prototype.start = OscillatorNode.prototype.stop = () => beeps++; }"
    )
    page.click("#sound")
    ship.instruments["mag"] = lambda seconds: seaspy(seconds, signal=50)
    try:
        alarm = page.locator("#alarms li", has_text="signal is down to 50")
        expect(alarm).to_have_class("new")
        expect(page.locator('.tile[data-key="mag"]')).to_have_attribute("data-level", "warning")
        page.wait_for_function("() => beeps > 0")
        alarm.get_by_label("Acknowledge").click()
        expect(alarm).not_to_have_class("new")
    finally:
        ship.instruments["mag"] = seaspy
    expect(page.locator("#past")).to_contain_text("Cleared · mag")


def test_stale_data_look_stale(page, ship):
    ship.instruments["mag"] = None
    try:
        expect(page.locator('.tile[data-key="mag"]')).to_have_attribute("data-level", "alarm")
        expect(page.locator('.chart[data-key="mag.MagAbsT"] b')).to_have_class("stale")
        expect(page.locator("#readouts dd.stale")).to_have_count(4)
    finally:
        ship.instruments["mag"] = seaspy
    expect(page.locator("#readouts dd.stale")).to_have_count(0)


@pytest.mark.parametrize(
    ("service", "words"),
    [("dashboard", "NO CONNECTION"), ("live", "towline live is not running"), ("log", "is not heard")],
)
def test_a_lost_service_is_unmistakable_and_heals_itself(page, ship, service, words):
    ship.crash(service)
    expect(page.locator("#banner")).to_contain_text(words)
    expect(page.locator("#tiles" if service == "log" else "#steering")).to_have_css("opacity", "0.35")
    ship.restart(service)
    expect(page.locator("#banner")).to_be_hidden()
    expect(page.locator("#off-value")).to_have_text("3.0 m")


def test_a_derived_value_has_a_tile_and_a_chart_and_expires(browser, tmp_path):
    more = '[[derived]]\nname = "clearance"\nformula = "100 * mag.Altitude"\nunit = "cm"\n'
    with closing(RunningShip(tmp_path, more)) as ship, closing(browser.new_context()) as context:
        page = context.new_page()
        page.goto(ship.url)
        tile, charted = page.locator("#derived .tile"), page.locator('.chart[data-key="clearance.Value"] b')
        expect(tile).to_contain_text("900.00 cm")
        tile.click()
        expect(charted).to_have_text(re.compile(r"900\.0+ cm"))
        ship.instruments["mag"] = None
        expect(tile).to_contain_text("nothing from mag.Altitude")
        expect(tile).not_to_contain_text("900")
        expect(charted).to_have_class("stale")


def test_a_doubted_receiver_can_be_believed(browser, tmp_path):
    with closing(RunningShip(tmp_path)) as ship, closing(browser.new_context()) as context:
        page = context.new_page()
        page.goto(ship.url)
        expect(page.locator("#readouts")).to_contain_text(re.compile(r"Err953\.\d\d m"))
        wait_until(lambda: ship.position("vessel").get("GpsN", 0) > NORTH + 8)
        ship.instruments["gps"] = lambda t: fix(t, east=-400)
        expect(page.locator("#alarms")).to_contain_text("its fixes are not used: the position jumped by")
        page.on("dialog", lambda dialog: dialog.accept())
        page.get_by_role("button", name="Believe").click()
        expect(page.locator(".map-read-out")).to_contain_text(f"E {EAST - 400:.1f}")
        expect(page.locator("#past")).to_contain_text("The watch believes gps")


def test_a_body_without_a_cable_is_on_the_map(browser, tmp_path):
    rov = '[[towed]]\nname = "rov"\nusbl = "mag"\n'
    with closing(RunningShip(tmp_path, rov)) as ship, closing(browser.new_context()) as context:
        ship.instruments["mag"] = lambda t: psonlld(t, 40 + 2j * t, depth=80.0)
        page = context.new_page()
        page.goto(ship.url)
        expect(page.locator("#readouts")).to_contain_text(re.compile(r"rov distance40 m.*rov depth80.0 m"))
        expect(page.locator("#cable-body option")).to_have_text(["fish"])
        assert ship.position("rov")["GpsE"] == pytest.approx(EAST + 40, abs=0.1)


def test_a_mode_and_a_switch_are_set_without_live(browser, tmp_path):
    modes = '[[mode]]\nname = "port"\nothers = "off"\nwatched = "gps"'
    with (
        closing(RunningShip(tmp_path, modes, services=("log", "dashboard"))) as ship,
        closing(browser.new_page()) as page,
    ):
        page.goto(ship.url)
        page.get_by_role("button", name="All logged").click()
        page.get_by_role("button", name="port", exact=True).click()
        expect(page.locator("#mode-button")).to_have_text("Mode port · 1 watched · 2 off")
        expect(page.locator('.tile[data-key="mag"]')).to_contain_text("switched off")
        expect(page.locator('.tile[data-key="gps"]')).to_contain_text(re.compile(r"NOT LOGGED.*\$GPGGA"))
        page.get_by_role("group", name="mag").get_by_role("button", name="Logged").click()
        expect(page.locator("#mode-facts")).to_contain_text("switch mag logged, by the dashboard, from 127.0.0.1")
        expect(page.locator('.tile[data-key="mag"]')).to_have_attribute("data-level", "good")
        ship.crash("log")
        page.get_by_role("group", name="mag").get_by_role("button", name="Off").click()
        expect(page.locator("#mode-reply")).to_contain_text("Not done: no logger is writing")
