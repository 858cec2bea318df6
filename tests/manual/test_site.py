"""The manual as a site: from a folder, and from the dashboard."""

import re
import subprocess
import sys
import zipfile
from contextlib import closing
from functools import partial
from urllib.parse import unquote

import pytest
from playwright.sync_api import expect

from bridge import seaspy
from page_examples import run_page
from running_ship import RunningShip
from support import ROOT, towline, wait_until
from towline_daemon.live.qc import registry
from towline_daemon.manual.site import contents
from towline_formats import plugins

PAGES = sorted(path.relative_to(ROOT / "docs").as_posix() for path in (ROOT / "docs").rglob("*.md"))


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    instead = {
        "towline --install-completion": lambda _: None,  # tests/cli/test_completion.py runs it in a shell
        "towline manual": lambda words: towline(*words[1:], "--no-browser"),
    }
    assert "Set up" in run_page("docs/command-line.md", folder, instead).output("towline --help")
    return folder / "manual"


def test_every_page_is_in_the_menu():
    menu = contents((ROOT / "docs/README.md").read_text(encoding="utf-8"))
    listed = [page for section in menu for links in section.values() for link in links for page in link.values()]
    reached_otherwise = r"README|api-|ge0mlib/(?!README)"
    assert sorted(listed) == [page for page in PAGES if not re.match(reached_otherwise, page)]


def test_every_link_and_picture_is_inside_the_site(site):
    texts = {path: path.read_text(encoding="utf-8") for path in site.rglob("*.html")}
    assert len(texts) > len(PAGES)
    broken = set()
    for path, text in texts.items():
        loaded = re.findall(r'<(?:img|script|link) [^>]*(?:src|href)="([^"]*)"', text)
        for target in {*loaded, *re.findall(r'<a [^>]*href="(?!https?:)([^"]*)"', text)}:
            name, _, anchor = unquote(target).partition("#")
            file = (path.parent / name).resolve() if name else path
            if not (file.is_relative_to(site) and file.is_file()) or (anchor and f'id="{anchor}"' not in texts[file]):
                broken.add(f"{path.name}: {target}")
    assert broken == set()


def test_no_table_or_list_is_left_as_plain_text(site):
    """MkDocs wants an empty line before each, where GitHub does not."""
    pages = {path.name: re.sub(r"(?s)<pre>.*?</pre>", "", path.read_text("utf-8")) for path in site.rglob("*.html")}
    assert [(name, line) for name, text in pages.items() for line in re.findall(r"(?m)^ *(?:\||- |```).*", text)] == []


def test_every_alarm_has_its_cure(site):
    own = {name for name in registry.registered() if plugins.is_own(registry.GROUP, name)}
    assert set(re.findall(r'<h3 id="(\w+)">', (site / "night-watch.html").read_text(encoding="utf-8"))) == own


def search(page, words):
    page.fill("#search", words)
    return page.locator("#results li a")


def test_the_search_works_from_a_folder(site, browser):
    with closing(browser.new_context(offline=True)) as context:
        page, errors = context.new_page(), []
        page.on("pageerror", lambda error: errors.append(error))
        page.goto((site / "ge0mlib/index.html").as_uri())
        for words, wanted in {
            "no connection": "Night watch: symptoms and cures › The screen",  # noqa: RUF001
            "isopa": "Sub-bottom maps",
            "magnetomter": "agnet",
            "--install-completion": "Completion with the Tab key",
            "title:<b>x^ OpenRVDAS~": "OpenRVDAS",
        }.items():
            expect(search(page, words).filter(has_text=wanted).first).to_be_visible()
        search(page, "why is the fish in the wrong place")
        expect(page.locator("#results li").first).to_contain_text("The fish is in the wrong place")
        search(page, "qqqqzzzz")
        expect(page.locator("#results")).to_have_text("Nothing was found.")
        expect(search(page, "haul in cable").first).to_contain_text("seabed")
        page.press("#search", "Enter")
        expect(page.locator("h3:target")).to_have_text("seabed")
    assert errors == []


def test_the_dashboard_leads_from_an_alarm_to_its_cure(tmp_path, screens):
    with closing(RunningShip(tmp_path)) as ship:
        wait_until(lambda: ship.position("fish").get("valid"))
        assert "0 messages lost" in run_page("docs/night-watch.md", tmp_path).output("towline status")
        ship.instruments["mag"] = partial(seaspy, signal=20)
        dashboard = screens.open(ship.url)
        with dashboard.expect_popup(timeout=90_000) as cure:
            dashboard.locator("#alarms li", has_text="mag").get_by_role("link", name="signal").click()
        expect(cure.value.locator("h3:target")).to_have_text("signal")
        expect(cure.value.locator("html")).to_have_attribute("data-theme", "night")
        with dashboard.expect_popup() as manual:
            dashboard.get_by_role("link", name="Manual").click()
        expect(search(manual.value, "tail buoy").filter(has_text="Glossary")).to_be_visible()
        assert dashboard.request.get(f"{ship.url}manual").url == f"{ship.url}manual/"
        assert dashboard.request.get(f"{ship.url}manual/absent.html").status == 404


def test_a_folder_with_other_files_is_left_alone(write, tmp_path):
    notes = write("mine/notes.txt", "kept")
    assert "not an empty folder" in towline("manual", tmp_path / "mine", "--no-browser", expect=2).stderr
    assert "cannot be written" in towline("manual", notes / "below", "--no-browser", expect=2).stderr
    assert notes.read_text() == "kept"


def test_the_wheel_builds_the_same_site_over_an_earlier_one(site, tmp_path, write):
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "installed")
    write("manual/.towline-manual", "")
    write("manual/old.html", "")
    (tmp_path / "installed/towline_manual/docs/pictures/only-in-the-wheel.svg").touch()
    towline("manual", tmp_path / "manual", "--no-browser", cwd=tmp_path / "installed")
    theirs, ours = (
        {path.relative_to(top).as_posix() for path in top.rglob("*")} for top in (tmp_path / "manual", site)
    )
    assert theirs ^ ours == {"pictures/only-in-the-wheel.svg"}
