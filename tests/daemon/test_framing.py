import pytest
from hypothesis import given
from hypothesis import strategies as st

import telegram_examples as frames
from towline_daemon.logger.framing import LONGEST_MESSAGE, framer_for
from towline_processing.survey import Stream

S = 10**9


def frame(*reads, datagrams=False, byte_time=0, **settings):
    """Read n comes at second n. Returns messages with the second at which their first byte began."""
    messages = []

    def emit(message, stamp):
        messages.append((message, (stamp[0] - stamp[2]) / S))

    framer = framer_for(Stream("s", **{"idle": 100, **settings}), emit, byte_time, datagrams=datagrams, pulses=False)
    for second, data in enumerate(reads):
        if data:
            framer.feed(data, second * S, second * S)
    framer.flush()
    return messages


def test_lines_end_in_cr_lf_or_both_even_across_reads():
    assert frame(b"$A", b"1\r", b"\n$B\n$", b"C\r$D") == [(b"$A1\r\n", 0), (b"$B\n", 2), (b"$C\r", 2), (b"$D", 3)]


def test_an_instrument_that_sends_cr_alone_is_not_kept_waiting():
    messages = []
    framer = framer_for(Stream("s"), lambda message, _: messages.append(message), 0, datagrams=False, pulses=False)
    framer.feed(b"+0001m\r", 0, 0)
    framer.feed(b"+0002m\r", 1, 1)
    assert messages == [b"+0001m\r", b"+0002m\r"]


def test_bytes_that_were_waiting_are_dated_back_by_the_baud_rate():
    assert frame(b"", b"ab\ncd", b"e\n", b"whole\n", byte_time=S // 100) == [
        (b"ab\n", pytest.approx(0.95)),
        (b"cde\n", pytest.approx(0.98)),
        (b"whole\n", pytest.approx(2.94)),
    ]


@pytest.mark.parametrize(
    ("settings", "reads", "expected"),
    [
        ({"terminator": "", "idle": 1.5}, [b"a\n", b"b", b"", b"c"], [(b"a\nb", 0), (b"c", 3)]),
        ({"terminator": r"\x03;"}, [b"a\n\x03", b";b\x03;c"], [(b"a\n\x03;", 0), (b"b\x03;", 1), (b"c", 1)]),
        ({"length": 3, "idle": 1.5}, [b"x", b"", b"ab", b"\ncde"], [(b"x", 0), (b"ab\n", 2), (b"cde", 3)]),
        ({"sync": "$M"}, [b"x$", b"Ma\n$", b"Mb"], [(b"x", 0), (b"$Ma\n", 0), (b"$Mb", 1)]),
        (
            {"sync": [r"\x90\x90", r"\x91\x90"], "length": 4},
            [b"\x00\x90", b"\x90\x90\x90\x91\x90", b"ab"],
            [(b"\x00", 0), (b"\x90\x90\x90\x90", 0), (b"\x91\x90ab", 1)],
        ),
    ],
    ids=["idle", "terminator", "length", "sync", "sync and length"],
)
def test_framing(settings, reads, expected):
    assert frame(*reads, **settings) == expected


def test_datagrams_with_several_sentences_half_of_one_or_no_terminator():
    assert frame(b"$A\r\n$B\r\n$C", b"1\r\n", b"$D", b"$E", b"21.5", datagrams=True) == [
        (b"$A\r\n", 0), (b"$B\r\n", 0), (b"$C1\r\n", 0), (b"$D", 2), (b"$E", 3), (b"21.5", 4),
    ]  # fmt: skip


def test_endless_noise_is_cut():
    assert max(len(message) for message, _ in frame(*[b"x" * 3000] * 30)) == LONGEST_MESSAGE


@given(
    st.lists(st.text("ab\r\n$", max_size=6).map(str.encode)),
    st.sampled_from(
        [{}, {"datagrams": True}, {"terminator": "ab"}, {"length": 3}, {"sync": "ab"}, {"sync": "a", "length": 2}]
    ),
    st.integers(1, 4),
)
def test_no_byte_is_lost(reads, settings, idle):
    messages = [message for message, _ in frame(*reads, idle=idle, **settings)]
    assert (b"".join(messages), all(messages)) == (b"".join(reads), True)


TELEGRAMS = {
    "km-binary": [frames.km_binary(second=second) for second in range(3)],
    "seapath-binary": [frames.seapath(), frames.seapath(short=True), frames.seapath(second=10)],
    "posmv": [frames.posmv_1(), frames.posmv_3(), frames.POSMV_111],
    "stdbin": [frames.stdbin()] * 3,
}


@pytest.mark.parametrize("size", [1, 7, 1000])
@pytest.mark.parametrize("instrument", TELEGRAMS)
def test_an_instruments_telegrams_are_framed_with_no_other_key(instrument, size):
    """The port was opened in the middle of a frame."""
    sent = [TELEGRAMS[instrument][0][-20:], *TELEGRAMS[instrument]]
    data = b"".join(sent)
    reads = [data[start : start + size] for start in range(0, len(data), size)]
    assert [message for message, _ in frame(*reads, instrument=instrument, idle=1000)] == sent


@pytest.mark.parametrize("instrument", TELEGRAMS)
def test_a_telegram_that_has_lost_bytes_does_not_take_the_next_with_it(instrument):
    first, second, third = TELEGRAMS[instrument]
    sent = [first, second[:25] + second[30:], third]
    assert [message for message, _ in frame(b"".join(sent), instrument=instrument)] == sent
