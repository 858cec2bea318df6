"""A report in a browser."""

import re
from contextlib import contextmanager

from playwright.sync_api import expect

from browsers import LAPTOP, wait_until_drawn

_PAINTED = """([group, x, y]) => {
  const canvas = document.querySelector(`[data-group="${group}"] canvas`), box = canvas?.getBoundingClientRect();
  const pixels = canvas?.getContext("2d").getImageData(x - box.left - 3, y - box.top - 3, 7, 7).data ?? [];
  return pixels.some((each) => each);
}"""


@contextmanager
def opened(browser, file, size=LAPTOP, **options):
    """It may throw no error, and fetch nothing."""
    context, faults = browser.new_context(**size, **options), []
    page = context.new_page()
    page.on("pageerror", lambda error: faults.append(error))
    page.on("request", lambda request: request.url.startswith(("data:", file.as_uri())) or faults.append(request.url))
    try:
        page.goto(file.as_uri())
        yield page
    finally:
        context.close()
    assert faults == []


def pixel_of(page, east, north):
    """From what the map itself reads out at two places."""
    box, found = page.locator("#map").bounding_box(), []
    y = round(box["y"] + 20)
    for x in (round(box["x"] + 10), round(box["x"] + box["width"] - 10)):
        page.mouse.move(x, y)
        wait_until_drawn(page)
        expect(page.locator(".map-read-out")).to_contain_text("E ")
        found.append((x, *map(float, re.search(r"E (\S+)  N (\S+)$", page.inner_text(".map-read-out")).groups())))
    (left, west, top), (right, far_east, _) = found
    scale = (right - left) / (far_east - west)
    return left + (east - west) * scale, y + (top - north) * scale


def is_painted(page, group, east, north):
    return page.evaluate(_PAINTED, [group, *pixel_of(page, east, north)])
