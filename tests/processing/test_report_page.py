"""The report in a browser, and on paper."""

import io
import re
import shutil

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect
from pypdf import PdfReader

from browsers import LAPTOP, TABLET
from real_ships import lay_out
from report_pages import is_painted, opened, pixel_of
from straight_survey import EAST, MAGNETOMETER, NORTH, SPACING, START, place, reported, write_survey
from support import ROOT, towline, with_fewer_maps
from towline_formats.table import Table
from towline_processing.geodesy import Projection
from towline_processing.report import page as report_page
from towline_processing.report.budget import Budget
from towline_processing.report.charts import Chart
from towline_processing.report.contents import Line, Report
from towline_processing.report.section import Listing, Picture, Place, Section
from towline_processing.report.tracks import own_line

NAME = "</script><b>B&"
UPRIGHT = {"viewport": {"width": 768, "height": 1024}, "has_touch": True}


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    unused = "".join(f'[[override]]\nlines = "none{each}"\ntolerances.gap = 9\n' for each in range(70))
    more = MAGNETOMETER + "[tolerances]\ngap = 2\n" + unused
    path = write_survey(folder, ["A", NAME, "C"], more, gaps=[(30, 70), (290, 291.2)], targets=[170])
    reported(with_fewer_maps(path))
    return folder / "out/report.html"


@pytest.fixture
def page(browser, file):
    with opened(browser, file) as page:
        yield page


@pytest.mark.parametrize("size", [LAPTOP, TABLET, UPRIGHT], ids=["laptop", "tablet", "upright"])
def test_the_first_screen(browser, file, size):
    with opened(browser, file, size) as page:
        expect(page.locator("#verdict")).to_have_text(re.compile(r"Fail.*3 lines.*2 passed, 1 failed.*0\.65 km"))
        expect(page.locator(".attention")).to_contain_text(re.compile("A Fail: .*longest gap 40.00 s, limit 2 s"))
        for part in ("#verdict", ".attention", "#map"):
            expect(page.locator(part)).to_be_in_viewport(ratio=0.99)
        assert page.evaluate("document.documentElement.scrollWidth") <= size["viewport"]["width"]
        expect(page.locator("h1")).to_have_text("<i>Site</i> & co: processing report")
        expect(page.locator(".map-labels")).to_contain_text(NAME)


def test_tracks_break_at_gaps_and_layers_switch(page):
    assert [is_painted(page, "track vessel", *place(second)) for second in (20, 50, 80)] == [True, False, True]
    keys = {}
    for way in ("object", "verdict", "flag", "Err95"):
        page.select_option("#map-panel select", way)
        keys[way] = page.locator(".track-key > *").all_inner_texts()
    assert (keys["object"], keys["verdict"], keys["flag"]) == (["vessel"], ["Fail", "Pass"], ["not flagged"])
    assert all(each.endswith(" m") for each in keys["Err95"])
    page.click(".layers summary")
    page.get_by_label("Track of vessel").uncheck()
    expect(page.locator('[data-group="magnetics/anomaly.tif"] img')).to_have_count(1)
    page.get_by_label("Magnetic anomaly").uncheck()
    expect(page.locator('[data-group="magnetics/anomaly.tif"] img')).to_have_count(0)
    page.click(".layers summary")
    assert not is_painted(page, "track vessel", *place(20))


def read(page):
    """The cursor's second of the survey, its metres along the line, and its easting and northing."""
    text = page.inner_text(".reading")
    time, along, east, north = re.search(r"(\S+ \S+) UTC, (\d+) m along.*?E (\S+) N (\S+),", text, re.S).groups()
    return (np.datetime64(time) - START) / np.timedelta64(1, "s"), float(along), float(east), float(north)


def test_one_cursor_joins_the_map_and_the_charts(page):
    page.mouse.move(*pixel_of(page, *place(200)))
    expect(page.locator(".reading")).to_contain_text(NAME)
    assert read(page) == pytest.approx((200, 200, *place(200)), abs=3)
    page.mouse.click(*pixel_of(page, *place(200)))
    chart = page.locator("#line-1 .chart", has_text="Sensor altitude")
    expect(chart.locator("b")).to_have_text("mag 5.00")
    chart.scroll_into_view_if_needed()
    area = chart.locator(".u-over").bounding_box()
    assert (chart.locator(".chart-cursor").bounding_box()["x"] - area["x"]) / area["width"] == pytest.approx(
        0.8, abs=0.02
    )
    page.mouse.move(area["x"] + area["width"] / 4, area["y"] + 10)
    expect(page.locator(".reading")).to_contain_text("10:02:2")
    second, _, *point = read(page)
    assert second == pytest.approx(145, abs=0.5) and point == pytest.approx(place(second), abs=0.3)

    ticks = page.locator("#line-1 .chart-times .chart-area")
    whole = ticks.get_attribute("aria-label")
    page.locator("#line-1").get_by_label("Zoom in").click()
    expect(ticks).not_to_have_attribute("aria-label", whole)
    page.locator("#line-1").get_by_text("Whole line").click()
    expect(ticks).to_have_attribute("aria-label", whole)


def test_a_gap_leads_to_its_place(page):
    page.fill("#gaps input", "vessel 1.2")
    row = page.locator("#gaps tbody tr:visible")
    row.locator("td").nth(5).click()
    middle = page.locator("#map").bounding_box()
    centre = middle["x"] + middle["width"] / 2, middle["y"] + middle["height"] / 2
    assert pixel_of(page, *place(290)) == pytest.approx(centre, abs=4)
    row.locator("a").click()
    expect(page.locator("#line-2 .chart-mark.gap").nth(2)).to_be_in_viewport()


def test_a_target_is_linked_both_ways(page):
    row = page.locator('tr[data-name="M001"]')
    row.locator("a").click()
    label = page.locator("#line-1 .chart", has_text="Magnetic anomaly").get_by_text("M001")
    expect(label).to_be_in_viewport()
    assert read(page)[0] == pytest.approx(170, abs=1)
    expect(row).not_to_be_in_viewport()
    label.click()
    expect(row).to_be_in_viewport()
    page.evaluate("scrollTo(0, 0)")
    page.mouse.click(*pixel_of(page, *map(float, row.get_attribute("data-at").split())))
    expect(row).to_be_in_viewport()


def test_tables_sort_by_value(page):
    heading, names = page.locator("#lines th", has_text="longest gap"), page.locator("#lines td:first-child")
    heading.click()
    expect(names).to_have_text([NAME, "C", "A"])
    heading.click()
    expect(names).to_have_text(["A", "C", NAME])


def test_tables_need_no_scripts(browser, file):
    with opened(browser, file, java_script_enabled=False) as page:
        expect(page.locator("#gaps tbody tr", has_text="1.2").first).to_be_visible()
        expect(page.locator("#warnings tbody tr", has_text="none69")).to_be_visible()


def test_paper_has_every_warning_and_chart_whatever_is_filtered(page):
    page.fill("#warnings input", "none3")
    sheets = PdfReader(io.BytesIO(page.pdf(prefer_css_page_size=True))).pages
    texts = [" ".join(each.extract_text().split()) for each in sheets]
    assert [round(float(each) / 72 * 25.4) for each in sheets[0].mediabox[2:]] == [210, 297]
    assert all(f"'none{number}'" in " ".join(texts) for number in range(70))
    with_warnings = [text for text in texts if "is not applied" in text]
    assert len(with_warnings) > 1 and all("Kind Line Text" in text for text in with_warnings)
    with_charts = [text for text in texts if "Magnetic residual (nT)" in text]
    assert len(with_charts) == 3 and all("Err95 (m)" in text and "against UTC" in text for text in with_charts)


def drive(browser, file):
    """Each line shows a picture or its charts, and the cursor reads it."""
    with opened(browser, file) as page:
        expect(page.locator("#map")).to_be_in_viewport()
        for figure in page.locator("figure").all()[:12]:
            expect(figure.locator("figcaption")).not_to_be_empty()
        page.locator("#lines tbody a").first.click()
        expect(page.locator("#line-0 :is(.chart, img)").first).to_be_in_viewport()
        numbers = page.evaluate("import('survey-lines.js').then(({ lines }) => lines[0].tracks[0].points)")
        page.mouse.move(*pixel_of(page, *numbers[len(numbers) // 2]))
        expect(page.locator(".reading")).to_contain_text("m along the line")
        assert str(file.parents[1]) not in page.content()
        return page.locator("#line-0 figcaption").all_text_contents(), page.locator(".map-key").text_content()


@pytest.mark.long
@pytest.mark.parametrize(
    ("kind", "picture", "layers"),
    [
        ("navigation", "against UTC", ["Plan", "Track of fish"]),
        ("magnetics", "against UTC", ["Magnetic targets", "Analytic signal"]),
        ("subbottom", "after the chain", ["Horizons"]),
        ("sonar", "against UTC", ["Track of fish"]),
        ("mosaic", "Waterfall of L01", ["mosaic", "Sonar coverage", "Sonar contacts"]),
        ("streamer", "Shot QC", ["Shots"]),
    ],
)
def test_each_simulated_kind(browser, tmp_path, kind, picture, layers):
    towline("simulate", tmp_path, "--kind", kind)
    report = reported(with_fewer_maps(tmp_path / "survey.toml"))
    captions, key = drive(browser, tmp_path / "out/report.html")
    assert any(picture in each for each in captions) and all(each in key for each in layers), (captions, key)
    if kind == "streamer":
        figures = report.values("Figure", "Measured")
        assert {"tow point of streamer", "tow point of source"} <= set(report.values("Place", "Up (m)"))
        faults = report.having("Fault")
        missed = {row["Shot point"] for row in faults if row["Fault"] == "missed"}
        first, last = map(int, re.search(r"Shot points (\d+) to (\d+)", report.page).groups())
        assert int(figures["doubled shots"]) > 0 and int(figures["shots that a log lacks"]) > 0
        assert (int(figures["shots"]), int(figures["missed shots"])) == (last - first + 1 - len(missed), len(missed))


@pytest.mark.long
@pytest.mark.parametrize("name", ["palmer", "sikuliaq", "lake-metzabok"])
def test_each_real_survey(browser, tmp_path, data, name):
    if name == "lake-metzabok":
        shutil.copy(ROOT / "config/lake-metzabok.toml", tmp_path / "survey.toml")
        (tmp_path / "raw").symlink_to(data / "segy-metzabok")
    else:
        lay_out(name, data, tmp_path)
    report = reported(next(tmp_path.glob("*.toml")))
    assert len(report.having("Length (km)")) == (20 if name == "lake-metzabok" else 1)
    assert drive(browser, tmp_path / "out/report.html")[0] and str(data) not in report.page


def large_line(number, projection, picture):
    """Twenty minutes at 5 Hz, with as many charts as a gradiometer gives."""
    seconds = np.arange(6000) / 5
    if number == 317:
        seconds = np.delete(seconds, slice(3001, 3006))
    instants = START + ((1500 * number + seconds) * 1e9).astype("timedelta64[ns]")
    track = Table({"GpsTime": instants, "GpsE": EAST + SPACING * number + np.sin(seconds), "GpsN": NORTH + 2 * seconds})
    noise = np.random.default_rng(number).normal(size=(2, len(seconds)))
    charts = [Chart.of(f"Value {each}", "m", instants, {"a": noise[0], "b": noise[1]}) for each in range(9)]
    data = own_line(f"L{number}", "fish", track, projection)
    return Section("Fish", pictures=[picture] if number % 5 == 0 else [], charts=charts, of_line=data)


@pytest.mark.long
def test_500_lines_and_2000_targets(browser, tmp_path):
    """benchmarks/bench_report.py makes such a survey from logs, and times the page."""
    projection, budget = Projection("EPSG:32631", (56, 3)), Budget()
    Image.effect_noise((600, 300), 60).save(buffer := io.BytesIO(), "png")
    sections = [large_line(number, projection, Picture("Speckle", buffer.getvalue())) for number in range(500)]
    budget.count(sections, True)
    lines = [Line(each.of_line.name, each.of_line.span, sections=[budget.fitted(each, True)]) for each in sections]
    places = [
        Place(
            EAST + SPACING * (n // 4), NORTH + 400 * (n % 4), f"M{n}", [("", lines[n // 4].span[0] / 1e9 + n % 4 * 200)]
        )
        for n in range(2000)
    ]
    targets = Listing(["Target", "Lines"], [[each.name, ""] for each in places], places=places, layer="targets")
    report = Report("Large", "", projection, lines, [Section("Targets", listings=[targets])], *[[]] * 7)
    report_page.write(file := tmp_path / "report.html", report)
    assert file.stat().st_size < 25e6
    with opened(browser, file) as page:
        expect(page.locator("#gaps tbody tr")).to_have_text(re.compile(r"L317.*1\.2"))
        page.locator("#gaps tbody a").click()
        expect(page.locator("#line-317 .chart-mark.gap").nth(4)).to_be_in_viewport()
        page.locator('tr[data-name="M1999"] a').click()
        expect(page.locator("#line-499").get_by_text("M1999")).to_be_in_viewport()
        assert page.locator(".chart-stack:has(.chart)").count() <= 5
