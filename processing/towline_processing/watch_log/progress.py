"""How the time went, and how much of the plan is done, by the rows of the watch's record."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from towline_formats.times import parse_iso
from towline_processing.watch_log import runs
from towline_processing.watch_log.tables import Row

_AS_GOOD_AS_WHOLE = 0.95  # nobody presses Stop at the very end
_LOST = ("rerun", "discarded")


class Downtime(NamedTuple):
    """`mark` began it. `end` is None while it lasts."""

    start: int
    end: int | None
    mark: Row


def downtimes(marks: Iterable[Row], lines: Iterable[Row]) -> list[Downtime]:
    """From a mark that starts one, until the next mark that starts or ends one, or the start of a line."""
    turns: list[tuple[str, Row | None]] = [(line["start"], None) for line in lines if not line["struck"]]
    turns += [
        (mark["utc"], mark if mark["downtime"] == "start" else None)
        for mark in marks
        if mark["downtime"] and not mark["struck"]
    ]
    turns.sort(key=lambda turn: turn[0])
    ends = [*(parse_iso(utc) for utc, _ in turns[1:]), None]
    return [Downtime(parse_iso(utc), end, mark) for (utc, mark), end in zip(turns, ends, strict=False) if mark]


def covered(spans: Iterable[tuple[float, float]]) -> float:
    """The length of their union."""
    total, reached = 0.0, float("-inf")
    for start, end in sorted(spans):
        total += max(end - max(start, reached), 0)
        reached = max(reached, end)
    return total


def metres_between(line: Row, start: int, end: int, plan: Mapping[str, float]) -> float | None:
    """Of a line that has an `end`. `plan` has each line's length, which stands in if a done line was not measured."""
    if line["metres"] is None and runs.status(line) in runs.DONE:
        line = line | {"metres": plan.get(line["name"])}
    first, last = max(start, parse_iso(line["start"])), min(end, parse_iso(line["end"]))
    metres: float | None = runs.part_between(line, first, max(first, last))["metres"]
    return metres


def shares_done(lines: Sequence[Row], plan: Mapping[str, float], until: int) -> dict[str, float]:
    """Of each planned line that has been begun, from 0 to 1. What was run twice counts once."""
    parts = defaultdict(list)
    for line in lines:
        start, end, status = parse_iso(line["start"]), parse_iso(line["end"]), runs.status(line)
        if line["name"] not in plan or status in _LOST or start > until:
            continue
        part = runs.part_between(line, start, min(end, until))
        shares = (
            None if None in (part["first_share"], part["last_share"]) else (part["first_share"], part["last_share"])
        )
        is_nearly_whole = shares is None or abs(shares[1] - shares[0]) >= _AS_GOOD_AS_WHOLE
        if end <= until and (status == "accepted" or (status == "complete" and is_nearly_whole)):
            shares = 0.0, 1.0
        if shares:
            parts[line["name"]].append((min(shares), max(shares)))
    return {name: covered(spans) for name, spans in parts.items()}
