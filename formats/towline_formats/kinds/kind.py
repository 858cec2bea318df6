"""What `towline read`, `info`, `convert` and the stream loader need to know of a format that is not a log."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from towline_formats import times
from towline_formats.table import Table


class Conversion(NamedTuple):
    """`write(inputs, output, claim, options)` passes each path through `claim`, which may refuse it, and writes it."""

    extensions: tuple[str, ...]
    write: Callable[[list[Path], Path, Callable[[Path], Path], dict[str, Any]], None]


@dataclass(frozen=True)
class FileKind:
    """`options` are the reading options that were given, such as `date`; a format ignores those that it cannot use.

    recognises(head, size): from the first `HEAD_SIZE` bytes and the file's size.
    read(path, message, options): a row per trace, ping or record. Doubts are raised as `InputWarning`.
    summary(path, options): plain data with `records`, `start`, `end`, `extent`, `rejects`, `warnings` and any more.
    messages(path, options): for a file that can serve as a `[[stream]]`, its tables by message name, each with
        `GpsTime`, and its warnings.
    conversions: by the name that `--to` gives them.
    """

    name: str
    recognises: Callable[[bytes, int], bool]
    read: Callable[[Path, str | None, dict[str, Any]], Table]
    summary: Callable[[Path, dict[str, Any]], dict[str, Any]]
    messages: Callable[[Path, dict[str, Any]], tuple[dict[str, Table], list[str]]] | None = None
    conversions: Mapping[str, Conversion] = field(default_factory=dict)


def coverage(tables: Iterable[Table]) -> dict[str, Any]:
    """The `start`, `end` and `extent` of a summary. Longitudes run from west to east, across 180° too."""
    extent: dict[str, list[float]] = {}
    eastward: list[float] = []
    span: list[int] = []
    for table in tables:
        if "GpsTime" in table and len(instants := table["GpsTime"][~np.isnat(table["GpsTime"])].view(np.int64)):
            span += [int(instants.min()), int(instants.max())]
        for name in ("GpsLat", "GpsLon", "GpsE", "GpsN"):
            if name in table and len(known := table[name][~np.isnan(table[name])]):
                limits = [round(float(known.min()), 8), round(float(known.max()), 8), *extent.get(name, ())]
                extent[name] = [min(limits), max(limits)]
                if name == "GpsLon":
                    eastward += [float(np.min(known % 360)), float(np.max(known % 360))]
    if eastward and max(eastward) - min(eastward) < 180 < extent["GpsLon"][1] - extent["GpsLon"][0]:
        extent["GpsLon"] = [round(min(eastward), 8), round(max(eastward) - 360, 8)]
    start, end = (times.iso(min(span)), times.iso(max(span))) if span else (None, None)
    return {"start": start, "end": end, "extent": extent}
