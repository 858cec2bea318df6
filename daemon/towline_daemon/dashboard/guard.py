"""Who may look, and who may act."""

import hmac
import ipaddress
import socket
from collections.abc import Awaitable, Callable

from aiohttp import web

from towline_processing.survey.addresses import Address
from towline_processing.survey.sections.live import Dashboard

HEADERS = {
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-cache",
}


class Guard:
    def __init__(self, settings: Dashboard) -> None:
        self.reconfigure(settings)

    def reconfigure(self, settings: Dashboard) -> None:
        self.is_local = Address("tcp", settings.host).is_loopback
        self._token = settings.token
        own = [] if self.is_local else [socket.gethostname(), f"{socket.gethostname()}.local"]
        self._names = {name.lower() for name in ("localhost", settings.host, *own, *settings.names)}
        # A proxy that gives the page another name makes it reachable from elsewhere.
        self.needs_token = bool(settings.token or settings.names) or not self.is_local

    def _is_our_name(self, host: str) -> bool:
        """Another site can point its own name at this address, and would then count as the same origin."""
        try:
            ipaddress.ip_address(host)
        except ValueError:
            return host.lower() in self._names
        return True

    @web.middleware
    async def middleware(
        self, request: web.Request, handler: Callable[[web.Request], Awaitable[web.StreamResponse]]
    ) -> web.StreamResponse:
        try:
            host = request.url.host or ""
        except ValueError:
            host = ""
        if not self._is_our_name(host):
            raise web.HTTPForbidden(text="This name is not the dashboard's. Add it to `names` under [dashboard].")
        origin = request.headers.get("Origin")
        if origin is not None and origin.partition("://")[2].lower() != request.host.lower():
            raise web.HTTPForbidden(text="Other sites' pages may not use the dashboard.")
        return await handler(request)

    def check_action(self, request: web.Request) -> None:
        if request.content_type != "application/json":  # which no plain form can send
            raise web.HTTPUnsupportedMediaType(text="An action is JSON.")
        if not self.needs_token:
            return
        if self._token is None:
            raise web.HTTPForbidden(text="This dashboard is view-only until a `token` is set under [dashboard].")
        given = request.headers.get("Authorization", "").encode(errors="replace")
        if not hmac.compare_digest(given, f"Bearer {self._token}".encode()):
            is_wrong = bool(given.removeprefix(b"Bearer").strip())
            text = "That is not the dashboard's token." if is_wrong else "Actions need the dashboard's token."
            raise web.HTTPUnauthorized(text=text)
