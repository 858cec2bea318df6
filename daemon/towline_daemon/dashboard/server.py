"""The web server: the page, its socket, actions and metrics."""

import asyncio
import errno
import logging
import time
from contextlib import closing, suppress
from itertools import count
from pathlib import Path
from typing import Annotated, Any

import msgspec
import uvloop
from aiohttp import WSMsgType, web
from aiohttp.http_exceptions import HttpProcessingError
from msgspec import Meta

from towline_daemon import systemd
from towline_daemon.bus.subscriber import Source, Subscriber, loggers_of
from towline_daemon.control import Endpoint
from towline_daemon.dashboard import guard, history_routes, metrics
from towline_daemon.dashboard.board import Board
from towline_daemon.dashboard.cruise import Cruise
from towline_daemon.dashboard.log_routes import LogRoutes
from towline_daemon.diagnostics import Throttle, log, name_broken_plug_ins
from towline_daemon.live.logbook import access
from towline_daemon.switches import client, orders
from towline_formats.errors import InputError
from towline_processing.survey import Survey
from towline_processing.survey.plan import read_plan
from towline_processing.survey.sections.clock import clock_streams
from towline_processing.web import FOLDER as SHARED_SCRIPTS
from towline_processing.web import chart_library

_STATIC = Path(__file__).with_name("static")
_FRAME_EVERY = 0.25
_GIVE_UP_AFTER = 10.0
_MOST_BROWSERS = 32
_LARGEST_REQUEST = 16_384


class _View(msgspec.Struct):
    """What one browser wants to see."""

    charts: Annotated[list[str], Meta(max_length=history_routes.MOST_CHARTS)] | None = None
    values: bool = False
    raw: str | None = None


class Dashboard:
    def __init__(self, survey: Survey) -> None:
        self._survey = survey
        self.loggers = loggers_of(survey)
        self.board = Board(survey, [logger.address for logger in self.loggers])
        self.cruise = Cruise(survey, self.board)
        self._live = Endpoint.of_live(survey.resolve(survey.live.database))
        self._log = LogRoutes(survey)
        self._guard = guard.Guard(survey.dashboard)
        project = survey.project
        plan = read_plan(survey)
        self._setup = {
            "name": project.name or survey.path.resolve().parent.name,
            "plan": [{"name": line.name, "points": line.points} for line in plan],
            "towed": [{"name": body.name, "behind": body.behind, "free": body.is_free} for body in survey.towed],
            "mark_kinds": [each.kind for each in survey.watch.marks],
            "cabled": [body.name for body in survey.towed if not body.is_free],
            "corridor": survey.live.corridor,
            "logger": survey.bus and survey.bus_address,
            "clock": sorted(clock_streams(survey)),
            "has_zones": bool(survey.zones),
        }
        self._browsers: set[web.WebSocketResponse] = set()

    def application(self) -> web.Application:
        async def add_headers(_: web.Request, response: web.StreamResponse) -> None:
            response.headers.update(guard.HEADERS)

        app = web.Application(middlewares=[self._guard.middleware], client_max_size=_LARGEST_REQUEST)
        app.on_response_prepare.append(add_headers)
        app.router.add_get("/", self._page)
        app.router.add_get("/socket", self._socket)
        app.router.add_get("/metrics", self._metrics)
        app.router.add_get("/api/state", self._state)
        app.router.add_post("/api/action", self._action)
        self._log.add_to(app.router)
        app.router.add_routes(history_routes.routes(self.cruise))
        app.router.add_static("/uplot", chart_library())
        app.router.add_static("/static", _STATIC)
        app.router.add_static("/web", SHARED_SCRIPTS)
        return app

    async def _page(self, _: web.Request) -> web.FileResponse:
        return web.FileResponse(_STATIC / "index.html")

    async def _metrics(self, _: web.Request) -> web.Response:
        text = metrics.exposition(self.board, time.monotonic())
        return web.Response(body=text, headers={"Content-Type": "text/plain; version=0.0.4; charset=utf-8"})

    async def _state(self, _: web.Request) -> web.Response:
        return web.Response(
            body=msgspec.json.encode(self.board.snapshot(time.monotonic())), content_type="application/json"
        )

    async def _action(self, request: web.Request) -> web.Response:
        self._guard.check_action(request)
        try:
            fields = msgspec.json.decode(await request.read(), type=dict[str, Any])
        except (msgspec.DecodeError, RecursionError, UnicodeError):
            raise web.HTTPBadRequest(text="An action is a JSON object.") from None
        try:
            if fields.get("action") in ("mode", "switch"):
                order = orders.parse(fields | {"by": f"the dashboard, from {request.remote}"})
                return web.json_response(await asyncio.to_thread(client.tell_logger, self._survey, order))
            fields["origin"] = f"the dashboard, from {request.remote}"
            answer = await asyncio.to_thread(access.act, self._survey, fields)
        except InputError as error:
            raise web.HTTPConflict(text=str(error)) from None
        if "line" in answer:  # else it is a correction, made while `towline live` is down
            state = {name: value for name, value in answer.items() if name not in ("entry", "question")}
            self.board.receive("", "state/", state, time.monotonic())
        return web.Response(body=msgspec.json.encode(answer), content_type="application/json")

    async def _socket(self, request: web.Request) -> web.WebSocketResponse:
        if len(self._browsers) >= _MOST_BROWSERS:
            raise web.HTTPServiceUnavailable(text="Too many browsers are connected.")
        browser = web.WebSocketResponse(max_msg_size=_LARGEST_REQUEST, compress=False, timeout=1)
        await browser.prepare(request)
        self._browsers.add(browser)
        try:
            await self._converse(browser)
        except (TimeoutError, ConnectionError, msgspec.DecodeError, RecursionError):
            if request.transport:
                request.transport.abort()
        finally:
            self._browsers.discard(browser)
        return browser

    async def _converse(self, browser: web.WebSocketResponse) -> None:
        """Each frame is asked for, and made when it is. A slow browser gets fewer, and nothing queues up for it."""
        shown, slow_due, tracks_due, drawn_version = None, 0.0, 0.0, None
        for number in count():
            message = await browser.receive(timeout=6 * _GIVE_UP_AFTER + 10)  # a hidden tab's timers run once a minute
            if message.type is not WSMsgType.TEXT:
                return
            view, now, board = msgspec.json.decode(message.data, type=_View), time.monotonic(), self.board
            frame = board.snapshot(now) | ({} if number else {"setup": self._setup})
            frame["log_version"] = self._log.version
            if view.raw:
                frame["raw"] = {"stream": view.raw, "lines": board.raw_lines(view.raw)}
            frame["history"] = self.cruise.status()
            if now >= slow_due or view != shown:
                keys = self.cruise.usual_charts() if view.charts is None else view.charts
                frame |= {
                    "columns": self.cruise.chart_keys(),
                    "usual_charts": self.cruise.usual_charts(),
                    "latest": {key: board.columns[key].shown(now) for key in keys if key in board.columns},
                }
                if view.values:
                    frame |= {"values": board.current_values(now), "has_more_values": board.columns.is_full}
                shown, slow_due = view, now + 0.9
            if now >= tracks_due or frame["history"]["version"] != drawn_version:
                frame["tracks"] = await self.cruise.overview()
                tracks_due, drawn_version = now + 10, frame["history"]["version"]
            async with asyncio.timeout(_GIVE_UP_AFTER):
                await browser.send_str(msgspec.json.encode(frame).decode())
            await asyncio.sleep(_FRAME_EVERY)


def _server_log() -> logging.Logger:
    """aiohttp would print a traceback for each request that is not HTTP, as from a browser that tries https."""
    throttle, server_log = Throttle(), log.getChild("dashboard")

    def is_our_fault(record: logging.LogRecord) -> bool:
        if record.exc_info and isinstance(record.exc_info[1], HttpProcessingError | ConnectionError):
            throttle.warn("a request was refused, being cut short or not plain HTTP")
            return False
        return True

    server_log.addFilter(is_our_fault)
    return server_log


async def _serve(survey: Survey) -> None:
    dashboard, settings = Dashboard(survey), survey.dashboard
    name_broken_plug_ins()
    runner = web.AppRunner(
        dashboard.application(), access_log=None, logger=_server_log(), auto_decompress=False, shutdown_timeout=0.2
    )
    await runner.setup()
    try:
        await web.TCPSite(runner, settings.host, settings.port).start()
    except OSError as error:
        is_taken = error.errno == errno.EADDRINUSE
        cause = "it is in use; is a dashboard running already?" if is_taken else error.strerror
        raise InputError(
            f"{survey.path}: dashboard: cannot listen on {settings.host}:{settings.port}: {cause}"
        ) from None

    def receive(address: str, topic: str, body: dict[str, Any]) -> None:
        dashboard.board.receive(address, topic, body, time.monotonic())

    with closing(Subscriber([*dashboard.loggers, Source(survey.live_address)], receive)):
        host = f"[{settings.host}]" if ":" in settings.host else settings.host
        log.info("the dashboard is at http://%s:%d/", host, runner.addresses[0][1])
        keeping_up = asyncio.create_task(dashboard.cruise.keep_up())
        await systemd.until_stopped(1, lambda: None)
        keeping_up.cancel()
    with suppress(TimeoutError):
        await asyncio.wait_for(runner.cleanup(), 3)


def run(survey: Survey) -> None:
    uvloop.run(_serve(survey))
