"""A cruise of any length as Towline's logger would have written it, made without Towline.

The ship circles at a steady speed, so every position has a closed form. Each hour has a line of 55 minutes.
"""

import json

import numpy as np
import polars as pl
from pyproj import Proj

START = np.datetime64("2026-03-01T00:00:00", "us")
EAST, NORTH, SPEED = 500_000.0, 6_200_000.0, 2.5
RADIUS = SPEED * 3600
RATES = {
    "gps": 5,
    "gps2": 1,
    "gyro": 10,
    "mru": 25,
    "sounder": 2,
    "cable": 1,
    "depth": 2,
    "altimeter": 2,
    "mag": 10,
    "turn": 1,
}
_UTM = Proj("EPSG:32631")
_HEX = pl.Series([f"{byte:02X}" for byte in range(256)])

SURVEY = """
[clock]
source = "gps"
[project]
crs = "EPSG:32631"
lines = "lines.txt"
[vessel]
position = ["gps", "gps2"]
heading = "gyro"
attitude = "mru"
water_depth = "sounder"
[[towed]]
name = "fish"
tow_point = { forward = -30.0, up = 3.0 }
cable = "cable"
depth = "depth"
altitude = "altimeter"
[[message]]
name = "Cable"
prefix = "$PCAB"
fields = ["CableLen"]
[[message]]
name = "Fish"
prefix = "$PFSH"
fields = ["Depth"]
[[message]]
name = "Field"
prefix = "$PMAG"
fields = ["MagAbsT", "MagPrecSignal"]
""" + "".join(f'[[stream]]\nname = "{name}"\n' for name in RATES)


def ship(seconds):
    """Easting and northing."""
    turn = seconds * SPEED / RADIUS
    return EAST + RADIUS * np.sin(turn), NORTH + RADIUS * np.cos(turn)


def _fixed(values, decimals, width=0):
    digits = (
        pl.Series(np.rint(np.abs(values) * 10**decimals).astype(np.int64))
        .cast(pl.String)
        .str.zfill(max(width, 1) + decimals)
    )
    return pl.Series(np.where(values < 0, "-", "")) + digits.str.head(-decimals) + "." + digits.str.tail(decimals)


def _instants(seconds):
    return pl.Series(START + np.rint(seconds * 1e6).astype("timedelta64[us]"))


def _bodies(name, seconds, rng):
    def noisy(value, spread, decimals):
        return _fixed(value + spread * rng.standard_normal(len(seconds)), decimals)

    if name in ("gps", "gps2", "gyro", "mru"):
        longitude, latitude = _UTM(*ship(seconds), inverse=True)
        heading = _fixed(
            (np.degrees(seconds * SPEED / RADIUS) + 90 + (longitude - 3) * np.sin(np.radians(latitude))) % 360, 2
        )
    if name in ("gps", "gps2"):
        clock = _instants(seconds).dt.strftime("%H%M%S%.3f").str.head(9)
        latitude, longitude = (np.round(each * 60, 6) for each in (latitude, longitude))
        place = (
            _fixed(latitude // 60 * 100 + latitude % 60, 6, 4)
            + ",N,"
            + _fixed(longitude // 60 * 100 + longitude % 60, 6, 5)
            + ",E"
        )
        fix = "GPGGA," + clock + "," + place + ",4,12,0.9," + noisy(12, 0.3, 2) + ",M,44.10,M,1.0,0136"
        if name == "gps2":
            return [
                (1, fix),
                (
                    1,
                    "GPRMC,"
                    + clock
                    + ",A,"
                    + place
                    + ",4.9,"
                    + heading
                    + ","
                    + _instants(seconds).dt.strftime("%d%m%y")
                    + ",,,D",
                ),
            ]
        day = _instants(seconds).dt.strftime("%d,%m,%Y")
        return [
            (RATES[name], "GPZDA," + clock + "," + day + ",,"),
            (1, fix),
            (1, "GPVTG," + heading + ",T,,M,4.9,N,9.0,K,D"),
        ]
    if name == "mru":
        return [(1, "PSXN,23," + noisy(0, 0.3, 2) + "," + noisy(0, 0.2, 2) + "," + heading + "," + noisy(0, 0.3, 2))]
    makers = {
        "gyro": lambda: "HEHDT," + heading + ",T",
        "sounder": lambda: "SDDPT," + noisy(40 + 5 * np.sin(seconds / 300), 0.05, 2) + ",3.50,200.0",
        "cable": lambda: "PCAB," + noisy(150, 0, 1),
        "depth": lambda: "PFSH," + noisy(20, 0.02, 2),
        "altimeter": lambda: "SDDBT,,f," + noisy(23, 0.05, 2) + ",M,,F",
        "mag": lambda: "PMAG," + noisy(50_000, 0.1, 3) + "," + noisy(900, 5, 1),
        "turn": lambda: "HEROT," + noisy(1, 0.5, 1) + ",A",
    }
    return [(1, makers[name]())]


def _sentences(bodies):
    data = np.frombuffer(bodies.str.join("")[0].encode(), np.uint8)
    lengths = bodies.str.len_bytes().to_numpy().astype(np.int64)
    return "$" + bodies + "*" + _HEX.gather(np.bitwise_xor.reduceat(data, np.cumsum(lengths) - lengths))


def _pc_time(seconds):
    return seconds * (1 + 20e-6) + 3.25


def _write(path, header, parts):
    """`parts` are the UTC seconds and the messages of each kind."""
    seconds = np.concatenate([each for each, _ in parts])
    order = np.argsort(seconds, kind="stable")
    pc, utc = (_instants(each[order]).dt.strftime("%Y-%m-%dT%H:%M:%S%.6fZ") for each in (_pc_time(seconds), seconds))
    records = pc + " " + utc + " P " + pl.concat([messages for _, messages in parts]).gather(order)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"# towline-log 1\n# stream {json.dumps(header)}\n" + records.str.join("\n")[0] + "\n")


def write_hour(folder, hour, rates=RATES):
    rng = np.random.default_rng(hour)
    stem = f"{(START + np.timedelta64(hour, 'h')).item():%Y%m%d_%H%M%S}"
    for name, rate in rates.items():
        seconds = hour * 3600 + np.arange(3600 * rate) / rate
        delay = 0.05 if name.startswith("gps") else 0
        parts = [
            (seconds[::every] + delay + 0.01 * n, _sentences(bodies.gather_every(every)))
            for n, (every, bodies) in enumerate(_bodies(name, seconds, rng))
        ]
        _write(folder / f"logs/{name}/{stem}.log", {"name": name, "run": "cruise", "part": hour}, parts)
    seconds = hour * 3600 + np.arange(3600.0)
    pulses, named = (
        seconds + rng.normal(0, 5e-6, 3600),
        _fixed(seconds + START.astype("datetime64[s]").astype(float), 6),
    )

    def local(utc):
        return _fixed(_pc_time(utc), 6)

    entries = [
        (pulses, "pulse," + local(pulses) + ",accepted"),
        (seconds + 0.05, "time," + local(seconds + 0.05) + ",gps," + named + ",0,accepted"),
        (seconds + 0.5, "clock," + local(seconds + 0.5) + ",-20.0000,0.000010"),
    ]
    _write(
        folder / f"logs/_clock/{stem}.journal",
        {"name": "_clock", "run": "cruise", "part": hour, "sources": ["gps"]},
        entries,
    )


def write_cruise(folder, hours):
    """Returns the survey file."""
    for hour in range(hours):
        write_hour(folder, hour)
    starts = ((START + np.timedelta64(hour, "h")).item() for hour in range(hours))
    rows = (f"{start:%Y/%m/%d}\tL{number:03d}\t{start:%H}:04\t{start:%H}:59\n" for number, start in enumerate(starts))
    (folder / "lines.txt").write_text("".join(rows))
    (folder / "survey.toml").write_text(SURVEY)
    return folder / "survey.toml"
