"""A dozen shots into six channels. Each world uses few of the logs, as every reading adds a panel to be drawn."""

import numpy as np

from bridge import EAST, NORTH, clock, fix, text_of
from keys.seismic_files import stamps, write_log, write_places, write_rows, write_ship_log
from towline_formats import segy

LINE = "0006_A"
SECONDS = range(110)
SHOTS = {101 + number: 60 + 3 * number for number in range(12)}
"""The second of each shot point."""
TRACES = 7  # of a record: the channels, and an auxiliary one
PC_AHEAD = 2

SURVEY = """
[[stream]]
name = "gps"
files = "gps.log"
[project]
crs = "EPSG:32631"
lines = "lines.txt"
[vessel]
position = "gps"
heading = "gps"
[streamer]
channels = 6
first_channel = 20.0
channel_spacing = 10.0
depth = 2.0
"""
RECORDER = 'recorder_log = "recorder.log"\n'
SOURCE = "[streamer.source]\ncable = 15.0\ndepth = 1.0\n"
GUNS = 'log = "guns.txt"\n'
SEGY = '[streamer.segy]\nfiles = "shots.sgy"\naux_codes = [9]\n'
BIRDS = """
[streamer.birds]
distances = [20.0, 45.0, 70.0]
files = "sensors1.csv"
map = { columns = { Fix = "Fix", BirdHeading = "Heading*" } }
"""
BUOY = """
[streamer.buoy]
distance = 90.0
position = "buoy"
[[stream]]
name = "buoy"
files = "buoy.log"
[[stream]]
name = "float"
files = "float.log"
"""
DEPTHS_AND_TENSION = """
[streamer.depths]
distances = [25.0, 65.0]
files = "sensors1.csv"
map = { columns = { Fix = "Fix", Depth = "Depth*" } }
[streamer.tension]
files = "sensors1.csv"
map = { columns = { Fix = "Fix", Tension = "Tension" } }
"""


def _write_recorder_log(path, time_of_day):
    write_rows(
        path,
        (
            f"FFID,{point}, SHOTID,{point}, 01/03/2026 {text_of(at + PC_AHEAD)[11:23]} UTC,VESSEL_X,1, VESSEL_Y,1, "
            f"VESSEL_FIX,{point}.0, VESSEL_HDG,{time_of_day(at)},"
            for point, at in SHOTS.items()
        ),
    )


def _write_records(path, shots):
    headers = {"FieldRecord": np.repeat(shots, TRACES), "TraceNumber": np.tile(np.arange(TRACES) + 1, len(shots))}
    headers |= stamps(np.repeat([SHOTS[point] + PC_AHEAD for point in shots], TRACES))
    segy.write(path, segy.new(np.ones((len(shots) * TRACES, 10)), 250, headers))


def _write_sensors(path, more):
    """The bird log, the depth log and the tension log in one. Every reading is `more` above its usual value."""
    rows = ["Fix,Heading1,Heading2,Heading3,Depth1,Depth2,Tension,Spare"]
    for point, at in SHOTS.items():
        readings = np.array([1, 2, 3.5, 2, 2.5, 500, 3]) + more + 0.2 * np.sin(at + np.arange(7))
        rows.append(",".join([str(point), *(f"{each:.2f}" for each in readings)]))
    write_rows(path, rows)


def _write_survey(folder, text):
    write_ship_log(folder / "gps.log", SECONDS)
    write_rows(folder / "lines.txt", [f"2026/03/01\t{LINE}\t10:00:58\t10:01:40"])
    _write_recorder_log(folder / "recorder.log", clock)
    (path := folder / "survey.toml").write_text(SURVEY + text)
    return path


def bare_streamer(folder):
    """A recorder and its SEG-Y, and nothing on the cable."""
    _write_records(folder / "shots.sgy", list(SHOTS))
    _write_records(folder / "half.sgy", list(SHOTS)[:6])
    _write_recorder_log(folder / "late.log", lambda at: clock(at + 0.4))
    _write_recorder_log(folder / "thousandths.log", lambda at: clock(at).replace(".", "") + "0")
    fixes = (f"$CUSTOM,20260301,{clock(at)},{point + 400},{EAST},{NORTH + 2 * at},0.0" for point, at in SHOTS.items())
    write_rows(folder / "fixes.log", fixes)
    # The belt ends short of the last shots.
    belt = [(east, north, 30 + north / 50) for east in range(-10, 11, 5) for north in range(40, 131, 5)]
    write_places(folder / "belt.xyz", belt)
    write_rows(folder / "card.txt", ["C 1 LINE {line}, {shots} SHOTS"])
    write_rows(folder / "header.txt", ["H0200SURVEY DATE                {date}", "H2600Line {line}"])
    return _write_survey(folder, RECORDER + SOURCE + SEGY)


def streamer_with_guns(folder):
    """The gun log alone tells of the shots. The guns fire up to 0.4 ms late, at 1.5 m and 2000 psi."""
    _write_records(folder / "shots.sgy", list(SHOTS))
    titles = "SHOTPOINT AIM_POINT_TIME String_1-Cluster_1-Gun_1 String_1_DT_1_ _Main_Manifold_ VOLUME"
    rows = (f"{point:09d} 2026-03-01_{text_of(at)[11:26]} {point % 5}.0 1.50 2000 160" for point, at in SHOTS.items())
    write_rows(folder / "guns.txt", [f"Line: {LINE}", titles, *rows])
    return _write_survey(folder, SOURCE + GUNS + SEGY)


def streamer_with_birds(folder):
    for number in (1, 2):
        _write_sensors(folder / f"sensors{number}.csv", number - 1)
    return _write_survey(folder, RECORDER + SOURCE + BIRDS)


def streamer_with_depths(folder):
    for number in (1, 2):
        _write_sensors(folder / f"sensors{number}.csv", number - 1)
    return _write_survey(folder, RECORDER + SOURCE + DEPTHS_AND_TENSION)


def streamer_with_buoy(folder):
    """The stream `float` is a second receiver, on the source."""
    write_log(folder / "buoy.log", SECONDS, lambda at: fix(at, east=-4 + 0.5 * np.sin(at / 3), north=2 * at - 90))
    write_log(folder / "float.log", SECONDS, lambda at: fix(at, east=2, north=2 * at - 15))
    return _write_survey(folder, RECORDER + SOURCE + BUOY)
