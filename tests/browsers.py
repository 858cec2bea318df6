"""Headless Chromium on the dashboard. The fixtures `browser` and `screens` in conftest.py are made of this."""

import json
import shutil
from contextlib import closing, contextmanager

import pytest
from playwright.sync_api import expect, sync_playwright

LAPTOP = {"viewport": {"width": 1366, "height": 768}}
TABLET = {"viewport": {"width": 1024, "height": 768}, "has_touch": True}
_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-gpu"]
# Each context is a window, for which Chromium would start unseen pages that cost as much as ours.
_UNSEEN_PAGES = "WebUIOmniboxPopup,WebUIOmniboxAimPopup,PreloadTopChromeWebUI,SpareRendererForSitePerProcess"
# Our list replaces Playwright's, so it repeats what keeps the browser off the network and pages predictable.
_AS_PLAYWRIGHT = (
    "AimEnabled,HttpsUpgrades,LensOverlay,MediaRouter,NetworkTimeServiceQuerying,OptimizationHints,PaintHolding,"
    "PreconnectToSearch,DestroyProfileOnBrowserClose,AvoidUnnecessaryBeforeUnloadCheckSync"
)
_OPTIONS = [*_QUIET, f"--disable-features={_UNSEEN_PAGES},{_AS_PLAYWRIGHT}"]


@contextmanager
def chromium():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if not path:
        pytest.skip("needs Chromium on the path")
    expect.set_options(timeout=30_000)
    with (
        sync_playwright() as playwright,
        closing(playwright.chromium.launch(executable_path=path, args=_OPTIONS)) as each,
    ):
        yield each


class Screens:
    """Opens pages that share nothing but the server. None may throw an error or fetch from elsewhere."""

    def __init__(self, browser):
        self._browser, self._contexts, self.faults = browser, [], []

    def open(self, url, size=LAPTOP, view=None, token=None):
        self._contexts.append(self._browser.new_context(**size))
        page = self._contexts[-1].new_page()
        page.on("pageerror", lambda error: self.faults.append(error))
        page.on("request", lambda request: url in request.url or self.faults.append(request.url))
        if token:
            page.add_init_script(f"localStorage.setItem('towline.token', {json.dumps(json.dumps(token))})")
        page.goto(f"{url}#{view}" if view else url)
        expect(page.locator("#survey-name")).not_to_be_empty()
        return page

    def both(self, url, view=None, token=None):
        """A laptop and a tablet."""
        return [self.open(url, size, view, token) for size in (LAPTOP, TABLET)]

    def close(self):
        for context in self._contexts:
            context.close()


def wait_until_drawn(page):
    """Maps and charts draw a change in the next frame."""
    page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")


def show_view(page, view):
    page.click(f'#views [value="{view}"]')
    expect(page.locator("body")).to_have_attribute("data-view", view)
