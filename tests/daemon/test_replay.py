import os
import socket
import subprocess
import time

import pytest

from support import TOWLINE, gga, towline
from towline_daemon.replay.recording import Recording, feeds


def stamped(*seconds):
    return "".join(f"2020-01-01T00:00:{second:06.3f}Z message {n:02d}\n" for n, second in enumerate(seconds))


def test_no_byte_comes_before_its_stamp_and_baud_rate_allow(write, tmp_path):
    path = write("gyro", stamped(0, 0, 2))
    command = [*TOWLINE, "replay", path, "--links", tmp_path / "ports", "--speed", "4", "--baud", "300", "--crlf"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as replay:
        assert replay.stdout.readline() == f"{path} -> {tmp_path}/ports/gyro\n"
        opened = time.monotonic()
        port = os.open(tmp_path / "ports/gyro", os.O_RDONLY | os.O_NOCTTY)
        received, arrivals = b"", []
        while len(received) < 36:
            received += os.read(port, 1)
            arrivals.append(time.monotonic() - opened)
        os.close(port)
    assert (replay.returncode, received) == (0, b"message 00\r\nmessage 01\r\nmessage 02\r\n")
    assert arrivals[23] > 23 * 10 / 300 / 4
    assert arrivals[35] > (2 + 11 * 10 / 300) / 4
    assert not (tmp_path / "ports/gyro").is_symlink()


def test_udp_gets_a_datagram_per_record(write):
    with socket.socket(type=socket.SOCK_DGRAM) as listener:
        listener.bind(("127.0.0.1", 0))
        listener.settimeout(30)
        towline(
            "replay", write("gyro", stamped(0, 1, 2)), "--udp", f"127.0.0.1:{listener.getsockname()[1]}", "--speed", 50
        )
        assert [listener.recv(100) for _ in range(3)] == [b"message 00\n", b"message 01\n", b"message 02\n"]


def schedule(*paths, **options):
    return [
        [seconds for seconds, _ in feed.messages]
        for feed in feeds([(Recording([path], {}), None, None) for path in paths], **options)
    ]


def test_logs_of_one_survey_stay_in_step_and_a_clock_step_stalls_nothing(write):
    assert schedule(write("a", stamped(10, 12, 1, 2)), write("b", stamped(11.5))) == [[0, 2, 2, 3], [1.5]]


def test_a_log_that_begins_much_later_can_start_at_once(write):
    paths = write("a", stamped(10, 12)), write("b", stamped(13)), write("c", stamped(40, 41))
    assert schedule(*paths) == [[0, 2], [3], [30, 31]]
    assert schedule(*paths, longest_wait=5) == [[0, 2], [3], [0, 1]]


def test_a_bare_log_keeps_the_pace_of_its_own_times(write):
    path = write("gps", "\n".join([gga("235959"), "$HEHDT,1.0,T", gga("000000.5"), gga("120000"), gga("120001")]))
    assert schedule(path) == [[0, 0, 1.5, 1.5, 2.5]]


def test_the_baud_rate_carries_a_fast_instrument(data):
    assert Recording([data / "nbp1406/NBP1406_twnc-2014-08-01"], {}).baud() == 19_200


@pytest.mark.parametrize("existing", ["file", "link"])
def test_a_port_that_is_not_ours_is_left_alone(write, tmp_path, existing):
    precious = write("precious", "keep")
    port = write("ports/gyro", "keep")
    if existing == "link":
        port.unlink()
        port.symlink_to(precious)
    assert "left alone" in towline("replay", write("gyro", stamped(0)), "--links", port.parent, expect=2).stderr
    assert port.read_text() == "keep"


def test_a_replay_that_is_stopped_removes_its_links(write, tmp_path):
    command = [*TOWLINE, "replay", write("gyro", stamped(0, 50)), "--links", tmp_path / "ports"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as replay:
        assert "ports/gyro" in replay.stdout.readline()
        replay.terminate()
    assert list((tmp_path / "ports").iterdir()) == []
