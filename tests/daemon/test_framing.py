from hypothesis import given
from hypothesis import strategies as st

from towline_daemon.logger.framing import LONGEST_MESSAGE, LineFramer


def frame(*reads, idle=1000):
    """Each read comes at the time of its index. Returns messages with the time of their first byte."""
    messages = []
    framer = LineFramer(lambda message, monotonic, pc_time: messages.append((message, monotonic)), idle)
    for time, data in enumerate(reads):
        if data:
            framer.feed(data, time, time)
    framer.flush()
    return messages


def test_each_message_has_the_time_of_its_first_byte():
    assert frame(b"$A", b"1\r", b"\n$B\n$", b"C\r$D") == [(b"$A1\r\n", 0), (b"$B\n", 2), (b"$C\r", 2), (b"$D", 3)]


def test_silence_ends_a_message():
    assert frame(b".", b"", b"", b".", b".", idle=2) == [(b".", 0), (b"..", 3)]


def test_an_instrument_that_sends_cr_alone_is_not_kept_waiting():
    messages = []
    framer = LineFramer(lambda message, *_: messages.append(message), 10**9)
    framer.feed(b"+0001m\r", 0, 0)
    framer.feed(b"+0002m\r", 1, 1)
    assert messages == [b"+0001m\r", b"+0002m\r"]


def test_endless_noise_is_cut():
    assert max(len(message) for message, _ in frame(*[b"x" * 1000] * 100)) < LONGEST_MESSAGE + 1000


@given(st.lists(st.text("a\r\n", max_size=6).map(str.encode)), st.integers(1, 4))
def test_no_byte_is_lost(reads, idle):
    assert b"".join(message for message, _ in frame(*reads, idle=idle)) == b"".join(reads)
