"""TCP connections, as client or as server."""

import asyncio
import socket
from typing import cast

from towline_daemon import clocks
from towline_daemon.ports.base import Peers
from towline_processing.survey.addresses import Address

_CONNECT_WITHIN = 5.0
_MOST_CLIENTS = 16
_MOST_UNSENT = 65_536


class _Peer(asyncio.Protocol):
    def __init__(self, sink: Peers, peers: set["_Peer"]) -> None:
        self._sink, self._peers = sink, peers
        self.lost: asyncio.Future[None] = asyncio.get_running_loop().create_future()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        if len(self._peers) >= _MOST_CLIENTS:
            self._transport.abort()
            return
        self._peers.add(self)
        # A peer that loses power or its cable never says goodbye.
        link = transport.get_extra_info("socket")
        link.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        for option, value in ((socket.TCP_KEEPIDLE, 5), (socket.TCP_KEEPINTVL, 2), (socket.TCP_USER_TIMEOUT, 15_000)):
            link.setsockopt(socket.IPPROTO_TCP, option, value)
        host, port = (transport.get_extra_info("peername") or ("", 0))[:2]
        self._receive = self._sink.opened(self, self._send, device=f"{host}:{port}")

    def _send(self, data: bytes) -> None:
        if not self._transport.is_closing() and self._transport.get_write_buffer_size() < _MOST_UNSENT:
            self._transport.write(data)

    def data_received(self, data: bytes) -> None:
        self._receive(data, *clocks.both())

    def connection_lost(self, exc: Exception | None) -> None:
        self.close(str(exc or "the other end closed the connection"))
        if not self.lost.done():
            self.lost.set_result(None)

    def close(self, reason: str | None = None) -> None:
        if self in self._peers:
            self._peers.remove(self)
            self._transport.abort()
            self._sink.closed(self, reason)


async def read_as_client(address: Address, sink: Peers) -> None:
    """Read until the connection is lost."""
    peer = _Peer(sink, set())
    try:
        async with asyncio.timeout(_CONNECT_WITHIN):
            await asyncio.get_running_loop().create_connection(lambda: peer, address.host, address.port)
        await peer.lost
    finally:
        peer.close()


async def read_as_server(address: Address, sink: Peers) -> None:
    loop = asyncio.get_running_loop()
    peers: set[_Peer] = set()
    server = await loop.create_server(lambda: _Peer(sink, peers), address.host.strip("*"), address.port)
    sink.listening()
    try:
        await loop.create_future()
    finally:
        server.close()
        for peer in list(peers):
            peer.close()
