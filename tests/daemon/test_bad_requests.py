"""Damaged bytes at the framers, on the bus, at the control socket and at the dashboard."""

import asyncio
import gzip
import json
import re
import resource
import socket
from contextlib import closing, suppress
from pathlib import Path

import msgspec
import pytest
from aiohttp import ClientSession, WSMsgType
from hypothesis import given
from hypothesis import strategies as st

from bridge import Bridge, fix
from damage import damaged, quick
from running_ship import SURVEY
from support import towline
from towline_daemon import locks
from towline_daemon.bus import bodies
from towline_daemon.control import Endpoint
from towline_daemon.dashboard import metrics
from towline_daemon.dashboard.board import Board
from towline_daemon.logger.framing import LONGEST_MESSAGE, framer_for
from towline_processing import survey
from towline_processing.survey import Stream

STREAMS = "".join(f'[[stream]]\nname = "{name}"\nport = "{name}"\n' for name in ("gps", "gyro", "mag"))
UTC = "2026-03-01T10:00:00.000000Z"
RAW = {"stream": "gps", "run": "r", "seq": 1, "pc": UTC, "utc": UTC, "quality": "P", "data": fix(0) + "\r\n"}
STATUS = {
    "host": "pc",
    "clock": {"utc": UTC, "quality": "P", "best": "P", "pc_offset": 0.1, "error": 0.1, "problem": None},
    "streams": {"gps": {"state": "open", "problem": None, "messages": 5, "rate": 1.0, "age": 0.5, "last": "$GP"}},
    "disks": [{"folder": "logs", "free_mb": 9, "hours_left": 900, "problem": None, "lost": 0}],
}
ACTIONS = [
    json.dumps(each)
    for each in (
        {"action": "mark", "comment": "buoy"},
        {"action": "enter", "object": "fish", "column": "CableLen", "value": 80.5},
        {"action": "select", "name": "A"},
        {"action": "acknowledge", "id": 1},
    )
]


@pytest.fixture
def survey_path(write):
    write("plan.txt", "A,500000,5538000,500000,5539000\n")
    return write("survey.toml", f"{SURVEY}{STREAMS}[dashboard]\nport = 0\n")


@quick
@given(
    st.lists(damaged(fix(0) + "\r\n", b"\x90\x90" + bytes(8), b"x" * 9000), max_size=6),
    st.sampled_from(
        [{}, {"terminator": ""}, {"terminator": r"\r\n"}, {"length": 10, "sync": r"\x90\x90"}, {"sync": "$"}]
    ),
    st.booleans(),
)
def test_framers_keep_every_byte_in_bounded_messages(reads, settings, datagrams):
    messages = []
    framer = framer_for(
        Stream("s", **settings), lambda data, _: messages.append(data), 0, datagrams=datagrams, pulses=False
    )
    for number, data in enumerate(filter(None, reads)):
        framer.feed(data, number, number)
        assert len(framer.held) < LONGEST_MESSAGE
    framer.flush()
    assert b"".join(messages) == b"".join(reads)
    assert all(0 < len(message) <= LONGEST_MESSAGE for message in messages)


def test_a_damaged_bus_message_leaves_nothing_that_fails_later(survey_path):
    with closing(Bridge(survey_path)) as bridge:
        bridge.sail(2)
        sound = {"raw/gps/": RAW, "status/": STATUS} | {topic: sent[-1] for topic, sent in bridge.published.items()}
        board = Board(survey.load(survey_path), ["logger"])
        assert [bodies.decode(topic, json.dumps(body).encode()) for topic, body in sound.items()] == [*sound.values()]

        @quick
        @given(
            st.lists(st.one_of(*(st.tuples(st.just(t), damaged(json.dumps(b))) for t, b in sound.items())), min_size=8)
        )
        def check(messages):
            for topic, frame in messages:
                for receiver in (bridge.engine, board):
                    with suppress(Exception):  # as the subscriber does, with a warning
                        receiver.receive("logger", topic, bodies.decode(topic, frame), bridge.now)
                bridge.engine.tick(bridge.now)
                msgspec.json.encode([board.snapshot(bridge.now), board.raw_lines("*")])
                metrics.exposition(board, bridge.now)

        check()
        assert bridge.sail(2).position("vessel") is not None


def test_the_dashboard_remembers_a_bounded_number_of_streams_and_objects(survey_path):
    board = Board(survey.load(survey_path), ["logger"])
    for number in range(1000):
        board.receive("logger", "raw/", RAW | {"stream": str(number)}, 0)
        board.receive("live", "position/", {"object": str(number), "valid": False, "values": {}}, 0)
    assert (bool(board.raw_lines("255")), bool(board.raw_lines("256")), len(board.tracks)) == (True, False, 256)


def exchange(address, request, family=socket.AF_UNIX):
    with socket.socket(family) as link, link.makefile("rb") as answer:
        link.settimeout(60)
        link.connect(address)
        with suppress(ConnectionError):  # a refusal may come before all is sent
            link.sendall(request)
            if family == socket.AF_UNIX:
                link.shutdown(socket.SHUT_WR)
        return answer.readline()


def cap_memory(service, megabytes=200):
    in_use = int(Path(f"/proc/{service.process.pid}/status").read_text().partition("VmData:")[2].split()[0]) << 10
    resource.prlimit(service.process.pid, resource.RLIMIT_DATA, (in_use + (megabytes << 20),) * 2)


def test_the_control_socket_and_the_dashboard_answer_every_bad_request(survey_path, start_service):
    live, dashboard = start_service(survey_path, "live"), start_service(survey_path, "dashboard")
    port = int(re.search(r":(\d+)/", dashboard.wait_for("the dashboard is at").stderr)[1])
    endpoint = Endpoint.of_live(survey_path.parent / "live.sqlite")
    control = locks.address(endpoint.kind, endpoint.path)
    for service in (live.wait_for("listening to"), dashboard):
        cap_memory(service)

    def post(body, length=None, more=b""):
        head = b"POST /api/action HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\n%bContent-Length: %d"
        return int(
            exchange(
                ("127.0.0.1", port), head % (more, length or len(body)) + b"\r\n\r\n" + body, socket.AF_INET
            ).split()[1]
        )

    @quick
    @given(damaged(*(each.replace("{", '{"request": "act", ') for each in ACTIONS)), damaged(*ACTIONS))
    def check(request, action):
        assert isinstance(json.loads(exchange(control, request + b"\n")), dict)
        assert post(action) in (200, 400, 409, 413)

    @quick
    @given(
        damaged(
            "GET /static/main.js?a=1 HTTP/1.1\r\nHost: localhost:80\r\nRange: bytes=0-9\r\nOrigin: http://localhost:80"
        )
    )
    def check_headers(head):
        with socket.create_connection(("127.0.0.1", port), 60) as link, suppress(ConnectionError):
            link.sendall(head + b"\r\n\r\n")
            link.shutdown(socket.SHUT_WR)
            assert not re.match(rb"HTTP/1.. 5", link.recv(100))

    async def views(texts):
        async with ClientSession() as session:
            for text in texts:
                async with session.ws_connect(f"http://127.0.0.1:{port}/socket") as browser:
                    await browser.send_str(text)
                    answer = await browser.receive(60)
                    yield answer.type is WSMsgType.TEXT

    async def answered(*texts):
        return [each async for each in views(texts)]

    check()
    check_headers()
    assert "longer than 64 KiB" in json.loads(exchange(control, b"x" * (1 << 20)))["error"]
    assert post(b" " * 100_000, length=1 << 40) == 413
    assert post(gzip.compress(bytes(1 << 24)), more=b"Content-Encoding: gzip\r\n") in (400, 413)
    bad_views = ('{"a":' + "[" * 9000, '{"seconds": 1e9}', " " * 20_000, "\0", '{"charts": ["\\ud800"]}')
    assert asyncio.run(answered(*bad_views, '{"charts": ["", "."]}')) == [False] * 5 + [True]
    assert post(ACTIONS[0].encode()) == 200
    live.stop()
    dashboard.stop()


def test_a_logger_takes_a_bounded_number_of_ports(write):
    streams = "".join(f'[[stream]]\nname = "s{n}"\nport = "p{n}"\n' for n in range(257))
    assert (
        "257 streams have a `port`, and a logger takes 256" in towline("log", write("s.toml", streams), expect=2).stderr
    )
