"""The sending end of the bus."""

import socket
import threading
from typing import Any, NamedTuple

import msgspec
import zmq
from zmq.utils import z85

from towline_daemon import locks
from towline_daemon.bus import keys
from towline_daemon.diagnostics import Throttle
from towline_formats.errors import InputError
from towline_processing.survey import Survey

_QUEUED_PER_SUBSCRIBER = 20_000
_MORE = int(zmq.SNDMORE)


class Remote(NamedTuple):
    address: str
    secret: bytes
    allowed: frozenset[bytes]


class Settings(NamedTuple):
    address: str
    remote: Remote | None = None


class Publisher:
    """Never blocks: a subscriber that falls too far behind loses messages, as their numbers will show."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self._claim: socket.socket | None = None
        if settings.address.startswith("ipc://"):  # ZeroMQ would let a second publisher take the path over
            self._claim = locks.claim("bus address", settings.address)
        self._context = zmq.Context()
        self._socket = self._context.socket(zmq.PUB)
        self._socket.sndhwm, self._socket.maxmsgsize = _QUEUED_PER_SUBSCRIBER, 4096
        self._socket.tcp_keepalive, self._socket.tcp_keepalive_idle = 1, 30
        self._encode = msgspec.json.Encoder().encode
        self._send = super(zmq.Socket, self._socket).send  # the Python wrapper costs as much as the sending
        self._held: list[tuple[bytes, bytes]] = []
        self._bind(settings.address)
        if remote := settings.remote:
            gate = self._context.socket(zmq.REP)
            gate.bind("inproc://zeromq.zap.01")
            threading.Thread(target=_admit, args=(gate, remote.allowed), name="keys", daemon=True).start()
            # Options hold for the binds that follow, so the local address stays plain.
            self._socket.curve_secretkey, self._socket.curve_server = remote.secret, True
            self._bind(remote.address)

    @staticmethod
    def settings_of(survey: Survey) -> Settings | None:
        if survey.bus is None:
            return None
        if (remote := survey.bus.remote) is None:
            return Settings(survey.bus_address)
        allowed = frozenset(keys.public_key(each, survey.path.parent) for each in remote.allowed)
        return Settings(survey.bus_address, Remote(remote.address, keys.pair(survey.resolve(remote.key))[1], allowed))

    @staticmethod
    def of(survey: Survey) -> "Publisher | None":
        settings = Publisher.settings_of(survey)
        return settings and Publisher(settings)

    def _bind(self, address: str) -> None:
        try:
            self._socket.ipv6 = "[" in address
            self._socket.bind(address.replace("//localhost:", "//127.0.0.1:").replace("//:", "//*:"))
        except zmq.ZMQError as error:
            self.close()
            raise InputError(f"cannot publish on {address}: {zmq.strerror(error.errno or 0)}") from None

    def send(self, topic: str, body: Any) -> None:
        self.hold(topic, body)
        self.send_held()

    def hold(self, topic: str, body: Any) -> None:
        """Keep a message for `send_held`, so that ZeroMQ's thread wakes once for several."""
        self._held.append((topic.encode(), self._encode(body)))

    def send_held(self) -> None:
        held, self._held, send = self._held, [], self._send
        for topic, body in held:
            send(topic, _MORE)
            send(body)

    def close(self, linger: int = 0) -> None:
        """`linger` is how many milliseconds to give subscribers for what is still queued."""
        self.send_held()
        self._socket.close(linger)
        self._context.term()
        if self._claim:
            self._claim.close()


def _admit(gate: "zmq.Socket[bytes]", allowed: frozenset[bytes]) -> None:
    """Answers ZeroMQ's question whether a client may connect. Without this, any client that knows our key could."""
    throttle = Throttle()
    try:
        while True:
            version, request, _, host, *_, key = gate.recv_multipart()
            is_allowed = len(key) == 32 and z85.encode(key) in allowed
            gate.send_multipart([version, request, b"200" if is_allowed else b"400", b"", b"", b""])
            if not is_allowed:
                throttle.warn(f"bus: refused {host.decode('latin-1')}, whose key is not in `allowed`", "refused")
    except zmq.ContextTerminated:
        gate.close(0)
