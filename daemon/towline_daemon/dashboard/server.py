"""The web server: the page, its socket, actions and metrics."""

import asyncio
import errno
import logging
import time
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import Annotated, Any

import msgspec
import uvloop
from aiohttp import WSMsgType, web
from aiohttp.http_exceptions import HttpProcessingError
from msgspec import Meta

from towline_daemon import systemd
from towline_daemon.bus.subscriber import Source, Subscriber, loggers_of
from towline_daemon.control import ControlServer, Endpoint
from towline_daemon.dashboard import guard, history_routes, metrics
from towline_daemon.dashboard.board import Board
from towline_daemon.dashboard.cruise import Cruise
from towline_daemon.dashboard.log_routes import LogRoutes
from towline_daemon.dashboard.manual_routes import ManualRoutes
from towline_daemon.dashboard.map_routes import MapRoutes
from towline_daemon.dashboard.requests import json_answer
from towline_daemon.diagnostics import Throttle, log, name_broken_plug_ins
from towline_daemon.live.logbook import access
from towline_daemon.memory import staying_small
from towline_daemon.switches import client, orders
from towline_formats.errors import InputError
from towline_processing import survey as survey_file
from towline_processing.survey import Survey
from towline_processing.survey.clock_streams import clock_streams
from towline_processing.survey.listing import changed_keys
from towline_processing.survey.plan import read_plan
from towline_processing.web import FOLDER as SHARED_SCRIPTS
from towline_processing.web import chart_library, map_library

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


def _sources(survey: Survey) -> list[Source]:
    return [*loggers_of(survey), Source(survey.live_address)]


def _setup_of(survey: Survey) -> dict[str, Any]:
    """What a page needs of the survey file."""
    project = survey.project
    plan = read_plan(survey)
    return {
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


class Dashboard:
    def __init__(self, survey: Survey) -> None:
        self._survey = survey
        self.loggers = loggers_of(survey)
        self.board = Board(survey, [logger.address for logger in self.loggers])
        self.cruise = Cruise(survey, self.board)
        self._log = LogRoutes(survey)
        self._guard = guard.Guard(survey.dashboard)
        self._setup = _setup_of(survey)
        self._reloading = asyncio.Lock()
        self._browsers: set[web.WebSocketResponse] = set()

    def listen(self) -> None:
        """To the loggers and to `towline live`, until `close`."""
        self._subscriber = Subscriber(_sources(self._survey), self._receive)

    def close(self) -> None:
        self._subscriber.close()

    def _receive(self, address: str, topic: str, body: dict[str, Any]) -> None:
        self.board.receive(address, topic, body, time.monotonic())

    async def reload(self) -> dict[str, Any]:
        """All that can fail comes first, so that a refused file changes nothing."""
        async with self._reloading:
            with systemd.reload():
                old, new = self._survey, await asyncio.to_thread(survey_file.load, self._survey.path)
                if (new.dashboard.host, new.dashboard.port) != (old.dashboard.host, old.dashboard.port):
                    raise InputError(f"{new.path}: dashboard: restart `towline dashboard` to change `host` or `port`")
                setup, loggers = await asyncio.to_thread(_setup_of, new), loggers_of(new)
                if (loggers, new.live_address) != (self.loggers, old.live_address):
                    earlier, self._subscriber = self._subscriber, Subscriber(_sources(new), self._receive)
                    earlier.close()
            self._survey, self.cruise.survey, self.loggers, self._setup = new, new, loggers, setup
            self.board.reconfigure(new, [logger.address for logger in loggers])
            self._log.reconfigure(new)
            self._guard.reconfigure(new.dashboard)
            self.cruise.update_soon()
        changes = changed_keys(old, new)
        log.info("reloaded: %s", ", ".join(changes) or "nothing changed")
        return {"changes": changes}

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
        app.router.add_routes(MapRoutes(self.cruise, self.board, self._log.runs).routes())
        app.router.add_routes(ManualRoutes(self._survey.path.parent).routes())
        app.router.add_static("/leaflet", map_library())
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
        return json_answer(self.board.snapshot(time.monotonic()))

    async def _action(self, request: web.Request) -> web.Response:
        self._guard.check_action(request)
        try:
            fields = msgspec.json.decode(await request.read(), type=dict[str, Any])
        except (msgspec.DecodeError, RecursionError, UnicodeError):
            raise web.HTTPBadRequest(text="An action is a JSON object.") from None
        try:
            if fields.get("action") in ("mode", "switch"):
                order = orders.parse(fields | {"by": f"the dashboard, from {request.remote}"})
                return json_answer(await asyncio.to_thread(client.tell_logger, self._survey, order))
            fields["origin"] = f"the dashboard, from {request.remote}"
            answer = await asyncio.to_thread(access.act, self._survey, fields)
        except InputError as error:
            raise web.HTTPConflict(text=str(error)) from None
        if "line" in answer:  # else it is a correction, made while `towline live` is down
            state = {name: value for name, value in answer.items() if name not in ("entry", "question")}
            self.board.receive("", "state/", state, time.monotonic())
        return json_answer(answer)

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
        setup = None
        while True:
            message = await browser.receive(timeout=6 * _GIVE_UP_AFTER + 10)  # a hidden tab's timers run once a minute
            if message.type is not WSMsgType.TEXT:
                return
            view, now, board = msgspec.json.decode(message.data, type=_View), time.monotonic(), self.board
            frame = board.snapshot(now)
            if setup is not self._setup:
                frame["setup"] = setup = self._setup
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

    dashboard.listen()
    with ExitStack() as stack:
        stack.enter_context(closing(dashboard))
        systemd.reload_on_signal(dashboard.reload)
        with suppress(InputError):  # of two dashboards on one survey file, the second reloads only at SIGHUP
            control = ControlServer(Endpoint.of_dashboard(survey.path), {}, {"reload": lambda _: dashboard.reload()})
            await stack.enter_context(closing(control)).start()
        host = f"[{settings.host}]" if ":" in settings.host else settings.host
        log.info("the dashboard is at http://%s:%d/", host, runner.addresses[0][1])
        keeping_up = asyncio.create_task(dashboard.cruise.keep_up())
        await systemd.until_stopped(1, lambda: None)
        keeping_up.cancel()
    with suppress(TimeoutError):
        await asyncio.wait_for(runner.cleanup(), 3)


def run(survey: Survey) -> None:
    uvloop.run(staying_small(_serve(survey)))
