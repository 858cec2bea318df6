"""Users' names where only some names will do."""

import re
import unicodedata
from collections.abc import Container
from itertools import count

_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)
_MOST_BYTES = 180  # leaves room for a number and a suffix within any file system's 255
# Cyrillic from U+0430 on as passports spell it, and the Latin letters that are not a plain one with an accent.
_CYRILLIC = "a,b,v,g,d,e,zh,z,i,i,k,l,m,n,o,p,r,s,t,u,f,kh,ts,ch,sh,shch,ie,y,,e,iu,ia,e,e,d,g,ie,dz,i,i"
_PLAIN = {chr(code): letters for code, letters in enumerate(_CYRILLIC.split(","), 0x430)}
_PLAIN |= {"æ": "ae", "ø": "o", "ß": "ss", "ł": "l", "đ": "d", "ð": "d", "þ": "th", "œ": "oe"}


def ascii_only(text: str) -> str:
    """Without accents, with Cyrillic transliterated, and with `_` for any other character.

    >>> ascii_only("Галс 1, Щука, Tromsø, Łódź, 東")
    'Gals 1, Shchuka, Tromso, Lodz, _'
    """
    letters = (each for each in unicodedata.normalize("NFKD", text) if not unicodedata.combining(each))
    spelt = (
        _PLAIN.get(each, each) if each.islower() else _PLAIN.get(each.lower(), each).capitalize() for each in letters
    )
    return re.sub(r"[^ -~]", "_", "".join(spelt))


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


def is_tie_name(name: str) -> bool:
    """Whether a line is named as tie lines are.

    >>> [is_tie_name(name) for name in ("T10", "Tie_3", "XL-02", "L10", "Test1")]
    [True, True, True, False, False]
    """
    return bool(re.match(r"(t|tl|tie|x|xl|cross)[-_ ]?(line)?[-_ ]?\d", name, re.IGNORECASE))
