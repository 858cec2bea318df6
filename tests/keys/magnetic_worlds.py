"""Two sensors that pass over a piece of iron, on one line or on two that cross."""

import math
import random

from bridge import fix, text_of
from towline_processing.magnetics import models

SPEED = 2.0
SECONDS = 40
STEPS = [step / 4 for step in range(4 * SECONDS + 1)]
CROSSING_START = 120
EARTH = models.vector(50_000, declination=0, inclination=70)
IRON = {"source": [2, 1, 14], "moment": models.vector(3000, 0, 70)}
SPIKE_AT = 5

SURVEY = """
stream = [{ name = "gps" }, { name = "mag" }, { name = "spare" }]
project = { crs = "EPSG:32631", lines = "lines.txt" }
vessel = { position = "gps" }
point = [{ name = "pole", offset = { starboard = 3 } }]

[[magnetometer]]
name = "frame"
stream = "mag"
on = "vessel"

[[magnetometer.sensors]]
starboard = -0.75
depth = { scale = 0.01 }
altimeter = { scale = 0.01 }

[[magnetometer.sensors]]
starboard = 0.75
depth = { scale = 0.01 }
altimeter = { scale = 0.01 }

[magnetics]
normal = { total = 50000, declination = 0, inclination = 70 }
base = "base.txt"
all_maps = false
"""


def northwards(seconds, starboard=0.0):
    """East and north of where the lines cross."""
    return starboard, SPEED * (seconds - SECONDS / 2)


def eastwards(seconds, starboard=0.0):
    return SPEED * (seconds - SECONDS / 2), -starboard


def northwards_beside(seconds, starboard=0.0):
    return northwards(seconds, starboard + 6)


def fields_along(route, level, seed):
    """Both sensors' nT at each step, 10 m deep. They disagree a little, and the first has one spike."""
    noise, fields = random.Random(seed), []
    for seconds in STEPS:
        places = [[north, east, 10] for east, north in (route(seconds, -0.75), route(seconds, 0.75))]
        port, starboard = level + models.total_anomaly(models.dipole(places, **IRON), EARTH)
        spike = 200 if seconds == SPIKE_AT else 0
        fields.append((port + spike + noise.gauss(0, 0.1), starboard + 2 + noise.gauss(0, 0.1)))
    return fields


def g882(seconds, fields):
    """The signal sags for a moment near the end."""
    signal = 600 if 35 <= seconds < 36 else 1200
    return "$" + ",".join(f" {field:9.3f},{signal:04d},1000,0400" for field in fields)


def write_log(path, records):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("".join(f"{text_of(seconds)} {text}\n" for seconds, text in records))


def write_line(folder, name, route, start, level):
    fixes = [(start + seconds, fix(start + seconds, *route(seconds))) for seconds in range(-2, SECONDS + 3)]
    write_log(folder / f"logs/gps/{name}.txt", fixes)
    for seed, stream in enumerate(("mag", "spare")):
        readings = zip(STEPS, fields_along(route, level, start + seed), strict=True)
        write_log(folder / f"logs/{stream}/{name}.txt", [(start + at, g882(at, fields)) for at, fields in readings])
    with (folder / "lines.txt").open("a") as line_log:
        line_log.write(f"2026/03/01\t{name}\t{text_of(start)[11:19]}\t{text_of(start + SECONDS)[11:19]}\n")


def write_exports(folder):
    """The line's readings as tables, twice over."""
    for seed, name in enumerate(("export.csv", "other-export.csv")):
        rows = ["Time,Port,Starboard,Upper,Lower,Keel,Remark"]
        for seconds, (port, starboard) in zip(STEPS, fields_along(northwards, 50_000, seed), strict=True):
            rows.append(f"{text_of(seconds)},{port:.3f},{starboard:.3f},10.0,10.4,10.8,calm")
        (folder / name).write_text("\n".join(rows) + "\n")


def write_base_stations(folder):
    """A reading every two seconds, but for a pause on the first line: two logs, and a table of two instruments."""
    variation = {seconds: 5 * math.sin(seconds / 100) for seconds in range(-60, 240, 2) if not 4 < seconds < 24}
    for name, factor in (("base.txt", 1), ("other-base.txt", 2)):
        write_log(folder / name, [(at, f"$ {49_000 + factor * nt:9.3f},1200") for at, nt in variation.items()])
    rows = [f"{text_of(at)},{49_000 + nt:.3f},{49_000 - nt:.3f}\n" for at, nt in variation.items()]
    (folder / "base.csv").write_text("Time,Near,Far\n" + "".join(rows))


def one_magnetic_line(folder):
    write_line(folder, "A", northwards, 0, 50_000)
    write_exports(folder)
    write_base_stations(folder)
    (folder / "rejections.csv").write_text(f"line,start,end,action\nA,{text_of(15)},{text_of(25)},reject\n")
    (folder / "survey.toml").write_text(SURVEY)
    return folder / "survey.toml"


def crossing_magnetic_lines(folder):
    path = one_magnetic_line(folder)
    write_line(folder, "B", eastwards, CROSSING_START, 50_020)
    return path


def parallel_magnetic_lines(folder):
    path = one_magnetic_line(folder)
    write_line(folder, "B", northwards_beside, CROSSING_START, 50_020)
    return path


def clients_table(folder):
    """Readings with their own positions and no times, of two sensors."""
    rows = ["Easting,Northing,Mag1,Mag2"]
    for seconds, (port, starboard) in zip(STEPS, fields_along(northwards, 50_000, 0), strict=True):
        east, north = northwards(seconds)
        rows.append(f"{500_000 + east},{6_200_000 + north},{port:.3f},{starboard:.3f}")
    (folder / "client.csv").write_text("\n".join(rows) + "\n")
    settings = '[project]\ncrs = "EPSG:32631"\n[[magnetometer]]\nname = "frame"\nfiles = "client.csv"\nfield = "Mag1"\n'
    (folder / "survey.toml").write_text(settings)
    return folder / "survey.toml"
