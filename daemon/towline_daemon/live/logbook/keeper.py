"""Carries out the orders that write in the log, and keeps the live state true to the log."""

import math
from itertools import islice
from typing import Any

from msgspec.structs import replace

from towline_daemon.live import orders
from towline_daemon.live.logbook import corrections, questions
from towline_daemon.live.logbook.moments import Moments, moment_of
from towline_daemon.live.qc.state import State
from towline_daemon.live.store import Store
from towline_formats.errors import InputError, suggestion
from towline_formats.times import iso, parse_iso
from towline_processing.watch_log import runs, typed
from towline_processing.watch_log.tables import HANDOVER, Row

_SELECTED, _AUTOMATIC = "line selected", "automatic lines"
_RECENT_MARKS = 20
_WORTH_A_NEW_LAYBACK = 0.1  # of the cable


class Logbook:
    def __init__(self, state: State, store: Store) -> None:
        self._state, self._store = state, store
        self._moments = Moments()
        self._typed_rows: dict[tuple[str, str], Row] = {}
        self._apply_typed_values()
        handover = self._last_note(HANDOVER)
        self._on_watch: str | None = handover["subject"] if handover else None
        self._recall_choices()

    def _last_note(self, kind: str) -> Row | None:
        return next((row for row in reversed(self._store.latest("notes").values()) if row["kind"] == kind), None)

    def _recall_choices(self) -> None:
        """A later change of `auto_lines` in the survey file holds, and a line's start uses up the selection."""
        lines, automatic, selected = self._state.lines, self._last_note(_AUTOMATIC), self._last_note(_SELECTED)
        if automatic and automatic["details"] == {"auto_lines": self._state.survey.live.auto_lines}:
            lines.is_automatic = automatic["text"] == "on"
        if selected and selected["details"] == self._lines_so_far() and selected["subject"] in lines.planned:
            lines.select(selected["subject"])

    def _lines_so_far(self) -> Row:
        return {"last_line": max(self._store.latest("lines"), default=0)}

    def tick(self) -> None:
        self._moments.keep(self._state)

    def state(self) -> dict[str, Any]:
        marks = (row for row in reversed(self._store.latest("events").values()) if not row["struck"])
        lines = (row for row in reversed(self._store.latest("lines").values()) if not row["struck"])
        return {
            "events": list(islice(marks, _RECENT_MARKS))[::-1],
            "entered": [
                {name: row[name] for name in ("object", "column", "value")} for row in self._typed_rows.values()
            ],
            "last_line": next(lines, None),
            "on_watch": self._on_watch,
        }

    def author(self, order: orders.Order) -> str | None:
        return (order.author or "").strip() or self._on_watch or order.origin

    def question(self, order: orders.Order, utc: int) -> questions.Question | None:
        """An answer holds from the time of the order, however long it takes to give it."""
        survey, lines = self._state.survey, self._state.lines
        if isinstance(order, orders.Start | orders.Enter):
            order = replace(order, utc=iso(typed.past_instant(order.utc, utc)))
        if isinstance(order, orders.Start) and not lines.running:
            name = (order.name or lines.state()["name"] or "").strip()
            if name in lines.done and name != lines.selected:
                return questions.about_repeating(order, name)
            return questions.about_name(order, lines.planned)
        if isinstance(order, orders.Enter):
            return questions.about_value(order, survey, order.object, order.column, self._rigging(order.object))
        if isinstance(order, orders.Correct):
            return questions.about_correction(order, corrections.row_of(self._store, order), survey, lines.planned)
        return None

    def _rigging(self, name: str) -> questions.Rigging:
        state, known = self._state, []
        body = next((each for each in state.survey.towed if each.name == name), None)
        for column, setting in (("CableLen", body and body.cable), ("Depth", body and body.depth)):
            stated = setting if isinstance(setting, float) else math.nan
            known.append(state.navigator.typed.get((name, column), state.body(name).get(column, stated)))
        return questions.Rigging(known[0], known[1], state.body("vessel").get("WaterDepth", math.nan))

    def obey(self, order: orders.Order, utc: int) -> Row | None:
        """Returns the row that was added or corrected, if the order is about one."""
        lines, author = self._state.lines, self.author(order)
        match order:
            case orders.Start(name):
                return lines.start(typed.past_instant(order.utc, utc), name, author)
            case orders.Stop(status, number):
                if lines.running and number not in (None, lines.running["id"]):
                    raise InputError(f"that line has stopped, and {lines.running['name']} is running now")
                return lines.stop(utc, status, author)
            case orders.Select(name):
                self._select(name, utc, author)
            case orders.Automatic(on):
                lines.is_automatic, details = on, {"auto_lines": self._state.survey.live.auto_lines}
                self._store.note(utc, _AUTOMATIC, text="on" if on else "off", author=author, details=details)
            case orders.Enter():
                return self._enter(order, utc)
            case orders.Correct() | orders.Strike() | orders.Restore():
                return self._correct(order, utc)
            case orders.Handover(to, comment):
                if not to.strip():
                    raise InputError("say who takes over the watch")
                self._on_watch = to.strip()
                return self._store.note(utc, HANDOVER, self._on_watch, comment, author=author)
        return None

    def _select(self, name: str | None, utc: int, author: str | None) -> None:
        if name != self._state.lines.selected:
            self._state.lines.select(name)
            text = None if name else "the nearest"
            self._store.note(utc, _SELECTED, name, text, author=author, details=self._lines_so_far())

    def _when_and_who(self, order: orders.Mark | orders.Enter, now: int) -> Row:
        utc = typed.past_instant(order.utc, now)
        return {"utc": iso(utc), "entered": None if utc == now else iso(now), "author": self.author(order)}

    def mark(self, order: orders.Mark, now: int) -> Row:
        state, row = self._state, self._when_and_who(order, now)
        moment = moment_of(state, state.body("vessel").get("GpsTime", now))
        line = state.lines.running and state.lines.running["name"]
        if row["entered"]:
            moment = self._moments.at(parse_iso(row["utc"]), present=moment)
            line = runs.name_at(self._store.latest("lines").values(), row["utc"])
        row |= {"comment": order.comment, "line": line, **corrections.kind_columns(state.survey, order.kind)}
        row = self._store.insert("events", row | moment.as_columns(state.survey.live.steer))
        return self._store.latest("events")[row["id"]]

    def _enter(self, order: orders.Enter, now: int) -> Row:
        if order.object not in (bodies := [body.name for body in self._state.survey.towed]):
            raise InputError(f"there is no towed body {order.object!r}; {suggestion(order.object, bodies)}")
        if order.column == "CableLen" and self._state.survey.towed[bodies.index(order.object)].is_free:
            raise InputError(f"{order.object} has no cable")
        facts = {"object": order.object, "column": order.column, "value": corrections.metres_of(order)}
        row = self._store.insert("entries", self._when_and_who(order, now) | facts)
        self._apply_typed_values()
        return row

    def _apply_typed_values(self) -> None:
        self._typed_rows = runs.values_in_force(self._store.latest("entries").values())
        self._state.navigator.typed = {key: row["value"] for key, row in self._typed_rows.items()}

    def _correct(self, order: corrections.Correction, utc: int) -> Row:
        state, author = self._state, self.author(order)
        corrector = corrections.Corrector(
            state.survey, self._store, state.lines.planned, self._moments, state.lines.wake
        )
        running, typed_before = state.lines.running, dict(state.navigator.typed)
        row = corrector.apply(order, utc, author)
        if order.of == "line":
            state.lines.follow_record()
            if running and not state.lines.running and row["struck"] and row["name"] in state.lines.planned:
                self._select(row["name"], utc, author)  # after a false start, the line is still to be run
        elif order.of == "value":
            self._apply_typed_values()
            key = row["object"], "CableLen"
            before, after = typed_before.get(key), state.navigator.typed.get(key)
            if before != after and not math.isclose(before or 0, after or 0, rel_tol=_WORTH_A_NEW_LAYBACK):
                state.navigator.restart_layback(row["object"])  # the wrong cable has dragged it to a wrong place
        return row
