"""Damaged bytes at each way into the services: ports, files, gpsd, the bus, the control socket and the dashboard."""

import asyncio
import gzip
import json
import math
import re
import resource
import socket
import warnings
from contextlib import closing, suppress
from pathlib import Path
from typing import get_args
from urllib.parse import quote_from_bytes

import msgspec
import pytest
from aiohttp import ClientSession, WSMsgType
from hypothesis import given
from hypothesis import strategies as st

from bridge import START, Bridge, beacon, fix, heading, seaspy
from damage import damaged, few, outcome, quick, with_a_wrong_value
from running_ship import SURVEY
from support import nmea, towline
from towline_daemon import locks
from towline_daemon.bus import bodies, keys
from towline_daemon.clock import gpsd
from towline_daemon.clock.timekeeper import Timekeeper
from towline_daemon.control import Endpoint
from towline_daemon.dashboard import metrics
from towline_daemon.dashboard.board import Board
from towline_daemon.live import orders
from towline_daemon.logger.framing import LONGEST_MESSAGE, framer_for
from towline_daemon.ports import discovery
from towline_daemon.replay import recording
from towline_daemon.switches import orders as switch_orders
from towline_formats import conversion, rawlog
from towline_formats.errors import InputError
from towline_processing import survey
from towline_processing.survey import Stream
from towline_processing.survey.addresses import Address
from towline_processing.survey.sections.clock import Clock
from towline_processing.watch_log import timeline, typed

STREAMS = "".join(f'[[stream]]\nname = "{name}"\nport = "{name}"\n' for name in ("gps", "gyro", "mag"))
KEY = "k" * 40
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
ORDERS = [
    {"action": "select", "name": "A"},
    {"action": "start", "name": "A", "utc": "2 s", "ask": True},
    {"action": "mark", "comment": "buoy", "kind": "Downtime", "utc": "10:00:01", "author": "Ann"},
    {"action": "enter", "object": "fish", "column": "CableLen", "text": "80,5 m", "utc": "1 s ago", "ask": True},
    {"action": "stop", "status": "aborted", "id": 1},
    {
        "action": "correct",
        "of": "line",
        "name": "B",
        "start": "10:00:01",
        "end": "2026-03-01 10:00:03",
        "reason": "late",
    },
    {"action": "correct", "of": "value", "id": 1, "value": 85.0, "utc": "10:00:02", "ask": True},
    {"action": "correct", "of": "mark", "utc": "10:00:02", "comment": "net"},
    {"action": "strike", "of": "mark", "id": 1, "reason": "twice"},
    {"action": "restore", "of": "mark", "id": 1},
    {"action": "automatic", "on": True},
    {"action": "believe", "stream": "gps"},
    {"action": "acknowledge", "id": 1},
    {"action": "handover", "to": "Bo", "comment": "calm"},
]
SWITCH_ORDERS = [
    {"action": "mode", "name": "port", "by": "Ann"},
    {"action": "switch", "streams": ["mag"], "to": "off", "by": "Ann"},
    {"action": "zones", "inside": ["harbour"], "by": "live"},
]
QUERIES = {
    "log": "search=buoy&event=mark,line&count=5",
    "daily": "day=2026-03-01&format=text",
    "handover": "since=2026-03-01T10:00:00",
    "history/charts": "key=gps.GpsLat&start=1772359200&end=1772359300&points=50",
    "history/tracks": "start=1772359200&end=1772359300&west=0&south=0&east=9&north=9",
    "history/positions": "time=1772359200",
    "map/picture": "layer=a&west=0&south=0&east=9&north=9",
    "map/geography": "east=500000&north=5538000",
}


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


def test_damaged_instrument_bytes_stop_neither_the_clock_nor_live_nor_the_probe(survey_path, caplog):
    keeper = Timekeeper(Clock(source="gps"), lambda: (0, START), 0, lambda *_: None)
    sound = [fix(1), heading(1), seaspy(1), beacon(1), nmea("GPZDA,100001.00,01,03,2026,,"), "UTC 26.03.01 10:00:01 56"]
    with closing(Bridge(survey_path)) as bridge:

        @quick
        @given(st.lists(damaged(*(each + "\r\n" for each in sound), sound[0][:-3] + "\r\n"), min_size=4, max_size=8))
        def check(messages):
            for data in filter(None, messages):
                keeper.message("gps", data, 0, START)
                keeper.weigh_messages()
                assert 0 <= discovery._score_sample(9600, data).score <= 1
                for stream in ("gps", "gyro", "mag"):
                    bridge.send(stream, data.decode("latin-1"), bridge.now)
            bridge.sail(0.5, gyro=None, gps=None)

        check()
        # An old fix that came through whole is the first that the judge hears, and the good ones must outweigh it.
        assert bridge.sail(15).position("vessel") is not None
    assert "failed" not in caplog.text  # as it would say of a rule


def test_damaged_keys_and_logs_to_convert_or_replay_give_a_result_or_one_clear_error(write, tmp_path):
    secret = f'curve\n    public-key = "{KEY}"\n    secret-key = "{KEY}"\n'
    log = "".join(f"2026-03-01T10:00:0{n}.123Z {fix(n)}\n" for n in range(3))
    ours = rawlog.header({"baud": 4800}) + rawlog.record(START, START, "P", fix(0).encode()) * 2

    def replay(path):
        (feed,) = recording.feeds([(recording.Recording([path], {}), None, None)])
        return feed.baud, list(feed.messages)

    @quick
    @given(
        damaged(secret), damaged(log, ours, f"{fix(0)}\n{fix(1)}\n"), st.sampled_from(["towline", "glog", "openrvdas"])
    )
    def check(key, content, to):
        outcome(keys.pair, write("damaged.key", key))
        path = write("damaged.txt", content)
        outcome(replay, path)
        outcome(lambda path: conversion.convert(path, tmp_path / "out.log", to, force=True), path)

    check()


async def test_damaged_reports_of_gpsd_are_passed_over():
    report = json.dumps({"class": "PPS", "clock_sec": 5, "clock_nsec": 0, "real_sec": 5, "real_nsec": 0}).encode()
    lines, pulses = [], []
    quick(given(st.lists(damaged(report), min_size=5, max_size=5))(lambda each: lines.extend(each)))()

    async def serve(reader, writer):
        await reader.readline()
        writer.write(b"\n".join([report, *lines, report.replace(b"5", b"6"), b""]))
        writer.close()

    async with await asyncio.start_server(serve, "127.0.0.1", 0) as server:
        await gpsd.watch(Address("gpsd", *server.sockets[0].getsockname()), pulses.append, lambda *_: None)
    assert (pulses[0], pulses[-1]) == (5 * 10**9, 6 * 10**9)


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
        # An old fix that came through whole is the first that the judge hears, and the good ones must outweigh it.
        assert bridge.sail(15).position("vessel") is not None


def test_every_order_has_an_example():
    assert {type(orders.parse(each)) for each in ORDERS} == set(get_args(orders.Order))
    assert {type(switch_orders.parse(each)) for each in SWITCH_ORDERS} == set(get_args(switch_orders.Order))


@st.composite
def mistyped(draw, *examples):
    order = dict(draw(st.sampled_from(examples)))
    key = draw(st.sampled_from(sorted(order)))
    return order | {key: draw(damaged(str(order[key]))).decode(errors="replace")}


def test_a_wrong_order_is_refused_or_leaves_a_record_that_can_be_read(survey_path):
    with closing(Bridge(survey_path)) as bridge:
        bridge.sail(5)
        for order in ORDERS[:5]:
            bridge.act(**order | {"ask": False})

        @quick
        @given(st.lists(with_a_wrong_value(*ORDERS) | mistyped(*ORDERS), min_size=4, max_size=4))
        def check(wrong):
            for order in wrong:
                with suppress(InputError):
                    assert msgspec.json.encode(bridge.act(**order))

        check()
        bridge.sail(1).act(action="mark", comment="still here")
    with warnings.catch_warnings(action="error"):
        assert "still here" in timeline.timeline(survey.load(survey_path))["Text"].tolist()


def test_a_wrong_switch_order_is_refused_or_gives_a_record_that_can_be_read(write):
    setup = survey.load(write("survey.toml", f'{STREAMS}[[mode]]\nname = "port"\noff = ["mag"]\n'))

    @quick
    @given(with_a_wrong_value(*SWITCH_ORDERS) | mistyped(*SWITCH_ORDERS))
    def check(order):
        with suppress(InputError):
            change = switch_orders.change_by(switch_orders.parse(order), setup, [], START)
            assert change is None or msgspec.json.decode(msgspec.json.encode(change), type=type(change)) == change

    check()


@quick
@given(damaged("2026-03-01 09:05:30", "1 Mar 2026 9:05 PM+03:00", "0905", "5,5 min ago", "1 200,5 m"))
def test_a_typed_time_or_length_is_refused_or_usable(text):
    text = text.decode(errors="replace")
    with suppress(InputError):
        assert 0 < typed.past_instant(text, START) <= START + 10**9
    with suppress(InputError):
        assert all(map(math.isfinite, typed.lengths(text)))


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

    @few
    @given(st.tuples(*map(damaged, QUERIES.values())))
    def check_queries(queries):
        for route, query in zip(QUERIES, queries, strict=True):
            request = f"GET /api/{route}?{quote_from_bytes(query[:2000], '=&')} HTTP/1.1\r\nHost: localhost\r\n\r\n"
            answer = exchange(("127.0.0.1", port), request.encode(), socket.AF_INET)
            assert int(answer.split()[1]) in (200, 400, 404, 409), request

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
    check_queries()
    assert "longer than 64 KiB" in json.loads(exchange(control, b"x" * (1 << 20)))["error"]
    assert post(b" " * 100_000, length=1 << 40) == 413
    assert post(gzip.compress(bytes(1 << 24)), more=b"Content-Encoding: gzip\r\n") in (400, 413)
    bad_views = ('{"a":' + "[" * 9000, '{"values": 1e9}', " " * 20_000, "\0", '{"charts": ["\\ud800"]}')
    assert asyncio.run(answered(*bad_views, '{"charts": ["", "."]}')) == [False] * 5 + [True]
    assert post(ACTIONS[0].encode()) == 200
    live.stop()
    dashboard.stop()


def test_a_logger_takes_a_bounded_number_of_ports(write):
    streams = "".join(f'[[stream]]\nname = "s{n}"\nport = "p{n}"\n' for n in range(257))
    assert (
        "257 streams have a `port`, and a logger takes 256" in towline("log", write("s.toml", streams), expect=2).stderr
    )
