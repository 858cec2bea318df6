"""The bus topics and the dashboard's routes, as a client finds them while the real services run."""

import http.client
import json
import re
from collections import defaultdict
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from urllib.parse import urlsplit

from bridge import seaspy
from running_ship import RunningShip
from support import receive, subscriber, wait_until

_ACTIONS = (
    {"action": "automatic", "on": False},
    {"action": "select", "name": "A"},
    {"action": "start", "name": "A"},
    {"action": "mark", "comment": 'Passed a buoy, "Süd 4"'},
    {"action": "enter", "object": "fish", "column": "CableLen", "value": 55.5},
    {"action": "enter", "object": "fish", "column": "Depth", "value": 12},
    {"action": "enter", "object": "fish", "column": "Depth", "value": None},
)
_SOCKET = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "AAAAAAAAAAAAAAAAAAAAAA==",
}
_JSON_TYPES = {bool: "boolean", int: "number", float: "number", str: "text", list: "list", dict: "object"}


class Client:
    """`seen` has the JSON types of each field that has come, by its topic or route and its place."""

    def __init__(self, ship, sockets):
        self.ship, self._sockets, self._host = ship, sockets, urlsplit(ship.url).netloc
        self.seen, self.latest = defaultdict(set), {}

    def note(self, place, value):
        self.seen[place] |= set() if value is None else {_JSON_TYPES[type(value)]}
        if isinstance(value, dict):
            for key, each in value.items():
                self.note(f"{place} {'<address>' if '://' in key else key}", each)
        elif isinstance(value, list):
            for each in value:
                self.note(f"{place}[]", each)

    def fetch(self, route, body=None, headers=None):
        method = "POST" if body else "GET"
        with closing(http.client.HTTPConnection(self._host, timeout=60)) as connection:
            connection.request(method, route, body and json.dumps(body), headers or {})
            response = connection.getresponse()
            self.note(f"{method} {route} answers {response.status}", None)
            return response.read() if response.status == 200 else b""

    def act(self, action):
        answer = self.fetch("/api/action", action, {"Content-Type": "application/json"})
        assert answer, f"{action} was refused"
        self.note("POST /api/action", json.loads(answer))

    def listen(self):
        for socket in self._sockets:
            while socket.poll(0):
                topic, self.latest[topic] = receive(socket)
                self.note(topic, self.latest[topic])

    def look(self):
        self.listen()
        self.note("GET /api/state", json.loads(self.fetch("/api/state")))
        for name, labels in re.findall(r"(?m)^(towline_\w+)(\{.*\})? ", self.fetch("/metrics").decode()):
            self.note(f"GET /metrics {name}", dict.fromkeys(re.findall(r'[{,](\w+)="', labels)))

    def wait_for(self, topic, condition, what):
        def is_met():
            self.listen()
            return topic in self.latest and condition(self.latest[topic])

        wait_until(is_met, what)
        return self.latest[topic]


def _is_weak_signal(alarm):
    return alarm["rule"] == "signal"


@contextmanager
def watch(folder):
    """Runs a line with a mark, typed-in values and an alarm, so that every topic and list has something in it."""
    with ExitStack() as stack:
        ship = stack.enter_context(closing(RunningShip(folder)))
        sockets = [stack.enter_context(subscriber(f"ipc://{folder}/{name}")) for name in ("bus", "bus-live")]
        client = Client(ship, sockets)
        client.wait_for("position/fish/", lambda body: body["valid"], "the fish")
        client.wait_for("status/", lambda body: body["streams"]["gps"]["rate"], "the logger's status")
        for action in _ACTIONS:
            client.act(action)
        ship.instruments["mag"] = partial(seaspy, signal=10)
        state = client.wait_for("state/", lambda body: any(map(_is_weak_signal, body["alarms"])), "an alarm")
        client.act({"action": "acknowledge", "id": next(filter(_is_weak_signal, state["alarms"]))["id"]})
        client.look()
        ship.instruments["mag"] = seaspy
        client.wait_for("state/", lambda body: any(map(_is_weak_signal, body["cleared"])), "the alarm to clear")
        client.look()
        client.act({"action": "stop"})
        client.fetch("/")
        client.fetch("/socket", headers=_SOCKET)
        client.look()
        yield client


def describe(client):
    return {place: sorted(types) for place, types in sorted(client.seen.items())}


def breaks(released, client):
    for place, types in released.items():
        if place not in client.seen:
            yield f"{place} is gone"
        elif types and client.seen[place] and client.seen[place].isdisjoint(types):
            yield f"{place} was {' or '.join(types)} and is {' or '.join(sorted(client.seen[place]))}"
