"""A survey of straight lines whose every position has a closed form, and a reader of the report's tables."""

from html.parser import HTMLParser

import numpy as np
from pyproj import Proj

from client_files import dipole_anomaly
from support import nmea
from towline_processing import survey
from towline_processing.process import process

START = np.datetime64("2026-03-01T10:00:00", "ms")
EAST, NORTH, SPEED, RATE = 500_100.0, 6_200_000.0, 2.5, 5
LINE, PERIOD, SPACING = 100, 120, 10.0  # seconds on a line and from one start to the next; metres between lines
UTM = Proj("EPSG:32631")

SURVEY = """
[project]
name = "<i>Site</i> & co"
crs = "EPSG:32631"
lines = "lines.txt"
[[stream]]
name = "gps"
files = "raw/gps.log"
[vessel]
position = "gps"
heading = "gps"
"""
MAGNETOMETER = """
[[stream]]
name = "mag"
files = "raw/mag.log"
[[message]]
name = "Field"
prefix = "$PMAG"
fields = ["MagAbsT", "Altitude"]
[[magnetometer]]
name = "mag"
on = "vessel"
"""


def place(seconds):
    """It sails north without end, and steps a little east between lines."""
    sideways = seconds // PERIOD + np.clip((seconds % PERIOD - LINE - 2) / (PERIOD - LINE - 4), 0, 1)
    return EAST + SPACING * sideways, NORTH + SPEED * seconds


def _stamp(seconds):
    return f"{START + np.timedelta64(round(seconds * 1000), 'ms')}Z"


def _minutes(degrees, width):
    return f"{int(degrees):0{width}d}{degrees % 1 * 60:010.7f}"


def _moments(lines, without):
    seconds = np.arange(-10 * RATE, lines * PERIOD * RATE) / RATE
    for start, end in without:
        seconds = seconds[(seconds <= start + 0.01) | (seconds >= end - 0.01)]
    return seconds


def write_survey(folder, names, more="", gaps=(), without_field=(), targets=()):
    """`gaps` and `without_field` are spans of seconds. Each of the `targets` lies under the ship at such a second."""
    (folder / "raw").mkdir(parents=True, exist_ok=True)
    seconds = _moments(len(names), gaps)
    with (folder / "raw/gps.log").open("w") as file:
        for second, longitude, latitude in zip(seconds, *UTM(*place(seconds), inverse=True), strict=True):
            stamp = _stamp(second)
            where = f"{_minutes(latitude, 2)},N,{_minutes(longitude, 3)},E"
            for body in (f"GPGGA,{stamp[11:22].replace(':', '')},{where},2,09,0.9,10.0,M,40.0,M,,", "GPHDT,0.0,T"):
                file.write(f"{stamp} {nmea(body).strip()}\n")
    seconds = _moments(len(names), without_field)
    field = 50_400 + np.random.default_rng(1).normal(0, 0.05, len(seconds))
    for target in targets:
        near = slice(*np.searchsorted(seconds, [target - 30, target + 30]))
        field[near] += dipole_anomaly(*place(seconds[near]), place(target), 5.0, 30.0)
    with (folder / "raw/mag.log").open("w") as file:
        file.writelines(
            f"{_stamp(at)} {nmea(f'PMAG,{nt:.3f},5.0').strip()}\n" for at, nt in zip(seconds, field, strict=True)
        )
    rows = []
    for number, name in enumerate(names):
        start, end = _stamp(number * PERIOD), _stamp(number * PERIOD + LINE)
        rows.append(f"{start[:10].replace('-', '/')}\t{name}\t{start[11:19]}\t{end[11:19]}\n")
    (folder / "lines.txt").write_text("".join(rows))
    (folder / "survey.toml").write_text(SURVEY + more)
    return folder / "survey.toml"


def reported(path, **options):
    result = process(survey.load(path), jobs=1, **options)
    return Tables((result.output / "report.html").read_text(encoding="utf-8"))


class Tables(HTMLParser):
    """As a browser without scripts shows them. Each row is a dictionary by the titles of its table."""

    def __init__(self, page):
        super().__init__()
        self.page, self.rows, self._titles, self._cells, self._is_in_cell = page, [], [], [], False
        self.feed(page)

    def having(self, *titles):
        return [row for row in self.rows if set(titles) <= set(row)]

    def values(self, key, value):
        return {row[key]: row[value] for row in self.having(key, value)}

    def handle_starttag(self, tag, attributes):
        if tag == "tr":
            self._cells = []
        elif tag in ("td", "th"):
            self._cells.append("")
            self._is_in_cell = True
        elif tag == "li" and self._is_in_cell:
            self._cells[-1] += " | "

    def handle_data(self, data):
        if self._is_in_cell:
            self._cells[-1] += data

    def handle_endtag(self, tag):
        if tag in ("td", "th"):
            self._is_in_cell = False
        elif tag == "thead":
            self._titles = self._cells
            self.rows.pop()
        elif tag == "tr":
            self.rows.append(dict(zip(self._titles, self._cells, strict=False)))
