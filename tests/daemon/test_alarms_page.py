"""Alarms, the banner, raw messages and current values, on a laptop and a tablet at once."""

import re
from contextlib import closing

import pytest
from playwright.sync_api import expect

from bridge import heading, seaspy
from browsers import Screens, show_view
from running_ship import RunningShip


def weak(seconds):
    return seaspy(seconds, signal=50)


@pytest.fixture(scope="module")
def ship(tmp_path_factory):
    with closing(RunningShip(tmp_path_factory.mktemp("ship"), clear_after=12)) as running:
        yield running


@pytest.fixture(scope="module")
def both(browser, ship):
    screens = Screens(browser)
    yield screens.both(ship.url)
    screens.close()
    assert screens.faults == []


def sounding(page):
    return page.evaluate("import('./static/trouble.js').then((trouble) => trouble.severities())")


def test_a_paused_raw_view_never_shows_another_stream(both):
    for page in both:
        lines = page.locator("#raw-lines")
        page.click('.tile[data-key="gps"]')
        expect(lines).to_contain_text("$GPGGA")
        page.click("#raw-pause")
        page.select_option("#raw-stream", "gyro")
        expect(lines).to_contain_text("$HEHDT")
        paused, clock = lines.text_content(), page.locator("#utc").text_content()
        expect(page.locator("#utc")).not_to_have_text(clock)
        assert lines.text_content() == paused and "GGA" not in paused
        page.click("#raw-close")
        page.click('.tile[data-key="mag"]')
        expect(lines).to_contain_text("F:0500")
        assert "HDT" not in lines.text_content()
        page.click("#raw-close")


def test_the_science_party_sees_values_with_units_and_charts_them(both):
    for page in both:
        show_view(page, "values")
        expect(page.locator('#values [data-key="mag"] [data-key="Altitude"]')).to_have_text("Altitude9m")
        expect(page.locator('#values [data-key="@vessel"] [data-key="GpsSpeed"]')).to_contain_text("kn")
        page.fill("#value-search", "satellites")
        expect(page.locator("#values tr")).to_have_text(["GpsSatNum9"])
        page.locator("#values").get_by_role("button", name="GpsSatNum").click()
        show_view(page, "survey")
        expect(page.locator('.chart[data-key="gps.GpsSatNum"] b')).to_have_text(re.compile(r"9\.0+"))


def test_an_alarm_stays_in_sight_recovers_and_alerts_again(both, ship):
    laptop, tablet = both
    show_view(laptop, "values")
    tablet.evaluate("document.querySelector('main').scrollTop = 9999")
    ship.instruments["mag"] = weak
    for page in both:
        expect(page.locator("#alarm-strip")).to_contain_text("signal is down to 50")
        expect(page.locator("#alarm-strip")).to_be_in_viewport(ratio=1)
    tablet.locator("#alarm-strip button").tap()
    expect(laptop.locator("#alarm-strip button")).to_be_hidden()
    show_view(laptop, "survey")

    ship.instruments["mag"] = seaspy
    for page in both:
        expect(page.locator("#alarms")).to_contain_text("Recovered after 0:")
        expect(page.locator('.tile[data-key="mag"]')).to_have_attribute("data-level", "good")
    ship.instruments["mag"] = weak
    for page in both:
        expect(page.locator("#alarms li.new")).to_contain_text("signal is down to 50")
        expect(page.locator("#past")).to_contain_text(
            re.compile(r"\d\d:\d\d:\d\d Cleared · mag · signal, for 0:\d\d: .* 50")
        )
        assert "warning" in sounding(page)
    ship.instruments["mag"] = seaspy


def test_a_new_warning_is_not_hidden_under_an_acknowledged_alarm(both, ship):
    laptop, tablet = both
    tablet.evaluate("document.querySelector('main').scrollTop = 0")
    ship.instruments["gyro"] = None
    laptop.locator("#alarms li", has_text="gyro · silence").get_by_role("button").click()
    ship.instruments["mag"] = weak
    expect(tablet.locator("#alarm-strip")).to_contain_text("signal is down to 50")
    expect(tablet.locator("#alarm-strip")).to_be_in_viewport(ratio=1)
    expect(laptop.locator("#alarm-strip")).to_be_hidden()
    ship.instruments |= {"gyro": heading, "mag": seaspy}
    expect(laptop.locator("#alarm-count")).to_have_text("All clear")


def test_a_stopped_logger_is_one_alarm_that_can_be_silenced_from_either_browser(both, ship):
    laptop, tablet = both
    before = laptop.locator("#mark").bounding_box()
    ship.crash("log")
    for page in both:
        expect(page.locator("#alarms li.new")).to_have_text([re.compile("the logger cannot be heard")])
        expect(page.locator("#banner")).to_be_in_viewport(ratio=1)
        assert "alarm" in sounding(page)
    assert laptop.locator("#mark").bounding_box() == before
    tablet.tap("#silence")
    for page in both:
        expect(page.locator("#alarms li.new")).to_have_count(0)
        expect(page.locator("#silence")).to_be_hidden()
        assert sounding(page) == []


def test_without_live_nothing_says_all_clear(both, ship):
    ship.crash("live")
    for page in both:
        expect(page.locator("#alarm-count")).to_have_text("Alarms unknown")
        expect(page.locator("#troubles")).to_contain_text("towline live is not running")
        assert page.locator("#troubles").evaluate("(node) => node.scrollHeight <= node.clientHeight")
        page.click("#silence")
        assert sounding(page) == []
