"""A line's shots, with what the navigation, recorder and gun logs say of each."""

import re
from dataclasses import dataclass

import numpy as np

from towline_formats.errors import InputError
from towline_formats.table import Array, Table
from towline_formats.times import SECOND, iso
from towline_processing.interpolation import seconds_since
from towline_processing.streamer.inputs import LineInputs, is_per_line
from towline_processing.streamer.shots import SAME_CLOCK, ShotLog, Shots, steadied, tie

NAVIGATION, RECORDER, GUNS = "navigation", "recorder", "guns"


@dataclass
class Logbook:
    """`table` has a row per shot. Seconds count from `origin`; `recorder_clock` is NaN where that log has no row.

    `on_pc_time` if no log has GPS time.
    """

    shots: Shots
    table: Table
    origin: np.datetime64
    recorder_clock: Array
    on_pc_time: bool = False


def read(inputs: LineInputs) -> Logbook:
    settings, line = inputs.settings, inputs.line
    origin = np.datetime64(line.start, "ns")
    patterns = {NAVIGATION: settings.fix_log, RECORDER: settings.recorder_log, GUNS: settings.source.log}
    tables, logs = {}, []
    for name, pattern in patterns.items():
        if not len(table := inputs.shot_log(pattern, f"the {name} log")):
            continue
        if name == GUNS and "LineName" not in table:
            raise InputError("the source's `log` is not a GunLink 2000 log")
        if name == RECORDER and "FFID" not in table and "ShotID" not in table:
            raise InputError("the `recorder_log` is neither a GeoEel navigation log nor a MultiTrace recorder log")
        seconds = steadied(*(_seconds(table, column, origin) for column in ("GpsTime", "CompTime")))
        if on_pc_time := bool(np.isnan(seconds).all()):
            seconds = _seconds(table, "CompTime", origin)
        keep = np.isfinite(seconds)
        if not is_per_line(pattern):
            keep &= (seconds >= -SAME_CLOCK) & (seconds <= (line.end - line.start) / SECOND + SAME_CLOCK)
        if not keep.any():
            inputs.warnings.append(f"the {name} log has no shot from {iso(line.start)[:19]} to {iso(line.end)[11:19]}")
            continue
        tables[name] = table = table.take(keep)
        record = next((table[each] for each in ("FFID", "ShotID") if each in table and name == RECORDER), None)
        if "Fix" not in table and record is None:
            raise InputError(f"the {name} log has no shot points; is it the `recorder_log`?")
        fix = table["Fix"] if "Fix" in table else np.full(len(table), np.nan)
        logs.append(ShotLog(name, seconds[keep], fix, record, on_pc_time))
    if not logs:
        raise InputError("; ".join(["no shots were logged", *inputs.warnings]))
    logs.sort(key=lambda log: (log.on_pc_time, np.isnan(log.fix).all()))
    if logs[0].on_pc_time:
        inputs.warnings.append(f"no log has GPS time, so shots are timed by the {logs[0].name} PC, taken as UTC")
    shots = tie(logs)
    table = Table({"Fix": shots.fix, "GpsTime": origin + np.rint(_firing_times(shots, logs) * 1e6).astype("m8[us]")})
    clock = np.full(len(table), np.nan)
    for log in (log for log in logs if log.record is not None):
        table["FFID"] = shots.values(log.name, np.asarray(log.record))
        clock = shots.values(log.name, _seconds(tables[log.name], "CompTime", origin))
    for name, logged in tables.items():
        for column, values in _shot_columns(logged).items():
            table[column] = shots.values(name, values)
    return Logbook(shots, table, origin, clock, logs[0].on_pc_time)


def _seconds(table: Table, column: str, origin: np.datetime64) -> Array:
    return seconds_since(table[column], origin) if column in table else np.full(len(table), np.nan)


def _firing_times(shots: Shots, logs: list[ShotLog]) -> Array:
    """The gun controller knows best, if its clock is right."""
    guns = next((log for log in logs if log.name == GUNS), None)
    if guns is None or abs(shots.lags[GUNS]) > SAME_CLOCK:
        return shots.seconds
    fired = shots.values(GUNS, guns.seconds)
    return np.where(np.isnan(fired), shots.seconds + shots.lags[GUNS], fired)


def _shot_columns(log: Table) -> dict[str, Array]:
    readings = {name: log[name] for name in ("GunDepth", "GunPress", "GunVol", "EchoDepth", "DepthSea") if name in log}
    if guns := [log[name] for name in log if re.fullmatch(r"G\d+Err", name)]:
        readings["GunErr"] = np.column_stack(guns)
    return readings
