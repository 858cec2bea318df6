"""The four walk-throughs, followed as a reader would. What a page shows as a result must be what is printed."""

import math
import re

import numpy as np
import pytest

import walk_throughs
from page_examples import Ran
from support import ROOT, logged_bytes, rows_of, wait_until
from towline import demo_gallery


def places(path):
    return np.array([complex(float(row["GpsE"]), float(row["GpsN"])) for row in rows_of(path.read_text())])


def misses(found, true):
    assert len(places(found)) == len(places(true))
    return np.abs(places(found)[:, None] - places(true)).min(axis=0)


def missing_files(page, output, kind):
    """Of those in the page's table of deliverables, and those that the demo shows of the same survey."""
    table = re.search(r"(?ms)^\| In `\w+/out`.*?\n\n", (ROOT / page).read_text(encoding="utf-8"))[0]
    exhibit = next(each for each in demo_gallery.EXHIBITS if each.kind == kind)
    names = [*re.findall(r"`([^`]+)`", table)[1:], exhibit.picture, *exhibit.files]
    return [name for name in names if not (output / name).is_file()]


@pytest.mark.long
def test_set_up_a_ship_and_run_a_line(tmp_path):
    with walk_throughs.afloat(tmp_path) as ship:

        def sail_on():
            """A line that is stopped at once has no length."""

            def north():
                return ship.state()["positions"]["vessel"]["GpsN"]

            start = north()
            wait_until(lambda: north() > start + 3, "three metres of the line")

        assert ship.set_up().wrongly_shown(within=math.inf) == []
        assert ship.run_a_line(after={"towline mark": sail_on}).wrongly_shown(within=math.inf) == []

        def layback_error():
            fish = ship.state()["positions"]["fish"]
            return fish["Layback"] - math.sqrt(60**2 - (fish["Depth"] + 3) ** 2) if fish["valid"] else math.inf

        wait_until(lambda: abs(layback_error()) < 0.5, "the fish at the end of the typed-in cable")
    assert b"$HEHDT" in logged_bytes(tmp_path / "logs/gyro")
    assert "Passed a fishing buoy" in (tmp_path / "live.journal").read_text()


@pytest.mark.long
def test_process_and_correct_a_survey(tmp_path):
    def leave_out_the_magnetometer():
        """The page does not use it, and its maps take a third of the time."""
        path = tmp_path / "harbour/survey.toml"
        path.write_text(path.read_text().replace('[[magnetometer]]\nname = "mag"\non = "fish"\n', ""))

    ran = walk_throughs.process_a_survey(tmp_path, after={"towline simulate": leave_out_the_magnetometer})
    assert ran.wrongly_shown(within=0.2) == []
    assert misses(tmp_path / "harbour/out/sonar/sss/contacts.csv", tmp_path / "harbour/objects.csv").max() < 0.5
    assert missing_files("docs/process-a-survey.md", tmp_path / "harbour/out", "mosaic") == []


@pytest.mark.long
def test_someone_elses_files(tmp_path):
    ran = walk_throughs.someone_elses_files(tmp_path)
    assert ran.wrongly_shown(within=0.2) == []
    assert "warning" not in ran.output("towline process")
    assert misses(tmp_path / "client/out/magnetics/targets.csv", tmp_path / "at-sea/truth.csv").max() < 1
    assert missing_files("docs/someone-elses-files.md", tmp_path / "client/out", "magnetics") == []


@pytest.mark.parametrize(
    ("shown", "is_right"),
    [("a  1.25 m\nb 2", True), ("a ...", True), ("a 1.5 m", False), ("a -1.2 m", False), ("b 2\na 1.2 m", False)],
)
def test_a_wrong_result_would_be_noticed(shown, is_right):
    assert (Ran(shown=[(shown, "a 1.2 m\nother\nb 2\n")]).wrongly_shown(within=0.1) == []) == is_right


def test_the_demos_gallery_links_to_what_it_made(tmp_path):
    demo_gallery.make(tmp_path, [each for each in demo_gallery.EXHIBITS if each.kind == "subbottom"])
    linked = set(re.findall(r'(?:href|src)="([^"]+)"', (tmp_path / demo_gallery.PAGE).read_text()))
    assert {name for name in linked if not (tmp_path / name).is_file()} == {"out/report.html"}  # of the live survey
    assert "subbottom/out/sections/chirp/L01.png" in linked
