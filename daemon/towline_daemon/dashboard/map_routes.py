"""What the map asks for, beside the frames and the history. Coordinates are on the project's grid."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from typing import Any, NamedTuple

import numpy as np
from aiohttp import web

from towline_daemon.dashboard import coverage
from towline_daemon.dashboard.board import Board
from towline_daemon.dashboard.cruise import Cruise
from towline_daemon.dashboard.history.drawing import Box
from towline_daemon.dashboard.requests import Metres, json_answer, number
from towline_daemon.diagnostics import log
from towline_formats.errors import InputError
from towline_formats.maps import Grid
from towline_formats.times import SECOND
from towline_processing.geodesy import Projection
from towline_processing.geodesy.patch import patch_around
from towline_processing.survey import Survey
from towline_processing.survey.grid import projection_of
from towline_processing.survey.sections.products import Layer

_PIXELS = (np.arange(256) + 0.5) / 256


class _Loaded(NamedTuple):
    described: dict[str, Any]
    grids: list[Grid]


def _load(survey: Survey, layer: Layer) -> _Loaded:
    """A layer that cannot be read must not take the others off the map."""
    from towline_processing.engine.layers import read_shapes  # slow to import, and many surveys have no layer
    from towline_processing.report import map_layers

    described: dict[str, Any] = {"name": layer.name, "shapes": [], "picture": None, "problem": None}
    try:
        contents = read_shapes(survey, layer)
    except (InputError, OSError) as error:
        log.warning("layer %s is not drawn: %s", layer.name, error)
        return _Loaded(described | {"problem": str(error)}, [])
    described["shapes"] = map_layers.shapes([each for each in contents if not isinstance(each, Grid)])
    if grids := [each for each in contents if isinstance(each, Grid)]:
        span, shades = map_layers.value_span(grids), map_layers.SHADES.tolist()
        described["picture"] = {"box": map_layers.box_of(grids), "span": span, "shades": span and shades}
    return _Loaded(described, grids)


def _tile(layer: _Loaded, box: Box) -> bytes:
    from towline_processing.report import map_layers

    east, north = box.west + _PIXELS * (box.east - box.west), box.north - _PIXELS * (box.north - box.south)
    points = np.stack(np.meshgrid(east, north), axis=-1)
    return map_layers.picture(layer.grids, points, layer.described["picture"]["span"])[0]


class MapRoutes:
    """`runs` gives the lines of the watch's log that count. The survey is the cruise's, which may be replaced."""

    def __init__(self, cruise: Cruise, board: Board, runs: Callable[[], Awaitable[list[dict[str, Any]]]]) -> None:
        self._cruise, self._board, self._runs = cruise, board, runs
        self._coverage = coverage.Coverage(cruise)
        self._loaded: tuple[Survey | None, list[_Loaded]] = None, []
        self._loading, self._covering = asyncio.Lock(), asyncio.Lock()  # one answer serves all browsers

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/api/map/layers", self._layers),
            web.get("/api/map/picture", self._picture),
            web.get("/api/map/ships", self._ships),
            web.get("/api/map/coverage", self._swaths),
            web.get("/api/map/geography", self._geography),
        ]

    async def _all_layers(self) -> list[_Loaded]:
        async with self._loading:
            if (survey := self._cruise.survey) is not self._loaded[0]:
                self._loaded = survey, [await asyncio.to_thread(_load, survey, layer) for layer in survey.layers]
        return self._loaded[1]

    async def _layers(self, _: web.Request) -> web.Response:
        return json_answer({"layers": [each.described for each in await self._all_layers()]})

    async def _picture(self, request: web.Request) -> web.Response:
        box = Box(*(number(request, side, Metres) for side in Box._fields))
        for layer in await self._all_layers():
            if layer.grids and layer.described["name"] == request.query.get("layer"):
                return web.Response(body=await asyncio.to_thread(_tile, layer, box), content_type="image/png")
        raise web.HTTPNotFound(text="`layer` names no grid or image.")

    async def _ships(self, _: web.Request) -> web.Response:
        grid = await self._cruise.grid() or self._grid_at(None)
        return json_answer({"ships": self._board.ships.on_grid(grid, time.monotonic()) if grid else []})

    async def _swaths(self, _: web.Request) -> web.Response:
        survey, line = self._cruise.survey, self._board.line or {}
        try:
            async with self._covering:
                swaths = await self._coverage.swaths(survey, await self._runs())
        except InputError as error:
            raise web.HTTPConflict(text=str(error)) from None
        ranges = coverage.ranges_at(
            survey, line.get("name"), round((self._board.utc() - self._board.ahead_of_fixes) * SECOND)
        )
        return json_answer({"swaths": swaths, "ranges": ranges})

    async def _geography(self, request: web.Request) -> web.Response:
        point = number(request, "east", Metres), number(request, "north", Metres)
        grid = await self._cruise.grid() or self._grid_at(point)
        return json_answer({"patch": grid and await asyncio.to_thread(patch_around, grid, *point)})

    def _grid_at(self, point: tuple[float, float] | None) -> Projection | None:
        """Before the first fix, which would choose the datum shift."""
        survey = self._cruise.survey
        if not survey.project.has_grid:
            return None
        grid = projection_of(survey)
        latitude, longitude = map(float, grid.to_geographic(*point)) if point else (np.nan, np.nan)
        return projection_of(survey, (latitude, longitude)) if np.isfinite(latitude) else grid
