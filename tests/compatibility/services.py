"""The bus topics and the dashboard's routes, as a client finds them while the real services run."""

import http.client
import json
import re
from collections import defaultdict
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from urllib.parse import urlsplit

import pyais

from bridge import EAST, NORTH, seaspy
from running_ship import RunningShip
from support import Wire, receive, subscriber, wait_until

_ACTIONS = (
    {"action": "automatic", "on": False},
    {"action": "select", "name": "A"},
    {"action": "start", "name": "A"},
    {"action": "mark", "comment": 'Passed a buoy, "Süd 4"'},
    {"action": "enter", "object": "fish", "column": "CableLen", "value": 55.5},
    {"action": "enter", "object": "fish", "column": "Depth", "value": 12},
    {"action": "enter", "object": "fish", "column": "Depth", "value": None},
    {"action": "correct", "of": "mark", "kind": "Weather", "reason": "forgotten", "author": "Ana"},
    {"action": "strike", "of": "mark"},
    {"action": "restore", "of": "mark"},
    {"action": "handover", "to": "Ben"},
    {"action": "mode", "name": "survey"},
    {"action": "switch", "streams": ["mag"], "to": "logged"},
)
_MORE = """
[[point]]
name = "pole"
offset = { starboard = 2 }
sonar_range = 30
[[derived]]
name = "twice"
formula = "mag.Depth * 2"
unit = "m"
[fixes]
interval = 1
[[mode]]
name = "survey"
others = "logged"
[watch]
values = ["mag.Depth"]
mark = [{ kind = "Weather" }]
[[layer]]
name = "bed"
kind = "xyz"
files = "bed.xyz"
[[layer]]
name = "route"
kind = "pipeline"
files = "route.txt"
[[live.output]]
object = "fish"
to = "recorder"
"""
_LAYERS = {
    "bed.xyz": "".join(f"{EAST + east} {NORTH + north} {30 + east}\n" for east in (0, 1, 2) for north in (0, 1, 2)),
    "route.txt": f"{EAST} {NORTH}\n{EAST} {NORTH + 100}\n",
}
_OTHER_SHIP = {"type": 1, "mmsi": 211_000_001, "lat": 55.95, "lon": 3.01, "speed": 9, "course": 90, "heading": 92}
_ROUTES = (
    "/api/state",
    "/api/log",
    "/api/marks",
    "/api/lines",
    "/api/daily",
    "/api/handover",
    "/api/history",
    "/api/history/charts?key=mag.Depth",
    "/api/map/layers",
    "/api/map/ships",
    "/api/map/coverage",
    f"/api/map/geography?east={EAST}&north={NORTH}",
)
_NOT_JSON = (
    "/",
    "/manual",
    "/api/log?format=csv",
    "/api/daily?format=text",
    "/api/handover?format=text",
    f"/api/map/picture?layer=bed&west={EAST}&south={NORTH}&east={EAST + 2}&north={NORTH + 2}",
)
_BY_CHANCE = ("GET /api/history reading[]",)  # there only while the logs are being read
_SOCKET = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "AAAAAAAAAAAAAAAAAAAAAA==",
}
_JSON_TYPES = {bool: "boolean", int: "number", float: "number", str: "text", list: "list", dict: "object"}


def _without_numbers(route):
    return re.sub(r"=[\d.]+", "=", route)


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
            self.note(f"{method} {_without_numbers(route)} answers {response.status}", None)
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

    def ask(self, route):
        self.note(f"GET {_without_numbers(route)}", answer := json.loads(self.fetch(route)))
        return answer

    def time_on_track(self):
        """Just before the vessel's latest position. It moves on, so a later look gets past any gap in a track."""

        def corners():
            return list(filter(None, self.ask("/api/history/tracks")["tracks"].get("vessel", ())))

        return wait_until(corners, "a track")[-1][2] - 0.1

    def look(self):
        self.listen()
        for route in _ROUTES:
            self.ask(route)
        self.ask(f"/api/history/positions?time={self.time_on_track()}")
        metrics = self.fetch("/metrics").decode()
        for name, kind in re.findall(r"(?m)^# TYPE (\w+) (\w+)", metrics):
            self.note(f"GET /metrics {name} is a {kind}", None)
        for name, labels in re.findall(r"(?m)^(towline_\w+)(\{.*\})? ", metrics):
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
    """Runs a line with a mark, typed-in values, an alarm and a stall, so that no topic or list stays empty."""
    with ExitStack() as stack:
        for name, content in _LAYERS.items():
            (folder / name).write_text(content)
        stack.enter_context(closing(Wire(folder / "recorder")))
        ship = stack.enter_context(closing(RunningShip(folder, _MORE)))
        sockets = [stack.enter_context(subscriber(f"ipc://{folder}/{name}")) for name in ("bus", "bus-live")]
        client = Client(ship, sockets)
        client.wait_for("position/fish/", lambda body: body["valid"], "the fish")
        client.wait_for("status/", lambda body: body["streams"]["gps"]["rate"], "the logger's status")
        client.wait_for("line/", lambda body: body["along"] is not None, "guidance")
        for action in _ACTIONS:
            client.act(action)
        client.wait_for("fix/", bool, "a numbered fix")
        ship.wires["gyro"].write(
            pyais.encode_dict(_OTHER_SHIP, talker_id="AI", sentence_type="VDM")[0].encode() + b"\r\n"
        )
        ship.instruments["mag"] = partial(seaspy, signal=10)
        state = client.wait_for("state/", lambda body: any(map(_is_weak_signal, body["alarms"])), "an alarm")
        client.act({"action": "acknowledge", "id": next(filter(_is_weak_signal, state["alarms"]))["id"]})
        client.look()
        ship.instruments["mag"] = seaspy
        client.wait_for("state/", lambda body: any(map(_is_weak_signal, body["cleared"])), "the alarm to clear")
        client.look()
        client.act({"action": "stop"})
        with ship.services["log"].paused():
            client.wait_for("position/vessel/", lambda body: not body["valid"], "the fixes to be missed")
        client.wait_for("status/", lambda body: body["stall"], "the stall")
        for route in _NOT_JSON:
            client.fetch(route)
        client.fetch("/socket", headers=_SOCKET)
        client.look()
        yield client


def describe(client):
    return {place: sorted(types) for place, types in sorted(client.seen.items()) if place not in _BY_CHANCE}


def breaks(released, client):
    for place, types in released.items():
        if place not in client.seen:
            yield f"{place} is gone"
        elif types and client.seen[place] and client.seen[place].isdisjoint(types):
            yield f"{place} was {' or '.join(types)} and is {' or '.join(sorted(client.seen[place]))}"
