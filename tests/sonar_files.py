"""XTF and JSF bytes put together by hand, field by field, without Towline's layouts."""

import struct
from datetime import UTC, datetime, timedelta

import numpy as np

START = datetime(2026, 3, 1, 23, 59, 58, tzinfo=UTC)


def record(size, *fields):
    """Each field is an offset, a struct format and its values."""
    data = bytearray(size)
    for offset, code, *values in fields:
        struct.pack_into("<" + code, data, offset, *values)
    return bytes(data)


def when(seconds):
    return START + timedelta(seconds=seconds)


def instant(seconds):
    return np.datetime64(when(seconds).replace(tzinfo=None), "ns")


def xtf_header(channels=((1, 1, 2, 0), (2, 1, 2, 0)), units=3, old_count=0):
    """A channel is its type, polarity, bytes per sample and sample format."""
    bathymetry = sum(each[0] == 3 for each in channels)
    data = record(256, (0, "BB8s", 123, 1, b"test"), (164, "HHH", units, len(channels) - bathymetry, bathymetry))
    for number, (kind, unipolar, size, code) in enumerate(channels):
        data += record(128, (0, "BBHHHI", kind, number, 1, unipolar, size, old_count), (74, "B", code))
    return data + bytes(-len(data) % 1024)


def xtf_packet(kind, size, *fields, channels=0, sub=0):
    return record(size, (0, "HBBH", 0xFACE, kind, sub, channels), (10, "I", size), *fields)


def _xtf_clock(seconds):
    t = when(seconds)
    return (
        14,
        "H6BH",
        t.year,
        t.month,
        t.day,
        t.hour,
        t.minute,
        t.second,
        t.microsecond // 10_000,
        t.timetuple().tm_yday,
    )


def xtf_ping(number, samples=None, y=56.5, x=-3.25, *fields, numbers=None, counted=True):
    samples = [np.arange(20, dtype="<u2") + number + side for side in (0, 100)] if samples is None else samples
    body = b""
    for channel, values in zip(numbers or range(len(samples)), samples, strict=True):
        body += record(64, (0, "H", channel), (4, "f", 30), (42, "I", len(values) * counted)) + values.tobytes()
    size = 256 + len(body) + -len(body) % 64
    head = (_xtf_clock(number / 2), (28, "If", number, 750), (160, "dd", y, x), *fields)
    return xtf_packet(0, size, *head, (256, f"{len(body)}s", body), channels=len(samples))


def xtf_attitude(seconds, pitch=1.5, roll=-2.5, heave=0.25):
    t = when(seconds)
    clock = (54, "H5BH", t.year, t.month, t.day, t.hour, t.minute, t.second, t.microsecond // 1000)
    return xtf_packet(
        3, 64, (22, "II", t.microsecond, int(t.timestamp())), (30, "fff", pitch, roll, heave), (50, "f", 90), clock
    )


def xtf_fix(seconds, y=56.5, x=-3.25):
    t = when(seconds)
    return xtf_packet(
        107, 64, (14, "H5BHdd", t.year, t.month, t.day, t.hour, t.minute, t.second, t.microsecond // 100, y, x)
    )


def xtf_serial(seconds, text, port=1):
    return xtf_packet(6, 128, _xtf_clock(seconds), (28, f"H{len(text)}s", len(text), text), sub=port)


def jsf_message(kind, body, subsystem=0, channel=0):
    return record(16, (0, "HBxHBBB", 0x1601, 12, kind, 2, subsystem, channel), (12, "I", len(body))) + body


def _today(t):
    return ((t.hour * 60 + t.minute) * 60 + t.second) * 1000 + t.microsecond // 1000


def jsf_ping(number, channel=0, *fields, subsystem=20, samples=None, position=(-1_950_000, 33_900_000, 2), flags=1):
    samples = np.arange(20, dtype="<u2") + number + 100 * channel if samples is None else samples
    t, count = when(number / 2), len(samples)
    head = record(
        240,
        (0, "iII", int(t.timestamp()), 0, number),
        (16, "H", count >> 16 << 8),
        (30, "H", flags),
        (80, "iih", *position),
        (114, "HI", count & 0xFFFF, 20_000),
        (156, "5h", t.year, t.timetuple().tm_yday, t.hour, t.minute, t.second),
        (200, "I", _today(t)),
        (220, "H", 1),
        *fields,
    )
    return jsf_message(80, head + samples.tobytes(), subsystem, channel)


def jsf_old_ping(number, channel=0, *fields):
    t = when(number / 2)
    clock = (40, "IhHHHH", _today(t), t.year, t.timetuple().tm_yday, t.hour, t.minute, t.second)
    head = record(80, (0, "HHIHHII", 20, channel, number, 1, 0, 4, 40_000), clock, (72, "i", -1), *fields)
    return jsf_message(82, head + np.array([1, 2, 3, 50_000], "<u2").tobytes(), 20, channel)


def jsf_sensor(kind, seconds, size, *fields, text=b"", channel=0):
    t = when(seconds)
    return jsf_message(
        kind, record(size, (0, "ii", int(t.timestamp()), t.microsecond // 1000), *fields) + text, 101, channel
    )


def changed_bytes(before, after):
    assert len(before) == len(after)
    return np.flatnonzero(np.frombuffer(before, np.uint8) != np.frombuffer(after, np.uint8))
