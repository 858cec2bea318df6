"""P1/90, and how its records are told apart."""

import codecs
import re

from towline_formats.text.decoding import wide_encoding_of_ascii

RECORD_LENGTH = 80
RECORD_TYPES = "SGQATCVEZ"
HEADER_TYPE = re.compile(r"H\d\d[\d ]{2}", re.ASCII)
_POSITION = re.compile(rf"[{RECORD_TYPES}][ -~]{{24}}[ \d.]{{9}}[NS ][ \d.]{{10}}[EW ][-+\d. ]{{24}}[\d ]{{9}}.? *")
_RECEIVERS = re.compile(r"R[ \d]{3}\d[- \d]{7}\.\d[- \d]{7}\.\d[-\d. ]*.? *")


def is_p190(head: bytes, size: int = 0) -> bool:
    """Whether a file that starts with these bytes is P1/90."""
    lines = [line.decode("latin-1") for line in split_records(one_byte_wide(head[:2048]))[0] if line.strip()][:5]
    fitting = [
        HEADER_TYPE.match(line)
        or _RECEIVERS.fullmatch(line)
        or (re.search(r"\d", line[25:64]) and len(line) >= 46 and _POSITION.fullmatch(line.ljust(79)))
        for line in lines
    ]
    return sum(map(bool, fitting)) * 2 > len(lines)


def one_byte_wide(data: bytes) -> bytes:
    """A byte for each column, if an editor saved the file as UTF-16."""
    return data.decode(wide, "replace").encode("latin-1", "replace") if (wide := wide_encoding_of_ascii(data)) else data


def split_records(data: bytes) -> tuple[list[bytes], bytes]:
    """The lines and their end. A bare CR ends a line only in a file without LF, so line numbers are an editor's."""
    data = data.removeprefix(codecs.BOM_UTF8).rstrip(b"\x1a")
    if b"\n" in data:
        line_end = b"\r\n" if data.count(b"\r\n") * 2 > data.count(b"\n") else b"\n"
        return [line.rstrip(b"\r") for line in data.split(b"\n")], line_end
    if b"\r" in data:
        return data.split(b"\r"), b"\r"
    return [data[at : at + RECORD_LENGTH] for at in range(0, len(data), RECORD_LENGTH)], b""  # a copy of a tape
