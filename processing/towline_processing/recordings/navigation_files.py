"""Navigation for a merge outside a survey: from a track as CSV or P1/90, a receiver's log, or a StrataBox's own log."""

import re
from pathlib import Path

import numpy as np

from towline_formats import any_file, column_map, logs, text
from towline_formats.columns.flags import DOUBTED, Flag
from towline_formats.errors import InputError, warn
from towline_formats.files.inputs import head_of
from towline_formats.files.paths import Paths, expand
from towline_formats.kinds import common_kind, kind_of
from towline_formats.kinds.own import P190
from towline_formats.table import Array, Table
from towline_formats.text.titles import UNIT, comparable
from towline_processing import qc
from towline_processing.judge import judged
from towline_processing.navigation import roles
from towline_processing.recordings.navigation import COLUMNS
from towline_processing.recordings.positions import GEOGRAPHIC, GRID, has, is_placed
from towline_processing.streams.choice import best_message

_STRATABOX = "PNTI151"
_LONGEST_FREEZE = 30.0  # seconds; at low speed its receiver repeats a position for several
_TITLES = "the titles must include GpsTime, and GpsLat and GpsLon or GpsE and GpsN"
_TITLE = re.compile(rb"(?i)\bGps[ _]?Time\b")


def companion(path: Path) -> Path:
    """The log that a StrataBox wrote beside this SEG-Y file."""
    for suffix in (".odc", ".ODC"):
        if path.with_suffix(suffix).is_file():
            return path.with_suffix(suffix)
    raise InputError(f"{path}: there is no {path.stem}.odc beside it, so give the navigation with --navigation")


def read_navigation(paths: Paths, *, message: str | None = None) -> Table:
    """A track for `merge`, from CSV, P1/90, logs, XTF or JSF. `message` chooses a log's message or P1/90's record type.

    A CSV has Towline's column names as titles. A StrataBox logs the last fix again at each ping, so its repeats are
    interpolated between the pings at which a new one came. The fixes of any other log are judged first.
    """
    files = expand(paths)
    if all(kind_of(path) is P190 for path in files):
        track = _from_p190(files, message)
    elif all(_TITLE.search(head_of(path)[0][:4096].replace(b"\0", b"")) for path in files):
        track = Table.concat(map(_from_table, files))
    else:
        track = _from_log(files, message)
        if "GpsLat" in track and "RecvTime" in track and track.constants.get("Message") != _STRATABOX:
            track = judged(track, name=str(files[0]))
    if "GpsTime" not in track or not (~np.isnat(track["GpsTime"]) & is_placed(track)).any():
        raise InputError(f"{files[0]}: it has no positions with a date and time; in a table, {_TITLES}")
    track = track.take(~np.isnat(track["GpsTime"]))
    track = track.take(np.argsort(track["GpsTime"], kind="stable"))
    if track.constants.get("Message") == _STRATABOX:
        return qc.derepeat_positions(track, max_gap=_LONGEST_FREEZE)
    return track


def ping_times(track: Table, estimates: Array) -> Array:
    """The times of a StrataBox log where it has one for each trace, which it gives to a hundredth of a second."""
    if track.constants.get("Message") == _STRATABOX and len(estimates):
        second = np.timedelta64(1, "s")
        logged = track["GpsTime"]
        logged = logged[(logged > estimates.min() - second) & (logged < estimates.max() + second)]
        if len(logged) == len(estimates) and (abs(logged - estimates) < second).all():
            return np.asarray(logged)
    return estimates


def _from_table(path: Path) -> Table:
    rows = ([UNIT.sub("", comparable(cell[:200])) for cell in cells] for _, cells in text.read_rows(path))
    titles = next((cells for cells in rows if "gpstime" in cells), [])
    if not (names := [name for name in COLUMNS if name.lower() in titles]):
        raise InputError(f"{path}: {_TITLES}")
    names += [name for name in ("GpsFixQuality", "QMask") if name.lower() in titles]
    track = column_map.read(path, column_map.ColumnMap({name: name for name in names}, time="GpsTime"))
    if "QMask" not in track:
        return track
    flags = track["QMask"] = np.nan_to_num(track["QMask"]).astype(np.uint32)
    is_doubted = (flags & DOUBTED.value != 0) & (flags & Flag.KEPT.value == 0) & is_placed(track)
    if is_doubted.any():
        warn(f"{path}: {is_doubted.sum()} of {len(track)} positions are flagged as doubted, and are not used")
    return track.take(~is_doubted)


def _from_p190(files: list[Path], letter: str | None) -> Table:
    positions = any_file.read(files, letter)
    ids = [name for name in ("RecordId", "VesselId", "SourceId", "OtherId") if name in positions]
    if len(objects := set(zip(*(positions[name].tolist() for name in ids), strict=True))) > 1:
        listed = ", ".join(sorted("".join(each) for each in objects))
        raise InputError(f"{files[0]}: it has several objects ({listed}); one must be left by --message and its letter")
    # Its latitudes and longitudes are on the grid's datum, so the grid is the safer of the two.
    names = GRID if has(positions, GRID).any() else GEOGRAPHIC
    return positions.select(name for name in ("GpsTime", *names) if name in positions)


def _from_log(files: list[Path], message: str | None) -> Table:
    kind = common_kind(files)
    if message:
        return any_file.read(files, message)
    if kind and not kind.messages:
        raise InputError(f"{files[0]}: {kind.name} cannot serve as navigation; `towline read` makes CSV of it")
    if kind and kind.messages:
        found = [kind.messages(path, {}) for path in files]
        names = {name for own, _ in found for name in own}
        tables = {name: Table.concat(own[name] for own, _ in found if name in own) for name in sorted(names)}
        warn(*(warning for _, warnings in found for warning in warnings))
    else:
        log = logs.load(files)
        tables = log.tables
        warn(*log.warnings)
    best = best_message(tables, roles.POSITION)
    return tables[best] if best else Table()
