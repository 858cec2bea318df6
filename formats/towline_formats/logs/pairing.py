"""Applies to the tables of a log the rules that need more than one message. The layouts declare them."""

from collections import defaultdict
from collections.abc import Callable, Mapping

import numpy as np

from towline_formats.columns import Flag
from towline_formats.logs.dating import RECORD
from towline_formats.messages.bulk import POSITION
from towline_formats.messages.layouts import Layout
from towline_formats.messages.quirks import Quality, Sequel, Signs, Verdict
from towline_formats.messages.scanner import Cause
from towline_formats.messages.status import FLAGS
from towline_formats.table import Array, Table

ORDER = "_order"
"""The column that orders messages across types."""

_VERDICT_LASTS = 300  # records, in case the unit stops sending it


def needed_by_others(layouts: Mapping[str, Layout]) -> dict[str, set[str]]:
    """By message, the columns that must be kept even if nobody has asked for it. `POSITION` keeps its rows."""
    needed: dict[str, set[str]] = defaultdict(set)
    for name, layout in layouts.items():
        quirks = layout.quirks
        if layout.vague or layout.latest_wins or quirks.sequel:
            needed[name].add(POSITION)
        if quirks.quality:
            needed[quirks.quality.message].update((POSITION, *quirks.quality.columns))
        if quirks.verdict:
            needed[name].update((POSITION, quirks.verdict.column))
            for message in quirks.verdict.messages:
                needed[message].add(POSITION)
        if quirks.sequel:
            needed[quirks.sequel.message].update((POSITION, *quirks.sequel.columns))
    return dict(needed)


def apply_quirks(
    layout: Layout,
    tables: dict[str, Table],
    devices: Array | None,
    signs: Signs,
    reject: Callable[[Cause, Array], None],
) -> None:
    """Changes `tables` as one layout's quirks ask. `reject` is given the records that are left out."""
    quirks, table = layout.quirks, tables.get(layout.name)
    sequels = tables.pop(quirks.sequel.message, None) if quirks.sequel else None
    if table is None:
        if sequels is not None:
            reject(Cause.UNPAIRED, sequels[RECORD])
        return
    if quirks.quality and all(name in table for name in quirks.quality.of):
        _add_quality(table, quirks.quality, tables.get(quirks.quality.message))
    if quirks.verdict and quirks.verdict.column in table:
        _flag_fixes(table, quirks.verdict, tables, devices)
    for name, values in quirks.with_our_signs(dict(table.items()), signs).items():
        table[name] = values
    if quirks.sequel:
        tables[layout.name], unpaired = _paired(table, quirks.sequel, sequels)
        reject(Cause.UNPAIRED, unpaired)


def _add_quality(table: Table, quality: Quality, stated: Table | None) -> None:
    """Each row takes the latest qualities before it."""
    for name in quality.columns:
        values = np.full(len(table), np.nan)
        if stated is not None:
            values = np.append(np.nan, stated[name])[np.searchsorted(stated[ORDER], table[ORDER])]
        table[name] = values
    row = dict(table.items())
    for name, values in quality.voided(row, row).items():
        table[name] = values


def _flag_fixes(stated: Table, verdict: Verdict, tables: dict[str, Table], devices: Array | None) -> None:
    invalid = stated[verdict.column] == verdict.invalid
    if not invalid.any():
        return
    for fixes in (tables[name] for name in verdict.messages if name in tables):
        latest = np.searchsorted(stated[ORDER], fixes[ORDER]) - 1
        doubted = (latest >= 0) & invalid[latest] & (fixes[RECORD] - stated[RECORD][latest] < _VERDICT_LASTS)
        if devices is not None:
            doubted &= devices[fixes[RECORD]] == devices[stated[RECORD][latest]]
        flags = np.where(doubted, np.uint32(Flag.NOT_MEASURED), np.uint32(0))
        fixes[FLAGS] = fixes[FLAGS] | flags if FLAGS in fixes else flags


def _paired(firsts: Table, sequel: Sequel, sequels: Table | None) -> tuple[Table, Array]:
    """Each message with the sequel that follows it. Also returns the records of those left without a partner."""
    if sequels is None:
        return firsts.take(slice(0)), firsts[RECORD]
    following = np.searchsorted(sequels[ORDER], firsts[ORDER])
    paired = (following < len(sequels)) & np.append(np.diff(following) > 0, True)[: len(firsts)]
    pairs = firsts.take(paired)
    for name in sequel.columns:
        pairs[name] = sequels[name][following[paired]]
    return pairs, np.concatenate([firsts[RECORD][~paired], np.delete(sequels[RECORD], following[paired])])


def last_of_equal_times(table: Table, stamp: Array) -> tuple[Table, Array]:
    """Of messages with the same stamp, the last. Also returns the records of the others."""
    own = stamp[table[RECORD]].view("datetime64[ns]")
    repeated = np.append(own[1:] == own[:-1], False)[: len(table)]
    return table.take(~repeated), table[RECORD][repeated]
