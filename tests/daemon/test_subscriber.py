"""A subscriber that the logger turns away."""

import asyncio
from contextlib import closing

import pytest
import zmq

from support import free_port, wait_until
from towline_daemon.bus.publisher import Publisher, Remote, Settings
from towline_daemon.bus.subscriber import Source, Subscriber


async def until(condition):
    await asyncio.to_thread(wait_until, condition, timeout=20)


@pytest.mark.parametrize(
    ("fault", "said"),
    [
        ("not allowed", ("the logger refuses our key", "bus: refused 127.0.0.1")),
        ("another logger's key", ("cannot listen, and will keep trying",)),
        ("no encryption", ("cannot listen, and will keep trying",)),
    ],
)
async def test_a_refused_subscriber_says_so_and_gets_in_once_that_is_mended(tmp_path, caplog, fault, said):
    (public, secret), ours = zmq.curve_keypair(), zmq.curve_keypair()
    local, address = f"ipc://{tmp_path}/bus", f"tcp://127.0.0.1:{free_port()}"
    right = Remote(address, secret, frozenset([ours[0]]))
    wrong = {
        "not allowed": Settings(local, right._replace(allowed=frozenset())),
        "another logger's key": Settings(local, right._replace(secret=zmq.curve_keypair()[1])),
        "no encryption": Settings(address),
    }[fault]
    heard = []
    with closing(Subscriber([Source(address, (public, *ours))], lambda _, topic, body: heard.append(topic))):
        with closing(Publisher(wrong)) as publisher:
            await until(lambda: publisher.send("secret/", {}) or all(text in caplog.text for text in said))
        with closing(Publisher(Settings(local, right))) as publisher:
            await until(lambda: publisher.send("event/", {}) or heard)
    assert set(heard) == {"event/"}
