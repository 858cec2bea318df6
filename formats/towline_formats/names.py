"""Users' names where only some names will do."""

import re
from collections.abc import Container
from itertools import count

_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)
_MOST_BYTES = 180  # leaves room for a number and a suffix within any file system's 255


def file_name(name: str) -> str:
    """A name that every system accepts, and that cannot lead out of its folder.

    >>> file_name("../L 1: west"), file_name("aux")
    ('_._L 1_ west', '_aux')
    """
    short = name[:100].encode(errors="replace")[:_MOST_BYTES].decode(errors="ignore")
    safe = re.sub(r'[<>:"/\\|?*\x00-\x1f]|^\.|[. ]$', "_", short)
    return "_" + safe if _WINDOWS_DEVICE.fullmatch(safe) or not safe else safe


def unique(name: str, taken: Container[str], longest: int | None = None) -> str:
    """The name, or else numbered from `_2`. `taken` is in lower case, since many systems do not tell case apart.

    >>> unique("A", {"a", "a_2"})
    'A_3'
    """
    endings = (f"_{number}" if number > 1 else "" for number in count(1))
    choices = (name[: longest and longest - len(ending)] + ending for ending in endings)
    return next(choice for choice in choices if choice.lower() not in taken)
