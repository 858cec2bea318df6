"""`towline init`: a first survey file, from what a folder of logs holds."""

import glob
import json
import re
import warnings
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path
from typing import Literal

import numpy as np

from towline_formats import line_log, logs, rawlog
from towline_formats.columns import Flag
from towline_formats.errors import InputError, InputWarning
from towline_formats.files.inputs import head_of
from towline_formats.kinds import kind_of
from towline_formats.messages.catalogue import every_layout
from towline_formats.messages.choosing import Choice
from towline_formats.messages.recognising import Recognition, recognise
from towline_formats.recognition.hypack import is_raw
from towline_formats.table import Table
from towline_formats.text.names import unique
from towline_formats.times import DAY
from towline_processing.engine.records import STORE
from towline_processing.geodesy.projection import utm_zone
from towline_processing.navigation import roles
from towline_processing.navigation.ownership import TRUE_FIX, Standing, is_of_a_usbl, standing_of
from towline_processing.navigation.roles import Role
from towline_processing.streams.choice import best_message, has_time, mixed_senders, selected, value_counts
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
_SAMPLE = 60  # records


@dataclass
class _Source:
    """What may become a stream. `tables` are from the start of its largest file."""

    label: str
    pattern: str | list[str]
    device: str | None
    tables: dict[str, Table]
    instruments: Recognition
    select: dict[str, str | float] = field(default_factory=dict)

    @property
    def time(self) -> int | None:
        for table in self.tables.values():
            if len(known := table["GpsTime"][~np.isnat(table["GpsTime"])]):
                return int(known.view(np.int64)[len(known) // 2])
        return None

    @property
    def lacks_date(self) -> bool:
        return self.time is None and any("TimeOfDay" in table for table in self.tables.values())

    def table_for(self, role: Role) -> Table | None:
        """The message that processing would take."""
        message = best_message(self.tables, role)
        return self.tables[message] if message else None

    def merit(self, role: Role) -> tuple[bool, bool, tuple[Standing, int], int] | None:
        """Less is better: measured or not, dated or not, the message's standing and rank, and how many values it has.

        None if processing would refuse the stream for that role, and no key could mend it.
        """
        message = best_message(self.tables, role)
        if message is None or mixed_senders(table := self.tables[message]):
            return None
        if not has_time(table) and not (role is roles.POSITION and self.lacks_date):
            return None
        count = max(value_counts({message: table}, columns).get(message, 0) for columns in role.alternatives)
        rank = standing_of(message, table) if role is roles.POSITION else TRUE_FIX, roles.rank(message)
        if is_of_a_usbl(rank[0], table):  # nothing tells the ship from a beacon
            return None
        return bool((table["QMask"] & Flag.NOT_MEASURED).all()), not has_time(table), rank, -count


def draft(folder: Path) -> tuple[str, list[str]]:
    """The text of a survey file for that folder, and remarks."""
    sources, line_logs, remarks = [], [], []
    for pattern, paths in _with_hypack_lines_joined(folder, _groups(folder)):
        largest = max(paths, key=lambda path: path.stat().st_size)
        try:
            if not largest.stat().st_size:
                remarks.append(f"left out: {largest}: it is empty")
            elif (kind := kind_of(largest)) and not kind.messages:
                remarks.append(f"left out: {largest}: it is {kind.name}, and no log of a sensor")
            elif found := list(_sources(largest, folder, pattern)):
                sources += [each for source in found for each in _with_each_sender(source)]
            elif _line_starts(largest):
                line_logs.append(largest)
            else:
                remarks.append(f"left out: {largest}: no message is recognised; a [[message]] can declare one")
        except InputError as error:
            remarks.append(f"left out: {error}")
    if not sources:
        raise InputError(f"{folder}: no log with a known message was found")
    streams = _by_stream_name(sources)
    parts = ["# A draft from the logs. They do not tell the offsets, so those are zero."]
    for name, source in streams.items():
        parts.append(_stream(name, source))
        remarks += _remarks_on_time(name, source)
        if source.instruments.possible:
            remarks.append(f"{name}: {source.instruments.doubt}. Enter the stream's `instrument`")
    if receivers := _streams_for_role(streams, roles.POSITION):
        now = streams[receivers[0]].time
        others = [
            name for name, each in streams.items() if now and each.time and abs(each.time - now) > _LONGEST_CRUISE
        ]
        if others:
            remarks.append(f"months away from {receivers[0]}, and so not in [vessel]: {', '.join(others)}")
        streams = {name: each for name, each in streams.items() if name not in others}
        grid, lines = _crs_key(streams[receivers[0]], remarks), _line_keys(line_logs, folder, now, remarks)
        parts += ["\n".join(["[project]", grid, *lines]), _vessel(streams)]
    else:
        remarks.append("no stream has positions with a time, so there is no [vessel], and the tables will have none")
    for counter in _streams_for_role(streams, roles.CABLE):
        keys = ["[[towed]]", *_keys(name="fish", cable=counter), "tow_point = { forward = 0, up = 0 }"]
        parts.append("\n".join(f"# {key}" for key in keys))
    return "\n\n".join(parts) + "\n", remarks


def _stream(name: str, source: _Source) -> str:
    """A stream of which nothing is sure stands as a comment, so that no guess is ever run."""
    sure, possible = source.instruments
    keys = _keys(name=name, files=source.pattern, device=source.device, instrument=sure[0] if len(sure) == 1 else sure)
    keys += [f"select = {{ {column} = {json.dumps(value)} }}" for column, value in source.select.items()]
    if source.lacks_date:
        keys.append("# date = YYYY-MM-DD  # the day of the first record")
    if not source.tables:
        keys.append(f'instrument = ""  # could be {", ".join(possible)}')
        return "\n".join(f"# {key}" for key in ("[[stream]]", *keys))
    held = ", ".join(sorted(source.tables, key=lambda message: (roles.rank(message), message)))
    return "\n".join([f"[[stream]]  # {held}", *keys])


def _remarks_on_time(name: str, source: _Source) -> list[str]:
    if source.lacks_date:
        return [f"nothing gives the date of {name}: enter its `date` before processing"]
    untimed = [
        f"{role.name} ({table.constants['Message']})"
        for role in (*_VESSEL.values(), roles.CABLE)
        if (table := source.table_for(role)) is not None and not has_time(table)
    ]
    if untimed and not source.select:
        return [f"not used, since the log of {name} has no stamps to time them: {', '.join(untimed)}"]
    return []


def _keys(**values: str | list[str] | None) -> list[str]:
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


def _with_hypack_lines_joined(folder: Path, groups: dict[str, list[Path]]) -> list[tuple[str | list[str], list[Path]]]:
    """HYPACK writes a file for each line, and names it after the line. Together they are one log."""
    raw = {pattern: paths for pattern, paths in groups.items() if all(is_raw(head_of(path)[0]) for path in paths)}
    if len(raw) < 2:
        return list(groups.items())
    files = {path for paths in raw.values() for path in paths}
    patterns = []
    for parent, suffix in sorted({(path.parent, path.suffix) for path in files}):
        place = "".join(f"{glob.escape(part)}/" for part in parent.relative_to(folder).parts)
        if suffix and files.issuperset(parent.glob(wildcard := f"*{glob.escape(suffix)}")):
            patterns.append(place + wildcard)
        else:
            own = sorted(path.name for path in files if (path.parent, path.suffix) == (parent, suffix))
            patterns += [place + glob.escape(name) for name in own]
    others = [(pattern, paths) for pattern, paths in groups.items() if pattern not in raw]
    return [(patterns if len(patterns) > 1 else patterns[0], sorted(files)), *others]


def _sources(path: Path, folder: Path, pattern: str | list[str]) -> Iterator[_Source]:
    """One for the file, or one for each device in it."""
    log = next(decode(Survey(), Stream(""), path), None)
    if log is None:
        return
    label = _DATED.sub("", path.name.split(".")[0]) or (path.parent.name if path.parent != folder else "")
    devices = log.files[0].devices
    for device in devices if len(devices) > 1 else [None]:
        tables = _of_device(log.tables, device)
        instruments = _instruments(path, device, tables)
        if instruments.possible and all(every_layout()[name].is_bare for name in tables if name in every_layout()):
            tables = {}
        elif not _are_all_found(instruments.sure, tables):
            named = Stream("", instrument=instruments.sure, device=device)
            tables = next((each.tables for each in decode(Survey(), named, path)), {})
        if tables or instruments.possible:
            yield _Source(device or label, pattern, device, tables, instruments)


def _of_device(tables: dict[str, Table], device: str | None) -> dict[str, Table]:
    own = {message: table.take(table["Device"] == device) if device else table for message, table in tables.items()}
    return {message: table for message, table in own.items() if len(table)}


def _instruments(path: Path, device: str | None, tables: dict[str, Table]) -> Recognition:
    if kind_of(path, as_stream=True):
        return Recognition([], [])
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        records = islice(logs.records([path], device=device), _SAMPLE)
        return recognise([record.data for record in records], tables)


def _are_all_found(instruments: list[str], tables: dict[str, Table]) -> bool:
    """Whether each of them shows in a reading of the log that names none."""
    return all(any(each.name in tables for each in Choice((), name).named) for name in instruments)


def _with_each_sender(source: _Source) -> Iterator[_Source]:
    """The source, and one more for each sensor where several send the same message."""
    yield source
    tables = (source.table_for(role) for role in (*_VESSEL.values(), roles.CABLE))
    mixtures = filter(None, (mixed_senders(table) for table in tables if table is not None))
    for column, sender in dict.fromkeys((column, sender) for column, senders in mixtures for sender in senders):
        own = selected(Stream("", select={column: sender}), source.tables)
        name = f"{sender:g}" if isinstance(sender, float) else sender
        held = {message: table for message, table in own.items() if len(table)}
        yield replace(source, label=f"{source.label}-{name}", tables=held, select={column: sender})


def _line_starts(path: Path) -> dict[Literal["dmy", "mdy"] | None, int]:
    """When a line log's first line starts, by the `date_order` that it needs. Empty for any other file."""

    def start(order: Literal["dmy", "mdy"] | None) -> int | None:
        try:
            with warnings.catch_warnings(action="ignore", category=InputWarning):
                return min((line.start for line in line_log.read(path, date_order=order)), default=None)
        except InputError:
            return None

    if path.stat().st_size >= _LARGEST_LINE_LOG:
        return {}
    if (plain := start(None)) is not None:
        return {None: plain}
    return {order: instant for order in ("dmy", "mdy") if (instant := start(order)) is not None}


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
    return sorted(merits, key=lambda name: (merits[name][:3], not streams[name].merit(roles.ATTITUDE), merits[name]))


def _crs_key(receiver: _Source, remarks: list[str]) -> str:
    for table in receiver.tables.values():
        if "Crs" in table.constants:
            return f'crs = "{table.constants["Crs"]}"  # the grid that the log names'
    for table in (table for table in receiver.tables.values() if "GpsLat" in table):
        if len(rows := np.flatnonzero(np.isfinite(table["GpsLat"]))):
            middle = rows[len(rows) // 2]
            zone = utm_zone(table["GpsLat"][middle], table["GpsLon"][middle])
            return f'crs = "{zone}"  # the UTM zone; use the grid of the contract'
    remarks.append("the logs do not name the grid of their positions: enter `crs` before processing")
    return '# crs = "EPSG:..."  # the grid of the fixes'


def _line_keys(line_logs: list[Path], folder: Path, now: int | None, remarks: list[str]) -> list[str]:
    """Of the line logs, and of day or month first, whichever comes nearest to the time of the fixes."""
    choices = [
        (abs(start - now) if now else 0, path, order)
        for path in line_logs
        for order, start in _line_starts(path).items()
    ]
    if choices:
        distance, path, order = min(choices, key=lambda choice: choice[0])
        if distance <= _LONGEST_CRUISE:
            return _keys(lines=path.relative_to(folder).as_posix(), date_order=order if now else None)
        remarks.append(f"left out: {path}: its lines are months away from the fixes")
    return ['# lines = "lines.txt"  # rows of date, name, start and end']


def _vessel(streams: dict[str, _Source]) -> str:
    keys = [
        _keys(**{key: names[0]})[0] + (f"  # or {', '.join(names[1:])}" if len(names) > 1 else "")
        for key, role in _VESSEL.items()
        if (names := _streams_for_role(streams, role))
    ]
    return "\n".join(["[vessel]", *keys, "antenna = { forward = 0, starboard = 0, up = 0 }  # measure this"])
