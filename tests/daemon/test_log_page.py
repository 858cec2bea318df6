"""The controls and the Log view. Each thing is done on a laptop and on a tablet, while the other looks on."""

import re
import threading
from contextlib import closing

import pytest
from playwright.sync_api import expect

from bridge import EAST, NORTH, fix
from browsers import Screens, show_view
from running_ship import RunningShip
from support import free_port, rows_of, wait_until
from towline_processing import survey, watch_log

TOKEN = "correct-horse-battery"
WATCH = '[watch]\nvalues = ["mag.Depth"]\nmark = [{ kind = "Wreck" }, { kind = "Weather", downtime = "start" }]\n'


@pytest.fixture(scope="module")
def ship(tmp_path_factory):
    folder, settings = tmp_path_factory.mktemp("ship"), f'port = {free_port()}\ntoken = "{TOKEN}"'
    with closing(RunningShip(folder, WATCH, dashboard=settings, services=(), line="L01")) as running:
        with (folder / "plan.txt").open("a") as plan:
            plan.write(f"L02,{EAST + 300},{NORTH},{EAST + 300},{NORTH + 4900}\n")
        for name in ("log", "live", "dashboard"):
            running.start(name, running.survey)
        wait_until(lambda: running.position("fish").get("valid"))
        yield running


@pytest.fixture(scope="module")
def pages(browser, ship):
    with closing(Screens(browser)) as screens:
        yield screens.both(ship.url, view="log", token=TOKEN)
        assert screens.faults == []


@pytest.fixture(params=["laptop", "tablet"])
def pair(request, pages):
    """The page that acts, and the one that looks on."""
    for page in pages:
        page.evaluate("location.hash = 'log'")
        page.evaluate("document.querySelectorAll('dialog').forEach((each) => each.close())")  # after a failed test
        page.click('#log-tabs [value="entries"]')
        page.fill("#log-search", "")
        page.fill("#comment", "")
    return pages if request.param == "laptop" else pages[::-1]


def entry(page, text):
    return page.locator("#log-rows tr", has_text=text).first


def choose(page, label):
    page.locator("#choices").get_by_role("button", name=label, exact=True).click()


def rows(ship, table):
    return watch_log.rows(survey.load(ship.survey), table)


def places(page):
    return page.eval_on_selector_all(
        "#controls :is(button, input)", "(all) => all.map((each) => each.getBoundingClientRect().toJSON())"
    )


def test_marks_are_made_found_and_put_right(pair):
    page, other = pair
    text = f"<b>mast</b> {page.viewport_size['width']}px"
    page.fill("#author", "mate")
    page.fill("#comment", text)
    page.locator("#mark-kinds").get_by_text("Wreck").click()
    expect(entry(other, text)).to_contain_text(re.compile(r"Wreck.*vessel 500000.0 E.*fish .*mag.Depth 30.00mate"))
    expect(page.locator("#comment")).to_be_empty()  # the other page may hear of the mark first
    page.click("#mark-more")
    page.fill("#earlier-time", "yesterday")
    page.press("#earlier-time", "Enter")
    expect(page.locator("#earlier-reply")).to_contain_text("'yesterday' is not a time")
    page.fill("#earlier-time", "30 min")
    page.press("#earlier-time", "Enter")
    expect(page.locator("#reply")).to_contain_text("It has no position: not known online")

    other.fill("#log-search", text.upper())
    expect(other.locator("#log-rows tr")).to_have_count(1)
    entry(page, text).get_by_text("Edit").click()
    page.fill("#edit-fields [name=comment]", f"{text} and funnel")
    page.click("#edit-save")
    expect(entry(other, "correction")).to_contain_text(f'text from "{text}" to "{text} and funnel"')
    entry(page, f"Wreck · {text}").get_by_text("Edit").click()
    page.click("#edit-strike")
    expect(entry(other, "Wreck")).to_have_class("struck")
    with other.expect_download() as saved:
        other.click("#log-save")
    assert [row["Event"] for row in rows_of(saved.value.path().read_text())] == ["struck mark", "correction"]


def test_a_cable_is_asked_about_corrected_and_withdrawn_and_no_control_moves(pair, ship):
    page, other = pair
    before, count = places(page), len(rows(ship, "entries"))
    assert max(place["bottom"] for place in before) <= page.viewport_size["height"]
    page.fill("#cable", "-5")
    page.click("#set-cable")
    expect(page.locator("#reply")).to_have_text("Not done: give from 0 to 100000 metres, not -5")
    assert places(page) == before
    page.fill("#cable", "1,200")
    page.click("#set-cable")
    expect(page.locator("#question")).to_contain_text("can mean 1200 m or 1.2 m")
    expect(page.locator("#question")).to_contain_text("1.2 m is less than its depth of 30 m")
    choose(page, "1.2 m")
    expect(other.locator("#cable")).to_have_attribute("placeholder", "1.2 m typed")
    expect(page.locator("#cable")).to_be_empty()
    page.click("#set-cable")
    expect(page.locator("#reply")).to_contain_text("the cable stays as it is")
    assert places(page) == before and len(rows(ship, "entries")) == count + 1

    entry(other, "fish cable 1.2 m").get_by_text("Edit").click()
    other.fill("#edit-fields [name=text]", "120")
    other.click("#edit-save")
    expect(entry(page, "correction")).to_contain_text("value from 1.2 m to 120 m")
    wait_until(lambda: ship.position("fish")["CableLen"] == 120)
    page.click("#cable-more")
    page.click("#withdraw")
    expect(other.locator("#cable")).to_have_attribute("placeholder", "Cable, m")
    assert [row["value"] for row in rows(ship, "entries")[count:]] == [120, None]


def test_a_line_is_selected_asked_about_discarded_and_given_a_status(pair, ship):
    page, other = pair
    before, count = places(page), len(rows(ship, "lines"))
    posted = []
    page.on("request", lambda request: request.method == "POST" and posted.append(request.post_data_json["action"]))
    page.fill("#line-choice", "L02")
    page.press("#line-choice", "Enter")
    expect(page.locator("#reply")).to_have_text("The next line is L02.")
    expect(other.locator("#line-choice")).to_have_value("L02")
    page.fill("#line-choice", "l1")
    page.press("#line-choice", "Enter")
    expect(page.locator("#reply")).to_contain_text("not in the plan")
    assert len(rows(ship, "lines")) == count and posted == ["select"]
    page.click("#line-button")
    choose(page, "L01")
    for each in pair:
        expect(each.locator("#line-button")).to_have_text("Stop line")
    assert places(page) == before
    other.click("#line-more")
    choose(other, "Discard: false start")
    expect(entry(page, "line end")).to_have_class("struck")
    expect(page.locator("#line-button")).to_have_text("Start line")
    expect(page.locator("#line-choice")).to_have_value("L01")
    page.click("#line-button")
    page.get_by_role("button", name="Stop line").click()
    expect(page.locator("#reply")).to_contain_text(re.compile(r"L01 is complete. Only \d % was run"))
    expect(page.locator("#line-button")).to_have_text("Start line")
    page.click("#line-more")
    choose(page, "To be rerun")
    expect(entry(other, "line end")).to_contain_text("L01 · to be rerun")


def test_daily_report_and_handover(pair):
    page, other = pair
    name = f"watch {page.viewport_size['width']}"
    other.click('#log-tabs [value="daily"]')
    expect(other.locator("#account")).to_contain_text(re.compile(r"Daily report, 20.*Plan done.* of 10.00 km"))
    page.fill("#comment", f"squall, {name}")
    page.locator("#mark-kinds").get_by_text("Weather").click()
    expect(other.locator("#account section", has_text="Lasted").first).to_contain_text(f"Weathersquall, {name}")
    expect(page.locator("#comment")).to_be_empty()
    for each in pair:
        each.click('#log-tabs [value="handover"]')
    page.click("#hand-over")
    page.fill("#handover-to", name)
    page.fill("#handover-note", "mind the buoy")
    page.press("#handover-note", "Enter")
    expect(other.locator("#account")).to_contain_text(re.compile(f"On watch{name}.*mind the buoy.*DowntimeWeather"))
    expect(other.locator("#author")).to_have_attribute("placeholder", name)


def test_a_wrong_token_is_told(pair):
    page, _ = pair
    page.evaluate("localStorage.removeItem('towline.token')")
    page.click("#mark")
    expect(page.locator("#token-view")).to_be_visible()
    expect(page.locator("#token-reply")).to_be_empty()
    for token, place, words in (("wrong", "#token-reply", "not the dashboard's token"), (TOKEN, "#reply", "Mark ")):
        page.fill("#token", token)
        page.press("#token", "Enter")
        expect(page.locator(place)).to_contain_text(words)


def test_choices_outlive_a_restart_and_an_automatic_line_leaves_no_name_behind(pages, ship):
    laptop, tablet = pages
    for page in pages:
        show_view(page, "survey")
        expect(page.locator("#tiles .tile")).to_have_count(3)
    before = [places(page) for page in pages]
    ship.instruments["gps"] = None
    laptop.click("#automatic")
    laptop.fill("#line-choice", "L02")
    laptop.press("#line-choice", "Enter")
    expect(tablet.locator("#line-choice")).to_have_value("L02")
    ship.crash("live")
    for page in pages:
        expect(page.locator("#banner")).to_contain_text("not running")
    assert [places(page) for page in pages] == before
    show_view(tablet, "log")
    tablet.click('#log-tabs [value="entries"]')
    expect(entry(tablet, "line selected")).to_contain_text("L02")  # the log needs no `towline live`

    sailing = []

    def before_the_start(seconds):
        if may_sail.is_set():
            sailing.append(seconds)
        return fix(seconds, east=300, north=-2 + (2 * (seconds - sailing[0]) if sailing else 0))

    may_sail, ship.instruments["gps"] = threading.Event(), before_the_start
    (ship.folder / "live.judge").unlink(missing_ok=True)  # or the judge would doubt the ship's leap to L02
    ship.restart("live")
    wait_until(lambda: ship.position("vessel").get("GpsE", 0) > EAST + 200)
    for page in pages:
        show_view(page, "survey")
        expect(page.locator("#automatic")).to_have_attribute("aria-pressed", "true")
        expect(page.locator("#line-choice")).to_have_value("L02")
    may_sail.set()
    for page in pages:
        expect(page.locator("#line-button")).to_have_text("Stop line")
        expect(page.locator("#line-choice")).to_have_value("")
        assert places(page) == before[pages.index(page)]
