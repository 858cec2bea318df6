"""Runs the export to InfluxDB once, against a stand-in."""

import re
from contextlib import closing

from influx_server import StandIn
from towline_daemon.influx import service
from towline_processing import survey

URL = "http://charts.invalid"
"""In a kept sample, this stands for the stand-in's address."""
STATE = "survey.influx.json"


def _readdress(folder, old, new):
    for path in (folder / "survey.toml", folder / STATE):
        if path.exists():
            path.write_text(path.read_text().replace(old, new))


def send(folder):
    """Of each point that was owed: its measurement and tags, the names of its fields, and its time."""
    with closing(StandIn()) as server:
        _readdress(folder, URL, server.url)
        assert service.run(survey.load(folder / "survey.toml"), once=True)
        _readdress(folder, server.url, URL)
    points = (line.split(" ") for line in server.kept)
    return [(series, re.findall(r"(\w+)=", fields), int(time)) for series, fields, time in points]
