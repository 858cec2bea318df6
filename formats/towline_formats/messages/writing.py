"""The parts of NMEA sentences that Towline itself sends."""

from functools import reduce
from operator import xor

from towline_formats.times import DAY, SECOND


def sentence(body: str) -> bytes:
    r"""
    >>> sentence("HEHDT,218.53,T")
    b'$HEHDT,218.53,T*12\r\n'
    """
    return f"${body}*{reduce(xor, body.encode()):02X}\r\n".encode()


def position(latitude: float, longitude: float) -> str:
    """
    >>> position(-22.5, 3.99999999999)
    '2230.000000,S,00400.000000,E'
    """

    def angle(degrees: float, width: int, sides: str) -> str:
        whole, minutes = divmod(round(abs(degrees) * 60e6), 60_000_000)
        positive, negative = sides[0], sides[1]
        return f"{whole:0{width}d}{minutes / 1e6:09.6f},{negative if degrees < 0 else positive}"

    return f"{angle(latitude, 2, 'NS')},{angle(longitude, 3, 'EW')}"


def clock(utc: int) -> str:
    minutes, hundredths = divmod(utc % DAY * 100 // SECOND, 6000)
    return f"{minutes // 60:02d}{minutes % 60:02d}{hundredths / 100:05.2f}"
