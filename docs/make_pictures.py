"""Makes the pictures of results in docs/pictures, from the walk-throughs and the simulator. `make pictures` runs it.

Give `afloat` or `ashore` to make only those. The drawings there are SVG, and are edited as text.
"""

import io
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import rasterio
from PIL import Image
from playwright.sync_api import expect

import walk_throughs
from browsers import Screens, chromium
from support import TOWLINE, rows_of, towline, wait_until

FOLDER = Path(__file__).with_name("pictures")
WHITE = (255, 255, 255)


def save(picture, name, width):
    """Small enough to keep in git: JPEG for sonar's speckle, and a palette for all else."""
    picture = picture.convert("RGB")
    picture.thumbnail((width, 10 * width), Image.Resampling.LANCZOS)
    if name.endswith(".jpg"):
        picture.save(FOLDER / name, quality=72, optimize=True)
    else:
        picture.quantize(256, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE).save(FOLDER / name, optimize=True)
    print(f"{name}: {(FOLDER / name).stat().st_size // 1000} kB")


def screenshot(page, name):
    save(Image.open(io.BytesIO(page.screenshot(animations="disabled"))), name, 1366)


def side_by_side(paths, height):
    pictures = [Image.open(path).convert("RGB") for path in paths]
    pictures = [
        each.resize((each.width * height // each.height, height), Image.Resampling.LANCZOS) for each in pictures
    ]
    sheet, left = Image.new("RGB", (sum(each.width for each in pictures), height), WHITE), 0
    for picture in pictures:
        sheet.paste(picture, (left, 0))
        left += picture.width
    return sheet


def walk_through_screens(folder, screens):
    with walk_throughs.afloat(folder) as ship:
        ship.set_up()
        page = screens.open(ship.url)
        page.wait_for_timeout(40_000)  # for some track and some chart
        screenshot(page, "first-dashboard.png")

        def helm():
            page = screens.open(ship.url, view="helm")
            wait_until(lambda: ship.state()["positions"]["vessel"]["GpsN"] > 6_199_940, "the end of the run-in")
            screenshot(page, "helm.png")

        ship.run_a_line(after={"towline cable": helm})


def demo_screen(folder, screens):
    command = [*TOWLINE, "demo", folder / "demo", "--no-browser", "--no-gallery"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as demo:
        page = screens.open(next(found[1] for line in demo.stdout if (found := re.match(r"Watch at (\S+)", line))))
        page.click("#fit-plan")
        expect(page.locator("#past")).to_contain_text("doubt", timeout=90_000)
        expect(page.locator("#line-button")).to_contain_text("Stop")
        page.wait_for_timeout(6000)  # to the middle of the second line
        screenshot(page, "dashboard.png")
        demo.communicate()


def afloat(folder):
    with chromium() as browser:
        screens = Screens(browser)
        walk_through_screens(folder, screens)
        screens.close()
        demo_screen(folder, Screens(browser))


def correction(folder):
    """The middle of the mosaic after each of the walk-through's two runs."""
    figure, axes = plt.subplots(1, 2, figsize=(11, 3.9), dpi=110, layout="constrained")
    panels = zip(axes, ("Tow point 10 m out: objects appear twice", "After the correction"), strict=True)
    output = folder / "harbour/out/sonar/sss"

    def draw():
        panel, title = next(panels)
        with rasterio.open(output / "mosaic.tif") as mosaic:
            west, south, east, north = mosaic.bounds
            panel.imshow(mosaic.read(1, masked=True), cmap="copper", extent=(west, east, south, north), vmin=0)
        for row in rows_of((output / "contacts.csv").read_text()):
            place, box = (float(row["GpsE"]), float(row["GpsN"])), {"fc": "white", "ec": "none", "pad": 1}
            panel.annotate(row["Contact"], place, (11, 5), textcoords="offset points", size=8, bbox=box)
        panel.set(title=title, xlim=(659_965, 660_135), ylim=(6_199_995, 6_200_100), xticks=(), yticks=())

    walk_throughs.process_a_survey(folder, after={"towline process": draw})
    figure.savefig(folder / "correction.png")
    save(Image.open(folder / "correction.png"), "correction.jpg", 1200)


def report_screen(report):
    with chromium() as browser:
        page = browser.new_page(viewport={"width": 1366, "height": 900})
        page.goto(report.as_uri(), wait_until="networkidle")
        save(Image.open(io.BytesIO(page.screenshot())), "report.jpg", 1200)


def ashore(folder):
    correction(folder)
    report_screen(folder / "harbour/out/report.html")
    walk_throughs.someone_elses_files(folder)
    for kind in ("subbottom", "streamer"):
        towline("simulate", folder / kind, "--kind", kind)
        towline("process", folder / kind / "survey.toml")
    mosaic = folder / "harbour/out/sonar/sss/mosaic.png"
    targets = folder / "client/out/magnetics/analytic-signal.png"
    section = folder / "subbottom/out/sections/chirp/L01.png"
    save(Image.open(mosaic), "mosaic.jpg", 620)
    save(Image.open(targets), "targets.png", 620)
    save(Image.open(section), "section.jpg", 900)
    save(Image.open(next(folder.glob("streamer/out/*/streamer/qc.png"))), "shot-qc.png", 900)
    save(side_by_side([mosaic, targets, section], 560), "results.jpg", 1800)


if __name__ == "__main__":
    plt.switch_backend("agg")
    for name in sys.argv[1:] or ("afloat", "ashore"):
        with tempfile.TemporaryDirectory(prefix="towline-") as scratch:
            {"afloat": afloat, "ashore": ashore}[name](Path(scratch))
