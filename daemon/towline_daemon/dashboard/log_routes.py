"""The routes that give the watch's log. They read its files, so they work while `towline live` is down."""

import asyncio
import io
from collections.abc import Awaitable, Callable, Mapping
from typing import Any, NamedTuple

from aiohttp import web

from towline_daemon.dashboard.requests import json_answer
from towline_daemon.live.logbook import access
from towline_formats import csv_table, switch_record
from towline_formats.errors import InputError
from towline_processing import switching
from towline_processing.survey import Survey
from towline_processing.watch_log import accounts, journal, record, runs, timeline, typed
from towline_processing.watch_log.tables import Key, Row

Query = Mapping[str, str]

_USUAL_COUNT = 200


class _Log(NamedTuple):
    version: str
    rows: dict[Key, Row]
    events: list[timeline.Event]
    warnings: list[str]


class LogRoutes:
    def __init__(self, survey: Survey) -> None:
        self.reconfigure(survey)
        self._one_at_a_time = asyncio.Lock()  # all browsers ask at the same moment, and one reading serves them

    def reconfigure(self, survey: Survey) -> None:
        self._survey = survey
        self._database = survey.resolve(survey.live.database)
        self._paths = [journal.beside(self._database), *switching.record_paths(survey)]
        self._latest: _Log | None = None

    def add_to(self, router: web.UrlDispatcher) -> None:
        answers = {"log": self._entries, "marks": self._marks, "lines": self._lines}
        for name, answer in (answers | {"daily": self._daily, "handover": self._handover}).items():
            router.add_get(f"/api/{name}", self._handler(answer))

    @property
    def version(self) -> str:
        """Changes whenever the log does."""
        return "/".join("{}-{}".format(*journal.size_and_time(path) or (0, 0)) for path in self._paths)

    async def runs(self) -> list[Row]:
        """The lines that have been started, and not discarded."""
        async with self._one_at_a_time:
            log = await asyncio.to_thread(self._read)
        return [row for row in record.by_table(log.rows)["lines"] if not row["struck"]]

    def _handler(self, answer: Callable[[_Log, Query], web.Response]) -> Callable[[web.Request], Awaitable[Any]]:
        async def handle(request: web.Request) -> web.Response:
            try:
                async with self._one_at_a_time:
                    log = await asyncio.to_thread(self._read)
                return await asyncio.to_thread(answer, log, request.query)
            except InputError as error:
                raise web.HTTPConflict(text=str(error)) from None

        return handle

    def _read(self) -> _Log:
        version = self.version
        if self._latest is None or self._latest.version != version:
            self._latest = None  # or memory would have to hold the log twice
            found = record.read(self._database)
            changes, warnings = switch_record.read(switching.record_paths(self._survey))
            self._latest = _Log(version, found.rows, timeline.events_of(found.rows, changes), found.warnings + warnings)
        return self._latest

    def _entries(self, log: _Log, query: Query) -> web.Response:
        kinds = [kind for kind in query.get("event", "").split(",") if kind]
        found = list(timeline.matching(log.events, query.get("search", ""), kinds))
        if query.get("format") == "csv":
            csv_table.write(timeline.as_table(found), content := io.BytesIO())
            return web.Response(body=content.getvalue(), content_type="text/csv", charset="utf-8")
        count = query.get("count", str(_USUAL_COUNT))
        if not count.isdecimal() or len(count) > 9:
            raise InputError(f"the count {count[:20]!r} is not a whole number")
        entries = [event.as_fields() for event in found[::-1][: int(count)]]
        return json_answer({"entries": entries, "count": len(found), "warnings": log.warnings})

    def _marks(self, log: _Log, _: Query) -> web.Response:
        return json_answer({"marks": [event.row for event in log.events if event.name == "mark"]})

    def _lines(self, log: _Log, _: Query) -> web.Response:
        return json_answer(
            {"lines": [row | {"status": runs.status(row)} for row in record.by_table(log.rows)["lines"]]}
        )

    def _daily(self, log: _Log, query: Query) -> web.Response:
        books = access.books(self._survey, log.rows, log.events)
        return _account(books.daily(typed.day(query["day"]) if query.get("day") else None), query)

    def _handover(self, log: _Log, query: Query) -> web.Response:
        books = access.books(self._survey, log.rows, log.events)
        return _account(books.handover(query.get("since")), query)


def _account(account: accounts.Account, query: Query) -> web.Response:
    return web.Response(text=accounts.as_text(account)) if query.get("format") == "text" else json_answer(account)
