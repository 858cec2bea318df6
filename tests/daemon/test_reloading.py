"""The real services, with a recorder on a pty and two browsers, while the survey file changes."""

import os
import re
import select
import signal
from contextlib import closing
from itertools import pairwise
from pathlib import Path

import pynmea2
import pytest
from playwright.sync_api import expect

from browsers import show_view
from running_ship import RunningShip
from support import Wire, free_port, rows_of, towline, wait_until

MORE = """
[fixes]
distance = 2
first = 701
[[live.output]]
object = "fish"
to = "sonar"
baud = 115200
at_fix = '$ETEMA,{fix:06d},{line} FIX*{checksum}'
"""


@pytest.fixture(scope="module")
def sonar(tmp_path_factory):
    with closing(Wire(tmp_path_factory.mktemp("reloading") / "sonar")) as wire:
        yield wire


@pytest.fixture(scope="module")
def ship(sonar):
    absent = f'[[live.output]]\nobject = "vessel"\nto = "tcp-server://127.0.0.1:{free_port()}"\n'
    with closing(RunningShip(sonar.path.parent, MORE + absent)) as running:
        wait_until(lambda: running.position("fish").get("valid"))
        towline("line", running.survey, "start", "A")
        yield running


def edit(ship, old, new):
    text = ship.survey.read_text()
    assert old in text
    ship.survey.write_text(text.replace(old, new))


def waiting(wire):
    data = b""
    while select.select([wire.master], [], [], 0)[0]:
        data += os.read(wire.master, 65_536)
    return data


def test_two_browsers_show_the_last_fix_and_follow_a_reload(ship, screens):
    pages = screens.both(ship.url)
    for page in pages:
        expect(page.locator("#fix-number")).to_have_text(re.compile(r"^[789]\d\d$"))
        expect(page.locator("#fix-title")).to_have_text(re.compile(r"Fix 10:\d\d:\d\d"))
        expect(page.locator("#fix-number")).to_be_in_viewport()
        expect(page.locator("#recorders")).to_be_hidden()
    edit(ship, "first = 701", "first = 5001")
    edit(ship, "<i>Block 7</i>", "Block 8")
    said = towline("reload", ship.survey).stdout
    assert "Reloaded towline live: project.name, fixes.first." in said
    assert "Reloaded the dashboard: project.name, fixes.first." in said
    for page in pages:
        expect(page.locator("#survey-name")).to_have_text("Block 8")
        expect(page.locator("#fix-number")).to_have_text(re.compile(r"^5\d\d\d$"))
        show_view(page, "log")
        expect(page.locator("#fix-facts")).to_contain_text(
            re.compile(r"every 2 m. Last: 5\d+ on A, vessel at E 500000.0")
        )
        expect(page.locator("#outputs div")).to_have_text(["sonar: sending", re.compile("nothing is connected")])
        expect(page.locator("#outputs")).to_be_in_viewport()


def test_a_reload_breaks_no_output_and_a_refused_one_changes_nothing(ship, sonar):
    live, heard = ship.services["live"], bytearray()

    def sentences(kind):
        heard.extend(waiting(sonar))
        return [line for line in heard.decode().split("\r\n")[1:-1] if line[3:6] == kind]

    waiting(sonar)
    wait_until(lambda: len(sentences("GGA")) > 3)
    edit(ship, "cable = 50", "cable = 45")
    live.process.send_signal(signal.SIGHUP)
    wait_until(lambda: ship.position("fish")["CableLen"] == 45)

    edit(ship, "cable = 45", "cable = 40")
    edit(ship, '"stall"', '"silense"')
    assert "towline live keeps its old settings" in towline("reload", ship.survey, expect=2).stderr
    edit(ship, '"silense"', '"stall"')
    edit(ship, "port = 0", "port = 1")
    edit(ship, "[fixes]", '[live]\ndatabase = "other.sqlite"\n[fixes]')
    for service, advice in ((live, "restart `towline live`"), (ship.services["dashboard"], "restart `towline dash")):
        service.process.send_signal(signal.SIGHUP)
        service.wait_for(advice)
    edit(ship, '[live]\ndatabase = "other.sqlite"\n', "")
    edit(ship, "port = 1", "port = 0")
    before = len(sentences("EMA"))
    wait_until(lambda: len(sentences("EMA")) > before + 1)
    assert ship.position("fish")["CableLen"] == 45

    assert {pynmea2.parse(line, check=True).gps_qual for line in sentences("GGA")} == {1}
    numbers = [int(line.split(",")[1]) for line in sentences("EMA")]
    assert all(later > earlier for earlier, later in pairwise(numbers))
    assert (live.stderr.count("sonar: open"), live.stderr.count("sonar: not sent")) == (1, 0)
    changes = [row for row in rows_of(towline("events", ship.survey).stdout) if row["Subject"] == "towed.fish.cable"]
    assert [row["Text"] for row in changes] == ["from 50 to 45: the survey file was reloaded"]


def test_a_reload_opens_a_new_output_and_gives_up_an_old_one(ship, sonar, recorder):
    edit(ship, 'to = "sonar"', f'to = "{recorder.to}"')
    towline("reload", ship.survey)
    wait_until(lambda: recorder.listen(0) or recorder.sentences("GGA"))
    held = (os.path.realpath(each) for each in Path(f"/proc/{ship.services['live'].process.pid}/fd").iterdir())
    assert os.ttyname(sonar.slave) not in held
