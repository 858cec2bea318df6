"""Records as other loggers write them, for their readers. No numpy: the logger writes these live."""

import re

from towline_formats import rawlog
from towline_formats.times import DAY, MILLISECOND, iso

_NOT_IN_A_LINE = re.compile(rb"[\0\r\n\x80-\xff]")


def glog_record(instant: int, message: bytes, delimiter: bytes = b"<") -> bytes | None:
    """As Ge0MLib's readers need it: 8 digits, a comma, and CR LF after NMEA.

    None if the message holds the delimiter, which would make them fail on the whole file.
    """
    if delimiter in message:
        return None
    if message.startswith((b"$", b"!")) and message.endswith((b"\r", b"\n")):
        message = message.rstrip(b"\r\n") + b"\r\n"
    return b"%b%08d,%b" % (delimiter, instant % DAY // MILLISECOND, message)


def glog_name(instant: int) -> str:
    """Ge0MLib takes each record's date from the name, so a file must not run past midnight."""
    return f"{rawlog.file_stem(instant)}.log"


def openrvdas_record(instant: int, message: bytes) -> bytes | None:
    r"""A line of text without the terminator; bytes that a line cannot hold are `\xhh`. None for an empty one."""
    text = _NOT_IN_A_LINE.sub(lambda match: b"\\x%02x" % match[0][0], message.strip(b"\r\n"))
    return b"%b %b\n" % (iso(instant).encode(), text) if text else None


def openrvdas_name(stream: str, instant: int) -> str:
    return f"{stream}-{iso(instant)[:10]}"
