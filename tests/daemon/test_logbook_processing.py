"""`towline process` delivers the marks, and follows what the watch has put right."""

import json
import os
import sys
from contextlib import closing

import pytest

from bridge import NORTH, SCALE, Bridge, fix, heading, seaspy, text_of
from support import read_csv, rows_of, towline
from towline_formats.errors import InputError
from towline_formats.maps import gis
from towline_processing import survey
from towline_processing.process import process

SURVEY = """
stream = [{ name = "gps", files = "gps.log" },
    { name = "gyro", files = "gyro.log" }, { name = "mag", files = "mag.log" }]
project = { crs = "EPSG:32631", lines = "lines.txt", exports = ["geojson", "kml", "dxf"] }
vessel = { position = "gps", heading = "gyro" }
towed = [{ name = "fish", cable = 50, depth = "mag" }]
[watch]
values = ["mag.Depth", "@fish.CableLen", "mag.Deph"]
"""


def gps(seconds):
    return None if 70 < seconds < 85 else fix(seconds)


@pytest.fixture
def path(write):
    """L1 is aborted, and run again after a false start. The cable of 130 m was typed as 1.3."""
    for name, send in {"gps": gps, "gyro": heading, "mag": seaspy}.items():
        write(f"{name}.log", "".join(f"{text_of(at)} {send(at)}\n" for at in range(100) if send(at)))
    actions = {
        10: {"action": "start", "name": "L1"},
        20: {"action": "stop", "status": "aborted"},
        22: {"action": "start", "name": "L1"},
        24: {"action": "stop"},
        25: {"action": "enter", "object": "fish", "column": "CableLen", "value": 1.3},
        30: {"action": "start", "name": "L1"},
        40: {"action": "mark", "comment": "=<b>wreck</b>", "author": "mate"},
        50: {"action": "stop"},
        52: {"action": "start", "name": "L3"},
        60: {"action": "stop"},
        78: {"action": "mark", "kind": "Downtime"},
        90: {"action": "mark", "comment": "by mistake"},
        92: {"action": "start", "name": "forgotten"},
    }
    with closing(Bridge(write("survey.toml", SURVEY))) as ship:
        for at, action in actions.items():
            ship.sail(at - ship.now, gps=gps, gps2=None).act(**action)
    return ship.path


def lines_of(result):
    return {each.folder.name: (each.line.name, (each.line.end - each.line.start) // 10**9) for each in result.lines}


def test_marks_reach_the_outputs_and_follow_corrections(path):
    out = path.parent / "out"
    assert "no mark has a value of mag.Deph" in " ".join(process(survey.load(path), jobs=1).warnings)
    assert set(read_csv(out / "L3/fish.csv")["CableLen"]) == {1.3}
    assert "Value 1 (fish CableLen 130 m" in towline("correct", path, "value", 1, "--metres", 130).stdout
    towline("correct", path, "mark", 1, "--at", "10:00:35.5")
    towline("strike", path, "mark", "--reason", "wrong button")
    process(survey.load(path), jobs=1)

    assert set(read_csv(out / "L3/fish.csv")["CableLen"]) == {130}
    wreck, down = rows_of((out / "marks.csv").read_text())
    assert [wreck[name] for name in ("Text", "Author", "Line", "Remark")] == ["'=<b>wreck</b>", "mate", "L1", ""]
    numbers = [float(wreck[name]) for name in ("GpsN", "mag.Depth", "fish:CableLen")]
    assert numbers == pytest.approx([NORTH + 71, 30, 130], abs=0.01)
    assert float(wreck["fish:GpsN"]) == pytest.approx(
        NORTH + 50 - 40 * SCALE, abs=2.1
    )  # it lies still as cable goes out
    assert [down[name] for name in ("Kind", "GpsN", "Remark", "mag.Depth")] == [
        "Downtime",
        "",
        "no position: no fix",
        "30.0",
    ]
    (point,) = json.loads((out / "marks.geojson").read_text())["features"]
    assert point["geometry"]["type"] == "Point"
    assert point["geometry"]["coordinates"][:2] == pytest.approx([3, float(wreck["GpsLat"])], abs=1e-7)
    (marks,) = (sheet for sheet in gis.read(out / "survey.gpkg", {}) if sheet.name == "marks")
    assert marks.attributes["Text"].tolist() == ["=<b>wreck</b>", ""]
    assert (marks.shapes[0].y, marks.shapes[1]) == (pytest.approx(NORTH + 71, abs=0.01), None)
    report = (out / "report.html").read_text()
    assert "=&lt;b&gt;wreck" in report and "by mistake" not in report

    for number in (1, 2):
        towline("strike", path, "mark", number)
    process(survey.load(path), jobs=1)
    assert list(out.glob("marks.*")) == []


def test_processing_follows_each_lines_status_and_corrections(path):
    out, log = path.parent / "out", path.parent / "lines.txt"
    assert len(process(survey.load(path), jobs=1).lines) == 4
    towline("strike", path, "line", 2, "--reason", "false start")
    towline("correct", path, "line", 4, "--name", "L2", "--end", "10:00:58")
    log.write_text(log.read_text().replace("10:00:50", "10:00:48"))  # by hand, which holds as before
    result = process(survey.load(path), jobs=1)
    assert lines_of(result) == {"L1": ("L1", 18), "L1_2": ("L1", 10), "L2": ("L2", 6)}
    assert sorted(each.name for each in out.glob("L*")) == ["L1", "L1_2", "L2"]
    assert not any(each.is_redone for each in process(survey.load(path), jobs=1).lines)

    towline("correct", path, "line", 1, "--status", "rerun")
    result = process(survey.load(path), jobs=1)
    assert set(lines_of(result)) == {each.name for each in out.glob("L*")} == {"L1", "L2"}
    assert "line L1 from 2026-03-01 10:00:10 to 10:00:20 is to be rerun, so it is left out" in " ".join(result.warnings)
    assert "<td>discarded</td><td>no</td>" in (out / "report.html").read_text()
    path.write_text(SURVEY + 'process = ["rerun"]')
    towline("correct", path, "line", "--end", "10:01:39", "--status", "rerun")
    assert lines_of(process(survey.load(path), jobs=1)) == {"L1": ("L1", 10), "forgotten": ("forgotten", 7)}
    path.write_text(SURVEY + 'process = ["accepted"]')
    with pytest.raises(InputError, match="no finished line to process; line L1 from"):
        process(survey.load(path), jobs=1)


def test_a_command_asks_on_a_terminal_and_refuses_to_guess_in_a_script(path, monkeypatch):
    assert "can mean 1200 or 1.2 metres" in towline("correct", path, "value", "--metres", "1,200", expect=2).stderr
    keyboard, terminal = os.openpty()
    with os.fdopen(terminal) as stdin, os.fdopen(keyboard, "wb", buffering=0) as keys:
        monkeypatch.setattr(sys, "stdin", stdin)
        keys.write(b"\n1\n")
        assert "nothing was done" in towline("correct", path, "value", "--metres", "1,200", expect=2).stderr
        assert "CableLen 1200 m" in towline("correct", path, "value", "--metres", "1,200").stdout
