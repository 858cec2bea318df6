"""Binary frames, built from the makers' tables with nothing of the code under test."""

import struct

NOON = 1_704_110_400  # 2024-01-01 12:00:00, a Monday
NOON_OF_WEEK = 129_600


def km_binary(status=0, second=0, latitude=45.0, longitude=-22.5, heading=90.0):
    frame = b"#KMB" + struct.pack("<HHIII", 132, 1, NOON + second, 500_000_000, status)
    frame += struct.pack("<ddf4f", latitude, longitude, 12.5, 1.5, -0.5, heading, 0.25)
    frame += struct.pack("<3f3f", 0.125, 0.25, 0.5, 1.0, -2.0, 0.5)
    frame += struct.pack("<7f3f", 0.5, 0.75, -1, 0.125, 0.125, 0.25, 0.0625, 0, 0, 0)
    return frame + struct.pack("<IIf", NOON + second - 120, 500_000_000, 0.125)


def bitwise_crc(data, polynomial, crc):
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ polynomial if crc & 1 else crc >> 1
    return crc


def seapath(status=0, second=0, short=False):
    body = struct.pack(">iHiii", NOON + second, 5000, 2**29, -(2**28), 1234)
    body += struct.pack(">6hH3h", 25, 100, -200, 50, 512, -256, 49_152, 0, 0, 0)
    body += b"" if short else struct.pack(">iHh", NOON + second - 120, 5000, 20)
    body += struct.pack(">H", status)
    return (
        (b"\xaa\x51" if short else b"\xaa\x55") + body + struct.pack("<H", bitwise_crc(body, 0x8408, 0xFFFF) ^ 0xFFFF)
    )


def posmv(group, body, seconds=NOON_OF_WEEK + 0.5, time_type=2):
    content = struct.pack("<dddBB", seconds, 1000.0, 0.0, time_type, 1) + body
    content += bytes(-len(content) % 4)
    frame = b"$GRP" + struct.pack("<HH", group, len(content) + 4) + content
    words = sum(struct.unpack(f"<{len(frame) // 2 + 1}H", frame + b"$#"))
    return frame + struct.pack("<H", -words % 65_536) + b"$#"


def posmv_1(alignment=0, **times):
    body = struct.pack("<3d3f4d", 45, -22.5, 12.5, 1, 2, 0.5, 1.5, -0.5, 90, 0)
    return posmv(1, body + struct.pack("<8fB", 63.5, 2.5, 0.25, 0, 0, 0, 0, 0, alignment), **times)


def posmv_3(week=2295, leap_seconds=18, **times):
    return posmv(
        3, struct.pack("<BBH", 6, 11, 20) + bytes(20) + struct.pack("<3fHId", 1, 1, 0, 0, week, leap_seconds), **times
    )


POSMV_102 = posmv(102, struct.pack("<3d3f4d7f", 45, -22.5, 12.5, 2, 0, 0, 1.5, -0.5, 90, 0, 0.25, 0, 0, 0, 0, 0, 0))
POSMV_111 = posmv(111, struct.pack("<2fI2f2d2I", 0.25, 0.03125, 3, 0.5, 0.0625, NOON_OF_WEEK - 119.5, 880, 0, 0))


def stdbin():
    """Version 3, with attitude, heave and position."""
    blocks = struct.pack(">3f4f", 90, 1.5, 0.5, 9, 0.25, 0.125, 0.0625) + struct.pack(">ddBf", 45, 337.5, 1, 12.5)
    frame = b"IX\x03" + struct.pack(">IIIHII", 0b1000_0101, 0, 0, 25 + len(blocks) + 4, 432_005_000, 7) + blocks
    return frame + struct.pack(">I", sum(frame))
