"""The history over HTTP. Times are seconds since 1970, UTC."""

from typing import Annotated

from aiohttp import web
from msgspec import Meta

from towline_daemon.dashboard.cruise import Cruise
from towline_daemon.dashboard.history.drawing import Box
from towline_daemon.dashboard.requests import Metres, json_answer, number

MOST_CHARTS = 48
_Time = Annotated[float, Meta(ge=0, le=2**33)]


def _span(request: web.Request, first: float, last: float) -> tuple[float, float]:
    start, end = number(request, "start", _Time, first), number(request, "end", _Time, last)
    if end < start:
        raise web.HTTPBadRequest(text="`end` is before `start`.")
    return start, end


def routes(cruise: Cruise) -> list[web.RouteDef]:
    async def overview(_: web.Request) -> web.Response:
        return json_answer(cruise.status() | {"keys": cruise.chart_keys()})

    async def charts(request: web.Request) -> web.Response:
        keys, status = request.query.getall("key", []), cruise.status()
        if len(keys) > MOST_CHARTS:
            raise web.HTTPBadRequest(text=f"Ask for {MOST_CHARTS} charts at most.")
        points = number(request, "points", Annotated[int, Meta(ge=1, le=4000)], 500)
        return json_answer(
            {"charts": await cruise.charts(keys, *_span(request, status["first"], status["now"]), points)}
        )

    async def tracks(request: web.Request) -> web.Response:
        has_box = any(side in request.query for side in Box._fields)
        box = Box(*(number(request, side, Metres) for side in Box._fields)) if has_box else None
        return json_answer({"tracks": await cruise.tracks(*_span(request, 0, 2**33), box)})

    async def positions(request: web.Request) -> web.Response:
        time = number(request, "time", _Time)
        return json_answer({"time": time, "positions": await cruise.positions_at(time)})

    return [
        web.get("/api/history", overview),
        web.get("/api/history/charts", charts),
        web.get("/api/history/tracks", tracks),
        web.get("/api/history/positions", positions),
    ]
