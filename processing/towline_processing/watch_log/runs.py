"""What the rows of lines and typed-in values add up to."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from typing import Any

from towline_formats.errors import InputError
from towline_formats.times import parse_iso
from towline_processing.watch_log.tables import Row

IN_WORDS = {
    "running": "running",
    "complete": "complete",
    "accepted": "accepted",
    "aborted": "aborted",
    "rerun": "to be rerun",
    "discarded": "discarded",
}
DONE = ("complete", "accepted")


def status(line: Row) -> str:
    """One of `IN_WORDS`. A line from before there were statuses is complete."""
    if line["struck"]:
        return "discarded"
    return (line["status"] or "complete") if line["end"] else "running"


def checked_name(name: str) -> str:
    name = name.strip()
    if not name or not name.isprintable() or len(name) > 100:
        raise InputError("give the line a name, of up to 100 characters on one line")
    return name


def name_at(lines: Iterable[Row], utc: str) -> str | None:
    """Of the line that was running then."""
    names = [row["name"] for row in lines if not row["struck"] and row["start"] <= utc <= (row["end"] or utc)]
    return names[-1] if names else None


def with_present_lines(marks: Iterable[Row], lines: Sequence[Row]) -> list[Row]:
    """The marks, each with the line that it is on now that lines have been corrected."""
    if not any(line["revision"] for line in lines):
        return list(marks)
    kept = sorted((line for line in lines if not line["struck"]), key=lambda line: line["start"])
    starts, found = [line["start"] for line in kept], []
    for mark in marks:
        begun = bisect_right(starts, mark["utc"])
        found.append(mark | {"line": name_at(kept[max(begun - 1, 0) : begun], mark["utc"])})
    return found


def part_between(line: Row, start: int, end: int) -> dict[str, Any]:
    """The `metres` and shares of a finished line if it had these ends, at its mean speed."""
    began, ended = parse_iso(line["start"]), parse_iso(line["end"])
    if line["metres"] is None or ended <= began:
        return {name: line[name] for name in ("metres", "first_share", "last_share")}
    parts = [(each - began) / (ended - began) for each in (start, end)]
    first, last = line["first_share"], line["last_share"]
    if first is None or last is None or first == last:
        return {"metres": line["metres"] * (parts[1] - parts[0]), "first_share": first, "last_share": last}
    shares = [min(max(first + part * (last - first), 0.0), 1.0) for part in parts]
    metres = line["metres"] * abs((shares[1] - shares[0]) / (last - first))
    return {"metres": metres, "first_share": shares[0], "last_share": shares[1]}


def values_in_force(entries: Iterable[Row]) -> dict[tuple[str, str], Row]:
    """By object and column, the typed-in values that hold after all these entries."""
    in_order = sorted((row for row in entries if not row["struck"]), key=lambda row: (row["utc"], row["id"]))
    latest = {(row["object"], row["column"]): row for row in in_order}
    return {key: row for key, row in latest.items() if row["value"] is not None}
