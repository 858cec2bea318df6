"""Magnetometer and observatory files for `towline read`, `info` and `convert`, and as streams."""

import re
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from towline_formats.errors import InputError, gathering
from towline_formats.kinds.kind import FileKind, coverage
from towline_formats.magnetics import iaga2002, maglog, marine_magnetics, observatory, proton_log
from towline_formats.table import Table

_COUNTED = re.compile(r": (\d+) rows? (?:left out|with a gap), ([^:]+)")


def _kind(name: str, message: str, recognises: Callable[[bytes], bool], reader: Callable[..., Table]) -> FileKind:
    def read(path: Path, wanted: str | None, options: dict[str, Any]) -> Table:
        if wanted and wanted.lower() != message.lower():
            raise InputError(f"{path}: it is {name}, whose only message is {message}")
        table = reader(path, encoding=options.get("encoding"))
        late = (options.get("utc_offset") or 0) * 3600 + (options.get("latency") or 0)
        table["GpsTime"] = table["GpsTime"] - np.timedelta64(round(late * 1e6), "us")
        return table

    def messages(path: Path, options: dict[str, Any]) -> tuple[dict[str, Table], list[str]]:
        with gathering(doubts := list[str]()):
            table = read(path, None, options)
        if "QMask" not in table:
            table["QMask"] = np.zeros(len(table), np.uint32)
        table.constants["Message"] = message
        return {message: table}, doubts

    def summary(path: Path, options: dict[str, Any]) -> dict[str, Any]:
        tables, doubts = messages(path, options)
        rejects = Counter[str]()
        for found in filter(None, map(_COUNTED.search, doubts)):
            rejects[found[2]] += int(found[1])
        count, constants = len(tables[message]), tables[message].constants
        station = (
            {"station": f"{constants['Code']} {constants.get('Station', '')}".strip()} if "Code" in constants else {}
        )
        counts = {"records": count, "messages": {message: count}}
        return counts | station | coverage(tables.values()) | {"rejects": dict(rejects), "warnings": doubts}

    return FileKind(name, lambda head, size: recognises(head), read, summary, messages)


KINDS = (
    _kind("IAGA-2002", "IAGA2002", iaga2002.recognises, iaga2002.read),
    _kind("MagLog .int", "MagLogInt", maglog.recognises, maglog.read),
    _kind("Marine Magnetics export", "MarineMagnetics", marine_magnetics.recognises, marine_magnetics.read),
    _kind("proton magnetometer log", "Proton", proton_log.recognises, proton_log.read),
    _kind("observatory table", "Observatory", observatory.recognises, observatory.read),
)
