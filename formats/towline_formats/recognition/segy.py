"""SEG-Y has no mark of its own. This rules out nearly all other files, and `segy.detection` decides on the rest."""

import re

EXTENSIONS = (".sgy", ".segy", ".seg")
FIRST_CARD = re.compile(r"C ?0?1\D")

_BINARY_HEADER = slice(3200, 3600)
_SAMPLE_FORMAT = slice(3224, 3226)
_HIGHEST_SAMPLE_FORMAT = 16


def starts_with_card(head: bytes) -> bool:
    """Whether the first card of a text header is there. In ASCII, only the second card tells it from other text."""
    is_ascii_card = FIRST_CARD.match(head[:5].decode("latin-1")) and re.match(rb"C ?0?2\D", head[80:85])
    return bool(is_ascii_card or FIRST_CARD.match(head[:5].decode("cp037")))


def is_cut_in_headers(head: bytes) -> bool:
    """Cards in ASCII with line ends, and nothing binary after them, are someone's template for a text header."""
    is_template = head.isascii() and b"\n" in head and b"\0" not in head
    return len(head) < _BINARY_HEADER.stop and starts_with_card(head) and not is_template


def may_be_segy(head: bytes) -> bool:
    if len(head) < _BINARY_HEADER.stop or head[_BINARY_HEADER].count(0) < 20:
        return False
    if any(FIRST_CARD.match(head[:5].decode(encoding)) for encoding in ("cp037", "latin-1")):
        return True
    smaller_byte, larger_byte = sorted(head[_SAMPLE_FORMAT])  # in either byte order
    return smaller_byte == 0 and 0 < larger_byte <= _HIGHEST_SAMPLE_FORMAT
