"""`towline init`: a first survey file, from what a folder of logs holds."""

import glob
import json
import re
from collections import defaultdict
from pathlib import Path

import numpy as np

from towline_formats import logs, rawlog
from towline_formats.errors import InputError
from towline_formats.table import Table
from towline_processing.geodesy.projection import utm_zone
from towline_processing.navigation import roles
from towline_processing.navigation.roles import Role
from towline_processing.streams import value_counts

_VESSEL = {
    "position": roles.POSITION,
    "heading": roles.HEADING,
    "attitude": roles.ATTITUDE,
    "water_depth": roles.WATER_DEPTH,
}
_DATED = re.compile(r"\d{4}-?\d\d-?\d\d.*")


def _text(value: str) -> str:
    return json.dumps(value, ensure_ascii=False)


def _groups(folder: Path) -> dict[str, list[Path]]:
    """Files by the wildcard that gathers them: those of one stream differ only from their date on."""
    groups = defaultdict(list)
    for path in sorted(folder.rglob("*")):
        place = path.relative_to(folder)
        if path.is_file() and not any(part[0] in "._" or part == rawlog.CHECKSUMS for part in place.parts):
            start, dated = _DATED.subn("", path.name)
            groups["/".join(map(glob.escape, (*place.parts[:-1], start))) + "[12][0-9]*" * dated].append(path)
    return groups


def _name(path: Path, folder: Path, taken: list[str]) -> str:
    stem = _DATED.sub("", path.name.split(".")[0]) or (path.parent.name if path.parent != folder else "")
    name = re.sub(r"[^\w+-]+", "-", stem).strip("_+-")[:60] or "stream"
    candidates = (name, *(f"{name}-{number}" for number in range(2, len(taken) + 3)))
    return next(each for each in candidates if each.lower() not in map(str.lower, taken))


def _merit(tables: dict[str, Table], role: Role) -> tuple[int, int] | None:
    """Less is better: the message's rank, and then how many values it has."""
    merits = [
        (roles.rank(message), -count)
        for columns in role.alternatives
        for message, count in value_counts(tables, columns).items()
    ]
    return min((merit for merit in merits if merit[1]), default=None)


def _utm_zone(tables: dict[str, Table]) -> str | None:
    for table in (table for table in tables.values() if "GpsLat" in table):
        if len(rows := np.flatnonzero(np.isfinite(table["GpsLat"]))):
            middle = rows[len(rows) // 2]
            return utm_zone(table["GpsLat"][middle], table["GpsLon"][middle])
    return None


def draft(folder: Path) -> tuple[str, list[str]]:
    """The text of a survey file for that folder, and remarks. Each stream is judged by its largest file."""
    parts, remarks = [], []
    streams: dict[str, dict[str, Table]] = {}
    for pattern, paths in _groups(folder).items():
        try:
            log = logs.load([max(paths, key=lambda path: path.stat().st_size)])
        except InputError as error:
            remarks.append(f"left out: {error}")
            continue
        if not log.tables:
            remarks.append(f"left out: {folder / pattern}: no message is recognised")
            continue
        streams[name := _name(paths[0], folder, list(streams))] = log.tables
        held = ", ".join(message for message, _ in log.messages.most_common())
        parts.append(f"[[stream]]  # {held}\nname = {_text(name)}\nfiles = {_text(pattern)}")
    if not streams:
        raise InputError(f"{folder}: no log with a known message was found")

    def serving(role: Role) -> list[str]:
        merits = {name: merit for name, tables in streams.items() if (merit := _merit(tables, role))}
        # A receiver that also gives attitude is an inertial system, and usually the ship's best.
        return sorted(
            merits, key=lambda name: (merits[name][0], not _merit(streams[name], roles.ATTITUDE), merits[name])
        )

    if receivers := serving(roles.POSITION):
        zone = _utm_zone(streams[receivers[0]])
        parts.append(
            f'[project]\ncrs = "{zone}"  # the UTM zone; use the grid of the contract' if zone else "[project]"
        )
        keys = [
            f"{key} = {_text(names[0])}" + f"  # or {', '.join(names[1:])}" * (len(names) > 1)
            for key, role in _VESSEL.items()
            if (names := serving(role))
        ]
        parts.append("\n".join(["[vessel]", *keys, "antenna = { forward = 0, starboard = 0, up = 0 }  # measure this"]))
    else:
        remarks.append("no stream has positions, so there is no [vessel]")
    for counter in serving(roles.CABLE):
        parts.append(
            f'# [[towed]]\n# name = "fish"\n# cable = {_text(counter)}\n# tow_point = {{ forward = 0, up = 0 }}'
        )
    return "# A draft from the logs. They do not tell the offsets, so those are zero.\n\n" + "\n\n".join(
        parts
    ) + "\n", remarks
