"""Ports and outputs of the real logger."""

import fcntl
import os
import signal
import socket
import struct
import termios
import time

import pytest

from support import free_port, logged, logged_bytes, notes, wait_until

TIOCGEXCL = 0x80045440


def stream(port="port", more="", name="s"):
    return f'[[stream]]\nname = "{name}"\nport = "{port}"\n{more}\n'


def messages(tmp_path, count, name="s"):
    wait_until(lambda: len(logged(tmp_path / "logs" / name)) >= count, f"{count} messages")
    return [record[3] for record in logged(tmp_path / "logs" / name)]


def udp_socket():
    sender = socket.socket(type=socket.SOCK_DGRAM)
    sender.bind(("127.0.0.1", 0))
    sender.settimeout(30)
    return sender


def test_line_settings_locks_and_low_latency(write, tmp_path, plug, start_service):
    wire = plug()
    settings = 'baud = 4800\ndata_bits = 7\nparity = "even"\nstop_bits = 2\nflow = "rtscts"\nrts = false\ndtr = false'
    logger = start_service(write("survey.toml", stream(more=settings))).wait_for("reading")
    attributes = termios.tcgetattr(wire.slave)
    assert attributes[4] == termios.B4800
    assert attributes[2] & termios.CSTOPB and attributes[2] & termios.CRTSCTS
    assert struct.unpack("i", fcntl.ioctl(wire.slave, TIOCGEXCL, bytes(4))) == (1,)
    with pytest.raises(BlockingIOError):
        fcntl.flock(wire.slave, fcntl.LOCK_EX | fcntl.LOCK_NB)
    wire.write(b"a\n")
    messages(tmp_path, 1)
    assert notes(tmp_path / "logs/s", "port")[0]["low_latency"] is False
    assert notes(tmp_path / "logs/s", "stream")[0]["parity"] == "even"
    logger.stop()
    assert struct.unpack("i", fcntl.ioctl(wire.slave, TIOCGEXCL, bytes(4))) == (0,)


def test_an_empty_read_is_no_hang_up(write, tmp_path, plug, start_service):
    """Once another program has put the port into line mode, Ctrl-D makes it readable with nothing to read."""
    wire = plug()
    logger = start_service(write("survey.toml", stream())).wait_for("reading")
    attributes = termios.tcgetattr(wire.slave)
    attributes[3] |= termios.ICANON
    termios.tcsetattr(wire.slave, termios.TCSANOW, attributes)
    wire.write(b"\x04kept\n")
    logger.wait_for("is another program using the port?")
    assert messages(tmp_path, 1) == [b"kept\n"]
    assert [note["state"] for note in notes(tmp_path / "logs/s", "port")] == ["open"]


def test_a_stop_takes_all_the_datagrams_that_are_waiting(write, tmp_path, start_service):
    target = "127.0.0.1", free_port(socket.SOCK_DGRAM)
    logger = start_service(write("survey.toml", stream("udp://{}:{}".format(*target)))).wait_for("reading")
    with udp_socket() as sender, logger.paused():
        for number in range(400):
            sender.sendto(b"%d\n" % number, target)
        logger.process.terminate()
    assert logger.process.wait(30) == 0
    assert [int(record[3]) for record in logged(tmp_path / "logs/s")] == list(range(400))


def test_a_pty_is_not_dated_back(write, tmp_path, plug, start_service):
    wire = plug()
    start_service(write("survey.toml", stream(more="baud = 300"))).wait_for("reading")
    wire.write(b"x" * 80 + b"\n")
    messages(tmp_path, 1)
    assert [pc_time - utc for pc_time, utc, _, _ in logged(tmp_path / "logs/s")] == [0]


def test_cr_alone_frames_and_marks(write, tmp_path, plug, start_service):
    wires = {name: plug(name) for name in ("cr", "frames", "marks")}
    text = stream("cr", name="cr") + stream("frames", "sync = '\\x90\\x90'\nlength = 4", "frames")
    start_service(write("survey.toml", text + stream("marks", "idle = 0.05", "marks"))).wait_for("reading", 3)
    wires["cr"].write(b"+0033m\r")
    wires["frames"].write(b"\n\x90\x90\n\r\x90\x90ab")
    wires["marks"].write(b".")
    assert messages(tmp_path, 1, "cr") == [b"+0033m\r"]
    assert messages(tmp_path, 3, "frames") == [b"\n", b"\x90\x90\n\r", b"\x90\x90ab"]
    assert messages(tmp_path, 1, "marks") == [b"."]


def test_start_up_strings_at_each_connection_and_polling(write, plug, start_service):
    settings = (
        "startup = ['VRFLN', 'P+0002\\r']\nstartup_delay = 0\ncharacter_delay = 0.001\npoll = '?'\npoll_interval = 0.02"
    )
    survey, wire = write("survey.toml", stream(more=settings)), plug()
    start_service(survey)
    assert wire.read(15) == b"VRFLNP+0002\r???"
    wire.close()
    assert plug().read(13) == b"VRFLNP+0002\r?"


def test_udp_frames_each_sender_and_has_the_kernels_stamp(write, tmp_path, start_service):
    target = "127.0.0.1", free_port(socket.SOCK_DGRAM)
    logger = start_service(write("survey.toml", stream("udp://{}:{}".format(*target), "idle = 20"))).wait_for("reading")
    with udp_socket() as first, udp_socket() as second:
        logger.process.send_signal(signal.SIGSTOP)
        first.sendto(b"$A\r\n$B\r\n$half", target)
        second.sendto(b"$other\r\n", target)
        first.sendto(b" done\r\n", target)
        sent = time.time_ns()
        logger.process.send_signal(signal.SIGCONT)
    assert messages(tmp_path, 4) == [b"$A\r\n", b"$B\r\n", b"$other\r\n", b"$half done\r\n"]
    stamps = [record[0] for record in logged(tmp_path / "logs/s")]
    assert stamps[0] == stamps[1] == stamps[3] < stamps[2] < sent


@pytest.mark.parametrize("host", ["127.255.255.255", "239.255.55.70"], ids=["broadcast", "multicast"])
def test_udp_to_many(write, tmp_path, start_service, host):
    port = free_port(socket.SOCK_DGRAM)
    start_service(write("survey.toml", stream(f"udp://{host}:{port}", 'interface = "127.0.0.1"'))).wait_for("reading")
    with udp_socket() as sender:  # both stay on the loopback interface
        sender.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
        sender.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, socket.inet_aton("127.0.0.1"))
        sender.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_TTL, 0)
        sender.sendto(b"all\n", (host, port))
    assert messages(tmp_path, 1) == [b"all\n"]


def test_datagrams_that_the_kernel_drops_are_a_gap(write, tmp_path, start_service):
    target = "127.0.0.1", free_port(socket.SOCK_DGRAM)
    logger = start_service(write("survey.toml", stream("udp://{}:{}".format(*target)))).wait_for("reading")
    with udp_socket() as sender:
        logger.process.send_signal(signal.SIGSTOP)
        for _ in range(3000):
            sender.sendto(b"x" * 3999 + b"\n", target)
        logger.process.send_signal(signal.SIGCONT)
        messages(tmp_path, 10)
        wait_until(lambda: sender.sendto(b"after\n", target) and notes(tmp_path / "logs/s", "gap"))
    logger.stop()
    kept = sum(record[3] != b"after\n" for record in logged(tmp_path / "logs/s"))
    assert 0 < 3000 - kept <= sum(gap["messages"] for gap in notes(tmp_path / "logs/s", "gap"))


def test_tcp_client_connects_whenever_the_instrument_is_there(write, tmp_path, start_service):
    port = free_port()
    start_service(write("survey.toml", stream(f"tcp://127.0.0.1:{port}", "startup = 'GO'"))).wait_for("cannot open")
    with socket.create_server(("127.0.0.1", port)) as server:
        server.settimeout(30)
        for data in (b"one\ncut", b"two\n"):
            with server.accept()[0] as link:
                assert link.recv(2) == b"GO"
                link.sendall(data)
    assert messages(tmp_path, 3) == [b"one\n", b"cut", b"two\n"]


def test_tcp_server_keeps_its_clients_apart(write, tmp_path, start_service):
    port = free_port()
    start_service(write("survey.toml", stream(f"tcp-server://127.0.0.1:{port}", "idle = 20"))).wait_for("reading")
    with (
        socket.create_connection(("127.0.0.1", port)) as first,
        socket.create_connection(("127.0.0.1", port)) as second,
    ):
        first.sendall(b"fir")
        second.sendall(b"second\n")
        messages(tmp_path, 1)
        first.sendall(b"st\n")
        assert messages(tmp_path, 2) == [b"second\n", b"first\n"]


def test_forwarding(write, plug, start_service):
    wire, out = plug(), plug("out")
    with udp_socket() as listener:
        targets = f'forward = [{{ to = "out", baud = 19200 }}, "udp://127.0.0.1:{listener.getsockname()[1]}"]'
        start_service(write("survey.toml", stream(more=targets))).wait_for(": open", 2).wait_for("reading")
        wire.write(b"$A\xff\r\n$B")
        assert out.read(7) == b"$A\xff\r\n$B"
        assert listener.recv(100) == b"$A\xff\r\n"
    assert termios.tcgetattr(out.slave)[4] == termios.B19200


def test_no_output_can_stop_the_logging(write, tmp_path, plug, start_service):
    wire, _never_read = plug(), plug("stuck")
    targets = f'forward = ["stuck", "absent", "udp://127.0.0.1:{free_port(socket.SOCK_DGRAM)}"]'
    logger = start_service(write("survey.toml", stream(more=targets))).wait_for(": open", 2).wait_for("reading")
    sent = b"".join(b"%099d\n" % n for n in range(5000))
    wire.write(sent)
    logger.wait_for("the port is too slow").stop()
    assert logged_bytes(tmp_path / "logs/s") == sent
    assert logger.stderr.count("not sent") <= 3


def test_an_adapter_that_comes_back_as_another_device(write, tmp_path, plug, start_service):
    first, steady = plug(), plug("steady")
    logger = start_service(write("survey.toml", stream() + stream("steady", name="t"))).wait_for("reading", 2)
    spare = plug("spare")
    first.write(b"one\n")
    messages(tmp_path, 1)
    first.close()
    logger.wait_for("cannot open")
    descriptors = len(os.listdir(f"/proc/{logger.process.pid}/fd"))  # noqa: PTH208
    steady.write(b"meanwhile\n")
    assert messages(tmp_path, 1, "t") == [b"meanwhile\n"]
    (tmp_path / "port").symlink_to(spare.path.readlink())
    logger.wait_for("reading", 3)
    spare.write(b"two\n")
    assert messages(tmp_path, 2) == [b"one\n", b"two\n"]
    assert [note["state"] for note in notes(tmp_path / "logs/s", "port")] == ["open", "lost", "open"]
    assert len(os.listdir(f"/proc/{logger.process.pid}/fd")) <= descriptors + 5  # noqa: PTH208
