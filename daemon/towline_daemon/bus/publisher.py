"""The sending end of the bus."""

from typing import Any

import msgspec
import zmq

from towline_formats.errors import InputError

_QUEUED_PER_SUBSCRIBER = 50_000


class Publisher:
    """Never blocks: a subscriber that falls too far behind loses messages, as their numbers will show."""

    def __init__(self, address: str) -> None:
        self._context = zmq.Context()
        self._socket = self._context.socket(zmq.PUB)
        self._socket.sndhwm = _QUEUED_PER_SUBSCRIBER
        self._socket.linger = 500
        self._encode = msgspec.json.Encoder().encode
        try:
            self._socket.bind(address)
        except zmq.ZMQError as error:
            self.close()
            raise InputError(f"cannot publish on {address}: {zmq.strerror(error.errno or 0)}") from None

    def send(self, topic: bytes, body: Any) -> None:
        self._socket.send(topic, zmq.SNDMORE)
        self._socket.send(self._encode(body))

    def close(self) -> None:
        self._socket.close()
        self._context.term()
