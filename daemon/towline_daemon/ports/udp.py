"""UDP input: unicast, broadcast and multicast, stamped by the kernel."""

import asyncio
import ipaddress
import socket
import struct
from contextlib import closing

from towline_daemon import clocks
from towline_daemon.ports.base import Receive, Sink
from towline_formats.times import SECOND
from towline_processing.survey.addresses import Address

_SO_TIMESTAMPNS, _SO_RXQ_OVFL = 35, 40  # Python has no names for these
_TIMESPEC = struct.Struct("ll")
_MOST_SENDERS = 64
_READS_PER_TURN = 64
_MOST_TURNS_AT_CLOSE = 1000
_CREDIBLE_WAIT = 60 * SECOND


def _bind_socket(address: Address, interface: str | None) -> socket.socket:
    family, _, _, _, place = socket.getaddrinfo(
        address.host.strip("*") or "0.0.0.0", address.port, type=socket.SOCK_DGRAM
    )[0]
    listener = socket.socket(family, socket.SOCK_DGRAM | socket.SOCK_NONBLOCK)
    try:
        host = ipaddress.ip_address(place[0])
        # Other programs may want the same broadcasts. A port on one address is ours alone.
        if host.is_multicast or host.is_unspecified or host.packed[-1] == 255:
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        for option, value in ((_SO_TIMESTAMPNS, 1), (_SO_RXQ_OVFL, 1), (socket.SO_RCVBUF, 4 << 20)):
            listener.setsockopt(socket.SOL_SOCKET, option, value)
        listener.bind(place)
        if host.is_multicast and host.version == 4:
            membership = host.packed + ipaddress.IPv4Address(interface or "0.0.0.0").packed
            listener.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, membership)
        elif host.is_multicast:
            index = struct.pack("I", socket.if_nametoindex(interface) if interface else 0)
            listener.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_JOIN_GROUP, host.packed + index)
    except BaseException:
        listener.close()
        raise
    return listener


class _Reader:
    def __init__(self, listener: socket.socket, sink: Sink) -> None:
        self._listener, self._sink = listener, sink
        self.senders: dict[object, Receive] = {}
        self._dropped = 0
        self._last_empty = clocks.monotonic()

    def read(self) -> bool:
        """Returns whether more may be waiting."""
        for _ in range(_READS_PER_TURN):
            try:
                data, ancillary, _, sender = self._listener.recvmsg(65_536, 64)
            except OSError:
                self._last_empty = clocks.monotonic()
                return False
            extras = {kind: content for _, kind, content in ancillary}
            local, pc_time = clocks.both()
            if _SO_TIMESTAMPNS in extras:
                seconds, nanoseconds = _TIMESPEC.unpack(extras[_SO_TIMESTAMPNS])
                age = pc_time - seconds * SECOND - nanoseconds
                # A stall can make a datagram this old. Any other age comes from a step of the PC clock.
                if 0 <= age < max(_CREDIBLE_WAIT, local - self._last_empty):
                    local, pc_time = local - age, pc_time - age
            if _SO_RXQ_OVFL in extras and (total := struct.unpack("I", extras[_SO_RXQ_OVFL])[0]) != self._dropped:
                self._sink.dropped((total - self._dropped) % 2**32, "the kernel dropped datagrams")
                self._dropped = total
            if data:
                (self.senders.get(sender) or self._add_sender(sender))(data, local, pc_time)
        return True

    def _add_sender(self, sender: object) -> Receive:
        if len(self.senders) >= _MOST_SENDERS:
            oldest = next(iter(self.senders))
            del self.senders[oldest]
            self._sink.closed(oldest, None)
        self.senders[sender] = self._sink.opened(sender, None)
        return self.senders[sender]


async def read(address: Address, interface: str | None, sink: Sink) -> None:
    loop = asyncio.get_running_loop()
    with closing(await asyncio.to_thread(_bind_socket, address, interface)) as listener:
        reader = _Reader(listener, sink)
        sink.listening()
        loop.add_reader(listener, reader.read)
        try:
            await loop.create_future()
        finally:
            loop.remove_reader(listener)
            for _ in range(_MOST_TURNS_AT_CLOSE):
                if not reader.read():
                    break
            for sender in reader.senders:
                sink.closed(sender, None)
