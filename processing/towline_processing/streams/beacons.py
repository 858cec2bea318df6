"""A body's messages among those of a stream, and what is said of their verdicts."""

import numpy as np

from towline_formats.columns import Flag
from towline_formats.columns.flags import DOUBTED
from towline_formats.logs.reader import OWN_TIME
from towline_formats.table import Array, Table
from towline_processing.judge.beacons import CAUSES
from towline_processing.navigation import beacon_fixes, ownership, roles
from towline_processing.survey import Stream, Survey

_WHERE = ("XOffset", "EastOffset", "TDist", "GpsLat", "GpsE")


def stand_at_arrival(table: Table) -> None:
    """A USBL's clock may be on local time, or never set. So its time is kept aside until the judge has seen it."""
    if ownership.gives_a_place(table) and (rows := table[OWN_TIME] & ~np.isnat(table["RecvTime"])).any():
        table[beacon_fixes.OWN_TIME] = np.where(rows, table["GpsTime"], np.datetime64("NaT", "ns"))
        table["GpsTime"] = np.where(rows, table["RecvTime"], table["GpsTime"])
        table[OWN_TIME] = table[OWN_TIME] & ~rows


def rows_of_beacon(
    survey: Survey, stream: Stream, tables: dict[str, Table], transponder: str | int | None
) -> tuple[str, Array] | None:
    """The message that best tells of a beacon, and which of its rows do."""
    standings = {
        name: ownership.standing_of(name, each) for name, each in tables.items() if ownership.gives_a_place(each)
    }
    found: dict[str, Array] = {}
    for name in ownership.for_a_beacon(standings, survey, stream, transponder):
        table = tables[name]
        rows = np.ones(len(table), bool) & ownership.is_the_beacons(dict(table.items()), transponder)
        for column, value in ownership.beacon_selection(stream, transponder).items():
            rows &= table[column] == value if column in table else True
        if rows.any():
            found[name] = rows
    counts = {name: _placed_count(tables[name], rows) for name, rows in found.items()}
    frequent = [name for name, count in counts.items() if count * 4 >= max(counts.values())]
    best = min(frequent, key=lambda name: (roles.rank(name), -counts[name]), default=None)
    return None if best is None else (best, found[best])


def _placed_count(table: Table, rows: Array) -> int:
    return max(int(np.count_nonzero(~np.isnan(table[name][rows]))) for name in _WHERE if name in table)


def remarks(body: str, fixes: Table) -> list[str]:
    """Of judged fixes."""
    flags, texts = fixes["QMask"].copy(), []
    for flag in (Flag.STRUCK_OUT, Flag.NOT_MEASURED, Flag.BEYOND_CABLE, Flag.IMPOSSIBLE_MOVE):
        if (rows := (flags & flag.value != 0) & (flags & DOUBTED.value != 0)).any():
            texts.append(f"{body}: {rows.sum()} of {len(fixes)} fixes are doubted, and not used: {CAUSES[flag]}")
            flags[rows] = 0
    if (wrong := ~np.isnan(fixes["Ahead"])).any():
        ahead = np.median(fixes["Ahead"][wrong])
        texts.append(
            f"{body}: the time in {wrong.sum()} of {len(fixes)} fixes is {abs(ahead):.1f} s "
            f"{'ahead of' if ahead > 0 else 'behind'} their arrival, so they are placed when they came. "
            "If that time is right, name them in `believe` under [judge]"
        )
    return texts
