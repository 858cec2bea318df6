"""Decisions made by hand, in a form that outlives rereading, re-timing and cutting into lines."""

from collections.abc import Iterable
from typing import Literal, NamedTuple

import numpy as np

from towline_formats.columns import Flag
from towline_formats.errors import InputError, warn
from towline_formats.table import TIME, Array, Table
from towline_processing.qc.draft import Draft, channels, position_columns, raw

Action = Literal["reject", "keep", "clear"]
POSITION = "Position"


class Edit(NamedTuple):
    """One sample that is rejected, kept against the automatic checks, or cleared of an earlier edit.

    `column` may be `Position`, with any prefix, for both coordinates. The sample is the one whose raw time in
    the column `clock` is `time`, in nanoseconds; `repeat` counts the earlier samples with that same time.
    """

    stream: str
    column: str
    time: int
    action: Action = "reject"
    clock: str = "GpsTime"
    repeat: int = 0
    channel: int = 0


def edited_columns(table: Table, column: str) -> tuple[str, ...]:
    if column.endswith(POSITION) and column not in table:
        return position_columns(table, column.removesuffix(POSITION))
    return (column,)


def edits_for(table: Table, stream: str, column: str, rows: Array, action: Action, channel: int = 0) -> list[Edit]:
    """Edits for rows of a table. They go by the PC's stamp if there is one, which no latency or clock fit changes."""
    clock = "CompTime" if "CompTime" in table and not np.isnat(raw(table, "CompTime")[rows]).any() else "GpsTime"
    stamps = raw(table, clock).view(np.int64)
    order = np.argsort(stamps, kind="stable")
    repeats = np.argsort(order)[rows] - np.searchsorted(stamps[order], stamps[rows])
    return [
        Edit(stream, column, time, action, clock, repeat, channel)
        for time, repeat in zip(stamps[rows].tolist(), repeats.tolist(), strict=True)
    ]


def apply_edits(table: Table, edits: Iterable[Edit], stream: str) -> Table:
    """Applies a stream's edits, replacing any applied before. If a sample has two edits, the later one is used.

    Edits outside the table's time, or for columns that it lacks, belong to other lines and messages. One within
    its time that meets no sample gives a warning.
    """
    draft = Draft(table)
    groups: dict[tuple[str, str], list[Edit]] = {}
    for edit in edits:
        if edit.stream == stream:
            groups.setdefault((edit.column, edit.clock), []).append(edit)
    by_hand = np.uint32(Flag.PICKED | Flag.KEPT)
    states = {
        name: np.zeros(table[name].shape, np.uint32)
        for name in table
        if f"{name}Raw" in table and f"{name}QMask" in table and (table[f"{name}QMask"] & by_hand).any()
    }
    for (column, clock), group in groups.items():
        spellings = (column, *(column.replace(POSITION, name) for name in ("GpsE", "GpsLat")))
        if not len(table) or not any(name in table for name in spellings):
            continue
        if not (located := _rows_of_edits(raw(table, clock), group)):
            continue
        names = edited_columns(table, column)
        states |= {name: np.zeros(table[name].shape, np.uint32) for name in names if name not in states}
        for row, edit in located:
            for name in names:
                state = channels(states[name])
                if not 0 <= edit.channel < len(state):
                    raise InputError(
                        f"stream {stream!r}: an edit names channel {edit.channel} of {name}, which has {len(state)}"
                    )
                state[edit.channel, row] = {"reject": Flag.PICKED, "keep": Flag.KEPT, "clear": 0}[edit.action]
    for name, state in states.items():
        for flag in (Flag.PICKED, Flag.KEPT):
            draft.mark(name, flag, state == flag)
    return draft.finished()


def _rows_of_edits(instants: Array, edits: list[Edit]) -> list[tuple[int, Edit]]:
    order = np.argsort(instants.view(np.int64), kind="stable")
    stamps, wanted = instants.view(np.int64)[order], np.array([edit.time for edit in edits])
    places = np.searchsorted(stamps, wanted) + [edit.repeat for edit in edits]
    found = (places < len(stamps)) & (stamps[np.minimum(places, len(stamps) - 1)] == wanted)
    first = stamps[np.argmin(np.isnat(stamps.view(TIME)))]
    lost = wanted[~found & (wanted >= first) & (wanted <= stamps[-1])]
    if len(lost) and edits[0].column != "GpsTime":  # which the stream's other messages have too
        warn(
            f"stream {edits[0].stream!r}: {len(lost)} edits of {edits[0].column} meet no sample, "
            f"the first at {lost.view(TIME)[0]}"
        )
    return [(int(order[places[each]]), edits[each]) for each in np.flatnonzero(found)]
