"""`towline init`: a first survey file, from what a folder of logs holds."""

import glob
import json
import re
import warnings
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from towline_formats import line_log, rawlog
from towline_formats.errors import InputError, InputWarning
from towline_formats.kinds import kind_of
from towline_formats.table import Table
from towline_formats.text.names import unique
from towline_formats.times import DAY
from towline_processing.engine.records import STORE
from towline_processing.geodesy.projection import utm_zone
from towline_processing.navigation import roles
from towline_processing.navigation.roles import Role
from towline_processing.streams.choice import value_counts
from towline_processing.streams.reading import decode
from towline_processing.survey import Stream, Survey
from towline_processing.survey.sections.project import Project

_VESSEL = {
    "position": roles.POSITION,
    "heading": roles.HEADING,
    "attitude": roles.ATTITUDE,
    "water_depth": roles.WATER_DEPTH,
}
_DATED = re.compile(r"\d{4}-?\d\d-?\d\d.*")
_LONGEST_CRUISE = 100 * DAY
_LARGEST_LINE_LOG = 1 << 20


@dataclass
class _Source:
    """What may become a stream. `tables` are from the start of its largest file."""

    label: str
    pattern: str
    device: str | None
    tables: dict[str, Table]

    @property
    def time(self) -> int | None:
        for table in self.tables.values():
            if len(known := table["GpsTime"][~np.isnat(table["GpsTime"])]):
                return int(known.view(np.int64)[len(known) // 2])
        return None

    def merit(self, role: Role) -> tuple[int, int] | None:
        """Less is better: the message's rank, and then how many values it has."""
        merits = [
            (roles.rank(message), -count)
            for columns in role.alternatives
            for message, count in value_counts(self.tables, columns).items()
        ]
        return min((merit for merit in merits if merit[1]), default=None)


def draft(folder: Path) -> tuple[str, list[str]]:
    """The text of a survey file for that folder, and remarks."""
    sources, line_logs, remarks = [], [], []
    for pattern, paths in _groups(folder).items():
        largest = max(paths, key=lambda path: path.stat().st_size)
        try:
            if (kind := kind_of(largest)) and not kind.messages:
                remarks.append(f"left out: {largest}: it is {kind.name}, and no log of a sensor")
            elif found := list(_sources(largest, folder, pattern)):
                sources += found
            elif _is_line_log(largest):
                line_logs.append(largest.relative_to(folder).as_posix())
            else:
                remarks.append(f"left out: {largest}: no message is recognised; a [[message]] can declare one")
        except InputError as error:
            remarks.append(f"left out: {error}")
    if not sources:
        raise InputError(f"{folder}: no log with a known message was found")
    streams = _by_stream_name(sources)
    parts = ["# A draft from the logs. They do not tell the offsets, so those are zero."]
    for name, source in streams.items():
        held = ", ".join(sorted(source.tables, key=lambda message: (roles.rank(message), message)))
        keys = _keys(name=name, files=source.pattern, device=source.device)
        parts.append("\n".join([f"[[stream]]  # {held}", *keys]))
    if receivers := _streams_for_role(streams, roles.POSITION):
        now = streams[receivers[0]].time
        others = [
            name for name, each in streams.items() if now and each.time and abs(each.time - now) > _LONGEST_CRUISE
        ]
        if others:
            remarks.append(f"months away from {receivers[0]}, and so not in [vessel]: {', '.join(others)}")
        streams = {name: each for name, each in streams.items() if name not in others}
        parts += [_project(streams[receivers[0]], line_logs), _vessel(streams)]
    else:
        remarks.append("no stream has positions, so there is no [vessel]")
    for counter in _streams_for_role(streams, roles.CABLE):
        keys = ["[[towed]]", *_keys(name="fish", cable=counter), "tow_point = { forward = 0, up = 0 }"]
        parts.append("\n".join(f"# {key}" for key in keys))
    return "\n\n".join(parts) + "\n", remarks


def _keys(**values: str | None) -> list[str]:
    return [f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in values.items() if value]


def _groups(folder: Path) -> dict[str, list[Path]]:
    """Files by the wildcard that gathers them: those of one stream differ only from their date on."""
    groups, outputs = defaultdict(list), {store.parent for store in folder.rglob(STORE)} - {folder}
    for path in sorted(folder.rglob("*")):
        place = path.relative_to(folder)
        is_ours = any(part[0] in "._" or part == rawlog.CHECKSUMS for part in place.parts)
        is_ours |= path.suffix == ".toml" or path.name == Project().edits
        if path.is_file() and not is_ours and outputs.isdisjoint(path.parents):
            start, dated = _DATED.subn("", path.name)
            pattern = "/".join(map(glob.escape, (*place.parts[:-1], start)))
            groups[f"{pattern}[12][0-9]*" if dated else pattern].append(path)
    return groups


def _sources(path: Path, folder: Path, pattern: str) -> Iterator[_Source]:
    """One for the file, or one for each device in it."""
    log = next(decode(Survey(), Stream(""), path), None)
    if log is None or not log.tables:
        return
    if len(devices := log.files[0].devices) < 2:
        label = _DATED.sub("", path.name.split(".")[0]) or (path.parent.name if path.parent != folder else "")
        yield _Source(label, pattern, None, log.tables)
        return
    for device in devices:
        own = {message: table.take(table["Device"] == device) for message, table in log.tables.items()}
        if tables := {message: table for message, table in own.items() if len(table)}:
            yield _Source(device, pattern, device, tables)


def _is_line_log(path: Path) -> bool:
    try:
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            return path.stat().st_size < _LARGEST_LINE_LOG and bool(line_log.read(path))
    except InputError as error:
        return "is ambiguous" in str(error)  # processing will ask for `date_order`


def _by_stream_name(sources: list[_Source]) -> dict[str, _Source]:
    """Without the cruise's name, if all start with that."""
    labels = [re.sub(r"[^\w+-]+", "-", source.label).strip("_+-") for source in sources]
    cruise = labels[0].partition("_")[0] + "_"
    if len(labels) < 2 or not re.search(r"\d", cruise) or not all(label.startswith(cruise) for label in labels):
        cruise = ""
    streams: dict[str, _Source] = {}
    for label, source in zip(labels, sources, strict=True):
        name = label.removeprefix(cruise).lstrip("_+-")[:60] or "stream"
        streams[unique(name, set(map(str.lower, streams)))] = source
    return streams


def _streams_for_role(streams: dict[str, _Source], role: Role) -> list[str]:
    """Best first. A receiver that also gives attitude is an inertial system, and usually the ship's best."""
    merits = {name: merit for name, source in streams.items() if (merit := source.merit(role))}
    return sorted(merits, key=lambda name: (merits[name][0], not streams[name].merit(roles.ATTITUDE), merits[name]))


def _project(receiver: _Source, line_logs: list[str]) -> str:
    crs = '# crs = "EPSG:..."  # the grid of the fixes'
    for table in (table for table in receiver.tables.values() if "GpsLat" in table):
        if len(rows := np.flatnonzero(np.isfinite(table["GpsLat"]))):
            middle = rows[len(rows) // 2]
            zone = utm_zone(table["GpsLat"][middle], table["GpsLon"][middle])
            crs = f'crs = "{zone}"  # the UTM zone; use the grid of the contract'
            break
    lines = _keys(lines=line_logs[0]) if line_logs else ['# lines = "lines.txt"  # rows of date, name, start and end']
    return "\n".join(["[project]", crs, *lines])


def _vessel(streams: dict[str, _Source]) -> str:
    keys = [
        _keys(**{key: names[0]})[0] + (f"  # or {', '.join(names[1:])}" if len(names) > 1 else "")
        for key, role in _VESSEL.items()
        if (names := _streams_for_role(streams, role))
    ]
    return "\n".join(["[vessel]", *keys, "antenna = { forward = 0, starboard = 0, up = 0 }  # measure this"])
