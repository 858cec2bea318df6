"""The routes that give the watch's log. They read its files, so they work while `towline live` is down."""

import asyncio

from aiohttp import web

from towline_formats.errors import InputError
from towline_processing.survey import Survey
from towline_processing.watch_log import journal, record


class LogRoutes:
    def __init__(self, survey: Survey) -> None:
        self._database = survey.resolve(survey.live.database)

    def add_to(self, router: web.UrlDispatcher) -> None:
        router.add_get("/api/marks", self._marks)

    @property
    def version(self) -> str:
        """Changes whenever the log does."""
        return str(journal.size_and_time(journal.beside(self._database)))

    async def _marks(self, _: web.Request) -> web.Response:
        try:
            found = await asyncio.to_thread(record.read, self._database, ["events"])
        except InputError as error:
            raise web.HTTPConflict(text=str(error)) from None
        marks = (row for row in found.rows.values() if not row["struck"])
        return web.json_response({"marks": sorted(marks, key=lambda row: row["utc"])})
