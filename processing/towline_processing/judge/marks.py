"""The judge's doubts, put on tables of fixes and into words."""

from collections.abc import Callable, Iterable
from copy import copy

import numpy as np

from towline_formats.columns import PLACE, Flag
from towline_formats.columns.flags import DOUBTED
from towline_formats.table import TIME, Array, Table, blanks
from towline_formats.times import NO_TIME, SECOND, iso
from towline_processing.judge.ledger import Doubt
from towline_processing.judge.receivers import arrivals
from towline_processing.navigation.fix_error import UNSURE

MARKS = ("QMask", "GpsTime", "GpsTimeRaw", UNSURE)
"""The columns that `marked` may change or add."""

_JOINED_WITHIN = 10 * SECOND
_MOST_LISTED = 20


def marked(fixes: Table, doubts: Iterable[Doubt], margin: int = 0) -> Table:
    """With the doubts' flags and errors. A fix with a wrong time goes to where its arrival puts it.

    Fixes that came within `margin` of a doubt share it. If no doubt touches the table, that very table is returned.
    """
    arrival = arrivals(fixes)
    order = np.argsort(arrival, kind="stable")
    ordered, result = arrival[order], fixes
    for doubt in doubts:
        rows = order[slice(*np.searchsorted(ordered, [doubt.start - margin, doubt.end + margin + 1]))]
        if not len(rows):
            continue
        if result is fixes:
            result = fixes.select(fixes.names)
            result["QMask"] = fixes["QMask"].copy() if "QMask" in fixes else np.zeros(len(fixes), np.uint32)
            result["GpsTime"], result["GpsTimeRaw"] = fixes["GpsTime"].copy(), blanks(len(fixes), TIME)
            result[UNSURE] = np.full(len(fixes), np.nan)
        result["QMask"][rows] |= np.uint32(doubt.flag)
        if doubt.error:
            result[UNSURE][rows] = np.fmax(result[UNSURE][rows], doubt.error)
        if doubt.flag == Flag.WRONG_TIME:
            result["GpsTimeRaw"][rows] = fixes["GpsTime"][rows]
            result["GpsTime"][rows] = (arrival[rows] - doubt.delay).view(TIME)
    return result


def without_idle_marks(fixes: Table) -> Table:
    """Rows that no doubt touches have the same columns as if there had been none anywhere."""
    if UNSURE not in fixes or "GpsTimeRaw" not in fixes:
        return fixes
    fixes, sent = fixes.select(fixes.names), fixes["GpsTimeRaw"]
    fixes["GpsTimeRaw"] = np.where(np.isnat(sent), fixes["GpsTime"], sent)
    if (sent.view(np.int64) == NO_TIME).all():
        del fixes["GpsTimeRaw"]
    if np.isnan(fixes[UNSURE]).all():
        del fixes[UNSURE]
    return fixes


def set_aside(fixes: Table, is_doubted: Array | None = None) -> tuple[Table, Callable[[Table], Table]]:
    """The fixes without their doubted positions, and a function that puts what was sent into `Raw` columns.

    Cleaning comes between the two. It works from `Raw` columns, and must not see a doubted value there.
    """
    if "QMask" not in fixes:
        return fixes, lambda table: table
    is_doubted = fixes["QMask"] & DOUBTED.value != 0 if is_doubted is None else is_doubted
    if not is_doubted.any():
        return fixes, lambda table: table
    blank, places = (
        fixes.select(name for name in fixes if name != "GpsTimeRaw"),
        [each for each in PLACE if each in fixes],
    )
    for name in places:
        blank[f"_sent{name}"], blank[name] = fixes[name], np.where(is_doubted, np.nan, fixes[name])
    if "GpsTimeRaw" in fixes:
        blank["_sentGpsTime"] = fixes["GpsTimeRaw"]

    def restore(table: Table) -> Table:
        table = table.select(table.names)
        for name in [name for name in table if name.startswith("_sent")]:
            table[f"{name.removeprefix('_sent')}Raw"] = table[name]
            del table[name]
        return table

    return blank, restore


def joined(doubts: Iterable[Doubt]) -> list[Doubt]:
    """Doubts of one kind that lie close together as one, for people to read. It has the cause of the first."""
    result: list[Doubt] = []
    latest: dict[tuple[str, int], Doubt] = {}
    for doubt in sorted(doubts, key=lambda each: each.start):
        before = latest.get((doubt.stream, doubt.flag))
        if before and doubt.start <= before.end + _JOINED_WITHIN:
            before.end = max(before.end, doubt.end)
            if doubt.error > before.error:
                before.error, before.cause = doubt.error, doubt.cause
        else:
            result.append(copy(doubt))
            latest[doubt.stream, doubt.flag] = result[-1]
    return result


def described(doubts: Iterable[Doubt], named: Callable[[str], str] = "stream {!r}".format) -> list[str]:
    """Warnings. Of very many doubts, the longest are listed."""
    stretches = joined(doubts)
    listed = sorted(stretches, key=lambda each: each.start - each.end)[:_MOST_LISTED]
    texts = []
    for each in sorted(listed, key=lambda each: each.start):
        outcome = "are doubted, and not used" if each.flag else "are used with a larger error"
        texts.append(f"{named(each.stream)}: the fixes {span_text(each.start, each.end)} {outcome}: {each.cause}")
    if len(stretches) > len(listed):
        texts.append(f"{len(stretches) - len(listed)} shorter stretches of fixes are doubted too")
    return texts


def span_text(start: int, end: int) -> str:
    first, last = iso(start)[:21], iso(end)[:21]
    return f"from {first} to {last[11:] if first[:10] == last[:10] else last} UTC"
