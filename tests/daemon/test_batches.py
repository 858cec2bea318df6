"""Fast streams that navigation does not use are decoded several messages at a time."""

import time
from contextlib import closing

import pytest

from bridge import SURVEY, Bridge, heading, seaspy, text_of
from support import receive, subscriber
from towline_daemon.bus.publisher import Publisher, Settings
from towline_daemon.live.batches import Batches

STREAMS = '[[stream]]\nname = "spare"\n' + SURVEY


@pytest.fixture
def bridge(write):
    bridge = Bridge(write("survey.toml", STREAMS))
    yield bridge
    bridge.close()


def offer(bridge, stream, text, seconds):
    bridge.engine.batches.add("logger", bridge.raw_body(stream, text + "\r\n", seconds), seconds)


def numbers(bridge, topic):
    return [body["seq"] for body in bridge.published[topic]]


def test_only_a_fast_stream_that_places_nothing_waits(bridge):
    for step in range(75):
        offer(bridge, "spare", seaspy(step / 50), step / 50)
        offer(bridge, "gyro", heading(step / 50), step / 50)
        if step % 5 == 0:
            offer(bridge, "ten-a-second", seaspy(step / 50), step / 50)
    assert len(bridge.published["value/gyro/HDT/"]) == 75
    assert len(bridge.published["value/ten-a-second/SeaSpy/"]) == 15
    assert len(bridge.published["value/spare/SeaSpy/"]) == 50  # its first second showed that it is fast


@pytest.mark.parametrize(
    "event",
    [
        lambda bridge: bridge.engine.tick(1.5),
        lambda bridge: bridge.act(action="mark"),
        lambda bridge: offer(bridge, "spare", seaspy(60), 60),
    ],
    ids=["the rules are judged", "a mark is made", "the stream has become slow"],
)
def test_what_waits_is_taken_first_and_in_order(bridge, event):
    for step in range(75):
        offer(bridge, "spare", seaspy(step / 50), step / 50)
    event(bridge)
    seen = numbers(bridge, "value/spare/SeaSpy/")
    assert len(seen) >= 75 and seen == list(range(1, len(seen) + 1))


def test_a_message_that_fails_costs_no_other(caplog):
    taken = []
    batches = Batches(lambda _, raw, now: taken.append((raw["seq"], now, 1 / (raw["seq"] - 60))), 0.0)
    for number in range(75):
        batches.add("logger", {"stream": "mag", "seq": number}, number / 50)
    batches.release()
    assert [each[:2] for each in taken] == [(number, number / 50) for number in range(75) if number != 60]
    assert "mag: a message could not be used" in caplog.text


def test_the_service_publishes_every_value_of_a_fast_stream_that_stops(write, tmp_path, start_service):
    def send(number):
        stamps = {"pc": text_of(number / 100), "utc": text_of(number / 100), "quality": "P"}
        logger.send("raw/mag/", {"stream": "mag", "run": "r", "seq": number, **stamps, "data": seaspy(number) + "\r\n"})

    start_service(write("survey.toml", '[bus]\naddress = "ipc://bus"\n'), "live").wait_for("listening to")
    with (
        closing(Publisher(Settings(f"ipc://{tmp_path}/bus"))) as logger,
        subscriber(f"ipc://{tmp_path}/bus-live", "value/") as bus,
    ):
        while not bus.poll(100):
            send(0)
        for number in range(1, 251):
            send(number)
            time.sleep(0.01)  # the instrument's pace
        seen = [0]
        while seen[-1] < 250:
            seen.append(receive(bus)[1]["seq"])
    assert [number for number in seen if number] == list(range(1, 251))
