"""Writes P1/90. A value that does not fit its columns is refused, and the file is then not written."""

import os
import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from towline_formats.errors import InputError, naming, warn
from towline_formats.files.writing import replacing
from towline_formats.p190 import decoding, encoding
from towline_formats.p190.headers import Header, clock_offset, in_grads
from towline_formats.p190.reader import P190
from towline_formats.p190.records import (
    BLANK,
    GROUP_COLUMNS,
    GROUP_LENGTH,
    GROUPS_PER_RECORD,
    POSITION_COLUMNS,
    RECORD_LENGTH,
    RECORD_TYPES,
    SHOT_COLUMNS,
    SIDES,
    TEXT_COLUMNS,
    Original,
)
from towline_formats.table import TIME, Array, Table

STANDARD_UNITS = "NNMMM"
_ROWS_AT_ONCE = 32_768  # few enough to stay in the processor's cache
_UNIT_PLACES = {"GpsLat": 0, "GpsLon": 1, "GpsE": 2, "GpsN": 3, "WaterDepth": 4, "Depth": 4}


def write(
    path: str | os.PathLike[str],
    headers: Iterable[Header],
    positions: Table,
    receivers: Table | None = None,
    *,
    units: str = STANDARD_UNITS,
) -> None:
    """Writes the standard strictly: 80 columns and CR LF. Fields come from a table's columns or constants; absent ones
    stay blank.

    `units` has a letter each for latitude, longitude, easting, northing and depth: M for a decimal number, N for d.m.s.
    or a whole number. Receivers follow the last position with their `LineName`, `PointNum` and `GpsTime`.
    """
    headers = list(headers)
    with naming(path):
        if not re.fullmatch("[MN]{5}", units):
            raise InputError(f"the units {units!r} are not five letters M or N, such as {STANDARD_UNITS}")
        records = _with_receiver_records(_position_records(positions, headers, units, {}), positions, receivers, units)
        records = np.concatenate([_header_records(headers), records])
    _save(Path(path), records, b"\r\n", b"\r\n")


def write_back(path: str | os.PathLike[str], content: P190) -> None:
    """Writes what `read` gave, with any changes, in its producer's units, padding and line ends.

    An undamaged standard file comes out byte for byte. Damaged records are left out, short ones are filled up,
    and numbers that stood on the left of their fields move to the right.
    """
    original, positions, receivers = content._original, content.positions, content.receivers
    if original is None:
        write(path, content.headers, positions, receivers)
        return
    records = original.records.copy()
    is_header, is_receiver = (records[:, 0] == letter for letter in b"HR")
    is_position = ~(is_header | is_receiver)
    headers = [Header.parse(record.tobytes().decode("latin-1")) for record in records[is_header]]
    units = _units_of(records[is_position])
    if len(receivers) and (orphans := (receivers["LineName"] == "") & np.isnan(receivers["PointNum"])).any():
        lost = f"{path}: {orphans.sum()} receivers are left out, as no good position record comes before them"
        warn(lost)
        receivers = receivers.take(~orphans)
    with naming(path):
        kept = _unchanged_cells(records[is_position], original, content)
        body = _position_records(positions, content.headers, units, kept)
        head = records[is_header] if headers == content.headers else _header_records(content.headers)
        same_shots = bool(kept) and np.array_equal(body[:, :25], records[is_position, :25])
        if same_shots and len(head) == len(headers) and _same_receivers(records[is_receiver], receivers):
            records[is_header], records[is_position] = head, body
        else:
            records = np.concatenate([head, _with_receiver_records(body, positions, receivers, units)])
    _save(Path(path), records, original.line_end, original.ending)


def _save(path: Path, records: Array, line_end: bytes, ending: bytes) -> None:
    lines = np.empty((len(records), RECORD_LENGTH + len(line_end)), np.uint8)
    lines[:, :RECORD_LENGTH], lines[:, RECORD_LENGTH:] = records, np.frombuffer(line_end, np.uint8)
    with replacing(path) as file:
        if len(lines):
            file.write(lines.reshape(-1)[: lines.size - len(line_end)].data)
            file.write(ending)


def _header_records(headers: list[Header]) -> Array:
    return np.frombuffer("".join(header.record() for header in headers).encode(), np.uint8).reshape(-1, RECORD_LENGTH)


def _values(table: Table, name: str) -> Array:
    is_text = name in TEXT_COLUMNS or name == "StreamerId"
    blank = "" if is_text else np.datetime64("NaT") if name == "GpsTime" else np.nan
    values = table[name] if name in table else np.full(len(table), table.constants.get(name, blank))
    if values.ndim != 1:
        raise InputError(f"{name} has several channels; choose one")
    if is_text and values.dtype.kind == "f":
        return np.array(["" if np.isnan(value) else f"{value:g}" for value in values], str)
    if is_text:
        return values if values.dtype.kind in "UT" else values.astype(str)
    return values.astype(TIME if name == "GpsTime" else float, copy=False)


def _cells(table: Table, name: str, width: int, headers: list[Header], units: str) -> encoding.Cells:
    if name not in table and len(table) > 1 and name != "GpsTime":  # a constant is spelt once
        cells, fits = _cells(table.take(slice(1)), name, width, headers, units)
        return np.broadcast_to(cells, (len(table), width)), fits.repeat(len(table))
    values = _values(table, name)
    if values.dtype.kind in "UT":
        return encoding.text(values, width)
    if name == "GpsTime":
        day, seconds = encoding.day_and_seconds(values, clock_offset(headers))
        if "DayOfYear" in table:
            day = np.where(np.isnat(values), table["DayOfYear"], day)
            seconds = np.where(np.isnat(values), _values(table, "TimeOfDay"), seconds)
        return encoding.clock(day, seconds)
    if name in SIDES:
        return encoding.angles(values, SIDES[name], units[_UNIT_PLACES[name]] == "M", in_grads(headers))
    if name in _UNIT_PLACES:
        return encoding.numbers(values, width, int(units[_UNIT_PLACES[name]] == "M"))
    cells, fits = encoding.numbers(values, width, 0, zeros=name == "GroupNum")
    return cells, fits & ~(values > np.floor(values)) & ~((values < 0) & (name == "GroupNum"))


def _refuse_misfits(table: Table, name: str, width: int, fits: Array, row_name: str) -> None:
    if not fits.all():
        row = int(fits.argmin())
        value = str(_values(table, name)[row])
        hint = ""
        if name in ("GpsE", "GpsN"):
            hint = "; N in the units (`p190_units` under [project]) gives whole numbers"
        raise InputError(f"{row_name} {row + 1}: {name} {value!r} does not fit its {width} ASCII columns{hint}")


def _position_records(positions: Table, headers: list[Header], units: str, kept: dict[str, encoding.Cells]) -> Array:
    records = np.empty((len(positions), RECORD_LENGTH), np.uint8)
    for name, place in POSITION_COLUMNS.items():
        width = place.stop - place.start
        fits = np.empty(len(positions), bool)
        for first in range(0, len(positions), _ROWS_AT_ONCE):
            rows = slice(first, first + _ROWS_AT_ONCE)
            records[rows, place], fits[rows] = _cells(positions.take(rows), name, width, headers, units)
        if name in kept:
            cells, unchanged = kept[name]
            records[unchanged, place] = cells[unchanged]
            fits = fits | unchanged
        _refuse_misfits(positions, name, width, fits, "position")
    if not (known := np.isin(records[:, 0], list(RECORD_TYPES.encode()))).all():
        raise InputError(f"position {known.argmin() + 1}: RecordId must be one of {RECORD_TYPES}")
    return records


def _with_receiver_records(records: Array, positions: Table, receivers: Table | None, units: str) -> Array:
    """The position records, with the R records of each shot after them."""
    if receivers is None or not len(receivers):
        return records
    groups = np.empty((len(receivers), GROUP_LENGTH + 1), np.uint8)
    for name, place in (*GROUP_COLUMNS.items(), ("StreamerId", slice(GROUP_LENGTH, GROUP_LENGTH + 1))):
        groups[:, place], fits = _cells(receivers, name, place.stop - place.start, [], units)
        _refuse_misfits(receivers, name, place.stop - place.start, fits, "receiver")
    follows = _position_rows(positions, receivers)
    order = np.argsort(follows, kind="stable")
    groups, follows, rows = groups[order], follows[order], np.arange(len(groups))
    starts_streamer = np.r_[True, (np.diff(follows) != 0) | (groups[1:, -1] != groups[:-1, -1])]
    slot = (rows - np.maximum.accumulate(rows * starts_streamer)) % GROUPS_PER_RECORD
    opens = slot == 0
    slots = np.full((opens.sum(), GROUPS_PER_RECORD, GROUP_LENGTH), BLANK, np.uint8)
    slots[opens.cumsum() - 1, slot] = groups[:, :-1]
    letters = np.full(len(slots), ord("R"), np.uint8)
    receiver_records = np.column_stack([letters, slots.reshape(len(slots), -1), groups[opens, -1]])
    merged: Array = np.concatenate([records, receiver_records])
    return merged.take(np.argsort(np.r_[np.arange(len(records)), follows[opens]], kind="stable"), 0)


def _position_rows(positions: Table, receivers: Table) -> Array:
    import polars as pl  # it is slow to load

    keys = [name for name in SHOT_COLUMNS if name in receivers or name in receivers.constants]
    if "PointNum" not in keys:
        raise InputError("receivers need the PointNum of their shot")

    def shots(table: Table) -> pl.DataFrame:
        columns = ((name, _values(table, name)) for name in keys)
        # As integers, so that NaN and NaT match themselves.
        return pl.DataFrame(
            {name: each.tolist() if name == "LineName" else _comparable_bits(each) for name, each in columns}
        )

    if not len(positions):
        raise InputError("there are receivers but no positions")
    last = shots(positions).with_row_index("row").group_by(keys).agg(pl.col("row").max())
    changes = [~_equal_or_both_missing(receivers[name][:-1], receivers[name][1:]) for name in keys if name in receivers]
    starts = np.flatnonzero(np.r_[True, np.any([np.zeros(len(receivers) - 1, bool), *changes], 0)])
    rows = shots(receivers.take(starts)).join(last, keys, "left", maintain_order="left")["row"]
    if rows.has_nulls():
        raise InputError(f"receiver {starts[rows.is_null().arg_true()[0]] + 1}: no position has its {', '.join(keys)}")
    return rows.to_numpy().astype(np.int64).repeat(np.diff(starts, append=len(receivers)))


def _comparable_bits(values: Array) -> Array:
    return (np.nan_to_num(values, nan=np.inf) if values.dtype.kind == "f" else values).view(np.int64)


def _units_of(records: Array) -> str:
    """The unit letters that most of these position records follow."""
    letters = ""
    for name, usual in zip(_UNIT_PLACES, STANDARD_UNITS, strict=False):
        cells = records[:, POSITION_COLUMNS[name]]
        cells = cells[(cells != BLANK).any(1)]
        decimal = decoding.is_decimal(cells) if name in SIDES else (cells == ord(".")).any(1)
        if len(cells):
            letters += "M" if decimal.mean() >= 0.5 else "N"
        else:
            letters += usual
    return letters


def _equal_or_both_missing(old: Array, new: Array) -> Array:
    same: Array = (old == new) | ((old != old) & (new != new))
    return same


def _unchanged_cells(records: Array, original: Original, content: P190) -> dict[str, encoding.Cells]:
    """For each field, the file's cells and which of them are standard and still mean the table's value."""
    if len(records) != len(content.positions):
        return {}
    old = decoding.positions(records, content.headers)
    old["GpsTime"] = decoding.instants(old, original.year, content.headers)
    kept = {}
    for name, place in POSITION_COLUMNS.items():
        cells = records[:, place]
        standard = (cells[:, -1] != BLANK) | (name in TEXT_COLUMNS)
        if name == "GpsTime":
            standard |= (cells[:, 3:] == BLANK).all(1)  # a day without a time
        kept[name] = cells, standard & _equal_or_both_missing(old[name], _values(content.positions, name))
    return kept


def _same_receivers(records: Array, receivers: Table) -> bool:
    old = decoding.groups(records)
    old = old.take(~np.all([np.isnan(old[name]) for name in GROUP_COLUMNS], 0))
    return len(old) == len(receivers) and all(
        _equal_or_both_missing(old[name], _values(receivers, name)).all() for name in old
    )
