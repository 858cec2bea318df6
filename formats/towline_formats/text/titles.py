"""The titles of a table's columns, however people have spelt them."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

UNIT = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")


def comparable(title: str) -> str:
    """Without letter case, blanks and underscores."""
    return re.sub(r"[\s_]", "", unicodedata.normalize("NFKC", title).casefold())


def respelt(cells: Sequence[str], known: Iterable[str], *, ignore_units: bool = False) -> list[str]:
    """The titles, with those that are `known` in their usual spelling.

    >>> respelt(["GPS lat", "Depth (ft)", "Diver"], ["GpsLat", "Depth"])
    ['GpsLat', 'Depth (ft)', 'Diver']
    """
    usual = {comparable(title): title for title in known}
    plain = (comparable(cell[:200]) for cell in cells)
    keys = (UNIT.sub("", each) if ignore_units else each for each in plain)
    return [cell if usual.get(key) in cells else usual.get(key, cell) for key, cell in zip(keys, cells, strict=True)]
