"""Edits and strikings. The row is changed, and a row of `corrections` keeps what it was, who changed it, and why."""

from collections.abc import Mapping
from typing import Any

from towline_daemon.live import orders
from towline_daemon.live.logbook.moments import Moments
from towline_daemon.live.store import Store
from towline_daemon.live.wake import Wake
from towline_formats.columns import PLACE
from towline_formats.errors import InputError, suggestion
from towline_formats.maps.line_plan import PlannedLine
from towline_formats.times import iso, parse_iso
from towline_processing.survey import Survey
from towline_processing.watch_log import runs, typed
from towline_processing.watch_log.tables import TABLE_OF, Row

Correction = orders.Correct | orders.Strike | orders.Restore

_EDITABLE = {
    "mark": ("utc", "kind", "comment"),
    "line": ("name", "start", "end", "status", "comment"),
    "value": ("utc", "value", "text"),
}
_TIMES = ("utc", "start", "end")


def kind_columns(survey: Survey, kind: str | None) -> dict[str, str | None]:
    """A mark keeps what its kind meant for the downtime, whatever the survey file says later."""
    if not kind:
        return {"kind": None, "downtime": None}
    for each in survey.watch.marks:
        if each.kind.casefold() == kind.casefold():
            return {"kind": each.kind, "downtime": each.downtime}
    raise InputError(
        f"there is no kind of mark {kind!r}; {suggestion(kind, [each.kind for each in survey.watch.marks])}"
    )


def metres_of(order: orders.Enter | orders.Correct) -> float | None:
    if order.text is None:
        return order.value
    value, *others = typed.lengths(order.text)
    if others:
        raise InputError(f"{order.text!r} can mean {value:g} or {others[0]:g} metres; type one of these")
    if not 0 <= value <= orders.MOST_METRES:
        raise InputError(f"give from 0 to {orders.MOST_METRES} metres, not {value:g}")
    return value


def row_of(store: Store, order: Correction) -> Row:
    rows = store.latest(TABLE_OF[order.of])
    number = next(reversed(rows), None) if order.id is None else order.id
    if number is None or number not in rows:
        raise InputError(f"the log has no {order.of}" + ("" if number is None else f" with the number {number}"))
    return rows[number]


class Corrector:
    """Without a running service, `moments` and `wake` are empty."""

    def __init__(
        self, survey: Survey, store: Store, plan: Mapping[str, PlannedLine], moments: Moments, wake: Wake
    ) -> None:
        self._survey, self._store, self._plan, self._moments, self._wake = survey, store, plan, moments, wake

    def apply(self, order: Correction, utc: int, author: str | None) -> Row:
        """Returns the row as it is now."""
        old = row_of(self._store, order)
        if isinstance(order, orders.Restore):
            if not old["struck"]:
                raise InputError(f"{order.of} {old['id']} is not struck out")
            changes: Row = {"struck": None}
        elif old["struck"]:
            raise InputError(f"{order.of} {old['id']} is struck out already; restore it to change it")
        elif isinstance(order, orders.Strike):
            changes = {"struck": iso(utc)}
        else:
            changes = self._edits(order, old, utc)
        new = old | changes
        new |= self._consequences(order.of, old, new, utc) | {"revision": (old["revision"] or 0) + 1}
        was = {name: old[name] for name in changes}
        if order.of == "mark" and "utc" in changes:
            was |= {name: old[name] for name in PLACE}
        facts = {"of": order.of, "row": old["id"], "old": was, "new": changes, "reason": order.reason or None}
        self._store.insert("corrections", {"utc": iso(utc), "author": author, **facts})
        self._store.update(TABLE_OF[order.of], new)
        return new

    def _edits(self, order: orders.Correct, old: Row, now: int) -> Row:
        names = dict.fromkeys(name for each in _EDITABLE.values() for name in each)
        given = {name: value for name in names if (value := getattr(order, name)) is not None}
        if alien := [name for name in given if name not in _EDITABLE[order.of]]:
            raise InputError(f"a {order.of} has no {alien[0]} to change")
        if order.of == "line" and not old["end"] and "status" in given and "end" not in given:
            raise InputError(f"line {old['name']} is running; stop it first")
        for name in given.keys() & _TIMES:
            if not given[name].strip():
                raise InputError("the time must not be empty")
            given[name] = iso(typed.past_instant(given[name], now, near=parse_iso(old[name] or old["start"])))
        if given.pop("text", None) is not None:
            given["value"] = metres_of(order)
        if "name" in given:
            given["name"] = runs.checked_name(given["name"])
        if "kind" in given:
            given["kind"] = kind_columns(self._survey, given["kind"])["kind"]
        changes = {name: value for name, value in given.items() if value != old[name]}
        if not changes:
            raise InputError("nothing would change")
        new = old | changes
        if order.of == "line" and new["end"] and new["end"] < new["start"]:
            raise InputError("the line would end before it starts")
        return changes

    def _consequences(self, of: str, old: Row, new: Row, now: int) -> Row:
        """The columns that follow from those that were changed."""
        found: Row = {}
        if of == "mark" and new["kind"] != old["kind"]:
            found |= kind_columns(self._survey, new["kind"])
        if of != "line" and new["utc"] != old["utc"]:
            found["entered"] = old["entered"] or old["utc"]
        if of == "mark" and new["utc"] != old["utc"]:
            found |= self._moments.at(parse_iso(new["utc"])).as_columns(self._survey.live.steer)
            found["line"] = runs.name_at(self._store.latest("lines").values(), new["utc"])
        if of == "line" and new["struck"] and not old["end"]:
            found["end"] = max(iso(now), old["start"])
            found |= self._wake.measure(new, parse_iso(found["end"]), self._plan.get(new["name"]))
        elif of == "line" and any(new[name] != old[name] for name in ("name", "start", "end")):
            found |= self._measured_again(old, new, now)
        return found

    def _measured_again(self, old: Row, new: Row, now: int) -> dict[str, Any]:
        start, end = parse_iso(new["start"]), parse_iso(new["end"]) if new["end"] else now
        if self._wake.reaches_back_to(start):
            found = self._wake.measure(new, end, self._plan.get(new["name"]))
            return found if new["end"] else {"first_share": found.get("first_share")}
        found = runs.part_between(old, start, end) if old["end"] else {"first_share": None}
        return found if new["name"] == old["name"] else found | {"first_share": None, "last_share": None}
