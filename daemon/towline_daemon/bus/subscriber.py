"""The receiving end of the bus."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import zmq

from towline_daemon.bus import bodies, keys
from towline_daemon.bus.reconnection import Reconnector
from towline_daemon.diagnostics import Throttle
from towline_formats.errors import InputError
from towline_processing.survey import Survey
from towline_processing.survey.sections.live import OtherLogger

_PER_TURN = 50
_QUEUED = 5000
_LARGEST_FRAME = 16 << 20
_NO_WAIT = int(zmq.NOBLOCK)


class Source(NamedTuple):
    """`curve` is the server's public key, and then our own pair."""

    address: str
    curve: tuple[bytes, bytes, bytes] | None = None


def loggers_of(survey: Survey) -> list[Source]:
    """This survey file's own logger, if it has a bus, and any others that it names."""
    sources = [Source(survey.bus_address)] if survey.bus else []
    for each in (OtherLogger(each) if isinstance(each, str) else each for each in survey.live.loggers):
        curve = None
        if each.key and survey.live.key:
            curve = keys.public_key(each.key, survey.path.parent), *keys.pair(survey.resolve(survey.live.key))
        sources.append(Source(survey.socket_address(each.address), curve))
    if not sources:
        raise InputError(f"{survey.path}: there is no logger to listen to: add [bus], or `loggers` under [live]")
    return list(dict.fromkeys(sources))


def _waiting_messages(socket: "zmq.Socket[bytes]") -> list[list[bytes]]:
    """Those of one turn. `recv_multipart` takes twice as long, since it asks the socket whether more frames follow."""
    receive = socket.recv
    messages: list[list[bytes]] = []
    frames = []
    with suppress(zmq.Again):
        while len(messages) < _PER_TURN:
            frame = receive(_NO_WAIT, False)
            frames.append(frame.bytes)
            if not frame.more:
                messages.append(frames)
                frames = []
    return messages


class Subscriber:
    """Calls `receive` with the source's address, the topic and the body of each message. It reconnects by itself."""

    def __init__(self, sources: list[Source], receive: Callable[[str, str, dict[str, Any]], None]) -> None:
        self._receive, self._loop = receive, asyncio.get_running_loop()
        self._throttle = Throttle()
        self._context = zmq.Context()
        self._reconnectors: list[Reconnector] = []
        self._sockets = [self._open_socket(source) for source in sources]

    def _open_socket(self, source: Source) -> "zmq.Socket[bytes]":
        socket = self._context.socket(zmq.SUB)
        socket.rcvhwm, socket.maxmsgsize, socket.linger, socket.ipv6 = _QUEUED, _LARGEST_FRAME, 0, "[" in source.address
        socket.tcp_keepalive, socket.tcp_keepalive_idle, socket.tcp_keepalive_intvl = 1, 5, 1
        if source.curve:
            socket.curve_serverkey, socket.curve_publickey, socket.curve_secretkey = source.curve
        socket.subscribe(b"")
        self._reconnectors.append(Reconnector(socket, source.address, lambda: self._drain(socket, source.address)))
        try:
            socket.connect(source.address)
        except zmq.ZMQError as error:
            raise InputError(f"cannot listen to {source.address}: {zmq.strerror(error.errno or 0)}") from None
        self._loop.add_reader(socket.fileno(), self._drain, socket, source.address)
        self._loop.call_soon(self._drain, socket, source.address)
        return socket

    def _drain(self, socket: "zmq.Socket[bytes]", address: str) -> None:
        """ZeroMQ signals only once for all that is queued; but a busy bus must not starve the other tasks."""
        if socket.closed:
            return
        messages = _waiting_messages(socket)
        for frames in messages:
            try:
                topic = frames[0].decode()
                self._receive(address, topic, bodies.decode(topic, frames[1]))
            except Exception as error:  # one bad message must not end the watch
                self._throttle.warn(f"{address}: a message could not be used: {error!r}", type(error).__name__)
        if len(messages) == _PER_TURN:
            self._loop.call_soon(self._drain, socket, address)

    def close(self) -> None:
        for reconnector in self._reconnectors:
            reconnector.close()
        for socket in self._sockets:
            self._loop.remove_reader(socket.fileno())
            socket.close()
        self._context.term()
