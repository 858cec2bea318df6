"""SEG-Y as a recording. Its trace headers have room for positions, but not for heading, attitude or layback."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from towline_formats import segy
from towline_formats.errors import InputError
from towline_formats.segy import Units
from towline_formats.segy.detection import is_segy
from towline_formats.segy.navigation import (
    ANGULAR,
    MILLISECONDS,
    MILLISECONDS_NOTE,
    POINTS,
    doubts,
    finest_scalar,
    navigation_names,
)
from towline_formats.table import Array, Table
from towline_formats.units import FOOT
from towline_processing.geodesy import Projection
from towline_processing.recordings import stamps
from towline_processing.recordings.adapter import Adapter, Pings
from towline_processing.recordings.positions import GEOGRAPHIC, GRID, completed, has, is_placed, pair
from towline_processing.recordings.settings import FileOptions

_FEET = 2  # as MeasurementSystem
_OTHER_CLOCKS = {1: "local time", 5: "GPS time, which is 18 s ahead of UTC"}
# Source, group and cdp of one trace are never farther apart than this: grid units, or degrees.
_NEAR = {GRID: 60_000.0, GEOGRAPHIC: 0.5}


def scanned(path: Path, options: FileOptions) -> tuple[segy.SegyFile, Table]:
    file = segy.scan(path, byte_order=options.byte_order, sample_format=options.sample_format)
    return file, file.headers(
        [*navigation_names(file.field_names), "FieldRecord", "TraceNumber", "TimeBaseCode", *filter(None, [options.kp])]
    )


def positions_of(file: segy.SegyFile, headers: Table, options: FileOptions) -> dict[str, Table]:
    """By point. Before revision 1 the bytes of cdp are the maker's own."""
    points = POINTS if file.file_header.revision or "cdp" in options.points else POINTS[:2]
    return {point: segy.coordinates(headers, point, units=options.units, scalar=options.scalar) for point in points}


def depths_in_metres(file: segy.SegyFile, headers: Table) -> Array:
    return segy.water_depths(headers) * (FOOT if file.file_header["MeasurementSystem"] == _FEET else 1)


def points_in_use(headers: Table, points: Iterable[str]) -> list[str]:
    return [
        point
        for point in points
        if any(name in headers and headers[name].any() for name in (f"{point}X", f"{point}Y", f"Ext{point}X"))
    ]


def position_fields(headers: Table, points: dict[str, Array], units: int, scalar: int, rows: Array) -> dict[str, Array]:
    """The columns in which `rows` have each point's x and y, and other rows stay as they are."""
    columns: dict[str, Array] = {}
    for point, place in points.items():
        x, y = np.where(rows, place, 0)
        fields = segy.coordinate_fields(x, y, point, units=units, scalar=scalar)
        for name in (f"{point}X", f"{point}Y"):
            if f"Ext{name}" in headers:  # where it is set, it overrides the standard field
                fields[f"Ext{name}"] = np.where(headers[f"Ext{name}"] != 0, segy.scaled(fields[name], scalar), 0)
        columns |= {name: np.where(rows, values, headers[name]) for name, values in fields.items()}
    return columns


def _is_set(position: Table) -> bool:
    return bool(is_placed(position).any())


def _leading_point(positions: dict[str, Table], options: FileOptions) -> str:
    """Which of source, group and cdp is taken as the trace's position."""
    return next(iter(options.points or [point for point in POINTS[:2] if _is_set(positions[point])]), "Source")


def _read(path: Path, options: FileOptions) -> Pings:
    file, headers = scanned(path, options)
    stamped = segy.times(headers)
    instants = stamps.across_midnight(stamped)
    starts = _ping_starts(headers["TraceNumber"], instants)
    ping = np.cumsum(starts) - 1
    positions = positions_of(file, headers, options)
    table = positions[_leading_point(positions, options)]
    table["GpsTime"] = instants + _second_fractions(
        file, options, (stamps.spread(instants[starts]) - instants[starts])[ping]
    )
    records = headers["FieldRecord"]
    counts_pings = np.diff(records[starts]).all() and records.all()
    table["GpsKP"] = headers[options.kp] if options.kp else records if counts_pings else ping + 1
    table["Channel"] = np.arange(len(table)) - np.flatnonzero(starts)[ping]
    table["WaterDepth"] = depths_in_metres(file, headers)
    notes = [] if options.scalar or options.units else doubts(headers)
    if redated := np.count_nonzero(instants.view(np.int64) != stamped.view(np.int64)):
        notes.append(f"its date does not change with its time at midnight; {redated} traces are taken as a day out")
    if not options.clock_offset:
        codes = set(np.unique(headers["TimeBaseCode"]).tolist())
        notes += [
            f"its stamps are marked as {clock}, and are taken as UTC unless a clock offset is given"
            for code, clock in _OTHER_CLOCKS.items()
            if code in codes
        ]
    return Pings(table, file.warnings + [f"{path}: {note}" for note in notes])


def _second_fractions(file: segy.SegyFile, options: FileOptions, estimates: Array) -> Array:
    """Each trace's fraction of a second, from the field that holds its milliseconds if there is one."""
    if not (name := options.milliseconds or (MILLISECONDS if MILLISECONDS_NOTE in file.file_header.text else None)):
        return estimates
    values = file.headers([name])[name]
    if len(wrong := np.flatnonzero((values < 0) | (values > 999))):
        raise InputError(f"{file.path}: trace {wrong[0]}: {name} is {values[wrong[0]]}, so it holds no milliseconds")
    return values.astype("timedelta64[ms]")


def _ping_starts(channels: Array, instants: Array) -> Array:
    """The channels of one shot have rising `TraceNumber` and one stamp. Profilers may use it as a plain counter."""
    restarts = np.diff(channels, prepend=channels[:1]) <= 0
    stamp = instants.view(np.int64)
    ticks = np.diff(stamp, prepend=stamp[:1]) != 0
    is_counter = np.count_nonzero(ticks & ~restarts) * 2 > np.count_nonzero(ticks)
    return np.ones(len(channels), bool) if is_counter else restarts | ticks


def _write(
    source: Path, target: Path, navigation: Table, options: FileOptions, projection: Projection | None
) -> list[str]:
    file, headers = scanned(source, options)
    positions = positions_of(file, headers, options)
    leader = _leading_point(positions, options)
    units, scalar = _units_and_scalar(headers, options, navigation)
    kind = GRID if units == Units.LENGTH else GEOGRAPHIC
    if not (rows := has(navigation, kind)).any():
        raise InputError(f"{source}: the copy needs {' and '.join(kind)}, so give the CRS of the grid (--crs)")

    def xy(table: Table) -> Array:
        return np.array(pair(table, kind)[:: 1 if kind == GRID else -1])

    old = {point: xy(completed(position, projection)) for point, position in positions.items()}
    in_use = points_in_use(headers, old)
    new = _new_point_positions(xy(navigation), old, leader, options.points, in_use or ["Source", "Group"], _NEAR[kind])
    finest = finest_scalar(np.array([each[:, rows] for each in new.values()]), units)
    scalar = scalar if scalar and _is_fine_enough(scalar, finest, units, new, rows) else finest
    header = file.file_header.replace(sample_format=options.sample_format)  # the copy needs no override
    segy.patch(file, target, position_fields(headers, new, units, scalar, rows), file_header=header)
    in_feet = file.file_header["MeasurementSystem"] == _FEET
    if kind == GRID and projection and in_feet != (projection.metres_per_unit < 0.5):
        return [f"{target}: its binary header says {'feet' if in_feet else 'metres'}, unlike the grid of its positions"]
    return []


def _units_and_scalar(headers: Table, options: FileOptions, navigation: Table) -> tuple[int, int | None]:
    """The units for the copy, and the file's scalar if they are its own."""
    own = options.units or _commonest(headers["CoordinateUnits"])
    is_geographic = own in ANGULAR or (own != Units.LENGTH and not has(navigation, GRID).any())
    if not (options.coordinates == "geographic" if options.coordinates else is_geographic):
        units = Units.LENGTH
    else:  # a legal scalar resolves no better than 11 m in degrees, and 0.2 m in minutes
        units = Units.DMS if own == Units.DMS else Units.ARC_SECONDS
    return units, (options.scalar or _commonest(headers["SourceGroupScalar"])) if units == (own or 1) else None


def _commonest(values: Array) -> int:
    choices, counts = np.unique(values[values != 0], return_counts=True)
    return int(choices[counts.argmax()]) if len(choices) else 0


def _is_fine_enough(scalar: int, finest: int, units: int, points: dict[str, Array], rows: Array) -> bool:
    """Whether the file's own scalar is legal, at least as fine as the usual one, and has room for the positions."""
    largest = max(np.nan_to_num(np.abs(each[:, rows])).max() for each in points.values())
    fields = segy.coordinate_fields(largest, 0, units=units, scalar=scalar)
    return scalar in (-100, -1000, -10_000) and scalar <= finest and bool(fields["SourceX"] < 2**31)


def _new_point_positions(
    place: Array, old: dict[str, Array], leader: str, chosen: tuple[str, ...], in_use: list[str], near: float
) -> dict[str, Array]:
    """Where each point goes, as x and y. All that are in use must be written, because they share scalar and units.

    Chosen points go to `place` and the others stay. With none chosen, all keep their offset from the leader.
    """
    if chosen:
        return {point: place if point in chosen else each for point, each in old.items()}
    offsets = {point: old[point] - old[leader] for point in (leader, *in_use)}
    return {point: place + np.where(np.hypot(*offset) < near, offset, 0) for point, offset in offsets.items()}


ADAPTER = Adapter(is_segy, _read, _write)
