"""The keys of `[[sidescan]]`."""

import numpy as np

from keys.harness import Change
from keys.seismic_effects import column, names
from side_scan import straight, write_line
from towline_daemon.simulator.side_scan import Box

SURVEY = """
[project]
crs = "EPSG:32631"
[[recording]]
name = "sss"
files = "sss"
[[recording]]
name = "north"
files = "sss/north.xtf"
[[sidescan]]
recording = "sss"
cell = 0.5
contacts = "contacts.csv"
"""
CONTACTS, COVERAGE = "sonar/*/contacts.csv", "sonar/*/coverage.csv"


def side_scan(folder):
    """Two opposite lines with a crate between them. The first weaves, and its compass is out by five degrees."""
    boxes, north = [Box("crate", 15 + 10j, 2, 2, 0.8)], straight(0, 0, 20)
    write_line(folder / "sss/north.xtf", north + 0.2 * np.sin(north.imag), boxes, Heading=5)
    write_line(folder / "sss/south.xtf", straight(30 + 20j, 180, 20), boxes, start=60)
    rows = ["name,file,ping,side,range", "A,north.xtf,50,starboard,15.6", "B,south.xtf,50,starboard,15.6"]
    (folder / "contacts.csv").write_text("\n".join(rows) + "\n")
    (folder / "one.csv").write_text("\n".join(rows[:2]) + "\n")
    (folder / "bottom.csv").write_text(
        "# towline pick edits 1\nhorizon,action,first,last,from,to,unit\nbottom,draw,0,100,8,8,m\n"
    )
    (path := folder / "survey.toml").write_text(SURVEY)
    return path


def content(name):
    return lambda output: [path.read_bytes() for path in output.glob(f"sonar/*/{name}")]


def change(key, value, effect):
    return Change(f"sonar.Sidescan.{key}", side_scan, {f"sidescan.0.{key}": value}, effect=effect)


CHANGES = [
    change("recording", "north", names("sonar/*/mosaic.tif")),
    change("contacts", "one.csv", column(CONTACTS, "Sightings")),
    change("title", "Outer harbour", content("mosaic.png")),
    change("cell", 1, content("mosaic.tif")),
    change("overlap", "last", content("mosaic.tif")),
    change("range", 20, column(COVERAGE, "Area")),
    change("nadir", 45, column(COVERAGE, "Area")),
    change("nav_smooth", 0, content("mosaic.tif")),
    change("heading", "course", column("sonar/*/sightings.csv", "GpsN")),
    change("heading_offset", -5, column("sonar/*/sightings.csv", "GpsN")),
    change("layback", 2, column("sonar/*/sightings.csv", "GpsN")),
    change("altitude", 7, column(COVERAGE, "Area")),
    change("port", "near-first", content("mosaic.tif")),
    change("edits", "bottom.csv", column(COVERAGE, "Area")),
    change("position_error", 5, column(CONTACTS, "Err95")),
    change("heading_error", 10, column(CONTACTS, "Err95")),
    change("merge", 0, column(CONTACTS, "Sightings")),
]
ELSEWHERE = {"sonar.Sidescan.near": "processing/test_mosaic_survey.py::test_a_magnetic_target_is_listed_if_it_is_near"}
