"""HYPACK's planned lines for `towline read`, `info` and `convert`."""

from pathlib import Path
from typing import Any

import numpy as np

from towline_formats.errors import InputError, gathering
from towline_formats.files.overwriting import Claim
from towline_formats.kinds.coverage import coverage
from towline_formats.kinds.kind import Options
from towline_formats.maps import Polyline, lnw, polyline_text
from towline_formats.table import Table


def _lines(paths: list[Path], message: str | None, options: Options) -> list[Polyline]:
    if message:
        raise InputError(f"{paths[0]}: a line plan has points and no messages, so leave out --message")
    return [line for path in paths for line in lnw.read(path, options.get("encoding"))]


def _points(line: Polyline) -> Table:
    count = len(line.points)
    names = {"LineName": np.full(count, line.name), "PointNum": np.arange(1.0, count + 1)}
    return Table(names | dict(line.points.items()))


def read(paths: list[Path], message: str | None, options: Options) -> Table:
    return Table.concat(map(_points, _lines(paths, message, options)))


def summary(path: Path, options: Options) -> dict[str, Any]:
    doubts: list[str] = []
    with gathering(doubts):
        lines = _lines([path], None, options)
    return {
        "records": sum(len(line.points) for line in lines),
        "lines": [line.name for line in lines],
        "grid": "the file names neither grid nor unit",
        **coverage(line.points for line in lines),
        "rejects": {},
        "warnings": doubts,
    }


def tracks(paths: list[Path], message: str | None, geographic: bool, options: Options) -> list[Polyline]:
    if geographic:
        raise InputError(
            f"{paths[0]}: it does not name its grid, so it has no latitudes. Convert it to a format that keeps "
            "eastings and northings, such as dxf, plan or csv"
        )
    return _lines(paths, message, options)


def to_plan(paths: list[Path], output: Path, claim: Claim, options: Options) -> None:
    lines = _lines(paths, options.get("message"), options)
    polyline_text.write_plan(claim(output), lines)
