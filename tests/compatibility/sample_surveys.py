"""A small survey of each kind, with all that makes it give every deliverable. A release keeps them as its samples."""

import math
from contextlib import closing

from bridge import fix, heading
from compatibility import influx_points
from fix_ship import FixShip, Recorder
from keys import magnetic_worlds, of_side_scan, of_subbottom_maps, streamer_world
from past_ship import PastShip
from support import nmea

_CRUISE = f"""
[[stream]]
name = "mast"
[[derived]]
name = "wind"
average = "mast.WindSpeed"
seconds = 5
[underway]
tables = true
[fixes]
distance = 10
[influx]
url = "{influx_points.URL}"
database = "ship"
"""


def _append(path, text):
    path.write_text(path.read_text() + text)


def _jumping(seconds):
    return fix(seconds, east=500 * (30 <= seconds < 34))


def _wind(seconds):
    return nmea(f"WIMWV,40,R,{9 + math.sin(seconds):.1f},M,A")


def cruise(folder):
    """A minute of a ship's logs, with its history. InfluxDB has been sent the first 45 s."""
    ship, instruments = PastShip(folder), {"gps": _jumping, "gyro": heading, "mast": _wind}
    _keep_watch(folder)
    ship.log(0, 45, step=1, **instruments)
    influx_points.send(folder)
    ship.log(45, 60, step=1, **instruments).update()


def _keep_watch(folder):
    with closing(Recorder()) as recorder, closing(FixShip(folder, recorder, _CRUISE)) as ship:
        ship.steam(10).act(action="start", name="A")
        ship.steam(8).act(action="mark", comment='Passed a buoy, "Süd 4"', author="Ana")
        ship.act(action="correct", of="mark", comment="=Buoy", reason="misread")
        ship.act(action="mark", comment="by mistake")
        ship.act(action="strike", of="mark")
        ship.act(action="enter", object="fish", column="CableLen", value=55.5)
        ship.steam(30).act(action="stop")
        ship.act(action="handover", to="Ben", comment="All is well")


def magnetics(folder):
    _append(magnetic_worlds.crossing_magnetic_lines(folder), "peaks = true\nsmallest_target = 1\ncell = 2\n")
    for unused in ("base.csv", "other-base.txt", "rejections.csv", "export.csv", "other-export.csv"):
        (folder / unused).unlink()


def sonar(folder):
    path = of_side_scan.side_scan(folder)
    _append(path, 'edits = "bottom.csv"\n')


def subbottom(folder):
    path = of_subbottom_maps.crossing_lines(folder)
    path.write_text(of_subbottom_maps.SURVEY + 'isopachs = [["seabed", "clay"]]\ncontours = 1\n')


def streamer(folder):
    streamer_world.streamer_with_birds(folder)
    path = streamer_world.streamer_with_guns(folder)
    _append(path, streamer_world.BIRDS + streamer_world.DEPTHS_AND_TENSION)
    path.write_text(path.read_text().replace("[streamer]\n", f"[streamer]\n{streamer_world.RECORDER}"))


WRITERS = {each.__name__: each for each in (cruise, magnetics, sonar, subbottom, streamer)}
