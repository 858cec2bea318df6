"""SEG-Y has no mark of its own. This rules out nearly all other files, and `segy.detection` decides on the rest."""

import re

EXTENSIONS = (".sgy", ".segy", ".seg")
FIRST_CARD = re.compile(r"C ?0?1\D")

_BINARY_HEADER = slice(3200, 3600)
_SAMPLE_FORMAT = slice(3224, 3226)
_HIGHEST_SAMPLE_FORMAT = 16


def may_be_segy(head: bytes) -> bool:
    if len(head) < _BINARY_HEADER.stop or head[_BINARY_HEADER].count(0) < 20:
        return False
    if any(FIRST_CARD.match(head[:5].decode(encoding)) for encoding in ("cp037", "latin-1")):
        return True
    smaller_byte, larger_byte = sorted(head[_SAMPLE_FORMAT])  # in either byte order
    return smaller_byte == 0 and 0 < larger_byte <= _HIGHEST_SAMPLE_FORMAT
