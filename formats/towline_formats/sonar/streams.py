"""The sensor data inside a sonar file, as tables like those of a log."""

import re
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from towline_formats import logs, rawlog
from towline_formats.sonar import units
from towline_formats.sonar.file import SerialData, SonarFile
from towline_formats.table import Array, Table

_LINE = re.compile(rb"[^\r\n]+")
_LOG_OPTIONS = ("latency", "heave", "checksums", "declared")
_POSITION = (*units.GEOGRAPHIC, *units.GRID)
_OF_THE_FISH = {"Depth", "Altitude"}  # another message's may be those of a magnetometer, or in whole metres
_IN_PINGS = {"Heading": "GpsHeading"} | {
    name: name for name in ("MotionPitch", "MotionRoll", "MotionHeave", "Depth", "Altitude", "CableLen")
}


def messages(file: SonarFile, **options: Any) -> tuple[dict[str, Table], list[str]]:
    """The sensor data in a file as tables by message name, and warnings. Keywords are those of `logs.Options`.

    Lines from serial ports go by their own names, such as GGA, with the port as `Device`. `PingFix` and `Ping` hold
    whatever else the ping headers tell.
    """
    parts: dict[str, list[Table]] = {}
    warnings = []
    for port in file._serial():
        tables, remarks = _decode_port(port, options)
        warnings += [f"{file.path}: {port.port}: {remark}" for remark in remarks]
        for name, table in tables.items():
            parts.setdefault(name, []).append(table)
    result = {name: Table.concat(tables) for name, tables in parts.items()}
    own = file._sensors()
    given = {name for table in (*result.values(), *own.values()) for name, each in table.items() if _is_measured(each)}
    latency = np.timedelta64(round(options.get("latency", 0) * 1e9), "ns")
    for name, table in (own | _tables_from_pings(file.navigation(), given - _OF_THE_FISH)).items():
        at = table["GpsTime"]
        columns = {"CompTime": at, "RecvTime": at, **dict(table.items()), "QMask": np.zeros(len(at), np.uint32)}
        result[name] = Table(columns | {"GpsTime": at - latency}, {"Message": name})
    if device := options.get("device"):
        result = {name: each.take(each["Device"] == device) for name, each in result.items() if "Device" in each}
    return {name: table for name, table in result.items() if len(table)}, warnings


def _is_measured(values: Array) -> bool:
    """A field that is 0 throughout is one that the writer does not fill."""
    return values.dtype.kind == "f" and bool((np.abs(values) > 0).any())


def _tables_from_pings(pings: Table, given: set[str]) -> dict[str, Table]:
    """Pings repeat the last value of each sensor, so they serve only where the sensor's own messages are missing."""
    pings = pings.take(np.unique(pings["GpsTime"], return_index=True)[1])
    tables = {}
    if given.isdisjoint(_POSITION):
        prefix = "Ship" if units.has_position(pings, "Ship").any() else ""
        fixes = Table({name: pings[prefix + name] for name in _POSITION if prefix + name in pings})
        if fixes.names:
            fixes["GpsTime"] = pings["GpsTime"]
            fixes = fixes.take(units.has_position(fixes))
            moves = [np.diff(np.nan_to_num(fixes[name]), prepend=np.inf) != 0 for name in _POSITION if name in fixes]
            tables["PingFix"] = fixes.take(np.any(moves, axis=0))
    columns = {name: pings[source] for source, name in _IN_PINGS.items() if source in pings and name not in given}
    if columns := {name: values for name, values in columns.items() if _is_measured(values)}:
        tables["Ping"] = Table({"GpsTime": pings["GpsTime"], **columns})
    return tables


def _lines(port: SerialData) -> Iterator[tuple[int, bytes]]:
    """Each line with the time of the piece that holds its first byte."""
    pieces = [piece.rstrip(b"\0") + b"\n" for piece in port.pieces] if port.is_framed else port.pieces
    found = list(_LINE.finditer(b"".join(pieces)))
    ends = np.cumsum([len(piece) for piece in pieces])
    instants = port.times.view(np.int64)[np.searchsorted(ends, [line.start() for line in found], "right")]
    return zip(instants.tolist(), (line[0] for line in found), strict=True)


def _decode_port(port: SerialData, options: dict[str, Any]) -> tuple[dict[str, Table], list[str]]:
    """The lines go through a raw log, so that they are dated and checked like any others."""
    lines = list(_lines(port))
    records = [rawlog.record(at, at, "U", line + b"\r\n") for at, line in lines if at > 0]
    remarks = []
    if untimed := len(lines) - len(records):
        remarks.append(f"{untimed} lines have no time, and are left out")
    if not records:
        return {}, remarks
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "port.log")
        path.write_bytes(rawlog.header({"name": port.port}) + b"".join(records))
        log = logs.load(path, **{key: options[key] for key in _LOG_OPTIONS if key in options})
    for table in log.tables.values():
        table["Device"] = np.full(len(table), port.port)
    return log.tables, remarks + [warning.removeprefix(f"{path}: ") for warning in log.warnings]
