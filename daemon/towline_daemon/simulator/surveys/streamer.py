"""An HR streamer line as files: navigation, recorder, gun and bird logs, a multibeam belt and SEG-Y."""

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from towline_daemon.simulator.surveys import streamer_logs as logs
from towline_daemon.simulator.surveys.streamer_line import CRS, DECLINATION, Line, StreamerScenario
from towline_formats import csv_table, line_log, segy
from towline_formats.files.writing import replacing
from towline_formats.line_log import SurveyLine
from towline_formats.table import Table
from towline_processing.survey import Offset

_TEXT_HEADER = """\
C 1 AREA {area:30} LINE {line}
C 2 SHOT POINTS {first_point} TO {last_point}, RECORDS {first_record} TO {last_record}, EVERY {shot_interval} M
C 3 FROM {first_date} {first_time} TO {last_date} {last_time} UTC
C 4 {channels} CHANNELS AT {channel_spacing} M AND {aux_channels} AUXILIARY, NEAR OFFSET {near_offset} M
C 5 {samples} SAMPLES AT {interval} US
C 6 COORDINATES IN {crs}
"""
_FILES: dict[str, Callable[[Line], Iterator[str]]] = {
    "nav/vessel.log": logs.vessel,
    "nav/buoy.log": logs.buoy,
    "nav/{line}_birds.csv": logs.birds,
    "recorder/{line}.Nav.txt": logs.recorder,
    "recorder/{line}.Depth.txt": logs.depths,
    "recorder/{line}.Tension.txt": logs.tension,
    "guns/{line}.txt": logs.guns,
    "mbes/{line}.xyz": logs.belt,
    "segy-header.txt": lambda line: iter(_TEXT_HEADER.splitlines()),
}


def write_survey(folder: Path, line: Line | None = None) -> Path:
    """Also writes the true positions to truth.csv, and the planted faults to faults.csv."""
    line = line or Line(StreamerScenario())
    name = line.scenario.name
    for pattern, content in _FILES.items():
        with replacing(folder / pattern.format(line=name)) as file:
            file.write("".join(row + "\r\n" for row in content(line)).encode())
    segy.write(folder / "recorder" / f"{name}.sgy", logs.traces(line))
    start, end = line.instants(np.rint(line.seconds[[0, -1]] + [-2, 2])).view(np.int64).tolist()
    line_log.write(folder / "lines.txt", [SurveyLine(name, start, end, 26.0, 1)])
    faults = {
        "Fix": np.concatenate([line.fix[rows] for rows in line.planted.values()]),
        "Fault": np.array([kind for kind, rows in line.planted.items() for _ in rows], str),
    }
    for title, table in (("truth", line.truth()), ("faults", Table(faults))):
        with replacing(folder / f"{title}.csv") as file:
            csv_table.write(table, file)
    with replacing(folder / "survey.toml") as file:
        file.write(_survey_file(line).encode())
    return folder / "survey.toml"


def _survey_file(line: Line) -> str:
    def metres(offset: Offset) -> str:
        return f"{{ forward = {offset.forward}, starboard = {offset.starboard}, up = {offset.up} }}"

    scenario, spread = line.scenario, line.scenario.spread
    return f"""\
# A survey simulated by Towline. truth.csv has the true positions, and faults.csv what went wrong.
[[stream]]
name = "gps"
files = "nav/vessel.log"

[[stream]]
name = "buoy"
files = "nav/buoy.log"
deviations = {{ position = {scenario.buoy_noise / np.sqrt(2):.2f} }}  # without its rolling, which is smoothed away

[project]
name = "Simulated HR survey"
crs = "{CRS}"
lines = "lines.txt"

[vessel]
position = "gps"
heading = "gps"
antenna = {metres(logs.ANTENNA)}

[deviations]  # those of the simulated ship, which does not roll, and whose clock and lengths are exact
position = {scenario.position_noise}
heading = {logs.GYRO_NOISE}
depth = {logs.DEPTH_NOISE}
current = {line.tow.current_deviation:.2f}
tilt = 0
time = 0
offset = 0
cable = 0
cable_percent = 0

[streamer]
tow_point = {metres(spread.tow_point)}
channels = {len(spread.channels)}
first_channel = {spread.channels[0]:g}
channel_spacing = {spread.channels[1] - spread.channels[0]:g}
depth = {spread.depth}
shot_interval = {line.scenario.shot_interval}
recorder_log = "recorder/{{line}}.Nav.txt"
bathymetry = "mbes/{{line}}.xyz"

[streamer.deviations]
compass = {scenario.compass_noise}
compass_bias = {scenario.compass_bias}
declination = {abs(scenario.declination_error)}
shot_time = 0.01

[streamer.source]
tow_point = {metres(spread.gun_tow_point)}
cable = {spread.gun_cable}
depth = {spread.gun_depth}
log = "guns/{{line}}.txt"

[streamer.buoy]
distance = {spread.buoy}
position = "buoy"

[streamer.birds]
distances = {[round(each, 2) for each in spread.birds]}
declination = {DECLINATION}
files = "nav/{{line}}_birds.csv"
map = {{ date = "Date", time = "Time", columns = {{ BirdHeading = "Heading*", BirdDepth = "Depth*" }} }}

[streamer.depths]
distances = {logs.depth_sensors(line).tolist()}
files = "recorder/{{line}}.Depth.txt"
map = {{ columns = {{ FFID = "File", Depth = "Depth*" }} }}

[streamer.tension]
files = "recorder/{{line}}.Tension.txt"
map = {{ columns = {{ FFID = "File", Tension = "Tension" }} }}

[streamer.segy]
files = "recorder/{{line}}.sgy"
text_header = "segy-header.txt"
aux_codes = {list(logs.AUX_CODES)}
gains = 8
aux_gains = 16
water_velocity = {logs.WATER_VELOCITY}
job = 25
reel_from_name = [1, 4]

[streamer.p190]
receivers = true
"""
