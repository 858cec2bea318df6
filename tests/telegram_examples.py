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


def seapath(status=0, second=0, short=False, latitude=45, longitude=-22.5, heading=270):
    body = struct.pack(">iHiii", NOON + second, 5000, round(latitude / 90 * 2**30), round(longitude / 90 * 2**30), 1234)
    body += struct.pack(">6hH3h", 25, 100, -200, 50, 512, -256, round(heading / 90 * 2**14), 0, 0, 0)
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


def posmv_1(alignment=0, latitude=45, longitude=-22.5, **times):
    body = struct.pack("<3d3f4d", latitude, longitude, 12.5, 1, 2, 0.5, 1.5, -0.5, 90, 0)
    return posmv(1, body + struct.pack("<8fB", 63.5, 2.5, 0.25, 0, 0, 0, 0, 0, alignment), **times)


def posmv_3(week=2295, leap_seconds=18, **times):
    return posmv(
        3, struct.pack("<BBH", 6, 11, 20) + bytes(20) + struct.pack("<3fHId", 1, 1, 0, 0, week, leap_seconds), **times
    )


def posmv_102(latitude=45, longitude=-22.5, **times):
    body = struct.pack("<3d3f4d7f", latitude, longitude, 12.5, 2, 0, 0, 1.5, -0.5, 90, 0, 0.25, 0, 0, 0, 0, 0, 0)
    return posmv(102, body, **times)


POSMV_102 = posmv_102()
POSMV_111 = posmv(111, struct.pack("<2fI2f2d2I", 0.25, 0.03125, 3, 0.5, 0.0625, NOON_OF_WEEK - 119.5, 880, 0, 0))


def stdbin(latitude=45, longitude=337.5, seconds=43_200.5, date=None, status=None):
    """Version 3, with attitude, heave and position. `date` is day, month and year."""
    blocks = struct.pack(">3f4f", 90, 1.5, 0.5, 9, 0.25, 0.125, 0.0625)
    blocks += struct.pack(">ddBf", latitude, longitude, 1, 12.5)
    mask = 0b1000_0101
    if date:
        mask, blocks = mask | 1 << 13, blocks + struct.pack(">BBH", *date)
    if status is not None:
        mask, blocks = mask | 1 << 15, blocks + struct.pack(">4I", status, 0, 0, 0)
    frame = b"IX\x03" + struct.pack(">IIIHII", mask, 0, 0, 25 + len(blocks) + 4, round(seconds * 1e4), 7) + blocks
    return frame + struct.pack(">I", sum(frame))


def resealed(frame):
    """With the checksum that fits what it now holds."""
    if frame.startswith(b"\xaa"):
        return frame[:-2] + struct.pack("<H", bitwise_crc(frame[2:-2], 0x8408, 0xFFFF) ^ 0xFFFF)
    if frame.startswith(b"$GRP"):
        words = sum(struct.unpack(f"<{len(frame) // 2 - 1}H", frame[:-4] + b"$#"))
        return frame[:-4] + struct.pack("<H", -words % 65_536) + b"$#"
    return frame[:-4] + struct.pack(">I", sum(frame[:-4])) if frame.startswith(b"IX") else frame
