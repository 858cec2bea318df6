"""Connects a socket again where ZeroMQ gives up for good: after a refused key, or any breach of its protocol."""

import asyncio
from collections.abc import Callable
from contextlib import suppress

import zmq
from zmq.utils.monitor import parse_monitor_message

from towline_daemon.diagnostics import Throttle, log

_RETRY_AFTER = 1.0
_REFUSALS = {
    zmq.EVENT_HANDSHAKE_FAILED_AUTH: "the logger refuses our key; add it to `allowed` under [bus.remote] there",
    zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL: "the two ends do not agree on encryption; check `key` under [live]",
    zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL: "the other end hung up at once; check the address and the logger's key",
}
_RECOVERIES = (zmq.EVENT_CONNECT_RETRIED, zmq.EVENT_CONNECTED)
_EVENTS = sum((*_REFUSALS, *_RECOVERIES, zmq.EVENT_DISCONNECTED, zmq.EVENT_HANDSHAKE_SUCCEEDED))


class Reconnector:
    """Make it before the socket connects. `drain` reads the socket, whose signal a new connection may use up."""

    def __init__(self, socket: "zmq.Socket[bytes]", address: str, drain: Callable[[], None]) -> None:
        self._socket, self._address, self._drain = socket, address, drain
        self._loop = asyncio.get_running_loop()
        self._throttle = Throttle()
        self._retry: asyncio.TimerHandle | None = None
        self._was_refused = False
        self._monitor = socket.get_monitor_socket(_EVENTS)
        self._loop.add_reader(self._monitor.fileno(), self._read_events)
        self._loop.call_soon(self._read_events)

    def _read_events(self) -> None:
        while not self._monitor.closed and self._monitor.poll(0):
            event = parse_monitor_message(self._monitor.recv_multipart())["event"]
            if event in _REFUSALS:
                self._was_refused = True
                self._throttle.warn(f"{self._address}: cannot listen, and will keep trying: {_REFUSALS[event]}")
            elif event == zmq.EVENT_DISCONNECTED:
                self._cancel_retry()
                self._retry = self._loop.call_later(_RETRY_AFTER, self._connect_again)
            elif event in _RECOVERIES:  # ZeroMQ has not given up
                self._cancel_retry()
            elif event == zmq.EVENT_HANDSHAKE_SUCCEEDED and self._was_refused:
                self._was_refused = False
                log.info("%s: connected", self._address)

    def _connect_again(self) -> None:
        with suppress(zmq.ZMQError):  # the socket may have forgotten the address already
            self._socket.disconnect(self._address)
        self._socket.connect(self._address)
        self._drain()

    def _cancel_retry(self) -> None:
        if self._retry:
            self._retry.cancel()

    def close(self) -> None:
        self._cancel_retry()
        self._loop.remove_reader(self._monitor.fileno())
        self._socket.disable_monitor()
        self._monitor.close(0)
