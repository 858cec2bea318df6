"""What the routes share: numbers from a query, and answers as JSON."""

from typing import Annotated, Any

import msgspec
from aiohttp import web
from msgspec import Meta

Metres = Annotated[float, Meta(ge=-1e12, le=1e12)]


def number(request: web.Request, name: str, kind: Any, default: float | None = None) -> Any:
    if name not in request.query and default is not None:
        return default
    try:
        return msgspec.convert(request.query.get(name), kind, strict=False)
    except msgspec.ValidationError:
        raise web.HTTPBadRequest(text=f"`{name}` is missing, or is not a number in its range.") from None


def json_answer(content: Any) -> web.Response:
    return web.Response(body=msgspec.json.encode(content), content_type="application/json")
