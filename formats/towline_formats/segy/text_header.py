"""The 3200-character cards of a SEG-Y file, in EBCDIC or ASCII."""

from typing import Literal

from towline_formats.errors import InputError
from towline_formats.segy.fields import TEXT_BYTES

__all__ = ["decode", "encode"]

TextEncoding = Literal["ebcdic", "ascii"]
LINE_LENGTH = 80
LINES = TEXT_BYTES // LINE_LENGTH

_CODECS = {"ebcdic": "cp037", "ascii": "latin-1"}
_COMMON = " 0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz"


def _common_characters(data: bytes, encoding: TextEncoding) -> int:
    return len(data) - len(data.translate(None, _COMMON.encode(_CODECS[encoding])))


def encoding_of(data: bytes) -> TextEncoding:
    return "ascii" if _common_characters(data, "ascii") > _common_characters(data, "ebcdic") else "ebcdic"


def is_text(data: bytes) -> bool:
    """Whether these bytes are mostly letters, digits and blanks in either encoding."""
    return _common_characters(data, encoding_of(data)) * 2 > len(data)


def decode(data: bytes, encoding: TextEncoding | None = None) -> str:
    """Text from a header's bytes, a character for each. The encoding is detected unless given.

    >>> decode(bytes.fromhex("c340f1"))
    'C 1'
    """
    return data.decode(_CODECS[encoding or encoding_of(data)])


def encode(text: str, encoding: TextEncoding = "ebcdic") -> bytes:
    """Bytes for a header, one for each character.

    >>> encode("C 1").hex()
    'c340f1'
    """
    try:
        return text.encode(_CODECS[encoding])
    except UnicodeEncodeError as error:
        line, column = divmod(error.start, LINE_LENGTH)
        raise InputError(
            f"text header line {line + 1}, column {column + 1}: {encoding.upper()} has no {text[error.start]!r}; "
            "use Latin letters"
        ) from None


def card(text: str) -> str:
    """3200 characters, from up to 40 lines or from text that is already laid out without line ends."""
    if len(text) == TEXT_BYTES and ("\n" not in text or max(map(len, text.split("\n"))) > LINE_LENGTH):
        return text
    rows = [row.expandtabs().rstrip() for row in text.rstrip().split("\n")]
    if len(rows) == 1 and len(rows[0]) <= TEXT_BYTES:
        return rows[0].ljust(TEXT_BYTES)
    if len(rows) > LINES:
        raise InputError(f"a text header has {LINES} lines, not {len(rows)}")
    for number, row in enumerate(rows, 1):
        if len(row) > LINE_LENGTH:
            raise InputError(f"text header line {number} has {len(row)} characters, and {LINE_LENGTH} fit")
    return "".join(row.ljust(LINE_LENGTH) for row in rows).ljust(TEXT_BYTES)


def lines(text: str) -> list[str]:
    """For showing: 80 characters a line, with blanks for what cannot be printed."""
    shown = "".join(character if character.isprintable() else " " for character in text)
    return [shown[start : start + LINE_LENGTH].rstrip() for start in range(0, len(shown), LINE_LENGTH)]


def standard_card(notes: str = "") -> str:
    """Numbered lines that hold the notes and end as the standard asks."""
    rows = [row[: LINE_LENGTH - 4] for row in notes.splitlines()[: LINES - 2]]
    rows += [""] * (LINES - 2 - len(rows)) + ["SEG Y REV1", "END TEXTUAL HEADER"]
    return card("\n".join(f"C{number:2} {row}" for number, row in enumerate(rows, 1)))
