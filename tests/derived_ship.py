"""The same messages as logs for processing, and on the bus for the live engine."""

import json
import math
import random
import warnings
from contextlib import closing

import numpy as np

from bridge import START, Bridge, text_of
from support import nmea, ns
from towline_processing import survey
from towline_processing.derived import logged


def mwv(angle, speed, status="A"):
    return nmea(f"WIMWV,{angle},R,{speed},M,{status}")


def hdt(degrees, talker="HE"):
    return nmea(f"{talker}HDT,{degrees},T")


def vtg(course, metres_per_second, mode="A"):
    return nmea(f"GPVTG,{course},T,,M,{metres_per_second * 3600 / 1852:.9f},N,,K,{mode}")


def every(step, message, start=0.0, end=20.0):
    """Pairs of seconds and text. `message` is the text, or gives it for a time."""
    times = (round(start + number * step, 6) for number in range(math.ceil((end - start) / step)))
    return [(time, message(time) if callable(message) else message) for time in times]


def write_logs(folder, settings, **streams):
    """Returns the survey file. `settings` come after the streams, of which those in `settings` are left to it."""
    tables = "".join(f'[[stream]]\nname = "{name}"\n' for name in streams if f'name = "{name}"' not in settings)
    (folder / "survey.toml").write_text(tables + settings, encoding="utf-8")
    for name, messages in streams.items():
        (folder / "logs" / name).mkdir(parents=True, exist_ok=True)
        lines = (f"{text_of(time)} {text}\n" for time, text in sorted(messages, key=lambda each: each[0]))
        (folder / "logs" / name / "1.txt").write_text("".join(lines))
    return folder / "survey.toml"


def hear(path, records):
    """Records are stream, stamp and text. Each stream lags on the bus by its own 0 to 0.2 s."""
    origin, rng = min(ns(stamp[:-1]) for _, stamp, _ in records), random.Random(1)
    lags = {name: rng.uniform(0, 0.2) for name in sorted({name for name, _, _ in records})}
    heard = [((ns(stamp[:-1]) - origin) / 1e9 + lags[name], name, stamp, text) for name, stamp, text in records]
    with closing(Bridge(path)) as bridge:
        for number, (now, name, stamp, text) in enumerate(sorted(heard, key=lambda each: each[0])):
            while bridge.now + 0.5 < now:
                bridge.now += 0.5
                bridge.engine.tick(bridge.now)
            body = {"stream": name, "run": "r", "seq": number, "pc": stamp, "utc": stamp, "quality": "P"}
            bridge.engine.receive("logger", f"raw/{name}/", body | {"data": text + "\r\n"}, now)
        for _ in range(12):
            bridge.now += 0.5
            bridge.engine.tick(bridge.now)
    return bridge.published


def published_columns(published, name):
    """As arrays, with GpsTime in nanoseconds."""
    rows = [body["values"] for body in published[f"value/{name}/Derived/"]]
    columns = {column: np.array([row[column] for row in rows], float) for column in rows[0] if column != "GpsTime"}
    return {"GpsTime": np.array([ns(row["GpsTime"][:-1]) for row in rows]), **columns}


def offline_columns(path, name):
    with warnings.catch_warnings(action="ignore"):
        table = logged.read(survey.load(path), name)
    return {column: values for column, values in table.items() if column != "QMask"} | {
        "GpsTime": table["GpsTime"].view(np.int64)
    }


def both_ways(folder, settings, **streams):
    """Each derived value's columns, with `seconds` for its times. Live and offline must agree to the last bit."""
    path = write_logs(folder, settings, **streams)
    published = hear(path, [(name, text_of(time), text) for name, each in streams.items() for time, text in each])
    results = {}
    for name in (each.name for each in survey.load(path).derived):
        offline = offline_columns(path, name)
        np.testing.assert_equal(published_columns(published, name), offline)
        results[name] = offline | {"seconds": (offline["GpsTime"] - START) / 1e9}
    return results


def _toml(value):
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{key} = {_toml(each)}' for key, each in value.items())} }}"
    return f"[{', '.join(map(_toml, value))}]" if isinstance(value, list) else json.dumps(value)


def derived(name, **keys):
    return "[[derived]]\n" + "".join(f"{key} = {_toml(value)}\n" for key, value in {"name": name, **keys}.items())
